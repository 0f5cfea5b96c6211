"""Rows of cells to a sheet: where the title ends, which rows name the columns, and the data.

Each row is first reduced to its shape, with a letter for each cell: n for a number, m for a
moment, w for a word, ? for a missing value, and a blank for an empty cell.
"""

import math
import re
from collections.abc import Callable, Sequence
from itertools import dropwhile, islice, takewhile

from lrnr_export.errors import InputError, warn
from lrnr_export.tables.cells import Cell, Column, moment, text_of
from lrnr_export.tables.comments import with_marked_rows
from lrnr_export.tables.keys import Keys, to_leave_out
from lrnr_export.tables.numerals import is_missing, is_numeral
from lrnr_export.tables.sheet import PREAMBLE, Row, Sheet, is_counter

_TITLE = 100
"""Rows within which a header may still turn the numbers above it into a title."""
_HEADER_ROWS = 3
"""Above `first_row`, this many rows may hold the names of the columns and their units."""
_ALMOST_A_NUMBER = re.compile(r"[~≈<>]?\s?[-+]?[\d.,]{0,20}\d[^\d/^]{0,12}")
"""As in `~5` or `5 kg`; but not a unit such as 1/m."""


def shape_of(
    cells: Sequence[Cell], words: str = "", is_time: Callable[[Cell], object] = moment
) -> str:
    """With "m" among the `words`, a moment is one; and with "%", a percentage."""

    def letter(cell: Cell) -> str:
        if is_missing(cell) or cell == "":
            return "?" if cell else " "
        is_number = is_numeral(str(cell).removesuffix("" if "%" in words else "%"))
        if "m" not in words and (moment if is_number else is_time)(cell):
            return "m"
        return "n" if is_number else "w"

    return "".join(map(letter, cells)).rstrip()


def values_in(shape: str) -> int:
    return shape.count("n") + shape.count("m")


def filled(cells: Sequence[Cell]) -> int:
    """How many, without the empty ones that a trailing delimiter leaves."""
    count = len(cells)
    while count and cells[count - 1] == "":
        count -= 1
    return count


def lay_out(
    rows: list[Row], marked: list[Row], remarks: list[Row], delimiter: str, keys: Keys, source: str
) -> Sheet:
    """Text above the data is a title or a header; below that, all must be data.

    The `marked` lines begin as comments do. The `remarks` are comments without their marks, and
    other ways to split the rows above the data, any of which may be a header too.
    """
    first, last = keys.first_row or 1, keys.last_row or math.inf
    above = [row for row in rows if row[0] < first]
    rows, marked = ([row for row in group if first <= row[0] <= last] for group in (rows, marked))
    rows = with_marked_rows(rows, marked, lambda cells: shape_of(cells, "", keys.is_time), source)
    if keys.first_row:
        return _from_first_row(above, rows, remarks, delimiter, keys, source)
    # What the lower rows never hold is no value: a date is then a title, and 5% a column's name.
    lower = [cell for _, cells in rows[len(rows) // 2 :][-_TITLE:] for cell in cells]
    words = "m" * (not (keys.promises_times or any(map(moment, lower))))
    words += "%" * (not any(str(cell).endswith("%") for cell in lower))
    shapes = [shape_of(cells, words, keys.is_time) for _, cells in rows[:PREAMBLE]]
    start = _first_data_row(rows, shapes, keys, source)
    data, header = rows[start:], [*map(text_of, rows[start - 1][1])] if start else []
    if not data:
        raise InputError(f"{source} has a header but no data. Add at least two rows.")
    given = [name for name in header if name]
    is_meant = set(given) & set(keys.listed_columns) or is_counter(given)
    if given[1:] and all(map(_ALMOST_A_NUMBER.fullmatch, given)) and not is_meant:
        warn(
            f"{source}, row {rows[start - 1][0]} is taken for a header. If it is data, write plain "
            f"numbers there; if not, give first_row = {data[0][0]}."
        )
    sheet = _sheet(data, [*rows[:start], *remarks], filled(header), delimiter, keys, source)
    width = len(sheet.columns)
    if delimiter == "," and not sheet.headers and 1 < filled(header) < width:
        raise InputError(
            f"{source}, row {data[0][0]}: {width} fields under a header of {filled(header)}. If "
            "commas are both the delimiter and the decimal mark, save the table with semicolons; "
            f"otherwise name every column, or give first_row = {data[0][0]}."
        )
    return sheet


def _from_first_row(
    above: list[Row], data: list[Row], remarks: list[Row], delimiter: str, keys: Keys, source: str
) -> Sheet:
    """The user has said where the data begins. The nearest rows of words above it name it."""
    wanted = {column for column in keys.listed_columns if isinstance(column, str)}

    def is_data(row: Row) -> bool:
        shape = shape_of(row[1], "", keys.is_time)
        is_named = wanted and wanted <= set(map(text_of, row[1]))
        return not is_named and (values_in(shape) >= 2 or "w" not in shape)

    if not data:
        raise InputError(f"{source} has no data from row {keys.first_row} on. Check first_row.")
    if not values_in(shape := shape_of(data[0][1], "", keys.is_time)) and "w" in shape:
        raise InputError(
            f"{source}, row {data[0][0]} has no numbers, and first_row is the first row of "
            f"numbers. {to_leave_out(data[0][0], [line for line, _ in data])}"
        )
    worded = takewhile(lambda row: not is_data(row), dropwhile(is_data, reversed(above)))
    header = list(islice(worded, _HEADER_ROWS))
    top = header[-1][0] if header else 0
    names = [*header, *(row for row in remarks if row[0] >= top and not is_data(row))]
    named = filled(header[0][1]) if header else 0
    return _sheet(data, names, named, delimiter, keys, source)


def _sheet(
    data: list[Row], names: list[Row], named: int, delimiter: str, keys: Keys, source: str
) -> Sheet:
    """Turn rows into columns, under those of the `names` that lie above them and fit them."""
    if delimiter == " " and keys.skips:
        data = _with_gaps_between_blanks(data, keys)
    width = _width(data, named, delimiter, keys, source)
    columns = list(zip(*([*cells, *[""] * width][:width] for _, cells in data), strict=True))
    above = sorted((row for row in names if row[0] < data[0][0]), key=lambda row: -row[0])
    headers = [h for _, row in above if (h := _as_header([*map(text_of, row)], columns, delimiter))]
    return Sheet(headers, columns, [line for line, _ in data], delimiter)


def _with_gaps_between_blanks(data: list[Row], keys: Keys) -> list[Row]:
    """A short row does not show which cell it lacks, so it keeps only the time that begins it."""
    width = max(len(cells) for _, cells in data)

    def emptied(cells: Sequence[Cell]) -> Sequence[Cell]:
        if len(cells) == width or not keys.is_time(cells[0]):
            return cells
        end = 1 + max(i for i, cell in enumerate(cells) if keys.is_time(cell))
        return [*cells[:end], *[""] * (width - end)]

    return [(line, emptied(cells)) for line, cells in data]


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
            "columns that are filled in; in text, between commas, semicolons, tabs or spaces. If "
            'one holds times, say how they are written, as in time_format = "%I %p" for 11 AM. If '
            "the table begins further down, give first_row."
        )
    start = next((i for i in plenty if _is_data(shapes[i])), plenty[0])
    (line, cells), width = rows[start], len(shapes[start])
    wanted = {column for column in keys.listed_columns if isinstance(column, str)}
    if wanted and wanted <= set(map(text_of, cells)) and plenty[1:]:  # Such as x, 2019, 2020.
        return start + 1
    if end := _end_of_title(shapes, start):
        if len(upper := [rows[i][0] for i in plenty if i < end]) > 1:
            warn(
                f"{source}: the numbers above row {rows[end][0]} are taken for a title, and the "
                "table is read from there. Say which rows are meant, with first_row = "
                f"{rows[end + 1][0]} or with last_row = {upper[-1]}."
            )
        return end + _first_data_row(rows[end:], shapes[end:], keys, source)
    if _is_numbering(*([*map(text_of, row)] for _, row in rows[start : start + _TITLE])):
        if cells[0] != "":
            warn(
                f"{source}, row {line} is taken for column names. Say so with first_row = "
                f"{rows[start + 1][0]}; or if it is data, give first_row = {line}."
            )
        return start + 1
    # Above it, rows with a value in the table's own columns are suspect. Constants may lie beside.
    suspect, own = start, len(shapes[plenty[-1]])
    while suspect and re.search("[nm?]", shapes[suspect - 1][:own]):
        suspect -= 1
    if suspect and len(shapes[suspect - 1]) == width:
        return suspect  # A header stands above them.
    if (suspect, start) == (0, 1) and shapes[0] == " n":
        return start  # pandas writes an index without a name beside a column named by a number.

    def is_damaged(shape: str) -> bool:
        return len(shape) == width or "w" not in shape or bool(keys.format and shape[0] == "m")

    return next((i for i in range(suspect, start) if is_damaged(shapes[i])), start)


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
    # The advice leads past all the odd rows at the top, and not only past the first of them.
    lines = [line for line, cells in data if line < odd[0] or len(cells) == len(usual[1])]
    can_skip = keys.is_time(odd[1][0]) if delimiter == " " else named == width
    is_a_gap = odd is short[0] and can_skip and values_in(shape_of(odd[1], "", keys.is_time))
    raise InputError(
        f"{source}, row {odd[0]}: {filled(odd[1])} field(s), but row {usual[0]} has "
        f"{filled(usual[1])}. Mend the row, or "
        + ('pass over it with missing = "skip". ' if is_a_gap else "start it with # to skip it. ")
        + to_leave_out(odd[0], lines)
    )
