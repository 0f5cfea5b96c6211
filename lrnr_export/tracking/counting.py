"""The count N: what has passed x by t, less what lay left of x at t = 0.

N_t is the flux and N_x is minus the storage, so between two fronts N is a plane. Each front adds
a plane of its own to that on its left, which is 0 along its path unless something enters there.
"""

import math
from dataclasses import dataclass
from typing import cast

import numpy as np

from lrnr_export.arrays import Floats, Ints
from lrnr_export.errors import InputError
from lrnr_export.problem.problem import Problem, course_of
from lrnr_export.tracking.driven import DrivenFronts
from lrnr_export.tracking.fronts import Fronts

OUTSIDE = 2.0**-10
"""Of the domain: a node at an end is put so far out, so that the end itself is always inside."""


def carried(problem: Problem, states: Floats, paths: object) -> tuple[Floats, Floats]:
    """The flux and the storage of each state."""
    if problem.driven:
        return cast(DrivenFronts, paths).fluxes, cast(DrivenFronts, paths).storages
    law = course_of(problem).stretches[0].law
    inside = np.clip(states, law.low, law.high)
    return law.flux.value(inside), states if problem.storage is None else law.storage.value(inside)


@dataclass(frozen=True, eq=False)
class Planes:
    """Planes as columns (constant, rate in t, slope in x), with x in the fronts' frame."""

    leftmost: Floats
    """N itself, left of all fronts."""
    added: Floats
    """By each front."""
    intercept: Floats
    """The fronts' own, but for nodes at the ends."""
    lap: float
    """On a ring, what it holds: N falls by this from one lap to the next."""


def planes_of(problem: Problem, fronts: Fronts) -> Planes:
    fluxes, storages = carried(problem, fronts.states, fronts)
    change, jump = (values[fronts.last + 1] - values[fronts.first] for values in (fluxes, storages))
    added = np.stack([jump * fronts.intercept, jump * fronts.speed, -jump])
    intercept, (start, end) = fronts.intercept.copy(), np.subtract(problem.domain, fronts.origin)
    course = course_of(problem)
    death = np.minimum(fronts.death, problem.final_time)
    amounts = change * (death - fronts.birth)
    for place in course.sources:
        # The node's fronts follow one another, each adding the flux that it lets in.
        own = _fronts_of_node(fronts, place - fronts.origin, amounts)
        added[0, own] += np.cumsum(amounts[own]) - amounts[own] - change[own] * fronts.birth[own]
        added[1, own] += change[own]
    for edge, x, outward in zip(problem.domain, (start, end), (-1, 1), strict=True):
        if edge in course.nodes:  # No front crosses a node, so those beyond it move out with it.
            midlife = (fronts.birth + death) / 2
            beyond = outward * (fronts.intercept + fronts.speed * midlife - x) >= 0
            intercept[beyond] += outward * OUTSIDE * problem.length

    leftmost = np.array([0.0, fluxes[0] - storages[0] * fronts.drift, -storages[0]])
    first = added[:, fronts.alive(0.0)]
    # From x to x + L, the planes of one whole lap are added: the storage ends as it began.
    lap = float(storages[0] * problem.length - first[0].sum()) if problem.periodic else 0.0
    planes = Planes(leftmost, added, intercept, lap)
    leftmost[0] = -count_at(problem, fronts, planes, np.array([start]), 0.0)[0]
    return planes


def _fronts_of_node(fronts: Fronts, x: float, amounts: Floats) -> Ints:
    """In order of time, the fronts that are the node at x. Each lets in one of the `amounts`.

    A shock may stand at x as well, but it lets nothing in. So of all the ways through time from
    one standing front to its successor, the node's is that on which the most enters or leaves.
    The tracker gives a front's death and its successor's birth as the very same number.
    """
    still = np.flatnonzero((fronts.speed == 0) & (fronts.intercept == x))
    still = still[np.argsort(fronts.birth[still], kind="stable")]
    most, last_front = {0.0: 0.0}, {}  # Of the best way to each time.
    columns = still, fronts.birth[still], fronts.death[still], np.abs(amounts[still])
    for front, birth, death, amount in zip(*(column.tolist() for column in columns), strict=True):
        if birth in most and most[birth] + amount >= most.get(death, 0.0):
            most[death], last_front[death] = most[birth] + amount, front
    own, time = [], math.inf
    while time in last_front:
        own.append(last_front[time])
        time = float(fronts.birth[own[-1]])
    if time:
        raise InputError("The model's fronts leave a gap at an end or a gate. Build it again.")
    return np.array(own[::-1], dtype=np.int64)


def count_at(problem: Problem, fronts: Fronts, planes: Planes, x: Floats, t: float) -> Floats:
    """x is in the fronts' frame."""
    alive = fronts.alive(t)
    places = np.maximum.accumulate(planes.intercept[alive] + fronts.speed[alive] * t)
    laps = np.floor((x - places[0]) / problem.length) if problem.periodic else np.zeros(len(x))
    x = x - laps * problem.length
    sums = np.cumsum(np.column_stack([planes.leftmost, planes.added[:, alive]]), axis=1)
    constant, rate, slope = sums[:, np.searchsorted(places, x, side="right")]
    return np.asarray(constant + rate * t + slope * x - laps * planes.lap)
