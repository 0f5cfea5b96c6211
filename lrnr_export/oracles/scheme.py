"""The Engquist–Osher scheme: monotone, so it finds the entropy solution for any flux.

It is first order. Each cell holds its mean storage. At an end or a gate, the flux through the
cell's edge comes from what the two cells beside it can send and take.

It smears the stop-and-go waves of a signal out within some hundred cells, and a gate that they
would have reached then passes another flow. So it can be sharpened by Sweby's flux limiters (SIAM
J. Numer. Anal. 21, 1984), but only for convex or concave laws: with others, those can settle on a
shock that the entropy solution does not have.

Where a storage has a factor in x, the cells are of equal volume.
"""

from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from lrnr_export import progress
from lrnr_export.arrays import Floats, chunks
from lrnr_export.curves.polyline import Polyline
from lrnr_export.oracles.scheme_laws import LawTables, tabulator
from lrnr_export.oracles.scheme_nodes import Nodes
from lrnr_export.problem.problem import Problem, layout_of, profile_of

_COURANT = 0.98  # The scheme is monotone up to 1, and smears least there.
_STEPS_AT_ONCE = 4096
_SAMPLES_IN_A_CELL = 8
"""Of the initial profile, between its own vertices, where the storage bends."""


class Run(NamedTuple):
    profiles: list[Polyline]
    """u over the domain at each time, through the cells' centres."""
    fluxes: list[Polyline]
    counts: list[Polyline]
    """The count at those centres: what has passed x, less what lay left of x at t = 0."""


class Start(NamedTuple):
    """A solution at one time, from which the scheme can go on."""

    time: float
    profile: Polyline
    """Beyond the open ends too."""
    waiting: Mapping[float, float]
    """In the queues of the ends and gates, by place."""


class _Grid(NamedTuple):
    edges: Floats
    """From the start of the domain. Some may lie outside it."""
    bounds: list[int]
    """The edge at which each stretch begins, and the last edge."""
    inner: slice
    """The cells of the domain."""

    @property
    def centres(self) -> Floats:
        return ((self.edges[1:] + self.edges[:-1]) / 2)[self.inner]


class Scheme:
    """`resolution` is that at which a law that is curved in x or t is cut."""

    def __init__(self, problem: Problem, resolution: int = 256, sharpened: bool = False) -> None:
        layout = layout_of(problem).at_resolution(resolution)
        self.problem, self.layout, self.volume = problem, layout.in_volume(), layout.volume
        epochs = layout.epochs
        self.sharpened = sharpened and all(law.convexity for _, laws in epochs for law in laws)
        self.name = f"the {'flux-limited ' * self.sharpened}Engquist–Osher scheme"
        self._tabulated = tabulator(layout)
        self._speeds = np.array(
            [[self._tabulated(law).speeds for law in laws] for _, laws in epochs]
        )
        """[epoch, stretch]: the least and the greatest."""
        # On a ring, a moving frame takes out the common speed and the diffusion that it brings.
        self.drift = float(self._speeds.mean()) if problem.periodic else 0.0
        self._fastest = np.abs(self._speeds - self.drift).max(axis=(1, 2))
        self._starts = np.array([epoch.start for epoch in epochs])
        self.fastest = float(self._fastest.max())
        durations = np.diff(self._starts, append=problem.final_time)
        self.crossings = float(self._fastest @ durations) / problem.length

    def solve(self, cells: int, times: Floats, start: Start | None = None) -> Run:
        """At each of the sorted times. From a later `start`, the count begins anew."""
        start = start or Start(0.0, profile_of(self.problem), {})
        grid, spacing = self._grid(cells), self.problem.length / cells
        # A stretch shorter than half a cell holds as much as that, or it would set the time step.
        capacities = np.maximum(np.diff(grid.edges), spacing / 2)
        laws, nodes, longest = self._begin(start.time, grid, capacities, start.waiting)
        w = self._initial(
            grid, laws, start.profile.along(self.volume) if self.volume else start.profile
        )
        held = ((w - np.repeat(laws.offsets, np.diff(grid.bounds))) * np.diff(grid.edges))[
            grid.inner
        ]
        run, passed, now = Run([], [], []), np.zeros(len(w)), start.time
        changes = set(self._starts[(self._starts > now) & (self._starts <= times[-1])].tolist())
        repeats = Counter(times.tolist())
        with progress.task("Running the oracle") as report:
            for time in sorted(changes.union(repeats)):
                steps = max(int(np.ceil((time - now) / longest)), int(time > now))
                instants = np.linspace(now, time, steps + 1)
                for part in chunks(steps, _STEPS_AT_ONCE):
                    during = instants[part.start : part.stop + 1]
                    passed += self._advance(w, capacities, during, laws, nodes)
                    report(during[-1] / times[-1])
                now = time
                if now in changes:
                    laws, nodes, longest = self._begin(now, grid, capacities, nodes.waiting)
                for _ in range(repeats[now]):
                    profile = self._profile(w, grid, laws, now)
                    count = self._count(passed[grid.inner], held, grid, laws, now)
                    for found, curve in zip(
                        run, (profile, self._flux(profile, now), count), strict=True
                    ):
                        found.append(Polyline(self._in_x(curve.x), curve.u))
        return run

    def _begin(
        self, t: float, grid: _Grid, capacities: Floats, waiting: Mapping[float, float]
    ) -> tuple[LawTables, Nodes, float]:
        """The laws and the nodes of the epoch at t, and its longest time step."""
        epoch = int(np.searchsorted(self._starts, t, side="right")) - 1
        laws = LawTables(list(map(self._tabulated, self.layout.epochs[epoch].laws)), self.drift)
        fastest = self._fastest[epoch]
        longest = _COURANT * capacities.min() / fastest if fastest else np.inf
        return laws, Nodes(self.layout, laws, grid.bounds, waiting), longest

    def _advance(
        self, w: Floats, capacities: Floats, times: Floats, laws: LawTables, nodes: Nodes
    ) -> Floats:
        """Step through these times. Returns what passed each cell: the mean of in and out."""
        dt, wraps = (times[-1] - times[0]) / (len(times) - 1), self.problem.periodic
        ratio, through = dt / capacities, np.empty(len(w) + 1)
        passed, joined = np.zeros(len(w) + 1), np.zeros(len(w))
        between_cells = np.ones(len(w) - 1)
        between_cells[[edge - 1 for edge in nodes.places if 0 < edge < len(w)]] = 0
        for node in nodes.edges.values():
            node.prepare(times)
        for step in range(len(times) - 1):
            rightward = np.interp(w, laws.storages, laws.rightward)
            leftward = np.interp(w, laws.storages, laws.leftward)
            through[1:-1] = rightward[:-1] + leftward[1:]
            through[0] = rightward[-1 if wraps else 0] + leftward[0]
            through[-1] = rightward[-1] + leftward[0 if wraps else -1]
            if self.sharpened:
                waves = np.diff([rightward, leftward]) * between_cells
                through[2:-2] += _limited_correction(waves, np.diff(w), ratio)
            if nodes.sections:
                nodes.sections.set_fluxes(through, w)
            gained = []
            for edge, node in nodes.edges.items():
                left, right = w[max(edge - 1, 0)], w[min(edge, len(w) - 1)]
                through[edge], onward = node.fluxes(step, dt, left, right)
                gained.append((edge, onward - through[edge]))
            passed += through
            w -= ratio * (through[1:] - through[:-1])
            for edge, gain in gained:
                if gain:
                    w[edge] += ratio[edge] * gain
                    joined[edge] += gain
        return np.asarray(dt * (passed[:-1] + joined + passed[1:]) / 2)

    def _count(
        self, passed: Floats, held_at_start: Floats, grid: _Grid, laws: LawTables, t: float
    ) -> Polyline:
        counts = passed - (np.cumsum(held_at_start) - held_at_start / 2)
        # On a ring the cells drift, and the count falls by what it holds with each lap.
        laps, centres = np.divmod(grid.centres + self.drift * t, self.problem.length)
        counts += laps * held_at_start.sum() - self.drift * laws.tables[0].storages[0] * t
        order = np.argsort(centres)
        return Polyline(self.problem.domain[0] + centres[order], counts[order])

    def _grid(self, cells: int) -> _Grid:
        layout, start, length = self.layout, self.problem.domain[0], self.problem.length
        pieces = [
            np.linspace(
                low - start, high - start, 1 + max(round(cells * (high - low) / length), high > low)
            )[1:]
            for low, high, _ in layout.stretches
        ]
        before, after = (
            np.empty(0)
            if end or self.problem.periodic
            else self._outside(self._speeds[:, side], cells)
            for end, side in ((layout.left, 0), (layout.right, -1))
        )
        edges = np.concatenate([-before[::-1], [0.0], *pieces, length + after])
        ends = (len(before) + np.cumsum([len(piece) for piece in pieces])).tolist()
        return _Grid(edges, [0, *ends[:-1], len(edges) - 1], slice(len(before), ends[-1]))

    def _outside(self, speeds: Floats, cells: int) -> Floats:
        """An open end gets widening cells outside, as far as a wave can go and come back."""
        right, left = max(speeds.max(), 0), max(-speeds.min(), 0)
        reach = self.problem.final_time * right * left / ((right + left) or 1.0)
        outside = np.arange(1, cells // 4 + 1 if reach else 3) * self.problem.length / cells
        stretch = 0.1 / outside[-1]
        while np.sinh(stretch * outside[-1]) / stretch < reach:
            stretch *= 1.2
        return np.asarray(np.sinh(stretch * outside) / stretch)

    def _initial(self, grid: _Grid, laws: LawTables, profile: Polyline) -> Floats:
        x, means = profile.x - self.problem.domain[0], []
        for table, first, last in zip(laws.tables, grid.bounds, grid.bounds[1:], strict=False):
            edges = grid.edges[first : last + 1]
            parts = np.interp(
                np.arange(0, len(edges) - 1, 1 / _SAMPLES_IN_A_CELL), np.arange(len(edges)), edges
            )
            points = np.unique(np.concatenate([x[(x > edges[0]) & (x < edges[-1])], edges, parts]))
            u = np.interp((points[1:] + points[:-1]) / 2, x, profile.u)
            areas = np.diff(points) * np.interp(u, table.states, table.storages)
            sums = np.add.reduceat(areas, np.searchsorted(points, edges[:-1]))
            means.append(sums / np.diff(edges))
        return np.asarray(np.concatenate(means) + np.repeat(laws.offsets, np.diff(grid.bounds)))

    def _profile(self, w: Floats, grid: _Grid, laws: LawTables, t: float) -> Polyline:
        (start, end), length = self.problem.domain, self.problem.length
        centres = grid.centres
        means = np.interp(w[grid.inner], laws.storages, laws.states)
        if self.problem.periodic:
            centres = (centres + self.drift * t) % length
        x = np.concatenate([[0.0], np.sort(centres), [length]])
        u = np.interp(x, centres, means, period=length if self.problem.periodic else None)
        return Polyline(np.minimum(start + x, end), u)

    def _in_x(self, points: Floats) -> Floats:
        return self.volume.inverse(points) if self.volume else points

    def _flux(self, profile: Polyline, t: float) -> Polyline:
        fluxes = np.empty(len(profile.x))
        for (start, end, _), law in zip(
            self.layout.stretches, self.layout.epoch_at(t).laws, strict=True
        ):
            inside = (profile.x >= start) & (profile.x <= end) & (start < end)
            fluxes[inside] = law.at(profile.u[inside])[0]
        return Polyline(profile.x, fluxes)


def _limited_correction(waves: Floats, jumps: Floats, ratio: Floats) -> Floats:
    """Lax and Wendroff's correction to the flux, under the monotonised central limiter.

    `waves` are the jumps of the rightward and the leftward flux at each edge between two cells,
    and `jumps` those of the storage. The result leaves out the first and the last such edge.
    """
    speeds = np.abs(np.divide(waves, jumps, out=np.zeros_like(waves), where=jumps != 0))
    whole = np.maximum(1 - speeds * np.maximum(ratio[1:], ratio[:-1]), 0) * waves / 2
    here, upwind = whole[:, 1:-1], np.stack([whole[0, :-2], whole[1, 2:]])
    size = np.minimum(2 * np.minimum(np.abs(here), np.abs(upwind)), np.abs(here + upwind) / 2)
    rightward, leftward = (np.sign(here) + np.sign(upwind)) / 2 * size
    return np.asarray(rightward - leftward)
