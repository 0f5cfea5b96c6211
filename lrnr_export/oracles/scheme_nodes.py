"""What the finite-volume scheme does at an end, a gate or a section, cell by cell."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from functools import cached_property, lru_cache

import numpy as np

from lrnr_export.arrays import Floats
from lrnr_export.curves.polyline import Polyline
from lrnr_export.laws.junction import Rule, rules
from lrnr_export.laws.layout import EndNode, InnerNode, Layout
from lrnr_export.oracles.scheme_laws import LawTables

_ROUNDING_OF_A_MEAN = 1e-8


class Nodes:
    """All of them in one epoch. `bounds` has the cell edge at which each stretch begins."""

    def __init__(
        self, layout: Layout, laws: LawTables, bounds: Sequence[int], waiting: Mapping[float, float]
    ) -> None:
        self.edges: dict[int, EndEdge | GateEdge] = {}
        """`prepare` takes the means of an edge's histories over the steps between some times.
        `fluxes` gives, for one step, the flux out of the cell on its left and into that on its
        right, from what they hold."""
        for end, side in ((layout.left, 0), (layout.right, -1)):
            if end:
                self.edges[bounds[side]] = EndEdge(
                    end, _Side(laws, side, end.inward), waiting.get(end.at, 0.0)
                )
        way, plain = layout.direction, {}
        found = rules([table.law for table in laws.tables], way)
        for i, (node, rule) in enumerate(zip(layout.inner_nodes, found, strict=True)):
            if node.is_gate or rule is Rule.VISCOUS:
                sides = _Side(laws, i, -1), _Side(laws, i + 1, 1)
                self.edges[bounds[i + 1]] = GateEdge(
                    node, *sides, way, rule, waiting.get(node.at, 0.0)
                )
            else:
                plain[i] = way if rule is Rule.MOST else -way
        self.sections = SectionEdges(laws, bounds, plain) if plain else None
        self.places = [*self.edges, *(bounds[i + 1] for i in plain)]

    @property
    def waiting(self) -> dict[float, float]:
        return {edge.node.at: edge.waiting for edge in self.edges.values()}


class SectionEdges:
    """Demand and supply where only the law changes, for all such nodes at once.

    `signs` is by the stretch on the left of each: 1 if the most passes, and −1 if the least.
    """

    def __init__(self, laws: LawTables, bounds: Sequence[int], signs: Mapping[int, int]) -> None:
        def limits(beyond: int, side: int) -> Floats:
            found = {
                i + beyond: sign * laws.tables[i + beyond].extremes(side)[int(sign > 0)]
                for i, sign in signs.items()
            }
            return laws.joined(found)

        self._left, self._right = limits(0, -1), limits(1, 1)
        self._edges, self._signs = (
            np.array([bounds[i + 1] for i in signs]),
            np.array([*signs.values()]),
        )

    def set_fluxes(self, through: Floats, w: Floats) -> None:
        left, right = (
            np.interp(w[self._edges - 1], *self._left),
            np.interp(w[self._edges], *self._right),
        )
        through[self._edges] = self._signs * np.minimum(left, right)


class _Side:
    """The cell beside a node. `side` is 1 if it lies to the right."""

    def __init__(self, laws: LawTables, stretch: int, side: int) -> None:
        self.table = laws.tables[stretch]
        self._held = self.table.storages + laws.offsets[stretch]
        self._storages, (self._least, self._most) = (
            self._held.tolist(),
            self.table.extremes(side).tolist(),
        )
        self._away, self._towards = self.table.split(0.0)[::side]

    def sends(self, w: float) -> float:
        """The part of its flux that travels towards the node."""
        return float(np.interp(w, self._held, self._towards))

    def gets(self, u: Floats) -> Floats:
        """The part that states at the node send into it."""
        return np.asarray(np.interp(u, self.table.states, self._away))

    def __call__(self, w: float) -> tuple[float, float]:
        """The least and the greatest flux that it can have through the node."""
        storages, least, most = self._storages, self._least, self._most
        i = bisect_right(storages, w)
        if i in (0, len(storages)):
            return least[-bool(i)], most[-bool(i)]
        part = (storages[i] - w) / (storages[i] - storages[i - 1])
        return least[i] + part * (least[i - 1] - least[i]), most[i] + part * (most[i - 1] - most[i])


class EndEdge:
    def __init__(self, end: EndNode, inside: _Side, waiting: float) -> None:
        self.node, self.inside, self.waiting = end, inside, waiting

    def prepare(self, times: Floats) -> None:
        if self.node.state is None:
            self.given = _means(self.node.flow, times, 0.0).tolist()
        else:  # The outside sends its part of the flux, whatever lies inside.
            states = _means(self.node.state, times, 0.0)
            self.given = self.inside.gets(states).tolist()

    def fluxes(self, step: int, dt: float, left: float, right: float) -> tuple[float, float]:
        end, given = self.node, self.given[step]
        if end.state is not None:
            flux = given + self.inside.sends(left)
        else:
            least, most = self.inside(left)
            flux = min(max(given + end.inward * self.waiting / dt, least), most)
            if end.queue and (self.waiting or end.inward * given > 0):
                self.waiting = max(self.waiting + dt * end.inward * (given - flux), 0.0)
        return flux, flux


class GateEdge:
    """Its flows are counted in the direction of travel, `way`."""

    def __init__(
        self, node: InnerNode, left: _Side, right: _Side, way: int, rule: Rule, waiting: float
    ) -> None:
        self.node, self.way, self.rule, self.waiting = node, way, rule, waiting
        self.upstream, self.downstream = (left, right)[::way]
        self.unlimited = float(np.abs(self.upstream.table.fluxes).max())
        self._joins = lru_cache(1)(self._joining_by_state)

    def prepare(self, times: Floats) -> None:
        gate = self.node
        capacity = gate.capacity and gate.capacity.at_most(self.unlimited)
        limits = _means(capacity, times, self.unlimited) * _means(gate.green, times, 1.0)
        inflows, shares = (_means(curve, times, 0.0) for curve in (gate.inflow, gate.share))
        # If all leave, no queue downstream holds them up; but if a rounding stays, it holds all.
        staying = np.where(shares > 1 - _ROUNDING_OF_A_MEAN, 0.0, 1 - shares)
        self.rows = np.stack([limits, inflows, staying], axis=1).tolist()

    def fluxes(self, step: int, dt: float, left: float, right: float) -> tuple[float, float]:
        limit, inflow, staying = self.rows[step]
        behind, ahead = (left, right)[:: self.way]
        wanted = inflow + self.waiting / dt
        flows = self._viscous if self.rule is Rule.VISCOUS else self._by_demand_and_supply
        arriving, joining = flows(behind, ahead, limit, staying, wanted)
        if self.node.queue:
            self.waiting = max(self.waiting + dt * (inflow - joining), 0.0)
        onward = staying * arriving + joining
        return (arriving, onward) if self.way > 0 else (-onward, -arriving)

    def _by_demand_and_supply(
        self, behind: float, ahead: float, limit: float, staying: float, inflow: float
    ) -> tuple[float, float]:
        way, is_most = self.way, self.rule is Rule.MOST
        extreme = is_most == (way > 0)
        demand, supply = way * self.upstream(behind)[extreme], way * self.downstream(ahead)[extreme]
        joining = min(inflow, max(supply, 0.0)) if is_most else max(inflow, 0.0)
        arriving = (
            (min if is_most else max)(demand, (supply - joining) / staying) if staying else demand
        )
        arriving = min(max(arriving, -limit), limit)
        to_take = max(staying * arriving - (0.0 if is_most else supply), 0.0)
        return arriving, joining if inflow >= 0 else max(inflow, -to_take)

    def _viscous(
        self, behind: float, ahead: float, limit: float, staying: float, inflow: float
    ) -> tuple[float, float]:
        """The node is a cell of no width, with Engquist and Osher's flux on both of its sides."""
        from_behind, from_ahead = (
            self.way * self.upstream.sends(behind),
            self.way * self.downstream.sends(ahead),
        )
        back, on = self._sent_by_state
        needed = inflow + staying * from_behind - from_ahead
        arriving = min(
            max(from_behind + float(np.interp(needed, self._joins(staying), back)), -limit), limit
        )
        least, most = from_ahead + on[[0, -1]] - staying * arriving
        return arriving, min(max(min(max(inflow, least), most), min(inflow, 0.0)), max(inflow, 0.0))

    @cached_property
    def _sent_by_state(self) -> tuple[Floats, Floats]:
        """What each state at the node adds to the flow upstream of it, and downstream."""
        u = np.union1d(self.upstream.table.states, self.downstream.table.states)
        return self.way * self.upstream.gets(u), self.way * self.downstream.gets(u)

    def _joining_by_state(self, staying: float) -> Floats:
        back, on = self._sent_by_state
        return np.maximum.accumulate(on - staying * back)


def _means(history: Polyline | None, times: Floats, otherwise: float) -> Floats:
    if history is None:
        return np.full(len(times) - 1, otherwise)
    means = np.diff(history.integral_to(times)) / np.diff(times)
    return np.asarray(np.clip(means, history.u.min(), history.u.max()))
