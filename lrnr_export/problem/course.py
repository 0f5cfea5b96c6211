"""A problem laid out along x: stretches of one law each, with a node between and at each end."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple, cast

import numpy as np

from lrnr_export.errors import InputError
from lrnr_export.problem.flux import LawSource
from lrnr_export.problem.history import Histories
from lrnr_export.problem.law import Law, Statement, check_state_names
from lrnr_export.problem.parts import End, Gate, Section
from lrnr_export.problem.polyline import Polyline
from lrnr_export.problem.reach import Search, joined_laws, law_on, reach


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
class Course:
    stretches: tuple[Stretch, ...]
    junctions: tuple[Junction, ...] = ()
    left: Boundary | None = None
    right: Boundary | None = None
    given: tuple[float, float] = (0.0, 0.0)
    """The range of the states that the profile and the ends bring, gates and sections aside."""
    direction: int = 1
    """1 if the flow is to the right. A gate limits, joins and leaves the flow in this direction."""
    has_minimum: bool = False
    """Whether the flow in that direction is least, and not greatest, at a middle state."""

    @property
    def ends(self) -> list[Boundary]:
        return [end for end in (self.left, self.right) if end]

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

    # The states that each law is given, and the searches that the ends set it.
    states: dict[Statement, list[float]] = {statement: [] for statement in statements}
    searches: dict[Statement, list[Search]] = {statement: [] for statement in statements}
    for statement, (low, high) in zip(statements, spans, strict=True):
        if low < high:
            states[statement] += _extremes(profile.within(low, high))
    for boundary, side in ((left, 0), (right, -1)):
        statement = statements[side]
        if boundary is None:
            states[statement].append(float(profile.u[side]))
        elif boundary.state is not None:
            states[statement] += _extremes(boundary.state)
        elif boundary.flow is not None:
            least, most = _extremes(boundary.flow)
            searches[statement] += [
                Search(boundary.inward, 1, most),
                Search(-boundary.inward, -1, least),
            ]
    given = {s: _given(s, states[s]) for s in states}
    # Twice, since what one end lets in is what the other may have to hold back.
    ranges = {s: reach(s, reach(s, given[s], searches[s]), searches[s]) for s in states}
    brought = np.array([np.clip(ranges[s], *(s.range or ranges[s])) for s in states])

    nodes = tuple(junctions[place] for place in places)
    direction, has_minimum = 1, False
    if nodes:
        joining = sum(float(j.inflow.u.max()) for j in nodes if j.inflow is not None)
        laws, direction, has_minimum = joined_laws(ranges, given, joining)
    else:
        laws = {s: law_on(s, ranges[s], given[s], bool(searches[s])) for s in states}
    stretches = tuple(Stretch(*span, laws[s]) for span, s in zip(spans, statements, strict=True))
    extremes = float(brought.min()), float(brought.max())
    return Course(stretches, nodes, left, right, extremes, direction, has_minimum)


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


def _extremes(curve: Polyline) -> list[float]:
    return [float(curve.u.min()), float(curve.u.max())]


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
