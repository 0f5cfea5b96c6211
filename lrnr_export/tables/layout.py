"""Rows of cells to a sheet: where the title ends, which rows name the columns, and the data.

Each row is first reduced to its shape, with a letter for each cell: n for a number, m for a
moment, w for a word, ? for a missing value, and a blank for an empty cell.
"""

import re
from collections.abc import Sequence
from typing import TypeAlias

from lrnr_export.errors import InputError, warn
from lrnr_export.tables.cells import Cell, Column, moment, text_of
from lrnr_export.tables.keys import Keys
from lrnr_export.tables.numerals import is_missing, is_numeral
from lrnr_export.tables.sheet import PREAMBLE, Sheet, is_counter

Row: TypeAlias = tuple[int, Sequence[Cell]]
"""Its line in the file, counted from 1, and its cells."""

_TITLE = 100
"""Rows within which a header may still turn the numbers above it into a title."""
_ALMOST_A_NUMBER = re.compile(r"[~≈<>]?\s?[-+]?[\d.,]{0,20}\d[^\d/^]{0,12}")
"""As in `~5` or `5 kg`; but not a unit such as 1/m."""


def shape_of(cells: Sequence[Cell], words: str = "") -> str:
    """With "m" among the `words`, a moment is one; and with "%", a percentage."""

    def letter(cell: Cell) -> str:
        if is_missing(cell) or cell == "":
            return "?" if cell else " "
        if "m" not in words and moment(cell):
            return "m"
        return "n" if is_numeral(str(cell).removesuffix("" if "%" in words else "%")) else "w"

    return "".join(map(letter, cells)).rstrip()


def values_in(shape: str) -> int:
    return shape.count("n") + shape.count("m")


def filled(cells: Sequence[Cell]) -> int:
    """How many, without the empty ones that a trailing delimiter leaves."""
    count = len(cells)
    while count and cells[count - 1] == "":
        count -= 1
    return count


def lay_out(rows: list[Row], remarks: list[Row], delimiter: str, keys: Keys, source: str) -> Sheet:
    """Text above the data is a title or a header; below that, all must be data.

    `remarks` are comments, and other ways to split the first rows, which may be headers too.
    """
    # What the lower rows never hold is no value: a date is then a title, and 5% a column's name.
    lower = [cell for _, cells in rows[len(rows) // 2 :][-_TITLE:] for cell in cells]
    words = "m" * (not (keys.time_unit or any(map(moment, lower))))
    words += "%" * (not any(str(cell).endswith("%") for cell in lower))
    shapes = [shape_of(cells, words) for _, cells in rows[:PREAMBLE]]
    start = _first_data_row(rows, shapes, keys, source)
    data, header = rows[start:], [*map(text_of, rows[start - 1][1])] if start else []
    if not data:
        raise InputError(f"{source} has a header but no data. Add at least two rows.")
    given = [name for name in header if name]
    is_meant = set(given) & set(keys.columns or ()) or is_counter(given)
    if given[1:] and all(map(_ALMOST_A_NUMBER.fullmatch, given)) and not is_meant:
        warn(
            f"{source}, row {rows[start - 1][0]} is taken for a header. If it is data, write plain "
            "numbers there; if not, start it with #."
        )
    width = _width(data, filled(header), delimiter, keys, source)
    columns = list(zip(*([*cells, *[""] * width][:width] for _, cells in data), strict=True))
    above = sorted((r for r in (*rows[:start], *remarks) if r[0] < data[0][0]), key=lambda r: -r[0])
    headers = [h for _, row in above if (h := _as_header([*map(text_of, row)], columns, delimiter))]
    if delimiter == "," and not headers and 1 < filled(header) < width:
        raise InputError(
            f"{source}, row {data[0][0]}: {width} fields under a header of {filled(header)}. If "
            "commas are both the delimiter and the decimal mark, save the table with semicolons; "
            "otherwise name every column."
        )
    return Sheet(headers, columns, [line for line, _ in data], delimiter)


def _as_header(names: list[str], columns: Sequence[Column], delimiter: str) -> list[str]:
    """A name for each column, or nothing if these do not fit them."""
    width, given = len(columns), [name for name in names if name]
    if delimiter == "\t" and bool(names[0]) == any(columns[0]):
        used = [i for i, column in enumerate(columns) if any(column)]
        if len(given) == len(used):  # Runs of tabs may have aligned the names otherwise.
            by_place = dict(zip(used, given, strict=True))
            return [by_place.get(i, "") for i in range(width)]
    if filled(names) == width - 1 > 1 and delimiter not in (",", "") and is_counter(columns[0]):
        return ["", *names[: width - 1]]  # R gives its row numbers no name.
    fits = filled(names) == width or (len(names) >= width and delimiter != " " and given[1:])
    return names[:width] if fits else []


def _first_data_row(rows: list[Row], shapes: list[str], keys: Keys, source: str) -> int:
    """Where the data begins: a damaged first row counts as data, so that it is reported."""
    plenty = [i for i, shape in enumerate(shapes) if values_in(shape) >= 2]
    if not plenty:
        raise InputError(
            f"{source} has no row with two numbers among its first {len(shapes)}. It needs two "
            "columns that are filled in; in text, between commas, semicolons, tabs or spaces."
        )
    start = next((i for i in plenty if _is_data(shapes[i])), plenty[0])
    (line, cells), width = rows[start], len(shapes[start])
    wanted = {column for column in keys.columns or () if isinstance(column, str)}
    if wanted and wanted <= set(map(text_of, cells)) and plenty[1:]:  # Such as x, 2019, 2020.
        return start + 1
    if end := _end_of_title(shapes, start):
        if sum(i < end for i in plenty) > 1:
            warn(
                f"{source}: the numbers above row {rows[end][0]} are taken for a title, and the "
                "table is read from there. Start those lines with #, or save the tables apart."
            )
        return end + _first_data_row(rows[end:], shapes[end:], keys, source)
    if _is_numbering(*([*map(text_of, row)] for _, row in rows[start : start + _TITLE])):
        if cells[0] != "":
            warn(f"{source}, row {line} is taken for column names. Write others there.")
        return start + 1
    # Above it, rows with a value in the table's own columns are suspect. Constants may lie beside.
    suspect, own = start, len(shapes[plenty[-1]])
    while suspect and re.search("[nm?]", shapes[suspect - 1][:own]):
        suspect -= 1
    if suspect and len(shapes[suspect - 1]) == width:
        return suspect  # A header stands above them.
    damaged = (i for i in range(suspect, start) if len(shapes[i]) == width or "w" not in shapes[i])
    return next(damaged, start)


def _is_data(shape: str) -> bool:
    count, given = values_in(shape), shape.replace(" ", "")
    return count >= 2 and (2 * count >= len(given) or values_in(given[:2]) > 0)


def _end_of_title(shapes: list[str], start: int) -> int | None:
    """A header below rows of numbers, if those have another shape than what follows it."""
    plain = [re.sub("[w?]", " ", shape) for shape in shapes[: _TITLE + 1]]
    for i in range(start + 1, len(plain) - 1):
        is_header = "w" in shapes[i] and not values_in(shapes[i]) and _is_data(shapes[i + 1])
        if is_header and len(plain[i]) == len(plain[i + 1]) and plain[i + 1] not in plain[start:i]:
            return i
    return None


def _is_numbering(first: list[str], *rest: list[str]) -> bool:
    """Whether a row is the 0, 1, … with which pandas heads columns that have no names."""
    width = filled(first)
    if not rest or not all(rest):
        return False
    if width > 2 and first[:width] == ["", *map(str, range(width - 1))]:
        return all(row[0] for row in rest)  # Otherwise the table only starts in column B.
    starts_again = rest[0][0].startswith("-") or not rest[0][0].strip("0.")
    pointed = all("." in field for row in rest for field in row)
    return first[:width] == [*map(str, range(width))] and pointed and starts_again


def _width(data: list[Row], named: int, delimiter: str, keys: Keys, source: str) -> int:
    """The number of columns, which every row must have. So many are `named` in the header."""
    width = max(filled(cells) for _, cells in data)
    if delimiter != " " and named >= 2:
        if named > width and all(len(cells) >= named for _, cells in data):
            return named  # Its last columns are empty.
        if named < width and not any(values_in(shape_of(cells[named:], "m")) for _, cells in data):
            width = named  # Notes stand beside some rows.
        if named == width and keys.skips:
            return width
    if not (short := [row for row in data if len(row[1]) < width]):
        return width
    widest = next(row for row in data if filled(row[1]) >= width)
    odd, usual = (widest, short[0]) if 2 * len(short) > len(data) else (short[0], widest)
    raise InputError(
        f"{source}, row {odd[0]}: {filled(odd[1])} field(s), but row {usual[0]} has "
        f"{filled(usual[1])}. Mend the row, or start it with # to skip it."
    )
