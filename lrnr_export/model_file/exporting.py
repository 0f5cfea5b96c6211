"""A network in, a model file out: the form's graph as ONNX, with the record attached."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import DTypeLike
from onnx import GraphProto, ModelProto, ValueInfoProto, helper, numpy_helper

from lrnr_export._version import __version__
from lrnr_export.construct.second_order import Readout
from lrnr_export.errors import InputError, warn, wrong_kind
from lrnr_export.exportable.kinds import exportable
from lrnr_export.files import FileLike, writing
from lrnr_export.forms.choice import (
    check_time,
    checked_dtype,
    checked_options,
    choose_form,
    outgrows_lowrank,
)
from lrnr_export.forms.form import FAST
from lrnr_export.graphs.graph import Graph, Shape
from lrnr_export.live.network import LiveNetwork
from lrnr_export.model_file import record
from lrnr_export.model_file.opening import FORMAT_KEY, USAGE_KEY
from lrnr_export.model_file.problem_record import needs_format_3
from lrnr_export.model_file.usage import Usage, put_usage
from lrnr_export.network.network import Network

OPSET, IR_VERSION = 17, 8


def to_onnx(
    network: Network | Readout | LiveNetwork,
    form: str | None = None,
    dtype: DTypeLike = "float32",
    *,
    at_time: float | None = None,
    coefficient_inputs: bool = False,
    strip: bool = False,
    inputs: str = "grid",
    outputs: str | Sequence[str] = "u",
) -> ModelProto:
    """Export a network as a model from x [n] and t [m] to u [m, n].

    Args:
        network: from `build_network`, or assembled with `lrnr_export.lrnr`. One from `build_live`
            also takes its data, and gives u [batch, m, n].
        form: "lowrank" (the default), "dense" or "fast". A `Readout` has only "fast", which is
            also the default for a driven problem that is too large for "lowrank". A `LiveNetwork`
            has a graph of its own, and takes no form.
        dtype: float32 or float64, by name or as NumPy's.
        at_time: write only the member at this time, as a chain from x [n, 1] to u [n, 1].
        coefficient_inputs: take `gamma` and `theta` [m, depth, rank] in place of t.
        strip: leave out the problem, the float64 parameters and the doc strings. The model
            still runs, but it cannot be verified.
        inputs: "grid", or "pairs" for a model from x [n] and t [n] to u [n].
        outputs: any of "u", "flux" and "count", as a list or between commas. The last needs "fast",
            which is then the default.
    """
    subject = exportable(network)
    dtype = checked_dtype(dtype)
    options = checked_options(dtype, at_time, coefficient_inputs, inputs, outputs)
    name = FAST if form is None and outgrows_lowrank(subject, options.outputs) else form
    written = choose_form(name, type(subject), options)
    if subject.solution:
        written.check_size(subject.solution.size, dtype)
    widened = subject.widened(dtype, written.summation)
    rounded = widened.in_float32(written.summation) if dtype == "float32" else widened
    if coefficient_inputs and not written.takes_coefficients:
        raise InputError("Only the lowrank and dense forms have coefficients to take as inputs.")
    if at_time is not None:
        at_time = check_time(at_time, network.final_time)

    if widened is not subject:
        warn(
            f"A {written.name} graph in {dtype} cannot resolve ramps as narrow as this network's, "
            "so the model has wider ones. To keep them, use the fast form in float64."
        )

    translation = written.translate(rounded, replace(options, at_time=at_time))
    graph, per_time, per_point, per_member = translation
    if options.pairs:  # Each point is a time of its own.
        per_time, per_point = 1, max(per_time, per_point)
    span, units = (network.domain, network.final_time), (per_time, per_point, per_member)
    usage = Usage(written.name, *span, at_time, *units, subject.signature, subject.bounds)
    model = helper.make_model(
        _serialised(graph, written.graph_name),
        opset_imports=[helper.make_opsetid("", OPSET)],
        ir_version=IR_VERSION,
        producer_name="lrnr-export",
        producer_version=__version__,
    )
    if strip:
        for node in model.graph.node:
            node.ClearField("doc_string")
    else:
        model.doc_string = widened.description
    # The format comes last, so that a file that is cut short anywhere has lost it.
    metadata = {} if strip else record.encode(widened)
    how_to_run = put_usage(usage, graph.inputs, subject.live)
    version = "3" if subject.problem and needs_format_3(subject.problem) else written.format
    helper.set_model_props(model, {USAGE_KEY: how_to_run, **metadata, FORMAT_KEY: version})
    return model


def save_model(model: ModelProto, path: FileLike) -> None:
    """Write a model. If that fails, what was at `path` is left as it was.

    Args:
        model: what `to_onnx` returned.
        path: the file to write, or one that is open for bytes.
    """
    if not isinstance(model, ModelProto):
        raise wrong_kind(model, "a model")
    with writing(path) as stream:
        stream.write(model.SerializeToString(deterministic=True))


def _serialised(graph: Graph, graph_name: str) -> GraphProto:
    code = helper.np_dtype_to_tensor_dtype

    def declared(tensors: dict[str, tuple[Shape, str]]) -> list[ValueInfoProto]:
        return [
            helper.make_tensor_value_info(name, code(graph.dtype), shape, doc)
            for name, (shape, doc) in tensors.items()
        ]

    def attribute(value: Any) -> Any:
        if isinstance(value, Graph):
            return _serialised(value, f"{graph_name}_step")
        return code(value) if isinstance(value, np.dtype) else value

    nodes = []
    for node in graph.nodes:
        attributes = {key: attribute(value) for key, value in node.attributes.items()}
        nodes.append(
            helper.make_node(
                node.op_type, node.inputs, node.outputs, node.name, node.doc or None, **attributes
            )
        )
    constants = [numpy_helper.from_array(array, name) for name, array in graph.constants.items()]
    return helper.make_graph(
        nodes, graph_name, declared(graph.inputs), declared(graph.outputs), constants
    )
