"""The main job, stage by stage: problem, network, model, report, file."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from lrnr_export.accuracy.error import Accuracy, fine_enough, too_coarse
from lrnr_export.accuracy.fitting import fit
from lrnr_export.construct.build import (
    DEFAULT_SIZE,
    Built,
    Recipe,
    check_request,
    largest_size,
    warn_of_losses,
)
from lrnr_export.errors import InputError, LimitError, warn
from lrnr_export.exportable.float32 import float32_floor
from lrnr_export.exportable.kinds import exportable, kind_of
from lrnr_export.files import PathLike, check_writable
from lrnr_export.forms.choice import check_time, checked_options, choose_form, default_form
from lrnr_export.forms.fast import Fast
from lrnr_export.forms.form import Form
from lrnr_export.problem.problem import Problem
from lrnr_export.problem.problem_file import load_problem
from lrnr_export.verification.report import Report

if TYPE_CHECKING:
    from onnx import ModelProto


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


def build(
    problem: Problem | PathLike,
    output: PathLike,
    *,
    form: str | None = None,
    dtype: str = "float32",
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
        form: as for `to_onnx`.
        dtype: as for `to_onnx`.
        size: at most this many ramps. The default is that of `build_network`.
        tolerance: the error wanted, in place of a size, as for `fit_network`.
        construction: as for `build_network`.
        order: as for `build_network`.
        at_time: as for `to_onnx`.
        coefficient_inputs: as for `to_onnx`.
        strip: as for `to_onnx`.
        verify: check the model before it is written. If that fails, it is not written.
        ramp_width: as for `build_network`. By default, ramps are also narrowed where they would
            smear a shock for nothing, as far as the form and the dtype allow.
        inputs: as for `to_onnx`.
        outputs: as for `to_onnx`.
    """
    if size is not None and tolerance is not None:
        raise InputError("--size and --tol both set K. Give only one of them.")
    options = checked_options(dtype, at_time, coefficient_inputs, inputs, outputs)
    check_writable(output, unless=None if isinstance(problem, Problem) else problem)
    problem = problem if isinstance(problem, Problem) else load_problem(problem)
    check_request(problem, size, construction, order)
    kind = kind_of(problem, construction, order)
    recipe = Recipe(problem, construction, order, ramp_width)
    if at_time is not None:
        check_time(at_time, problem.final_time)

    def form_for(network: Built | None) -> Form:
        return choose_form(form or default_form(network), kind, options)

    def finished(network: Built) -> Built:
        if ramp_width is None:
            return kind(network).sharpened(dtype, form_for(network).summation).solution
        return network

    # A driven problem that outgrows the default form is written in the one that goes furthest.
    furthest = choose_form(form or (Fast.name if problem.driven else None), kind, options)
    accuracy = None
    if tolerance is None:
        if size or not problem.driven:
            furthest.check_size(size or DEFAULT_SIZE, dtype)
        network = finished(recipe.at_size(size))
    else:
        ceiling = min(
            filter(None, [largest_size(problem, construction, order), furthest.largest_size(dtype)])
        )
        allowed = _left_for_the_network(problem, tolerance, dtype)
        network, accuracy = fit(
            lambda k: finished(recipe.at_resolution(k)), problem, allowed, ceiling
        )
    written = form_for(network)
    warn_of_losses(network)

    # ONNX is slow to import, and bad input has been refused without it.
    from lrnr_export.model_file.exporting import save_model, to_onnx
    from lrnr_export.model_file.opening import Model

    def export(stripped: bool) -> "ModelProto":
        return to_onnx(
            network,
            form,
            dtype,
            at_time=at_time,
            coefficient_inputs=coefficient_inputs,
            strip=stripped,
            inputs=inputs,
            outputs=outputs,
        )

    model, report = export(strip), None
    if verify:
        from lrnr_export.verification import verify as verification

        whole = Model(export(False) if strip else model)
        report = verification.with_accuracy(
            verification.verify(whole, oracle=False), whole, accuracy, advise=False
        )
        accuracy = report.accuracy
    if accuracy and (doubt := too_coarse(accuracy, _flags_for(network, accuracy, written, dtype))):
        warn(doubt)
    if report is None or report.passed:
        save_model(model, output)
    return BuildResult(network, model, written.name, report, accuracy)


def _left_for_the_network(problem: Problem, tolerance: float, dtype: str) -> float:
    """The tolerance less what float32 may add to the network's own error."""
    if dtype == "float64" or not tolerance > 0:
        return tolerance
    floor = float32_floor(problem)
    if tolerance < 2 * floor:
        raise LimitError(
            f"float32 cannot promise an error of {tolerance:g} here: its rounding alone may add "
            f"{floor:.1e}. Use --dtype float64, or --tol {2.1 * floor:.1e} or more."
        )
    return tolerance - floor


def _flags_for(network: Built, accuracy: Accuracy, form: Form, dtype: str) -> str:
    """What else would have to change for a tolerance that resolves the solution."""
    wanted, flags = fine_enough(accuracy), ""
    if not wanted:
        return flags
    limit, _ = form.largest_size(dtype) or (math.inf, "")
    # With so few ramps that a feature is lost, the error says little of the K that it needs.
    sizes = network.size * accuracy.error / wanted, network.problem.total_variation / wanted / 4
    if max(sizes) > limit and not form.at_one_time and exportable(network).ordered_fronts:
        flags += " --form fast"
    if dtype == "float32" and wanted < 4 * float32_floor(network.problem):
        flags += " --dtype float64"
    return flags
