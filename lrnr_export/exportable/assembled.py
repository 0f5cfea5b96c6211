"""A network that the user assembled: layers, and nothing known of what they compute."""

from dataclasses import replace
from typing import Any

import numpy as np

from lrnr_export.arrays import Floats
from lrnr_export.exportable.interface import AGREEMENT, LRNR, Fixed, Summation, roundings
from lrnr_export.network.factors import Block
from lrnr_export.network.layers import Element, Layer
from lrnr_export.network.network import Network

_ROUNDINGS = 8
"""Of its largest sum, allowed to one value. The mean is allowed one."""


class Assembled(Fixed):
    lrnr: Network

    def __init__(self, network: Network) -> None:
        self.network = self.lrnr = network

    @property
    def description(self) -> str:
        return f"{LRNR}."

    def parameters(self) -> dict[str, Any]:
        return {"construction": "general", "layers": self.lrnr.layers}

    def position_scale(self, t: float, summation: Summation) -> float:
        return max(map(abs, self.lrnr.domain))

    def value_scale(self, t: float, summation: Summation) -> float:
        furthest = np.array([self.position_scale(t, summation)])
        return _ROUNDINGS * float(_without_cancellation(self.lrnr, t)(furthest, 0)[0])

    def band(self, x: Floats, t: float, reach: float) -> tuple[Floats, Floats]:
        values = self.lrnr(x + reach * np.array([[-1], [0], [1]]), t)
        return values.min(axis=0), values.max(axis=0)

    def agreement(self, largest: float, dtype: str, summation: Summation) -> float:
        scale = self.value_scale(self.lrnr.final_time, summation) / _ROUNDINGS
        return max(AGREEMENT[dtype] * largest, roundings(scale, dtype))


def _without_cancellation(network: Network, t: float) -> Network:
    """The member at time t with every number made positive: it bounds each sum in the network."""

    def block(b: Block) -> Block:
        factors = (
            f if f.values is None else replace(f, values=np.abs(f.values)) for f in b.factors
        )
        return replace(b, factors=tuple(factors))

    def elements(part: tuple[Element, ...]) -> list[Element]:
        return [
            Element(*map(block, e.blocks), constant=abs(e.constant) + abs(e.rate * t)) for e in part
        ]

    return Network(
        [Layer(elements(layer.weights), elements(layer.biases)) for layer in network.layers]
    )
