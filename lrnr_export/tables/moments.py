"""One date or clock time, in ISO, European or American spelling, taken apart."""

import re
from functools import lru_cache
from typing import NamedTuple

_MONTHS = [
    "january januar janvier jan",
    "february februar février feb",
    "march märz mars mrz",
    "april avril",
    "may mai",
    "june juni juin",
    "july juli juillet",
    "august août",
    "september septembre",
    "october oktober octobre",
    "november novembre",
    "december dezember décembre",
]
ZONES = {"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2}
ZONES |= {"MEZ": 1, "MESZ": 2, "EET": 2, "EEST": 3, "AST": -4, "ADT": -3, "EST": -5, "EDT": -4}
ZONES |= {"CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7, "AKST": -9}
ZONES |= {"AKDT": -8, "HST": -10, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13}
"""Hours ahead of UTC. They count only where two meet, which settles CST as North America's."""
_WORD = r"[^\W\d_]{3,9}"
_DAY = (
    r"\d{1,4}(?P<mark>[-/.])\d\d?(?P=mark)\d{1,4}"
    rf"|\d\d?\.?[-/ ]?{_WORD}\.?[-/ ,]{{0,2}}(?:\d{{4}}|\d\d)"
    rf"|{_WORD}\.? \d\d?,? \d{{4}}"
    r"|\d{4}-\d\d$"
)
_CLOCK = (
    r"(?P<hour>\d{1,6})(?(day)[:.h]|:)(?P<minute>[0-5]\d)(?:[:.](?P<second>[0-5]\d(?:[.,]\d+)?))?"
    r"(?:\s?(?P<half>[AaPp])\.?[Mm]\.?)?"
)
_ZONE = re.compile(r"(?:UTC|GMT)?[-+]\d\d?(?::?\d\d)?|Z|(?![AP]M)[A-Z]{3,5}")
_MOMENT = re.compile(
    r"(?:(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun)[a-z]*,? )?"
    rf"(?P<day>{_DAY})?(?:(?(day)(?:T|_|,?\s+))(?:{_CLOCK})\s?(?P<zone>{_ZONE.pattern})?)?"
)
_COMPACT = re.compile(r"((?:19|20)\d\d)(0\d|1[0-2])([0-3]\d)(?:[T ]?(\d\d):?(\d\d)?:?(\d\d)?(Z?))?")


class Moment(NamedTuple):
    day: str
    """As written; empty for a clock time alone."""
    seconds: float | None
    """Since midnight; None for a date alone."""
    zone: str


def moment(field: str) -> Moment | None:
    """
    >>> moment("3/9/2024 10:30 PM EST")
    Moment(day='3/9/2024', seconds=81000.0, zone='EST')
    """
    found = _MOMENT.fullmatch(field) if len(field) < 80 else None
    if not found or not (found["day"] or found["hour"]):
        return None
    if found["day"] and not readings(found["day"]):
        return None
    if not found["hour"]:
        return Moment(found["day"], None, "")
    hour, minute = int(found["hour"]), int(found["minute"])
    if (found["half"] and hour > 12) or (found["day"] and hour > 24):
        return None
    if not found["day"] and field.count(":") == 1 and found["second"]:
        return None  # 01:30.50 is a stopwatch's minutes as often as not.
    if found["half"]:
        hour = hour % 12 + 12 * (found["half"] in "Pp")
    seconds = 3600.0 * hour + 60 * minute + float((found["second"] or "0").replace(",", "."))
    return Moment(found["day"] or "", seconds, found["zone"] or "")


def is_zone(field: str) -> bool:
    """In a column of its own. Other capitals, and a bare -5, are more likely data."""
    return field in ZONES or bool(re.fullmatch(r"(?:UTC|GMT)[-+][\d:]+|[-+]\d\d:\d\d", field))


def spelled_out(field: str) -> str:
    """202403092200 as 2024-03-09 22:00:00, and anything else as it is."""
    found = _COMPACT.fullmatch(field)
    if not found:
        return field
    day = "-".join(found.groups()[:3])
    clock = ":".join(part or "00" for part in found.groups()[3:6])
    return f"{day} {clock}{found[7]}" if found[4] else day


@lru_cache(maxsize=4096)
def readings(day: str) -> dict[str, tuple[int, int, int]]:
    """Its year, month and day, for each order in which a file may write them."""
    numbers, word = re.findall(r"\d+", day), re.search(_WORD, day.lower())
    values = [int(number) for number in numbers]
    if word:
        months = [i for i, names in enumerate(_MONTHS, 1) if f" {word[0]}" in f" {names}"]
        dates = [(_year(numbers[1]), months[0], values[0])] if len(months) == 1 else []
        return {order: date for order in ("dmy", "mdy", "ymd") for date in dates}
    if len(numbers[0]) == 4:
        return dict.fromkeys(("dmy", "mdy", "ymd"), (values[0], values[1], [*values, 1][2]))
    if len(numbers[2]) not in (2, 4):
        return {}
    year = _year(numbers[2])
    found = {"dmy": (year, values[1], values[0]), "mdy": (year, values[0], values[1])}
    if len(numbers[0]) == len(numbers[2]) == 2:
        found["ymd"] = _year(numbers[0]), values[1], values[2]
    return found


def _year(digits: str) -> int:
    """Two digits are read as POSIX does: 1969 to 2068."""
    return int(digits) if len(digits) > 2 else 1969 + (int(digits) - 69) % 100
