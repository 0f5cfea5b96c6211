"""The models that every runtime is tried on: each kind of graph, open, periodic and driven."""

import re

import numpy as np

import lrnr_export as lx
from tests.live.cases import small
from tests.problems import CONVEX


def _street():
    light = lx.Gate(0.55, signal=lx.Signal(1, 0.75, offset=0.25))
    return lx.Problem("traffic", (0, 1), 0.5, "0.2", left=lx.End(flow="0.1 + t/5"), gates=[light])


_GRAPHS = {
    "lowrank": ({"size": 48}, {}),
    "dense": ({"size": 12}, {"form": "dense"}),
    "fast": ({"size": 200}, {"form": "fast"}),
    "order 2": ({"size": 200, "order": 2}, {}),
    "pairs": ({"size": 200}, {"form": "fast", "inputs": "pairs", "outputs": "u,flux,count"}),
    "order 2 pairs": ({"size": 100, "order": 2}, {"inputs": "pairs", "outputs": "u,flux,count"}),
    "lowrank pairs": ({"size": 16}, {"inputs": "pairs", "outputs": "u,flux"}),
    "chain": ({"size": 48}, {"at_time": 0.3}),
}
_PROBLEMS = {"open": CONVEX["shocks merging"], "periodic": CONVEX["periodic"], "driven": _street}
CASES = [f"{graph}, {kind}" for graph in _GRAPHS for kind in _PROBLEMS]
CASES = [
    case
    for case in CASES
    if not re.fullmatch("order 2.*driven|lowrank pairs, (open|periodic)", case)
]


def export(case, dtype, folder):
    graph, boundary = case.split(", ")
    built, exported = _GRAPHS[graph]
    path = folder / f"{graph} {boundary} {dtype}.onnx"
    if case == "chain, driven":  # Its default ramps are narrower than a chain carries.
        built = built | {"ramp_width": 0.02}
    network = lx.build_network(_PROBLEMS[boundary](), **built)
    lx.save_model(lx.to_onnx(network, dtype=dtype, **exported), path)
    return path


LIVE = ["a ring", "a river", "a street", "a motorway"]
"""The first two have no loop. The ring takes pairs."""


def export_live(case, dtype, folder):
    """Its path, and points and a time that lie on no shock."""
    network, path = small(case), folder / f"{case} {dtype}.onnx"
    inputs = "pairs" if case == "a ring" else "grid"
    lx.save_model(lx.to_onnx(network, dtype=dtype, inputs=inputs, outputs="u,flux,count"), path)
    return path, network, 0.613 * network.final_time


def is_its_reference(network, x, t, outputs, data=None):
    """For u, flux and count, but at one point in a hundred: a live model's shocks are sharp."""
    for function, values in zip((network, network.flux, network.count), outputs, strict=True):
        reference = function(x, t, data).ravel()
        if np.quantile(np.abs(np.ravel(values) - reference), 0.99) > 1e-4 * np.abs(reference).max():
            return False
    return True
