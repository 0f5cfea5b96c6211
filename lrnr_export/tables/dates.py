"""A column of dates or clock times to the time that has passed."""

import re
from collections.abc import Sequence
from datetime import date, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from lrnr_export.arrays import Floats
from lrnr_export.errors import InputError, shorten, warn
from lrnr_export.tables.keys import SECONDS, Keys
from lrnr_export.tables.moments import ZONES, Moment, moment, readings, spelled_out

_HOUR, _DAY = SECONDS["h"], SECONDS["d"]
_EPOCH = datetime(2000, 1, 1)
_MONTHS_OF_CHANGE = (3, 4, 9, 10)
"""When clocks go forward, north or south of the equator."""


def elapsed(fields: Sequence[str], rows: Sequence[int], keys: Keys, source: str) -> Floats:
    """In the `time_unit`, from `start` or else from the earliest row."""
    if keys.time_unit is None:
        raise InputError(
            f"{source}, row {rows[0]}: {shorten(fields[0])!r} is a date or a clock time. Say in "
            'which unit t is counted, beside file or to read_table: time_unit = "s", "min", "h" '
            'or "d".'
        )
    places = [f"row {row}" for row in rows]
    if keys.start is not None:
        fields, places = [*fields, str(keys.start)], [*places, "start"]
    moments = [_parsed(f, f"{source}, {place}") for f, place in zip(fields, places, strict=True)]
    if keys.start is not None:
        moments[-1] = _like(moments[-1], moments[0])
    for field, place, each in zip(fields, places, moments, strict=True):
        if bool(each.day) != bool(moments[0].day):
            raise InputError(
                f"{source}, {place}: {field!r} and {fields[0]!r} do not both have a date. Give "
                "each row its date."
            )
    if all(each.seconds is None for each in moments[: len(rows)]):
        for row, before, after in zip(rows[1:], fields, fields[1:], strict=False):
            if before == after:
                raise InputError(
                    f"{source}, row {row}: the date {after!r} comes again, with no clock time. Put "
                    "that in the next column, written like 22:00."
                )
    clock = np.array([each.seconds or 0.0 for each in moments])
    if moments[0].day:
        local = _with_days(moments, clock, places, len(rows), keys, source)
    else:
        local = _past_midnight(clock, len(rows))
    seconds = local - _offsets(moments, local, len(rows), keys, source)
    if moments[0].day and not (keys.timezone or moments[0].zone):
        _warn_of_summer_time(local[: len(rows)], rows, source)
    origin = seconds.min() if keys.start is None else seconds[-1]
    return np.asarray((seconds[: len(rows)] - origin) / SECONDS[keys.time_unit])


def _parsed(field: str, place: str) -> Moment:
    found = moment(spelled_out(field))
    if found is None:
        raise InputError(
            f"{place}: {shorten(field)!r} is not a date or a clock time. Write it like "
            "2024-03-09 22:00, or 22:00:30."
        )
    return found


def _like(start: Moment, first: Moment) -> Moment:
    """What `start` leaves out is the first row's, and so is whether it has a date."""
    return Moment(first.day and (start.day or first.day), start.seconds, start.zone)


def _with_days(
    moments: list[Moment], clock: Floats, places: list[str], count: int, keys: Keys, source: str
) -> Floats:
    """Local seconds, by the one order of day and month that fits every row."""
    orders = {None: ["dmy", "mdy", "ymd"], True: ["dmy"], False: ["mdy"]}[keys.day_first]
    days = {each.day for each in moments}
    numbered = {order: {day: _day_number(day, order) for day in days} for order in orders}
    found: dict[str, Floats] = {
        order: _DAY * np.array([numbers[each.day] for each in moments]) + clock
        for order, numbers in numbered.items()
    }
    valid = {order: local for order, local in found.items() if np.isfinite(local).all()}
    if not valid:
        at = max(int(np.isnan(local).argmax()) for local in found.values())
        raise InputError(
            f"{source}, {places[at]}: there is no date {moments[at].day!r}, with day and month in "
            "the order of the other rows or of day_first. Correct it."
        )
    if "dmy" in valid and "." in moments[0].day:  # Whoever writes points puts the day first.
        return valid["dmy"]
    fitting = [local for local in valid.values() if _in_order(local[:count])] or [*valid.values()]
    if any(not np.array_equal(local - local[0], fitting[0] - fitting[0][0]) for local in fitting):
        day = next(m.day for m in moments if len(set(readings(m.day).values())) > 1)
        raise InputError(
            f"{source}: in dates such as {day!r}, day and month could be either way. Say which "
            "comes first: day_first = true or day_first = false. If the year does, write it with "
            "four digits."
        )
    return fitting[0]


def _day_number(day: str, order: str) -> float:
    try:
        return float((date(*readings(day)[order]) - _EPOCH.date()).days)
    except (KeyError, ValueError):
        return np.nan


def _in_order(seconds: Floats) -> bool:
    """But for the hour by which a clock may be put back."""
    steps = np.diff(seconds)
    return bool(np.all(steps >= -_HOUR) or np.all(steps <= _HOUR))


def _past_midnight(clock: Floats, count: int) -> Floats:
    """A clock that leaps by over half a day against its direction has passed midnight."""
    steps = np.diff(clock[:count])
    if clock.max() > _DAY:  # These are durations.
        return clock
    onwards = np.all(steps >= 0) or np.median(steps % _DAY) <= _DAY / 2
    way = 1 if onwards else -1
    days = np.append(0, way * np.cumsum(way * steps < -_DAY / 2))
    local: Floats = clock[:count] + _DAY * days
    if len(clock) > count:  # The start is the nearest such time to the rows.
        starts = clock[-1] + _DAY * np.arange(days.min() - 1, days.max() + 2)
        distances = np.maximum(np.maximum(local.min() - starts, starts - local.max()), 0)
        local = np.append(local, starts[distances.argmin()])
    return local


def _offsets(moments: list[Moment], local: Floats, count: int, keys: Keys, source: str) -> Floats:
    """How far each is ahead of UTC; or 0, if all are on one clock."""
    zones = [each.zone for each in moments]
    if keys.timezone and moments[0].day:
        by_place = _offsets_at(keys.timezone, local, count)
        return np.array([_offset(z, source) if z else by_place[i] for i, z in enumerate(zones)])
    if len(zones) > count and not zones[-1]:  # The start is on the clock of the nearest row.
        zones[-1] = zones[int(np.abs(local[:count] - local[-1]).argmin())]
    distinct = set(zones)
    if len(distinct) == 1:
        return np.zeros(len(zones))
    if "" in distinct:
        raise InputError(
            f"{source}: some of its times and start have a zone, and some have none. Give the "
            'zone of those, as in timezone = "America/New_York".'
        )
    offsets = {zone: _offset(zone, source) for zone in distinct}
    return np.array([offsets[zone] for zone in zones])


def _offset(zone: str, source: str) -> float:
    if zone in ZONES:
        return _HOUR * ZONES[zone]
    found = re.search(r"([-+])(\d\d?):?(\d\d)?$", zone)
    if not found:
        raise InputError(f"{source}: the time zone {zone} is not known. Write it like +02:00.")
    return int(found[1] + "1") * (_HOUR * int(found[2]) + 60.0 * int(found[3] or 0))


def _offsets_at(name: str, local: Floats, count: int) -> Floats:
    """An hour that comes twice is taken for the second time once the clock has been put back."""
    try:
        zone = ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise InputError(
            f'There is no timezone {shorten(name)!r}. Give a name such as "Europe/Berlin" or "UTC".'
        ) from None
    offsets, latest = np.zeros(len(local)), -np.inf
    order = range(count) if local[0] <= local[count - 1] else range(count - 1, -1, -1)
    for i in (*order, *range(count, len(local))):
        again = i < count and local[i] <= latest
        offset = zone.utcoffset(_on_the_calendar(local[i]).replace(fold=int(again)))
        offsets[i], latest = (offset or timedelta()).total_seconds(), max(latest, local[i])
    return offsets


def _on_the_calendar(seconds: float) -> datetime:
    return _EPOCH + timedelta(seconds=min(float(seconds), 2.5e11))  # No year passes 9999.


def _warn_of_summer_time(local: Floats, rows: Sequence[int], source: str) -> None:
    """Of an hour that is missing or repeated early on a Sunday, among evenly spaced rows."""
    steps = np.abs(np.diff(local))
    usual = np.median(steps) if len(steps) > 2 else np.inf
    for i in np.flatnonzero((steps == usual + _HOUR) | (steps == _HOUR - usual)).tolist():
        when = _on_the_calendar(min(local[i], local[i + 1]))
        months = _MONTHS_OF_CHANGE if steps[i] > _HOUR else (*_MONTHS_OF_CHANGE, 11)
        if when.weekday() == 6 and when.hour < 4 and when.month in months:
            warn(
                f"{source}, row {rows[i + 1]}: the clock may have changed for summer time "
                "here, and is read as if it had not. Name its zone, as in "
                'timezone = "Europe/Berlin" or "UTC".'
            )
            return
