"""The second-order readout's formula as a graph. `construct/second_order.py` derives it."""

from collections.abc import Callable

from lrnr_export.arrays import Floats
from lrnr_export.construct.second_order import NARROWEST, Slopes
from lrnr_export.graphs.graph import Graph
from lrnr_export.graphs.lookup import moving


def cell_line(
    graph: Graph,
    means: Floats,
    cells: Slopes,
    length: float,
    x: str,
    t: str,
    scope: str,
    stored: Callable[[Floats, str], str],
    at_points: Callable[[str], str] = lambda tensor: tensor,
) -> str:
    """u = S + p·(x − y − t·F′(S))/(h + t·r), within its cell's bounds, for x in units of `length`.

    A number of each cell becomes a tensor by `stored`, meets t, and is brought to the points by
    `at_points`. A search picks a point's cell in the first, and a table for each time in the
    second.
    """

    def now(at_0: Floats, rate: Floats, name: str) -> str:
        start = stored(at_0 / length, f"{scope}/{name}_at_0")
        change = stored(rate / length, f"{scope}/{name}_rate")
        return moving(graph, start, change, t, f"{scope}/{name}")

    centre, width = now(cells.centre, cells.speed, "centre"), now(cells.width, cells.spreading, "h")
    width = graph.op("Max", [width, graph.number(NARROWEST, "narrowest")], f"{scope}/width")
    slope = graph.op("Div", [stored(cells.rise, f"{scope}/rise"), width], f"{scope}/slope")
    mean, lowest, highest = (
        at_points(stored(values, f"{scope}/{name}"))
        for name, values in (("mean", means), ("lowest", cells.lowest), ("highest", cells.highest))
    )
    distance = graph.op("Sub", [x, at_points(centre)], f"{scope}/distance")
    line = moving(graph, mean, at_points(slope), distance, f"{scope}/line")
    raised = graph.op("Max", [line, lowest], f"{scope}/raised")
    return graph.op("Min", [raised, highest], f"{scope}/value", "S + p·(x − y − t·F′(S))/(h + t·r)")
