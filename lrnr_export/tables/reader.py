"""Any table that a user has, to a `Table`."""

from collections.abc import Sequence
from datetime import date, time
from typing import Any, BinaryIO

import numpy as np

from lrnr_export import limits
from lrnr_export.arrays import Floats, Ints
from lrnr_export.errors import InputError, quietly
from lrnr_export.files import is_file, name_of, reading
from lrnr_export.tables.columns import Wanted, given_columns, usual_columns
from lrnr_export.tables.conversion import as_numbers
from lrnr_export.tables.delimited import read_text
from lrnr_export.tables.eclipse import read_deck
from lrnr_export.tables.held import from_python, read_npy
from lrnr_export.tables.keys import Keys
from lrnr_export.tables.packed import is_packed, read_packed
from lrnr_export.tables.sheet import Sheet
from lrnr_export.tables.table import Table, check_order, check_rows
from lrnr_export.tables.text import decode

_BY_KEY = 'Give them by name or number: columns = ["name", "name"] or columns = [1, 2].'


def read_table(
    path: Any,
    *,
    columns: Sequence[str | int] | None = None,
    decimal: str | None = None,
    interpolation: str = "linear",
    names: tuple[str, str] = ("x", "u"),
    delimiter: str | None = None,
    sheet: str | int | None = None,
    missing: str = "refuse",
    time_unit: str | None = None,
    start: str | date | time | None = None,
    day_first: bool | None = None,
    timezone: str | None = None,
) -> Table:
    """Read two columns. Where the reading had to be chosen, an `InputWarning` says how.

    Args:
        path: text, a workbook, a simulator's deck, .npy, .npz or .mat, by its path or as an open
            file. Or a DataFrame, a Series, a mapping of columns or an array.
        columns: the points and the values, each by name or by number from 1.
        decimal: "." or ",", where the file leaves the decimal mark open.
        interpolation: as for `Table`.
        names: the column names to look for when `columns` is not given.
        delimiter: where text can be split in two ways. " " stands for any run of blanks.
        sheet: one of a workbook's sheets, a deck's tables or a file's matrices, by name or number.
        missing: "skip" passes over rows with an empty cell, which are otherwise refused.
        time_unit: "s", "min", "h" or "d", for points that are dates or clock times.
        start: the date or time at which t = 0. By default it is the earliest row.
        day_first: whether 01/02/2024 is in February, where the rows do not settle that.
        timezone: such as "Europe/Berlin", for local times that run through a change of the clock.
    """
    keys = Keys(columns, decimal, delimiter, sheet, missing, time_unit, start, day_first, timezone)
    return table_from(path, keys, names, name_of(path, "table"), interpolation)


def table_from(
    data: Any, keys: Keys, names: tuple[str, str], source: str, interpolation: str = "linear"
) -> Table:
    sheet = _sheet(data, keys, source)
    names = ("t", names[1]) if keys.time_unit else names

    def is_in_order(column: int) -> bool:
        try:
            with quietly():
                (points,), _ = as_numbers(sheet, [column], keys, source)
        except InputError:
            return False
        return bool(np.all(np.diff(points) >= 0) or np.all(np.diff(points) <= 0))

    advice = _BY_KEY if is_file(data) else "Give them as Table(points, values)."
    (points, values), rows = _two_columns(sheet, keys, Wanted(names, is_in_order, advice), source)
    if len(rows) < 2:
        raise InputError(f"{source} has fewer than two rows of data. Add more.")
    check_order(points, values, rows, source)
    return Table(points, values, interpolation)


def read_pairs(file: Any) -> list[Floats]:
    """The columns x and t, in the order of the rows."""
    source = name_of(file, "table")
    wanted = Wanted(("x", "t"), lambda _: True, "Name them x and t.")
    return _two_columns(_sheet(file, Keys(), source), Keys(), wanted, source)[0]


def _two_columns(
    sheet: Sheet, keys: Keys, wanted: Wanted, source: str
) -> tuple[list[Floats], Ints]:
    if keys.columns is None:
        return as_numbers(sheet, usual_columns(sheet, wanted, source), keys, source)
    return as_numbers(sheet, given_columns(sheet, keys.columns, source), keys, source)


def _sheet(data: Any, keys: Keys, source: str) -> Sheet:
    """A file is known by its first bytes, whatever its name."""
    if not is_file(data):
        return from_python(data, keys, source)
    with reading(data, "table", limits.TABLE_BYTES) as stream:
        start = stream.read(128)
        stream.seek(0)
        if start.startswith(np.lib.format.MAGIC_PREFIX):
            return read_npy(stream, keys, source)
        if is_packed(start):
            return read_packed(stream.read(), keys, source)
        _count_rows(stream, source)
        text = decode(stream.read(), source)
    if deck := read_deck(text, keys, source):
        return deck
    if text.lstrip()[:9].lower().startswith(("<html", "<!doctype", "<?xml", "<table")):
        raise InputError(f"{source} is a web page or XML. Save it as CSV or .xlsx.")
    if keys.sheet not in (None, 1):
        raise InputError(f"{source} is text, which has no sheets. Remove sheet.")
    return read_text(text, keys, source)


def _count_rows(stream: BinaryIO, source: str) -> None:
    """Refuse a long table before any of it is held in memory."""
    feeds = returns = 0
    while block := stream.read(1 << 20):
        feeds, returns = feeds + block.count(b"\n"), returns + block.count(b"\r")
        check_rows(max(feeds, returns) - 1, source)
    stream.seek(0)
