"""Running a model on a grid of any size, in pieces of bounded memory."""

from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import ArrayLike

from lrnr_export import limits, progress
from lrnr_export.arrays import Array, Floats, as_floats, chunks
from lrnr_export.errors import InputError
from lrnr_export.files import PathLike, writing
from lrnr_export.model_file.opening import Model, ModelLike, open_model
from lrnr_export.runtime.providers import open_session
from lrnr_export.runtime.session import Session, first_line

# Numbers in the largest tensor of one piece. A CPU is quickest with pieces that fit its cache.
_CPU_UNITS, _MOST_UNITS = 2**18, 2**22
_CSV_ROWS_AT_ONCE = 65_536
_OUTWEIGH = 128  # The work for a time is repeated in every piece, so a piece has to outweigh it.


class RunFailure(InputError):
    """The runtime stopped, or returned something of the wrong shape."""


def run(model: ModelLike, x: ArrayLike, t: ArrayLike | None = None, provider: str = "cpu") -> Array:
    """u [m, n] at points x [n] and times t [m], from the ONNX graph itself.

    Points outside the domain and times outside [0, final_time] are refused. For a model at
    one time, t may be left out.

    Args:
        model: a model, or the path of one.
        x: points of the domain, in any order.
        t: times from 0 to the final time, in any order.
        provider: where to run it. One that is missing raises `ProviderError`.
    """
    opened = open_model(model)
    points, times = _checked(opened, x, t, limits.GRID_IN_MEMORY, "Write it to a .npy file.")
    return evaluate(opened, open_session(opened, provider), points, times, "Running")


def run_to_file(
    model: ModelLike,
    x: ArrayLike,
    t: ArrayLike | None,
    output: PathLike | BinaryIO,
    provider: str = "cpu",
) -> None:
    """As `run`, but piece by piece into FILE.npy ([m, n]), or FILE.csv or a stream (t, x, u).

    Args:
        model: a model, or the path of one.
        x: points of the domain, in any order.
        t: times from 0 to the final time, in any order.
        output: the path, or a stream opened for bytes.
        provider: where to run it. One that is missing raises `ProviderError`.
    """
    opened = open_model(model)
    points, times = _checked(opened, x, t, limits.GRID_ON_DISK, "Use a coarser grid.")
    suffix = ".csv" if hasattr(output, "write") else Path(output).suffix.lower()
    if suffix not in (".csv", ".npy"):
        raise InputError(f"Cannot tell what to write to {output}. End its name in .csv or .npy.")
    parts = _pieces(opened, open_session(opened, provider), points, times, "Running")
    if hasattr(output, "write"):
        _write_csv(output, points, times, parts)  # type: ignore[arg-type]
        return
    with writing(output) as stream:
        if suffix == ".csv":
            _write_csv(stream, points, times, parts)
            return
        header = {"descr": np.dtype(opened.dtype).str, "fortran_order": False}
        np.lib.format.write_array_header_1_0(stream, header | {"shape": (len(times), len(points))})
        for _, _, values in parts:
            stream.write(values.tobytes())


def evaluate(
    model: Model, session: Session, x: Floats, t: Floats, label: str | None = None
) -> Array:
    result = np.empty((len(t), len(x)), dtype=model.dtype)
    for rows, columns, values in _pieces(model, session, x, t, label):
        result[rows, columns] = values
    return result


def feeds(model: Model, x: Floats, t: Floats) -> dict[str, Array]:
    """The graph's inputs for these points and times."""
    if model.usage.at_time is not None:
        inputs = {"x": x[:, None]}
    elif model.coefficient_inputs:
        network = model.subject.lrnr
        if network is None:
            raise InputError(f"{model.name} is damaged: it has no coefficients. Build it again.")
        inputs = dict(zip(model.inputs, (x, *network.coefficients(t)), strict=True))
    else:
        inputs = {"x": x, "t": t}
    return {name: values.astype(model.dtype) for name, values in inputs.items()}


def call(model: Model, session: Session, inputs: dict[str, Array], rows: int) -> Array:
    """One call of the runtime, with its result as [rows, n]."""
    count, timeless = len(inputs["x"]), model.usage.at_time is not None
    try:
        values = session.run(inputs)
    except Exception as error:  # Each runtime has its own.
        raise RunFailure(f"The runtime failed on {model.name}: {first_line(error)}") from None
    if values.shape != ((count, 1) if timeless else (rows, count)) or values.dtype != model.dtype:
        raise RunFailure(f"{model.name} gave {values.dtype} of the wrong shape {values.shape}.")
    return np.broadcast_to(values.T, (rows, count)) if timeless else values


def _pieces(
    model: Model, session: Session, x: Floats, t: Floats, label: str | None
) -> Iterator[tuple[slice, slice, Array]]:
    """In the order of the rows: whole rows where they fit, otherwise parts of one."""
    if not len(x):
        return
    per_time, per_point = model.usage.units_per_time, model.usage.units_per_point
    units = _CPU_UNITS if session.placement.provider == "cpu" else _MOST_UNITS
    width = max(units, per_time, min(_OUTWEIGH * per_time, _MOST_UNITS)) // per_point
    height = units // max(per_time, per_point * len(x))
    with progress.task(label) as report:
        for rows in chunks(len(t), height):
            for columns in chunks(len(x), width):
                inputs = feeds(model, x[columns], t[rows])
                yield rows, columns, call(model, session, inputs, rows.stop - rows.start)
                report((rows.stop - 1 + columns.stop / len(x)) / len(t))


def _checked(
    model: Model, x: ArrayLike, t: ArrayLike | None, limit: int, advice: str
) -> tuple[Floats, Floats]:
    usage = model.usage
    if t is None and usage.at_time is None:
        raise InputError("Give the times, such as --t 0,0.5 or --t 0:1:11.")
    points = np.atleast_1d(as_floats(x, "x"))
    times = np.atleast_1d(as_floats(usage.at_time if t is None else t, "t"))  # type: ignore[arg-type]
    if points.ndim > 1 or times.ndim > 1:
        raise InputError("x and t must be flat lists. The result has a row for each time.")
    limits.require_grid(len(times), len(points), limit, advice)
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


def _write_csv(
    stream: BinaryIO, x: Floats, t: Floats, parts: Iterator[tuple[slice, slice, Array]]
) -> None:
    """Each number has the fewest digits that give it back."""
    stream.write(b"t,x,u\n")
    for rows, columns, values in parts:
        for time, row in zip(t[rows].tolist(), values, strict=True):
            for part in chunks(len(row), _CSV_ROWS_AT_ONCE):
                pairs = zip(x[columns][part].tolist(), row[part].astype(str), strict=True)
                stream.write("".join(f"{time!r},{point!r},{u}\n" for point, u in pairs).encode())
