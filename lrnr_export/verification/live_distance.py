"""The mean distance over the domain between a live network and a tracked solution.

A fixed network has corners, so its distance from another is found exactly. A live network gives
only values at points, and each is costly. Its error lies mostly within a cell or a step's travel of
the true shocks, which it has moved or spread. So the points crowd there, and the intervals over
which the difference changes most are then divided, as in any adaptive quadrature.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lrnr_export.arrays import Array, Floats
from lrnr_export.construct.approximation import Approximation, fronts_of
from lrnr_export.live.data import require_answers
from lrnr_export.live.network import LiveNetwork, road_of
from lrnr_export.model_file.exporting import to_onnx
from lrnr_export.model_file.opening import Model
from lrnr_export.problem.problem import in_domain
from lrnr_export.runtime.grids import Data, evaluate_pairs
from lrnr_export.runtime.providers import open_session

_NEAREST, _FURTHEST = 1e-6, 0.03
"""Points crowd no nearer to a shock than this share of the domain, and no further than that."""
_SMALL_JUMP = 0.05
"""A jump below this share of the largest gets no points of its own."""
_PARTS, _ROUNDS = 4, 5
"""An interval is divided into so many parts, in at most so many rounds."""
_CONTENDER = 0.4
"""Only a time whose error may reach this share of the greatest gets more points."""


class Effort(NamedTuple):
    """How closely one time is measured."""

    spread: int
    """So many points lie evenly along x, and half as many evenly in the solution's variation."""
    shocks: int
    beside_a_shock: int
    """On each side, so many points lie evenly, and half as many close in on the shock."""
    divided: int
    """The intervals that are divided in each round."""
    tolerance: float
    """The rounds end when the upper sum is within this share of the estimate."""


ROUGH = Effort(spread=24, shocks=5, beside_a_shock=5, divided=6, tolerance=0.4)
"""Enough to rank many times by their error."""
FINE = Effort(spread=192, shocks=16, beside_a_shock=16, divided=24, tolerance=0.03)
"""Enough to state the error at a few of them."""


class LiveGraph:
    """A live network as onnxruntime runs it on the CPU, in the dtype of its model.

    The error is measured on the graph, and not on the NumPy reference. Where two sources of a point
    tie, rounding decides between them, so the reference may place a shock that the file misplaces.
    """

    def __init__(self, network: LiveNetwork, dtype: str, outputs: Sequence[str]) -> None:
        self.network, self.dtype, self.outputs = network, dtype, [*dict.fromkeys(["u", *outputs])]
        proto = to_onnx(network, dtype=dtype, inputs="pairs", outputs=self.outputs, strip=True)
        self._model = Model(proto)
        self._session = open_session(self._model, "cpu")

    def __call__(self, x: Floats, t: Floats, data: Data) -> dict[str, Array]:
        """Each output at these pairs of x and t, as [batch, n]."""
        found = evaluate_pairs(self._model, self._session, x, t, data, "Measuring the error")
        return dict(zip(self.outputs, found, strict=True))

    def rounded(self, values: Floats) -> Floats:
        """The values that the graph will see."""
        return values.astype(self.dtype).astype(np.float64)


class Distance:
    """Between a live graph on one day's data, and the tracked solution for that day."""

    def __init__(self, graph: LiveGraph, day: Data, tracked: Approximation) -> None:
        self._graph, self._day, self._tracked = graph, day, tracked
        self._length, self._random = tracked.problem.length, np.random.default_rng(0)
        self._reach = min(road_of(graph.network).length_resolved, _FURTHEST * self._length)

    def __call__(self, times: Floats, output: str, effort: Effort) -> Floats:
        """The mean of |difference| in this output, at each time."""
        times = self._graph.rounded(times)
        points = [self._first_points(t, effort) for t in times.tolist()]
        sizes = self._differences(points, times, output)
        areas, doubts = np.transpose([*map(_area, points, sizes)])
        for _ in range(_ROUNDS):
            may_be_worst = areas + doubts >= _CONTENDER * areas.max()
            unsure = np.flatnonzero(may_be_worst & (doubts > effort.tolerance * areas))
            if not unsure.size:
                break
            added = [_dividing(points[i], sizes[i], effort.divided) for i in unsure]
            found = self._differences(added, times[unsure], output)
            for i, x, size in zip(unsure.tolist(), added, found, strict=True):
                points[i], order = np.unique(np.append(points[i], x), return_index=True)
                sizes[i] = np.append(sizes[i], size)[order]
                areas[i], doubts[i] = _area(points[i], sizes[i])
        return np.asarray(areas / self._length)

    def _differences(self, points: list[Floats], times: Floats, output: str) -> list[Floats]:
        """|difference| at the points of each time. The live network is asked for all at once."""
        counts, points = list(map(len, points)), list(map(self._graph.rounded, points))
        found = self._graph(np.concatenate(points), np.repeat(times, counts), self._day)
        require_answers(found["u"])
        values = np.split(found[output][0], np.cumsum(counts)[:-1])
        exact = self._tracked if output == "u" else getattr(self._tracked, output)
        return [np.abs(v - exact(x, t)) for v, x, t in zip(values, points, times, strict=True)]

    def _first_points(self, t: float, effort: Effort) -> Floats:
        (start, end), nearest = self._tracked.domain, _NEAREST * self._length
        # On a node at an end, u has two values. So the first and the last point lie just inside.
        ends = np.array([start + nearest, end - nearest])
        points = [ends, start + self._length * self._shares(effort.spread)]
        places, jumps = self._fronts(t)
        if jumps.any():
            variation, gaps = np.cumsum(jumps), (places + np.append(places[1:], end)) / 2
            shares = self._shares(effort.spread // 2)
            points.append(gaps[np.searchsorted(variation, variation[-1] * shares)])

            largest = np.argsort(-jumps)[: effort.shocks]
            shocks = places[largest[jumps[largest] >= _SMALL_JUMP * jumps.max()]]
            evenly = self._reach * self._shares(effort.beside_a_shock)
            closing = np.geomspace(nearest, evenly[1], effort.beside_a_shock // 2, endpoint=False)
            beside = np.append(evenly, closing)
            points.append((shocks[:, None] + np.append(-beside, beside)).ravel())
        return np.unique(np.clip(in_domain(self._tracked.problem, np.concatenate(points)), *ends))

    def _fronts(self, t: float) -> tuple[Floats, Floats]:
        """The places of the tracked fronts in the domain, and the sizes of their jumps."""
        problem, fronts = self._tracked.problem, fronts_of(self._tracked)
        alive = fronts.alive(t)
        places = fronts.origin + fronts.intercept[alive] + (fronts.speed[alive] + fronts.drift) * t
        jumps = np.abs(fronts.states[fronts.last[alive] + 1] - fronts.states[fronts.first[alive]])
        inside = problem.periodic | ((places >= problem.domain[0]) & (places <= problem.domain[1]))
        return places[inside], jumps[inside]

    def _shares(self, count: int) -> Floats:
        """One random number in each of so many equal parts of [0, 1]."""
        return (np.arange(count) + self._random.random(count)) / count


def _area(x: Floats, sizes: Floats) -> tuple[float, float]:
    """The trapezoidal rule, and how far the upper sum lies above it."""
    widths = np.diff(x)
    return float(widths @ (sizes[1:] + sizes[:-1])) / 2, float(widths @ np.abs(np.diff(sizes))) / 2


def _dividing(x: Floats, sizes: Floats, count: int) -> Floats:
    """Points that divide the intervals on which the trapezoidal rule is least sure."""
    widths = np.diff(x)
    unsure = np.argsort(-widths * np.abs(np.diff(sizes)))[:count]
    return (x[unsure, None] + widths[unsure, None] * np.arange(1, _PARTS) / _PARTS).ravel()
