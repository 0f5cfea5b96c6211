"""Front tracking: move every jump at its own speed, and solve a Riemann problem where two meet.

See Holden and Risebro, Front Tracking for Hyperbolic Conservation Laws, chapter 2. The fronts are
a linked list and the coming events a heap, so K fronts take K log K. A node is a front that stands
still. No front is ever changed: an event ends some, and starts others.
"""

from array import array
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from heapq import heappop, heappush
from itertools import accumulate, chain, pairwise
from math import inf

from lrnr_export import progress
from lrnr_export.arrays import Floats
from lrnr_export.tracking.boundary import BoundarySolver
from lrnr_export.tracking.labels import StateList
from lrnr_export.tracking.nodes import InnerSolver, NodeSolver
from lrnr_export.tracking.riemann import RiemannSolver

_NONE = -1
_WATCHED_EVERY = 1024


class Tracker:
    """Front f lies between the states start[f] and stop[f], at intercept[f] + speed[f]·t.

    At first, front p is the jump from state p to p + 1, at x[p]; and some of those are `nodes`.
    On a ring of K jumps the states are listed for two laps, so past K is the next lap.
    """

    def __init__(
        self,
        states: StateList,
        x: Floats,
        nodes: Mapping[int, NodeSolver],
        period: float,
        final_time: float,
    ) -> None:
        self.states, self.period, self.final_time = states, period, final_time
        self.nodes = dict(nodes)
        size = self.size = len(x)
        numbers = list(range(size + 1))  # Shared by four lists, since each int takes memory.
        self.start, self.stop = numbers[:-1], numbers[1:]
        self.birth, self.death = [0.0] * size, [inf] * size
        self.intercept: list[float] = x.tolist()
        listed = states.states
        self.speed = list(map(RiemannSolver.speed, states.solvers, listed, listed[1 : size + 1]))
        for front in nodes:
            self.speed[front] = 0.0
        self.before = [size - 1 if period else _NONE, *numbers[:-2]]
        self.after = [*numbers[1:-1], 0 if period else _NONE]
        self.events: list[tuple[float, int, int]] = []
        """The time, and the two fronts that meet; or a front that acts alone, and `_NONE`."""
        self.fluxes_beside = array("d")
        """If the laws change: the flux on the left and on the right of each front in turn."""

    def run(
        self,
        unsolved: Iterable[int],
        watch: Callable[[int, float], float],
        changes: Iterable[tuple[float, Callable[[], Sequence[BoundarySolver]]]] = (),
    ) -> None:
        """Track up to the final time. The `unsolved` fronts first solve their Riemann problems.

        `watch` is told how many fronts have been made by what time, and gives the fraction done.
        At the time of each of the `changes`, its function gives the new law of each stretch.
        """
        self.events += [(0.0, front, _NONE) for front in sorted(unsolved)]
        for front, following in enumerate(self.after):
            if following != _NONE and self.speed[front] > self.speed[following]:
                self._schedule(front, following, 0.0)
        with progress.task("Tracking fronts") as report:

            def look(time: float) -> None:
                report(max(time / self.final_time, watch(len(self.death) - self.size, time)))

            for time, new_laws in changes:
                self._advance(time, look)
                self._change_laws(time, new_laws())
                look(time)
            self._advance(inf, look)
        if self.fluxes_beside:
            self._note_fluxes()

    def _advance(self, until: float, look: Callable[[float], None]) -> None:
        death, events, nodes = self.death, self.events, self.nodes
        due = len(death) + _WATCHED_EVERY
        while events and events[0][0] < until:
            time, left, right = heappop(events)
            if death[left] < inf or (right != _NONE and death[right] < inf):
                continue  # An earlier event has ended one of them.
            if left in nodes or right in nodes:
                self._at_node(time, left, left if right == _NONE else right)
            elif right == _NONE:
                self._open(time, left)
            else:
                self._collide(time, left, right)
            if len(death) > due:
                due = len(death) + _WATCHED_EVERY
                look(time)

    def _change_laws(self, time: float, laws: Sequence[BoundarySolver]) -> None:
        """Every state stays, and every front solves its Riemann problem again.

        So no front outlives its epoch, and each has the same two fluxes beside it all its life.
        """
        self._note_fluxes()
        fronts, states = list(self._alive()), self.states
        stretches = accumulate((self._is_inner_node(front) for front in fronts), initial=0)
        beside = [self.start[fronts[0]], *(self.stop[front] for front in fronts)]
        for number, stretch in zip(beside, stretches, strict=True):
            law = laws[stretch]
            states.change_law(number, law.state(states.states[number].u), law.riemann)
        self.events.clear()
        for front in fronts:
            if front in self.nodes:
                self._at_node(time, front, front)
            else:
                self._open(time, front)

    def _is_inner_node(self, front: int) -> bool:
        return isinstance(self.nodes.get(front), InnerSolver)

    def _alive(self) -> Iterator[int]:
        """From left to right. The newest front is always one of them."""
        front = len(self.start) - 1
        while self.before[front] != _NONE:
            front = self.before[front]
        while front != _NONE:
            yield front
            front = self.after[front]

    def _note_fluxes(self) -> None:
        listed, noted = self.states.states, len(self.fluxes_beside) // 2
        sides = chain.from_iterable(zip(self.start[noted:], self.stop[noted:], strict=True))
        self.fluxes_beside.extend([listed[number].flux for number in sides])

    def _schedule(self, left: int, right: int, now: float) -> None:
        """The collision of two neighbours, of which the left is no slower."""
        closing = self.speed[left] - self.speed[right]
        lap = self.period if self.stop[left] >= self.size else 0.0
        gap = self.intercept[right] + lap - self.intercept[left]
        if closing and gap <= closing * self.final_time:
            time = gap / closing
            time = now if time < now else self.final_time if time > self.final_time else time
            heappush(self.events, (time, left, right))
        elif not closing and now and gap < 1e-13 * self.period and left != right:
            # Rounding can leave the last wave on a ring as two fronts in one place, which
            # would go round unseen for ever.
            heappush(self.events, (now, left, right))

    def _open(self, time: float, front: int) -> None:
        place = self.intercept[front] + self.speed[front] * time
        fan = self.states.fan(self.start[front], self.stop[front])
        self._replace(time, front, front, place, fan)

    def _collide(self, time: float, left: int, right: int) -> None:
        listed, start, middle = self.states.states, self.start[left], self.start[right]
        lap = self.stop[left] - middle  # K if the right one is in the next lap, and otherwise 0.
        stop, u = self.stop[right] + lap, listed[middle].u
        # The two agree on the place to rounding; the larger jump is the one that must not move.
        if abs(u - listed[start].u) >= abs(listed[stop].u - u):
            place = self.intercept[left] + self.speed[left] * time
        else:
            place = self.intercept[right] + self.speed[right] * time + (self.period if lap else 0.0)
        states = self.states.after_collision(start, middle, stop)
        if self.period:  # Those in between are numbered as in the first lap.
            states[1:-1] = [state + self.size * (state <= start) for state in states[1:-1]]
        self._replace(time, left, right, place, states)

    def _at_node(self, time: float, left: int, right: int) -> None:
        front = left if left in self.nodes else right
        node, start, stop = self.nodes.pop(front), self.start[left], self.stop[right]
        self.states.forget(self.start[right if front == left else left])
        leftward, rightward = node.solve(time, self.states.states[start], self.states.states[stop])
        states = self.states.around_node(start, leftward, rightward, stop)
        successor = len(self.start) + len(leftward)
        self.nodes[successor] = node
        self._replace(time, left, right, self.intercept[front], states)
        if node.next_change < self.final_time:
            heappush(self.events, (node.next_change, successor, _NONE))

    def _replace(self, time: float, left: int, right: int, place: float, states: list[int]) -> None:
        """End the fronts `left` and `right`, and start one between each two of these states."""
        listed, solvers, speeds = self.states.states, self.states.solvers, self.speed
        self.death[left] = self.death[right] = time
        previous, following = self.before[left], self.after[right]
        if following == left:  # These two were all that remained of a periodic problem.
            previous, following = _NONE, len(speeds)
        for start, stop in pairwise(states):
            front, x, speed = len(speeds), place, 0.0
            if front not in self.nodes:
                speed = solvers[start].speed(listed[start], listed[stop])
            if self.period and start >= self.size:
                start, stop, x = start - self.size, stop - self.size, place - self.period
            self.start.append(start)
            self.stop.append(stop)
            self.birth.append(time)
            self.death.append(inf)
            self.intercept.append(x - speed * time)
            speeds.append(speed)
            self.before.append(previous)
            self.after.append(following)
            if previous != _NONE:
                self.after[previous] = front
                if speeds[previous] >= speed:
                    self._schedule(previous, front, time)
            previous = front
        if following != _NONE:
            self.before[following] = previous
            if speeds[previous] >= speeds[following]:
                self._schedule(previous, following, time)
