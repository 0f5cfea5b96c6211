"""The search for the size that meets a given error."""

import math
from collections.abc import Callable, Sequence
from numbers import Real

from lrnr_export import limits
from lrnr_export.accuracy.error import Accuracy, ErrorEstimator, Finding, warnings_of
from lrnr_export.construct.approximation import paths_of
from lrnr_export.construct.build import Built, Recipe, largest_size, warn_of_losses
from lrnr_export.errors import InputError, LimitError, warn
from lrnr_export.limits import Ceiling
from lrnr_export.problem.problem import Problem, discretisation_of, sampling_floor
from lrnr_export.tracking.bracket import Bracket

_FIRST_RESOLUTION = 64
_OVERSHOOT, _LONGEST_STEP = 1.04, 16
"""A trial aims just past the estimate, on the side not yet known, and at most so many times on."""
_ROUGHLY = 1.1
"""Where builds are costly, a trial aims this far past the estimate, and the search ends at one
that is within the square of that."""
_STALLED = 0.9
"""An error above this share of the last one has stopped falling."""
_OVERLAP = 32
"""Ramps of a given width that are so many cells wide are all of the error."""
_TRUSTED, _HOPELESS = 512, 1.5
"""From this resolution on, an estimate so far past the limit is believed."""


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
    for warning in warnings_of(accuracy):
        warn(warning)
    return network, accuracy


def check_tolerance(tolerance: float) -> None:
    if not isinstance(tolerance, Real) or not 0 < tolerance < math.inf:
        raise InputError(f"The tolerance must be a positive number, not {tolerance}.")


def fit(
    build: Callable[[int], Built],
    problem: Problem,
    tolerance: float,
    ceiling: Ceiling,
    outputs: Sequence[str] = (),
    rounding: float = 0.0,
) -> tuple[Built, Accuracy]:
    """`build` takes a resolution. The tolerance is for u, and `outputs` are only measured.

    Room is left for the `rounding` that the graph will add.
    """
    check_tolerance(tolerance)
    if tolerance < 3 * (sampled := sampling_floor(problem)):
        raise LimitError(
            f"A flux or storage that is a Python function is sampled, which may add {sampled:.1e} "
            f"to the error. For {tolerance:g}, give it as a formula."
        )
    estimator = ErrorEstimator(problem, outputs, bounding=True)
    unknown = estimator.formula.accuracy if estimator.formula else 0.0
    if unknown > (tolerance - rounding) / 2:
        raise LimitError(
            f"The oracle is itself accurate only to about {unknown:.1e}, so it cannot confirm an "
            f"error of {tolerance:g}. Ask for {3 * unknown:.1e} or more, or give --size to build "
            "without confirmation."
        )
    unknown += sampled + rounding
    allowed = tolerance - unknown
    while True:
        network, finding = _smallest(build, estimator, allowed, ceiling, tolerance)
        accuracy = estimator.confirm(network, finding)
        if accuracy.error + unknown <= tolerance:
            return network, accuracy
        # The oracle sees more than the finer build did: ask that for less.
        allowed *= (tolerance - unknown) / accuracy.error / _OVERSHOOT


def _smallest(
    build: Callable[[int], Built],
    estimator: ErrorEstimator,
    allowed: float,
    ceiling: Ceiling,
    asked: float,
) -> tuple[Built, Finding]:
    """The error falls like a power of the resolution, which gives each estimate."""
    discretisation, bracket = discretisation_of(estimator.problem), Bracket(limits.SMALLEST_SIZE)
    resolution: int | None = min(_FIRST_RESOLUTION, ceiling.limit)
    best, previous, needed = None, math.inf, 0.0
    while resolution:
        network = build(resolution)
        size_ratio = network.size / paths_of(network).resolution
        most = min(int(ceiling.limit / size_ratio), discretisation.most)
        if resolution > most:
            needed, resolution = network.size, bracket.next_trial(most, most)
            continue
        finding = estimator.search(network)
        error = finding.error + finding.uncertainty
        estimate = resolution * (error / allowed) ** (1 / network.order)
        bracket.narrow(resolution, is_low=error > allowed)
        if error <= allowed:
            best = network, finding
        elif not best:
            _refuse_wide_ramps(network, resolution, error, previous, asked)
            previous, needed = error, estimate * size_ratio
            if resolution >= _TRUSTED and estimate > _HOPELESS * most:
                break
        aim = _OVERSHOOT if error > allowed else 1 / _OVERSHOOT
        if estimate * size_ratio > discretisation.costly_size:
            if bracket.high <= _ROUGHLY**2 * estimate:
                break
            aim = _ROUGHLY
        resolution = bracket.next_trial(min(aim * estimate, _LONGEST_STEP * resolution), most)
    if best:
        return best
    if needed < ceiling.limit:
        raise LimitError(f"An error of {asked:g} needs over {most:,} steps of u. Ask for less.")
    raise ceiling.passed(f"An error of {asked:g} needs K of about {needed:,.0f}")


def _refuse_wide_ramps(
    network: Built, resolution: int, error: float, previous: float, asked: float
) -> None:
    cells_wide = network.ramp_width * resolution / network.problem.length
    if error > _STALLED * previous and cells_wide > _OVERLAP:
        raise LimitError(
            f"Ramps {network.ramp_width:g} wide leave an error of about {error:.1e}, however "
            f"many there are. For {asked:g}, give a smaller --ramp-width, or none."
        )
