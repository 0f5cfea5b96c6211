"""The states of a solution, in the order that will number its labels.

A label is the jump between two neighbours in this list, and one ramp of the network. A front is a
pair of states, and holds all the labels between them. The network needs each label's path to be
continuous, and one rule keeps that true when a wave is born: its state is put into the list, which
splits one label in two. Every earlier front that held the old label then holds both, with nothing
to update. When tracking has ended, a state that no front had beside it is dropped again. So a
shock is one label until it splits.
"""

from bisect import bisect_left
from collections.abc import Sequence
from itertools import chain

import numpy as np

from lrnr_export.arrays import Floats, Ints
from lrnr_export.tracking.riemann import RiemannSolver, State

SAME = 1e-12
"""Of its size: a quantity that differs by less has passed a node unchanged."""
_NONE = -1
"""No neighbour; or the number of a level that is not in the list."""
_NOTHING = np.empty((0, 5))
"""The inside of a front with no state in it: the four fields of a `State`, and a number."""


class StateList:
    """A linked list. A state is known by its number, which is its place in `states`.

    Each has the Riemann solver of its stretch, and a zone. The zone changes wherever something may
    enter or leave, or a flux that changes in time ends. A label always stays there, even between
    equal states.
    """

    def __init__(self, states: list[State], solvers: list[RiemannSolver], zones: list[int]) -> None:
        self.states, self.solvers, self._zones = states, solvers, zones
        numbers = list(range(len(states)))
        self._before, self._after = [_NONE, *numbers[:-1]], [*numbers[1:], _NONE]
        self._inside: dict[int, Floats] = {}
        """Under a front's left state, the states into which it could split: a table of them from
        left to right, with one more column for their numbers."""

    def fan(self, left: int, right: int) -> list[int]:
        """The states of the waves into which a jump opens, from `left` to `right`."""
        between = self.solvers[left].solve(self.states[left], self.states[right])
        return [left, *self._insert(left, between, like=left), right]

    def after_collision(self, left: int, middle: int, right: int) -> list[int]:
        """The same when the front from `left` to `middle` meets that from `middle` to `right`.

        They stick, unless the flux is non-convex and one partly cancels the other. The hull is
        then drawn through the states that they hold, so that a shock which has swallowed a fan
        can give its labels back, and K does not grow.
        """
        solver = self.solvers[left]
        if solver.convexity:
            return [left, right]
        first, between, last = self.states[left], self.states[middle], self.states[right]
        in_left, in_right = self._take(left, middle), self._take(middle, right)
        left_jump, right_jump = between.u - first.u, last.u - between.u
        if left_jump * right_jump >= 0:
            self._inside[left] = np.concatenate([in_left, [(*between, middle)], in_right])
            return [left, right]
        if abs(left_jump) > abs(right_jump):
            inside = in_left[: _count_short_of(last.u, in_left, left_jump)]
        else:
            inside = in_right[_count_short_of(first.u, in_right, right_jump) :]
        corners = solver.hull(first, inside, last)
        numbers, start = [left], 0
        for corner in corners:
            self._inside[numbers[-1]] = inside[start:corner]
            numbers.append(self._listed(inside[start : corner + 1], numbers[-1]))
            start = corner + 1
        self._inside[numbers[-1]] = inside[start:]
        return [*numbers, right]

    def around_node(
        self, left: int, leftward: Sequence[State], rightward: Sequence[State], right: int
    ) -> list[int]:
        """The same at a node that sends these states each way, the nearest to it first.

        Labels that have reached the node stay with it, unless a wave passes it unchanged: that
        wave then takes its own label along, and K does not grow.
        """
        after_left, before_right = left, self._before[right]
        if not leftward and rightward and _same(rightward[0].u, self.states[left].u):
            before_right = left
        if not rightward and leftward and _same(leftward[0].u, self.states[right].u):
            after_left = before_right
        to_right = self._insert(before_right, rightward, like=right) if rightward else ()
        to_left = self._insert(after_left, leftward[::-1], like=left) if leftward else ()
        return [left, *to_left, *to_right, right]

    def forget(self, left: int) -> None:
        """The front that has this state on its left has ended, and not by a collision."""
        self._inside.pop(left, None)

    def change_law(self, number: int, state: State, solver: RiemannSolver) -> None:
        """A state keeps its u and its storage, and takes the flux that this one has."""
        u, _, storage, _ = self.states[number]
        self.states[number], self.solvers[number] = (
            State(u, state.flux, storage, state.speed),
            solver,
        )
        self.forget(number)

    def in_order(self) -> tuple[Ints, Floats]:
        """The numbers from left to right, and for each a column of u, flux, storage and zone."""
        order, number = [], 0
        while number != _NONE:
            order.append(number)
            number = self._after[number]
        table = np.fromiter(chain.from_iterable(self.states), float).reshape(len(order), -1)
        table[:, -1] = np.fromiter(self._zones, int)  # In place of the speed.
        numbers = np.fromiter(order, int)
        return numbers, table.T.take(numbers, axis=1)

    def _take(self, left: int, right: int) -> Floats:
        """What lies inside a front that now ends. One that has met no other has only levels."""
        if left in self._inside:
            return self._inside.pop(left)
        solver = self.solvers[left]
        rows = solver.levels_between(self.states[left], self.states[right])
        if not rows:
            return _NOTHING
        levels = solver.levels[rows]
        return np.column_stack([levels, np.full(len(levels), _NONE)])

    def _listed(self, inside: Floats, left: int) -> int:
        """The number of the last of these states. A level is listed now, after all the others."""
        numbers = inside[inside[:, -1] != _NONE, -1]
        last_listed = int(numbers[-1]) if len(numbers) else left
        *state, number = inside[-1].tolist()
        if number != _NONE:
            return last_listed
        return self._insert(last_listed, [State(*state)], like=left)[0]

    def _insert(self, before: int, states: Sequence[State], like: int) -> range:
        """Put states in after the one numbered `before`, in the stretch of the one `like`."""
        first = number = len(self.states)
        after, solver, zone = self._after[before], self.solvers[like], self._zones[like]
        for state in states:
            self._after[before] = self._before[after] = number
            self._before.append(before)
            self._after.append(after)
            self.states.append(state)
            self.solvers.append(solver)
            self._zones.append(zone)
            before, number = number, number + 1
        return range(first, number)


def _count_short_of(u: float, inside: Floats, jump: float) -> int:
    """How many of the states inside a front with this jump come before u."""
    return bisect_left(inside[:, 0], u * jump, key=lambda state: state * jump)


def _same(a: float, b: float) -> bool:
    return abs(a - b) <= SAME * abs(a)
