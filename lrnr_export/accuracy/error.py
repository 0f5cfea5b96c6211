"""The error against the oracle."""

from dataclasses import dataclass

import numpy as np

from lrnr_export import progress
from lrnr_export.arrays import Floats
from lrnr_export.construct.approximation import Approximation, fronts_by_size
from lrnr_export.oracles.base import Oracle, Snapshot
from lrnr_export.oracles.choice import oracle_for
from lrnr_export.problem.problem import in_domain

ORACLE_CELLS = (4096, 8192, 16384, 32768)


@dataclass(frozen=True)
class Accuracy:
    """The mean of |u − oracle| over the domain, at the worst of the times measured."""

    error: float
    time: float
    oracle: str
    oracle_accuracy: float
    """An estimate of the oracle's own error, in the same units."""


def measure_error(network: Approximation, at_time: float | None = None) -> Accuracy:
    """Compare with the oracle at 17 evenly spaced times, or only at `at_time`.

    Args:
        network: from `build_network` or `load_network`.
        at_time: the one time at which to measure.
    """
    times = np.linspace(0, network.final_time, 17) if at_time is None else np.array([at_time])
    cells = int(np.clip(16 * network.size, ORACLE_CELLS[0], ORACLE_CELLS[1]))
    return against(oracle_for(network.problem, times, cells), network, times)


def against(oracle: Oracle, network: Approximation, times: Floats) -> Accuracy:
    errors = [
        _mean_distance(network, oracle.at(t), t)
        for t in progress.each(times.tolist(), "Measuring the error")
    ]
    worst = int(np.argmax(errors))
    return Accuracy(errors[worst], float(times[worst]), oracle.method, oracle.accuracy)


def _mean_distance(network: Approximation, exact: Snapshot, t: float) -> float:
    """Quadrature on intervals that end at the shocks of both, however slightly those differ."""
    problem = network.problem
    ramps = fronts_by_size(network, t)[:128, None] + np.linspace(-0.5, 0.5, 9) * network.ramp_width
    edges = np.union1d(np.linspace(*problem.domain, 2049), in_domain(problem, ramps.ravel()))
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
