"""How a problem is cut up for tracking, and what one number, the resolution, means for it.

Where no wave is born, K is known beforehand, and the resolution is the number of jumps in the
initial staircase. Where the problem is driven, it is the number of steps in the range of states,
and K is whatever the waves that are born then come to.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import ClassVar, Protocol, TypeVar

from lrnr_export import limits
from lrnr_export.errors import LimitError
from lrnr_export.laws.layout import Layout
from lrnr_export.tracking.bracket import Bracket
from lrnr_export.tracking.driver import track
from lrnr_export.tracking.fronts import Fronts
from lrnr_export.tracking.pilot import Pilot, findings, pilot_run, track_in_steps
from lrnr_export.tracking.staircase import staircase
from lrnr_export.tracking.stepping import Stepping, is_stepped

_MOST_CORNERS = 256
"""Every fan has a front for each. A longer table is tracked in steps, as a curve is."""
_FILLED, _ATTEMPTS = 0.9, 8
"""A search for the steps that a size allows ends at this share of it, or after so many runs."""
_LEAST_GROWTH = 1 / 4
"""Labels for each step, as that search assumes where K has hardly grown."""


class _Sized(Protocol):
    @property
    def size(self) -> int: ...


_Built = TypeVar("_Built", bound=_Sized)


class Discretisation(ABC):
    default: ClassVar[int]
    fine: ClassVar[int]
    """A resolution that is quick to build, and by which to judge any much lower one."""
    most: ClassVar[int]
    costly_size: ClassVar[int]
    """The K from which a build takes seconds."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout

    @property
    def is_exact(self) -> bool:
        """Whether a finer resolution than the default gives the same fronts."""
        return False

    @property
    @abstractmethod
    def variation(self) -> float:
        """The greatest that the solution has at one time."""

    @abstractmethod
    def fronts(self, resolution: int) -> Fronts: ...

    @abstractmethod
    def within(self, size: int, build: Callable[[int], _Built]) -> _Built:
        """What `build` makes of about the finest resolution that has K at most `size`."""

    @abstractmethod
    def size_ratio(self, size: int, resolution: int) -> float:
        """What to multiply a resolution by for the K that it may take, given one build's."""


class ByJumps(Discretisation):
    default, fine, most, costly_size = 256, 2048, limits.SIZE, 65_536

    @property
    def variation(self) -> float:
        return self.layout.profile.variation

    def fronts(self, resolution: int) -> Fronts:
        return track(self.layout, staircase(self.layout, resolution))[0]

    def within(self, size: int, build: Callable[[int], _Built]) -> _Built:
        return build(size)

    def size_ratio(self, size: int, resolution: int) -> float:
        return 1.0


class BySteps(Discretisation):
    default, fine, most, costly_size = 128, 128, 65_536, 20_000
    _pilot: Pilot | None = None

    @cached_property
    def is_exact(self) -> bool:
        """That is so if every law is straight between a few kinks, and all data is in steps."""
        layout = self.layout
        data = [layout.profile, *(curve for end in layout.ends for curve in (end.state, end.flow))]
        data += [curve for n in layout.inner_nodes for curve in (n.capacity, n.inflow, n.share)]
        laws = [stretch.law for stretch in layout.stretches]
        few_pieces = all(law.polygonal and len(law.corners) <= _MOST_CORNERS for law in laws)
        return few_pieces and all(map(is_stepped, data))

    @property
    def variation(self) -> float:
        return self._piloted().variation

    def fronts(self, resolution: int) -> Fronts:
        if self.is_exact and resolution >= self.default:
            return track_in_steps(self.layout, Stepping(resolution))
        stepping = self._piloted(resolution).stepping(self.layout, resolution)
        return track_in_steps(self.layout, stepping)

    def within(self, size: int, build: Callable[[int], _Built]) -> _Built:
        """K is close to linear in the steps, so this is the secant method."""
        pilot = self._piloted()
        if self.is_exact and pilot.size <= size:
            return build(min(max(size, self.default), self.most))
        bracket, best = Bracket(least=1), None
        steps, found, growth = pilot.steps, pilot.size, pilot.size / pilot.steps
        for _ in range(_ATTEMPTS):
            estimate = steps + ((1 + _FILLED) / 2 * size - found) / max(growth, _LEAST_GROWTH)
            trial = bracket.next_trial(int(estimate), min(self.most, int(size / _LEAST_GROWTH)))
            if trial is None:
                break
            built = build(trial)
            bracket.narrow(trial, is_low=built.size <= size)
            best = built if built.size <= size else best
            if _FILLED * size <= built.size <= size:
                break
            growth = (built.size - found) / (trial - steps) if trial != steps else growth
            steps, found = trial, built.size
        best = best or build(1)
        if best.size > size:
            raise LimitError(
                f"This problem needs K = {best.size:,} at the least, since each change at an end "
                f"or a gate makes waves, so {size:,} is too small. Raise --size, leave it out, or "
                "shorten final_time."
            )
        return best

    def size_ratio(self, size: int, resolution: int) -> float:
        return size / resolution

    def _piloted(self, steps: int = 0) -> Pilot:
        """The pilot run is made once. An exact run is its own pilot."""
        if self._pilot is None:
            low, high = self.layout.range
            self._pilot = (
                findings(self.layout, self.fronts(self.default), high - low)
                if self.is_exact
                else pilot_run(self.layout, steps)
            )
        return self._pilot
