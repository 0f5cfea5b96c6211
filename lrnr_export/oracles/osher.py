"""Osher's formula, for one jump and any flux.

From a lower state to a higher one, u(x, t) minimises F(u) − u·x/t over the states between;
from a higher to a lower one it maximises it.
"""

import numpy as np

from lrnr_export.arrays import Floats
from lrnr_export.oracles.base import ExactOracle, Snapshot
from lrnr_export.problem.problem import Problem, flux_of, profile_of

_STATES = 2**19


def osher(problem: Problem, place: float) -> ExactOracle:
    from scipy.optimize import isotonic_regression

    flux, profile = flux_of(problem), profile_of(problem)
    states = np.union1d(np.linspace(flux.low, flux.high, _STATES + 1), flux.kinks)
    if profile.u[0] > profile.u[-1]:
        states = states[::-1]
    steps = np.diff(states)
    # The best state changes at the slopes of the hull: the chords' slopes, pooled until they rise.
    speeds = isotonic_regression(np.diff(flux.value(states)) / steps, weights=np.abs(steps)).x

    def at(t: float) -> Snapshot:
        return lambda x: states[np.searchsorted(place + t * speeds, x, side="right")]

    def count_at(t: float) -> Snapshot:
        """Along a ray from the jump, the count changes at the steady rate F(u) − u·x/t."""
        at_the_jump = -profile.u[0] * (place - problem.domain[0])

        def count(x: Floats) -> Floats:
            u = at(t)(x)
            return np.asarray(at_the_jump + t * flux.value(u) - (x - place) * u)

        return count

    return ExactOracle("Osher's formula", (flux.high - flux.low) / _STATES, at, count_at)
