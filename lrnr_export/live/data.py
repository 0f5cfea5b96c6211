"""The data that a user gives a live model, checked, as an array [batch, length] for each input."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from numbers import Real
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from lrnr_export import limits
from lrnr_export.arrays import Array, Floats, as_floats
from lrnr_export.errors import InputError, LimitError, aligned, shorten, suggest, warn, wrong_kind
from lrnr_export.files import FileLike, is_file, name_of, reading
from lrnr_export.laws.layout import EndNode, InnerNode, Layout, StateRange
from lrnr_export.live.blur import blur_warning
from lrnr_export.live.inputs import Given, Input, curves_of, limited, means_of
from lrnr_export.problem.history import Histories, storable_history
from lrnr_export.problem.parts import Signal
from lrnr_export.problem.problem import Problem, layout_of, read_profile
from lrnr_export.problem.problem_file import load_problem
from lrnr_export.tables.one_clock import on_one_clock
from lrnr_export.tables.packed import read_arrays
from lrnr_export.tables.table import Table, counts_from_its_rows

DataLike: TypeAlias = Problem | Mapping[str, Any] | FileLike | None

_SAME = 1e-6
"""Of its size: data that has been through float32 is still the same, and still in its range."""
_COMPARED_STATES = 65


class Signature(NamedTuple):
    """What a live model takes. One that was stripped lacks the last two."""

    inputs: Sequence[Input]
    ranges: Sequence[StateRange]
    domain: tuple[float, float]
    final_time: float
    own: Mapping[str, Floats] | None = None
    """All of its problem's data, live or not."""
    layout: Layout | None = None


def input_lines(signature: Signature) -> list[str]:
    """A table of the inputs, indented."""
    rows = [
        [shorten(i.name), f"[batch, {i.length}]", _bounds_in_words(i), shorten(i.meaning, 120)]
        for i in signature.inputs
    ]
    return [f"  {line}" for line in aligned(rows, str.ljust)]


def _bounds_in_words(each: Input) -> str:
    if np.isfinite(each.high):
        return f"{each.low:.4g} to {each.high:.4g}"
    return f"from {each.low:.4g}" if np.isfinite(each.low) else "any"


def loaded(data: Any) -> Problem | Mapping[str, Any] | None:
    """A file is a problem if its name ends in .toml, and arrays by name if in .npz."""
    if isinstance(data, Problem | Mapping | None):
        return data
    if not is_file(data):
        raise wrong_kind(data, "a Problem, a dict by the names of the inputs, or a file of either")
    name = name_of(data, "data")
    if name.lower().endswith(".toml"):
        return load_problem(data)
    if not name.lower().endswith(".npz"):
        raise InputError(
            f"Cannot tell what {shorten(name)} holds. Give a problem file (.toml), which may name "
            "tables, or arrays by the names of the inputs (.npz)."
        )
    with reading(data, "data", limits.TABLE_BYTES) as stream:
        return read_arrays(stream.read(), name)


def arrays_for(signature: Signature, data: DataLike) -> dict[str, Floats]:
    """What is not given is the problem's own, and a single member serves the whole batch."""
    data = loaded(data)
    if isinstance(data, Problem):
        data = _of_the_same_road(signature, layout_of(data))
    given, names = dict(data or {}), [each.name for each in signature.inputs]
    for name in given.keys() - names:
        hint = suggest(str(name), names)
        if name in (signature.own or ()):
            hint = f"It is fixed in this one. Build it with --live {','.join([*names, name])}."
        raise InputError(f"The model has no input {shorten(repr(name))}. {hint}")
    if signature.own is None and (missing := [name for name in names if name not in given]):
        raise InputError(f"A stripped model has no data of its own. Give {', '.join(missing)} too.")

    arrays, given = {}, given | _rows_on_one_clock(given)
    _warn_of_two_clocks(given, signature.own or {})
    for each in signature.inputs:
        own = (signature.own or {}).get(each.name)
        arrays[each.name] = _as_batch(given.get(each.name, own), each, signature)
        _check_range(arrays[each.name], each, signature)
    batch = max(map(len, arrays.values()))
    if any(len(array) not in (1, batch) for array in arrays.values()):
        sizes = ", ".join(f"{name} has {len(array):,}" for name, array in arrays.items())
        raise InputError(f"The inputs differ in their batch: {sizes}. Give each as many, or one.")
    return {name: np.broadcast_to(a, (batch, a.shape[1])) for name, a in arrays.items()}


def _rows_on_one_clock(given: Mapping[str, Any]) -> dict[str, list[Any]]:
    """The inputs that hold tables, each as a list with one entry for each row of the batch.

    The dated tables of one row share a clock, as a problem's do. Other rows are other days.
    """
    listed = {name: v if isinstance(v, list) else [v] for name, v in given.items()}
    listed = {name: v for name, v in listed.items() if any(isinstance(e, Table) for e in v)}
    batch = max(map(len, listed.values()), default=0)
    if len(listed) < 2 or any(len(v) not in (1, batch) for v in listed.values()):
        return {}
    rows = []
    for row in zip(*(v * (batch // len(v)) for v in listed.values()), strict=True):
        shifted = on_one_clock(each for each in row if isinstance(each, Table))
        rows.append([shifted[each] if isinstance(each, Table) else each for each in row])
    return dict(zip(listed, map(list, zip(*rows, strict=True)), strict=True))


def _warn_of_two_clocks(given: Mapping[str, Any], own: Mapping[str, Floats]) -> None:
    """A model keeps no dates, so a dated table cannot be lined up with the histories it keeps."""
    kept = [
        name
        for name, values in own.items()
        if name not in given and not name.endswith(("initial", "green")) and np.ptp(values)
    ]
    for name, value in given.items() if kept else ():
        rows = value if isinstance(value, list) else [value]
        if any(isinstance(row, Table) and counts_from_its_rows(row) for row in rows):
            warn(
                f"{name} has dates, and t = 0 is taken at the earliest row that was given. The "
                f"model's own {kept[0]} may count from another moment. Give read_table the start "
                "at which t = 0."
            )
            return


def require_answers(values: Array, first_member: int = 0) -> None:
    """For values [member, ...]: refuse the members of a batch for which the model gave NaN."""
    unanswered = np.isnan(values.reshape(len(values), -1)[:, :1])
    if unanswered.any():
        raise InputError(
            f"With the data of row {first_member + int(unanswered.argmax())} of the batch, no "
            "state in the model's range carries the flow at some gate or section: either more "
            "arrives than it can carry on, or the flux cannot hold a queue there. Build it with a "
            "wider range = [low, high], or let more pass."
        )


def _as_batch(given: Any, each: Input, signature: Signature) -> Floats:
    """Numbers in a list or an array are the values themselves. All else is a curve, or several."""
    if isinstance(given, tuple) and all(np.isscalar(v) and _is_numbers(v) for v in given):
        given = list(given)  # Any other tuple is the two columns of a table.
    if isinstance(given, list) and not all(map(_is_numbers, given)):
        _check_batch(len(given))
        return np.concatenate([_as_batch(member, each, signature) for member in given])
    if not (isinstance(given, list) or (isinstance(given, np.ndarray) and given.ndim)):
        return _from_a_curve(given, each, signature)[None]
    values = np.atleast_2d(as_floats(_truths_as_numbers(given), each.name))
    if values.ndim != 2 or values.shape[1] != each.length or not len(values):
        flag = "--cells" if each.name == "initial" else "--steps"
        raise InputError(
            f"{each.name} has the shape {list(np.shape(given))}, and must have [{each.length}] or "
            f"[batch, {each.length}]. For another length, build the model with {flag}. In Python, "
            'samples at places of their own are a Table, and a batch of constants is ["1", "2"].'
        )
    _check_batch(len(values))
    return values


def _is_numbers(given: Any) -> bool:
    return isinstance(given, Real | np.bool_ | list | np.ndarray)


def _truths_as_numbers(given: Any) -> Any:
    """A green is often a mask."""
    with suppress(ValueError):  # Rows of different lengths are refused later.
        if (array := np.asarray(given)).dtype == bool:
            return array.astype(float)
    return given


def _check_batch(members: int) -> None:
    if members > limits.LIVE_BATCH:
        raise LimitError(
            f"A batch of {members:,} is past the limit of {limits.LIVE_BATCH:,}. Give it in parts."
        )


def _from_a_curve(given: Any, each: Input, signature: Signature) -> Floats:
    """As if it stood in the model's own problem."""
    name, layout = each.name, signature.layout
    if isinstance(given, np.ndarray):
        given = given.item()
    if isinstance(given, Real):
        return np.full(each.length, float(given))
    if isinstance(given, Mapping) and given.keys() & {"breaks", "cycle", "file"}:
        raise InputError(f"In Python, give {name} as Steps(...), Signal(...) or read_table(...).")
    if layout is None:
        raise InputError(f"A stripped model has no problem in which to read {name}. Give an array.")
    parameters = dict(layout.law.written.parameters)
    histories = Histories(layout.final_time, parameters)
    if name == "initial":
        curve = read_profile(given, layout.domain, parameters)
        require_level_ends(replace(layout, profile=curve))
    elif not isinstance(given, Signal):
        curve = histories.read(storable_history(given, name, layout.final_time), name)
    elif name.endswith("_green") and (green := histories.of_signal(given, name)):
        curve = green
    else:
        raise InputError(f"A Signal is data for a gate's green, and not for {name}.")
    own = next(own for own in curves_of(layout) if own.name == name)
    return _averaged(own._replace(curve=curve), each, layout)


def _averaged(given: Given, each: Input, layout: Layout) -> Floats:
    """Means could hide a value that is out of range, or all that the curve does within a step."""
    values, curve = means_of(given, layout, each.length), limited(given, layout)
    axis = "x" if each.name == "initial" else "t"
    for i in np.flatnonzero(~_is_within(curve.u, each.low, each.high))[:1]:
        place = f"At {axis} = {curve.x[i]:g}, {each.name}"
        raise _out_of_range(place, curve.u[i], each.low, each.high, each)
    if warning := blur_warning(each.name, curve, values):
        warn(warning)
    return values


def _check_range(values: Floats, each: Input, signature: Signature) -> None:
    low, high = np.full(each.length, each.low), np.full(each.length, each.high)
    if each.name == "initial":  # A cell that lies in two sections is held to each in its own part.
        edges = np.linspace(*signature.domain, each.length + 1)
        starts = [states.start for states in signature.ranges]
        slack = _SAME * (edges[1] - edges[0])
        ends = [np.searchsorted(starts[1:], x) for x in (edges[:-1] + slack, edges[1:] - slack)]
        low = np.min([np.take([s.low for s in signature.ranges], end) for end in ends], axis=0)
        high = np.max([np.take([s.high for s in signature.ranges], end) for end in ends], axis=0)
    for row, column in np.argwhere(~_is_within(values, low, high))[:1].tolist():
        place = f"{each.name}[{row}, {column}]"
        raise _out_of_range(place, values[row, column], low[column], high[column], each)


def _is_within(values: Floats, low: Floats | float, high: Floats | float) -> Array:
    bounds = np.abs(np.array([low, high]))
    slack = _SAME * np.max(bounds, where=np.isfinite(bounds), initial=0)
    return np.asarray((values >= low - slack) & (values <= high + slack) & np.isfinite(values))


def _out_of_range(place: str, value: float, low: float, high: float, each: Input) -> InputError:
    if not np.isfinite(value):
        return InputError(f"{place} is {value:g}. Give a finite number.")
    fix = "Check its units. If the law does hold there, build with a wider range = [low, high]."
    if each.name.endswith(("green", "leaving", "capacity")):
        fix = "Correct it."
    elif each.name.endswith("_flow") and 0 in (low, high) and (value < 0) == (low == 0):
        fix = "A flow is positive to the right."
    return InputError(
        f"{place} is {value:g}, outside [{low:g}, {high:g}], for which the model holds. {fix}"
    )


def _of_the_same_road(signature: Signature, other: Layout) -> dict[str, Floats]:
    """Another problem's data. It may differ from the model's own only in what is live."""
    layout, own = signature.layout, signature.own
    if layout is None or own is None:
        raise InputError("A stripped model cannot tell if a problem is its own. Give it arrays.")
    if difference := _difference(layout, other):
        raise InputError(
            f"That problem is for another road: {difference}. Build a model of its own for it."
        )
    live, curves = {each.name: each for each in signature.inputs}, list(curves_of(other))

    def differs(given: Given) -> bool:
        ours = own[given.name]
        theirs = means_of(given, layout, len(ours))
        return bool(np.abs(theirs - ours).max() > _SAME * np.abs(ours).max())

    if changed := [given.name for given in curves if given.name not in live and differs(given)]:
        raise InputError(
            f"That problem differs from the model's in {', '.join(changed)}, which the model has "
            f"fixed. Build it with --live {','.join([*live, *changed])}."
        )
    if "initial" in live:
        require_level_ends(other)
    return {c.name: _averaged(c, live[c.name], layout) for c in curves if c.name in live}


def require_level_ends(layout: Layout) -> None:
    """For a profile that is to be live."""
    x, u = layout.profile.x, layout.profile.u
    for name, end, outer, inner in (("left", layout.left, 0, 1), ("right", layout.right, -1, -2)):
        if not (end or layout.periodic) and x[outer] == x[inner]:
            raise InputError(
                f"The profile jumps at the {name} end, but beyond an open end the last cell of a "
                f"live profile goes on. Give state = {u[outer]:g} under [{name}], or widen "
                "the domain."
            )


def _difference(layout: Layout, other: Layout) -> str | None:
    def facts(of: Layout) -> dict[str, Any]:
        nodes: list[EndNode | InnerNode] = [*of.ends, *of.inner_nodes]
        return {
            "domain": list(of.domain),
            "final_time": of.final_time,
            "boundary": "periodic" if of.periodic else "open",
            "places of gates and sections": [node.at for node in of.inner_nodes],
            "times at which the flux changes": [epoch.start for epoch in of.schedule],
            "a storage with a factor in x": of.volume is not None,
            "data": [given.name for given in curves_of(of)],
            "queue = true at": [node.at for node in nodes if node.queue],
        }

    for (name, ours), theirs in zip(facts(layout).items(), facts(other).values(), strict=True):
        if ours != theirs:
            ours, theirs = (shorten(str(v or "none").replace("'", ""), 200) for v in (ours, theirs))
            return f"it has {name} {theirs}, and the model {ours}"
    for (start, _, law), (_, _, their_law) in zip(layout.stretches, other.stretches, strict=True):
        u = np.linspace(law.low, law.high, _COMPARED_STATES)[1:-1]
        ours, theirs = np.array(law.at(u)), np.array(their_law.written.anywhere(u))
        differs = np.abs(theirs - ours) > _SAME * np.abs(ours).max(axis=1, keepdims=True)
        for part, name in zip(differs.any(axis=1), ("flux", "storage"), strict=True):
            if part:
                return f"its {name} differs from the model's, from x = {start:g} on"
    return None
