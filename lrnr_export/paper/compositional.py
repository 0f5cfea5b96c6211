"""The compositional form of the entropy solution (Section 2 of Rim and Welper)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lrnr_export import limits
from lrnr_export.arrays import Floats, as_floats, finite_number, wrap
from lrnr_export.curves.equidistribution import Cells
from lrnr_export.errors import InputError
from lrnr_export.laws.flux import require_convex
from lrnr_export.problem.problem import Problem, flux_of, layout_of, require_plain
from lrnr_export.tracking.driver import track
from lrnr_export.tracking.staircase import Spacing, cut


class _Particles(NamedTuple):
    """Characteristics, by their place z in the extended domain."""

    z: Floats
    foot: Floats
    speed: Floats


class CompositionalForm:
    """The objects of Section 2, as functions on the extended domain.

    The extended domain is the domain with an interval Γ, of length |jump| × the domain's
    length, let in at each jump that opens into a fan. Every z in it starts one characteristic.
    The functions follow `resolution` of them by front tracking and are straight in between,
    so they are accurate to about 1/resolution. Beyond the extended domain they continue as
    the profile does: constant, or periodic.

    Args:
        problem: one with a convex or concave flux.
        resolution: the number of characteristics followed.

    >>> from lrnr_export import Steps
    >>> form = CompositionalForm(Problem("burgers", (0, 1), 0.8, Steps([0.5], [1, -1])))
    >>> form.shock_time([0.1, 0.5, 0.75]).round(3)
    array([0.4 , 0.  , 0.25])
    """

    def __init__(self, problem: Problem, resolution: int = 16384) -> None:
        require_plain(problem, "The compositional form", "Plot the model's fronts instead.")
        flux = flux_of(problem)
        # With any other flux, characteristics also leave shocks.
        require_convex(flux, "The compositional form", "Plot the model's fronts instead.")
        if not 16 <= resolution <= limits.SIZE:
            raise InputError(f"resolution must be from 16 to {limits.SIZE:,}.")
        self.problem = problem
        # Cells of smoothly varying size: a sudden small one would close before its time.
        even = Spacing(lambda run, rise: run + np.abs(rise), corners=0, divide_flats=True)
        cells = cut(layout_of(problem), resolution, even)
        fans = np.diff(cells.edges) == 0
        gained = np.abs(cells.right - cells.left)[1:-1][fans].sum() * problem.length
        self.extended_domain = (problem.domain[0], problem.domain[1] + float(gained))
        if not problem.periodic:
            cells = _padded(problem, cells, resolution // 4)
        self._fronts, self._rotation = track(layout_of(problem), cells, every_label=True)
        self._particles = _particles(problem, cells)
        self._period = self.extended_domain[1] - problem.domain[0] if problem.periodic else 0.0
        self._is_jump = np.abs(cells.left[1:] - cells.right[:-1]) > 1e-7 * problem.total_variation
        self._is_jump &= (cells.left[1:] - cells.right[:-1]) * flux.convexity < 0
        first_death = self._fronts.death[self._fronts.fronts_of_labels(0.0)]
        self._shock_times = np.where(self._is_jump, 0.0, np.roll(first_death, self._rotation))
        self._sides = np.stack([cells.right[:-1], cells.left[1:]], axis=1)

    def embedding(self, x: ArrayLike) -> Floats:
        """ι: the domain into the extended domain. A jump goes to the start of its interval."""
        z, foot = self._particles.z, self._particles.foot
        x = as_floats(x, "x")
        before = np.clip(np.searchsorted(foot, x, side="left") - 1, 0, len(z) - 1)
        return np.asarray(x + (z - foot)[before])

    def foot(self, z: ArrayLike) -> Floats:
        """Î: where the characteristic z starts. It is constant on each interval Γ."""
        return self._moving(z, self._particles.foot)

    def extended_profile(self, z: ArrayLike) -> Floats:
        """û0: the initial profile, with the states of each fan laid along its interval."""
        points, states = self._closed(np.repeat(self._particles.z, 2), self._sides.ravel())
        return np.asarray(np.interp(self._wrapped(z)[0], points, states))

    def multivalued(self, z: ArrayLike, t: float) -> Floats:
        """X̂0 = Î + t·F′(û0): straight characteristics, which overturn where shocks form."""
        return self.foot(z) + self._time(t) * flux_of(self.problem).slope(self.extended_profile(z))

    def rarefied(self, z: ArrayLike, t: float) -> Floats:
        """X̂: characteristics that join a shock and stay with it. Non-decreasing in z."""
        return self._moving(z, self._positions(self._time(t)))

    def shock_time(self, z: ArrayLike) -> Floats:
        """λ: when the characteristic z joins a shock; infinite if not by the final time."""
        points, times = self._closed(self._particles.z, self._shock_times)
        wrapped, never = self._wrapped(z)[0], np.isinf(times)
        finite = np.interp(wrapped, points, np.where(never, 0.0, times))
        return np.where(np.interp(wrapped, points, never, 1.0, 1.0) > 0, np.inf, finite)

    def shock_set(self, t: float) -> Floats:
        """Υ_t, as one row (⊢, ⊣) of left and right endpoints for each shock."""
        alive, z = self._fronts.alive(self._time(t)), self._particles.z
        ends = np.stack([self._fronts.first[alive], self._fronts.last[alive]], axis=1)
        lap, particle = np.divmod(ends + self._rotation, len(z))
        shocks = (ends[:, 0] < ends[:, 1]) | self._is_jump[particle[:, 0]]
        rows = (z[particle] + (lap - lap[:, :1]) * self._period)[shocks]
        return np.asarray(rows[np.argsort(rows[:, 0])])

    def shock_endpoints(self, z: ArrayLike, t: float) -> tuple[Floats, Floats]:
        """⊢ and ⊣: the ends of the part of the shock set that holds z; NaN outside that set."""
        rows = self.shock_set(t)
        wrapped, lap = self._wrapped(z)
        if self._period:
            rows = np.concatenate([rows - self._period, rows])
        rows = np.concatenate([[[-np.inf, -np.inf]], rows])
        found = rows[np.searchsorted(rows[:, 0], wrapped, side="right") - 1]
        offset = np.where(wrapped <= found[..., 1], lap * self._period, np.nan)
        return found[..., 0] + offset, found[..., 1] + offset

    def relief(self, z: ArrayLike, t: float) -> Floats:
        """X̌ = X̂0 + C·ρ(t − λ): what has joined a shock is lifted clear of the domain."""
        particles = self._particles
        lift = 2 * self.problem.length + self.problem.final_time * np.abs(particles.speed).max()
        return np.asarray(self.multivalued(z, t) + lift * (self.shock_time(z) <= t))

    def rarefied_solution(self, x: ArrayLike, t: float) -> Floats:
        """û0 ∘ X̂⁺: the entropy solution, through the inverse of the rarefied characteristics."""
        z = self._particles.z
        return self._inverse(x, z, self.rarefied(z, t))

    def relief_solution(self, x: ArrayLike, t: float) -> Floats:
        """û0 ∘ X̌⁺: the same, from straight characteristics and the shock time alone."""
        if len(flux_of(self.problem).kinks):
            raise InputError(
                "The relief form needs a flux without kinks: no straight characteristic crosses "
                "the plateau that opens at one. Use rarefied_solution."
            )
        z = self._particles.z
        relief = self.relief(z, t)
        # A lifted characteristic meets no x of the domain, so the inverse never returns one.
        kept = relief == self.multivalued(z, t)
        if not kept.any():
            raise InputError("Every characteristic has joined a shock. Raise the resolution.")
        return self._inverse(x, z[kept], relief[kept], nearest=True)

    def _inverse(self, x: ArrayLike, z: Floats, places: Floats, nearest: bool = False) -> Floats:
        x, places = as_floats(x, "x"), np.maximum.accumulate(places)
        if self._period:
            x, _ = wrap(x, places[0], self.problem.length)
        z, places = self._closed(z, places, self.problem.length)
        if nearest:  # Between two that are kept there may be a gap, whose states must not show.
            return np.asarray(np.interp(x, places, self.extended_profile(z)))
        return self.extended_profile(np.interp(x, places, z))

    def _positions(self, t: float) -> Floats:
        fronts = self._fronts
        positions = np.roll(fronts.positions(t), self._rotation) + fronts.origin + fronts.drift * t
        positions[: self._rotation] -= self.problem.length
        return positions

    def _moving(self, z: ArrayLike, places: Floats) -> Floats:
        """Interpolate the places of the particles; beyond them, all moves as the last does."""
        points, places = self._closed(self._particles.z, places, self.problem.length)
        wrapped, lap = self._wrapped(z)
        beyond = wrapped - np.clip(wrapped, points[0], points[-1])
        return np.asarray(np.interp(wrapped, points, places) + beyond + lap * self.problem.length)

    def _closed(self, z: Floats, values: Floats, gain: float = 0.0) -> tuple[Floats, Floats]:
        """If periodic, repeat the first point one lap on, where its value has grown by `gain`."""
        if not self._period:
            return z, values
        return np.append(z, z[0] + self._period), np.append(values, values[0] + gain)

    def _wrapped(self, z: ArrayLike) -> tuple[Floats, Floats]:
        z = as_floats(z, "z")
        return wrap(z, self._particles.z[0], self._period) if self._period else (z, 0 * z)

    def _time(self, t: float) -> float:
        if not 0 <= finite_number(t, "t") <= self.problem.final_time:
            raise InputError(f"t must lie in [0, {self.problem.final_time:g}], not at {t:g}.")
        return float(t)


def _padded(problem: Problem, cells: Cells, count: int) -> Cells:
    """Add characteristics of the end states, from as far out as any can join a shock."""
    reach = 1.1 * problem.final_time * np.ptp(layout_of(problem).law.chord_speeds())
    offsets = np.linspace(0, max(reach, problem.length / 4), count + 1)[1:]
    edges = np.concatenate([cells.edges[0] - offsets[::-1], cells.edges, cells.edges[-1] + offsets])
    return Cells(
        edges, *(np.pad(v, count, mode="edge") for v in (cells.mean, cells.left, cells.right))
    )


def _particles(problem: Problem, cells: Cells) -> _Particles:
    """One at each edge. Along Γ, z is linear in F′(û0), as in the paper."""
    state = (cells.right[:-1] + cells.left[1:]) / 2
    speed = flux_of(problem).slope(state)
    in_fan = np.diff(cells.edges) == 0
    fan = np.cumsum(~in_fan)
    rise = np.abs(cells.right - cells.left)[1:-1] * in_fan
    slope = flux_of(problem).slope
    spread = np.abs(slope(cells.right) - slope(cells.left))[1:-1] * in_fan
    spread += 1e-9 * rise * (np.ptp(speed) or 1.0) / (problem.total_variation or 1.0)
    total = np.bincount(fan, spread)[fan]
    gained = np.bincount(fan, rise)[fan] * spread / np.where(total > 0, total, 1.0)
    z = cells.edges + problem.length * np.concatenate([[0.0], np.cumsum(gained)])
    return _Particles(z, cells.edges, speed)
