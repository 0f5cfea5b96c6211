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
_BARELY_FINER, _UNAFFORDABLE = 2, 1.5
"""The same among many sections or epochs; unless even so much finer a build would take long."""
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
    order: float = 1.0
    """If so, the power of the resolution with which the error is taken to fall."""

    @property
    def factor(self) -> float:
        """The network's error over its distance from the other.

        Two staircases are nearly as far apart as the coarser is from the solution. The factor for a
        finer build adds what was found to be missing: a quarter, if it is only twice as fine.
        """
        return float(self.gain**-self.order) if self.extrapolated else 1 + self.gain**-2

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
        affordable = max(min(affordable, refinable), LEAST_FINER)
        if refinable < LEAST_FINER:
            affordable = max(int(refinable), _BARELY_FINER)
        wanted = round(resolution * min(refinement, affordable))
        wanted = min(wanted, LEAST_FINER * discretisation.most)
        if refinable >= LEAST_FINER or resolution < _COARSEST:
            wanted = max(wanted, discretisation.fine // order**2)
        if self._finer is None or self._finer[1] < max(0.75 * wanted, _UNAFFORDABLE * resolution):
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
        order = 1 / 2 if changes and changes.is_cut_along_x else 1
        return Comparison(coarser, found, gain, extrapolated=True, order=order)

    def _build(self, resolution: int, order: int) -> Approximation:
        # Its ramps are set afterwards, so none need be found for it.
        width = None if order == 2 else self._problem.length / 2
        return Recipe(self._problem, order=order, ramp_width=width).at_resolution(resolution)
