"""The initial profile as a staircase of at most K jumps, for a problem in which no wave is born.

The cells are equidistributed. A jump that may open into a fan is cut into cells of no width, so
the staircase already holds every state that the solution will need. Two kinds of state are put in
exactly, since the solution can settle on them: a kink of the flux, and the state that lasts.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from lrnr_export.arrays import Floats, Ints, Mask
from lrnr_export.curves.equidistribution import Cells, equidistribute, piece_ends, staircase_weight
from lrnr_export.curves.polyline import Polyline
from lrnr_export.laws.flux import Flux
from lrnr_export.laws.law import WrittenLaw
from lrnr_export.laws.layout import Layout, Stretch
from lrnr_export.tables.table import Table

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
_STORAGE_LEVELS = 1025
"""Between these a straight piece of the profile is straight in the storage too, to 1e-6."""


@dataclass(frozen=True)
class Spacing:
    """How cells are spread over a profile."""

    weigh: Callable[[Floats, Floats], Floats]
    """The weight of each segment, from its run over the domain's length and its rise over TV."""
    corners: float
    """A sloped segment with a corner keeps its ends as edges if it fills 1/corners cells."""
    divide_flats: bool = False


STAIRCASE = Spacing(staircase_weight, corners=1 / 4)


def staircase(layout: Layout, size: int) -> Cells:
    """The profile as at most `size` jumps, with the same amount of what is conserved."""
    law = layout.law
    if law.conserves_u or law.low == law.high:
        return _with_lasting_state(layout, size)
    # With the storage itself as its state, the law is the paper's own.
    curve = layout.profile.cut_at(np.linspace(law.low, law.high, _STORAGE_LEVELS))
    curve = Polyline(curve.x, np.interp(curve.u, law.states, law.storages)).simplified()
    plain = WrittenLaw(Table(law.storages, law.fluxes), "u", None, ())
    stretch = Stretch(*layout.domain, plain.on(law.storages[0], law.storages[-1]))
    cells = _with_lasting_state(replace(layout, profile=curve, stretches=(stretch,)), size)
    return replace(cells, mean=np.interp(cells.mean, law.storages, law.states))


def _with_lasting_state(layout: Layout, size: int) -> Cells:
    """In time a periodic solution decays to its mean, and an open one to a sonic state if it has
    one. Were that state missing, the staircase would end on a neighbour, half a step away.
    """
    flux, profile = layout.law.flux, layout.profile
    lasting = _lasting_state(layout)
    if lasting is None:
        return cut(layout, size, STAIRCASE).without_idle_edges()
    bend = flux.convexity or _bends(flux, np.array([lasting]), _BEND_REACH)[0] or 1
    crossings = np.count_nonzero(np.diff(1 * (bend * profile.u > bend * lasting)) > 0)
    spare = min(int(crossings), size // 4)
    cells = cut(layout, size - spare, STAIRCASE).without_idle_edges()
    excess = bend * (cells.mean - lasting)
    margin = _ROUNDING * (flux.high - flux.low)
    at = np.flatnonzero((excess[:-1] < -margin) & (excess[1:] > margin))
    # The crossings that outlive the others are those where the primitive is lowest.
    primitive = np.append(0.0, np.cumsum(excess[1:-1] * np.diff(cells.edges)))
    at = np.sort(at[np.argsort(primitive[at], kind="stable")[: size - len(cells.edges)]])
    states = (np.insert(v, at + 1, lasting) for v in (cells.mean, cells.left, cells.right))
    return Cells(np.insert(cells.edges, at, cells.edges[at]), *states)


def _lasting_state(layout: Layout) -> float | None:
    flux = layout.law.flux
    if layout.periodic:
        return float(layout.profile.primitive()[-1] / layout.length)
    states = np.linspace(flux.low, flux.high, 4097)
    values = flux.value(states)
    inner = [i for i in (values.argmin(), values.argmax()) if 0 < i < len(states) - 1]
    return float(states[inner[0]]) if inner else None


def cut(layout: Layout, size: int, spacing: Spacing) -> Cells:
    """At most `size` edges, at equal steps of weight and at every large feature."""
    flux, curve = layout.law.flux, _with_kink_states(layout, size)
    run = np.diff(curve.x) / layout.length
    rise = np.diff(curve.u) / (layout.profile.variation or 1.0)
    weight = spacing.weigh(run, rise)
    flat, pinned = (rise == 0) & (run > 0), (rise == 0) & (run == 0)
    # Once its ends are edges, a constant stretch needs one cell and a shock needs none.
    settled = (flat & (not spacing.divide_flats)) | ((run == 0) & (rise * flux.convexity < 0))
    importance = weight * np.where(
        run > 0, spacing.corners * _has_corner(run, rise), _JUMP_IMPORTANCE
    )
    importance[flat & settled] = run[flat & settled] / 2
    importance[pinned] = np.inf
    budget = _Budget(curve, weight, importance, settled, pinned, size - (not layout.periodic))
    cells = equidistribute(curve, weight, *budget.spend())
    if not layout.periodic:
        return cells
    mean, left, right = (np.append(v[-2], v[1:-1]) for v in (cells.mean, cells.left, cells.right))
    return Cells(cells.edges[:-1], mean, left, right)


def _has_corner(run: Floats, rise: Floats) -> Mask:
    """Whether a segment turns sharply at either end, as the samples of a smooth curve do not."""
    before, after = rise[:-1] * run[1:], rise[1:] * run[:-1]
    turns = np.abs(after - before) >= _CORNER_TURN * (np.abs(after) + np.abs(before))
    return np.asarray(np.append(turns, True) | np.append(True, turns))


def _with_kink_states(layout: Layout, size: int) -> Polyline:
    """Pin the state at a kink of the flux wherever a plateau of that very state will open."""
    curve, flux = layout.profile, layout.law.flux
    chosen: list[float] = []
    spent, budget, step = 0, (size - 2) // 2, layout.profile.variation / size
    kinks = resolved_kinks(flux, step)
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


def resolved_kinks(flux: Flux, step: float) -> Floats:
    """The kinks that a staircase of this step would feel, sharpest first.

    F′ jumps at every row of a table. But where rows are closer than the step, or rounded, that
    jump is not the turn which the flux makes over a step, and no plateau of its state opens.
    """
    if not step or not flux.kinks.size:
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


@dataclass(frozen=True)
class _Budget:
    """Shares so many `cells` out among the pieces of a curve. The arrays are by segment."""

    curve: Polyline
    weight: Floats
    importance: Floats
    """A segment stands alone if this is at least the weight of one cell."""
    settled: Mask
    """Whether it needs no more cells, once it stands alone."""
    pinned: Mask
    """Whether it needs a cell though it has no width."""
    cells: int

    def spend(self) -> tuple[Ints, Ints]:
        """The vertices at which the pieces end, and the cells that each piece gets."""
        finest = max(float(self.weight[~self.settled].sum()), 1e-9) / (2 * self.cells + 2)
        candidates = np.flatnonzero(self.importance >= finest)
        total = np.append(0.0, np.cumsum(self.weight))

        def pieces(share: float) -> tuple[Ints, Floats, Mask]:
            """Their ends, their weights, and whether each needs a cell however light it is."""
            ends = piece_ends(self.curve, candidates[self.importance[candidates] >= share])
            single, wide = np.diff(ends) == 1, np.diff(self.curve.x[ends]) > 0
            weights = np.where(single & self.settled[ends[:-1]], 0.0, np.diff(total[ends]))
            return ends, weights, wide | (single & self.pinned[ends[:-1]])

        # First settle which segments stand alone, then spend what is left on finer cells.
        share = finest
        if len(candidates):
            share = _smallest(lambda s: _counts(*pieces(s)[1:], s).sum() <= self.cells, finest)
        ends, weights, needed = pieces(share)
        if needed.sum() > self.cells:
            ends, weights, needed = pieces(np.nan)  # No importance reaches that, so none is alone.
        share = _smallest(lambda s: _counts(weights, needed, s).sum() <= self.cells, finest)
        counts = _counts(weights, needed, share)
        # Equal pieces all round the same way, which can leave much of the budget unspent.
        heaviest = np.argsort(-weights / (counts + 0.5), kind="stable")[: self.cells - counts.sum()]
        counts[heaviest] += weights[heaviest] > 0
        return ends, counts


def _counts(weights: Floats, needed: Mask, share: float) -> Ints:
    counts: Ints = np.maximum(np.rint(weights / share), needed).astype(np.int64)
    return counts


def _smallest(fits: Callable[[float], bool | np.bool_], low: float) -> float:
    """Bisect for a small share that fits. At the upper end no piece has two cells."""
    high = 100.0
    for _ in range(_BISECTIONS):
        middle = float(np.sqrt(low * high))
        low, high = (low, middle) if fits(middle) else (middle, high)
    return high
