"""A law as the Lax–Hopf formula needs it: a concave flux of the storage, straight between knots.

A convex law is made concave by turning the signs of u, the storage, the flux and the count. Its
wave speeds stay as they are. Everything in this folder is in that concave form, in which u is
called the level, until the outputs turn the signs back.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from lrnr_export.arrays import Floats
from lrnr_export.laws.law import Law

_MOST_KNOTS = 1020
"""They meet a curve to 3e-7, and fill 32 groups of 32."""
_BESIDE = 1e-9
"""Of the range: how far from a kink the speed on each side of it is read."""
_STILL = 1e-9
"""Of the fastest speed: a slower wave stands still."""
_STRAIGHT = 1e-7
"""Of a speed: what rounding may change it by, along a straight part."""
_LONG = 1 / 12
"""Of the range of storage: a straight part that is shorter may pass for a part of a curve."""
_FURTHEST_VERTEX = 10
"""In ranges of the storage. A parabola that is flatter loses digits about its vertex."""

_Numbers = TypeVar("_Numbers")


class States(NamedTuple, Generic[_Numbers]):
    level: _Numbers
    storage: _Numbers
    flux: _Numbers
    speed: _Numbers


class Triangle(NamedTuple, Generic[_Numbers]):
    """A flux that rises to its top at one speed, and falls from it at another. Either may be 0."""

    level: _Numbers
    storage: _Numbers
    flux: _Numbers
    forward: _Numbers
    backward: _Numbers


class Parabola(NamedTuple, Generic[_Numbers]):
    """Its top. A state of speed v has spread·v less storage, and spread·v²/2 less flux."""

    level: _Numbers
    storage: _Numbers
    flux: _Numbers
    spread: _Numbers
    level_per_storage: _Numbers


@dataclass(frozen=True, eq=False)
class Diagram:
    """Along its knots the level and the storage rise, and the speed falls.

    All four are straight between two knots. So a kink is two knots of one state, with the speeds
    on its two sides; and a straight part is two knots of one speed.
    """

    knots: States[Floats]
    is_whole: bool
    """Whether these are all the states that the law has. A flow that none of them carries is then
    turned away, as in any model. Otherwise the model cannot know what becomes of it."""

    @property
    def capacity(self) -> float:
        return float(self.knots.flux.max())

    @property
    def sonic_level(self) -> float:
        return float(self.knots.level[self.knots.flux.argmax()])

    def speeds_towards(self, side: int) -> Floats:
        """Of the waves that run to the right (1) or to the left (−1), as positive numbers."""
        speeds = side * self.knots.speed
        return np.extract(speeds > 0, speeds)

    @cached_property
    def contact_speeds(self) -> Floats:
        """Those of its long straight parts, whose jumps neither sharpen nor spread."""
        _, storage, _, speed = self.knots
        bends = np.flatnonzero(-np.diff(speed) > _STRAIGHT * np.abs(speed[1:]))
        first, last = np.append(0, bends + 1), np.append(bends, len(speed) - 1)
        return np.extract(storage[last] - storage[first] >= _LONG * np.ptp(storage), speed[first])

    def branch(self, side: int) -> States[Floats]:
        """The knots whose waves run to that side, as the flux rises to the capacity."""
        level, storage, flux, speed = (column[::side] for column in self.knots)
        stop = int(flux.argmax()) + 1
        return States(level[:stop], storage[:stop], flux[:stop], speed[:stop])

    def cost(self, distance: float, ages: Floats) -> Floats:
        """The most that can pass an observer who goes this distance in each of these times."""
        _, storage, flux, speed = self.knots
        after = np.searchsorted(-speed, -distance / ages)
        beside = np.clip([after - 1, after], 0, len(speed) - 1)
        return np.asarray((flux[beside] * ages - storage[beside] * distance).max(axis=0))

    @cached_property
    def triangle(self) -> Triangle[float] | None:
        level, storage, flux, speed = self.knots
        is_one_line = len(speed) == 2
        if not (is_one_line or (len(speed) == 4 and speed[0] >= 0 >= speed[-1])):
            return None
        top = flux.argmax()
        return Triangle(level[top], storage[top], flux[top], max(speed[0], 0), min(speed[-1], 0))

    @cached_property
    def parabola(self) -> Parabola[float] | None:
        level, storage, flux, speed = self.knots
        if speed[0] == speed[-1]:
            return None
        spread, slope = np.ptp(storage) / np.ptp(speed), np.ptp(level) / np.ptp(storage)
        reach = spread * speed[0]
        top = level[0] + slope * reach, storage[0] + reach, flux[0] + reach * speed[0] / 2
        fitted = top[0] - slope * spread * speed, top[2] - spread * speed**2 / 2
        off = np.abs(np.subtract(fitted, (level, flux))).max(axis=1)
        is_near = abs(reach) <= _FURTHEST_VERTEX * np.ptp(storage)
        fits = np.all(off <= 1e-8 * np.ptp([level, flux], axis=1))
        return Parabola(*top, spread, slope) if fits and is_near else None


def is_straight(law: Law) -> bool:
    return law.polygonal and len(law.corners) == 2


def diagram_of(law: Law, sign: int, is_whole: bool) -> Diagram:
    """`sign` is 1 for a concave law, and −1 for a convex one."""
    kinks = law.corners if len(law.corners) <= _MOST_KNOTS // 4 else law.corners[[0, -1]]
    stride = -(-len(law.states) // (_MOST_KNOTS - 2 * len(kinks)))
    top = law.states[(sign * law.fluxes).argmax()]
    others = np.union1d(law.states[::stride], top)
    apart = np.abs(others[:, None] - kinks).min(axis=1) > 1e3 * _BESIDE * (law.high - law.low)
    u = np.union1d(kinks, others[apart])[::sign]
    flux, storage = law.at(u)
    chords = np.minimum.accumulate(np.diff(flux) / np.diff(storage))

    is_kink = np.isin(u, kinks)
    if is_kink.all():
        before, after = np.append(chords[0], chords), np.append(chords, chords[-1])
    else:  # A speed lies between the chords beside it. That also tames an infinite one at an end.
        bounds = np.pad(chords, 1, "reflect", reflect_type="odd")
        beside = sign * _BESIDE * (law.high - law.low) * is_kink
        before, after = (
            np.clip(law.characteristic_speeds(u + side * beside), bounds[1:], bounds[:-1])
            for side in (-1, 1)
        )
    is_kink[[0, -1]] = False
    knot = np.repeat(np.arange(len(u)), 1 + is_kink)
    speed = np.where(np.diff(knot, append=-1) == 0, before[knot], after[knot])
    speed[np.abs(speed) <= _STILL * np.abs(speed).max()] = 0
    columns = sign * u[knot], sign * storage[knot], sign * flux[knot]
    return Diagram(States(*columns, np.minimum.accumulate(speed)), is_whole)
