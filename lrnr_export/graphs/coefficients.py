"""The coefficient nodes: the only way that time enters a `lowrank` or `dense` graph."""

from functools import cached_property

from lrnr_export.graphs.graph import X_INPUT, Graph, Shape, timed_inputs
from lrnr_export.network.layers import Element
from lrnr_export.network.network import Network

_SYMBOLS = {"gamma": "γ", "theta": "θ"}


class Coefficients:
    """Makes γ_i and θ_i as tensors [m, 1, 1]: from t, or from graph inputs if `as_inputs`."""

    def __init__(self, graph: Graph, network: Network, as_inputs: bool) -> None:
        self.graph, self.as_inputs = graph, as_inputs
        self._shape: Shape = ["m", network.depth, network.rank]

    def inputs(self, pairs: bool) -> dict[str, tuple[Shape, str]]:
        if not self.as_inputs:
            return timed_inputs(pairs)
        return X_INPUT | {
            "gamma": (self._shape, "γ: for each member, the coefficients of each layer's weights"),
            "theta": (self._shape, "θ: for each member, the coefficients of each layer's biases"),
        }

    def varies(self, element: Element) -> bool:
        return self.as_inputs or element.rate != 0

    def node(self, kind: str, layer: int, index: int, element: Element) -> str:
        """The coefficient `kind` ("gamma" or "theta") of a layer's element, counted from 1."""
        graph, name = self.graph, f"layer{layer}/coef_{kind}{index}"
        symbol = f"{_SYMBOLS[kind]}_{index} of layer {layer}"
        if self.as_inputs:
            bounds = graph.ints(layer - 1, index - 1), graph.ints(layer, index), graph.ints(1, 2)
            return graph.op("Slice", [kind, *bounds], name, symbol)
        doc = f"{symbol} = {element.constant:g} + {element.rate:g}·t"
        rate = graph.constant(element.rate, f"{name}/rate")
        if not element.constant:
            return graph.op("Mul", [self._time, rate], name, doc)
        product = graph.op("Mul", [self._time, rate], f"{name}/linear_part")
        return graph.op(
            "Add", [product, graph.constant(element.constant, f"{name}/at_0")], name, doc
        )

    def zeros(self) -> str:
        """[m, 1, 1] of zeros, to give a row for each time to a network that ignores time."""
        zero = self.graph.constant(0, "coefficients/rate")
        return self.graph.op("Mul", [self._time, zero], "coefficients/zero")

    @cached_property
    def _time(self) -> str:
        return self.graph.reshape("t", [0, 1, 1], "coefficients/t")
