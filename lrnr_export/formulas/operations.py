"""The operations of the formula language: value, partial derivatives and interval bounds.

Derivatives give exact wave speeds. Bounds reveal a spike that falls between two samples;
they are not rounded outwards, since they only steer the sampling.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from typing import Any, TypeAlias

import numpy as np

Interval: TypeAlias = tuple[Any, Any]
_Function: TypeAlias = Callable[..., Any]


@dataclass(frozen=True)
class Operation:
    """Each callable takes `arity` arguments: arrays, or for `bounds` (low, high) pairs."""

    arity: int
    value: _Function
    partials: Callable[..., tuple[Any, ...]]
    bounds: Callable[..., Interval]
    covers: tuple[float, float] | None = None
    """For a table, its first and last points."""


def _hull(*values: Any) -> Interval:
    return reduce(np.fmin, values), reduce(np.fmax, values)


def _unbounded_where(mask: Any, interval: Interval) -> Interval:
    return np.where(mask, -np.inf, interval[0]), np.where(mask, np.inf, interval[1])


def _holds_zero(a: Interval) -> Any:
    return (a[0] <= 0) & (a[1] >= 0)


def _passes(a: Interval, phase: float, period: float) -> Any:
    return np.floor((a[1] - phase) / period) >= np.ceil((a[0] - phase) / period)


def _corners(function: _Function, a: Interval, b: Interval) -> Interval:
    return _hull(*(function(p, q) for p in a for q in b))


def _monotone(
    value: _Function, slope: _Function, start: float = -np.inf, end: float = np.inf
) -> Operation:
    def bounds(a: Interval) -> Interval:
        return _hull(value(np.maximum(a[0], start)), value(np.minimum(a[1], end)))

    return Operation(1, value, lambda a: (slope(a),), bounds)


def _even(value: _Function, slope: _Function) -> Operation:
    def bounds(a: Interval) -> Interval:
        return _hull(value(a[0]), value(a[1]), value(np.clip(0.0, a[0], a[1])))

    return Operation(1, value, lambda a: (slope(a),), bounds)


def _wave(value: _Function, slope: _Function, crest: float) -> Operation:
    def bounds(a: Interval) -> Interval:
        low, high = _hull(value(a[0]), value(a[1]))
        return (
            np.where(_passes(a, crest + np.pi, 2 * np.pi), -1.0, low),
            np.where(_passes(a, crest, 2 * np.pi), 1.0, high),
        )

    return Operation(1, value, lambda a: (slope(a),), bounds)


def _power_bounds(a: Interval, b: Interval) -> Interval:
    nearest_zero = np.clip(0.0, a[0], a[1])
    interval = _hull(*_corners(np.power, a, b), nearest_zero ** b[0], nearest_zero ** b[1])
    return _unbounded_where((a[0] < 0) & (a[1] >= 0) & (b[0] < 0), interval)


def _mod_bounds(a: Interval, b: Interval) -> Interval:
    unwrapped = (b[0] == b[1]) & (np.floor(a[0] / b[0]) == np.floor(a[1] / b[0]))
    low, high = _hull(0.0, *b)
    return np.where(unwrapped, a[0] % b[0], low), np.where(unwrapped, a[1] % b[0], high)


def _truth(a: Interval) -> Interval:
    """Whether a condition surely holds, and whether it may."""
    return ~_holds_zero(a), (a[0] != 0) | (a[1] != 0)


def _where_bounds(condition: Interval, a: Interval, b: Interval) -> Interval:
    surely, maybe = _truth(condition)
    either = _hull(*a, *b)
    low, high = (np.where(surely, a[i], np.where(maybe, either[i], b[i])) for i in (0, 1))
    return low, high


def _condition(value: _Function, bounds: Callable[[Interval, Interval], Interval]) -> Operation:
    def as_numbers(a: Interval, b: Interval) -> Interval:
        surely, maybe = bounds(a, b)
        return surely * 1.0, maybe * 1.0

    def checked(a: Any, b: Any) -> Any:
        return np.where(np.isnan(a) | np.isnan(b), np.nan, value(a, b))

    # `and` and `or` guard their other side, as in `x > 0 and log(x) < 1`; comparisons do not.
    guards = value in (np.logical_and, np.logical_or)
    function = (lambda a, b: value(a, b) * 1.0) if guards else checked
    return Operation(2, function, lambda a, b: (0.0, 0.0), as_numbers)


def _order(value: _Function) -> Operation:
    return _condition(value, lambda a, b: _hull(value(a[0], b[1]), value(a[1], b[0])))


def _logic(value: _Function) -> Operation:
    return _condition(value, lambda a, b: _corners(value, _truth(a), _truth(b)))


def _extreme(value: _Function, first_wins: _Function) -> Operation:
    return Operation(
        2,
        value,
        lambda a, b: (first_wins(a, b) * 1.0, ~first_wins(a, b) * 1.0),
        lambda a, b: (value(a[0], b[0]), value(a[1], b[1])),
    )


def _special(name: str) -> _Function:
    def value(a: Any) -> Any:
        import scipy.special  # Slow to import, and seldom needed.

        return getattr(scipy.special, name)(a)

    return value


def tabulated(points: Any, values: Any) -> Operation:
    """Straight between rows, and continued by its end values. A repeated point is a jump."""
    runs, rises = np.diff(points), np.diff(values)
    slopes = np.pad(np.divide(rises, runs, out=np.zeros(len(runs)), where=runs > 0), 1)
    climbed, descended = (np.append(0, np.cumsum(np.maximum(s * rises, 0))) for s in (1, -1))

    def bounds(a: Interval) -> Interval:
        """It cannot get further from where it starts than all its climbs, or all its descents."""
        up, down = (
            np.interp(a[1], points, path) - np.interp(a[0], points, path)
            for path in (climbed, descended)
        )
        start = np.interp(a[0], points, values)
        return np.maximum(start - down, values.min()), np.minimum(start + up, values.max())

    def partials(a: Any) -> tuple[Any]:
        row = np.searchsorted(points, a, side="right") - (a == points[-1])
        return (slopes[row],)

    covers = float(points[0]), float(points[-1])
    return Operation(1, lambda a: np.interp(a, points, values), partials, bounds, covers)


OPERATORS = {
    "+": Operation(2, np.add, lambda a, b: (1.0, 1.0), lambda a, b: (a[0] + b[0], a[1] + b[1])),
    "-": Operation(
        2, np.subtract, lambda a, b: (1.0, -1.0), lambda a, b: (a[0] - b[1], a[1] - b[0])
    ),
    "*": Operation(2, np.multiply, lambda a, b: (b, a), lambda a, b: _corners(np.multiply, a, b)),
    "/": Operation(
        2,
        np.divide,
        lambda a, b: (1 / b, -a / b / b),
        lambda a, b: _unbounded_where(_holds_zero(b), _corners(np.divide, a, b)),
    ),
    "%": Operation(2, np.mod, lambda a, b: (1.0, -np.floor(a / b)), _mod_bounds),
    "**": Operation(2, np.power, lambda a, b: (b * a ** (b - 1), a**b * np.log(a)), _power_bounds),
    "negate": _monotone(np.negative, lambda a: -1.0),
    "<": _order(np.less),
    "<=": _order(np.less_equal),
    ">": _order(np.greater),
    ">=": _order(np.greater_equal),
    # Equality holds at single points, which hold no mass: bounds ignore those.
    "==": _condition(np.equal, lambda a, b: _corners(np.equal, a, b)),
    "!=": _condition(np.not_equal, lambda a, b: _corners(np.not_equal, a, b)),
    "and": _logic(np.logical_and),
    "or": _logic(np.logical_or),
}

FUNCTIONS = {
    "sin": _wave(np.sin, np.cos, np.pi / 2),
    "cos": _wave(np.cos, lambda a: -np.sin(a), 0.0),
    "tan": Operation(
        1,
        np.tan,
        lambda a: (1 / np.cos(a) ** 2,),
        lambda a: _unbounded_where(_passes(a, np.pi / 2, np.pi), (np.tan(a[0]), np.tan(a[1]))),
    ),
    "asin": _monotone(np.arcsin, lambda a: 1 / np.sqrt(1 - a * a), start=-1.0, end=1.0),
    "acos": _monotone(np.arccos, lambda a: -1 / np.sqrt(1 - a * a), start=-1.0, end=1.0),
    "atan": _monotone(np.arctan, lambda a: 1 / (1 + a * a)),
    "sinh": _monotone(np.sinh, np.cosh),
    "cosh": _even(np.cosh, np.sinh),
    "tanh": _monotone(np.tanh, lambda a: 1 / np.cosh(a) ** 2),
    "asinh": _monotone(np.arcsinh, lambda a: 1 / np.sqrt(a * a + 1)),
    "acosh": _monotone(np.arccosh, lambda a: 1 / np.sqrt(a * a - 1), start=1.0),
    "atanh": _monotone(np.arctanh, lambda a: 1 / (1 - a * a), start=-1.0, end=1.0),
    "erf": _monotone(_special("erf"), lambda a: 2 / np.sqrt(np.pi) * np.exp(-a * a)),
    "erfc": _monotone(_special("erfc"), lambda a: -2 / np.sqrt(np.pi) * np.exp(-a * a)),
    "exp": _monotone(np.exp, np.exp),
    "expm1": _monotone(np.expm1, np.exp),
    "log1p": _monotone(np.log1p, lambda a: 1 / (1 + a), start=-1.0),
    "log": _monotone(np.log, lambda a: 1 / a, start=0.0),
    "log10": _monotone(np.log10, lambda a: 1 / (a * np.log(10)), start=0.0),
    "sqrt": _monotone(np.sqrt, lambda a: 0.5 / np.sqrt(a), start=0.0),
    "cbrt": _monotone(np.cbrt, lambda a: 1 / (3 * np.cbrt(a) ** 2)),
    "abs": _even(np.abs, np.sign),
    "sign": _monotone(np.sign, lambda a: 0.0),
    "floor": _monotone(np.floor, lambda a: 0.0),
    "ceil": _monotone(np.ceil, lambda a: 0.0),
    "round": _monotone(np.round, lambda a: 0.0),
    "trunc": _monotone(np.trunc, lambda a: 0.0),
    "min": _extreme(np.minimum, np.less_equal),
    "max": _extreme(np.maximum, np.greater_equal),
    "fmin": _extreme(np.fmin, lambda a, b: (a <= b) | np.isnan(b)),
    "fmax": _extreme(np.fmax, lambda a, b: (a >= b) | np.isnan(b)),
    "where": Operation(
        3,
        lambda c, a, b: np.where(np.isnan(c), np.nan, np.where(c != 0, a, b)),
        lambda c, a, b: (0.0, (c != 0) * 1.0, (c == 0) * 1.0),
        _where_bounds,
    ),
}

CONSTANTS = {"pi": np.pi, "e": np.e}

PIECEWISE = frozenset(
    {"%", "<", "<=", ">", ">=", "abs", "sign", "floor", "ceil", "round", "trunc"}
    | {"min", "max", "fmin", "fmax", "where", "sqrt", "asin", "acos"}
)
"""Operations that can put a kink into a formula (sqrt, as in sqrt(u**2))."""
