"""Godunov's scheme as one Scan in onnxruntime: what a live model is measured against.

The state is w, the density less the sonic one. The flux at an edge then falls short of the
capacity by max(−a·w_left, b·w_right, limit) for a triangular flux, and by the square of that for a
parabola. Ghost cells are sonic, and `limit` is how an inflow or a red light holds an edge back. The
state is scaled so that a step needs no further factor: nine operators for either flux.
"""

import numpy as np
from onnx import TensorProto, helper, numpy_helper

from benchmarks.common import session

_MOST_UNROLLED = 64


def solver(start, limits, edges, substeps, read, slopes=None):
    """A call that gives the scaled state in the cells `read` after each row of limits.

    Args:
        start: the scaled state of each cell.
        limits: [step, edge], for the edges listed. Other edges have none.
        edges: their numbers.
        substeps: Godunov's steps for each row. They are unrolled in the body.
        read: numbers of cells; or None, for the last state alone.
        slopes: (a, b) for a triangle, and None for a parabola.
    """
    cells, nodes = len(start), []
    which = np.full(cells + 1, len(edges))
    which[edges] = np.arange(len(edges))
    constants = {"one_each_side": [1, 1], "0": [0], "1": [1], "-1": [-1], "end": [cells + 2]}
    constants = {name: np.array(values) for name, values in constants.items()}

    def op(op_type, *inputs, **attributes):
        nodes.append(helper.make_node(op_type, inputs, [f"v{len(nodes)}"], **attributes))
        return nodes[-1].output[0]

    def but_last(tensor):
        return op("Slice", tensor, "0", "-1")

    def but_first(tensor):
        return op("Slice", tensor, "1", "end")

    w, limit = "w", "row"
    if edges:
        constants["which"], limit = which, op("GatherElements", "row", "which")
    if slopes is not None:
        constants |= {"-a": np.float32(-slopes[0]), "b": np.float32(slopes[1])}
    for _ in range(substeps):
        padded = op("Pad", w, "one_each_side")
        left, right = but_last(padded), but_first(padded)
        if slopes is not None:
            short = op("Max", op("Mul", left, "-a"), op("Mul", right, "b"), limit)
        else:
            root = op("Max", op("Neg", left), right, limit)
            short = op("Mul", root, root)
        w = op("Add", w, op("Sub", but_first(short), but_last(short)))
    outputs = [w]
    if read is not None:
        constants["read"] = read
        outputs.append(op("GatherElements", w, "read"))

    def tensors(*names):
        return [helper.make_tensor_value_info(name, TensorProto.FLOAT, None) for name in names]

    stored = [numpy_helper.from_array(np.asarray(v), name) for name, v in constants.items()]
    body = helper.make_graph(nodes, "step", tensors("w", "row"), tensors(*outputs), stored)
    results = ["last", "history"][: len(outputs)]
    scan = helper.make_node("Scan", ["start", "limits"], results, body=body, num_scan_inputs=1)
    feeds = {"start": np.float32(start), "limits": np.float32(np.pad(limits, [(0, 0), (0, 1)]))}
    inputs = [
        helper.make_tensor_value_info(k, TensorProto.FLOAT, v.shape) for k, v in feeds.items()
    ]
    graph = helper.make_graph([scan], "godunov", inputs, tensors(results[-1]))
    model = helper.make_model(graph, opset_imports=[helper.make_opsetid("", 17)], ir_version=8)
    running = session(model, 1)
    return lambda: running.run(None, feeds)[0]


def burgers(u, final_time):
    """A call, and what turns its result into u. The domain is [0, 1], with u = 0 beyond it."""
    rows = int(np.ceil(final_time * np.abs(u).max() * len(u) / _MOST_UNROLLED))
    substeps = int(np.ceil(final_time * np.abs(u).max() * len(u) / rows))
    scale = -final_time / (rows * substeps) * len(u) / 2
    return solver(scale * u, np.zeros((rows, 0)), [], substeps, None), lambda w: w / scale
