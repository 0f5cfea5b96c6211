"""The chosen columns of a sheet as numbers, without the rows that have gaps."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from lrnr_export.arrays import Floats, Ints, Mask
from lrnr_export.errors import InputError, warn
from lrnr_export.tables.cells import Cell, Column, moment, text_of
from lrnr_export.tables.columns import rows_with
from lrnr_export.tables.dates import elapsed
from lrnr_export.tables.keys import Keys
from lrnr_export.tables.numerals import is_code, is_gap, is_numeral, to_floats
from lrnr_export.tables.sheet import Sheet, picked
from lrnr_export.tables.table import check_rows

_MARKS = -999, -999.25, -999.9, -999.99, -6999, -7999, -9999, -9999.9, -99999, -999999, -32768
"""What loggers write where they measured nothing, if all the other values are far above it."""
_STOPWATCH = re.compile(r"(?<![:\w])m(?:m|in)?:s(?:s|ec)?\b", re.IGNORECASE)
_COUNTED_DATE = re.compile(r"(?:[2-6]\d{4}|7\d{5}|\d{9,})(?:[.,]\d*)?")
"""The days that a spreadsheet or MATLAB counts, or Unix's seconds."""


class Numbers(NamedTuple):
    points: Floats
    values: Floats
    rows: Ints
    """The line of each."""
    skipped: Ints
    are_intervals: bool


def as_numbers(sheet: Sheet, chosen: Sequence[int], keys: Keys, source: str) -> Numbers:
    """Only the first may hold times."""
    first, second = (sheet.columns[i] for i in chosen)
    check_rows(len(first), source)
    if len(first) != len(second):
        raise InputError(f"{source} has {len(first)} points and {len(second)} values. Pair them.")
    rows = np.array(sheet.rows or range(1, len(first) + 1), dtype=np.int64)
    times, end = _times(sheet, chosen[0], keys, source), len(first)
    while end and not f"{first[end - 1]}{second[end - 1]}":  # What stands beside it may go on.
        end -= 1
    asked = np.intersect1d(np.arange(end), rows_with(sheet, keys.rows or {}, source))
    placed, given = ~_gaps(times or first)[asked], ~_gaps(second)[asked]
    kept = asked[placed & given] if keys.skips else asked
    columns = [picked(column, kept) for column in ([second] if times else [first, second])]
    numbers = to_floats(columns, rows[kept].tolist(), sheet.delimiter, keys.decimal, source)
    points, values, intervals = numbers[0], numbers[-1], False
    if times and kept.size:  # A row without a value still has its time, which may be t = 0.
        dated = np.union1d(asked[placed], kept)
        points, intervals = elapsed(picked(times, dated), rows[dated].tolist(), keys, source)
        points = points[np.searchsorted(dated, kept)]
    real = _without_placeholders(values, rows[kept], keys, source)
    used = rows[kept][real]
    return Numbers(points[real], values[real], used, np.setdiff1d(rows[asked], used), intervals)


def _gaps(column: Column) -> Mask:
    if isinstance(column, np.ndarray):
        return np.asarray(~np.isfinite(column))
    return np.array([is_gap(cell) or is_code(cell) for cell in column], dtype=bool)


def _times(sheet: Sheet, column: int, keys: Keys, source: str) -> list[Cell]:
    """Each row's date, clock time and zone as one cell; nothing if the column is not of those."""
    if parts := sheet.moments.get(column):
        names = " ".join(header[column] for header in sheet.headers)
        if _STOPWATCH.search(names) and str(sheet.columns[column][0]).count(":") == 1:
            warn(f"{source}: 01:30 is read as hours and minutes. For mm:ss, write it 0:01:30.")
        if parts == [column] and sheet.kinds[column] == "c" and re.search("[dm]", sheet.kinds):
            warn(f"{source}: its dates are not used. Put them just left of the clock times.")
        return list(_joined([sheet.columns[i] for i in parts]))
    cells = list(sheet.columns[column]) if keys.time_unit else []
    are_dates = all(is_gap(cell) or moment(cell, compact=True) for cell in cells)
    if are_dates or not is_numeral(text_of(cells[0])):
        return cells
    cause = f"{source} has plain numbers for its times, such as {text_of(cells[0])}"
    if keys.start is not None or _COUNTED_DATE.fullmatch(text_of(cells[0])):
        raise InputError(
            f"{cause}. If they stand for dates, format them as dates. If they are t itself, remove "
            "time_unit and start."
        )
    warn(f"{cause}, and they are taken as they are. Remove time_unit, which is for dates.")
    return []


def _joined(columns: Sequence[Column]) -> Iterator[Cell]:
    """Beside clock times, a date holds until the next one is written."""
    days: tuple[float, ...] = ()
    for cells in zip(*columns, strict=True):
        text = " ".join(map(text_of, cells)).strip()
        # The clock time and its half of the day or its zone are text together, or one typed cell.
        dates = [each for each in map(moment, cells) if each and each.days and not each.seconds]
        rest = [cell for cell in cells if cell != "" and moment(cell) not in dates]
        clock = moment(" ".join(map(text_of, rest)) if rest[1:] else rest[0]) if rest else None
        days = dates[0].days if dates else days
        if clock:
            yield clock._replace(text=text, days=clock.days or days * bool(cells[1:]))
        elif is_gap(cells[0]):
            yield ""
        else:
            yield text if rest else dates[0]


def _without_placeholders(values: Floats, rows: Ints, keys: Keys, source: str) -> Mask:
    suspect = np.isin(values, _MARKS)
    if not suspect.any() or suspect.all() or values[~suspect].min() < _MARKS[0] / 2:
        return np.ones(len(values), bool)
    first = int(suspect.argmax())
    cause = f"{source}, row {rows[first]}: {values[first]:g} looks like the mark of a missing value"
    if keys.skips:
        warn(f"{cause}, so such rows are passed over too. Empty those cells to say so.")
    else:
        warn(f'{cause}, but is read as a number. To pass over such rows, give missing = "skip".')
    return ~(suspect & keys.skips)
