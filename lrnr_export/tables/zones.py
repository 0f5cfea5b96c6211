"""Local times: their calendar, the zones that exist, and how far each is ahead of UTC."""

import re
from collections.abc import Sequence
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from lrnr_export.arrays import Floats
from lrnr_export.errors import InputError, shorten

HOUR, DAY = 3600, 86_400
EPOCH = datetime(2000, 1, 1)
"""Local times are held as the seconds that a steady clock has counted since this moment."""

ZONES = {"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2}
ZONES |= {"MEZ": 1, "MESZ": 2, "EET": 2, "EEST": 3, "AST": -4, "ADT": -3, "EST": -5, "EDT": -4}
ZONES |= {"CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7, "AKST": -9}
ZONES |= {"AKDT": -8, "HST": -10, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13}
"""The hours by which each is ahead of UTC, unless `timezone` has its own use for the name."""
ZONE_NAME = "|".join(
    [*ZONES, *(name.lower() for name in ZONES if name not in ("Z", "WET", "WEST"))]
)
"""A pattern for those names, in small letters too unless they are then ordinary words."""
_REAL_OFFSETS = {*range(-12, 15), -9.5, -4.5, -3.5, -2.5, 3.5, 4.5, 5.5, 6.5, 8.5, 9.5, 10.5, 11.5}
_REAL_OFFSETS |= {5.75, 8.75, 12.75, 13.75}
_OFFSET = re.compile(r"([-+])(\d\d?):?(\d\d)?(\d\d)?$")


def offset_of(zone: str) -> float | None:
    """Return the seconds by which a zone is ahead of UTC, or None if its name is not known."""
    if found := _OFFSET.search(zone):
        sign, hours, minutes, seconds = found.groups("0")
        return int(sign + "1") * (HOUR * int(hours) + 60.0 * int(minutes) + int(seconds))
    return HOUR * ZONES[zone] if zone in ZONES else None


def known_offset(zone: str, source: str) -> float:
    if (offset := offset_of(zone)) is None:
        raise InputError(
            f"{source}: the zone {zone} is not known. Name the place that uses it, as in "
            'timezone = "Asia/Kolkata", or write its offset, such as +05:30.'
        )
    return offset


def could_be_a_zone(zone: str) -> bool:
    """Any name could be a zone, but an offset is one only if some place on Earth has it."""
    offset = offset_of(zone)
    return offset is None or offset / HOUR in _REAL_OFFSETS


def zone_named(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise InputError(
            f'There is no timezone {shorten(name)!r}. Give a name such as "Europe/Berlin" or "UTC".'
        ) from None


def on_the_calendar(seconds: float) -> datetime:
    """Return the date of a local time, held within the years 1 to 9999."""
    return EPOCH + timedelta(seconds=min(max(float(seconds), -6.308e10), 2.5e11))


def whole_turns(values: Floats, period: float) -> Floats:
    """Return how many periods to add to each of some clock times or days of the year.

    The rows run in the direction that most of their steps take. A step of over half a period
    against that direction has passed midnight or New Year.

    >>> whole_turns(np.array([22.0, 23, 1, 2]), 24), whole_turns(np.array([2.0, 1, 23]), 24)
    (array([0., 0., 1., 1.]), array([1., 1., 0.]))
    """
    steps = np.diff(values)
    moves = steps[steps != 0]
    way = 1 if np.all(moves > 0) or np.median(moves % period) <= period / 2 else -1
    turns = np.append(0.0, way * np.cumsum(way * steps < -period / 2))
    return np.asarray(turns - turns.min())


def offsets_in(
    name: str, zones: Sequence[str], local: Floats, source: str
) -> tuple[Floats, list[str]]:
    """Return how far each local time of a place is ahead of UTC, and any doubts about that.

    A time that states its own zone keeps it. In the hour that comes twice, times are taken for
    the first until the rows show that the clock has been put back.
    """
    place, offsets, latest = zone_named(name), np.zeros(len(local)), -np.inf
    twice, never, put_back = list[datetime](), list[datetime](), set[int]()
    for i in range(len(local))[:: 1 if local[0] <= local[-1] else -1]:
        first = on_the_calendar(local[i]).replace(tzinfo=place)
        again = int(local[i] <= latest or first.toordinal() in put_back)
        latest = max(latest, local[i])
        folds = [first, first.replace(fold=1)]
        own = [when for when in folds if zones[i] in ("", when.tzname())]
        ahead = [(when.utcoffset() or timedelta()).total_seconds() for when in own]
        offsets[i] = ahead[-again] if own else known_offset(zones[i], source)
        if own and ahead[0] != ahead[-1]:
            (twice if ahead[0] > ahead[-1] else never).append(first)
            put_back |= {first.toordinal()} if again else set()
    unsettled = [t for t in twice if t.toordinal() not in put_back or len(twice) == len(local)]
    doubts = [
        f"{source}: {when:%Y-%m-%d %H:%M} comes twice in {name}, and the rows do not show which is "
        "meant. The first is taken. Write the offset of such rows, as in 02:30+01:00; or if the "
        'clock was never changed, give a steady zone, such as timezone = "Etc/GMT-1" for UTC+1.'
        for when in unsettled[:1]
    ]
    doubts += [
        f"{source}: the clocks of {name} skip {when:%Y-%m-%d %H:%M}. If the table's clock was "
        'never changed, give a steady zone, such as timezone = "Etc/GMT-1" for UTC+1.'
        for when in never[:1]
    ]
    return offsets, doubts


def missed_change(local: Floats) -> int | None:
    """Find, among evenly spaced rows, an hour that is missing or repeated early on a Sunday."""
    steps = np.abs(np.diff(local))
    usual = np.median(steps) if len(steps) > 2 else np.inf
    for i in np.flatnonzero((steps == usual + HOUR) | (steps == HOUR - usual)).tolist():
        when = on_the_calendar(min(local[i], local[i + 1]))
        months = (3, 4, 9, 10) if steps[i] > HOUR else (3, 4, 9, 10, 11)  # North or south.
        if when.weekday() == 6 and when.hour < 4 and when.month in months:
            return int(i + 1)
    return None
