"""A problem laid out along x: stretches of one law each, with a node between and at each end."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple, cast

import numpy as np

from lrnr_export.errors import InputError, shorten
from lrnr_export.problem.flux import LawSource
from lrnr_export.problem.history import Histories
from lrnr_export.problem.law import Law, Statement, check_state_names
from lrnr_export.problem.laws import NO_FLOW, Asked, in_words, laws_for
from lrnr_export.problem.parts import End, Gate, Section
from lrnr_export.problem.polyline import Polyline


class Stretch(NamedTuple):
    """Beyond an open end the outermost one goes on for ever, and it may begin only there."""

    start: float
    end: float
    law: Law


class Boundary(NamedTuple):
    """An end that is given."""

    name: str
    at: float
    inward: int
    state: Polyline | None
    flow: Polyline | None
    queue: bool


class Junction(NamedTuple):
    """A gate, or only the start of a section."""

    name: str
    at: float
    capacity: Polyline | None = None
    green: Polyline | None = None
    inflow: Polyline | None = None
    share: Polyline | None = None
    queue: bool = False

    @property
    def is_gate(self) -> bool:
        return any(
            part is not None for part in (self.capacity, self.green, self.inflow, self.share)
        )


@dataclass(frozen=True)
class StateRange:
    """The states that the law has, from `start` along x to the next such range."""

    start: float
    low: float
    high: float
    """Either may be infinite."""
    given: bool
    """Whether `range` set it. Otherwise it was found."""


def ranges_in_words(ranges: Sequence[StateRange]) -> str:
    """
    >>> ranges_in_words([StateRange(0, 0, 240, False), StateRange(9, 0, 160, True)])
    '0 to 240 (found); from x = 9, 0 to 160 (given)'
    """
    parts = [f"{in_words(r.low, r.high)} ({'given' if r.given else 'found'})" for r in ranges]
    later = [f"from x = {r.start:g}, {part}" for r, part in zip(ranges, parts, strict=True)][1:]
    return shorten("; ".join([parts[0], *later]), 400)


@dataclass(frozen=True)
class Course:
    stretches: tuple[Stretch, ...]
    junctions: tuple[Junction, ...]
    left: Boundary | None
    right: Boundary | None
    given: tuple[float, float]
    """The range of the states that the profile and the ends bring, gates and sections aside."""
    direction: int
    """1 if the flow is to the right. A gate limits, joins and leaves the flow in this direction."""
    ranges: tuple[StateRange, ...]
    range_doubts: tuple[str, ...]
    range_advice: str
    """As `Laws` has them."""
    sure_up_to: tuple[float, ...]
    """For each stretch, the state past which its law may not be meant."""

    @cached_property
    def has_minimum(self) -> bool:
        """Whether the flow is least, and not greatest, at a middle state, as Burgers' is.

        The rule of demand and supply needs all laws to be of one kind, so others are refused: when
        they are solved, and not before, so that a model which was saved with them still opens.
        """
        laws, way = {stretch.law for stretch in self.stretches}, self.direction
        has_maximum = any(law.has_hump(way) for law in laws)
        has_minimum = any(law.has_hump(-way) for law in laws)
        if has_maximum and has_minimum:
            low, high = self.range
            raise InputError(
                "Sections and gates need fluxes with at most one extremum, all of one kind, but "
                f"from u = {low:g} to {high:g} there is both a maximum and a minimum. Keep to one "
                "with range = [low, high], or use only [left] and [right]."
            )
        falling = any(way * (law.fluxes[-1] - law.fluxes[0]) < 0 for law in laws)
        return has_minimum or (falling and not has_maximum)

    def with_ranges_of(self, other: "Course | None") -> "Course":
        """For a law that stands in for the user's own, on fewer states: what was said of that."""
        if other is None:
            return self
        return replace(
            self,
            ranges=other.ranges,
            range_doubts=other.range_doubts,
            range_advice=other.range_advice,
            sure_up_to=other.sure_up_to,
        )

    @property
    def ends(self) -> list[Boundary]:
        return [end for end in (self.left, self.right) if end]

    @property
    def nodes(self) -> list[float]:
        """The places of the given ends, the gates and the starts of sections."""
        return [end.at for end in self.ends] + [junction.at for junction in self.junctions]

    @property
    def sources(self) -> list[float]:
        """The places where something may enter or leave: given ends, and gates with ramps."""
        ramps = [j.at for j in self.junctions if j.inflow is not None or j.share is not None]
        return [end.at for end in self.ends] + ramps

    @property
    def range(self) -> tuple[float, float]:
        laws = [stretch.law for stretch in self.stretches]
        return min(law.low for law in laws), max(law.high for law in laws)


def lay_out(
    base: Statement,
    profile: Polyline,
    histories: Histories,
    ends: Mapping[str, End | None],
    sections: Sequence[Section],
    gates: Sequence[Gate],
) -> Course:
    start, end = profile.x[[0, -1]].tolist()
    left = _boundary(ends["left"], "left end", start, 1, histories)
    right = _boundary(ends["right"], "right end", end, -1, histories)
    junctions = {
        s.start: Junction(f"section at {s.start:g}", s.start) for s in sections if s.start > start
    }
    junctions |= {gate.at: _junction(gate, histories) for gate in gates}
    places = sorted(junctions)
    spans = list(pairwise([start, *places, end]))
    statements = [_statement(base, sections, low) for low, _ in spans]
    check_state_names(statements)

    states: dict[Statement, list[float]] = {statement: [] for statement in statements}
    for statement, (low, high) in zip(statements, spans, strict=True):
        if low < high:
            states[statement] += _extremes(profile.within(low, high))
    for boundary, side in ((left, 0), (right, -1)):
        if boundary is None:
            states[statements[side]].append(float(profile.u[side]))
        elif boundary.state is not None:
            states[statements[side]] += _extremes(boundary.state)
    asked = {
        law: Asked(
            _given(law, states[law]),
            _flows(left) if law == statements[0] else NO_FLOW,
            _flows(right) if law == statements[-1] else NO_FLOW,
        )
        for law in states
    }
    nodes = tuple(junctions[place] for place in places)
    joining = sum(float(j.inflow.u.max()) for j in nodes if j.inflow is not None)
    laws = laws_for(asked, joining if nodes else None)

    stretches, ranges = [], list[StateRange]()
    for (low, high), law in zip(spans, statements, strict=True):
        stretches.append(Stretch(low, high, laws.of[law]))
        found = StateRange(low, laws.ranges[law].low, laws.ranges[law].high, bool(law.range))
        if not ranges or replace(ranges[-1], start=low) != found:
            ranges.append(found)
    return Course(
        tuple(stretches),
        nodes,
        left,
        right,
        laws.brought,
        laws.direction,
        tuple(ranges),
        laws.doubts,
        laws.advice,
        tuple(laws.ranges[law].sure_up_to for law in statements),
    )


def _flows(end: Boundary | None) -> tuple[float, float]:
    return NO_FLOW if end is None or end.flow is None else _extremes(end.flow)


def _boundary(
    end: End | None, name: str, at: float, inward: int, histories: Histories
) -> Boundary | None:
    if end is None:
        return None
    state, flow = (histories.of(end, key, name) for key in ("state", "flow"))
    if end.queue and flow is not None and np.all(inward * flow.u <= 0) and np.any(flow.u):
        raise InputError(
            f"The flow at the {name} points outward, so nothing waits to enter there. A flow is "
            "positive to the right. Change its sign, or drop queue."
        )
    return Boundary(name, at, inward, state, flow, end.queue)


def _junction(gate: Gate, histories: Histories) -> Junction:
    name = f"gate at {gate.at:g}"
    capacity, inflow, share = (
        histories.of(gate, key, name) for key in ("capacity", "inflow", "share_leaving")
    )
    return Junction(
        name, gate.at, capacity, histories.of_signal(gate.signal, name), inflow, share, gate.queue
    )


def section_at(sections: Sequence[Section], x: float) -> Section | None:
    return next((section for section in reversed(sections) if section.start <= x), None)


def _statement(base: Statement, sections: Sequence[Section], start: float) -> Statement:
    section = section_at(sections, start)
    if section is None:
        return base
    parameters = dict(base.parameters) | cast(dict[str, float], section.parameters)
    return Statement(
        base.flux if section.flux is None else cast(LawSource, section.flux),
        base.storage if section.storage is None else cast(LawSource, section.storage),
        base.range if section.range is None else (section.range[0], section.range[1]),
        tuple(sorted(parameters.items())),
    )


def _extremes(curve: Polyline) -> tuple[float, float]:
    return float(curve.u.min()), float(curve.u.max())


def _given(statement: Statement, states: list[float]) -> tuple[float, float]:
    low, high = min(states), max(states)
    least, most = statement.range or (low, high)
    slack = 1e-12 * (most - least)
    if low < least - slack or high > most + slack:
        raise InputError(
            f"The profile and the ends give states from {low:g} to {high:g}, outside range = "
            f"[{least:g}, {most:g}]. Widen the range, or give the section its own."
        )
    return low, high
