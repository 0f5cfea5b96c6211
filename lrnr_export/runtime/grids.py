"""Evaluating a model on a grid or on pairs of any size, in pieces of bounded memory."""

from collections.abc import Iterator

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


class RunFailure(InputError):
    """The runtime stopped, or returned something of the wrong shape."""


def evaluate(
    model: Model, session: Session, x: Floats, t: Floats, label: str | None = None
) -> Array:
    """[output, time, point]."""
    result = np.empty((len(model.outputs), len(t), len(x)), dtype=model.dtype)
    for rows, columns, values in pieces(model, session, x, t, label):
        result[:, rows, columns] = values
    return result


def evaluate_pairs(model: Model, session: Session, x: Floats, t: Floats, label: str) -> Array:
    """[output, pair]. A grid's graph is asked once for each time, unless the pairs fill a grid."""
    result = np.empty((len(model.outputs), len(x)), dtype=model.dtype)
    if model.pairs:
        parts = list(chunks(len(x), _budget(session) // model.usage.units_per_point))
        for part in progress.each(parts, label):
            inputs = {"x": x[part].astype(model.dtype), "t": t[part].astype(model.dtype)}
            result[:, part] = call(model, session, inputs, 1)[:, 0]
        return result
    (points, column), (times, row) = (np.unique(v, return_inverse=True) for v in (x, t))
    if len(points) * len(times) <= _NEARLY_A_GRID * len(x):
        return evaluate(model, session, points, times, label)[:, row, column]
    groups = np.split(np.argsort(row, kind="stable"), np.cumsum(np.bincount(row))[:-1])
    for group in progress.each(groups, label):
        result[:, group] = evaluate(model, session, x[group], t[group[:1]])[:, 0]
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
    return {name: values.astype(model.dtype) for name, values in inputs.items()}


def call(model: Model, session: Session, inputs: dict[str, Array], rows: int) -> Array:
    """One call of the runtime, with its results as [output, rows, n]."""
    count, timeless = len(inputs["x"]), model.usage.at_time is not None
    try:
        results = session.run(inputs)
    except Exception as error:  # Each runtime has its own.
        raise RunFailure(f"The runtime failed on {model.name}: {first_line(error)}") from None
    shape = (count, 1) if timeless else (count,) if model.pairs else (rows, count)
    for values in results:
        if values.shape != shape or values.dtype != model.dtype:
            raise RunFailure(f"{model.name} gave {values.dtype} of the wrong shape {values.shape}.")
    if timeless:
        return np.broadcast_to(results[0].T, (1, rows, count))
    return np.stack(results).reshape(len(results), rows, -1)


def _budget(session: Session) -> int:
    return _CPU_UNITS if session.placement.provider == "cpu" else _MOST_UNITS


def pieces(
    model: Model, session: Session, x: Floats, t: Floats, label: str | None
) -> Iterator[tuple[slice, slice, Array]]:
    """In the order of the rows: whole rows where they fit, otherwise parts of one."""
    if not len(x):
        return
    per_time, per_point = model.usage.units_per_time, model.usage.units_per_point
    units = _budget(session)
    width = max(units, per_time, min(_OUTWEIGH * per_time, _MOST_UNITS)) // per_point
    height = units // max(per_time, per_point * len(x))
    with progress.task(label) as report:
        for rows in chunks(len(t), height):
            for columns in chunks(len(x), width):
                inputs = feeds(model, x[columns], t[rows])
                yield rows, columns, call(model, session, inputs, rows.stop - rows.start)
                report((rows.stop - 1 + columns.stop / len(x)) / len(t))
