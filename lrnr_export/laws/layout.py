"""A problem laid out along x, in numbers alone: all that a solver needs of it.

    left end      stretch      inner node      stretch      right end
       o─────────────────────────o──────────────────────────────o

A stretch has one law. A node is a point with a rule of its own: an end that is given, a gate, or
the start of a section. The paper's own problem is one stretch and no node.

Time is cut into epochs, in each of which every stretch keeps its law. Most problems have one.
"""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from lrnr_export.curves.polyline import Polyline
from lrnr_export.errors import shorten
from lrnr_export.laws.changing import ChangingLaws
from lrnr_export.laws.law import Law
from lrnr_export.laws.reach import in_words


class Stretch(NamedTuple):
    """Beyond an open end the outermost one goes on for ever, and it may begin only there."""

    start: float
    end: float
    law: Law
    """If it changes in time, that of the epoch with the greatest flux. All have its states."""


class Epoch(NamedTuple):
    start: float
    laws: Sequence[Law]
    """Of each stretch."""


class EndNode(NamedTuple):
    """An end at which a state or a flow is given."""

    name: str
    at: float
    inward: int
    state: Polyline | None
    flow: Polyline | None
    queue: bool


class InnerNode(NamedTuple):
    """Between two stretches: a gate with its histories, or only the start of a section."""

    name: str
    at: float
    capacity: Polyline | None = None
    green: Polyline | None = None
    inflow: Polyline | None = None
    share: Polyline | None = None
    queue: bool = False

    @property
    def is_gate(self) -> bool:
        return any((self.capacity, self.green, self.inflow, self.share))

    @property
    def withdraws(self) -> bool:
        return self.inflow is not None and bool(self.inflow.u.min() < 0)


@dataclass(frozen=True)
class StateRange:
    """The states that the law has, from `start` along x to the next such range."""

    start: float
    low: float
    high: float
    """Either may be infinite."""
    given: bool
    """Whether `range` set it. Otherwise it was found."""


def ranges_in_words(ranges: Sequence[StateRange]) -> str:
    """
    >>> ranges_in_words([StateRange(0, 0, 240, False), StateRange(9, 0, 160, True)])
    '0 to 240 (found); from x = 9, 0 to 160 (given)'
    """
    parts = [f"{in_words(r.low, r.high)} ({'given' if r.given else 'found'})" for r in ranges]
    later = [f"from x = {r.start:g}, {part}" for r, part in zip(ranges, parts, strict=True)][1:]
    return shorten("; ".join([parts[0], *later]), 400)


class Ranges(NamedTuple):
    """What the user is told of the laws' states. The laws themselves may be kept to fewer."""

    along_x: tuple[StateRange, ...]
    warnings: tuple[str, ...]
    """Of flows whose answer depends on a range that the formula does not settle."""
    advice: str
    """For a flow that no state holds back: a sentence on `range`, if another might."""
    sure_up_to: tuple[float, ...]
    """For each stretch, the state past which its law may not be meant."""


@dataclass(frozen=True, eq=False)
class Layout:
    profile: Polyline
    """Over the domain. If periodic, it ends on the value that it began with."""
    final_time: float
    periodic: bool
    stretches: tuple[Stretch, ...]
    inner_nodes: tuple[InnerNode, ...]
    left: EndNode | None
    right: EndNode | None
    given: tuple[float, float]
    """The range of the states that the profile and the ends bring, gates and sections aside."""
    direction: int
    """1 if the flow is to the right. A gate limits, joins and leaves the flow in this direction."""
    ranges: Ranges
    schedule: tuple[Epoch, ...] = ()
    """If a flux changes in time."""
    volume: Polyline | None = None
    """ξ against x, where a storage has a factor in x. The laws then hold in ξ."""
    changes: ChangingLaws | None = None
    """The laws as they were written, if any holds x or t."""
    recut: Callable[[int], "Layout"] | None = None

    def at_resolution(self, resolution: int) -> "Layout":
        """With a law that is curved in x or t cut as finely as that asks."""
        return self.recut(resolution) if self.recut else self

    def in_volume(self) -> "Layout":
        """With the stretches and the profile along ξ. The nodes keep x, by which they are known."""
        if (volume := self.volume) is None:
            return self
        bounds = volume(np.array([stretch[:2] for stretch in self.stretches])).tolist()
        stretches = (Stretch(a, b, s.law) for (a, b), s in zip(bounds, self.stretches, strict=True))
        return replace(
            self, profile=self.profile.along(volume), stretches=tuple(stretches), volume=None
        )

    @property
    def epochs(self) -> tuple[Epoch, ...]:
        return self.schedule or (Epoch(0.0, [stretch.law for stretch in self.stretches]),)

    def epoch_at(self, t: float) -> Epoch:
        return self.epochs[bisect_right(self.epochs, t, key=attrgetter("start")) - 1]

    @property
    def domain(self) -> tuple[float, float]:
        return self.stretches[0].start, self.stretches[-1].end

    @property
    def length(self) -> float:
        return self.domain[1] - self.domain[0]

    @property
    def law(self) -> Law:
        """That of the first stretch: the only one, if there are no sections."""
        return self.stretches[0].law

    @property
    def ends(self) -> list[EndNode]:
        return [end for end in (self.left, self.right) if end]

    @property
    def nodes(self) -> list[float]:
        """The places of all nodes."""
        return [end.at for end in self.ends] + [node.at for node in self.inner_nodes]

    @property
    def histories(self) -> list[Polyline]:
        """Those of the ends and the gates."""
        curves = [curve for end in self.ends for curve in (end.state, end.flow)]
        curves += [c for n in self.inner_nodes for c in (n.capacity, n.green, n.inflow, n.share)]
        return [curve for curve in curves if curve]

    @property
    def sources(self) -> list[float]:
        """The places where something may enter or leave: given ends, on-ramps and off-ramps."""
        joins = [node.at for node in self.inner_nodes if node.inflow or node.share]
        return [end.at for end in self.ends] + joins

    @property
    def range(self) -> tuple[float, float]:
        laws = [stretch.law for stretch in self.stretches]
        return min(law.low for law in laws), max(law.high for law in laws)
