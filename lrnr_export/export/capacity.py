"""What a form and a dtype can carry, decided before any memory is taken."""

import numpy as np

from lrnr_export import limits
from lrnr_export.arrays import finite_number
from lrnr_export.construct.approximation import Approximation
from lrnr_export.errors import InputError, LimitError, require_choice
from lrnr_export.problem.problem import Problem, flux_of

FORMS = ("lowrank", "dense", "fast")
DTYPES = ("float32", "float64")
CHAIN = "chain"
"""The form of a model at one time."""

FLOAT32_MEAN = 5e-6
FLOAT64_MAX = 1e-9
"""The tolerances of a runtime against the reference, as fractions of TV."""

_FLOAT32_LAPS, _FLOAT32_LAPS_DENSE = 100, 6
_USE_FLOAT64 = "Use --dtype float64"


def choose_form(form: str | None, construction: str | None, order: int, at_one_time: bool) -> str:
    """The form that will be written. `construction` is None for a user's own network."""
    if form is not None:
        require_choice("form", form, FORMS)
    if order == 2:
        if at_one_time or form not in (None, "fast"):
            raise InputError(
                "--order 2 is a readout and not a ReLU network, so its only graph is of the fast "
                "kind. Use --form fast without --at-time, or --order 1."
            )
        return "fast"
    if at_one_time:
        return CHAIN
    if form == "fast" and construction not in ("entropy", "classical"):
        raise InputError(
            "The fast form needs ordered fronts, which only the entropy and classical "
            "constructions have. Use --form lowrank."
        )
    return form or "lowrank"


def largest_size(form: str, dtype: str) -> tuple[int, str] | None:
    """The limit that they put on K, and a sentence on its cause and on what goes further."""
    if form == "dense":
        return limits.SIZE_DENSE, (
            f"The dense form stops at K = {limits.SIZE_DENSE}: use a smaller --size, --form "
            f"lowrank (to K = {limits.SIZE_LOWRANK:,}) or --form fast."
        )
    if form == "lowrank":
        limit = limits.SIZE_LOWRANK
        return limit, f"The lowrank form stops at K = {limit:,}: use --form fast."
    if dtype == "float32":
        limit = limits.SIZE_FLOAT32
        return limit, f"float32 cannot place more than K = {limit:,} ramps. {_USE_FLOAT64}."
    return None


def check_size(size: int, form: str, dtype: str) -> None:
    limit, advice = largest_size(form, dtype) or (size, "")
    limits.require_size(size, limit, advice)


def check_time(at_time: float, final_time: float) -> float:
    time = finite_number(at_time, "--at-time")
    if not 0 <= time <= final_time:
        raise InputError(f"--at-time {time:g} is outside [0, {final_time:g}]. Choose a time in it.")
    return time


def float32_floor(problem: Problem) -> float:
    """The least error that can be promised of a float32 model, its inputs being float32 too."""
    return (FLOAT32_MEAN + _spacing(*problem.domain) / problem.length / 4) * problem.total_variation


def check_float32(network: Approximation, form: str) -> None:
    """Refuse a problem whose own numbers float32 cannot tell apart."""
    problem = network.problem
    flux, variation = flux_of(problem), problem.total_variation
    scales = [problem.length, problem.final_time, variation or 1.0, abs(flux.high) or 1.0]
    x_step, feature = _spacing(*problem.domain), network.ramp_width or problem.length / network.size
    laps = abs(network._paths.drift) * problem.final_time / problem.length
    if not all(1e-20 < scale < 1e20 for scale in scales):
        cause, fix = "its length, time or values lie outside 1e-20 to 1e20", "rescale it"
    elif x_step > feature / 4:
        cause = f"it tells x apart only to {x_step:.3g}, and a ramp is {feature:.3g} wide"
        fix = "measure x from a nearer origin"
    elif variation and _spacing(flux.low, flux.high) > 2 * FLOAT32_MEAN * variation:
        cause = f"u varies by only {variation:.3g} around {flux.high:.6g}"
        fix = "measure u from a nearer level"
    elif laps > _FLOAT32_LAPS:
        cause = (
            f"its waves make {laps:.0f} laps, and float32 loses their place after {_FLOAT32_LAPS}"
        )
        fix = "shorten final_time"
    elif form == "dense" and laps > _FLOAT32_LAPS_DENSE:
        cause = f"a dense layer loses digits with each of its {laps:.0f} laps"
        fix = "another form"
    else:
        return
    raise LimitError(f"float32 cannot carry this problem: {cause}. {_USE_FLOAT64}, or {fix}.")


def _spacing(*values: float) -> float:
    return float(np.spacing(np.float32(min(max(map(abs, values)), 1e38))))
