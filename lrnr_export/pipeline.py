"""The main job, stage by stage: problem, network, model, report, file."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import TYPE_CHECKING

from numpy.typing import DTypeLike

from lrnr_export.accuracy.error import COARSE, Accuracy, fine_enough, warnings_of
from lrnr_export.accuracy.fitting import fit
from lrnr_export.construct.build import (
    Built,
    Recipe,
    check_request,
    largest_size,
    warn_of_losses,
)
from lrnr_export.errors import Contradiction, Float32Error, InputError, LimitError, warn, wrong_kind
from lrnr_export.exportable.constructed import Constructed
from lrnr_export.exportable.float32 import float32_floor
from lrnr_export.exportable.kinds import exportable, kind_of
from lrnr_export.files import FileLike, check_writable, is_file, sparing_inputs
from lrnr_export.forms.choice import (
    check_time,
    checked_dtype,
    checked_options,
    choose_form,
    outgrows_lowrank,
)
from lrnr_export.forms.form import FAST, Form, Options
from lrnr_export.problem.problem import Problem
from lrnr_export.problem.problem_file import load_problem
from lrnr_export.verification.report import Report, runtime_passed

if TYPE_CHECKING:
    from onnx import ModelProto

_MOST_REFINED = 16_000
"""A default build is not refined to about this K or more without being asked: it takes too long."""


@dataclass(frozen=True)
class BuildResult:
    """What `build` made."""

    network: Built
    model: "ModelProto"
    form: str
    report: Report | None
    """None if verification was turned off. The file is written unless this failed."""
    accuracy: Accuracy | None
    """The error, if a tolerance or the verification had it measured."""
    dtype: str = "float32"
    why_this_form: str | None = None
    """If no form was given, and the usual one would not do."""


@sparing_inputs()
def build(
    problem: Problem | FileLike,
    output: FileLike,
    *,
    form: str | None = None,
    dtype: DTypeLike | None = None,
    size: int | None = None,
    tolerance: float | None = None,
    construction: str = "entropy",
    order: int = 1,
    at_time: float | None = None,
    coefficient_inputs: bool = False,
    strip: bool = False,
    verify: bool = True,
    ramp_width: float | None = None,
    inputs: str = "grid",
    outputs: str | Sequence[str] = "u",
) -> BuildResult:
    """Construct, export, verify on the CPU and save: the command `lrnr-export build`.

    Args:
        problem: a `Problem`, or the path of a problem file.
        output: the model file to write.
        form: as for `to_onnx`. By default it is also "fast" where only that verifies in float32.
        dtype: as for `to_onnx`. By default it is float32; or, with a warning, float64 for a
            problem that float32 cannot resolve.
        size: at most this many ramps. The default is that of `build_network`, or what the dense
            form holds.
        tolerance: the error wanted, in place of a size, as for `fit_network`.
        construction: as for `build_network`.
        order: as for `build_network`.
        at_time: as for `to_onnx`.
        coefficient_inputs: as for `to_onnx`.
        strip: as for `to_onnx`.
        verify: check the model before it is written. If that fails, or the oracle contradicts
            the build, it is not written.
        ramp_width: as for `build_network`. By default, ramps are also narrowed where they would
            smear a shock for nothing, as far as the form and the dtype allow.
        inputs: as for `to_onnx`.
        outputs: as for `to_onnx`.
    """
    if size is not None and tolerance is not None:
        raise InputError("--size and --tol both set K. Give only one of them.")
    first = checked_dtype("float32" if dtype is None else dtype)
    options = checked_options(first, at_time, coefficient_inputs, inputs, outputs)
    check_writable(output)
    stated = problem if isinstance(problem, Problem) else _loaded(problem)
    check_writable(output)  # Now that the tables have been read too.
    check_request(stated, size, construction, order)
    if at_time is not None:
        check_time(at_time, stated.final_time)
    recipe = Recipe(stated, construction, order, ramp_width)
    job = _Job(recipe, size, tolerance, form, options, strip, verify)

    job, result = _one_that_verifies(job, any_dtype=dtype is None)
    job, result = _refined_if_coarse(job, result)
    warn_of_losses(result.network)
    if accuracy := result.accuracy:
        flags = _flags_for(result.network, accuracy, job.form_for(result.network), result.dtype)
        for warning in warnings_of(accuracy, flags):
            warn(warning)
    elif result.report and result.report.passed and result.report.accuracy_note:
        warn(f"No error is stated. {result.report.accuracy_note}")
    if result.report is None or result.report.passed:
        from lrnr_export.model_file.exporting import save_model

        save_model(result.model, output)
    return result


def _loaded(file: FileLike) -> Problem:
    if not is_file(file):
        raise wrong_kind(file, "a Problem, or the path of a problem file")
    return load_problem(file)


@dataclass(frozen=True)
class _Job:
    """A build in one dtype, up to the verified model."""

    recipe: Recipe
    size: int | None
    tolerance: float | None
    form: str | None
    options: Options
    strip: bool
    verify: bool

    @property
    def kind(self) -> type[Constructed]:
        return kind_of(self.recipe.problem, self.recipe.construction, self.recipe.order)

    def form_for(self, network: Built) -> Form:
        return choose_form(FAST if self._why_fast(network) else self.form, self.kind, self.options)

    def _why_fast(self, network: Built) -> str | None:
        """Why the usual form will not do for a driven problem, whose size the user did not set."""
        if self.form or self.options.at_time is not None or not self.kind.open_size:
            return None
        if outgrows_lowrank(self.kind(network)):
            return "That is past the limit of the lowrank form"
        usual, fast = (
            self.kind(network).widened(self.options.dtype, form.summation).solution.ramp_width
            for form in (choose_form(name, self.kind, self.options) for name in (None, FAST))
        )
        if usual > fast and not self.options.coefficient_inputs:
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
            return self._exported(*fit(self._at, problem, tolerance, ceiling, outputs, rounding))
        if size is None and furthest.default_sizes:
            return self._at_the_first_of(furthest.default_sizes)
        if size:
            furthest.check_size(size, dtype)
        return self._exported(self._finished(self.recipe.at_size(size)), None)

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

    def _exported(self, network: Built, accuracy: Accuracy | None) -> BuildResult:
        why = self._why_fast(network)
        form = FAST if why else self.form
        model, report = self._model(network, form, self.strip), None
        if self.verify:
            from lrnr_export.model_file.opening import Model
            from lrnr_export.verification.verify import verify, with_accuracy

            whole = Model(self._model(network, form, strip=False) if self.strip else model)
            report = with_accuracy(verify(whole, oracle=False), whole, accuracy, advise=False)
            accuracy = report.accuracy
        name = choose_form(form, self.kind, self.options).name
        return BuildResult(network, model, name, report, accuracy, self.options.dtype, why)

    def _model(self, network: Built, form: str | None, strip: bool) -> "ModelProto":
        # ONNX is slow to import, and bad input has been refused without it.
        from lrnr_export.model_file.exporting import to_onnx

        return to_onnx(
            network,
            form,
            self.options.dtype,
            at_time=self.options.at_time,
            coefficient_inputs=self.options.coefficient_inputs,
            strip=strip,
            inputs="pairs" if self.options.pairs else "grid",
            outputs=self.options.outputs,
        )

    def rounding_less(self, failed: BuildResult) -> Iterator["_Job"]:
        """The builds to try after one that did not verify. float32 is given up last."""
        if failed.form != FAST and self.options.at_time is None:
            yield replace(self, form=FAST)
        if self.options.dtype != "float64":
            yield self.in_float64()

    def in_float64(self) -> "_Job":
        return replace(self, options=replace(self.options, dtype="float64"))


def _one_that_verifies(job: _Job, any_dtype: bool) -> tuple[_Job, BuildResult]:
    """Change what the user left open until the model verifies, or else name flags that would do."""
    try:
        first = job.run()
    except Float32Error as error:
        if not any_dtype:
            raise
        job, result = _one_that_verifies(job.in_float64(), any_dtype)
        _warn_of_float64(str(error).split(". ")[0])
        return job, result
    if first.report is None or runtime_passed(first.report):
        return job, first

    cause = f"The {first.form} form does not verify in {first.dtype}"
    working = []
    for other in job.rounding_less(first):
        try:
            result = other.run()
        except InputError:
            continue
        if not (result.report and runtime_passed(result.report)):
            continue
        if result.dtype != first.dtype and any_dtype:
            _warn_of_float64("float32 cannot resolve this problem in this form")
            return other, result
        if result.dtype == first.dtype and not job.form:
            return other, replace(result, why_this_form=cause)
        working.append(f"--form {other.form}" if result.dtype == first.dtype else "--dtype float64")
    if working:
        advice = f"{cause}: rounding adds up too far on this problem. Use {' or '.join(working)}."
        first = replace(first, report=replace(first.report, advice=advice))
    return job, first


def _refined_if_coarse(job: _Job, result: BuildResult) -> tuple[_Job, BuildResult]:
    """Where the user left a driven problem's size open, follow the advice that would be printed."""
    accuracy, chosen = result.accuracy, (job.size, job.tolerance, job.recipe.ramp_width)
    if not accuracy or accuracy.share <= COARSE or any(chosen) or not job.kind.open_size:
        return job, result
    if result.network.size * accuracy.share / COARSE > _MOST_REFINED:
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


def _warn_of_float64(cause: str) -> None:
    warn(f"{cause}. So the model is written in float64, which some GPU providers do not have.")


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
