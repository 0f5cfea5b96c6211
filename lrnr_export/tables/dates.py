"""A column of dates, clock times or durations to the time that has passed."""

import re
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from lrnr_export.arrays import Floats
from lrnr_export.errors import InputError, shorten, warn
from lrnr_export.tables.cells import DAY, Cell, Column, Moment, cell_of, moment, text_of
from lrnr_export.tables.keys import SECONDS, Keys

ZONES = {"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2}
ZONES |= {"MEZ": 1, "MESZ": 2, "EET": 2, "EEST": 3, "AST": -4, "ADT": -3, "EST": -5, "EDT": -4}
ZONES |= {"CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7, "AKST": -9}
ZONES |= {"AKDT": -8, "HST": -10, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13}
"""Hours ahead of UTC, where two meet and `timezone` does not know the name."""
_HOUR = SECONDS["h"]
_EPOCH, _EXCELS_ZERO = datetime(2000, 1, 1), date(1899, 12, 31).toordinal()


def elapsed(cells: Column, rows: list[int], keys: Keys, source: str) -> tuple[Floats, bool]:
    """In the `time_unit`, from `start` or else the earliest row; and whether they are intervals."""
    places, count = [*(f"{source}, row {row}" for row in rows), f"{source}, start"], len(rows)
    if keys.time_unit is None:
        raise InputError(
            f"{places[0]}: {shorten(text_of(cells[0]))!r} is a date or a time. Say in which unit t "
            'is counted, beside file or to read_table: time_unit = "s", "min", "h" or "d".'
        )
    moments = list(map(_parsed, cells, places))
    if not all(each.days for each in moments):
        moments = list(map(_as_a_clock, moments, places))
    are_intervals, first = _are_intervals(moments), moments[0]
    if are_intervals:
        moments = [each._replace(zone="") for each in moments]
    if keys.start is not None:  # What it leaves out is the first row's.
        start = _parsed(cell_of(keys.start), places[-1])
        moments.append(start._replace(days=first.days and (start.days or first.days)))
    local = np.array([each.seconds or 0.0 for each in moments])
    if first.days:
        local = _with_days(moments, places, count, keys)
        if not (keys.timezone or first.zone):
            _warn_of_summer_time(local[:count], places)
    elif local.max() <= DAY and not any(each.is_duration for each in moments):
        local = _past_midnight(local, count)
    elif keys.start is None and local.min():
        warn(
            f"{source} has durations, and t = 0 is at the least, {moments[local.argmin()]}. To "
            'count them from zero, give start = "0:00".'
        )
    seconds = local - _offsets(moments, local, count, keys, source)
    origin = seconds.min() if keys.start is None else seconds[-1]
    return (seconds[:count] - origin) / SECONDS[keys.time_unit], are_intervals


def _parsed(cell: Cell, place: str) -> Moment:
    if found := moment(cell, compact=True):
        return found
    raise InputError(
        f"{place}: {shorten(text_of(cell))!r} is not a date or a clock time. Write it like "
        '2024-03-09 22:00 or 22:00:30. A row with only a word there goes with missing = "skip".'
    )


def _as_a_clock(each: Moment, place: str) -> Moment:
    """Among clock times, a spreadsheet gives 24:00 and on as the first days of 1900."""
    days = each.days[0] - _EXCELS_ZERO if each.days else 0
    if not 0 <= days < 60:
        raise InputError(f"{place}: {each} has a date, and other rows have none. Give each one.")
    return each._replace(days=(), seconds=days * DAY + (each.seconds or 0))


def _are_intervals(moments: list[Moment]) -> bool:
    """07:00-07:15 could have a zone. But a record has few zones, and each interval its own end."""
    if any(each.begins_interval for each in moments):
        return True
    if not all(re.fullmatch(r"-\d\d?:\d\d", each.zone) for each in moments):
        return False
    pairs = {(each.seconds or 0, -_offset(each.zone, "") % DAY) for each in moments}
    starts, ends, lengths = map(set, zip(*((a, b, (b - a) % DAY) for a, b in pairs), strict=True))
    is_each_its_own = len(starts) == len(ends) == len(pairs) > 1 and max(lengths) <= DAY / 2
    could_be_zones = len(pairs) == 2 and moments[0].days and not any(end % _HOUR for end in ends)
    return is_each_its_own and not could_be_zones


def _with_days(moments: list[Moment], places: list[str], count: int, keys: Keys) -> Floats:
    """Local seconds, by the one order of day and month that fits every row."""
    days = np.array([each.days for each in moments]).T - _EPOCH.toordinal()
    found = (DAY * days + [each.seconds or 0 for each in moments])[
        {None: [0, 1, 2], True: [0], False: [1]}[keys.day_first]
    ]
    valid: list[Floats] = [local for local in found if np.isfinite(local).all()]
    if not valid:
        at = np.isnan(found).argmax(axis=1).max()
        raise InputError(
            f"{places[at]}: there is no date {moments[at]}, with day and month in the order of the "
            "other rows or of day_first. Correct it."
        )
    if re.match(r"\d+\.\d+\.", moments[0].text) and np.isfinite(found[0]).all():
        valid = valid[:1]  # Whoever writes points puts the day first.
    # In order, but for the hour by which a clock may be put back.
    ordered = [v for v in valid if any(all(way * np.diff(v[:count]) >= -_HOUR) for way in (1, -1))]
    local, *others = ordered or valid
    if any(np.ptp(other - local) for other in others):
        raise InputError(
            f"{places[0]}: in dates such as {moments[0]}, day and month could be either way. Say "
            "which comes first: day_first = true or day_first = false. If the year does, write it "
            "with four digits."
        )
    if all(each.seconds is None for each in moments[:count]):
        for again in 1 + np.flatnonzero(np.diff(local[:count]) == 0):
            raise InputError(
                f"{places[again]}: the date {moments[again]} comes again, with no clock time. Put "
                "that in the next column, written like 22:00; or take only some rows."
            )
    return local


def _past_midnight(clock: Floats, count: int) -> Floats:
    """A clock that leaps by over half a day against its direction has passed midnight."""
    steps = np.diff(clock[:count])
    way = 1 if np.all(steps >= 0) or np.median(steps % DAY) <= DAY / 2 else -1
    days = np.append(0, way * np.cumsum(way * steps < -DAY / 2))
    local: Floats = clock[:count] + DAY * days
    if len(clock) > count:  # The start is the nearest such time to the rows.
        starts = clock[-1] + DAY * np.arange(days.min() - 1, days.max() + 2)
        distances = np.maximum(np.maximum(local.min() - starts, starts - local.max()), 0)
        local = np.append(local, starts[distances.argmin()])
    return local


def _offsets(moments: list[Moment], local: Floats, count: int, keys: Keys, source: str) -> Floats:
    """How far each is ahead of UTC; or 0, if all are on one clock."""
    zones = [each.zone for each in moments]
    if keys.timezone and moments[0].days:
        return _offsets_in(keys.timezone, zones, local, count, source)
    if len(zones) > count and not zones[-1]:  # The start is on the clock of the nearest row.
        zones[-1] = zones[int(np.abs(local[:count] - local[-1]).argmin())]
    if len(set(zones)) == 1:
        return np.zeros(len(zones))
    if "" in zones:
        raise InputError(
            f"{source}: some of its times and start have a zone, and some have none. Give the "
            'zone of those, as in timezone = "America/New_York".'
        )
    return np.array([_offset(zone, source) for zone in zones])


def _offset(zone: str, source: str) -> float:
    if found := re.search(r"([-+])(\d\d?):?(\d\d)?$", zone):
        return int(found[1] + "1") * (_HOUR * int(found[2]) + 60.0 * int(found[3] or 0))
    if zone in ZONES:
        return _HOUR * ZONES[zone]
    raise InputError(f"{source}: the zone {zone} is not known. Give timezone, or write +02:00.")


def _offsets_in(name: str, zones: list[str], local: Floats, count: int, source: str) -> Floats:
    """An hour that comes twice is taken for the second time once the clock has been put back."""
    try:
        place = ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise InputError(
            f'There is no timezone {shorten(name)!r}. Give a name such as "Europe/Berlin" or "UTC".'
        ) from None
    offsets, latest = np.zeros(len(local)), -np.inf
    onwards = range(count)[:: 1 if local[0] <= local[count - 1] else -1]
    for i in (*onwards, *range(count, len(local))):
        again, latest = int(i < count and local[i] <= latest), max(latest, local[i])
        folds = (_on_the_calendar(local[i]).replace(fold=fold) for fold in (again, 1 - again))
        own = next((when for when in folds if zones[i] in ("", place.tzname(when))), None)
        offset = place.utcoffset(own) if own else None
        offsets[i] = _offset(zones[i], source) if offset is None else offset.total_seconds()
    return offsets


def _on_the_calendar(seconds: float) -> datetime:
    return _EPOCH + timedelta(seconds=min(float(seconds), 2.5e11))  # No year passes 9999.


def _warn_of_summer_time(local: Floats, places: list[str]) -> None:
    """Of an hour that is missing or repeated early on a Sunday, among evenly spaced rows."""
    steps = np.abs(np.diff(local))
    usual = np.median(steps) if len(steps) > 2 else np.inf
    for i in np.flatnonzero((steps == usual + _HOUR) | (steps == _HOUR - usual)).tolist():
        when = _on_the_calendar(min(local[i], local[i + 1]))
        months = (3, 4, 9, 10) if steps[i] > _HOUR else (3, 4, 9, 10, 11)  # North or south.
        if when.weekday() == 6 and when.hour < 4 and when.month in months:
            warn(
                f"{places[i + 1]}: the clock may have changed for summer time here, and is read as "
                'if it had not. Name its zone, as in timezone = "Europe/Berlin" or "UTC".'
            )
            return
