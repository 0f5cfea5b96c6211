"""The flux F on the range of states that a problem can reach."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from lrnr_export.arrays import Floats
from lrnr_export.curves.polyline import Polyline
from lrnr_export.curves.sampling import sample
from lrnr_export.errors import InputError
from lrnr_export.formulas.formula import Formula
from lrnr_export.formulas.parser import Names
from lrnr_export.formulas.state_name import state_in
from lrnr_export.tables.table import Table

NAMED_FLUXES = {
    "advection": "u",
    "burgers": "u**2 / 2",
    "traffic": "u * (1 - u)",
    "cubic": "u**3",
    "buckley-leverett": "u**2 / (u**2 + 0.5 * (1 - u)**2)",
}

_INNER_JUMP, _END_JUMP_PIECEWISE, _END_JUMP = 1e-4, 0.02, 0.5
"""Of the flux's variation: the rise between adjacent floats that is a jump. At an end state a
root such as u**0.1 rises that steeply too, so more is allowed there."""
_SLOPE_NOISE = 1e-11
"""The relative rounding of a wave speed, after the operations of a long formula."""
_ROUNDED = 0.005
"""Of a table's range: a row no further than this from convex has three digits or more."""
_LIMIT_WITHIN = 1e-9
"""Of the range: how near to an end state a formula may be undefined."""
CLOSEST = 1e-9
"""Of the range: between closer states a chord's slope would be mostly rounding."""

LawSource: TypeAlias = str | Formula | Table | Callable[[Any], Any]
"""A flux or a storage. Any other function than a `Formula` is one only until the range of states is
known."""


@dataclass(frozen=True, eq=False)
class Flux:
    """F and F′ on [low, high]."""

    value: Callable[[Floats], Floats]
    slope: Callable[[Floats], Floats]
    """F′, finite everywhere: at an end of the range it is taken just inside."""
    low: float
    high: float
    convexity: int
    """1 if convex or straight, −1 if concave, 0 if neither."""
    kinks: Floats
    """The states where F′ jumps, sharpest first."""
    formula: Formula | None = None

    @property
    def names(self) -> set[str]:
        """The parameters and tables that it uses."""
        return self.formula.names if self.formula else set()

    def times(self, rate: float) -> "Flux":
        return replace(
            self,
            value=lambda u: rate * self.value(u),
            slope=lambda u: rate * self.slope(u),
            convexity=self.convexity * int(np.sign(rate)) if rate else 1,
        )


def make_flux(
    source: str | Formula | Table,
    parameters: Names,
    low: float,
    high: float,
    what: str = "flux",
) -> Flux:
    """Check a flux on [low, high], and find its shape. A storage is read in the same way."""
    if isinstance(source, Table):
        return _from_table(source, low, high, what)
    formula = formula_in_u(source, parameters, what) if isinstance(source, str) else source
    return _from_formula(formula, low, high, what)


def named_flux(source: str, parameters: Names) -> str | None:
    name = source.strip().lower().replace("_", "-").replace(" ", "-")
    return None if source in parameters else NAMED_FLUXES.get(name)


def formula_in_u(source: str, parameters: Names, what: str, state: str | None = None) -> Formula:
    """`state` is what it must call the state. By default it may have a name of its own."""
    text = (what == "flux" and named_flux(source, parameters)) or source
    state = state or state_in(text, parameters, what)
    try:
        return Formula(text, "u" if state.lower() in NAMED_FLUXES else state, parameters, what)
    except InputError as error:
        if what != "flux" or not re.sub("[-_ ]", "", source).isalpha():
            raise
        raise InputError(f"{error}\nThe named fluxes are: {', '.join(NAMED_FLUXES)}.") from None


def require_convex(flux: Flux, what: str, fix: str) -> None:
    if flux.convexity:
        return
    cause = "this one is neither"
    if flux.formula is None:
        u = np.union1d(flux.kinks, [flux.low, flux.high])
        values, shapes = flux.value(u), {"convex": 1, "concave": -1}
        gap, shape = min((_from_convex(u, sign * values), k) for k, sign in shapes.items())
        if gap < _ROUNDED * np.ptp(values):
            cause = (
                f"this table is {shape} only to within {gap:.2g}, which looks like the rounding of "
                "its rows. Give more digits, fewer rows or a formula"
            )
    raise InputError(
        f"{what} needs a convex or concave flux from u = {flux.low:g} to {flux.high:g}, and "
        f"{cause}. {fix}"
    )


def _from_convex(u: Floats, values: Floats) -> float:
    """The greatest height above the convex hull, whose slopes are the nearest rising ones."""
    from scipy.optimize import isotonic_regression

    runs = np.diff(u)
    slopes = isotonic_regression(np.diff(values) / runs, weights=runs).x
    return float(np.max(values[1:] - values[0] - np.cumsum(slopes * runs)))


def chord_noise(u: Floats, values: Floats) -> Floats:
    """What the rounding of float64 leaves in the slope between two rows."""
    return np.asarray(8 * np.spacing(np.abs(values).max()) / np.diff(u))


def _from_formula(formula: Formula, low: float, high: float, what: str) -> Flux:
    span, value = high - low, with_end_limits(formula, low, high)
    margin = min(max(1e-15 * span, 2 * float(np.spacing(max(abs(low), abs(high))))), span / 2)

    def inside(u: Floats) -> Floats:
        return np.clip(u, low + margin, high - margin)

    def slope(u: Floats) -> Floats:
        slopes = formula.slope(inside(u))
        undefined = ~np.isfinite(slopes)
        if undefined.any():
            left, right = inside(u - 1e-9 * span), inside(u + 1e-9 * span)
            chords = (value(right) - value(left)) / np.where(right > left, right - left, 1.0)
            return np.where(undefined, chords, slopes)
        return slopes

    graph = sample(value, (low, high), what, "u", formula=formula, accuracy=1e-6, first_cells=1024)
    if not span:
        return Flux(value, slope, low, high, 1, np.empty(0), formula)
    refuse_jumps(graph, formula.piecewise, what)
    kinks = _kinks(slope, low, high) if formula.piecewise else np.empty(0)
    convexity = convexity_of(slope(graph.x), _SLOPE_NOISE)
    return Flux(value, slope, low, high, convexity, kinks, formula)


def with_end_limits(
    function: Callable[[Floats], Floats], low: float, high: float
) -> Callable[[Floats], Floats]:
    """The function on [low, high]. At an end a limit will do, as for u·log(u) at 0."""

    def value(u: Floats) -> Floats:
        u = np.clip(u, low, high)
        values = function(u)
        if np.isnan(values).any():
            for end, reach in ((high, low - high), (low, high - low)):
                undefined = np.isnan(values) & (np.abs(u - end) <= _LIMIT_WITHIN * abs(reach))
                if undefined.any():
                    values[undefined] = _limit_at(function, end, reach)
        return values

    return value


def _limit_at(function: Callable[[Floats], Floats], end: float, reach: float) -> float:
    """The limit at `end` from the side of end + reach, or NaN if the function has none there.

    A formula may be undefined for some roundings around that state too, as acos(1 − y) is 0 for
    a small y. With no reach, the limit is from above.
    """
    reach = reach or 1e-3 * (abs(end) or 1.0)
    distances = np.geomspace(1e-15, 16 * _LIMIT_WITHIN, 7)
    near = function(end + reach * distances)[end + reach * distances != end]
    near = near[np.isfinite(near)]
    further = np.abs(function(end + reach * np.linspace(0, 1, 7)[1:-1]))
    scale = further[np.isfinite(further)].max(initial=0)
    if len(near) < 2 or abs(near[1] - near[0]) > 1e-6 * scale:
        return np.nan
    return 0.0 if abs(near[0]) < 1e-12 * scale else float(near[0])


def refuse_jumps(graph: Polyline, piecewise: bool, what: str) -> None:
    at, rise = _jumps(graph)
    inner = (at > graph.x[0]) & (at < graph.x[-1])
    at_an_end = _END_JUMP_PIECEWISE if piecewise else _END_JUMP
    threshold = np.where(inner, _INNER_JUMP, at_an_end) * graph.variation
    broken = at[rise > threshold]
    if broken.size:
        raise InputError(
            f"The {what} jumps at u = {broken[0]:.9g}, and a conservation law needs a continuous "
            f"{what}. Make its pieces meet there."
        )


def _kinks(slope: Callable[[Floats], Floats], low: float, high: float) -> Floats:
    margin = 1e-6 * (high - low)
    span = (low + margin, high - margin)
    at, rise = _jumps(sample(slope, span, "flux's slope", "u", accuracy=1e-5, first_cells=256))
    return at[np.argsort(-rise, kind="stable")]


def _jumps(graph: Polyline) -> tuple[Floats, Floats]:
    graph = graph.simplified()
    vertical = np.diff(graph.x) == 0
    return graph.x[1:][vertical], np.abs(np.diff(graph.u))[vertical]


def convexity_of(slopes: Floats, rounding: float, noise: Floats | float = 0.0) -> int:
    """1 if they never fall, else −1 if they never rise, else 0; but for `rounding` and `noise`."""
    noise = noise + rounding * (np.median(np.abs(slopes)) + np.abs(slopes))
    if np.all(np.maximum.accumulate(slopes) - slopes <= noise):
        return 1
    return -1 if np.all(slopes - np.minimum.accumulate(slopes) <= noise) else 0


def _from_table(table: Table, low: float, high: float, what: str) -> Flux:
    """Straight between the rows, so that a table never gains a wiggle that it does not show."""
    graph = Polyline(table.points, table.values)
    at, rise = _jumps(graph)
    if table.interpolation != "linear" or rise.any():
        place = f" at u = {at[0]:g}" if at.size else " between rows"
        raise InputError(
            f"The {what} table jumps{place}, and a conservation law needs it continuous. "
            "Give one value for each u, with linear interpolation."
        )
    nodes, first = np.unique(graph.x, return_index=True)
    # Either the table or the profile may have been through float32.
    slack = 1e-9 * np.ptp(nodes) + np.finfo(np.float32).eps * np.abs(nodes[[0, -1]])
    if low < nodes[0] - slack[0] or high > nodes[-1] + slack[1] or len(nodes) < 2:
        raise InputError(
            f"The {what} table covers u = {nodes[0]:.8g} to {nodes[-1]:.8g}, but the problem has "
            f"values from {low:.8g} to {high:.8g}. Add rows to cover them."
        )
    nodes[0], nodes[-1] = min(nodes[0], low), max(nodes[-1], high)
    graph = Polyline(nodes, graph.u[first])
    slopes = np.diff(graph.u) / np.diff(nodes)
    inner = np.flatnonzero((nodes[1:-1] > low) & (nodes[1:-1] < high))
    start = int(np.searchsorted(nodes[1:-1], low, side="right"))
    used = slice(start, start + len(inner) + 1)
    slopes, corners = slopes[used], nodes[1:-1][inner]
    bends = np.abs(np.diff(slopes))
    order = np.argsort(-bends, kind="stable")
    kinks = corners[order][bends[order] > _SLOPE_NOISE * np.abs(slopes).max()]

    def slope(u: Floats) -> Floats:
        return slopes[np.searchsorted(corners, u)]

    convexity = convexity_of(slopes, _SLOPE_NOISE, chord_noise(nodes, graph.u)[used])
    return Flux(graph, slope, low, high, convexity, kinks)
