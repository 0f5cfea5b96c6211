"""A profile or a history that may not mean what it says: in its formula, or in its units."""

from collections.abc import Iterator, Sequence

import numpy as np

from lrnr_export.errors import shorten
from lrnr_export.formulas.formula import Formula
from lrnr_export.tables.table import Table

SAMPLES = 1025
_MOST_LOOKUPS = 10
_LITTLE_OF_THE_DOMAIN, _LITTLE_OF_THE_TABLE = 0.2, 0.01
"""Less than this looks like other units. To look at a part of a long table is more usual."""


def curve_warnings(curve: object, span: tuple[float, float], variable: str) -> Iterator[str]:
    """A number and steps have none."""
    if isinstance(curve, Table):
        ends = curve.points[[0, -1]].tolist()
        yield from _other_units(f"The table covers {variable} =", ends, span)
    elif isinstance(curve, Formula):
        if curve.warning:
            yield curve.warning
        for name, covers, read in curve.lookups(np.linspace(*span, SAMPLES))[:_MOST_LOOKUPS]:
            if read[0] < read[1]:
                yield from _other_units(f"The table {shorten(name)} covers", covers, read)


def _other_units(opening: str, ends: Sequence[float], span: tuple[float, float]) -> Iterator[str]:
    first, last = ends
    shared = max(min(last, span[1]) - max(first, span[0]), 0)
    covers = f"{opening} {first:g} to {last:g}"
    wanted = f"[{span[0]:g}, {span[1]:g}]"
    if first == last:  # One jump.
        return
    if shared < _LITTLE_OF_THE_DOMAIN * (span[1] - span[0]):
        yield (
            f"{covers}, only {100 * shared / (span[1] - span[0]):.2g}% of {wanted}, and its end "
            "values fill the rest. Check that both are in the same units, or add a row at each end."
        )
    elif shared < _LITTLE_OF_THE_TABLE * (last - first):
        yield (
            f"{covers}, and only {100 * shared / (last - first):.2g}% of that lies in {wanted}. "
            "Check that both are in the same units, or cut the table down."
        )
