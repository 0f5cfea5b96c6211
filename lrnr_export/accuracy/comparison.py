"""The build that a network is compared with, to find where and when it is furthest off.

That is a much finer one. But a driven build in a thousand steps and more takes long to refine, and
its error falls steadily by then, so it is compared with a coarser one and extrapolated.
"""

from typing import NamedTuple, cast

from lrnr_export.construct.approximation import Approximation
from lrnr_export.construct.build import Recipe, resolution_of
from lrnr_export.construct.ramps import RampNetwork, with_ramps
from lrnr_export.problem.problem import Problem
from lrnr_export.tracking.driven import tracks_exactly
from lrnr_export.tracking.scouting import DEFAULT_STEPS, MOST_STEPS

FINER, LEAST_FINER = 16, 4
"""How many times more accurate the finer build is; and at the least, where K is large."""
_SMALLEST_FINER, _LARGEST_FINER = 2048, 65_536
"""Its K. Past the largest, it is slower to compare with than a formula is."""
_LARGEST_DRIVEN = 24_000
"""A driven label costs more to track, since it meets more."""
_ASYMPTOTIC = 1024
"""Steps from which the error is extrapolated, if a finer build would be larger than that."""


class Comparison(NamedTuple):
    other: Approximation
    resolution: int
    """The other's, as it was asked for."""
    gain: float
    """How many times more accurate the finer of the two is."""
    extrapolated: bool = False
    """Whether the other is the coarser."""

    @property
    def factor(self) -> float:
        """The network's error over its distance from the other.

        Two staircases are about as far apart as the coarser is from the solution. The triangle
        inequality allows 1/(gain − 1) of that more, which is counted as doubt.
        """
        return 1 / self.gain if self.extrapolated else 1.0


class Comparisons:
    """For networks of one problem, with the last builds kept for the next to use again."""

    def __init__(self, problem: Problem, gain: int, has_formula: bool) -> None:
        self._problem, self._gain, self._has_formula = problem, gain, has_formula
        self._finer: tuple[Approximation, int] | None = None
        self._last: Approximation | None = None

    def for_network(self, network: Approximation) -> Comparison | None:
        """None where the formula is quicker to compare with."""
        size, order, resolution = network.size, network.order, resolution_of(network)
        wanted = max(round(size * self._gain ** (1 / order)), _SMALLEST_FINER // order**2)
        if wanted > _LARGEST_FINER and self._has_formula:
            return None
        largest = _LARGEST_DRIVEN if self._problem.driven else _LARGEST_FINER
        wanted = min(wanted, max(largest, LEAST_FINER * size))
        if self._problem.driven:  # Its resolution is in steps, and K is about in proportion.
            if wanted > largest and resolution >= _ASYMPTOTIC and not tracks_exactly(self._problem):
                return self._with_coarser(network)
            wanted = min(round(resolution * min(wanted / size, FINER)), LEAST_FINER * MOST_STEPS)
            wanted = max(wanted, DEFAULT_STEPS)
        return self._with_finer(network, wanted)

    def _with_finer(self, network: Approximation, wanted: int) -> Comparison:
        if self._finer is None or self._finer[1] < 0.75 * wanted:
            self._finer = self._build(wanted, network.order), wanted
        finer, resolution = self._finer
        gain = min((resolution / resolution_of(network)) ** network.order, self._gain)
        if network.order == 1:
            width = min(self._problem.length / resolution, network.ramp_width / gain)
            finer = with_ramps(cast(RampNetwork, finer), width)
        return Comparison(finer, resolution, gain)

    def _with_coarser(self, network: Approximation) -> Comparison:
        wanted, last = resolution_of(network) // LEAST_FINER, self._last
        will_do = last is not None and 0.75 < resolution_of(last) / wanted < 1.25
        coarser = last if last and will_do else self._build(wanted, 1)
        self._last, gain = network, resolution_of(network) / resolution_of(coarser)
        coarser = with_ramps(cast(RampNetwork, coarser), network.ramp_width * gain)
        return Comparison(coarser, resolution_of(coarser), gain, extrapolated=True)

    def _build(self, resolution: int, order: int) -> Approximation:
        # Its ramps are set afterwards, so none need be found for it.
        width = None if order == 2 else self._problem.length / 2
        return Recipe(self._problem, order=order, ramp_width=width).at_resolution(resolution)
