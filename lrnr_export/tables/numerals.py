"""Numbers as spreadsheets write them: decimal commas, grouped thousands and percentages."""

import math
import re
from collections.abc import Sequence

import numpy as np

from lrnr_export.arrays import Floats
from lrnr_export.errors import InputError, shorten, warn
from lrnr_export.tables.cells import Cell, Column, text_of
from lrnr_export.tables.keys import to_leave_out

_NUMERAL = re.compile(r"[-+−]?[.,]?[0-9][0-9.,'’\s]*(?:[eEdD][-+−]?[0-9]+)?")
_PLAIN = re.compile(r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_GROUPED = re.compile(
    r"([-+]?[1-9][0-9]{0,2})((?:([.,'’\s])[0-9]{3})(?:\3[0-9]{3})*)((?!\3)[.,].*)?"
)
_DIGIT, _RESPELL = re.compile(r"\d"), str.maketrans("−dD", "-ee")
_NOT_FINITE = frozenset({"nan", "inf", "infinity", "na", "n/a", "null", "none", "nat", "<na>"})
_GAPS = frozenset({"", "–", "—", ".", "?", "1*"})
_SETTLE = 'Say which mark it is: decimal = "." or decimal = ",".'


def is_numeral(field: str) -> bool:
    """Whether a field is written like a number, in any convention."""
    return _NUMERAL.fullmatch(field) is not None


def is_number(field: str) -> bool:
    """Whether it is a whole and proper one: "0.5," is a number with its delimiter left on."""
    bare = field.removesuffix("%").strip()
    return bare == bare.strip(",") and any(_plain(bare, mark) for mark in ".,")


def is_missing(cell: Cell) -> bool:
    """Whether it says in words that there is no finite number here."""
    return str(cell).lower().lstrip("+-#") in _NOT_FINITE


def is_gap(cell: Cell) -> bool:
    """The same, or by being empty or a dash."""
    return str(cell).strip("-") in _GAPS or is_missing(cell)


def is_code(cell: Cell) -> bool:
    """Whether it is a word with no digit, as gauges write Ice or *** in place of a value."""
    return isinstance(cell, str) and not _DIGIT.search(cell)


def to_floats(
    columns: Sequence[Column], rows: Sequence[int], delimiter: str, decimal: str | None, source: str
) -> list[Floats]:
    """With `decimal` None, the cells that are text must settle the mark."""
    texts = [[] if isinstance(column, np.ndarray) else column for column in columns]
    fields = [[c.rstrip("% ") if isinstance(c, str) else "" for c in column] for column in texts]
    mark = decimal or _decimal_mark(fields, rows, delimiter, source)

    def floats(column: Column) -> Floats:
        if isinstance(column, np.ndarray) and np.isfinite(column).all():
            return column.astype(np.float64)
        values = [
            _to_float(c, mark, source, row, rows) for c, row in zip(column, rows, strict=True)
        ]
        return np.divide(values, _scale(column, rows, source))

    return list(map(floats, columns))


def _scale(column: Column, rows: Sequence[int], source: str) -> int:
    """100 for a column of percentages."""
    if not any(isinstance(cell, str) and cell.endswith("%") for cell in column):
        return 1
    for row, field in zip(rows, map(text_of, column), strict=True):
        if is_numeral(field) and field.strip("0.,"):
            raise InputError(
                f"{source}, row {row}: {shorten(field)!r} stands among percentages. Write % on "
                "all of them, or on none."
            )
    return 100


def _plain(field: str, mark: str) -> str | None:
    text = field.translate(_RESPELL)
    grouped = _GROUPED.fullmatch(text)
    if grouped and grouped[3] != mark:
        text = grouped[1] + grouped[2].replace(grouped[3], "") + (grouped[4] or "")
    if mark == ",":
        text = text.replace(".", "?").replace(",", ".")
    return text if _PLAIN.fullmatch(text) else None


def _to_float(cell: Cell, mark: str, source: str, row: int, rows: Sequence[int] = ()) -> float:
    number: str | float | None = cell if isinstance(cell, float) else text_of(cell).rstrip("% ")
    if isinstance(number, str) and not (mark == "." and _PLAIN.fullmatch(number)):
        number = _plain(number, mark)
    if number is not None and math.isfinite(value := float(number)):
        return value
    field = text_of(cell)
    cause, fix = "is not a number", "Correct it, or if it is a time, give time_format."
    if is_gap(cell) or is_code(cell):
        cause = "is not a finite number, or is masked" if is_gap(cell) else cause
        fix = 'Fill it in, or pass over such rows with missing = "skip".'
    elif is_numeral(field):
        cause = "is not finite" if number else f"is not a number with the decimal mark {mark!r}"
    fault = f"{shorten(field)!r} {cause}" if field else "a value is empty"
    raise InputError(f"{source}, row {row}: {fault}. {fix} {to_leave_out(row, rows)}")


def _decimal_mark(
    columns: Sequence[Sequence[str]], rows: Sequence[int], delimiter: str, source: str
) -> str:
    """The one mark that the fields agree on. 1,234 alone could be either."""
    usual = "," if delimiter == ";" else "."
    has_commas = any("," in field for column in columns for field in column)
    certain: dict[str, tuple[int, str]] = {}
    ambiguous: dict[str, tuple[int, str]] = {}
    grouping: set[str] = set()
    for column in columns:
        for row, field in zip(rows, column, strict=False):
            marks = [mark for mark in ".," if mark in field]
            if not marks or not is_numeral(field):
                continue
            last = max(marks, key=field.rfind)
            if len(marks) == 2:
                grouping.add(min(marks, key=field.rfind))
            grouped = _GROUPED.fullmatch(field.translate(_RESPELL))
            could_group = grouped is not None and grouped[4] is None
            (ambiguous if could_group else certain).setdefault(last, (row, field))
            if certain and not has_commas and usual == ".":
                return usual
    if len(certain) == 2:
        (_, first), (row, second) = sorted(certain.values())
        raise InputError(
            f"{source}, row {row}: {shorten(second)!r} and {shorten(first)!r} have different "
            "decimal marks. Use one throughout, or name the one that is meant with decimal."
        )
    mark = next(iter(certain), usual)
    other = "." if mark == "," else ","
    if other in ambiguous and other not in grouping:
        row, field = ambiguous[other]
        raise InputError(
            f"{source}, row {row}: {shorten(field)!r} is ambiguous: {other!r} may be the decimal "
            f"mark or may group thousands. {_SETTLE}"
        )
    if not certain and mark in ambiguous and any(_looks_grouped(c, mark) for c in columns):
        row, field = ambiguous[mark]
        warn(
            f"{source}, row {row}: {field!r} is read as {_to_float(field, mark, source, row):g}, "
            f"but beside the whole numbers its {mark!r} may group thousands. {_SETTLE}"
        )
    return mark


def _looks_grouped(column: Sequence[str], mark: str) -> bool:
    """Whoever writes 900 without decimals does not write 1.600 for 1.6; nor 2.125 beside it."""
    marked = [field for field in column if mark in field]
    whole = [field.lstrip("+-−") for field in column if mark not in field and is_numeral(field)]
    padded = any(field.endswith("0") for field in marked)
    return bool(marked and whole) and (padded or max(map(len, whole)) == 3)
