"""`fast` for u on a grid: the network's own function, tabulated for each time.

At one time the sum of the ramps is piecewise linear, with knots where ramps begin and end.
The graph finds the knots, merges the two ordered lists, tabulates values and slopes, and
looks each point up. Ramps end on whole numbers of a grid as fine as the dtype, so all have
exactly the same width and each rise is complete. They begin on halves, which marks them.
"""

from dataclasses import dataclass

import numpy as np

from lrnr_export.arrays import Floats
from lrnr_export.construct.approximation import Approximation, fronts_of
from lrnr_export.exportable.interface import Exportable
from lrnr_export.forms.form import Options, TableForm, Translation
from lrnr_export.graphs import lookup, ordering
from lrnr_export.graphs.graph import Graph, timed_inputs
from lrnr_export.tracking.fronts import Fronts


class RampTable(TableForm):
    graph_name, of_layers = "lrnr_fast", True

    def translate(self, subject: Exportable, options: Options) -> Translation:
        network = subject.solved()
        fronts = fronts_of(network)
        per_time = 4 * max(_table_rows(network), len(fronts.speed))
        return Translation(_graph(network, fronts, options.dtype), per_time, lookup.UNITS_PER_POINT)


def _table_rows(network: Approximation) -> int:
    """The number of knots, padded to a power of two. A periodic problem has two laps of them."""
    ramps = network.size * (2 if network.problem.periodic else 1)
    return max(4, 2 << (ramps - 1).bit_length())


@dataclass(frozen=True)
class _Grid:
    """It holds the domain, with room to park a ramp on each side."""

    points: float
    width: float
    """Of a ramp: a whole number and a half."""

    @property
    def start(self) -> float:
        return 1.5 * self.width

    @property
    def parked(self) -> float:
        return self.points - 1


def _graph(network: Approximation, fronts: Fronts, dtype: str) -> Graph:
    graph, problem, rows = Graph(dtype), network.problem, _table_rows(network)
    points = 2.0 ** np.finfo(graph.dtype).nmant
    grid = _Grid(points, float(np.floor(points / (problem.length / network.ramp_width + 4))) - 0.5)
    t = lookup.times(graph, problem.final_time)
    locate = _on_a_ring if problem.periodic else _on_a_line
    x, ends = locate(graph, network, fronts, grid, t)
    rises = fronts.states - fronts.states[0]
    rises = np.append(rises, rises[1:]) if problem.periodic else rises
    spare = rows // 2 - (len(rises) - 1)

    marked = _knots(graph, grid, ends, spare, rows)
    unit = graph.number(1 / points, "knots/scale")
    knots = graph.op("Mul", [marked, unit], "knots/places", "Where ramps begin and end, in order")
    rises = np.pad(rises, (0, spare), "edge")
    values, slopes = _tables(graph, knots, marked, rises, grid.width / points)

    furthest = 1 + (grid.parked - 1.25 * grid.width) / points
    x = lookup.clipped(graph, x, 1, furthest, "points/in_reach")
    if not spare and not problem.periodic:  # The search never looks at the last knot.
        last = graph.rows(knots, rows - 1, rows, 1, "knots/last")
        top = graph.op("Add", [last, graph.number(1, "one")], "knots/top")
        x = graph.op("Min", [x, lookup.by_time(graph, top, "knots/tops")], "points/held")
    place = graph.op("Sub", [x, graph.number(1, "one")], "read/place")
    segment, pair, knot = lookup.search(graph, knots, rows.bit_length() - 1, place)

    # Both segments of a pair meet at the knot that the search read last.
    base = lookup.affine(graph, t, 0, fronts.states[0], "table/u_left")  # NaN in, NaN out.
    values = graph.op("Add", [values, base], "table/u")
    value, slope = (
        graph.op("GatherElements", [lookup.by_time(graph, table, f"{name}s"), at], name, axis=1)
        for table, at, name in ((values, pair, "read/value"), (slopes, segment, "read/slope"))
    )
    distance = graph.op("Sub", [place, knot], "read/distance")
    rise = graph.op("Mul", [slope, distance], "read/rise")
    graph.op("Add", [value, rise], "read/u", "u = u_left + Σ_p c_p·ρ_ε(x − X_p(t))")
    return graph.finish(timed_inputs())


def _on_a_line(
    graph: Graph, network: Approximation, fronts: Fronts, grid: _Grid, t: str
) -> tuple[str, str]:
    """x, scaled for the search; and the ends of the ramps on the grid, with ½ added to round."""
    scale, length = grid.width / network.ramp_width, network.problem.length
    origin = grid.start + scale * (fronts.origin - network.domain[0])
    ends = lookup.label_positions(graph, fronts, t, scale, origin + grid.width / 2 + 0.5, 0.0)
    shift = 1 + origin / grid.points
    return lookup.scaled_points(graph, fronts.origin, length, scale / grid.points, shift), ends


def _on_a_ring(
    graph: Graph, network: Approximation, fronts: Fronts, grid: _Grid, t: str
) -> tuple[str, str]:
    """The same, with x wrapped into the period that ends where the last ramp does.

    Ramps of the next lap can reach into that period; those of the lap before cannot.
    """
    length = network.problem.length
    span = grid.width / network.ramp_width * length
    places = lookup.label_positions(
        graph, fronts, t, 1 / length, 0.0, lookup.lowest(fronts, network.final_time, length)
    )
    last = graph.rows(places, network.size - 1, network.size, 1, "period/last_front")
    half_width = graph.number(network.ramp_width / length / 2, "period/half_width")
    end = graph.op("Add", [last, half_width], "period/end")
    phase = lookup.phases(graph, fronts, length, t, end)
    x = lookup.affine(graph, phase, span / grid.points, 1 + grid.start / grid.points, "points/lap")
    behind = graph.op("Sub", [places, last], "period/behind_last")
    laps = [
        lookup.affine(graph, behind, span, grid.start + lap * span + 0.5, f"period/lap{lap}")
        for lap in (1, 2)
    ]
    return x, graph.op("Concat", laps, "period/two_laps", axis=0)


def _knots(graph: Graph, grid: _Grid, ends: str, spare: int, rows: int) -> str:
    """The beginnings and the ends of the ramps in order, with `spare` more ramps parked."""
    ends = lookup.clipped(graph, ends, grid.width + 0.5, grid.parked, "ramps/in_reach")
    ends = graph.op("Floor", [ends], "ramps/on_grid")
    ends = lookup.padded(graph, ends, 0, spare, grid.parked, "ramps/padded")
    feet = graph.op("Sub", [ends, graph.number(grid.width, "ramps/width")], "ramps/feet")
    return ordering.merged(graph, feet, ends, rows // 2)


def _tables(graph: Graph, knots: str, marked: str, rises: Floats, width: float) -> tuple[str, str]:
    """u − u_left at every other knot, and the slope just before each knot.

    Slopes are differences of two states, found by counting the ramps begun and ended before it.
    Only the part of u that comes from ramps under way is summed, which keeps the sum small.
    """
    rows, states = 2 * (len(rises) - 1), graph.constant(rises, "table/states")
    # With a NaN for t, all knots may count as beginnings, or all as ends.
    states = graph.op("Concat", [states, states], "table/states_with_room", axis=0)
    begins = graph.op("Less", [graph.op("Floor", [marked], "table/whole"), marked], "table/begins")
    marks = graph.op("Cast", [begins], "table/marks", to=graph.dtype)
    beginnings = graph.to_index(
        ordering.before_each(graph, "Add", marks, rows), "table/ramps_begun"
    )
    passed = graph.reshape(graph.counting(rows, "table/knot"), [rows, 1], "table/knots")
    ends = graph.op("Sub", [passed, beginnings], "table/ramps_ended")
    begun = lookup.read(graph, states, beginnings, rows, "table/begun")
    ended = lookup.read(graph, states, ends, rows, "table/ended")

    def previous(table: str, count: int, name: str) -> str:
        return lookup.padded(
            graph, graph.rows(table, 0, count - 1, 1, f"{name}/rows"), 1, 0, 0, name
        )

    def even_and_odd(table: str, name: str) -> list[str]:
        return graph.split(graph.reshape(table, [rows // 2, -1], f"{name}/pairs"), 2, name, axis=1)

    under_way = graph.op("Sub", [begun, ended], "table/under_way")
    slopes = graph.op("Mul", [under_way, graph.number(1 / width, "inverse_width")], "table/slopes")
    run = graph.op("Sub", [knots, previous(knots, rows, "table/last_knot")], "table/run")
    to_even, to_odd = even_and_odd(graph.op("Mul", [slopes, run], "table/rise"), "table/rises")
    ended, _ = even_and_odd(ended, "table/ended_at")
    done = graph.op("Sub", [ended, previous(ended, rows // 2, "table/last_state")], "table/done")
    gained = graph.op("Sub", [to_even, done], "table/gained")
    both = graph.op("Add", [gained, to_odd], "table/gained_by_both")
    earlier = ordering.before_each(graph, "Add", both, rows // 2)
    partial = graph.op("Add", [earlier, gained], "table/partial")
    return graph.op("Add", [ended, partial], "table/values"), slopes
