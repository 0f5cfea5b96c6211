"""Array types, and the few array idioms that several stages need."""

from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from lrnr_export.errors import InputError

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]
Array: TypeAlias = NDArray[Any]


def as_floats(values: ArrayLike, what: str) -> Floats:
    """A float64 copy of real numbers. Text and complex numbers are refused, not coerced."""
    if hasattr(values, "filled") and np.ma.is_masked(values):
        raise InputError(f"{what} must have no masked entries. Leave them out, or fill them in.")
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"{what} must be numbers in a regular array.") from None
    has_truth = isinstance(values, list | tuple) and bool in map(type, values)
    if array.dtype.kind not in "iuf" or has_truth:
        raise InputError(f"{what} must be real numbers, written without quotes.")
    return array.astype(np.float64)


def finite_vector(values: ArrayLike, what: str) -> Floats:
    """A read-only one-dimensional array of finite numbers."""
    array = as_floats(values, what)
    if array.ndim != 1:
        raise InputError(f"{what} must be a flat list of numbers; its shape is {array.shape}.")
    bad = np.flatnonzero(~np.isfinite(array))
    if bad.size:
        raise InputError(f"{what} must be finite, but entry {bad[0] + 1} is {array[bad[0]]}.")
    array.flags.writeable = False
    return array


def finite_number(value: Any, what: str) -> float:
    """One finite number."""
    array = as_floats(value, what)
    if array.ndim or not np.isfinite(array):
        raise InputError(f"{what} must be one finite number.")
    return float(array)


def ranges(counts: Ints) -> tuple[Ints, Ints]:
    """Every pair (i, j) with j < counts[i], as two arrays.

    >>> ranges(np.array([2, 0, 1]))
    (array([0, 0, 2]), array([0, 1, 0]))
    """
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]


def wrap(x: Floats, start: float, period: float) -> tuple[Floats, Floats]:
    """Points of a ring brought to the lap that begins at `start`, and the laps taken off each.

    >>> wrap(np.array([-0.25, 2.5]), 0.0, 1.0)
    (array([0.75, 0.5 ]), array([-1.,  2.]))
    """
    laps, offsets = np.divmod(x - start, period)
    return start + offsets, laps


def sums_by_time(times: Floats, changes: Floats) -> tuple[Floats, Floats]:
    """The distinct times in order, and the sum of all changes up to each, along the last axis.

    >>> sums_by_time(np.array([2.0, 0.0, 2.0]), np.array([1.0, 5.0, -3.0]))
    (array([0., 2.]), array([5., 3.]))
    """
    distinct, event = np.unique(times, return_inverse=True)
    totals = np.apply_along_axis(lambda row: np.bincount(event, row), -1, changes)
    return distinct, np.cumsum(totals, axis=-1)


def rounded_up(times: Floats, dtype: DTypeLike) -> Floats:
    """A time of that dtype is before the result exactly if it is before the original."""
    rounded = times.astype(dtype)
    return np.where(rounded < times, np.nextafter(rounded, np.inf), rounded).astype(np.float64)


def chunks(length: int, size: int) -> Iterator[slice]:
    """Slices of at most `size` (and at least one) that cover range(length)."""
    size = max(1, size)
    return (slice(start, min(start + size, length)) for start in range(0, length, size))
