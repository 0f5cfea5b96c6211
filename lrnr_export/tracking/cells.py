"""Cut the initial profile into cells, and give each its mean, so that mass is exact.

Cells hold equal shares of a weight that is mostly variation. They are laid along the graph of
the profile, jumps included, so a jump that opens into a fan becomes cells of zero width.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lrnr_export.arrays import Floats, Ints, Mask, ranges
from lrnr_export.problem.flux import Flux
from lrnr_export.problem.polyline import Polyline
from lrnr_export.problem.problem import Problem, flux_of, profile_of

_GENTLE_SLOPES = 0.35
"""The weight of √(rise·run), which is best at t = 0, beside that of variation, which bounds the
error at all times. Without it a long, gentle slope would be one cell."""
_JUMP_IMPORTANCE = 1.7
"""A jump stays sharp from 1/1.7 of a cell's share on: spread over a cell it costs more error
than the edge that it takes."""
_CORNER_TURN = 0.05
"""The relative change of slope that is a corner. Samples of a smooth curve turn far less."""
_BEND_REACH = 0.05
"""Of the range: how far from a state the flux is read, to see a bend that is flat at the state."""
_ROUNDING = 1e-9
"""Of the range: states closer than this are one."""
_SAME_TURN = 2.5
"""Two turns of the flux within this factor are one. It leaves room for two kinks in a step."""
_MOST_KINKS = 256
"""The sharpest are pinned. A flux with more is a table of a smooth curve."""
_BISECTIONS = 18
"""They find the share to 1e-4 of itself, from a bracket of twelve decades."""


@dataclass(frozen=True)
class Spacing:
    """How cells are spread over a profile."""

    weigh: Callable[[Floats, Floats], Floats]
    """The weight of each segment, from its run over the domain's length and its rise over TV."""
    corners: float
    """A sloped segment with a corner keeps its ends as edges if it fills 1/corners cells."""
    divide_flats: bool = False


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
    return np.abs(rise) + _GENTLE_SLOPES * np.sqrt(np.abs(rise) * run)


STAIRCASE = Spacing(staircase_weight, corners=1 / 4)


def staircase(problem: Problem, size: int) -> Cells:
    """The profile as at most `size` jumps, with the state that lasts among them.

    In time a periodic solution decays to its mean, and an open one to a sonic state if it has
    one. Were that state missing, the staircase would end on a neighbour, half a step away.
    """
    flux, profile = flux_of(problem), profile_of(problem)
    lasting = _lasting_state(problem)
    if lasting is None:
        return cut(problem, size, STAIRCASE).without_idle_edges()
    bend = flux.convexity or _bends(flux, np.array([lasting]), _BEND_REACH)[0] or 1
    crossings = np.count_nonzero(np.diff(1 * (bend * profile.u > bend * lasting)) > 0)
    spare = min(int(crossings), size // 4)
    cells = cut(problem, size - spare, STAIRCASE).without_idle_edges()
    excess = bend * (cells.mean - lasting)
    margin = _ROUNDING * (flux.high - flux.low)
    at = np.flatnonzero((excess[:-1] < -margin) & (excess[1:] > margin))
    # The crossings that outlive the others are those where the primitive is lowest.
    primitive = np.append(0.0, np.cumsum(excess[1:-1] * np.diff(cells.edges)))
    at = np.sort(at[np.argsort(primitive[at], kind="stable")[: size - len(cells.edges)]])
    states = (np.insert(v, at + 1, lasting) for v in (cells.mean, cells.left, cells.right))
    return Cells(np.insert(cells.edges, at, cells.edges[at]), *states)


def _lasting_state(problem: Problem) -> float | None:
    flux = flux_of(problem)
    if problem.periodic:
        return float(profile_of(problem).primitive()[-1] / problem.length)
    states = np.linspace(flux.low, flux.high, 4097)
    values = flux.value(states)
    inner = [i for i in (values.argmin(), values.argmax()) if 0 < i < len(states) - 1]
    return float(states[inner[0]]) if inner else None


def cut(problem: Problem, size: int, spacing: Spacing) -> Cells:
    """At most `size` edges, at equal steps of weight and at every large feature."""
    flux, curve = flux_of(problem), _with_kink_states(problem, size)
    run = np.diff(curve.x) / problem.length
    rise = np.diff(curve.u) / (problem.total_variation or 1.0)
    weight = spacing.weigh(run, rise)
    flat, pinned = (rise == 0) & (run > 0), (rise == 0) & (run == 0)
    # Once its ends are edges, a constant stretch needs one cell and a shock needs none.
    settled = (flat & (not spacing.divide_flats)) | ((run == 0) & (rise * flux.convexity < 0))
    importance = weight * np.where(
        run > 0, spacing.corners * _has_corner(run, rise), _JUMP_IMPORTANCE
    )
    importance[flat & settled] = run[flat & settled] / 2
    importance[pinned] = np.inf
    layout = _Layout(curve, weight, importance, settled, pinned, problem.periodic)
    cells = cell_means(curve, layout.cuts(size))
    if not problem.periodic:
        return cells
    mean, left, right = (np.append(v[-2], v[1:-1]) for v in (cells.mean, cells.left, cells.right))
    return Cells(cells.edges[:-1], mean, left, right)


def _has_corner(run: Floats, rise: Floats) -> Mask:
    """Whether a segment turns sharply at either end, as the samples of a smooth curve do not."""
    before, after = rise[:-1] * run[1:], rise[1:] * run[:-1]
    turns = np.abs(after - before) >= _CORNER_TURN * (np.abs(after) + np.abs(before))
    return np.asarray(np.append(turns, True) | np.append(True, turns))


def _with_kink_states(problem: Problem, size: int) -> Polyline:
    """Pin the state at a kink of the flux wherever a plateau of that very state will open."""
    curve, flux = profile_of(problem), flux_of(problem)
    chosen: list[float] = []
    spent, budget, step = 0, (size - 2) // 2, problem.total_variation / size
    kinks = telling_kinks(flux, step)
    for kink, bend in zip(kinks, _bends(flux, kinks, _ROUNDING), strict=True):
        cost = int(np.count_nonzero(np.diff((curve.u > kink) * bend) > 0))
        if spent + cost <= budget and all(abs(kink - other) >= step for other in chosen):
            spent += cost
            chosen.append(kink)
    if not chosen:
        return curve
    levels, close = np.sort(chosen), 1e-12 * (flux.high - flux.low)
    nearest = levels[np.searchsorted((levels[1:] + levels[:-1]) / 2, curve.u)]
    curve = Polyline(curve.x, np.where(np.abs(curve.u - nearest) <= close, nearest, curve.u))
    curve = curve.cut_at(levels)
    at = 1 + np.flatnonzero(np.isin(curve.u[1:-1], levels))
    bends, rise = _bends(flux, curve.u[at], _ROUNDING), np.diff(curve.u)
    at = at[(rise[at - 1] * bends > 0) & (rise[at] * bends > 0)][:budget]
    # A doubled vertex is a segment of no length, which gets a cell of its own.
    return Polyline(np.insert(curve.x, at, curve.x[at]), np.insert(curve.u, at, curve.u[at]))


def telling_kinks(flux: Flux, step: float) -> Floats:
    """The kinks that a staircase of this step would feel, sharpest first.

    F′ jumps at every row of a table. But where rows are closer than the step, or rounded, that
    jump is not the turn which the flux makes over a step, and no plateau of its state opens.
    """
    if not step:
        return flux.kinks
    kinks, near = flux.kinks, _ROUNDING * (flux.high - flux.low)
    below, above = np.maximum(kinks - step, flux.low), np.minimum(kinks + step, flux.high)
    at = flux.value(kinks)
    turn = (flux.value(above) - at) / (above - kinks) - (at - flux.value(below)) / (kinks - below)
    jump = flux.slope(kinks + near) - flux.slope(kinks - near)
    agree = (turn * jump > 0) & (np.abs(turn) < _SAME_TURN * np.abs(jump))
    return kinks[agree & (np.abs(jump) < _SAME_TURN * np.abs(turn))][:_MOST_KINKS]


def _bends(flux: Flux, states: Floats, within: float) -> Floats:
    """1 where F′ rises across a state, −1 where it falls, 0 where the flux is straight."""
    step = within * (flux.high - flux.low)
    return np.sign(flux.slope(states + step) - flux.slope(states - step))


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
    for _ in range(_BISECTIONS):
        middle = float(np.sqrt(low * high))
        low, high = (low, middle) if fits(middle) else (middle, high)
    return high


def cell_means(curve: Polyline, cuts: Floats) -> Cells:
    """`cuts` holds fractional vertex numbers: the start and the end of each cell, as rows."""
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
