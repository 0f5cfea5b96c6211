"""The error of a network: where it is worst, and what it was measured against.

A much finer build is quick to compare with at any time, so it finds the worst times. Where a
formula gives the entropy solution, the error at those times is then taken from the formula.
Elsewhere the finer build stands in for it, once an independent scheme has borne it out. The
errors of the outputs `flux` and `count` are found in the same way.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import cast

import numpy as np

from lrnr_export.accuracy.cross_check import Verdict, cross_check
from lrnr_export.accuracy.flows import end_flows
from lrnr_export.accuracy.outputs import MEASURES, Measure
from lrnr_export.accuracy.times import survey, telling_times
from lrnr_export.arrays import finite_number
from lrnr_export.construct.approximation import Approximation, profile_at
from lrnr_export.construct.build import Recipe, resolution_of
from lrnr_export.construct.ramps import RampNetwork, with_ramps
from lrnr_export.errors import Contradiction, InputError, require_choice, wrong_kind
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
_BOUND = 4
"""Times TV/K: no build has been seen to be off by a third of this."""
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
    output_errors: Mapping[str, float] = field(default_factory=dict, hash=False)
    """For "flux" and "count", if they were asked for: the same measure, in their own units."""
    unconfirmed: str | None = None
    """Why the oracle could not tell whether the build is right."""


def measure_error(
    network: Approximation, at_time: float | None = None, *, outputs: Sequence[str] = ()
) -> Accuracy:
    """Search for the time at which a network is furthest from the entropy solution.

    It raises `LimitError` if the oracle shows the construction itself to be wrong.

    Args:
        network: from `build_network` or `load_network`.
        at_time: the one time at which to measure, in place of the search.
        outputs: "flux" or "count" or both, to measure as well as u.
    """
    if not hasattr(network, "problem"):
        raise wrong_kind(network, "a network that was built from a problem")
    if at_time is not None and not 0 <= finite_number(at_time, "at_time") <= network.final_time:
        raise InputError(f"at_time must lie in [0, {network.final_time:g}], not at {at_time:g}.")
    names = outputs.split(",") if isinstance(outputs, str) else outputs
    for name in names:
        require_choice("output", name, MEASURES)
    if "count" in names and network.construction == "layered":
        raise InputError("The layered construction has no count. Use the entropy construction.")
    yardstick = Yardstick(network.problem, names, bounding=False)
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
    at_time: float | None
    """The one time that was looked at, if there was no search."""

    @property
    def error(self) -> float:
        return max(self.peaks.values())


class Yardstick:
    """Measures networks of one problem, and keeps what the next can use again.

    `bounding` asks for findings with little doubt, as a tolerance needs. Otherwise a build that
    is half as fine will do to find the times for a formula.
    """

    def __init__(self, problem: Problem, outputs: Sequence[str], *, bounding: bool) -> None:
        self._others = [name for name in outputs if name != "u"]
        self.problem, self.formula = problem, formula_for(problem)
        self._gain = _FINER if bounding or not self.formula else _FINER // 2
        self._finer: Approximation | None = None
        self._resolution = 0

    def search(self, network: Approximation, at_time: float | None = None) -> Finding:
        gain = self._refine(network)
        peaks = self._peaks(MEASURES["u"], network, at_time)
        return Finding(peaks, max(peaks.values()) / (gain - 1), at_time)

    def confirm(self, network: Approximation, finding: Finding) -> Accuracy:
        """The figures to state, by a method that shares no code with the network."""
        best, at_time = self._finer or network, finding.at_time
        peaks = {"u": finding.peaks}
        peaks |= {name: self._peaks(MEASURES[name], network, at_time) for name in self._others}
        if self.formula:
            peaks = {name: self._confirmed(name, network, peaks[name], at_time) for name in peaks}
            verdict, own = Verdict(self.formula.method), self.formula.accuracy
        else:
            verdict, own = cross_check(best, network, list(finding.peaks)), finding.doubt
            method = f"a build of K = {best.size:,}, checked against {verdict.method}"
            verdict = verdict._replace(method=method)
        errors = peaks.pop("u")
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
        others = {name: max(errors.values()) for name, errors in peaks.items()}
        return Accuracy(
            errors[worst], worst, verdict.method, own, size, share, flows, others, verdict.doubt
        )

    def _peaks(
        self, measure: Measure, network: Approximation, at_time: float | None
    ) -> dict[float, float]:
        """Against the finer build, if there is one."""
        times = telling_times(network) if at_time is None else np.array([at_time])
        if finer := self._finer:
            return survey(lambda t: measure.between(network, finer, t), times)
        return survey(lambda t: self._by_formula(measure, network, t), times)

    def _confirmed(
        self, name: str, network: Approximation, peaks: dict[float, float], at_time: float | None
    ) -> dict[float, float]:
        """The formula's figures at those times. It must see little that the finer build missed."""
        assert self.formula is not None
        measure, even = MEASURES[name], np.linspace(0, network.final_time, _ALSO_CONFIRMED)
        times = [*peaks, *(even.tolist() if at_time is None else ())]
        errors = {t: self._by_formula(measure, network, t) for t in times}
        if self._finer:
            bound = _BOUND * self.problem.total_variation / self._resolution + self.formula.accuracy
            missed = max(errors.values()) - 2 * max(peaks.values())
            if missed > bound * measure.scale(self.problem):
                raise Contradiction(
                    f"in {name}, a build of K = {self._finer.size:,} is at least {missed:.1e} from "
                    f"the exact solution ({self.formula.method})"
                )
        return errors

    def _by_formula(self, measure: Measure, network: Approximation, t: float) -> float:
        assert self.formula is not None
        corners = profile_at(network, t).x
        if self._finer:
            corners = np.union1d(corners, profile_at(self._finer, t).x[::_LEAST_FINER])
        return measure.from_formula(network, self.formula, t, corners)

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
