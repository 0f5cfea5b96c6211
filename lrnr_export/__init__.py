"""Entropy solutions of u_t + F(u)_x = 0 as verified ONNX networks, with no training.

    problem = Problem("burgers", (0, 1), 0.5, "sin(2*pi*x)", boundary="periodic")
    network = build_network(problem, size=256)      # network(x, t) is the reference
    model = to_onnx(network, form="fast")
    report = verify(model)
    save_model(model, "sine.onnx")

The names here and in `lrnr_export.lrnr` are the public interface; all else may change.
Each is imported when it is first used, so the reference never loads ONNX.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from lrnr_export._version import __version__ as __version__

if TYPE_CHECKING:
    from lrnr_export.construct.accuracy import Accuracy as Accuracy
    from lrnr_export.construct.accuracy import fit_network as fit_network
    from lrnr_export.construct.accuracy import measure_error as measure_error
    from lrnr_export.construct.build import build_network as build_network
    from lrnr_export.construct.ramps import RampNetwork as RampNetwork
    from lrnr_export.construct.second_order import Readout as Readout
    from lrnr_export.errors import InputError as InputError
    from lrnr_export.errors import InputWarning as InputWarning
    from lrnr_export.errors import LimitError as LimitError
    from lrnr_export.errors import ProviderError as ProviderError
    from lrnr_export.export.model import load_network as load_network
    from lrnr_export.export.model import save_model as save_model
    from lrnr_export.export.onnx_model import to_onnx as to_onnx
    from lrnr_export.gallery import copy_example as copy_example
    from lrnr_export.gallery import list_examples as list_examples
    from lrnr_export.inspection import inspect_model as inspect_model
    from lrnr_export.network.lrnr import Network as Network
    from lrnr_export.pipeline import BuildResult as BuildResult
    from lrnr_export.pipeline import build as build
    from lrnr_export.plots import plot as plot
    from lrnr_export.plots import plot_compositional_form as plot_compositional_form
    from lrnr_export.problem.data import Steps as Steps
    from lrnr_export.problem.data import Table as Table
    from lrnr_export.problem.problem import Problem as Problem
    from lrnr_export.problem.problem_file import load_problem as load_problem
    from lrnr_export.problem.table_file import read_table as read_table
    from lrnr_export.runtime.grids import run as run
    from lrnr_export.runtime.grids import run_to_file as run_to_file
    from lrnr_export.runtime.report import Report as Report
    from lrnr_export.runtime.verification import verify as verify
    from lrnr_export.runtime.verification import verify_all as verify_all
    from lrnr_export.solution.oracle.choice import entropy_solution as entropy_solution
    from lrnr_export.viewer import view as view

_MODULES = {
    "construct.accuracy": "Accuracy fit_network measure_error",
    "construct.build": "build_network",
    "construct.ramps": "RampNetwork",
    "construct.second_order": "Readout",
    "errors": "InputError InputWarning LimitError ProviderError",
    "export.model": "load_network save_model",
    "export.onnx_model": "to_onnx",
    "gallery": "copy_example list_examples",
    "inspection": "inspect_model",
    "network.lrnr": "Network",
    "pipeline": "BuildResult build",
    "plots": "plot plot_compositional_form",
    "problem.data": "Steps Table",
    "problem.problem": "Problem",
    "problem.problem_file": "load_problem",
    "problem.table_file": "read_table",
    "runtime.grids": "run run_to_file",
    "runtime.report": "Report",
    "runtime.verification": "verify verify_all",
    "solution.oracle.choice": "entropy_solution",
    "viewer": "view",
}
_HOME = {name: module for module, names in _MODULES.items() for name in names.split()}

if not TYPE_CHECKING:
    __all__ = sorted(_HOME)

    def __getattr__(name: str) -> Any:
        if name not in _HOME:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOME[name]}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
