"""The error of a network: where it is worst, and what it was measured against.

A much finer build is quick to compare with at any time, so it finds the worst times. Where a
formula gives the entropy solution, the error at those times is then taken from the formula.
Elsewhere the finer build stands in for it, once an independent scheme has borne it out.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import cast

import numpy as np

from lrnr_export.accuracy.cross_check import cross_check
from lrnr_export.accuracy.flows import end_flows
from lrnr_export.accuracy.quadrature import mean_distance
from lrnr_export.accuracy.times import survey, telling_times
from lrnr_export.arrays import finite_number
from lrnr_export.construct.approximation import Approximation, profile_at
from lrnr_export.construct.build import Recipe, resolution_of
from lrnr_export.construct.ramps import RampNetwork, with_ramps
from lrnr_export.errors import InputError, wrong_kind
from lrnr_export.oracles.choice import formula_for
from lrnr_export.problem.problem import Problem
from lrnr_export.tracking.scouting import DEFAULT_STEPS, MOST_STEPS

COARSE = 0.05
"""An error above this share of the solution's own size is warned of."""

_FINER, _LEAST_FINER = 16, 4
"""How many times more accurate the finer build is; and at the least, where K is large."""
_SMALLEST_FINER, _LARGEST_FINER = 2048, 65_536
"""Its K. Past the largest, it is slower to compare with than a formula is."""
_LARGEST_DRIVEN = 24_000
"""A driven label costs more to track, since it meets more."""
_ALSO_CONFIRMED = 4
"""Even times that the formula is asked for too, in case both builds are wrong alike."""
_SIZED_AT = 12
"""Times at which the solution's size is taken. It changes slowly."""


@dataclass(frozen=True)
class Accuracy:
    """The mean of |u − entropy solution| over the domain, at the worst time."""

    error: float
    time: float
    oracle: str
    """What stood for the entropy solution."""
    oracle_accuracy: float
    """An estimate of the oracle's own error, in the same units."""
    solution_size: float = 0.0
    """The solution's greatest mean distance from its median."""
    share: float = 0.0
    """The error over that size. Near 1, the network shows little of the solution."""
    flow_errors: Mapping[str, float] = field(default_factory=dict, hash=False)
    """If driven: for "left" and "right", the mean over time of the error in that end's flux."""


def measure_error(network: Approximation, at_time: float | None = None) -> Accuracy:
    """Search for the time at which a network is furthest from the entropy solution.

    Args:
        network: from `build_network` or `load_network`.
        at_time: the one time at which to measure, in place of the search.
    """
    if not hasattr(network, "problem"):
        raise wrong_kind(network, "a network that was built from a problem")
    if at_time is not None and not 0 <= finite_number(at_time, "at_time") <= network.final_time:
        raise InputError(f"at_time must lie in [0, {network.final_time:g}], not at {at_time:g}.")
    yardstick = Yardstick(network.problem, bounding=False)
    return yardstick.confirm(network, yardstick.search(network, at_time))


def too_coarse(accuracy: Accuracy, flags: str = "") -> str | None:
    """What to tell a user whose network misses much of the solution. `flags` go with --tol."""
    if accuracy.share <= COARSE:
        return None
    return (
        f"The error is {accuracy.share:.0%} of the solution's own size, so a narrow or faint "
        f"feature is blurred or lost. Use --tol {fine_enough(accuracy):.1e}{flags}."
    )


def fine_enough(accuracy: Accuracy) -> float:
    """A tolerance that would not be warned of, even rounded."""
    return 0.8 * COARSE * accuracy.solution_size


@dataclass(frozen=True)
class Finding:
    """What a search found."""

    peaks: dict[float, float]
    """The error at its highest peaks, by time."""
    doubt: float
    """How far that may be off: the error of what it was compared with."""
    everywhen: bool
    """Whether all times were searched."""

    @property
    def error(self) -> float:
        return max(self.peaks.values())


class Yardstick:
    """Measures networks of one problem, and keeps what the next can use again.

    `bounding` asks for findings with little doubt, as a tolerance needs. Otherwise a build that
    is half as fine will do to find the times for a formula.
    """

    def __init__(self, problem: Problem, *, bounding: bool) -> None:
        self.problem, self.formula = problem, formula_for(problem)
        self._gain = _FINER if bounding or not self.formula else _FINER // 2
        self._finer: Approximation | None = None
        self._resolution = 0

    def search(self, network: Approximation, at_time: float | None = None) -> Finding:
        times = telling_times(network) if at_time is None else np.array([at_time])
        gain = self._refine(network)
        if finer := self._finer:
            peaks = survey(lambda t: profile_at(network, t).distance(profile_at(finer, t)), times)
            return Finding(peaks, max(peaks.values()) / (gain - 1), at_time is None)
        return Finding(survey(lambda t: self._by_formula(network, t), times), 0.0, at_time is None)

    def confirm(self, network: Approximation, finding: Finding) -> Accuracy:
        """The figure to state, by a method that shares no code with the network."""
        best, errors = self._finer or network, finding.peaks
        if self.formula:
            even = np.linspace(0, network.final_time, _ALSO_CONFIRMED * finding.everywhen)
            errors = {t: self._by_formula(network, t) for t in [*errors, *even.tolist()]}
            method, own = self.formula.method, self.formula.accuracy
        else:
            checked = cross_check(best, list(errors), finding.doubt)
            method, own = f"a build of K = {best.size:,}, checked against {checked}", finding.doubt
        worst = max(errors, key=errors.__getitem__)
        times = telling_times(network)
        times = np.append(times[:: len(times) // _SIZED_AT], [worst, network.final_time])
        profiles = [profile_at(best, t) for t in times.tolist()]
        size = max(profile.spread() for profile in profiles)
        if self.problem.driven:  # Fed slowly, it is flat at each time, and its size is in time.
            means = (
                np.array([profile.primitive()[-1] for profile in profiles]) / self.problem.length
            )
            size = max(size, float(np.abs(means - np.median(means)).max()))
        # A solution that is constant but for rounding has no size to speak of.
        share = errors[worst] / size if size > 1e-12 * self.problem.total_variation else 0.0
        flows = {}
        if self.problem.driven:
            true = end_flows(best)
            flows = {name: flow.distance(true[name]) for name, flow in end_flows(network).items()}
        return Accuracy(errors[worst], worst, method, own, size, share, flows)

    def _by_formula(self, network: Approximation, t: float) -> float:
        assert self.formula is not None
        corners = profile_at(network, t).x
        if self._finer:
            corners = np.union1d(corners, profile_at(self._finer, t).x[::_LEAST_FINER])
        return mean_distance(network, self.formula.at(t), t, corners)

    def _refine(self, network: Approximation) -> float:
        """Have a finer build ready, if one is worth it. Returns how much more accurate it is."""
        size, order, resolution = network.size, network.order, resolution_of(network)
        wanted = max(round(size * self._gain ** (1 / order)), _SMALLEST_FINER // order**2)
        if wanted > _LARGEST_FINER and self.formula:
            self._finer, self._resolution = None, 0
            return np.inf
        largest = _LARGEST_DRIVEN if self.problem.driven else _LARGEST_FINER
        wanted = min(wanted, max(largest, _LEAST_FINER * size))
        if self.problem.driven:  # Its resolution is in steps, and K is about in proportion.
            wanted = min(round(resolution * min(wanted / size, _FINER)), _LEAST_FINER * MOST_STEPS)
            wanted = max(wanted, DEFAULT_STEPS)
        if self._finer is None or self._resolution < 0.75 * wanted:
            # Its ramps are set below, so none need be found for it.
            recipe = Recipe(
                self.problem,
                order=order,
                ramp_width=None if order == 2 else self.problem.length / 2,
            )
            self._finer, self._resolution = recipe.at_resolution(wanted), wanted
        gain = min((self._resolution / resolution) ** order, self._gain)
        if order == 1:
            width = min(self.problem.length / self._resolution, network.ramp_width / gain)
            self._finer = with_ramps(cast(RampNetwork, self._finer), width)
        return float(gain)
