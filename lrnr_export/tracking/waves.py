"""The Riemann problems of one law, between any two states, with fans cut at given levels."""

from bisect import bisect_left, bisect_right
from itertools import pairwise, starmap
from typing import NamedTuple

import numpy as np

from lrnr_export.arrays import Floats
from lrnr_export.problem.law import Law
from lrnr_export.tracking.cells import telling_kinks

_ROUNDING = 1e-13
"""Of the range of the flux or of the storage: a smaller difference is none."""
_MARGIN = 0.4817
"""Of a step: a level this near to a state gives way. Not a half, where round numbers tie."""


class State(NamedTuple):
    u: float
    flux: float
    storage: float


class Waves:
    """Every state lies on one fine polyline of the law, so that no two of them disagree."""

    def __init__(self, law: Law, levels: Floats, step: float, given: Floats) -> None:
        """`step` is the usual distance between the levels. The `given` states lie exactly on the
        law, so that a start which is steady on paper sends out no waves.
        """
        kinks = np.append(telling_kinks(law.flux, step), telling_kinks(law.storage, step))
        if law.polygonal and (not step or len(law.corners) * step <= law.high - law.low):
            levels = kinks = law.corners[1:-1]
        levels = levels[(levels > law.low) & (levels < law.high)]
        u, fluxes, storages = law.states, law.fluxes, law.storages
        if not law.polygonal:
            u = np.union1d(u, np.append(levels, given[(given > law.low) & (given < law.high)]))
            fluxes, storages = law.flux.value(u), law.storage.value(u)
        self._u, self._fluxes, self._storages = u.tolist(), fluxes.tolist(), storages.tolist()
        self._falling = (-fluxes).tolist()
        self._turns = [
            0,
            *(1 + np.flatnonzero(np.diff(np.sign(np.diff(fluxes))))).tolist(),
            len(u) - 1,
        ]
        self._turning_states = [self._u[i] for i in self._turns]
        self.flux_range = float(np.abs(fluxes).max())
        self._tiny_flux = 100 * _ROUNDING * self.flux_range
        self._tiny_storage = _ROUNDING * float(np.abs(storages).max())
        self._convexity = law.convexity

        # Kinks and the sonic states are always met exactly; a level gives way to a state near it.
        exact = np.append(kinks, u[[fluxes.argmin(), fluxes.argmax()]])
        levels = np.union1d(levels, exact)
        table = np.stack([levels, np.interp(levels, u, fluxes), np.interp(levels, u, storages)])
        gaps = np.diff(levels, prepend=-np.inf, append=np.inf)
        margins = _MARGIN * np.minimum(gaps[1:], gaps[:-1])
        margins[np.isin(levels, exact)] = 1e3 * _ROUNDING * (law.high - law.low)
        self._table, self._margins = table, margins.tolist()
        self._levels, self._level_states = levels.tolist(), list(starmap(State, table.T.tolist()))

    def state(self, u: float) -> State:
        u = min(max(u, self._u[0]), self._u[-1])
        i = bisect_left(self._u, u)
        if self._u[i] == u:
            return self._vertex(i)
        return self._along(i - 1, (u - self._u[i - 1]) / (self._u[i] - self._u[i - 1]))

    def speed(self, left: State, right: State) -> float:
        """Rankine–Hugoniot. A jump of nothing may have any speed, and stands still."""
        jump = right.storage - left.storage
        return (right.flux - left.flux) / jump if abs(jump) > self._tiny_storage else 0.0

    def between(self, left: State, right: State) -> list[State]:
        """The states between the waves of the Riemann problem, from left to right."""
        sign = 1 if right.u > left.u else -1
        if sign == -self._convexity:
            return []
        low, high = (left.u, right.u)[::sign]
        first, stop = bisect_right(self._levels, low), bisect_left(self._levels, high)
        if first < stop and self._levels[first] - low < self._margins[first]:
            first += 1
        if first < stop and high - self._levels[stop - 1] < self._margins[stop - 1]:
            stop -= 1
        if first >= stop:
            return []
        candidates = self._level_states[first:stop]
        if not self._convexity:  # Only what lies beyond the chord can be on the hull.
            _, fluxes, storages = self._table[:, first:stop]
            chord = left.flux + self.speed(left, right) * (storages - left.storage)
            beyond = np.flatnonzero(sign * (chord - fluxes) > self._tiny_flux)
            candidates = [candidates[i] for i in beyond.tolist()]
        hull = [left]
        for state in [*candidates[::sign], right]:
            while len(hull) > 1 and not self._opens(hull[-2], hull[-1], state):
                hull.pop()
            hull.append(state)
        return hull[1:-1]

    def _opens(self, left: State, middle: State, right: State) -> bool:
        """Whether the two waves move apart, by more than rounding would make them."""
        chord = left.flux + self.speed(left, right) * (middle.storage - left.storage)
        return (
            chord - middle.flux if right.u > left.u else middle.flux - chord
        ) > self._tiny_flux / 100

    def let_in(self, inside: State, outside: State, side: int) -> State:
        """The state at an end beyond which lies `outside`: the one with Godunov's flux."""
        sign = side if outside.u > inside.u else -side
        low, high = sorted((inside.u, outside.u))
        turns = self._turns[
            bisect_right(self._turning_states, low) : bisect_left(self._turning_states, high)
        ]
        passed = [
            inside,
            *map(self._vertex, turns if outside.u > inside.u else turns[::-1]),
            outside,
        ]
        return max(passed, key=lambda state: sign * state.flux)

    def emitted(self, inside: State, outside: State, side: int) -> tuple[State, ...]:
        """The states that a node sends into this stretch, which lies on its `side`, nearest first.

        They are those of the waves between `outside` and `inside` that move away from the node.
        """
        left, right = (outside, inside)[::side]
        chain = [left, *self.between(left, right), right][::side]
        for i, (near, far) in enumerate(pairwise(chain)):
            if side * self.speed(near, far) > 0 and abs(far.flux - near.flux) > self._tiny_flux:
                return tuple(chain[i:-1])
        return ()

    def carrying(self, inside: State, flux: float, side: int) -> State:
        """The state nearest `inside` whose waves move away and whose flux is, or is nearest, this.

        Godunov's flux rises with the state on its left and falls with that on its right, which
        says which way to look.
        """
        if abs(flux - inside.flux) <= self._tiny_flux:
            return inside
        sign = 1 if flux > inside.flux else -1
        upward = sign == side
        heights = self._fluxes if sign > 0 else self._falling
        best, best_height, wanted = inside, sign * inside.flux, sign * flux
        if upward:
            near = bisect_right(self._u, inside.u) - 1
            turns = self._turns[bisect_right(self._turns, near) :]
        else:
            near = bisect_left(self._u, inside.u)
            turns = self._turns[: bisect_left(self._turns, near)][::-1]
        for turn in turns:
            if heights[turn] > wanted + self._tiny_flux:  # It is passed on this monotone piece.
                if upward:
                    i = bisect_left(heights, wanted, near + 1, turn) - 1
                else:
                    i = (
                        bisect_right(
                            self._fluxes if sign < 0 else self._falling, -wanted, turn, near
                        )
                        - 1
                    )
                return self._along(i, (wanted - heights[i]) / (heights[i + 1] - heights[i]))
            if heights[turn] > best_height + self._tiny_flux:
                best, best_height = self._vertex(turn), heights[turn]
                if best_height >= wanted - self._tiny_flux:
                    break
            near = turn
        return best

    def _vertex(self, i: int) -> State:
        return State(self._u[i], self._fluxes[i], self._storages[i])

    def _along(self, i: int, part: float) -> State:
        u, fluxes, storages = self._u, self._fluxes, self._storages
        return State(
            u[i] + part * (u[i + 1] - u[i]),
            fluxes[i] + part * (fluxes[i + 1] - fluxes[i]),
            storages[i] + part * (storages[i + 1] - storages[i]),
        )
