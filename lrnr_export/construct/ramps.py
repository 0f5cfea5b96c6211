"""A network of ramps, u = u_left + Σ_p c_p·ρ_ε(x − X_p(t)), and the quick way to add them up."""

import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from lrnr_export.arrays import Floats, wrap
from lrnr_export.construct.approximation import Approximation, held_range, in_frame
from lrnr_export.construct.five_layers import SIGNS, bias, column, five_layers
from lrnr_export.network.layers import Layer
from lrnr_export.network.network import Network, frozen
from lrnr_export.problem.problem import Problem
from lrnr_export.tracking.fronts import Paths


class RampNetwork(Approximation, Network):
    """A network that ends in K ramps, one for each jump.

    Calling it adds the ramps up directly, in (K + n) log K. `layer_by_layer` gives the same
    values through the layers, which are assembled only when they are asked for.
    `build_network` makes one.
    """

    order = 1

    def __init__(
        self, problem: Problem, paths: Paths, ramp_width: float, widest: float | None = None
    ) -> None:
        super().__init__(problem, paths, ramp_width)
        self._widest = widest or ramp_width

    def _with_values(self, values: Floats) -> Self:
        return type(self)(self.problem, replace(self._paths, states=values), self.ramp_width)

    def _with_ramps(self, width: float, widest: float | None) -> Self:
        return type(self)(self.problem, self._paths, width, widest)

    def _step_height(self) -> float:
        """The jump in one step of a slope."""
        return self.problem.total_variation * self._widest / self.problem.length

    def layer_by_layer(self, x: ArrayLike, t: ArrayLike) -> Floats:
        self._warn_outside(x, t)
        return super().layer_by_layer(x, t)

    @cached_property
    def layers(self) -> tuple[Layer, ...]:
        return tuple(self._assemble())

    @abstractmethod
    def _assemble(self) -> list[Layer]:
        """Arrange the parameters of the paths as layers."""

    def _snapshot(self, x: Floats, t: float) -> Floats:
        states = self._paths.states
        return np.asarray(states[0] + ramp_sum(self, states - states[0], t)(x))


def widest_ramp(network: RampNetwork) -> float:
    return network._widest


def ramp_sum(network: Approximation, levels: Floats, t: float) -> Callable[..., Floats]:
    """The function x ↦ Σ_p (levels[p + 1] − levels[p])·ρ_ε(x + nudge − X_p(t))."""
    problem, paths, width = network.problem, network._paths, network.ramp_width
    feet, held = paths.positions(t) / width - 0.5, held_range(network)
    jumps = np.diff(levels)
    if np.any(np.diff(feet) < 0):
        order = np.argsort(feet, kind="stable")
        feet, jumps = feet[order], jumps[order]
        levels = np.concatenate([[0.0], np.cumsum(jumps)])
    # In units of ε a ramp under way began in this unit interval or in the one before,
    # so only fractional parts are ever summed and nothing large cancels.
    weighted_feet = np.concatenate([[0.0], np.cumsum(jumps * (feet - np.floor(feet)))])

    def total(z: Floats) -> Floats:
        whole = np.floor(z)
        begun, ended = np.searchsorted(feet, z, "right"), np.searchsorted(feet, z - 1, "left")
        under_way = (z - whole) * (levels[begun] - levels[ended])
        under_way -= weighted_feet[begun] - weighted_feet[ended]
        return np.asarray(levels[np.searchsorted(feet, whole, "left")] + under_way)

    def evaluate(x: Floats, nudge: float = 0.0) -> Floats:
        x = in_frame(paths, np.clip(x, *held) if held else x, t)
        if not problem.periodic:
            return total((x + nudge) / width)
        length = problem.length
        start, end = feet[0] * width, (feet[-1] + 1) * width
        x = wrap(x, start - abs(nudge), length)[0] + nudge
        laps = range(math.ceil((end - start + 2 * abs(nudge)) / length))
        return np.asarray(sum(total((x + lap * length) / width) for lap in laps))

    return evaluate


def laps_of(network: Approximation) -> Floats:
    """The shifts of x that bring each copy of the ramps to the domain, at any time."""
    final_time = network.final_time
    return _laps_over(network, *network._paths.extent(final_time), 0.0, final_time)


def _laps_over(
    network: Approximation, low: float, high: float, since: float, until: float
) -> Floats:
    """The same for ramps that lie in [low, high] between two times."""
    if not network.problem.periodic:
        return np.zeros(1)
    paths, length = network._paths, network.problem.length
    travel = paths.drift * since, paths.drift * until
    start, end = paths.from_origin(network.domain)
    first = math.ceil((low - network.ramp_width - end + min(travel)) / length)
    last = math.floor((high + network.ramp_width - start + max(travel)) / length)
    return np.asarray(np.arange(first, last + 1) * length)


def frozen_ramps(network: Approximation, t: float) -> Network:
    """The five layers at time t, with the units that ignore x already worked out."""
    places, width = network._paths.positions(t), network.ramp_width
    if not network.problem.periodic:  # A ramp that has left would only cost digits.
        start, end = network._paths.from_origin(network.domain)
        places = np.clip(places, start - width, end + width)
    feet = Layer([], [bias("feet", column(places - width / 2, "feet"), SIGNS)])
    laps = _laps_over(network, float(places.min()), float(places.max()), t, t)
    layers = five_layers(network, Layer([]), Layer([]), feet, laps)
    return frozen(Network(layers, network.domain, network.final_time), t)
