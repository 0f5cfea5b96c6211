"""What a user can say about a table, to settle what the file leaves open."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields
from datetime import date, time
from functools import cached_property
from numbers import Integral, Real
from typing import Any, TypeAlias

from lrnr_export.errors import InputError, require_choice
from lrnr_export.tables.cells import Cell, moment, text_of
from lrnr_export.tables.time_format import TimeFormat
from lrnr_export.tables.zones import zone_named

SECONDS = {"s": 1, "min": 60, "h": 3600, "d": 86_400}
TAKE_ONE = 'take one by its value in a column, as in rows = { lane = "lane_0" }.'
_DELIMITERS = (";", "\t", "|", ", ", " ", ",")

Columns: TypeAlias = Sequence[str | int | Sequence[str | int]]
"""The column of the points, or the several that hold a time; and then the column of the values."""


def _are(kind: Any, *values: object) -> bool:
    return all(isinstance(value, kind) and not isinstance(value, bool) for value in values)


def _are_columns(given: Any) -> bool:
    if not (_are(list | tuple, given) and len(given) == 2):
        return False
    points = given[0] if _are(list | tuple, given[0]) else [given[0]]
    return bool(points) and _are(str | Integral, *points, given[1])


_ROW = (lambda v: _are(Integral, v) and v >= 1, "a row's number from 1, as an editor counts lines")
_WANTED: dict[str, tuple[Callable[[Any], bool], str]] = {
    "delimiter": (_DELIMITERS.__contains__, '",", ", ", ";", "|", "\\t", or " " for any blanks'),
    "columns": (
        _are_columns,
        'two names or numbers, such as ["km", "density"]; or for a time in several columns, '
        '[["Year", "Month", "Day"], "Flow"]',
    ),
    "sheet": (lambda v: _are(str | Integral, v), "a name in quotes, or a number from 1"),
    "day_first": (lambda v: isinstance(v, bool), "true or false, without quotes"),
    "start": (lambda v: _are(str | date | time, v), 'a date or a time, such as "2024-03-09 22:00"'),
    "timezone": (lambda v: _are(str, v), 'a name, such as "Europe/Berlin"'),
    "rows": (
        lambda v: _are(Mapping, v) and _are(str, *v) and _are(str | Real, *v.values()),
        'a value for each of some columns, such as { lane = "lane_0" }',
    ),
    "time_format": (lambda v: _are(str, v), 'text in quotes, such as "%d/%m/%Y %H:%M"'),
    "first_row": _ROW,
    "last_row": _ROW,
    "scale": (lambda v: _are(Real, v) and abs(v) < 1e300, "a finite number, without quotes"),
}


def _check(keys: "Keys | Clock") -> None:
    require_choice("time_unit", "s" if keys.time_unit is None else keys.time_unit, SECONDS)
    for name, (is_right, wanted) in _WANTED.items():
        if (value := getattr(keys, name, None)) is not None and not is_right(value):
            raise InputError(f"{name} must be {wanted}.")


@dataclass(frozen=True)
class Clock:
    """The keys that turn dates into t. A table may have its own, and a problem has them for all."""

    start: str | date | time | None = None
    time_unit: str | None = None
    timezone: str | None = None

    def __post_init__(self) -> None:
        _check(self)
        if self.timezone is not None:
            zone_named(self.timezone)

    def over(self, other: "Clock") -> "Clock":
        """Return these keys, with the other clock's in place of any that are not given."""
        start = other.start if self.start is None else self.start
        return Clock(start, self.time_unit or other.time_unit, self.timezone or other.timezone)


NO_CLOCK = Clock()


@dataclass(frozen=True)
class Keys:
    """The keys beside `file`, which `read_table` describes, and the clock of the problem."""

    columns: Columns | None = None
    decimal: str | None = None
    delimiter: str | None = None
    sheet: str | int | None = None
    missing: str = "refuse"
    time_unit: str | None = None
    start: str | date | time | None = None
    day_first: bool | None = None
    timezone: str | None = None
    rows: Mapping[str, str | float] | None = None
    time_format: str | None = None
    first_row: int | None = None
    last_row: int | None = None
    scale: float | None = None
    inherited: Clock = NO_CLOCK
    """The problem's clock, which applies only if the table turns out to hold dates."""

    def __post_init__(self) -> None:
        require_choice("way with missing values", self.missing, ("refuse", "skip"))
        require_choice("decimal mark", "." if self.decimal is None else self.decimal, ".,")
        _check(self)
        for name in ("start", "timezone", "time_format"):
            if getattr(self, name) is not None and self.clock.time_unit is None:
                raise InputError(f'{name} goes with dates. Add their unit, as in time_unit = "h".')
        if (self.first_row or 1) > (self.last_row or math.inf):
            raise InputError("last_row lies above first_row. Count both from the top of the file.")

    @cached_property
    def own_clock(self) -> Clock:
        return Clock(self.start, self.time_unit, self.timezone)

    @cached_property
    def clock(self) -> Clock:
        return self.own_clock.over(self.inherited)

    @cached_property
    def format(self) -> TimeFormat | None:
        return None if self.time_format is None else TimeFormat(self.time_format)

    @property
    def promises_times(self) -> bool:
        """Whether the table's own keys say that its points are dates or times."""
        return self.own_clock != NO_CLOCK or self.time_format is not None or self.joins_columns

    @property
    def joins_columns(self) -> bool:
        return bool(self.columns and isinstance(self.columns[0], list | tuple))

    @property
    def listed_columns(self) -> list[str | int]:
        """All that `columns` names, with the column of the values last."""
        groups = (
            c if isinstance(c, Sequence) and not isinstance(c, str) else [c]
            for c in self.columns or ()
        )
        return [column for group in groups for column in group]

    @property
    def skips(self) -> bool:
        return self.missing == "skip"

    @property
    def least_width(self) -> int:
        return max([2, *(c for c in self.listed_columns if not isinstance(c, str))])

    def is_time(self, cell: Cell) -> bool:
        """Whether a cell holds a date or a time, in a usual spelling or in `time_format`."""
        if self.format is None:
            return bool(moment(cell))
        fits = self.format.fits_a_part if self.joins_columns else self.format.fits
        return bool(moment(cell)) or fits(text_of(cell))


FILE_KEYS = tuple(key.name for key in fields(Keys) if key.name != "inherited")


def to_leave_out(row: int, rows: Sequence[int]) -> str:
    """Return a sentence that names the key which leaves a faulty row out of a table's `rows`."""
    above, below = [int(r) for r in rows if r < row], [int(r) for r in rows if r > row]
    if not above:
        return f"If the table begins below it, give first_row = {min(below, default=row + 1)}."
    ends = f"If the table ends above it, give last_row = {max(above)}"
    return f"{ends}; if it begins further down, give first_row." if below else f"{ends}."
