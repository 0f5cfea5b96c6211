"""A column of dates, clock times or durations, as local times in each reading that fits it."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, time
from typing import Literal

import numpy as np

from lrnr_export.arrays import Floats
from lrnr_export.errors import InputError, shorten, warn
from lrnr_export.tables.cells import Cell, Moment, cell_of, moment, text_of
from lrnr_export.tables.keys import TAKE_ONE, Clock, Keys, to_leave_out
from lrnr_export.tables.numerals import is_code, is_gap
from lrnr_export.tables.zones import DAY, EPOCH, HOUR, offset_of, whole_turns

SAY_THE_FORMAT = 'Say how the times are written, as in time_format = "%d/%m/%Y %H:%M" or "%H%M".'
JOIN_COLUMNS = (
    'If the time stands in several columns, list them: columns = [["date", "time"], "flow"].'
)
DAY_FIRST, MONTH_FIRST, YEAR_FIRST = EVERY_ORDER = 0, 1, 2
"""The orders in which a date may be written. They are the places in `Moment.days`."""
_ORDERS = {None: EVERY_ORDER, True: (DAY_FIRST,), False: (MONTH_FIRST,)}
"""The orders that each value of `day_first` allows."""
_WITH_POINTS = re.compile(r"\d+\.\d+\.")
_LIKE_AN_INTERVAL = re.compile(r"(?<![:\d])\d\d?:\d\d\s?-\d\d?:\d\d$")


@dataclass(frozen=True, eq=False)
class Times:
    """The times of a table's rows as they were written, before any of them is called t = 0."""

    source: str
    rows: Sequence[int]
    example: str
    kind: Literal["dates", "clock times", "durations"]
    readings: dict[int, Floats]
    """The local seconds of the rows, for each order of day, month and year that fits them."""
    zones: Sequence[str]
    are_intervals: bool
    lacks_the_year: bool
    own: Clock
    own_start: Moment | None
    inherited: Clock


def read_times(cells: Sequence[Cell], rows: Sequence[int], keys: Keys, source: str) -> Times:
    """Read a column in which each cell is one whole date, clock time or duration."""
    start = None if keys.start is None else _own_start(keys, source)
    known = start if start and start.days else shared_start(keys.inherited)
    moments = _parsed(cells, rows, keys, known, source)
    if keys.clock.time_unit is None:
        raise InputError(
            f"{source}, row {rows[0]}: {shorten(text_of(cells[0]))!r} is a date or a time. Say in "
            "which unit t is counted, at the top of the problem, beside file or to read_table: "
            'time_unit = "s", "min", "h" or "d".'
        )
    kind: Literal["dates", "clock times", "durations"] = "dates"
    if all(each.days for each in moments):
        readings = _with_days(moments, rows, keys, source)
    else:
        moments = [_as_a_clock(m, row, source) for m, row in zip(moments, rows, strict=True)]
        clock = np.array([each.seconds or 0.0 for each in moments])
        kind = "durations" if any(each.is_duration for each in moments) else "clock times"
        local = _past_midnight(clock) if kind == "clock times" else clock
        readings = dict.fromkeys(_ORDERS[keys.day_first], local)
    if start and start.days:
        fitting = {order: v for order, v in readings.items() if np.isfinite(start.days[order])}
        if not (readings := fitting):
            raise InputError(
                f"{source}, start: there is no date {start}, with day and month in the order of "
                'the rows or of day_first. Write it like "2024-03-09 22:00".'
            )
    are_intervals = any(each.begins_interval for each in moments)
    zones = [each.zone for each in moments]
    if not keys.format and _are_intervals(moments, next(iter(readings.values())), source):
        are_intervals, zones = True, [""] * len(moments)
    lacks_the_year = bool(keys.format and keys.format.lacks_the_year and not (known and known.days))
    return Times(
        source,
        rows,
        moments[0].text,
        kind,
        readings,
        zones,
        are_intervals,
        lacks_the_year,
        keys.own_clock,
        start,
        keys.inherited,
    )


def shared_start(clock: Clock) -> Moment | None:
    """Read a problem's `start`. No table lends it an order of day and month, so one must fit."""
    if clock.start is None:
        return None
    start = _start(clock.start, "start")
    days = set(filter(math.isfinite, start.days[: 1 if _WITH_POINTS.match(start.text) else 3]))
    if start.days and len(days) != 1:
        spelt = " or ".join(str(date.fromordinal(int(day))) for day in sorted(days))
        raise InputError(
            f"start = {shorten(start.text)!r} {f'could be {spelt}' if days else 'is no date'}. "
            'Write it with the year first, as in start = "2024-03-09 22:00".'
        )
    return start._replace(days=(*days,) * 3)


def check_shared_start(clock: Clock) -> None:
    """Refuse a faulty `start` as the problem's own fault, before any of its tables is read."""
    shared_start(clock)


def _own_start(keys: Keys, source: str) -> Moment:
    """A table's own `start` may be spelt as its rows are."""
    if keys.format and isinstance(keys.start, str) and not keys.format.lacks_the_year:
        for start in filter(None, keys.format.moments([keys.start.strip()])):
            return start
    return _start(keys.start, f"{source}, start")


def _start(given: str | date | time | None, place: str) -> Moment:
    if start := moment(cell_of(given), compact=True):
        return start
    raise InputError(
        f"{place}: {shorten(str(given))!r} is not a date or a clock time. Write it like "
        '"2024-03-09 22:00" or "22:00".'
    )


def _parsed(
    cells: Sequence[Cell], rows: Sequence[int], keys: Keys, start: Moment | None, source: str
) -> list[Moment]:
    if keys.format:
        days = list(filter(math.isfinite, start.days if start else ()))
        read = keys.format.moments(
            list(map(text_of, cells)), date.fromordinal(int(days[0])) if days else None
        )
        found = [c if isinstance(c, Moment) else m for c, m in zip(cells, read, strict=True)]
    else:
        found = [moment(cell, compact=True) for cell in cells]
    if None in found:
        at = found.index(None)
        fault, fix = "is not a date or a clock time", SAY_THE_FORMAT
        if keys.time_format is not None:
            fault = f"does not fit time_format = {shorten(keys.time_format)!r}"
            fix = f"Correct one or the other. {JOIN_COLUMNS}"
        if any(found):  # Otherwise it is the spelling that is wrong, and not one row.
            fix = f"{fix} {to_leave_out(rows[at], rows)}"
        if is_gap(cells[at]) or is_code(cells[at]):
            fix = 'Fill it in, or pass over such rows with missing = "skip".'
        text = text_of(cells[at])
        cause = f"{shorten(text)!r} {fault}" if text else "its time is empty"
        raise InputError(f"{source}, row {rows[at]}: {cause}. {fix}")
    return [each for each in found if each]


def _as_a_clock(each: Moment, row: int, source: str) -> Moment:
    """Hours past 24 in text count a duration, whereas a spreadsheet's clock just runs on."""
    if not each.days:
        return each._replace(is_duration=each.is_duration or (each.seconds or 0) > DAY)
    if clock := each.as_a_late_clock():
        return clock
    raise InputError(
        f"{source}, row {row}: {each} has a date, and other rows have none. Give each one, or "
        "leave some out with first_row and last_row."
    )


def _with_days(
    moments: list[Moment], rows: Sequence[int], keys: Keys, source: str
) -> dict[int, Floats]:
    """Return the local seconds for each order of day and month that fits every row."""
    days = np.array([each.days for each in moments]).T - EPOCH.toordinal()
    every = DAY * days + [each.seconds or 0 for each in moments]
    orders = _ORDERS[keys.day_first]
    valid = [order for order in orders if np.isfinite(every[order]).all()]
    if not valid:
        at = np.isnan(every[[*orders]]).argmax(axis=1).max()
        raise InputError(
            f"{source}, row {rows[at]}: there is no date {moments[at]}, with day and month in the "
            "order of the other rows or of day_first. Correct it, or give time_format."
        )
    if _WITH_POINTS.match(moments[0].text) and not keys.format:
        valid = valid[:1] if valid[0] == 0 else valid  # Whoever writes points puts the day first.
    # The rows must be in order, but for the hour by which a clock may be put back.
    ordered = [o for o in valid if any(all(way * np.diff(every[o]) >= -HOUR) for way in (1, -1))]
    readings = {order: every[order] for order in ordered or valid}
    if all(each.seconds is None for each in moments):
        for again in (1 + np.flatnonzero(np.diff(every[valid[0]]) == 0)).tolist():
            raise InputError(
                f"{source}, row {rows[again]}: the date {moments[again]} comes again, with no "
                f"clock time. {JOIN_COLUMNS} If these are several records, {TAKE_ONE}"
            )
    return readings


def _past_midnight(clock: Floats) -> Floats:
    """A clock that leaps by over half a day against its direction has passed midnight."""
    if clock.max() > DAY:
        # A spreadsheet has counted the days, but gives 0:00 for a sum a hair short of the first.
        beside = np.pad(clock, 1, mode="reflect")
        return np.where((clock == 0) & (np.maximum(beside[:-2], beside[2:]) > DAY), DAY, clock)
    return clock + DAY * whole_turns(clock, DAY)


def _are_intervals(moments: list[Moment], local: Floats, source: str) -> bool:
    """Tell intervals such as 06:00-09:00 from times that are nine hours behind UTC.

    A cell whose ending no zone has is already marked. Otherwise there are two cases. Endings that
    differ by over an hour are no one place's zones, so they are intervals unless those would
    overlap and differ in length. Endings within an hour of each other are zones, unless they differ
    and an interval would end where the next begins. A zone that could be an interval is warned of.
    """
    if any(each.begins_interval for each in moments):
        return True
    if not all(_LIKE_AN_INTERVAL.search(each.text) and each.zone[:1] == "-" for each in moments):
        return False
    ends = -np.array([offset_of(each.zone) for each in moments])
    lengths = (ends - local) % DAY
    order = np.lexsort((lengths, local))
    gaps = np.diff(local[order]) - lengths[order][:-1]
    are_apart, spread = bool(np.all(gaps >= 0)), np.ptp(ends)
    if spread > HOUR:
        are_intervals = are_apart or not np.ptp(lengths)
        is_doubtful = not are_intervals
    else:
        join_up = lengths.max() <= DAY / 2 and (0 in gaps or not moments[0].days)
        are_intervals = bool(are_apart and spread and join_up)
        # Programs write a zone after a T, or after the midnight that stamps a daily record.
        looks_like_a_stamp = re.search(r"\dT\d", moments[0].text.upper()) or not np.all(local % DAY)
        is_doubtful = bool(
            are_apart and lengths.all() and not (are_intervals or looks_like_a_stamp)
        )
    if is_doubtful:
        warn(
            f"{source}: {shorten(moments[0].text)!r} is read as a time with a zone. Say so with a "
            'time_format that ends in "%H:%M%z", or if it is an interval, in "%H:%M-%H:%M".'
        )
    return are_intervals
