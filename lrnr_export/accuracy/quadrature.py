"""Where to compare a network with an oracle, which can only be asked for its values at points."""

import numpy as np

from lrnr_export.arrays import Floats
from lrnr_export.construct.approximation import Approximation, fronts_by_size
from lrnr_export.oracles.base import Snapshot
from lrnr_export.problem.problem import in_domain

_EVEN_EDGES, _MOST_CORNERS = 2049, 8192
_LARGE_FRONTS, _RAMP_EDGES = 128, 9
"""The ramps of the largest fronts are divided, since much of the error lies in them."""
_ROUNDS, _STEEP_INTERVALS, _PARTS = 6, 48, 16
"""The oracle's shocks are closed in on to 16⁻⁶ of an interval, so many at a time."""
_NEGLIGIBLE = 1 / 200
"""Of TV times the length resolved: an interval that can hide no more error is left whole."""
_STEEP = 4
"""Times the median change over an interval."""
_GOLDEN = 0.6180339887498949


def quadrature(
    network: Approximation, exact: Snapshot, t: float, corners: Floats
) -> tuple[Floats, Floats]:
    """Points and weights for a mean over the domain.

    Its intervals end at the shocks of both, however slightly those differ.
    `corners` are points that crowd where the solution has features, so that none is missed.
    """
    problem = network.problem
    across = np.linspace(-0.5, 0.5, _RAMP_EDGES) * network.ramp_width
    ramps = in_domain(problem, (fronts_by_size(network, t)[:_LARGE_FRONTS, None] + across).ravel())
    corners = corners[:: len(corners) // _MOST_CORNERS * 2 + 1]
    edges = np.unique(np.concatenate([np.linspace(*problem.domain, _EVEN_EDGES), ramps, corners]))
    resolved = network.ramp_width or problem.length / network.size**network.order
    for _ in range(_ROUNDS):
        change, width = np.abs(np.diff(exact(edges))), np.diff(edges)
        hides = change * width > _NEGLIGIBLE * problem.total_variation * resolved
        steep = np.flatnonzero(hides & (change > _STEEP * np.median(change)))
        steep = steep[np.argsort(-change[steep])[:_STEEP_INTERVALS]]
        if not steep.size:
            break
        parts = edges[steep, None] + width[steep, None] * np.arange(1, _PARTS) / _PARTS
        edges = np.union1d(edges, parts)
    # Three points in each interval, shifted along the golden sequence so as not to alias.
    # None is on an edge, where a shock has two values.
    width = np.diff(edges)
    shift = np.arange(1, len(width) + 1) * _GOLDEN % 1
    x = (edges[:-1, None] + width[:, None] * (shift[:, None] + np.arange(3)) / 3).ravel()
    return x, np.repeat(width, 3) / (3 * problem.length)
