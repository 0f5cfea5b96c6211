"""Any table that a user has, to a `Table`."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import date, time
from typing import Any

import numpy as np

from lrnr_export import limits
from lrnr_export.arrays import Floats
from lrnr_export.decoding import decode
from lrnr_export.errors import InputError, quietly, warn
from lrnr_export.files import is_file, name_of, reading
from lrnr_export.tables.columns import given_columns, has_column, name_of_column, usual_columns
from lrnr_export.tables.conversion import as_numbers
from lrnr_export.tables.delimited import read_text
from lrnr_export.tables.eclipse import read_deck
from lrnr_export.tables.held import from_python, read_npy
from lrnr_export.tables.keys import TAKE_ONE, Columns, Keys
from lrnr_export.tables.packed import is_packed, read_packed
from lrnr_export.tables.sheet import Sheet, noting, within_rows
from lrnr_export.tables.spacing import warn_of_holes, warn_of_intervals
from lrnr_export.tables.table import Table, check_order, check_rows, note_reading
from lrnr_export.tables.time_columns import look_like_clock_times

_BY_KEY = (
    'Give them by name or number: columns = ["name", "name"] or columns = [1, 2]; or for a time in '
    "several columns, columns = [[1, 2, 3], 4]."
)
_PUT_BACK = 'If the clock was changed there, name its zone, as in timezone = "Europe/Berlin".'


def read_table(
    path: Any,
    *,
    columns: Columns | None = None,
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
    time_format: str | None = None,
    first_row: int | None = None,
    last_row: int | None = None,
    scale: float | None = None,
) -> Table:
    """Read two columns. Where the reading had to be chosen, an `InputWarning` says how.

    Args:
        path: text, a workbook, a simulator's deck, .npy, .npz or .mat, by its path or as an open
            file. Or a DataFrame, a Series, a mapping of columns or an array.
        columns: the points and the values, each by name or by number from 1. A time that
            stands in several columns is a list of them: [["Year", "Month", "Day"], "Flow"].
        decimal: "." or ",", where the file leaves the decimal mark open.
        interpolation: as for `Table`. By default "linear"; or for intervals of time, "previous".
        names: the column names to look for when `columns` is not given.
        delimiter: where text can be split in two ways. " " stands for any run of blanks.
        sheet: one of a workbook's sheets, a deck's tables or a file's matrices, by name or number.
        missing: "skip" passes over rows with an empty cell or a code, which are otherwise refused.
        time_unit: "s", "min", "h" or "d", for points that are dates or clock times.
        start: the date or time at which t = 0. By default it is the earliest row, of this
            table or of those that overlap it in a `Problem`.
        day_first: whether 01/02/2024 is in February, where the rows do not settle that.
        timezone: such as "Europe/Berlin", for local times that run through a change of the clock.
        rows: only those that have these values in these columns, as in {"lane": "lane_0"}.
        time_format: how the times are written, as for `strptime`, such as "%d/%m/%Y %H%M".
        first_row: the first row of numbers, counted from 1 as an editor counts lines.
        last_row: the last row of numbers.
        scale: a factor for the values.
    """
    keys = Keys(
        columns,
        decimal,
        delimiter,
        sheet,
        missing,
        time_unit,
        start,
        day_first,
        timezone,
        rows,
        time_format,
        first_row,
        last_row,
        scale,
    )
    return table_from(path, keys, names, name_of(path, "table"), interpolation)


def table_from(
    data: Any, keys: Keys, names: tuple[str, str], source: str, interpolation: str | None = None
) -> Table:
    sheet = _sheet(data, keys, source)
    may_be_dated = keys.inherited.time_unit and sheet.moments and not has_column(sheet, names[0])
    names = ("t", names[1]) if keys.promises_times or may_be_dated else names
    advice = _BY_KEY if is_file(data) else "Give Table(x, u), or read_table(data, columns=...)."

    def is_in_order(column: int) -> bool:
        with suppress(InputError), quietly():
            steps = np.diff(as_numbers(sheet, [column, column], keys, source).points)
            return bool(np.all(steps >= 0) or np.all(steps <= 0))
        return column in sheet.moments

    with noting(sheet.note):
        chosen = given_columns(sheet, keys.listed_columns, source) if keys.columns else []
        chosen = chosen or usual_columns(sheet, names, is_in_order, advice, source)
        found = as_numbers(sheet, chosen, keys, source)
        points, values, rows, skipped, _, dating = found
        if len(rows) < 2:
            raise InputError(f"{source} has fewer than two rows of data. Add more.")
    with noting(_PUT_BACK if dating and not keys.clock.timezone else ""):
        check_order(points, values, rows, source)
    *parts, up = (name_of_column(sheet, column) for column in chosen)
    across = " and ".join(parts)
    repeats, changes = np.diff(points) == 0, np.diff(values) != 0
    if repeats.sum() > max(len(points) / 3, 1) and changes[~repeats].sum() > repeats.sum() / 3:
        warn(f"{source} has most points twice, as jumps. If these are two records, {TAKE_ONE}")
    if sheet.note and skipped.size:
        warn(f"{source}, row {skipped[0]} is skipped. {sheet.note}")
    if names[0] == "t":
        warn_of_holes(found, source)
        if re.match(r"'(x|distance|position|chainage)\b", across, re.IGNORECASE):
            warn(f"{source}: {across} is read as the time. A function of x goes under [tables].")
        if not (dating or keys.promises_times) and look_like_clock_times(sheet.columns[chosen[0]]):
            warn(
                f"{source}: {across} is read as plain numbers, so that 0800 comes 55 after 0745. "
                'If they are hours and minutes, give time_format = "%H%M" and a time_unit.'
            )
    if dating and dating.times.are_intervals and interpolation in (None, "next"):
        interpolation = "previous"  # The points are the starts, whichever end the user thinks of.
    if interpolation is None:
        warn_of_intervals(sheet, chosen, found, source)
    table = Table(points, values, interpolation or "linear")
    scaled = "" if keys.scale is None else f" times {float(keys.scale):g}"
    account = (
        f"{source}: {up}{scaled} against {across}, "
        f"{table.interpolation}; {len(rows):,} rows used from row {rows[0]} on, and "
        f"{len(skipped):,} skipped"
    )
    note_reading(table, account, sheet.note, dating)
    return table


def read_pairs(file: Any) -> list[Floats]:
    """The columns x and t, in the order of the rows."""
    source = name_of(file, "table")
    sheet = _sheet(file, Keys(), source)
    if sheet.rows and sheet.headers:  # Names that are neither x nor t may stand in either order.
        sheet = replace(sheet, is_ordered=False)
    chosen = usual_columns(sheet, ("x", "t"), lambda _: True, "Name them x and t.", source)
    found = as_numbers(sheet, chosen, Keys(), source)
    return [found.points, found.values]


def _sheet(data: Any, keys: Keys, source: str) -> Sheet:
    """A file is known by its first bytes, whatever its name."""
    if not is_file(data):
        return within_rows(from_python(data, keys, source), keys)
    with reading(data, "table", limits.TABLE_BYTES) as stream:
        start = stream.read(128)
        stream.seek(0)
        if start.startswith(np.lib.format.MAGIC_PREFIX):
            return within_rows(read_npy(stream, keys, source), keys)
        if is_packed(start):
            return read_packed(stream.read(), keys, source)
        data = stream.read()
    check_rows(max(data.count(b"\n"), data.count(b"\r")) - 1, source)
    text = decode(data, source)
    asked = text
    if keys.first_row or keys.last_row:  # The lines that are asked for keep their numbers.
        lines = text.split("\n")[: keys.last_row]
        above = min((keys.first_row or 1) - 1, len(lines))
        asked = "\n" * above + "\n".join(lines[above:])
    if deck := read_deck(asked, keys, source):
        return deck
    if asked.lstrip()[:9].lower().startswith(("<html", "<!doctype", "<?xml", "<table")):
        raise InputError(f"{source} is a web page or XML. Save it as CSV or .xlsx.")
    if keys.sheet not in (None, 1):
        raise InputError(f"{source} is text, which has no sheets. Remove sheet.")
    return read_text(text, keys, source)
