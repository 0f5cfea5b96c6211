"""The columns that hold a table's times, joined into one cell for each row."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from lrnr_export.errors import InputError, warn
from lrnr_export.tables.cells import Cell, Column, Moment, moment, text_of
from lrnr_export.tables.columns import key_of_column
from lrnr_export.tables.keys import Keys
from lrnr_export.tables.numerals import is_code, is_gap, is_numeral
from lrnr_export.tables.sheet import PREAMBLE, Sheet
from lrnr_export.tables.time_format import TimeFormat

_STOPWATCH = re.compile(r"(?<![:\w])m(?:m|in)?:s(?:s|ec)?\b", re.IGNORECASE)
_COUNTED_DATE = re.compile(r"(?:[2-6]\d{4}|7\d{5}|\d{9,})(?:[.,]\d*)?")
"""The days that a spreadsheet or MATLAB counts, or Unix's seconds."""
_DATE_IN_NUMBERS = re.compile(
    r"(\d{4} \d\d? \d\d?|\d\d? \d\d? \d{4})(?: (\d\d?)(?: (\d\d?)(?: (\d\d?))?)?| (.+))?"
)
_PARTS = [("dates", "dm", "dmb"), ("clock times", "c", "cb"), ("AM and PM", "h", "h")]
_PARTS += [("zones", "z", "z")]
"""For each part of a time: its name, the kinds of column that hold it, and those that imply it.
The kinds are the letters of `Sheet.kinds`: d for dates, c for clock times, b for both, m for
midnights, h for AM or PM, and z for zones."""
_SPELT_BY = {"d": "djws", "c": "HIs", "h": "p", "z": "zZs"}
"""The directives of a `time_format` that stand for each kind of column."""


def time_cells(sheet: Sheet, chosen: Sequence[int], keys: Keys, source: str) -> list[Cell]:
    """Return each row's whole time as one cell, or nothing if the points are plain numbers.

    `chosen` holds the columns of the points, and then the column of the values.
    """
    *given, _ = chosen
    parts = given if keys.joins_columns else sheet.moments.get(given[0], [])
    if keys.format:
        cells = _as_written([sheet.columns[i] for i in parts or given], keys.format)
        if parts[1:] and not keys.joins_columns and not _any_fits(cells, keys):
            parts, cells = given, list(sheet.columns[given[0]])
    elif parts:
        names = " ".join(header[given[0]] for header in sheet.headers)
        if _STOPWATCH.search(names) and str(sheet.columns[given[0]][0]).count(":") == 1:
            warn(
                f"{source}: 01:30 is read as hours and minutes. For minutes and seconds, give "
                'time_format = "%M:%S", or write it 0:01:30.'
            )
        cells = _from_numbers(sheet, parts) or list(_joined(sheet, parts))
    else:
        return _dates_in_digits(sheet.columns[given[0]], keys, source)
    if not keys.joins_columns:
        _warn_of_unused_parts(sheet, parts or given, chosen[-1], keys, source)
    return cells


def _without_fraction(cell: Cell) -> str:
    """Return a cell's text, and for a year that was saved as 2021.0 just 2021."""
    return re.sub(r"^(\d+)[.,]0+$", r"\1", text_of(cell))


def _any_fits(cells: list[Cell], keys: Keys) -> bool:
    """Whether any of the first cells is a time as `time_format` spells it."""
    given = (cell for cell in cells[:PREAMBLE] if cell != "")
    return any(
        isinstance(c, Moment) or (keys.format and keys.format.fits(text_of(c))) for c in given
    )


def _as_written(columns: Sequence[Column], spelling: TimeFormat) -> list[Cell]:
    """Join the cells with blanks, for `time_format`. A workbook's own times need no format."""

    def joined(cells: Sequence[Cell]) -> Cell:
        if any(map(is_gap, cells)):
            return ""
        typed = [cell for cell in cells if isinstance(cell, Moment)]
        if len(typed) == len(cells):
            return _one_moment(cells, _date_in(cells)) if cells[1:] else cells[0]
        text = " ".join(text_of(cell).removesuffix(" 00:00:00" * (cell in typed)) for cell in cells)
        return text if spelling.fits(text) or typed else " ".join(map(_without_fraction, cells))

    rows = [list(cells) for cells in zip(*columns, strict=True)]
    for above, row in pairwise(rows):
        if row[1:] and row[0] == "":  # A date holds until the next one is written.
            row[0] = above[0]
    return list(map(joined, rows))


def _from_numbers(sheet: Sheet, parts: Sequence[int]) -> list[Cell]:
    """Spell out a date whose year, month and day have a column each, or return nothing."""
    if len(parts) < 3 or sheet.kinds[parts[0]] != " ":
        return []
    # The number after a year could also be the day of the year, unless it is named as a month.
    names = [header[parts[1]].lower() for header in sheet.headers]
    could_be_the_month = not names or any(name.startswith("m") for name in names)
    # The number after a date is its hour, unless it is named as if it held the minutes too.
    fourth = " ".join(header[i] for header in sheet.headers for i in parts[3:4]).lower()
    could_be_the_hour = not re.search("mm|min|time", fourth)

    def spelt(cells: Sequence[Cell]) -> str:
        text = " ".join(map(_without_fraction, cells))
        if not (found := _DATE_IN_NUMBERS.fullmatch(text)):
            return "" if any(map(is_gap, cells)) else text
        day, hour, minute, seconds, rest = found.groups("")
        if (day[:4].isdigit() and not could_be_the_month) or (hour and not could_be_the_hour):
            return text
        clock = f"{hour}:{minute:0>2}:{seconds:0>2}" if hour else rest
        return f"{day.replace(' ', '/')} {clock}".strip()

    return [spelt(cells) for cells in zip(*(sheet.columns[i] for i in parts), strict=True)]


def _joined(sheet: Sheet, parts: Sequence[int]) -> Iterator[Cell]:
    """Beside clock times, a date holds until the next one is written."""
    days: tuple[float, ...] = ()
    clocks = [at for at, i in enumerate(parts) if sheet.kinds[i] in "ch"]
    for cells in zip(*(sheet.columns[i] for i in parts), strict=True):
        if not cells[1:]:
            yield "" if is_gap(cells[0]) else cells[0]
            continue
        days = _date_in(cells) or days
        is_empty = any(is_gap(cells[at]) for at in clocks[:1]) or (
            cells[0] != "" and is_gap(cells[0])
        )
        yield "" if is_empty else _one_moment(cells, days)


def _as_a_date(cell: Cell) -> Moment | None:
    found = moment(cell, compact=True)
    is_a_date = found and found.days and not found.seconds and not found.as_a_late_clock()
    return found if is_a_date else None


def _date_in(cells: Sequence[Cell]) -> tuple[float, ...]:
    return next((each.days for each in map(_as_a_date, cells) if each), ())


def _one_moment(cells: Sequence[Cell], days: tuple[float, ...]) -> Cell:
    """Join a date with a clock time, which may have its half of the day and its zone beside it."""
    text = " ".join(map(text_of, cells)).strip()
    if not (rest := [cell for cell in cells if cell != "" and not _as_a_date(cell)]):
        return text
    clock = moment(" ".join(map(text_of, rest)) if rest[1:] else rest[0])
    if clock is None:
        return text
    clock = clock.as_a_late_clock() or clock
    return clock._replace(text=text, days=clock.days or days)


def _warn_of_unused_parts(
    sheet: Sheet, parts: Sequence[int], values: int, keys: Keys, source: str
) -> None:
    """Warn if another column holds a part of the time that the chosen ones lack."""
    own = {sheet.kinds[i] for i in parts}
    directives = keys.format.directives if keys.format else set()
    own |= {kind for kind, letters in _SPELT_BY.items() if directives & set(letters)}
    # A zone that never changes makes no difference to the steps between the rows.
    idle = [
        i for i, kind in enumerate(sheet.kinds) if kind == "z" and len(set(sheet.columns[i])) < 2
    ]
    for name, holders, implied in _PARTS:
        unused = [
            i
            for i, k in enumerate(sheet.kinds)
            if k in holders and i not in (values, *parts, *idle)
        ]
        if unused and not own & set(implied):
            listed = sorted([*parts, unused[0]], key=lambda i: "dmbchz ".index(sheet.kinds[i]))
            whole, alone = (", ".join(key_of_column(sheet, i) for i in c) for c in (listed, parts))
            also = ", and extend time_format to them" if keys.format else ""
            value = key_of_column(sheet, values)
            warn(
                f"{source}: its {name} are not used. To use them, give columns = [[{whole}], "
                f"{value}]{also}. To leave them out, give columns = [[{alone}], {value}]."
            )


def _dates_in_digits(column: Column, keys: Keys, source: str) -> list[Cell]:
    """Return the cells of a column of digits if they are dates, as 202403092200 is.

    Return nothing for plain numbers. They are questioned if the table's own keys promise times.
    """
    if not keys.clock.time_unit or not (
        given := [c for c in column if not (is_gap(c) or is_code(c))]
    ):
        return []
    first = text_of(given[0])
    if all(moment(cell, compact=True) for cell in given):
        return list(column)
    if not keys.promises_times:
        return []
    if not is_numeral(first):
        return list(column)
    cause = f"{source} has plain numbers for its times, such as {first}"
    fix = 'If they are dates or clock times, say how they are written, as in time_format = "%H%M"'
    if _COUNTED_DATE.fullmatch(first):
        is_in_seconds = re.match(r"\d{9}", first)
        fix = (
            'If they are the seconds since 1970, give time_format = "%s"'
            if is_in_seconds
            else "If they are the days that a spreadsheet counts, format them as dates"
        )
    if keys.start is not None or _COUNTED_DATE.fullmatch(first):
        raise InputError(f"{cause}. {fix}. If they are t itself, remove time_unit and start.")
    warn(
        f"{cause}, and they are taken as they are. {fix}. Otherwise remove time_unit, which is "
        "for dates."
    )
    return []


def look_like_clock_times(column: Column) -> bool:
    """Whether plain numbers such as 0745 and 0800 look like hours and minutes.

    They do if they have leading zeros, or if only that reading spaces them evenly.
    """
    texts = [text_of(cell) for cell in column[:PREAMBLE] if not is_gap(cell)]
    if not all(re.fullmatch("[0-9]{1,4}", text) for text in texts) or len(texts) < 2:
        return False
    hours, minutes = np.divmod(np.array(texts).astype(int), 100)
    if not 0 < hours.max() <= 24 or minutes.max() > 59:
        return False
    steps = np.diff(60 * hours + minutes) % 1440
    is_even = len(steps) > 2 and not np.ptp(steps) and np.ptp(np.diff(100 * hours + minutes))
    return bool(is_even or any(len(text) == 4 and text[0] == "0" for text in texts))
