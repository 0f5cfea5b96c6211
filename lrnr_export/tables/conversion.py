"""The chosen columns of a sheet as numbers, without the rows that have gaps."""

import re
from collections.abc import Sequence
from itertools import compress

import numpy as np

from lrnr_export.arrays import Floats, Ints, Mask
from lrnr_export.errors import InputError, warn
from lrnr_export.tables.columns import parts_of_a_moment
from lrnr_export.tables.dates import elapsed
from lrnr_export.tables.keys import Keys
from lrnr_export.tables.moments import spelled_out
from lrnr_export.tables.numerals import is_gap, is_numeral, to_floats
from lrnr_export.tables.sheet import Column, Sheet
from lrnr_export.tables.table import check_rows

_NO_READING = (-999.0, -999.25, -999.9, -999.99, -9999.0, -9999.9, -99999.0, -999999.0, -32768.0)
"""What loggers write where they measured nothing."""
_COUNTED_DATE = re.compile(r"(?:[2-6]\d{4}|7\d{5}|\d{9,})(?:[.,]\d*)?")
"""The days that a spreadsheet or MATLAB counts, or Unix's seconds."""
_FAR_BELOW = 0.5
"""Of such a number: if all the other values lie above that, it is not one of them."""


def as_numbers(
    sheet: Sheet, chosen: list[int], keys: Keys, source: str
) -> tuple[list[Floats], Ints]:
    """The columns, and the line of each row. Only the first may hold dates."""
    columns = [sheet.columns[i] for i in chosen]
    count = len(columns[0])
    check_rows(count, source)
    if len(columns[-1]) != count:
        raise InputError(
            f"{source} has {count} points and {len(columns[-1])} values. It needs as many of each."
        )
    rows = np.array(sheet.rows or range(1, count + 1), dtype=np.int64)
    gaps = [_gaps(column) if keys.skips else np.zeros(count, bool) for column in columns]
    kept = ~np.any(gaps, axis=0)
    if not kept.any():
        return [np.empty(0) for _ in columns], rows[kept]
    numbers: dict[int, Floats] = {}
    if moments := _moments(sheet, chosen[0], keys, source):
        # A row without a value still has its time, which may be the one at which t = 0.
        dated = ~gaps[0]
        times = elapsed([*compress(moments, dated)], rows[dated].tolist(), keys, source)
        numbers[0] = times[kept[dated]]
    texts = {
        i: [*compress(column, kept)] if keys.skips else column
        for i, column in enumerate(columns)
        if i not in numbers and not isinstance(column, np.ndarray)
    }
    floats = to_floats(
        [*texts.values()], rows[kept].tolist(), sheet.delimiter, keys.decimal, source
    )
    numbers |= dict(zip(texts, floats, strict=True))
    for i, column in enumerate(columns):
        if i not in numbers:
            numbers[i] = _finite(np.asarray(column, dtype=np.float64)[kept], rows[kept], source)
    real = _without_placeholders(numbers[len(columns) - 1], rows[kept], keys, source)
    return [numbers[i][real] for i in range(len(columns))], rows[kept][real]


def _gaps(column: Column) -> Mask:
    if isinstance(column, np.ndarray):
        return np.asarray(~np.isfinite(column))
    return np.array([is_gap(field) for field in column], dtype=bool)


def _moments(sheet: Sheet, column: int, keys: Keys, source: str) -> Sequence[str]:
    """Each row's date, clock time and zone as one field; nothing if the column is not of those."""
    parts = [sheet.columns[i] for i in parts_of_a_moment(sheet, column)]
    if parts:
        return [" ".join(fields).strip() for fields in zip(*parts, strict=True)]
    if keys.time_unit is None:
        return ()
    fields = [str(cell).removesuffix(".0") for cell in sheet.columns[column]]
    if all(spelled_out(field) != field for field in fields if not is_gap(field)):
        return fields
    if not is_numeral(fields[0]):
        return fields
    cause = f"{source} has plain numbers for its times, such as {fields[0]}"
    if keys.start is not None or _COUNTED_DATE.fullmatch(fields[0]):
        raise InputError(
            f"{cause}. If they stand for dates, format them as dates. If they are t itself, remove "
            "time_unit and start."
        )
    warn(f"{cause}, and they are taken as they are. Remove time_unit, which is for dates.")
    return ()


def _finite(values: Floats, rows: Ints, source: str) -> Floats:
    for bad in np.flatnonzero(~np.isfinite(values))[:1]:
        raise InputError(
            f"{source}, row {rows[bad]}: a value is masked or not finite. Fill it in, or read the "
            'table with missing = "skip".'
        )
    return values


def _without_placeholders(values: Floats, rows: Ints, keys: Keys, source: str) -> Mask:
    suspect = np.isin(values, _NO_READING)
    if not suspect.any() or suspect.all() or values[~suspect].min() < _FAR_BELOW * _NO_READING[0]:
        return np.ones(len(values), bool)
    first = int(suspect.argmax())
    cause = f"{source}, row {rows[first]}: {values[first]:g} looks like the mark of a missing value"
    if keys.skips:
        warn(f"{cause}, so such rows are passed over too. Empty those cells to say so.")
        return ~suspect
    warn(f'{cause}, but is read as a number. To pass over such rows, give missing = "skip".')
    return np.ones(len(values), bool)
