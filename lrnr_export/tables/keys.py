"""What a user can say about a table, to settle what the file leaves open."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, time
from numbers import Integral, Real
from typing import Any

from lrnr_export.errors import InputError, require_choice

SECONDS = {"s": 1, "min": 60, "h": 3600, "d": 86_400}
_DELIMITERS = (";", "\t", "|", ", ", " ", ",")


def _are(kind: Any, *values: object) -> bool:
    return all(isinstance(value, kind) and not isinstance(value, bool) for value in values)


_WANTED: dict[str, tuple[Callable[[Any], bool], str]] = {
    "delimiter": (_DELIMITERS.__contains__, '",", ", ", ";", "|", "\\t", or " " for any blanks'),
    "columns": (
        lambda v: _are(list | tuple, v) and len(v) == 2 and _are(str | Integral, *v),
        'two names or numbers, such as ["km", "density"]',
    ),
    "sheet": (lambda v: _are(str | Integral, v), "a name in quotes, or a number from 1"),
    "day_first": (lambda v: isinstance(v, bool), "true or false, without quotes"),
    "start": (lambda v: _are(str | date | time, v), 'a date or a time, such as "2024-03-09 22:00"'),
    "timezone": (lambda v: _are(str, v), 'a name, such as "Europe/Berlin"'),
    "rows": (
        lambda v: _are(Mapping, v) and _are(str, *v) and _are(str | Real, *v.values()),
        'a value for each of some columns, such as { lane = "lane_0" }',
    ),
}


@dataclass(frozen=True)
class Keys:
    """The keys beside `file`. `read_table` describes them."""

    columns: Sequence[str | int] | None = None
    decimal: str | None = None
    delimiter: str | None = None
    sheet: str | int | None = None
    missing: str = "refuse"
    time_unit: str | None = None
    start: str | date | time | None = None
    day_first: bool | None = None
    timezone: str | None = None
    rows: Mapping[str, str | float] | None = None

    def __post_init__(self) -> None:
        require_choice("way with missing values", self.missing, ("refuse", "skip"))
        require_choice("decimal mark", "." if self.decimal is None else self.decimal, ".,")
        require_choice("time_unit", "s" if self.time_unit is None else self.time_unit, SECONDS)
        for name, (is_right, wanted) in _WANTED.items():
            if (value := getattr(self, name)) is not None and not is_right(value):
                raise InputError(f"{name} must be {wanted}.")
        for name in ("start", "timezone"):
            if getattr(self, name) is not None and self.time_unit is None:
                raise InputError(f'{name} goes with dates. Add their unit, as in time_unit = "h".')

    @property
    def skips(self) -> bool:
        return self.missing == "skip"

    @property
    def least_width(self) -> int:
        return max([2, *(c for c in self.columns or () if not isinstance(c, str))])
