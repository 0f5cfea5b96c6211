"""Smooth solutions in two layers of rank three: u0 ∘ (Id + t·F′∘u0)⁻¹, before any shock."""

import numpy as np

from lrnr_export.construct.ramps import RampNetwork, laps_of
from lrnr_export.construct.transported import two_layers
from lrnr_export.errors import InputError
from lrnr_export.network.layers import Layer
from lrnr_export.problem.problem import Problem, flux_of, profile_of, require_plain
from lrnr_export.tracking.cells import STAIRCASE, cut
from lrnr_export.tracking.fronts import Fronts
from lrnr_export.tracking.tracker import origin_of

_SMALLEST_JUMP = 1e-6  # Of TV. Below this, as where a Gaussian wraps around, it is no jump.


def breaking_time(problem: Problem) -> float:
    """When characteristics first cross: −1/min (F′∘u0)′. Zero if they do at once, or infinite.

    Args:
        problem: its flux and initial profile count, and its final time does not.

    >>> round(breaking_time(Problem("burgers", (0, 1), 1.0, "sin(2*pi*x)/pi", "periodic")), 4)
    0.5
    """
    require_plain(problem, "The breaking time", "Plot the model to see where its shocks form.")
    flux = flux_of(problem)
    curve = profile_of(problem)
    if len(curve.x) < 4096:  # F′ bends along a long segment of a table.
        curve = curve.cut_at(np.linspace(flux.low, flux.high, 257))
    speeds = flux.slope(curve.u)
    closing, run = -np.diff(speeds), np.diff(curve.x)
    real = (run > 1e-11 * problem.length) | (closing > _SMALLEST_JUMP * np.ptp(speeds))
    meets = real & (closing > 1e-13 * np.abs(speeds[1:]))
    return float(np.min(run[meets] / closing[meets], initial=np.inf))


def build_classical(problem: Problem, size: int) -> "ClassicalNetwork":
    _require_classical(problem)
    cells = cut(problem, size, STAIRCASE).without_idle_edges()
    labels, origin = np.arange(len(cells.edges)), origin_of(problem)
    fronts = Fronts(
        cells.mean,
        labels,
        labels,
        np.zeros(len(labels)),
        np.full(len(labels), np.inf),
        cells.edges - origin,
        flux_of(problem).slope(cells.left[1:]),
        origin,
        0.0,
    )
    if problem.periodic:
        fronts = fronts.drifting(float(fronts.speed.mean()))
    # A power of two, so that adding ±ε/2 to a position is exact.
    return ClassicalNetwork(problem, fronts, float(2 ** np.floor(np.log2(problem.length / size))))


def _require_classical(problem: Problem) -> None:
    profile, time = profile_of(problem), breaking_time(problem)
    if time < problem.final_time:
        raise InputError(
            f"The classical solution ends at the breaking time t = {time:.6g}, before final_time "
            f"= {problem.final_time:g}. Use --construction entropy"
            + (", or an earlier final_time." if time else ".")
        )
    jumps = (np.diff(profile.x) == 0) & (
        np.abs(np.diff(profile.u)) > _SMALLEST_JUMP * profile.variation
    )
    if jumps.any():
        raise InputError(
            f"The profile jumps at x = {profile.x[1:][jumps][0]:.6g}, so there is no classical "
            "solution. Use --construction entropy."
        )


class ClassicalNetwork(RampNetwork):
    """The transported subspace of Φ = (Id, F′∘u0) and Ψ = (u0), at α = (1, t) and β = (1)."""

    construction = "classical"
    _paths: Fronts

    def _assemble(self) -> list[Layer]:
        fronts = self._paths
        places = [
            (fronts.intercept + fronts.origin, 1.0, 0.0),
            (fronts.speed + fronts.drift, 0.0, 1.0),
        ]
        return two_layers(places, [(fronts.states, 1.0, 0.0)], self.ramp_width, laps_of(self))
