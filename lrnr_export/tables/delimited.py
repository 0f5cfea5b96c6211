"""Delimited text to a sheet: the delimiter, the header and the rows of data."""

import csv
import re
from collections.abc import Callable
from dataclasses import dataclass

from lrnr_export.errors import InputError
from lrnr_export.tables.numerals import is_missing, is_numeral

_DELIMITERS = (";", "\t", "|", ",", " ")
_COMMENT = re.compile(r"""\s*"?(?:#(?!N/A|DIV/0|VALUE!|REF!|NUM!|NAME\?|NULL!|##)|%|//|###+\s)""")
_TRAILING_COMMENT = re.compile(r"\s#\s.*")
_EMPTY = re.compile(r'[\s,;|"]*')


@dataclass(frozen=True)
class Sheet:
    delimiter: str
    headers: list[list[str]]
    """The lines above the data that could name its columns, nearest first."""
    rows: list[int]
    """The line in the file of each row of data, counted from 1."""
    columns: list[tuple[str, ...]]


def read_sheet(text: str, source: str) -> Sheet:
    """Split a table. Text above the data is a title or header; below that, all must be data."""
    lines = [(n, s) for n, s in enumerate(text.split("\n"), 1) if not _EMPTY.fullmatch(s)]
    content = [(n, s) for n, s in lines if not _COMMENT.match(s)]
    delimiter = _delimiter([s for _, s in content], source)
    split = _splitter(delimiter, source)
    parsed = [(n, split(n, s)) for n, s in content]
    start = _first_data_row([fields for _, fields in parsed[:1000]], source)
    data = parsed[start:]
    width = _width(data, source)
    columns = list(zip(*((fields + [""] * width)[:width] for _, fields in data), strict=True))

    above = [(n, _COMMENT.sub("", s, count=1)) for n, s in lines[:1000] if n < data[0][0]]
    names = [split(n, s) for n, s in reversed(above)]
    headers = [(fields + [""] * width)[:width] for fields in names if _filled(fields) == width]
    if start and delimiter == "," and not headers and 1 < _filled(parsed[start - 1][1]) < width:
        raise InputError(
            f"{source}, row {data[0][0]}: {width} fields under a header of "
            f"{_filled(parsed[start - 1][1])}. If commas are both the delimiter and the decimal "
            "mark, save the table with semicolons; otherwise name every column."
        )
    return Sheet(delimiter, headers, [n for n, _ in data], columns)


def _splitter(delimiter: str, source: str) -> Callable[[int, str], list[str]]:
    def split(row: int, line: str) -> list[str]:
        if "#" in line:
            line = _TRAILING_COMMENT.sub("", line)
        if '"' not in line:
            fields = line.split(None if delimiter == " " else delimiter)
        else:
            line = line.strip() if delimiter == " " else line
            try:
                fields = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            except csv.Error:
                raise InputError(f"{source}, row {row}: its quotes are broken. Mend it.") from None
        return [field.strip() for field in fields]

    return split


def _numerals(fields: list[str]) -> int:
    return sum(map(is_numeral, fields))


def _filled(fields: list[str]) -> int:
    """The number of fields, without the empty ones that a trailing delimiter leaves."""
    count = len(fields)
    while count and not fields[count - 1]:
        count -= 1
    return count


def _delimiter(lines: list[str], source: str) -> str:
    """The first delimiter that cuts most lines into at least two numbers."""
    sample = lines[:: max(1, len(lines) // 200)]

    def score(delimiter: str) -> int:
        split = _splitter(delimiter, source)
        rows = (split(0, line[:10_000]) for line in sample)
        if delimiter == ",":  # In "0,5 1,5" the comma is the decimal mark.
            rows = ([f for f in fields if " " not in f] for fields in rows if _unspaced(fields))
        return sum(_numerals(fields) >= 2 for fields in rows)

    best = max(_DELIMITERS, key=score)
    if not score(best):
        raise InputError(
            f"{source} has no row with two numbers. It needs two columns, separated by commas, "
            "semicolons, tabs or spaces."
        )
    return best


def _unspaced(fields: list[str]) -> bool:
    return not any(" " in field and is_numeral(field) for field in fields)


def _first_data_row(rows: list[list[str]], source: str) -> int:
    """Where the data begins: a damaged first row counts as data, so that it is reported."""
    start = next((i for i, fields in enumerate(rows) if _is_data(fields)), None)
    if start is None:
        raise InputError(f"{source} has no data in its first 1000 rows. Shorten its preamble.")
    # Rows of numbers above a header of another width are part of the title.
    widths = set()
    for i in range(start, min(len(rows) - 1, 50)):
        if _numerals(rows[i]):
            widths.add(_filled(rows[i]))
        elif _filled(rows[i]) == _filled(rows[i + 1]) not in widths and _is_data(rows[i + 1]):
            return i + 1 + _first_data_row(rows[i + 1 :], source)
    width = _filled(rows[start])
    if width > 2 and rows[start][:width] == ["", *map(str, range(width - 1))]:
        return start + 1  # pandas numbers its unnamed columns.
    suspect = start
    while suspect and any(is_numeral(f) or is_missing(f) for f in rows[suspect - 1]):
        suspect -= 1
    if suspect and _filled(rows[suspect - 1]) == width:
        return suspect  # A header stands above them.
    return next(i for i in range(suspect, start + 1) if i == start or _is_damaged(rows[i], width))


def _is_data(fields: list[str]) -> bool:
    return _numerals(fields) >= 2 and (2 * _numerals(fields) >= _filled(fields) or _led(fields))


def _led(fields: list[str]) -> bool:
    return len(fields) <= 2 or is_numeral(fields[0]) or is_numeral(fields[1])


def _is_damaged(fields: list[str], width: int) -> bool:
    return _filled(fields) == width or all(not f or is_numeral(f) or is_missing(f) for f in fields)


def _width(data: list[tuple[int, list[str]]], source: str) -> int:
    """The number of columns, which every row must have."""
    if not data:
        raise InputError(f"{source} has a header but no data. Add at least two rows.")
    width = max(_filled(fields) for _, fields in data)
    odd = next(((n, fields) for n, fields in data if len(fields) < width), None)
    if odd is None:
        return width
    widest = next((n, fields) for n, fields in data if _filled(fields) == width)
    if 2 * sum(len(fields) < width for _, fields in data) > len(data):
        odd, widest = widest, odd
    raise InputError(
        f"{source}, row {odd[0]}: {_filled(odd[1])} field(s), but row {widest[0]} has "
        f"{_filled(widest[1])}. Mend the row, or start it with # to skip it."
    )
