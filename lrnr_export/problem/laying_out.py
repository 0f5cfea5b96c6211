"""From the parts that the user states to a `Layout`: nodes with polylines, and laws with ranges."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from lrnr_export.curves.polyline import Polyline
from lrnr_export.errors import InputError
from lrnr_export.laws.flux import LawSource
from lrnr_export.laws.law import WrittenLaw, check_state_names
from lrnr_export.laws.layout import EndNode, InnerNode, Layout, Ranges, StateRange, Stretch
from lrnr_export.laws.reach import NO_FLOW, Asked, laws_for
from lrnr_export.laws.sampled_law import tabulated_law
from lrnr_export.problem.history import Histories
from lrnr_export.problem.parts import End, Gate
from lrnr_export.tables.table import Table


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
    return InnerNode(name, gate.at, capacity, green, inflow, share, gate.queue)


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
    by_place = {x: InnerNode(f"section at {x:g}", x) for x in laws if x > start}
    by_place |= {gate.at: gate for gate in gates}
    nodes = tuple(by_place[x] for x in sorted(by_place))
    spans = list(pairwise([start, *sorted(by_place), end]))
    written = [_law_at(laws, low) for low, _ in spans]
    check_state_names(written)

    states: dict[WrittenLaw, list[float]] = {law: [] for law in written}
    for law, (low, high) in zip(written, spans, strict=True):
        if low < high:
            states[law] += _extremes(profile.within(low, high))
    for node, side in ((left, 0), (right, -1)):
        if node is None:
            states[written[side]].append(float(profile.u[side]))
        elif node.state is not None:
            states[written[side]] += _extremes(node.state)
    asked = {
        law: Asked(
            _given(law, states[law]),
            _flows(left) if law == written[0] else NO_FLOW,
            _flows(right) if law == written[-1] else NO_FLOW,
        )
        for law in states
    }
    joining = sum(float(node.inflow.u.max()) for node in nodes if node.inflow)
    found = laws_for(asked, joining if nodes else None)

    stretches, along_x = [], list[StateRange]()
    for (low, high), law in zip(spans, written, strict=True):
        stretches.append(Stretch(low, high, found.of[law]))
        here = StateRange(low, found.ranges[law].low, found.ranges[law].high, bool(law.range))
        if not along_x or replace(along_x[-1], start=low) != here:
            along_x.append(here)
    sure_up_to = tuple(found.ranges[law].sure_up_to for law in written)
    return Layout(
        profile,
        final_time,
        periodic,
        tuple(stretches),
        nodes,
        left,
        right,
        found.brought,
        found.direction,
        Ranges(tuple(along_x), found.warnings, found.advice, sure_up_to),
    )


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


def _law_at(laws: Mapping[float, WrittenLaw], x: float) -> WrittenLaw:
    return laws[max(start for start in laws if start <= x)]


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
