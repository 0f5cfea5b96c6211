"""From a tracker's lists to `Fronts`: the labels are numbered from left to right."""

from dataclasses import replace

import numpy as np

from lrnr_export.arrays import Floats, Ints
from lrnr_export.tracking.fronts import FluxesByEpoch, Fronts
from lrnr_export.tracking.labels import SAME
from lrnr_export.tracking.tracker import Tracker


def numbered_fronts(
    tracker: Tracker, origin: float, resolution: int, every_label: bool, epochs: Floats
) -> tuple[Fronts, int]:
    """The fronts that lived for some time, and the initial jump that became label 0.

    That is jump 0, unless the problem is periodic. Then labels start at a gap that is open at the
    final time. A front that lay across it earlier is cut in two, so that no run of labels wraps
    around. With K = 5 and a start at jump 3, the front from state 2 to 4 would run from 4 to 6. So
    it is stored from 4 to 5, and from 0 to 1 a lap further left.
    """
    order, table = tracker.states.in_order()
    columns = tracker.birth, tracker.death, tracker.intercept, tracker.speed
    birth, death, intercept, speed = (np.fromiter(column, float) for column in columns)
    place_in_order = np.argsort(order, kind="stable")
    start, stop = (place_in_order[np.fromiter(s, int)] for s in (tracker.start, tracker.stop))
    lived, rotation, drift = np.flatnonzero(birth < death), 0, 0.0
    start, stop, intercepts = start[lived], stop[lived], intercept[lived]
    if period := tracker.period:
        size, survivors = tracker.size, np.flatnonzero(np.isinf(death[lived]))
        leader = survivors[np.argmin(start[survivors])]
        rotation = int(start[leader])
        gone = intercepts[leader] - intercept[rotation]
        drift = speed[lived[leader]] + gone / tracker.final_time
        table, laps = table[:, rotation : rotation + size + 1], start < rotation
        start, stop = (state - rotation + laps * size for state in (start, stop))
        intercepts = intercepts + laps * period
        across = np.flatnonzero(stop > size)
        lived = np.append(lived, lived[across])
        start = np.append(start, np.zeros_like(across))
        stop = np.append(np.minimum(stop, size), stop[across] - size)
        intercepts = np.append(intercepts, intercepts[across] - period)
    if tracker.fluxes_beside:
        table[1] = 0  # A state has no one flux.
    if not every_label:
        table, numbers = _fewest(table, np.append(start, stop), SAME if tracker.nodes else 0.0)
        start, stop = numbers[start], numbers[stop]

    kept = np.lexsort((birth[lived], start))
    kept = kept[start[kept] < stop[kept]]
    states, fluxes, storages, _ = table
    fronts = Fronts(
        states=states,
        fluxes=fluxes,
        storages=storages,
        resolution=resolution,
        origin=origin,
        first=start[kept],
        last=stop[kept] - 1,
        birth=birth[lived[kept]],
        death=death[lived[kept]],
        intercept=intercepts[kept],
        speed=speed[lived[kept]],
    )
    if tracker.fluxes_beside:
        left, right = np.reshape(tracker.fluxes_beside, (-1, 2))[lived[kept]].T
        fronts = replace(fronts, by_epoch=FluxesByEpoch(epochs, left, right))
    return fronts.drifting(drift), rotation


def _fewest(table: Floats, beside_fronts: Ints, rounding: float) -> tuple[Floats, Ints]:
    """The columns of the states that lie beside a front, with equal neighbours as one.

    Also returns the new column of each old one.
    """
    used = np.flatnonzero(np.bincount(beside_fronts))
    numbers, table = np.zeros(table.shape[1], dtype=np.int64), table.take(used, axis=1)
    negligible = rounding * np.abs(table).max(axis=1, keepdims=True)
    differs = np.any(np.abs(np.diff(table)) > negligible, axis=0)
    differs[0] |= not differs.any()  # One label always stays, even for a constant.
    numbers[used[1:]] = np.cumsum(differs)
    return table.compress(np.append(True, differs), axis=1), numbers
