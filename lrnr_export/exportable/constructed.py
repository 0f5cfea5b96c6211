"""What holds for every network that was constructed from a problem."""

from abc import abstractmethod
from typing import Any, Self

import numpy as np

from lrnr_export.accuracy.times import sample_times
from lrnr_export.arrays import Floats
from lrnr_export.construct.approximation import flux_network, fronts_by_size, paths_of
from lrnr_export.construct.build import Built
from lrnr_export.exportable.count import Count
from lrnr_export.exportable.float32 import check_float32
from lrnr_export.exportable.interface import AGREEMENT, LRNR, Fixed, Summation, roundings
from lrnr_export.problem.problem import Problem, in_domain, is_plain, layout_of

_SIZE_OF_AGREEMENT = 4096
"""Past this K, float32's roundings add up to more than `AGREEMENT`, as a random walk."""
_LARGEST_FRONTS, _OTHER_FRONTS, _LARGEST_COLLISIONS = 12, 20, 3
"""How many are tried. A fault in a weight shows best where the jump is large."""
_JUST_AFTER = 1.001


class Constructed(Fixed):
    solution: Built
    problem: Problem
    what = LRNR

    def __init__(self, network: Built) -> None:
        self.network = self.solution = network
        self.problem, self.paths = network.problem, paths_of(network)
        # Fed slowly, a solution has little variation at any one time, however far it goes.
        self.variation = max(self.problem.total_variation, float(np.ptp(self.paths.states)))

    @property
    def description(self) -> str:
        start, end = self.problem.domain
        conserved = "u" if is_plain(self.problem) else "S(u)"
        return (
            f"{self.what} of the entropy solution of {conserved}_t + F(u)_x = 0, for x in "
            f"[{start:g}, {end:g}] and t in [0, {self.problem.final_time:g}]. Constructed, not "
            "trained."
        )

    @property
    def bounds(self) -> tuple[float, float]:
        """The states that the problem can reach. A law cut more finely may reach a little more."""
        low, high = layout_of(self.problem).range
        return min(low, float(self.paths.states.min())), max(high, float(self.paths.states.max()))

    def parameters(self) -> dict[str, Any]:
        kind = {"construction": self.solution.construction, "order": self.solution.order}
        return kind | {"steps": self.paths.resolution}

    def output(self, name: str) -> Fixed:
        return Count(self) if name == "count" else self._of_flux() if name == "flux" else self

    def _of_flux(self) -> Self:
        flux = type(self)(flux_network(self.solution))
        states, fluxes = (float(np.abs(np.diff(s.paths.states)).sum()) for s in (self, flux))
        if self.paths.by_epoch:  # The flux then has the labels of all epochs.
            fluxes /= len(self.paths.by_epoch.starts)
        flux.variation = max(
            self.variation * fluxes / (states or 1.0), float(np.ptp(flux.paths.states))
        )
        return flux

    def in_float32(self, summation: Summation) -> Self:
        check_float32(self.solution, self.variation, summation)
        return self

    def notable_times(self) -> Floats:
        """The first, middle, last and largest collisions, just after those, and early times."""
        events, largest = self.paths.event_times(), self.paths.largest_events(_LARGEST_COLLISIONS)
        if len(events):
            events = np.unique(events[[0, len(events) // 2, -1]])
        after = np.minimum(largest * _JUST_AFTER, self.problem.final_time)
        sampled = sample_times(self.solution)  # Waves may be gone before any even time.
        early = sampled[[len(sampled) // 4, len(sampled) // 2]]
        return np.concatenate([events, largest, after, early])

    def notable_points(self, t: float, random: np.random.Generator) -> Floats:
        """In and beside the largest fronts and some others, and both ends of the domain."""
        places = fronts_by_size(self.solution, t)
        places = np.append(places[:_LARGEST_FRONTS], random.choice(places, _OTHER_FRONTS))
        points = in_domain(self.problem, (places[:, None] + self._around_a_front(random)).ravel())
        return np.append(points, self.problem.domain)

    @abstractmethod
    def _around_a_front(self, random: np.random.Generator) -> Floats:
        """The distances from a front at which to try it."""

    def position_scale(self, t: float, summation: Summation) -> float:
        return self.problem.length + self.paths.magnitude(t) + abs(self.paths.drift) * t

    def value_scale(self, t: float, summation: Summation) -> float:
        level = 2 * float(np.abs(self.paths.states).max())
        return level + self._roundings(t, summation) * self.variation

    @abstractmethod
    def _roundings(self, t: float, summation: Summation) -> float:
        """How many times a number as large as TV is rounded, at the most."""

    def agreement(self, largest: float, dtype: str, summation: Summation) -> float:
        relative = AGREEMENT[dtype]
        if dtype == "float32":
            relative *= max(1.0, (self.solution.size / _SIZE_OF_AGREEMENT) ** 0.5)
        # No value can be nearer than its own rounding. This is all that a constant is allowed.
        return max(relative * self.variation, roundings(largest, dtype))
