"""A fine build against the finite-volume scheme: it agrees, it contradicts, or it cannot tell.

The two are compared by the primitives of u and of the flux along x, and by the count, which is a
primitive already. In that measure a monotone scheme converges at every point, even where it smears
a feature out, and a wave in the wrong place or of the wrong kind still shows in full.
"""

from typing import NamedTuple

import numpy as np

from lrnr_export.arrays import Floats
from lrnr_export.construct.approximation import Approximation, flux_network, paths_of, profile_at
from lrnr_export.construct.build import resolution_of
from lrnr_export.errors import Contradiction
from lrnr_export.oracles.finite_volume import FEWEST_CELLS
from lrnr_export.oracles.scheme import Run, Scheme
from lrnr_export.problem.polyline import Polyline
from lrnr_export.problem.problem import Problem, course_of
from lrnr_export.tracking.counting import carried

_COMPARED = ("the integral of u", "the integral of flux", "count")
_CELLS, _STEPS = 1024, 6000
"""The scheme gets fewer cells, and then less of the time, to keep within these steps."""
_REFINED = 4
"""From each of its grids to the next."""
_AGREES, _CONTRADICTS = 2.0, 4.0
"""Times the gap between the scheme's last two grids. At its slowest, √h, it is off by one gap."""
_SEEN = 0.7
"""Of the build's total variation."""
_TIMES = 6
_TABULATION = 1e-3
"""Of a quantity's range. The scheme reads the law from a table, which no finer grid improves."""
_ROUNDING = 1e-7


class Verdict(NamedTuple):
    method: str
    doubt: str | None = None
    """Why the scheme could not tell whether the build is right."""


def cross_check(finer: Approximation, network: Approximation, times: list[float]) -> Verdict:
    """Check `finer`, at these times and some others, or raise `Contradiction`.

    `network` is a coarser build of the same problem, which shows how accurate the finer one is.
    """
    problem = finer.problem
    steps_per_cell = max(Scheme(problem).crossings, 1.0)
    cells = _REFINED * int(np.clip(_STEPS / steps_per_cell, FEWEST_CELLS, _CELLS) / _REFINED)
    until = problem.final_time * min(1.0, _STEPS / cells / steps_per_cell)
    moments = np.union1d(np.linspace(0, until, _TIMES), [t for t in times if t <= until])
    span = f" up to t = {until:.3g}" if until < problem.final_time else ""

    # Finer and sharper grids are run only if the first two do not bear the build out.
    for sharpened, count in ((False, cells), (True, _REFINED * cells)):
        scheme = Scheme(problem, sharpened)
        method = f"{scheme.name} on {count} cells{span}"
        coarse, fine = (scheme.solve(n, moments) for n in (count // _REFINED, count))
        points = [counts.x for counts in coarse.counts]
        ours, rougher = (_of_build(build, moments, points) for build in (finer, network))
        theirs = of_scheme(problem, fine, points)
        apart, gap = _distance(ours, theirs), _distance(theirs, of_scheme(problem, coarse, points))
        own_error = 2 * _distance(ours, rougher) * resolution_of(network) / resolution_of(finer)
        excess = apart - own_error - _unresolved(finer, scheme, count, ours)
        if np.all(excess <= _AGREES * gap):
            return Verdict(method)
    with np.errstate(divide="ignore", invalid="ignore"):
        worst = int(np.nanargmax(excess / gap))
    evidence = (
        f"in {_COMPARED[worst]}, a build of K = {finer.size:,} is {apart[worst]:.1e} from "
        f"{method}, which is itself good to about {gap[worst]:.1e}"
    )
    # Two grids that have both lost the same waves agree with each other, and prove nothing.
    variation = sum(profile_at(finer, t).variation for t in moments.tolist())
    sees_the_waves = sum(profile.variation for profile in fine.profiles) >= _SEEN * variation
    if sees_the_waves and excess[worst] > _CONTRADICTS * gap[worst]:
        raise Contradiction(evidence)
    return Verdict(
        method,
        f"The oracle cannot tell whether this build is right: {evidence}. The error is stated "
        "against that build alone.",
    )


def _of_build(build: Approximation, times: Floats, points: list[Floats]) -> Floats:
    """The compared quantities, as [quantity, time, point]."""
    rows = [
        [
            profile_at(build, t).integral_to(x),
            profile_at(flux_network(build), t).integral_to(x),
            build.count(x, t),
        ]
        for t, x in zip(times.tolist(), points, strict=True)
    ]
    return np.swapaxes(rows, 0, 1)


def of_scheme(problem: Problem, run: Run, points: list[Floats]) -> Floats:
    """The same, from a run of the scheme."""
    rows = [
        [u.integral_to(x), _flux_along(problem, u).integral_to(x), count(x)]
        for u, count, x in zip(run.profiles, run.counts, points, strict=True)
    ]
    return np.swapaxes(rows, 0, 1)


def _flux_along(problem: Problem, profile: Polyline) -> Polyline:
    fluxes = np.empty(len(profile.x))
    for start, end, law in course_of(problem).stretches:
        inside = (profile.x >= start) & (profile.x <= end) & (start < end)
        fluxes[inside] = law.flux.value(np.clip(profile.u[inside], law.low, law.high))
    return Polyline(profile.x, fluxes)


def _distance(first: Floats, second: Floats) -> Floats:
    """The greatest, for each quantity."""
    return np.asarray(np.abs(first - second).max(axis=(1, 2)))


def _unresolved(build: Approximation, scheme: Scheme, cells: int, values: Floats) -> Floats:
    """What the scheme may be off by even if its two grids happen to agree."""
    problem, paths = build.problem, paths_of(build)
    fluxes, storages = carried(problem, paths.states, paths)
    cell = problem.length / cells
    time_step = min(cell / (scheme.fastest or 1e-300), problem.final_time)
    ranges = np.array([np.ptp(paths.states), np.ptp(fluxes), np.ptp(storages)])
    unresolved = ranges * (cell + _TABULATION * problem.length)
    unresolved[2] += np.ptp(fluxes) * time_step + _TABULATION * np.ptp(values[2], axis=0).max()
    return np.asarray(unresolved + _ROUNDING * np.abs(values).max(axis=(1, 2)))
