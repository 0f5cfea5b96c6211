"""Labels for a flux that changes in time, which it needs if it is to be a sum of ramps.

A ramp keeps its height, but a front's jump in the flux changes with each epoch. So every epoch gets
labels of its own, and the epochs' lists of states are laid end to end. Labels wait on the right of
the domain, where their ramps add nothing. They leap in when their epoch begins, and out to the left
when it ends. There they add in full, which leads up to the first state of the next epoch.

    on the left    in the domain    on the right
    epochs 0, 1       epoch 2       epochs 3, 4, …
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from lrnr_export.arrays import Array, Floats, Ints, rounded_up
from lrnr_export.laws.layout import Layout
from lrnr_export.tracking.fronts import Fronts, Leaps


@dataclass(frozen=True, eq=False, kw_only=True)
class EndToEnd(Fronts):
    starts: Floats
    """Of the epochs."""
    codes: Ints
    """Of each state: its epoch times `stride`, plus its number among the states of u."""
    stride: int
    dtype: str = "float64"
    """That of the times that its network will be given."""

    def numbers(self, times: Floats, states: Ints) -> Ints:
        """Of those states of u, at those times."""
        epochs = np.searchsorted(self.starts, times, side="right") - 1
        return np.searchsorted(self.codes[:-1], epochs * self.stride + states)

    def leaps(self) -> Leaps:
        time, first, last, old, new = self.handovers()
        lengths = (
            self.intercept[new] - self.intercept[old] + (self.speed[new] - self.speed[old]) * time
        )
        leaps = np.isin(time, self.starts)
        return Leaps(rounded_up(time[leaps], self.dtype), first[leaps], last[leaps], lengths[leaps])


def end_to_end(fronts: Fronts, layout: Layout) -> EndToEnd:
    (starts, _), stride = fronts.leftmost_fluxes(), len(fronts.states)
    epoch = np.searchsorted(starts, fronts.birth, side="right") - 1
    beside = epoch * stride + np.stack([fronts.first, fronts.last + 1])
    codes, numbers = np.unique(beside.ravel(), return_inverse=True)
    fluxes = np.empty(len(codes))
    fluxes[numbers] = np.concatenate(fronts.fluxes_beside())
    left, right = numbers.reshape(2, -1)

    # The label between two epochs leaves with the earlier one, and waits with the later.
    begins = np.append(np.searchsorted(codes, np.arange(len(starts)) * stride), len(codes))
    start, end = fronts.from_origin(layout.domain)
    gone = _standing(begins[:-2], begins[1:-1] - 1, starts[1:], np.inf, 2 * start - end)
    waiting = _standing(begins[1:-1] - 1, begins[2:] - 2, 0.0, starts[1:], 2 * end - start)
    moving = left, right - 1, fronts.birth, fronts.death, fronts.intercept, fronts.speed
    columns: list[Array] = [
        np.concatenate(parts) for parts in zip(gone, moving, waiting, strict=True)
    ]
    first, last, birth, death, intercept, speed = columns
    order = np.lexsort((birth, first))
    return EndToEnd(
        states=fronts.states[codes % stride],
        fluxes=fluxes,
        storages=fronts.storages[codes % stride],
        resolution=fronts.resolution,
        origin=fronts.origin,
        first=first[order],
        last=last[order],
        birth=birth[order],
        death=death[order],
        intercept=intercept[order],
        speed=speed[order],
        starts=starts,
        codes=codes,
        stride=stride,
    )


def _standing(
    first: Ints, last: Ints, birth: ArrayLike, death: ArrayLike, place: float
) -> tuple[Array, ...]:
    """The columns of fronts that hold these labels at one place, with a speed of 0."""
    return np.broadcast_arrays(first, last, birth, death, place, 0.0)
