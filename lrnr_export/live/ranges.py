"""The states for which a live model holds, and whether its laws are concave or convex on them."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from lrnr_export.errors import InputError
from lrnr_export.laws.junction import Rule, rules
from lrnr_export.laws.law import Law
from lrnr_export.laws.layout import Layout, Stretch
from lrnr_export.laws.states import is_signed, range_of
from lrnr_export.live.diagram import Diagram, diagram_of, is_straight
from lrnr_export.problem.problem import Problem, layout_of

_ROOM = 0.5
"""Of the problem's own states' span, on each side of them."""
_LEAST_SPAN = 0.25
"""Of their size: the span that is taken where they hardly vary."""


def live_laws(problem: Problem) -> tuple[Layout, list[Diagram], int]:
    """The layout with each law on its range; the diagram of each stretch; and 1 if all are concave,
    or −1 if all are convex.
    """
    layout = layout_of(problem)
    _require_fixed_laws(layout)
    widest = {law: _widest(law, problem, layout) for law in {s.law for s in layout.stretches}}
    bends = {law.convexity for law, _ in widest.values() if not is_straight(law)}
    if len(bends) > 1:
        raise InputError(
            "--live needs laws that are all concave or all convex, and these sections have both "
            "kinds. Drop --live: the five layers serve any laws, for this problem's own data."
        )
    sign = -bends.pop() if bends else layout.direction
    diagrams = {own: diagram_of(law, sign, is_whole) for own, (law, is_whole) in widest.items()}
    laws = [stretch.law for stretch in layout.stretches]
    return (
        _with_laws(layout, [widest[law][0] for law in laws]),
        [diagrams[law] for law in laws],
        sign,
    )


def _require_fixed_laws(layout: Layout) -> None:
    """A live model's paths are straight within a link, and its nodes pass demand or supply."""
    by_node = rules([stretch.law for stretch in layout.stretches], layout.direction)
    nodes = list(zip(layout.inner_nodes, by_node, strict=True))
    if layout.schedule:
        cause = "a flux that changes in time", "Give a limit at one place as a gate's capacity"
    elif layout.recut or layout.volume:
        cause = (
            "a law that changes smoothly along x, or a storage with a factor in x",
            "Give sections",
        )
    elif name := next((node.name for node, _ in nodes if node.withdraws), None):
        cause = f"the withdrawal at the {name}", "Give it as a share_leaving"
    elif name := next((node.name for node, rule in nodes if rule is Rule.VISCOUS), None):
        cause = (
            f"the fluxes at the {name}, which run opposite ways or have both extrema",
            "Model each side alone",
        )
    else:
        return
    raise InputError(
        f"--live does not serve {cause[0]}. {cause[1]}; or drop --live, since the five layers "
        "serve it, for this problem's own data."
    )


def on_ranges(layout: Layout, ranges: Sequence[Sequence[float]]) -> Layout:
    """With the law of each stretch on the range that was once found for it."""
    keys = [(s.law, low, high) for s, (low, high) in zip(layout.stretches, ranges, strict=True)]
    laws = {(law, low, high): law.written.on(low, high) for law, low, high in set(keys)}
    return _with_laws(layout, [laws[key] for key in keys])


def _widest(law: Law, problem: Problem, layout: Layout) -> tuple[Law, bool]:
    """On the first of its candidate ranges where it is concave or convex; and if that is whole."""
    tried = law
    for low, high, is_whole in _candidates(law, problem, layout):
        with suppress(InputError):  # A formula need not hold far from the problem's own states.
            tried = law.written.on(low, high)
            tried.require_rising_storage()
            if tried.convexity and low < high:
                return tried, is_whole
    if tried.low == tried.high:
        raise InputError("--live needs a range of states. Give range = [low, high].")
    raise InputError(
        f"--live needs a flux that is concave or convex in the storage, and from u = {tried.low:g} "
        f"to {tried.high:g} this one is neither. Keep to states where it is, with range = [low, "
        "high]. Or drop --live: the five layers serve any flux, for this problem's own data."
    )


def _candidates(law: Law, problem: Problem, layout: Layout) -> Iterator[tuple[float, float, bool]]:
    """`range`; or else the law's own, the problem's states with room, and those alone."""
    if given := law.written.range or problem.range:
        with suppress(InputError):  # A range that ends before the flux does sets no capacity.
            on_it = law.written.on(*given)
            yield *given, -on_it.convexity in on_it.humps
        return
    fluxes = law.flux.value(np.linspace(law.low, law.high, 257))
    flow = float(max(fluxes, key=abs)) or layout.direction * 1e-300
    own = range_of(law.written, (law.low, law.high), flow, is_signed([layout.range]))
    if math.isfinite(own.low) and math.isfinite(own.high):
        yield own.low, own.high, True
    span = max(law.high - law.low, _LEAST_SPAN * max(abs(law.low), abs(law.high))) or 1.0
    low = own.low if math.isfinite(own.low) else law.low - _ROOM * span
    yield low, min(own.high, law.high + _ROOM * span), False
    yield law.low, law.high, False


def _with_laws(layout: Layout, laws: list[Law]) -> Layout:
    stretches = zip(layout.stretches, laws, strict=True)
    return replace(
        layout, stretches=tuple(Stretch(start, end, law) for (start, end, _), law in stretches)
    )
