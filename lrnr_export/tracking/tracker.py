"""Front tracking: a heap of events over a linked list of fronts, in K log K."""

import heapq
import math
from collections.abc import Callable
from typing import Protocol

import numpy as np

from lrnr_export import progress
from lrnr_export.arrays import Floats, Ints, Mask
from lrnr_export.errors import LimitError
from lrnr_export.problem.problem import Problem, flux_of
from lrnr_export.tracking.cells import Cells
from lrnr_export.tracking.fronts import Fronts, to_24_bits
from lrnr_export.tracking.labels import GrowingStates
from lrnr_export.tracking.nodes import Node
from lrnr_export.tracking.riemann import RiemannSolver

_NONE = -1
_FRONTS_PER_LABEL = 100  # Sticking fronts need 2. This only ends a runaway.
_WATCHED_EVERY = 1024


def track(problem: Problem, cells: Cells) -> tuple[Fronts, int]:
    """Follow the jumps between the cells up to the final time.

    Also returns the edge that became label 0. It is edge 0, unless the problem is periodic:
    then labels start at a gap that stays open, so that no run of labels wraps around.
    """
    origin = origin_of(problem)
    period = problem.length if problem.periodic else 0.0
    states = np.append(cells.mean, cells.mean[1:]) if period else cells.mean
    solver = RiemannSolver(flux_of(problem), states)
    tracker = Tracker(solver, cells.edges - origin, period, problem.final_time)

    def watch(fronts: int, time: float) -> float:
        if fronts > _FRONTS_PER_LABEL * (len(cells.edges) + 100):
            raise LimitError(
                f"Fronts keep splitting at t = {time:g}. Smooth the flux, or build to an earlier "
                "final_time."
            )
        return fronts / len(cells.edges) - 1

    tracker.run(watch)
    return tracker.fronts(states, origin)


def origin_of(problem: Problem) -> float:
    """The middle of the domain, to a number that float32 holds exactly."""
    middle = sum(problem.domain) / 2
    rounded = to_24_bits(middle)
    return rounded if abs(rounded - middle) < problem.length else middle


class Solver(Protocol):
    """The Riemann problems between states, which it knows by their numbers."""

    def jump(self, left: int, right: int) -> float: ...
    def speed(self, left: int, right: int) -> float: ...
    def outgoing(self, left: int, middle: int, right: int) -> list[tuple[int, int]]: ...


class Tracker:
    """A front lies between the states `start` and `stop`. On a ring, past K is the next lap."""

    def __init__(self, solver: Solver, x: Floats, period: float, final_time: float) -> None:
        self.solver, self.period, self.final_time = solver, period, final_time
        size = self.size = len(x)
        self.start, self.stop = list(range(size)), list(range(1, size + 1))
        self.birth, self.death = [0.0] * size, [math.inf] * size
        self.intercept: list[float] = x.tolist()
        self.speed = [solver.speed(p, p + 1) for p in range(size)]
        self.before = [size - 1 if period else _NONE, *range(size - 1)]
        self.after = [*range(1, size), 0 if period else _NONE]
        self.events: list[tuple[float, int, int]] = []
        self.nodes: dict[int, Node] = {}

    def add_nodes(self, states: GrowingStates, nodes: dict[int, Node], origin: float) -> None:
        """Make nodes of these fronts, before the run. Each solves its Riemann problem at t = 0."""
        self.states, self.nodes = states, dict(nodes)
        for front, node in nodes.items():
            self.speed[front], self.intercept[front] = 0.0, node.at - origin
            self.events.append((0.0, front, _NONE))

    def run(self, watch: Callable[[int, float], float]) -> None:
        """`watch` is told of the fronts made and the time, and gives the fraction done."""
        death, events, nodes = self.death, self.events, self.nodes
        heapq.heapify(events)
        for front in range(self.size):
            self._link(front, self.after[front], 0.0)
        due = self.size + _WATCHED_EVERY
        with progress.task("Tracking fronts") as report:
            while events:
                time, left, right = heapq.heappop(events)
                if right == _NONE:  # A node's own history steps.
                    right = left
                if death[left] == death[right] == math.inf:
                    if left in nodes or right in nodes:
                        self._at_node(time, left, right)
                    else:
                        self._collide(time, left, right)
                    if len(death) > due:
                        due = len(death) + _WATCHED_EVERY
                        report(max(time / self.final_time, watch(len(death), time)))

    def _link(self, left: int, right: int, now: float) -> None:
        """Make two fronts neighbours, and schedule their collision if they are closing."""
        if left != _NONE:
            self.after[left] = right
        if right != _NONE:
            self.before[right] = left
        if left == _NONE or right == _NONE:
            return
        closing = self.speed[left] - self.speed[right]
        if closing < 0:
            return
        lap = self.period if self.stop[left] >= self.size else 0.0
        gap = self.intercept[right] + lap - self.intercept[left]
        if closing > 0:
            if gap <= closing * self.final_time:
                time = min(max(gap / closing, now), self.final_time)
                heapq.heappush(self.events, (time, left, right))
        elif now and gap < 1e-13 * self.period and left != right:
            # Rounding can leave the last wave on a ring as two fronts in one place, which
            # would go round unseen for ever.
            heapq.heappush(self.events, (now, left, right))

    def _collide(self, time: float, left: int, right: int) -> None:
        solver, size = self.solver, self.size
        start, middle = self.start[left], self.stop[left]
        stop = middle + self.stop[right] - self.start[right]
        # The two agree on the place to rounding; the larger jump is the one that must not move.
        if abs(solver.jump(start, middle)) >= abs(solver.jump(middle, stop)):
            place = self.intercept[left] + self.speed[left] * time
        else:
            place = self.intercept[right] + self.speed[right] * time
            place += self.period if middle >= size else 0.0
        self._replace(time, left, right, place, solver.outgoing(start, middle, stop))

    def _at_node(self, time: float, left: int, right: int) -> None:
        front = left if left in self.nodes else right
        node, start, stop = self.nodes.pop(front), self.start[left], self.stop[right]
        leftward, rightward = node.solve(time, self.states.states[start], self.states.states[stop])
        pairs = self.states.around_node(start, leftward, rightward, stop)
        successor = len(self.start) + len(leftward)
        self.nodes[successor] = node
        self._replace(time, left, right, self.intercept[front], pairs, still=successor)
        if node.next_change < self.final_time:
            heapq.heappush(self.events, (node.next_change, successor, _NONE))

    def _replace(
        self,
        time: float,
        left: int,
        right: int,
        place: float,
        pairs: list[tuple[int, int]],
        still: int = _NONE,
    ) -> None:
        """End the fronts from `left` to `right`, and start one between each pair of states."""
        self.death[left] = self.death[right] = time
        previous, following = self.before[left], self.after[right]
        if following == left:  # These two were all that remained of a periodic problem.
            previous, following = _NONE, len(self.start)
        for low, high in pairs:
            front = len(self.start)
            speed = 0.0 if front == still else self.solver.speed(low, high)
            if self.period and low >= self.size:
                low, high, offset = low - self.size, high - self.size, self.period
            else:
                offset = 0.0
            self.start.append(low)
            self.stop.append(high)
            self.birth.append(time)
            self.death.append(math.inf)
            self.intercept.append(place - offset - speed * time)
            self.speed.append(speed)
            self.before.append(_NONE)
            self.after.append(_NONE)
            self._link(previous, front, time)
            previous = front
        self._link(previous, following, time)

    def used(self, count: int) -> Mask:
        """Which of the states lie beside a front that lived for some time."""
        lived = np.less(self.birth, self.death)
        return np.bincount(np.array([self.start, self.stop])[:, lived].ravel(), minlength=count) > 0

    def renumber(self, numbers: Ints) -> None:
        """Give the states their final numbers, after a run in which states were added."""
        self.start, self.stop = numbers[self.start].tolist(), numbers[self.stop].tolist()
        self.size = int(numbers.max())

    def fronts(self, states: Floats, origin: float) -> tuple[Fronts, int]:
        """Those that lived for some time, with any run that wraps around cut in two."""
        size = self.size
        start, stop = np.array(self.start), np.array(self.stop)
        birth, death = np.array(self.birth), np.array(self.death)
        intercept, speed = np.array(self.intercept), np.array(self.speed)
        rotation, drift = 0, 0.0
        if self.period:
            survivors = np.flatnonzero(np.isinf(death))
            leader = survivors[np.argmin(start[survivors])]
            rotation = int(start[leader])
            drift = speed[leader] + (intercept[leader] - intercept[rotation]) / self.final_time
            lap = start < rotation
            start, stop = start - rotation + lap * size, stop - rotation + lap * size
            intercept = intercept + lap * self.period

        lived = np.flatnonzero((birth < death) & (start < stop))
        wraps = lived[stop[lived] > size]
        source = np.append(lived, wraps)
        first = np.append(start[lived], np.zeros_like(wraps))
        last = np.append(np.minimum(stop[lived], size), stop[wraps] - size) - 1
        intercept = np.append(intercept[lived], intercept[wraps] - self.period)
        order = np.lexsort((birth[source], first))
        source = source[order]
        fronts = Fronts(
            states[rotation : rotation + size + 1],
            first[order],
            last[order],
            birth[source],
            death[source],
            intercept[order],
            speed[source],
            origin,
            0.0,
        )
        return fronts.drifting(drift), rotation
