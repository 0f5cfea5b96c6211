"""What a live model loses of a profile or a history by holding it as means over cells or steps."""

from typing import NamedTuple

import numpy as np

from lrnr_export.arrays import Floats
from lrnr_export.curves.polyline import Polyline

WARNED_OF = 0.1
"""A blur above this gets a warning."""

_FAINT = 1e-3
"""A curve that varies by less than this share of its size has nothing to lose."""


class Blur(NamedTuple):
    variation: float
    """The curve's mean distance from its means, over its mean distance from its median."""
    height: float
    """The most by which a crest or a trough is cut off, as a share of the curve's range."""
    place: float
    """Where that crest or trough is."""


def blur_of(curve: Polyline, means: Floats) -> Blur:
    """`means` are over equal parts of the curve.

    A jump that falls inside a part loses no height, since a neighbouring part still reaches the
    level on each side of it. So a vertex is compared with its own part and the two beside that.

    >>> pulse = Polyline(np.array([0.0, 4, 5, 6, 8]), np.array([0.0, 0, 1, 0, 0]))
    >>> blur_of(pulse, np.array([0, 0, 0.5, 0]))
    Blur(variation=0.5, height=0.5, place=5.0)
    """
    span = float(np.ptp(curve.u))
    if span <= _FAINT * np.abs(curve.u).max():
        return Blur(0.0, 0.0, float(curve.x[0]))
    edges = np.linspace(curve.x[0], curve.x[-1], len(means) + 1)
    cut = curve.with_vertices(edges)
    part = np.searchsorted(edges[1:-1], (cut.x[1:] + cut.x[:-1]) / 2, side="right")
    left_over = np.stack([cut.u[:-1], cut.u[1:]], axis=1) - means[part, None]
    lost = Polyline(np.repeat(cut.x, 2)[1:-1], left_over.ravel()).mean_size()

    part = np.searchsorted(edges[1:-1], curve.x, side="right")
    beside = means.take(part + np.array([[-1], [0], [1]]), mode="clip")
    cut_off = np.maximum(curve.u - beside.max(axis=0), beside.min(axis=0) - curve.u)
    # A value that the curve has for no time at all, at one of its ends, is not part of it.
    cut_off[[0, -1]] *= np.diff(curve.x)[[0, -1]] > 0
    worst = int(cut_off.argmax())
    height = max(float(cut_off[worst]), 0.0) / span
    return Blur(min(lost / (curve.spread() or span), 1.0), height, float(curve.x[worst]))


def blur_warning(name: str, curve: Polyline, means: Floats) -> str | None:
    """For the input of this name, if its means lose too much of its curve."""
    blur = blur_of(curve, means)
    axis, flag = ("x", "cells") if name == "initial" else ("t", "steps")
    if blur.variation > WARNED_OF:
        loss = f"average away {blur.variation:.0%} of its variation"
    elif blur.height > WARNED_OF:
        loss = f"cut {blur.height:.0%} of its range off its peak at {axis} = {blur.place:.6g}"
    else:
        return None
    return (
        f"This {name} changes too quickly for the model's {len(means):,} {flag} of "
        f"{np.ptp(curve.x) / len(means):.4g}, which {loss}. Build it with more --{flag}."
    )
