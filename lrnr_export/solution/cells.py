"""Cut the initial profile into cells, and give each its mean, so that mass is exact.

Cells hold equal shares of a weight that is mostly variation. They are laid along the graph of
the profile, jumps included, so a jump that opens into a fan becomes cells of zero width.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from lrnr_export.arrays import Floats, Ints, Mask, ranges
from lrnr_export.problem.flux import Flux
from lrnr_export.problem.polyline import Polyline
from lrnr_export.problem.problem import Problem, flux_of, profile_of

Weight: TypeAlias = Callable[[Floats, Floats], Floats]
"""The weight of each segment, from its run over the domain's length and its rise over TV."""


@dataclass(frozen=True, eq=False)
class Cells:
    """K edges and the K + 1 cells around them.

    The outer two cells are the constant end states. If periodic, both are the last cell.
    """

    edges: Floats
    mean: Floats
    left: Floats
    """The profile's value at the left edge of each cell."""
    right: Floats

    def without_idle_edges(self) -> "Cells":
        """Join neighbours of equal mean. One edge always stays, even for a constant."""
        keep = np.diff(self.mean) != 0
        keep[0] |= not keep.any()
        opens, closes = np.append(True, keep), np.append(keep, True)
        return Cells(self.edges[keep], self.mean[opens], self.left[opens], self.right[closes])


def staircase_weight(run: Floats, rise: Floats) -> Floats:
    """Variation, which bounds the error at all times, and a little for gentle slopes."""
    return np.abs(rise) + 0.35 * np.sqrt(np.abs(rise) * run)


def staircase(problem: Problem, size: int) -> Cells:
    """The profile as at most `size` jumps."""
    curve = _with_kink_states(problem, size // 5)
    if problem.periodic:
        curve = _with_mean_state(curve, flux_of(problem), size // 8)
    return _cut(problem, curve, size, staircase_weight, False).without_idle_edges()


def cut(problem: Problem, size: int, weigh: Weight, *, even: bool = False) -> Cells:
    """At most `size` edges, at equal steps of weight and at every large feature.

    If `even`, only jumps interrupt the steps, and constant stretches are divided too.
    """
    return _cut(problem, _with_kink_states(problem, size // 5), size, weigh, even)


def _cut(problem: Problem, curve: Polyline, size: int, weigh: Weight, even: bool) -> Cells:
    flux = flux_of(problem)
    run = np.diff(curve.x) / problem.length
    rise = np.diff(curve.u) / (problem.total_variation or 1.0)
    weight = weigh(run, rise)
    flat, pinned = (rise == 0) & (run > 0), (rise == 0) & (run == 0)
    # Once its ends are edges, a constant stretch needs one cell and a shock needs none.
    settled = (flat & (not even)) | ((run == 0) & (rise * flux.convexity < 0))
    importance = np.where(flat, run / 2, weight / 0.6)
    if even:
        importance[run > 0] = 0
    importance[pinned] = np.inf
    layout = _Layout(curve, weight, importance, settled, pinned, problem.periodic)
    cells = _means(curve, layout.cuts(size))
    if not problem.periodic:
        return cells
    mean, left, right = (np.append(v[-2], v[1:-1]) for v in (cells.mean, cells.left, cells.right))
    return Cells(cells.edges[:-1], mean, left, right)


def _with_kink_states(problem: Problem, budget: int) -> Polyline:
    """Pin the states at kinks of the flux: a plateau of that very state may open."""
    curve, flux = profile_of(problem), flux_of(problem)
    chosen: list[float] = []
    spent = 0
    for kink in flux.kinks[:256]:
        cost = int(np.count_nonzero(np.diff(curve.u > kink)))
        if spent + cost <= budget:
            spent += cost
            chosen.append(kink)
    if not chosen:
        return curve
    curve, vertices = _passages(curve, np.sort(chosen))
    return _pinned(curve, vertices[:budget])


def _with_mean_state(curve: Polyline, flux: Flux, budget: int) -> Polyline:
    """Pin the mean, to which a periodic solution decays.

    Without it the staircase would end as a square wave between the two states beside the mean.
    The crossings that outlive all others are those where the primitive is extreme.
    """
    mean = curve.primitive()[-1] / (curve.x[-1] - curve.x[0])
    curve, vertices = _passages(curve, np.clip([mean], flux.low, flux.high))
    vertices = vertices[(curve.u[vertices + 1] - mean) * flux.convexity >= 0]
    excess = Polyline(curve.x, curve.u - mean).primitive()[vertices]
    depth = excess * flux.convexity if flux.convexity else -np.abs(excess - excess[:1])
    return _pinned(curve, np.sort(vertices[np.argsort(depth, kind="stable")[:budget]]))


def _passages(curve: Polyline, levels: Floats) -> tuple[Polyline, Ints]:
    """The curve with a vertex on every crossing, and the vertices where it only passes a level."""
    close = 1e-12 * np.ptp(curve.u)
    between = (levels[1:] + levels[:-1]) / 2
    nearest = levels[np.searchsorted(between, curve.u)]
    curve = Polyline(curve.x, np.where(np.abs(curve.u - nearest) <= close, nearest, curve.u))
    curve = curve.cut_at(levels)
    u = curve.u[1:-1]
    return curve, 1 + np.flatnonzero(np.isin(u, levels) & (u != curve.u[:-2]) & (u != curve.u[2:]))


def _pinned(curve: Polyline, at: Ints) -> Polyline:
    """Double these vertices. A segment of no length gets a cell of its own."""
    return Polyline(np.insert(curve.x, at, curve.x[at]), np.insert(curve.u, at, curve.u[at]))


class _Layout:
    """Sections between the ends of important segments, and the cells that each one gets."""

    def __init__(
        self,
        curve: Polyline,
        weight: Floats,
        importance: Floats,
        settled: Mask,
        pinned: Mask,
        periodic: bool,
    ) -> None:
        self.x, self.importance, self.settled, self.pinned = curve.x, importance, settled, pinned
        self.total = np.concatenate([[0.0], np.cumsum(weight)])
        self.spare_edges = 0 if periodic else 1
        self.finest = max(float(weight[~settled].sum()), 1e-9)

    def cuts(self, size: int) -> Floats:
        """Fractional vertex numbers: the start and the end of each cell, as rows."""
        budget, finest = size - self.spare_edges, self.finest / (2 * size)
        candidates = np.flatnonzero(self.importance >= finest)

        def sections(share: float) -> tuple[Ints, Floats, Mask]:
            return self._sections(candidates[self.importance[candidates] >= share])

        # First settle which segments stand alone, then spend what is left on finer cells.
        share = _smallest(lambda s: _counts(*sections(s)[1:], s).sum() <= budget, finest)
        ends, weights, needed = sections(share)
        if needed.sum() > budget:
            ends, weights, needed = self._sections(candidates[:0])
        share = _smallest(lambda s: _counts(weights, needed, s).sum() <= budget, finest)
        counts = _counts(weights, needed, share)
        # Equal sections all round the same way, which can leave much of the budget unspent.
        heaviest = np.argsort(-weights / (counts + 0.5), kind="stable")[: budget - counts.sum()]
        counts[heaviest] += weights[heaviest] > 0

        section, nth = ranges(counts)
        first, last = ends[section], ends[section + 1]
        target = self.total[first] + (self.total[last] - self.total[first]) * nth / counts[section]
        inner = np.interp(target, self.total, np.arange(len(self.total)))
        start = np.where(nth == 0, first, np.clip(inner, first, last))
        stop = np.where(nth == counts[section] - 1, last, np.roll(start, -1))
        return np.stack([start, stop])

    def _sections(self, alone: Ints) -> tuple[Ints, Floats, Mask]:
        """Their end vertices, their weights, and whether each needs a cell however light."""
        ends = np.unique(np.concatenate([[0, len(self.x) - 1], alone, alone + 1]))
        single = np.diff(ends) == 1
        weights = np.where(single & self.settled[ends[:-1]], 0.0, np.diff(self.total[ends]))
        return ends, weights, (np.diff(self.x[ends]) > 0) | (single & self.pinned[ends[:-1]])


def _counts(weights: Floats, needed: Mask, share: float) -> Ints:
    counts: Ints = np.maximum(np.rint(weights / share), needed).astype(np.int64)
    return counts


def _smallest(fits: Callable[[float], bool | np.bool_], low: float) -> float:
    """Bisect for a small share that fits. At the upper end no section has two cells."""
    high = 100.0
    for _ in range(18):
        middle = float(np.sqrt(low * high))
        low, high = (low, middle) if fits(middle) else (middle, high)
    return high


def _means(curve: Polyline, cuts: Floats) -> Cells:
    index = np.union1d(np.arange(len(curve.x), dtype=np.float64), cuts)
    fine = curve.at_index(index)
    start, stop = np.searchsorted(index, cuts)
    left, right = fine.u[start], fine.u[stop]
    # What lies between two cells is a jump, without area, so each sum may run to the next start.
    width = np.diff(fine.x, append=fine.x[-1])
    middle = (fine.u + np.append(fine.u[1:], 0.0)) / 2
    area, span = np.add.reduceat(middle * width, start), np.add.reduceat(width, start)
    lowest = np.minimum.reduceat(np.where(width > 0, middle, np.inf), start)
    highest = np.maximum.reduceat(np.where(width > 0, middle, -np.inf), start)
    mean, wide = (left + right) / 2, span > 0
    mean[wide] = np.clip(area[wide] / span[wide], lowest[wide], highest[wide])
    mean, left, right = (
        np.concatenate([curve.u[:1], v, curve.u[-1:]]) for v in (mean, left, right)
    )
    return Cells(np.append(fine.x[start], curve.x[-1]), mean, left, right)
