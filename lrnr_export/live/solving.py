"""The live network from end to end: data and points in, the three outputs out."""

from collections.abc import Mapping

import numpy as np

from lrnr_export.live.diagram import Parabola, States
from lrnr_export.live.inputs import Slot
from lrnr_export.live.knots import interpolated, on_parabola
from lrnr_export.live.lax_hopf import Initial, Points, least, sides_of_links
from lrnr_export.live.nodes import NodeFlows
from lrnr_export.live.road import Road
from lrnr_export.live.searching import Searching
from lrnr_export.live.tensors import FAR, Backend, Operand, Tensor
from lrnr_export.live.triangular import Triangular

STAGES = {
    "data": "Holds each input to its range, and notes the rows of the batch that have a NaN.",
    "cells": "The state of each cell at t = 0, and the count at its edges: the first biases.",
    "bounds": "The most that the cells let pass each node, by the end of each step.",
    "nodes": "The flow through each node in each step, from demand and supply: the other biases.",
    "points": "Holds x and t to the domain, and finds the stretch of each point.",
    "from_cells": "The count that the cells allow at each point: a bias plus a cost.",
    "from_left_node": "The count that the flow at the node on its left allows.",
    "from_right_node": "The count that the flow at the node on its right allows.",
    "minimum": "The least of those counts is the solution, and its source gives the state.",
}
"""The names of a graph's nodes begin with these."""

_LARGEST = FAR**0.5
"""Data with no limit of its own is held to this, so that no sum of it overflows."""


class Solution:
    """For a batch of data. What does not depend on the points is worked out once, here.

    Args:
        backend: NumPy, or a graph.
        road: the fixed part.
        slots: all of the problem's data.
        live: [batch, cells or steps] for each slot that is an input. The others are as they were.
    """

    def __init__(
        self, backend: Backend, road: Road, slots: list[Slot], live: Mapping[str, Tensor]
    ) -> None:
        self.backend, self.road = backend, road
        backend.stage = "data"
        data = {slot: self._data(slot, live.get(slot.name)) for slot in slots}
        spoiled = [values.zeros().total(1) for values in live.values()]
        self.spoiled = sum(spoiled[1:], spoiled[0])
        """[batch]: NaN for a member that has no answer, and otherwise 0."""

        backend.stage = "cells"
        self.initial = self._initial(data[slots[0]], is_live=slots[0].name in live)
        self.formula = (Triangular if road.is_triangular else Searching)(road, self.initial)
        self.flows = None
        if not road.nodes:
            return
        backend.stage = "bounds"
        link, _, x = np.array(road.sides).T
        times = np.linspace(0, road.final_time, road.inner_steps + 1)
        sides = Points(*map(backend.constant, (x[None, :, None], times[:, None, None], link[None])))
        bounds = least(self.formula.from_initial(sides)).count

        backend.stage = "nodes"
        zeros = next(data[slot] for slot in slots if slot.name in live).part(0, 1).zeros()
        histories = {(slot.input.at, slot.key): data[slot] for slot in slots[1:]}
        nodes = NodeFlows(road, histories, bounds, zeros)
        self.flows = nodes.sources()
        if disobeyed := nodes.disobeyed():
            self.spoiled += 0.0 / (1 - disobeyed)  # 0/0 is NaN.

    def at(self, x: Tensor, t: Tensor, pairs: bool) -> dict[str, Tensor]:
        """For x [n], and t [m] or with `pairs` [n]: each output as [batch, m, n] or [batch, n]."""
        backend, road = self.backend, self.road
        backend.stage = "points"
        x, t = x.reshaped(1, -1, 1), t.reshaped(1, -1, 1) if pairs else t.reshaped(-1, 1, 1)
        spoiled = x.zeros() + t.zeros() + self.spoiled
        x = (x - road.layout.domain[0]).held(0, road.length)
        t = t.held(0, road.final_time)
        # A node on the right end stays outside. Another belongs to the link on its right.
        on_the_right = np.append(road.inner[road.inner < road.length], FAR)
        beyond = on_the_right - 2 * np.spacing(backend.dtype.type(np.abs(road.layout.domain).max()))
        link = x.exceeds(beyond).total(2)
        lap_count: Operand = 0.0
        if road.layout.periodic:
            x, lap_count = self._nearest_lap(x, t)
        points = Points(x, t, link)

        backend.stage = "from_cells"
        bounds = self.formula.from_initial(points)
        for inward, name in ((1, "from_left_node"), (-1, "from_right_node")):
            backend.stage = name
            if self.flows and any(sides_of_links(road, inward)[1]):
                bounds += self.formula.from_node(points, self.flows, inward)

        backend.stage = "minimum"
        best = least(bounds)
        outputs = {"u": best.level, "flux": best.flux, "count": best.count - lap_count}
        batch_first = {k: (spoiled + v * road.sign).transposed(2, 0, 1) for k, v in outputs.items()}
        return {k: v.reshaped(0, -1) for k, v in batch_first.items()} if pairs else batch_first

    def _data(self, slot: Slot, given: Tensor | None) -> Tensor:
        """[cell or step, batch], with a row for each of the model's own steps."""
        if given is None:
            return self.backend.constant(slot.own[:, None])
        low, high = np.clip([slot.input.low, slot.input.high], -_LARGEST, _LARGEST)
        table = given.held(low, high).transposed(1, 0)
        if slot.name == "initial" or len(slot.own) == self.road.inner_steps:
            return table
        return table.rows(np.arange(self.road.inner_steps) * len(slot.own) // self.road.inner_steps)

    def _initial(self, u: Tensor, is_live: bool) -> Initial:
        road, backend = self.road, self.backend
        if is_live:  # Beyond an open end, its cell goes on.
            u = u.rows(np.clip(road.uncut - 1, 0, road.cells - 1))
        else:
            before, after = road.layout.profile.u[[0, -1], None, None]
            u = backend.joined([before, u, after]).rows(road.uncut)
        law = np.array(road.law_of_link)[road.link_of_cell, None]
        knots = [diagram.knots for diagram in road.distinct_diagrams]
        lowest, highest = (np.array([each.level[end] for each in knots])[law] for end in (0, -1))
        level = (u * road.sign).clipped(lowest, highest)
        if road.parabolas:
            top = Parabola(*(column[road.link_of_cell, None] for column in road.parabolas))
            states = on_parabola(top, (top.level - level) / (top.spread * top.level_per_storage))
        else:
            states = interpolated(level, [each.level for each in knots], knots, law * 1.0)
        _, storage, flux, speed = states

        edges = len(road.edges)
        held = storage.part(1, edges) * np.diff(road.edges)[:, None]
        at_edges = backend.before_each("Add", held * -1.0, edges - 1)
        if road.layout.periodic:  # The count is 0 at the start of the middle lap.
            at_edges -= at_edges.part(road.cells, road.cells + 1)
        anchor = np.maximum(np.arange(edges + 1) - 1, 0)
        intercept = at_edges.rows(anchor) + storage * road.edges[anchor, None]
        return Initial(States(level, storage, flux, speed), intercept, at_edges)

    def _nearest_lap(self, x: Tensor, t: Tensor) -> tuple[Tensor, Tensor]:
        """On a ring the least lies within a lap of the foot of the mean state's characteristic.

        So x is moved by whole laps, until that foot is in the middle one of the three that have
        cells. Also returns what those laps hold, by which the count falls.
        """
        road, knots = self.road, self.road.diagrams[0].knots
        held = self.initial.at_edges.part(0, 1)
        speed = interpolated(held / road.length, [knots.storage], [knots], 0.0).speed
        laps = ((x - speed * t) / road.length).floor()
        return x - laps * road.length, laps * held
