"""The states that a law has, where the user gives no `range`. docs/driven.md has the same rule.

Unless a given state is negative, the states begin at the lowest zero of the flux, which is the
empty state, and end at the next, which is the jam. A flux with no jam ends where it first stops
rising. The range always holds the given states.

    flux                      range
    u·(1 − u)²                [0, 1]      it rises again past the jam, which means nothing
    u·exp(−u)                 [0, ∞)      its jam lies at infinity
    (s − 0.2)⁴                [0.2, ∞)
    s²/(s² + (1 − s)²)        [0, 1]      past its maximum it only sags to 1/2
    s³/(s³ + (1 − s)³/2)      [0, 1]      there it levels off, and then rises on

A fractional flow leaves its empty state with slope 0 and ends at its maximum, whatever its formula
does next. But s²/(s² + (1 − s)⁴) cannot be told from a flux that has a jam, such as h² − h³. So
both are followed to the jam, and the user is asked if the solution passes the maximum.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from lrnr_export.arrays import Floats
from lrnr_export.laws.law import WIGGLE, WrittenLaw
from lrnr_export.laws.scan import Scan, least, scan
from lrnr_export.tables.table import Table

_SLACK = 0.01
"""Of the given states' size: one so little past a zero was meant to be on it, or is noise."""
_FLAT = 2.2
"""The flux at twice a small distance from a zero, over that at once: 2 if it has a slope there."""
_NEARBY = np.array([[0.01, 0.02], [1, 2]])
"""Two such pairs of distances, as shares of that to the first sample which is no zero."""
_SAME = 1e-6
"""Of the flux's greatest value: a smaller change is none."""
_NEARLY, _WHOLLY, _SOON = 1e-3, 3e-8, 10
"""A flux that only tends to a limit is followed until the first share of the way is left. Or the
second, which holds a wall, if that is less than ten times as far, as it is for exp(−u)."""
_SAMPLES = 4097


@dataclass(frozen=True, eq=False)
class LawRange:
    """The states of one law, with samples of its flux on them."""

    low: float
    high: float
    """Either may be infinite."""
    u: Floats
    flux: Floats
    """Exactly 0 at its zeros."""
    stated: bool = False
    """Whether the user set it, by `range` or by the rows of a table."""
    beyond: Floats = field(default_factory=lambda: np.empty(0))
    """The formula's flux past `high`, if only the user can know whether that means anything."""
    sure_up_to: float = math.inf
    """The maximum of what may be a fractional flow, past which the law may not be meant."""
    jam: float = math.inf
    """It is `high`, unless a given state lies a little past it."""

    def flux_between(self, low: float, high: float) -> Floats:
        inside = self.flux[(self.u >= low) & (self.u <= high)]
        return np.append(inside, np.interp([low, high], self.u, self.flux))


def is_signed(given: Iterable[tuple[float, float]]) -> bool:
    """Whether a given state is negative, so that u is no amount and a zero means nothing."""
    lows, highs = zip(*given, strict=True)
    return bool(min(lows) < -_SLACK * max(highs))


def range_of(law: WrittenLaw, given: tuple[float, float], flow: float, signed: bool) -> LawRange:
    """`flow` is the greatest that the problem gives, with its sign; `signed`, as `is_signed`."""
    if law.range:
        return stated_range(law, *law.range)
    if isinstance(law.flux, Table):  # All of its rows, since their noise could pass for a turn.
        tables = [part.points for part in (law.flux, law.storage) if isinstance(part, Table)]
        first, last = max(rows[0] for rows in tables), min(rows[-1] for rows in tables)
        return stated_range(law, min(float(first), given[0]), max(float(last), given[1]))
    low, high = given
    if signed:
        curve = scan(law, given, -math.inf, abs(flow))
        ends = np.where(curve.unbounded, [-np.inf, np.inf], curve.u[[0, -1]]).tolist()
        return LawRange(min(ends[0], low), max(ends[1], high), curve.u, curve.flux)
    return _range_of_an_amount(scan(law, given, min(low, 0.0), abs(flow)), given, flow)


def stated_range(law: WrittenLaw, low: float, high: float) -> LawRange:
    u = np.linspace(low, high, _SAMPLES)
    flux = np.nan_to_num(law.anywhere(u)[0], posinf=0, neginf=0)
    return LawRange(low, high, u, np.where(np.abs(flux) > 1e-12 * np.ptp(flux), flux, 0), True)


def _range_of_an_amount(curve: Scan, given: tuple[float, float], flow: float) -> LawRange:
    u, (low, high), zeros = curve.u, given, curve.zeros()
    flux = curve.flux.copy()
    for first, last in zeros:
        flux[first : last + 1] = 0
    starts_empty = bool(zeros) and u[zeros[0][0]] <= low + _SLACK * high
    empty = zeros.pop(0)[1] if starts_empty else 0
    if empty == len(u) - 1:  # Nothing ever flows.
        return LawRange(low, high, u, flux)

    later = [first for first, _ in zeros if u[first] >= (1 - _SLACK) * high]
    top, is_a_jam, sure_up_to = _upper_end(curve, empty, later, _sign_of_flow(flux[empty:], flow))
    if is_a_jam:  # A state that was rounded up past it must not turn the flow around.
        flux[(u > top) & (u <= high)] = 0
    if high > sure_up_to * (1 + _SLACK):  # The user has given a state out there.
        sure_up_to = math.inf
    jam = top if is_a_jam else math.inf
    bottom, top = min(float(u[empty]), low), max(top, high)
    if bottom < _NEARLY * high:  # Rounding makes a − sin a exactly 0 for some way.
        bottom = min(float(u[0]), low)

    inside = (u >= bottom) & (u <= top)
    samples, values = u[inside], flux[inside]
    if not len(samples) or samples[-1] < top < math.inf:
        at_top = np.nan_to_num(curve.flux_at(np.array([top])))
        samples, values = np.append(samples, top), np.append(values, at_top)
    # Nobody means the formula past a road's jam, or where it only sags.
    beyond = flux[u > top]
    is_a_road = is_a_jam and starts_empty and u[empty] <= _SLACK * top
    if is_a_road or (curve.unbounded[1] and _only_sags(values[-1], beyond)):
        beyond = np.empty(0)
    return LawRange(bottom, top, samples, values, beyond=beyond, sure_up_to=sure_up_to, jam=jam)


def _upper_end(curve: Scan, empty: int, zeros: list[int], sign: int) -> tuple[float, bool, float]:
    """The last state; whether it is a jam, at one of these zeros; and `LawRange.sure_up_to`."""
    u, sure_up_to = curve.u, math.inf
    peak = empty + _first_peak(np.where(curve.is_zero, 0, sign * curve.flux)[empty:])
    end_of_rise, jam = float(u[peak]), next(iter(zeros), None)
    if curve.is_zero[empty] and _is_flat(curve, empty, 1):  # It may be a fractional flow.
        if (level := _levelling_off(curve, empty, peak, sign)) is not None:
            return level, False, sure_up_to
        # Up a dip it crosses 0 on the way to its maximum, and that zero is no jam.
        jam = next((zero for zero in zeros if zero > peak), None)
        if jam is not None and not _is_flat(curve, jam, -1):
            sure_up_to = end_of_rise
    top = end_of_rise if jam is None else float(u[jam])
    endless = (top == u[-1] and curve.unbounded[1]) or _only_tends(curve, empty, top)
    return math.inf if endless else top, jam is not None, sure_up_to


def _is_flat(curve: Scan, zero: int, side: int) -> bool:
    """Whether the flux leaves this zero with slope 0, towards that side."""
    to_flowing = side * (curve.u[~curve.is_zero] - curve.u[zero])
    distance = to_flowing[to_flowing > 0].min(initial=curve.u[-1])
    near, far = np.abs(curve.flux_at(curve.u[zero] + side * distance * _NEARBY))
    # Del Castillo's powers overflow near 0, so that its flux is exactly 0 for a short way.
    once, twice = far if side > 0 and not near.all() else near
    return bool(twice >= _FLAT * once)


def _sign_of_flow(flux: Floats, flow: float) -> int:
    """That of the problem's flow, if the flux ever has it. Otherwise the flux's own."""
    if np.any(flow * flux > 0):
        return 1 if flow > 0 else -1
    return -1 if flux[np.argmax(flux != 0)] < 0 else 1


def _first_peak(heights: Floats) -> int:
    """The first positive maximum that is followed by more than a wiggle, or else the greatest."""
    highest = np.maximum.accumulate(heights)
    dropped = np.flatnonzero((highest > 0) & (highest - heights > WIGGLE * highest))
    return int(np.argmax(heights[: dropped[0]] if dropped.size else heights))


def _levelling_off(curve: Scan, empty: int, peak: int, sign: int) -> float | None:
    """An inflection with slope 0, as a fractional flow with an odd exponent has at its end."""
    start, flowing = curve.u[empty], curve.u[empty:peak][~curve.is_zero[empty:peak]]
    if len(flowing) < 2 or flowing[0] == start == flowing[-1]:
        return None
    u = start + np.geomspace(flowing[flowing > start][0] - start, flowing[-1] - start, _SAMPLES)
    slopes = sign * np.diff(curve.flux_at(u)) / np.maximum(np.diff(u), np.spacing(u[1:]))
    before, at, after = slopes[:-2], slopes[1:-1], slopes[2:]
    steepest = np.maximum.accumulate(before)
    lulls = np.flatnonzero((at < WIGGLE * steepest) & (at <= before) & (at < after))
    if not lulls.size:
        return None
    i = lulls[0]
    reach = 1e-5 * (u[i + 1] - start)

    def slope(states: Floats) -> Floats:
        rise = curve.flux_at(states + reach) - curve.flux_at(states - reach)
        return np.asarray(np.abs(rise) / (2 * reach))

    state = least(slope, u[i], u[i + 3])
    # Rounding hides its place to about four digits.
    return float(f"{state:.4g}") if slope(np.array([state]))[0] < _SAME * steepest[i] else None


def _only_tends(curve: Scan, empty: int, top: float) -> bool:
    """Whether only rounding ends the range there: the flux is no different at half the way."""
    halfway, end = curve.flux_at(np.array([(curve.u[empty] + top) / 2, top]))
    greatest = np.abs(curve.flux[empty:][curve.u[empty:] <= top]).max(initial=0)
    return bool(abs(halfway - end) < _SAME * greatest)


def _only_sags(last: float, past: Floats) -> bool:
    """Whether the formula settles on a level short of 0, as Buckley and Leverett's does past 1."""
    if not (last and past.size):
        return False
    shares = past / last
    return bool(shares.max() < 1 + _SAME and _NEARLY < shares[-1] < shares.min() + _SAME)


def needed_end(states: LawRange, start: float, side: int, fall_to: float, rise_to: float) -> float:
    """How far from `start` towards `side` the range is needed, for a flux to fall and to rise
    to these values, in either order. The law is sampled only so far, since the range may be
    infinite, or have an infinite slope at its end.
    """
    further = side * (states.u - start) > 0
    u = np.append(start, states.u[further][::side])
    flux = np.append(np.interp(start, states.u, states.flux), states.flux[further][::side])
    only_tends = math.isinf(states.high if side > 0 else states.low)

    def reaching(i: int, sign: int, wanted: float) -> int:
        """The first sample from i that has the flux, with some to spare, or that comes nearest."""
        if math.isinf(wanted):
            return i
        heights = sign * flux[i:]
        best = heights.max()
        if only_tends:
            nearly, wholly = best - np.array([_NEARLY, _WHOLLY]) * (best - heights[0])
            near, far = (abs(u[i + np.argmax(heights >= h)] - start) for h in (nearly, wholly))
            best = wholly if far < _SOON * near else nearly
        wanted = min(sign * wanted + _SLACK * abs(wanted), best - 1e-13 * abs(best))
        return i + int(np.argmax(heights >= wanted))

    up_then_down = reaching(reaching(0, 1, rise_to), -1, fall_to)
    down_then_up = reaching(reaching(0, -1, fall_to), 1, rise_to)
    return float(u[max(up_then_down, down_then_up)])
