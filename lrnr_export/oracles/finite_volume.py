"""The finite-volume scheme as an oracle, its error estimated from two coarser grids."""

import numpy as np

from lrnr_export.arrays import Floats
from lrnr_export.curves.polyline import Polyline
from lrnr_export.errors import LimitError
from lrnr_export.oracles.base import Oracle, Snapshot
from lrnr_export.oracles.scheme import Scheme
from lrnr_export.problem.problem import Problem, profile_of

FEWEST_CELLS = 128
_FREE_CROSSINGS = 3  # Past these, cells are given up to keep the work the same.


def finite_volume(problem: Problem, times: Floats, cells: int) -> Oracle:
    """Solve at the given times. Where waves travel far, fewer cells keep the work the same."""
    scheme = Scheme(problem)
    crossings = scheme.crossings
    cells = 4 * int(cells / np.sqrt(max(1.0, crossings / _FREE_CROSSINGS)) / 4)
    if cells < FEWEST_CELLS:
        raise LimitError(
            f"The fastest wave crosses the domain {crossings:.3g} times, too often for the "
            "finite-volume oracle that this problem needs. Shorten final_time."
        )
    times = np.unique(times)
    coarse, middle, fine = (scheme.solve(cells // k, times).profiles for k in (4, 2, 1))
    far, near = (max(map(Polyline.distance, runs, middle)) for runs in (coarse, fine))
    # Halving the cells divides the error by between √2 (contacts) and 2 (shocks).
    gain = np.clip(far / near, np.sqrt(2), 2) if near else 2

    def at(t: float) -> Snapshot:
        return fine[np.searchsorted(times, t)] if t else profile_of(problem)

    method = f"Engquist–Osher scheme on {cells} cells"
    return Oracle(method, float(near / (gain - 1)), at)
