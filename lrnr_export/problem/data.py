"""Profiles and fluxes that are given by numbers: steps and tables."""

import numpy as np
from numpy.typing import ArrayLike

from lrnr_export import limits
from lrnr_export.arrays import Floats, Ints, finite_vector
from lrnr_export.errors import InputError, LimitError, require_choice
from lrnr_export.problem.polyline import Polyline


class Steps:
    """A piecewise constant profile: `values[i]` holds between `breaks[i - 1]` and `breaks[i]`."""

    def __init__(self, breaks: ArrayLike, values: ArrayLike) -> None:
        self.breaks = finite_vector(breaks, "breaks")
        self.values = finite_vector(values, "values")
        check_rows(len(self.values), "values")
        if len(self.values) != len(self.breaks) + 1:
            raise InputError(
                f"{len(self.breaks)} breaks need {len(self.breaks) + 1} values, one for each "
                f"stretch, but there are {len(self.values)}."
            )
        backwards = np.flatnonzero(np.diff(self.breaks) <= 0)
        if backwards.size:
            before, after = self.breaks[backwards[0] : backwards[0] + 2]
            raise InputError(f"breaks must increase, but {after:g} follows {before:g}. Sort them.")


class Table:
    """Samples `values` at `points`, which rise or fall throughout. A repeated point is a jump.

    `interpolation` is "linear", or "constant" for the value of the nearest sample.
    """

    def __init__(self, points: ArrayLike, values: ArrayLike, interpolation: str = "linear") -> None:
        require_choice("interpolation", interpolation, ("linear", "constant"))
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
    if backwards.size:
        at = backwards[0] + 1
        raise InputError(
            f"{source}, row {rows[at]}: {points[at]:g} after {points[at - 1]:g} is out of order. "
            "Sort the rows, rising or falling, or check that the right columns are read."
        )
    jumps = np.flatnonzero((steps == 0) & (np.diff(values) != 0))
    again = jumps[1:][np.diff(points[jumps]) == 0]
    if again.size:
        at = again[0] + 1
        raise InputError(
            f"{source}, row {rows[at]}: a third value at {points[at]:g}. "
            "A jump takes two rows, one for each side; remove the others."
        )


def as_polyline(data: Steps | Table, domain: tuple[float, float]) -> Polyline:
    """The profile over the domain, continued by its end values."""
    start, end = domain
    if isinstance(data, Steps):
        outside = data.breaks[(data.breaks < start) | (data.breaks > end)]
        if outside.size:
            raise InputError(
                f"The break at {outside[0]:g} lies outside the domain [{start:g}, {end:g}]. "
                "Remove it or widen the domain."
            )
        return _staircase(np.concatenate([[start], data.breaks, [end]]), data.values)
    x = data.points
    if x[-1] < start or x[0] > end:
        raise InputError(
            f"The table covers x = {x[0]:g} to {x[-1]:g}, outside the domain "
            f"[{start:g}, {end:g}]. Check its units and its columns."
        )
    if data.interpolation == "linear":
        return Polyline(x, data.values).restricted(start, end)
    edges = np.concatenate([x[:1], (x[:-1] + x[1:]) / 2, x[-1:]])
    return _staircase(edges, data.values).restricted(start, end)


def _staircase(edges: Floats, values: Floats) -> Polyline:
    return Polyline(np.repeat(edges, 2)[1:-1], np.repeat(values, 2))
