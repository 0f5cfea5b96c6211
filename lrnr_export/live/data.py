"""The data that a user gives a live model, checked, as an array [batch, length] for each input."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from lrnr_export import limits
from lrnr_export.arrays import Array, Floats, as_floats
from lrnr_export.errors import InputError, LimitError, aligned, shorten, suggest, wrong_kind
from lrnr_export.files import FileLike, is_file, name_of, reading
from lrnr_export.laws.layout import Layout, StateRange
from lrnr_export.live.inputs import Input, curves_of, means, means_of
from lrnr_export.problem.history import Histories, storable_history
from lrnr_export.problem.parts import Signal
from lrnr_export.problem.problem import Problem, layout_of, read_profile
from lrnr_export.problem.problem_file import load_problem
from lrnr_export.tables.packed import read_arrays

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

    arrays = {}
    for each in signature.inputs:
        own = (signature.own or {}).get(each.name)
        arrays[each.name] = _as_batch(given.get(each.name, own), each, signature)
        _check_range(arrays[each.name], each, signature)
    batch = max(map(len, arrays.values()))
    if any(len(array) not in (1, batch) for array in arrays.values()):
        sizes = ", ".join(f"{name} has {len(array):,}" for name, array in arrays.items())
        raise InputError(f"The inputs differ in their batch: {sizes}. Give each as many, or one.")
    return {name: np.broadcast_to(a, (batch, a.shape[1])) for name, a in arrays.items()}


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
    is_listed = isinstance(given, list) and not all(map(_is_numbers, given))
    if is_listed:
        _check_batch(len(given))
        return np.concatenate([_as_batch(member, each, signature) for member in given])
    if not (isinstance(given, list) or (isinstance(given, np.ndarray) and given.ndim)):
        return means(_as_curve(given, each.name, signature), each.length)[None]
    values = np.atleast_2d(as_floats(given, each.name))
    if values.ndim != 2 or values.shape[1] != each.length or not len(values):
        raise InputError(
            f"{each.name} has the shape {list(np.shape(given))}, and must have [{each.length}] or "
            f"[batch, {each.length}]. For samples at places of their own, give a Table."
        )
    _check_batch(len(values))
    return values


def _is_numbers(given: Any) -> bool:
    return isinstance(given, Real | list | np.ndarray)


def _check_batch(members: int) -> None:
    if members > limits.LIVE_BATCH:
        raise LimitError(
            f"A batch of {members:,} is past the limit of {limits.LIVE_BATCH:,}. Give it in parts."
        )


def _as_curve(given: Any, name: str, signature: Signature) -> Any:
    if isinstance(given, np.ndarray):
        given = given.item()
    parameters = dict(signature.layout.law.written.parameters) if signature.layout else {}
    if name == "initial":
        return read_profile(given, signature.domain, parameters)
    histories = Histories(signature.final_time, parameters)
    if isinstance(given, Signal):
        if not name.endswith("_green"):
            raise InputError(f"A Signal is data for a gate's green, and not for {name}.")
        return histories.of_signal(given, name)
    return histories.read(storable_history(given, name, signature.final_time), name)


def _check_range(values: Floats, each: Input, signature: Signature) -> None:
    low, high = np.full(each.length, each.low), np.full(each.length, each.high)
    if each.name == "initial":  # A cell that lies in two sections is held to each in its own part.
        edges = np.linspace(*signature.domain, each.length + 1)
        starts = [states.start for states in signature.ranges]
        slack = _SAME * (edges[1] - edges[0])
        ends = [np.searchsorted(starts[1:], x) for x in (edges[:-1] + slack, edges[1:] - slack)]
        low = np.min([np.take([s.low for s in signature.ranges], end) for end in ends], axis=0)
        high = np.max([np.take([s.high for s in signature.ranges], end) for end in ends], axis=0)
    slack = _SAME * max((abs(end) for end in (each.low, each.high) if np.isfinite(end)), default=0)
    is_good = (values >= low - slack) & (values <= high + slack) & np.isfinite(values)
    for row, column in np.argwhere(~is_good)[:1].tolist():
        fix = "Check its units, or build the model with a wider range = [low, high]."
        if each.name.endswith(("green", "leaving", "capacity")) or np.isnan(values[row, column]):
            fix = "Correct it."
        raise InputError(
            f"{each.name}[{row}, {column}] is {values[row, column]:g}, outside [{low[column]:g}, "
            f"{high[column]:g}], for which the model holds. {fix}"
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
    live, arrays = [each.name for each in signature.inputs], {}
    for given in curves_of(other):
        values = arrays[given.name] = means_of(given, layout, len(own[given.name]))
        size = np.abs(own[given.name]).max()
        if given.name not in live and np.abs(values - own[given.name]).max() > _SAME * size:
            raise InputError(
                f"That problem's {given.name} differs from the model's, in which it is fixed. "
                f"Build the model with --live {','.join([*live, given.name])}."
            )
    if "initial" in live:
        require_level_ends(other)
    return {name: arrays[name] for name in live}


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
        return {
            "domain": list(of.domain),
            "final_time": of.final_time,
            "boundary": "periodic" if of.periodic else "open",
            "places of gates and sections": [node.at for node in of.inner_nodes],
            "data": [given.name for given in curves_of(of)],
            "ends with a queue": [end.at for end in of.ends if end.queue],
            "gates with a queue": [gate.at for gate in of.inner_nodes if gate.queue],
        }

    for (name, ours), theirs in zip(facts(layout).items(), facts(other).values(), strict=True):
        if ours != theirs:
            ours, theirs = shorten(str(ours), 200), shorten(str(theirs), 200)
            return f"it has {name} {theirs}, and the model {ours}"
    for (start, _, law), (_, _, their_law) in zip(layout.stretches, other.stretches, strict=True):
        u = np.linspace(law.low, law.high, _COMPARED_STATES)[1:-1]
        ours, theirs = np.array(law.at(u)), np.array(their_law.written.anywhere(u))
        differs = np.abs(theirs - ours) > _SAME * np.abs(ours).max(axis=1, keepdims=True)
        for part, name in zip(differs.any(axis=1), ("flux", "storage"), strict=True):
            if part:
                return f"its {name} differs from the model's, from x = {start:g} on"
    return None
