"""Rows of cells to a sheet: where the title ends, which rows name the columns, and the data."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

from lrnr_export.arrays import Array
from lrnr_export.errors import InputError, shorten, warn
from lrnr_export.tables.keys import Keys
from lrnr_export.tables.moments import moment, spelled_out
from lrnr_export.tables.numerals import is_missing, is_numeral, is_percentage

Row: TypeAlias = tuple[int, list[str]]
"""Its line in the file, counted from 1, and its fields."""
Column: TypeAlias = Sequence[str] | Array

PREAMBLE = 1000
"""Rows within which the data must begin."""
_TITLE = 100
"""Rows within which a header may still turn the numbers above it into a title."""
_ALMOST_A_NUMBER = re.compile(r"(?!\d+[sdn]$)[~≈<>]?\s?[-+]?[\d.,]{0,20}\d[^\d/^]{0,12}")
"""As in `~5` or `5 kg`; but not a unit such as 1/m, nor the 15s of a gauge record's formats."""


@dataclass(frozen=True)
class Sheet:
    """What every reader gives."""

    headers: list[list[str]]
    """The rows that could name the columns, nearest to the data first."""
    columns: Sequence[Column]
    rows: Sequence[int] = ()
    """The line of each row of data. Arrays have none."""
    delimiter: str = ""


@dataclass(frozen=True)
class Values:
    """What counts as a value in this table. Elsewhere a date is a title, and 5% a column's name."""

    dates: bool
    percentages: bool

    def kind(self, field: str) -> str:
        if self.dates and moment(field if is_numeral(field) else spelled_out(field)):
            return "date"
        return "number" if is_numeral(field) or (self.percentages and is_percentage(field)) else ""

    def count(self, fields: list[str]) -> int:
        return sum(bool(self.kind(field)) for field in fields)


def chosen_sheet(names: Sequence[str], keys: Keys, source: str, what: str) -> int:
    """Which of a file's several tables is asked for; or else the first, which is then said."""
    listed = shorten(", ".join(map(repr, names)), 300)
    if keys.sheet is None:
        if len(names) > 1:
            warn(
                f"{source} has {len(names)} {what}s ({listed}), and the first is read. Say which: "
                "sheet = 1, or its name."
            )
        return 0
    if isinstance(keys.sheet, str):
        found = [i for i, name in enumerate(names) if name == keys.sheet] or [
            i for i, name in enumerate(names) if name.strip().lower() == keys.sheet.strip().lower()
        ]
    else:
        found = [keys.sheet - 1] if 1 <= keys.sheet <= len(names) else []
    if not found:
        raise InputError(f"{source} has no {what} {shorten(repr(keys.sheet))}. It has {listed}.")
    if found[1:]:
        numbers = " or ".join(str(i + 1) for i in found[:10])
        raise InputError(f"{source} has several {what}s {keys.sheet!r}. Give sheet = {numbers}.")
    return found[0]


def no_table(source: str, rows: int) -> InputError:
    if rows >= PREAMBLE:
        return InputError(
            f"{source} has no row with two numbers among its first {PREAMBLE}. Check that it has "
            "two columns, or shorten its preamble."
        )
    return InputError(
        f"{source} has no row with two numbers. It needs two columns that are filled in; in text, "
        "separated by commas, semicolons, tabs or spaces."
    )


def filled(fields: list[str]) -> int:
    """The number of fields, without the empty ones that a trailing delimiter leaves."""
    count = len(fields)
    while count and not fields[count - 1]:
        count -= 1
    return count


def lay_out(
    rows: list[Row], remarks: list[Row], values: Values, delimiter: str, keys: Keys, source: str
) -> Sheet:
    """Text above the data is a title or a header; below that, all must be data.

    `remarks` are comments, and other ways to split the first rows, which may be headers too.
    """
    start = _first_data_row(rows[:PREAMBLE], values, keys, source)
    data = rows[start:]
    if not data:
        raise InputError(f"{source} has a header but no data. Add at least two rows.")
    if start:
        _warn_of_header(rows[start - 1], keys, source)
    above = [row for row in (*rows[:start], *remarks) if row[0] < data[0][0]]
    candidates = [fields for _, fields in sorted(above, key=lambda row: -row[0])]
    width = _width(data, rows[start - 1][1] if start else [], values, delimiter, keys, source)
    columns = list(zip(*((fields + [""] * width)[:width] for _, fields in data), strict=True))
    headers = [h for names in candidates if (h := _as_header(names, columns, delimiter))]
    if start and delimiter == "," and not headers and 1 < filled(rows[start - 1][1]) < width:
        raise InputError(
            f"{source}, row {data[0][0]}: {width} fields under a header of "
            f"{filled(rows[start - 1][1])}. If commas are both the delimiter and the decimal "
            "mark, save the table with semicolons; otherwise name every column."
        )
    return Sheet(headers, columns, [line for line, _ in data], delimiter)


def _warn_of_header(row: Row, keys: Keys, source: str) -> None:
    """The row just above the data may be its first, written with units or signs."""
    line, given = row[0], [field for field in row[1] if field]
    is_meant = set(given) & set(keys.columns or ()) or is_counter(given)
    if len(given) > 1 and all(map(_ALMOST_A_NUMBER.fullmatch, given)) and not is_meant:
        warn(
            f"{source}, row {line} is taken for a header. If it is data, write plain numbers "
            "there; if not, start it with #."
        )


def _as_header(names: list[str], columns: list[tuple[str, ...]], delimiter: str) -> list[str]:
    """A name for each column, or nothing if these do not fit them."""
    width, given = len(columns), [name for name in names if name]
    if delimiter == "\t" and bool(names[0]) == any(columns[0]):
        used = [i for i, column in enumerate(columns) if any(column)]
        if len(given) == len(used):  # Runs of tabs may have aligned the names otherwise.
            by_place = dict(zip(used, given, strict=True))
            return [by_place.get(i, "") for i in range(width)]
    if filled(names) == width:
        return names[:width]
    if filled(names) == width - 1 > 1 and delimiter != "," and is_counter(columns[0]):
        return ["", *names[: width - 1]]  # R gives its row numbers no name.
    return names[:width] if filled(names) > width and delimiter != " " and len(given) > 1 else []


def is_counter(column: Column) -> bool:
    """Whether it numbers the rows, from 0 or from 1."""
    first = [str(cell) for cell in column[:PREAMBLE]]
    return any(first == [str(i + base) for i in range(len(first))] for base in (0, 1))


def _first_data_row(rows: list[Row], values: Values, keys: Keys, source: str) -> int:
    """Where the data begins: a damaged first row counts as data, so that it is reported."""
    cells = [fields for _, fields in rows]
    plenty = [i for i, fields in enumerate(cells) if values.count(fields) >= 2]
    if not plenty:
        raise no_table(source, len(rows))
    start = next((i for i in plenty if _is_data(cells[i], values)), plenty[0])
    wanted = {column for column in keys.columns or () if isinstance(column, str)}
    if wanted and wanted <= set(cells[start]) and len(plenty) > 1:  # Such as x, 2019, 2020.
        return start + 1
    if end := _end_of_title(cells, start, values):
        if sum(i < end for i in plenty) > 2:
            warn(
                f"{source}: the numbers above row {rows[end][0]} are taken for a title, and the "
                "table is read from there. Start those lines with #, or save the tables apart."
            )
        return end + _first_data_row(rows[end:], values, keys, source)
    if _is_numbering(cells[start], cells[start + 1 : start + _TITLE]):
        if cells[start][0]:
            warn(f"{source}, row {rows[start][0]} is taken for column names. Write others there.")
        return start + 1
    width, suspect = filled(cells[start]), start
    while suspect and any(values.kind(f) or is_missing(f) for f in cells[suspect - 1]):
        suspect -= 1
    if suspect and filled(cells[suspect - 1]) == width:
        return suspect  # A header stands above them.
    damaged = (i for i in range(suspect, start) if _is_damaged(cells[i], width, values))
    return next(damaged, start)


def _end_of_title(cells: list[list[str]], start: int, values: Values) -> int | None:
    """A header below rows of numbers, if those have another shape than what follows it."""
    shapes = set()
    for i in range(start, min(len(cells) - 1, _TITLE)):
        shape, following = ([*map(values.kind, row[: filled(row)])] for row in cells[i : i + 2])
        if any(shape):
            shapes.add(tuple(shape))
        elif len(shape) == len(following) and _is_data(cells[i + 1], values):
            is_gap = all(not field or is_missing(field) for field in cells[i])
            if tuple(following) not in shapes and not is_gap:
                return i
    return None


def _is_numbering(first: list[str], rest: list[list[str]]) -> bool:
    """Whether a row is the 0, 1, … with which pandas heads columns that have no names."""
    width = filled(first)
    if not rest or not all(rest):
        return False
    if width > 2 and first[:width] == ["", *map(str, range(width - 1))]:
        return all(row[0] for row in rest)  # Otherwise the table only starts in column B.
    starts_again = rest[0][0].startswith("-") or not rest[0][0].strip("0.")
    pointed = all("." in field for row in rest for field in row)
    return first[:width] == [*map(str, range(width))] and pointed and starts_again


def _is_data(fields: list[str], values: Values) -> bool:
    count = values.count(fields)
    given = [field for field in fields if field]
    return count >= 2 and (2 * count >= len(given) or values.count(given[:2]) > 0)


def _is_damaged(fields: list[str], width: int, values: Values) -> bool:
    return filled(fields) == width or all(not f or values.kind(f) or is_missing(f) for f in fields)


def _width(
    data: list[Row], header: list[str], values: Values, delimiter: str, keys: Keys, source: str
) -> int:
    """The number of columns, which every row must have."""
    width, named = max(filled(fields) for _, fields in data), filled(header)
    if delimiter != " " and named >= 2:
        if named > width and all(len(fields) >= named for _, fields in data):
            return named  # Its last columns are empty.
        if named < width and not any(values.count(fields[named:]) for _, fields in data):
            width = named  # Notes stand beside some rows.
        if named == width and keys.skips:
            return width
    odd = next((row for row in data if len(row[1]) < width), None)
    if odd is None:
        return width
    widest = next(row for row in data if filled(row[1]) >= width)
    if 2 * sum(len(fields) < width for _, fields in data) > len(data):
        odd, widest = widest, odd
    raise InputError(
        f"{source}, row {odd[0]}: {filled(odd[1])} field(s), but row {widest[0]} has "
        f"{filled(widest[1])}. Mend the row, or start it with # to skip it."
    )
