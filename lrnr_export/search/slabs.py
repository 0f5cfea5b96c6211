"""The fronts in sight of the domain, with time cut into slabs that each hold few of them.

To find a point among lines, cut the plane into slabs and search within one (Dobkin and Lipton,
Multidimensional searching problems, 1976). Theirs end at every event. Ours hold many events, which
`front_tree.py` tells apart, and are cut for two other reasons. A search is then only as deep as the
fronts alive need, however large K is. And time is measured from the slab's start, so that float32
places a front as well at the end of a day as at its beginning.

The solution is a row of states, and the jump from state p to p + 1 is called label p. A front
holds a run of labels, so its first is also the number of the state on its left.

A front is listed once for each slab that it lives in. One more, the sentinel, stands for all that
lies left of the domain, so that every point has a front on its left. Each front comes with the
linear piece, constant + rate·t + slope·x, that it adds to the count (the Moskowitz function).

Two shocks merge at t = 0.2 into one, which leaves the domain at about 0.7:

>>> from lrnr_export import Problem, Steps, build_network
>>> from lrnr_export.construct.approximation import moskowitz_of
>>> network = build_network(Problem("burgers", (0, 1), 1, Steps([0.2, 0.4], [2, 1, 0])))
>>> slabs = cut_into_slabs(moskowitz_of(network), reach=0.0, dtype=np.dtype(float))
>>> slabs.event_times.round(2), slabs.starts
(array([0. , 0.2, 0.7]), array([0.]))
>>> slabs.key, slabs.speed  # The sentinel, the left shock, the merged one, and the right one.
(array([-1,  0,  0,  1]), array([0. , 1.5, 1. , 0.5]))
>>> slabs.birth, slabs.death
(array([0, 0, 1, 0]), array([3, 1, 2, 1]))
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from lrnr_export.arrays import Floats, Ints, ranges, rounded_up, sums_by_time
from lrnr_export.construct.moskowitz import OUTSIDE, Moskowitz

SLAB_CROSSINGS = 2
"""A slab ends at its first event after the fastest front could have crossed so many times."""
_FEWEST_BIRTHS = 64
"""A slab also ends once it has seen as many births as it began with fronts, or so many."""
_SENTINEL = -1
"""Its key."""


@dataclass(frozen=True, eq=False)
class Slabs:
    """An event is a time at which a front is born or ends. Events are numbered from t = 0."""

    event_times: Floats
    slab_of_event: Ints
    starts: Floats
    """The time at which each slab begins. All that follows is for each front in each slab."""
    slab: Ints
    key: Ints
    """Its first label. Fronts that are alive together lie from left to right by their keys."""
    birth: Ints
    """The first event at which it is alive in this slab."""
    death: Ints
    """The first after that at which it is not."""
    place: Floats
    """Of its line, at the start of the slab."""
    speed: Floats
    left: Ints
    right: Ints
    """The numbers of the states beside it. On a ring they go on into the next lap."""
    piece: Floats
    """[3, front]: the constant, the rate and the slope, with t from the start of the slab."""


class _Lines(NamedTuple):
    """Fronts before they are cut into slabs. Each is at intercept + speed·t from since to until."""

    since: Floats
    until: Floats
    key: Ints
    left: Ints
    right: Ints
    intercept: Floats
    speed: Floats
    piece: Floats


def cut_into_slabs(count: Moskowitz, reach: float, dtype: np.dtype[Any]) -> Slabs:
    """`reach` is how far beyond a point the search will look, and `dtype` that of its times."""
    parts = _on_a_ring(count, reach) if count.layout.periodic else _on_a_line(count, reach)
    lines = _Lines(*(np.concatenate(column, axis=-1) for column in zip(*parts, strict=True)))
    since, until = rounded_up(lines.since, dtype), rounded_up(lines.until, dtype)
    seen = np.flatnonzero(since < until)
    times = np.setdiff1d(np.append(since[seen], until[seen]), np.inf)
    birth, death = np.searchsorted(times, since[seen]), np.searchsorted(times, until[seen])

    crossing_time = count.layout.length / (np.abs(lines.speed[seen]).max() or 1e-300)
    first_events = _first_events(times, birth, death, SLAB_CROSSINGS * crossing_time)
    slab_of_event = np.searchsorted(first_events, np.arange(len(times)), side="right") - 1
    starts = times[first_events[:-1]]

    copy_of, nth = ranges(slab_of_event[death - 1] - slab_of_event[birth] + 1)
    line, slab = seen[copy_of], slab_of_event[birth[copy_of]] + nth
    constant, rate, slope = lines.piece[:, line]
    return Slabs(
        event_times=times,
        slab_of_event=slab_of_event,
        starts=starts,
        slab=slab,
        key=lines.key[line],
        birth=np.maximum(birth[copy_of], first_events[slab]),
        death=np.minimum(death[copy_of], first_events[slab + 1]),
        place=lines.intercept[line] + lines.speed[line] * starts[slab],
        speed=lines.speed[line],
        left=lines.left[line],
        right=lines.right[line],
        piece=np.stack([constant + rate * starts[slab], rate, slope]),
    )


def _first_events(times: Floats, birth: Ints, death: Ints, longest: float) -> Ints:
    """The event with which each slab begins, and at the end the number of events.

    A slab begins with a copy of each front that is alive. So it does not end for being crowded
    until it has seen as many births as that, and those copies at most double the list.
    """
    born, ended = (np.bincount(e, minlength=len(times) + 1).cumsum() for e in (birth, death))
    firsts = [0]
    while (now := firsts[-1]) < len(times):
        alive = born[now] - ended[now]
        crowded = np.searchsorted(born, born[now] + max(alive, _FEWEST_BIRTHS), side="right")
        late = np.searchsorted(times, times[now] + longest, side="right")
        firsts.append(int(max(min(crowded, late), now + 1)))
    return np.array(firsts)


def _on_a_ring(count: Moskowitz, reach: float) -> list[_Lines]:
    """x is wrapped to one lap of the ring, from the first front on, and reaches into the next."""
    fronts, length = count.fronts, count.layout.length
    sentinels = _sentinels(count.since, np.zeros(len(count.since), dtype=np.int64), count.leftmost)
    laps = [
        _lines(count, fronts.birth, fronts.death, lap * fronts.size, lap * length)
        for lap in range(2 if reach else 1)
    ]
    return [sentinels, *laps]


def _on_a_line(count: Moskowitz, reach: float) -> list[_Lines]:
    """Each front while it is near the domain. The sentinel sums up those that are further left."""
    fronts, layout = count.fronts, count.layout
    margin = reach + 2 * OUTSIDE * layout.length  # The count puts the ends' nodes OUTSIDE.
    start, end = fronts.from_origin(layout.domain) + np.array([-margin, margin])
    horizon = layout.final_time * (1 + 1e-6)  # Past the final time in any dtype.
    since, until = fronts.while_between(start, end, horizon)
    near = _lines(count, since, np.where((since < until) & (until == horizon), np.inf, until))

    # While a front is further left, its piece is added to the sentinel's. So is the number of
    # its labels: with n labels on its left, the domain begins with state n.
    since, until = fronts.while_between(-np.inf, start, horizon)
    gone = since < until
    amounts = np.vstack([fronts.last + 1 - fronts.first, count.added])[:, gone]
    times, sums = sums_by_time(
        np.concatenate([count.since, since[gone], until[gone]]),
        np.column_stack([np.zeros((len(amounts), len(count.since))), amounts, -amounts]),
    )
    epoch = np.searchsorted(count.since, times, side="right") - 1
    state, piece = sums[0].astype(np.int64), count.leftmost[:, epoch] + sums[1:]
    changes = np.append(True, (np.diff(state) != 0) | (np.diff(epoch) != 0)) & (times < horizon)
    return [_sentinels(times[changes], state[changes], piece[:, changes]), near]


def _lines(
    count: Moskowitz, since: Floats, until: Floats, labels_on: int = 0, shift: float = 0.0
) -> _Lines:
    """All the fronts; or their copies in a later lap, so many labels on and shifted so far in x."""
    fronts, (constant, rate, slope) = count.fronts, count.added
    left, right = fronts.first + labels_on, fronts.last + 1 + labels_on
    piece = np.stack([constant - slope * shift, rate, slope])
    return _Lines(since, until, left, left, right, count.intercept + shift, fronts.speed, piece)


def _sentinels(since: Floats, state: Ints, piece: Floats) -> _Lines:
    """One after the other, each until the next. No search asks for a sentinel's place."""
    until, zeros = np.append(since[1:], np.inf), np.zeros(len(since))
    return _Lines(since, until, np.full(len(since), _SENTINEL), state, state, zeros, zeros, piece)
