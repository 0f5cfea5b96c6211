"""The one shape that every initial profile takes: straight segments and jumps."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lrnr_export.arrays import Floats, Ints, ranges


@dataclass(frozen=True, eq=False)
class Polyline:
    """Vertices (x, u) with x non-decreasing. A repeated x is a jump."""

    x: Floats
    u: Floats

    def __call__(self, x: Floats) -> Floats:
        """Values, continued by the end values; at a jump, the value on its right."""
        return np.asarray(np.interp(x, self.x, self.u))

    @cached_property
    def variation(self) -> float:
        return float(np.abs(np.diff(self.u)).sum())

    def primitive(self) -> Floats:
        """The integral from the first vertex to each vertex."""
        areas = np.diff(self.x) * (self.u[1:] + self.u[:-1]) / 2
        return np.concatenate([[0.0], np.cumsum(areas)])

    def distance(self, other: "Polyline") -> float:
        """The mean of |self − other|, exactly, for two continuous curves over one interval."""
        x = np.sort(np.append(self.x, other.x), kind="stable")
        return _mean_size(x, self(x) - other(x))

    def mean_size(self) -> float:
        """The mean of |u|."""
        return _mean_size(self.x, self.u)

    def spread(self) -> float:
        """The mean distance from the median: the curve's size, whatever level it stands on."""
        middles = (self.u[1:] + self.u[:-1]) / 2
        order = np.argsort(middles)
        covered = np.cumsum(np.diff(self.x)[order])
        median = middles[order[np.searchsorted(covered, covered[-1] / 2)]]
        return _mean_size(self.x, self.u - median)

    def at_index(self, index: Floats) -> "Polyline":
        """The points at fractional vertex numbers: 2.5 is halfway from vertex 2 to vertex 3."""
        vertices = np.arange(len(self.x), dtype=np.float64)
        x = np.maximum.accumulate(np.interp(index, vertices, self.x))
        return Polyline(x, np.interp(index, vertices, self.u))

    def cut_at(self, levels: Floats) -> "Polyline":
        """The same curve, with a vertex wherever it crosses one of the sorted levels."""
        lowest = np.searchsorted(levels, np.minimum(self.u[:-1], self.u[1:]), side="right")
        beyond = np.searchsorted(levels, np.maximum(self.u[:-1], self.u[1:]), side="left")
        counts = np.maximum(beyond - lowest, 0)
        segment, nth = ranges(counts.astype(np.int64))
        rise = np.diff(self.u)[segment]
        u = levels[lowest[segment] + np.where(rise > 0, nth, counts[segment] - 1 - nth)]
        x = self.x[segment] + (u - self.u[segment]) / rise * np.diff(self.x)[segment]
        x = np.minimum(x, self.x[segment + 1])
        return Polyline(np.insert(self.x, segment + 1, x), np.insert(self.u, segment + 1, u))

    def with_vertices(self, x: Floats) -> "Polyline":
        """The same curve, with a vertex at each of these places too."""
        added = np.setdiff1d(x, self.x)
        at = np.searchsorted(self.x, added)
        return Polyline(np.insert(self.x, at, added), np.insert(self.u, at, self(added)))

    def extended(self, x: Floats) -> Floats:
        """The values of a curve without jumps, which goes straight on beyond its ends."""
        segment = self.segments(x)
        return self.u[segment] + (x - self.x[segment]) * self.slopes[segment]

    def segments(self, x: Floats) -> Ints:
        """The segment that each point lies on. The first and the last go on for ever."""
        return np.searchsorted(self.x[1:-1], x, side="right")

    @property
    def slopes(self) -> Floats:
        return np.diff(self.u) / np.diff(self.x)

    def along(self, coordinate: "Polyline") -> "Polyline":
        """The same values against another coordinate, which is given as a rising curve in x."""
        curve = self.with_vertices(
            coordinate.x[(coordinate.x > self.x[0]) & (coordinate.x < self.x[-1])]
        )
        inside = (curve.x >= coordinate.x[0]) & (curve.x <= coordinate.x[-1])
        return Polyline(
            np.where(inside, coordinate(curve.x), coordinate.extended(curve.x)), curve.u
        )

    @property
    def inverse(self) -> "Polyline":
        return Polyline(self.u, self.x)

    def at_most(self, level: float) -> "Polyline":
        cut = self.cut_at(np.array([level]))
        return Polyline(cut.x, np.minimum(cut.u, level))

    def restricted(self, start: float, end: float) -> "Polyline":
        """The part over [start, end], jumps at the ends included."""
        inside = (self.x >= start) & (self.x <= end)
        x, u = self.x[inside], self.u[inside]
        outer = self(np.array([start, end]))
        if not len(x) or x[0] > start:
            x, u = np.append(start, x), np.append(outer[0], u)
        if x[-1] < end:
            x, u = np.append(x, end), np.append(u, outer[1])
        return Polyline(x, u)

    def within(self, start: float, end: float) -> "Polyline":
        """The part over [start, end], without the far sides of jumps at its ends."""
        part = self.restricted(start, end)
        first, last = np.searchsorted(part.x, start, "right") - 1, np.searchsorted(part.x, end)
        return Polyline(part.x[first : last + 1], part.u[first : last + 1])

    def integral_to(self, x: Floats) -> Floats:
        """The integral from the first vertex to points that lie among the vertices."""
        vertex = np.searchsorted(self.x, x, side="right") - 1
        rest = (x - self.x[vertex]) * (self.u[vertex] + self(x)) / 2
        return np.asarray(self.primitive()[vertex] + rest)

    def simplified(self) -> "Polyline":
        """The same function, with each jump and each constant stretch as one segment."""
        x, u = self.x, self.u
        keep = np.concatenate([[True], x[:-2] != x[2:], [True]])
        x, u = x[keep], u[keep]
        keep = np.concatenate([[True], (np.diff(x) != 0) | (np.diff(u) != 0)])
        x, u = x[keep], u[keep]
        keep = np.concatenate([[True], (u[:-2] != u[1:-1]) | (u[1:-1] != u[2:]), [True]])
        return Polyline(x[keep], u[keep])


def _mean_size(x: Floats, u: Floats) -> float:
    """The mean of |u| along a polyline."""
    left, right = np.abs(u[:-1]), np.abs(u[1:])
    heights = left + right
    crossing = np.flatnonzero(u[:-1] * u[1:] < 0)  # Two triangles, not a trapezoid.
    heights[crossing] -= 2 * left[crossing] * (right[crossing] / heights[crossing])
    return float(np.diff(x) @ heights / 2 / (x[-1] - x[0]))
