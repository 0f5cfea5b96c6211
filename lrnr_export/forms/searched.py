"""The `fast` form as a search in space-time: each point finds its own fronts, in log time.

It serves pairs, the outputs beyond u, and driven problems. A sum of ramps is the staircase
averaged over one ramp's width, so it takes the two fronts at the ends of that window:

    u = S_left + Σ c_f·(x + ε/2 − X_f(t))/ε,   over the fronts f in the window.
"""

from functools import cached_property
from typing import cast

import numpy as np

from lrnr_export import limits
from lrnr_export.arrays import Floats
from lrnr_export.construct.approximation import held_range, paths_of
from lrnr_export.construct.build import Built
from lrnr_export.construct.second_order import NARROWEST, Readout, slopes_of
from lrnr_export.errors import Float32Error, LimitError
from lrnr_export.exportable.interface import Exportable, Summation, roundings
from lrnr_export.exportable.ramps import on_a_grid
from lrnr_export.forms.fast import Fast
from lrnr_export.forms.form import Options, Translation
from lrnr_export.graphs import lookup
from lrnr_export.graphs.front_tree import front_tree
from lrnr_export.graphs.graph import Graph, timed_inputs
from lrnr_export.graphs.point_search import Path, PointSearch
from lrnr_export.problem.problem import is_plain
from lrnr_export.tracking.counting import planes_of
from lrnr_export.tracking.fronts import Fronts
from lrnr_export.tracking.slabs import cut_into_slabs

_UNITS_PER_POINT = 16
"""Pieces of this size stay in the cache through the search's many small steps."""
_PLANE_NOISE = 1e-15 / 1e-7
"""float64's rounding of a plane, over what float32 leaves of a value."""
_FLOAT32_WHOLE = 2**24
_MARGIN = 2
"""Roundings of a place: more than the window's sum makes, and half of what a position may move."""


class Searched(Fast):
    summation = Summation(
        by_layers=False, pairs_apart=False, sums_positions=False, sums_jumps=False
    )
    checked_by_its_tables = True

    def refusal(self, kind: type[Exportable], options: Options) -> str | None:
        return None if kind.ordered_fronts else super().refusal(kind, options)

    def translate(self, subject: Exportable, options: Options) -> Translation:
        reader = _Reader(cast(Built, subject.network), options)
        results = {}
        for name in options.outputs:
            if name == "count":
                results[name] = reader.count()
            elif subject.has_layers:
                results[name] = reader.ramps(cast(Built, subject.output(name).network), name)
            else:
                results[name] = reader.line(cast(Readout, subject.output(name).network), name)
        return Translation(reader.finish(results), 1, _UNITS_PER_POINT)


class _Reader:
    def __init__(self, network: Built, options: Options) -> None:
        self.network, self.problem, self.options = network, network.problem, options
        self.fronts = cast(Fronts, paths_of(network))
        self.graph = graph = Graph(options.dtype)
        self.planes = planes_of(self.problem, self.fronts)
        self.slabs = cut_into_slabs(
            self.problem, self.fronts, self.planes, network.ramp_width, graph.dtype
        )
        self.tree = front_tree(self.slabs)
        nodes = max(len(self.slabs.key), *(4 * len(level.divider) for level in self.tree.levels))
        if options.dtype == "float32" and nodes > _FLOAT32_WHOLE:
            raise Float32Error("float32 cannot number so many fronts. Use --dtype float64.")
        if sum(32 * len(level.divider) for level in self.tree.levels) > limits.MODEL_BYTES / 2:
            raise LimitError(
                "The search's tables would not fit a model file. Use a smaller --size."
            )
        self.half = network.ramp_width / self.problem.length / 2

        x, t = ("x", "t") if options.pairs else self._every_pair()
        self.t = lookup.clipped(graph, t, 0, self.problem.final_time, "time/t")
        self.search = PointSearch(graph, self.tree, self.problem.length, self.t)
        x = graph.op(
            "Sub", [x, graph.number(self.fronts.origin, "points/origin")], "points/from_origin"
        )
        self.x = graph.op(
            "Mul", [x, graph.number(1 / self.problem.length, "points/scale")], "points/x"
        )
        if self.problem.periodic:
            self._wrap()

    def _every_pair(self) -> tuple[str, str]:
        """The grid as flat lists. Times zero, a NaN reaches only its own row or column."""
        graph = self.graph
        x, t = graph.reshape("x", [1, -1], "grid/row"), graph.reshape("t", [-1, 1], "grid/column")
        zero = graph.number(0, "zero")
        self.grid = graph.op("Add", [x, graph.op("Mul", [t, zero], "grid/zeros")], "grid/x")
        times = graph.op("Add", [t, graph.op("Mul", [x, zero], "grid/zeros")], "grid/t")
        return graph.reshape(self.grid, [-1], "grid/all_x"), graph.reshape(
            times, [-1], "grid/all_t"
        )

    def _wrap(self) -> None:
        """Bring each window to the lap that the first front begins, and count the laps."""
        graph, slabs, search, length = self.graph, self.slabs, self.search, self.problem.length
        gone = graph.op(
            "Mul", [self.t, graph.number(self.fronts.drift / length, "period/drift")], "period/laps"
        )
        whole = graph.op("Floor", [gone], "period/whole_laps")
        x = graph.op("Sub", [self.x, graph.op("Sub", [gone, whole], "period/part_lap")], "period/x")
        leaders = np.flatnonzero(slabs.key == 0)
        leaders = leaders[np.argsort(slabs.birth[leaders])]
        leader = leaders[
            np.searchsorted(slabs.birth[leaders], np.arange(len(slabs.times)), "right") - 1
        ]
        place = search.read(
            slabs.place[leader] / length + self.half, search.moment, "period/first_place"
        )
        speed = search.read(slabs.speed[leader] / length, search.moment, "period/first_speed")
        first = graph.op(
            "Add", [place, graph.op("Mul", [speed, search.age], "period/moved")], "period/first"
        )
        laps = graph.op("Floor", [graph.op("Sub", [x, first], "period/offset")], "period/lap")
        self.x = graph.op("Sub", [x, laps], "period/wrapped")
        self.laps = graph.op("Sub", [laps, whole], "period/laps_on")

    @cached_property
    def _at_x(self) -> Path:
        return self.search.path(self.x, "at")

    @cached_property
    def _window(self) -> tuple[Path, Path, str]:
        """The ways to both ends of the window, and its right end."""
        graph, x = self.graph, self.x
        if held := held_range(self.network):
            low, high = ((end - self.fronts.origin) / self.problem.length for end in held)
            x = lookup.clipped(graph, x, low, high, "points/just_inside")
        # A front within rounding of the window's end is left out, or its ramp would overshoot.
        furthest = 1 / 2 + np.abs(self.slabs.place).max() / self.problem.length
        margin = min(roundings(_MARGIN * furthest, self.options.dtype), self.half / 2)
        inner = graph.number(self.half - margin, "window/reach")
        left, right = (graph.op(op, [x, inner], f"window/{op.lower()}") for op in ("Sub", "Add"))
        end = graph.op("Add", [x, graph.number(self.half, "window/half_width")], "window/end")
        return self.search.path(left, "left"), self.search.path(right, "right"), end

    @cached_property
    def _cell_planes(self) -> Floats:
        """The count right of each front, with x in lengths of the domain."""
        planes = np.array([self.tree.up_to(row) for row in self.slabs.plane])
        return np.asarray(planes * np.array([[1], [1], [self.problem.length]]))

    def count(self) -> str:
        front = self._at_x.front
        parts = zip(self._cell_planes, ("constant", "rate", "slope"), strict=True)
        plane = [self.search.read(table, front, f"count/{name}") for table, name in parts]
        count = self._on_plane(plane, self.x, "count")
        if not self.problem.periodic:
            return count
        held = self.graph.op(
            "Mul", [self.laps, self.graph.number(self.planes.lap, "count/lap")], "count/laps"
        )
        return self.graph.op("Sub", [count, held], "count/total")

    def ramps(self, network: Built, name: str) -> str:
        """`network` has this one's fronts, and the output's values as its states."""
        graph, slabs, (left, right, end) = self.graph, self.slabs, self._window
        states = paths_of(network).states
        states = np.append(states, states[1:]) if self.problem.periodic else states
        if name == "u" and self._planes_serve():
            # u is minus the slope of the count, so the window's sum is a difference of planes.
            planes = -self._cell_planes / self.problem.length
            plane = [
                self._difference(table, left, right, f"u/{part}")
                for table, part in zip(planes, "ctx", strict=True)
            ]
            base = self.search.read(states[slabs.right], left.front, "u/state")
        else:
            rises = (on_a_grid(states) if graph.dtype == np.float32 else states) - states[0]
            jumps = (rises[slabs.left] - rises[slabs.right]) / self.problem.length
            plane = self.search.sums_between(
                left, right, [jumps * slabs.place, jumps * slabs.speed], f"{name}/sum"
            )
            table = graph.constant(rises[slabs.right], f"{name}/states")
            first, last = (
                graph.op("GatherElements", [table, p.front], f"{name}/state") for p in (left, right)
            )
            plane.append(graph.op("Sub", [last, first], f"{name}/jump"))
            base = graph.op("Add", [first, graph.number(states[0], f"{name}/left")], f"{name}/base")
        area = self._on_plane(plane, end, name)
        mean = graph.op(
            "Mul", [area, graph.number(1 / (2 * self.half), "inverse_width")], f"{name}/under_way"
        )
        return graph.op(
            "Add", [base, mean], f"{name}/value", "The staircase, averaged over a ramp's width"
        )

    def _planes_serve(self) -> bool:
        """They take a third of the work. But u must be what is conserved, and they cancel: float32
        can hold each in two parts, and float64 has no more digits to give.
        """
        if self.graph.dtype != np.float32 or not is_plain(self.problem):
            return False
        largest = np.abs(self._cell_planes[[0, 2]]).max()
        return bool(
            _PLANE_NOISE * largest <= self.problem.total_variation * self.network.ramp_width
        )

    def _difference(self, table: Floats, left: Path, right: Path, name: str) -> str:
        graph, high, parts = self.graph, table.astype(np.float32), []
        for values, part in ((high, "high"), (table - high, "low")):
            stored = graph.constant(values, f"{name}/{part}")
            ends = [
                graph.op("GatherElements", [stored, path.front], name) for path in (right, left)
            ]
            parts.append(graph.op("Sub", ends, name))
        return graph.op("Add", parts, name)

    def _on_plane(self, plane: list[str], x: str, name: str) -> str:
        graph, (constant, rate, slope) = self.graph, plane
        moved = graph.op(
            "Add",
            [constant, graph.op("Mul", [rate, self.search.age], f"{name}/in_t")],
            f"{name}/at_t",
        )
        return graph.op(
            "Add", [moved, graph.op("Mul", [slope, x], f"{name}/in_x")], f"{name}/plane"
        )

    def line(self, readout: Readout, name: str) -> str:
        """The second-order readout's formula, in the cell right of each point's front."""
        graph, cells, length, front = (
            self.graph,
            slopes_of(readout),
            self.problem.length,
            self._at_x.front,
        )

        def read(table: Floats, part: str) -> str:
            return self.search.read(table[self.slabs.right], front, f"{name}/{part}")

        def moving(at_0: Floats, rate: Floats, part: str) -> str:
            change = graph.op(
                "Mul", [read(rate / length, f"{part}_rate"), self.t], f"{name}/{part}_change"
            )
            return graph.op("Add", [read(at_0 / length, part), change], f"{name}/{part}_now")

        distance = graph.op(
            "Sub", [self.x, moving(cells.centre, cells.speed, "centre")], f"{name}/distance"
        )
        width = moving(cells.width, cells.spreading, "width")
        width = graph.op("Max", [width, graph.number(NARROWEST, "narrowest")], f"{name}/open")
        slope = graph.op("Div", [read(cells.rise, "rise"), width], f"{name}/slope")
        rise = graph.op("Mul", [slope, distance], f"{name}/change")
        line = graph.op("Add", [read(paths_of(readout).states, "mean"), rise], f"{name}/line")
        raised = graph.op("Max", [line, read(cells.lowest, "floor")], f"{name}/raised")
        return graph.op("Min", [raised, read(cells.highest, "ceiling")], f"{name}/value")

    def finish(self, results: dict[str, str]) -> Graph:
        graph = self.graph
        if not self.options.pairs:
            shape = graph.op("Shape", [self.grid], "grid/shape")
            results = {k: graph.op("Reshape", [v, shape], f"{k}/grid") for k, v in results.items()}
        return graph.finish("lrnr_search", timed_inputs(self.options.pairs), results)
