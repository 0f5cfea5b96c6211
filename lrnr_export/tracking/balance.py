"""The accounts of a driven problem, in units of storage times length, over all of its time."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tally:
    """One end or gate. `asked` and `passed` are positive to the right, as a flow is."""

    place: str
    at: float
    asked: float
    """The given flow of an end, or the inflow of a gate."""
    passed: float
    """Through the end, or into the gate from either side."""
    waiting: float = 0.0
    """In its queue at the final time."""
    turned_away: float = 0.0
    joined: float = 0.0
    diverted: float = 0.0
    """By the gate's `share_leaving`."""
    forced: float = 0.0
    """What passed an end beyond its given flow, since the inside could carry no less."""
    not_served: float = 0.0
    """Of a gate's withdrawal, for want of anything to take."""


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
