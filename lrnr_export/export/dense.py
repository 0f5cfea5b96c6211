"""Explicit weight matrices: the `dense` form, and the plain chain at one time.

Units that depend on neither x nor a coefficient are constants. They are folded into the next
layer's bias, which leaves the function as it is.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from onnx import GraphProto

from lrnr_export import limits
from lrnr_export.arrays import Floats
from lrnr_export.errors import LimitError
from lrnr_export.export.coefficients import Coefficients
from lrnr_export.export.graph import Graph
from lrnr_export.network.factors import UNITS
from lrnr_export.network.layers import Element
from lrnr_export.network.lrnr import Network, activations, dependence


@dataclass(frozen=True)
class _Written:
    """One element as a matrix [inputs, outputs] and a vector [outputs]; either may be absent."""

    kind: str
    index: int
    element: Element
    matrix: Floats | None
    vector: Floats | None


def live_units(network: Network, coefficient_inputs: bool) -> list[dict[str, slice]]:
    """For the input and each layer, where each group that is no constant lies among its units."""
    result = [{UNITS: slice(0, 1)}]
    for layer, groups in zip(network.layers, dependence(network), strict=True):
        places, start = {}, 0
        for name, size in layer.groups.items():
            if groups[name] or coefficient_inputs:
                places[name], start = slice(start, start + size), start + size
        result.append(places)
    return result


def live_widths(network: Network, coefficient_inputs: bool) -> list[int]:
    return [_width(places) for places in live_units(network, coefficient_inputs)]


def check_matrices(network: Network, coefficient_inputs: bool, advice: str) -> None:
    widths = pairwise(live_widths(network, coefficient_inputs))
    entries = sum(
        a * b * len(layer.weights) for (a, b), layer in zip(widths, network.layers, strict=True)
    )
    if entries > limits.MATRIX_ENTRIES:
        raise LimitError(
            f"The weight matrices would have {entries:,} entries; the limit is "
            f"{limits.MATRIX_ENTRIES:,}. {advice}"
        )


def dense_graph(network: Network, dtype: str, coefficient_inputs: bool) -> GraphProto:
    graph = Graph(dtype)
    coefficients = Coefficients(graph, network, coefficient_inputs)
    z, timed = graph.reshape("x", [0, 1], "layer0/x"), False
    for number, elements in enumerate(_written_layers(network, coefficient_inputs), 1):
        scope = f"layer{number}"
        varying = [e for e in elements if coefficients.varies(e.element)]
        scaled = [(coefficients.node(e.kind, number, e.index, e.element), e) for e in varying]
        matrix, vector = _constant_parts(
            [e for e in elements if not coefficients.varies(e.element)]
        )
        weights = _combination(graph, f"{scope}/W", matrix, [(c, e.matrix) for c, e in scaled])
        biases = _combination(graph, f"{scope}/B", vector, [(c, e.vector) for c, e in scaled])
        z = graph.op("MatMul", [z, weights or ""], f"{scope}/Wz", "W = Σ γ_i U_i, written out")
        if biases:
            z = graph.op("Add", [z, biases], f"{scope}/Wz+B", "B = Σ θ_i V_i")
        z, timed = _close_layer(graph, network, number, z), timed or bool(varying)
    if not timed:
        z = graph.op("Add", [z, coefficients.zeros()], "output/rows")
    graph.reshape(z, [0, 0], "output")
    return graph.finish("lrnr_dense", coefficients.inputs(), ["m", "n"])


def chain_graph(member: Network, dtype: str) -> GraphProto:
    """A network with fixed coefficients as Gemm and Relu nodes only."""
    graph, z = Graph(dtype), "x"
    for number, elements in enumerate(_written_layers(member, False), 1):
        matrix, vector = _constant_parts(elements)
        assert matrix is not None
        weights = graph.constant(matrix, f"layer{number}/W")
        biases = graph.constant(
            np.zeros(matrix.shape[1]) if vector is None else vector, f"layer{number}/B"
        )
        z = _close_layer(
            graph, member, number, graph.op("Gemm", [z, weights, biases], f"layer{number}/Wz+B")
        )
    return graph.finish("lrnr_at_one_time", {"x": (["n", 1], "Points of the domain")}, ["n", 1])


def _close_layer(graph: Graph, network: Network, number: int, z: str) -> str:
    name = f"layer{number}/units"
    doc = f"Layer {number}. " + "; ".join(network.layers[number - 1].notes.values())
    return (
        graph.op("Relu", [z], name, doc) if number < network.depth else graph.name_last(name, doc)
    )


def _written_layers(network: Network, coefficient_inputs: bool) -> Iterator[list[_Written]]:
    places = live_units(network, coefficient_inputs)
    values = [{}, *activations(network, np.zeros(1), *network.coefficients(0.0))]
    for layer, inputs, outputs, known in zip(
        network.layers, places, places[1:], values, strict=False
    ):
        written = []
        for kind, elements in (("gamma", layer.weights), ("theta", layer.biases)):
            for index, element in enumerate(elements, 1):
                matrix, vector = None, None
                for block in (b for b in element.blocks if b.target in outputs):
                    if kind == "gamma" and block.source in inputs:
                        matrix = (
                            np.zeros((_width(inputs), _width(outputs)))
                            if matrix is None
                            else matrix
                        )
                        matrix[inputs[block.source], outputs[block.target]] += block.matrix().T
                    else:
                        vector = np.zeros(_width(outputs)) if vector is None else vector
                        source = known[block.source] if kind == "gamma" else np.ones((1, 1))
                        vector[outputs[block.target]] += block.apply(source)[0]
                if matrix is not None or vector is not None:
                    written.append(_Written(kind, index, element, matrix, vector))
        yield written


def _width(places: dict[str, slice]) -> int:
    return sum(place.stop - place.start for place in places.values())


def _constant_parts(elements: list[_Written]) -> tuple[Floats | None, Floats | None]:
    matrices = [e.element.constant * e.matrix for e in elements if e.matrix is not None]
    vectors = [e.element.constant * e.vector for e in elements if e.vector is not None]
    matrix, vector = (sum(parts[1:], parts[0]) if parts else None for parts in (matrices, vectors))
    return matrix, vector


def _combination(
    graph: Graph, name: str, fixed: Floats | None, varying: list[tuple[str, Floats | None]]
) -> str | None:
    """fixed + Σ coefficient · basis."""
    terms = [] if fixed is None else [graph.constant(fixed, name)]
    for coefficient, basis in varying:
        if basis is not None:
            stored = graph.constant(basis, f"{name}/basis")
            terms.append(graph.op("Mul", [coefficient, stored], f"{name}/term"))
    while len(terms) > 1:
        terms[:2] = [graph.op("Add", terms[:2], f"{name}/sum")]
    return terms[0] if terms else None
