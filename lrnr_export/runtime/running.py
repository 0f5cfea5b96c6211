"""The `run` command: a model's own graph, evaluated into an array or a file."""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from lrnr_export import limits
from lrnr_export.arrays import Array, Floats, as_floats, chunks, rounded_up
from lrnr_export.errors import InputError
from lrnr_export.files import (
    FileLike,
    check_writable,
    is_path,
    is_text,
    path_of,
    sparing_inputs,
    writing,
)
from lrnr_export.live.data import DataLike, arrays_for, loaded, require_answers
from lrnr_export.model_file.opening import Model, ModelLike, open_model
from lrnr_export.runtime.grids import Data, batch_of, evaluate, evaluate_pairs, pieces
from lrnr_export.runtime.providers import open_session
from lrnr_export.runtime.session import Session

_CSV_ROWS_AT_ONCE, _PAIRS_AT_ONCE = 65_536, 2**22
_Rows = tuple[list[Array], Array]
"""The member, time and point of each row, and the values [output, row]."""


def run(
    model: ModelLike,
    x: ArrayLike,
    t: ArrayLike | None = None,
    provider: str = "cpu",
    *,
    output: str | None = None,
    pairs: bool = False,
    data: DataLike = None,
) -> Array:
    """u [m, n] at points x [n] and times t [m], from the ONNX graph itself, whatever its inputs.

    Points outside the domain and times outside [0, final_time] are refused. A live model's
    result has one more axis in front, for the batch.

    Args:
        model: a model, or the path of one.
        x: points of the domain, in any order.
        t: times from 0 to the final time, in any order. For a model at one time, none are needed.
        provider: where to run it. One that is missing raises `ProviderError`.
        output: "u", "flux" or "count". By default u, or else the model's first.
        pairs: give one value for each x and its own t, as an array [n].
        data: for a live model, in place of its own: a `Problem` on the same road; a dict, by the
            names of the inputs, of arrays or of anything that a profile or a history may be; or a
            .toml or .npz file of those.
    """
    opened = open_model(model)
    name = output or ("u" if "u" in opened.outputs else opened.outputs[0])
    if name not in opened.outputs:
        raise InputError(
            f"{opened.name} has the outputs {', '.join(opened.outputs)}. For another, build it "
            "with --outputs u,flux,count."
        )
    arrays, advice = data_for(opened, data), "Write it to a .npy file."
    points, times = _checked(opened, x, t, pairs, limits.GRID_IN_MEMORY // batch_of(arrays), advice)
    values = (evaluate_pairs if pairs else evaluate)(
        opened, open_session(opened, provider), points, times, arrays, "Running"
    )
    _check_and_clip(opened, values)
    return np.asarray(values[opened.outputs.index(name), ... if arrays else 0])


@sparing_inputs()
def run_to_file(
    model: ModelLike,
    x: ArrayLike,
    t: ArrayLike | None,
    output: FileLike,
    provider: str = "cpu",
    *,
    pairs: bool = False,
    data: DataLike = None,
) -> None:
    """As `run`, but with every output, and piece by piece into a file.

    CSV has the columns t, x and one for each output. FILE.npy holds an array as `run` gives it,
    with one more axis at the end if there are several outputs. If the data is a dict or an .npz
    file, CSV begins with a column `batch`, which counts from 0.

    Args:
        model: a model, or the path of one.
        x: points of the domain, in any order.
        t: times from 0 to the final time, in any order.
        output: FILE.csv or FILE.npy, or an open file. That gets CSV unless it is so named.
        provider: where to run it. One that is missing raises `ProviderError`.
        pairs: as for `run`.
        data: as for `run`.
    """
    opened = open_model(model)
    data = loaded(data)
    arrays, advice = data_for(opened, data), "Use a coarser grid."
    points, times = _checked(opened, x, t, pairs, limits.GRID_ON_DISK // batch_of(arrays), advice)
    check_writable(output)
    suffix = (path_of(output) or Path()).suffix.lower()
    if is_path(output) and suffix not in (".csv", ".npy"):
        raise InputError(f"Cannot tell what to write to {output}. End its name in .csv or .npy.")
    session = open_session(opened, provider)
    parts = (_pairs_as_rows if pairs else _grid_as_rows)(opened, session, points, times, arrays)
    header = [*["batch"] * isinstance(data, Mapping), "t", "x", *opened.outputs]
    if is_text(output) and suffix != ".npy":
        for text in _as_csv(header, parts):
            output.write(text)
        return
    with writing(output) as stream:
        if suffix != ".npy":
            for text in _as_csv(header, parts):
                stream.write(text.encode())
            return
        shape = [batch_of(arrays)] * bool(arrays) + [len(times)] * (not pairs) + [len(points)]
        several = (len(opened.outputs),) if opened.outputs[1:] else ()
        kind = {"descr": np.dtype(opened.dtype).str, "fortran_order": False}
        np.lib.format.write_array_header_1_0(stream, kind | {"shape": (*shape, *several)})
        for _, values in parts:
            stream.write(values.T.tobytes())


def data_for(model: Model, data: DataLike) -> Data:
    """The inputs beside x and t, checked."""
    if signature := model.signature:
        return arrays_for(signature, data)
    if data is not None:
        raise InputError(
            f"{model.name} holds for its own data only. For other data, build it with --live all."
        )
    return {}


def _check_and_clip(model: Model, values: Array, first_member: int = 0) -> None:
    """Check values [output, member, ...], and put back in place any u that rounding took out of
    the range of states. A density of −1e-8 would be NaN in the user's next power.
    """
    if model.form.takes_data and values.size:
        require_answers(values[0], first_member)
    if "u" in model.outputs:
        low, high = rounded_up(np.multiply(model.usage.bounds, [1, -1]), model.dtype) * [1, -1]
        u = values[model.outputs.index("u")]
        if low <= high:  # The dtype may have no number in the range of a constant.
            np.clip(u, low, high, out=u)


def _grid_as_rows(
    model: Model, session: Session, x: Floats, t: Floats, data: Data
) -> Iterator[_Rows]:
    for members, rows, columns, values in pieces(model, session, x, t, data, "Running"):
        _check_and_clip(model, values, members.start)
        axes = np.meshgrid(np.r_[members], t[rows], x[columns], indexing="ij")
        yield [axis.ravel() for axis in axes], values.reshape(len(values), -1)


def _pairs_as_rows(
    model: Model, session: Session, x: Floats, t: Floats, data: Data
) -> Iterator[_Rows]:
    for members in chunks(batch_of(data), _PAIRS_AT_ONCE // max(len(x), 1)):
        given = {name: values[members] for name, values in data.items()}
        values = evaluate_pairs(model, session, x, t, given, "Running")
        _check_and_clip(model, values, members.start)
        axes = np.broadcast_arrays(np.r_[members][:, None], t, x)
        yield [axis.ravel() for axis in axes], values.reshape(len(values), -1)


def _checked(
    model: Model, x: ArrayLike, t: ArrayLike | None, pairs: bool, limit: int, advice: str
) -> tuple[Floats, Floats]:
    usage = model.usage
    if t is None and usage.at_time is None:
        raise InputError("Give the times, such as --t 0,0.5 or --t 0:1:11.")
    points = np.atleast_1d(as_floats(x, "x"))
    times = np.atleast_1d(as_floats(usage.at_time if t is None else t, "t"))  # type: ignore[arg-type]
    if points.ndim > 1 or times.ndim > 1:
        raise InputError("x and t must be flat lists. The result has a row for each time.")
    if pairs and len(points) != len(times) and 1 not in (len(points), len(times)):
        raise InputError(
            f"There are {len(points):,} points and {len(times):,} times. Give as many of each."
        )
    if pairs:
        points, times = np.broadcast_arrays(points, times)
    limits.require_grid(
        1 if pairs else len(times), len(points), limit // len(model.outputs), advice
    )
    span = (0.0, usage.final_time) if usage.at_time is None else (usage.at_time, usage.at_time)
    for name, values, (low, high) in (("x", points, usage.domain), ("t", times, span)):
        # An end that has been rounded to the model's own dtype is still that end.
        with np.errstate(over="ignore"):
            rounded = np.array([low, high]).astype(model.dtype).tolist()
        slack = 4 * np.spacing(max(abs(low), abs(high)))
        outside = ~(
            (values >= min(low - slack, rounded[0])) & (values <= max(high + slack, rounded[1]))
        )
        if outside.any():
            raise InputError(
                f"{name} = {values[outside][0]:.12g} is outside [{low:.12g}, {high:.12g}], where "
                "the model holds. Stay inside, or build a model that covers it."
            )
    return points, times


def _as_csv(header: list[str], parts: Iterable[_Rows]) -> Iterator[str]:
    """Each number has the fewest digits that give it back. A failure at once leaves no text."""
    heading = ",".join(header) + "\n"
    for axes, values in parts:
        for part in chunks(values.shape[1], _CSV_ROWS_AT_ONCE):
            places = [_spelled(axis[part]) for axis in axes[len(values) - len(header) :]]
            columns = [*places, *values[:, part].astype(str).tolist()]
            yield heading + "\n".join(map(",".join, zip(*columns, strict=True))) + "\n"
            heading = ""
    yield heading


def _spelled(values: Array) -> list[str]:
    """On a grid most of them repeat."""
    distinct, which = np.unique(values, return_inverse=True)
    return list(np.array(list(map(repr, distinct.tolist())), dtype=object)[which])
