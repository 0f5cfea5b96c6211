"""Which layer of a failing graph is the first to differ from the reference."""

import numpy as np
from onnx import ModelProto, helper

from lrnr_export.arrays import Array, Floats
from lrnr_export.model_file.opening import Model
from lrnr_export.network.network import Network, activations
from lrnr_export.runtime.grids import feeds
from lrnr_export.runtime.installation import onnxruntime
from lrnr_export.runtime.known_providers import CPU


def first_differing_layer(
    model: Model, x: Floats, t: float, threshold: float, slack: float
) -> str | None:
    """Run the graph on the CPU with every layer as an output: at t, at 0 and at the final time.

    A layer differs if it is off by more than `threshold` times its largest unit. The output
    is allowed its `slack` as well.
    """
    network = model.subject.lrnr
    if (
        network is None
        or not model.form.summation.by_layers
        or model.pairs
        or model.outputs != ["u"]
    ):
        return None
    times = [t, 0.0, float(np.array(network.final_time, model.dtype))]
    if model.form.at_one_time:
        network, times = model.subject.frozen(t), [t]
    off: dict[str, float] = {}
    scale: dict[str, float] = {}
    for time in times:
        expected = _expected(model, network, x, time)
        for name, got in _tensors(model, list(expected), feeds(model, x, np.array([time]))).items():
            off[name] = max(off.get(name, 0.0), _distance(got, expected[name]))
            scale[name] = max(scale.get(name, 0.0), float(np.abs(expected[name]).max()))
    for name in off:
        if off[name] > max(threshold * scale[name], slack if name == "u" else 0.0):
            layer = network.depth if name == "u" else int(name.split("/")[0].removeprefix("layer"))
            amount = f"off by {off[name]:.2g} where units reach {scale[name]:.2g}"
            return f"layer {layer} (tensor {name}, {amount})"
    return None


def _tensors(model: Model, names: list[str], inputs: dict[str, Array]) -> dict[str, Array]:
    """Those of the named tensors that the graph has."""
    proto = ModelProto()
    proto.CopyFrom(model.proto)
    produced = {name for node in proto.graph.node for name in node.output}
    names = [name for name in names if name in produced]
    proto.graph.output.extend(helper.make_empty_tensor_value_info(n) for n in names if n != "u")
    options = onnxruntime().SessionOptions()
    options.log_severity_level = 4
    try:
        session = onnxruntime().InferenceSession(proto.SerializeToString(), options, [CPU])
        return dict(zip(names, session.run(names, inputs), strict=True))
    except Exception:  # The failure has been reported already; it only stays unexplained.
        return {}


def _expected(model: Model, network: Network, x: Floats, t: float) -> dict[str, Floats]:
    """Each layer's tensors by name, laid out as in the graph."""
    *hidden, last = activations(network, x, *network.coefficients(t))
    tensors: dict[str, Floats] = {}
    for number, units in enumerate(hidden, 1):
        tensors |= model.form.layer_tensors(network, number, units, model.coefficient_inputs)
    (tensors["u"],) = last.values()
    return tensors


def _distance(got: Array, expected: Floats) -> float:
    if got.size != expected.size or not np.isfinite(got).all():
        return np.inf
    return float(np.abs(got.reshape(expected.shape) - expected).max())
