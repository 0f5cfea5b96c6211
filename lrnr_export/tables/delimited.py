"""Delimited text to a sheet, by the one way to split it that fits every row."""

import csv
import re
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from itertools import chain, islice, zip_longest
from typing import NamedTuple

from lrnr_export.errors import warn
from lrnr_export.tables.cells import moment
from lrnr_export.tables.keys import Keys
from lrnr_export.tables.layout import filled, lay_out
from lrnr_export.tables.numerals import is_number, is_numeral
from lrnr_export.tables.sheet import PREAMBLE, Row, Sheet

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
_TRAILING_COMMENT = re.compile(r"\s#\s.*")
_SAMPLE, _LONGEST, _WORDS_IN_A_MOMENT = 200, 2000, 7


class _Reading(NamedTuple):
    """One way to split the lines."""

    delimiter: str
    cut: Callable[[str], list[str]] | None = None
    """In place of the rules of CSV."""
    has_trailing_comments: bool = True
    """Whether a # between blanks ends a line. Otherwise it is text, as in `# Lane Points`."""

    def split(self, line: str) -> list[str]:
        line = (
            _TRAILING_COMMENT.sub("", line) if self.has_trailing_comments and "#" in line else line
        )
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
    """Nothing outside `first_row` and `last_row` has a say in how the lines are split."""
    every, first = text.split("\n")[: keys.last_row], keys.first_row or 1
    above, lines = _lines(every[: first - 1], 1), _lines(every[first - 1 :], first)
    comments = {n for n, s in (*above, *lines) if _COMMENT.match(s)}
    if sum(n not in comments for n, _ in lines) < 2:  # Then a name such as #2 begins every row.
        comments -= {n for n, s in lines if re.match(r'"?#\d', s)}
    # The lines above `first_row` that do not begin as a number does could be its header.
    worded = [(n, s) for n, s in above if not re.match(r'[\s"]*[-+.]?\d+[^\w ]', s)]
    head = [(n, _COMMENT.sub("", s, count=1)) for n, s in worded[-PREAMBLE:] or lines[:PREAMBLE]]
    content = [s for n, s in lines if n not in comments]
    reading = _best_reading(content, head[-1][1] if worded else "", keys, source)
    remarks: list[Row] = [(n, reading.split(s) or [""]) for n, s in head]
    if reading.delimiter == " ":
        remarks += [(n, way.split(s.strip())) for way in _NAMES_WITH_BLANKS for n, s in head]
    rows: list[Row] = [(n, reading.split(s)) for n, s in (*above, *lines) if n not in comments]
    marked: list[Row] = [(n, reading.split(s)) for n, s in lines if n in comments]
    return lay_out(rows, marked, remarks, reading.delimiter, keys, source)


def _lines(every: list[str], first: int) -> list[tuple[int, str]]:
    """Number the lines from `first`, and drop those that are empty or only drawn."""
    text = "\n".join(every)
    if '"' in text:  # The lines below keep their numbers.
        text = _BROKEN_FIELD.sub(lambda m: m[0].replace("\n", " ") + "\n" * m[0].count("\n"), text)
    lines = [(n, s) for n, s in enumerate(text.split("\n"), first) if not _NO_DATA.fullmatch(s)]
    if rules := [s for _, s in lines[:PREAMBLE] if _RULE.fullmatch(s)]:
        lines = [(n, s) for n, s in lines if not _RULE.fullmatch(s)]
        if any("|" in rule or "+" in rule for rule in rules):  # Markdown, without its prose.
            lines = [(n, re.sub(r"\*\*|`", "", s.strip())) for n, s in lines if "|" in s] or lines
    return lines


def _between_moments(
    line: str, is_time: Callable[[str], object] = moment, most: int = _WORDS_IN_A_MOMENT
) -> list[str]:
    """At blanks, but for those within a date such as 9 March 2024 10:00 PM."""
    words, fields, start = line.split(), [], 0
    while start < len(words):
        ends = range(min(start + most, len(words)), start + 1, -1)
        end = next((end for end in ends if is_time(" ".join(words[start:end]))), start + 1)
        fields.append(" ".join(words[start:end]))
        start = end
    return fields


def _best_reading(lines: list[str], header: str, keys: Keys, source: str) -> _Reading:
    """The first of equally good ones. If another gives other numbers, that is said."""
    odd = islice((i for i, line in enumerate(lines) if "\t\t" in line), _SAMPLE)
    spread = range(0, len(lines), max(1, len(lines) // _SAMPLE))
    sample = [lines[i][:_LONGEST] for i in sorted({*range(len(lines))[:_SAMPLE], *spread, *odd})]
    # Whoever skips missing values has empty cells between tabs, and not alignment.
    tabs = [_Reading(" ", re.compile(r"\t\s*").split), _Reading("\t")][:: -1 if keys.skips else 1]
    readings = [_Reading(";"), *tabs, _Reading("|"), _Reading(", ", re.compile(r",\s+").split)]
    blanks = [_Reading(" "), _Reading(" ", _between_moments)]
    if keys.format and not keys.joins_columns:  # The time is one column, with all its blanks.
        most = 2 * len(keys.format.spelling.split()) + _WORDS_IN_A_MOMENT
        blanks = [
            _Reading(" ", partial(_between_moments, is_time=keys.format.fits, most=most)),
            blanks[0],
        ]
    readings += [*blanks, _Reading(",")]
    if any(map(_TRAILING_COMMENT.search, [header, *sample])):
        readings += [reading._replace(has_trailing_comments=False) for reading in readings]
    allowed = [reading for reading in readings if keys.delimiter in (None, reading.delimiter)]
    trials = [_tried(reading, sample, header, keys) for reading in allowed]
    first = max(trials, key=lambda trial: trial.merit)
    best = [trial for trial in trials if trial.merit == first.merit]
    alike = [trial.reading for trial in best if trial.columns == first.columns]
    plain = next((reading for reading in alike if not reading.cut), first.reading)
    numeric = (t for t in best if all(map(is_number, filter(None, chain(*t.columns)))))
    rivals = [trial.reading.delimiter for trial in numeric if trial.reading not in alike]
    rivals = [rival for rival in rivals if rival != plain.delimiter or not keys.format]
    rivals += [d for d in ",;" if first.is_doubtful and all(d in line for line in sample[-2:])]
    if rivals and plain.delimiter in (", ", " ") and not keys.delimiter:
        own, other = (d.replace("\t", "\\t") for d in (plain.delimiter, rivals[0]))
        warn(
            f"{source} can be split in two ways. It is read as {len(first.columns)} columns, with "
            f'delimiter = "{own}". Say so beside file, or give delimiter = "{other}".'
        )
    return plain


def _tried(reading: _Reading, sample: list[str], above: str, keys: Keys) -> _Trial:
    """`above` is the header that stands above `first_row`, if that is given."""

    def is_joined(field: str) -> bool:
        if is_number(field) or (keys.format and keys.format.fits(field)):
            return False
        if moment(field):
            return reading.delimiter == " " and bool(re.search(r",\d", field))
        return is_numeral(field) or any(m in field for m in ",;\t|" if m != reading.delimiter)

    rows = [reading.split(line) for line in sample]
    counts = [sum(bool(is_number(field) or keys.is_time(field)) for field in row) for row in rows]
    # A row that has a time in the user's own format is data, even if it lacks its value.
    is_timed = [bool(keys.format and any(map(keys.format.fits, row))) for row in rows]
    data = [i for i, count in enumerate(counts) if count >= 2 or is_timed[i]]
    # Numbers in a title, above the header, would count for the reading that splits them.
    header = next((i - 1 for i in data if i and not counts[i - 1] and rows[i - 1][1:]), -1)
    body = [rows[i] for i in data if i > header]
    width, joined = max(map(filled, body), default=0), sum(any(map(is_joined, row)) for row in body)
    even, named = all(len(row) >= width for row in body), filled(rows[header]) if header >= 0 else 0
    named = filled(reading.split(above[:_LONGEST])) if above else named
    merit = len(body) - joined / 2, even, width >= keys.least_width, named == width
    columns = [column for column in zip_longest(*body, fillvalue="") if any(column)]
    return _Trial(reading, merit, columns, 0 < joined == len(body))
