"""A flux sampled far and wide, with its extrema and the ends of its formula located to rounding.

Nothing is known of a formula's scale, so samples are geometric in their distance from 0 and from
the given states. `states.py` reads the law's range from them.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from lrnr_export.arrays import Floats, Mask
from lrnr_export.laws.law import WrittenLaw

_DISTANCES = np.geomspace(1e-12, 1e12, 4000)
"""Over the size of the given states. Each is 1.4% further than the last."""
_BETWEEN = 513
_ZOOMS, _ZOOM_POINTS = 11, 65
"""Each zoom narrows an interval 32 times, so these reach rounding."""
_MOST_TURNS = 8
"""Of each kind, those at the lowest states are located. The rule reads only the first few."""
_ZERO, _NOISE = 1e-9, 1e-15
"""A flux is zero under the first share of that at lower states, or the second of a given flow.
The second is for cancellation near an empty state, as in a − sin a."""
_HUGE = 1e100
_ROUNDING = 1e-13
_TIDY = 1e-4
"""How far a state may move to become a round number, if the flux there is no different."""


@dataclass(frozen=True, eq=False)
class Scan:
    """Over the one interval around the given states on which the law holds."""

    law: WrittenLaw
    u: Floats
    flux: Floats
    is_zero: Mask
    unbounded: tuple[bool, bool]
    """Whether the law still holds at the lowest sample, and at the highest."""

    def flux_at(self, u: Floats) -> Floats:
        return self.law.anywhere(u)[0]

    def zeros(self) -> list[tuple[int, int]]:
        """For each stretch of zeros, the first and the last sample that is nearest to 0."""
        edges = np.flatnonzero(np.diff(self.is_zero, prepend=False, append=False)).reshape(-1, 2)
        found = []
        for start, stop in edges.tolist():
            size = np.abs(self.flux[start:stop])
            nearest = start + np.flatnonzero(size == size.min())
            found.append((int(nearest[0]), int(nearest[-1])))
        return found


def scan(law: WrittenLaw, given: tuple[float, float], floor: float, flow: float) -> Scan:
    """From `floor` upwards. `flow` is the size of the flows in the problem."""
    low, high = given
    distances = (max(abs(low), abs(high)) or 1.0) * _DISTANCES
    between = np.linspace(low, high, _BETWEEN)
    u = np.unique(np.concatenate([low - distances, between, high + distances, [0], distances]))
    u = u[u >= floor]

    holds = np.flatnonzero(_holds(law, u, _NOISE * flow))
    if not holds.size:  # Then `WrittenLaw.on` will say what is wrong with the formula.
        return Scan(law, np.array(given), np.zeros(2), np.zeros(2, bool), (False, False))
    intervals = np.split(holds, np.flatnonzero(np.diff(holds) > 1) + 1)
    first, last = min(intervals, key=lambda run: np.abs(u[run] - (low + high) / 2).min())[[0, -1]]
    overflows = np.abs(law.anywhere(u[[first, last]])).max(axis=0) > _HUGE / 1e10
    unbounded = (
        bool(floor == -np.inf and (first == 0 or overflows[0])),
        bool(last == len(u) - 1 or overflows[1]),
    )
    ends = [
        _last_defined(law, u[inner], u[outer])
        for inner, outer in ((first, first - 1), (last, last + 1))
        if 0 <= outer < len(u)
    ]
    u = np.union1d(u[first : last + 1], ends)
    u = np.union1d(u, _turns(law, u, _NOISE * flow))

    flux = law.anywhere(u)[0]
    size = np.abs(flux)
    below = np.maximum(np.maximum.accumulate(size), size[u <= high].max(initial=0))
    is_zero = size <= np.maximum(_ZERO * below, _NOISE * flow)
    if 0 < u[0] <= distances[0]:  # The formula has only a limit at 0, as u·log u has.
        u[0] = 0.0
    return Scan(law, u, flux, is_zero, unbounded)


def least(objective: Callable[[Floats], Floats], near: float, far: float) -> float:
    """The state between these two at which the objective is least; of equals, the nearest."""

    def values(u: Floats) -> Floats:
        return np.nan_to_num(objective(u), nan=np.inf, posinf=np.inf)

    for _ in range(_ZOOMS):
        u = np.linspace(near, far, _ZOOM_POINTS)
        best = int(np.argmin(values(u)))
        near, far = u[max(best - 1, 0)], u[min(best + 1, len(u) - 1)]
    # A flat extremum is found to only some digits, and a jam at 0.14 should be reported as that.
    candidates = np.array([*(float(f"{u[best]:.{digits}e}") for digits in range(15)), u[best]])
    found = values(candidates)
    no_worse = found <= found[-1] + _ROUNDING * abs(found[-1])
    return float(candidates[np.argmax(no_worse & np.isclose(candidates, u[best], _TIDY, 0))])


def _holds(law: WrittenLaw, u: Floats, noise: float) -> Mask:
    """Where the flux and the storage are finite, and the storage does not fall."""
    flux, storage = law.anywhere(u)
    with np.errstate(invalid="ignore", over="ignore"):
        finite = (np.abs(flux) < _HUGE) & (np.abs(storage) < _HUGE)
        falls = np.diff(storage, prepend=-np.inf) < -_ROUNDING * np.abs(storage)
        return np.asarray(finite & ~(falls & (np.abs(flux) > noise)))


def _last_defined(law: WrittenLaw, inner: float, outer: float) -> float:
    """Where the formula ends, between a state at which it holds and one at which it does not."""
    for _ in range(_ZOOMS):
        u = np.linspace(inner, outer, _ZOOM_POINTS)
        defined = np.logical_and.accumulate(np.isfinite(law.anywhere(u)).all(axis=0))
        if defined.all():  # It is the storage that turns, or a pole.
            break
        last = max(int(defined.sum()) - 1, 0)
        inner, outer = u[last], u[last + 1]
    return float(inner)


def _turns(law: WrittenLaw, u: Floats, noise: float) -> list[float]:
    """The maxima of |flux|, and its minima that may be zeros. A level stretch gives its edges."""

    def size_at(states: Floats, sign: int = 1) -> Floats:
        return sign * np.abs(law.anywhere(states)[0])

    size = size_at(u)
    deep = size <= np.maximum.accumulate(size) / 2
    found = []
    for sign, wanted in ((1, deep), (-1, ~deep)):
        before, at, after = (sign * part for part in (size[:-2], size[1:-1], size[2:]))
        stands_out = np.maximum(before, after) > at + noise + _ROUNDING * size[1:-1]
        is_turn = wanted[1:-1] & (at <= before) & (at <= after) & stands_out
        turns = np.flatnonzero(is_turn)[:_MOST_TURNS].tolist()
        if sign > 0 and 0 < np.argmin(size) < len(u) - 1 and size.min():
            turns.append(int(np.argmin(size)) - 1)  # A high power's zero is too flat to stand out.
        for i in (turn + 1 for turn in turns):
            steeper = 1 if sign * size[i + 1] > sign * size[i - 1] else -1
            turn = least(partial(size_at, sign=sign), u[i + steeper], u[i - steeper])
            if size_at(np.array([turn]))[0] <= 2 * size[i]:  # Not a pole.
                found.append(turn)
    return found
