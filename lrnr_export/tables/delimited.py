"""Delimited text to a sheet, by the one way to split it that fits every row."""

import csv
import json
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice, zip_longest
from typing import TypeAlias

from lrnr_export.errors import warn
from lrnr_export.tables.keys import Keys
from lrnr_export.tables.moments import moment
from lrnr_export.tables.numerals import is_number, is_numeral
from lrnr_export.tables.sheet import PREAMBLE, Row, Sheet, Values, filled, lay_out, no_table

Line: TypeAlias = tuple[int, str]

_COMMENT = re.compile(
    r"""^\s*"?(?:#(?!N/A|DIV/0|VALUE!|REF!|NUM!|NAME\?|NULL!|##)|%|//|###+\s)"""
    r"|^\s*(?:--|!) *(?=[A-Za-z])"
)
_TRAILING_COMMENT = re.compile(r"\s#\s.*")
_EMPTY = re.compile(r'[\s,;|"]*')
_RULE = re.compile(r"(?=.*(?:---|===|:-|-:|-\|-))[-=+:|\s]+|\s*(?:```|~~~)\w*\s*")
"""A line drawn across a table, or the fence around one."""
_COMMA_AND_BLANK, _RUN_OF_TABS = re.compile(r",\s+"), re.compile(r"\t\s*")
_NAMES_WITH_BLANKS = re.compile(r"\s{2,}|\t"), re.compile(r"(?<!\s)\s+(?![\s(\[])")
"""Ways to split a header such as `x (m)  u (veh/m)`."""
_SAMPLE, _LONGEST, _WORDS_IN_A_MOMENT = 200, 2000, 7


@dataclass(frozen=True)
class _Reading:
    """One way to split the lines."""

    delimiter: str
    cut: Callable[[str], list[str]] | None = None
    """In place of the usual split at the delimiter."""

    def split(self, line: str) -> list[str]:
        if "#" in line:
            line = _TRAILING_COMMENT.sub("", line)
        if self.cut:
            return [field.strip().strip('"') for field in self.cut(line.strip())]
        if '"' not in line:
            fields = line.split(None if self.delimiter == " " else self.delimiter)
        else:
            line = " ".join(line.split()) if self.delimiter == " " else line
            try:
                fields = next(csv.reader([line], delimiter=self.delimiter, skipinitialspace=True))
            except csv.Error:  # A field of over 128 kB, which is then reported as no number.
                fields = [line]
        return [field.strip() for field in fields]


@dataclass(frozen=True)
class _Trial:
    """What a reading makes of a sample of the lines."""

    reading: _Reading
    data: list[list[str]]
    """The rows that have two values."""
    header: list[str]

    @property
    def width(self) -> int:
        return max(map(filled, self.data), default=0)

    def merit(self, keys: Keys) -> tuple[float, ...]:
        """The most rows of data; then one width, which the keys and the header bear out."""
        own, width = self.reading.delimiter, self.width
        # A row counts half if one of its fields still looks like two.
        rows = sum(0.5 if any(_is_joined(f, own) for f in row) else 1 for row in self.data)
        even = all(len(row) >= width for row in self.data)
        return rows, even, width >= keys.least_width, filled(self.header) == width

    def columns(self) -> list[tuple[str, ...]]:
        return [column for column in zip_longest(*self.data, fillvalue="") if any(column)]


def read_text(text: str, keys: Keys, source: str) -> Sheet:
    lines = [(n, s) for n, s in enumerate(text.split("\n"), 1) if not _EMPTY.fullmatch(s)]
    lines = _without_frame(lines)
    content = [(n, s) for n, s in lines if not _COMMENT.match(s)]
    reading, values = _best_reading([s for _, s in content], keys, source)
    head = [(n, _COMMENT.sub("", s, count=1)) for n, s in lines[:PREAMBLE]]
    remarks: list[Row] = [(n, reading.split(s) or [""]) for n, s in head]
    if reading.delimiter == " ":
        remarks += [(n, way.split(s.strip())) for way in _NAMES_WITH_BLANKS for n, s in head]
    rows = [(n, reading.split(s)) for n, s in content]
    return lay_out(rows, remarks, values, reading.delimiter, keys, source)


def _without_frame(lines: list[Line]) -> list[Line]:
    """Without rules and fences; and a Markdown table without its emphasis and prose."""
    rules = [s for _, s in lines[:PREAMBLE] if _RULE.fullmatch(s)]
    if not rules:
        return lines
    lines = [(n, s) for n, s in lines if not _RULE.fullmatch(s)]
    barred = [(n, s.strip()) for n, s in lines if "|" in s]
    if not barred or not any("|" in rule or "+" in rule for rule in rules):
        return lines
    return [(n, re.sub(r"\*\*|`", "", s)) for n, s in barred]


def _between_moments(line: str) -> list[str]:
    """At blanks, but for those within a date such as 9 March 2024 10:00 PM."""
    words, fields, start = line.split(), [], 0
    while start < len(words):
        ends = range(min(start + _WORDS_IN_A_MOMENT, len(words)), start + 1, -1)
        end = next((end for end in ends if moment(" ".join(words[start:end]))), start + 1)
        fields.append(" ".join(words[start:end]))
        start = end
    return fields


def _readings(keys: Keys, dates: bool) -> list[_Reading]:
    """In the order of preference. Whoever skips missing values has empty cells, not alignment."""
    tabs = [_Reading(" ", _RUN_OF_TABS.split), _Reading("\t")]
    readings = [
        _Reading(";"),
        *(tabs[::-1] if keys.skips else tabs),
        _Reading("|"),
        _Reading(", ", _COMMA_AND_BLANK.split),
        _Reading(" "),
        *[_Reading(" ", _between_moments)] * dates,
        _Reading(","),
    ]
    return [reading for reading in readings if keys.delimiter in (None, reading.delimiter)]


def _best_reading(lines: list[str], keys: Keys, source: str) -> tuple[_Reading, Values]:
    odd = islice((i for i, line in enumerate(lines) if "\t\t" in line), _SAMPLE)
    spread = range(0, len(lines), max(1, len(lines) // _SAMPLE))
    chosen = sorted({*range(min(len(lines), _SAMPLE)), *spread, *odd})
    sample = [lines[i][:_LONGEST] for i in chosen]
    percentages = any(re.search(r"\d\s?%", line) for line in sample[max(1, len(sample) // 2) :])
    for dates in (keys.time_unit is not None, True):
        values = Values(dates, percentages)
        trials = [_tried(reading, sample, values) for reading in _readings(keys, dates)]
        merits = [trial.merit(keys) for trial in trials]
        best = [trial for trial, merit in zip(trials, merits, strict=True) if merit == max(merits)]
        if best[0].data and (dates or 2 * len(best[0].data) > _dated_lines(sample)):
            return _settled(best, source), values
    raise no_table(source, len(lines))


def _dated_lines(lines: list[str]) -> int:
    """How many look like rows of a dated table."""
    return sum(bool(re.search(r"\d:\d\d|\d[-/.]\w+[-/.]\d", line)) for line in lines)


def _tried(reading: _Reading, sample: list[str], values: Values) -> _Trial:
    rows = [reading.split(line) for line in sample]

    def is_value(field: str) -> bool:
        kind = values.kind(field)
        return kind == "date" or (kind == "number" and is_number(field))

    data = [i for i, row in enumerate(rows) if sum(map(is_value, row)) >= 2]
    # Numbers in a title would count against the reading that keeps them in one field.
    usual = Counter(len(rows[i]) for i in data).most_common(1)
    above = [i for i in range(data[-1] if data else 0) if not values.count(rows[i])]
    header = max((i for i in above if i + 1 in data), default=-1)
    body = [i for i in data if i > header or len(rows[i]) == usual[0][0]]
    return _Trial(reading, [rows[i] for i in body], rows[header] if header >= 0 else [])


def _is_joined(field: str, delimiter: str) -> bool:
    if is_number(field):
        return False
    if moment(field):
        return delimiter == " " and bool(re.search(r",\d", field))
    return is_numeral(field) or any(mark in field for mark in ",;\t|" if mark != delimiter)


def _settled(best: list[_Trial], source: str) -> _Reading:
    """The first of equally good readings. If another gives other numbers, that is said."""
    first, columns = best[0], best[0].columns()
    alike = [trial for trial in best if trial.columns() == columns]
    rivals = [
        trial.reading.delimiter
        for trial in best
        if trial not in alike and all(is_number(f) for row in trial.data for f in row if f)
    ]
    plain = next((trial.reading for trial in alike if not trial.reading.cut), first.reading)
    if rivals and plain.delimiter in (", ", " "):
        warn(
            f"{source} can be split in two ways. It is read as {len(columns)} columns, with "
            f"delimiter = {json.dumps(plain.delimiter)}. Say so beside file, or give "
            f"delimiter = {json.dumps(rivals[0])}."
        )
    return plain
