"""The times of one or several tables, counted from a t = 0 that they share.

Each table is first laid on one axis of instants, in UTC where its zone is known. Tables whose spans
overlap there form a group. A table counts from the first of these that exists: its own `start`,
the problem's, the `start` of another table of its group, and the earliest row of its group.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from lrnr_export.arrays import Floats
from lrnr_export.errors import InputError, shorten
from lrnr_export.tables.cells import Moment
from lrnr_export.tables.dates import Times, shared_start
from lrnr_export.tables.keys import SECONDS, Clock
from lrnr_export.tables.zones import (
    DAY,
    EPOCH,
    known_offset,
    missed_change,
    offset_of,
    offsets_in,
    on_the_calendar,
)

_UTC = "UTC"
_AT_THE_TOP = "for the whole problem"


class Placement(NamedTuple):
    """Where the rows of one table lie in t."""

    t: Floats
    account: str
    """A sentence that gives its first and last date, and the date at which t = 0."""
    doubts: list[str]
    """The warnings that go with this placement."""


@dataclass(eq=False)
class _Line:
    """One reading of a table's times, on its way to the common axis."""

    times: Times
    order: int
    local: Floats
    clock: Clock
    is_dated: bool
    offsets: Floats = field(default_factory=lambda: np.zeros(0))
    frame: str = ""
    """UTC if its offsets are known, and otherwise the name of its zone, which may be empty."""
    zero: float = np.nan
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

    def offset_near(self, local: float) -> float:
        return float(self.offsets[np.abs(self.local - local).argmin()])


def place(tables: Sequence[Times]) -> list[Placement]:
    """Put the tables on one clock, and ask for `day_first` if the order of a date matters to that.

    Tables whose dates could be read in two ways are taken to be written in the same way.
    """
    undecided = [times for times in tables if _has_two_readings(times)]
    orders = [set(times.readings) for times in undecided] or [{0}]
    trials = [_placed(tables, order) for order in sorted(set.intersection(*orders) or {0, 1, 2})]
    first = min(trials, key=lambda trial: sum(len(each.doubts) for each in trial))
    for trial in trials:
        if not all(np.array_equal(a.t, b.t) for a, b in zip(first, trial, strict=True)):
            times = undecided[0]
            dates = [times.example, *([times.own_start.text] if times.own_start else [])]
            raise InputError(
                f"{times.source}, row {times.rows[0]}: in dates such as {' and '.join(dates)}, day "
                "and month could be either way, and that changes t. Say which comes first, beside "
                "file or to read_table: day_first = true or day_first = false. If the year does, "
                'give a time_format such as "%y/%m/%d".'
            )
    placements = []
    for own, *others in zip(first, *trials, strict=True):
        accounts = dict.fromkeys(each.account for each in (own, *others))
        account = " With day and month in another order, which gives the same t: ".join(accounts)
        # A doubt about one table's own rows stands, whichever order of its dates raises it.
        doubts = own.doubts if tables[1:] else max((each.doubts for each in others), key=len)
        placements.append(Placement(own.t, account, doubts))
    return placements


def _has_two_readings(times: Times) -> bool:
    days = times.own_start.days if times.own_start else ()
    first, *others = times.readings.values()
    starts = {days[order] for order in times.readings} if days else set()
    return len(starts) > 1 or any(not np.array_equal(first, other) for other in others)


def _placed(tables: Sequence[Times], order: int) -> list[Placement]:
    lines = []
    for times in tables:
        own = order if order in times.readings else min(times.readings)
        clock = times.own.over(times.inherited)
        lines.append(_Line(times, own, times.readings[own], clock, times.kind == "dates"))
    # Durations have no place on a calendar, but 30:00 and 06:00 may well count from one zero.
    has_dates = any(line.is_dated or (line.start and line.start.days) for line in lines)
    together = [line for line in lines if not (has_dates and line.times.kind == "durations")]
    _give_days(together)
    for line in lines:
        _give_offsets(line)
    _lend_zones(together)
    groups = _overlapping(together)
    for group in [*groups, *([line] for line in lines if line not in together)]:
        _give_zeros(group, together)
    _doubt_the_groups(groups)
    return [
        Placement(
            (line.instants - line.zero) / SECONDS[line.clock.time_unit or "s"],
            _account(line),
            line.doubts,
        )
        for line in lines
    ]


def _start_among(local: Floats, clock: float) -> float:
    """Find the day on which a start falls, among clock times that have no dates.

    It is the first such time within the rows, or else the last before them. It lies after the rows
    only if that is on their first day, and nearer to their beginning.
    """
    first = local.min()
    before = first - (first - clock) % DAY
    after = before + DAY
    is_nearer = after // DAY == first // DAY and after - first < first - before
    return float(after if before < first and (after < local.max() or is_nearer) else before)


def _seconds(start: Moment, order: int) -> float:
    return DAY * (start.days[order] - EPOCH.toordinal()) + (start.seconds or 0)


def _give_days(lines: list[_Line]) -> None:
    """Move clock times without dates to the day of their start, or of a table that they overlap."""
    for line in lines:
        if not line.is_dated and (start := line.start) and start.days:
            shift = _seconds(start, line.order) - _start_among(line.local, start.seconds or 0)
            line.local, line.is_dated = line.local + DAY * round(shift / DAY), True
    anchors = [line for line in lines if line.is_dated or line.times.kind == "durations"]
    anchors.sort(key=lambda line: -line.local.min())
    waiting = [line for line in lines if line not in anchors]
    while waiting:
        anchor = anchors.pop() if anchors else waiting.pop(0)
        begins, ends = anchor.local.min(), anchor.local.max()
        for line in list(waiting):
            least = int((begins - line.local.max()) // DAY) + 1
            most = int(np.ceil((ends - line.local.min()) / DAY)) - 1
            if least > most:
                continue
            line.local = line.local + DAY * min(max(begins // DAY, least), most)
            line.is_dated = anchor.is_dated
            waiting.remove(line)
            anchors.append(line)
            if least < most and not line.times.own_start:
                line.doubts.append(
                    f"{line.times.source} has no dates, and overlaps {anchor.times.source} on "
                    f"several days. It is taken to begin at {_in_words(line, line.local.min())}. "
                    "Give it a start of its own, to say at which of its times t = 0."
                )


def _give_offsets(line: _Line) -> None:
    source, zones, names = line.times.source, line.times.zones, set(line.times.zones)
    if line.times.lacks_the_year:
        _check_without_a_year(line)
    if line.clock.timezone and line.is_dated:
        line.offsets, doubts = offsets_in(line.clock.timezone, zones, line.local, source)
        line.frame = _UTC
        line.doubts += doubts
    elif len(names) == 1 and offset_of(zones[0]) is None:
        line.offsets, line.frame = np.zeros(len(zones)), zones[0]
        if line.is_dated and not line.frame and (at := missed_change(line.local)):
            line.doubts.append(
                f"{source}, row {line.times.rows[at]}: the clock may have changed for summer time "
                "here, and is read as if it had not. Name its zone, as in timezone = "
                '"Europe/Berlin" or "UTC".'
            )
    elif "" in names:
        raise _some_have_no_zone(source)
    else:
        known = {zone: known_offset(zone, source) for zone in sorted(names)}
        line.offsets, line.frame = np.array([known[zone] for zone in zones]), _UTC


def _check_without_a_year(line: _Line) -> None:
    cause = f"The time_format of {line.times.source} has no year"
    fix = 'Give a start that has one, such as start = "2024-03-09 22:00".'
    first, last = on_the_calendar(line.local.min()), on_the_calendar(line.local.max())
    if line.clock.timezone:
        raise InputError(f"{cause}, so the changes of the clock in its timezone are unknown. {fix}")
    if first.year != 1904 and first.month <= 2 < last.month:
        line.doubts.append(f"{cause}, and February is taken to have 28 days. {fix}")


def _some_have_no_zone(source: str) -> InputError:
    return InputError(
        f"{source}: some of its times and start have a zone, and some have none. Give the zone of "
        'those, as in timezone = "America/New_York".'
    )


def _lend_zones(lines: list[_Line]) -> None:
    """Read a table whose zone is not known on the clock of one whose zone is, and say so."""
    if all(line.times.own_start for line in lines):
        return
    lender = next((line for line in lines if line.frame == _UTC), lines[0])
    for line in lines:
        if line.frame != lender.frame:
            line.offsets = np.full(len(line.local), lender.offset_near(line.local.min()))
            zone = f", UTC{_offset_in_words(line.offsets[0])}" if lender.frame == _UTC else ""
            line.doubts.append(
                f"{line.times.source} has no zone that is known, and is taken to be on the clock "
                f"of {lender.times.source}{zone}. Name its zone, as in timezone = "
                '"Europe/Berlin" or "UTC".'
            )


def _overlapping(lines: list[_Line]) -> list[list[_Line]]:
    """Group the tables that overlap, directly or through others. To touch is not to overlap."""
    groups: list[list[_Line]] = []
    reach = -np.inf
    for line in sorted(lines, key=lambda line: line.instants.min()):
        if line.instants.min() >= reach:
            groups.append([])
        groups[-1].append(line)
        reach = max(reach, line.instants.max())
    return groups


def _give_zeros(group: list[_Line], everyone: list[_Line]) -> None:
    """Set the instant at which t = 0 for each table of a group, whose earliest stands first."""
    anchored = [line for line in group if line.times.own_start]
    for line in anchored:
        line.zero = _instant(line.start, line, [line], line.clock.timezone)
    for line in group:
        if line in anchored:
            continue
        if line.start:
            peers = everyone if line.start.days else group
            line.zero = _instant(line.start, line, peers, line.times.inherited.timezone)
            continue
        zeros = {each.zero for each in anchored}
        line.zero = min(zeros, default=group[0].instants.min())
        if len(zeros) > 1:
            line.doubts.append(
                f"{line.times.source} overlaps tables that have different starts, and counts from "
                f"the earliest. Give it a start of its own, or give one start {_AT_THE_TOP}."
            )
        if line.times.kind == "durations" and line.zero:
            line.doubts.append(
                f"{line.times.source} has durations, and t = 0 is at the least, "
                f"{_zero_in_words(line)}. To count them from zero, give start = "
                '"0:00".'
            )


def _instant(start: Moment | None, line: _Line, peers: list[_Line], timezone: str | None) -> float:
    """Place a start on the common axis. What it does not say is taken from the tables it serves."""
    assert start is not None
    source, clock = line.times.source, start.seconds or 0.0
    if line.times.kind == "durations":
        local = clock
    elif start.days:
        local = _seconds(start, line.order)
    elif any(peer.times.kind == "dates" for peer in peers):
        local = peers[0].local.min() // DAY * DAY + clock
    else:
        local = _start_among(np.concatenate([peer.local for peer in peers]), clock)
    if timezone and line.is_dated:
        return float(local - offsets_in(timezone, [start.zone], np.array([local]), source)[0][0])
    zoned = [peer for peer in peers if peer.frame == _UTC]
    if start.zone and (zoned or start.zone != line.frame):
        if not zoned:
            raise _some_have_no_zone(source)
        if not line.clock.timezone or not line.is_dated:
            return local - known_offset(start.zone, source)
        zoned = [line]
    ahead = [_offset_at(peer, local, start.zone) for peer in zoned or [line]]
    if line in zoned and ahead[zoned.index(line)] != ahead[0]:
        line.doubts.append(
            f"{source} and {zoned[0].times.source} are in different zones, and start is read on "
            "the clock of the second. Write its offset, as in +01:00, or give timezone "
            f"{_AT_THE_TOP}."
        )
    return local - ahead[0]


def _offset_at(line: _Line, local: float, zone: str) -> float:
    if line.clock.timezone and line.is_dated:
        at = np.array([local])
        return float(offsets_in(line.clock.timezone, [zone], at, line.times.source)[0][0])
    return line.offset_near(local)


def _doubt_the_groups(groups: list[list[_Line]]) -> None:
    """Warn of tables that are left on clocks of their own, or that count t in different units."""

    def is_adrift(group: list[_Line]) -> bool:
        start = group[0].start
        is_whole = start and (start.days or not group[0].is_dated)
        return not (is_whole or any(line.times.own_start for line in group))

    if groups[1:] and (adrift := [group[0] for group in groups if is_adrift(group)]):
        names = shorten(" and ".join(group[0].times.source for group in groups), 200)
        zeros = (f"{_zero_in_words(line)} in {line.times.source}" for line in adrift)
        adrift[0].doubts.append(
            f"{names} do not overlap in time, so they do not share a clock: t = 0 is "
            f"{shorten(', and '.join(zeros), 300)}. To put them on one, give start {_AT_THE_TOP}, "
            f'such as start = "{_zero_in_words(groups[0][0])}". To keep them apart, give each '
            "table its own start."
        )
    lines = [line for group in groups for line in group if not line.times.inherited.time_unit]
    for line in [line for line in lines if line.clock.time_unit != lines[0].clock.time_unit][:1]:
        line.doubts.append(
            f'{line.times.source} counts t in "{line.clock.time_unit}", but '
            f'{lines[0].times.source} in "{lines[0].clock.time_unit}". Give one time_unit '
            f"{_AT_THE_TOP}, and keep a table's own only if it is meant to differ."
        )


def _account(line: _Line) -> str:
    first, last = (
        _in_words(line, line.local[i], line.offsets[i])
        for i in (line.instants.argmin(), line.instants.argmax())
    )
    return f"Its {line.times.kind} run from {first} to {last}, and t = 0 is {_zero_in_words(line)}."


def _zero_in_words(line: _Line) -> str:
    offset = line.offsets[np.abs(line.instants - line.zero).argmin()]
    return _in_words(line, line.zero + offset, offset)


def _in_words(line: _Line, local: float, offset: float | None = None) -> str:
    """Write a local time as ISO 8601 does, with as much of a date and a zone as the table has."""
    when = on_the_calendar(local)
    text = when.isoformat(" ", "auto" if when.second or when.microsecond else "minutes")
    if line.times.kind == "durations":
        return f"{int(local // 3600)}{text[13:]}"
    if not line.is_dated:
        text = text[11:]
    elif line.times.lacks_the_year:
        text = f"-{text[4:]}"
    return text + _offset_in_words(offset) if offset is not None and line.frame == _UTC else text


def _offset_in_words(offset: float) -> str:
    hours, minutes = divmod(round(abs(offset) / 60), 60)
    return f"{'-' if offset < 0 else '+'}{hours:02}:{minutes:02}"
