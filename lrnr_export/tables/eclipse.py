"""Tables in the decks of reservoir simulators, by the rules of OPM's reader."""

import re
from collections.abc import Iterator
from itertools import groupby, pairwise
from typing import NamedTuple

from lrnr_export.errors import InputError, LimitError, shorten
from lrnr_export.tables.keys import Keys
from lrnr_export.tables.sheet import Sheet, chosen_sheet, noting

_COLUMNS = {"SWOF": "Sw krw krow Pcow", "SGOF": "Sg krg krog Pcog", "SLGOF": "Sl krg krog Pcog"}
_COLUMNS |= {"SWFN": "Sw krw Pcow", "SGFN": "Sg krg Pcog", "SOF2": "So kro", "SOF3": "So krow krog"}
_CLOSING = re.compile(r"^[-+.,\d \teEdD*]*/(?:[ \t].*|--.*)?$", re.MULTILINE)
_INCLUDE = re.compile(r"^[ \t]*INCLUDE\b(?:\s|--.*\n)*+('[^'\n]*'|\S+)\s*/", re.MULTILINE)
_DECIMAL_COMMAS = re.compile(r"\s*(?:[^\s,.]+(?:,\d[^\s,.]*)?(?:\s+|$)){2,}")
_UNREAD = re.compile(
    r"^[ \t]*(?:SKIP(?:100)?[ \t]*(?:--.*)?$(?s:.*?)(?:^[ \t]*ENDSKIP\b|\Z)"
    r"|END[ \t]*(?:--.*)?$(?s:.*))",
    re.MULTILINE,
)
"""What a simulator passes over: the lines from SKIP to ENDSKIP, and all that follows END."""
_MOST_REPEATS = 100


class _Record(NamedTuple):
    keyword: str
    lines: list[tuple[int, list[str]]]
    comment: list[str]
    """The words of the last comment above it."""


def read_deck(text: str, keys: Keys, source: str) -> Sheet | None:
    """None unless a slash closes a table, or it includes other files."""
    text = _UNREAD.sub(lambda unread: "\n" * unread[0].count("\n"), text)
    included = _INCLUDE.findall(text)
    if not (included or ("/" in text and _CLOSING.search(text))):
        return None
    files = shorten(" or ".join(included), 200)
    note = files and f"An INCLUDE is not followed. If the table is in {files}, name that file."
    if not ((tables := _tables(_records(text, source), keys)) or included):
        return None
    with noting(note):
        if not tables:
            raise InputError(f"{source} has no table of its own.")
        record = tables[chosen_sheet([r.keyword or "table" for r in tables], keys, source, "table")]
    names = _COLUMNS.get(record.keyword, "").split()
    lines = [(n, _written_out(words, f"{source}, row {n}")) for n, words in record.lines]
    cells, width = [(n, word) for n, words in lines for word in words], len(lines[0][1])
    odd = [(n, len(words)) for n, words in lines if len(words) != width]
    # A known table may break its rows anywhere. But even lines that do not fit it are rows.
    if names and not len(cells) % len(names) and (odd or not width % len(names)):
        width, odd = len(names), []
    for line, count in odd:
        raise InputError(
            f"{source}, row {line}: {count} value(s), but the first row has {width}. Give each row "
            "a line, with 1* for a value that is left out."
        )
    columns = [[word for _, word in cells[i::width]] for i in range(width)]
    # A comment may give a column another name, but not one that the keyword has given already.
    taken = {name.lower() for name in names} if len(names) == width else set()
    comment = ["" if word.lower() in taken else word for word in record.comment]
    headers = [header for header in (names, comment) if len(header) == width]
    return Sheet(headers, columns, [n for n, _ in cells[::width]], " ", note=note)


def _tables(records: Iterator[_Record], keys: Keys) -> list[_Record]:
    """An empty record copies the region before it. But a keyword's last slash is often only
    habit, so that one counts only if the number asked for needs it.
    """
    every, sure = list[_Record](), list[_Record]()
    for keyword, group in groupby(records, lambda record: record.keyword):
        own = [r for r in group if r.lines[1:] or keyword in _COLUMNS]
        given = [i for i, record in enumerate(own) if record.lines]
        for i, after in pairwise([*given, len(own)]):
            every += [own[i]] * (after - i)
            sure += [own[i]] * (after - i if after < len(own) else 1)
    return sure if isinstance(keys.sheet, str | None) or keys.sheet <= len(sure) else every


def _records(text: str, source: str) -> Iterator[_Record]:
    record = _Record("", [], [])
    for number, line in enumerate(text.split("\n"), 1):
        code, _, remark = line.partition("--")
        code, slash, _ = code.partition("/")
        words = (code if _DECIMAL_COMMAS.fullmatch(code) else code.replace(",", " ")).split()
        if re.fullmatch("[A-Z][A-Z0-9_]{0,7}", code.strip()) or code.strip().upper() in _COLUMNS:
            if record.lines and record.keyword in _COLUMNS:
                break
            record = _Record(words[0].upper(), [], [])
        elif words and (record.lines or re.match(r"[-+]?\.?\d", words[0])):
            record.lines.append((number, words))
        elif not record.lines and re.search("[A-Za-z]", remark):
            record.comment[:] = remark.split()
        if slash:
            yield record
            record = _Record(record.keyword, [], record.comment.copy())
    if record.lines and record.keyword in _COLUMNS:
        raise InputError(f"{source}, row {record.lines[0][0]}: no / closes this table. Add one.")


def _written_out(words: list[str], place: str) -> list[str]:
    """2*0 is two zeros, and 2* two values that are left out."""
    values: list[str] = []
    for word in words:
        repeated = re.fullmatch(r"(\d{1,9})\*(.*)", word)
        if repeated and int(repeated[1]) > _MOST_REPEATS:
            raise LimitError(f"{place}: {word!r} repeats too often for a table. Save it apart.")
        values += [repeated[2] or "1*"] * max(1, int(repeated[1])) if repeated else [word]
    return values
