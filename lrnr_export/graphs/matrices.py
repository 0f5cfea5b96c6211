"""A network's layers written out as matrices, for the `dense` form and the chain.

Units that depend on neither x nor a coefficient are constants. They are folded into the next
layer's bias, which leaves the function as it is.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from lrnr_export import limits
from lrnr_export.arrays import Floats
from lrnr_export.errors import LimitError
from lrnr_export.graphs.graph import Graph
from lrnr_export.network.factors import UNITS
from lrnr_export.network.layers import Element
from lrnr_export.network.network import Groups, Network, activations, dependence


@dataclass(frozen=True)
class Written:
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


def layer_tensor(
    network: Network, number: int, units: Groups, coefficient_inputs: bool
) -> dict[str, Floats]:
    """The units of a layer that are no constants, side by side, under the graph's name for them."""
    live = [units[name] for name in live_units(network, coefficient_inputs)[number]]
    rows = max(map(len, live))
    parts = [np.broadcast_to(group, (rows, group.shape[1])) for group in live]
    return {f"layer{number}/units": np.hstack(parts)}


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


def close_layer(graph: Graph, network: Network, number: int, z: str) -> str:
    name = f"layer{number}/units"
    doc = f"Layer {number}. " + "; ".join(network.layers[number - 1].notes.values())
    return (
        graph.op("Relu", [z], name, doc) if number < network.depth else graph.name_last(name, doc)
    )


def written_layers(network: Network, coefficient_inputs: bool) -> Iterator[list[Written]]:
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
                    written.append(Written(kind, index, element, matrix, vector))
        yield written


def _width(places: dict[str, slice]) -> int:
    return sum(place.stop - place.start for place in places.values())


def constant_parts(elements: list[Written]) -> tuple[Floats | None, Floats | None]:
    matrices = [e.element.constant * e.matrix for e in elements if e.matrix is not None]
    vectors = [e.element.constant * e.vector for e in elements if e.vector is not None]
    matrix, vector = (sum(parts[1:], parts[0]) if parts else None for parts in (matrices, vectors))
    return matrix, vector
