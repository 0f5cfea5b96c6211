"""What a cell holds. A number or a time that came typed stays so; only text is parsed."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from math import nan
from numbers import Real
from typing import Any, NamedTuple, TypeAlias

from lrnr_export.arrays import Array
from lrnr_export.tables.zones import DAY, ZONE_NAME, could_be_a_zone

_EXCELS_ZERO = date(1899, 12, 31).toordinal()
_MONTHS = ["january januar janvier", "february februar février", "march märz mars mrz"]
_MONTHS += ["april avril", "may mai", "june juni juin", "july juli juillet", "august août"]
_MONTHS += ["septembre september", "octobre october oktober", "novembre november"]
_MONTHS += ["december dezember décembre"]
_WORD = r"[^\W\d_]{3,9}"
_DATE = (
    r"\d{1,4}(?P<mark>[-/.])\d\d?(?P=mark)\d{1,4}|\d{4}-\d\d$"
    rf"|\d\d?\.?[-/ ]?{_WORD}\.?[-/ ,]{{0,2}}(?:\d{{4}}|\d\d)|{_WORD}\.? \d\d?,? \d{{4}}"
)
_MOMENT = re.compile(
    rf"(?:(?i:Mon|Tue|Wed|Thu|Fri|Sat|Sun)[A-Za-z]*,? )?(?P<day>{_DATE})?(?:(?(day)(?:[Tt_]|,?\s+))"
    r"(?P<hour>\d{1,6})(?(day)[:.hH]|:)(?P<minute>[0-5]\d)(?:[:.](?P<second>[0-5]\d(?:[.,]\d+)?))?"
    r"(?:\s?(?P<half>[AaPp])\.? ?[Mm]\.?)?\s?"
    r"(?:(?P<zone>(?i:UTC|GMT)?[-+]\d\d?(?::?\d\d)?|(?<=\d)z|Z|(?![AP]M)[A-Z]{3,5}"
    rf"|{ZONE_NAME})"
    r"|(?P<until>(?:[-–]|(?i:to))\s?(?P<end>\d\d?):\d\d(?::\d\d)?"
    r"(?:\s?(?P<late>[AaPp])\.?[Mm]\.?)?))?)?"
)
_ISO = re.compile(r"\d{4}-?\d\d-?\d\dT(?!\d\d:\d\d-\d\d:)[\d:.]+(?:Z|[-+][\d:]+)?", re.IGNORECASE)
_DURATION = re.compile(
    r"(?:(\d+) days?,? (\d+):(\d\d):(\d\d(?:\.\d+)?))"
    r"|P(?:(\d+)D)?T(?=\d)(?:(\d+)H)?(?:(\d+)M)?(?:(\d+(?:\.\d+)?)S)?",
    re.IGNORECASE,
)
_COMPACT = re.compile(r"(19\d\d|20\d\d)(0\d|1[0-2])([0-3]\d)(?: ?(\d\d):?(\d\d)?:?(\d\d)?Z?)?")


class Moment(NamedTuple):
    """A date, a clock time, both, or a duration."""

    text: str
    days: tuple[float, ...]
    """Its date's ordinal, read with the day, the month and the year first; or NaN."""
    seconds: float | None
    """Since midnight; None for a date alone."""
    zone: str = ""
    is_duration: bool = False
    begins_interval: bool = False

    def __str__(self) -> str:
        return self.text

    def as_a_late_clock(self) -> "Moment | None":
        """A spreadsheet gives the clock times from 24:00 on as the first days of 1900."""
        if not self.days or not 0 <= (days := self.days[0] - _EXCELS_ZERO) < 60:
            return None
        return self._replace(days=(), seconds=days * DAY + (self.seconds or 0))


Cell: TypeAlias = str | float | Moment
Column: TypeAlias = Sequence[Cell] | Array


def cell_of(value: Any) -> Cell:
    if value != value:  # NaT too.
        return nan
    if isinstance(value, date | time | timedelta):
        return _typed(value)
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    return float(value) if is_number else " ".join(str(value).split())


def _typed(value: date | time | timedelta) -> Moment:
    if isinstance(value, timedelta):
        return Moment(str(value), (), value.total_seconds(), is_duration=True)
    days = (value.toordinal(),) * 3 if isinstance(value, date) else ()
    if not isinstance(value, datetime | time):
        return Moment(str(value), days, None)
    seconds = 3600 * value.hour + 60 * value.minute + value.second + value.microsecond / 1e6
    return Moment(str(value), days, seconds, f"{value:%z}")


def text_of(cell: Cell) -> str:
    return str(cell).removesuffix(".0") if isinstance(cell, float) else str(cell)


def moment(cell: Cell, compact: bool = False) -> Moment | None:
    """`compact` takes digits alone for a date, as in 202403092200.

    >>> moment("3/9/2024 10:30 PM EST")[2:4], moment("1 days 00:00:30").seconds
    ((81000.0, 'EST'), 86430.0)
    """
    if isinstance(cell, Moment):
        return cell
    text = text_of(cell)
    if compact and (digits := _COMPACT.fullmatch(text)):
        spelt = "{}-{}-{}" + " {}:{}:{}" * bool(digits[4]) + "Z" * text.endswith("Z")
        return _as_people_write(spelt.format(*digits.groups("00")))
    if isinstance(cell, float) or len(text) > 80:
        return None
    if span := _DURATION.fullmatch(text):
        parts = zip(span.groups("0"), (DAY, 3600, 60, 1) * 2, strict=True)
        return Moment(text, (), sum(float(n) * unit for n, unit in parts), is_duration=True)
    with suppress(ValueError):
        if _ISO.fullmatch(text):
            typed = _typed(datetime.fromisoformat(text.upper()))
            if could_be_a_zone(typed.zone):
                return typed
    return _as_people_write(text)


def _as_people_write(text: str) -> Moment | None:
    found = _MOMENT.fullmatch(text)
    days = _ordinals(found["day"]) if found and found["day"] else ()
    if not found or bool(days) != bool(found["day"]):
        return None
    if not found["hour"]:
        return Moment(text, days, None) if days else None
    hour, half, second = int(found["hour"]), found["half"] or found["late"], found["second"] or ""
    is_a_stopwatch = not days and text.count(":") == 1 and second  # As 01:30.50 is.
    if is_a_stopwatch or (half and hour > 12) or (days and hour > 24):
        return None
    if half:
        hour = hour_of_the_day(hour, half, None if found["half"] else int(found["end"]))
    seconds = 3600 * hour + 60 * int(found["minute"]) + float(second.replace(",", ".") or 0)
    if could_be_a_zone(zone := (found["zone"] or "").upper()):
        return Moment(text, days, seconds, zone, begins_interval=bool(found["until"]))
    is_an_end = re.fullmatch(r"-(?:[01]?\d|2[0-4]):[0-5]\d", zone)
    return Moment(text, days, seconds, begins_interval=True) if is_an_end else None


def hour_of_the_day(hour: int, half: str, end: int | None = None) -> int:
    """Count an hour from midnight. If the `half` is that of an interval's `end`, the interval may
    begin in the other half, as 11:45-12:00 PM does.
    """
    is_other = end is not None and hour % 12 > end % 12
    return hour % 12 + 12 * ((half[0] in "Pp") != is_other)


@lru_cache(maxsize=4096)
def _ordinals(day: str) -> tuple[float, ...]:
    """Nothing, if it is not even shaped like a date."""

    def ordinal(year: str, month: str | int, day: str) -> float:
        # Two digits are read as POSIX does: 1969 to 2068.
        whole = int(year) if len(year) > 2 else 1969 + (int(year) - 69) % 100
        with suppress(ValueError):
            return date(whole, int(month), int(day)).toordinal()
        return nan

    a, b, c, *_ = *re.findall(r"\d+", day), "1"
    if word := re.search(_WORD, day.lower()):
        months = [i for i, names in enumerate(_MONTHS, 1) if f" {word[0]}" in f" {names}"]
        return (ordinal(b, months[0], a),) * 3 if len(months) == 1 else ()
    if len(a) == 4:
        return (ordinal(a, b, c),) * 3
    year_first = ordinal(a, b, c) if len(a) == len(c) == 2 else nan
    return (ordinal(c, b, a), ordinal(c, a, b), year_first) if len(c) in (2, 4) else ()
