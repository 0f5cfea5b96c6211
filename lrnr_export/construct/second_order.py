"""A second-order readout on the same fronts. It divides, so it is not an LRNR.

The cell between two fronts has a mean S, a centre y, a width h, and across it a rise p in u
and a rise r in F′(u). Its characteristics are straight, so at time t

    u = S + p·(x − y − t·F′(S)) / (h + t·r),

kept within the states of the cell and its neighbours. A cell of a fan has h = 0.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from lrnr_export.arrays import Array, Floats, wrap
from lrnr_export.construct.approximation import Approximation, in_frame
from lrnr_export.errors import InputError
from lrnr_export.laws.flux import require_convex
from lrnr_export.problem.problem import Problem, flux_of, layout_of
from lrnr_export.tracking.driver import track
from lrnr_export.tracking.fronts import Fronts
from lrnr_export.tracking.staircase import Spacing, cut

NARROWEST = 2.0**-30
"""The least width of a cell, over the domain's length: one that closes is never divided by."""
_EVEN_SHARE = 0.3
"""The weight of plain length in the spacing, so that no cell spans a long, faint slope."""


@dataclass(frozen=True, eq=False)
class Slopes:
    """The terms of the formula for each of the K + 1 cells. The means are the fronts' states."""

    centre: Floats
    speed: Floats
    width: Floats
    spreading: Floats
    rise: Floats
    lowest: Floats
    highest: Floats


def build_readout(problem: Problem, size: int) -> "Readout":
    _require_servable(problem)
    flux, length = flux_of(problem), problem.length
    cells = cut(layout_of(problem), size, Spacing(_weight, corners=2))
    fronts, rotation = track(layout_of(problem), cells, every_label=True)
    # The outer cells of an open problem are constant, so any width will do for them.
    outer = cells.edges[[-1, 0]] + [-length, length] if problem.periodic else cells.edges[[0, -1]]
    edges = np.concatenate([outer[:1], cells.edges, outer[1:]]) - fronts.origin
    mean, rise = cells.mean, cells.right - cells.left
    # F′ is read inside the cell, since an edge may sit on a kink of the flux.
    inner = [flux.slope((cells.left + cells.right) / 2 + side * rise / 4) for side in (-1, 1)]
    joined = np.abs(cells.left[1:] - cells.right[:-1]) <= 1e-7 * problem.total_variation
    before = np.append(mean[0], np.where(joined, mean[:-1], mean[1:]))
    after = np.append(np.where(joined, mean[1:], mean[:-1]), mean[-1])
    if problem.periodic:
        before[0], after[-1] = before[-1], after[0]
    states = np.stack([mean, cells.left, cells.right, before, after])

    lap, cell = np.divmod(np.arange(len(mean)) + rotation, len(mean) - problem.periodic)
    slopes = Slopes(
        centre=((edges[1:] + edges[:-1]) / 2)[cell] + lap * length,
        speed=flux.slope(mean)[cell] - fronts.drift,
        width=np.diff(edges)[cell],
        spreading=2 * (inner[1] - inner[0])[cell],
        rise=rise[cell],
        lowest=states.min(axis=0)[cell],
        highest=states.max(axis=0)[cell],
    )
    return Readout(problem, fronts, slopes)


def _weight(run: Floats, rise: Floats) -> Floats:
    """|u0′| for the bend that the flux adds in time, sqrt|u0″| for the bend that is there."""
    sloped = run > 0
    slope = rise / np.where(sloped, run, 1.0)
    beside = sloped[1:] & sloped[:-1]
    bend = np.pad(np.abs(np.diff(slope)) * beside / np.where(beside, run[1:] + run[:-1], 1.0), 1)
    curved = np.sqrt(bend[1:] + bend[:-1]) * run * (rise != 0)
    return np.asarray(
        np.abs(rise) + curved / max(curved.sum(), 1.0) + _EVEN_SHARE * run * (rise != 0)
    )


def _require_servable(problem: Problem) -> None:
    flux = flux_of(problem)
    require_convex(flux, "--order 2", "Use --order 1, which takes any flux.")
    span = flux.high - flux.low
    for end, inward in ((flux.low, span), (flux.high, -span)):
        at, near, far, middle = flux.slope(end + inward * np.array([0.0, 1e-10, 1e-5, 0.5]))
        if 2 * abs(at - near) > abs(near - far) > 1e-3 * abs(far - middle) + 1e-9 * abs(far):
            raise InputError(
                f"--order 2 needs a bounded wave speed, but F′ grows without bound at u = {end:g}. "
                "Use --order 1, which takes any flux."
            )


class Readout(Approximation):
    """A piecewise linear solution with sharp shocks, whose error falls like 1/K².

    `build_network` makes one, given `order=2`.
    """

    construction = "entropy"
    order = 2
    _paths: Fronts

    def __init__(self, problem: Problem, fronts: Fronts, slopes: Slopes) -> None:
        super().__init__(problem, fronts, 0.0)
        if any(column.shape != fronts.states.shape for column in vars(slopes).values()):
            raise InputError("its cells are inconsistent")
        self._slopes = slopes

    def __repr__(self) -> str:
        return f"<Readout: order 2 on {self.size} fronts>"

    def _with_values(self, values: Floats) -> Self:
        """For the fluxes F(S): in each cell F(S) + F′(S)·(u − S), which is second order too."""
        s, states = self._slopes, self._paths.states
        slope = s.speed + self._paths.drift
        lowest, highest = np.sort(
            values + slope * (np.stack([s.lowest, s.highest]) - states), axis=0
        )
        slopes = replace(s, rise=slope * s.rise, lowest=lowest, highest=highest)
        return type(self)(self.problem, replace(self._paths, states=values), slopes)

    def _corners(self, t: float) -> Floats:
        """Also where the line of a cell meets its bounds."""
        s, paths = self._slopes, self._paths
        edges = np.concatenate([[-np.inf], paths.positions(t), [np.inf]])
        with np.errstate(divide="ignore", invalid="ignore"):
            run = (s.width + t * s.spreading) / s.rise
            meets = s.centre + t * s.speed + run * (np.stack([s.lowest, s.highest]) - paths.states)
        inside = meets[(meets > edges[:-1]) & (meets < edges[1:])]
        return np.append(super()._corners(t), inside + paths.origin + paths.drift * t)

    def _snapshot(self, x: Floats, t: float) -> Floats:
        x, positions = among_fronts(self, x, t)
        return in_cell(self, np.searchsorted(positions, x, side="right"), x, t)


def slopes_of(readout: Readout) -> Slopes:
    return readout._slopes


def among_fronts(readout: Readout, x: Floats, t: float) -> tuple[Floats, Floats]:
    """x and the fronts in one frame. If periodic, x is in the period that the first begins."""
    positions = np.maximum.accumulate(readout._paths.positions(t))
    x = in_frame(readout._paths, x, t)
    if readout.problem.periodic:
        x, _ = wrap(x, positions[0], readout.problem.length)
    return x, positions


def in_cell(readout: Readout, cell: Array, x: Floats, t: float) -> Floats:
    """The formula, for points of the fronts' frame and the cell of each."""
    s = readout._slopes
    width = np.maximum(s.width + t * s.spreading, NARROWEST * readout.problem.length)
    offset = x - (s.centre + t * s.speed)[cell]
    values = readout._paths.states[cell] + (s.rise / width)[cell] * offset
    return np.asarray(np.clip(values, s.lowest[cell], s.highest[cell]))
