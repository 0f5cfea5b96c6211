"""Profiles and histories as steps of a given height, each at its mean so that volumes are exact."""

import math
from typing import NamedTuple

import numpy as np

from lrnr_export.arrays import Floats, ranges
from lrnr_export.problem.course import Boundary, Junction
from lrnr_export.problem.history import check_steps
from lrnr_export.problem.law import Law
from lrnr_export.problem.polyline import Polyline
from lrnr_export.tracking.cells import cell_means, staircase_weight

_OWN_JUMP = 1 / 4
"""Of a step: a larger jump stays where it is, and a smaller one may be averaged away."""
_MOST_UNFELT = 2
"""A history gets at most so many times the steps of the solution. One with a wider range than the
solution's is mostly not felt, as a capacity that never binds."""
_MOST_ADDED = 10_000
"""Steps that `fewest` may make of a long, noisy record."""
_ROUNDING = 1e-9
_GAUGE_MARKS = 65
"""Flows at which a long, straight piece of a history is cut, since the state bends with it."""


class Staircase(NamedTuple):
    """values[i] holds from starts[i] to the next start."""

    starts: Floats
    values: Floats

    def __call__(self, x: Floats) -> Floats:
        return self.values[np.searchsorted(self.starts, x, side="right") - 1]


class Timetable(NamedTuple):
    """The values of a node's histories, and the time until which each row of them holds."""

    ends: list[float]
    rows: list[tuple[float, ...]]


class Resolution(NamedTuple):
    step: float
    """In u. With 0, data that is already in steps is taken as it is."""
    steps: int
    """Of such steps in the range of states."""
    size: float = 0.0
    """The greatest |u|."""
    usual: tuple[float, float] = (0.0, 0.0)
    """The states that the solution keeps to for most of the time."""
    refinement: float = 1.0
    """How many times smaller the steps are among those."""
    fewest: float = 0.0
    """Steps in a curve's own range, however small that is."""

    def stretched(self, u: Floats) -> Floats:
        """u on a scale on which the steps are even."""
        return u + (self.refinement - 1) * np.clip(u, *self.usual)

    def step_for(self, states: Floats) -> float:
        """The step for a curve that goes through these states."""
        own_range = float(np.ptp(states))
        step = max(self.step, own_range / (_MOST_UNFELT * self.steps))
        if not self.fewest or own_range <= _ROUNDING * np.abs(states).max():
            return step
        variation = float(np.abs(np.diff(states)).sum())
        return min(step, max(own_range / self.fewest, variation / _MOST_ADDED))


def is_stepped(curve: Polyline | None) -> bool:
    return curve is None or not np.any((np.diff(curve.x) > 0) & (np.diff(curve.u) != 0))


def stepped(curve: Polyline, states: Floats, resolution: Resolution, what: str) -> Staircase:
    """`states` gives the u that goes with each vertex: the steps are even in that."""
    run = np.diff(curve.x) / np.ptp(curve.x)
    if not resolution.step:
        starts, values = curve.x[:-1][run > 0], curve.u[:-1][run > 0]
    else:
        rise = np.abs(np.diff(states)) / resolution.step_for(states)
        alone = np.where(run > 0, (rise == 0) & (run * resolution.steps >= 1 / 2), rise > _OWN_JUMP)
        weight = np.where(
            alone, 0.0, staircase_weight(run * min(rise.sum(), resolution.steps), rise)
        )
        total = np.append(0.0, np.cumsum(weight))
        check_steps(total[-1], what)
        # Each piece between the segments that stand alone gets a whole number of equal steps.
        ends = np.unique(
            np.concatenate([[0, len(run)], np.flatnonzero(alone), np.flatnonzero(alone) + 1])
        )
        counts = np.maximum(np.rint(np.diff(total[ends])), 1).astype(np.int64)
        piece, nth = ranges(counts)
        first, last = ends[piece], ends[piece + 1]
        target = total[first] + (total[last] - total[first]) * nth / counts[piece]
        inner = np.clip(np.interp(target, total, np.arange(len(total))), first, last)
        cuts = np.append(np.where(nth == 0, first, inner), len(run))
        cells = cell_means(curve, np.stack([cuts[:-1], cuts[1:]]))
        wide = np.diff(cells.edges) > 0
        starts, values = cells.edges[:-1][wide], cells.mean[1:-1][wide]
    changes = np.append(True, np.diff(values) != 0)
    return Staircase(starts[changes], values[changes])


def stepped_states(curve: Polyline, resolution: Resolution, what: str) -> Staircase:
    """A profile, or a history of u itself."""
    if resolution.refinement > 1:
        curve = curve.cut_at(np.array(resolution.usual))
    return stepped(curve, resolution.stretched(curve.u), resolution, what)


def end_timetable(end: Boundary, law: Law, resolution: Resolution) -> Timetable:
    if end.state is not None:
        return _timetable([stepped_states(end.state, resolution, f"state at the {end.name}")])
    assert end.flow is not None
    return _timetable([_flow(end.flow, law, 1, end.inward, resolution, f"flow at the {end.name}")])


def junction_timetable(
    junction: Junction, left: Law, right: Law, way: int, resolution: Resolution
) -> Timetable:
    """Its rows hold the capacity, whether it is green, the inflow and the share leaving."""
    upstream, downstream = (left, right)[::way]
    capacity, green, inflow, share = (
        Staircase(np.zeros(1), np.array([v])) for v in (math.inf, 1.0, 0.0, 0.0)
    )
    place = f"at the {junction.name}"
    if junction.capacity is not None:
        # Above the greatest flux a capacity is no limit, and must not raise a step's mean.
        most = float(np.abs(upstream.fluxes).max())
        limited = junction.capacity.cut_at(np.array([most]))
        limited = Polyline(limited.x, np.minimum(limited.u, most))
        capacity = _flow(limited, upstream, way, 0, resolution, f"capacity {place}")
    if junction.green is not None:
        green = stepped(junction.green, junction.green.u, Resolution(0, 0), f"signal {place}")
    if junction.inflow is not None:
        # It is added to a flow that may be any, so no one state goes with it.
        slowness = (downstream.high - downstream.low) / (np.ptp(downstream.fluxes) or 1)
        states = junction.inflow.u * slowness * resolution.refinement
        inflow = stepped(junction.inflow, states, resolution, f"inflow {place}")
    if junction.share is not None:
        states = junction.share.u * resolution.size * resolution.refinement
        share = stepped(junction.share, states, resolution, f"share_leaving {place}")
    return _timetable([capacity, green, inflow, share])


def _flow(
    curve: Polyline, law: Law, way: int, side: int, resolution: Resolution, what: str
) -> Staircase:
    """A flow, in even steps of the states that carry it with waves towards `side`; 0 is either."""
    if not resolution.step:
        return stepped(curve, curve.u, Resolution(0, 0), what)
    u = np.union1d(law.states, np.clip(resolution.usual, law.low, law.high))
    fluxes = way * np.interp(u, law.states, law.fluxes)
    rise, run = np.diff(fluxes), np.diff(resolution.stretched(u))
    carries = side * rise > 0 if side else rise != 0
    if not carries.any():
        carries = np.ones_like(carries)
    tops = np.maximum(fluxes[1:], fluxes[:-1])[carries]
    order = np.argsort(tops)
    flows = np.append(fluxes.min(), tops[order])
    states = np.append(0.0, np.cumsum(run[carries][order]))
    curve = curve.cut_at(
        np.unique(np.interp(np.linspace(0, states[-1], _GAUGE_MARKS), states, flows))
    )
    return stepped(curve, np.interp(curve.u, flows, states), resolution, what)


def _timetable(histories: list[Staircase]) -> Timetable:
    starts = np.unique(np.concatenate([history.starts for history in histories]))
    rows = np.stack([history(starts) for history in histories], axis=1)
    return Timetable([*starts[1:].tolist(), math.inf], list(map(tuple, rows.tolist())))
