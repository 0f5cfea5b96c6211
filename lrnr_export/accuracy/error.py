"""The error of a network: where it is worst, and what it was measured against.

A much finer build is quick to compare with at any time, so it finds the worst times. Where a
formula gives the entropy solution, the error at those times is then taken from the formula.
Elsewhere the finer build stands in for it, once an independent scheme has borne it out. The
errors of the outputs `flux` and `count` are found in the same way.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from lrnr_export.accuracy.busy_times import busy_times
from lrnr_export.accuracy.comparison import FINER, LEAST_FINER, Comparison, Comparisons
from lrnr_export.accuracy.cross_check import cross_check
from lrnr_export.accuracy.flows import end_flows
from lrnr_export.accuracy.outputs import MEASURES, Measure
from lrnr_export.accuracy.times import one_by_one, sample_times, survey
from lrnr_export.arrays import Floats, finite_number
from lrnr_export.construct.approximation import Approximation, paths_of, profile_at
from lrnr_export.errors import Contradiction, InputError, require_choice, wrong_kind
from lrnr_export.oracles.choice import formula_for
from lrnr_export.problem.problem import Problem, layout_of, profile_of

COARSE = 0.05
"""An error above this share of the solution's own size is warned of."""

_ALSO_CONFIRMED = 4
"""Even times that the formula is asked for too, in case both builds are wrong alike."""
_BOUND = 4
"""Times TV/K: no build has been seen to be off by a third of this."""
_ROUNDING = 1e-9
"""Of |u|. It is all the room that a constant has."""
_BUSY_TIMES = 64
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
    random_error: float | None = None
    """For a live model: the same measure, at its worst on seeded random data."""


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
    if hasattr(network, "inner_steps"):
        raise InputError("A live network's error is in its report: verify(to_onnx(network)).")
    if not hasattr(network, "problem"):
        raise wrong_kind(network, "a network that was built from a problem")
    if at_time is not None and not 0 <= finite_number(at_time, "at_time") <= network.final_time:
        raise InputError(f"at_time must lie in [0, {network.final_time:g}], not at {at_time:g}.")
    names = outputs.split(",") if isinstance(outputs, str) else outputs
    for name in names:
        require_choice("output", name, MEASURES)
    estimator = ErrorEstimator(network.problem, names, bounding=False)
    return estimator.confirm(network, estimator.search(network, at_time))


def warnings_of(accuracy: Accuracy, flags: str = "") -> Iterator[str]:
    """What to warn of. `flags` go with the --tol that is advised for a coarse network."""
    if accuracy.unconfirmed:
        yield accuracy.unconfirmed
    if accuracy.share > COARSE:
        yield (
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
    comparison: Comparison | None
    """None if it was compared with the formula."""
    at_time: float | None
    """The one time that was looked at, if there was no search."""

    @property
    def error(self) -> float:
        return max(self.peaks.values())

    @property
    def uncertainty(self) -> float:
        """How far that may be off: the error of what it was compared with."""
        return self.error * self.comparison.uncertainty if self.comparison else 0.0


class ErrorEstimator:
    """Measures networks of one problem.

    `bounding` asks for findings with little uncertainty, as a tolerance needs. Otherwise a build
    that is half as fine will do to find the times for a formula.
    """

    def __init__(self, problem: Problem, outputs: Sequence[str], *, bounding: bool) -> None:
        self.problem, self.formula = problem, formula_for(problem)
        self._further_outputs = [name for name in outputs if name != "u"]
        gain = FINER if bounding or not self.formula else FINER // 2
        self._comparisons = Comparisons(problem, gain, bool(self.formula))

    def search(self, network: Approximation, at_time: float | None = None) -> Finding:
        return self._search("u", network, self._comparisons.for_network(network), at_time)

    def confirm(self, network: Approximation, finding: Finding) -> Accuracy:
        """The figures to state, by a method that shares no code with the network."""
        comparison, findings = finding.comparison, {"u": finding}
        for name in self._further_outputs:
            findings[name] = self._search(name, network, comparison, finding.at_time)
        best, rougher = comparison.other if comparison else network, network
        if comparison and comparison.extrapolated:
            best, rougher = rougher, best

        if self.formula:
            peaks = {name: self._confirmed(name, network, findings[name]) for name in findings}
            method, own, unconfirmed = self.formula.method, self.formula.accuracy, None
        else:
            peaks = {name: findings[name].peaks for name in findings}
            scheme, unconfirmed = cross_check(best, rougher, list(finding.peaks))
            basis = f"a build of K = {best.size:,}"
            if best is network:
                basis = f"extrapolation from a build of K = {rougher.size:,}"
            method, own = f"{basis}, checked against {scheme}", finding.uncertainty

        errors = peaks.pop("u")
        worst = max(errors, key=errors.__getitem__)
        size = size_of_solution(best, sample_times(network), worst)
        # A solution that is constant but for rounding has no size to speak of.
        share = errors[worst] / size if size > 1e-12 * self.problem.total_variation else 0.0
        flows = {}
        if comparison and paths_of(network).balance:
            others = end_flows(comparison.other)
            for name, flow in end_flows(network).items():
                flows[name] = comparison.factor * flow.distance(others[name])
        outputs = {name: max(found.values()) for name, found in peaks.items()}
        return Accuracy(errors[worst], worst, method, own, size, share, flows, outputs, unconfirmed)

    def _search(
        self,
        name: str,
        network: Approximation,
        comparison: Comparison | None,
        at_time: float | None,
    ) -> Finding:
        def error(t: float) -> float:
            if comparison is None:
                return self._by_formula(MEASURES[name], network, None, t)
            return comparison.factor * MEASURES[name].between(network, comparison.other, t)

        times = sample_times(network) if at_time is None else np.array([at_time])
        if comparison and at_time is None:  # The finer build has any wave that the other lost.
            finer = network if comparison.extrapolated else comparison.other
            step = network.final_time / paths_of(network).resolution
            times = np.append(times, busy_times(finer, _BUSY_TIMES, step))
        return Finding(survey(one_by_one(error), times), comparison, at_time)

    def _confirmed(self, name: str, network: Approximation, finding: Finding) -> dict[float, float]:
        """The formula's figures at those times. It must see little that the finer build missed."""
        assert self.formula is not None
        measure, even = MEASURES[name], np.linspace(0, network.final_time, _ALSO_CONFIRMED)
        times = [*finding.peaks, *(even.tolist() if finding.at_time is None else ())]
        errors = {t: self._by_formula(measure, network, finding.comparison, t) for t in times}
        if comparison := finding.comparison:
            bound = _BOUND * self.problem.total_variation / comparison.resolution
            bound += self.formula.accuracy + _ROUNDING * np.abs(profile_of(self.problem).u).max()
            missed = max(errors.values()) - 2 * finding.error
            if missed > bound * measure.scale(self.problem):
                raise Contradiction(
                    f"in {name}, a build of K = {comparison.other.size:,} is at least "
                    f"{missed:.1e} from the exact solution ({self.formula.method})"
                )
        return errors

    def _by_formula(
        self, measure: Measure, network: Approximation, comparison: Comparison | None, t: float
    ) -> float:
        assert self.formula is not None
        corners = profile_at(network, t).x
        if comparison:
            corners = np.union1d(corners, profile_at(comparison.other, t).x[::LEAST_FINER])
        return measure.from_formula(network, self.formula, t, corners)


def size_of_solution(build: Approximation, times: Floats, worst: float) -> float:
    times = np.append(times[:: len(times) // _SIZED_AT], [worst, build.final_time])
    profiles = [profile_at(build, t) for t in times.tolist()]
    size = max(profile.spread() for profile in profiles)
    if layout_of(build.problem).nodes:  # Fed slowly, it is flat, and its size is in time.
        means = np.array([profile.primitive()[-1] for profile in profiles]) / build.problem.length
        size = max(size, float(np.abs(means - np.median(means)).max()))
    return size
