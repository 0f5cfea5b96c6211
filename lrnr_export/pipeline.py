"""The main job, stage by stage: problem, network, model, report, file."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from lrnr_export.construct.accuracy import Accuracy, fit_below
from lrnr_export.construct.build import DEFAULT_SIZE, Built, build_network, check_request
from lrnr_export.errors import InputError, LimitError, require_choice
from lrnr_export.export import capacity
from lrnr_export.files import PathLike, check_writable
from lrnr_export.problem.problem import Problem
from lrnr_export.problem.problem_file import load_problem
from lrnr_export.runtime.report import Report

if TYPE_CHECKING:
    from onnx import ModelProto


@dataclass(frozen=True)
class BuildResult:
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
) -> BuildResult:
    """Construct, export, verify on the CPU and save: the command `lrnr-export build`.

    Give `size` (256 if neither is given) or the error wanted as `tolerance`. The other
    options are those of `build_network` and `to_onnx`.
    """
    if size is not None and tolerance is not None:
        raise InputError("--size and --tol both set K. Give only one of them.")
    require_choice("dtype", dtype, capacity.DTYPES)
    check_writable(output, unless=None if isinstance(problem, Problem) else problem)
    problem = problem if isinstance(problem, Problem) else load_problem(problem)
    size = DEFAULT_SIZE if size is None else size
    check_request(problem, size, construction, order)
    written = capacity.choose_form(form, construction, order, at_time is not None)
    if at_time is not None:
        capacity.check_time(at_time, problem.final_time)

    accuracy = None
    if tolerance is None:
        capacity.check_size(size, written, dtype)
        network = build_network(problem, size, construction=construction, order=order)
    else:
        ceiling = capacity.largest_size(written, dtype)
        allowed = _left_for_the_network(problem, tolerance, dtype)
        network, accuracy = fit_below(ceiling, problem, allowed, construction, order)

    # ONNX is slow to import, and bad input has been refused without it.
    from lrnr_export.export.model import Model, save_model
    from lrnr_export.export.onnx_model import to_onnx

    def export(stripped: bool) -> "ModelProto":
        return to_onnx(
            network,
            form,
            dtype,
            at_time=at_time,
            coefficient_inputs=coefficient_inputs,
            strip=stripped,
        )

    model, report = export(strip), None
    if verify:
        from lrnr_export.runtime import verification

        whole = Model(export(False) if strip else model)
        report = verification.with_accuracy(
            verification.verify(whole, oracle=False), whole, accuracy
        )
    if report is None or report.passed:
        save_model(model, output)
    return BuildResult(network, model, written, report, report.accuracy if report else accuracy)


def _left_for_the_network(problem: Problem, tolerance: float, dtype: str) -> float:
    """The tolerance less what float32 may add to the network's own error."""
    if dtype == "float64" or not tolerance > 0:
        return tolerance
    floor = capacity.float32_floor(problem)
    if tolerance < 2 * floor:
        raise LimitError(
            f"float32 cannot promise an error of {tolerance:g} here: its rounding alone may add "
            f"{floor:.1e}. Use --dtype float64, or --tol {2.1 * floor:.1e} or more."
        )
    return tolerance - floor
