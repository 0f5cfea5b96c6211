"""The networks that end in ramps: `entropy`, `layered` and `classical`."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np

from lrnr_export import limits
from lrnr_export.arrays import Floats
from lrnr_export.construct.approximation import with_ramps, with_values
from lrnr_export.construct.ramp_width import matching_size, matching_slopes
from lrnr_export.construct.ramps import (
    RampNetwork,
    frozen_ramps,
    laps_of,
    ramp_sum,
    widest_ramp,
)
from lrnr_export.exportable.constructed import Constructed
from lrnr_export.exportable.interface import AGREEMENT, Summation, roundings
from lrnr_export.network.heads import Heads
from lrnr_export.network.network import Network, frozen

_FLOAT32_BITS = 24
_SHARP_ENOUGH = {"float32": 4096, "float64": 65_536}
"""Ramps to the domain's length. In narrower ones, float32 is off by over 1e-3 of the jump."""
_ROUNDINGS_OF_A_PLACE = 8
_WIDTHS_APART = 256
"""Where the two ReLUs of a ramp are rounded apart, float32 keeps its agreement up to about four
times so many widths from the ramp."""


def quantised(states: Floats, copies: int = 1) -> Floats:
    """The states, rounded so that so many copies of their jumps add up exactly in float32.

    The equal jumps of a fan would all round the same way, and that error would grow with K.
    """
    grain = 2.0 ** math.ceil(math.log2(copies * np.ptp(states) or 1.0) - _FLOAT32_BITS)
    return np.asarray(states[0] + np.round((states - states[0]) / grain) * grain)


class Ramps(Constructed):
    ordered_fronts = True
    paths_key = "fronts"
    """What the record calls its paths."""
    solution: RampNetwork

    def __init__(self, network: RampNetwork) -> None:
        super().__init__(network)
        self.lrnr, self.width = network, network.ramp_width
        self.widest = widest_ramp(network)

    @cached_property
    def laps(self) -> int:
        return len(laps_of(self.solution))

    def parameters(self) -> dict[str, Any]:
        widths = {"ramp_width": self.width}
        if self.widest > self.width:
            widths["widest_ramp"] = self.widest
        return super().parameters() | {self.paths_key: self.paths} | widths

    def frozen(self, t: float) -> Network:
        return frozen_ramps(self.solution, t)

    def widened(self, dtype: str, summation: Summation) -> Self:
        return self._with_width(max(self.width, self._narrowest(dtype, summation)))

    def sharpened(self, dtype: str, summation: Summation) -> Self:
        enough = max(matching_slopes(self.solution), self.problem.length / _SHARP_ENOUGH[dtype])
        wanted = min(self.width, enough, matching_size(self.solution) or enough)
        return self._with_width(max(wanted, self._narrowest(dtype, summation)))

    def _with_width(self, width: float) -> Self:
        """Halved or doubled, which rounds alike, to no less than `width` or the widest."""
        width = min(self.width * 2.0 ** math.ceil(math.log2(width / self.width)), self.widest)
        if width == self.width:
            return self
        return type(self)(with_ramps(self.solution, width, self.widest))

    def _narrowest(self, dtype: str, summation: Summation) -> float:
        """The narrowest ramp with which such a graph still agrees with the reference."""
        length, apart = self.problem.length, self._pairs_apart(summation)
        # On a line, a front that has gone far is out of sight, unless its two ReLUs still count.
        scale = self.position_scale(
            self.problem.final_time if self.problem.periodic or apart else 0.0, summation
        )
        if dtype == "float64":
            return roundings(_ROUNDINGS_OF_A_PLACE * scale, dtype) / AGREEMENT[dtype]
        if apart:
            return float(scale * self.laps**1.5 / _WIDTHS_APART)
        rounded = roundings(
            _ROUNDINGS_OF_A_PLACE * max(scale, *map(abs, self.problem.domain)), dtype
        )
        return max(length / limits.SIZE_FLOAT32, rounded)

    def _pairs_apart(self, summation: Summation) -> bool:
        return summation.pairs_apart

    def with_outputs(self, names: Sequence[str], dtype: str, summation: Summation) -> Network:
        if tuple(names) == ("u",):
            return super().with_outputs(names, dtype, summation)
        flux = self._of_flux().rounded(summation) if dtype == "float32" else self._of_flux()
        return Heads({name: (flux if name == "flux" else self).solution for name in names})

    def in_float32(self, summation: Summation) -> Self:
        """The same network to float32's precision, with jumps that float32 adds up exactly."""
        super().in_float32(summation)
        return self.rounded(summation)

    def rounded(self, summation: Summation) -> Self:
        if not summation.sums_jumps:
            return self
        copies = self.laps if summation.by_layers and not summation.pairs_apart else 1
        return type(self)(with_values(self.solution, quantised(self.paths.states, copies)))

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
        if self._pairs_apart(summation):  # Each ReLU is rounded at the size of its distance from x.
            low, high = self.paths.extent(self.problem.final_time)
            distance = (
                laps * self.problem.length + max(high, -low) + self.position_scale(t, summation)
            )
            count += math.sqrt(laps) * distance / self.width
        return count


class LayeredRamps(Ramps):
    ordered_fronts = False
    paths_key = "slices"


class ClassicalRamps(Ramps):
    """Its two layers measure x from 0 and not from the domain, and scale each ReLU by itself."""

    def frozen(self, t: float) -> Network:
        return frozen(self.solution, t)

    def position_scale(self, t: float, summation: Summation) -> float:
        return super().position_scale(t, summation) + abs(self.paths.origin)

    def _pairs_apart(self, summation: Summation) -> bool:
        return summation.by_layers
