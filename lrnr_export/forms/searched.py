"""`fast` by point location: each point (x, t) finds its own fronts, in log time.

It serves pairs, the outputs beyond u, and driven problems. The search itself is in `search/`: given
x and t, it finds the last front on the left. This module reads the outputs from that.

- `count` is linear between two fronts, so it is the piece of the Moskowitz function there.
- The second-order readout is the line of the cell there.
- A sum of ramps of width ε is the staircase averaged over the window x ± ε/2. So it takes two
  searches, one for each end of the window. With S the state at its left end, and c_f the jump of
  the front f at X_f,

      u = S + Σ c_f·(x + ε/2 − X_f(t))/ε,   over the fronts in the window.

  A jump from 2 to 1 at x itself gives 2 − (ε/2)/ε = 1.5. The sum is linear in x and t, so it is
  one piece too: `constant + rate·t + slope·x`, read at the window's right end.

In the graph, x is in lengths of the domain from the fronts' origin, and a piece's t is measured
from the start of its slab of time. Every tensor is a flat list with one entry for each point.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from lrnr_export import limits
from lrnr_export.arrays import Floats
from lrnr_export.construct.approximation import Approximation, held_range, moskowitz_of, paths_of
from lrnr_export.construct.second_order import Slopes
from lrnr_export.errors import Float32Error, LimitError
from lrnr_export.exportable.interface import Exportable, roundings
from lrnr_export.exportable.ramps import quantised
from lrnr_export.forms.form import FastForm, Options, Translation
from lrnr_export.graphs import lookup
from lrnr_export.graphs.cell_line import cell_line
from lrnr_export.graphs.graph import Graph, timed_inputs
from lrnr_export.problem.problem import is_plain
from lrnr_export.search.front_tree import FrontTree, front_tree
from lrnr_export.search.point_search import Descent, PointSearch
from lrnr_export.search.slabs import Slabs, cut_into_slabs
from lrnr_export.tracking.end_to_end import EndToEnd
from lrnr_export.tracking.fronts import Paths

_UNITS_PER_POINT = 16
"""Calls that are cut up by this stay in the cache through the search's many small steps."""
_PIECE_NOISE = 1e-15 / 1e-7
"""A piece is known to 1e-15 of its size, and u is wanted to float32's 1e-7."""
_FLOAT32_WHOLE = 2**24
"""The tree's tables hold row numbers in the graph's dtype, and float32 counts only so far."""
_MARGIN = 2
"""Roundings of a place by which the window is searched short of its ends. That is more than the
error of its sum, and half of what verification lets a position move."""
_ROW = 4
"""The numbers in a row of the tree's tables."""
_PARTS = ("constant", "rate", "slope")


class Searched(FastForm):
    graph_name = "lrnr_search"
    summation = replace(FastForm.summation, sums_jumps=False)
    checked_by_its_tables = True

    def translate(self, subject: Exportable, options: Options) -> Translation:
        graph = Graph(options.dtype)
        grid, x, t = (None, "x", "t") if options.pairs else _grid_as_pairs(graph)
        reader, results = _Reader(graph, subject.solved(), x, t), {}
        for name in options.outputs:
            if name == "count":
                results[name] = reader.count()
                continue
            output = subject.output(name)  # The same fronts, with its values as their states.
            paths = paths_of(output.solved())
            if output.slopes:
                results[name] = reader.line(paths.states, output.slopes, name)
            else:
                results[name] = reader.ramps(paths, name)
        if grid:
            shape = graph.op("Shape", [grid], "grid/shape")
            results = {k: graph.op("Reshape", [v, shape], f"{k}/grid") for k, v in results.items()}
        return Translation(graph.finish(timed_inputs(options.pairs), results), 1, _UNITS_PER_POINT)


def _grid_as_pairs(graph: Graph) -> tuple[str, str, str]:
    """x as [m, n], and x and t as flat lists. Times zero, a NaN reaches only its row or column."""
    x, t = graph.reshape("x", [1, -1], "grid/row"), graph.reshape("t", [-1, 1], "grid/column")
    zero = graph.number(0, "zero")
    x, t = lookup.moving(graph, x, zero, t, "grid/x"), lookup.moving(graph, t, zero, x, "grid/t")
    return x, graph.reshape(x, [-1], "grid/all_x"), graph.reshape(t, [-1], "grid/all_t")


def _check_size(tree: FrontTree, dtype: np.dtype) -> None:
    rows = [len(level.divider) for level in tree.levels]
    if dtype == np.float32 and max(len(tree.slabs.key), _ROW * max(rows)) > _FLOAT32_WHOLE:
        raise Float32Error("float32 cannot number so many fronts. Use --dtype float64.")
    if 8 * _ROW * sum(rows) > limits.MODEL_BYTES / 2:
        raise LimitError("The search's tables would not fit a model file. Use a smaller --size.")


class _Reader:
    """Adds the nodes of each output to a graph. Outputs that need the same search share it."""

    def __init__(self, graph: Graph, network: Approximation, x: str, t: str) -> None:
        self.graph, self.network, self.problem = graph, network, network.problem
        self.length, self.moskowitz = self.problem.length, moskowitz_of(network)
        self.slabs = cut_into_slabs(self.moskowitz, network.ramp_width, graph.dtype)
        self.tree = front_tree(self.slabs)
        _check_size(self.tree, graph.dtype)
        self.half_width = network.ramp_width / self.length / 2

        self.t = lookup.clipped(graph, t, 0, self.problem.final_time, "time/t")
        self.search = PointSearch(graph, self.tree, self.length, self.t)
        origin = graph.number(paths_of(network).origin, "points/origin")
        x = graph.op("Sub", [x, origin], "points/from_origin")
        self.x = graph.op("Mul", [x, graph.number(1 / self.length, "points/scale")], "points/x")
        if self.problem.periodic:  # Bring each window to the lap that the first front begins.
            start, drift = self._first_window(), paths_of(network).drift / self.length
            phase, self.lap, self.laps_drifted = lookup.wrapped(graph, self.x, self.t, drift, start)
            self.x = graph.op("Add", [start, phase], "period/x")

    def count(self) -> str:
        graph, parts = self.graph, zip(self._count_pieces, _PARTS, strict=True)
        piece = [self.search.read(table, self._at_x.front, f"count/{k}") for table, k in parts]
        count = self._on_piece(piece, self._in_volume(), "count")
        if not self.problem.periodic:
            return count
        laps = graph.op("Sub", [self.lap, self.laps_drifted], "count/laps")
        each_lap = graph.number(-self.moskowitz.lap, "count/each_lap")
        return lookup.moving(graph, count, each_lap, laps, "count/total")

    def _in_volume(self) -> str:
        """ξ(x), in which the count is linear."""
        if (volume := paths_of(self.network).volume) is None:
            return self.x
        knots, values, search = volume.x / self.length, volume.u / self.length, self.search
        segment = search.passed(knots[1:-1], self.x, "volume")
        tables = {"knot": knots[:-1], "value": values[:-1], "slope": volume.slopes}
        knot, value, slope = (search.read(v, segment, f"volume/{k}") for k, v in tables.items())
        beyond = self.graph.op("Sub", [self.x, knot], "volume/past_the_knot")
        return lookup.moving(self.graph, value, slope, beyond, "volume/xi")

    def line(self, means: Floats, cells: Slopes, name: str) -> str:
        def stored(table: Floats, part: str) -> str:
            return self.search.read(table[self.slabs.right], self._at_x.front, part)

        return cell_line(self.graph, means, cells, self.length, self.x, self.t, name, stored)

    def ramps(self, paths: Paths, name: str) -> str:
        """The formula at the top, with the output's own values as the states."""
        graph, (left, _, right_end) = self.graph, self._window
        states, slabs = paths.states, self.slabs
        if self.problem.periodic:
            states = np.append(states, states[1:])
        if isinstance(paths, EndToEnd):
            born = slabs.event_times[slabs.birth]
            slabs = replace(
                slabs, left=paths.numbers(born, slabs.left), right=paths.numbers(born, slabs.right)
            )
        if name == "u" and self._count_serves():
            at_left = self.search.read(states[self.slabs.right], left.front, "u/state")
            piece = self._sum_from_the_count()
        else:
            at_left, piece = self._sum_from_the_tree(states, slabs, name)
        area = self._on_piece(piece, right_end, name)
        inverse_width = graph.number(1 / (2 * self.half_width), "inverse_width")
        mean = graph.op("Mul", [area, inverse_width], f"{name}/under_way")
        doc = "The staircase, averaged over a ramp's width"
        return graph.op("Add", [at_left, mean], f"{name}/value", doc)

    def _sum_from_the_tree(self, states: Floats, slabs: Slabs, name: str) -> tuple[str, list[str]]:
        """S, and the window's sum as the piece (−Σ c·place, −Σ c·speed, Σ c)."""
        graph, (left, right, _) = self.graph, self._window
        rises = (quantised(states) if graph.dtype == np.float32 else states) - states[0]
        falls = (rises[slabs.left] - rises[slabs.right]) / self.length
        terms = [falls * slabs.place, falls * slabs.speed]
        constant, rate = self.search.sums_between(left, right, terms, f"{name}/sum")
        table = graph.constant(rises[slabs.right], f"{name}/states")
        first, last = self._at_both_ends(table, f"{name}/state")
        at_left = graph.op("Add", [first, graph.number(states[0], f"{name}/left")], f"{name}/base")
        return at_left, [constant, rate, graph.op("Sub", [last, first], f"{name}/jump")]

    def _sum_from_the_count(self) -> list[str]:
        """Where u is what is conserved, the window's sum is the count's piece at its left end less
        that at its right. The two nearly cancel, so each is stored as two float32s.
        """
        graph, piece = self.graph, []
        for table, part in zip(self._count_pieces / self.length, _PARTS, strict=True):
            high, name = table.astype(np.float32), f"u/{part}"
            halves = [
                graph.op("Sub", self._at_both_ends(graph.constant(half, f"{name}/{k}"), name), name)
                for half, k in ((high, "high"), (table - high, "low"))
            ]
            piece.append(graph.op("Add", halves, name))
        return piece

    def _count_serves(self) -> bool:
        """The sum from the count is a third of the work of that from the tree. But the pieces are
        known only to float64's rounding, which the cancellation brings out: always in a float64
        graph, and in float32 if they are large.
        """
        if self.graph.dtype != np.float32 or not is_plain(self.problem):
            return False
        constants, _, slopes = np.abs(self._count_pieces).max(axis=1)
        area_of_a_ramp = self.problem.total_variation * self.network.ramp_width
        return bool(_PIECE_NOISE * max(constants, slopes) <= area_of_a_ramp)

    @cached_property
    def _count_pieces(self) -> Floats:
        """[3, front]: the count right of each front, which is all that it and those before add."""
        constant, rate, slope = map(self.tree.prefix_sums, self.slabs.piece)
        return np.stack([constant, rate, slope * self.length])

    @cached_property
    def _at_x(self) -> Descent:
        return self.search.descend(self.x, "at")

    @cached_property
    def _window(self) -> tuple[Descent, Descent, str]:
        """The searches for both ends of the window, and the x of its right end."""
        graph, x, half_width = self.graph, self.x, self.half_width
        if held := held_range(self.network):  # A driven problem is read just inside its ends.
            low, high = ((end - paths_of(self.network).origin) / self.length for end in held)
            x = lookup.clipped(graph, x, low, high, "points/just_inside")
        # A front within rounding of the window's end is left out, or its ramp would overshoot.
        furthest = 1 / 2 + np.abs(self.slabs.place).max() / self.length
        margin = min(roundings(_MARGIN * furthest, graph.dtype.name), half_width / 2)
        reach = graph.number(half_width - margin, "window/reach")
        left = self.search.descend(graph.op("Sub", [x, reach], "window/left"), "left")
        right = self.search.descend(graph.op("Add", [x, reach], "window/right"), "right")
        end = graph.op("Add", [x, graph.number(half_width, "window/half_width")], "window/end")
        return left, right, end

    def _first_window(self) -> str:
        """On a ring, the x whose window begins at the first front: that of label 0."""
        slabs, search = self.slabs, self.search
        firsts = np.flatnonzero(slabs.key == 0)
        firsts = firsts[np.argsort(slabs.birth[firsts])]
        events = np.arange(len(slabs.event_times))
        first = firsts[np.searchsorted(slabs.birth[firsts], events, side="right") - 1]
        places = slabs.place[first] / self.length + self.half_width
        place = search.read(places, search.event, "period/first_place")
        speed = search.read(slabs.speed[first] / self.length, search.event, "period/first_speed")
        return lookup.moving(self.graph, place, speed, search.age, "period/first")

    def _at_both_ends(self, table: str, name: str) -> list[str]:
        """A table by front, read at the window's left end and at its right."""
        return [self.graph.op("GatherElements", [table, e.front], name) for e in self._window[:2]]

    def _on_piece(self, piece: list[str], x: str, name: str) -> str:
        constant, rate, slope = piece
        now = lookup.moving(self.graph, constant, rate, self.search.age, f"{name}/at_t")
        return lookup.moving(self.graph, now, slope, x, f"{name}/piece")
