"""The Riemann solver: the waves into which a jump between two states opens.

It is Dafermos's, for a flux that is straight between given states (Polygonal approximations of
solutions of the initial value problem for a conservation law, 1972). Draw the flux against the
storage. A jump upwards follows the lower convex hull of the states between its two sides, and a
jump downwards the upper concave one. Each edge of that hull is one front, and its slope is the
front's Rankine–Hugoniot speed. So a shock is one edge, and a fan is many short ones.

For the flux u³, the jump from −1 to 1 is a shock to ½, and from there a fan:

>>> from lrnr_export.laws.law import WrittenLaw
>>> law = WrittenLaw("u^3", "u", None, ()).on(-1, 1)
>>> solver = RiemannSolver(law, np.array([-1.0, 1.0]), levels=np.arange(-3, 4) / 4)
>>> left, right = solver.given_states(0, 2)
>>> between = solver.solve(left, right)
>>> [state.u for state in between], solver.speed(left, between[0])
([0.5, 0.75], 0.75)
"""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from copy import copy
from typing import Any, NamedTuple, Self

import numpy as np

from lrnr_export.arrays import Floats
from lrnr_export.laws.law import Law

NO_LEVELS = np.empty(0)

_ROUNDING = 1e-13
"""Of the greatest flux or storage: a smaller difference is none."""
_MARGIN = 0.4817
"""Of the gap between levels: one this near to a side of a jump would only cut off a sliver, and
is passed over. It is not a half, where round numbers tie."""
_PINNED_MARGIN = 1e-10
"""The same for a pinned level, of the range of states."""


class State(NamedTuple):
    u: float
    flux: float
    storage: float
    speed: float
    """Of its characteristics: d(flux)/d(storage)."""


_FLUX, _STORAGE = 1, 2
"""Their places in a `State`."""


def _states_in(table: Floats) -> list[State]:
    return list(map(State, *table.T.tolist()))


class RiemannSolver:
    """For one law.

    Args:
        law: the flux and the storage.
        given: the u of the initial states, which set the scale of its roundings too.
        levels: the u at which fans are cut.
        pinned: more levels, which are never passed over: kinks and sonic states.
    """

    def __init__(
        self, law: Law, given: Floats, levels: Floats = NO_LEVELS, pinned: Floats = NO_LEVELS
    ) -> None:
        self.law, self.convexity = law, law.convexity
        """1 if convex, −1 if concave, and 0 if neither."""
        levels = np.union1d(levels, pinned)
        self.u = np.clip(np.append(levels, given), law.low, law.high)
        """Of the levels, and then of the given states."""
        self._level_u = levels.tolist()
        self._tabulate(np.stack([self.u, *law.at(self.u), law.characteristic_speeds(self.u)]))
        gaps = np.diff(levels, prepend=-np.inf, append=np.inf)
        margins = _MARGIN * np.minimum(gaps[1:], gaps[:-1])
        margins[np.searchsorted(levels, pinned)] = _PINNED_MARGIN * (law.high - law.low)
        self._margins = margins.tolist()

    def with_rate(self, law: Law, rate: float) -> Self:
        """The solver of `law`, whose flux is `rate` times this one's. It has the same levels."""
        scaled = copy(self)
        scaled.law, scaled.convexity = law, law.convexity
        scaled._tabulate(self._table * [[1], [rate], [1], [rate]])
        return scaled

    def _tabulate(self, table: Floats) -> None:
        """`table` has a row for each field of a `State`, and a column for each of `u`."""
        self._table, levels = table, len(self._level_u)
        self.levels, self._given = table[:, :levels].T, table[:, levels:].T
        """Each is a table, with the fields of a `State` in each row."""
        self._level_states: list[State] = []
        """The levels as states. They are listed when a fan first needs them."""
        _, self._tiny_flux, self._tiny_storage, _ = (_ROUNDING * np.abs(table).max(axis=1)).tolist()

    def given_states(self, first: int, stop: int) -> list[State]:
        return _states_in(self._given[first:stop])

    def speed(self, left: State, right: State) -> float:
        """The Rankine–Hugoniot speed.

        Across almost no jump that quotient is noise. So the mean speed of the two sides'
        characteristics is taken, wherever it meets the condition to rounding.
        """
        jump, change = right.storage - left.storage, right.flux - left.flux
        mean = (left.speed + right.speed) / 2
        if abs(change - mean * jump) <= self._tiny_flux or abs(jump) <= self._tiny_storage:
            return mean
        return change / jump

    def solve(self, left: State, right: State) -> list[State]:
        """The states between the fronts, from left to right. A single front has none."""
        is_shock = self.convexity * (right.u - left.u) < 0
        if is_shock or not (rows := self.levels_between(left, right)):
            return []
        self._level_states = self._level_states or _states_in(self.levels)
        states = self._level_states[rows]
        return [states[i] for i in self.hull(left, self.levels[rows], right)]

    def levels_between(self, left: State, right: State) -> slice | None:
        """Their rows of `levels`, from left to right, if there are any."""
        low, high = (left.u, right.u) if left.u < right.u else (right.u, left.u)
        first, stop = bisect_right(self._level_u, low), bisect_left(self._level_u, high)
        if first < stop and self._level_u[first] - low < self._margins[first]:
            first += 1
        if first < stop and high - self._level_u[stop - 1] < self._margins[stop - 1]:
            stop -= 1
        if first >= stop:
            return None
        if left.u < right.u:
            return slice(first, stop)
        return slice(stop - 1, first - 1 if first else None, -1)

    def hull(self, left: State, between: Floats, right: State) -> list[int]:
        """Which rows of a table of states, in order from left to right, are corners of the hull.

        This is Andrew's monotone chain, over those that lie beyond the chord of the whole jump.
        """
        (rows,) = self._opens(left, between.T, right).nonzero()
        if not len(rows):
            return []
        corners: list[int] = []
        chain: list[Sequence[float]] = [left]
        for row, state in [*zip(rows.tolist(), between[rows].tolist(), strict=True), (-1, right)]:
            while corners and not self._opens(chain[-2], chain[-1], state):
                del corners[-1], chain[-1]
            corners.append(row)
            chain.append(state)
        return corners[:-1]

    def _opens(self, left: Sequence[float], middle: Any, right: Sequence[float]) -> Any:
        """Whether the fronts on the two sides of `middle` move apart, by more than rounding.

        Each is a `State` or a row of a table of them. `middle` may be the columns of one. The test
        is a cross product, so it turns with the direction of the jump, and serves both hulls.
        """
        change, jump = right[_FLUX] - left[_FLUX], right[_STORAGE] - left[_STORAGE]
        turn = change * (middle[_STORAGE] - left[_STORAGE]) - jump * (middle[_FLUX] - left[_FLUX])
        return turn > self._tiny_flux * abs(jump)
