"""The error against the oracle, and the search for the size that meets a given error."""

import math
from dataclasses import dataclass

import numpy as np

from lrnr_export import limits, progress
from lrnr_export.arrays import Floats
from lrnr_export.construct.approximation import Approximation
from lrnr_export.construct.build import Built, build_network, largest_size
from lrnr_export.errors import InputError, LimitError
from lrnr_export.problem.problem import Problem
from lrnr_export.solution.oracle.base import Oracle, Snapshot
from lrnr_export.solution.oracle.choice import oracle_for

_ORACLE_CELLS = (4096, 8192, 16384, 32768)
# Room for the times between those that are measured, by construction and order. The error of
# the last two swings from one collision or time step to the next.
_MARGINS = {("entropy", 1): 1.06, ("classical", 1): 1.06, ("layered", 1): 1.2, ("entropy", 2): 1.75}


@dataclass(frozen=True)
class Accuracy:
    """The mean of |u − oracle| over the domain, at the worst of the times measured."""

    error: float
    time: float
    oracle: str
    oracle_accuracy: float
    """An estimate of the oracle's own error, in the same units."""


def measure_error(network: Approximation, at_time: float | None = None) -> Accuracy:
    """Compare with the oracle at 17 evenly spaced times, or only at `at_time`."""
    times = np.linspace(0, network.final_time, 17) if at_time is None else np.array([at_time])
    cells = int(np.clip(16 * network.size, _ORACLE_CELLS[0], _ORACLE_CELLS[1]))
    return _against(oracle_for(network.problem, times, cells), network, times)


def fit_network(
    problem: Problem, tolerance: float, *, construction: str = "entropy", order: int = 1
) -> tuple[Built, Accuracy]:
    """Find a network whose error, confirmed by the oracle, is within `tolerance`.

    Its size is up to about 15% above the least that would do, or 45% for order 2.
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
        accuracy = _against(oracle, network, times)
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
    for cells in _ORACLE_CELLS:
        oracle = oracle_for(problem, times, cells)
        best_possible = oracle.accuracy * (cells / _ORACLE_CELLS[-1] if oracle.refinable else 1)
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


def _against(oracle: Oracle, network: Approximation, times: Floats) -> Accuracy:
    errors = [
        _mean_distance(network, oracle.at(t), t)
        for t in progress.each(times.tolist(), "Measuring the error")
    ]
    worst = int(np.argmax(errors))
    return Accuracy(errors[worst], float(times[worst]), oracle.method, oracle.accuracy)


def _mean_distance(network: Approximation, exact: Snapshot, t: float) -> float:
    """Quadrature on intervals that end at the shocks of both, however slightly those differ."""
    problem = network.problem
    ramps = network._fronts_by_size(t)[:128, None] + np.linspace(-0.5, 0.5, 9) * network.ramp_width
    edges = np.union1d(np.linspace(*problem.domain, 2049), network._in_domain(ramps.ravel()))
    negligible = problem.total_variation * problem.length / (200 * network.size**network.order)
    for _ in range(6):
        change, width = np.abs(np.diff(exact(edges))), np.diff(edges)
        steep = np.flatnonzero((change * width > negligible) & (change > 4 * np.median(change)))
        steep = steep[np.argsort(-change[steep])[:48]]
        if not steep.size:
            break
        edges = np.union1d(edges, edges[steep, None] + width[steep, None] * np.arange(1, 16) / 16)
    # Three points in each interval, shifted along the golden sequence so as not to alias.
    # None is on an edge, where a shock has two values.
    width = np.diff(edges)
    shift = np.arange(1, len(width) + 1) * 0.6180339887498949 % 1
    x = (edges[:-1, None] + width[:, None] * (shift[:, None] + np.arange(3)) / 3).ravel()
    distance = np.abs(network(x, t) - exact(x)).reshape(-1, 3).mean(axis=1)
    return float(distance @ width / problem.length)
