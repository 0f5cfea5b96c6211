"""The flow through the nodes in each step, by the link transmission model (Yperman, 2007).

By the Lax–Hopf formula, a link's sources bound the count at each of its ends. What that bound
leaves for one step is the link's offer: its demand at one end, and its supply at the other. The
rule of a gate turns the offers on its two sides into flows, which are sources for later steps.

An end is taken as a gate that nothing passes, and its flow as one that joins there. All flows here
are amounts in one step. Tables are [side, batch], or [node, batch].
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from lrnr_export.arrays import Floats, Ints
from lrnr_export.graphs.graph import Shape
from lrnr_export.laws.layout import EndNode
from lrnr_export.live.knots import interpolated
from lrnr_export.live.lax_hopf import Flows, margin, rounding
from lrnr_export.live.road import Road, fastest
from lrnr_export.live.tensors import FAR, Tensor

_DISOBEYED = 1e-3
"""Of a step's greatest flow: less than this is left to the rounding of the steps."""

Histories = Mapping[tuple[float, str], Tensor]
"""[step, batch], by the node's place and the history's key."""


@dataclass(frozen=True)
class _Asked:
    """What the nodes' own histories come to. Those that no node has are None."""

    joining: Tensor
    capacity: Tensor | None = None
    staying: Tensor | None = None


class NodeFlows:
    """
    Args:
        road: one with nodes.
        histories: their data.
        initial_bounds: [step + 1, side, batch]: the count that the initial cells allow.
        zeros: [1, batch].
    """

    def __init__(
        self, road: Road, histories: Histories, initial_bounds: Tensor, zeros: Tensor
    ) -> None:
        self.road, self.backend, self.zeros = road, zeros.backend, zeros
        self.node_count, self.side_count = len(road.nodes), len(road.sides)
        diagrams = [road.diagrams[side.link] for side in road.sides]
        inward = np.array([side.inward for side in road.sides])[:, None]
        self.capacities = road.dt * np.array([[d.capacity] for d in diagrams]) * (inward != 0)
        ends = np.array([d.knots.flux[[0, -1]] for d in diagrams])
        self.least_held = road.dt * np.where(inward > 0, ends[:, :1], ends[:, 1:]) * (inward != 0)
        """The flow down to which a node can hold each link back: for a road's jam, 0."""
        self.greatest = road.dt * road.greatest_flux
        self.hears = np.array(
            [
                [bool(side.inward and diagram.speeds_towards(-side.inward).size)]
                for side, diagram in zip(road.sides, diagrams, strict=True)
            ]
        )
        """Whether waves from its link reach a side. If not, the offer there is the capacity."""
        is_end = np.array([[isinstance(node, EndNode)] for node in road.nodes])
        self.senses = road.sign * np.where(is_end, inward[self.node_count :], road.layout.direction)
        """1 where what joins at a node adds to its flow in the concave form, and otherwise −1."""
        self.queues = np.array([[node.queue] for node in road.nodes]) & (is_end | (self.senses > 0))
        self.spills = bool(np.any(self.queues & (self.senses < 0)))
        """Whether an end has a queue whose flow is negative in the concave form, as is a river's
        inflow. What then waits is what lies below `least_held`, and not above the supply."""
        self.is_end = is_end

        self.asked = self._asked(histories)
        self.start = initial_bounds.part(0, 1)
        self.initial_bounds = initial_bounds - self.start
        self.amounts, self.offers = self._by_a_loop() if has_loop(road) else self._at_once()

    def sources(self) -> Flows:
        """A node that takes all that a link offers is given that link's capacity as its flow.

        Its true flow, averaged over a step, would dip below the count that arrives, and show as a
        sliver of queue. The capacity is a true bound, and is right while a queue is running out.
        """
        road = self.road
        tied = 2 * rounding(self.backend.dtype) * self.greatest
        is_free = 1 - (self.offers - self.amounts).exceeds(tied)
        flux = is_free.chooses(self.capacities, self.amounts) / road.dt
        branches = [diagram.branch(side) for diagram in road.distinct_diagrams for side in (1, -1)]
        which = [[2 * road.law_of_link[s.link] + (s.inward < 0)] for s in road.sides]
        found = interpolated(flux, [b.flux for b in branches], branches, np.array(which, float))
        states = type(found)(found.level, found.storage, flux, found.speed)
        return Flows(
            states, self._summed("Add", self.amounts, self.side_count) + self.start, is_free
        )

    def disobeyed(self) -> Tensor | None:
        """[batch]: 1 where no state in the range carries what a node's rule asks for."""
        slack = _DISOBEYED * self.greatest
        if np.all(self.is_end | (self.senses > 0)) and self.least_held.max() <= slack:
            return None
        lowest = self.offers.at_most(self.least_held)
        if self.asked.capacity:
            unlimited = self.asked.capacity.zeros() - FAR
            limits = self.backend.joined([self.asked.capacity * -1.0, unlimited], axis=1)
            lowest = lowest.at_least(limits)
        slack += margin(self.road, self.backend.dtype)
        return (lowest - self.amounts).exceeds(slack).total(0).total(0).exceeds(0)

    def _rule(
        self, offers: Tensor, asked: _Asked, waiting: Tensor | None
    ) -> tuple[Tensor, Tensor | None]:
        """The amounts on each side, and what then waits. It is the rule of `tracking/nodes.py`:
        what joins has the right of way, and what leaves is first in, first out.
        """
        demand, supply = (
            offers.part(0, self.node_count, -2),
            offers.part(self.node_count, self.side_count, -2),
        )
        wanted = asked.joining if waiting is None else asked.joining + waiting
        joining = wanted.at_least(self._least_joining()) if self.spills else wanted
        room = supply
        if np.any(~self.is_end & (self.least_held[self.node_count :] < 0)):
            room = supply.at_least(
                np.where(self.is_end, -FAR, 0.0)
            )  # An on-ramp takes nothing off.
        joining = joining.at_most(room)
        may_pass = supply - joining
        if asked.staying is not None:  # If all leave, nothing downstream holds them up.
            may_pass = (may_pass + 1e-12 * self.greatest) / asked.staying.at_least(1e-20)
        passing = demand.at_most(may_pass, *([] if asked.capacity is None else [asked.capacity]))
        onward = (passing if asked.staying is None else passing * asked.staying) + joining
        if waiting is not None:
            waiting = (wanted - joining) * self.queues.astype(float)
            if self.spills:
                waiting = (waiting * self.senses).at_least(0) * self.senses
        return self.backend.joined([passing, onward], axis=-2), waiting

    def _least_joining(self) -> Floats:
        return np.where(self.is_end, self.least_held[self.node_count :], -FAR)

    def _by_a_loop(self) -> tuple[Tensor, Tensor]:
        """The state is measured from each side's present count, so float32 does not drift.

        launched: the count at the link's other end, once in each of the last steps. It is taken
            part of the way through the step, so that the fastest wave arrives just as one ends.
        ahead: the present count at that other end.
        unused: the count that the initial cells allow. Each step raises it by `allowed`.
        queue: what waits at each node, if any has a queue.
        """
        road, sides = self.road, self.side_count
        others, costs, lateness = _crossings(road)
        ages = costs.shape[1]
        given = {name: table for name, table in vars(self.asked).items() if table}

        def step(state: list[Tensor], rows: list[Tensor]) -> tuple[list[Tensor], list[Tensor]]:
            launched, ahead, unused, *queue = state
            *histories, allowed = rows
            unused += allowed
            offers = (launched + costs).least(1).at_most(unused, self.capacities)
            asked = _Asked(**dict(zip(given, histories, strict=True)))
            amounts, waiting = self._rule(offers, asked, queue[0] if queue else None)
            at_other_end = amounts.rows(others)
            ahead += at_other_end - amounts
            newest = (ahead - at_other_end * lateness).with_axis(1)
            older = [launched.part(0, ages - 1, 1) - amounts.with_axis(1)] if ages > 1 else []
            state = [self.backend.joined([newest, *older], 1), ahead, unused - amounts]
            return state + ([waiting] if waiting else []), [amounts, offers]

        def for_each_row(values: Floats) -> Tensor:
            return self.zeros.op("Add", values)

        start = self.start.reshaped(sides, -1)
        state = [
            for_each_row(np.full_like(costs, FAR)),
            start.rows(others) - start + self.zeros,
            for_each_row(FAR * ~self.hears),
            *([for_each_row(np.zeros((self.node_count, 1)))] if self.queues.any() else []),
        ]
        bounds = self.initial_bounds
        inputs = [
            *given.values(),
            bounds.part(1, road.inner_steps + 1) - bounds.part(0, road.inner_steps),
        ]
        by_side: Shape = [sides, "batch"]
        by_node: Shape = [self.node_count, "batch"]
        shapes: list[Shape] = [[sides, ages, "batch"], by_side, by_side, by_node][: len(state)]
        shapes += [[self.node_count, f"{name}_batch"] for name in given]
        shapes += [[sides, "initial_batch"], by_side, by_side]
        amounts, offers = self.backend.scan(step, state, inputs, shapes)
        return amounts, offers

    def _at_once(self) -> tuple[Tensor, Tensor]:
        """With one node, N′ = min(N + the most in a step, the next bound B).

        With U the sum of those mosts, N_k = U_k − max(0, U_j − B_j for all j ≤ k): what would pass
        unhindered, less what has been lost for want of anything to pass, or of room for it.
        """
        steps, asked = self.road.inner_steps, self.asked
        bounds = self.initial_bounds.part(1, steps + 1) + FAR * ~self.hears
        bound = bounds.least(1).with_axis(1)
        real = self.capacities[1:] if self.is_end[0, 0] else self.capacities
        most = asked.joining.zeros().op("Add", float(real.min()))
        arrived = self._summed("Add", asked.joining, 1) if self.queues.any() else None
        if arrived:
            bound = bound.at_most(arrived.part(1, steps + 1))
        elif limit := asked.joining if self.is_end[0, 0] else asked.capacity:
            most = most.at_most(limit)
        unhindered = self._summed("Add", most, 1)
        lost = self._summed("Max", unhindered.part(1, steps + 1) - bound, 1)
        counts = (unhindered - lost).part(0, steps)
        offers = (bounds - counts).at_most(self.capacities)
        waiting = (arrived.part(0, steps) - counts).at_least(0) if arrived else None
        return self._rule(offers, asked, waiting)[0], offers

    def _summed(self, op_type: str, table: Tensor, columns: int) -> Tensor:
        """Over the steps before each, as [step + 1, columns, batch]."""
        steps = self.road.inner_steps
        flat = self.backend.before_each(op_type, table.reshaped(steps, -1), steps)
        return flat.reshaped(steps + 1, columns, -1)

    def _asked(self, histories: Histories) -> _Asked:
        def table(of_node: Callable[[int], Tensor | None], otherwise: float) -> Tensor | None:
            columns = list(map(of_node, range(self.node_count)))
            if not (present := list(filter(None, columns))):
                return None
            like = sum((column.zeros() for column in present[1:]), present[0].zeros())
            parts = [like + (column or otherwise) for column in columns]
            return self.backend.joined([part.with_axis(1) for part in parts], axis=1)

        def history(i: int, key: str) -> Tensor | None:
            return histories.get((self.road.nodes[i].at, key))

        def joining(i: int) -> Tensor | None:
            return self._joining(i, *(history(i, k) for k in _JOINING_KEYS))

        def capacity(i: int) -> Tensor | None:
            limit, green = history(i, "capacity"), history(i, "green")
            most = float(np.abs(self.road.diagrams[self.road.sides[i].link].knots.flux).max())
            if limit:
                limit = limit.at_most(most) * self.road.dt
            return green * (limit or most * self.road.dt) if green else limit

        def staying(i: int) -> Tensor | None:
            share = history(i, "share_leaving")
            return None if share is None else 1 - share

        nothing = self.backend.constant(np.zeros((self.road.inner_steps, self.node_count, 1)))
        return _Asked(table(joining, 0.0) or nothing, table(capacity, FAR), table(staying, 1.0))

    def _joining(
        self,
        i: int,
        state: Tensor | None,
        flow: Tensor | None,
        inflow: Tensor | None,
    ) -> Tensor | None:
        """A state beyond an end asks for its demand, or offers its supply."""
        road, side = self.road, self.road.sides[self.node_count + i]
        if state:
            diagram, level = road.diagrams[side.link], state * road.sign
            sonic, knots = diagram.sonic_level, diagram.knots
            level = level.at_most(sonic) if side.inward > 0 else level.at_least(sonic)
            return interpolated(level, [knots.level], [knots], 0.0).flux * road.dt
        if flow:
            flow *= road.sign * road.dt
            return flow if self.spills else flow.at_least(self.least_held[self.node_count + i, 0])
        return None if inflow is None else inflow * (self.senses[i, 0] * road.dt)


_JOINING_KEYS = "state", "flow", "inflow"


def has_loop(road: Road) -> bool:
    """Whether a step's flows depend on earlier ones by more than a running minimum: if there are
    two nodes, or the counts on the two sides of one can part.
    """
    if len(road.nodes) != 1:
        return bool(road.nodes)
    (node,) = road.nodes
    if isinstance(node, EndNode):
        return node.queue and road.sign * node.inward < 0
    return bool(node.inflow or node.share)


def window(road: Road) -> int:
    """The steps of the slowest crossing of any link."""
    return max((len(_ages(road, i)[1]) for i in range(len(road.sides))), default=1)


def _ages(road: Road, i: int) -> tuple[int, Floats]:
    """The side at the other end of this one's link, and the times that waves from there may take.

    Those are a step apart, from one to two steps on. If no wave comes, it is this side itself.
    """
    link, inward, x = road.sides[i]
    other, diagram = road.side_at.get((link, -inward)), road.diagrams[link]
    if other is None or not (speeds := diagram.speeds_towards(-inward)).size:
        return i, np.full(1, road.dt)
    length = abs(x - road.sides[other].x) / road.dt
    quickest = min(max(length / max(fastest(diagram, -inward), 1e-300), 1), road.inner_steps)
    first = 1 + (quickest + 1e-9) % 1 - 1e-9
    slowest = min(length / speeds.min(), road.inner_steps)
    return other, road.dt * (first + np.arange(max(np.ceil(slowest - first - 1e-9), 0) + 1))


def _crossings(road: Road) -> tuple[Ints, Floats, Floats]:
    """For each side: that at the link's other end; the costs [side, age, 1] of coming from there;
    and how long before the end of a step, as a share of it, that one's count is taken.
    """
    others, costs = np.arange(len(road.sides)), np.full((len(road.sides), window(road), 1), FAR)
    lateness = np.zeros((len(road.sides), 1))
    for i, (link, _, x) in enumerate(road.sides):
        others[i], ages = _ages(road, i)
        if others[i] != i:
            costs[i, : len(ages), 0] = road.diagrams[link].cost(x - road.sides[others[i]].x, ages)
            lateness[i] = max(ages[0] / road.dt - 1, 0)
    return others, costs, np.where(lateness > 1e-8, lateness, 0.0)
