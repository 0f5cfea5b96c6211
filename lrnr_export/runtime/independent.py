"""Runtimes that share no code with onnxruntime."""

import numpy as np
import onnx
from onnx import ModelProto

from lrnr_export.arrays import Array
from lrnr_export.errors import ProviderError
from lrnr_export.runtime.session import Placement, Session, first_line, release_of


def open_openvino(proto: ModelProto) -> Session:
    try:
        import openvino
    except ImportError:
        raise ProviderError(
            "OpenVINO is not installed. Install it with: pip install openvino"
        ) from None
    try:
        core = openvino.Core()
        model = core.read_model(proto.SerializeToString())
        compiled = core.compile_model(model, "CPU", {"INFERENCE_PRECISION_HINT": "f32"})
    except Exception as error:  # OpenVINO raises bare Exception too.
        raise ProviderError(
            f"OpenVINO failed to start: {first_line(error)}. Upgrade it: pip install -U openvino"
        ) from None
    placement = Placement(
        "openvino",
        f"OpenVINO {openvino.__version__.split('-')[0]}",
        f"CPU ({core.get_property('CPU', 'FULL_DEVICE_NAME').strip()})",
        len(proto.graph.node),
        notes=("bf16 and float16 are turned off.",),
    )
    return Session(
        placement, lambda feeds: [np.array(values) for values in compiled(feeds).to_tuple()]
    )


def open_reference_evaluator(proto: ModelProto) -> Session:
    from onnx.reference import ReferenceEvaluator
    from onnx.reference.op_run import OpRun

    class GatherElements(OpRun):
        op_domain = ""

        def _run(self, data: Array, indices: Array, axis: int = 0) -> tuple[Array]:
            return (np.take_along_axis(data, indices, axis),)

    # Until then its own GatherElements fails, or is wrong, on a table of over 64 entries.
    mended = release_of(onnx.__version__) < (1, 24)
    try:
        evaluator = ReferenceEvaluator(proto, new_ops=[GatherElements] * mended)
    except (RuntimeError, NotImplementedError, ValueError, TypeError) as error:
        raise ProviderError(
            f"ONNX's evaluator cannot load the model: {first_line(error)}"
        ) from None

    def run(feeds: dict[str, Array]) -> list[Array]:
        with np.errstate(all="ignore"):
            return [np.asarray(values) for values in evaluator.run(None, feeds)]

    runtime = f"ONNX {onnx.__version__} reference evaluator"
    notes = ("NumPy's take_along_axis stands in for its GatherElements.",) * mended
    placement = Placement("onnx-reference", runtime, "CPU", len(proto.graph.node), notes=notes)
    return Session(placement, run)
