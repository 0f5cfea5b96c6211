"""The error of a live network, against front tracking: on its own data, and on other days'."""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from lrnr_export import progress
from lrnr_export.accuracy.busy_times import busy_times
from lrnr_export.accuracy.error import Accuracy, size_of_solution
from lrnr_export.accuracy.outputs import MEASURES
from lrnr_export.accuracy.times import sample_times, survey
from lrnr_export.construct.approximation import Approximation, fronts_of, with_ramps
from lrnr_export.construct.build import Recipe
from lrnr_export.errors import InputError, LimitError, quietly
from lrnr_export.live.network import ranges_of, road_of
from lrnr_export.live.trials import problem_of_day, random_days
from lrnr_export.problem.problem import Problem, discretisation_of
from lrnr_export.runtime.grids import Data
from lrnr_export.verification.live_distance import FINE, ROUGH, Distance, LiveGraph

DAYS = 2
"""The number of random days on which the error is stated."""
_FRONTS, _MOST_FRONTS = 8000, 300_000
"""A day is tracked with about so many labels, or with up to the second number for a tolerance."""
_FINER = 2, 64
"""By default a day is tracked between so many times as finely as its pilot run."""
_SHARP = 1e-7
"""The width of the tracked solution's ramps, as a share of the domain."""
_OWN_TIMES, _OTHER_TIMES = 1536, 48
"""At most so many times are tried on the problem's own data, and on a random day."""
_BUDGET, _COST_OF_A_TIME, _FRONTS_FOR_A_UNIT, _FEWEST_TIMES = 1_000_000, 600, 60, 64
"""Fewer times are tried where each is costly, but no fewer than the last number:

    times = budget / (cost of a time + sources + tracked fronts / fronts for a unit)

The sources are the cells and steps that each point must search.
"""
_TIMES_FOR_A_PEAK, _FEWEST_PEAKS = 40, 3
"""One peak for each so many times is measured finely, since a rough measure ranks them loosely."""
_COMPARED_TIMES = 16
"""The times at which the tracked solution's own error is estimated."""


class Peak(NamedTuple):
    error: float
    time: float


class TrackedDay:
    """One problem's solution by front tracking, against which live networks are measured."""

    def __init__(self, problem: Problem, wanted: float = math.inf) -> None:
        """`wanted` is the most that its own error in u may be."""
        self.problem, discretisation = problem, discretisation_of(problem)
        coarse = discretisation.default // (1 if discretisation.is_exact else 2)
        self.network = pilot = self._tracked(coarse)
        self.accuracy = 0.0
        if discretisation.is_exact:
            return
        gain = float(np.clip(_FRONTS / pilot.size, *_FINER))
        times = [*busy_times(pilot, _COMPARED_TIMES, step=0).tolist(), problem.final_time]
        while True:
            self.network = self._tracked(round(coarse * gain))
            self.accuracy = max(MEASURES["u"].between(pilot, self.network, t) for t in times) / gain
            if self.accuracy <= wanted:
                break
            gain *= 1.2 * self.accuracy / wanted
            excess = max(pilot.size * gain / _MOST_FRONTS, coarse * gain / discretisation.most)
            if excess > 1:
                raise LimitError(
                    "Front tracking cannot confirm so small an error here. Ask for a --tol "
                    f"{2 * excess:.2g} times as large, or leave it out."
                )

    def worst(
        self, graph: LiveGraph, day: Data, outputs: Sequence[str], most_times: int
    ) -> dict[str, Peak]:
        """The greatest error in each output. That in u includes the tracked solution's own."""
        distance, road, found = Distance(graph, day, self.network), road_of(graph.network), {}
        sources = 0 if road.is_triangular else len(road.edges) + 2 * road.inner_steps
        cost = _COST_OF_A_TIME + sources + len(fronts_of(self.network).speed) / _FRONTS_FOR_A_UNIT
        count = min(most_times, max(int(_BUDGET / cost), _FEWEST_TIMES))
        usual = sample_times(self.network)
        usual = np.append(usual[:: 2 * len(usual) // count + 1], self.problem.final_time)
        times = np.append(usual, busy_times(self.network, count, road.time_resolved))
        for name in outputs:
            roughly = partial(distance, output=name, effort=ROUGH)
            peaks = [*survey(roughly, times, max(count // _TIMES_FOR_A_PEAK, _FEWEST_PEAKS))]
            errors = distance(np.array(peaks), name, FINE) + self.accuracy * (name == "u")
            found[name] = Peak(float(errors.max()), peaks[errors.argmax()])
        return found

    def _tracked(self, resolution: int) -> Approximation:
        length = self.problem.length
        network = Recipe(self.problem, ramp_width=length / 2).at_resolution(resolution)
        return with_ramps(network, _SHARP * length)


class Judge:
    """Measures live networks that have one problem, and the same inputs, cells and steps."""

    def __init__(self, graph: LiveGraph, wanted: float = math.inf, days: int = DAYS) -> None:
        """It takes the first so many random days that both the tracker and the network answer."""
        network = graph.network
        self.own = TrackedDay(network.problem, wanted)
        self._others: list[tuple[TrackedDay, Data]] = []
        batch, end = random_days(network), np.array(network.domain[1:])
        answers = graph(end, np.array([network.final_time]), batch)["u"]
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

    def accuracy(self, graph: LiveGraph) -> Accuracy:
        own, network = self.own, graph.network
        peaks = own.worst(graph, network.data, graph.outputs, _OWN_TIMES)
        error, time = peaks.pop("u")
        others = [day.worst(graph, data, ["u"], _OTHER_TIMES)["u"] for day, data in self._others]
        size = size_of_solution(own.network, sample_times(own.network), time)
        is_level = size <= 1e-12 * max(states.high - states.low for states in ranges_of(network))
        return Accuracy(
            error,
            time,
            f"front tracking with K = {own.network.size:,}",
            max(own.accuracy, _SHARP * network.problem.total_variation),
            size,
            0.0 if is_level else error / size,
            output_errors={name: peak.error for name, peak in peaks.items()},
            random_error=max((peak.error for peak in others), default=None),
        )
