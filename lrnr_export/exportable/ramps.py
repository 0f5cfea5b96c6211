"""The networks that end in ramps: `entropy`, `layered` and `classical`."""

import math
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from lrnr_export.arrays import Floats
from lrnr_export.construct.ramps import RampNetwork, frozen_ramps, laps_of, ramp_sum
from lrnr_export.exportable.constructed import Constructed
from lrnr_export.exportable.interface import Summation
from lrnr_export.network.network import Network, frozen

_FLOAT32_BITS = 24


class Ramps(Constructed):
    ordered_fronts = True
    paths_key = "fronts"
    """What the record calls its paths."""
    solution: RampNetwork

    def __init__(self, network: RampNetwork) -> None:
        super().__init__(network)
        self.lrnr, self.width = network, network.ramp_width

    @cached_property
    def laps(self) -> int:
        return len(laps_of(self.solution))

    def parameters(self) -> dict[str, Any]:
        return super().parameters() | {self.paths_key: self.paths, "ramp_width": self.width}

    def frozen(self, t: float) -> Network:
        return frozen_ramps(self.solution, t)

    def in_float32(self, summation: Summation) -> Self:
        """The same network to float32's precision, with jumps that float32 adds up exactly.

        The equal jumps of a fan would all round the same way, and that error grows with K.
        So the states are rounded instead, to a grid on which the laps' copies of them add up.
        """
        super().in_float32(summation)
        copies = self.laps if summation.by_layers and not summation.pairs_apart else 1
        states = self.paths.states
        grain = 2.0 ** math.ceil(math.log2(copies * np.ptp(states) or 1.0) - _FLOAT32_BITS)
        rounded = states[0] + np.round((states - states[0]) / grain) * grain
        paths = replace(self.paths, states=rounded)  # type: ignore[type-var]
        return type(self)(type(self.solution)(self.problem, paths, self.width))

    def band(self, x: Floats, t: float, reach: float) -> tuple[Floats, Floats]:
        # Rising and falling ramps apart, since each position is rounded on its own.
        states = self.paths.states
        jumps = np.diff(states, prepend=states[0])
        rise = ramp_sum(self.solution, np.cumsum(np.maximum(jumps, 0)), t)
        fall = ramp_sum(self.solution, np.cumsum(np.maximum(-jumps, 0)), t)
        low, high = rise(x, -reach) - fall(x, reach), rise(x, reach) - fall(x, -reach)
        return states[0] + low, states[0] + high

    def _around_a_front(self, random: np.random.Generator) -> Floats:
        return np.append([-0.6, -0.5, 0.0, 0.5, 0.6], random.uniform(-0.5, 0.5, 3)) * self.width

    def _roundings(self, t: float, summation: Summation) -> float:
        laps = self.laps if summation.by_layers else 1
        count = 2 + 2 * laps + math.sqrt(self.solution.size) / 2
        if summation.pairs_apart:  # Each ReLU is rounded at the size of its distance from x.
            low, high = self.paths.extent(self.problem.final_time)
            distance = laps * self.problem.length + max(high, -low) + self.position_scale(t)
            count += math.sqrt(laps) * distance / self.width
        return count


class LayeredRamps(Ramps):
    ordered_fronts = False
    paths_key = "slices"


class ClassicalRamps(Ramps):
    """Its two layers measure x from 0 and not from the domain, and scale each ReLU by itself."""

    def frozen(self, t: float) -> Network:
        return frozen(self.solution, t)

    def position_scale(self, t: float) -> float:
        return super().position_scale(t) + abs(self.paths.origin)

    def _roundings(self, t: float, summation: Summation) -> float:
        return super()._roundings(t, replace(summation, pairs_apart=summation.by_layers))
