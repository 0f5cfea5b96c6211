"""Problems that are valid, and probably not what was meant. Each doubt names its fix."""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from lrnr_export.errors import shorten
from lrnr_export.formulas.formula import Formula
from lrnr_export.problem.law import Law
from lrnr_export.problem.polyline import Polyline
from lrnr_export.tables.table import Table

_NOTICEABLE = 0.01
"""Of the range of u, or of the flux: a smaller change is within a default build's error."""
_JUST_OUTSIDE = 0.1
"""Of the domain: a jump further out is not taken for one that was meant to be at the end."""
_ABRUPT = 10
"""Times its neighbours' rise, between two samples, is a jump and not a slope."""
_LITTLE_OF_THE_DOMAIN, _LITTLE_OF_THE_TABLE = 0.2, 0.01
"""Less than this looks like other units. To look at a part of a long table is more usual."""
_SAMPLES = 1025


class _End(NamedTuple):
    name: str
    x: float
    outward: int
    outer: float
    """The state beyond it."""
    inner: float
    law: Law


def unused_parameters(
    parameters: Iterable[str], used: Iterable[str], place: str = ""
) -> Iterator[str]:
    unused = sorted(set(parameters) - set(used))
    if unused:
        yield (
            f"Nothing uses the parameter {shorten(', '.join(unused), 200)}{place}. The equation "
            "has no viscosity and no source. Check its spelling, use it in a formula, or remove it."
        )


def table_in_other_units(table: Table, span: tuple[float, float], variable: str) -> Iterator[str]:
    first, last = table.points[[0, -1]].tolist()
    shared = min(last, span[1]) - max(first, span[0])
    covers = f"The table covers {variable} = {first:g} to {last:g}"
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


def formula_not_as_written(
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


def jump_that_does_not_hold(profile: Polyline, open_ends: Mapping[str, Law]) -> Iterator[str]:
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
