"""A fine build against the finite-volume scheme, at the scheme's own resolution.

The two are compared by their primitives: by how much lies to the left of each cell's edge. In
that measure the scheme converges even where it smears a feature out, and a wave in the wrong
place or of the wrong kind still shows in full.
"""

import numpy as np

from lrnr_export.arrays import Floats
from lrnr_export.construct.approximation import Approximation, profile_at
from lrnr_export.errors import LimitError
from lrnr_export.oracles.finite_volume import FEWEST_CELLS, Scheme
from lrnr_export.problem.polyline import Polyline

_CELLS, _STEPS = 1024, 6000
"""The scheme gets fewer cells, and then less of the time, to keep within these steps."""
_COARSER = 4
_ALLOWED = 2.0
"""Times the gap between the scheme's two grids. At its slowest, √h, it is off by one gap."""
_TIMES = 6


def cross_check(build: Approximation, times: list[float], own_error: float) -> str:
    """Say what the build was checked against, or raise `LimitError` if the two disagree."""
    problem, scheme = build.problem, Scheme(build.problem)
    steps_per_cell = max(scheme.crossings, 1.0)
    cells = _COARSER * int(np.clip(_STEPS / steps_per_cell, FEWEST_CELLS, _CELLS) / _COARSER)
    until = problem.final_time * min(1.0, _STEPS / cells / steps_per_cell)
    moments = np.union1d(np.linspace(0, until, _TIMES), [t for t in times if t <= until])
    fine, coarse = (scheme.solve(count, moments) for count in (cells, cells // _COARSER))
    ours = [profile_at(build, t) for t in moments.tolist()]
    gap, apart = (max(map(_moved, fine, other)) for other in (coarse, ours))
    method = f"the Engquist–Osher scheme on {cells} cells"
    if apart > _ALLOWED * gap + own_error + problem.total_variation / cells**2:
        raise LimitError(
            f"A build of K = {build.size:,} is {apart:.1e} from {method}, which is itself good to "
            f"{gap:.1e}. So neither can stand for the true solution; give --size to build anyway."
        )
    return method + (f" up to t = {until:.3g}" if until < problem.final_time else "")


def _moved(scheme: Polyline, other: Polyline) -> float:
    """The mean distance between the primitives, in the units of u."""
    x = np.unique(scheme.x)
    return float(np.abs(_mass(scheme, x) - _mass(other, x)).mean() / np.ptp(x))


def _mass(curve: Polyline, x: Floats) -> Floats:
    vertex = np.searchsorted(curve.x, x, side="right") - 1
    rest = (x - curve.x[vertex]) * (curve.u[vertex] + curve(x)) / 2
    return np.asarray(curve.primitive()[vertex] + rest)
