"""The search for the size that meets a given error."""

import math
from collections.abc import Callable, Sequence
from numbers import Real

from lrnr_export import limits
from lrnr_export.accuracy.error import Accuracy, Finding, Yardstick, doubts_of
from lrnr_export.construct.build import Built, Recipe, largest_size, warn_of_losses
from lrnr_export.errors import InputError, LimitError, warn
from lrnr_export.limits import Ceiling
from lrnr_export.problem.problem import Problem, sampling_floor
from lrnr_export.tracking.scouting import MOST_STEPS

_FIRST_SIZE = 64
_NEAR_ENOUGH = 1.1
"""The search ends once a size passes that is within this factor of one that does not."""
_OVERSHOOT, _LEAST_STEP, _LONGEST_STEP = 1.04, 1.03, 16
"""A step aims just past the estimate, on the side not yet known, and is bounded by these."""
_COSTLY, _ROUGHLY = 20_000, 1.1
"""A driven build of this K takes seconds. So the search aims this far past its estimate, and ends
at a size that is within the square of that."""
_OVERLAP = 32
"""Ramps of a given width that are so many cells wide are all of the error."""
_TRUSTED_SIZE, _HOPELESS = 512, 1.5
"""From this size on, an estimate so far past the limit is believed."""


def fit_network(
    problem: Problem,
    tolerance: float,
    *,
    construction: str = "entropy",
    order: int = 1,
    ramp_width: float | None = None,
) -> tuple[Built, Accuracy]:
    """Find a network whose error is within `tolerance` at every time, and not by much.

    It warns if that error is more than 5% of the solution's own size.

    Args:
        problem: what to solve.
        tolerance: the mean error over the domain, in the units of u.
        construction: as for `build_network`.
        order: as for `build_network`.
        ramp_width: as for `build_network`.
    """

    ceiling = largest_size(problem, construction, order)
    recipe = Recipe(problem, construction, order, ramp_width)
    network, accuracy = fit(recipe.at_resolution, problem, tolerance, ceiling)
    warn_of_losses(network)
    for doubt in doubts_of(accuracy):
        warn(doubt)
    return network, accuracy


def fit(
    build: Callable[[int], Built],
    problem: Problem,
    tolerance: float,
    ceiling: Ceiling,
    outputs: Sequence[str] = (),
) -> tuple[Built, Accuracy]:
    """`build` takes a resolution. The tolerance is for u, and `outputs` are only measured."""
    if not isinstance(tolerance, Real) or not 0 < tolerance < math.inf:
        raise InputError(f"The tolerance must be a positive number, not {tolerance}.")
    if tolerance < 3 * (sampled := sampling_floor(problem)):
        raise LimitError(
            f"A flux or storage that is a Python function is sampled, which may add {sampled:.1e} "
            f"to the error. For {tolerance:g}, give it as a formula."
        )
    yardstick = Yardstick(problem, outputs, bounding=True)
    unknown = yardstick.formula.accuracy if yardstick.formula else 0.0
    if unknown > tolerance / 2:
        raise LimitError(
            f"The oracle is itself accurate only to about {unknown:.1e}, so it cannot confirm an "
            f"error of {tolerance:g}. Ask for {3 * unknown:.1e} or more, or give --size to build "
            "without confirmation."
        )
    unknown += sampled
    allowed = tolerance - unknown
    while True:
        network, finding = _smallest(build, yardstick, allowed, ceiling, tolerance)
        accuracy = yardstick.confirm(network, finding)
        if accuracy.error + unknown <= tolerance:
            return network, accuracy
        # The oracle sees more than the finer build did: ask that for less.
        allowed *= (tolerance - unknown) / accuracy.error / _OVERSHOOT


def _smallest(
    build: Callable[[int], Built],
    yardstick: Yardstick,
    allowed: float,
    ceiling: Ceiling,
    asked: float,
) -> tuple[Built, Finding]:
    limit = ceiling.limit
    size, failing = min(_FIRST_SIZE, limit), limits.SMALLEST_SIZE - 1
    best: tuple[int, Built, Finding] | None = None
    previous, spanned = math.inf, _OVERLAP * yardstick.problem.length
    while True:
        network = build(size)
        labels = 1.0
        if yardstick.problem.driven:  # There `size` counts steps, and each makes so many labels.
            labels = network.size / size
            limit = min(int(ceiling.limit / labels), MOST_STEPS)
        if size > limit:
            if limit > failing:
                size = limit
                continue
            if best:
                return best[1:]
            raise ceiling.passed(f"An error of {asked:g} needs K of over {ceiling.limit:,}")
        finding = yardstick.search(network)
        error = finding.error + finding.doubt
        if error <= allowed:
            best = size, network, finding
        else:
            failing = size
        if best and best[0] <= max(failing + 1, _NEAR_ENOUGH * failing):
            return best[1:]
        if not best and error > previous / _NEAR_ENOUGH and network.ramp_width * size > spanned:
            raise LimitError(
                f"Ramps {network.ramp_width:g} wide leave an error of about {error:.1e}, however "
                f"many there are. For {asked:g}, give a smaller --ramp-width, or none."
            )
        previous = error
        estimate = size * (error / allowed) ** (1 / network.order)
        costly = yardstick.problem.driven and estimate * labels > _COSTLY
        if costly and best and best[0] <= _ROUGHLY**2 * estimate:
            return best[1:]
        hopeless = size >= min(_TRUSTED_SIZE, limit) and estimate > _HOPELESS * limit
        if not best and (size >= limit or hopeless):
            needed = estimate * labels
            raise ceiling.passed(f"An error of {asked:g} needs K of about {needed:,.0f}")
        size = math.ceil(
            estimate * (_ROUGHLY if costly else _OVERSHOOT ** (1 if size == failing else -1))
        )
        size = max(size, failing + 1, math.ceil(_LEAST_STEP * failing))
        size = min(
            size, int(best[0] / _LEAST_STEP) if best else min(limit, _LONGEST_STEP * failing)
        )
