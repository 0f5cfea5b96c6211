"""What a user can say about a table, to settle what the file leaves open."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, time
from numbers import Integral

from lrnr_export.errors import InputError, require_choice

SECONDS = {"s": 1, "min": 60, "h": 3600, "d": 86_400}
DELIMITERS = (";", "\t", "|", ", ", " ", ",")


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

    def __post_init__(self) -> None:
        require_choice("way with missing values", self.missing, ("refuse", "skip"))
        if self.decimal is not None:
            require_choice("decimal mark", self.decimal, ".,")
        if self.time_unit is not None:
            require_choice("time_unit", self.time_unit, SECONDS)
        if self.delimiter is not None and self.delimiter not in DELIMITERS:
            raise InputError('delimiter must be ",", ", ", ";", "|", "\\t", or " " for any blanks.')
        if self.columns is not None and not (
            isinstance(self.columns, list | tuple)
            and len(self.columns) == 2
            and all(map(_is_name_or_number, self.columns))
        ):
            raise InputError('columns must be two names or numbers, such as ["km", "density"].')
        if self.sheet is not None and not _is_name_or_number(self.sheet):
            raise InputError("sheet must be a name in quotes, or a number from 1.")
        if not isinstance(self.day_first, bool | None):
            raise InputError("day_first must be true or false, without quotes.")
        if not isinstance(self.start, str | date | time | None):
            raise InputError('start must be a date or a time, such as "2024-03-09 22:00".')
        if not isinstance(self.timezone, str | None):
            raise InputError('timezone must be a name, such as "Europe/Berlin".')
        for name in ("start", "timezone"):
            if getattr(self, name) is not None and self.time_unit is None:
                raise InputError(f'{name} goes with dates. Add their unit, as in time_unit = "h".')

    @property
    def skips(self) -> bool:
        return self.missing == "skip"

    @property
    def least_width(self) -> int:
        return max([2, *(c for c in self.columns or () if not isinstance(c, str))])


def _is_name_or_number(value: object) -> bool:
    return isinstance(value, str | Integral) and not isinstance(value, bool)
