"""The chosen columns of a sheet as numbers, without the rows that have gaps."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lrnr_export.arrays import Floats, Ints, Mask
from lrnr_export.errors import InputError, warn
from lrnr_export.tables.cells import Column
from lrnr_export.tables.clock import placements_of
from lrnr_export.tables.columns import rows_with
from lrnr_export.tables.dates import read_times
from lrnr_export.tables.keys import Keys
from lrnr_export.tables.numerals import is_code, is_gap, to_floats
from lrnr_export.tables.sheet import Sheet, picked
from lrnr_export.tables.table import Dating, check_rows
from lrnr_export.tables.time_columns import time_cells

_MARKS = -999, -999.25, -999.9, -999.99, -6999, -7999, -9999, -9999.9, -99999, -999999, -32768
"""What loggers write where they measured nothing, if all the other values are far above it."""


class Numbers(NamedTuple):
    points: Floats
    values: Floats
    rows: Ints
    """The line of each."""
    skipped: Ints
    kept: Ints
    """The place of each among the rows of the sheet."""
    dating: Dating | None


def as_numbers(sheet: Sheet, chosen: Sequence[int], keys: Keys, source: str) -> Numbers:
    """Convert the `chosen` columns. The last holds the values, and the others the points."""
    first, second = sheet.columns[chosen[0]], sheet.columns[chosen[-1]]
    check_rows(len(first), source)
    if any(len(sheet.columns[i]) != len(second) for i in chosen):
        raise InputError(f"{source} has {len(first)} points and {len(second)} values. Pair them.")
    rows = np.array(sheet.rows or range(1, len(first) + 1), dtype=np.int64)
    times, end = time_cells(sheet, chosen, keys, source), len(first)
    while end and not f"{first[end - 1]}{second[end - 1]}":  # What stands beside it may go on.
        end -= 1
    asked = np.intersect1d(np.arange(end), rows_with(sheet, keys.rows or {}, source))
    placed, given = ~_gaps(times or first, keys)[asked], ~_gaps(second)[asked]
    kept = asked[placed & given] if keys.skips else asked
    columns = [picked(column, kept) for column in ([second] if times else [first, second])]
    numbers = to_floats(columns, rows[kept].tolist(), sheet.delimiter, keys.decimal, source)
    points, values, dating = numbers[0], numbers[-1], None
    real = _without_placeholders(values, rows[kept], keys, source)
    if times and kept.size:  # A row without a value still has its time, which may be t = 0.
        dated = np.union1d(asked[placed], kept)
        read = read_times([times[i] for i in dated], rows[dated].tolist(), keys, source)
        (placement,), places = placements_of([read]), np.searchsorted(dated, kept)
        for doubt in placement.doubts:
            warn(doubt)
        points, dating = placement.t[places], Dating(read, placement, places[real])
    with np.errstate(over="ignore"):  # A table refuses what is then not finite.
        values = values[real] * (1.0 if keys.scale is None else float(keys.scale))
    used = rows[kept][real]
    return Numbers(points[real], values, used, np.setdiff1d(rows[asked], used), kept[real], dating)


def _gaps(column: Column, keys: Keys | None = None) -> Mask:
    """Find the cells that are empty or hold only a word, unless `time_format` reads that word."""
    if isinstance(column, np.ndarray):
        return np.asarray(~np.isfinite(column))
    codes = (is_code(cell) and not (keys and keys.is_time(cell)) for cell in column)
    return np.array([code or is_gap(cell) for code, cell in zip(codes, column, strict=True)], bool)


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
