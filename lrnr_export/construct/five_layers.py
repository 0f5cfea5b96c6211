"""The inverse-bias trick as layers: what the five-layer constructions have in common."""

import numpy as np
from numpy.typing import ArrayLike

from lrnr_export.arrays import Floats
from lrnr_export.construct.approximation import Approximation, held_range, paths_of
from lrnr_export.network.factors import UNITS, Block, Factor, factor
from lrnr_export.network.layers import Element, Layer, timed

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


def five_layers(
    network: Approximation, first: Layer, second: Layer, third: Layer, shifts: Floats
) -> list[Layer]:
    """Complete three layers that end in the group "feet", ±(X_p − ε/2), to the network.

    x passes through them as a signed pair, and the last two layers are the ramps:

        layer 4   z_p = (x − foot_p)/ε  and  z_p − 1
        layer 5   u = u_left + Σ_p c_p·(σ(z_p) − σ(z_p − 1))
    """
    paths, size, laps = paths_of(network), network.size, len(shifts)
    passed_on = block("x", "x", each(2))
    if network.problem.periodic:
        spread = block("x", "x", copies(laps), SIGNS, DIFFERENCE)
        repeats = [bias("x", column(shifts, "laps"), SIGNS)]
        drifts = [bias("x", copies(laps), column([-paths.drift, paths.drift], "drift"))]
        x_note = "±(x − origin − drift·t + lap), for each lap of the period"
    else:
        spread, repeats, drifts, x_note = passed_on, [], [], "±(x − origin), passed on"
    slope = 1 / network.ramp_width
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
        *_taking_x_in(network, first, second),
        _with_x(third, spread, repeats, drifts, x_note),
        ramps,
        total,
    ]


def _taking_x_in(network: Approximation, first: Layer, second: Layer) -> list[Layer]:
    """The first two layers, which bring x to the pair ±(x − origin), held to its range if any."""
    origin, held = paths_of(network).origin, held_range(network)
    if held is None:
        shift = bias("x", column([-origin, origin], "origin"))
        return [
            _with_x(
                first,
                block(UNITS, "x", SIGNS),
                [shift],
                [],
                "±(x − origin): a signed value is a pair",
            ),
            _with_x(second, block("x", "x", each(2)), [], [], "±(x − origin), passed on"),
        ]
    low, high = held
    bounds = bias("x", column([-low, -high], "just_inside_the_ends"))
    shift = bias("x", column([low - origin, origin - low], "origin"))
    return [
        _with_x(first, block(UNITS, "x", copies(2)), [bounds], [], "x − low and x − high"),
        _with_x(
            second,
            block("x", "x", SIGNS, DIFFERENCE),
            [shift],
            [],
            "±(x − origin), held to [low, high]",
        ),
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
