"""Front tracking between nodes: a driven problem at one resolution, and its accounts."""

import math
from bisect import bisect_right
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from lrnr_export import limits
from lrnr_export.arrays import Floats
from lrnr_export.errors import InputError, LimitError
from lrnr_export.problem.course import Course
from lrnr_export.problem.polyline import Polyline
from lrnr_export.problem.problem import Problem, course_of, profile_of
from lrnr_export.tracking.balance import Balance, Tally
from lrnr_export.tracking.fronts import Fronts
from lrnr_export.tracking.labels import GrowingStates
from lrnr_export.tracking.nodes import EndNode, JunctionNode, Node
from lrnr_export.tracking.stepping import (
    Resolution,
    Timetable,
    end_timetable,
    is_stepped,
    junction_timetable,
    stepped_states,
)
from lrnr_export.tracking.tracker import Tracker, origin_of
from lrnr_export.tracking.waves import State, Waves

_SAMPLE_OF_STEPS, _SAMPLE_OF_FRONTS = 100, 50_000
"""After so many steps of its histories and so many fronts, a run's pace foretells its end."""
_HOPELESS = 1.5
_PAST = 0.01
"""Of the states up to a maximum. Rounding tells a flat one's place no better."""
_MOST_CORNERS = 256
"""Every fan has a front for each. A longer table is tracked in steps, as a curve is."""


@dataclass(frozen=True, eq=False)
class DrivenFronts(Fronts):
    steps: int
    """Its resolution: the steps in the range of states."""
    balance: Balance
    fluxes: Floats
    """Of each state, under the law of its own section."""
    storages: Floats
    queues: Mapping[float, Polyline] = field(default_factory=dict)
    """What waits at each node against time, by the node's place. A model file does not keep it."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.states.shape == self.fluxes.shape == self.storages.shape:
            raise InputError("its states are inconsistent")


class TooLong(Exception):
    """A run that is within the limits, and longer than its caller would wait for."""


def doubts_of_states(problem: Problem, fronts: DrivenFronts) -> Iterator[str]:
    """Where the solution passes a state at which its law may have ended."""
    course = course_of(problem)
    for (start, end, law), last in zip(course.stretches, course.sure_up_to, strict=True):
        if last == math.inf:
            continue
        low, high = start - fronts.origin, end - fronts.origin
        since, until = fronts.while_between(low, high, problem.final_time)
        inside = (until > since) & (fronts.speed != 0)
        beside = fronts.states[np.append(fronts.first[inside], fronts.last[inside] + 1)]
        if beside.max(initial=last) > last + _PAST * (last - law.low):
            yield (
                f"The solution reaches u = {beside.max():.4g}, past the flux's maximum at "
                f"{last:g}. That is a queue; but if this is a fractional flow, it ends there, and "
                "the answer is wrong. To say which states the law has, give range = [low, high]."
            )
            return


def tracks_exactly(problem: Problem) -> bool:
    """Whether every law is straight between a few kinks and all data is in steps."""
    course = course_of(problem)
    data = [profile_of(problem), *(curve for end in course.ends for curve in (end.state, end.flow))]
    data += [curve for j in course.junctions for curve in (j.capacity, j.inflow, j.share)]
    laws = [stretch.law for stretch in course.stretches]
    few_pieces = all(law.polygonal and len(law.corners) <= _MOST_CORNERS for law in laws)
    return few_pieces and all(map(is_stepped, data))


def track_driven(
    problem: Problem, resolution: Resolution, levels: Floats, patience: float = math.inf
) -> DrivenFronts:
    """`levels` are the states at which fans are cut. Past `patience` fronts it is `TooLong`."""
    course, origin = course_of(problem), origin_of(problem)
    profile = profile_of(problem)
    plateaus = profile.u[1:][(np.diff(profile.u) == 0) & (np.diff(profile.x) > 0)][:_MOST_CORNERS]
    by_law = {
        law: Waves(law, levels, resolution.step, plateaus)
        for law in {stretch.law for stretch in course.stretches}
    }
    laws = [by_law[stretch.law] for stretch in course.stretches]
    nodes, timetables = _nodes(course, laws, resolution)
    start = _start(problem, laws, nodes, resolution)
    sources = course.sources
    crossed = [p in start.nodes and start.nodes[p].at in sources for p in range(len(start.places))]
    solver = GrowingStates(start.states, start.laws, np.cumsum([0, *crossed]).tolist())
    watch = _watch(timetables, patience)
    tracker = Tracker(solver, np.array(start.places) - origin, 0.0, problem.final_time)
    tracker.add_nodes(solver, start.nodes, origin)
    tracker.run(watch)
    (u, fluxes, storages), numbers = solver.numbered(tracker.used(len(solver.states)))
    tracker.renumber(numbers)
    fronts, _ = tracker.fronts(u, origin)
    balance = _balance(problem, fronts, nodes, fluxes, storages)
    return DrivenFronts(
        **vars(fronts),
        steps=resolution.steps,
        balance=balance,
        fluxes=fluxes,
        storages=storages,
        queues={node.at: node.queue() for node in nodes if node},
    )


def _nodes(
    course: Course, laws: list[Waves], resolution: Resolution
) -> tuple[list[Node | None], list[Timetable]]:
    """The node before each stretch and after the last, with None for an open end."""
    stretches, timetables = course.stretches, []
    nodes: list[Node | None] = [None] * (len(stretches) + 1)
    for end, side in ((course.left, 0), (course.right, -1)):
        if end:
            timetables.append(end_timetable(end, stretches[side].law, resolution))
            nodes[side] = EndNode(end, timetables[-1], laws[side], course)
    for i, junction in enumerate(course.junctions):
        beside = stretches[i].law, stretches[i + 1].law
        timetables.append(junction_timetable(junction, *beside, course.direction, resolution))
        nodes[i + 1] = JunctionNode(junction, timetables[-1], laws[i], laws[i + 1], course)
    return nodes, timetables


class _Start(NamedTuple):
    """The states at t = 0 with the law of each, the places between them, and the nodes by label."""

    states: list[State]
    laws: list[Waves]
    places: list[float]
    nodes: dict[int, Node]


def _start(
    problem: Problem, laws: list[Waves], nodes: list[Node | None], resolution: Resolution
) -> _Start:
    # One staircase for the whole domain, so that a node which does nothing changes nothing.
    profile, start = profile_of(problem), _Start([], [], [], {})
    stairs = stepped_states(profile, resolution, "initial profile")
    stretches = course_of(problem).stretches
    for i, ((low, high, _), law) in enumerate(zip(stretches, laws, strict=True)):
        edges = [low, *stairs.starts[(stairs.starts > low) & (stairs.starts < high)].tolist()]
        cells = (
            list(zip(edges, stairs(np.array(edges)).tolist(), strict=True)) if low < high else []
        )
        if nodes[i] is None:
            cells.insert(0, (low, float(profile.u[0])))
        if nodes[i + 1] is None:
            cells.append((high, float(profile.u[-1])))
        for nth, (place, u) in enumerate(cells):
            state, node = law.state(u), nodes[i]
            if not start.states:
                start.states.append(state)
                start.laws.append(law)
            if not nth and node:
                start.nodes[len(start.places)] = node
                _extend(start, [state], law, node.at)
            elif nth and (state != start.states[-1] or not start.places):
                _extend(start, [*law.between(start.states[-1], state), state], law, place)
    if last := nodes[-1]:
        start.nodes[len(start.places)] = last
        _extend(start, start.states[-1:], laws[-1], last.at)
    return start


def _extend(start: _Start, states: list[State], law: Waves, place: float) -> None:
    start.states.extend(states)
    start.laws.extend([law] * len(states))
    start.places.extend([place] * len(states))


def _watch(timetables: list[Timetable], patience: float) -> Callable[[int, float], float]:
    """Gives the fraction done, and refuses early a run that is making too many fronts."""
    steps = sorted(time for timetable in timetables for time in timetable.ends[:-1])

    def watch(fronts: int, time: float) -> float:
        done = bisect_right(steps, time)
        foretold = done >= _SAMPLE_OF_STEPS and fronts >= _SAMPLE_OF_FRONTS
        expected = fronts * len(steps) / done if foretold else fronts
        if fronts > limits.FRONTS or expected > _HOPELESS * limits.FRONTS:
            raise LimitError(
                f"This would make {'about' if foretold else 'over'} {expected:,.0f} fronts; the "
                f"limit is {limits.FRONTS:,}. Shorten final_time, give a smaller --size, or use a "
                "flux with straight pieces, which needs no fans."
            )
        if fronts > patience or expected > _HOPELESS * patience:
            raise TooLong
        return done / (len(steps) + 1)

    return watch


def _balance(
    problem: Problem, fronts: Fronts, nodes: list[Node | None], fluxes: Floats, storages: Floats
) -> Balance:
    final_time, course = problem.final_time, course_of(problem)
    start, end = (edge - fronts.origin for edge in problem.domain)

    def held(t: float) -> float:
        return float(storages @ fronts.widths(t, start, end))

    def open_end(name: str, at: float, up_to: float) -> Tally:
        """The flux of the leftmost state, changed by each front while that is left of the end."""
        since, until = fronts.while_between(-np.inf, up_to, final_time)
        changes = fluxes[fronts.last + 1] - fluxes[fronts.first]
        return Tally(name, at, 0.0, float(fluxes[0] * final_time + changes @ (until - since)))

    left, *inner, right = nodes
    tallies = [
        left.tally(final_time)
        if left
        else open_end("left end", problem.domain[0], np.nextafter(start, -np.inf))
    ]
    tallies += [
        node.tally(final_time)
        for node, j in zip(inner, course.junctions, strict=True)
        if node and j.is_gate
    ]
    tallies.append(
        right.tally(final_time) if right else open_end("right end", problem.domain[1], end)
    )
    return Balance(tuple(tallies), held(0.0), held(final_time))
