"""Which rule holds where two laws meet. The entropy condition alone does not say.

Roads and rivers pass as much as they can: the least of what one side sends and the other takes.
That is defined only for two fluxes that run the same way, with at most one extremum, of one kind.

Any others get the limit of vanishing viscosity, which is the rule of settling tanks (Diehl, On
scalar conservation laws with point source and discontinuous flux function, 1995; Andreianov,
Karlsen and Risebro, On vanishing viscosity approximation of conservation laws with discontinuous
flux, 2010). There u has one value m at the node. Godunov's flux from the left state to m, plus
what joins, equals Godunov's flux from m to the right state.
"""

from collections.abc import Sequence
from enum import Enum, auto
from itertools import pairwise

import numpy as np

from lrnr_export.laws.law import Law

_ROUNDING = 1e-9


class Rule(Enum):
    MOST = auto()
    """Demand and supply, where the flow is greatest at a middle state, as on a road."""
    LEAST = auto()
    """Its mirror image, where the flow is least there, as Burgers' is."""
    VISCOUS = auto()


def rules(laws: Sequence[Law], direction: int) -> list[Rule]:
    """Between each two of these laws, for a flow in this direction.

    Two monotone fluxes fit either kind of extremum, and follow the other laws.
    """
    of_all = {direction * sign for law in laws for sign in law.humps}
    if not of_all and any(direction * (law.fluxes[-1] - law.fluxes[0]) < 0 for law in laws):
        of_all = {-1}

    def rule(left: Law, right: Law) -> Rule:
        kinds = {direction * sign for sign in left.humps | right.humps} or of_all
        if len(kinds) > 1 or _are_opposed(left, right):
            return Rule.VISCOUS
        return Rule.LEAST if -1 in kinds else Rule.MOST

    return [rule(left, right) for left, right in pairwise(laws)]


def _are_opposed(left: Law, right: Law) -> bool:
    """Whether their fluxes have opposite signs, both at their lowest states and where greatest.

    One test alone would mistake a road whose range goes far past its jam, where the flux is
    greatest and negative; or a flow up a dip, which is negative at first.
    """
    at_first = _lowest_flux(left) * _lowest_flux(right)
    return max(at_first, left.peak_flux * right.peak_flux) < 0


def _lowest_flux(law: Law) -> float:
    """That of the lowest state which flows at all."""
    return float(law.fluxes[np.argmax(np.abs(law.fluxes) > _ROUNDING * abs(law.peak_flux))])
