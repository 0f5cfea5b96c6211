"""The ways to give a function of x or t other than by a formula, and their polylines."""

from collections.abc import Callable, Mapping
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from lrnr_export.arrays import Floats, finite_number, finite_vector
from lrnr_export.curves.callables import on_arrays
from lrnr_export.curves.polyline import Polyline
from lrnr_export.curves.sampling import sample
from lrnr_export.errors import InputError
from lrnr_export.tables.keys import NO_CLOCK, Clock, Keys
from lrnr_export.tables.reader import table_from
from lrnr_export.tables.table import Table, as_previous, check_rows


class Steps:
    """A piecewise constant function: `values[i]` holds between `breaks[i - 1]` and `breaks[i]`.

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


def as_polyline(data: Steps | Table, domain: tuple[float, float], variable: str = "x") -> Polyline:
    """The profile over the domain, continued by its end values."""
    start, end = domain
    if isinstance(data, Steps):
        outside = data.breaks[(data.breaks < start) | (data.breaks > end)]
        if outside.size:
            raise InputError(
                f"The break at {outside[0]:g} lies outside the domain [{start:g}, {end:g}]. "
                "Remove it or widen the domain."
            )
        return step_polyline(np.concatenate([[start], data.breaks, [end]]), data.values)
    data = as_previous(data)
    x = data.points
    if x[-1] < start or x[0] > end:
        raise InputError(
            f"The table covers {variable} = {x[0]:g} to {x[-1]:g}, outside the "
            f"{'domain' if variable == 'x' else 'times'} "
            f"[{start:g}, {end:g}]. Check its units and its columns."
        )
    if data.interpolation == "linear":
        return Polyline(x, data.values).restricted(start, end)
    inner = x[1:] if data.interpolation == "previous" else (x[:-1] + x[1:]) / 2
    edges = np.concatenate([x[:1], inner, x[-1:]])
    return step_polyline(edges, data.values).restricted(start, end)


def step_polyline(edges: Floats, values: Floats) -> Polyline:
    return Polyline(np.repeat(edges, 2)[1:-1], np.repeat(values, 2))


Curve: TypeAlias = str | Steps | Table
"""A function of x or of t, as a model file can hold it."""
CurveLike: TypeAlias = Curve | ArrayLike | Callable[[Any], Any]
"""`ArrayLike` stands for all that `as_table` takes."""


def storable(given: CurveLike, span: tuple[float, float], what: str, variable: str) -> Curve:
    """Arrays become a table, and so does a function, by sampling."""
    if isinstance(given, str | Steps | Table):
        return given
    if isinstance(given, Real):
        return repr(finite_number(given, f"The {what}"))
    if callable(given):
        function = on_arrays(given, span, what, variable)
        curve = sample(function, span, what, variable).simplified()
        return Table(curve.x, curve.u)
    if not is_data(given):
        raise InputError(
            f"The {what} must be a formula, Steps, a Table, two arrays, a DataFrame or a function "
            f"of {variable}. To read it from a file, call read_table(path)."
        )
    return as_table(given, what, (variable, "u" if variable == "x" else what))


def is_data(given: object) -> bool:
    return isinstance(given, list | tuple | Mapping) or hasattr(given, "shape")


def as_table(given: Any, what: str, names: tuple[str, str], clock: Clock = NO_CLOCK) -> Table:
    if isinstance(given, Table):
        return given
    if not is_data(given):
        raise InputError(f"The {what} must be a Table, two arrays or a DataFrame.")
    return table_from(given, Keys(inherited=clock), names, f"The {what}")
