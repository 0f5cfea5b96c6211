"""The states of a driven problem, in the order that will number their labels.

A new state is a new label, which has ridden with its neighbour until now. So the states are a
linked list, and a front is a pair of them. To put a state in splits one label in two, and every
earlier front that carried the old label carries both, with nothing to update.
"""

from collections.abc import Sequence
from itertools import chain, pairwise

import numpy as np

from lrnr_export.arrays import Floats, Ints, Mask
from lrnr_export.tracking.waves import State, Waves

_SAME = 1e-12
"""Of its size: a quantity that differs by less has passed a gate unchanged."""


class GrowingStates:
    """The tracker's Riemann solver where waves are born. It knows states by their numbers."""

    def __init__(self, states: list[State], laws: list[Waves], zones: list[int]) -> None:
        """A label always stays between two `zones`, where something may enter or leave."""
        self.states, self._laws, self._zones = states, laws, zones
        self._after = [*range(1, len(states)), -1]
        self._before = list(range(-1, len(states) - 1))

    def jump(self, left: int, right: int) -> float:
        return self.states[right].u - self.states[left].u

    def speed(self, left: int, right: int) -> float:
        return self._laws[left].speed(self.states[left], self.states[right])

    def outgoing(self, left: int, middle: int, right: int) -> list[tuple[int, int]]:
        new = self._laws[left].between(self.states[left], self.states[right])
        if not new:
            return [(left, right)]
        return list(pairwise([left, *self._insert(left, new, left), right]))

    def around_node(
        self, left: int, leftward: Sequence[State], rightward: Sequence[State], right: int
    ) -> list[tuple[int, int]]:
        """The fronts at a node that sends these states each way, nearest first.

        Labels that have reached the node stay with it, unless a wave passes it unchanged: that
        wave then takes its own label along, and K does not grow.
        """
        after_left, before_right = left, self._before[right]
        if not leftward and rightward and _same(rightward[0].u, self.states[left].u):
            before_right = left
        if not rightward and leftward and _same(leftward[0].u, self.states[right].u):
            after_left = before_right
        to_right = self._insert(before_right, rightward, right) if rightward else ()
        to_left = self._insert(after_left, leftward[::-1], left) if leftward else ()
        return list(pairwise([left, *to_left, *to_right, right]))

    def _insert(self, before: int, states: Sequence[State], like: int) -> range:
        first, after = len(self.states), self._after[before]
        for state in states:
            self._after[before] = self._before[after] = len(self.states)
            self._before.append(before)
            self._after.append(after)
            before = len(self.states)
            self.states.append(state)
            self._laws.append(self._laws[like])
            self._zones.append(self._zones[like])
        return range(first, len(self.states))

    def numbered(self, used: Mask) -> tuple[Floats, Ints]:
        """The states that count, in order, as rows u, flux and storage; and each state's column.

        Those that no lasting front has beside it do not count, and equal neighbours are one.
        """
        order, state = [], 0
        while state != -1:
            order.append(state)
            state = self._after[state]
        kept = np.array(order)[used[order]]
        table = np.fromiter(chain.from_iterable(self.states), float).reshape(-1, 3)[kept]
        differs = np.any(np.abs(np.diff(table, axis=0)) > _SAME * np.abs(table).max(axis=0), axis=1)
        differs |= np.diff(np.array(self._zones)[kept]) != 0
        differs[0] |= not differs.any()  # One label always stays, even for a constant.
        numbers = np.zeros(len(self.states), dtype=np.int64)
        numbers[kept[1:]] = np.cumsum(differs)
        return table[np.append(True, differs)].T, numbers


def _same(a: float, b: float) -> bool:
    return abs(a - b) <= _SAME * abs(a)
