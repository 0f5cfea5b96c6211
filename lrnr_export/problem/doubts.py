"""Problems that are valid, and probably not what was meant. Each doubt names its fix."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from lrnr_export.errors import shorten
from lrnr_export.formulas.formula import Formula
from lrnr_export.formulas.mistakes import LAWS
from lrnr_export.formulas.parser import Names
from lrnr_export.problem.flux import Flux
from lrnr_export.problem.law import Law
from lrnr_export.problem.names import Definitions
from lrnr_export.problem.parts import Section
from lrnr_export.problem.polyline import Polyline
from lrnr_export.tables.table import Table

if TYPE_CHECKING:
    from lrnr_export.problem.course import Course
    from lrnr_export.problem.problem import Problem

_NOTICEABLE = 0.01
"""Of the range of u, or of the flux: a smaller change is within a default build's error."""
_JUST_OUTSIDE = 0.1
"""Of the domain: a jump further out is not taken for one that was meant to be at the end."""
_ABRUPT = 10
"""Times its neighbours' rise, between two samples, is a jump and not a slope."""
_LITTLE_OF_THE_DOMAIN, _LITTLE_OF_THE_TABLE = 0.2, 0.01
"""Less than this looks like other units. To look at a part of a long table is more usual."""
_PAST_A_TABLE = 1e-6
"""Of its span: more than float32 or 1 − S would round by."""
_SAMPLES, _MOST_LOOKUPS = 1025, 10


class _End(NamedTuple):
    name: str
    x: float
    outward: int
    outer: float
    """The state beyond it."""
    inner: float
    law: Law


def of_problem(
    problem: "Problem", profile: Polyline, course: "Course", names: Names
) -> Iterator[str]:
    laws = {"left": course.stretches[0].law, "right": course.stretches[-1].law}
    open_ends = {
        name: law for name, law in laws.items() if not (problem.periodic or getattr(problem, name))
    }
    if isinstance(problem.initial, str):
        formula = Formula(problem.initial, "x", names, "initial profile")
        yield from doubts_of_formula(formula, problem.domain)
        yield from _formula_not_as_written(formula, profile, problem.final_time, open_ends)
    elif isinstance(problem.initial, Table):
        yield from table_in_other_units(problem.initial, problem.domain, "x")
    if not any(gate.at in problem.domain for gate in problem.gates):
        yield from _jump_that_does_not_hold(profile, open_ends)
    yield from _jam_beyond_a_gate(problem, profile, course.direction, open_ends)
    yield from course.range_doubts
    for name in LAWS:
        parts = [getattr(stretch.law, name) for stretch in course.stretches]
        yield from islice((d for part in parts for d in _of_law(part, course.given, name)), 1)


def of_names(
    problem: "Problem",
    course: "Course",
    in_histories: set[str],
    definitions: Definitions,
    sections: Sequence[Section],
) -> Iterator[str]:
    """Parameters and tables that nothing uses. `sections` are as they were stated."""
    used = set(in_histories)
    if isinstance(problem.initial, str):
        used |= Formula(problem.initial, "x", definitions.names, "initial profile").names
    in_laws = {
        start: definitions.behind(law.flux.names | law.storage.names)
        for start, _, law in course.stretches
    }
    used = definitions.behind(used).union(*in_laws.values())
    yield from _unused(problem.parameters, used)
    for name in sorted(problem.tables.keys() - used)[:1]:
        yield f"Nothing uses the table {shorten(name)}. Call it in a formula, or remove it."
    for section in sections:
        place = f" of the section at {section.start:g}"
        yield from _unused(section.parameters or (), in_laws[section.start], place)


def _unused(parameters: Iterable[str], used: Iterable[str], place: str = "") -> Iterator[str]:
    unused = sorted(set(parameters) - set(used))
    if unused:
        yield (
            f"Nothing uses the parameter {shorten(', '.join(unused), 200)}{place}. The equation "
            "has no viscosity and no source. Check its spelling, use it in a formula, or remove it."
        )


def doubts_of_formula(formula: Formula, span: tuple[float, float]) -> Iterator[str]:
    """Of a profile or a history."""
    if formula.doubt:
        yield formula.doubt
    for name, covers, read in formula.lookups(np.linspace(*span, _SAMPLES))[:_MOST_LOOKUPS]:
        if read[0] < read[1]:
            yield from _other_units(f"The table {shorten(name)} covers", covers, read)


def _of_law(part: Flux, given: tuple[float, float], what: str) -> Iterator[str]:
    """`given` are the states of the profile and the ends. A search may go past any table."""
    if part.formula is None:
        return
    if part.formula.doubt:
        yield part.formula.doubt
    if part.names and not part.formula.varies:
        yield (
            f"The {what} does not depend on the state. If one of "
            f"{shorten(', '.join(sorted(part.names)), 200)} is the state, give it no value, or "
            "call it u."
        )
    states = np.clip(np.linspace(*given, _SAMPLES), part.low, part.high)
    for name, (first, last), (low, high) in part.formula.lookups(states):
        if max(first - low, high - last) > _PAST_A_TABLE * (last - first):
            yield (
                f"The table {shorten(name)} covers {first:g} to {last:g}, but the {what} reads it "
                f"from {low:g} to {high:g}, so its end values are used there. Check the states, "
                "or add rows."
            )
            return


def table_in_other_units(table: Table, span: tuple[float, float], variable: str) -> Iterator[str]:
    return _other_units(f"The table covers {variable} =", table.points[[0, -1]].tolist(), span)


def _other_units(opening: str, ends: Sequence[float], span: tuple[float, float]) -> Iterator[str]:
    first, last = ends
    shared = max(min(last, span[1]) - max(first, span[0]), 0)
    covers = f"{opening} {first:g} to {last:g}"
    wanted = f"[{span[0]:g}, {span[1]:g}]"
    if first == last:  # One jump.
        return
    if shared < _LITTLE_OF_THE_DOMAIN * (span[1] - span[0]):
        yield (
            f"{covers}, only {100 * shared / (span[1] - span[0]):.2g}% of {wanted}, and its end "
            "values fill the rest. Check that both are in the same units, or add a row at each end."
        )
    elif shared < _LITTLE_OF_THE_TABLE * (last - first):
        yield (
            f"{covers}, and only {100 * shared / (last - first):.2g}% of that lies in {wanted}. "
            "Check that both are in the same units, or cut the table down."
        )


def _formula_not_as_written(
    formula: Formula, profile: Polyline, final_time: float, open_ends: Mapping[str, Law]
) -> Iterator[str]:
    """What the formula says and the problem does not: beyond an open end, or at single points."""
    found = [
        doubt
        for end in _ends(profile, open_ends)
        if (
            doubt := _jump_outside(formula, profile, end) or _cut(formula, profile, final_time, end)
        )
    ]
    if found:
        yield found[0]
    elif formula.varies and not profile.variation:
        yield (
            f"The initial profile is {profile.u[0]:g} everywhere, though its formula depends on x. "
            "A single point holds no mass: give a feature some width, inside the domain. For a "
            "red light, give a [[gate]]; for a constant, write the number."
        )


def _jump_that_does_not_hold(profile: Polyline, open_ends: Mapping[str, Law]) -> Iterator[str]:
    """A jump at an end whose waves partly leave, so that another flux passes than its own."""
    for end in _ends(profile, open_ends):
        fluxes = end.law.flux.value(np.linspace(end.outer, end.inner, _SAMPLES))
        rises = (end.outer - end.inner) * end.outward > 0
        passing = fluxes.min() if rises else fluxes.max()  # Godunov's flux.
        if abs(passing - fluxes[0]) > _NOTICEABLE * np.ptp(fluxes):
            yield (
                f"The jump at the {end.name} end does not hold u = {end.outer:g} there, since its "
                f"waves run outwards: the flux through that end is {passing:.4g}, not "
                f"{fluxes[0]:.4g}. To set a rate, give flow = {fluxes[0]:.6g} under [{end.name}]."
            )


def _jam_beyond_a_gate(
    problem: "Problem", profile: Polyline, direction: int, open_ends: Mapping[str, Law]
) -> Iterator[str]:
    """A queue at a signal on the downstream end was hardly meant to go on past that signal."""
    for end in _ends(profile, open_ends):
        if end.outward != direction or not any(gate.at == end.x for gate in problem.gates):
            continue
        flows = direction * end.law.flux.value(np.linspace(end.law.low, end.outer, _SAMPLES))
        if flows[-1] < _NOTICEABLE * flows.max():
            yield (
                f"The {end.name} end is open, so the jam at its gate goes on beyond it, and "
                f"nothing leaves. For a free road there, give [initial] as steps with "
                f"a break at {end.x:g}; or move the gate inside, and give that end a state."
            )


def _ends(profile: Polyline, laws: Mapping[str, Law]) -> list[_End]:
    x, u = profile.x.tolist(), profile.u.tolist()
    ends = {
        "left": (x[0], -1, u[0], u[1] if x[1] == x[0] else u[0]),
        "right": (x[-1], 1, u[-1], u[-2] if x[-2] == x[-1] else u[-1]),
    }
    return [_End(name, *ends[name], law) for name, law in laws.items()]


def _jump_outside(formula: Formula, profile: Polyline, end: _End) -> str | None:
    if not formula.piecewise:
        return None
    x = end.x + end.outward * np.linspace(0, _JUST_OUTSIDE * np.ptp(profile.x), _SAMPLES)
    u = formula(x)
    with np.errstate(invalid="ignore"):
        rise = np.nan_to_num(np.abs(np.diff(u)), posinf=0.0)
    beside = np.maximum(np.append(0, rise[:-1]), np.append(rise[1:], 0))
    jumps = np.flatnonzero((rise > _NOTICEABLE * np.ptp(profile.u)) & (rise > _ABRUPT * beside))
    if not jumps.size:
        return None
    return (
        f"The initial formula jumps to {u[jumps[0] + 1]:.4g} just beyond the {end.name} end, near "
        f"x = {x[jumps[0]]:.6g}, but it is read only inside the domain: that end is open, with "
        f"u = {end.outer:.4g} beyond it. Give a state under [{end.name}], or flow = 0 for a wall."
    )


def _cut(formula: Formula, profile: Polyline, final_time: float, end: _End) -> str | None:
    state = np.array([end.outer])
    inward = -end.outward * float(
        end.law.flux.slope(state)[0] / (end.law.storage.slope(state)[0] or 1e-300)
    )
    reach = min(inward * final_time, float(np.ptp(profile.x)))
    if reach <= _NOTICEABLE * np.ptp(profile.x):
        return None
    beyond = formula(end.x + end.outward * np.linspace(0, reach, _SAMPLES))
    change = np.abs(beyond[np.isfinite(beyond)] - end.outer).max(initial=0.0)
    if change <= _NOTICEABLE * (np.ptp(profile.u) or abs(end.outer)):
        return None
    return (
        f"Waves enter at the {end.name} end, where the initial formula is not flat. It is read "
        f"only inside the domain, so what flows in is the constant {end.outer:.4g}. Widen the "
        f'domain, give a state in t under [{end.name}], or set boundary = "periodic" for a ring.'
    )
