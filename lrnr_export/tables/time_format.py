"""Times that are spelt as a user's `time_format` says, with the directives of `strptime`.

`strptime` itself reads only the date. It has no 24:00, no intervals and few names of zones, and
under %H%M it would take 130, which has lost its leading zero, for 13:00.
"""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date, datetime
from functools import lru_cache
from itertools import combinations

import numpy as np

from lrnr_export.errors import InputError, shorten
from lrnr_export.tables.cells import Moment, hour_of_the_day
from lrnr_export.tables.zones import DAY, HOUR, could_be_a_zone, whole_turns

_DIGITS = dict.fromkeys("ymdHIMSUWV", 2) | {"Y": 4, "G": 4, "j": 3, "w": 1, "u": 1}
_OTHERS = dict.fromkeys("aAbB", r"[^\W\d_]{2,12}") | {
    "f": r"\d{1,9}",
    "p": r"[ap]\.?(?: ?m\.?)?",
    "z": r"Z|[-+]\d\d(?::?\d\d)?",
    "Z": r"[a-z]{1,5}",
    "s": r"\d{1,11}",
}
_SHORT_FOR = {"F": "%Y-%m-%d", "T": "%H:%M:%S", "R": "%H:%M", "D": "%m/%d/%y", "e": "%d"}
_SHORT_FOR |= {"X": "%H:%M:%S", "x": "%m/%d/%y", "c": "%a %b %d %H:%M:%S %Y"}
_OF_THE_DATE, _YEARS = "YyGmbBdjUWVwuaA", "YyG"
_PIECE = re.compile(rf"((?:%[{''.join(_DIGITS)}])+)|%(.?)|(\s+)|(.)", re.DOTALL)
_UNTIL = r"\s?(?:[-–/]|to)\s?"
_LONGEST, _MOST_DIRECTIVES, _DAYS_IN_A_YEAR = 200, 24, 366
COMMON_YEAR, LEAP_YEAR = 1900, 1904
"""These stand in for a year that is not known. The first is `strptime`'s own."""
_UNIX = date(1970, 1, 1).toordinal()

_Fields = dict[str, list[str]]
"""The texts that each directive has matched. A second one belongs to the end of an interval."""


class TimeFormat:
    """A compiled `time_format`. A text may hold one such time, or an interval between two."""

    def __init__(self, spelling: str) -> None:
        self.spelling = spelling
        whole = re.sub(r"%[-#]?(.)", lambda m: _SHORT_FOR.get(m[1], f"%{m[1]}"), spelling.strip())
        if len(whole) > _LONGEST or max(whole.count("%"), len(whole.split())) > _MOST_DIRECTIVES:
            raise InputError('time_format is too long. Write one time, such as "%d/%m/%Y %H:%M".')
        pattern, self._groups = _compiled(whole)
        self.directives = set("".join(self._groups))
        if not self.directives & set("YyGmbBdjHIMSs"):
            raise InputError(
                f"time_format = {shorten(spelling)!r} has no directive for a date or a time. "
                'Write it as strptime does, such as "%d/%m/%Y %H:%M".'
            )
        clock = re.search("%[HI].*", whole)
        ends = [_compiled(end) for end in (whole, clock[0] if clock else whole)]
        self._groups += [group for _, groups in ends for group in groups]
        interval = f"(?:{_UNTIL}(?:{'|'.join(end for end, _ in ends)}))?"
        self._pattern = re.compile(pattern + interval, re.IGNORECASE)
        words = whole.split()
        runs = (" ".join(words[i:j]) for i, j in combinations(range(len(words) + 1), 2))
        parts = "|".join(_compiled(run)[0] for run in runs if "%" in run)
        self._part = re.compile(f"(?:{parts}){interval}", re.IGNORECASE)

    @property
    def lacks_the_year(self) -> bool:
        """Whether it has a day or a month, but does not say of which year."""
        return bool(self.directives & set("mbBdj")) and not self.directives & set(_YEARS)

    def fits(self, text: str) -> bool:
        return self._fields(text) is not None

    def fits_a_part(self, text: str) -> bool:
        """Whether a text could be the cell of one of several columns that hold such a time."""
        return len(text) <= _LONGEST and bool(re.search(r"\d", text) and self._part.fullmatch(text))

    def moments(self, texts: Sequence[str], start: date | None = None) -> Iterator[Moment | None]:
        """Read each text, or give None. A year or a month that they lack is that of `start`."""
        rows = [self._fields(text) for text in texts]
        has_a_date = bool(self.directives & set("YyGmbBdj"))
        years = _years(rows, start) if self.lacks_the_year else [COMMON_YEAR] * len(rows)
        for text, fields, year in zip(texts, rows, years, strict=True):
            day = fields and _ordinal(fields, year, start.month if start else 1)
            days = (day,) * 3 if day and has_a_date else ()
            yield _moment(text, fields, days) if fields and (day or not has_a_date) else None

    def _fields(self, text: str) -> _Fields | None:
        if len(text) > _LONGEST or not (found := self._pattern.fullmatch(text)):
            return None
        fields: _Fields = {}
        for group, matched in zip(self._groups, found.groups(), strict=True):
            if matched is not None and group[0] in _DIGITS:
                digits = matched.zfill(sum(_DIGITS[letter] for letter in group))
                for letter in group:
                    fields.setdefault(letter, []).append(digits[: _DIGITS[letter]])
                    digits = digits[_DIGITS[letter] :]
            elif matched is not None:
                fields.setdefault(group, []).append(matched)
        return fields


def _compiled(spelling: str) -> tuple[str, list[str]]:
    """Return a regular expression, and the directives that each of its groups stands for."""
    pattern, groups = "", []
    for piece in _PIECE.finditer(spelling):
        run, letter, blank, _ = piece.groups()
        if run:  # Digits that touch have their full widths, but for the zeros that lead them all.
            width = sum(_DIGITS[each] for each in run[1::2])
            least = width if run[1] in "YG" else max(width - 1, 1) if "Y" in run else 1
            pattern += rf"(\d{{{least},{width}}})"
            groups.append(run[1::2])
        elif letter in _OTHERS:
            pattern += f"({_OTHERS[letter]})"
            groups.append(letter)
        elif letter not in (None, "%"):
            known = " ".join(f"%{each}" for each in sorted([*_DIGITS, *_OTHERS]))
            raise InputError(f"time_format has no directive {'%' + letter!r}. Use any of {known}.")
        else:
            pattern += r"\s+" if blank else re.escape(piece[0][0])
    return pattern, groups


def _years(rows: Sequence[_Fields | None], start: date | None) -> list[int]:
    """Return a year for each row of a table that states none, and that may pass New Year.

    The earliest row is in the year of `start`, or in the year before if `start` lies among the rows
    after New Year. With no start, a year is chosen that has a 29 February only if the rows do.
    """
    month = start.month if start else 1
    dated = {
        i: day for i, row in enumerate(rows) if row and (day := _ordinal(row, LEAP_YEAR, month))
    }
    if not dated:
        return [COMMON_YEAR] * len(rows)
    days = np.array([*dated.values()], dtype=float)
    turns = whole_turns(days, _DAYS_IN_A_YEAR).astype(int)
    if start:
        last = days[turns == turns.max()].max()
        is_among_them = turns.any() and start.replace(year=LEAP_YEAR).toordinal() <= last
        is_before_them = start.replace(year=LEAP_YEAR).toordinal() < days[turns == 0].min()
        first_year = start.year - int(is_among_them and is_before_them)
    else:
        leap_days = turns[days == date(LEAP_YEAR, 2, 29).toordinal()]
        first_year = LEAP_YEAR - int(leap_days[0]) if leap_days.size else COMMON_YEAR
    years = dict(zip(dated, (first_year + turns).tolist(), strict=True))
    return [years.get(i, first_year) for i in range(len(rows))]


def _ordinal(fields: _Fields, year: int, month: int) -> int | None:
    given = {letter: fields[letter][0] for letter in _OF_THE_DATE if letter in fields}
    if not given.keys() & set("UWV"):  # The day of the week matters only beside a week's number.
        given = {letter: text for letter, text in given.items() if letter not in "aAwu"}
    if not given.keys() & set(_YEARS):
        given["Y"] = f"{year:04}"
        given |= {} if given.keys() & set("mbBj") else {"m": str(month)}
    return _by_strptime(" ".join(given.values()), " ".join(f"%{letter}" for letter in given))


@lru_cache(maxsize=4096)
def _by_strptime(text: str, spelling: str) -> int | None:
    with suppress(ValueError):
        day = datetime.strptime(text, spelling)
        # Day 366 of a common year would otherwise pass for the first of the next.
        return None if "%j" in spelling and f"{day:%j}" not in text.split() else day.toordinal()
    return None


def _moment(text: str, fields: _Fields, days: tuple[float, ...]) -> Moment | None:
    first = {letter: texts[0] for letter, texts in fields.items()}
    fraction = float("0." + first.get("f", "0"))
    is_interval = any(texts[1:] for texts in fields.values())
    if "s" in first:
        day, second = divmod(int(first["s"]), DAY)
        return Moment(text, (_UNIX + day,) * 3, second + fraction, "Z", False, is_interval)
    hours = [int(hour) for hour in fields.get("H") or fields.get("I") or "0"]
    hour, minute, second = hours[0], int(first.get("M", 0)), int(first.get("S", 0))
    zone = (first.get("z") or first.get("Z", "")).upper()
    has_halves = "I" in first or ("p" in first and hour <= 12)
    is_duration = not days and not first.keys() & set("HI")  # A stopwatch counts no hours.
    is_too_late = hour > (12 if has_halves else 24) or (minute > 59 and not is_duration)
    if is_too_late or second > 61 or not could_be_a_zone(zone):
        return None
    if has_halves:
        shares_a_half = hours[1:] and len(fields.get("p", "")) == 1
        hour = hour_of_the_day(hour, first.get("p", "a"), hours[1] if shares_a_half else None)
    if not first.keys() & set("HIMS"):
        return Moment(text, days, None, zone, begins_interval=is_interval)
    return Moment(
        text, days, HOUR * hour + 60 * minute + second + fraction, zone, is_duration, is_interval
    )
