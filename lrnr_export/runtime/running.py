"""The `run` command: a model's own graph, evaluated into an array or a file."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from lrnr_export import limits
from lrnr_export.arrays import Array, Floats, as_floats, chunks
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
from lrnr_export.model_file.opening import Model, ModelLike, open_model
from lrnr_export.runtime.grids import evaluate, evaluate_pairs, pieces
from lrnr_export.runtime.providers import open_session

_CSV_ROWS_AT_ONCE = 65_536
_Rows = tuple[Floats, Floats, Array]
"""Times, points, and the values [output, row]."""


def run(
    model: ModelLike,
    x: ArrayLike,
    t: ArrayLike | None = None,
    provider: str = "cpu",
    *,
    output: str | None = None,
    pairs: bool = False,
) -> Array:
    """u [m, n] at points x [n] and times t [m], from the ONNX graph itself, whatever its inputs.

    Points outside the domain and times outside [0, final_time] are refused.

    Args:
        model: a model, or the path of one.
        x: points of the domain, in any order.
        t: times from 0 to the final time, in any order. For a model at one time, none are needed.
        provider: where to run it. One that is missing raises `ProviderError`.
        output: "u", "flux" or "count". By default u, or else the model's first.
        pairs: give one value for each x and its own t, as an array [n].
    """
    opened = open_model(model)
    name = output or ("u" if "u" in opened.outputs else opened.outputs[0])
    if name not in opened.outputs:
        raise InputError(
            f"{opened.name} has the outputs {', '.join(opened.outputs)}. For another, build it "
            "with --outputs u,flux,count."
        )
    points, times = _checked(opened, x, t, pairs, limits.GRID_IN_MEMORY, "Write it to a .npy file.")
    values = (evaluate_pairs if pairs else evaluate)(
        opened, open_session(opened, provider), points, times, "Running"
    )
    return np.asarray(values[opened.outputs.index(name)])


@sparing_inputs()
def run_to_file(
    model: ModelLike,
    x: ArrayLike,
    t: ArrayLike | None,
    output: FileLike,
    provider: str = "cpu",
    *,
    pairs: bool = False,
) -> None:
    """As `run`, but with every output, and piece by piece into a file.

    CSV has the columns t, x and one for each output. FILE.npy holds an array as `run` gives it,
    with one more axis at the end if there are several outputs.

    Args:
        model: a model, or the path of one.
        x: points of the domain, in any order.
        t: times from 0 to the final time, in any order.
        output: FILE.csv or FILE.npy, or an open file. That gets CSV unless it is so named.
        provider: where to run it. One that is missing raises `ProviderError`.
        pairs: as for `run`.
    """
    opened = open_model(model)
    points, times = _checked(opened, x, t, pairs, limits.GRID_ON_DISK, "Use a coarser grid.")
    check_writable(output)
    suffix = (path_of(output) or Path()).suffix.lower()
    if is_path(output) and suffix not in (".csv", ".npy"):
        raise InputError(f"Cannot tell what to write to {output}. End its name in .csv or .npy.")
    session = open_session(opened, provider)
    parts: Iterable[_Rows]
    if pairs:
        parts = [(times, points, evaluate_pairs(opened, session, points, times, "Running"))]
    else:
        parts = _as_rows(points, times, pieces(opened, session, points, times, "Running"))
    if is_text(output) and suffix != ".npy":
        for text in _as_csv(opened.outputs, parts):
            output.write(text)
        return
    with writing(output) as stream:
        if suffix != ".npy":
            for text in _as_csv(opened.outputs, parts):
                stream.write(text.encode())
            return
        shape = (len(points),) if pairs else (len(times), len(points))
        several = (len(opened.outputs),) if opened.outputs[1:] else ()
        header = {"descr": np.dtype(opened.dtype).str, "fortran_order": False}
        np.lib.format.write_array_header_1_0(stream, header | {"shape": (*shape, *several)})
        for _, _, values in parts:
            stream.write(values.T.tobytes())


def _as_rows(x: Floats, t: Floats, parts: Iterator[tuple[slice, slice, Array]]) -> Iterator[_Rows]:
    for rows, columns, values in parts:
        times, points = np.meshgrid(t[rows], x[columns], indexing="ij")
        yield times.ravel(), points.ravel(), values.reshape(len(values), -1)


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


def _as_csv(outputs: list[str], parts: Iterable[_Rows]) -> Iterator[str]:
    """Each number has the fewest digits that give it back."""
    yield ",".join(["t", "x", *outputs]) + "\n"
    for t, x, values in parts:
        for part in chunks(len(t), _CSV_ROWS_AT_ONCE):
            columns = [_spelled(t[part]), _spelled(x[part]), *values[:, part].astype(str).tolist()]
            yield "\n".join(map(",".join, zip(*columns, strict=True))) + "\n"


def _spelled(values: Floats) -> list[str]:
    """On a grid most of them repeat."""
    distinct, which = np.unique(values, return_inverse=True)
    return list(np.array(list(map(repr, distinct.tolist())), dtype=object)[which])
