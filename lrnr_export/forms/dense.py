"""The `dense` form: five explicit weight matrices, each the sum of its basis."""

from itertools import pairwise

from lrnr_export import limits
from lrnr_export.arrays import Floats
from lrnr_export.exportable.interface import Exportable, Summation
from lrnr_export.forms.form import Form, Options, Translation
from lrnr_export.graphs import matrices
from lrnr_export.graphs.coefficients import Coefficients
from lrnr_export.graphs.graph import Graph
from lrnr_export.graphs.matrices import close_layer, constant_parts, written_layers
from lrnr_export.limits import Ceiling
from lrnr_export.network.network import Network, check_width


class Dense(Form):
    name, graph_name = "dense", "lrnr_dense"
    summation = Summation(by_layers=True, pairs_apart=True, float32_laps=6)
    takes_coefficients = True
    layer_tensors = staticmethod(matrices.layer_tensor)
    default_sizes = (64, limits.SIZE_DENSE, 32, 16)  # About 7 MB; many waves; many laps.

    def largest_size(self, dtype: str) -> Ceiling:
        return Ceiling(
            limits.SIZE_DENSE,
            f"The dense form stops at K = {limits.SIZE_DENSE}: use a smaller --size, --form "
            f"lowrank (to K = {limits.SIZE_LOWRANK:,}) or --form fast.",
        )

    def translate(self, subject: Exportable, options: Options) -> Translation:
        network = subject.with_outputs(options.outputs, options.dtype, self.summation)
        as_inputs = options.coefficient_inputs
        check_width(network, "Use --form fast, or a smaller --size.")
        matrices.check_matrices(network, as_inputs, "Use --form lowrank, or a smaller --size.")
        widths = matrices.live_widths(network, as_inputs)
        per_time = max(a * b for a, b in pairwise(widths))
        return Translation(_graph(network, options), per_time, max(widths))


def _graph(network: Network, options: Options) -> Graph:
    graph, coefficient_inputs = Graph(options.dtype), options.coefficient_inputs
    coefficients = Coefficients(graph, network, coefficient_inputs)
    z, timed = graph.reshape("x", [0, 1, 1] if options.pairs else [0, 1], "layer0/x"), options.pairs
    for number, elements in enumerate(written_layers(network, coefficient_inputs), 1):
        scope = f"layer{number}"
        varying = [e for e in elements if coefficients.varies(e.element)]
        scaled = [(coefficients.node(e.kind, number, e.index, e.element), e) for e in varying]
        matrix, vector = constant_parts([e for e in elements if not coefficients.varies(e.element)])
        weights = _combination(graph, f"{scope}/W", matrix, [(c, e.matrix) for c, e in scaled])
        biases = _combination(graph, f"{scope}/B", vector, [(c, e.vector) for c, e in scaled])
        z = graph.op("MatMul", [z, weights or ""], f"{scope}/Wz", "W = Σ γ_i U_i, written out")
        if biases:
            z = graph.op("Add", [z, biases], f"{scope}/Wz+B", "B = Σ θ_i V_i")
        z, timed = close_layer(graph, network, number, z), timed or bool(varying)
    if not timed:
        z = graph.op("Add", [z, coefficients.zeros()], "output/rows")
    rows = zip(options.outputs, graph.split(z, len(options.outputs), "output/row", -1), strict=True)
    results = {k: graph.reshape(row, [0] if options.pairs else [0, 0], "output") for k, row in rows}
    return graph.finish(coefficients.inputs(options.pairs), results)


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
