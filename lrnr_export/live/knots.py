"""Reading diagrams in tensors: from one of a state's four numbers to the others."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from lrnr_export.arrays import Floats
from lrnr_export.live.diagram import Parabola, States
from lrnr_export.live.tensors import Operand, Tensor

GROUP = 32
"""Knots that are compared with a value at once."""
_NARROWEST = 1e-20


def interpolated(
    x: Tensor, rising: Sequence[Floats], knots: Sequence[States[Floats]], which: Operand
) -> States[Tensor]:
    """The states at which a quantity is x; or beyond its knots the end state.

    The search finds a group of knots, and then one in that group.

    Args:
        x: any tensor.
        rising: for each diagram, that quantity at its knots.
        knots: those of each diagram.
        which: the number of the diagram for each x.
    """
    backend, most = x.backend, max(map(len, rising))
    groups = -(-most // GROUP)
    group = min(most, GROUP)
    size = groups * group

    def end_to_end(columns: Sequence[Floats]) -> tuple[Floats, Floats]:
        padded = np.array([np.pad(c, (0, size + 1 - len(c)), "edge") for c in columns])
        return padded[:, :-1].ravel(), np.diff(padded).ravel()

    starts, widths = end_to_end(rising)
    knot = which
    for firsts in (starts[::group].reshape(-1, groups), starts.reshape(-1, group)):
        if (choices := firsts.shape[1]) > 1:
            later = backend.constant(firsts[:, 1:]).rows(backend.tensor(knot))
            knot = choices - 1 - later.exceeds(x.with_axis(-1)).total(-1) + knot * choices
    assert isinstance(knot, Tensor)  # Every diagram has two knots.
    start, inverse_width = backend.look_up_each([starts, 1 / np.maximum(widths, _NARROWEST)], knot)
    part = ((x - start) * inverse_width).clipped(0, 1)
    pairs = (backend.look_up_each(end_to_end(column), knot) for column in zip(*knots, strict=True))
    return States(*(at_knot + part * rise for at_knot, rise in pairs))


def on_parabola(top: Parabola[Any], speed: Tensor) -> States[Tensor]:
    """The states of this speed, with no search."""
    below = speed * top.spread
    level = top.level - below * top.level_per_storage
    return States(level, top.storage - below, top.flux - below * speed / 2, speed)
