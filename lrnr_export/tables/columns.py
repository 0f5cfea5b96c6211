"""Which two columns of a sheet are meant, and which of its rows."""

import re
from collections.abc import Callable, Mapping, Sequence
from itertools import product

import numpy as np

from lrnr_export.arrays import Ints
from lrnr_export.errors import InputError, shorten, suggest, warn
from lrnr_export.tables.cells import Column, text_of
from lrnr_export.tables.numerals import is_code, is_gap
from lrnr_export.tables.sheet import PREAMBLE, Sheet

_INDEX = re.compile(r"|#|index|unnamed: \d+", re.IGNORECASE)
_UNIT = re.compile(r"[(\[/].*")
_SYNONYMS = {"x": "position distance location chainage", "t": "time datetime timestamp date"}
_SYNONYMS |= {"flow": "discharge"}
_EXACT, _OTHER_CASE, _PREFIX, _SYNONYM = 4, 3, 2, 1
"""How well a name in the header matches: `x (m)`, `X`, `x_std`, `position`."""


def given_columns(sheet: Sheet, columns: Sequence[str | int], source: str) -> list[int]:
    """Find the columns that the user has named or numbered."""
    used, places = _used(sheet), list(range(len(sheet.columns)))
    numbers = [column - 1 for column in columns if not isinstance(column, str)]
    for number in set(numbers) - set(places):
        raise InputError(f"{source} has no column {number + 1}. Give one from 1 to {len(places)}.")
    if numbers and max(numbers) < len(used) and any(used[n] != n for n in numbers):
        # Empty columns count in a spreadsheet, and an outer bar does not. Any other way is said.
        hits_none, is_barred = not set(numbers) <= set(used), sheet.delimiter == "|"
        places = used if hits_none or is_barred else places
        if hits_none != is_barred or sheet.delimiter == "\t":
            warn(
                f"{source} has empty columns or an outer bar, which columns = {list(columns)} is "
                f"taken {'not ' * (places is used)}to count. Delete them, or name the columns."
            )
    chosen = [_named(sheet, c, source) if isinstance(c, str) else places[c - 1] for c in columns]
    if len(set(chosen)) < len(chosen):
        raise InputError(f"columns names the same column of {source} twice. Name each once.")
    return chosen


def usual_columns(
    sheet: Sheet,
    wanted: tuple[str, str],
    is_in_order: Callable[[int], bool],
    advice: str,
    source: str,
) -> list[int]:
    """Those with the `wanted` names, or the only two. A choice that may be wrong is said."""
    (candidates, is_guess), hints = _candidates(sheet), []

    def taken(pair: list[int], is_guess: bool) -> list[int]:
        if is_guess:
            a, b = (name_of_column(sheet, i) for i in pair)
            warn(f"{source}: {a} is taken as {wanted[0]}, and {b} as {wanted[1]}. {advice}")
        return pair

    for header in sheet.headers or [_names(sheet)]:
        (first, a), (second, b) = (_match(sheet, header, candidates, name) for name in wanted)
        if a and b and first != second:
            return taken([first, second], _PREFIX in (a, b) and candidates != [first, second])
        hints += [(first, a, 0, header), (second, b, 1, header)]
    if candidates[2:] and [i for i in candidates if _has_cells(sheet.columns[i])] == candidates[:2]:
        candidates, is_guess = candidates[:2], True
    if len(candidates) != 2 or (sheet.note and not sheet.is_ordered):
        listed = f" ({shorten(', '.join(map(repr, _names(sheet))), 200)})" * any(_names(sheet))
        raise InputError(
            f"{source} has {len(sheet.columns)} columns{listed}. Say which are {wanted[0]} and "
            f"{wanted[1]}. {advice}"
        )
    for column, grade, role, header in hints:
        if grade and column != candidates[role]:  # One name stands in the other's place.
            orders = [pair for pair in (candidates, candidates[::-1]) if is_in_order(pair[0])]
            orders = [pair for pair in orders if pair[1] not in sheet.moments] or orders
            if len(orders) == 1:
                return taken(orders[0], is_guess)
            is_other = grade in (_OTHER_CASE, _PREFIX) and header[column][0] != wanted[role][0]
            return taken(candidates if is_other else candidates[::-1], True)
    return taken(candidates, is_guess or not (sheet.is_ordered or any(hint[1] for hint in hints)))


def rows_with(sheet: Sheet, wanted: Mapping[str, str | float], source: str) -> Ints:
    """Those that have these values in these columns. The number 1 is also 01 and 1.00."""
    kept = np.arange(max(map(len, sheet.columns), default=0))
    for name, value in wanted.items():
        cells, spelt = [*map(text_of, sheet.columns[_named(sheet, name, source)])], text_of(value)
        if not isinstance(value, str):
            cells = [re.sub(r"^0+(?=\d)|[.]0*$|(?<=[.]\d)(\d*?)0+$", r"\1", cell) for cell in cells]
        if not (kept := np.intersect1d(kept, np.flatnonzero(np.array(cells) == spelt))).size:
            advice = suggest(spelt, dict.fromkeys(cells))
            raise InputError(f"{source} has no row with {shorten(f'{name} = {value!r}')}. {advice}")
    return kept


def name_of_column(sheet: Sheet, column: int) -> str:
    name = _names(sheet)[column] or next((h[column] for h in sheet.headers if h[column]), "")
    return repr(shorten(name)) if name else f"column {column + 1}"


def key_of_column(sheet: Sheet, column: int) -> str:
    """Write a column as the key `columns` takes it: by a name of its own, or else by number."""
    name = (names := _names(sheet))[column]
    is_plain = name and names.count(name) == 1 and len(name) <= 60 and not re.search(r'["\\]', name)
    return f'"{name}"' if is_plain else str(column + 1)


def has_column(sheet: Sheet, name: str) -> bool:
    return any(_match(sheet, header, _used(sheet), name)[1] for header in sheet.headers)


def _has_cells(column: Column) -> bool:
    return isinstance(column, np.ndarray) or any(cell != "" for cell in column)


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
    cells = sheet.columns
    found = [i for i in _used(sheet) if sheet.moments.get(i, [i])[0] == i]
    if found[2:]:  # Remarks and flags are left out.
        found = [i for i in found if not all(map(is_code, cells[i])) or all(map(is_gap, cells[i]))]
    if not (found[2:] and sheet.headers):
        return found, False
    names = sheet.headers[0]
    edges = {*found[:2], *found[-1:] * bool(names[found[-1]])} - sheet.moments.keys()
    indices = [i for i in edges if _INDEX.fullmatch(names[i])]
    whole = all(text_of(cell).isdigit() for i in indices for cell in cells[i][:PREAMBLE])
    return [i for i in found if i not in indices], not whole


def _match(sheet: Sheet, header: list[str], candidates: list[int], name: str) -> tuple[int, int]:
    """The one column that matches best, and how well; 0 if there is none or a tie."""

    def grade(i: int) -> int:
        bare, stem = _UNIT.sub("", header[i]).strip(), re.split("[^a-z0-9]", header[i].lower())[0]
        if bare.lower() == name.lower():
            return _EXACT if bare == name else _OTHER_CASE
        is_synonym = stem in _SYNONYMS.get(name, "").split() or (name == "t" and i in sheet.moments)
        return _PREFIX if stem == name.lower() else _SYNONYM * is_synonym

    best, second, *_ = *sorted(((grade(i), i) for i in candidates), reverse=True), (0, -1), (0, -1)
    return (best[1], best[0]) if best[0] > second[0] else (-1, 0)


def _named(sheet: Sheet, column: str, source: str) -> int:
    """As it is spelt; or else in any case; or else without its unit."""
    tests: list[Callable[[str], bool]] = [
        lambda name: name.strip() == column.strip(),
        lambda name: name.strip().casefold() == column.strip().casefold(),
        lambda name: _UNIT.sub("", name).strip().casefold() == column.strip().casefold(),
    ]
    for is_it, header in product(tests, sheet.headers):
        if (found := [i for i, name in enumerate(header) if is_it(name)])[1:]:
            raise InputError(
                f"{source} has two columns {shorten(column)!r}. Give columns as numbers."
            )
        for i in found:
            if header[i + 1 : i + 2] == [""] and all(below := sheet.headers[0][i : i + 2]):
                warn(f"{source}: {shorten(column)!r} heads several. Name {shorten(below[0])!r}.")
            return i
    known = [name for header in sheet.headers for name in header if name]
    advice = suggest(column, known) if known else "It has no header: give numbers from 1."
    for mark in [m for m in ",;|" if any(column in name.split(m) for name in known)][:1]:
        advice = f'Its header has that name beside a {mark!r}, so give delimiter = "{mark}".'
    raise InputError(
        f"{source} has no column {shorten(column)!r}. {advice} If its table begins further down, "
        "give first_row."
    )
