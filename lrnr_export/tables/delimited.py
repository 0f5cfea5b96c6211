"""Delimited text to a sheet, by the one way to split it that fits every row."""

import csv
import re
from collections.abc import Callable
from contextlib import suppress
from itertools import chain, islice, zip_longest
from typing import NamedTuple

from lrnr_export.errors import warn
from lrnr_export.tables.cells import moment
from lrnr_export.tables.keys import Keys
from lrnr_export.tables.layout import Row, filled, lay_out
from lrnr_export.tables.numerals import is_number, is_numeral
from lrnr_export.tables.sheet import PREAMBLE, Sheet

_COMMENT = re.compile(
    r"""^\s*"?(?:#(?!"|N/A|DIV/0|VALUE!|REF!|NUM!|NAME\?|NULL!|##)|%|//|###+\s)"""
    r"|^\s*(?:--|!) *(?=[A-Za-z])"
)
_NO_DATA = re.compile(r'[\s,;|"]*|\d*[sdn](?:\s+\d*[sdn]){2,}\s*')
"""An empty row, or that of the types in a gauging service's RDB file."""
_RULE = re.compile(r"(?=.*(?:---|===|:-|-:|-\|-))[-=+:|\s]+|\s*(?:```|~~~)\w*\s*")
"""A line drawn across a table, or the fence around one."""
_NEXT_LINE = r'\n(?![-+.\d][^,;\t\n]*[,;\t])[^"\n]*'
_BROKEN_FIELD = re.compile(rf'(?<![^,;\t|\n])"[^"\n]*(?:{_NEXT_LINE}){{1,99}}"(?![^,;\t|\n]).*')
"""Quoted over several lines, none of which begins like a row, as those between ditto marks do."""
_NAMES_WITH_BLANKS = re.compile(r"\s{2,}|\t"), re.compile(r"(?<!\s)\s+(?![\s(\[])")
"""Ways to split a header such as `x (m)  u (veh/m)`."""
_SAMPLE, _LONGEST, _WORDS_IN_A_MOMENT = 200, 2000, 7


class _Reading(NamedTuple):
    """One way to split the lines."""

    delimiter: str
    cut: Callable[[str], list[str]] | None = None
    """In place of the rules of CSV."""

    def split(self, line: str) -> list[str]:
        line = re.sub(r"\s#\s.*", "", line) if "#" in line else line
        if self.cut:
            return [field.strip().strip('"') for field in self.cut(line.strip())]
        fields = line.split(None if self.delimiter == " " else self.delimiter)
        if '"' in line:
            line = " ".join(line.split()) if self.delimiter == " " else line
            with suppress(csv.Error):  # A field of over 128 kB is then reported as no number.
                fields = next(csv.reader([line], delimiter=self.delimiter, skipinitialspace=True))
        return [field.strip() for field in fields]


class _Trial(NamedTuple):
    """What a reading makes of a sample of the lines."""

    reading: _Reading
    merit: tuple[float, ...]
    """The most rows of data; then one width, which the keys and the header bear out."""
    columns: list[tuple[str, ...]]
    is_doubtful: bool
    """Whether every row has a field that still looks like two."""


def read_text(text: str, keys: Keys, source: str) -> Sheet:
    if '"' in text:  # The lines below keep their numbers.
        text = _BROKEN_FIELD.sub(lambda m: m[0].replace("\n", " ") + "\n" * m[0].count("\n"), text)
    lines = [(n, s) for n, s in enumerate(text.split("\n"), 1) if not _NO_DATA.fullmatch(s)]
    if rules := [s for _, s in lines[:PREAMBLE] if _RULE.fullmatch(s)]:
        lines = [(n, s) for n, s in lines if not _RULE.fullmatch(s)]
        if any("|" in rule or "+" in rule for rule in rules):  # Markdown, without its prose.
            lines = [(n, re.sub(r"\*\*|`", "", s.strip())) for n, s in lines if "|" in s] or lines
    content = [(n, s) for n, s in lines if not _COMMENT.match(s)]
    reading = _best_reading([s for _, s in content], keys, source)
    head = [(n, _COMMENT.sub("", s, count=1)) for n, s in lines[:PREAMBLE]]
    remarks: list[Row] = [(n, reading.split(s) or [""]) for n, s in head]
    if reading.delimiter == " ":
        remarks += [(n, way.split(s.strip())) for way in _NAMES_WITH_BLANKS for n, s in head]
    rows: list[Row] = [(n, reading.split(s)) for n, s in content]
    return lay_out(rows, remarks, reading.delimiter, keys, source)


def _between_moments(line: str) -> list[str]:
    """At blanks, but for those within a date such as 9 March 2024 10:00 PM."""
    words, fields, start = line.split(), [], 0
    while start < len(words):
        ends = range(min(start + _WORDS_IN_A_MOMENT, len(words)), start + 1, -1)
        end = next((end for end in ends if moment(" ".join(words[start:end]))), start + 1)
        fields.append(" ".join(words[start:end]))
        start = end
    return fields


def _best_reading(lines: list[str], keys: Keys, source: str) -> _Reading:
    """The first of equally good ones. If another gives other numbers, that is said."""
    odd = islice((i for i, line in enumerate(lines) if "\t\t" in line), _SAMPLE)
    spread = range(0, len(lines), max(1, len(lines) // _SAMPLE))
    sample = [lines[i][:_LONGEST] for i in sorted({*range(len(lines))[:_SAMPLE], *spread, *odd})]
    # Whoever skips missing values has empty cells between tabs, and not alignment.
    tabs = [_Reading(" ", re.compile(r"\t\s*").split), _Reading("\t")][:: -1 if keys.skips else 1]
    readings = [_Reading(";"), *tabs, _Reading("|"), _Reading(", ", re.compile(r",\s+").split)]
    readings += [_Reading(" "), _Reading(" ", _between_moments), _Reading(",")]
    trials = [_tried(r, sample, keys) for r in readings if keys.delimiter in (None, r.delimiter)]
    first = max(trials, key=lambda trial: trial.merit)
    best = [trial for trial in trials if trial.merit == first.merit]
    alike = [trial.reading for trial in best if trial.columns == first.columns]
    plain = next((reading for reading in alike if not reading.cut), first.reading)
    numeric = (t for t in best if all(map(is_number, filter(None, chain(*t.columns)))))
    rivals = [trial.reading.delimiter for trial in numeric if trial.reading not in alike]
    rivals += [d for d in ",;" if first.is_doubtful and all(d in line for line in sample[-2:])]
    if rivals and plain.delimiter in (", ", " ") and not keys.delimiter:
        own, other = (d.replace("\t", "\\t") for d in (plain.delimiter, rivals[0]))
        warn(
            f"{source} can be split in two ways. It is read as {len(first.columns)} columns, with "
            f'delimiter = "{own}". Say so beside file, or give delimiter = "{other}".'
        )
    return plain


def _tried(reading: _Reading, sample: list[str], keys: Keys) -> _Trial:
    def is_joined(field: str) -> bool:
        if is_number(field):
            return False
        if moment(field):
            return reading.delimiter == " " and bool(re.search(r",\d", field))
        return is_numeral(field) or any(m in field for m in ",;\t|" if m != reading.delimiter)

    rows = [reading.split(line) for line in sample]
    counts = [sum(bool(is_number(field) or moment(field)) for field in row) for row in rows]
    data = [i for i, count in enumerate(counts) if count >= 2]
    # Numbers in a title, above the header, would count for the reading that splits them.
    header = next((i - 1 for i in data if i and not counts[i - 1] and rows[i - 1][1:]), -1)
    body = [rows[i] for i in data if i > header]
    width, joined = max(map(filled, body), default=0), sum(any(map(is_joined, row)) for row in body)
    even, named = all(len(row) >= width for row in body), filled(rows[header]) if header >= 0 else 0
    merit = len(body) - joined / 2, even, width >= keys.least_width, named == width
    columns = [column for column in zip_longest(*body, fillvalue="") if any(column)]
    return _Trial(reading, merit, columns, 0 < joined == len(body))
