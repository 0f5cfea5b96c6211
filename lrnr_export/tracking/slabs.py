"""The fronts that can be seen, cut into slabs of time that each hold few of them.

A search among a slab's fronts is then as deep as those alive need, whatever K is. Its time is
measured from the slab's start, so a front loses no digits however late it is born.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from lrnr_export.arrays import Floats, Ints, ranges
from lrnr_export.problem.problem import Problem
from lrnr_export.tracking.counting import OUTSIDE, Planes
from lrnr_export.tracking.fronts import Fronts

SLAB_CROSSINGS = 2
"""A slab ends at its first event after the fastest front could have crossed so many times."""
_FEWEST_BIRTHS = 64
"""A slab also ends once it has seen as many births as it began with fronts, or so many."""
_EDGE = -1
"""The key of what stands for all that lies left of the domain."""


@dataclass(frozen=True, eq=False)
class Slabs:
    """Fronts, each once for every slab that it lives in. Times are numbers of `times`."""

    times: Floats
    """Of all events, from 0."""
    slab_at: Ints
    """The slab of each of those."""
    starts: Floats
    slab: Ints
    key: Ints
    """Fronts that are alive together are in the order of their keys."""
    birth: Ints
    death: Ints
    place: Floats
    """At the start of its slab."""
    speed: Floats
    left: Ints
    """The numbers of the states beside it. On a ring they go on into the next lap."""
    right: Ints
    plane: Floats
    """What it adds to the count, with time from the start of its slab."""


def rounded_up(times: Floats, dtype: np.dtype[Any]) -> Floats:
    """A time of that dtype is before the result exactly if it is before the original."""
    rounded = times.astype(dtype)
    return np.where(rounded < times, np.nextafter(rounded, np.inf), rounded).astype(np.float64)


def cut_into_slabs(
    problem: Problem, fronts: Fronts, planes: Planes, reach: float, dtype: np.dtype[Any]
) -> Slabs:
    """`reach` is how far beyond a point of the domain the search will look."""
    rows = (
        _two_laps(problem, fronts, planes, reach)
        if problem.periodic
        else _seen(problem, fronts, planes, reach)
    )
    rows[:2] = rounded_up(rows[:2], dtype)
    births, deaths, key, left, right, intercept, speed, *plane = rows[:, rows[0] < rows[1]]
    times = np.unique(np.append(births, deaths[np.isfinite(deaths)]))
    birth, death = np.searchsorted(times, births), np.searchsorted(times, deaths)

    born, ended = (
        np.cumsum(np.bincount(moments, minlength=len(times) + 1)) for moments in (birth, death)
    )
    crossing = problem.length / (np.abs(speed).max() or 1e-300)
    firsts = [0]
    while firsts[-1] < len(times):
        now = firsts[-1]
        crowded = np.searchsorted(
            born, born[now] + max(born[now] - ended[now], _FEWEST_BIRTHS), "right"
        )
        late = np.searchsorted(times, times[now] + SLAB_CROSSINGS * crossing, "right")
        firsts.append(int(max(min(crowded, late), now + 1)))
    bounds = np.array(firsts)
    slab_at = np.searchsorted(bounds, np.arange(len(times)), side="right") - 1

    front, nth = ranges(slab_at[death - 1] - slab_at[birth] + 1)
    slab = slab_at[birth[front]] + nth
    starts = times[bounds[:-1]]
    constant, rate, slope = np.array(plane)[:, front]
    return Slabs(
        times,
        slab_at,
        starts,
        slab,
        key[front].astype(np.int64),
        np.maximum(birth[front], bounds[slab]),
        np.minimum(death[front], bounds[slab + 1]),
        intercept[front] + speed[front] * starts[slab],
        speed[front],
        left[front].astype(np.int64),
        right[front].astype(np.int64),
        np.stack([constant + rate * starts[slab], rate, slope]),
    )


def _rows(fronts: Fronts, planes: Planes, since: Floats, until: Floats) -> Floats:
    """Birth, death, key, the two states, intercept, speed, and the plane."""
    states = [fronts.first, fronts.first, fronts.last + 1]
    return np.vstack([since, until, *states, planes.intercept, fronts.speed, planes.added])


def _edge(since: Floats, state: Floats, plane: Floats) -> Floats:
    until, zeros = np.append(since[1:], np.inf), np.zeros(len(since))
    return np.vstack([since, until, zeros + _EDGE, state, state, zeros, zeros, plane])


def _two_laps(problem: Problem, fronts: Fronts, planes: Planes, reach: float) -> Floats:
    """x is wrapped to the lap that the first front begins, and a ramp reaches into the next."""
    rows = _rows(fronts, planes, fronts.birth, fronts.death)
    next_lap = rows.copy()
    next_lap[2:5] += len(fronts.states) - 1
    next_lap[5] += problem.length
    next_lap[7] -= next_lap[9] * problem.length
    edge = _edge(np.zeros(1), np.zeros(1), planes.leftmost[:, None])
    return np.hstack([edge, rows, next_lap] if reach else [edge, rows])


def _seen(problem: Problem, fronts: Fronts, planes: Planes, reach: float) -> Floats:
    """Each front while it is near the domain, and the state that those further left leave."""
    margin = reach + 2 * OUTSIDE * problem.length
    start, end = np.subtract(problem.domain, fronts.origin) + np.array([-margin, margin])
    horizon = problem.final_time * (1 + 1e-6)  # Past the final time in any dtype.
    since, until = fronts.while_between(start, end, horizon)
    rows = _rows(fronts, planes, since, np.where(until < horizon, until, np.inf))[:, since < until]

    since, until = fronts.while_between(-np.inf, start, horizon)
    gone = since < until
    amounts = np.vstack([fronts.last + 1 - fronts.first, planes.added])[:, gone]
    times, moment = np.unique(
        np.concatenate([[0.0], since[gone], until[gone]]), return_inverse=True
    )
    state, *plane = (
        np.cumsum(np.bincount(moment, np.concatenate([[0.0], row, -row]))) for row in amounts
    )
    changes = np.append(True, np.diff(state) != 0) & (times < horizon)
    plane_there = planes.leftmost[:, None] + np.array(plane)[:, changes]
    return np.hstack([_edge(times[changes], state[changes], plane_there), rows])
