"""The one way into front tracking. A plain problem is a layout with no nodes and no `Stepping`."""

import gc
import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import lru_cache, partial
from itertools import pairwise

import numpy as np

from lrnr_export import limits
from lrnr_export.arrays import Floats
from lrnr_export.curves.equidistribution import Cells
from lrnr_export.errors import LimitError
from lrnr_export.laws.junction import rules
from lrnr_export.laws.law import Law
from lrnr_export.laws.layout import Epoch, Layout
from lrnr_export.tracking.balance import Balance, Tally
from lrnr_export.tracking.boundary import BoundarySolver, vertices
from lrnr_export.tracking.fronts import Fronts, origin_of
from lrnr_export.tracking.labels import StateList
from lrnr_export.tracking.nodes import EndSolver, InnerSolver, NodeSolver
from lrnr_export.tracking.numbering import numbered_fronts
from lrnr_export.tracking.riemann import RiemannSolver, State
from lrnr_export.tracking.staircase import resolved_kinks
from lrnr_export.tracking.stepping import Stepping, end_timetable, inner_timetable
from lrnr_export.tracking.tracker import Tracker
from lrnr_export.tracking.volume import along_x

_SAMPLE_OF_STEPS, _SAMPLE_OF_FRONTS = 100, 50_000
"""After so many steps of its histories and so many fronts, a run's pace foretells its end."""
_HOPELESS = 1.5
_REMEMBERED = 64
"""Laws, since a schedule often comes back to the same few."""


class TooLong(Exception):
    """A run that is within the limits, and longer than its caller would wait for."""


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """Tracking makes no cycles, and Python would spend a tenth of the time looking for them."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@_without_garbage_collection()
def track(
    layout: Layout,
    cells: Cells,
    stepping: Stepping | None = None,
    *,
    every_label: bool = False,
    patience: float = math.inf,
) -> tuple[Fronts, int]:
    """The fronts up to the final time, and the edge of the cells that became label 0.

    Args:
        layout: the laws and the nodes.
        cells: the initial staircase. If the layout has a volume, this lies along that.
        stepping: how to cut up histories and fans. Without it the staircase holds every state
            that is needed, and there are no nodes.
        every_label: keep a label for each edge, even where fewer would do.
        patience: past so many fronts, raise `TooLong`.
    """
    origin, period = origin_of(layout), layout.length if layout.periodic else 0.0
    volume, layout = layout.volume, layout.in_volume()
    epochs = layout.epochs
    nodes: list[NodeSolver | None] = _node_solvers(layout, stepping) if stepping else [None, None]

    # Each stretch has its law without a rate, and that law at the last rate and at the present one.
    @lru_cache(max(_REMEMBERED, 3 * len(layout.stretches)))
    def boundary_solver(law: Law) -> BoundarySolver:
        assert stepping is not None
        whole, rate = law.factors
        if whole is not law:
            return boundary_solver(whole).with_rate(law, rate)
        return BoundarySolver(_riemann_solver(law, cells.mean, stepping))

    def begin(epoch: Epoch) -> list[BoundarySolver]:
        sides = list(map(boundary_solver, epoch.laws))
        for end, side in ((nodes[0], sides[0]), (nodes[-1], sides[-1])):
            if end:
                end.obey(side, side)
        inner = zip(nodes[1:-1], pairwise(sides), rules(epoch.laws, layout.direction), strict=True)
        for node, (left, right), rule in inner:
            assert node is not None
            node.obey(left, right, rule)
        return sides

    if stepping:
        solvers = [side.riemann for side in begin(epochs[0])]
    else:
        solvers = [RiemannSolver(layout.law, cells.mean)]
    states, places, at_start = _initial_states(layout, cells, solvers, nodes)
    tracker = Tracker(states, places - origin, at_start, period, layout.final_time)
    starts = [epoch.start for epoch in epochs]
    changes = [(epoch.start, partial(begin, epoch)) for epoch in epochs[1:]]
    tracker.run(range(len(places) if stepping else 0), _watch(nodes, starts[1:], patience), changes)
    resolution = stepping.steps if stepping else len(places)
    fronts, rotation = numbered_fronts(tracker, origin, resolution, every_label, np.array(starts))
    if stepping:
        queues = {node.at: node.queue() for node in nodes if node}
        fronts = replace(fronts, balance=_balance(layout, fronts, nodes), queues=queues)
    if volume:
        fronts = along_x(fronts, volume, layout)
    return fronts, rotation


def _riemann_solver(law: Law, given: Floats, stepping: Stepping) -> RiemannSolver:
    """Kinks and sonic states are pinned, since the solution can settle on them."""
    levels, height = stepping.levels, stepping.height
    kinks = np.append(resolved_kinks(law.flux, height), resolved_kinks(law.storage, height))
    if law.polygonal and len(law.corners) * height <= law.high - law.low:
        levels = kinks = law.corners[1:-1]  # So few corners are all the levels that it needs.
    levels = levels[(levels > law.low) & (levels < law.high)]
    u = vertices(law, np.append(levels, given))
    fluxes = law.flux.value(u)
    sonic = u[[fluxes.argmin(), fluxes.argmax()]]
    return RiemannSolver(law, given, levels, np.append(kinks, sonic))


def _node_solvers(layout: Layout, stepping: Stepping) -> list[NodeSolver | None]:
    """The node before each stretch and after the last, with None for an open end."""
    laws, final_time = [stretch.law for stretch in layout.stretches], layout.final_time
    left, right = (
        EndSolver(end, end_timetable(end, law, stepping, final_time), layout) if end else None
        for end, law in ((layout.left, laws[0]), (layout.right, laws[-1]))
    )
    inner = [
        InnerSolver(
            node, inner_timetable(node, pair, layout.direction, stepping, final_time), layout
        )
        for node, pair in zip(layout.inner_nodes, pairwise(laws), strict=True)
    ]
    return [left, *inner, right]


def _initial_states(
    layout: Layout, cells: Cells, solvers: list[RiemannSolver], nodes: list[NodeSolver | None]
) -> tuple[StateList, Floats, dict[int, NodeSolver]]:
    """The states at t = 0, the place of the jump after each, and the jumps that are nodes.

    All stretches share one staircase, so that a node which does nothing changes nothing. Beyond a
    given end lies a copy of the state inside, which only stands in for the outside.
    """
    states, solver_of, places = list[State](), list[RiemannSolver](), list[float]()
    edges, at_start = cells.edges.tolist(), dict[int, NodeSolver]()
    for (low, high, _), solver, (before, after) in zip(
        layout.stretches, solvers, pairwise(nodes), strict=True
    ):
        first = bisect_right(edges, low) if before else 0
        stop = bisect_left(edges, high) if after else len(edges)
        own = solver.given_states(first, stop + 1)
        if before:
            own = own if states else [own[0], *own]
            at_start[len(places)] = before
            places.append(low)
        states += own
        solver_of += [solver] * len(own)
        places += edges[first:stop]
    if last := nodes[-1]:
        at_start[len(places)] = last
        places.append(last.at)
    # After the last state comes the right end's stand-in; or on a ring, the next lap.
    beyond = states[-1:] if last else states[1:] if layout.periodic else []
    states, solver_of = states + beyond, solver_of + solver_of[-1:] * len(beyond)

    apart = {*layout.sources, *_where_schedules_differ(layout)}
    starts_a_zone = np.zeros(len(states), dtype=np.int64)
    starts_a_zone[[jump + 1 for jump, node in at_start.items() if node.at in apart]] = 1
    zones = np.cumsum(starts_a_zone).tolist()
    return StateList(states, solver_of, zones), np.array(places), at_start


def _where_schedules_differ(layout: Layout) -> Iterator[float]:
    """Across these nodes, equal states have other fluxes in some epoch."""
    for i, node in enumerate(layout.inner_nodes):
        if any(laws[i] is not laws[i + 1] for _, laws in layout.schedule):
            yield node.at


def _watch(
    nodes: list[NodeSolver | None], changes: list[float], patience: float
) -> Callable[[int, float], float]:
    """Gives the fraction done, and refuses early a run that is making too many fronts."""
    steps = sorted(changes + [time for node in nodes if node for time in node.timetable.ends[:-1]])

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


def _balance(layout: Layout, fronts: Fronts, nodes: list[NodeSolver | None]) -> Balance:
    final_time, (starts, leftmost) = layout.final_time, fronts.leftmost_fluxes()
    start, end = fronts.from_origin(layout.domain)

    def held(t: float) -> float:
        return float(fronts.storages @ fronts.widths(t, start, end))

    def open_end(name: str, at: float, up_to: float) -> Tally:
        """The flux of the leftmost state, changed by each front while that is left of the end."""
        since, until = fronts.while_between(-np.inf, up_to, final_time)
        passed = leftmost @ np.diff(starts, append=final_time) + fronts.flux_jumps() @ (
            until - since
        )
        return Tally(name, at, 0.0, float(passed))

    left, *inner, right = nodes
    tallies = [
        left.tally(final_time)
        if left
        else open_end("left end", layout.domain[0], np.nextafter(start, -np.inf))
    ]
    tallies += [
        node.tally(final_time)
        for node, j in zip(inner, layout.inner_nodes, strict=True)
        if node and j.is_gate
    ]
    tallies.append(
        right.tally(final_time) if right else open_end("right end", layout.domain[1], end)
    )
    return Balance(tuple(tallies), held(0.0), held(final_time))
