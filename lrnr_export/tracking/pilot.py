"""The pilot run: a coarse solution of a driven problem, from which finer ones are planned.

Which states a driven solution takes, and which of them live long, is not known beforehand. After
the pilot run, steps are set by the range that it really has. They are made lower among the states
that it usually has, so that one short jam does not coarsen a whole day. And levels are added where
fans last: a pulse that thins out a hundredfold needs them near zero.
"""

import math
from dataclasses import dataclass

import numpy as np

from lrnr_export.arrays import Floats, sums_by_time
from lrnr_export.errors import LimitError
from lrnr_export.laws.layout import Layout
from lrnr_export.tracking.driver import TooLong, track
from lrnr_export.tracking.fronts import Fronts
from lrnr_export.tracking.stepping import Stepping, stepped_states

_PILOT_STEPS, _HASTY_STEPS = 64, 4
_MANY_STRETCHES, _STEPS_AMONG_MANY = 40, 8
_PILOT_FRONTS = 300_000
"""Past so many, which take some seconds, the pilot run is made in haste."""
_SEEN = 4
"""Steps that each history gets at the least in the pilot run, so that none goes unseen."""
_TIMES, _BRIEF = 41, 0.1
"""States that the solution has at only this share of so many times are not its usual ones."""
_MOST_REFINEMENT = 32
_ROUNDING = 1e-10
_ONE_STEP = 1.6
"""Of a step: the largest jump in a fan. A level gives way to a state within half a step."""
_WIDENING = 1 + 1 / 16
"""Outside the range that is expected, each gap between levels is so much wider than the last."""


@dataclass(frozen=True)
class Pilot:
    """What a run has shown; or with only the first three, a guess."""

    low: float
    high: float
    density: Floats
    """Of levels, on equal parts of that range. It is 1 where they are a step apart."""
    usual: tuple[float, float] = (0.0, 0.0)
    variation: float = 0.0
    steps: int = 0
    size: int = 0
    """K at those steps."""

    @property
    def refinement(self) -> float:
        """How many times lower the steps are among the usual states."""
        width = self.usual[1] - self.usual[0]
        if not width:
            return 1.0
        return float(np.clip((self.high - self.low) / width, 1, _MOST_REFINEMENT))

    def stepping(self, layout: Layout, steps: int, fewest: int = 0) -> Stepping:
        """For a run with so many steps in the range of states."""
        least, most = layout.range
        low, high = (self.low, self.high) if self.low < self.high else (least, most)
        height = (high - low) / steps or 1.0
        furthest = max(low - least, most - high, height)
        widenings = np.arange(np.log1p(furthest / height) / np.log(_WIDENING))
        outside = np.cumsum(height * _WIDENING**widenings)
        levels = [low - outside[::-1], self._levels(low, high, steps), high + outside]
        greatest = max(abs(low), abs(high))
        return Stepping(
            steps, height, np.concatenate(levels), greatest, self.usual, self.refinement, fewest
        )

    def _levels(self, low: float, high: float, steps: int) -> Floats:
        """From low to high, as dense as lasting fans or the usual states ask for."""
        if low == high:
            return np.array([low])
        parts = np.linspace(low, high, len(self.density) + 1)
        edges = np.union1d(parts, np.clip(self.usual, low, high))
        middles = (edges[1:] + edges[:-1]) / 2
        density = self.density[np.searchsorted(parts[1:-1], middles)]
        is_usual = (middles > self.usual[0]) & (middles < self.usual[1])
        density = np.maximum(density, is_usual * self.refinement)
        shares = np.append(0, np.cumsum(density * np.diff(edges))) / (high - low)
        return np.interp(np.linspace(0, shares[-1], round(steps * shares[-1]) + 1), shares, edges)


def track_in_steps(layout: Layout, stepping: Stepping, patience: float = math.inf) -> Fronts:
    cells = stepped_states(layout.in_volume().profile, stepping, "initial profile")
    return track(layout, cells, stepping, patience=patience)[0]


def pilot_run(layout: Layout, steps: int) -> Pilot:
    """Over all the states that the laws have; and again, if the solution has few of them.

    `steps` are those of the run to follow, which is refused now if even this one is too large.
    """
    guess = Pilot(*layout.range, np.ones(1))
    found = findings(layout, _coarse_run(layout, guess, steps), guess.high - guess.low)
    if 0 < found.high - found.low < (guess.high - guess.low) / 2:
        guess = Pilot(found.low, found.high, np.ones(1))
        found = findings(layout, _coarse_run(layout, guess, steps), guess.high - guess.low)
    return found


def has_many_stretches(layout: Layout) -> bool:
    return len(layout.stretches) > _MANY_STRETCHES


def _coarse_run(layout: Layout, guess: Pilot, steps: int) -> Fronts:
    try:
        own_steps = _STEPS_AMONG_MANY if has_many_stretches(layout) else _PILOT_STEPS
        stepping = guess.stepping(layout, own_steps, _SEEN)
        return track_in_steps(layout, stepping, _PILOT_FRONTS)
    except (LimitError, TooLong) as error:
        if isinstance(error, LimitError) and steps >= _PILOT_STEPS:
            raise
        return track_in_steps(layout, guess.stepping(layout, _HASTY_STEPS))


def findings(layout: Layout, fronts: Fronts, expected_range: float) -> Pilot:
    since, until = fronts.while_inside(layout)
    sizes, seen, steps = np.abs(fronts.jumps(fronts.states)), until > since, fronts.resolution
    times, variations = sums_by_time(
        np.append(since[seen], until[seen]), np.append(sizes[seen], -sizes[seen])
    )
    # Events that only rounding keeps apart count the same wave twice in between.
    lasting = np.diff(times) > 1e-12 * layout.final_time
    variation = float(variations[:-1][lasting].max(initial=0.0))

    low, high = float(fronts.states.min()), float(fronts.states.max())
    if high - low < _ROUNDING * expected_range:
        high = low
    in_fans = seen & (sizes <= _ONE_STEP * expected_range / steps)
    # By label, so that a front counts the same however often a node has cut it.
    labels, one_front, label = np.unique(
        fronts.first[in_fans], return_index=True, return_inverse=True
    )
    lifetimes = np.bincount(label, (until - since)[in_fans], len(labels)).astype(np.float64)
    middles = (fronts.states[fronts.first] + fronts.states[fronts.last + 1]) / 2
    density = _density(middles[in_fans][one_front], lifetimes, low, high, steps)
    usual = _usual_states(layout, fronts)
    return Pilot(low, high, density, usual, variation, steps, fronts.size)


def _usual_states(layout: Layout, fronts: Fronts) -> tuple[float, float]:
    start, end = fronts.from_origin(layout.domain)
    lowest, highest = [], []
    for t in ((np.arange(_TIMES) + 0.5) / _TIMES * layout.final_time).tolist():
        present = fronts.states[fronts.widths(t, start, end) > 0]
        lowest.append(present.min())
        highest.append(present.max())
    low, high = float(np.quantile(lowest, _BRIEF)), float(np.quantile(highest, 1 - _BRIEF))
    room = (high - low) / 4  # So few steps of a history, each at its mean, miss its extremes.
    return low - room, high + room


def _density(states: Floats, lifetimes: Floats, low: float, high: float, parts: int) -> Floats:
    """A step's error grows with its height and the square of its age, so h·age should be even."""
    if not len(states) or low == high:
        return np.ones(1)
    counts, _ = np.histogram(states, parts, (low, high))
    squares, _ = np.histogram(states, parts, (low, high), weights=lifetimes**2)
    ages = np.sqrt(squares / np.maximum(counts, 1))
    return np.asarray(np.maximum(ages / ages[counts > 0].mean(), 1.0))
