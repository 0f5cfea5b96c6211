"""The low rank neural representation, and its float64 evaluation: the reference."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from lrnr_export import limits
from lrnr_export.arrays import Floats, as_floats, chunks
from lrnr_export.errors import InputError, LimitError
from lrnr_export.network.factors import UNITS
from lrnr_export.network.layers import Element, Layer
from lrnr_export.problem.problem import checked_domain, checked_final_time

Groups: TypeAlias = dict[str, Floats]
"""The units of a layer: [points, size] for each group, or [1, size] if it ignores x."""

_UNITS_AT_ONCE = 2_000_000


def on_grid(snapshot: Callable[[Floats, float], Floats], x: ArrayLike, t: ArrayLike) -> Floats:
    """Evaluate at every time and point. The result has the shape of t, then that of x."""
    points, times = as_floats(x, "x"), as_floats(t, "t")
    limits.require_grid(
        times.size, points.size, limits.GRID_IN_MEMORY, "Evaluate the grid in parts."
    )
    flat = points.ravel()
    known = np.isfinite(flat)
    result = np.full((times.size, flat.size), np.nan)
    for row, time in zip(result, times.ravel().tolist(), strict=True):
        if np.isfinite(time) and known.any():
            row[known] = snapshot(flat[known], time)
    return result.reshape(times.shape + points.shape)


class Network:
    """A ReLU network from x to u whose coefficients are affine in t.

    ReLU stands between the layers.

    Args:
        layers: the first reads x, and the last has one unit.
        domain: where it is meant to be used: an exported model is verified and run there.
        final_time: and until when.

    >>> from lrnr_export.lrnr import Element, kronecker
    >>> shift = Element(kronecker([-1], [1, 1]), constant=0, rate=1)
    >>> ramp = Network([
    ...     Layer([kronecker([1], [1, 1])], [shift, kronecker([1], [0, -1])]),
    ...     Layer([kronecker([1], [1, -1], row=True)]),
    ... ])
    >>> ramp.depth, ramp.rank, ramp([0.25, 0.75], [0.0, 0.5]).tolist()
    (2, 2, [[0.25, 0.75], [0.0, 0.25]])
    """

    def __init__(
        self, layers: Sequence[Layer], domain: Sequence[float] = (0.0, 1.0), final_time: float = 1.0
    ) -> None:
        self._layers = tuple(layers)
        self.domain, self.final_time = checked_domain(domain), checked_final_time(final_time)
        _check_shapes(self._layers)
        if not self._on_x[-1]:
            raise InputError("No path of weights leads from x to the output. Connect them.")

    @property
    def layers(self) -> tuple[Layer, ...]:
        return self._layers

    @property
    def depth(self) -> int:
        return len(self.layers)

    @property
    def rank(self) -> int:
        return max(layer.rank for layer in self.layers)

    @property
    def width(self) -> int:
        return max(layer.width for layer in self.layers)

    @property
    def stored_numbers(self) -> int:
        return sum(layer.stored_numbers for layer in self.layers)

    def __repr__(self) -> str:
        return (
            f"<{type(self).__name__}: depth {self.depth}, rank {self.rank}, "
            f"width {self.width:,}, {self.stored_numbers:,} stored numbers>"
        )

    def __call__(self, x: ArrayLike, t: ArrayLike) -> Floats:
        """u at points x [n] and times t [m], as [m, n]. A scalar drops its axis."""
        return self.layer_by_layer(x, t)

    def layer_by_layer(self, x: ArrayLike, t: ArrayLike) -> Floats:
        """The same, always through every unit of every layer."""
        return on_grid(lambda points, time: self._output(points, *self.coefficients(time)), x, t)

    def coefficients(self, t: ArrayLike) -> tuple[Floats, Floats]:
        """γ(t) and θ(t), each of shape [*t.shape, depth, rank], padded with zeros."""
        table = np.zeros((2, 2, self.depth, self.rank))
        for index, layer in enumerate(self.layers):
            for part, elements in zip(table, (layer.weights, layer.biases), strict=True):
                for i, element in enumerate(elements):
                    part[:, index, i] = element.constant, element.rate
        times = as_floats(t, "t")[..., None, None]
        return table[0, 0] + times * table[0, 1], table[1, 0] + times * table[1, 1]

    def member(self, gamma: ArrayLike, theta: ArrayLike) -> "Network":
        """The network of this family with fixed coefficients, each of shape [depth, rank]."""
        gammas, thetas = as_floats(gamma, "gamma"), as_floats(theta, "theta")
        if not gammas.shape == thetas.shape == (self.depth, self.rank):
            raise InputError(f"gamma and theta must each have shape ({self.depth}, {self.rank}).")

        def fixed(elements: tuple[Element, ...], values: Floats) -> list[Element]:
            return [Element(*e.blocks, constant=v) for e, v in zip(elements, values, strict=False)]

        layers = [
            Layer(fixed(layer.weights, g), fixed(layer.biases, h), layer.notes)
            for layer, g, h in zip(self.layers, gammas, thetas, strict=True)
        ]
        return Network(layers, self.domain, self.final_time)

    @cached_property
    def _on_x(self) -> list[set[str]]:
        return [{name for name, on in groups.items() if "x" in on} for groups in dependence(self)]

    def _output(self, x: Floats, gamma: Floats, theta: Floats) -> Floats:
        sizes = zip(self.layers, self._on_x, strict=True)
        per_point = max(sum(layer.groups[name] for name in names) for layer, names in sizes)
        result = np.empty(len(x))
        shared: list[Groups] = [{} for _ in self.layers]
        for part in chunks(len(x), _UNITS_AT_ONCE // max(per_point, 1)):
            *_, last = activations(self, x[part], gamma, theta, shared)
            result[part] = next(iter(last.values()))[:, 0]
        return result


def activations(
    network: Network, x: Floats, gamma: Floats, theta: Floats, shared: list[Groups] | None = None
) -> Iterator[Groups]:
    """Each layer's units, after ReLU where there is one.

    Groups that ignore x are kept in `shared`, to be reused for more points at the same time.
    """
    check_width(network, "Call network(x, t), which does not form the layers.")
    units = {UNITS: x[:, None]}
    for index, layer in enumerate(network.layers):
        known = {} if shared is None else shared[index]
        sums: Groups = {}
        for elements, values in ((layer.weights, gamma[index]), (layer.biases, theta[index])):
            for element, coefficient in zip(elements, values, strict=False):
                for block in element.blocks:
                    if block.target not in known:
                        source = (
                            units[block.source] if elements is layer.weights else np.ones((1, 1))
                        )
                        term = coefficient * block.apply(source)
                        sums[block.target] = sums.get(block.target, 0.0) + term
        if index < network.depth - 1:
            sums = {name: np.maximum(z, 0, out=z) for name, z in sums.items()}
        units = known | sums
        known.update({name: z for name, z in sums.items() if name not in network._on_x[index]})
        yield units


def frozen(network: Network, t: float) -> Network:
    """The member at time t."""
    return network.member(*network.coefficients(t))


def dependence(network: Network) -> list[dict[str, set[str]]]:
    """For each group of each layer, which of "x" and "t" it depends on."""
    result = [{UNITS: {"x"}}]
    for layer in network.layers:
        groups: dict[str, set[str]] = {name: set() for name in layer.groups}
        for element in layer.weights + layer.biases:
            for block in element.blocks:
                groups[block.target] |= {"t"} if element.rate else set()
                if element in layer.weights:
                    groups[block.target] |= result[-1][block.source]
        result.append(groups)
    return result[1:]


def check_width(network: Network, advice: str) -> None:
    if network.width > limits.LAYER_UNITS:
        raise LimitError(
            f"The widest layer has {network.width:,} units; the limit for forming a layer is "
            f"{limits.LAYER_UNITS:,}. {advice}"
        )


def _check_shapes(layers: tuple[Layer, ...]) -> None:
    if not layers or not all(isinstance(layer, Layer) for layer in layers):
        raise InputError("A network takes a list of one or more Layer objects.")
    before = {UNITS: 1}
    for number, layer in enumerate(layers, 1):
        if not layer.weights:
            raise InputError(f"Layer {number} has no weights. Give it a basis element.")
        for block in (block for element in layer.weights for block in element.blocks):
            if before.get(block.source) != block.shape[1]:
                raise InputError(
                    f"Layer {number} has a block of shape {block.shape} that reads "
                    f"{block.source!r}, but what comes before it is {before}. Make them match."
                )
        before = dict(layer.groups)
    if layers[-1].width != 1:
        raise InputError(f"The last layer must have one unit, but it has {layers[-1].width}.")
