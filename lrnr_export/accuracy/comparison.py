"""The build that a network is compared with, to find where and when it is furthest off.

That is a much finer one. But a large build takes long to refine, and its error falls steadily by
then, so it is compared with a coarser one, and the error is extrapolated as Richardson's is.

The error of a law that is cut into sections does not fall steadily. Where waves stand still it
falls only like the root of a section's length. So such a build is compared with a finer one if that
can be afforded at all, and is otherwise extrapolated at that slower rate.
"""

from typing import NamedTuple

from lrnr_export.construct.approximation import Approximation, paths_of, with_ramps
from lrnr_export.construct.build import Recipe
from lrnr_export.problem.problem import Problem, discretisation_of

FINER, LEAST_FINER = 16, 4
"""How many times more accurate the finer build is; and at the least, where K is large."""
_BARELY_FINER = 2
"""Among many sections or epochs, the finer build is only so many times as fine."""
_UNAFFORDABLE = 1.5
"""If a build so many times as fine would take long, a coarser one is compared with instead."""
_NEAR_ENOUGH = 0.75
"""A finer build is used again if it has this share of the resolution that is wanted."""
_ASYMPTOTIC = 1024
"""The resolution from which the error is extrapolated, if a finer build would be costly."""
_COARSEST = 16
"""The same, if a finer one would take minutes."""


class Comparison(NamedTuple):
    other: Approximation
    resolution: int
    """The other's, as it was asked for."""
    gain: float
    """How many times more accurate the finer of the two is."""
    extrapolated: bool = False
    """Whether the other is the coarser."""
    convergence: float = 1.0
    """If so, the power of the resolution with which the error is taken to fall."""

    @property
    def factor(self) -> float:
        """The network's error over its distance from the other.

        Two staircases are nearly as far apart as the coarser is from the solution. For a finer
        build the factor makes up the rest. It is empirical: `benchmarks/brief_errors.py` tests it.
        """
        return float(self.gain**-self.convergence) if self.extrapolated else 1 + self.gain**-2

    @property
    def uncertainty(self) -> float:
        """The share by which the error may be greater than that, by the triangle inequality."""
        return 1 / (self.gain - 1) if self.extrapolated else 1 / self.gain


class Comparisons:
    """For networks of one problem, with the last builds kept for the next to use again."""

    def __init__(self, problem: Problem, gain: int, has_formula: bool) -> None:
        self._problem, self._gain, self._has_formula = problem, gain, has_formula
        self._finer: tuple[Approximation, int] | None = None
        self._last: Approximation | None = None

    def for_network(self, network: Approximation) -> Comparison | None:
        """None where the formula is quicker to compare with."""
        discretisation, order = discretisation_of(self._problem), network.order
        resolution, refinement = paths_of(network).resolution, self._gain ** (1 / order)
        affordable = discretisation.costly_size / max(network.size, resolution)
        if refinement > affordable and self._has_formula:
            return None
        is_costly = LEAST_FINER * network.size > discretisation.costly_size
        refinable = discretisation.refinable(paths_of(network))
        is_too_costly = refinable < _UNAFFORDABLE and resolution >= _COARSEST
        if (
            (is_costly and resolution >= _ASYMPTOTIC) or is_too_costly
        ) and not discretisation.is_exact:
            return self._with_coarser(network, resolution)
        if refinable < LEAST_FINER:
            times_finer: float = max(int(refinable), _BARELY_FINER)
        else:
            times_finer = max(min(affordable, refinable), LEAST_FINER)
        wanted = round(resolution * min(refinement, times_finer))
        wanted = min(wanted, LEAST_FINER * discretisation.most)
        if refinable >= LEAST_FINER or resolution < _COARSEST:
            wanted = max(wanted, discretisation.fine // order**2)
        if self._finer is None or self._finer[1] < _NEAR_ENOUGH * wanted:
            self._finer = self._build(wanted, order), wanted
        finer, wanted = self._finer
        gain = min((wanted / resolution) ** order, self._gain)
        width = min(self._problem.length / wanted, network.ramp_width / self._gain)
        return Comparison(with_ramps(finer, width), wanted, gain)

    def _with_coarser(self, network: Approximation, resolution: int) -> Comparison:
        wanted, coarser = resolution // LEAST_FINER, self._last
        if coarser is None or not 0.75 < paths_of(coarser).resolution / wanted < 1.25:
            coarser = self._build(wanted, 1)
        self._last, found = network, paths_of(coarser).resolution
        gain = resolution / found
        coarser = with_ramps(coarser, network.ramp_width * gain)
        changes = discretisation_of(self._problem).layout.changes
        convergence = 1 / 2 if changes and changes.is_cut_along_x else 1
        return Comparison(coarser, found, gain, extrapolated=True, convergence=convergence)

    def _build(self, resolution: int, order: int) -> Approximation:
        # Its ramps are set afterwards, so none need be found for it.
        width = None if order == 2 else self._problem.length / 2
        return Recipe(self._problem, order=order, ramp_width=width).at_resolution(resolution)
