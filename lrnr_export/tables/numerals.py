"""Numbers as spreadsheets write them: decimal commas and grouped thousands."""

import math
import re
from collections.abc import Sequence

import numpy as np

from lrnr_export.arrays import Floats
from lrnr_export.errors import InputError, shorten

_NUMERAL = re.compile(r"[-+−]?[.,]?[0-9][0-9.,'’\s]*(?:[eEdD][-+−]?[0-9]+)?")
_PLAIN = re.compile(r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_GROUPED = re.compile(
    r"([-+]?[1-9][0-9]{0,2})((?:([.,'’\s])[0-9]{3})(?:\3[0-9]{3})*)((?!\3)[.,].*)?"
)
_RESPELL = str.maketrans("−dD", "-ee")
_NOT_FINITE = frozenset({"nan", "inf", "infinity", "na", "n/a", "null", "none"})


def is_numeral(field: str) -> bool:
    """Whether a field is written like a number, in any convention."""
    return _NUMERAL.fullmatch(field) is not None


def is_missing(field: str) -> bool:
    """Whether a field says that there is no finite number here."""
    return field.lower().lstrip("+-#") in _NOT_FINITE


def to_floats(
    columns: Sequence[Sequence[str]],
    rows: Sequence[int],
    delimiter: str,
    decimal: str | None,
    source: str,
) -> list[Floats]:
    """Convert columns of fields. With `decimal` None, the fields must settle the mark."""
    mark = decimal or _decimal_mark(columns, rows, delimiter, source)
    return [
        np.array([_to_float(f, mark, source, row) for f, row in zip(column, rows, strict=True)])
        for column in columns
    ]


def _to_float(field: str, mark: str, source: str, row: int) -> float:
    text = field
    if mark != "." or not _PLAIN.fullmatch(text):
        text = text.translate(_RESPELL)
        grouped = _GROUPED.fullmatch(text)
        if grouped and grouped[3] != mark:
            text = grouped[1] + grouped[2].replace(grouped[3], "") + (grouped[4] or "")
        if mark == ",":
            text = text.replace(".", "?").replace(",", ".")
        if not _PLAIN.fullmatch(text):
            raise InputError(f"{source}, row {row}: {_fault(field, mark)}")
    value = float(text)
    if not math.isfinite(value):
        raise InputError(f"{source}, row {row}: {shorten(field)!r} is not finite. Correct it.")
    return value


def _fault(field: str, mark: str) -> str:
    if not field:
        return "a value is empty. Fill it in or delete the row."
    if is_missing(field):
        return f"{field!r} is not a finite number. Fill it in or delete the row."
    if is_numeral(field):
        return f"{shorten(field)!r} is not a number with the decimal mark {mark!r}. Correct it."
    return f"{shorten(field)!r} is not a number. Correct it, or start the line with # to skip it."


def _decimal_mark(
    columns: Sequence[Sequence[str]], rows: Sequence[int], delimiter: str, source: str
) -> str:
    """The one mark that the fields agree on. 1,234 alone could be either, and is refused."""
    usual = "," if delimiter == ";" else "."
    if usual == "." and not any("," in field for column in columns for field in column):
        return usual
    certain: dict[str, tuple[int, str]] = {}
    doubtful: dict[str, tuple[int, str]] = {}
    grouping: set[str] = set()
    for column in columns:
        for row, field in zip(rows, column, strict=True):
            marks = [mark for mark in ".," if mark in field]
            if not marks or not is_numeral(field):
                continue
            last = max(marks, key=field.rfind)
            if len(marks) == 2:
                grouping.add(min(marks, key=field.rfind))
            grouped = _GROUPED.fullmatch(field.translate(_RESPELL))
            could_group = grouped is not None and grouped[4] is None
            (doubtful if could_group else certain).setdefault(last, (row, field))
    if len(certain) == 2:
        (_, first), (row, second) = sorted(certain.values())
        raise InputError(
            f"{source}, row {row}: {shorten(second)!r} and {shorten(first)!r} have different "
            "decimal marks. Use one throughout."
        )
    mark = next(iter(certain), usual)
    other = "." if mark == "," else ","
    if other in doubtful and other not in grouping:
        row, field = doubtful[other]
        raise InputError(
            f"{source}, row {row}: {shorten(field)!r} is ambiguous: {other!r} may be the decimal "
            'mark or may group thousands. Say which mark it is: decimal = "." or decimal = ",".'
        )
    return mark
