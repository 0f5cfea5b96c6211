"""Which two columns of a sheet are meant."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from lrnr_export.errors import InputError, shorten, suggest, warn
from lrnr_export.tables.moments import is_zone, moment
from lrnr_export.tables.numerals import is_gap
from lrnr_export.tables.sheet import PREAMBLE, Column, Sheet

_INDEX = re.compile(r"|index|unnamed: \d+", re.IGNORECASE)
_UNIT, _DIGIT = re.compile(r"[(\[/].*"), re.compile(r"\d")
_SYNONYMS = {
    "x": ("position", "distance", "location", "chainage"),
    "t": ("time", "datetime", "timestamp", "date"),
    "flow": ("discharge",),
}
_EXACT, _OTHER_CASE, _PREFIX, _SYNONYM = 4, 3, 2, 1
"""How well a name in the header matches: `x (m)`, `X`, `x_std`, `position`."""


class Wanted(NamedTuple):
    names: tuple[str, str]
    """What the two columns are usually called."""
    could_be_first: Callable[[int], bool]
    """Whether the column of this number, from 0, could be the first of them."""
    advice: str
    """How the user says which they are."""


def given_columns(sheet: Sheet, columns: Sequence[str | int], source: str) -> list[int]:
    used = _used(sheet)
    numbers = [column - 1 for column in columns if not isinstance(column, str)]
    for number in numbers:
        if not 0 <= number < len(sheet.columns):
            raise InputError(
                f"{source} has no column {number + 1}. Its columns are 1 to {len(sheet.columns)}."
            )
    places = list(range(len(sheet.columns)))
    if numbers and max(numbers) < len(used) and any(used[n] != n for n in numbers):
        # Empty columns count in a spreadsheet, but a table's outer bar does not begin one.
        hits_none, is_barred = not set(numbers) <= set(used), sheet.delimiter == "|"
        skipped = hits_none or is_barred
        places = used if skipped else places
        if hits_none != is_barred or sheet.delimiter == "\t":
            warn(
                f"{source} has empty columns or an outer bar, which columns = {list(columns)} is "
                f"taken {'not ' * skipped}to count. Delete them, or give the columns by name."
            )
    chosen = [_named(sheet, c, source) if isinstance(c, str) else places[c - 1] for c in columns]
    if chosen[0] == chosen[1]:
        raise InputError(f"columns names the same column of {source} twice. Name two.")
    return chosen


def usual_columns(sheet: Sheet, wanted: Wanted, source: str) -> list[int]:
    """Those with the usual names, or the only two. A choice that may be wrong is said."""
    candidates, ambiguous = _candidates(sheet)
    names = _names(sheet)

    def taken(pair: list[int], is_guess: bool) -> list[int]:
        if is_guess:
            first, second = (
                repr(shorten(names[i])) if names[i] else f"column {i + 1}" for i in pair
            )
            warn(
                f"{source}: {first} is taken as {wanted.names[0]}, and {second} as "
                f"{wanted.names[1]}. {wanted.advice}"
            )
        return pair

    hints = []
    for header in sheet.headers or [names]:
        (first, a), (second, b) = (_match(sheet, header, candidates, n) for n in wanted.names)
        if a and b and first != second:
            names = header
            return taken([first, second], _PREFIX in (a, b) and candidates != [first, second])
        hints += [(first, a, 0, header), (second, b, 1, header)]
    full = [i for i in candidates if _has_cells(sheet.columns[i])]
    if len(candidates) > 2 and full == candidates[:2]:
        candidates, ambiguous = full, True
    if len(candidates) != 2:
        listed = f" ({shorten(', '.join(map(repr, names)), 200)})" if any(names) else ""
        raise InputError(
            f"{source} has {len(sheet.columns)} columns{listed}. Say which are {wanted.names[0]} "
            f"and {wanted.names[1]}. {wanted.advice}"
        )
    for column, grade, role, header in hints:
        if grade and column != candidates[role]:  # One name stands in the other's place.
            orders = [o for o in (candidates, candidates[::-1]) if wanted.could_be_first(o[0])]
            orders = [o for o in orders if not parts_of_a_moment(sheet, o[1])] or orders
            if len(orders) == 1:
                return taken(orders[0], ambiguous)
            is_other = (
                grade in (_OTHER_CASE, _PREFIX) and header[column][0] != wanted.names[role][0]
            )
            return taken(candidates if is_other else candidates[::-1], True)
    return taken(candidates, ambiguous)


def parts_of_a_moment(sheet: Sheet, column: int) -> list[int]:
    """If the column is of dates or clock times: its date, clock time, AM or PM, and zone."""
    near = range(max(column - 1, 0), min(column + 4, len(sheet.columns)))
    kinds = {i: _part(sheet.columns[i]) for i in near}
    if kinds[column] not in ("date", "clock", "both"):
        return []
    parts = [column - 1] if (kinds.get(column - 1), kinds[column]) == ("date", "clock") else []
    parts.append(column)
    if (kinds.get(column - 1), kinds[column], kinds.get(column + 1)) == ("clock", "date", None):
        return [column, column - 1]
    for kind in ("clock", "half", "zone")[kinds[column] != "date" :]:
        if kinds.get(parts[-1] + 1) == kind and (kind == "clock" or kinds[parts[-1]] != "date"):
            parts.append(parts[-1] + 1)
    return parts


def _part(column: Column) -> str | None:
    if not isinstance(column, list | tuple):
        return None
    field = next((field for field in column[:PREAMBLE] if not is_gap(field)), "")
    if found := moment(field):
        # A workbook gives a date alone for midnight.
        timed = any((m := moment(f)) and m.seconds is not None for f in column[:PREAMBLE])
        return "clock" if not found.day else "both" if timed else "date"
    if field.upper() in ("AM", "PM"):
        return "half"
    return "zone" if is_zone(field) else None


def _has_cells(column: Column) -> bool:
    return any(column) if isinstance(column, list | tuple) else True


def _is_words(column: Column) -> bool:
    """Such as remarks or flags, with no digit anywhere."""
    if not isinstance(column, list | tuple) or any(map(_DIGIT.search, column)):
        return False
    return not all(map(is_gap, column))


def _used(sheet: Sheet) -> list[int]:
    return [i for i, name in enumerate(_names(sheet)) if name or _has_cells(sheet.columns[i])]


def _names(sheet: Sheet) -> list[str]:
    """The header that reads most like names, and not like units or formats."""

    def named(header: list[str]) -> tuple[int, int]:
        worded = [name for name in header if name[:1].isalpha()]
        return len(worded), sum(map(len, worded))

    return max(sheet.headers[:2], key=named, default=[""] * len(sheet.columns))


def _candidates(sheet: Sheet) -> tuple[list[int], bool]:
    """The columns that stand for themselves, and whether an index left out could be the axis."""
    candidates, joined = [], set[int]()
    for i in _used(sheet):
        if i not in joined:
            candidates.append(i)
            joined.update(parts_of_a_moment(sheet, i))
    if len(candidates) > 2:
        candidates = [i for i in candidates if not _is_words(sheet.columns[i])]
    if len(candidates) <= 2 or not sheet.headers:
        return candidates, False
    names = sheet.headers[0]
    edges = [i for i in {*candidates[:2], candidates[-1]} if _INDEX.fullmatch(names[i])]
    indices = [i for i in edges if i != candidates[-1] or names[i]]
    indices = [i for i in indices if not parts_of_a_moment(sheet, i)]
    whole = all(str(cell).isdigit() for i in indices for cell in sheet.columns[i][:PREAMBLE])
    return [i for i in candidates if i not in indices], not whole


def _match(sheet: Sheet, header: list[str], candidates: list[int], name: str) -> tuple[int, int]:
    """The one column that matches best, and how well; 0 if there is none or a tie."""

    def grade(i: int) -> int:
        bare = _UNIT.sub("", header[i]).strip()
        stem = re.split(r"[^a-z0-9]", header[i].lower(), maxsplit=1)[0]
        if bare.lower() == name.lower():
            return _EXACT if bare == name else _OTHER_CASE
        if stem == name.lower():
            return _PREFIX
        is_time = name == "t" and parts_of_a_moment(sheet, i)
        return _SYNONYM if stem in _SYNONYMS.get(name, ()) or is_time else 0

    grades = sorted(((grade(i), i) for i in candidates), reverse=True)
    if not grades or (grades[1:] and grades[0][0] == grades[1][0]):
        return -1, 0
    return grades[0][1], grades[0][0]


def _named(sheet: Sheet, column: str, source: str) -> int:
    lower = column.strip().casefold()
    tests: list[Callable[[str], bool]] = [
        lambda name: name.strip() == column.strip(),
        lambda name: name.strip().casefold() == lower,
        lambda name: _UNIT.sub("", name).strip().casefold() == lower,
    ]
    for is_it in tests:
        for header in sheet.headers:
            matches = [i for i, name in enumerate(header) if is_it(name)]
            if len(matches) > 1:
                raise InputError(f"{source} has two columns {shorten(column)!r}. Use numbers.")
            if matches:
                return matches[0]
    known = [name for header in sheet.headers for name in header if name]
    advice = suggest(column, known) if known else "It has no header: give numbers from 1."
    raise InputError(f"{source} has no column {shorten(column)!r}. {advice}")
