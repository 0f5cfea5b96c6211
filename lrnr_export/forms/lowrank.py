"""The `lowrank` form: any network, each block applied factor by factor and never written out.

A tensor has a leading axis for each of t and x that it depends on, and then one axis for each
factor, last factor first. That puts long axes innermost, where runtimes are quickest. An axis
along which nothing changes keeps size 1 and is broadcast.

The result of a MatMul is not: IREE would fuse the two steps into a Vulkan shader that races (see
docs/runtimes.md). So pairs are summed without one, and a column after one is a MatMul too.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from lrnr_export import limits
from lrnr_export.arrays import Floats
from lrnr_export.errors import LimitError
from lrnr_export.exportable.interface import Exportable, Summation
from lrnr_export.forms.form import Form, Options, Translation
from lrnr_export.graphs.coefficients import Coefficients
from lrnr_export.graphs.graph import Graph
from lrnr_export.limits import Ceiling
from lrnr_export.network.factors import UNITS, Block, Factor
from lrnr_export.network.layers import Layer
from lrnr_export.network.network import Groups, Network, check_width, dependence

Axes = tuple[int, ...]


@dataclass(frozen=True)
class _Tensor:
    name: str
    on_x: bool
    on_t: bool
    shape: Axes
    """After the leading axes, as it is in the graph."""
    axes: Axes
    """The axes of its units, none of size 1."""

    @property
    def leading(self) -> int:
        """[m, n or 1], or [n], or none."""
        return 2 if self.on_t else int(self.on_x)


class Lowrank(Form):
    name, graph_name = "lowrank", "lrnr_lowrank"
    summation = Summation(by_layers=True, pairs_apart=False)
    takes_coefficients = True

    def largest_size(self, dtype: str) -> Ceiling:
        limit = limits.SIZE_LOWRANK
        return Ceiling(limit, f"The lowrank form stops at K = {limit:,}: use --form fast.")

    def translate(self, subject: Exportable, options: Options) -> Translation:
        network = subject.with_outputs(options.outputs, options.dtype, self.summation)
        smaller = "Use --form fast, or a smaller --size."
        check_width(network, smaller)
        per_time = per_point = 1
        for layer, groups in zip(network.layers, dependence(network), strict=True):
            for name, size in layer.groups.items():
                if "x" in groups[name]:
                    per_point = max(per_point, size)
                elif groups[name] or options.coefficient_inputs:
                    per_time = max(per_time, size)
        if per_point > limits.UNITS_PER_POINT:
            raise LimitError(
                f"Each point would take {per_point:,} units, a ramp being repeated for every lap; "
                f"the limit is {limits.UNITS_PER_POINT:,}. {smaller}"
            )
        graph = _graph(network, options)
        return Translation(graph, per_time, per_point)

    @staticmethod
    def layer_tensors(
        network: Network, number: int, units: Groups, coefficient_inputs: bool
    ) -> dict[str, Floats]:
        layer, tensors = network.layers[number - 1], {}
        for name in layer.groups:
            axes = _unit_axes(layer, name)[::-1]
            tensor = units[name].reshape(-1, *axes)
            tensors[f"layer{number}/{name}"] = tensor.transpose(0, *range(len(axes), 0, -1))
        return tensors


def _graph(network: Network, options: Options) -> Graph:
    graph = Graph(options.dtype)
    coefficients = Coefficients(graph, network, options.coefficient_inputs)
    translator = _Translator(graph, coefficients)
    units = {UNITS: _Tensor("x", True, False, (), ())}
    if options.pairs:  # Each point is a time of its own, with one x.
        units = {UNITS: _Tensor(graph.reshape("x", [0, 1], "layer0/x"), True, True, (), ())}
    for number, layer in enumerate(network.layers, 1):
        units = translator.layer(number, layer, units, number < network.depth)
    results = {}
    for name, u in zip(options.outputs, units.values(), strict=True):
        if not u.on_t:
            timeless = translator.shaped(u, (1,), "output")
            u = replace(
                u, name=graph.op("Add", [timeless.name, coefficients.zeros()], "output/rows")
            )
        results[name] = graph.reshape(u.name, [0] if options.pairs else [0, 0], "output")
    return graph.finish(coefficients.inputs(options.pairs), results)


def _unit_axes(layer: Layer, group: str) -> Axes:
    """The axes of a group's tensor: those of its blocks if they agree, else a single one."""
    found = {_axes(block, "row") for block in layer.blocks() if block.target == group}
    return found.pop() if len(found) == 1 else (layer.groups[group],)


def _axes(block: Block, without: str) -> Axes:
    return tuple(f.size for f in reversed(block.factors) if f.kind != without and f.size > 1)


class _Translator:
    def __init__(self, graph: Graph, coefficients: Coefficients) -> None:
        self.graph, self.coefficients = graph, coefficients

    def layer(
        self, number: int, layer: Layer, before: dict[str, _Tensor], relu: bool
    ) -> dict[str, _Tensor]:
        """W z + B for each group, the weights first so that small biases are added exactly."""
        graph = self.graph
        parts = {"gamma": layer.weights, "theta": layer.biases}
        nodes = {
            (kind, i): self.coefficients.node(kind, number, i, element)
            for kind, elements in parts.items()
            for i, element in enumerate(elements, 1)
            if self.coefficients.varies(element)
        }
        units = {}
        for group in layer.groups:
            scope, axes = f"layer{number}/{group}", _unit_axes(layer, group)
            sums = []
            for kind, elements in parts.items():
                terms = []
                for i, element in enumerate(elements, 1):
                    for block in (b for b in element.blocks if b.target == group):
                        source = before[block.source] if kind == "gamma" else None
                        scale = nodes.get((kind, i), element.constant)
                        terms.append(
                            self._arranged(self._term(block, source, scale, scope), axes, scope)
                        )
                if terms:
                    sums.append(self._sum(terms, f"{scope}/{'Wz' if kind == 'gamma' else 'B'}"))
            z = self._whole(self._sum(sums, f"{scope}/Wz+B"), scope)
            doc = f"Layer {number}. {layer.notes.get(group, group)}"
            if relu:
                units[group] = replace(z, name=graph.op("Relu", [z.name], scope, doc))
            elif z.name.startswith(scope + "/"):
                units[group] = replace(z, name=graph.name_last(scope, doc))
            else:
                units[group] = replace(z, name=graph.op("Identity", [z.name], scope, doc))
        return units

    def shaped(self, z: _Tensor, shape: Axes, scope: str) -> _Tensor:
        if z.shape == shape or (
            not z.leading and (1,) * (len(shape) - len(z.shape)) + z.shape == shape
        ):
            return replace(z, shape=shape)
        name = self.graph.reshape(z.name, [0] * z.leading + list(shape), f"{scope}/axes")
        return replace(z, name=name, shape=shape)

    def _term(
        self, block: Block, source: _Tensor | None, scale: str | float, scope: str
    ) -> _Tensor:
        """scale · block · source, where a bias has no source."""
        factors = [f for f in reversed(block.factors) if f.size > 1]
        kept = [f for f in factors if f.kind != "row"]
        axes = _axes(block, "row")
        z, summed = source, any(f.kind == "row" and f.size > 2 for f in factors)
        if z is not None:
            z = self._arranged(z, _axes(block, "column"), scope)
            z = self._contracted(z, [f for f in factors if f.kind != "column"], scope)
            z = self.shaped(z, tuple(f.inputs for f in kept) or (1,), scope)

        multipliers: list[tuple[str, Axes, bool]] = []
        if isinstance(scale, str):
            coefficient = _Tensor(scale, False, True, (1,), ())
            multipliers.append(
                (self.shaped(coefficient, (1,) * max(len(axes), 1), scope).name, (), True)
            )
        elif scale != 1:
            multipliers.append((self.graph.constant(scale, f"{scope}/coefficient"), (), False))
        # Long vectors first, so that the signs of a pair are put on last.
        for f in (f for f in block.factors if f.values is not None and (f.size == 1 or f in kept)):
            shape = (f.size,) + (1,) * (len(kept) - 1 - kept.index(f)) if f.size > 1 else ()
            if z and summed and f.kind == "column" and len(shape) == 2:
                column = self._stored(f, (f.size, 1), scope)
                name = self.graph.op("MatMul", [column, z.name], f"{scope}/times")
                z = replace(z, name=name, shape=(*z.shape[:-2], f.size, z.shape[-1]))
                continue
            multipliers.append((self._stored(f, shape, scope), shape, False))
        if z is None and not multipliers:
            multipliers.append((self.graph.constant(1, f"{scope}/one"), (), False))
        for name, shape, on_t in multipliers:
            other = _Tensor(
                name, False, on_t, (1,) * (max(len(axes), 1) - len(shape)) + shape, axes
            )
            z = other if z is None else self._binary("Mul", z, other, f"{scope}/times")
        assert z is not None
        return replace(z, axes=axes)

    def _contracted(self, z: _Tensor, factors: list[Factor], scope: str) -> _Tensor:
        """Sum over the axes that rows act on, outermost first.

        A MatMul over an outer axis would be one tiny product for each point, which GPUs run
        very slowly. So there a plain sum is a ReduceSum, and a pair is added up by itself.
        """
        graph, sizes = self.graph, [f.size for f in factors]
        for i, f in enumerate(factors):
            if f.kind != "row":
                continue
            name = f"{scope}/sum"
            outer, inner = (tuple(s for s in part if s > 1) for part in (sizes[:i], sizes[i + 1 :]))
            if f.size == 2:
                z = self.shaped(z, (*outer, 2, *inner), scope)
                terms, op_type = z.name, "Sub"
                if f.vector().tolist() != [1, -1]:
                    weights = self._stored(f, (2,) + (1,) * len(inner), scope)
                    terms, op_type = graph.op("Mul", [terms, weights], f"{scope}/terms"), "Add"
                pair = graph.split(terms, 2, f"{scope}/pairs", -1 - len(inner))
                name = graph.op(op_type, pair, name)
            elif not inner:
                z = self.shaped(z, (*outer, f.size), scope)
                name = graph.op("MatMul", [z.name, self._stored(f, (f.size, 1), scope)], name)
            elif z.on_x and f.values is None:
                z = self.shaped(z, (*outer, f.size, *inner), scope)
                name = graph.op("ReduceSum", [z.name, graph.ints(-1 - len(inner))], name)
            else:
                inner = (math.prod(inner),)
                z = self.shaped(z, (*outer, f.size, *inner), scope)
                name = graph.op("MatMul", [self._stored(f, (1, f.size), scope), z.name], name)
            z, sizes[i] = replace(z, name=name, shape=(*outer, 1, *inner)), 1
        return z

    def _arranged(self, z: _Tensor, axes: Axes, scope: str) -> _Tensor:
        """The same units over other axes."""
        if z.axes == axes:
            return z
        z = self._whole(z, scope)
        z = self._reversed(self.shaped(z, z.axes, scope), scope)
        return replace(self._reversed(self.shaped(z, axes[::-1], scope), scope), axes=axes)

    def _reversed(self, z: _Tensor, scope: str) -> _Tensor:
        if len(z.shape) < 2:
            return z
        order = [*range(z.leading), *reversed(range(z.leading, z.leading + len(z.shape)))]
        name = self.graph.op("Transpose", [z.name], f"{scope}/reordered", perm=order)
        return replace(z, name=name, shape=z.shape[::-1])

    def _whole(self, z: _Tensor, scope: str) -> _Tensor:
        """Write out the axes that are still only broadcast."""
        for i, size in enumerate(z.axes):
            if z.shape[i] != size:
                shape = (size,) + (1,) * (len(z.axes) - 1 - i)
                ones = self.graph.constant(np.ones(shape), f"{scope}/ones")
                z = self._binary(
                    "Mul", z, _Tensor(ones, False, False, shape, z.axes), f"{scope}/copies"
                )
        return z

    def _sum(self, terms: list[_Tensor], name: str) -> _Tensor:
        total = terms[0]
        for term in terms[1:]:
            total = self._binary("Add", total, term, name)
        return total

    def _binary(self, op_type: str, a: _Tensor, b: _Tensor, name: str) -> _Tensor:
        name = self.graph.op(op_type, [a.name, b.name], name)
        shape = np.broadcast_shapes(a.shape, b.shape)
        return _Tensor(name, a.on_x or b.on_x, a.on_t or b.on_t, shape, a.axes)

    def _stored(self, f: Factor, shape: Axes, scope: str) -> str:
        return self.graph.constant(f.vector().reshape(shape), f"{scope}/{f.name or 'factor'}")
