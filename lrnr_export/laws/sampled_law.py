"""A flux or a storage that is a Python function, as the table that a model can hold."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from lrnr_export.curves.callables import elementwise
from lrnr_export.curves.sampling import sample
from lrnr_export.laws.flux import CLOSEST, chord_noise, refuse_jumps, with_end_limits
from lrnr_export.tables.table import Table

_FEW_ROWS = 1000
"""A function that takes no more rows than this is made of straight pieces."""


class SampledLaw(Table):
    """A table that stands for a function."""


def tabulated_law(function: Callable[[Any], Any], low: float, high: float, what: str) -> Table:
    anywhere = elementwise(function, what, "u", anywhere=True)
    one_state = low == high
    if one_state:  # A table needs two rows, on whichever side the function is defined.
        step = 1e-6 * (abs(low) or 1.0)
        defined = np.isfinite(anywhere(np.array([high + step]))).all()
        low, high = (low, high + step) if defined else (low - step, high)

    value = with_end_limits(anywhere, low, high)
    if one_state and np.isfinite(ends := value(np.array([low, high]))).all():
        return SampledLaw([low, high], ends)
    graph = sample(value, (low, high), what, "u")
    refuse_jumps(graph, False, what)
    u = np.unique(graph.x)
    u = u[np.append(True, np.diff(np.floor((u - low) / (CLOSEST * (high - low)))) > 0)]
    u[-1] = high
    values = value(u)
    bends = np.abs(np.diff(np.diff(values) / np.diff(u)))
    noise = chord_noise(u, values)
    bent = np.concatenate([[True], bends > noise[1:] + noise[:-1], [True]])
    return SampledLaw(u[bent], values[bent])


def stair_error(laws: Iterable[object]) -> float:
    """The mean error that sampling may add: a fan becomes stairs, with a step for each row."""
    curved = [law for law in laws if isinstance(law, SampledLaw) and len(law.points) > _FEW_ROWS]
    return max((float(np.median(np.diff(law.points))) / 4 for law in curved), default=0.0)
