"""Evaluating a model on a grid or on pairs of any size, in pieces of bounded memory."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from lrnr_export import progress
from lrnr_export.arrays import Array, Floats, chunks
from lrnr_export.errors import InputError
from lrnr_export.model_file.opening import Model
from lrnr_export.runtime.session import Session, first_line

# Numbers in the largest tensor of one piece. A CPU is quickest with pieces that fit its cache.
_CPU_UNITS, _MOST_UNITS = 2**18, 2**22
_NEARLY_A_GRID = 4  # Values computed for each that is wanted.
_OUTWEIGH = 128  # The work for a time is repeated in every piece, so a piece has to outweigh it.
_MOST_LIVE_UNITS = 2**24

Data = Mapping[str, Floats]
"""A live model's inputs, each [batch, length]. Any other model has none, and a batch of one."""


class RunFailure(InputError):
    """The runtime stopped, or returned something of the wrong shape."""


class Piece(NamedTuple):
    members: slice
    rows: slice
    columns: slice
    values: Array
    """[output, member, time, point]."""


def batch_of(data: Data) -> int:
    return max(map(len, data.values()), default=1)


def evaluate(
    model: Model, session: Session, x: Floats, t: Floats, data: Data, label: str | None = None
) -> Array:
    """[output, member, time, point]."""
    result = np.empty((len(model.outputs), batch_of(data), len(t), len(x)), dtype=model.dtype)
    for members, rows, columns, values in pieces(model, session, x, t, data, label):
        result[:, members, rows, columns] = values
    return result


def evaluate_pairs(
    model: Model, session: Session, x: Floats, t: Floats, data: Data, label: str
) -> Array:
    """[output, member, pair]. A grid's graph is asked once for each time, unless the pairs fill a
    grid.
    """
    result = np.empty((len(model.outputs), batch_of(data), len(x)), dtype=model.dtype)
    if model.pairs:
        parts = list(chunks(len(x), _budget(model, session) // model.usage.units_per_point))
        calls = [(m, part) for m in _members(model, session, len(x), data) for part in parts]
        for members, part in progress.each(calls, label):
            inputs = {"x": x[part], "t": t[part]} | _of(members, data)
            result[:, members, part] = call(model, session, _in_dtype(model, inputs), 1)[:, :, 0]
        return result
    (points, column), (times, row) = (np.unique(v, return_inverse=True) for v in (x, t))
    # A live model works through all of its steps in each call, however little it is asked.
    is_cheap = len(points) * model.usage.units_per_point <= model.usage.units_per_member
    if len(points) * len(times) <= _NEARLY_A_GRID * len(x) or is_cheap:
        for members, rows, columns, values in pieces(model, session, points, times, data, label):
            inside = np.flatnonzero(_is_in(rows, row) & _is_in(columns, column))
            found = values[:, :, row[inside] - rows.start, column[inside] - columns.start]
            result[:, members, inside] = found
        return result
    groups = np.split(np.argsort(row, kind="stable"), np.cumsum(np.bincount(row))[:-1])
    for group in progress.each(groups, label):
        result[:, :, group] = evaluate(model, session, x[group], t[group[:1]], data)[:, :, 0]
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
    elif model.pairs:
        inputs = {"x": np.tile(x, len(t)), "t": np.repeat(t, len(x))}
    else:
        inputs = {"x": x, "t": t}
    return _in_dtype(model, inputs)


def call(model: Model, session: Session, inputs: dict[str, Array], rows: int) -> Array:
    """One call of the runtime, with its results as [output, member, rows, n]."""
    count, timeless = len(inputs["x"]), model.usage.at_time is not None
    try:
        results = session.run(inputs)
    except Exception as error:  # Each runtime has its own.
        raise RunFailure(f"The runtime failed on {model.name}: {first_line(error)}") from None
    batch = [len(inputs[model.inputs[-1]])] if model.form.takes_data else []
    shape = (count, 1) if timeless else (count,) if model.pairs else (rows, count)
    for values in results:
        if values.shape != (*batch, *shape) or values.dtype != model.dtype:
            raise RunFailure(f"{model.name} gave {values.dtype} of the wrong shape {values.shape}.")
    if timeless:
        return np.tile(results[0].T, (1, 1, rows, 1))
    return np.stack(results).reshape(len(results), *(batch or [1]), rows, -1)


def pieces(
    model: Model, session: Session, x: Floats, t: Floats, data: Data, label: str | None
) -> Iterator[Piece]:
    """In the order of the result: whole members where they fit, or whole rows, or parts of one."""
    if not len(x):
        return
    per_time, per_point = model.usage.units_per_time, model.usage.units_per_point
    units = _budget(model, session)
    width = max(units, per_time, min(_OUTWEIGH * per_time, _MOST_UNITS)) // per_point
    height = units // max(per_time, per_point * len(x))
    with progress.task(label) as report:
        for members in _members(model, session, len(x) * len(t), data):
            given = _in_dtype(model, _of(members, data))
            for rows in chunks(len(t), height):
                for columns in chunks(len(x), width):
                    inputs = feeds(model, x[columns], t[rows]) | given
                    values = call(model, session, inputs, rows.stop - rows.start)
                    yield Piece(members, rows, columns, values)
                    done = (rows.stop - 1 + columns.stop / len(x)) / len(t)
                    report((members.stop - 1 + done) / batch_of(data))


def _budget(model: Model, session: Session) -> int:
    if model.form.takes_data:  # The work for a member is repeated in every piece of it.
        return int(np.clip(model.usage.units_per_member, _MOST_UNITS, _MOST_LIVE_UNITS))
    return _CPU_UNITS if session.placement.provider == "cpu" else _MOST_UNITS


def _members(model: Model, session: Session, points: int, data: Data) -> Iterator[slice]:
    each = max(model.usage.units_per_member, points * model.usage.units_per_point, 1)
    return chunks(batch_of(data), _budget(model, session) // each)


def _of(members: slice, data: Data) -> dict[str, Floats]:
    return {name: values[members] for name, values in data.items()}


def _in_dtype(model: Model, inputs: Data) -> dict[str, Array]:
    with np.errstate(over="ignore"):
        return {name: values.astype(model.dtype, "C") for name, values in inputs.items()}


def _is_in(part: slice, indices: Array) -> Array:
    return np.asarray((indices >= part.start) & (indices < part.stop))
