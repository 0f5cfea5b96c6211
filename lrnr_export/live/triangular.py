"""The Lax–Hopf formula for a triangular flux, which needs no search (Newell, 1993).

Every fan has one state, the top of the triangle. So wherever a wave can reach, the cost is linear:
f·a − s·d, for that state. A node's flow is never above that f, so of its steps the latest that can
reach the point is the least. At t = 0 the least is at the foot of one of the two characteristics,
or at an edge between them.
"""

import numpy as np

from lrnr_export.live.diagram import Triangle
from lrnr_export.live.lax_hopf import (
    Bound,
    Flows,
    Initial,
    Points,
    cell_at,
    margin,
    rounding,
    sides_of_links,
    step_at,
)
from lrnr_export.live.road import Road
from lrnr_export.live.tensors import FAR, Tensor


class Triangular:
    def __init__(self, road: Road, initial: Initial) -> None:
        self.road, self.initial = road, initial
        self.backend = initial.intercept.backend
        self.margin = margin(road, self.backend.dtype)
        self.tops = Triangle(*np.array([diagram.triangle for diagram in road.diagrams]).T)
        self._minima = self._sparse_table()

    def from_initial(self, points: Points) -> list[Bound]:
        road, (x, t, _) = self.road, points
        level, storage, flux, forward, backward = map(points.of_link, self.tops)
        start, end = (points.of_link(road.link_bounds(inward)) for inward in (1, -1))
        from_origin, bounds, cells = flux * t - storage * x, [], []
        for speed in (forward, backward):
            foot = x - speed * t
            inside = foot.clipped(start, end)
            cell = cell_at(road, points, foot)
            own = self.initial.states
            own_level, own_storage, own_flux, intercept = (
                table.rows(cell.reshaped(0, 0))
                for table in (own.level, own.storage, own.flux, self.initial.intercept)
            )
            count = intercept + (storage - own_storage) * inside + from_origin
            is_fan = abs(inside - foot).exceeds(rounding(self.backend.dtype) * road.length)
            state = is_fan.chooses(level, own_level), is_fan.chooses(flux, own_flux)
            bounds.append(Bound(count, count + 3 * self.margin * is_fan, *state))
            cells.append(cell)
        count = self._least_between(*cells) + from_origin
        return [*bounds, Bound(count, count + self.margin, level, flux)]

    def from_node(self, points: Points, flows: Flows, inward: int) -> list[Bound]:
        road, (x, t, _) = self.road, points
        sides, enter = sides_of_links(road, inward)
        speeds = np.where(enter, self.tops.forward if inward > 0 else self.tops.backward, 1.0)
        distance = x - points.of_link(np.where(enter, road.link_bounds(inward), 0.0))
        age = distance / points.of_link(speeds)
        departure = t - age
        step = step_at(road, departure)
        row = (step * len(road.sides) + points.of_link(sides)).reshaped(0, 0)
        level, flux, start, is_free = (
            table.as_table().rows(row)
            for table in (flows.states.level, flows.states.flux, flows.counts, flows.is_free)
        )
        cost = points.of_link(self.tops.flux) * age - points.of_link(self.tops.storage) * distance
        unreached = (1 - departure.exceeds(0)) * FAR + points.of_link(np.where(enter, 0, FAR))
        count = start + flux * (departure - step * road.dt) + (cost + unreached)
        return [Bound(count, count + self.margin * (is_free + 1), level, flux)]

    def _sparse_table(self) -> Tensor:
        """Row j of block k: the least of N + s·y over the 2^k edges from j on (Bender and
        Farach-Colton, The LCA problem revisited, 2000).
        """
        edges = self.road.edges
        tops = self.tops.storage[self.road.link_of_cell[1:]]
        blocks = [self.initial.at_edges + (tops * edges)[:, None]]
        for k in range(len(edges).bit_length() - 1):
            later = np.minimum(np.arange(len(edges)) + 2**k, len(edges) - 1)
            blocks.append(blocks[-1].at_most(blocks[-1].rows(later)))
        return self.backend.joined(blocks)

    def _least_between(self, left_cell: Tensor, right_cell: Tensor) -> Tensor:
        """Over the edges between two cells. Two rows of one block cover them."""
        edges, between = len(self.road.edges), right_cell - left_cell
        counts = np.arange(edges + 1)
        block = np.log2(np.maximum(counts, 1)).astype(int)
        offsets = block * edges, block * edges + np.maximum(counts - 2**block, 0)
        first = left_cell.at_most(edges - 1)
        rows = (first + self.backend.look_up(offset, between) for offset in offsets)
        one, other = (self._minima.rows(row.reshaped(0, 0)) for row in rows)
        return one.at_most(other) + (1 - between.exceeds(0)) * FAR
