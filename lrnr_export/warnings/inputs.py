"""All the warnings of a problem as it is stated, and those of its laws and its names."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import chain, islice

import numpy as np

from lrnr_export.curves.given import Steps
from lrnr_export.errors import shorten
from lrnr_export.formulas.formula import Formula
from lrnr_export.formulas.mistakes import LAWS
from lrnr_export.formulas.operations import Operation
from lrnr_export.formulas.parser import Names
from lrnr_export.laws.flux import Flux
from lrnr_export.laws.layout import Layout
from lrnr_export.tables.table import Table
from lrnr_export.warnings import open_ends
from lrnr_export.warnings.curves import SAMPLES, curve_warnings

_PAST_A_TABLE = 1e-6
"""Of its span: more than float32 or 1 − S would round by."""


def input_warnings(layout: Layout, initial: Formula | Steps | Table) -> Iterator[str]:
    """A history's are given as it is read."""
    yield from curve_warnings(initial, layout.domain, "x")
    if isinstance(initial, Formula):
        yield from open_ends.formula_not_as_written(initial, layout)
    yield from open_ends.jump_that_does_not_hold(layout)
    yield from open_ends.jam_beyond_a_gate(layout)
    yield from layout.ranges.warnings
    formulas = layout.changes.formulas if layout.changes else {}
    found = (curve_warnings(c.formula, span, c.coordinate) for c, span in formulas.items())
    yield from islice(chain.from_iterable(found), 1)
    for name in LAWS:
        parts = [getattr(stretch.law, name) for stretch in layout.stretches]
        yield from islice((w for part in parts for w in _of_law(part, layout.given, name)), 1)


def unused_names(
    layout: Layout,
    names: Names,
    in_curves: set[str],
    of_sections: Mapping[float, Iterable[str]],
    made_of: Callable[[Iterable[str]], set[str]],
) -> Iterator[str]:
    """Parameters and tables that nothing uses. `made_of` adds all that some names are made of."""
    in_laws = {x: made_of(law.flux.names | law.storage.names) for x, _, law in layout.stretches}
    used = made_of(in_curves).union(*in_laws.values())
    tables = {name for name, value in names.items() if isinstance(value, Operation)}
    yield from _unused(names.keys() - tables, used)
    for name in sorted(tables - used)[:1]:
        yield f"Nothing uses the table {shorten(name)}. Call it in a formula, or remove it."
    for start, parameters in of_sections.items():
        yield from _unused(parameters, in_laws[start], f" of the section at {start:g}")


def _unused(parameters: Iterable[str], used: Iterable[str], place: str = "") -> Iterator[str]:
    unused = sorted(set(parameters) - set(used))
    if unused:
        yield (
            f"Nothing uses the parameter {shorten(', '.join(unused), 200)}{place}. The equation "
            "has no viscosity and no source. Check its spelling, use it in a formula, or remove it."
        )


def _of_law(part: Flux, given: tuple[float, float], what: str) -> Iterator[str]:
    """`given` are the states of the profile and the ends. A search may go past any table."""
    if part.formula is None:
        return
    if part.formula.warning:
        yield part.formula.warning
    if part.names and not part.formula.varies:
        yield (
            f"The {what} does not depend on the state. If one of "
            f"{shorten(', '.join(sorted(part.names)), 200)} is the state, give it no value, or "
            "call it u."
        )
    states = np.clip(np.linspace(*given, SAMPLES), part.low, part.high)
    for name, (first, last), (low, high) in part.formula.lookups(states):
        if max(first - low, high - last) > _PAST_A_TABLE * (last - first):
            yield (
                f"The table {shorten(name)} covers {first:g} to {last:g}, but the {what} reads it "
                f"from {low:g} to {high:g}, so its end values are used there. Check the states, "
                "or add rows."
            )
            return
