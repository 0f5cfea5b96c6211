"""The models that every runtime is tried on: each kind of graph, open and periodic."""

import lrnr_export as lx
from tests.problems import CONVEX

_GRAPHS = {
    "lowrank": ({"size": 48}, {}),
    "dense": ({"size": 12}, {"form": "dense"}),
    "fast": ({"size": 200}, {"form": "fast"}),
    "order 2": ({"size": 200, "order": 2}, {}),
    "chain": ({"size": 48}, {"at_time": 0.3}),
}
_PROBLEMS = {"open": CONVEX["shocks merging"], "periodic": CONVEX["periodic"]}
CASES = [f"{graph}, {boundary}" for graph in _GRAPHS for boundary in _PROBLEMS]


def export(case, dtype, folder):
    graph, boundary = case.split(", ")
    built, exported = _GRAPHS[graph]
    path = folder / f"{graph} {boundary} {dtype}.onnx"
    network = lx.build_network(_PROBLEMS[boundary](), **built)
    lx.save_model(lx.to_onnx(network, dtype=dtype, **exported), path)
    return path
