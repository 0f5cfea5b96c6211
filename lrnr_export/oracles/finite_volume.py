"""The Engquist–Osher scheme: monotone, so it finds the entropy solution for any flux.

It is first order. Its error is estimated from the same run on two coarser grids.
"""

import numpy as np

from lrnr_export import progress
from lrnr_export.arrays import Floats
from lrnr_export.errors import LimitError
from lrnr_export.oracles.base import Oracle, Snapshot
from lrnr_export.problem.polyline import Polyline
from lrnr_export.problem.problem import Problem, flux_of, profile_of

_LEVELS = 2**14  # The flux is tabulated on this many states.
FEWEST_CELLS = 128
_COURANT = 0.98  # The scheme is monotone up to 1, and smears least there.
_FREE_CROSSINGS = 3  # Past these, cells are given up to keep the work the same.


def finite_volume(problem: Problem, times: Floats, cells: int) -> Oracle:
    """Solve at the given times. Where waves travel far, fewer cells keep the work the same."""
    scheme = Scheme(problem)
    crossings = scheme.crossings
    cells = 4 * int(cells / np.sqrt(max(1.0, crossings / _FREE_CROSSINGS)) / 4)
    if cells < FEWEST_CELLS:
        raise LimitError(
            f"The fastest wave crosses the domain {crossings:.3g} times, too often for the "
            "finite-volume oracle that this flux needs. Shorten final_time."
        )
    times = np.unique(times)
    coarse, middle, fine = (scheme.solve(cells // k, times) for k in (4, 2, 1))
    far, near = (max(map(Polyline.distance, runs, middle)) for runs in (coarse, fine))
    # Halving the cells divides the error by between √2 (contacts) and 2 (shocks).
    gain = np.clip(far / near, np.sqrt(2), 2) if near else 2

    def at(t: float) -> Snapshot:
        return fine[np.searchsorted(times, t)] if t else profile_of(problem)

    method = f"Engquist–Osher scheme on {cells} cells"
    return Oracle(method, float(near / (gain - 1)), at)


class Scheme:
    """Works in levels of u, so that a state is its own index into the tables of the flux."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.wraps = problem, problem.periodic
        flux = flux_of(problem)
        self.low, self.step = flux.low, (flux.high - flux.low) / _LEVELS
        speeds = np.diff(flux.value(np.linspace(flux.low, flux.high, _LEVELS + 1))) / self.step
        # On a ring, a moving frame takes out the common speed and the diffusion that it brings.
        self.drift = float(speeds.max() + speeds.min()) / 2 if self.wraps else 0.0
        speeds = np.append(speeds - self.drift, 0.0)
        self.rightward, self.leftward = np.maximum(speeds, 0), np.minimum(speeds, 0)
        self.fastest = float(np.abs(speeds).max())
        self.crossings = self.fastest * problem.final_time / problem.length

    def solve(self, cells: int, times: Floats) -> list[Polyline]:
        """The solution over the domain at each of the sorted times, through the cells' centres."""
        edges, inner = self._edges(cells)
        u, rate = self._initial(edges), 1 / np.diff(edges)
        longest = _COURANT * self.problem.length / cells / self.fastest
        rows, now = [], 0.0
        with progress.task("Running the oracle") as report:
            for time in times:
                steps = int(np.ceil((time - now) / longest))
                if steps:
                    self._advance(u, rate * (time - now) / steps, steps)
                now = float(time)
                rows.append(self._profile(self.low + self.step * u[inner], now))
                report(now / self.problem.final_time)
        return rows

    def _profile(self, means: Floats, t: float) -> Polyline:
        (start, end), length = self.problem.domain, self.problem.length
        centres = (np.arange(len(means)) + 0.5) * length / len(means)
        if self.wraps:
            centres = (centres + self.drift * t) % length
        x = np.concatenate([[0.0], np.sort(centres), [length]])
        u = np.interp(x, centres, means, period=length if self.wraps else None)
        return Polyline(np.minimum(start + x, end), u)

    def _advance(self, u: Floats, ratio: Floats, steps: int) -> None:
        # Each part of the flux as intercept + speed·u on every level, with its upwind side.
        parts = [
            (np.cumsum(speeds) - speeds * np.arange(1, _LEVELS + 2), speeds, rightward)
            for speeds, rightward in ((self.rightward, True), (self.leftward, False))
            if speeds.any()
        ]
        for _ in range(steps):
            level = u.astype(np.intp)
            through = np.zeros(len(u) + 1)
            for intercept, speeds, rightward in parts:
                part = intercept.take(level, mode="clip") + speeds.take(level, mode="clip") * u
                if rightward:
                    through[1:] += part
                    through[0] += part[-1 if self.wraps else 0]
                else:
                    through[:-1] += part
                    through[-1] += part[0 if self.wraps else -1]
            u -= ratio * (through[1:] - through[:-1])

    def _edges(self, cells: int) -> tuple[Floats, slice]:
        """An open domain gets widening cells outside, as far as a wave can go and come back."""
        length, right, left = self.problem.length, self.rightward.max(), -self.leftward.min()
        edges = np.linspace(0, length, cells + 1)
        if self.wraps:
            return edges, slice(None)
        reach = self.problem.final_time * right * left / (right + left)
        outside = np.arange(1, cells // 4 + 1 if reach else 3) * length / cells
        stretch = 0.1 / outside[-1]
        while np.sinh(stretch * outside[-1]) / stretch < reach:
            stretch *= 1.2
        outside = np.sinh(stretch * outside) / stretch
        edges = np.concatenate([-outside[::-1], edges, length + outside])
        return edges, slice(len(outside), len(outside) + cells)

    def _initial(self, edges: Floats) -> Floats:
        profile = profile_of(self.problem)
        x = profile.x - self.problem.domain[0]
        points = np.union1d(x, edges)
        areas = np.diff(points) * np.interp((points[1:] + points[:-1]) / 2, x, profile.u)
        means = np.add.reduceat(areas, np.searchsorted(points, edges[:-1])) / np.diff(edges)
        return np.clip((means - self.low) / self.step, 0, _LEVELS)
