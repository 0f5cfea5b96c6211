"""The mean distance over the domain between a live network and a tracked solution.

A fixed network has corners, so its distance from another is found exactly. A live network gives
only values at points, and each is costly. Its error lies mostly beside the true shocks, where it
has moved or spread them. So the points crowd there, and the intervals over which the difference
changes most are then divided, as in any adaptive quadrature.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from lrnr_export.arrays import Floats
from lrnr_export.construct.approximation import Approximation, paths_of
from lrnr_export.live.data import require_answers
from lrnr_export.live.network import LiveNetwork, Solved
from lrnr_export.problem.problem import in_domain

_NEAREST, _FURTHEST = 1e-6, 4e-3
"""The distances from a shock between which points crowd, as shares of the domain."""
_SMALL_JUMP = 0.05
"""A jump below this share of the largest gets no points of its own."""
_PARTS = 4
"""An interval is divided into so many."""


class Effort(NamedTuple):
    """How many points one time gets."""

    spread: int
    """So many lie evenly along x, and half as many evenly in the solution's variation."""
    shocks: int
    beside_a_shock: int
    """On each side of it."""
    rounds: int
    divided: int
    """The intervals that are divided in each round."""


ROUGH = Effort(spread=32, shocks=6, beside_a_shock=5, rounds=1, divided=10)
"""Enough to rank many times by their error."""
FINE = Effort(spread=256, shocks=24, beside_a_shock=7, rounds=3, divided=32)
"""Enough to state the error at a few of them."""


class Distance:
    """Between a live network on one day's data, and the tracked solution for that day."""

    def __init__(
        self, network: LiveNetwork, day: Mapping[str, Floats], tracked: Approximation
    ) -> None:
        self._live, self._tracked = Solved(network, day), tracked
        self._random = np.random.default_rng(0)

    def __call__(self, times: Floats, output: str, effort: Effort) -> Floats:
        """The mean of |difference| in this output, at each time."""
        points = [self._first_points(t, effort) for t in times.tolist()]
        sizes = self._differences(points, times, output)
        for _ in range(effort.rounds):
            added = [_dividing(x, s, effort.divided) for x, s in zip(points, sizes, strict=True)]
            for i, found in enumerate(self._differences(added, times, output)):
                points[i], order = np.unique(np.append(points[i], added[i]), return_index=True)
                sizes[i] = np.append(sizes[i], found)[order]
        areas = [np.trapezoid(s, x) for x, s in zip(points, sizes, strict=True)]
        return np.array(areas) / self._tracked.problem.length

    def _differences(self, points: list[Floats], times: Floats, output: str) -> list[Floats]:
        """|difference| at the points of each time. The live network is asked for all at once."""
        counts = list(map(len, points))
        found = self._live.at(np.concatenate(points), np.repeat(times, counts), pairs=True)
        require_answers(found["u"])
        values = np.split(found[output][0], np.cumsum(counts)[:-1])
        exact = self._tracked if output == "u" else getattr(self._tracked, output)
        return [np.abs(v - exact(x, t)) for v, x, t in zip(values, points, times, strict=True)]

    def _first_points(self, t: float, effort: Effort) -> Floats:
        problem, (start, end) = self._tracked.problem, self._tracked.domain
        places, jumps = self._fronts(t)
        # On a node at an end, u has two values. The first and the last point lie just inside.
        margin = _NEAREST * problem.length / 2
        even = start + problem.length * self._shares(effort.spread)
        points = [np.array([start + margin, end - margin]), even]
        if jumps.any():
            variation = np.cumsum(jumps)
            among = places[
                np.searchsorted(variation, variation[-1] * self._shares(effort.spread // 2))
            ]
            largest = np.argsort(-jumps)[: effort.shocks]
            shocks = places[largest[jumps[largest] >= _SMALL_JUMP * jumps.max()]]
            near = np.geomspace(_NEAREST, _FURTHEST, effort.beside_a_shock) * problem.length
            points += [among + margin, (shocks[:, None] + np.append(-near, near)).ravel()]
        return np.unique(np.clip(in_domain(problem, np.concatenate(points)), *points[0]))

    def _fronts(self, t: float) -> tuple[Floats, Floats]:
        """The places of the tracked fronts in the domain, and the sizes of their jumps."""
        problem, fronts = self._tracked.problem, paths_of(self._tracked).as_fronts()
        alive = fronts.alive(t)
        places = fronts.origin + fronts.intercept[alive] + (fronts.speed[alive] + fronts.drift) * t
        jumps = np.abs(fronts.states[fronts.last[alive] + 1] - fronts.states[fronts.first[alive]])
        inside = problem.periodic | ((places >= problem.domain[0]) & (places <= problem.domain[1]))
        return places[inside], jumps[inside]

    def _shares(self, count: int) -> Floats:
        """One random number in each of so many equal parts of [0, 1]."""
        return (np.arange(count) + self._random.random(count)) / count


def _dividing(x: Floats, sizes: Floats, count: int) -> Floats:
    """Points that divide the intervals on which the trapezoidal rule is least sure."""
    widths = np.diff(x)
    unsure = np.argsort(-widths * np.abs(np.diff(sizes)))[:count]
    return (x[unsure, None] + widths[unsure, None] * np.arange(1, _PARTS) / _PARTS).ravel()
