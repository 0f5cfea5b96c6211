"""A fine build against the finite-volume scheme, at the scheme's own resolution.

The two are compared by their primitives: by how much is stored to the left of each cell's edge. In
that measure the scheme converges even where it smears a feature out, and a wave in the wrong
place or of the wrong kind still shows in full.
"""

from typing import cast

import numpy as np

from lrnr_export.accuracy.flows import end_flows
from lrnr_export.construct.approximation import Approximation, profile_at
from lrnr_export.construct.ramps import RampNetwork, with_ramps
from lrnr_export.errors import LimitError
from lrnr_export.oracles.finite_volume import FEWEST_CELLS
from lrnr_export.oracles.scheme import Scheme
from lrnr_export.problem.polyline import Polyline
from lrnr_export.problem.problem import Problem, course_of

_CELLS, _STEPS = 1024, 6000
"""The scheme gets fewer cells, and then less of the time, to keep within these steps."""
_COARSER = 4
_ALLOWED = 2.0
"""Times the gap between the scheme's two grids. At its slowest, √h, it is off by one gap."""
_TIMES = 6
_SHARP = 1e-8
_ROUNDING = 1e-7
"""Of the storage: the scheme's tables are no better."""


def cross_check(build: Approximation, times: list[float], own_error: float) -> str:
    """Say what the build was checked against, or raise `LimitError` if the two disagree."""
    problem, scheme = build.problem, Scheme(build.problem)
    steps_per_cell = max(scheme.crossings, 1.0)
    cells = _COARSER * int(np.clip(_STEPS / steps_per_cell, FEWEST_CELLS, _CELLS) / _COARSER)
    until = problem.final_time * min(1.0, _STEPS / cells / steps_per_cell)
    moments = np.union1d(np.linspace(0, until, _TIMES), [t for t in times if t <= until])
    fine, coarse = (scheme.solve(count, moments) for count in (cells, cells // _COARSER))
    ours = [profile_at(build, t) for t in moments.tolist()]
    method = f"the Engquist–Osher scheme on {cells} cells"

    def require(what: str, apart: float, gap: float, floor: float) -> None:
        if apart > _ALLOWED * gap + floor:
            raise LimitError(
                f"In {what}, a build of K = {build.size:,} is {apart:.1e} from {method}, which is "
                f"itself good to {gap:.1e}. So neither can stand for the true solution; give "
                "--size to build anyway."
            )

    held, roughly, ours = (
        [_stored(problem, u) for u in run] for run in (fine.profiles, coarse.profiles, ours)
    )
    # The floor is the build's own error and the scheme's rounding of the profile, as storage.
    states, stored = (np.ptp(np.concatenate([c.u for c in run])) for run in (fine.profiles, held))
    floor = (own_error + problem.total_variation / cells**2) * (stored / states if states else 1.0)
    floor += _ROUNDING * max(np.abs(curve.u).max() for curve in held)
    require("what is stored", max(map(_moved, held, ours)), max(map(_moved, held, roughly)), floor)
    if problem.driven:
        # A slow shock by a wall takes long to pass a ramp, through states that all have a flux.
        sharp = with_ramps(cast(RampNetwork, build), _SHARP * problem.length)
        passed = np.array([flow.integral_to(moments) for flow in end_flows(sharp).values()]).T
        gap, apart = (float(np.abs(fine.passed - other).max()) for other in (coarse.passed, passed))
        # The scheme takes a cell to feel a change.
        floor = (floor + stored / cells) * problem.length + np.abs(passed).max() / cells
        require("what passes the ends", apart, gap, floor)
    return method + (f" up to t = {until:.3g}" if until < problem.final_time else "")


def _stored(problem: Problem, profile: Polyline) -> Polyline:
    stretches = course_of(problem).stretches
    stored = np.empty(len(profile.x))
    for start, end, law in stretches:
        inside = (profile.x >= start) & (profile.x <= end) & (start < end)
        stored[inside] = law.storage.value(np.clip(profile.u[inside], law.low, law.high))
    return Polyline(profile.x, stored)


def _moved(scheme: Polyline, other: Polyline) -> float:
    """The mean distance between the primitives, over the length."""
    x = np.unique(scheme.x)
    return float(np.abs(scheme.integral_to(x) - other.integral_to(x)).mean() / np.ptp(x))
