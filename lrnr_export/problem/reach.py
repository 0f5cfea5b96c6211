"""The states that a section can reach, where the user has given no `range`.

Left alone, a solution stays between the states that it starts from. But an end or a gate that
asks for a flux makes the state that carries it: the jam behind a red light, the depth of a flood.
That state is found by walking along the flux, away from the given states.
"""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from lrnr_export.arrays import Floats
from lrnr_export.errors import InputError
from lrnr_export.problem.law import Law, Statement
from lrnr_export.tables.table import Table

_DISTANCES = np.append(0, np.geomspace(1e-12, 1e12, 4000))
"""Of the walk, over the size of the given states: each is 1.4% further than the last."""
_ZOOMS, _ZOOM_POINTS = 12, 65
"""Each zoom narrows the end of the walk about thirty times, so these reach rounding."""
_NEARLY = 0.999
"""A flux that only tends to a limit is followed for this much of the way."""
_LINGERING = 20
"""Points of the walk, or a third of its length."""
_ROUNDING = 1e-13


class Search(NamedTuple):
    direction: int
    """1 to walk to greater states, −1 to smaller ones."""
    sign: int
    """1 to look for a greater flux, −1 for a smaller one."""
    flux: float
    over_a_hump: bool = True
    """Whether to go on where the flux at first goes the other way."""


def reach(
    law: Statement, given: tuple[float, float], searches: Iterable[Search]
) -> tuple[float, float]:
    size = max(abs(given[0]), abs(given[1])) or 1.0
    found = [_walk(law, given[search.direction > 0], size, search) for search in set(searches)]
    return min([given[0], *found]), max([given[1], *found])


def law_on(
    statement: Statement, found: tuple[float, float], given: tuple[float, float], searched: bool
) -> Law:
    """On the user's range; or on all of a table, whose noise would stop a search; or as found."""
    law = statement.on(*(statement.range or given))  # A fault here is not the search's.
    if statement.storage != "u":
        law.require_rising_storage()
    if searched and isinstance(statement.flux, Table) and isinstance(statement.storage, str):
        first, last = statement.flux.points[[0, -1]].tolist()
        found = min(first, given[0]), max(last, given[1])
    if statement.range or found == given:
        return law
    try:
        law = statement.on(*found)
        law.require_rising_storage()
    except InputError as error:
        raise InputError(
            f"{error}\nThe states from {found[0]:g} to {found[1]:g} were found by a search for "
            "those that carry the flows. If they go too far, give range = [low, high]."
        ) from None
    return law


def joined_laws(
    ranges: Mapping[Statement, tuple[float, float]],
    given: Mapping[Statement, tuple[float, float]],
    joining: float,
) -> tuple[dict[Statement, Law], int, bool]:
    """The laws on ranges where each can carry any flow that another sends it, down to none.

    `joining` is the most that gates add. Also gives the direction of the flow, and whether
    the laws have a minimum.
    """
    fluxes = np.concatenate([_fluxes(s, ranges[s]) for s in ranges])
    if not fluxes.any():  # All is empty or jammed, so look at the states next to those.
        beside = {s: high * (1 - 1e-6) or 1e-9 for s, (_, high) in ranges.items()}
        fluxes = np.concatenate([_fluxes(s, (u, u)) for s, u in beside.items()])
    direction = -1 if -fluxes.min(initial=0) > fluxes.max(initial=0) else 1
    least = direction * float(np.min(direction * fluxes, initial=0))

    def widened(most: float, both_ways: bool) -> dict[Statement, tuple[float, float]]:
        found = {}
        for statement, (low, high) in ranges.items():
            greater = [Search(way, direction, direction * most, both_ways) for way in (1, -1)]
            lowest, highest = reach(statement, (low, high), greater)
            if lowest < 0 <= low and not both_ways:  # A river's u² means nothing below 0.
                lowest = low
            smaller = [Search(way, -direction, least) for way in (1, -1)]
            found[statement] = reach(statement, (lowest, highest), smaller)
        return found

    # A queue discharges at its section's capacity, which may be more than any flow that is given.
    found = widened(float(np.max(direction * fluxes, initial=0)) + joining, both_ways=False)
    most = max(np.max(direction * _fluxes(s, found[s]), initial=0) for s in found) + joining
    laws = {s: law_on(s, span, given[s], True) for s, span in widened(most, False).items()}
    falling = [direction * (law.fluxes[-1] - law.fluxes[0]) < 0 for law in laws.values()]
    has_minimum = any(law.has_hump(-direction) for law in laws.values())
    has_minimum |= any(falling) and not any(law.has_hump(direction) for law in laws.values())
    if has_minimum:
        laws = {s: law_on(s, span, given[s], True) for s, span in widened(most, True).items()}
        if any(law.has_hump(direction) for law in laws.values()):
            low, high = (
                min(law.low for law in laws.values()),
                max(law.high for law in laws.values()),
            )
            raise InputError(
                "Sections and gates need fluxes with at most one extremum, all of one kind, but "
                f"from u = {low:g} to {high:g} there is both a maximum and a minimum. Keep to one "
                "with range = [low, high], or use only [left] and [right]."
            )
    return laws, direction, has_minimum


def _fluxes(statement: Statement, span: tuple[float, float]) -> Floats:
    fluxes, _ = statement.anywhere(np.linspace(*span, 4097))
    return fluxes[np.isfinite(fluxes)]


def _walk(law: Statement, start: float, size: float, search: Search) -> float:
    """The first state that carries the flux, or else the turn at which it comes closest."""
    u = start + search.direction * size * _DISTANCES
    u = u[np.append(True, np.diff(u) != 0)]
    if not len(_heights(law, u[:1], search)):  # There the law is only a limit, as u·log u at 0.
        u = u[1:]
    height = _heights(law, u, search)
    if len(height) < 2 or height[0] >= 0:
        return start
    noise = _ROUNDING * (abs(search.flux) + np.abs(height + search.sign * search.flux))
    rising = np.flatnonzero(height - np.minimum.accumulate(height) > noise)
    if not rising.size or (not search.over_a_hump and height[rising[0]] < height[0]):
        return start
    first = rising[0] - 1
    if search.flux and _is_jam(law, u[max(first - 1, 0)], u[first + 1], search):
        return start
    u, height, noise = u[first:], height[first:], noise[first:]
    stops = np.flatnonzero((height >= 0) | (np.maximum.accumulate(height) - height > noise))
    stop = stops[0] if stops.size else len(height)
    # A flux that tends to 0 gets there in the end, by underflow.
    lingers = stop > _LINGERING and height[stop - _LINGERING] > 1e4 * _ROUNDING * height[0]
    if stop == len(u) or lingers:
        gained = height[: stop + 1] - height[0]
        return float(u[np.argmax(gained >= _NEARLY * gained.max())])
    best = int(np.argmax(height[: stop + 1]))
    state = _zoomed(law, u[max(best - 1, 0)], u[min(best + 1, len(u) - 1)], search)
    if _heights(law, np.array([state]), search)[0] > 1e-6 * abs(height[0]):
        return start  # It leapt past the flux, at a pole.
    # Zero is where many laws end, and a state just short of it would never quite be empty.
    near_zero = abs(state) < _ROUNDING * size and len(_heights(law, np.zeros(1), search))
    return 0.0 if near_zero else state


def _is_jam(law: Statement, near: float, far: float, search: Search) -> bool:
    """Whether the flux only touches 0 here, as u·(1 − u)² does at 1. Nothing lies past a jam."""
    valley = _zoomed(law, near, far, Search(search.direction, -search.sign, 0.0))
    (flux, before), _ = law.anywhere(valley * np.array([1, 0.99]))
    touches = abs(flux) <= _ROUNDING * abs(search.flux) and abs(before) > 2 * abs(flux)
    return bool(search.direction * valley > 0 and touches)


def _zoomed(law: Statement, near: float, far: float, search: Search) -> float:
    for _ in range(_ZOOMS):
        u = np.linspace(near, far, _ZOOM_POINTS)
        best = int(np.argmax(np.minimum(_heights(law, u, search, checked=False), 0)))
        near, far = u[max(best - 1, 0)], u[min(best + 1, len(u) - 1)]
    return float(u[best])


def _heights(law: Statement, u: Floats, search: Search, checked: bool = True) -> Floats:
    """How far the flux is past the one sought, for as long as the law holds."""
    flux, storage = law.anywhere(u)
    with np.errstate(invalid="ignore", over="ignore"):
        holds = (np.abs(flux) < 1e100) & (np.abs(storage) < 1e100)
        if checked:
            holds[1:] &= search.direction * np.diff(storage) >= -_ROUNDING * np.abs(storage[1:])
    return search.sign * (flux[np.logical_and.accumulate(holds)] - search.flux)
