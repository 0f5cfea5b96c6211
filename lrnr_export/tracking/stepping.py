"""The data of a driven problem as step functions, since front tracking can follow only jumps.

The initial profile and every history are equidistributed into steps of about one given height,
each at its mean, so that volumes are exact. That height is in u, where the error is measured. So a
history that is not a state is first given a gauge: the change in u that goes with each change in
it. A flow's gauge is the state that carries it, which puts more steps near a road's capacity.

A state that rises from 0 to 1 and stays there, with a height of a quarter. It gets five steps and
not four, since a slope has some weight for its length too:

>>> rise = Polyline(np.array([0.0, 10.0, 30.0]), np.array([0.0, 1.0, 1.0]))
>>> cells = stepped_states(rise, Stepping(steps=4, height=0.25), "state")
>>> cells.edges.round(9), cells(np.array([1.0, 3.0, 9.0, 20.0])).round(9)
(array([ 0.,  2.,  4.,  6.,  8., 10.]), array([0.1, 0.3, 0.9, 1. ]))
"""

import math
from typing import NamedTuple

import numpy as np

from lrnr_export import limits
from lrnr_export.arrays import Floats
from lrnr_export.curves.equidistribution import Cells, equidistribute, piece_ends, staircase_weight
from lrnr_export.curves.polyline import Polyline
from lrnr_export.laws.law import Law
from lrnr_export.laws.layout import EndNode, InnerNode
from lrnr_export.tracking.riemann import NO_LEVELS

_OWN_JUMP = 1 / 4
"""Of a step's height: a larger jump stays where it is, and a smaller one may be averaged away."""
_MOST_STEPS_IN_RANGE = 2
"""A curve's range gets at most so many times the steps of the solution's. One that is far wider
than the solution's mostly has no effect, as a capacity that never binds."""
_MOST_ADDED = 10_000
"""Steps that `Stepping.fewest` may make of a long, noisy record."""
_ROUNDING = 1e-9
_GAUGE_POINTS = 65
"""Flows at which a long, straight segment of a history is cut, since its gauge bends there."""


class Stepping(NamedTuple):
    """How finely a driven problem is cut up. The pilot run decides it."""

    steps: int
    """In the solution's range of states."""
    height: float = 0.0
    """Of one step, in u. With 0, the data is in steps already, and is taken as it is."""
    levels: Floats = NO_LEVELS
    """The u at which the Riemann solver cuts fans."""
    greatest_u: float = 0.0
    """The solution's greatest |u|."""
    usual: tuple[float, float] = (0.0, 0.0)
    """The states that the solution keeps to for most of the time."""
    refinement: float = 1.0
    """How many times lower the steps are among the usual states."""
    fewest: int = 0
    """In a pilot run, the steps that every curve's own range gets, however small that is."""

    def stretched(self, u: Floats) -> Floats:
        """u on a scale on which all steps have the same height, the usual states' too."""
        return u + (self.refinement - 1) * np.clip(u, *self.usual)

    def height_for(self, gauge: Floats) -> float:
        """The height of the steps of one curve, whose gauge goes through these values.

        It is `height`, but more for a curve far wider than the solution. In a pilot run it is less
        for one so faint that it would get under `fewest` steps, unless that is a long, noisy one.
        """
        own_range = float(np.ptp(gauge))
        height = max(self.height, own_range / (_MOST_STEPS_IN_RANGE * self.steps))
        if not self.fewest or own_range <= _ROUNDING * np.abs(gauge).max():
            return height
        variation = float(np.abs(np.diff(gauge)).sum())
        return min(height, max(own_range / self.fewest, variation / _MOST_ADDED))


class Timetable(NamedTuple):
    """A node's histories together: rows[i] has the value of each, and holds until ends[i]."""

    ends: list[float]
    rows: list[tuple[float, ...]]


def stepped(curve: Polyline, gauge: Floats, stepping: Stepping, what: str) -> Cells:
    """`gauge` has a value for each vertex of the curve, and the steps are of even height in that.

    Each step has a weight of 1. A long plateau and a large jump stand alone, and so are kept.
    """
    run = np.diff(curve.x) / np.ptp(curve.x)
    weight, alone = np.zeros(len(run)), np.ones(len(run), dtype=bool)
    if stepping.height:
        rise = np.abs(np.diff(gauge)) / stepping.height_for(gauge)
        is_plateau = (rise == 0) & (run * stepping.steps >= 1 / 2)  # Half a mean step long.
        alone = np.where(run > 0, is_plateau, rise > _OWN_JUMP)
        # The rise is in steps, so the run must be too: the curve's length is its number of steps.
        run_in_steps = run * min(rise.sum(), stepping.steps)
        weight = np.where(alone, 0.0, staircase_weight(run_in_steps, rise))
    total = np.append(0.0, np.cumsum(weight))
    limits.require_steps(total[-1], what)
    ends = piece_ends(curve, np.flatnonzero(alone))
    counts = np.maximum(np.rint(np.diff(total[ends])), 1).astype(np.int64)
    cells = equidistribute(curve, weight, ends, counts)
    # A jump is left whole, for the Riemann solver to open.
    return cells.with_edges(np.diff(cells.edges, append=np.inf) > 0).without_idle_edges()


def stepped_states(curve: Polyline, stepping: Stepping, what: str) -> Cells:
    """A profile, or a history of u itself."""
    if stepping.refinement > 1:
        curve = curve.cut_at(np.array(stepping.usual))
    return stepped(curve, stepping.stretched(curve.u), stepping, what)


def end_timetable(end: EndNode, law: Law, stepping: Stepping, final_time: float) -> Timetable:
    """Each row has one value: the state, or the flow."""
    if end.flow:
        history = _stepped_flow(end.flow, law, 1, end.inward, stepping, f"flow at the {end.name}")
    else:
        assert end.state is not None
        history = stepped_states(end.state, stepping, f"state at the {end.name}")
    return _timetable([history], final_time)


def inner_timetable(
    node: InnerNode, laws: tuple[Law, Law], direction: int, stepping: Stepping, final_time: float
) -> Timetable:
    """Each row has the capacity, whether it is green, the inflow and the share leaving.

    `laws` are those on its left and on its right, and `direction` is 1 for a flow to the right.
    """
    upstream, downstream = laws[::direction]
    capacity, green, inflow, share = map(_constant, (math.inf, 1.0, 0.0, 0.0))
    place = f"at the {node.name}"
    if node.capacity:
        # Above the greatest flux a capacity is no limit, and must not raise a step's mean.
        limited = node.capacity.at_most(float(np.abs(upstream.fluxes).max()))
        capacity = _stepped_flow(limited, upstream, direction, 0, stepping, f"capacity {place}")
    if node.green:
        green = stepped(node.green, node.green.u, Stepping(stepping.steps), f"signal {place}")
    if node.inflow:
        # It is added to a flow that may be any, so its gauge has the law's mean slope.
        u_per_flow = (downstream.high - downstream.low) / (np.ptp(downstream.fluxes) or 1)
        gauge = node.inflow.u * u_per_flow * stepping.refinement
        inflow = stepped(node.inflow, gauge, stepping, f"inflow {place}")
    if node.share:
        gauge = node.share.u * stepping.greatest_u * stepping.refinement
        share = stepped(node.share, gauge, stepping, f"share_leaving {place}")
    return _timetable([capacity, green, inflow, share], final_time)


def _stepped_flow(
    curve: Polyline, law: Law, direction: int, side: int, stepping: Stepping, what: str
) -> Cells:
    """A history of direction·flux, whose waves run to the right (`side` 1), left (−1) or both (0).

    The gauge of a flow is the length, along u, of the law's segments that carry less than it.
    Only segments whose waves run to that side count: at a road's entrance, those of free flow.
    """
    if not stepping.height:
        return stepped(curve, curve.u, stepping, what)
    u = np.union1d(law.states, np.clip(stepping.usual, law.low, law.high))
    fluxes = direction * np.interp(u, law.states, law.fluxes)
    rises, lengths = np.diff(fluxes), np.diff(stepping.stretched(u))
    counted = side * rises > 0 if side else rises != 0
    if not counted.any():
        counted = np.ones_like(counted)
    # Taken in the order of their greatest flux, the segments' lengths add up to the gauge there.
    tops = np.maximum(fluxes[1:], fluxes[:-1])[counted]
    order = np.argsort(tops)
    flows = np.append(fluxes.min(), tops[order])
    gauges = np.append(0.0, np.cumsum(lengths[counted][order]))
    even_gauges = np.linspace(0, gauges[-1], _GAUGE_POINTS)
    curve = curve.cut_at(np.unique(np.interp(even_gauges, gauges, flows)))
    return stepped(curve, np.interp(curve.u, flows, gauges), stepping, what)


def _constant(value: float) -> Cells:
    """For a history that a node does not have: one cell, with no edge."""
    return Cells(np.empty(0), *np.full((3, 1), value))


def _timetable(histories: list[Cells], final_time: float) -> Timetable:
    starts = np.unique(np.concatenate([[0.0], *(history.edges for history in histories)]))
    starts = starts[starts < final_time]
    rows = np.stack([history(starts) for history in histories], axis=1)
    return Timetable([*starts[1:].tolist(), math.inf], list(map(tuple, rows.tolist())))
