"""The error of a live network, against front tracking: on its own data, and on other days'."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from lrnr_export import progress
from lrnr_export.accuracy.error import Accuracy, size_of_solution
from lrnr_export.accuracy.times import sample_times
from lrnr_export.arrays import Floats
from lrnr_export.construct.approximation import Approximation, fronts_by_size, with_ramps
from lrnr_export.construct.build import Recipe
from lrnr_export.errors import InputError, LimitError, quietly
from lrnr_export.live.data import require_answers
from lrnr_export.live.network import LiveNetwork, ranges_of, reference
from lrnr_export.live.trials import problem_of_day, random_days
from lrnr_export.problem.problem import Problem, discretisation_of, in_domain

_DAYS = 2
_FRONTS, _MOST_FRONTS = 8000, 300_000
"""Those that a day is tracked with; and the most, where a tolerance needs it more exactly."""
_FINER = 2, 64
"""The least and the most that a day is tracked more finely than its pilot, by default."""
_SHARP = 1e-7
"""Of the domain: the width of the tracker's ramps."""
_EVEN_TIMES, _EARLY_TIMES, _EVEN_EDGES = 12, 4, 256
_LARGE_FRONTS, _NEAR = 12, np.geomspace(1e-6, 3e-3, 8)
"""Intervals shrink towards so many fronts, to these shares of the domain: the error lies there."""


class TrackedDay:
    """One problem's solution by front tracking, at points that give means over the domain.

    `accuracy/quadrature.py` needs the corners of what it measures. A live network has none to
    give, and each of its points is dear, so here there is one random point in each interval.
    """

    def __init__(self, problem: Problem, wanted: float = math.inf) -> None:
        """`wanted` is the most that its own error in u may be."""
        self.problem, discretisation = problem, discretisation_of(problem)
        coarse = discretisation.default // (1 if discretisation.is_exact else 2)
        self.network = pilot = self._tracked(coarse)
        gain = 1.0 if discretisation.is_exact else float(np.clip(_FRONTS / pilot.size, *_FINER))
        while True:
            if gain > 1:
                self.network = self._tracked(round(coarse * gain))
            self._choose_points()
            self.accuracy = float(self.distances(self._values(pilot, "u"), "u").max()) / gain
            if self.accuracy <= wanted:
                break
            gain *= 1.2 * self.accuracy / wanted
            excess = max(pilot.size * gain / _MOST_FRONTS, coarse * gain / discretisation.most)
            if excess > 1:
                raise LimitError(
                    "Front tracking cannot confirm so small an error here. Ask for a --tol "
                    f"{2 * excess:.2g} times as large, or leave it out."
                )

    def errors(
        self, network: LiveNetwork, day: Mapping[str, Floats], outputs: Sequence[str]
    ) -> dict[str, Floats]:
        """For each output, the mean distance over the domain at each of `times`."""
        t = np.repeat(self.times, list(map(len, self._points)))
        found = reference(network, np.concatenate(self._points), t, day, pairs=True)
        require_answers(found["u"])
        return {name: self.distances(found[name][0], name) for name in outputs}

    def distances(self, values: Floats, output: str) -> Floats:
        weighted = np.abs(values - self._values(self.network, output)) * self._weights
        return np.add.reduceat(weighted, np.cumsum([0, *map(len, self._points[:-1])]))

    def _values(self, network: Approximation, output: str) -> Floats:
        function = network if output == "u" else getattr(network, output)
        return np.concatenate(list(map(function, self._points, self.times)))

    def _tracked(self, resolution: int) -> Approximation:
        length = self.problem.length
        network = Recipe(self.problem, ramp_width=length / 2).at_resolution(resolution)
        return with_ramps(network, _SHARP * length)

    def _choose_points(self) -> None:
        problem, random = self.problem, np.random.default_rng(0)
        even = (np.arange(_EVEN_TIMES) + random.random(_EVEN_TIMES)) / _EVEN_TIMES
        early = 3.0 ** -np.arange(_EARLY_TIMES) / _EVEN_TIMES / 2
        self.times = np.sort(np.concatenate([early, even, [1]])) * problem.final_time
        self._points, weights = [], []
        for t in self.times.tolist():
            fronts = fronts_by_size(self.network, t)[:_LARGE_FRONTS, None]
            near = fronts + np.concatenate([-_NEAR, _NEAR]) * problem.length
            even = np.linspace(*problem.domain, _EVEN_EDGES + 1)
            edges = np.union1d(even, in_domain(problem, near.ravel()))
            self._points.append(edges[:-1] + np.diff(edges) * random.uniform(size=len(edges) - 1))
            weights.append(np.diff(edges) / problem.length)
        self._weights = np.concatenate(weights)


class Judge:
    """Measures live networks that have one problem, and the same inputs, cells and steps."""

    def __init__(self, network: LiveNetwork, wanted: float = math.inf, days: int = _DAYS) -> None:
        """It takes the first so many random days that both the tracker and the network answer."""
        self.own = TrackedDay(network.problem, wanted)
        self._others: list[tuple[TrackedDay, Mapping[str, Floats]]] = []
        batch, end = random_days(network), np.array(network.domain[1:])
        answers = reference(network, end, np.array([network.final_time]), batch)["u"]
        for row in progress.each(np.flatnonzero(np.isfinite(answers)).tolist(), "Tracking"):
            if len(self._others) == days:
                break
            try:
                with quietly():
                    problem = problem_of_day(network, {k: v[row] for k, v in batch.items()})
                    tracked = TrackedDay(problem, wanted)
            except InputError as error:
                if isinstance(error, LimitError) and wanted < math.inf:
                    raise
                continue
            self._others.append((tracked, {k: v[row, None] for k, v in batch.items()}))

    def accuracy(self, network: LiveNetwork, outputs: Sequence[str] = ()) -> Accuracy:
        own = self.own
        errors = own.errors(network, network.data, list(dict.fromkeys(["u", *outputs])))
        in_u = errors.pop("u")
        error, time = float(in_u.max()), float(own.times[in_u.argmax()])
        others = [float(day.errors(network, data, ["u"])["u"].max()) for day, data in self._others]
        size = size_of_solution(own.network, sample_times(own.network), time)
        is_level = size <= 1e-12 * max(states.high - states.low for states in ranges_of(network))
        return Accuracy(
            error,
            time,
            f"front tracking with K = {own.network.size:,}",
            max(own.accuracy, _SHARP * network.problem.total_variation),
            size,
            0.0 if is_level else error / size,
            output_errors={name: float(values.max()) for name, values in errors.items()},
            random_error=max(others, default=None),
        )
