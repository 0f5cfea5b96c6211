"""Tables in the decks of reservoir simulators: a keyword, free-form numbers, a closing slash."""

import re
from typing import NamedTuple

from lrnr_export.errors import InputError, LimitError
from lrnr_export.tables.keys import Keys
from lrnr_export.tables.numerals import is_numeral
from lrnr_export.tables.sheet import Sheet, chosen_sheet

_COLUMNS = {
    "SWOF": ["Sw", "krw", "krow", "Pcow"],
    "SGOF": ["Sg", "krg", "krog", "Pcog"],
    "SLGOF": ["Sl", "krg", "krog", "Pcog"],
    "SWFN": ["Sw", "krw", "Pcow"],
    "SGFN": ["Sg", "krg", "Pcog"],
    "SOF2": ["So", "kro"],
    "SOF3": ["So", "krow", "krog"],
}
_KEYWORD = re.compile(r"[A-Z][A-Z0-9_]{0,7}")
_CLOSING = re.compile(r"^[-+.\d \teEdD*]*/(?:[ \t].*|--.*)?$", re.MULTILINE)
_REPEATED = re.compile(r"(\d{1,9})\*(.*)")
_WIDEST = 100
"""Values in one row, after repeats such as 3*0 are written out."""


class _Record(NamedTuple):
    keyword: str
    lines: list[tuple[int, list[str]]]
    comment: list[str]
    """The words of the last comment above it."""


def read_deck(text: str, keys: Keys, source: str) -> Sheet | None:
    """None unless a slash closes several rows of numbers."""
    if "/" not in text or not _CLOSING.search(text):
        return None
    records = [r for r in _records(text, source) if len(r.lines) > 1 or r.keyword in _COLUMNS]
    if not records:
        return None
    record = records[chosen_sheet([r.keyword or "table" for r in records], keys, source, "table")]
    names = _COLUMNS.get(record.keyword, [])
    cells = [(line, word) for line, words in record.lines for word in words]
    width = len(record.lines[0][1])
    if names and width % len(names) == 0:  # A line may hold several rows.
        width = len(names)
    for line, words in record.lines:
        if len(words) % width or (len(words) > width and width != len(names)):
            raise InputError(
                f"{source}, row {line}: {len(words)} value(s), but the first row has {width}. Give "
                "each row a line, with 1* for a value that is left out."
            )
    columns = [[word for _, word in cells[i::width]] for i in range(width)]
    headers = [header for header in (record.comment, names) if len(header) == width]
    return Sheet(headers, columns, [line for line, _ in cells[::width]], " ")


def _records(text: str, source: str) -> list[_Record]:
    records, keyword, comment = [], "", list[str]()
    lines: list[tuple[int, list[str]]] = []
    for number, line in enumerate(text.split("\n"), 1):
        code, _, remark = line.partition("--")
        code, slash, _ = code.partition("/")
        words = code.split()
        if len(words) == 1 and _KEYWORD.fullmatch(words[0]):
            keyword, lines, comment = words[0], [], []
        elif words and (lines or is_numeral(words[0])):
            lines.append((number, _written_out(words, f"{source}, row {number}")))
        elif not lines and re.search("[A-Za-z]", remark):
            comment = remark.split()
        if slash and lines:
            records.append(_Record(keyword, lines, comment))
            lines = []
    if lines and records:
        raise InputError(f"{source}, row {lines[0][0]}: no / closes this table. Add one.")
    return records


def _written_out(words: list[str], place: str) -> list[str]:
    """2*0 is two zeros, and 2* two values that are left out."""
    values: list[str] = []
    for word in words:
        repeated = _REPEATED.fullmatch(word)
        if repeated and len(values) + int(repeated[1]) > _WIDEST:
            raise LimitError(f"{place}: {word!r} repeats too often for a table. Save it apart.")
        values += [repeated[2] or "1*"] * max(1, int(repeated[1])) if repeated else [word]
    return values
