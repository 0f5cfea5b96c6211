"""The accounts of a driven problem, in units of storage times length, over all of its time."""

from collections.abc import Iterator
from dataclasses import dataclass

from lrnr_export.problem.course import Course

_NOTICEABLE = 1e-6
"""Of what was asked for, passed or held. Less than this is the rounding of a flow at capacity."""


@dataclass(frozen=True)
class Tally:
    """One end or gate. `asked` and `passed` are positive to the right, as a flow is."""

    place: str
    at: float
    asked: float
    """The given flow of an end, or the inflow of a gate."""
    passed: float
    """Through the end, or into the gate from upstream."""
    waiting: float = 0.0
    """In its queue at the final time."""
    turned_away: float = 0.0
    joined: float = 0.0
    diverted: float = 0.0
    """By the gate's `share_leaving`."""
    forced: float = 0.0
    """What passed an end beyond its given flow, since the inside could carry no less."""


@dataclass(frozen=True)
class Balance:
    tallies: tuple[Tally, ...]
    """The left end, the gates and the right end."""
    held_at_start: float
    held_at_end: float

    @property
    def unaccounted(self) -> float:
        """What the domain gained and nothing brought: rounding, if all is well."""
        brought = self.tallies[0].passed - self.tallies[-1].passed
        brought += sum(tally.joined - tally.diverted for tally in self.tallies)
        return self.held_at_end - self.held_at_start - brought

    def doubts(self, course: Course) -> Iterator[str]:
        """A queue is not advised while the range is in doubt, which may be why nothing enters."""
        fix = (
            "Settle range first"
            if course.range_doubts
            else "To let it wait, set queue = true there"
        )
        held = max(abs(self.held_at_start), abs(self.held_at_end))
        for tally in self.tallies:
            noticeable = _NOTICEABLE * max(abs(tally.asked), abs(tally.passed), held)
            if tally.turned_away > _NOTICEABLE * abs(tally.asked):
                yield (
                    f"Of the {abs(tally.asked):.4g} asked for at the {tally.place}, "
                    f"{tally.turned_away:.4g} could not enter and was turned away. {fix}."
                )
            if tally.forced > noticeable:
                yield (
                    f"At the {tally.place}, {tally.forced:.4g} more passed than its flow allows, "
                    "since no state of this flux holds it back. Raise that flow, or use a flux "
                    f"that falls again as a queue builds up.{course.range_advice}"
                )
