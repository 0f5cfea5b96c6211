"""The inverse-bias trick: u = u_left + Σ_p c_p·ρ_ε(x − X_p(t)), as layers and as a quick sum."""

import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from lrnr_export.arrays import Floats
from lrnr_export.construct.approximation import Approximation
from lrnr_export.network.factors import UNITS, Block, Factor, factor
from lrnr_export.network.layers import Element, Layer, timed
from lrnr_export.network.lrnr import Network

SIGNS = factor("column", [1, -1], "signs")
"""A signed value passes a ReLU as the pair σ(a), σ(−a)."""
DIFFERENCE = factor("row", [1, -1], "difference")


def each(size: int) -> Factor:
    """The identity on an axis."""
    return Factor("diagonal", size)


def copies(size: int) -> Factor:
    """A new axis along which nothing changes."""
    return Factor("column", size)


def column(values: ArrayLike, name: str) -> Factor:
    return factor("column", values, name)


def block(source: str, target: str, *factors: Factor) -> Block:
    return Block(factors, source, target)


def bias(target: str, *factors: Factor) -> Block:
    return Block(factors, UNITS, target)


class RampNetwork(Approximation, Network):
    """A network that ends in K ramps, one for each jump.

    Calling it adds the ramps up directly, in (K + n) log K. `layer_by_layer` gives the same
    values through the layers, which are assembled only when they are asked for.
    """

    order = 1

    @cached_property
    def layers(self) -> tuple[Layer, ...]:
        return tuple(self._assemble())

    @abstractmethod
    def _assemble(self) -> list[Layer]:
        """Arrange the parameters of the paths as layers."""

    def _frozen(self, t: float) -> Network:
        """The member at time t, with the units that ignore x already worked out."""
        places = self._paths.positions(t)
        if not self.problem.periodic:  # A ramp that has left would only cost digits.
            start, end = (edge - self._paths.origin for edge in self.domain)
            places = np.clip(places, start - self.ramp_width, end + self.ramp_width)
        feet = Layer([], [bias("feet", column(places - self.ramp_width / 2, "feet"), SIGNS)])
        laps = self._laps_over(float(places.min()), float(places.max()), t, t)
        layers = self._five_layers(Layer([]), Layer([]), feet, laps)
        return Network(layers, self.domain, self.final_time)._frozen(t)

    def _summable(self, laps: int) -> Self:
        """The same network to float32's precision, with jumps that float32 adds up exactly.

        The equal jumps of a fan would all round the same way, and that error grows with K.
        So the states are rounded instead, to a grid on which `laps` copies of them add up.
        """
        states = self._paths.states
        grain = 2.0 ** math.ceil(math.log2(laps * np.ptp(states) or 1.0) - 24)
        rounded = states[0] + np.round((states - states[0]) / grain) * grain
        paths = replace(self._paths, states=rounded)  # type: ignore[type-var]
        return type(self)(self.problem, paths, self.ramp_width)

    @cached_property
    def _laps(self) -> Floats:
        return self._laps_over(*self._paths.extent(self.final_time), 0.0, self.final_time)

    def _laps_over(self, low: float, high: float, since: float, until: float) -> Floats:
        """The shifts of x that bring each copy of the ramps in [low, high] to the domain."""
        if not self.problem.periodic:
            return np.zeros(1)
        paths, length = self._paths, self.problem.length
        travel = paths.drift * since, paths.drift * until
        start, end = (edge - paths.origin for edge in self.domain)
        first = math.ceil((low - self.ramp_width - end + min(travel)) / length)
        last = math.floor((high + self.ramp_width - start + max(travel)) / length)
        return np.asarray(np.arange(first, last + 1) * length)

    def _snapshot(self, x: Floats, t: float) -> Floats:
        states, places = self._paths.states, self._paths.positions(t)
        return np.asarray(states[0] + self._ramps(states - states[0], places, t)(x))

    def _band(self, x: Floats, t: float, reach: float) -> tuple[Floats, Floats]:
        # Rising and falling ramps apart, since each position is rounded on its own.
        states, places = self._paths.states, self._paths.positions(t)
        jumps = np.diff(states, prepend=states[0])
        rise, fall = (self._ramps(np.cumsum(np.maximum(s * jumps, 0)), places, t) for s in (1, -1))
        low, high = rise(x, -reach) - fall(x, reach), rise(x, reach) - fall(x, -reach)
        return states[0] + low, states[0] + high

    def _ramps(self, levels: Floats, places: Floats, t: float) -> Callable[..., Floats]:
        """The function x ↦ Σ_p (levels[p + 1] − levels[p])·ρ_ε(x + nudge − places[p])."""
        feet = places / self.ramp_width - 0.5
        jumps = np.diff(levels)
        if np.any(np.diff(feet) < 0):
            order = np.argsort(feet, kind="stable")
            feet, jumps = feet[order], jumps[order]
            levels = np.concatenate([[0.0], np.cumsum(jumps)])
        # In units of ε a ramp under way began in this unit interval or in the one before,
        # so only fractional parts are ever summed and nothing large cancels.
        moments = np.concatenate([[0.0], np.cumsum(jumps * (feet - np.floor(feet)))])

        def total(z: Floats) -> Floats:
            whole = np.floor(z)
            begun, ended = np.searchsorted(feet, z, "right"), np.searchsorted(feet, z - 1, "left")
            under_way = (z - whole) * (levels[begun] - levels[ended])
            under_way -= moments[begun] - moments[ended]
            return np.asarray(levels[np.searchsorted(feet, whole, "left")] + under_way)

        def evaluate(x: Floats, nudge: float = 0.0) -> Floats:
            x = self._in_frame(x, t)
            if not self.problem.periodic:
                return total((x + nudge) / self.ramp_width)
            length = self.problem.length
            start, end = feet[0] * self.ramp_width, (feet[-1] + 1) * self.ramp_width
            x = x - length * np.floor((x - start + abs(nudge)) / length) + nudge
            laps = range(math.ceil((end - start + 2 * abs(nudge)) / length))
            return np.asarray(sum(total((x + lap * length) / self.ramp_width) for lap in laps))

        return evaluate

    def _five_layers(
        self, first: Layer, second: Layer, third: Layer, shifts: Floats
    ) -> list[Layer]:
        """Complete three layers that end in the group "feet", ±(X_p − ε/2), to the network.

        x passes through them as a signed pair, and the last two layers are the ramps:

            layer 4   z_p = (x − foot_p)/ε  and  z_p − 1
            layer 5   u = u_left + Σ_p c_p·(σ(z_p) − σ(z_p − 1))
        """
        paths, size, laps = self._paths, self.size, len(shifts)
        enter = block(UNITS, "x", SIGNS), bias("x", column([-paths.origin, paths.origin], "origin"))
        carry = block("x", "x", each(2))
        if self.problem.periodic:
            spread = block("x", "x", copies(laps), SIGNS, DIFFERENCE)
            repeats = [bias("x", column(shifts, "laps"), SIGNS)]
            drifts = [bias("x", copies(laps), column([-paths.drift, paths.drift], "drift"))]
            x_note = "±(x − origin − drift·t + lap), for each lap of the period"
        else:
            spread, repeats, drifts, x_note = carry, [], [], "±(x − origin), passed on"
        slope = 1 / self.ramp_width
        from_x, from_feet = (factor("row", [s, -s], "inverse_width") for s in (slope, -slope))
        ramps = Layer(
            [
                Element(
                    block("x", "ramps", copies(size), each(laps), from_x, copies(2)),
                    block("feet", "ramps", each(size), from_feet, copies(laps), copies(2)),
                )
            ],
            [bias("ramps", copies(size), copies(laps), column([0, -1], "start_and_end"))],
            {"ramps": "z and z − 1, for z = (x − X_p)/ε + ½: the two ReLUs of each ramp ρ_ε"},
        )
        jumps = factor("row", np.diff(paths.states), "jumps_c")
        total = Layer(
            [block("ramps", "u", jumps, Factor("row", laps, name="all_laps"), DIFFERENCE)],
            [bias("u", column(paths.states[:1], "u_left"))],
            {"u": "u = u_left + Σ_p c_p·ρ_ε(x − X_p(t)): the inverse-bias trick"},
        )
        return [
            _with_x(first, enter[0], [enter[1]], [], "±(x − origin): a signed value is a pair"),
            _with_x(second, carry, [], [], "±(x − origin), passed on"),
            _with_x(third, spread, repeats, drifts, x_note),
            ramps,
            total,
        ]


def _with_x(
    layer: Layer, weight: Block, fixed: list[Block], moving: list[Block], note: str
) -> Layer:
    """Add the group "x" to a layer whose coefficients are 1 and t."""

    def merged(elements: tuple[Element, ...], one: list[Block], t: list[Block]) -> list[Element]:
        one = one + [b for element in elements if not element.rate for b in element.blocks]
        t = t + [b for element in elements if element.rate for b in element.blocks]
        return ([Element(*one)] if one else []) + ([timed(*t)] if t else [])

    weights, biases = merged(layer.weights, [weight], []), merged(layer.biases, fixed, moving)
    return Layer(weights, biases, {"x": note, **layer.notes})
