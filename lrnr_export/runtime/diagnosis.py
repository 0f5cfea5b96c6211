"""Which layer of a failing graph is the first to differ from the reference."""

import numpy as np
import onnxruntime as ort
from onnx import ModelProto, helper

from lrnr_export.arrays import Array, Floats
from lrnr_export.export.capacity import CHAIN
from lrnr_export.export.dense import live_units
from lrnr_export.export.lowrank import unit_axes
from lrnr_export.export.model import Model
from lrnr_export.network.lrnr import Network, activations
from lrnr_export.runtime.grids import feeds
from lrnr_export.runtime.onnxruntime_session import CPU


def first_differing_layer(
    model: Model, x: Floats, t: float, threshold: float, slack: float
) -> str | None:
    """Run the graph on the CPU with every layer as an output: at t, at 0 and at the final time.

    A layer differs if it is off by more than `threshold` times its largest unit. The output
    is allowed its `slack` as well.
    """
    network, form = model.network, model.usage.form
    if form == "fast" or not isinstance(network, Network):
        return None
    times = [t] if form == CHAIN else [t, 0.0, float(np.array(network.final_time, model.dtype))]
    network = network._frozen(t) if form == CHAIN else network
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
    options = ort.SessionOptions()
    options.log_severity_level = 4
    try:
        session = ort.InferenceSession(proto.SerializeToString(), options, [CPU])
        return dict(zip(names, session.run(names, inputs), strict=True))
    except Exception:  # The failure has been reported already; it only stays unexplained.
        return {}


def _expected(model: Model, network: Network, x: Floats, t: float) -> dict[str, Floats]:
    """Each layer's tensors by name, laid out as in the graph."""
    tensors = {}
    places = live_units(network, model.coefficient_inputs)
    for number, groups in enumerate(activations(network, x, *network.coefficients(t)), 1):
        if number == network.depth:
            (tensors["u"],) = groups.values()
        elif model.usage.form == "lowrank":
            for name in network.layers[number - 1].groups:
                axes = unit_axes(network.layers[number - 1], name)[::-1]
                units = groups[name].reshape(-1, *axes)
                tensors[f"layer{number}/{name}"] = units.transpose(0, *range(len(axes), 0, -1))
        else:
            live = [groups[name] for name in places[number]]
            rows = max(map(len, live))
            parts = [np.broadcast_to(units, (rows, units.shape[1])) for units in live]
            tensors[f"layer{number}/units"] = np.hstack(parts)
    return tensors


def _distance(got: Array, expected: Floats) -> float:
    if got.size != expected.size or not np.isfinite(got).all():
        return np.inf
    return float(np.abs(got.reshape(expected.shape) - expected).max())
