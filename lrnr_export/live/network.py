"""A live network: the solution for any data, as a min-plus network. It is not an LRNR."""

from collections.abc import Iterator, Mapping, Sequence
from types import MappingProxyType

import numpy as np
from numpy.typing import ArrayLike

from lrnr_export import limits, progress
from lrnr_export.arrays import Floats, as_floats, chunks
from lrnr_export.curves.polyline import Polyline
from lrnr_export.errors import InputError, LimitError, warn
from lrnr_export.graphs.graph import Graph, Tensors, timed_inputs
from lrnr_export.laws.layout import Layout, StateRange
from lrnr_export.live import choices
from lrnr_export.live.blur import blur_warning
from lrnr_export.live.data import (
    DataLike,
    Signature,
    arrays_for,
    require_answers,
    require_level_ends,
)
from lrnr_export.live.diagram import Diagram
from lrnr_export.live.inputs import Slot, chosen_names, curves_of, limited, means_of, slot_of
from lrnr_export.live.knots import GROUP
from lrnr_export.live.nodes import has_loop, window
from lrnr_export.live.ranges import live_laws
from lrnr_export.live.road import Road, acting_nodes, quickest_crossing
from lrnr_export.live.solving import STAGES, Solution
from lrnr_export.live.tensors import InGraph, InNumpy, Tensor
from lrnr_export.problem.problem import Problem, layout_of, require_problem

_UNITS_AT_ONCE = 2**20
_WITHOUT_A_SEARCH = 8
"""The tensors of one number for each point that are alive together, over those of a search."""


class LiveNetwork:
    """The solution of a problem for any values of some of its data. `build_live` makes one.

    Call it as `network(x, t, data)` for u as [batch, m, n], in float64: the reference of a live
    model. `flux` and `count` are called in the same way. `data` is as for `run`.
    """

    def __init__(
        self,
        problem: Problem,
        road: Road,
        own: Mapping[str, Floats],
        inputs: Sequence[str],
        steps: int,
    ) -> None:
        self.problem, self.domain, self.final_time = problem, problem.domain, problem.final_time
        self.inputs, self.cells, self.steps = tuple(inputs), road.cells, steps
        """The names of the live data, and how many values each has."""
        self.inner_steps = road.inner_steps
        """Those that the model itself takes: a multiple of `steps`."""
        self._road = road
        self._slots = [
            slot_of(curve, road.layout, road.diagrams[curve.link].is_whole, own[curve.name])
            for curve in curves_of(road.layout)
        ]
        self.data = MappingProxyType({name: own[name][None] for name in inputs})
        """The problem's own values of each input, as a batch of one."""
        _check_size(road)

    def __repr__(self) -> str:
        return f"<LiveNetwork: {', '.join(self.inputs)}; {self.cells} cells, {self.steps} steps>"

    def __call__(self, x: ArrayLike, t: ArrayLike, data: DataLike = None) -> Floats:
        return self._output("u", x, t, data)

    def flux(self, x: ArrayLike, t: ArrayLike, data: DataLike = None) -> Floats:
        return self._output("flux", x, t, data)

    def count(self, x: ArrayLike, t: ArrayLike, data: DataLike = None) -> Floats:
        return self._output("count", x, t, data)

    def _output(self, name: str, x: ArrayLike, t: ArrayLike, data: DataLike) -> Floats:
        points, times = as_floats(x, "x"), as_floats(t, "t")
        for axis, values, (low, high) in (
            ("x", points, self.domain),
            ("t", times, (0, self.final_time)),
        ):
            slack = 2e-7 * max(abs(low), abs(high))
            if not np.all((values >= low - slack) & (values <= high + slack)):
                raise InputError(
                    f"{axis} must lie in [{low:g}, {high:g}], where the network holds."
                )
        arrays = arrays_for(signature_of(self), data)
        values = reference(self, points.ravel(), times.ravel(), arrays)[name]
        require_answers(values)
        return values.reshape(len(values), *times.shape, *points.shape)


def build_live(
    problem: Problem,
    live: str | Sequence[str] = "all",
    *,
    cells: int | None = None,
    steps: int | None = None,
    substeps: int | None = None,
) -> LiveNetwork:
    """Construct a network that takes some of a problem's data as inputs. Nothing is trained.

    Args:
        problem: one whose laws are all concave or all convex in the storage.
        live: "all", or the names of the inputs, such as "initial,left_flow,gate1_green".
        cells: the values of `initial`. The default suits the problem's own profile.
        steps: the values of each history. The default suits the problem's own.
        substeps: the model's own steps in each of those. Where there are nodes, the error falls
            with their length. More are taken if a wave could cross between two nodes in one.

    >>> from lrnr_export import Steps
    >>> network = build_live(Problem("burgers", (0, 1), 0.5, Steps([0.5], [1, 0])), cells=2)
    >>> network([0.25, 0.6, 0.9], 0.5, {"initial": [[1, 0], [0, 1]]}).round(6)
    array([[1. , 1. , 0. ],
           [0. , 0.2, 0.8]])
    """
    require_problem(problem)
    for count, flag, limit in (
        (cells, "--cells", limits.LIVE_CELLS),
        (steps, "--steps", limits.LIVE_STEPS),
        (substeps, "substeps", limits.LIVE_STEPS),
    ):
        if count is not None:
            choices.checked_count(count, flag, limit)
    names = chosen_names(layout_of(problem), live)
    layout, diagrams, sign = live_laws(problem)
    if "initial" in names:
        require_level_ends(layout)

    _, *histories = curves = list(curves_of(layout))
    cells = int(cells or 0) or choices.default_cells(layout.profile)
    if steps and not layout.nodes:
        warn("This problem has no ends, sections or gates, so --steps is not used.")
    if not (steps and layout.nodes):
        greens = [h.at for h in histories if h.key == "green" and h.name in names]
        cycles = [gate.signal.cycle for gate in problem.gates if gate.signal and gate.at in greens]
        is_cheap = all(diagram.triangle for diagram in diagrams)
        given = [history.curve for history in histories]
        steps = choices.default_steps(given, min(cycles, default=None), is_cheap, len(layout.nodes))
    steps = int(steps) if layout.nodes else 1
    fixed = [history.curve for history in histories if history.name not in names]
    inner_steps = steps * _substeps(layout, diagrams, fixed, steps, substeps)
    if inner_steps > limits.LIVE_STEPS:
        raise LimitError(
            f"This would take {inner_steps:,} steps, each no longer than a wave needs from one "
            f"node to the next; the limit is {limits.LIVE_STEPS:,}. Shorten final_time, or put "
            "nodes that are close together at one place."
        )
    lengths = {"initial": cells} | {name: steps for name in names if name != "initial"}
    own = {c.name: means_of(c, layout, lengths.get(c.name, inner_steps)) for c in curves}
    road = Road(layout, diagrams, sign, cells, inner_steps)
    return LiveNetwork(problem, road, own, names, steps)


def _substeps(
    layout: Layout, diagrams: list[Diagram], fixed: list[Polyline], steps: int, asked: int | None
) -> int:
    if not acting_nodes(layout, diagrams):
        return 1
    crossings = min(layout.final_time / quickest_crossing(layout, diagrams), 1e12)
    if asked or crossings > limits.LIVE_STEPS:
        return max(asked or 1, int(np.ceil(crossings / steps * (1 - 1e-9))))
    return choices.default_substeps(fixed, steps, crossings)


def units_of(road: Road) -> tuple[int, int]:
    """The numbers in the largest tensor for each member of a batch: whatever the points, and for
    each of them.
    """
    edges, sides = len(road.edges), len(road.sides)
    if road.is_triangular:
        at_sides = sides * (road.inner_steps + 1) * _WITHOUT_A_SEARCH
        return max(edges * edges.bit_length(), at_sides), _WITHOUT_A_SEARCH
    at_sides = sides * (road.inner_steps + 1) * max(edges, GROUP)
    return max(edges * max(len(road.diagrams), GROUP), at_sides), max(
        edges, road.inner_steps + 1, GROUP
    )


def _check_size(road: Road) -> None:
    units, _ = units_of(road)
    if units > limits.LIVE_UNITS:
        raise LimitError(
            f"{road.cells:,} cells, {road.inner_steps:,} steps and {len(road.nodes)} nodes make a "
            f"tensor of {units:,} numbers; the limit is {limits.LIVE_UNITS:,}. Use fewer --cells "
            "or --steps, or shorten final_time."
        )
    work = road.inner_steps * window(road) * len(road.sides) * has_loop(road)
    if work > limits.LIVE_LOOP:
        raise LimitError(
            f"Each of {road.inner_steps:,} steps would look back over {window(road):,}, which is "
            f"{work:,} numbers in all; the limit is {limits.LIVE_LOOP:,}. Use fewer --steps, "
            "shorten final_time, or use a flux with straight pieces."
        )


def road_of(network: LiveNetwork) -> Road:
    return network._road


def slots_of(network: LiveNetwork) -> list[Slot]:
    return network._slots


def in_words(network: LiveNetwork) -> str:
    road = network._road
    words = f"a live min-plus network, not an LRNR: {network.cells:,} cells"
    if road.nodes:
        words += f", {network.steps:,} steps of {network.final_time / network.steps:.4g}"
        if network.inner_steps > network.steps:
            words += f", each in {network.inner_steps // network.steps:,} inner steps"
    return words + (", one Scan" if has_loop(road) else ", no loop")


def blur_warnings(network: LiveNetwork) -> Iterator[str]:
    """One for each of its problem's own curves that its cells or steps blur."""
    layout = network._road.layout
    for given, slot in zip(curves_of(layout), network._slots, strict=True):
        if warning := blur_warning(given.name, limited(given, layout), slot.own):
            yield warning


def ranges_of(network: LiveNetwork) -> tuple[StateRange, ...]:
    """The states for which it holds, along x."""
    found: list[StateRange] = []
    for start, _, law in network._road.layout.stretches:
        if not found or (found[-1].low, found[-1].high) != (law.low, law.high):
            is_given = bool(law.written.range or network.problem.range)
            found.append(StateRange(start, law.low, law.high, is_given))
    return tuple(found)


def signature_of(network: LiveNetwork) -> Signature:
    inputs = [slot.input for slot in network._slots if slot.name in network.inputs]
    own = {slot.name: slot.own for slot in network._slots}
    layout = network._road.layout
    return Signature(inputs, ranges_of(network), network.domain, network.final_time, own, layout)


def reference(
    network: LiveNetwork, x: Floats, t: Floats, data: Mapping[str, Floats], pairs: bool = False
) -> dict[str, Floats]:
    """Every output, as the graph gives it, from data of the right shapes. It is made in pieces."""
    backend, batch = InNumpy(), len(next(iter(data.values())))
    shape = (batch, len(x)) if pairs else (batch, len(t), len(x))
    limits.require_grid(batch, int(np.prod(shape[1:])), limits.GRID_IN_MEMORY // 3, "Ask in parts.")
    results = {name: np.empty(shape) for name in ("u", "flux", "count")}
    per_member, per_point = units_of(network._road)
    with np.errstate(all="ignore"), progress.task("Computing the reference") as report:
        for rows in chunks(batch, _UNITS_AT_ONCE // max(per_member, per_point)):
            live = {name: backend.constant(values[rows]) for name, values in data.items()}
            solution = Solution(backend, network._road, network._slots, live)
            points = _UNITS_AT_ONCE // per_point // (rows.stop - rows.start)
            for columns in chunks(len(x), points):
                for times in [columns] if pairs else chunks(len(t), points // len(x[columns])):
                    found = solution.at(
                        backend.constant(x[columns]), backend.constant(t[times]), pairs
                    )
                    for name, values in found.items():
                        place = (rows, columns) if pairs else (rows, times, columns)
                        results[name][place] = values.value
                report((rows.stop - 1 + columns.stop / len(x)) / batch)
    return results


def live_graph(network: LiveNetwork, dtype: str, pairs: bool, outputs: Sequence[str]) -> Graph:
    graph = Graph(dtype)
    backend, inputs = InGraph(graph), signature_of(network).inputs
    live = {each.name: Tensor(backend, each.name, 2) for each in inputs}
    solution = Solution(backend, network._road, network._slots, live)
    found = solution.at(Tensor(backend, "x", 1), Tensor(backend, "t", 1), pairs)
    declared: Tensors = {each.name: (["batch", each.length], each.meaning) for each in inputs}
    results = {name: found[name].value for name in outputs}
    shape = ["batch", "n"] if pairs else ["batch", "m", "n"]
    graph.finish(timed_inputs(pairs) | declared, results, shape)
    for stage, first in {node.name.partition("/")[0]: node for node in graph.nodes[::-1]}.items():
        first.doc = STAGES[stage]
    return graph
