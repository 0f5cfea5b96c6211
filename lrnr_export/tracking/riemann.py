"""What leaves a point where fronts meet: Rankine–Hugoniot speeds and the hull of the flux."""

from itertools import pairwise

import numpy as np

from lrnr_export.arrays import Floats
from lrnr_export.problem.flux import Flux


class RiemannSolver:
    """Solves between the states of a staircase, which it knows by their numbers."""

    def __init__(self, flux: Flux, states: Floats) -> None:
        self._states, self._fluxes = states, flux.value(states)
        self._u: list[float] = states.tolist()
        self._f: list[float] = self._fluxes.tolist()
        self._slope: list[float] = flux.slope(states).tolist()
        self._convex = flux.convexity != 0
        self._tiny = 1e-9 * (flux.high - flux.low)
        self._noise = 1e-13 * float(np.abs(self._fluxes).max())

    def jump(self, left: int, right: int) -> float:
        return self._u[right] - self._u[left]

    def speed(self, left: int, right: int) -> float:
        """The Rankine–Hugoniot speed, kept between the two wave speeds where it must lie there.

        That bound is what holds the speed of an almost empty jump, whose quotient is noise.
        """
        jump = self._u[right] - self._u[left]
        slow, fast = self._slope[left], self._slope[right]
        if not jump:
            return slow
        speed = (self._f[right] - self._f[left]) / jump
        if self._convex or abs(jump) < self._tiny:
            if slow > fast:
                slow, fast = fast, slow
            return slow if speed < slow else fast if speed > fast else speed
        return speed

    def outgoing(self, left: int, middle: int, right: int) -> list[tuple[int, int]]:
        """The fronts that leave when (left, middle) meets (middle, right).

        They stick, unless the flux is non-convex and one partly cancels the other.
        """
        if self._convex or self.jump(left, middle) * self.jump(middle, right) >= 0:
            return [(left, right)]
        return list(pairwise(self._hull(left, right)))

    def _hull(self, left: int, right: int) -> list[int]:
        """The states where the walk from left to right first reaches each vertex of the hull."""
        sign = 1.0 if self.jump(left, right) > 0 else -1.0
        # Mirrored so that the walk rises, which makes the hull the lower convex one.
        u = sign * (self._states[left : right + 1] - self._u[left])
        if u[-1] <= 2 * self._tiny:
            return [left, right]
        records = 1 + np.flatnonzero(u[1:] > np.maximum.accumulate(u[:-1]))
        records = records[(u[records] > self._tiny) & (u[records] < u[-1] - self._tiny)]
        chord = u[records] * (self._f[right] - self._f[left]) / self.jump(left, right)
        below = sign * (self._fluxes[left + records] - self._f[left]) < chord - self._noise
        hull = [left]
        for state in [*(left + records[below]).tolist(), right]:
            while len(hull) > 1 and self.speed(hull[-2], hull[-1]) >= self.speed(hull[-1], state):
                hull.pop()
            hull.append(state)
        return hull
