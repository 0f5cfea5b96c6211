"""Several curves as staircases on the same steps, each step at its mean.

A jump of any of them is an edge, and so is each end of a stretch where all are level. In between,
the steps are equidistributed.

>>> x = np.array([0.0, 4.0, 6.0, 6.0, 9.0])
>>> starts, means = joint_steps([Polyline(x, np.array([0.0, 8, 8, 1, 1]))], in_range=2, most=9)
>>> starts.round(9), means.ravel().round(9)
(array([0., 2., 4., 6.]), array([2., 6., 8., 1.]))
"""

from collections.abc import Sequence

import numpy as np

from lrnr_export.arrays import Floats
from lrnr_export.curves.equidistribution import equidistribute, piece_ends, staircase_weight
from lrnr_export.curves.polyline import Polyline

_LEVEL = 1 / 64
"""Of the span: a shorter level stretch gets no step of its own in a curve."""
_ROUNDING = 1e-9
_POINTS = 1025
"""Even ones are added, since a curve's logarithm bends where the curve does not."""


def is_stepped(curve: Polyline | None) -> bool:
    return curve is None or not np.any((np.diff(curve.x) > 0) & (np.diff(curve.u) != 0))


def joint_steps(curves: Sequence[Polyline], in_range: float, most: float) -> tuple[Floats, Floats]:
    """Where each step begins, and the means [step, curve].

    A curve gets `in_range` steps to rise through its own range, but all get at `most` so many,
    jumps aside.
    """
    start, end = curves[0].x[[0, -1]]
    edges = np.concatenate([[start, end], *(c.x[1:][np.diff(c.x) == 0] for c in curves)])
    if sloped := [curve for curve in curves if not is_stepped(curve)]:
        x = np.unique(np.concatenate([np.linspace(start, end, _POINTS), *(c.x for c in sloped)]))
        climb = Polyline(x, np.sum([_climb(curve, x) for curve in sloped], axis=0)).simplified()
        run, rise = np.diff(climb.x) / (end - start), np.diff(climb.u)
        weight = staircase_weight(run * min(rise.sum(), 1), rise)
        ends = piece_ends(climb, np.flatnonzero((rise == 0) & (run > _LEVEL)))
        shares = np.diff(np.append(0.0, np.cumsum(weight))[ends]) / weight.sum()
        counts = np.maximum(np.rint(shares * min(in_range * rise.sum(), most)), 1).astype(np.int64)
        edges = np.append(edges, equidistribute(climb, weight, ends, counts).edges)
    edges = np.unique(edges)
    edges = np.append(edges[:-1][np.diff(edges) > _ROUNDING * (end - start)], end)
    edges[0] = start
    means = np.stack([_means(curve, edges) for curve in curves], axis=1)
    differs = np.append(True, np.diff(means, axis=0).any(axis=1))
    return edges[:-1][differs], means[differs]


def _climb(curve: Polyline, x: Floats) -> Floats:
    """Its variation up to each x, jumps aside, with 1 for its range.

    What divides by a curve changes most where that is small. So if it keeps its sign, half of its
    variation is that of its logarithm.
    """
    middles = (x[1:] + x[:-1]) / 2
    left = curve(x[:-1])
    gauges = [np.stack([left, 2 * curve(middles) - left])]  # Each segment's ends, short of a jump.
    if np.all(gauges[0] * left[0] > 0):
        gauges.append(np.log(np.abs(gauges[0])))
    rises = [np.abs(gauge[1] - gauge[0]) / (np.ptp(gauge) or 1.0) for gauge in gauges]
    return np.append(0.0, np.cumsum(np.mean(rises, axis=0)))


def _means(curve: Polyline, edges: Floats) -> Floats:
    """Where it is level or straight, exactly its value at the middle; and across a zero, 0."""
    middles = curve((edges[1:] + edges[:-1]) / 2)
    if is_stepped(curve):
        return middles
    means = np.diff(curve.integral_to(edges)) / np.diff(edges)
    rounding = _ROUNDING * np.abs(curve.u).max()
    means = np.where(np.abs(means - middles) <= rounding, middles, means)
    return np.where((curve.u.min() < 0 < curve.u.max()) & (np.abs(means) <= rounding), 0.0, means)
