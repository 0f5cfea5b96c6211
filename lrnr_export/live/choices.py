"""How many cells and steps a live model has, where the user does not say."""

import math
from numbers import Integral

import numpy as np

from lrnr_export.arrays import Floats
from lrnr_export.curves.joint_steps import is_stepped
from lrnr_export.curves.polyline import Polyline
from lrnr_export.errors import InputError, LimitError
from lrnr_export.live.blur import WARNED_OF, blur_of
from lrnr_export.live.inputs import equal_means

_FEWEST_CELLS, _FEWEST_STEPS = 100, 200
_FOR_A_CURVE = 400
"""Cells or steps at the least, for data that is not in steps."""
_PER_JUMP, _MOST_CELLS, _MOST_STEPS = 8, 4096, 32_768
"""For data with many jumps: so many for each, up to these."""
_PER_CYCLE, _MOST_SEARCHED = 30, 1800
_MOST_FOR_ALL_NODES = 8192
"""Where each point searches all steps, a pulse gets at most so many steps times nodes."""
_HEIGHT_LOST = 0.02
"""Of a curve's range: what the default cells or steps may cut off a crest or a trough."""
_GROWTH = 1.25
"""From one count to the next that is tried for a pulse."""
_ALIGNED_WITHIN = 8
"""A count up to so many times the least is taken, if it puts every jump on an edge."""


def checked_count(count: int, flag: str, limit: int) -> int:
    if not isinstance(count, Integral) or isinstance(count, bool) or count < 1:
        raise InputError(f"{flag} must be a whole number from 1, not {count}.")
    if count > limit:
        raise LimitError(f"{flag} {count:,} is past the limit of {limit:,}. Ask for fewer.")
    return int(count)


def default_cells(profile: Polyline) -> int:
    return _keeping_pulses([profile], _suiting([profile], _FEWEST_CELLS, _MOST_CELLS), _MOST_CELLS)


def default_steps(
    histories: list[Polyline], cycle: float | None, is_cheap: bool, nodes: int
) -> int:
    """Other plans for a live signal of this cycle will switch at other round times. So a step is a
    power of ten, such as a second; or where each point searches all steps, as near as is cheap.
    """
    least = _FEWEST_STEPS
    if cycle:
        step = 10.0 ** math.floor(math.log10(cycle / _PER_CYCLE) + 1e-9)
        affordable = _MOST_STEPS if is_cheap else _MOST_SEARCHED
        least = max(least, min(round(float(histories[0].x[-1]) / step), affordable))
    usual = _suiting(histories, least, _MOST_STEPS)
    return _keeping_pulses(histories, usual, most_steps(is_cheap, nodes))


def most_steps(is_cheap: bool, nodes: int) -> int:
    """The most steps that are taken unasked. `is_cheap` is whether a point needs no search."""
    return _MOST_STEPS if is_cheap else max(_MOST_SEARCHED, _MOST_FOR_ALL_NODES // max(nodes, 1))


def default_substeps(fixed: list[Polyline], steps: int, crossings: float) -> int:
    """The model's own steps in each of the inputs'. None is longer than a link's quickest crossing,
    of which there are so many in the final time, and they suit the histories that are not live.
    """
    least = max(_FEWEST_STEPS, math.ceil(crossings * (1 - 1e-9)))
    return _suiting(fixed, least, _MOST_STEPS, steps) // steps


def _keeping_pulses(curves: list[Polyline], count: int, most: int) -> int:
    """The first multiple of `count` that is found to keep the curves' shapes, or else the last
    within `most`. A multiple keeps each edge where it was.
    """

    def is_blurred(curve: Polyline, parts: int) -> bool:
        blur = blur_of(curve, equal_means(curve, parts))
        return blur.height > _HEIGHT_LOST or blur.variation > WARNED_OF

    factor, greatest = 1, most // count
    while factor < greatest and any(is_blurred(curve, factor * count) for curve in curves):
        factor = min(math.ceil(_GROWTH * factor), greatest)
    return factor * count


def _suiting(curves: list[Polyline], least: int, most: int, multiple_of: int = 1) -> int:
    jumps = np.unique(np.concatenate([[], *map(_jumps, curves)]))
    if not all(map(is_stepped, curves)):
        least = max(least, _FOR_A_CURVE)
    unaligned = max(least, min(_PER_JUMP * len(jumps), most))
    first = -(-least // multiple_of) * multiple_of
    last = max(min(_ALIGNED_WITHIN * least, _ALIGNED_WITHIN * _FOR_A_CURVE), 2 * unaligned)
    for count in range(first, last + 1, multiple_of):
        # Most counts fail on the first few jumps.
        if _are_edges(jumps[:3], count) and _are_edges(jumps, count):
            return count
    return -(-max(unaligned, _FOR_A_CURVE) // multiple_of) * multiple_of


def _jumps(curve: Polyline) -> Floats:
    """As shares of its length."""
    places = curve.x[1:][np.diff(curve.x) == 0]
    return np.asarray((places - curve.x[0]) / np.ptp(curve.x))


def _are_edges(shares: Floats, count: int) -> bool:
    return bool(np.all(np.abs(shares * count - np.rint(shares * count)) < 1e-6))
