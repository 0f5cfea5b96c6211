"""The solution at a point, as the least of what its sources allow: the Lax–Hopf formula.

For a concave flux f of the storage s, the count N (the Moskowitz function) is

    N(x, t) = min over sources (y, τ) of  N(y, τ) + cost(x − y, t − τ),
    cost(d, a) = max over s of  f(s)·a − s·d.

See Daganzo, A variational formulation of kinematic waves, 2005; and Mazaré, Dehwah, Claudel and
Bayen, Analytical and grid-free solutions to the Lighthill–Whitham–Richards model, 2011. So the data
are the biases of a min-plus layer. A point's sources are the cells of its link at t = 0, and the
steps of the flow at the link's two ends.

Within one source, the least is at the foot of its own characteristic through the point, and the
state is the source's own. If that foot lies outside it, the least is at its nearer edge, and the
state is that of a fan from there: the s that attains the cost.

This module has what all laws share. `triangular.py` and `searching.py` choose the sources.
"""

from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lrnr_export.live.diagram import States
from lrnr_export.live.road import Road
from lrnr_export.live.tensors import Operand, Tensor

_ROUNDINGS = 4
_KNOT_ERROR = 3e-7
"""Of the count's scale: what the straight parts between a curve's knots are off by."""


class Points(NamedTuple):
    """x and t are shaped to give [m, n, 1] together."""

    x: Tensor
    t: Tensor
    link: Tensor
    """[1, n]."""

    def of_link(self, values: ArrayLike) -> Tensor | float:
        """At each point, a number that is given for each link."""
        table = np.asarray(values, dtype=float)
        if np.all(table == table[0]):
            return float(table[0])
        return self.x.backend.constant(table[:, None]).rows(self.link)


class Initial(NamedTuple):
    """Tables [cell, batch]."""

    states: States[Tensor]
    intercept: Tensor
    """In a cell, the count is this less storage·x."""
    at_edges: Tensor
    """[edge, batch]: the count."""


class Flows(NamedTuple):
    """Tables [step, side, batch], of the sources at the sides of nodes."""

    states: States[Tensor]
    counts: Tensor
    """At the start of each step, and at the end of the last."""
    is_free: Tensor
    """1 where the node took all that the link offered. It then sends no wave into that link."""


@dataclass(frozen=True)
class Bound:
    """What one source allows at each point."""

    count: Tensor
    rank: Tensor
    """The count, plus margins that settle a tie. A cell's own state wins. A node's own state comes
    before a fan's of the same node, and a free node after any that holds the flow back. Last of all
    is a foot that was moved to the end of its link, whose state is only a guess."""
    level: Operand
    flux: Operand


def least(bounds: list[Bound]) -> Bound:
    def lesser(first: Bound, second: Bound) -> Bound:
        is_second = first.rank.exceeds(second.rank)
        return Bound(
            first.count.at_most(second.count),
            first.rank.at_most(second.rank),
            is_second.chooses(second.level, first.level),
            is_second.chooses(second.flux, first.flux),
        )

    return reduce(lesser, bounds)


def rounding(dtype: np.dtype) -> float:
    """Of a short sum, as a share of its terms."""
    return _ROUNDINGS * float(np.finfo(dtype).eps)


def margin(road: Road, dtype: np.dtype) -> float:
    """Counts that differ by less are tied. It moves a shock by this over its jump in storage."""
    return road.count_scale * max(rounding(dtype), 0 if road.is_triangular else _KNOT_ERROR)


def cell_at(road: Road, points: Points, y: Tensor) -> Tensor:
    """The nearest cell of each point's link. All are even but for the two at the link's ends."""
    first, last = road.cell_bounds
    cell = (y / road.cell_width).floor() + points.of_link(road.cut_before[first] + 1)
    return cell.clipped(points.of_link(first), points.of_link(last))


def step_at(road: Road, time: Tensor) -> Tensor:
    """The number of its step. A time between two belongs to the earlier one."""
    just_before = time / road.dt - rounding(time.backend.dtype) * road.inner_steps - 1e-9
    return just_before.floor().clipped(0, road.inner_steps - 1)


def sides_of_links(road: Road, inward: int) -> tuple[list[int], list[bool]]:
    """For each link, the side at its left (1) or right (−1) end, and whether waves enter there."""
    found = [road.side_at.get((link, inward)) for link in range(len(road.diagrams))]
    enter = [
        side is not None and bool(diagram.speeds_towards(inward).size)
        for side, diagram in zip(found, road.diagrams, strict=True)
    ]
    return [side or 0 for side in found], enter
