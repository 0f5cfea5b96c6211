"""The Lax–Oleinik formula, for a convex or concave flux.

u(x, t) lies on the characteristic whose foot y minimises U(y) + t·F*((x − y)/t), with U
the primitive of the profile and F* the Legendre transform. At a minimum the characteristic
really does reach x, so only those that do are compared. With u its state, the value is

    U(y) + t·(u·F′(u) − F(u)).

For a concave flux it is the maximum. That value is minus the count (the Lax–Hopf formula). The
best foot moves right with x, which lets each point that is solved narrow the search for its
neighbours.
"""

import numpy as np

from lrnr_export.arrays import Floats, Ints, ranges
from lrnr_export.curves.polyline import Polyline
from lrnr_export.curves.sampling import ACCURACY
from lrnr_export.laws.flux import Flux
from lrnr_export.oracles.base import ExactOracle, Snapshot
from lrnr_export.problem.problem import Problem, flux_of, profile_of


def lax_oleinik(problem: Problem) -> ExactOracle:
    flux, profile, length = flux_of(problem), profile_of(problem), problem.length
    start = problem.domain[0]
    levels = _levels(flux, profile.variation)
    curve = Polyline(profile.x - start, profile.u).cut_at(levels)
    # Heights above the mean, so that a large offset in u costs no digits.
    mean = float(np.clip(curve.primitive()[-1] / length, flux.low, flux.high))
    if problem.periodic:
        # The foot lies within one period of the characteristic of the mean state.
        mean_speed = float(flux.slope(np.array([mean]))[0])
        laps = np.arange(-2, 2)[:, None] * length
        curve = Polyline((curve.x + laps).ravel(), np.tile(curve.u, len(laps)))
    else:
        mean_speed = 0.0
    height, speed = curve.u - mean, flux.slope(curve.u)
    primitive = Polyline(curve.x, height).primitive()
    mean_flux = float(flux.value(np.array([mean]))[0])
    action = height * speed - (flux.value(curve.u) - mean_flux)

    def arrivals(t: float) -> _Arrivals:
        shift = np.floor(mean_speed * t / length) * length
        x, value = curve.x + (t * speed - shift), primitive + t * action
        u = height
        if not problem.periodic:  # The constant states beyond the ends reach in from outside.
            ends = np.array([min(x[0], 0.0) - length, max(x[-1], length) + length])
            outer = value[[0, -1]] + u[[0, -1]] * (ends - x[[0, -1]])
            x, value, u = (
                np.concatenate([e[:1], v, e[1:]])
                for v, e in ((x, ends), (value, outer), (u, u[[0, -1]]))
            )
        return _Arrivals(x, u, value, flux.convexity, length)

    def at(t: float) -> Snapshot:
        if t == 0 or flux.low == flux.high:
            return profile
        pieces = arrivals(t)
        return lambda x: mean + pieces.solve(np.clip(x - start, 0.0, length))[0]

    def count_at(t: float) -> Snapshot:
        def count(x: Floats) -> Floats:
            x = np.clip(x - start, 0.0, length)
            return t * mean_flux - mean * x - arrivals(t).solve(x)[1]

        return count if t else lambda x: -profile.integral_to(x)

    step = float(np.diff(levels).max(initial=0.0)) / ((flux.high - flux.low) or 1.0)
    accuracy = ACCURACY * profile.variation + step**2 * (flux.high - flux.low)
    return ExactOracle("Lax–Oleinik formula", accuracy, at, count_at)


def _levels(flux: Flux, variation: float) -> Floats:
    """States close enough for F′ to be straight between them, even by a kink or an end."""
    span = flux.high - flux.low
    if not span:
        return np.array([flux.low])
    laps = variation / span
    uniform = np.linspace(0, 1, int(np.clip(2**18 / laps, 64, 2**13)) + 1)
    graded = np.geomspace(1e-14, 1e-3, 200)
    fractions = np.concatenate([uniform, graded, 1 - graded])
    kinks = flux.kinks[: int(2**19 / laps) + 4]
    beside = np.concatenate([kinks - 1e-11 * span, kinks + 1e-11 * span])
    return np.unique(np.append(flux.low + span * fractions, beside))


class _Arrivals:
    """The pieces of the overturned profile that face forwards and lie over the domain."""

    def __init__(self, x: Floats, u: Floats, value: Floats, sign: int, length: float) -> None:
        piece = np.flatnonzero((x[1:] > x[:-1]) & (x[1:] >= 0) & (x[:-1] <= length))
        self.left, self.right = x[piece], x[piece + 1]
        self.u, self.value, self.sign = u[piece], value[piece], sign
        self.gradient = (u[piece + 1] - u[piece]) / (self.right - self.left)

    def solve(self, points: Floats) -> tuple[Floats, Floats]:
        """The state at each point, and the value that won there."""
        count = len(points)
        # Piece i reaches the points low[i] to high[i] - 1.
        low = np.searchsorted(points, self.left, side="left")
        high = np.searchsorted(points, self.right, side="right")
        pieces = np.flatnonzero(high > low)
        low, high = low[pieces], high[pieces]
        stride = 1
        while (high - low).sum() > stride * 8 * (len(pieces) + count):
            stride *= 8
        while True:
            best = self._best(points[::stride], pieces, -(-low // stride), -(-high // stride))
            if stride == 1:
                run = points - self.left[best]
                return self.u[best] + self.gradient[best] * run, self._value(best, run)
            best = np.maximum.accumulate(best)
            after = np.searchsorted(best, pieces, side="left") - 1
            before = np.searchsorted(best, pieces, side="right")
            # One stride of slack on each side absorbs ties that rounding decided.
            low, high = (
                np.maximum(low, (after - 1) * stride),
                np.minimum(high, (before + 2) * stride),
            )
            stride //= 8

    def _value(self, piece: Ints, run: Floats) -> Floats:
        return self.value[piece] + run * (self.u[piece] + self.gradient[piece] * run / 2)

    def _best(self, points: Floats, pieces: Ints, low: Ints, high: Ints) -> Ints:
        owner, nth = ranges(np.maximum(high - low, 0))
        piece, point = pieces[owner], low[owner] + nth
        value = self.sign * self._value(piece, points[point] - self.left[piece])
        least = np.full(len(points), np.inf)
        np.minimum.at(least, point, value)
        best = np.zeros(len(points), dtype=np.int64)
        wins = value == least[point]
        best[point[wins]] = piece[wins]
        return best
