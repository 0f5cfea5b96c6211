"""The flux F on the range of states that a problem can reach."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from lrnr_export.arrays import Floats
from lrnr_export.errors import InputError
from lrnr_export.formulas.formula import Formula
from lrnr_export.problem.polyline import Polyline
from lrnr_export.problem.sampling import sample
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
    names: frozenset[str] = frozenset()
    """The parameters that it uses."""

    def chord_slopes(self, cells: int) -> Floats:
        """Speeds of `cells` equal jumps across the range: moderate even where F′ is not."""
        states = np.unique(np.linspace(self.low, self.high, cells + 1))
        if len(states) == 1:
            return self.slope(states)
        return np.diff(self.value(states)) / np.diff(states)


def make_flux(
    source: str | Table,
    parameters: Mapping[str, float],
    low: float,
    high: float,
    what: str = "flux",
) -> Flux:
    """Check a flux on [low, high], and find its shape. A storage is read in the same way."""
    if isinstance(source, Table):
        return _from_table(source, low, high, what)
    return _from_formula(formula_in_u(source, parameters, what), low, high, what)


def formula_in_u(source: str, parameters: Mapping[str, float], what: str) -> Formula:
    name = source.strip().lower().replace("_", "-").replace(" ", "-")
    text = source if source in parameters or what != "flux" else NAMED_FLUXES.get(name, source)
    try:
        return Formula(text, "u", parameters, what)
    except InputError as error:
        if what != "flux" or not name.replace("-", "").isalpha():
            raise
        raise InputError(f"{error}\nThe named fluxes are: {', '.join(NAMED_FLUXES)}.") from None


def _from_formula(formula: Formula, low: float, high: float, what: str) -> Flux:
    span = high - low
    margin = min(max(1e-15 * span, 2 * float(np.spacing(max(abs(low), abs(high))))), span / 2)

    def inside(u: Floats) -> Floats:
        return np.clip(u, low + margin, high - margin)

    def value(u: Floats) -> Floats:
        values = formula(np.clip(u, low, high))
        undefined = np.isnan(values)
        if undefined.any():  # At an end state a limit will do, as for u·log(u) at 0.
            near = formula(inside(u) if span else np.nextafter(u, np.inf))
            farther = formula(np.clip(u, low + 16 * margin, high - 16 * margin)) if span else near
            scale = np.abs(formula(np.linspace(low, high, 7)[1:-1])).max() if span else 1.0
            with np.errstate(invalid="ignore"):
                return np.where(undefined & (np.abs(near - farther) <= 1e-6 * scale), near, values)
        return values

    def slope(u: Floats) -> Floats:
        slopes = formula.slope(inside(u))
        undefined = ~np.isfinite(slopes)
        if undefined.any():
            left, right = inside(u - 1e-9 * span), inside(u + 1e-9 * span)
            chords = (value(right) - value(left)) / np.where(right > left, right - left, 1.0)
            return np.where(undefined, chords, slopes)
        return slopes

    graph = sample(value, (low, high), what, "u", formula=formula, accuracy=1e-6, first_cells=1024)
    names = frozenset(formula.names)
    if not span:
        return Flux(value, slope, low, high, 1, np.empty(0), names)
    _refuse_jumps(graph, formula, what)
    kinks = _kinks(slope, low, high) if formula.piecewise else np.empty(0)
    return Flux(value, slope, low, high, _convexity(slope(graph.x)), kinks, names)


def _refuse_jumps(graph: Polyline, formula: Formula, what: str) -> None:
    at, rise = _jumps(graph)
    inner = (at > graph.x[0]) & (at < graph.x[-1])
    at_an_end = _END_JUMP_PIECEWISE if formula.piecewise else _END_JUMP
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


def _convexity(slopes: Floats) -> int:
    noise = _SLOPE_NOISE * np.median(np.abs(slopes)) + _SLOPE_NOISE * np.abs(slopes)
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
    slack = 1e-9 * (graph.x[-1] - graph.x[0])
    if low < graph.x[0] - slack or high > graph.x[-1] + slack or not slack:
        raise InputError(
            f"The {what} table covers u = {graph.x[0]:g} to {graph.x[-1]:g}, but the problem has "
            f"values from {low:g} to {high:g}. Add rows to cover them."
        )
    nodes, first = np.unique(graph.x, return_index=True)
    slopes = np.diff(graph.u[first]) / np.diff(nodes)
    inner = np.flatnonzero((nodes[1:-1] > low) & (nodes[1:-1] < high))
    start = int(np.searchsorted(nodes[1:-1], low, side="right"))
    slopes, corners = slopes[start : start + len(inner) + 1], nodes[1:-1][inner]
    bends = np.abs(np.diff(slopes))
    order = np.argsort(-bends, kind="stable")
    kinks = corners[order][bends[order] > _SLOPE_NOISE * np.abs(slopes).max()]

    def slope(u: Floats) -> Floats:
        return slopes[np.searchsorted(corners, u)]

    return Flux(graph, slope, low, high, _convexity(slopes), kinks)
