"""A live model as C: `model_solve` takes the data once, and `model_read` then takes any points.

The generator would unroll a Scan. So the graph is cut into parts: what comes before the Scan, its
body, what comes after it, and what depends on x and t. The loop is written here, and the tensors
that pass between parts are the fields of `model_solution`.
"""

import re
from pathlib import Path
from typing import Any

import onnx
from generator import write_function
from onnx.utils import Extractor

BEFORE, SCAN, AFTER, AT_POINTS = range(4)
C_TYPES = {"float32": "float", "float64": "double", "int32": "int32_t", "int64": "int64_t"}


def write_live(
    model: onnx.ModelProto, usage: dict[str, Any], own: dict[str, str], folder: Path
) -> str:
    """Write the sources, and return what the header must declare. The model's shapes are fixed."""
    data = {identifier(each["name"]): each for each in usage["inputs"][2:]}
    scan = next((node for node in model.graph.node if node.op_type == "Scan"), None)
    if scan:
        copy_its_inputs(model.graph, scan)
    model = onnx.shape_inference.infer_shapes(model, data_prop=True)
    graph = model.graph
    known = {value.name: value for value in [*graph.input, *graph.value_info, *graph.output]}

    # A node belongs to the latest part that any of its inputs comes from.
    part_of = dict.fromkeys(data, BEFORE) | {"x": AT_POINTS, "t": AT_POINTS}
    reads: list[set[str]] = [set() for _ in range(4)]  # What each takes from earlier ones.
    for node in graph.node:
        part = max(part_of.get(name, BEFORE) for name in node.input)
        part = SCAN if node.op_type == "Scan" else AFTER if part == SCAN else part
        part_of |= dict.fromkeys(node.output, part)
        reads[part] |= {name for name in node.input if part_of.get(name, part) < part}
    kept = sorted(set().union(*reads, scan.output if scan else ()))

    places = {name: f"solution->{identifier(name)}" for name in kept}
    places |= {name: f"data->{name}" for name in data} | {"x": "x", "t": "t"}
    places |= {value.name: f"out[{i}]" for i, value in enumerate(graph.output)}
    prototypes = []

    def call(name: str, part: onnx.ModelProto, arguments: list[str]) -> str:
        write_function(part, folder / f"{name}.c")
        inputs, outputs = part.graph.input, part.graph.output
        declared = [*(f"const {array(v)}" for v in inputs), *map(array, outputs)]
        prototypes.append(f"void {name}({', '.join(declared)});")
        return f"{name}({', '.join(f'(void *){argument}' for argument in arguments)});"

    def call_part(name: str, inputs: list[str], outputs: list[str]) -> str:
        part = Extractor(model).extract_model(inputs, outputs)
        return call(name, part, [places[tensor] for tensor in [*inputs, *outputs]])

    made = [[name for name in kept if part_of[name] == part] for part in range(4)]
    solving = [call_part("model_before", list(data), made[BEFORE])]
    if scan:
        body = body_of(scan, model, known)
        states = len(scan.input) - onnx.helper.get_node_attr_value(scan, "num_scan_inputs")
        given, found = ([places[name] for name in names] for names in (scan.input, scan.output))
        # The state is passed whole, and of all else one row.
        rows = [
            place if i < states else f"{place}[step]"
            for side in (given, found)
            for i, place in enumerate(side)
        ]
        solving += [
            f"for (int step = 0; step < {shape(known[scan.input[-1]])[0]}; step++) {{",
            f"    {call('model_step', body, rows)}",
            *(
                f"    memcpy({a}, {b}, sizeof {a});"
                for a, b in zip(given[:states], found, strict=False)
            ),
            "}",
            call_part("model_after", sorted(reads[AFTER]), made[AFTER]),
        ]
    outputs = [value.name for value in graph.output]
    reading = call_part("model_at_points", ["x", "t", *sorted(reads[AT_POINTS])], outputs)

    values = [
        f".{k} = {{{', '.join(repr(float(v)) for v in own[k].split())}}}," for k in own if k in data
    ]
    solve = "void model_solve(const model_data *data, model_solution *solution)"
    read = """\
void model_read(const model_solution *solution, const model_real x[MODEL_POINTS],
                const model_real t[MODEL_TIMES], model_real out[MODEL_OUTPUTS][MODEL_POINTS])"""
    source = ["#include <string.h>", '#include "model.h"', *prototypes]
    source.append(f"const model_data model_own = {block(values or ['0'])};")
    source += [f"{solve} {block(solving)}", f"{read} {block([reading])}"]
    (folder / "model.c").write_text("\n\n".join(source) + "\n")

    header = ["#define MODEL_LIVE 1"]
    for name, each in data.items():
        if each["at"] is not None:
            header.append(f"#define MODEL_{name.upper()}_AT ({float(each['at'])!r})")
    if len(speeds := {float(part["speed"]) for part in usage["free_speeds"] or ()}) == 1:
        header.append(f"#define MODEL_FREE_SPEED ({speeds.pop()!r})")
    inputs = [f"model_real {name}[{int(each['shape'][1])}];" for name, each in data.items()]
    header.append(f"\ntypedef struct {block(inputs)} model_data;")
    header.append("extern const model_data model_own; /* Its problem's data; if stripped, 0. */")
    header.append(f"#define MODEL_HAS_OWN_DATA {int(bool(own))}")
    header.append(
        f"\ntypedef struct {block([f'{array(known[k])};' for k in kept])} model_solution;"
    )
    return "\n".join([*header, "", f"{solve};", f"{read};"])


def copy_its_inputs(graph: onnx.GraphProto, scan: onnx.NodeProto) -> None:
    """So that each is a tensor of its own, which the loop may write over."""
    position = list(graph.node).index(scan)
    for i, name in enumerate(scan.input):
        scan.input[i] = f"scan_input{i}"
        graph.node.insert(position, onnx.helper.make_node("Identity", [name], [scan.input[i]]))


def body_of(scan: onnx.NodeProto, model: onnx.ModelProto, known: dict[str, Any]) -> onnx.ModelProto:
    """As a model, with the shapes of the Scan's state, and of one row of all else."""
    body = onnx.helper.get_node_attr_value(scan, "body")
    for inner, outer in ((body.input, scan.input), (body.output, scan.output)):
        for value, name in zip(inner, outer, strict=True):
            for axis, size in zip(
                value.type.tensor_type.shape.dim[::-1], shape(known[name])[::-1], strict=False
            ):
                axis.dim_value = size
    return onnx.helper.make_model(
        body, opset_imports=model.opset_import, ir_version=model.ir_version
    )


def shape(value: onnx.ValueInfoProto) -> list[int]:
    return [axis.dim_value for axis in value.type.tensor_type.shape.dim]


def array(value: onnx.ValueInfoProto) -> str:
    """Its declaration in C."""
    kind = C_TYPES[onnx.helper.tensor_dtype_to_np_dtype(value.type.tensor_type.elem_type).name]
    return f"{kind} {identifier(value.name)}{''.join(f'[{size}]' for size in shape(value) or [1])}"


def identifier(name: str) -> str:
    return re.sub(r"\W", "_", name, flags=re.ASCII)


def block(lines: list[str]) -> str:
    return "{\n" + "".join(f"    {line}\n" for line in lines) + "}"
