"""A graph with each layer or stage folded into one node, for reading in Netron.

Files are written flat, because converters and accelerators handle plain operators best. The
folded model computes the same function, and in Netron each of its nodes opens to its body.
"""

import re

from onnx import FunctionProto, ModelProto, NodeProto, TensorProto, helper

from lrnr_export.forms.min_plus import MinPlus
from lrnr_export.live.solving import STAGES

_DOMAIN = "lrnr"
_LAYER = re.compile(r"layer([0-9]{1,6})/(?:coef_(\w+))?")


def folded(model: ModelProto) -> ModelProto:
    """Group nodes by the layer or the stage in their names. Other graphs come back as they are."""
    graph, is_live = model.graph, model.graph.name == MinPlus.graph_name
    bodies: dict[str, list[NodeProto]] = {}
    time = [node for node in graph.node if node.name == "coefficients/t"]
    name = None
    for node in (node for node in graph.node if node not in time):
        if match := _LAYER.match(node.name):
            name = f"Layer {max(int(match[1]), 1)}"
            name = f"Coefficients, layer {match[1]}" if match[2] else name
        elif (stage := node.name.partition("/")[0]) in STAGES and is_live:
            name = stage.replace("_", " ").capitalize()
        if name is None:
            return model
        bodies.setdefault(name, []).append(node)
    for body in bodies.values():
        body[:0] = time if any("coefficients/t" in node.input for node in body) else []

    result = ModelProto()
    result.CopyFrom(model)
    result.opset_import.append(helper.make_opsetid(_DOMAIN, 1))
    del result.graph.node[:]
    # Shapes, signs and a stage's tables go inside. An LRNR's own vectors stay initializers.
    small = {
        t.name: t
        for t in graph.initializer
        if is_live or t.data_type == TensorProto.INT64 or len(t.raw_data) <= 16
    }
    for name in sorted(bodies, key=lambda name: name.startswith("Layer")):
        others = [
            n for other, body in bodies.items() if other != name for n in body if n not in time
        ]
        wanted = {value.name for value in graph.output} | {
            tensor for node in others for tensor in node.input
        }
        function, call = _function(model, name, bodies[name], small, wanted - {"coefficients/t"})
        result.functions.append(function)
        result.graph.node.append(call)
    del result.graph.initializer[:]
    result.graph.initializer.extend(t for t in graph.initializer if t.name not in small)
    return result


def _function(
    model: ModelProto,
    name: str,
    body: list[NodeProto],
    small: dict[str, TensorProto],
    wanted: set[str],
) -> tuple[FunctionProto, NodeProto]:
    made = [tensor for node in body for tensor in node.output]
    read = list(dict.fromkeys(t for node in body for t in node.input if t not in made))
    inputs, outputs = [t for t in read if t not in small], [t for t in made if t in wanted]
    constants = [helper.make_node("Constant", [], [t], value=small[t]) for t in read if t in small]
    groups = [t.partition("/")[2] or t for t in outputs if name.startswith("Layer")]
    # Netron shortens long names, so only the first group that is more than x passing is named.
    name += next((f": {group}" for group in groups if group not in ("x", "units")), "")
    doc = "\n".join(node.doc_string for node in body if node.doc_string)
    function = helper.make_function(
        _DOMAIN, name, inputs, outputs, constants + body, model.opset_import, doc_string=doc
    )
    return function, helper.make_node(name, inputs, outputs, name, doc, domain=_DOMAIN)
