"""How a problem is cut up for tracking, and what one number, the resolution, means for it.

Where no wave is born, the resolution is the number of jumps in the initial staircase, and K is no
more than that. Where the problem is driven, it is the number of steps in the range of states, and K
is whatever the waves that are born then come to.
"""

import math
from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from lrnr_export import limits
from lrnr_export.curves.joint_steps import is_stepped
from lrnr_export.errors import LimitError
from lrnr_export.laws.layout import Layout
from lrnr_export.tracking.bracket import Bracket
from lrnr_export.tracking.driver import track
from lrnr_export.tracking.fronts import Fronts, Paths
from lrnr_export.tracking.pilot import (
    Pilot,
    findings,
    has_many_stretches,
    pilot_run,
    track_in_steps,
)
from lrnr_export.tracking.staircase import staircase
from lrnr_export.tracking.stepping import Stepping

_MOST_CORNERS = 256
"""Every fan has a front for each. A longer table is tracked in steps, as a curve is."""
_FILLED, _ATTEMPTS = 0.9, 8
"""The search within a size ends at this share of it, or after so many runs."""
_QUICK = 400_000
"""The fronts that are tracked in some seconds."""
_FRONTS_FOR_A_LABEL, _FRONTS_FOR_A_LAW, _FRONTS_FOR_A_CHANGE = 2, 400, 30
"""What other work costs, in tracked fronts: making a label, sampling a law, and setting the solvers
of one section up for one epoch."""
_MOST_RECUT, _MOST_CUT_STEPS = 4, 2048
"""Where a law is cut by the resolution: how much finer a comparison is, and the finest build."""
_AMONG_MANY, _FEWEST_STEPS = 50_000, 16
"""The K to which a default keeps among many sections, as long as it has so many steps."""
_LEAST_GROWTH = 1 / 4
"""Labels for each unit of resolution, as that search assumes where K hardly grows."""


class Discretisation(ABC):
    default: ClassVar[int]
    fine: ClassVar[int]
    """A resolution that is quick to build, and by which to judge any much lower one."""
    most: int
    costly_size: ClassVar[int]
    """The K from which a build takes seconds."""
    is_exact = False
    """Whether a finer resolution than the default gives the same fronts."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout

    @property
    @abstractmethod
    def variation(self) -> float:
        """The greatest that the solution has at one time."""

    def refinable(self, paths: Paths) -> float:
        """How many times finer than these a run can be, and still take only some seconds."""
        return math.inf

    @abstractmethod
    def fronts(self, resolution: int) -> Fronts: ...

    @abstractmethod
    def within(self, size: int | None) -> Fronts:
        """At about the finest resolution that has K at most `size`; or else by default."""

    def _filling(
        self, size: int, resolution: int, found: int, best: Fronts | None
    ) -> Fronts | None:
        """Go on from a run that had K = `found`, by the secant method: K is close to linear."""
        bracket = Bracket(least=resolution + 1 if best else 1)
        growth, most = found / resolution, min(self.most, int(size / _LEAST_GROWTH))
        for _ in range(_ATTEMPTS):
            estimate = resolution + ((1 + _FILLED) / 2 * size - found) / max(growth, _LEAST_GROWTH)
            trial = bracket.next_trial(int(estimate), most)
            if trial is None or (best and best.size >= _FILLED * size):
                break
            try:
                fronts = self.fronts(trial)
            except LimitError:  # The size is only a cap.
                if best is None:
                    raise
                break
            bracket.narrow(trial, is_low=fronts.size <= size)
            best = fronts if fronts.size <= size else best
            growth = (fronts.size - found) / (trial - resolution) if trial != resolution else growth
            resolution, found = trial, fronts.size
        return best


class ByJumps(Discretisation):
    default, fine, costly_size = 256, 2048, 65_536

    def __init__(self, layout: Layout) -> None:
        super().__init__(layout)
        self.most = limits.SIZE if layout.law.convexity else limits.SIZE_NON_CONVEX

    @property
    def variation(self) -> float:
        return self.layout.profile.variation

    def fronts(self, resolution: int) -> Fronts:
        return track(self.layout, staircase(self.layout, resolution))[0]

    def within(self, size: int | None) -> Fronts:
        """The labels that a non-convex shock does not need are spent on a finer staircase."""
        size = size or self.default
        fronts = self.fronts(size)
        if fronts.size >= _FILLED * fronts.resolution:
            return fronts
        return self._filling(size, size, fronts.size, fronts) or fronts


class BySteps(Discretisation):
    default, fine, most, costly_size = 128, 128, 65_536, 20_000
    _pilot: Pilot | None = None

    def __init__(self, layout: Layout) -> None:
        super().__init__(layout)
        if layout.changes and layout.changes.curved_in:
            self.most = _MOST_CUT_STEPS
        laws = (law for epoch in layout.epochs for law in epoch.laws)
        self.is_exact = (
            not layout.recut
            and all(map(is_stepped, [layout.profile, *layout.histories]))
            and all(law.polygonal and len(law.corners) <= _MOST_CORNERS for law in laws)
        )

    @property
    def variation(self) -> float:
        return self._piloted().variation

    def fronts(self, resolution: int) -> Fronts:
        if self.is_exact and resolution >= self.default:
            return track_in_steps(self.layout, Stepping(resolution))
        pilot, layout = self._piloted(resolution), self.layout.at_resolution(resolution)
        return track_in_steps(layout, pilot.stepping(layout, resolution))

    def refinable(self, paths: Paths) -> float:
        """Elsewhere K tells that. But each epoch makes all fronts again, and a curved law is cut
        more finely too, so that its fronts grow with the square.
        """
        layout = self.layout.at_resolution(paths.resolution)
        if not (layout.changes or has_many_stretches(layout)):
            return math.inf
        work = len(paths.as_fronts().speed) + _FRONTS_FOR_A_LABEL * paths.size
        work += _FRONTS_FOR_A_CHANGE * len(layout.schedule) * len(layout.stretches)
        by_fronts = _QUICK / work
        if not (layout.changes and (curved := layout.changes.curved_in)):
            return min(by_fronts, _MOST_RECUT) if layout.recut else by_fronts
        laws = len({law.written for epoch in layout.epochs for law in epoch.laws})
        by_laws: float = (_QUICK / _FRONTS_FOR_A_LAW / laws) ** (1 / curved)
        return min(math.sqrt(by_fronts), by_laws, _MOST_RECUT)

    def within(self, size: int | None) -> Fronts:
        if size is None:
            return self.fronts(self._default_steps())
        pilot = self._piloted()
        if self.is_exact and pilot.size <= size:
            return self.fronts(min(max(size, self.default), self.most))
        steps, found, start = pilot.steps, pilot.size, None
        if self.layout.recut:  # Its K is far from linear, so go on from the default.
            usual = self.fronts(self.default)
            steps, found, start = (
                usual.resolution,
                usual.size,
                usual if usual.size <= size else None,
            )
        best = self._filling(size, steps, found, start) or self.fronts(1)
        if best.size > size:
            raise LimitError(
                f"This problem needs K = {best.size:,} at the least, since each change at an end "
                f"or a gate makes waves, so {size:,} is too small. Raise --size, leave it out, or "
                "shorten final_time."
            )
        return best

    def _default_steps(self) -> int:
        """A wave takes a new label in each section, so among many the steps are taller."""
        if self.is_exact or not has_many_stretches(self.layout):
            return self.default
        pilot = self._piloted()
        return int(np.clip(pilot.steps * _AMONG_MANY / pilot.size, _FEWEST_STEPS, self.default))

    def _piloted(self, steps: int = 0) -> Pilot:
        """The pilot run is made once. An exact run is its own pilot.

        `steps` only lets a first request that is hopeless be refused sooner.
        """
        if self._pilot is None:
            low, high = self.layout.range
            self._pilot = (
                findings(self.layout, self.fronts(self.default), high - low)
                if self.is_exact
                else pilot_run(self.layout, steps)
            )
        return self._pilot
