"""The times of one or several tables, counted from a t = 0 that they share.

Each table is first laid on one axis of instants, in UTC where its zone is known. Tables whose spans
overlap there form a group. A table counts from the first of these that exists: its own `start`,
the problem's, the `start` of another table of its group, and the earliest row of its group.
"""

import calendar
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lrnr_export.arrays import Floats
from lrnr_export.errors import InputError, shorten
from lrnr_export.tables.cells import Moment
from lrnr_export.tables.dates import DAY_FIRST, EVERY_ORDER, Times
from lrnr_export.tables.keys import SECONDS
from lrnr_export.tables.timeline import (
    UTC,
    Timeline,
    dates_in_words,
    in_words,
    offset_in_words,
    zero_in_words,
)
from lrnr_export.tables.zones import (
    DAY,
    EPOCH,
    known_offset,
    missed_change,
    offset_of,
    offsets_in,
    on_the_calendar,
)

_AT_THE_TOP = "for the whole problem"


class Placement(NamedTuple):
    """Where the rows of one table lie in t."""

    t: Floats
    account: str
    """A sentence that gives its first and last date, and the date at which t = 0."""
    doubts: list[str]
    """The warnings that go with this placement."""


def placements_of(given: Sequence[Times]) -> list[Placement]:
    """Put the tables on one clock, and ask for `day_first` if the order of a date matters to that.

    Tables whose dates could be read in two ways are taken to be written in the same way.
    """
    undecided = [times for times in given if _has_two_readings(times)]
    orders = [set(times.readings) for times in undecided] or [{DAY_FIRST}]
    trials = [_placed(given, order) for order in sorted(set.intersection(*orders) or EVERY_ORDER)]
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
        # A table alone keeps the doubts of any order of its dates. Among several tables, the order
        # that raises the fewest is believed, since another may only pull them apart.
        doubts = own.doubts if given[1:] else max((each.doubts for each in others), key=len)
        placements.append(Placement(own.t, account, doubts))
    return placements


def _has_two_readings(times: Times) -> bool:
    days = times.own_start.days if times.own_start else ()
    first, *others = times.readings.values()
    starts = {days[order] for order in times.readings} if days else set()
    return len(starts) > 1 or any(not np.array_equal(first, other) for other in others)


def _placed(given: Sequence[Times], order: int) -> list[Placement]:
    tables = []
    for times in given:
        own = order if order in times.readings else min(times.readings)
        clock = times.own.over(times.inherited)
        tables.append(Timeline(times, own, times.readings[own], clock, times.kind == "dates"))
    # Durations have no place on a calendar, but 30:00 and 06:00 may well count from one zero.
    has_dates = any(table.is_dated or (table.start and table.start.days) for table in tables)
    together = [table for table in tables if not (has_dates and table.times.kind == "durations")]
    _give_days(together)
    for table in tables:
        _give_offsets(table)
    _lend_zones(together)
    groups = _overlapping(together)
    for group in [*groups, *([table] for table in tables if table not in together)]:
        _give_zeros(group, together)
    _doubt_the_groups(groups)
    return [
        Placement(
            (table.instants - table.zero) / SECONDS[table.clock.time_unit or "s"],
            dates_in_words(table),
            table.doubts,
        )
        for table in tables
    ]


def _start_among(local: Floats, of_the_day: float) -> float:
    """Find the day on which a start falls, among clock times that have no dates.

    It is the first such time within the rows, or else the last before them. It lies after the rows
    only if that is on their first day, and nearer to their beginning.
    """
    first = local.min()
    before = first - (first - of_the_day) % DAY
    after = before + DAY
    is_nearer = after // DAY == first // DAY and after - first < first - before
    return float(after if before < first and (after < local.max() or is_nearer) else before)


def _seconds(start: Moment, order: int) -> float:
    return DAY * (start.days[order] - EPOCH.toordinal()) + (start.seconds or 0)


def _give_days(tables: list[Timeline]) -> None:
    """Move clock times without dates to the day of their start, or of a table that they overlap."""
    for table in tables:
        if not table.is_dated and (start := table.start) and start.days:
            shift = _seconds(start, table.order) - _start_among(table.local, start.seconds or 0)
            table.local, table.is_dated = table.local + DAY * round(shift / DAY), True
    anchors = [table for table in tables if table.is_dated or table.times.kind == "durations"]
    anchors.sort(key=lambda table: -table.local.min())
    waiting = [table for table in tables if table not in anchors]
    while waiting:
        anchor = anchors.pop() if anchors else waiting.pop(0)
        begins, ends = anchor.local.min(), anchor.local.max()
        for table in list(waiting):
            least = int((begins - table.local.max()) // DAY) + 1
            most = int(np.ceil((ends - table.local.min()) / DAY)) - 1
            if least > most:
                continue
            table.local = table.local + DAY * min(max(begins // DAY, least), most)
            table.is_dated = anchor.is_dated
            waiting.remove(table)
            anchors.append(table)
            if least < most and not table.times.own_start:
                table.doubts.append(
                    f"{table.times.source} has no dates, and overlaps {anchor.times.source} on "
                    f"several days. It is taken to begin at {in_words(table, table.local.min())}. "
                    "Give it a start of its own, to say at which of its times t = 0."
                )


def _give_offsets(table: Timeline) -> None:
    source, zones, names = table.times.source, table.times.zones, set(table.times.zones)
    if table.times.lacks_the_year:
        _check_without_a_year(table)
    if table.clock.timezone and table.is_dated:
        table.offsets, doubts = offsets_in(table.clock.timezone, zones, table.local, source)
        table.frame = UTC
        table.doubts += doubts
    elif len(names) == 1 and offset_of(zones[0]) is None:
        table.offsets, table.frame = np.zeros(len(zones)), zones[0]
        if table.is_dated and not table.frame and (at := missed_change(table.local)):
            table.doubts.append(
                f"{source}, row {table.times.rows[at]}: the clock may have changed for summer time "
                "here, and is read as if it had not. Name its zone, as in timezone = "
                '"Europe/Berlin" or "UTC".'
            )
    elif "" in names:
        raise _some_have_no_zone(source)
    else:
        known = {zone: known_offset(zone, source) for zone in sorted(names)}
        table.offsets, table.frame = np.array([known[zone] for zone in zones]), UTC


def _check_without_a_year(table: Timeline) -> None:
    cause = f"The time_format of {table.times.source} has no year"
    fix = 'Give a start that has one, such as start = "2024-03-09 22:00".'
    first, last = on_the_calendar(table.local.min()), on_the_calendar(table.local.max())
    if table.start and table.start.days:
        raise InputError(
            f"{cause}, and the problem's start came too late to lend one. Give that start to "
            "read_table too."
        )
    if table.clock.timezone:
        raise InputError(f"{cause}, so the changes of the clock in its timezone are unknown. {fix}")
    if not calendar.isleap(first.year) and first.month <= 2 < last.month:
        table.doubts.append(f"{cause}, and February is taken to have 28 days. {fix}")


def _some_have_no_zone(source: str) -> InputError:
    return InputError(
        f"{source}: some of its times and start have a zone, and some have none. Give the zone of "
        'those, as in timezone = "America/New_York".'
    )


def _lend_zones(tables: list[Timeline]) -> None:
    """Read a table whose zone is not known on the clock of one whose zone is, and say so."""
    if all(table.times.own_start for table in tables):
        return
    lender = next((table for table in tables if table.frame == UTC), tables[0])
    for table in tables:
        if table.frame != lender.frame:
            table.offsets = lender.offsets_at(table.local, [""] * len(table.local))
            zone = f", UTC{offset_in_words(table.offsets[0])}" if lender.frame == UTC else ""
            table.doubts.append(
                f"{table.times.source} has no zone that is known, and is taken to be on the clock "
                f"of {lender.times.source}{zone}. Name its zone, as in timezone = "
                '"Europe/Berlin" or "UTC".'
            )


def _overlapping(tables: list[Timeline]) -> list[list[Timeline]]:
    """Group the tables that overlap, directly or through others. To touch is not to overlap."""
    groups: list[list[Timeline]] = []
    reach = -np.inf
    for table in sorted(tables, key=lambda table: table.instants.min()):
        if table.instants.min() >= reach:
            groups.append([])
        groups[-1].append(table)
        reach = max(reach, table.end)
    return groups


def _give_zeros(group: list[Timeline], everyone: list[Timeline]) -> None:
    """Set the instant at which t = 0 for each table of a group, whose earliest stands first."""
    anchored = [table for table in group if table.times.own_start]
    for table in anchored:
        table.zero = _instant(table, [table], table.clock.timezone)
    for table in group:
        if table in anchored:
            continue
        if table.start:
            peers = everyone if table.start.days else group
            table.zero = _instant(table, peers, table.times.inherited.timezone)
            continue
        zeros = {each.zero for each in anchored}
        table.zero = min(zeros, default=group[0].instants.min())
        if len(zeros) > 1:
            table.doubts.append(
                f"{table.times.source} overlaps tables that have different starts, and counts from "
                f"the earliest. Give it a start of its own, or give one start {_AT_THE_TOP}."
            )
        if table.times.kind == "durations" and table.zero:
            table.doubts.append(
                f"{table.times.source} has durations, and t = 0 is at the least, "
                f"{zero_in_words(table)}. To count them from zero, give start = "
                '"0:00".'
            )


def _instant(table: Timeline, peers: list[Timeline], timezone: str | None) -> float:
    """Place a table's start on the common axis. Its `peers` are all the tables with that start."""
    start = table.start
    assert start is not None
    local = _local_time_of(start, table, peers)
    if timezone and table.is_dated:
        offsets, _ = offsets_in(timezone, [start.zone], np.array([local]), table.times.source)
        return local - float(offsets[0])
    return local - _offset_without_timezone(start, local, table, peers)


def _local_time_of(start: Moment, table: Timeline, peers: list[Timeline]) -> float:
    """A start without a date lies on the first day of dated rows, or beside rows that have none."""
    of_the_day = start.seconds or 0.0
    if table.times.kind == "durations":
        return of_the_day
    if start.days:
        return _seconds(start, table.order)
    if any(peer.times.kind == "dates" for peer in peers):
        return float(peers[0].local.min() // DAY * DAY + of_the_day)
    return _start_among(np.concatenate([peer.local for peer in peers]), of_the_day)


def _offset_without_timezone(
    start: Moment, local: float, table: Timeline, peers: list[Timeline]
) -> float:
    """A start has the zone that it states, or else that of the first table whose zone is known."""
    source, zoned = table.times.source, [peer for peer in peers if peer.frame == UTC]
    if start.zone and (zoned or start.zone != table.frame):
        if not zoned:
            raise _some_have_no_zone(source)
        if not (table.clock.timezone and table.is_dated):
            return known_offset(start.zone, source)
        zoned = [table]
    ahead = [peer.offsets_at(np.array([local]), [start.zone])[0] for peer in zoned or [table]]
    if table in zoned and ahead[zoned.index(table)] != ahead[0]:
        table.doubts.append(
            f"{source} and {zoned[0].times.source} are in different zones, and start is read on "
            "the clock of the second. Write its offset, as in +01:00, or give timezone "
            f"{_AT_THE_TOP}."
        )
    return float(ahead[0])


def _doubt_the_groups(groups: list[list[Timeline]]) -> None:
    """Warn of tables that are left on clocks of their own, or that count t in different units."""

    def is_adrift(group: list[Timeline]) -> bool:
        start = group[0].start
        is_whole = start and (start.days or not group[0].is_dated)
        return not (is_whole or any(table.times.own_start for table in group))

    if groups[1:] and (adrift := [group[0] for group in groups if is_adrift(group)]):
        names = shorten(" and ".join(group[0].times.source for group in groups), 200)
        zeros = (f"{zero_in_words(table)} in {table.times.source}" for table in adrift)
        adrift[0].doubts.append(
            f"{names} do not overlap in time, so they do not share a clock: t = 0 is "
            f"{shorten(', and '.join(zeros), 300)}. To put them on one, give start {_AT_THE_TOP}, "
            f'such as start = "{zero_in_words(groups[0][0])}". To keep them apart, give each '
            "table its own start."
        )
    tables = [table for group in groups for table in group if not table.times.inherited.time_unit]
    for table in [table for table in tables if table.clock.time_unit != tables[0].clock.time_unit][
        :1
    ]:
        table.doubts.append(
            f'{table.times.source} counts t in "{table.clock.time_unit}", but '
            f'{tables[0].times.source} in "{tables[0].clock.time_unit}". Give one time_unit '
            f"{_AT_THE_TOP}, and keep a table's own only if it is meant to differ."
        )
