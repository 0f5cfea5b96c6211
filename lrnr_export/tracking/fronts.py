"""The solution of a staircase: labels that move along paths, and the fronts that they ride."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from lrnr_export.arrays import Floats, Ints
from lrnr_export.curves.polyline import Polyline
from lrnr_export.errors import InputError
from lrnr_export.laws.layout import Layout
from lrnr_export.tracking.balance import Balance

_CROSSINGS = 8
"""Sample times at each end. The error changes smoothly between those of small fronts."""


def to_24_bits(value: float) -> float:
    """The nearest number with a mantissa that float32 holds exactly."""
    mantissa, exponent = math.frexp(value)
    return math.ldexp(round(mantissa * 2**24), exponent - 24)


def origin_of(layout: Layout) -> float:
    """The middle of the domain, to a number that float32 holds exactly."""
    middle = sum(layout.domain) / 2
    rounded = to_24_bits(middle)
    return rounded if abs(rounded - middle) < layout.length else middle


class Window(NamedTuple):
    """The part of space-time that is seen, with x as the fronts measure it."""

    start: float
    end: float
    final_time: float


class Handovers(NamedTuple):
    """At `time`, the labels `first` to `last` pass from the front `old` to the front `new`."""

    time: Floats
    first: Ints
    last: Ints
    old: Ints
    new: Ints


class Leaps(NamedTuple):
    """At `time`, the labels `first` to `last` move by `length` at once."""

    time: Floats
    first: Ints
    last: Ints
    length: Floats


class FluxesByEpoch(NamedTuple):
    """Where a flux changes in time, a state has no one flux. But a front lives in one epoch."""

    starts: Floats
    left: Floats
    right: Floats
    """The flux on each side of each front."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Paths(ABC):
    """Label p is the jump from states[p] to states[p + 1], and it moves along X_p(t).

    Positions are measured from the point origin + drift·t, which keeps them small however many
    laps go by.
    """

    states: Floats
    fluxes: Floats
    """Of each state, under the law of its own stretch; or 0, with `by_epoch`."""
    storages: Floats
    resolution: int
    """The jumps of the initial staircase; or if driven, the steps in the range of states."""
    origin: float
    drift: float = 0.0
    balance: Balance | None = None
    """The accounts of a driven problem."""
    queues: Mapping[float, Polyline] = field(default_factory=dict)
    """What waits at each node against time, by the node's place. A model file does not keep it."""
    by_epoch: FluxesByEpoch | None = None
    volume: Polyline | None = None
    """ξ against x, both from the origin, if the storages are for each unit of ξ."""

    @property
    def all_fluxes(self) -> Floats:
        return np.append(*self.by_epoch[1:]) if self.by_epoch else self.fluxes

    @property
    def size(self) -> int:
        """K: the number of labels."""
        return len(self.states) - 1

    def from_origin(self, domain: tuple[float, float]) -> tuple[float, float]:
        return domain[0] - self.origin, domain[1] - self.origin

    @abstractmethod
    def as_fronts(self) -> "Fronts":
        """For what only straight, ordered paths can give. Others raise `InputError`."""

    @abstractmethod
    def positions(self, t: float) -> Floats:
        """X_p(t) for every label: the paper's rarefied characteristics."""

    @abstractmethod
    def event_times(self) -> Floats:
        """When a label changes its speed."""

    @abstractmethod
    def largest_events(self, count: int) -> Floats:
        """The times of those that change the solution most."""

    @abstractmethod
    def sample_times(self, window: Window, count: int) -> Floats:
        """When the error in the window may peak. `count` limits the collisions among them."""

    @abstractmethod
    def extent(self, final_time: float) -> tuple[float, float]:
        """The least and the greatest position that any label takes."""

    @abstractmethod
    def magnitude(self, t: float) -> float:
        """The size of what is added up to give a position, which sets its rounding error."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Fronts(Paths):
    """A front holds the labels `first` to `last`, at intercept + speed·t, for birth ≤ t < death.

    Fronts are sorted by first label, then by birth.
    """

    first: Ints
    last: Ints
    birth: Floats
    death: Floats
    """Infinite for a front that lives to the final time."""
    intercept: Floats
    speed: Floats

    def __post_init__(self) -> None:
        columns = self.first, self.last, self.birth, self.death, self.intercept, self.speed
        sides = self.by_epoch[1:] if self.by_epoch else ()
        if not (
            len({column.shape for column in (*columns, *sides)}) == 1
            and self.states.shape == self.fluxes.shape == self.storages.shape
            and np.all((self.first >= 0) & (self.first <= self.last))
            and np.all(self.last < self.size)
            and np.all(self.birth < self.death)
        ):
            raise InputError("its fronts are inconsistent")

    def as_fronts(self) -> "Fronts":
        return self

    def jumps(self, values: Floats) -> Floats:
        """Across each front, from left to right, of a quantity that is given for each state."""
        return values[self.last + 1] - values[self.first]

    def fluxes_beside(self) -> tuple[Floats, Floats]:
        """On the left and on the right of each front."""
        if self.by_epoch:
            return self.by_epoch.left, self.by_epoch.right
        return self.fluxes[self.first], self.fluxes[self.last + 1]

    def flux_jumps(self) -> Floats:
        left, right = self.fluxes_beside()
        return right - left

    def leftmost_fluxes(self) -> tuple[Floats, Floats]:
        """When each epoch begins, and the flux of the first state in it."""
        if not self.by_epoch:
            return np.zeros(1), self.fluxes[:1]
        starts, births = self.by_epoch.starts, self.birth[self.first == 0]
        return starts, self.by_epoch.left[np.searchsorted(births, starts, side="right") - 1]

    def drifting(self, speed: float) -> "Fronts":
        """The same fronts, measured from a point that moves at about this speed."""
        drift = to_24_bits(speed)
        return replace(self, speed=self.speed + (self.drift - drift), drift=drift)

    def alive(self, t: float) -> Ints:
        """The fronts at time t, from left to right."""
        t = max(t, 0.0)
        return np.flatnonzero((self.birth <= t) & (t < self.death))

    def fronts_of_labels(self, t: float) -> Ints:
        """The front that holds each label at time t."""
        alive = self.alive(t)
        counts = self.last[alive] - self.first[alive] + 1
        if counts.sum() != self.size:
            raise InputError("The model's fronts do not hold each label once. Build it again.")
        return np.repeat(alive, counts)

    def positions(self, t: float) -> Floats:
        fronts = self.fronts_of_labels(t)
        return self.intercept[fronts] + self.speed[fronts] * t

    def widths(self, t: float, start: float, end: float) -> Floats:
        """How much of [start, end] each state fills at time t."""
        return np.diff(np.clip(self.positions(t), start, end), prepend=start, append=end)

    def event_times(self) -> Floats:
        return np.unique(self.birth[self.birth > 0])

    def largest_events(self, count: int) -> Floats:
        changes = self.handovers()
        jumps = self.states[changes.last + 1] - self.states[changes.first]
        impact = np.abs(jumps * (self.speed[changes.new] - self.speed[changes.old]))
        return np.unique(changes.time[np.argsort(-impact, kind="stable")[:count]])

    def sample_times(self, window: Window, count: int) -> Floats:
        """Collisions in the window, and fronts crossing its ends."""
        sizes = np.abs(self.jumps(self.states))
        places = self.intercept + self.speed * self.birth
        seen = (self.birth > 0) & (places >= window.start) & (places <= window.end)
        # A large front that goes straight for long strays furthest from the true, curved shock.
        stray = sizes * (np.minimum(self.death, window.final_time) - self.birth)
        found = [_evenly_and_largest(self.birth[seen], stray[seen], count)]
        for edge in (window.start, window.end):
            with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
                times = (edge - self.intercept) / self.speed
            crosses = (times > self.birth) & (times < np.minimum(self.death, window.final_time))
            found.append(_evenly_and_largest(times[crosses], sizes[crosses], _CROSSINGS))
        return np.concatenate(found)

    def while_between(self, low: float, high: float, final_time: float) -> tuple[Floats, Floats]:
        """From when and until when each front lies in [low, high]. If never, the two are equal."""
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            since, until = np.sort(
                (np.array([[low], [high]]) - self.intercept) / self.speed, axis=0
            )
        still, inside = self.speed == 0, (self.intercept >= low) & (self.intercept <= high)
        since[still], until[still] = -np.inf, np.where(inside[still], np.inf, -np.inf)
        death = np.minimum(self.death, final_time)
        return np.clip(since, self.birth, death), np.clip(until, self.birth, death)

    def while_inside(self, layout: Layout) -> tuple[Floats, Floats]:
        """The same for the domain without its ends, where nodes jump to a stand-in state."""
        start, end = self.from_origin(layout.domain)
        inside = np.nextafter(start, end), np.nextafter(end, start)
        return self.while_between(*inside, layout.final_time)

    def extent(self, final_time: float) -> tuple[float, float]:
        times = np.stack([self.birth, np.minimum(self.death, final_time)])
        ends = self.intercept + self.speed * times
        return float(ends.min()), float(ends.max())

    def magnitude(self, t: float) -> float:
        speeds = self.speed[np.isinf(self.death) | ((self.birth <= t) & (t < self.death))]
        terms = 1 + np.sqrt(len(self.speed)) / 32
        return float(terms * (np.abs(self.intercept).max() + t * np.abs(speeds).max()))

    def leaps(self) -> Leaps | None:
        """The labels of u never leap."""
        return None

    def handovers(self) -> Handovers:
        """Every change of front. Where fronts only stick, there is one for each that ends."""
        born, ended = np.flatnonzero(self.birth > 0), np.flatnonzero(np.isfinite(self.death))
        times, stride = self.event_times(), len(self.states)

        def sorted_keys(fronts: Ints, when: Floats) -> tuple[Ints, Ints]:
            keys = np.searchsorted(times, when[fronts]) * stride + self.first[fronts]
            order = np.argsort(keys)
            return fronts[order], keys[order]

        born, born_keys = sorted_keys(born, self.birth)
        ended, ended_keys = sorted_keys(ended, self.death)
        cuts = np.union1d(born_keys, ended_keys)
        new = born[np.searchsorted(born_keys, cuts, side="right") - 1]
        old = ended[np.searchsorted(ended_keys, cuts, side="right") - 1]
        last = np.minimum(self.last[old], self.last[new])
        return Handovers(self.birth[new], cuts % stride, last, old, new)


def free_fronts(
    states: Floats, fluxes: Floats, storages: Floats, places: Floats, speeds: Floats, origin: float
) -> Fronts:
    """One for each label, going straight for ever."""
    labels, birth = np.arange(len(places)), np.zeros(len(places))
    return Fronts(
        states=states,
        fluxes=fluxes,
        storages=storages,
        resolution=len(labels),
        origin=origin,
        first=labels,
        last=labels,
        birth=birth,
        death=birth + np.inf,
        intercept=places,
        speed=speeds,
    )


def _evenly_and_largest(times: Floats, sizes: Floats, count: int) -> Floats:
    if len(times) <= count:
        return times
    evenly = np.quantile(times, np.linspace(0, 1, count // 2), method="nearest")
    return np.append(evenly, times[np.argsort(-sizes, kind="stable")[: count // 2]])
