"""How each output is measured at one time: its mean distance over the domain from another."""

import numpy as np

from lrnr_export.accuracy.quadrature import quadrature
from lrnr_export.arrays import Floats
from lrnr_export.construct.approximation import Approximation, flux_network, profile_at
from lrnr_export.oracles.base import ExactOracle
from lrnr_export.problem.problem import Problem, flux_of, layout_of

_POINTS = 1021
"""The count is continuous, so even points serve. They are shifted off gates at round places."""


class Measure:
    """Of u itself. The other outputs change what they must."""

    def between(self, network: Approximation, finer: Approximation, t: float) -> float:
        return profile_at(network, t).distance(profile_at(finer, t))

    def from_formula(
        self, network: Approximation, formula: ExactOracle, t: float, corners: Floats
    ) -> float:
        """`corners` are points that crowd where the solution has features."""
        exact = formula.at(t)
        x, weights = quadrature(network, exact, t, corners)
        return float(np.abs(network(x, t) - exact(x)) @ weights)

    def scale(self, problem: Problem) -> float:
        """The most that this output is off by, for an error of 1 in u."""
        return 1.0


class _Flux(Measure):
    def between(self, network: Approximation, finer: Approximation, t: float) -> float:
        return super().between(flux_network(network), flux_network(finer), t)

    def from_formula(
        self, network: Approximation, formula: ExactOracle, t: float, corners: Floats
    ) -> float:
        flux, exact = flux_of(network.problem), formula.at(t)
        x, weights = quadrature(network, exact, t, corners)
        return float(np.abs(network.flux(x, t) - flux.value(exact(x))) @ weights)

    def scale(self, problem: Problem) -> float:
        flux = flux_of(problem)
        ends = np.array([flux.low, flux.high])
        # The second term is for the rounding of a flux that is large, and nearly level.
        level = np.abs(flux.value(ends)).max() / (np.abs(ends).max() or 1.0)
        return float(np.abs(layout_of(problem).law.chord_speeds(4096)).max() + 1e-3 * level)


class _Count(Measure):
    def between(self, network: Approximation, finer: Approximation, t: float) -> float:
        x = self._points(network.problem)
        return float(np.abs(network.count(x, t) - finer.count(x, t)).mean())

    def from_formula(
        self, network: Approximation, formula: ExactOracle, t: float, corners: Floats
    ) -> float:
        x = self._points(network.problem)
        return float(np.abs(network.count(x, t) - formula.count_at(t)(x)).mean())

    def scale(self, problem: Problem) -> float:
        return problem.length + _Flux().scale(problem) * problem.final_time

    def _points(self, problem: Problem) -> Floats:
        return problem.domain[0] + problem.length * (np.arange(_POINTS) + 0.382) / _POINTS


MEASURES: dict[str, Measure] = {"u": Measure(), "flux": _Flux(), "count": _Count()}
