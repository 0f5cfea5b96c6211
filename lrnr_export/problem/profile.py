"""A profile that is given by numbers, as steps or as a table, to a polyline."""

import numpy as np
from numpy.typing import ArrayLike

from lrnr_export.arrays import Floats, finite_vector
from lrnr_export.errors import InputError
from lrnr_export.problem.polyline import Polyline
from lrnr_export.tables.table import Table, check_rows


class Steps:
    """A piecewise constant profile: `values[i]` holds between `breaks[i - 1]` and `breaks[i]`.

    Args:
        breaks: where the value changes, rising.
        values: one more than there are breaks.
    """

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
