"""What passes an inner node and what joins there, by each rule of `laws/junction.py`.

Flows are counted in the direction of travel. Of what passes, a share is `staying`, and goes on
with what joins. What joins has the right of way; if it is negative, it is withdrawn.
"""

import math
from typing import NamedTuple

from lrnr_export.laws.junction import Rule
from lrnr_export.tracking.boundary import BoundarySolver
from lrnr_export.tracking.riemann import State

_ROUNDING = 1e-15


class Sides(NamedTuple):
    upstream: BoundarySolver
    downstream: BoundarySolver
    arriving: State
    ahead: State
    direction: int

    def nearest_to(self, flow: float) -> tuple[float, float]:
        """What upstream can send, and downstream take. For ∞, that is the demand and the supply."""
        upstream, downstream, arriving, ahead, direction = self
        sent = upstream.trace_of_flow(arriving, direction * flow, -direction)
        taken = downstream.trace_of_flow(ahead, direction * flow, direction)
        return direction * sent.flux, direction * taken.flux

    def around(self, u: float) -> tuple[float, float]:
        """Godunov's flux upstream and downstream of this state."""
        upstream, downstream, arriving, ahead, direction = self
        sent = upstream.trace_of_state(arriving, upstream.state(u), -direction)
        taken = downstream.trace_of_state(ahead, downstream.state(u), direction)
        return direction * sent.flux, direction * taken.flux


def _within(flow: float, capacity: float) -> float:
    return min(max(flow, -capacity), capacity)


def _most(sides: Sides, capacity: float, staying: float, inflow: float) -> tuple[float, float]:
    """The rule of the cell transmission model (Daganzo, 1994 and 1995): first in, first out."""
    demand, supply = sides.nearest_to(math.inf)
    joining = min(inflow, max(supply, 0.0))
    passing = _within(min(demand, (supply - joining) / staying) if staying else demand, capacity)
    return passing, max(joining, -max(staying * passing, 0.0))


def _least(sides: Sides, capacity: float, staying: float, inflow: float) -> tuple[float, float]:
    """Its mirror image, in which all can join. Only a queue from another epoch could not."""
    if inflow == math.inf:
        return _viscous(sides, capacity, staying, inflow)
    demand, supply = sides.nearest_to(-math.inf)
    passing = _within(
        max(demand, (supply - max(inflow, 0.0)) / staying) if staying else demand, capacity
    )
    return passing, max(inflow, min(supply - staying * passing, 0.0))


def _viscous(sides: Sides, capacity: float, staying: float, inflow: float) -> tuple[float, float]:
    """Where no state at the node carries the inflow off, it gets the nearest that does."""
    from scipy.optimize import brentq

    def flows(u: float) -> tuple[float, float]:
        sent, taken = sides.around(u)
        passing = _within(sent, capacity)
        return passing, taken - staying * passing

    # Godunov's flux is monotone, so a greater u at the node sends more into both sides. What can
    # join therefore rises with u, whichever side is upstream.
    low = min(sides.upstream.low, sides.downstream.low)
    high = max(sides.upstream.high, sides.downstream.high)
    if flows(low)[1] >= inflow:
        passing, joining = flows(low)
    elif flows(high)[1] <= inflow:
        passing, joining = flows(high)
    else:
        u = brentq(lambda u: flows(u)[1] - inflow, low, high, xtol=_ROUNDING * (high - low))
        passing, joining = flows(u)[0], inflow
    return passing, min(max(joining, min(inflow, 0.0)), max(inflow, 0.0))


FLOWS = {Rule.MOST: _most, Rule.LEAST: _least, Rule.VISCOUS: _viscous}
"""Each gives what passes, and what joins."""
