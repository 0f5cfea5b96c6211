"""A user's Python function, as one from an array to an array."""

from collections.abc import Callable
from typing import Any

import numpy as np

from lrnr_export.arrays import Floats, as_floats
from lrnr_export.errors import InputError, warn

_TRIAL_POINTS, _GRID_POINTS = 33, 16_385


def on_arrays(
    function: Callable[[Any], Any], span: tuple[float, float], what: str, variable: str
) -> Callable[[Floats], Floats]:
    """Sampling asks for its points in any order and number, so each must stand for itself."""
    evaluate = elementwise(function, what, variable)
    x = np.linspace(*span, _TRIAL_POINTS)
    together, apart = evaluate(x), np.append(evaluate(x[:7]), evaluate(x[7:]))
    size = np.abs(together[np.isfinite(together)]).max(initial=0)
    if np.allclose(together, apart, rtol=0, atol=1e-6 * size, equal_nan=True):
        return evaluate
    warn(
        f"The {what} at one {variable} depends on the others that it is asked for, as with max() "
        f"or mean(), so it is called once, on {_GRID_POINTS:,} even points. Give it as two arrays."
    )
    grid = np.linspace(*span, _GRID_POINTS)
    values = evaluate(grid)
    return lambda points: np.asarray(np.interp(points, grid, values))


def elementwise(
    function: Callable[[Any], Any], what: str, variable: str, *, anywhere: bool = False
) -> Callable[[Floats], Floats]:
    """With `anywhere`, it is NaN where the function refuses its argument, as math.log does."""

    def at(point: float) -> Any:
        try:
            try:
                value = np.squeeze(function(point))
            except (TypeError, AttributeError, IndexError):  # It wants an array after all.
                value = np.squeeze(function(np.array([point])))
        except (ValueError, ArithmeticError):
            if anywhere:
                return np.nan
            raise
        except TypeError as error:
            raise InputError(
                f"The {what} must be a function of {variable} alone ({error})."
            ) from error
        return np.nan if anywhere and np.iscomplexobj(value) else value

    def evaluate(x: Floats) -> Floats:
        with np.errstate(all="ignore"):
            try:
                values = function(x.flatten())
            except (TypeError, ValueError):  # It takes one number at a time.
                values = None
            if np.size(values) <= 1:  # Or it is a constant, or takes an array as one point.
                values = [at(point) for point in x.ravel().tolist()]
        values = np.asanyarray(values)
        values = as_floats(values * 1 if values.dtype == bool else values, f"The {what}")
        if values.size != x.size:
            raise InputError(f"The {what} must return one value for each {variable}.")
        return values.reshape(x.shape)

    return evaluate
