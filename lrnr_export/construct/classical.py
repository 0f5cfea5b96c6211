"""Smooth solutions in two layers of rank three: u0 ∘ (Id + t·F′∘u0)⁻¹, before any shock."""

from collections.abc import Sequence

import numpy as np

from lrnr_export.arrays import Floats
from lrnr_export.construct.five_layers import DIFFERENCE, bias, block, column, copies
from lrnr_export.construct.ramps import RampNetwork, laps_of
from lrnr_export.errors import InputError
from lrnr_export.network.factors import UNITS, Factor, factor
from lrnr_export.network.layers import Element, Layer
from lrnr_export.problem.problem import Problem, flux_of, layout_of, profile_of, require_plain
from lrnr_export.tracking.fronts import Fronts, free_fronts, origin_of
from lrnr_export.tracking.staircase import STAIRCASE, cut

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
    layout = layout_of(problem)
    cells, origin = cut(layout, size, STAIRCASE).without_idle_edges(), origin_of(layout)
    places, speeds = cells.edges - origin, layout.law.flux.slope(cells.left[1:])
    fronts = free_fronts(cells.mean, *layout.law.at(cells.mean), places, speeds, origin)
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


def two_layers(
    places: Sequence[tuple[Floats, float, float]],
    profiles: Sequence[tuple[Floats, float, float]],
    ramp_width: float,
    laps: Floats,
) -> list[Layer]:
    """The inverse-bias trick: Σ_k c_k·ρ_ε(g⁻¹(x) − x_k) becomes Σ_k c_k·ρ_ε(x − g(x_k)).

        layer 1   x − Σ_i α_i·φ_i(x_k) ± ε/2
        layer 2   Σ_i β_i·(ψ_i(−∞) + Σ_k (c_ik/ε)·(σ(first) − σ(second)))

    `places` holds each φ_i at the jumps, `profiles` the states of each ψ_i between them, each
    with the constant and the rate of its coefficient. The ramps repeat at every lap.
    """
    size, count = len(places[0][0]), len(laps)
    edges = column([ramp_width / 2, -ramp_width / 2], "half_width")
    repeats = [bias("ramps", copies(size), column(laps, "laps"), copies(2))] if laps.any() else []
    shifts = [
        Element(
            bias("ramps", column(-values, f"phi{i}"), copies(count), copies(2)), constant=c, rate=r
        )
        for i, (values, c, r) in enumerate(places, 1)
    ]
    ramps = Layer(
        [block(UNITS, "ramps", copies(size), copies(count), copies(2))],
        [*shifts, Element(*repeats, bias("ramps", copies(size), copies(count), edges))],
        {"ramps": "x − g(x_k) ± ε/2: the two ReLUs of the ramp of each jump x_k, moved by g"},
    )
    weights, biases = [], []
    for i, (states, c, r) in enumerate(profiles, 1):
        jumps = factor("row", np.diff(states) / ramp_width, f"psi{i}_jumps")
        summed = block("ramps", "u", jumps, Factor("row", count, name="all_laps"), DIFFERENCE)
        weights.append(Element(summed, constant=c, rate=r))
        biases.append(Element(bias("u", column(states[:1], f"psi{i}_left")), constant=c, rate=r))
    return [ramps, Layer(weights, biases, {"u": "f ∘ g⁻¹, by the inverse-bias trick"})]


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
