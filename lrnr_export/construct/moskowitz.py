"""The output `count`: the Moskowitz function N(x, t), which in traffic numbers the vehicles.

N_t is the flux and N_x is minus the storage (Newell, A simplified theory of kinematic waves in
highway traffic, 1993). So between two fronts N is one linear piece, constant + rate·t + slope·x.
Each front adds a piece of its own to that on its left. What it adds is 0 along its own path, which
keeps N continuous, unless something enters there.

Where the fronts have a volume, x in a piece stands for ξ(x).
"""

import math

import numpy as np

from lrnr_export.arrays import Floats, Ints, wrap
from lrnr_export.errors import InputError
from lrnr_export.laws.layout import Layout
from lrnr_export.tracking.fronts import Fronts
from lrnr_export.tracking.volume import lines_in_volume

OUTSIDE = 2.0**-10
"""Of the domain: a node at an end is put so far out, so that the end itself is always inside."""


class Moskowitz:
    """A piece is a column (constant, rate, slope), with x as the fronts measure it."""

    def __init__(self, layout: Layout, fronts: Fronts) -> None:
        self.layout, self.fronts = layout, fronts
        self.added = _added_pieces(layout, fronts)
        """By each front."""
        self.intercept = _with_end_nodes_outside(layout, fronts)
        self.since, self.leftmost = _leftmost_pieces(layout, fronts)
        """N itself, left of all fronts: a piece from each of these times to the next."""
        # From x to x + L, the pieces of one whole lap are added: the storage ends as it began.
        one_lap = fronts.storages[0] * layout.length - self.added[0, fronts.alive(0.0)].sum()
        self.lap = float(one_lap) if layout.periodic else 0.0
        """On a ring, what it holds: N falls by this from one lap to the next."""
        self.leftmost[0] -= self(np.array(fronts.from_origin(layout.domain)), 0.0)[0]

    def __call__(self, x: Floats, t: float) -> Floats:
        alive, laps = self.fronts.alive(t), np.zeros(len(x))
        places = np.maximum.accumulate(self.intercept[alive] + self.fronts.speed[alive] * t)
        if self.layout.periodic:
            x, laps = wrap(x, places[0], self.layout.length)
        leftmost = self.leftmost[:, np.searchsorted(self.since[1:], t, side="right")]
        pieces = np.cumsum(np.column_stack([leftmost, self.added[:, alive]]), axis=1)
        constant, rate, slope = pieces[:, np.searchsorted(places, x, side="right")]
        x = volume.extended(x) if (volume := self.fronts.volume) else x
        return np.asarray(constant + rate * t + slope * x - laps * self.lap)


def _leftmost_pieces(layout: Layout, fronts: Fronts) -> tuple[Floats, Floats]:
    """On a line there is one for each epoch. On a ring, the first state may lie inside a shock.

    That shock is stored in two parts, and the part that holds label 0 does not meet the
    Rankine–Hugoniot condition alone. What it lacks is added to the rate on its left.
    """
    (since, rates), storage = fronts.leftmost_fluxes(), fronts.storages[0]
    if layout.periodic:
        first = fronts.first == 0
        moved = fronts.jumps(fronts.storages) * (fronts.speed + fronts.drift)
        lacking = (fronts.flux_jumps() - moved)[first]
        since, rates = fronts.birth[first], rates[0] - storage * fronts.drift + lacking
    constants = -np.cumsum(np.diff(rates, prepend=0.0) * since)  # So that N is continuous in t.
    return since, np.stack([constants, rates, np.full(len(since), -storage)])


def _added_pieces(layout: Layout, fronts: Fronts) -> Floats:
    change, jump = fronts.flux_jumps(), fronts.jumps(fronts.storages)
    intercept, speed = lines_in_volume(fronts, layout.final_time)
    added = np.stack([jump * intercept, jump * speed, -jump])
    amounts = change * (np.minimum(fronts.death, layout.final_time) - fronts.birth)
    for place in layout.sources:
        # The node's fronts follow one another, each adding the flux that it lets in.
        own = _fronts_of_node(fronts, place - fronts.origin, amounts)
        added[0, own] += np.cumsum(amounts[own]) - amounts[own] - change[own] * fronts.birth[own]
        added[1, own] += change[own]
    return added


def _with_end_nodes_outside(layout: Layout, fronts: Fronts) -> Floats:
    """The fronts' intercepts. No front crosses a node, so those beyond it move out with it."""
    intercept = fronts.intercept.copy()
    midlife = (fronts.birth + np.minimum(fronts.death, layout.final_time)) / 2
    places = fronts.intercept + fronts.speed * midlife
    for end, outward in zip(layout.domain, (-1, 1), strict=True):
        if end in layout.nodes:
            beyond = outward * (places - (end - fronts.origin)) >= 0
            intercept[beyond] += outward * OUTSIDE * layout.length
    return intercept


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
