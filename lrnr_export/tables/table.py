"""Samples of one quantity against another."""

import numpy as np
from numpy.typing import ArrayLike

from lrnr_export import limits
from lrnr_export.arrays import Floats, Ints, finite_vector
from lrnr_export.errors import InputError, LimitError, require_choice

TAKE_ONE = 'take one by its value in a column, as in rows = { lane = "lane_0" }.'


class Table:
    """Samples of a profile or a flux.

    Args:
        points: where the samples lie, rising or falling throughout. A repeated point is a jump.
        values: one for each point.
        interpolation: "linear"; "previous", for values that each hold until the next point, as
            counts and schedules do; or "constant", for the value of the nearest sample.
    """

    _account = ""

    def __init__(self, points: ArrayLike, values: ArrayLike, interpolation: str = "linear") -> None:
        require_choice("interpolation", interpolation, ("linear", "previous", "constant"))
        points = finite_vector(points, "The table's points")
        values = finite_vector(values, "The table's values")
        check_rows(len(points), "The table")
        if len(points) != len(values) or len(points) < 2:
            raise InputError(
                f"The table has {len(points)} points and {len(values)} values. "
                "It needs as many of one as of the other, and at least two."
            )
        check_order(points, values, np.arange(1, len(points) + 1), "The table")
        direction = 1 if points[-1] >= points[0] else -1
        self.points, self.values = points[::direction], values[::direction]
        self.interpolation = interpolation


def account_of(table: Table) -> str:
    """A line on what was read into it, if it was read."""
    return table._account


def check_rows(count: int, source: str) -> None:
    if count > limits.TABLE_ROWS:
        raise LimitError(
            f"{source} has more rows than the limit of {limits.TABLE_ROWS:,}. "
            "Average neighbouring rows, or keep every n-th."
        )


def check_order(points: Floats, values: Floats, rows: Ints, source: str) -> None:
    """Refuse points that turn back, or that have more values than the two sides of a jump."""
    steps = np.sign(np.diff(points))
    moving = np.flatnonzero(steps)
    backwards = moving[steps[moving] != steps[moving[:1]]] if moving.size else moving
    for at in backwards + 1:
        raise InputError(
            f"{source}, row {rows[at]}: {points[at]:g} after {points[at - 1]:g} is out of order. "
            "Sort the rows, rising or falling, or check that the right columns are read."
        )
    jumps = np.flatnonzero((steps == 0) & (np.diff(values) != 0))
    for at in 1 + jumps[1:][np.diff(points[jumps]) == 0]:
        raise InputError(
            f"{source}, row {rows[at]}: a third value at {points[at]:g}. "
            f"A jump takes two rows, one for each side. If these are several records, {TAKE_ONE}"
        )
