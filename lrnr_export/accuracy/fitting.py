"""The search for the size that meets a given error."""

import math

import numpy as np

from lrnr_export import limits
from lrnr_export.accuracy.error import ORACLE_CELLS, Accuracy, against
from lrnr_export.arrays import Floats
from lrnr_export.construct.build import Built, build_network, largest_size
from lrnr_export.errors import InputError, LimitError
from lrnr_export.oracles.base import Oracle
from lrnr_export.oracles.choice import oracle_for
from lrnr_export.problem.problem import Problem

# Room for the times between those that are measured, by construction and order. The error of
# the last two swings from one collision or time step to the next.
_MARGINS = {("entropy", 1): 1.06, ("classical", 1): 1.06, ("layered", 1): 1.2, ("entropy", 2): 1.75}


def fit_network(
    problem: Problem, tolerance: float, *, construction: str = "entropy", order: int = 1
) -> tuple[Built, Accuracy]:
    """Find a network whose error, confirmed by the oracle, is within `tolerance`.

    Its size is up to about 15% above the least that would do, or 45% for order 2.

    Args:
        problem: what to solve.
        tolerance: the mean error over the domain, in the units of u.
        construction: as for `build_network`.
        order: as for `build_network`.
    """
    return fit_below(None, problem, tolerance, construction, order)


def fit_below(
    ceiling: tuple[int, str] | None,
    problem: Problem,
    tolerance: float,
    construction: str,
    order: int,
) -> tuple[Built, Accuracy]:
    """`ceiling` is a further limit on the size, with the sentence that explains it."""
    if not 0 < tolerance < math.inf:
        raise InputError(f"The tolerance must be a positive number, not {tolerance}.")
    limit, advice = min(filter(None, [largest_size(problem, construction, order), ceiling]))
    times = np.linspace(0, problem.final_time, 33)
    size, failing = min(64, limit), limits.SMALLEST_SIZE - 1
    network = build_network(problem, size, construction=construction, order=order)
    oracle = _oracle_within(problem, times, tolerance)
    allowed = (tolerance - oracle.accuracy) / _MARGINS[construction, order]
    best: tuple[int, Built, Accuracy] | None = None
    while True:
        accuracy = against(oracle, network, times)
        if accuracy.error <= allowed:
            best = size, network, accuracy
        else:
            failing = size
        if best and best[0] <= max(failing + 1, 1.1 * failing):
            return best[1:]
        estimate = size * (accuracy.error / allowed) ** (1 / order)
        if not best and (size == limit or (size >= min(512, limit) and estimate > 1.5 * limit)):
            raise LimitError(
                f"An error of {tolerance:g} needs K of about {estimate:,.0f}. {advice}"
            )
        # Aim just past the estimate, on the side that is not yet known.
        size = math.ceil(estimate * (1.04 if size == failing else 0.95))
        size = max(size, failing + 1, math.ceil(1.03 * failing))
        size = min(size, int(best[0] / 1.03) if best else min(limit, 16 * failing))
        network = build_network(problem, size, construction=construction, order=order)


def _oracle_within(problem: Problem, times: Floats, tolerance: float) -> Oracle:
    for cells in ORACLE_CELLS:
        oracle = oracle_for(problem, times, cells)
        best_possible = oracle.accuracy * (cells / ORACLE_CELLS[-1] if oracle.refinable else 1)
        if (
            oracle.accuracy <= tolerance / 5
            or not oracle.refinable
            or best_possible > tolerance / 2
        ):
            break
    if oracle.accuracy > tolerance / 2:
        raise LimitError(
            f"The oracle ({oracle.method}) is itself accurate only to about {best_possible:.1e} "
            f"at best, so it cannot confirm an error of {tolerance:g}. Ask for "
            f"{3 * best_possible:.1e} or more, or give --size to build without confirmation."
        )
    return oracle
