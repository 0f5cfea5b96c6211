"""`fast` for the second-order readout on a grid: find each point's cell, and read its line."""

from lrnr_export.construct.approximation import Approximation, fronts_of
from lrnr_export.construct.second_order import Slopes
from lrnr_export.exportable.interface import Exportable
from lrnr_export.forms.form import Options, TableForm, Translation
from lrnr_export.graphs import lookup
from lrnr_export.graphs.cell_line import cell_line
from lrnr_export.graphs.graph import Graph, timed_inputs

_BEYOND = 1.0
"""In lengths of the domain, from its middle or from the first front: no point lies so far."""


class CellTable(TableForm):
    graph_name, of_layers = "second_order_readout", False

    def translate(self, subject: Exportable, options: Options) -> Translation:
        assert subject.slopes is not None
        readout = subject.solved()
        graph = _graph(readout, subject.slopes, options.dtype)
        return Translation(graph, 3 * len(fronts_of(readout).speed), lookup.UNITS_PER_POINT)


def _graph(readout: Approximation, cells: Slopes, dtype: str) -> Graph:
    graph, problem, fronts = Graph(dtype), readout.problem, fronts_of(readout)
    length, t = problem.length, lookup.times(graph, problem.final_time)
    low = lookup.lowest(fronts, problem.final_time, length) if problem.periodic else -_BEYOND
    places = lookup.label_positions(graph, fronts, t, 1 / length, 0.0, low)
    if problem.periodic:  # The search is within the lap that the first front begins.
        first = graph.rows(places, 0, 1, 1, "period/first_front")
        sought = lookup.phases(graph, fronts, length, t, first)
        places = graph.op("Sub", [places, first], "period/fronts")
        x = graph.op("Add", [sought, lookup.by_time(graph, first, "period/first")], "period/x")
    else:
        x = sought = lookup.scaled_points(graph, fronts.origin, length, 1 / length, 0.0)
    sought = lookup.clipped(graph, sought, -_BEYOND, _BEYOND, "points/in_reach")
    levels = max(2, readout.size.bit_length())
    spare = 2**levels - 1 - readout.size
    places = lookup.padded(graph, places, 0, spare, 2 * _BEYOND, "fronts/thresholds")
    cell, _, _ = lookup.search(graph, places, levels, sought)

    # A table that does not change in time gets its rows from one that does.
    column = lookup.by_time(graph, t, "time/column")
    zeros = graph.op("Mul", [column, graph.number(0, "zero")], "cells/zeros")

    def at_points(table: str) -> str:
        rows = graph.op("Add", [zeros, table], "cells/rows") if table in graph.constants else table
        return graph.op("GatherElements", [rows, cell], "read", axis=1)

    cell_line(graph, fronts.states, cells, length, x, column, "cells", graph.constant, at_points)
    return graph.finish(timed_inputs())
