"""How far a runtime may be from the reference. All of it follows from the dtype and the model.

docs/verification.md derives these rules.
"""

from dataclasses import dataclass, replace

import numpy as np

from lrnr_export.arrays import Floats
from lrnr_export.construct.approximation import Approximation
from lrnr_export.construct.ramps import RampNetwork
from lrnr_export.export.capacity import CHAIN, FLOAT32_MEAN, FLOAT64_MAX
from lrnr_export.export.record import Exportable
from lrnr_export.network.factors import Block
from lrnr_export.network.layers import Element, Layer
from lrnr_export.network.lrnr import Network


@dataclass(frozen=True)
class Tolerances:
    network: Exportable
    form: str
    dtype: str

    @property
    def epsilon(self) -> float:
        return float(np.finfo(self.dtype).eps)

    def overall(self, reference: Floats) -> float:
        """For the largest difference in float64, or the mean difference in float32."""
        network, largest = self.network, float(np.abs(reference).max())
        relative = FLOAT64_MAX if self.dtype == "float64" else FLOAT32_MEAN
        if not isinstance(network, Approximation):
            rounding = self.slack(network.final_time) / 8
            return max(relative * largest, rounding)
        if self.dtype == "float32":
            relative *= max(1.0, (network.size / 4096) ** 0.5)
        # No value can be nearer than its own rounding. This is all that a constant is allowed.
        return max(relative * network.problem.total_variation, self.epsilon * largest)

    def reach(self, t: float) -> float:
        """δ: a few roundings of the largest number that goes into a position."""
        network = self.network
        if not isinstance(network, Approximation):
            return 4 * self.epsilon * max(map(abs, network.domain))
        paths = network._paths
        offset = abs(paths.origin) if network.construction == "classical" else 0.0
        size = network.problem.length + offset + paths.magnitude(t) + abs(paths.drift) * t
        return 4 * self.epsilon * size

    def band(self, x: Floats, t: float) -> tuple[Floats, Floats]:
        """The reference's range over [x − δ, x + δ]."""
        network, reach = self.network, self.reach(t)
        if isinstance(network, Approximation):
            return network._band(x, t, reach)
        values = network(x + reach * np.array([[-1], [0], [1]]), t)
        return values.min(axis=0), values.max(axis=0)

    def slack(self, t: float) -> float:
        """The absolute tolerance that widens the band: a few roundings of the last sum."""
        network = self.network
        if not isinstance(network, Approximation):
            ends = np.abs(network.domain).max(keepdims=True)
            return 8 * self.epsilon * float(_without_cancellation(network, t)(ends, 0)[0])
        states, variation = network._paths.states, network.problem.total_variation
        roundings = 4.0
        if isinstance(network, RampNetwork):
            laps = 1 if self.form == "fast" else len(network._laps)
            roundings = 2 + 2 * laps + np.sqrt(network.size) / 2
            if self.form in ("dense", CHAIN) or (
                network.construction == "classical" and self.form != "fast"
            ):
                # The two ReLUs of a ramp are rounded apart, at the size of its distance from x.
                low, high = network._paths.extent(network.final_time)
                distance = (
                    laps * network.problem.length
                    + max(high, -low)
                    + self.reach(t) / self.epsilon / 4
                )
                roundings += np.sqrt(laps) * distance / network.ramp_width
        return float(self.epsilon * (2 * np.abs(states).max() + roundings * variation))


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
