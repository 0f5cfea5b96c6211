"""The laws of a problem together: each on the part of its range that the flows can call for.

Left alone, a solution stays between the states that it is given. But an end or a gate that asks
for a flow makes the state that carries it: the jam behind a red light, the depth of a flood.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from lrnr_export.arrays import Floats
from lrnr_export.errors import InputError, shorten
from lrnr_export.laws.flux import named_flux
from lrnr_export.laws.law import WIGGLE, Law, WrittenLaw
from lrnr_export.laws.states import LawRange, is_signed, needed_end, range_of, stated_range

Span = tuple[float, float]
NO_FLOW = math.inf, -math.inf
"""The least and the most of a flow that is not given."""

_EXCEEDS = 1 + 1e-6
_GIVE_RANGE = "give range = [low, high]"
_JAM_OVER_CRITICAL = 5
"""A road's jam density is about so many times its density at capacity."""


class Asked(NamedTuple):
    """What a problem asks of one law."""

    states: Span
    """Those of the profile and the ends."""
    left: Span = NO_FLOW
    """The least and the most that the left end's flow is, if that end lies on this law."""
    right: Span = NO_FLOW

    @property
    def entering(self) -> list[float]:
        """The greatest flow into each end, positive to the right."""
        return [max(self.left[1], 0.0), min(self.right[0], 0.0)]


@dataclass(frozen=True)
class Laws:
    of: Mapping[WrittenLaw, Law]
    ranges: Mapping[WrittenLaw, LawRange]
    brought: Span
    """The states that the profile and the ends bring, gates and sections aside."""
    direction: int
    warnings: tuple[str, ...]
    advice: str
    """As `layout.Ranges` has them."""


def laws_in_time(
    families: Sequence[Sequence[WrittenLaw]],
    asked: Mapping[WrittenLaw, Asked],
    joining: float | None,
) -> tuple[Laws, list[Span]]:
    """Also the states of each family: the laws that one stretch has at different times.

    A state outlasts the law that made it, so each of a family must hold on the states of all. What
    a slow law has piled up, a fast one then sends on in a surge, which the others must carry too.
    """

    def reached(found: Laws) -> list[Span]:
        laws = ([found.of[law] for law in family] for family in families)
        return [(min(law.low for law in own), max(law.high for law in own)) for own in laws]

    found = laws_for(asked, joining)
    surges = [
        np.abs(np.nan_to_num(law.anywhere(np.linspace(*span, 257))[0], posinf=0, neginf=0)).max()
        for family, span in zip(families, reached(found), strict=True)
        for law in family
        if span != (found.of[law].low, found.of[law].high)
    ]
    if joining is not None and surges:
        found = replace(laws_for(asked, joining + float(max(surges))), warnings=found.warnings)
    return found, reached(found)


def laws_for(asked: Mapping[WrittenLaw, Asked], joining: float | None) -> Laws:
    """`joining` is the most that gates add to the flow, or None with no gates or sections."""
    checked = {law: _checked(law, law.range or ask.states) for law, ask in asked.items()}
    signed = is_signed(ask.states for ask in asked.values())
    ranges = _ranges(asked, checked, joining, signed)
    fluxes = np.concatenate([_given_fluxes(ranges[law], ask) for law, ask in asked.items()])
    direction = _direction(fluxes, ranges)
    brought = {law: _needed(ranges[law], ask, NO_FLOW) for law, ask in asked.items()}

    if joining is None:
        spans, offered = brought, 0.0
    else:  # A node may stop the flow, and a queue discharges at its section's capacity.
        capacities = [_capacity(states, direction) for states in ranges.values()]
        offered = max([0.0, *(direction * fluxes), *capacities]) + joining
        against = float(np.min(direction * fluxes, initial=0))
        if any(direction * _way(states) < 0 for states in ranges.values()):
            against = min(against, -offered)  # What joins may go either way.
        least, most = sorted((direction * against, direction * offered))
        spans = {law: _needed(ranges[law], ask, (least, most)) for law, ask in asked.items()}

    laws, warnings = {}, list[str]()
    for law, states in ranges.items():
        span = (states.low, states.high) if states.stated else spans[law]
        is_checked = span == (checked[law].low, checked[law].high)
        laws[law] = checked[law] if is_checked else on_found_states(law, span)
        if not law.range:
            warnings += _flow_of_the_wrong_sign(states, asked[law], signed)
            warnings += _second_branch(states, asked[law], direction, offered)
    extremes = min(low for low, _ in brought.values()), max(high for _, high in brought.values())
    advice = next(filter(None, (_advice(law, ranges[law], laws[law]) for law in laws)), "")
    return Laws(laws, ranges, extremes, direction, tuple(warnings[:1]), advice)


def _checked(written: WrittenLaw, span: Span) -> Law:
    law = written.on(*span)
    if written.storage != "u":
        law.require_rising_storage()
    return law


def on_found_states(written: WrittenLaw, span: Span) -> Law:
    try:
        return _checked(written, span)
    except InputError as error:
        raise InputError(
            f"{error}\nThe states from {span[0]:g} to {span[1]:g} were found from the flux, as "
            f"those that carry the flows. If they go too far, {_GIVE_RANGE}."
        ) from None


def _ranges(
    asked: Mapping[WrittenLaw, Asked],
    checked: Mapping[WrittenLaw, Law],
    joining: float | None,
    signed: bool,
) -> dict[WrittenLaw, LawRange]:
    """With no flow given and no node, the maximum principle keeps a law to its given states."""
    if joining is None and all(ask.left == ask.right == NO_FLOW for ask in asked.values()):
        return {law: stated_range(law, on.low, on.high) for law, on in checked.items()}
    flows = [flow for ask in asked.values() for flow in ask.entering]
    for law, ask in asked.items():
        flows += checked[law].flux.value(np.linspace(*ask.states, 257)).tolist()
    greatest = max(flows, key=abs) or joining or 0.0

    def found(signed: bool) -> dict[WrittenLaw, LawRange]:
        return {law: range_of(law, ask.states, greatest, signed) for law, ask in asked.items()}

    ranges = found(signed)
    if any(_needs_negative_states(law, ranges[law], ask) for law, ask in asked.items()):
        return found(signed=True)
    return ranges


def _unmet(ask: Asked, fluxes: Floats) -> Iterator[tuple[str, float]]:
    """The ends, with their flows, whose sign none of these fluxes has."""
    for name, flows in (("left", ask.left), ("right", ask.right)):
        for flow in flows if flows != NO_FLOW else ():
            if abs(flow) > WIGGLE * max(map(abs, flows)) and not np.any(flow * fluxes > 0):
                yield name, flow


def _needs_negative_states(law: WrittenLaw, states: LawRange, ask: Asked) -> bool:
    """Whether a flow runs backwards under a flux such as u, which has no jam and goes through 0."""
    if states.stated or states.low != 0 or states.high < math.inf or not states.flux[-1]:
        return False
    flux, storage = law.anywhere(np.array([-1e-6 * (ask.states[1] or 1.0)]))
    return any(flow * flux[0] > 0 > storage[0] for _, flow in _unmet(ask, states.flux))


def _given_fluxes(states: LawRange, ask: Asked) -> Floats:
    """The fluxes of the given states, and as much of each entering flow as the law can carry."""
    entering = np.clip(ask.entering, min(states.flux.min(), 0), max(states.flux.max(), 0))
    return np.append(states.flux_between(*ask.states), entering)


def _direction(fluxes: Floats, ranges: Mapping[WrittenLaw, LawRange]) -> int:
    """That of the greatest flow; or where all is empty or jammed, that which most laws have."""
    if fluxes.any():
        return -1 if -fluxes.min() > fluxes.max() else 1
    return -1 if sum(map(_way, ranges.values())) < 0 else 1


def _way(states: LawRange) -> int:
    return int(np.sign(states.flux[np.argmax(np.abs(states.flux))]))


def _capacity(states: LawRange, direction: int) -> float:
    """The greatest flow, if the flux falls again after it, so that the law can hold a queue."""
    flow = direction * states.flux
    falls = max(flow[0], flow[-1]) < (1 - WIGGLE) * flow.max()
    return float(flow.max()) if falls else 0.0


def _needed(states: LawRange, ask: Asked, at_nodes: Span) -> Span:
    """A greater flow at the left end, or a smaller one at the right, needs greater states."""
    low, high = ask.states
    least, most = at_nodes
    return (
        needed_end(states, low, -1, min(least, ask.left[0]), max(most, ask.right[1])),
        needed_end(states, high, 1, min(least, ask.right[0]), max(most, ask.left[1])),
    )


def _flow_of_the_wrong_sign(states: LawRange, ask: Asked, signed: bool) -> Iterator[str]:
    """`signed` is whether the user gave a negative state."""
    for name, flow in _unmet(ask, states.flux if signed else states.flux[states.u >= 0]):
        found = (
            f"the flux never has that sign on the states found, {in_words(states.low, states.high)}"
        )
        if np.any(flow * states.flux > 0):
            found = "only negative states carry that, so u was taken to have them"
        yield (
            f"The flow at the {name} end is {flow:g}, but {found}. A flow is positive to the "
            f"right. Change its sign; or to say which states the law has, {_GIVE_RANGE}."
        )


def _second_branch(states: LawRange, ask: Asked, direction: int, at_nodes: float) -> Iterator[str]:
    """Whether a flow may lie where the formula rises again, past the range.

    `at_nodes` is the most that a gate or another section may send.
    """
    flows, beyond = direction * states.flux, direction * states.beyond
    capacity = float(flows.max())
    again = np.flatnonzero(beyond > _EXCEEDS * capacity)
    if not again.size:
        return
    ends_in_a_jam = flows[-1] <= 0
    unambiguous = capacity if ends_in_a_jam else flows[-1]
    if at_nodes and not ends_in_a_jam:  # A node may choose either branch above the valley between.
        unambiguous = min(unambiguous, beyond[: again[0] + 1].min())
    offered = max(at_nodes, *(direction * entering for entering in ask.entering))
    if offered > _EXCEEDS * unambiguous:
        yield (
            f"The states were taken to be {in_words(states.low, states.high)}, so that at most "
            f"{capacity:g} passes. But the flux's formula rises again further on, and with these "
            f"flows the answer may depend on that. To say which states are meant, {_GIVE_RANGE}."
        )


def _advice(law: WrittenLaw, states: LawRange, used: Law) -> str:
    if law.range:
        return " If the law holds beyond its range, widen that."
    if states.high > states.jam:
        return f" The state {states.high:.9g} lies past the jam at {states.jam:.9g}: round it down."
    ends_early = states.beyond.size and np.any(
        states.beyond * states.flux[-1] < states.flux[-1] ** 2
    )
    stops_at_zero = states.low == 0 and states.flux[0] and not states.stated
    dies_away = (
        states.high == math.inf and abs(states.flux[-1]) < WIGGLE * np.abs(states.flux).max()
    )
    if not (ends_early or stops_at_zero or dies_away):
        return _with_a_jam(law, used)
    return (
        f" Only the states from {used.low:g} to {used.high:g} were tried, and the formula goes "
        f"on. If it still holds there, {_GIVE_RANGE}."
    )


def _with_a_jam(law: WrittenLaw, used: Law) -> str:
    """Advice for a flux that never falls, as that of a point queue: the same flux with a jam."""
    flux, formula, peak = law.flux, used.flux.formula, used.peak_flux
    if not (isinstance(flux, str) and formula and peak and used.conserves_u) or used.humps:
        return ""
    critical = used.states[np.argmax(used.fluxes / peak * _EXCEEDS >= 1)]
    if critical <= 0 or named_flux(flux, {}):
        return ""
    jam = float(f"{_JAM_OVER_CRITICAL * critical:.2g}")
    congested = f"{peak / (jam - critical):.4g}*({jam:g} - {formula.variable})"
    return (
        " A point queue, which takes no room, is not served. But a queue that takes room lets the "
        "same flow pass on, so add a jam of a realistic size, as in flux = "
        f'"{"min" if peak > 0 else "max"}({shorten(flux, 200)}, {congested})". If that queue can '
        "reach the entrance, give the entrance queue = true."
    )


def in_words(low: float | None, high: float | None) -> str:
    """
    >>> in_words(0, 0.14), in_words(0.05, math.inf)
    ('0 to 0.14', '0.05 and up')
    """
    has_low, has_high = (end is not None and math.isfinite(end) for end in (low, high))
    if has_low:
        return f"{low:g} to {high:g}" if has_high else f"{low:g} and up"
    return f"up to {high:g}" if has_high else "any"
