"""A problem's data as slots: the profile and each history, as means over even cells or steps."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lrnr_export.arrays import Floats
from lrnr_export.curves.polyline import Polyline
from lrnr_export.errors import InputError, shorten, suggest
from lrnr_export.laws.layout import Layout

MEANINGS = {
    "initial": "u at t = 0, in equal cells of the domain",
    "state": "u beyond the {place}, in equal steps of time",
    "flow": "The flow asked for at the {place}, positive to the right, in equal steps of time",
    "capacity": "The most that passes the {place}, in equal steps of time",
    "green": "The share of each step in which the signal of the {place} is green",
    "inflow": "What joins at the {place}, in equal steps of time",
    "share_leaving": "The share of what arrives that leaves at the {place}, in equal steps of time",
}


class Given(NamedTuple):
    """One of a problem's curves."""

    name: str
    """Of its input."""
    key: str
    """One of `MEANINGS`."""
    place: str
    at: float
    link: int
    """The one whose law says how large it can be."""
    curve: Polyline


class Input(NamedTuple):
    """As a model lists it."""

    name: str
    length: int
    low: float
    high: float
    """What its values may be. Either may be infinite."""
    at: float
    """The place of its node, or NaN."""
    meaning: str


@dataclass(frozen=True, eq=False)
class Slot:
    """Where one of the problem's curves goes into the network, whether or not it is live."""

    input: Input
    key: str
    link: int
    own: Floats
    """The problem's own values."""

    @property
    def name(self) -> str:
        return self.input.name


def curves_of(layout: Layout) -> Iterator[Given]:
    """The profile first. Gates count from 1, left to right."""
    yield Given("initial", "initial", "", math.nan, 0, layout.profile)
    for side, end, link in (("left", layout.left, 0), ("right", layout.right, -1)):
        if end is not None:
            for key, curve in (("state", end.state), ("flow", end.flow)):
                if curve:
                    yield Given(f"{side}_{key}", key, end.name, end.at, link, curve)
    gates = [(i, node) for i, node in enumerate(layout.inner_nodes) if node.is_gate]
    for number, (i, gate) in enumerate(gates, 1):
        upstream, downstream = (i, i + 1)[:: layout.direction]
        for key, link, curve in (
            ("capacity", upstream, gate.capacity),
            ("green", upstream, gate.green),
            ("inflow", downstream, gate.inflow),
            ("share_leaving", upstream, gate.share),
        ):
            if curve:
                yield Given(f"gate{number}_{key}", key, gate.name, gate.at, link, curve)


def chosen_names(layout: Layout, live: str | Sequence[str]) -> tuple[str, ...]:
    """Those of `--live`, in the order of the problem's curves."""
    known = [given.name for given in curves_of(layout)]
    if not isinstance(live, str | list | tuple) or not live:
        raise InputError(f"--live takes all, or any of {', '.join(known)}.")
    names = [name.strip() for name in live.split(",")] if isinstance(live, str) else list(live)
    parameters = {name for s in layout.stretches for name, _ in s.law.written.parameters}
    for name in names:
        if name not in ("all", *known) and isinstance(name, str) and name in parameters:
            raise InputError(
                f"{shorten(name)} is a parameter, and a model fixes those when it is built. Build "
                f"one for each value. Only data can be live: {shorten(', '.join(known), 300)}."
            )
        if name not in ("all", *known):
            raise InputError(
                f"This problem has no {shorten(repr(name))} to make live. Its inputs can be only "
                f"what it gives: {shorten(', '.join(known), 300)}. {_nearest(name, known)}".rstrip()
            )
    return tuple(name for name in known if name in names or "all" in names)


def _nearest(name: object, known: list[str]) -> str:
    hint = suggest(str(name), known)
    if str(name).partition("_")[2] in MEANINGS:
        return "To make another live, give it a value in the problem."
    return hint if hint.endswith("?") else ""


def equal_means(curve: Polyline, count: int) -> Floats:
    """Over so many equal parts. Where the curve is level, they are its value to the bit."""
    edges = np.linspace(curve.x[0], curve.x[-1], count + 1)
    found = np.diff(curve.integral_to(edges)) / np.diff(edges)
    middles = curve((edges[1:] + edges[:-1]) / 2)
    is_level = np.abs(found - middles) <= 1e-14 * count * np.abs(curve.u).max()
    return np.clip(np.where(is_level, middles, found), curve.u.min(), curve.u.max())


def limited(given: Given, layout: Layout) -> Polyline:
    """Above the greatest flux a capacity is no limit, and must not raise a step's mean."""
    if given.key != "capacity":
        return given.curve
    return given.curve.at_most(float(np.abs(layout.stretches[given.link].law.fluxes).max()))


def means_of(given: Given, layout: Layout, count: int) -> Floats:
    return equal_means(limited(given, layout), count)


def slot_of(given: Given, layout: Layout, is_whole: bool, own: Floats) -> Slot:
    """`layout` has the live laws, and `is_whole` is that of the diagram of the curve's link."""
    law, fluxes = layout.stretches[given.link].law, (-math.inf, math.inf)
    if not is_whole:
        fluxes = min(law.fluxes.min(), own.min()), max(law.fluxes.max(), own.max())
    low, high = {
        "initial": layout.range,
        "state": (law.low, law.high),
        "flow": fluxes,
        "capacity": (0, math.inf),
        "inflow": (0, max(map(abs, fluxes))),
    }.get(given.key, (0, 1))
    for end in layout.ends:
        if end.queue and (end.at, "flow") == (given.at, given.key):  # Only what enters can wait.
            low, high = (max(low, 0), high) if end.inward > 0 else (low, min(high, 0))
    meaning = MEANINGS[given.key].format(place=given.place)
    listed = Input(given.name, len(own), float(low), float(high), given.at, meaning)
    return Slot(listed, given.key, given.link, own)
