"""What float32 can resolve of a problem."""

import math

import numpy as np

from lrnr_export import limits
from lrnr_export.construct.approximation import Approximation, paths_of
from lrnr_export.errors import Float32Error
from lrnr_export.exportable.interface import AGREEMENT, Summation
from lrnr_export.live.network import LiveNetwork, road_of
from lrnr_export.problem.problem import Problem

_MEAN = AGREEMENT["float32"]
_SHOCKS_WITHIN = 1e-4
"""Of the domain: how far one rounding may move the largest shock of a live model."""
_ROUNDINGS_OF_SHOCKS = 40
"""Several shocks, each moved by several roundings, within half of a tolerance."""


def float32_floor(problem: Problem) -> float:
    """The least error that can be promised of a float32 model, its inputs being float32 too."""
    return _MEAN * problem.total_variation + rounding_of_x(problem)


def rounding_of_x(problem: Problem) -> float:
    """The mean error in u that comes of giving x in float32."""
    return _spacing(*problem.domain) / problem.length / 4 * problem.total_variation


def check_float32(network: Approximation, variation: float, summation: Summation) -> None:
    """Refuse a problem whose own numbers float32 cannot tell apart."""
    problem = network.problem
    low, high = float(paths_of(network).states.min()), float(paths_of(network).states.max())
    scales = [problem.length, problem.final_time, variation or 1.0, abs(high) or 1.0]
    x_step, feature = _spacing(*problem.domain), network.ramp_width or problem.length / network.size
    laps = abs(paths_of(network).drift) * problem.final_time / problem.length
    if not all(1e-20 < scale < 1e20 for scale in scales):
        cause, fix = "its length, time or values lie outside 1e-20 to 1e20", "rescale it"
    elif x_step > feature / 4:
        cause = f"it tells x apart only to {x_step:.3g}, and a ramp or a cell is {feature:.3g} wide"
        fix = "measure x from a nearer origin"
    elif feature < problem.length / limits.SIZE_FLOAT32 / 2:
        cause, fix = f"a ramp is only {feature:.3g} wide", "a larger --ramp-width"
    elif variation and _spacing(low, high) > 2 * _MEAN * variation:
        cause = f"u varies by only {variation:.3g} around {high:.6g}"
        fix = "measure u from a nearer level"
    elif laps > Summation.float32_laps:
        cause = f"its waves make {laps:.0f} laps, and float32 loses their place after "
        cause, fix = cause + str(Summation.float32_laps), "shorten final_time"
    elif laps > summation.float32_laps:
        cause = f"a dense layer loses digits with each of its {laps:.0f} laps"
        fix = "another form"
    else:
        return
    raise _refusal(cause, fix)


def check_live_float32(network: LiveNetwork, tolerance: float = math.inf) -> None:
    """The same for a live network, whose shocks are placed by comparing counts."""
    road = road_of(network)
    held = road.length * min(float(np.ptp(diagram.knots.storage)) for diagram in road.diagrams)
    levels = [float(np.ptp(diagram.knots.level)) for diagram in road.diagrams]
    if not all(1e-8 < size < 1e8 for size in (road.length, road.final_time, held, *levels)):
        raise _refusal("its length, time or values lie outside 1e-8 to 1e8", "rescale it")
    if (x_step := _spacing(*network.domain)) > _SHOCKS_WITHIN * road.length:
        raise _refusal(f"it tells x apart only to {x_step:.3g}", "measure x from a nearer origin")
    if _spacing(road.count_scale) > _SHOCKS_WITHIN * held:
        cause = f"its counts reach {road.count_scale / held:.0f} times what the domain holds"
        raise _refusal(cause, "shorten final_time")
    shift = max(x_step / road.length, _spacing(road.count_scale) / held)
    if tolerance < (floor := _ROUNDINGS_OF_SHOCKS * shift * max(levels)):
        raise _refusal(f"its rounding alone may add {floor / 2:.1e}", f"--tol {1.1 * floor:.1e}")


def _refusal(cause: str, fix: str) -> Float32Error:
    return Float32Error(
        f"float32 cannot resolve this problem: {cause}. Use --dtype float64, or {fix}."
    )


def _spacing(*values: float) -> float:
    return float(np.spacing(np.float32(min(max(map(abs, values)), 1e38))))
