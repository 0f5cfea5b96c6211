"""A function to a polyline: samples are added until every feature is resolved."""

from collections.abc import Callable

import numpy as np

from lrnr_export import limits
from lrnr_export.arrays import Floats, Mask
from lrnr_export.curves.polyline import Polyline
from lrnr_export.errors import InputError, LimitError, warn
from lrnr_export.formulas.formula import Formula

ACCURACY = 2e-8
"""The largest gap between a profile and its polyline, as a fraction of the total variation."""

_FIRST_CELLS = 8192
_SPLIT = 0.47  # Off centre, so that no symmetry of the function can hide a feature.
_SPIKE = 1e-3  # A spike this high, against the total variation, is searched for.
_SUSPECTS = 200_000  # Cells that the search for spikes may hold at once.
_WORK = 100_000_000  # Samples times formula steps: one to ten seconds.


def sample(
    function: Callable[[Floats], Floats],
    span: tuple[float, float],
    what: str,
    variable: str,
    *,
    formula: Formula | None = None,
    accuracy: float = ACCURACY,
    first_cells: int = _FIRST_CELLS,
) -> Polyline:
    """Sample adaptively, and close in on each jump until it lies between adjacent floats.

    With the `formula` that the function evaluates, a cell is also split while its interval
    bounds leave room for a spike between the samples.
    """

    def evaluate(points: Floats) -> Floats:
        values = function(points)
        _require_finite(points, values, what, variable)
        return values

    grid = np.linspace(*span, first_cells + 1)
    values = evaluate(grid)
    xs, us = [grid], [values]
    left, right, u_left, u_right = grid[:-1], grid[1:], values[:-1], values[1:]
    suspect = np.full(first_cells, formula is not None)
    variation, magnitude = np.abs(np.diff(values)).sum(), np.abs(values).max()
    resolution = 2 * np.spacing(max(abs(span[0]), abs(span[1])))
    budget = min(limits.FORMULA_SAMPLES, _WORK // (formula.steps if formula else 1) + 50_000)

    while len(left):
        middle = left + _SPLIT * (right - left)
        u_middle = evaluate(middle)
        rise = np.abs(u_right - u_left)
        variation += (np.abs(u_middle - u_left) + np.abs(u_right - u_middle) - rise).sum()
        noise = 16 * np.spacing(magnitude) + rise * resolution / np.maximum(
            right - left, resolution
        )
        off_line = np.abs(u_middle - u_left - _SPLIT * (u_right - u_left))
        split = off_line > accuracy * variation + noise / 4
        if formula is not None and suspect.any():
            low, high = formula.bounds(left[suspect], right[suspect])
            seen = np.stack([u_left[suspect], u_middle[suspect], u_right[suspect]])
            room = np.fmax(high - seen.max(axis=0), seen.min(axis=0) - low)
            suspect[suspect] = room > _SPIKE * variation + 64 * np.spacing(magnitude)
            if suspect.sum() > min(_SUSPECTS, budget // 8):
                _warn_of_spikes(what, variable, left[suspect], right[suspect])
                suspect[:] = False
        split = (split | suspect) & (right - left > 2 * resolution)
        xs.append(middle[split])
        us.append(u_middle[split])
        if sum(map(len, xs)) > budget:
            raise LimitError(
                f"The {what} is not resolved by the limit of {budget:,} samples near "
                f"{variable} = {np.median(middle):.6g}. Smooth it there, or give it as a table."
            )
        left, right = _halves(left, middle, right, split)
        u_left, u_right = _halves(u_left, u_middle, u_right, split)
        suspect = np.tile(suspect[split], 2)

    x, u = np.concatenate(xs), np.concatenate(us)
    order = np.argsort(x, kind="stable")
    x, u = x[order], u[order]
    finest = np.diff(x) <= min(64 * resolution, 1e-5 * (span[1] - span[0]))
    if formula is not None and finest.any():
        _refuse_poles(formula, Polyline(x, u), finest, magnitude, what, variable)
    return _with_jumps(x, u, finest & (np.abs(np.diff(u)) > accuracy * variation))


def _halves(left: Floats, middle: Floats, right: Floats, split: Mask) -> tuple[Floats, Floats]:
    return np.append(left[split], middle[split]), np.append(middle[split], right[split])


def _with_jumps(x: Floats, u: Floats, jump: Mask) -> Polyline:
    """Close each marked cell to a single x."""
    closed = np.maximum.accumulate(np.where(np.append(False, jump), x[0], x))
    closed[closed == closed[-1]] = x[-1]
    return Polyline(closed, u)


def _require_finite(points: Floats, values: Floats, what: str, variable: str) -> None:
    bad = ~(np.abs(values) < 1e150)
    if not bad.any():
        return
    where = points[bad]
    place = f"at {variable} = {where.min():.9g}"
    if len(where) > 1:
        place += f" and at other points up to {variable} = {where.max():.9g}"
    raise InputError(
        f"The {what} is not finite, or overflows, {place} (it gives {values[bad][0]:.3g}). "
        "Change the formula, guard it with where(...), or keep its range clear of that place."
    )


def _refuse_poles(
    formula: Formula, curve: Polyline, finest: Mask, magnitude: float, what: str, variable: str
) -> None:
    """A pole between two floats: no finite bound, and values that outgrew the first samples."""
    left, right = curve.x[:-1][finest], curve.x[1:][finest]
    low, high = formula.bounds(left, right)
    pole = np.isinf(high - low) & (np.abs(curve.u[1:][finest]) > 1.5 * magnitude)
    if pole.any():
        raise InputError(
            f"The {what} is not finite near {variable} = {left[pole][0]:.9g}: it grows without "
            "bound. Cap it with min(...) and max(...), or keep its range clear of that place."
        )


def _warn_of_spikes(what: str, variable: str, left: Floats, right: Floats) -> None:
    warn(
        f"Could not rule out a spike narrower than {(right - left).max():.2g} in the {what} "
        f"between {variable} = {left.min():.6g} and {right.max():.6g}. If it has one, simplify "
        "the formula or give it as a table."
    )
