"""One reading of a table's times, as it is laid on the axis that all tables share."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from lrnr_export.arrays import Floats
from lrnr_export.tables.cells import Moment
from lrnr_export.tables.dates import Times, shared_start
from lrnr_export.tables.keys import Clock
from lrnr_export.tables.zones import offsets_in, on_the_calendar

UTC = "UTC"


@dataclass(eq=False)
class Timeline:
    """`clock.py` fills in the last four fields, one after the other. All times are in seconds."""

    times: Times
    order: int
    """The order of day, month and year in which its dates are read."""
    local: Floats
    """The rows' times as the table's own clock shows them."""
    clock: Clock
    is_dated: bool
    offsets: Floats = field(default_factory=lambda: np.zeros(0))
    """How far each local time is ahead of the frame."""
    frame: str = ""
    """`UTC` if its offsets are known. Otherwise they are 0, and this is its zone's name, if any."""
    zero: float = np.nan
    """The instant at which t = 0."""
    doubts: list[str] = field(default_factory=list)

    @property
    def start(self) -> Moment | None:
        """Its own start, or else the problem's. A date means nothing to durations."""
        shared = None if self.times.own_start else shared_start(self.clock)
        is_foreign = shared and shared.days and self.times.kind == "durations"
        return self.times.own_start or (None if is_foreign else shared)

    @property
    def instants(self) -> Floats:
        return self.local - self.offsets

    @property
    def end(self) -> float:
        """Its last instant. A last interval is taken to be as long as the one before it."""
        instants = np.unique(self.instants)
        last_step = np.ptp(instants[-2:]) if self.times.are_intervals else 0
        return float(instants[-1] + last_step)

    def offsets_at(self, local: Floats, zones: Sequence[str]) -> Floats:
        """Return its clock's offsets at other times: by its timezone, or as in its nearest row."""
        if self.clock.timezone and self.is_dated:
            return offsets_in(self.clock.timezone, zones, local, self.times.source)[0]
        order = np.argsort(self.local, kind="stable")
        between = (self.local[order][1:] + self.local[order][:-1]) / 2
        return self.offsets[order][np.searchsorted(between, local)]


def dates_in_words(table: Timeline) -> str:
    first, last = (
        in_words(table, table.local[i], table.offsets[i])
        for i in (table.instants.argmin(), table.instants.argmax())
    )
    return (
        f"Its {table.times.kind} run from {first} to {last}, and t = 0 is {zero_in_words(table)}."
    )


def zero_in_words(table: Timeline) -> str:
    offset = table.offsets[np.abs(table.instants - table.zero).argmin()]
    return in_words(table, table.zero + offset, offset)


def in_words(table: Timeline, local: float, offset: float | None = None) -> str:
    """Write a local time as ISO 8601 does, with as much of a date and a zone as the table has."""
    when = on_the_calendar(local)
    text = when.isoformat(" ", "auto" if when.second or when.microsecond else "minutes")
    if table.times.kind == "durations":
        return f"{int(local // 3600)}{text[13:]}"
    if not table.is_dated:
        text = text[11:]
    elif table.times.lacks_the_year:
        text = f"-{text[4:]}"
    return text + offset_in_words(offset) if offset is not None and table.frame == UTC else text


def offset_in_words(offset: float) -> str:
    hours, minutes = divmod(round(abs(offset) / 60), 60)
    return f"{'-' if offset < 0 else '+'}{hours:02}:{minutes:02}"
