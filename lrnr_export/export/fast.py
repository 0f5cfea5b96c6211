"""The `fast` form: the network's own function, by prefix sums and search.

At one time the sum of the ramps is piecewise linear, with knots where ramps begin and end.
The graph finds the knots, merges the two ordered lists, tabulates values and slopes, and
looks each point up. Knots are whole numbers of a grid as fine as the dtype, so that every
ramp has exactly the same width and its rise is complete.
"""

import numpy as np
from onnx import GraphProto

from lrnr_export.construct.ramps import RampNetwork
from lrnr_export.export import lookup
from lrnr_export.export.graph import T_INPUT, X_INPUT, Graph
from lrnr_export.solution.fronts import Fronts


def table_rows(network: RampNetwork) -> int:
    """The number of knots, padded to a power of two. A periodic problem has two laps of them."""
    ramps = network.size * (2 if network.problem.periodic else 1)
    return max(4, 2 << (ramps - 1).bit_length())


def fast_graph(network: RampNetwork, fronts: Fronts, dtype: str) -> GraphProto:
    graph, problem, rows = Graph(dtype), network.problem, table_rows(network)
    grid = 2.0 ** np.finfo(graph.dtype).nmant
    # The grid holds the domain, with room to park a ramp on each side of it.
    width = float(np.floor(grid / (problem.length / network.ramp_width + 4)))
    scale = width / network.ramp_width
    start, parked, span = 1.5 * width, grid - 1 - width, scale * problem.length
    t, usable_t = lookup.times(graph, problem.final_time)
    rises, size = fronts.states - fronts.states[0], network.size

    if problem.periodic:
        # x is wrapped into the period that ends where the last ramp does. Ramps of the next
        # lap can reach into that period; those of the lap before cannot.
        places = lookup.label_positions(graph, fronts, usable_t, 1 / problem.length, 0.0)
        last = graph.rows(places, size - 1, size, 1, "period/last_front")
        half_width = graph.number(network.ramp_width / problem.length / 2, "period/half_width")
        end = graph.op("Add", [last, half_width], "period/end")
        phase = lookup.phases(graph, fronts, problem.length, usable_t, end)
        x = lookup.affine(graph, phase, span / grid, 1 + start / grid, "points/wrapped")
        behind = graph.op("Sub", [places, last], "period/behind_last")
        laps = [
            lookup.affine(graph, behind, span, start + lap * span - width + 0.5, f"period/lap{lap}")
            for lap in (1, 2)
        ]
        feet = graph.op("Concat", laps, "period/two_laps", axis=0)
        rises, size = np.append(rises, rises[1:]), 2 * size
    else:
        origin = start + scale * (fronts.origin - problem.domain[0])
        feet = lookup.label_positions(graph, fronts, usable_t, scale, origin - width / 2 + 0.5)
        x = lookup.scaled_points(
            graph, fronts.origin, problem.length, scale / grid, 1 + origin / grid
        )

    feet = lookup.clipped(graph, feet, 0, parked, "ramps/in_reach", "Far ramps are parked")
    feet = _running_maximum(graph, graph.op("Floor", [feet], "ramps/on_grid"), size)
    feet = lookup.padded(graph, feet, 0, rows // 2 - size, parked, "ramps/feet")
    knots, is_end = _merged(graph, feet, rows, width)
    values, slopes = _tables(
        graph, knots, is_end, np.pad(rises, (0, rows // 2 - size), "edge"), width
    )
    thresholds = graph.op("Mul", [knots, graph.number(1 / grid, "knots/scale")], "knots/thresholds")

    x = lookup.clipped(graph, x, 1, 1 + (parked - width / 4) / grid, "points/in_reach")
    if size == rows // 2 and not problem.periodic:  # The search never looks at the last knot.
        last = lookup.by_time(
            graph, graph.rows(thresholds, rows - 1, rows, 1, "knots/last"), "knots/end"
        )
        x = graph.op(
            "Min", [x, graph.op("Add", [last, graph.number(1, "one")], "knots/top")], "points/held"
        )
    segment, pair, knot = lookup.search(graph, thresholds, rows.bit_length() - 1, x)

    # Both segments of a pair meet at the knot that the search read last.
    base = lookup.affine(graph, t, 0, fronts.states[0], "table/u_left")  # NaN in, NaN out.
    values = graph.op("Add", [graph.rows(values, 0, rows, 2, "table/every_other"), base], "table/u")
    slopes = graph.op("Mul", [slopes, graph.number(grid, "table/grid")], "table/du_dx")
    value, slope = (
        graph.op("GatherElements", [lookup.by_time(graph, table, f"{name}s"), at], name, axis=1)
        for table, at, name in ((values, pair, "read/value"), (slopes, segment, "read/slope"))
    )
    gap = graph.op("Sub", [x, knot], "read/gap")
    distance = graph.op("Sub", [gap, graph.number(1, "one")], "read/distance")
    rise = graph.op("Mul", [slope, distance], "read/rise")
    graph.op("Add", [value, rise], "read/u", "u = u_left + Σ_p c_p·ρ_ε(x − X_p(t))")
    return graph.finish("lrnr_fast", X_INPUT | T_INPUT, ["m", "n"])


def _shifted(graph: Graph, table: str, rows: int, by: int, name: str) -> str:
    """The table moved down, with zeros above."""
    return lookup.padded(graph, graph.rows(table, 0, rows - by, 1, f"{name}/kept"), by, 0, 0, name)


def _running_maximum(graph: Graph, feet: str, size: int) -> str:
    """Restore the order that rounding can upset when fronts are about to meet."""
    for step in range((size - 1).bit_length()):
        earlier = _shifted(graph, feet, size, 2**step, "order/earlier")
        feet = graph.op("Max", [feet, earlier], "order/feet")
    return feet


def _merged(graph: Graph, feet: str, rows: int, width: float) -> tuple[str, str]:
    """The knots in order [rows, m], and ½ where one is the end of a ramp: a bitonic merge."""
    marked = graph.op("Add", [feet, graph.number(width + 0.5, "ramps/width")], "ramps/ends")
    falling = graph.rows(marked, -1, -rows, -1, "ramps/ends_reversed")
    keys = graph.op("Concat", [feet, falling], "merge/keys", "An end carries a ½", axis=0)
    for step in range(1, rows.bit_length()):
        halves = graph.halves(keys, f"merge/{step}/halves")
        pair = [graph.op(op, halves, f"merge/{step}/{op.lower()}") for op in ("Min", "Max")]
        shuffled = graph.op("Concat", pair, f"merge/{step}/pairs", axis=1)
        keys = graph.reshape(shuffled, [rows, -1], f"merge/{step}/keys")
    knots = graph.op("Floor", [keys], "knots/places", "Where ramps begin and end, in order")
    return knots, graph.op("Sub", [keys, knots], "knots/marks")


def _tables(
    graph: Graph, knots: str, marks: str, rises: np.ndarray, width: float
) -> tuple[str, str]:
    """u − u_left at each knot, and the slope just before it.

    Slopes are differences of two states, found by counting the ramps begun and ended. Only
    the part of u that comes from ramps under way is summed, which keeps the sum small.
    """
    rows, states = 2 * (len(rises) - 1), graph.constant(rises, "table/states")
    ends = graph.op("Add", [marks, marks], "table/is_end")
    beginnings = graph.op("Sub", [graph.number(1, "one"), ends], "table/is_beginning")

    def state_after(flags: str, name: str) -> str:
        count = graph.to_index(graph.running_sum(flags, f"{name}/count"), f"{name}/index")
        state = graph.op(
            "GatherElements", [states, graph.reshape(count, [-1], f"{name}/list")], f"{name}/read"
        )
        return graph.reshape(state, [rows, -1], name)

    begun, ended = state_after(beginnings, "table/begun"), state_after(ends, "table/ended")
    under_way = graph.op("Sub", [begun, ended], "table/under_way")
    after = graph.op(
        "Mul", [under_way, graph.number(1 / width, "table/inverse_width")], "table/slope_after"
    )
    slopes = _shifted(graph, after, rows, 1, "table/slopes")
    run = graph.op(
        "Sub", [knots, _shifted(graph, knots, rows, 1, "table/previous_knot")], "table/run"
    )
    done = graph.op(
        "Sub", [ended, _shifted(graph, ended, rows, 1, "table/previous_state")], "table/done"
    )
    gained = graph.op("Sub", [graph.op("Mul", [slopes, run], "table/rise"), done], "table/gained")
    return graph.op(
        "Add", [ended, graph.running_sum(gained, "table/partial")], "table/values"
    ), slopes
