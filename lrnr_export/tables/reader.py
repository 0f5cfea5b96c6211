"""Any table that a user has, to a `Table`."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import date, time
from typing import Any

import numpy as np

from lrnr_export import limits
from lrnr_export.arrays import Floats
from lrnr_export.decoding import decode
from lrnr_export.errors import InputError, quietly, warn
from lrnr_export.files import is_file, name_of, reading
from lrnr_export.tables.columns import given_columns, name_of_column, usual_columns
from lrnr_export.tables.conversion import Numbers, as_numbers
from lrnr_export.tables.delimited import read_text
from lrnr_export.tables.eclipse import read_deck
from lrnr_export.tables.held import from_python, read_npy
from lrnr_export.tables.keys import Keys
from lrnr_export.tables.packed import is_packed, read_packed
from lrnr_export.tables.sheet import Sheet, noting
from lrnr_export.tables.table import TAKE_ONE, Table, check_order, check_rows

_BY_KEY = 'Give them by name or number: columns = ["name", "name"] or columns = [1, 2].'
_EVEN, _HOLE = 0.8, 2.5
"""Where this share of the steps are equal, one of so many times that length is a hole."""


def read_table(
    path: Any,
    *,
    columns: Sequence[str | int] | None = None,
    decimal: str | None = None,
    interpolation: str | None = None,
    names: tuple[str, str] = ("x", "u"),
    delimiter: str | None = None,
    sheet: str | int | None = None,
    missing: str = "refuse",
    time_unit: str | None = None,
    start: str | date | time | None = None,
    day_first: bool | None = None,
    timezone: str | None = None,
    rows: Mapping[str, str | float] | None = None,
) -> Table:
    """Read two columns. Where the reading had to be chosen, an `InputWarning` says how.

    Args:
        path: text, a workbook, a simulator's deck, .npy, .npz or .mat, by its path or as an open
            file. Or a DataFrame, a Series, a mapping of columns or an array.
        columns: the points and the values, each by name or by number from 1.
        decimal: "." or ",", where the file leaves the decimal mark open.
        interpolation: as for `Table`. By default "linear"; or for intervals of time, "previous".
        names: the column names to look for when `columns` is not given.
        delimiter: where text can be split in two ways. " " stands for any run of blanks.
        sheet: one of a workbook's sheets, a deck's tables or a file's matrices, by name or number.
        missing: "skip" passes over rows with an empty cell or a code, which are otherwise refused.
        time_unit: "s", "min", "h" or "d", for points that are dates or clock times.
        start: the date or time at which t = 0. By default it is the earliest row.
        day_first: whether 01/02/2024 is in February, where the rows do not settle that.
        timezone: such as "Europe/Berlin", for local times that run through a change of the clock.
        rows: only those that have these values in these columns, as in {"lane": "lane_0"}.
    """
    keys = Keys(
        columns, decimal, delimiter, sheet, missing, time_unit, start, day_first, timezone, rows
    )
    return table_from(path, keys, names, name_of(path, "table"), interpolation)


def table_from(
    data: Any, keys: Keys, names: tuple[str, str], source: str, interpolation: str | None = None
) -> Table:
    sheet, names = _sheet(data, keys, source), ("t", names[1]) if keys.time_unit else names
    advice = _BY_KEY if is_file(data) else "Give Table(x, u), or read_table(data, columns=...)."

    def is_in_order(column: int) -> bool:
        with suppress(InputError), quietly():
            steps = np.diff(as_numbers(sheet, [column, column], keys, source).points)
            return bool(np.all(steps >= 0) or np.all(steps <= 0))
        return column in sheet.moments

    with noting(sheet.note):
        chosen = given_columns(sheet, keys.columns, source) if keys.columns else []
        chosen = chosen or usual_columns(sheet, names, is_in_order, advice, source)
        found = as_numbers(sheet, chosen, keys, source)
        points, values, rows, skipped, are_intervals = found
        if len(rows) < 2:
            raise InputError(f"{source} has fewer than two rows of data. Add more.")
    check_order(points, values, rows, source)
    across, up = (name_of_column(sheet, column) for column in chosen)
    repeats, changes = np.diff(points) == 0, np.diff(values) != 0
    if repeats.sum() > max(len(points) / 3, 1) and changes[~repeats].sum() > repeats.sum() / 3:
        warn(f"{source} has most points twice, as jumps. If these are two records, {TAKE_ONE}")
    if sheet.note and skipped.size:
        warn(f"{source}, row {skipped[0]} is skipped. {sheet.note}")
    if names[0] == "t":
        _warn_of_holes(found, source)
        if re.match(r"'(x|distance|position|chainage)\b", across, re.IGNORECASE):
            warn(f"{source}: {across} is read as the time. A function of x goes under [tables].")
    table = Table(points, values, interpolation or ("previous" if are_intervals else "linear"))
    first, last = (f"({table.points[i]:g}, {table.values[i]:g})" for i in (0, -1))
    table._account = (
        f"{source}: {up} against {across}, {table.interpolation}; {len(rows):,} rows used from row "
        f"{rows[0]} on, and {len(skipped):,} skipped; from {first} to {last}. {sheet.note}"
    ).rstrip()
    return table


def _warn_of_holes(found: Numbers, source: str) -> None:
    """But not of one where rows were skipped, or that has a 0 at each end."""
    t, values, rows, skipped, are_intervals = found
    steps, even = np.abs(np.diff(t)), 1 / 2 if are_intervals else _EVEN
    usual, is_unasked = np.median(steps), np.diff(np.searchsorted(skipped, rows)) == 0
    holes = steps * ((steps > _HOLE * usual) & is_unasked & np.logical_or(values[1:], values[:-1]))
    if usual and np.isclose(steps, usual).mean() >= even and holes[at := holes.argmax()]:
        warn(
            f"{source}, row {rows[at + 1]}: rows are {usual:g} apart, but there is none from t = "
            f"{min(t[at : at + 2]):g} to {max(t[at : at + 2]):g}, and that hole is bridged. Fill "
            "it in; or if the value was 0, add a row of 0 at each end of it."
        )


def read_pairs(file: Any) -> list[Floats]:
    """The columns x and t, in the order of the rows."""
    source = name_of(file, "table")
    sheet = _sheet(file, Keys(), source)
    chosen = usual_columns(sheet, ("x", "t"), lambda _: True, "Name them x and t.", source)
    return [*as_numbers(sheet, chosen, Keys(), source)[:2]]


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
        data = stream.read()
    check_rows(max(data.count(b"\n"), data.count(b"\r")) - 1, source)
    text = decode(data, source)
    if deck := read_deck(text, keys, source):
        return deck
    if text.lstrip()[:9].lower().startswith(("<html", "<!doctype", "<?xml", "<table")):
        raise InputError(f"{source} is a web page or XML. Save it as CSV or .xlsx.")
    if keys.sheet not in (None, 1):
        raise InputError(f"{source} is text, which has no sheets. Remove sheet.")
    return read_text(text, keys, source)
