"""What the picture of a driven problem adds: sections, gates, red phases and its own fronts."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from lrnr_export.construct.approximation import Approximation, fronts_of
from lrnr_export.curves.polyline import Polyline
from lrnr_export.laws.layout import InnerNode
from lrnr_export.problem.problem import Problem, layout_of

_MOST_FRONTS = 6000  # More would hide the colours.
_SHOWN = 0.04
"""Of the range of states. A smaller front is one step of a fan, which the colours show."""


def mark_layout(profiles: Axes, space_time: Axes, problem: Problem) -> None:
    gates = [node for node in layout_of(problem).inner_nodes if node.is_gate]
    marks = {
        "section": ([s.start for s in problem.sections], "--"),
        "gate": ([g.at for g in gates], ":"),
    }
    for name, (places, style) in marks.items():
        for i, x in enumerate(places):
            profiles.axvline(x, color="0.4", ls=style, lw=1)
            space_time.axvline(x, color="black", ls=style, lw=1, label=None if i else name)
    red = [[(gate.at, since), (gate.at, until)] for gate in gates for since, until in _closed(gate)]
    if red:
        for colour, width, label in (("white", 6.5, None), ("red", 4, "red")):  # A jam is red too.
            bars = LineCollection(red, colors=colour, linewidths=width, label=label, zorder=3)
            space_time.add_collection(bars)


def _closed(gate: InnerNode) -> list[tuple[float, float]]:
    """When its signal is red or its capacity is 0."""
    curves: list[Polyline] = [curve for curve in (gate.green, gate.capacity) if curve is not None]
    return [
        (curve.x[i], curve.x[i + 1])
        for curve in curves
        for i in np.flatnonzero((curve.u[:-1] == 0) & (curve.u[1:] == 0))
    ]


def draw_fronts(axes: Axes, network: Approximation) -> None:
    """The larger fronts as they were tracked, since most labels only wait at a node."""
    fronts = fronts_of(network)
    since, until = fronts.while_inside(layout_of(network.problem))
    sizes = np.abs(fronts.jumps(fronts.states)) / (np.ptp(fronts.states) or 1.0)
    shown = np.flatnonzero((until > since) & (sizes > _SHOWN))
    if len(shown) > _MOST_FRONTS:
        return
    t = np.stack([since[shown], until[shown]], axis=1)
    x = fronts.origin + fronts.intercept[shown, None] + fronts.speed[shown, None] * t
    lines = LineCollection(
        list(np.stack([x, t], axis=-1)), linewidths=0.3 + 1.2 * sizes[shown], colors="black"
    )
    axes.add_collection(lines)
