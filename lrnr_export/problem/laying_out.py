"""From the parts that the user states to a `Layout`: nodes with polylines, and laws with ranges."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cache, lru_cache, partial
from itertools import pairwise
from typing import TypeVar

import numpy as np

from lrnr_export.curves.polyline import Polyline
from lrnr_export.errors import InputError
from lrnr_export.laws.changing import ChangingLaws, Cut, Rated
from lrnr_export.laws.flux import LawSource
from lrnr_export.laws.law import Law, WrittenLaw, check_state_names
from lrnr_export.laws.layout import EndNode, Epoch, InnerNode, Layout, Ranges, StateRange, Stretch
from lrnr_export.laws.reach import NO_FLOW, Asked, Laws, Span, laws_in_time, on_found_states
from lrnr_export.laws.sampled_law import tabulated_law
from lrnr_export.problem.history import Histories
from lrnr_export.problem.parts import End, Gate
from lrnr_export.tables.table import Table

_FIRST_RESOLUTION = 16
"""A problem's own layout cuts a curved law coarsely: enough to check it, and quick to open."""
_KEPT = 4
_TAIL = 1e-3
_Law = TypeVar("_Law")


def end_node(
    end: End | None, name: str, at: float, inward: int, histories: Histories
) -> EndNode | None:
    if end is None:
        return None
    state, flow = (histories.of(end, key, name) for key in ("state", "flow"))
    if end.queue and flow is not None and np.all(inward * flow.u <= 0) and np.any(flow.u):
        raise InputError(
            f"The flow at the {name} points outward, so nothing waits to enter there. A flow is "
            "positive to the right. Change its sign, or drop queue."
        )
    return EndNode(name, at, inward, state, flow, end.queue)


def gate_node(gate: Gate, histories: Histories) -> InnerNode:
    name = f"gate at {gate.at:g}"
    capacity, inflow, share = (
        histories.of(gate, key, name) for key in ("capacity", "inflow", "share_leaving")
    )
    green = histories.of_signal(gate.signal, name)
    node = InnerNode(name, gate.at, capacity, green, inflow, share, gate.queue)
    if node.queue and node.withdraws:
        raise InputError(
            f"The inflow at the {name} is negative at times, which is a withdrawal, and nothing "
            "waits to be withdrawn. Drop queue, or withdraw at a gate of its own."
        )
    return node


def lay_out(
    profile: Polyline,
    final_time: float,
    periodic: bool,
    left: EndNode | None,
    right: EndNode | None,
    gates: Sequence[InnerNode],
    laws: Mapping[float, WrittenLaw],
) -> Layout:
    """`laws` has each law under the place where it begins: −∞ for the problem's own."""
    start, end = profile.x[[0, -1]].tolist()
    sections = {start: _law_at(laws, start)} | {x: laws[x] for x in sorted(laws) if x > start}
    check_state_names(sections.values())
    laid_out = partial(_laid_out, profile, final_time, periodic, left, right, gates, list(sections))
    if not any(law.coordinates for law in sections.values()):
        return laid_out(Cut([0.0], {x: [Rated(law)] for x, law in sections.items()}))
    changes = ChangingLaws(sections, end, final_time)

    @lru_cache(_KEPT)
    def at_resolution(resolution: int) -> Layout:
        recut = None if changes.is_stepped else at_resolution
        return replace(laid_out(changes.cut(resolution)), changes=changes, recut=recut)

    return at_resolution(_FIRST_RESOLUTION)


def _laid_out(
    profile: Polyline,
    final_time: float,
    periodic: bool,
    left: EndNode | None,
    right: EndNode | None,
    gates: Sequence[InnerNode],
    sections: Sequence[float],
    cut: Cut,
) -> Layout:
    start, end = profile.x[[0, -1]].tolist()
    by_place = {
        x: InnerNode(f"section at {x:g}" if x in sections else f"change of the law near {x:g}", x)
        for x in cut.laws
        if x > start
    }
    by_place |= {gate.at: gate for gate in gates}
    nodes = tuple(by_place[x] for x in sorted(by_place))
    spans = list(pairwise([start, *sorted(by_place), end]))
    schedules = [_law_at(cut.laws, low) for low, _ in spans]
    families = [_family([schedule[i] for i in cut.telling]) for schedule in schedules]
    joining = sum(max(float(node.inflow.u.max()), 0.0) for node in nodes if node.inflow)
    asked = _asked(profile, left, right, spans, families)
    found, reached = laws_in_time(families, asked, joining if nodes else None)

    known = {(written, law.low, law.high): law for written, law in found.of.items()}

    @cache
    def law_of(rated: Rated, states: Span) -> Law:
        if (key := (rated.written, *states)) not in known:
            known[key] = on_found_states(rated.written, states)
        return known[key].at_rate(rated.rate)

    by_stretch = [
        [law_of(law, span) for law in laws] for laws, span in zip(schedules, reached, strict=True)
    ]
    epochs = tuple(map(Epoch, cut.starts, zip(*by_stretch, strict=True)))
    stretches = tuple(
        Stretch(*span, _greatest(laws)) for span, laws in zip(spans, by_stretch, strict=True)
    )
    return Layout(
        profile,
        final_time,
        periodic,
        stretches,
        nodes,
        left,
        right,
        found.brought,
        found.direction,
        _ranges(found, [low for low, _ in spans], families, sections),
        epochs if len(epochs) > 1 else (),
        cut.volume and cut.volume.with_vertices(np.array([node.at for node in nodes])),
    )


def _family(telling: Sequence[Rated]) -> list[WrittenLaw]:
    """The laws from which a stretch's states are found. One that stands still tells nothing."""
    moving = [law for law in telling if law.rate] or telling
    return [law.as_one() for law in dict.fromkeys(moving)]


def _greatest(laws: Sequence[Law]) -> Law:
    return max(laws, key=lambda law: abs(law.peak_flux)) if laws[1:] else laws[0]


def _asked(
    profile: Polyline,
    left: EndNode | None,
    right: EndNode | None,
    spans: Sequence[Span],
    families: Sequence[Sequence[WrittenLaw]],
) -> dict[WrittenLaw, Asked]:
    given = [list(_extremes(profile.within(a, b))) if a < b else [] for a, b in spans]
    for node, side in ((left, 0), (right, -1)):
        if node is None:
            given[side].append(float(profile.u[side]))
        elif node.state is not None:
            given[side] += _extremes(node.state)
    # The far tail of a pulse is no scale by which to look for a law's states.
    least = _TAIL * max(abs(u) for own in given for u in own)
    for own in given:
        if own and 0 < max(map(abs, own)) < least:
            own.append(math.copysign(least, max(own, key=abs)))
    states = defaultdict[WrittenLaw, list[float]](list)
    for family, own in zip(families, given, strict=True):
        for law in family:
            states[law] += own
    return {
        law: Asked(
            _given(law, states[law]),
            _flows(left) if law in families[0] else NO_FLOW,
            _flows(right) if law in families[-1] else NO_FLOW,
        )
        for law in states
    }


def _ranges(
    found: Laws,
    starts: Sequence[float],
    families: Sequence[Sequence[WrittenLaw]],
    sections: Sequence[float],
) -> Ranges:
    """The user is told one range for each section: all the states that its law has anywhere."""
    by_section = defaultdict[float, list[WrittenLaw]](list)
    for start, family in zip(starts, families, strict=True):
        by_section[_start_at(sections, start)] += family
    along_x = list[StateRange]()
    for start, laws in by_section.items():
        low = min(found.ranges[law].low for law in laws)
        high = max(found.ranges[law].high for law in laws)
        here = StateRange(start, low, high, bool(laws[0].range))
        if not along_x or replace(along_x[-1], start=start) != here:
            along_x.append(here)
    sure_up_to = tuple(max(found.ranges[law].sure_up_to for law in laws) for laws in families)
    return Ranges(tuple(along_x), found.warnings, found.advice, sure_up_to)


def tables_for_functions(
    laws: Mapping[float, WrittenLaw], layout: Layout
) -> dict[LawSource | None, Table]:
    """Each flux or storage that is a Python function, as a table on the states that it reaches."""
    tables: dict[LawSource | None, Table] = {}
    for name in ("flux", "storage"):
        for function in filter(callable, {getattr(law, name) for law in laws.values()}):
            uses = [
                stretch.law
                for stretch in layout.stretches
                if getattr(_law_at(laws, stretch.start), name) is function
            ] or [layout.law]
            low, high = min(law.low for law in uses), max(law.high for law in uses)
            tables[function] = tabulated_law(function, low, high, name)
    return tables


def _law_at(laws: Mapping[float, _Law], x: float) -> _Law:
    return laws[_start_at(laws, x)]


def _start_at(starts: Iterable[float], x: float) -> float:
    return max(start for start in starts if start <= x)


def _flows(end: EndNode | None) -> tuple[float, float]:
    return NO_FLOW if end is None or end.flow is None else _extremes(end.flow)


def _extremes(curve: Polyline) -> tuple[float, float]:
    return float(curve.u.min()), float(curve.u.max())


def _given(law: WrittenLaw, states: list[float]) -> tuple[float, float]:
    low, high = min(states), max(states)
    least, most = law.range or (low, high)
    slack = 1e-12 * (most - least)
    if low < least - slack or high > most + slack:
        raise InputError(
            f"The profile and the ends give states from {low:g} to {high:g}, outside range = "
            f"[{least:g}, {most:g}]. Widen the range, or give the section its own."
        )
    return low, high
