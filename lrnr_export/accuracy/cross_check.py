"""A fine build against the finite-volume scheme: it agrees, it contradicts, or it cannot tell.

The two are compared by the primitives of u and of the flux along x, and by the count, which is a
primitive already. In that measure a monotone scheme converges at every point, even where it smears
a feature out, and a wave in the wrong place or of the wrong kind still shows in full.

The scheme can follow only some fifty crossings of the domain. Of a longer driven problem it checks
the first ones, and then as many around the worst time, going on from the build's own state.
"""

from typing import NamedTuple

import numpy as np

from lrnr_export.arrays import Floats
from lrnr_export.construct.approximation import Approximation, flux_network, paths_of, profile_at
from lrnr_export.curves.polyline import Polyline
from lrnr_export.errors import Contradiction
from lrnr_export.oracles.finite_volume import FEWEST_CELLS
from lrnr_export.oracles.scheme import Run, Scheme, Start
from lrnr_export.problem.problem import layout_of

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
_BEFORE = 0.75
"""Of the second span, the share that lies before the worst time."""
_TABULATION = 1e-3
"""Of a quantity's range. The scheme reads the law from a table, which no finer grid improves."""
_ROUNDING = 1e-7


class Verdict(NamedTuple):
    method: str
    unconfirmed: str | None = None
    """Why the scheme could not tell whether the build is right."""


def cross_check(finer: Approximation, rougher: Approximation, times: list[float]) -> Verdict:
    """Check `finer` at these times, the worst first, and at others; or raise `Contradiction`.

    `rougher` is another build of the same problem, which shows how accurate the finer one is.
    """
    problem, final_time = finer.problem, finer.final_time
    scheme = Scheme(problem, paths_of(finer).resolution)
    steps_per_cell = max(scheme.crossings, 1.0)
    cells = _REFINED * int(np.clip(_STEPS / steps_per_cell, FEWEST_CELLS, _CELLS) / _REFINED)
    span = final_time * min(1.0, _STEPS / cells / steps_per_cell)

    def within(since: float, until: float, start: Start | None) -> Verdict:
        inside = [t for t in times if since <= t <= until]
        instants = np.union1d(np.linspace(since, until, _TIMES), inside)
        return _verdict(finer, rougher, scheme, cells, instants, start)

    first = within(0.0, span, None)
    if span == final_time:
        return first
    if first.unconfirmed or not layout_of(problem).nodes:
        return Verdict(f"{first.method} up to t = {span:.3g}", first.unconfirmed)
    worst = next((t for t in times if t > span), final_time)
    since = float(np.clip(worst - _BEFORE * span, min(span, final_time - span), final_time - span))
    until = min(since + span, final_time)
    second = within(since, until, _state_at(finer, rougher, since))
    later = f" and from {since:.3g} to {until:.3g}"
    covered = "" if since <= span and until == final_time else f" up to t = {span:.3g}{later}"
    return Verdict(first.method + covered, second.unconfirmed)


def _state_at(finer: Approximation, rougher: Approximation, t: float) -> Start:
    """One of the two has just been tracked, and so knows the queues."""
    fronts, other = paths_of(finer), paths_of(rougher)
    places = np.maximum.accumulate(finer.positions(t))
    profile = Polyline(np.repeat(places, 2), np.repeat(fronts.states, 2)[1:-1])
    queues = fronts.queues or other.queues
    return Start(
        t, profile, {at: max(float(np.interp(t, q.x, q.u)), 0) for at, q in queues.items()}
    )


def _verdict(
    finer: Approximation,
    rougher: Approximation,
    scheme: Scheme,
    cells: int,
    instants: Floats,
    start: Start | None,
) -> Verdict:
    problem, fine = finer.problem, Run([], [], [])
    # Finer and sharper grids are run only if the first two do not bear the build out.
    for count in (cells, _REFINED * cells):
        if count > cells:
            scheme = Scheme(problem, paths_of(finer).resolution, sharpened=True)
        method = f"{scheme.name} on {count} cells"
        is_run = fine.profiles and not scheme.sharpened
        coarse = fine if is_run else scheme.solve(count // _REFINED, instants, start)
        fine = scheme.solve(count, instants, start)
        points = [counts.x for counts in coarse.counts]
        builds = (_of_build(build, instants, points) for build in (finer, rougher))
        schemes = (of_scheme(run, points) for run in (fine, coarse))
        ours, our_rougher, theirs, their_rougher = compared = np.array([*builds, *schemes])
        if start:  # Only what has passed since.
            compared[:, 2] -= compared[:, 2, :1].copy()
        apart, gap = _distance(ours, theirs), _distance(theirs, their_rougher)
        gain = paths_of(finer).resolution / paths_of(rougher).resolution
        own_error = 2 * _distance(ours, our_rougher) / gain
        excess = apart - own_error - _unresolved(finer, scheme, count, ours)
        if np.all(excess <= _AGREES * gap):
            return Verdict(method)
    with np.errstate(divide="ignore", invalid="ignore"):
        worst = int(np.nanargmax(excess / gap))
    evidence = (
        f"in {_COMPARED[worst]}, a build of K = {finer.size:,} is {apart[worst]:.1e} from "
        f"{method} by t = {instants[-1]:.3g}, which is itself good to about {gap[worst]:.1e}"
    )
    # Two grids that have both lost the same waves agree with each other, and prove nothing.
    variation = sum(profile_at(finer, t).variation for t in instants.tolist())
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


def of_scheme(run: Run, points: list[Floats]) -> Floats:
    """The same, from a run of the scheme."""
    rows = [
        [u.integral_to(x), flux.integral_to(x), count(x)]
        for u, flux, count, x in zip(*run, points, strict=True)
    ]
    return np.swapaxes(rows, 0, 1)


def _distance(first: Floats, second: Floats) -> Floats:
    """The greatest, for each quantity."""
    return np.asarray(np.abs(first - second).max(axis=(1, 2)))


def _unresolved(build: Approximation, scheme: Scheme, cells: int, values: Floats) -> Floats:
    """What the scheme may be off by even if its two grids happen to agree."""
    problem, paths = build.problem, paths_of(build)
    fluxes, storages = paths.all_fluxes, paths.storages
    cell = problem.length / cells
    time_step = min(cell / (scheme.fastest or 1e-300), problem.final_time)
    ranges = np.array([np.ptp(paths.states), np.ptp(fluxes), np.ptp(storages)])
    unresolved = ranges * (cell + _TABULATION * problem.length)
    unresolved[2] += np.ptp(fluxes) * time_step + _TABULATION * np.ptp(values[2], axis=0).max()
    return np.asarray(unresolved + _ROUNDING * np.abs(values).max(axis=(1, 2)))
