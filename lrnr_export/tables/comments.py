"""Lines that begin with the mark of a comment, but that would fit the table as rows."""

import re
from collections import Counter
from collections.abc import Callable, Sequence

from lrnr_export.errors import shorten, warn
from lrnr_export.tables.cells import Cell, text_of
from lrnr_export.tables.sheet import PREAMBLE, Row

_NUMBER_SIGN = re.compile(r"#\d")


def with_marked_rows(
    rows: list[Row], marked: list[Row], shape_of: Callable[[Sequence[Cell]], str], source: str
) -> list[Row]:
    """Add to the rows those `marked` lines that are data, such as `#2 Bridge,500,9`.

    A line fits if it lies below the header and has a word where the rows have one, and numbers
    where they have numbers. It may still be a row that was put out of use. That is assumed if a
    blank follows the mark, or the name of another row. Either choice is warned of, unless the name
    is # and a digit.
    """
    if not marked:
        return rows
    shapes = {line: shape_of(cells) for line, cells in rows[:PREAMBLE]}
    counted = Counter(s for s in shapes.values() if len(re.findall("[nm]", s)) >= 2)
    if not counted or (usual := counted.most_common(1)[0][0])[0] != "w":
        return rows
    first = next(line for line, shape in shapes.items() if shape == usual)
    header = max(
        (n for n, s in shapes.items() if n < first and not re.search("[nm]", s)), default=0
    )
    names = {text_of(cells[0]) for _, cells in rows}
    added, doubts = [], []
    for line, cells in marked:
        if line < header or shape_of(cells).rstrip("w ") != usual.rstrip("w "):
            continue
        name = text_of(cells[0])
        is_row = name[0] == "#" and name[1:2].strip("# ") != "" and name[1:] not in names
        added += [(line, cells)] * is_row
        if not (is_row and _NUMBER_SIGN.match(name)):
            doubts.append((line, name, is_row))
    for line, name, is_row in doubts[:1]:
        warn(
            f"{source}, row {line} begins with {shorten(name)!r}, and is taken for a "
            f"{'row of data' if is_row else 'comment'}. If it is data, remove the mark from its "
            "name. If it is not, delete it, or leave it out with first_row or last_row."
        )
    return sorted([*rows, *added], key=lambda row: row[0])
