"""The main job, stage by stage: problem, network, model, report, file."""

from collections.abc import Sequence
from dataclasses import replace

from numpy.typing import DTypeLike

from lrnr_export.construct.build import Recipe, check_request
from lrnr_export.errors import Float32Error, InputError, warn, wrong_kind
from lrnr_export.exportable.live import Live
from lrnr_export.files import FileLike, check_writable, is_file, sparing_inputs
from lrnr_export.forms.choice import (
    check_time,
    checked_dtype,
    checked_options,
    choose_form,
    refuse_with_live,
)
from lrnr_export.jobs.fixed import FixedJob
from lrnr_export.jobs.job import BuildResult, Job
from lrnr_export.jobs.live import LiveJob
from lrnr_export.jobs.live_fitting import LiveRecipe
from lrnr_export.problem.problem import Problem
from lrnr_export.problem.problem_file import load_problem
from lrnr_export.verification.report import runtime_passed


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
    live: str | Sequence[str] | None = None,
    cells: int | None = None,
    steps: int | None = None,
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
        live: the data to take as inputs, as for `build_live`. A tolerance then sets the inner
            step, and any of `cells` and `steps` that is not given.
        cells: as for `build_live`.
        steps: as for `build_live`.
    """
    if size is not None and tolerance is not None:
        raise InputError("--size and --tol both set K. Give only one of them.")
    first = checked_dtype("float32" if dtype is None else dtype)
    options = checked_options(first, at_time, coefficient_inputs, inputs, outputs)
    check_writable(output)
    stated = problem if isinstance(problem, Problem) else _loaded(problem)
    check_writable(output)  # Now that the tables have been read too.
    job: Job
    if live is None:
        if (cells, steps) != (None, None):
            raise InputError("--cells and --steps shape a live model's data. Add --live all.")
        check_request(stated, size, construction, order)
        if at_time is not None:
            check_time(at_time, stated.final_time)
        recipe = Recipe(stated, construction, order, ramp_width)
        job = FixedJob(tolerance, form, options, strip, verify, recipe, size)
    else:
        refuse_with_live(
            size=size is not None,
            construction=construction != "entropy",
            order=order != 1,
            ramp_width=ramp_width is not None,
        )
        choose_form(form, Live, options)
        job = LiveJob(
            tolerance, form, options, strip, verify, LiveRecipe(stated, live, cells, steps)
        )

    job, result = _one_that_verifies(job, any_dtype=dtype is None)
    result = job.settled(result)
    if not result.accuracy and result.report and result.report.passed:
        warn(f"No error is stated. {result.report.accuracy_note}")
    if result.report is None or result.report.passed:
        from lrnr_export.model_file.exporting import save_model

        save_model(result.model, output)
    return result


def _loaded(file: FileLike) -> Problem:
    if not is_file(file):
        raise wrong_kind(file, "a Problem, or the path of a problem file")
    return load_problem(file)


def _one_that_verifies(job: Job, any_dtype: bool) -> tuple[Job, BuildResult]:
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


def _warn_of_float64(cause: str) -> None:
    warn(f"{cause}. So the model is written in float64, which some GPU providers do not have.")
