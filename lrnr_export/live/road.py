"""The fixed part of a live model, as tables: its links, its cells, and the sides of its nodes.

A link is a stretch between two nodes, in the word of the link transmission model. x is measured
from the left end of the domain.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lrnr_export.arrays import Floats, Ints
from lrnr_export.laws.layout import EndNode, InnerNode, Layout
from lrnr_export.live.diagram import Diagram, Parabola
from lrnr_export.live.tensors import FAR

_ON_AN_EDGE = 1e-7
"""Of a cell: a node so near to an edge is on it."""
_STEEPEST = 256
"""A link's quickest crossing is that of a jump over one part in so many of its states."""


class Side(NamedTuple):
    """Where a node meets a link."""

    link: int
    inward: int
    """1 if the link lies to the right of the node, −1 if to its left, and 0 beyond an end."""
    x: float


class Road:
    """
    Args:
        layout: the problem.
        diagrams: one for each link.
        sign: 1 if the laws are concave as they were written, and −1 if convex.
        cells: of the input `initial`.
        steps: the inner ones, of which an input's step may hold several. Every step in this
            folder is an inner one, but in `network.py` and for the inputs.
    """

    def __init__(
        self, layout: Layout, diagrams: Sequence[Diagram], sign: int, cells: int, steps: int
    ) -> None:
        self.layout, self.diagrams, self.sign = layout, diagrams, sign
        self.distinct_diagrams = list(dict.fromkeys(diagrams))
        self.law_of_link = [self.distinct_diagrams.index(diagram) for diagram in diagrams]
        self.cells, self.inner_steps = cells, steps
        self.length, self.final_time = layout.length, layout.final_time
        self.cell_width, self.dt = self.length / cells, self.final_time / steps
        self.inner = np.array([node.at - layout.domain[0] for node in layout.inner_nodes])
        self.nodes = acting_nodes(layout, diagrams)

        ups, downs = [], []
        for node in self.nodes:
            x = node.at - layout.domain[0]
            if isinstance(node, EndNode):  # It is an on-ramp that nothing passes.
                link = 0 if node.inward > 0 else len(diagrams) - 1
                up, down = Side(link, 0, x), Side(link, node.inward, x)
            else:
                link = int(np.searchsorted(self.inner, x))
                up, down = (Side(link, -1, x), Side(link + 1, 1, x))[:: layout.direction]
            ups.append(up)
            downs.append(down)
        self.sides = [*ups, *downs]
        """The upstream side of each node, and then the downstream side of each."""
        self.side_at = {(s.link, s.inward): i for i, s in enumerate(self.sides) if s.inward}
        """By link, and 1 for its left end or −1 for its right."""
        self._cut_cells()

    def _cut_cells(self) -> None:
        """Cut the input's cells at the nodes, and add one beyond each end that goes on for ever.

        A ring gets a whole lap on each side. With three cells on [0, 3] and a gate at 1.5:

            edges            0     1    1.5    2     3
            cell          0  |  1  |  2  |  3  |  4  |  5
            link_of_cell  0     0     0     1     1     1
            uncut         0     1     2     2     3     4
            cut_before    0     0     0     1     1     1
        """
        laps = int(self.layout.periodic)
        even = np.arange(-laps * self.cells, (1 + laps) * self.cells + 1) * self.cell_width
        places = self.inner / self.cell_width
        on_an_edge = np.abs(places - np.rint(places)) < _ON_AN_EDGE
        even[np.rint(places[on_an_edge]).astype(int)] = self.inner[on_an_edge]
        self.edges: Floats = np.union1d(even, self.inner)
        """Cell j lies between the edges j − 1 and j."""
        self.link_of_cell = np.append(0, np.searchsorted(self.inner, self.edges, side="right"))
        uncut = np.append(0, np.searchsorted(even, self.edges, side="right"))
        self.cut_before: Ints = np.arange(len(uncut)) - uncut + laps * self.cells
        """How many more cells lie before each than the input has."""
        self.uncut: Ints = 1 + (uncut - 1) % self.cells if laps else uncut
        """The input's cell that each is part of, from 1; 0 and `cells` + 1 lie beyond the ends."""

    def link_bounds(self, inward: int) -> Floats:
        """The left (1) or the right (−1) end of each link, which is far away if it has no node."""
        found = (self.side_at.get((link, inward)) for link in range(len(self.diagrams)))
        return np.array([-inward * FAR if i is None else self.sides[i].x for i in found])

    @property
    def open_ends(self) -> list[int]:
        """1 for the left end and −1 for the right, if its cell goes on for ever."""
        ends = (0, 1), (len(self.diagrams) - 1, -1)
        return [] if self.layout.periodic else [end[1] for end in ends if end not in self.side_at]

    @cached_property
    def cell_bounds(self) -> tuple[Ints, Ints]:
        """The first and the last cell of each link."""
        if self.layout.periodic:
            return np.array([1]), np.array([len(self.edges) - 1])
        first = np.searchsorted(self.edges, self.link_bounds(1), side="right")
        return first, np.searchsorted(self.edges, self.link_bounds(-1))

    @cached_property
    def greatest_flux(self) -> float:
        return float(max(np.abs(diagram.knots.flux).max() for diagram in self.diagrams))

    @cached_property
    def fastest_speed(self) -> float:
        return max(fastest(diagram, side) for diagram in self.diagrams for side in (1, -1))

    @property
    def length_resolved(self) -> float:
        """A cell; or if it is longer, the way that the fastest wave from a node goes in a step."""
        return max(self.cell_width, self.fastest_speed * self.dt if self.nodes else 0.0)

    @property
    def time_resolved(self) -> float:
        """An inner step; or with no node, the time in which the fastest wave crosses a cell."""
        if self.nodes or not self.fastest_speed:
            return self.dt
        return min(self.cell_width / self.fastest_speed, self.final_time)

    @cached_property
    def count_scale(self) -> float:
        """The size of the terms of a count, which sets its rounding."""
        flux = self.greatest_flux
        storage = max(np.abs(diagram.knots.storage).max() for diagram in self.diagrams)
        return float(flux * self.final_time + storage * np.ptp(self.edges))

    @cached_property
    def parabolas(self) -> Parabola[Floats] | None:
        """That of each link, if all have one."""
        found = [diagram.parabola for diagram in self.diagrams]
        return Parabola(*np.array(found).T) if all(found) else None

    @property
    def is_triangular(self) -> bool:
        """Whether a point's sources are known without a search."""
        return not self.layout.periodic and all(diagram.triangle for diagram in self.diagrams)


def acting_nodes(layout: Layout, diagrams: Sequence[Diagram]) -> list[EndNode | InnerNode]:
    """An end from which no wave can enter is as good as open."""
    sides = (layout.left, diagrams[0]), (layout.right, diagrams[-1])
    ends = [end for end, diagram in sides if end and diagram.speeds_towards(end.inward).size]
    return [*ends, *layout.inner_nodes]


def fastest(diagram: Diagram, side: int) -> float:
    """The speed of the first wave to reach that side: moderate even if a slope is infinite."""
    _, storage, flux, _ = diagram.knots
    reach = side * np.ptp(storage) / _STEEPEST
    start = storage[::side][0]
    chord = (np.interp(start + reach, storage, flux) - flux[::side][0]) / reach
    slope = side * diagram.knots.speed[::side][0]
    return max(float(min(slope, 2 * side * chord)), 0.0)


def quickest_crossing(layout: Layout, diagrams: Sequence[Diagram]) -> float:
    """Of any link with a node at both ends. No step may be longer."""
    places = {node.at for node in acting_nodes(layout, diagrams)}
    return min(
        (
            (end - start) / max(fastest(diagram, 1), fastest(diagram, -1), 1e-300)
            for (start, end, _), diagram in zip(layout.stretches, diagrams, strict=True)
            if start < end and {start, end} <= places
        ),
        default=np.inf,
    )
