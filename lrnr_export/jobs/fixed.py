"""The build of a model that holds for one problem's data: its size, its form and its ramps."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Self

from lrnr_export.accuracy.error import COARSE, Accuracy, fine_enough, warnings_of
from lrnr_export.accuracy.fitting import fit
from lrnr_export.construct.approximation import paths_of
from lrnr_export.construct.build import (
    Built,
    Recipe,
    largest_size,
    warn_of_losses,
)
from lrnr_export.errors import Contradiction, Float32Error, InputError, LimitError, warn
from lrnr_export.exportable.constructed import Constructed
from lrnr_export.exportable.float32 import float32_floor
from lrnr_export.exportable.kinds import exportable, kind_of
from lrnr_export.forms.choice import (
    choose_form,
    outgrows_lowrank,
    widest_layer,
)
from lrnr_export.forms.form import FAST, Form
from lrnr_export.jobs.job import BuildResult, Job
from lrnr_export.problem.problem import Problem, discretisation_of, layout_of

_MOST_REFINED = 16_000
"""A default build is not refined to about this K or more without being asked: it takes too long."""
_HEAVY_LAYER = 16_000_000
"""A runtime takes about 18 bytes for each unit of the widest layer, which grows with the square of
the horizon. Past this width a default build is written as `fast`, whose memory does not."""
_FINER_STILL = 2
"""The search for a size tries builds so many times finer than the one that it ends on."""


@dataclass(frozen=True)
class FixedJob(Job):
    recipe: Recipe
    size: int | None

    @property
    def kind(self) -> type[Constructed]:
        return kind_of(self.recipe.problem, self.recipe.construction, self.recipe.order)

    def form_for(self, network: Built) -> Form:
        return choose_form(FAST if self._why_fast(network) else self.form, self.kind, self.options)

    def _why_fast(self, network: Built) -> str | None:
        """Why the usual form will not do for a driven problem, whose size the user did not set."""
        if self.form or self.options.at_time is not None or not self.kind.open_size:
            return None
        if outgrows_lowrank(self.kind(network), self.options.outputs):
            return "That is past the limit of the lowrank form"
        if self.options.coefficient_inputs:
            return None
        if widest_layer(self.kind(network), self.options.outputs) > _HEAVY_LAYER:
            return "The lowrank form would take hundreds of megabytes to run"
        usual, fast = (
            self.kind(network).widened(self.options.dtype, form.summation).solution.ramp_width
            for form in (choose_form(name, self.kind, self.options) for name in (None, FAST))
        )
        if usual > fast:
            return (
                f"Over so long a time, the lowrank form needs wider ramps in {self.options.dtype}"
            )
        return None

    def run(self) -> BuildResult:
        problem, dtype = self.recipe.problem, self.options.dtype
        size, tolerance = self.size, self.tolerance
        # A driven problem that outgrows the default form is written in the one that goes furthest.
        name = self.form or (FAST if self.kind.open_size else None)
        furthest = choose_form(name, self.kind, self.options)
        if tolerance is not None:
            own = largest_size(problem, self.recipe.construction, self.recipe.order)
            ceiling = min(filter(None, [own, furthest.largest_size(dtype)]))
            rounding, outputs = _rounding(problem, tolerance, dtype), self.options.outputs
            return self._written(*fit(self._at, problem, tolerance, ceiling, outputs, rounding))
        if size is None and furthest.default_sizes:
            return self._at_the_first_of(furthest.default_sizes)
        if size:
            furthest.check_size(size, dtype)
        return self._written(self._finished(self.recipe.at_size(size)), None)

    def _at_the_first_of(self, sizes: Sequence[int]) -> BuildResult:
        """The first that is enough for the problem, and that the form can hold."""
        refusals = []
        for size in sizes:
            try:
                return replace(self, size=size).run()
            except Float32Error:
                raise
            except InputError as error:
                refusals.append(error)
        raise refusals[0]

    def _at(self, resolution: int) -> Built:
        return self._finished(self.recipe.at_resolution(resolution))

    def _finished(self, network: Built) -> Built:
        if self.recipe.ramp_width is not None:
            return network
        summation = self.form_for(network).summation
        return self.kind(network).sharpened(self.options.dtype, summation).solution

    def _written(self, network: Built, accuracy: Accuracy | None) -> BuildResult:
        why = self._why_fast(network)
        result = self._exported(network, FAST if why else self.form, accuracy)
        return replace(result, why_this_form=why)

    def rounding_less(self, failed: BuildResult) -> Iterator[Self]:
        """float32 is given up last."""
        if failed.form != FAST and self.options.at_time is None:
            yield replace(self, form=FAST)
        yield from super().rounding_less(failed)

    def settled(self, result: BuildResult) -> BuildResult:
        job, result = _refined_if_coarse(self, result)
        network = exportable(result.network).solved()
        warn_of_losses(network)
        if accuracy := result.accuracy:
            flags = _flags_for(network, accuracy, job.form_for(network), result.dtype)
            for warning in warnings_of(accuracy, flags):
                warn(warning)
            changes = layout_of(network.problem).changes
            if accuracy.share > COARSE and changes and changes.curved_in == 2:
                warn(
                    "The law is smooth in both x and t, so it is cut coarsely, and a much finer "
                    "build takes minutes. If you can, give its change in time as a few steps."
                )
        return result


def _refined_if_coarse(job: FixedJob, result: BuildResult) -> tuple[FixedJob, BuildResult]:
    """Where the user left a driven problem's size open, follow the advice that would be printed."""
    accuracy, chosen = result.accuracy, (job.size, job.tolerance, job.recipe.ramp_width)
    if not accuracy or accuracy.share <= COARSE or any(chosen) or not job.kind.open_size:
        return job, result
    paths, gain = paths_of(exportable(result.network).solved()), accuracy.share / COARSE
    refinable = discretisation_of(job.recipe.problem).refinable(paths)
    if paths.size * gain > _MOST_REFINED or gain > refinable / _FINER_STILL:
        return job, result
    finer = replace(job, tolerance=fine_enough(accuracy))
    try:
        refined = finer.run()
    except Contradiction:
        raise
    except LimitError:  # The warning then names the flags that would go further.
        return job, result
    if not (refined.report and refined.report.passed):
        return job, result
    return finer, replace(refined, why_this_form=refined.why_this_form or result.why_this_form)


def _rounding(problem: Problem, tolerance: float, dtype: str) -> float:
    """What float32 may add to the network's own error, if the tolerance has room for that."""
    if dtype == "float64" or not isinstance(tolerance, Real) or not tolerance > 0:
        return 0.0
    floor = float32_floor(problem)
    if tolerance < 2 * floor:
        raise Float32Error(
            f"float32 cannot promise an error of {tolerance:g} here: its rounding alone may add "
            f"{floor:.1e}. Use --dtype float64, or --tol {2.1 * floor:.1e} or more."
        )
    return floor


def _flags_for(network: Built, accuracy: Accuracy, form: Form, dtype: str) -> str:
    """What else would have to change for a tolerance that resolves the solution."""
    wanted, flags = fine_enough(accuracy), ""
    if not wanted:
        return flags
    limit = ceiling.limit if (ceiling := form.largest_size(dtype)) else math.inf
    # With so few ramps that a feature is lost, the error says little of the K that it needs.
    sizes = network.size * accuracy.error / wanted, network.problem.total_variation / wanted / 4
    if max(sizes) > limit and not form.at_one_time and exportable(network).ordered_fronts:
        flags += " --form fast"
    if dtype == "float32" and wanted < 4 * float32_floor(network.problem):
        flags += " --dtype float64"
    return flags
