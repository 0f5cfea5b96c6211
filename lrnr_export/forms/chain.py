"""The member at one time, as Gemm and Relu nodes only: what `--at-time` writes."""

import numpy as np

from lrnr_export.exportable.interface import Exportable, Summation
from lrnr_export.forms.form import Form, Options, Translation
from lrnr_export.graphs import matrices
from lrnr_export.graphs.graph import Graph
from lrnr_export.graphs.matrices import close_layer, constant_parts, written_layers
from lrnr_export.network.network import Network


class Chain(Form):
    name, graph_name = "chain", "lrnr_at_one_time"
    summation = Summation(by_layers=True, pairs_apart=True, sums_positions=False)
    at_one_time = True
    layer_tensors = staticmethod(matrices.layer_tensor)

    def refusal(self, kind: type[Exportable], options: Options) -> str | None:
        if options.pairs or options.outputs != ("u",):
            return "--at-time writes a chain from x to u alone. Drop it, or --inputs and --outputs."
        return super().refusal(kind, options)

    def translate(self, subject: Exportable, options: Options) -> Translation:
        assert options.at_time is not None
        member = subject.frozen(options.at_time)
        matrices.check_matrices(member, False, "Use a smaller --size, or an earlier final_time.")
        return Translation(
            _graph(member, options.dtype), 1, max(matrices.live_widths(member, False))
        )


def _graph(member: Network, dtype: str) -> Graph:
    graph, z = Graph(dtype), "x"
    for number, elements in enumerate(written_layers(member, False), 1):
        matrix, vector = constant_parts(elements)
        assert matrix is not None
        weights = graph.constant(matrix, f"layer{number}/W")
        biases = graph.constant(
            np.zeros(matrix.shape[1]) if vector is None else vector, f"layer{number}/B"
        )
        z = close_layer(
            graph, member, number, graph.op("Gemm", [z, weights, biases], f"layer{number}/Wz+B")
        )
    return graph.finish({"x": (["n", 1], "Points of the domain")}, shape=["n", 1])
