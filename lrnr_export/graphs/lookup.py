"""What the graphs of the `fast` kind share: finding fronts in time, and points among them.

Tables are laid out [entries, m], so that running sums go down whole rows. The operators are
those that are quick in onnxruntime: GatherElements and Cast, not Gather, Where or TopK.

Every index is a count of comparisons, so it is in range whatever a runtime makes of a NaN.
"""

import numpy as np

from lrnr_export.arrays import Floats
from lrnr_export.graphs import ordering
from lrnr_export.graphs.graph import Graph
from lrnr_export.tracking.fronts import Fronts

UNITS_PER_POINT = 4
"""The tensors of one number a point that a search holds at once."""
_COUNTED_LEVELS = 2  # Near the root, comparing with every threshold is cheaper than gathering.


def clipped(graph: Graph, tensor: str, low: float, high: float, name: str) -> str:
    bounds = graph.number(low, f"{name}/low"), graph.number(high, f"{name}/high")
    return graph.op("Clip", [tensor, *bounds], name)


def affine(graph: Graph, tensor: str, scale: float, shift: float, name: str) -> str:
    scaled = graph.op("Mul", [tensor, graph.number(scale, f"{name}/scale")], f"{name}/scaled")
    return graph.op("Add", [scaled, graph.number(shift, f"{name}/shift")], name)


def moving(graph: Graph, at_0: str, rate: str, t: str, name: str) -> str:
    """at_0 + rate·t."""
    return graph.op("Add", [at_0, graph.op("Mul", [rate, t], name)], name)


def _as_row(graph: Graph, tensor: str, name: str) -> str:
    return graph.op("Unsqueeze", [tensor, graph.ints(0)], name)


def read(graph: Graph, table: str, index: str, rows: int, name: str) -> str:
    """table[index], for a flat table and an index [rows, m]."""
    flat = graph.reshape(index, [-1], f"{name}/index")
    found = graph.op("GatherElements", [table, flat], f"{name}/list")
    return graph.reshape(found, [rows, -1], name)


def times(graph: Graph, final_time: float) -> str:
    """t as a row [1, m], held to its range."""
    return clipped(graph, _as_row(graph, "t", "time/row"), 0, final_time, "time/t")


def label_positions(
    graph: Graph, fronts: Fronts, t: str, scale: float, shift: float, low: float
) -> str:
    """scale·X_p(t) + shift for every label, as [K, m], in order and raised to `low` if below it.

    Fronts are sorted by their first labels, and those alive are in order. So a label is at the
    running maximum of the living fronts' places. That also orders two that rounding has swapped.
    """
    count = len(fronts.speed)
    order = ordering.dealt_order(count + 1)

    def column(values: Floats, name: str) -> str:
        return graph.constant(
            np.pad(values, (0, len(order) - count))[order, None], f"fronts/{name}"
        )

    born = graph.op("LessOrEqual", [column(fronts.birth, "births"), t], "fronts/born")
    lasts = graph.op(
        "Greater", [column(np.minimum(fronts.death, never(graph)), "deaths"), t], "fronts/lasts"
    )
    alive = graph.op(
        "Cast", [graph.op("And", [born, lasts], "fronts/lives")], "fronts/alive", to=graph.dtype
    )
    intercepts = column(scale * fronts.intercept + shift - low, "intercepts")
    places = moving(graph, intercepts, column(scale * fronts.speed, "speeds"), t, "fronts/places")
    places = graph.op("Mul", [places, alive], "fronts/living")
    places = ordering.before_each(graph, "Max", places, len(order), dealt=True)
    ends = np.argsort(order)[np.searchsorted(fronts.first, np.arange(fronts.size), "right")]
    rows = graph.constant(ends, "fronts/after_label", np.int32)
    places = graph.op("Gather", [places, rows], "fronts/positions", "X_p(t)", axis=0)
    if not low:
        return places
    return graph.op("Add", [places, graph.number(low, "fronts/low")], "fronts/raised")


def never(graph: Graph) -> float:
    """A time that does not come, or a place that is not reached."""
    return float(np.finfo(graph.dtype).max) / 4


def lowest(fronts: Fronts, final_time: float, length: float) -> float:
    """A place that no front is ever left of, in lengths of the domain."""
    return float(np.floor(4 * fronts.extent(final_time)[0] / length - 1) / 4)


def scaled_points(graph: Graph, origin: float, length: float, scale: float, shift: float) -> str:
    """scale·(x − origin) + shift as a row [1, n]."""
    x = _as_row(graph, "x", "points/row")
    if abs(origin) <= length / 2:
        return affine(graph, x, scale, shift - scale * origin, "points/x")
    x = graph.op("Sub", [x, graph.number(origin, "points/origin")], "points/from_origin")
    return affine(graph, x, scale, shift, "points/x")


def wrapped(graph: Graph, x: str, t: str, drift: float, start: str) -> tuple[str, str, str]:
    """Points of a ring, in the lap that begins at `start` from an origin which moves at `drift`.

    All are in laps. Returns how far each point is into that lap, in [0, 1); and its lap, as the
    difference of two whole numbers. Those are kept apart, so that no large number meets x.
    """
    gone = graph.op("Mul", [t, graph.number(drift, "period/drift")], "period/gone")
    whole_gone = graph.op("Floor", [gone], "period/whole_laps_gone")
    part_gone = graph.op("Sub", [gone, whole_gone], "period/part_gone")
    begins = graph.op("Add", [part_gone, start], "period/start")
    offset = graph.op("Sub", [x, begins], "period/offset")
    laps = graph.op("Floor", [offset], "period/laps")
    return graph.op("Sub", [offset, laps], "period/phase"), laps, whole_gone


def phases(graph: Graph, fronts: Fronts, length: float, t: str, start: str) -> str:
    """The first of those for a grid, as [m, n], given t and `start` as rows [1, m]."""
    x = scaled_points(graph, fronts.origin, length, 1 / length, 0.0)
    t, start = by_time(graph, t, "period/times"), by_time(graph, start, "period/starts")
    return wrapped(graph, x, t, fronts.drift / length, start)[0]


def padded(graph: Graph, table: str, before: int, after: int, value: float, name: str) -> str:
    if not before and not after:
        return table
    pads = graph.ints(before, 0, after, 0)
    return graph.op("Pad", [table, pads, graph.number(value, f"{name}/padding")], name)


def by_time(graph: Graph, table: str, name: str) -> str:
    """[entries, m] to [m, entries], for points to read."""
    return graph.op("Transpose", [table], name, perm=[1, 0])


def search(graph: Graph, thresholds: str, levels: int, x: str) -> tuple[str, str, str]:
    """Binary search, unrolled, among the first 2^levels − 1 rows of sorted thresholds.

    Returns, as [m, n]: the number of thresholds passed; half of it, rounded down; and the
    threshold of the last step, which is the one in row twice that half.
    """
    entries = 2**levels

    def passed(threshold: str, scope: str) -> str:
        reached = graph.op("LessOrEqual", [threshold, x], f"{scope}/reached")
        return graph.to_index(reached, f"{scope}/passed")

    def table(first: int, step: int, scope: str) -> str:
        rows = graph.rows(thresholds, first, entries - 1, step, f"{scope}/rows")
        return by_time(graph, rows, f"{scope}/thresholds")

    counted = min(_COUNTED_LEVELS, levels - 1)
    stride = entries >> counted
    index = passed(table(stride - 1, entries, "search/top"), "search/top")
    for row in range(2 * stride - 1, entries - 1, stride):
        further = passed(table(row, entries, "search/top"), "search/top")
        index = graph.op("Add", [index, further], "search/top/count")
    for level in range(counted, levels):
        scope, stride, half = f"search/{level + 1}", entries >> level, index
        rows = table(stride // 2 - 1, stride, scope)
        threshold = graph.op("GatherElements", [rows, index], f"{scope}/threshold", axis=1)
        doubled = graph.op("Add", [index, index], f"{scope}/doubled")
        index = graph.op("Add", [doubled, passed(threshold, scope)], f"{scope}/index")
    return index, half, threshold
