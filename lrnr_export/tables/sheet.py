"""What every reader gives, and the choice among a file's several tables."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeAlias

import numpy as np

from lrnr_export.arrays import Ints
from lrnr_export.errors import InputError, shorten, warn
from lrnr_export.tables.cells import Cell, Column, moment, text_of
from lrnr_export.tables.keys import Keys
from lrnr_export.tables.numerals import is_gap
from lrnr_export.tables.zones import ZONE_NAME

Row: TypeAlias = tuple[int, Sequence[Cell]]
"""A line of the file, counted from 1, and its cells."""

PREAMBLE = 1000
"""Rows within which the data must begin, and from which a column's kind is told."""
_ONE_MOMENT = re.compile("(?:[dm]c|[bm])h?z?|cd(?![chz])|ch?z?|d")
"""Neighbouring columns: d dates, c clock times, b both, m midnights, h AM or PM, z zones."""


@dataclass(frozen=True)
class Sheet:
    headers: list[list[str]]
    """The rows that could name the columns, nearest to the data first."""
    columns: Sequence[Column]
    rows: Sequence[int] = ()
    """The line of each row of data. Arrays have none."""
    delimiter: str = ""
    is_ordered: bool = True
    """Whether the order of its columns means anything. That of a file's variables does not."""
    note: str = ""
    """A sentence on data that the file has and this lacks."""

    @cached_property
    def kinds(self) -> str:
        """A letter for each column, as `_ONE_MOMENT` reads them."""
        return "".join(map(_part_of_a_moment, self.columns))

    @cached_property
    def moments(self) -> dict[int, list[int]]:
        """For each column of dates or times, all the columns that its moments are spread over."""
        found = _ONE_MOMENT.finditer(self.kinds)
        return {i: [*range(*group.span())] for group in found for i in range(*group.span())}


def picked(column: Column, rows: Ints) -> Column:
    return column[rows] if isinstance(column, np.ndarray) else [column[i] for i in rows.tolist()]


def within_rows(sheet: Sheet, keys: Keys) -> Sheet:
    """Cut a sheet of arrays, whose rows count from 1, down to `first_row` and `last_row`."""
    if keys.first_row is None and keys.last_row is None:
        return sheet
    kept = slice((keys.first_row or 1) - 1, keys.last_row)
    rows = range(1, max(map(len, sheet.columns), default=0) + 1)[kept]
    return replace(sheet, columns=[column[kept] for column in sheet.columns], rows=rows)


def _part_of_a_moment(column: Column) -> str:
    if isinstance(column, np.ndarray):
        return " "
    cells = [cell for cell in column[:PREAMBLE] if not is_gap(cell)]
    if cells and (first := moment(cells[0])):
        # A workbook gives a date alone for midnight.
        found = [each for each in map(moment, cells) if each]
        clocks = {each.seconds for each in found} - {None}
        is_a_clock = not first.days or (
            first.as_a_late_clock() and any(not each.days for each in found)
        )
        return "c" if is_a_clock else "b" if any(clocks) else "m" if clocks else "d"
    field = text_of(cells[0]) if cells else ""
    # Other capitals, and a bare -5, are more likely data.
    is_zone = re.fullmatch(rf"{ZONE_NAME}|(?i:UTC|GMT)[-+][\d:]+|[-+]\d\d:\d\d", field)
    return "h" if re.fullmatch(r"[AP]\.? ?M\.?", field.upper()) else "z" if is_zone else " "


def is_counter(column: Column) -> bool:
    """Whether it numbers the rows, from 0 or from 1."""
    first = list(map(text_of, column[:PREAMBLE]))
    return any(first == [str(i + base) for i in range(len(first))] for base in (0, 1))


def chosen_sheet(names: Sequence[str], keys: Keys, source: str, what: str) -> int:
    """Which of a file's several tables is asked for; or else the first, which is then said."""
    listed = shorten(", ".join(map(repr, names)), 300)
    if keys.sheet is None:
        if names[1:]:
            own = 1 if names[0] in names[1:] else f'"{shorten(names[0])}"'
            warn(f"{source} has {len(names)} {what}s ({listed}). The first is read: sheet = {own}.")
        return 0
    found = [i for i, name in enumerate(names) if keys.sheet in (name, i + 1)]
    if not found and isinstance(keys.sheet, str):
        found = [i for i, n in enumerate(names) if n.strip().lower() == keys.sheet.strip().lower()]
    if not found:
        raise InputError(f"{source} has no {what} {shorten(repr(keys.sheet))}. It has {listed}.")
    if found[1:]:
        numbers = " or ".join(str(i + 1) for i in found[:10])
        raise InputError(f"{source} has several {what}s {keys.sheet!r}. Give sheet = {numbers}.")
    return found[0]


@contextmanager
def noting(note: str) -> Iterator[None]:
    """Add a sheet's note to any error, whose cause it may well be."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{error} {note}".rstrip()) from None
