"""A profile that probably means something else at an open end, where it goes on as a constant."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lrnr_export.curves.polyline import Polyline
from lrnr_export.formulas.formula import Formula
from lrnr_export.laws.law import Law
from lrnr_export.laws.layout import Layout
from lrnr_export.warnings.curves import SAMPLES

_NOTICEABLE = 0.01
"""Of the range of u, or of the flux: a smaller change is within a default build's error."""
_JUST_OUTSIDE = 0.1
"""Of the domain: a jump further out is not taken for one that was meant to be at the end."""
_ABRUPT = 10
"""Times its neighbours' rise, between two samples, is a jump and not a slope."""


class _End(NamedTuple):
    name: str
    x: float
    outward: int
    outer: float
    """The state beyond it."""
    inner: float
    law: Law


def formula_not_as_written(formula: Formula, layout: Layout) -> Iterator[str]:
    """What the formula says and the problem does not: beyond an open end, or at single points."""
    profile = layout.profile
    for end in _open_ends(layout):
        if found := _jump_outside(formula, profile, end) or _cut(formula, layout, end):
            yield found
            return
    if formula.varies and not profile.variation:
        yield (
            f"The initial profile is {profile.u[0]:g} everywhere, though its formula depends on x. "
            "A single point holds no mass: give a feature some width, inside the domain. For a "
            "red light, give a [[gate]]; for a constant, write the number."
        )


def jump_that_does_not_hold(layout: Layout) -> Iterator[str]:
    """A jump at an end whose waves partly leave, so that another flux passes than its own."""
    if any(node.at in layout.domain for node in layout.inner_nodes):
        return
    for end in _open_ends(layout):
        fluxes = end.law.flux.value(np.linspace(end.outer, end.inner, SAMPLES))
        rises = (end.outer - end.inner) * end.outward > 0
        passing = fluxes.min() if rises else fluxes.max()  # Godunov's flux.
        if abs(passing - fluxes[0]) > _NOTICEABLE * np.ptp(fluxes):
            yield (
                f"The jump at the {end.name} end does not hold u = {end.outer:g} there, since its "
                f"waves run outwards: the flux through that end is {passing:.4g}, not "
                f"{fluxes[0]:.4g}. To set a rate, give flow = {fluxes[0]:.6g} under [{end.name}]."
            )


def jam_beyond_a_gate(layout: Layout) -> Iterator[str]:
    """A queue at a signal on the downstream end was hardly meant to go on past that signal."""
    direction = layout.direction
    for end in _open_ends(layout):
        if end.outward != direction or end.x not in layout.nodes:
            continue
        flows = direction * end.law.flux.value(np.linspace(end.law.low, end.outer, SAMPLES))
        if flows[-1] < _NOTICEABLE * flows.max():
            yield (
                f"The {end.name} end is open, so the jam at its gate goes on beyond it, and "
                f"nothing leaves. For a free road there, give [initial] as steps with "
                f"a break at {end.x:g}; or move the gate inside, and give that end a state."
            )


def _open_ends(layout: Layout) -> Iterator[_End]:
    x, u = layout.profile.x.tolist(), layout.profile.u.tolist()
    if not (layout.periodic or layout.left):
        yield _End("left", x[0], -1, u[0], u[1] if x[1] == x[0] else u[0], layout.law)
    if not (layout.periodic or layout.right):
        inner = u[-2] if x[-2] == x[-1] else u[-1]
        yield _End("right", x[-1], 1, u[-1], inner, layout.stretches[-1].law)


def _jump_outside(formula: Formula, profile: Polyline, end: _End) -> str | None:
    if not formula.piecewise:
        return None
    x = end.x + end.outward * np.linspace(0, _JUST_OUTSIDE * np.ptp(profile.x), SAMPLES)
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


def _cut(formula: Formula, layout: Layout, end: _End) -> str | None:
    inward = -end.outward * float(end.law.characteristic_speeds(np.array([end.outer]))[0])
    reach = min(inward * layout.final_time, layout.length)
    if reach <= _NOTICEABLE * layout.length:
        return None
    beyond = formula(end.x + end.outward * np.linspace(0, reach, SAMPLES))
    change = np.abs(beyond[np.isfinite(beyond)] - end.outer).max(initial=0.0)
    if change <= _NOTICEABLE * (np.ptp(layout.profile.u) or abs(end.outer)):
        return None
    return (
        f"Waves enter at the {end.name} end, where the initial formula is not flat. It is read "
        f"only inside the domain, so what flows in is the constant {end.outer:.4g}. Widen the "
        f'domain, give a state in t under [{end.name}], or set boundary = "periodic" for a ring.'
    )
