"""The error of a network: where it is worst, and what it was measured against.

A much finer build is quick to compare with at any time, so it finds the worst times. Where a
formula gives the entropy solution, the error at those times is then taken from the formula.
Elsewhere the finer build stands in for it, once an independent scheme has borne it out. The
errors of the outputs `flux` and `count` are found in the same way.

A driven build in a thousand steps and more takes long to refine. Its error falls steadily by
then, so it is extrapolated from a coarser build, and it is itself what the scheme checks.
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
from lrnr_export.tracking.driven import tracks_exactly
from lrnr_export.tracking.scouting import DEFAULT_STEPS, MOST_STEPS

COARSE = 0.05
"""An error above this share of the solution's own size is warned of."""

_FINER, _LEAST_FINER = 16, 4
"""How many times more accurate the finer build is; and at the least, where K is large."""
_SMALLEST_FINER, _LARGEST_FINER = 2048, 65_536
"""Its K. Past the largest, it is slower to compare with than a formula is."""
_LARGEST_DRIVEN = 24_000
"""A driven label costs more to track, since it meets more."""
_ASYMPTOTIC = 1024
"""Steps from which the error is extrapolated, if a finer build would be larger than that."""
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
        self._other: Approximation | None = None
        """The build that it compares with, which is finer unless `_extrapolation` is below 1."""
        self._resolution = 0
        self._last: Approximation | None = None
        """The network that was searched last."""
        self._extrapolation = 1.0
        """A network's error over its distance from that build."""

    def search(self, network: Approximation, at_time: float | None = None) -> Finding:
        gain, self._last = self._refine(network), network
        peaks = self._peaks(MEASURES["u"], network, at_time)
        return Finding(peaks, max(peaks.values()) / (gain - 1), at_time)

    def confirm(self, network: Approximation, finding: Finding) -> Accuracy:
        """The figures to state, by a method that shares no code with the network."""
        self._refine(network)  # Another may have been searched since.
        at_time, best, rougher = finding.at_time, self._other or network, network
        if self._extrapolation < 1:
            best, rougher = rougher, best
        peaks = {"u": finding.peaks}
        peaks |= {name: self._peaks(MEASURES[name], network, at_time) for name in self._others}
        if self.formula:
            peaks = {name: self._confirmed(name, network, peaks[name], at_time) for name in peaks}
            verdict, own = Verdict(self.formula.method), self.formula.accuracy
        else:
            verdict, own = cross_check(best, rougher, list(finding.peaks)), finding.doubt
            basis = f"a build of K = {best.size:,}"
            if best is network:
                basis = f"extrapolation from a build of K = {rougher.size:,}"
            verdict = Verdict(f"{basis}, checked against {verdict.method}", verdict.doubt)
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
            others = end_flows(self._other or network)
            for name, flow in end_flows(network).items():
                flows[name] = self._extrapolation * flow.distance(others[name])
        outputs = {name: max(errors.values()) for name, errors in peaks.items()}
        return Accuracy(
            errors[worst], worst, verdict.method, own, size, share, flows, outputs, verdict.doubt
        )

    def _peaks(
        self, measure: Measure, network: Approximation, at_time: float | None
    ) -> dict[float, float]:
        """Against the other build, if there is one."""
        times = telling_times(network) if at_time is None else np.array([at_time])
        if other := self._other:
            return survey(lambda t: self._extrapolation * measure.between(network, other, t), times)
        return survey(lambda t: self._by_formula(measure, network, t), times)

    def _confirmed(
        self, name: str, network: Approximation, peaks: dict[float, float], at_time: float | None
    ) -> dict[float, float]:
        """The formula's figures at those times. It must see little that the finer build missed."""
        assert self.formula is not None
        measure, even = MEASURES[name], np.linspace(0, network.final_time, _ALSO_CONFIRMED)
        times = [*peaks, *(even.tolist() if at_time is None else ())]
        errors = {t: self._by_formula(measure, network, t) for t in times}
        if self._other:
            bound = _BOUND * self.problem.total_variation / self._resolution + self.formula.accuracy
            missed = max(errors.values()) - 2 * max(peaks.values())
            if missed > bound * measure.scale(self.problem):
                raise Contradiction(
                    f"in {name}, a build of K = {self._other.size:,} is at least {missed:.1e} from "
                    f"the exact solution ({self.formula.method})"
                )
        return errors

    def _by_formula(self, measure: Measure, network: Approximation, t: float) -> float:
        assert self.formula is not None
        corners = profile_at(network, t).x
        if self._other:
            corners = np.union1d(corners, profile_at(self._other, t).x[::_LEAST_FINER])
        return measure.from_formula(network, self.formula, t, corners)

    def _refine(self, network: Approximation) -> float:
        """Have a build ready to compare with, if one is worth it.

        Returns how many times more accurate the finer of the two is.
        """
        size, order, resolution = network.size, network.order, resolution_of(network)
        wanted = max(round(size * self._gain ** (1 / order)), _SMALLEST_FINER // order**2)
        self._extrapolation = 1.0
        if wanted > _LARGEST_FINER and self.formula:
            self._other, self._resolution = None, 0
            return np.inf
        largest = _LARGEST_DRIVEN if self.problem.driven else _LARGEST_FINER
        wanted = min(wanted, max(largest, _LEAST_FINER * size))
        if self.problem.driven:  # Its resolution is in steps, and K is about in proportion.
            if wanted > largest and resolution >= _ASYMPTOTIC and not tracks_exactly(self.problem):
                return self._coarsen(network)
            wanted = min(round(resolution * min(wanted / size, _FINER)), _LEAST_FINER * MOST_STEPS)
            wanted = max(wanted, DEFAULT_STEPS)
        if self._resolution < 0.75 * wanted:
            self._build(wanted, order)
        gain = min((self._resolution / resolution) ** order, self._gain)
        if order == 1:
            self._set_ramps(min(self.problem.length / self._resolution, network.ramp_width / gain))
        return float(gain)

    def _coarsen(self, network: Approximation) -> float:
        resolution = resolution_of(network)
        wanted = resolution // _LEAST_FINER
        at_hand = [
            b for b in (self._other, self._last) if b and 0.75 < resolution_of(b) / wanted < 1.25
        ]
        if at_hand:
            self._other, self._resolution = at_hand[0], resolution_of(at_hand[0])
        else:
            self._build(wanted, 1)
        self._extrapolation = self._resolution / resolution
        self._set_ramps(network.ramp_width / self._extrapolation)
        return 1 / self._extrapolation

    def _build(self, resolution: int, order: int) -> None:
        # Its ramps are set afterwards, so none need be found for it.
        width = None if order == 2 else self.problem.length / 2
        self._other = Recipe(self.problem, order=order, ramp_width=width).at_resolution(resolution)
        self._resolution = resolution

    def _set_ramps(self, width: float) -> None:
        self._other = with_ramps(cast(RampNetwork, self._other), width)
