"""A network in, an ONNX model out: choose the form, check its size, attach the record."""

import json
from dataclasses import asdict
from itertools import pairwise

from onnx import GraphProto, ModelProto, helper

from lrnr_export import limits
from lrnr_export._version import __version__
from lrnr_export.construct.approximation import Approximation
from lrnr_export.construct.ramps import RampNetwork
from lrnr_export.construct.second_order import Readout
from lrnr_export.errors import InputError, LimitError, require_choice
from lrnr_export.export import capacity, record
from lrnr_export.export.dense import chain_graph, check_matrices, dense_graph, live_widths
from lrnr_export.export.fast import fast_graph, table_rows
from lrnr_export.export.lowrank import lowrank_graph
from lrnr_export.export.model import FORMAT, FORMAT_KEY, USAGE_KEY, Usage
from lrnr_export.export.readout import readout_graph
from lrnr_export.network.lrnr import Network, check_width, dependence
from lrnr_export.solution.fronts import Fronts

OPSET, IR_VERSION = 17, 8

_Translation = tuple[GraphProto, int, int]
"""The graph, and the size of its largest tensor for each time and for each point."""


def to_onnx(
    network: record.Exportable,
    form: str | None = None,
    dtype: str = "float32",
    *,
    at_time: float | None = None,
    coefficient_inputs: bool = False,
    strip: bool = False,
) -> ModelProto:
    """Export a network as a model from x [n] and t [m] to u [m, n].

    Args:
        network: from `build_network`, or assembled with `lrnr_export.lrnr`.
        form: "lowrank" (the default), "dense" or "fast". A `Readout` has only "fast".
        dtype: "float32" or "float64".
        at_time: write only the member at this time, as a chain from x [n, 1] to u [n, 1].
        coefficient_inputs: take `gamma` and `theta` [m, depth, rank] in place of t.
        strip: leave out the problem, the float64 parameters and the doc strings. The model
            still runs, but it cannot be verified.
    """
    if not isinstance(network, Network | Readout):
        raise InputError("Give a network. To get one from a problem, call build_network(problem).")
    require_choice("dtype", dtype, capacity.DTYPES)
    if isinstance(network, Approximation):
        form = capacity.choose_form(form, network.construction, network.order, at_time is not None)
        capacity.check_size(network.size, form, dtype)
        if dtype == "float32":
            capacity.check_float32(network, form)
    else:
        form = capacity.choose_form(form, None, 1, at_time is not None)
    if coefficient_inputs and form not in ("lowrank", "dense"):
        raise InputError("Only the lowrank and dense forms have coefficients to take as inputs.")
    if at_time is not None:
        at_time = capacity.check_time(at_time, network.final_time)

    graph, *units = _translate(network, form, dtype, at_time, coefficient_inputs)
    usage = Usage(form, network.domain, network.final_time, at_time, *units)
    model = helper.make_model(
        graph,
        opset_imports=[helper.make_opsetid("", OPSET)],
        ir_version=IR_VERSION,
        producer_name="lrnr-export",
        producer_version=__version__,
    )
    if strip:
        for node in model.graph.node:
            node.ClearField("doc_string")
    else:
        model.doc_string = _description(network)
    # The format comes last, so that a file that is cut short anywhere has lost it.
    metadata = {} if strip else record.encode(network)
    helper.set_model_props(
        model, {USAGE_KEY: json.dumps(asdict(usage)), **metadata, FORMAT_KEY: FORMAT}
    )
    return model


def _translate(
    network: record.Exportable, form: str, dtype: str, at_time: float | None, as_inputs: bool
) -> _Translation:
    if isinstance(network, RampNetwork) and dtype == "float32":
        network = network._summable(len(network._laps) if form == "lowrank" else 1)
    if isinstance(network, Readout):
        return readout_graph(network, dtype), 3 * len(network._paths.speed), 4
    if form == "fast":
        assert isinstance(network, RampNetwork)
        assert isinstance(network._paths, Fronts)
        per_time = 4 * max(table_rows(network), len(network._paths.speed))
        return fast_graph(network, network._paths, dtype), per_time, 4
    if at_time is not None:
        member = network._frozen(at_time)
        check_matrices(member, False, "Use a smaller --size, or an earlier final_time.")
        return chain_graph(member, dtype), 1, max(live_widths(member, False))

    smaller = "Use --form fast, or a smaller --size."
    check_width(network, smaller)
    if form == "dense":
        check_matrices(network, as_inputs, "Use --form lowrank, or a smaller --size.")
        widths = live_widths(network, as_inputs)
        per_time = max(a * b for a, b in pairwise(widths))
        return dense_graph(network, dtype, as_inputs), per_time, max(widths)
    per_time = per_point = 1
    for layer, groups in zip(network.layers, dependence(network), strict=True):
        for name, size in layer.groups.items():
            if "x" in groups[name]:
                per_point = max(per_point, size)
            elif groups[name] or as_inputs:
                per_time = max(per_time, size)
    if per_point > limits.UNITS_PER_POINT:
        raise LimitError(
            f"Each point would take {per_point:,} units, a ramp being repeated for every lap; the "
            f"limit is {limits.UNITS_PER_POINT:,}. {smaller}"
        )
    return lowrank_graph(network, dtype, as_inputs), per_time, per_point


def _description(network: record.Exportable) -> str:
    if not isinstance(network, Approximation):
        return "A low rank neural representation (Rim and Welper, arXiv:2406.05694)."
    what = (
        "A second-order readout on tracked fronts"
        if network.order == 2
        else "A low rank neural representation (Rim and Welper, arXiv:2406.05694)"
    )
    start, end = network.domain
    return (
        f"{what} of the entropy solution of u_t + F(u)_x = 0, for x in [{start:g}, {end:g}] and "
        f"t in [0, {network.final_time:g}]. Constructed, not trained."
    )
