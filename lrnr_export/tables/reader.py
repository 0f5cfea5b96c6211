"""A table on disk, as text or .npy, to a `Table`."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import BinaryIO

import numpy as np

from lrnr_export import limits
from lrnr_export.arrays import Floats, as_floats
from lrnr_export.errors import InputError, require_choice, shorten, suggest
from lrnr_export.files import PathLike, reading
from lrnr_export.tables.delimited import read_sheet
from lrnr_export.tables.numerals import to_floats
from lrnr_export.tables.table import Table, check_order, check_rows
from lrnr_export.tables.text import decode

_INDEX_NAMES = re.compile(r"|index|unnamed: \d+", re.IGNORECASE)


def read_table(
    path: PathLike,
    *,
    columns: Sequence[str | int] | None = None,
    decimal: str | None = None,
    interpolation: str = "linear",
    names: tuple[str, str] = ("x", "u"),
) -> Table:
    """Read two columns from delimited text or a .npy file.

    Args:
        path: the file.
        columns: the points and the values, each by name or by number from 1.
        decimal: "." or ",", where the file leaves the decimal mark open.
        interpolation: as for `Table`.
        names: the column names to look for when `columns` is not given.
    """
    points, values, rows = read_columns(path, columns, decimal, names)
    source = Path(path).name
    if len(rows) < 2:
        raise InputError(f"{source} has fewer than two rows of data. Add more.")
    check_order(points, values, np.array(rows), source)
    return Table(points, values, interpolation)


def read_columns(
    path: PathLike, columns: Sequence[str | int] | None, decimal: str | None, names: tuple[str, str]
) -> tuple[Floats, Floats, list[int]]:
    """Two columns in the order of the file, and the line of each row."""
    if decimal is not None:
        require_choice("decimal mark", decimal, ".,")
    if columns is not None and not (
        isinstance(columns, list | tuple)
        and len(columns) == 2
        and all(type(column) in (str, int) for column in columns)
    ):
        raise InputError('columns must be two names or numbers, such as ["km", "density"].')
    source = Path(path).name
    with reading(path, "table", limits.TABLE_BYTES) as stream:
        if stream.read(6) == np.lib.format.MAGIC_PREFIX:
            points, values = _from_npy(path, columns, names)
            rows = list(range(1, len(points) + 1))
        else:
            _count_rows(stream, source)
            sheet = read_sheet(decode(stream.read(), source), source)
            header = sheet.headers[0] if sheet.headers else [""] * len(sheet.columns)
            filled = [any((name, *c)) for name, c in zip(header, sheet.columns, strict=True)]
            chosen = [
                sheet.columns[i] for i in _pick(sheet.headers, filled, columns, names, source)
            ]
            rows = sheet.rows
            points, values = to_floats(chosen, rows, sheet.delimiter, decimal, source)
    return points, values, rows


def _count_rows(stream: BinaryIO, source: str) -> None:
    """Refuse a long table before any of it is held in memory."""
    stream.seek(0)
    feeds = returns = 0
    while block := stream.read(1 << 20):
        feeds, returns = feeds + block.count(b"\n"), returns + block.count(b"\r")
        check_rows(max(feeds, returns) - 1, source)
    stream.seek(0)


def _from_npy(
    path: PathLike, columns: Sequence[str | int] | None, names: tuple[str, str]
) -> list[Floats]:
    source = Path(path).name
    try:
        array = np.load(path, mmap_mode="r", allow_pickle=False)
    except Exception as error:  # NumPy's header parser raises many kinds.
        raise InputError(
            f"{source} is not an array of numbers ({shorten(str(error), 100)}). "
            "Save it with numpy.save(path, numpy.column_stack([x, u]))."
        ) from None
    headers = []
    if array.dtype.names and array.ndim == 1:
        headers = [list(array.dtype.names)]
        found = [array[name] for name in array.dtype.names]
    elif array.ndim == 2 and min(array.shape) >= 2:
        found = array if array.shape[0] == 2 and array.shape[1] > 2 and not columns else array.T
        if found is array and array.shape[1] == 3 and np.array_equal(array[:, 0], [0, 1]):
            raise InputError(f"{source} could be two rows or two columns. Give columns = [2, 3].")
    else:
        raise InputError(f"{source} has shape {array.shape}. Save two columns, of shape (rows, 2).")
    check_rows(max(len(found), len(found[0])), source)
    chosen = _pick(headers, [True] * len(found), columns, names, source)
    points, values = (as_floats(found[i], f"The columns of {source}") for i in chosen)
    if points.ndim != 1 or values.ndim != 1:
        raise InputError(f"{source} has arrays inside its fields. Save two plain columns.")
    bad = np.flatnonzero(~(np.isfinite(points) & np.isfinite(values)))
    if bad.size:
        raise InputError(
            f"{source}, row {bad[0] + 1}: a value is not finite. Mend or drop the row."
        )
    return [points, values]


def _pick(
    headers: list[list[str]],
    filled: list[bool],
    wanted: Sequence[str | int] | None,
    usual: tuple[str, str],
    source: str,
) -> list[int]:
    """The numbers of the two columns: those asked for, those named as usual, or the only two."""
    if wanted is not None:
        chosen = [_find(column, headers, len(filled), source) for column in wanted]
        if chosen[0] == chosen[1]:
            raise InputError(f"columns names the same column of {source} twice. Name two.")
        return chosen
    candidates = [i for i, is_filled in enumerate(filled) if is_filled]
    if len(candidates) > 2 and headers:
        candidates = [i for i in candidates if i > 1 or not _INDEX_NAMES.fullmatch(headers[0][i])]
    for header in headers:
        stems = [re.split(r"[^a-z0-9]", name.lower(), maxsplit=1)[0] for name in header]
        first, second = ([i for i in candidates if stems[i] == name.lower()] for name in usual)
        if len(first) == len(second) == 1:
            return first + second
        if len(candidates) == 2 and first == candidates[1:]:
            return candidates[::-1]
    if len(candidates) == 2:
        return candidates
    listed = f" ({shorten(', '.join(map(repr, headers[0])), 200)})" if headers else ""
    raise InputError(
        f"{source} has {len(filled)} columns{listed}. Say which are {usual[0]} and {usual[1]}, "
        'by name or number: columns = ["name", "name"] or columns = [1, 2].'
    )


def _find(column: str | int, headers: list[list[str]], width: int, source: str) -> int:
    if isinstance(column, int):
        if not 1 <= column <= width:
            raise InputError(f"{source} has no column {column}. Its columns are 1 to {width}.")
        return column - 1
    for fold in (str.strip, lambda name: name.strip().casefold()):
        for header in headers:
            matches = [i for i, name in enumerate(header) if fold(name) == fold(column)]
            if len(matches) > 1:
                raise InputError(f"{source} has two columns {shorten(column)!r}. Use numbers.")
            if matches:
                return matches[0]
    known = [name for header in headers for name in header]
    advice = suggest(column, known) if known else "It has no header: give numbers from 1."
    raise InputError(f"{source} has no column {shorten(column)!r}. {advice}")
