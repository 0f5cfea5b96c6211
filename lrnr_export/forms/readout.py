"""The `fast` form of the second-order readout: find the cell of each point, and read its line."""

from typing import cast

from lrnr_export.arrays import Floats
from lrnr_export.construct.approximation import paths_of
from lrnr_export.construct.second_order import NARROWEST, Readout, slopes_of
from lrnr_export.exportable.interface import Exportable
from lrnr_export.forms.fast import Fast
from lrnr_export.forms.form import Options, Translation
from lrnr_export.graphs import lookup
from lrnr_export.graphs.graph import Graph, timed_inputs
from lrnr_export.tracking.fronts import Fronts

_MARGIN = 2.0**-8  # The domain is scaled to this much less than [0, 1] at each end.


class FastReadout(Fast):
    def refusal(self, kind: type[Exportable], options: Options) -> str | None:
        return (
            "Only --order 2 is a readout."
            if kind.has_layers
            else self._only_u_on_a_grid(kind, options)
        )

    def translate(self, subject: Exportable, options: Options) -> Translation:
        readout = cast(Readout, subject.network)
        fronts = cast(Fronts, paths_of(readout))
        graph = _graph(readout, fronts, options.dtype)
        return Translation(graph, 3 * len(fronts.speed), lookup.UNITS_PER_POINT)


def _graph(readout: Readout, fronts: Fronts, dtype: str) -> Graph:
    graph, problem = Graph(dtype), readout.problem
    cells, size = slopes_of(readout), readout.size
    span = 1 - 2 * _MARGIN
    scale = span / problem.length
    origin = 0.0 if problem.periodic else _MARGIN + scale * (fronts.origin - problem.domain[0])
    t = lookup.times(graph, problem.final_time)
    low = lookup.lowest(fronts, problem.final_time, problem.length) if problem.periodic else 0.0
    places = lookup.label_positions(graph, fronts, t, scale, origin, low)
    column = lookup.by_time(graph, t, "time/column")

    def moving(at_0: Floats, rate: Floats, name: str, doc: str) -> str:
        change = graph.op("Mul", [column, graph.constant(rate, f"{name}/rate")], f"{name}/change")
        return graph.op("Add", [change, graph.constant(at_0, f"{name}/at_0")], name, doc)

    centres = moving(
        origin + scale * cells.centre, scale * cells.speed, "cells/centres", "y + t·F′(S)"
    )
    widths = moving(scale * cells.width, scale * cells.spreading, "cells/widths", "h + t·r")
    widths = graph.op(
        "Max", [widths, graph.number(NARROWEST * span, "cells/narrowest")], "cells/open"
    )
    slopes = graph.op("Div", [graph.constant(cells.rise, "cells/rises"), widths], "cells/slopes")

    if problem.periodic:  # Everything is measured from the first front.
        first = graph.rows(places, 0, 1, 1, "period/first_front")
        start = graph.op("Mul", [first, graph.number(1 / span, "period/inverse")], "period/first")
        phase = lookup.phases(graph, fronts, problem.length, t, start)
        x = lookup.affine(graph, phase, span, 0, "points/wrapped")
        places = graph.op("Sub", [places, first], "period/fronts")
        firsts = lookup.by_time(graph, first, "period/first_column")
        centres = graph.op("Sub", [centres, firsts], "period/centres")
    else:
        x = lookup.scaled_points(graph, fronts.origin, problem.length, scale, origin)
    x = lookup.clipped(graph, x, 0, 1 - _MARGIN / 2, "points/in_reach")
    levels = max(2, size.bit_length())
    places = lookup.clipped(graph, places, 0, 1, "fronts/in_reach")
    places = lookup.padded(graph, places, 0, 2**levels - 1 - size, 1, "fronts/thresholds")
    cell, _, _ = lookup.search(graph, places, levels, x)

    # A table that does not change in time gets its rows from one that does.
    zeros = graph.op("Mul", [column, graph.number(0, "zero")], "cells/zeros")
    fixed = {"means": fronts.states, "lowest": cells.lowest, "highest": cells.highest}
    tables = {"centre": centres, "slope": slopes} | {
        name: graph.op(
            "Add", [zeros, graph.constant(values, f"cells/{name}")], f"cells/{name}/rows"
        )
        for name, values in fixed.items()
    }
    centre, slope, mean, lowest, highest = (
        graph.op("GatherElements", [table, cell], f"read/{name}", axis=1)
        for name, table in tables.items()
    )
    rise = graph.op("Mul", [slope, graph.op("Sub", [x, centre], "read/distance")], "read/rise")
    line = graph.op("Add", [mean, rise], "read/line", "S + p·(x − y − t·F′(S))/(h + t·r)")
    graph.op("Min", [graph.op("Max", [line, lowest], "read/raised"), highest], "read/u")
    return graph.finish("second_order_readout", timed_inputs())
