"""Warnings about how a table's rows are spaced: intervals joined by lines, and holes."""

from itertools import product

import numpy as np

from lrnr_export.errors import warn
from lrnr_export.tables.cells import text_of
from lrnr_export.tables.columns import name_of_column
from lrnr_export.tables.conversion import Numbers
from lrnr_export.tables.sheet import PREAMBLE, Sheet, is_counter

_NEAR = 4
"""The ends of intervals are looked for within this many columns of their starts."""
_EVEN, _HOLE = 0.8, 2.5
"""Where this share of the steps are equal, one of so many times that length is a hole."""


def warn_of_intervals(sheet: Sheet, chosen: list[int], found: Numbers, source: str) -> None:
    """Warn if another column repeats the points one row away, as the ends of intervals do."""
    kept = found.kept[:: 1 if found.points[0] <= found.points[-1] else -1][:PREAMBLE].tolist()
    own = sheet.moments.get(chosen[0], chosen[:-1])
    near = range(len(sheet.columns))[max(min(own) - _NEAR, 0) : max(own) + _NEAR + 1]
    others = [i for i in near if i not in (*own, *chosen) and len(sheet.columns[i]) > max(kept)]
    if not others or len(kept) < (2 if found.dating else 3):
        return
    texts = {i: np.array([text_of(sheet.columns[i][k]) for k in kept]) for i in (*own, *others)}
    for points, other in product(own, others):
        here, there = texts[points], texts[other]
        moves = here[1:] != here[:-1]
        for interpolation, end, meets in (
            ("previous", "start", there[:-1] == here[1:]),
            ("next", "end", there[1:] == here[:-1]),
        ):
            if np.mean(meets & moves) > 1 / 2 and not is_counter(sheet.columns[other]):
                # t = 0 is the earliest row, which would leave the first interval before it.
                needs_a_start = found.dating and interpolation == "next"
                start = ", and the start of the first as start" if needs_a_start else ""
                warn(
                    f"{source}: beside {name_of_column(sheet, other)}, each of the points looks "
                    f"like the {end} of an interval, but the values are joined by straight lines. "
                    f'To hold each over its interval, give interpolation = "{interpolation}"'
                    f'{start}. To keep the lines, give "linear".'
                )
                return


def warn_of_holes(found: Numbers, source: str) -> None:
    """Warn of a hole among even rows, unless rows were skipped there or both its ends are 0."""
    t, values, rows, skipped, _, dating = found
    are_intervals = dating and dating.times.are_intervals
    steps, even = np.abs(np.diff(t)), 1 / 2 if are_intervals else _EVEN
    usual, is_unasked = np.median(steps), np.diff(np.searchsorted(skipped, rows)) == 0
    holes = steps * ((steps > _HOLE * usual) & is_unasked & np.logical_or(values[1:], values[:-1]))
    if usual and np.isclose(steps, usual).mean() >= even and holes[at := holes.argmax()]:
        warn(
            f"{source}, row {rows[at + 1]}: rows are {usual:g} apart, but there is none from t = "
            f"{min(t[at : at + 2]):g} to {max(t[at : at + 2]):g}, and that hole is bridged. Fill "
            "it in; or if the value was 0, add a row of 0 at each end of it."
        )
