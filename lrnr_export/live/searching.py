"""The Lax–Hopf formula for any concave flux, by a search over the edges of the sources.

The min-plus layer finds the edge at which N + cost is least, and only the two sources beside that
edge are solved. That is exact, but for a shock that may lie up to a cell or a step from its place.
Two kinds of source can hold a least value of which their edges show nothing, so they are always
solved: the cell beyond an open end, and the source at the foot of a straight part's characteristic.

For a parabola the cost is a square. For any other flux its state is read from a table over the
speed d/a. The nearest entry will do: the cost is a maximum, and so is off only to second order.
"""

from itertools import zip_longest

import numpy as np

from lrnr_export.arrays import Array, Floats
from lrnr_export.live.diagram import Diagram, Parabola, States
from lrnr_export.live.knots import interpolated, on_parabola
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
from lrnr_export.live.road import Road, fastest
from lrnr_export.live.tensors import FAR, Operand, Tensor

_SPEEDS = 4096
"""Entries in the table of one law."""
_INSTANT = 1e-12
"""Of the final time, or of the length: it stands in for 0 in a quotient."""


class Searching:
    def __init__(self, road: Road, initial: Initial) -> None:
        self.road, self.initial = road, initial
        self.backend = initial.intercept.backend
        self.margin = margin(road, self.backend.dtype)

    def from_initial(self, points: Points) -> list[Bound]:
        road, (x, t, _), edges = self.road, points, self.road.edges
        first, last = road.cell_bounds
        number = np.arange(len(edges))
        elsewhere = FAR * ((number < first[:, None] - 1) | (number > last[:, None]))
        counts = self.initial.at_edges.transposed(1, 0)
        if top := self.road.parabolas:
            # The total is N + s·y + spread·d²/2t, but for what all edges share. It is taken times
            # 2t/spread, since t may be 0. The bias is held so that the product cannot overflow.
            biases = self._of_link(points, counts, top.storage[:, None] * edges + elsewhere)
            weights = t.at_least(_INSTANT * road.final_time) * points.of_link(2 / top.spread)
            distances = x.with_axis(3) - edges
            totals = distances * distances + biases.at_most(FAR**0.8) * weights.with_axis(3)
        else:
            costs = self._costs(points, x.with_axis(3) - edges, t.with_axis(3))
            totals = costs + self._of_link(points, counts, elsewhere)
        edge = totals.argmin(len(edges))
        bounds = [self._from_beyond(points, inward) for inward in road.open_ends]
        cells = [(edge + by).clipped(*map(points.of_link, road.cell_bounds)) for by in (0, 1)]
        for speeds in _by_link([diagram.contact_speeds for diagram in road.diagrams], 0.0):
            cells.append(cell_at(road, points, x - t * points.of_link(speeds)) + edge.zeros())
        for cell in cells:
            own = States(*(table.entries(cell) for table in self.initial.states))
            start, end = (
                self.backend.look_up(np.insert(edges, at, far), cell)
                for at, far in ((0, -FAR), (len(edges), FAR))
            )
            foot = x - own.speed * t
            y = foot.clipped(start, end)
            count = self.initial.intercept.entries(cell) - own.storage * y
            bounds.append(self._bound(points, own, count, x - y, t, abs(y - foot).exceeds(0)))
        return bounds

    def _from_beyond(self, points: Points, inward: int) -> Bound:
        """From the cell beyond the left (1) or the right (−1) end, where the foot lies in it."""
        road, (x, t, _) = self.road, points
        end = 0 if inward > 0 else -1
        cell, links = np.arange(len(road.edges) + 1)[end], np.arange(len(road.diagrams))
        level, storage, flux, speed, intercept = (
            table.part(cell, cell + 1) for table in (*self.initial.states, self.initial.intercept)
        )
        is_elsewhere = ((x - road.edges[end] - speed * t) * inward).exceeds(0)
        elsewhere = (is_elsewhere + points.of_link(links != links[end])) * FAR
        count = intercept - storage * x + flux * t + elsewhere
        return Bound(count, count, level, flux)

    def from_node(self, points: Points, flows: Flows, inward: int) -> list[Bound]:
        road, (x, t, _) = self.road, points
        sides, enter = sides_of_links(road, inward)
        distance = x - points.of_link(np.where(enter, road.link_bounds(inward), 0.0))
        edge = self._best_time(points, flows, sides, distance)
        # The fastest wave too: between the last edge and the point's own time there is no edge.
        speeds = [
            np.union1d(inward * diagram.contact_speeds, fastest(diagram, inward))
            for diagram in road.diagrams
        ]
        feet = [
            step_at(road, t - abs(distance) / points.of_link(each)) + edge.zeros()
            for each in _by_link([v[v > 0] for v in speeds], 1.0)
        ]
        now, tables = step_at(road, t), (*flows.states, flows.counts, flows.is_free)
        instant, bounds = 2 * rounding(self.backend.dtype) * road.final_time + 2e-9 * road.dt, []
        for step in (edge - 1, edge, *feet):
            step = step.clipped(0, now)
            row = step * len(road.sides) + points.of_link(sides)
            *state, start, is_free = (v.as_table().entries(row) for v in tables)
            own, begins = States(*state), step * road.dt
            slowest = _INSTANT * road.length / road.final_time
            foot = t - abs(distance) / (own.speed * inward).at_least(slowest)
            departure = foot.clipped(begins, (begins + road.dt).at_most(t))
            count = (
                start + own.flux * (departure - begins) + points.of_link(np.where(enter, 0, FAR))
            )
            is_fan = abs(departure - foot).exceeds(instant)
            bound = self._bound(points, own, count, distance, t - departure, is_fan)
            rank = bound.rank + self.margin * (is_free + 1 / 2)
            bounds.append(Bound(bound.count, rank, bound.level, bound.flux))
        return bounds

    def _best_time(
        self, points: Points, flows: Flows, sides: list[int], distance: Tensor
    ) -> Tensor:
        """The edge between two steps, of those that are past, at which N + cost is least."""
        road, times = self.road, np.linspace(0, self.road.final_time, self.road.inner_steps + 1)
        counts = flows.counts.transposed(1, 2, 0).rows(np.array(sides))
        ages = points.t.with_axis(3) - times
        is_past = ages.exceeds(0)
        if top := self.road.parabolas:
            # The total is N − f·τ + spread·d²/2a. The weight is kept from 0, even on the node, so
            # that it still rules out the future, whose inverse age is huge but cannot overflow.
            biases = self._of_link(points, counts, -top.flux[:, None] * times)
            squares = distance * distance + (1e-6 * road.length) ** 2
            weights = (squares * points.of_link(top.spread / 2)).at_least(1e-18).with_axis(3)
            inverse_ages = is_past.chooses(1 / ages.at_least(_INSTANT * road.final_time), FAR**0.9)
            return (weights * inverse_ages + biases).argmin(len(times))
        costs = self._costs(points, distance.with_axis(3), ages.at_least(0)) + (1 - is_past) * FAR
        biases = self._of_link(points, counts, np.zeros((len(sides), 1)))
        return (costs + biases).argmin(len(times))

    def _of_link(self, points: Points, counts: Tensor, added: Array) -> Tensor:
        """[n, batch, edge]: the counts, with the row of `added` for the link of each point."""
        biases = self.backend.apply("Add", [counts, added[:, None]])
        return biases.rows(points.link) if len(added) > 1 else biases

    def _costs(self, points: Points, distances: Tensor, ages: Tensor) -> Tensor:
        """From each law's table. Its index is even in v/(|v| + a usual speed), which is bounded,
        and so serves speeds that differ a hundredfold.
        """
        usual, first, scale, storages, fluxes = zip(
            *map(_speed_table, self.road.distinct_diagrams), strict=True
        )

        def of_law(values: tuple[float, ...] | Floats) -> Operand:
            found = points.of_link(np.array(values)[self.road.law_of_link])
            return found.with_axis(3) if isinstance(found, Tensor) else found

        instant = _INSTANT * self.road.length
        bounded = distances / (abs(distances) + (ages * of_law(usual) + instant))
        entry = ((bounded - of_law(first)) * of_law(scale) + 1).clipped(0, _SPEEDS - 1)
        entry += of_law(_SPEEDS * np.arange(len(self.road.distinct_diagrams), dtype=float))
        storage, flux = self.backend.look_up_each(map(np.concatenate, (storages, fluxes)), entry)
        return flux * ages - storage * distances

    def _bound(
        self,
        points: Points,
        own: States[Tensor],
        count: Tensor,
        distance: Tensor,
        age: Tensor,
        is_fan: Tensor,
    ) -> Bound:
        """From a place in a source that has this count.

        A fan loses a tie, since it differs from a neighbour's own state only to second order.
        """
        fan = self._fan(points, distance / age.at_least(_INSTANT * self.road.final_time))
        level, storage, flux = map(is_fan.chooses, fan[:3], own[:3])
        count += flux * age - storage * distance
        return Bound(count, count + self.margin * is_fan, level, flux)

    def _fan(self, points: Points, speed: Tensor) -> States[Tensor]:
        """The state whose waves have this speed."""
        if self.road.parabolas is None:
            knots, law = (
                [diagram.knots for diagram in self.road.distinct_diagrams],
                points.of_link(self.road.law_of_link),
            )
            return interpolated(speed * -1.0, [-each.speed for each in knots], knots, law)
        top = Parabola(*map(points.of_link, self.road.parabolas))
        slowest, quickest = (
            points.of_link([diagram.knots.speed[end] for diagram in self.road.diagrams])
            for end in (-1, 0)
        )
        return on_parabola(top, speed.clipped(slowest, quickest))


def _by_link(speeds: list[Floats], filler: float) -> list[tuple[float, ...]]:
    """From the speeds of each link, to a first speed for every link, a second, and so on."""
    return list(zip_longest(*speeds, fillvalue=filler))


def _speed_table(diagram: Diagram) -> tuple[float, float, float, Floats, Floats]:
    """The usual speed; the first entry's end and the entries in a unit; their storages and fluxes.

    The first and the last entry are the two end states, and begin exactly at their speeds.
    """
    _, storage, flux, speed = diagram.knots
    evenly = np.abs(np.interp(np.linspace(storage[0], storage[-1], 64), storage, speed))
    usual = float(np.median(evenly[evenly > 0])) if evenly.any() else 1.0
    first, last = speed[[-1, 0]] / (np.abs(speed[[-1, 0]]) + usual)
    scale = (_SPEEDS - 2) / max(last - first, _INSTANT)
    middles = np.clip(first + (np.arange(_SPEEDS) - 1 / 2) / scale, first, last)
    knot = np.interp(-usual * middles / (1 - np.abs(middles)), -speed, np.arange(len(speed)))
    knot[[0, -1]] = len(speed) - 1, 0
    storages, fluxes = (
        np.interp(knot, np.arange(len(speed)), column) for column in (storage, flux)
    )
    return usual, float(first), float(scale), storages, fluxes
