"""A curve as a staircase, by equidistribution: every cell gets an equal share of a weight.

That is de Boor's way to place knots (Good approximation by splines with variable knots, 1973).
The weight, which he calls the monitor, is summed along the curve, and the sum is cut into equal
parts. Each cell then takes the curve's mean, so the staircase has the curve's integral.

Cells are laid along the graph of the curve, jumps included, so a jump can become several cells of
no width. A segment that must keep its ends as edges, such as a plateau, stands alone: the curve
is first divided into pieces at those, and each piece gets a whole number of cells.

With the rise as weight, a slope to 1 and a steeper one on to 4 give four cells that each rise by 1:

>>> curve = Polyline(np.array([0.0, 3.0, 6.0]), np.array([0.0, 1.0, 4.0]))
>>> cells = equidistribute(curve, np.array([1.0, 3.0]), ends=np.array([0, 2]), counts=np.array([4]))
>>> cells.edges.round(9), cells.mean[1:-1].round(9)
(array([0., 3., 4., 5., 6.]), array([0.5, 1.5, 2.5, 3.5]))
"""

from dataclasses import dataclass

import numpy as np

from lrnr_export.arrays import Floats, Ints, Mask, ranges
from lrnr_export.curves.polyline import Polyline

_GENTLE_SLOPES = 0.35
"""The weight of √(rise·run), which is best at t = 0, beside that of variation, which bounds the
error at all times. Without it a long, gentle slope would be one cell."""


@dataclass(frozen=True, eq=False)
class Cells:
    """K edges and the K + 1 cells around them.

    The outer two cells are the curve's end values. On a ring, both are the last cell.
    """

    edges: Floats
    mean: Floats
    left: Floats
    """The curve's value at the left edge of each cell."""
    right: Floats

    def __call__(self, x: Floats) -> Floats:
        """The staircase; at an edge, its value on the right."""
        return self.mean[np.searchsorted(self.edges, x, side="right")]

    def with_edges(self, keep: Mask) -> "Cells":
        """Each cell that is left has the mean of the first that it takes in."""
        opens, closes = np.append(True, keep), np.append(keep, True)
        return Cells(self.edges[keep], self.mean[opens], self.left[opens], self.right[closes])

    def without_idle_edges(self) -> "Cells":
        """Join neighbours of equal mean. One edge always stays, even for a constant."""
        keep = np.diff(self.mean) != 0
        keep[0] |= not keep.any()
        return self.with_edges(keep)


def staircase_weight(run: Floats, rise: Floats) -> Floats:
    """The weight of each segment, for a staircase that is to be tracked."""
    return np.abs(rise) + _GENTLE_SLOPES * np.sqrt(np.abs(rise) * run)


def piece_ends(curve: Polyline, alone: Ints) -> Ints:
    """The vertices that divide a curve into pieces, so that these segments are pieces too."""
    return np.unique(np.concatenate([[0, len(curve.x) - 1], alone, alone + 1]))


def equidistribute(curve: Polyline, weight: Floats, ends: Ints, counts: Ints) -> Cells:
    """Cut the piece from vertex ends[i] to ends[i + 1] into counts[i] cells of equal weight.

    `weight` has an entry for each segment. Only a jump may get no cell: it is then an edge.
    """
    total = np.append(0.0, np.cumsum(weight))
    piece, nth = ranges(counts)
    first, last = ends[piece], ends[piece + 1]
    share = total[first] + (total[last] - total[first]) * nth / counts[piece]
    inner = np.clip(np.interp(share, total, np.arange(len(total))), first, last)
    start = np.where(nth == 0, first, inner)
    stop = np.where(nth == counts[piece] - 1, last, np.roll(start, -1))
    return _cell_means(curve, np.stack([start, stop]))


def _cell_means(curve: Polyline, cuts: Floats) -> Cells:
    """`cuts` holds fractional vertex numbers: the start and the end of each cell, as rows."""
    index = np.union1d(np.arange(len(curve.x), dtype=np.float64), cuts)
    fine = curve.at_index(index)
    start, stop = np.searchsorted(index, cuts)
    left, right = fine.u[start], fine.u[stop]
    # What lies between two cells is a jump, without area, so each sum may run to the next start.
    width = np.diff(fine.x, append=fine.x[-1])
    middle = (fine.u + np.append(fine.u[1:], 0.0)) / 2
    area, span = np.add.reduceat(middle * width, start), np.add.reduceat(width, start)
    lowest = np.minimum.reduceat(np.where(width > 0, middle, np.inf), start)
    highest = np.maximum.reduceat(np.where(width > 0, middle, -np.inf), start)
    mean, wide = (left + right) / 2, span > 0
    mean[wide] = np.clip(area[wide] / span[wide], lowest[wide], highest[wide])
    mean, left, right = (
        np.concatenate([curve.u[:1], v, curve.u[-1:]]) for v in (mean, left, right)
    )
    return Cells(np.append(fine.x[start], curve.x[-1]), mean, left, right)
