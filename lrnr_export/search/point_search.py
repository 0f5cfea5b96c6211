"""The walk down a `FrontTree`, unrolled as a graph: first to a point's event, then to its front.

Every tensor is a flat list with one entry for each point, and x is in lengths of the domain. An
index is always in range, whatever the inputs are: a NaN only makes each comparison false.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from lrnr_export.arrays import Array, Floats
from lrnr_export.graphs.graph import Graph
from lrnr_export.graphs.lookup import moving, never
from lrnr_export.search.front_tree import NONE, FrontTree

_ENTRY = 4
"""A branch is its divider's place and speed and its two children, together in one cache line."""


class Descent(NamedTuple):
    """The way of each point down the tree."""

    branches: list[str]
    """At each level, where its branch's entry begins."""
    sides: list[str]
    """Whether it went right."""
    slots: list[str]
    """Where its child is written."""
    front: str
    """The last front on its left."""


class PointSearch:
    def __init__(self, graph: Graph, tree: FrontTree, length: float, t: str) -> None:
        self.graph, self.tree, self.length = graph, tree, length
        self.event = self.passed(tree.slabs.event_times[1:], t, "time")
        """The number of the last event."""
        slabs = tree.slabs
        self.age = t
        """Time from the start of the slab."""
        if len(slabs.starts) > 1:
            start = self.read(slabs.starts[slabs.slab_of_event], self.event, "time/slab_start")
            self.age = graph.op("Sub", [t, start], "time/in_slab")

    def read(self, table: Array, index: str, name: str) -> str:
        return self.graph.op(
            "GatherElements", [self.graph.constant(table, f"{name}s"), index], name
        )

    def descend(self, x: str, scope: str) -> Descent:
        graph, branch = self.graph, self._root
        branches, sides, slots = [], [], []
        one, two = (graph.constant(step, f"{scope}/step", np.int32) for step in (1, 2))
        for depth, table in enumerate(self._tables, 1):
            name = f"{scope}/{depth}"
            place = graph.op("GatherElements", [table, branch], name)
            speed = graph.op("GatherElements", [table, graph.op("Add", [branch, one], name)], name)
            side = graph.op("LessOrEqual", [moving(graph, place, speed, self.age, name), x], name)
            slot = graph.op(
                "Add", [graph.op("Add", [branch, two], name), graph.to_index(side, name)], name
            )
            branches.append(branch)
            sides.append(side)
            slots.append(slot)
            branch = graph.to_index(graph.op("GatherElements", [table, slot], name), name)
        return Descent(branches, sides, slots, branch)

    def sums_between(
        self, left: Descent, right: Descent, values: list[Floats], scope: str
    ) -> list[str]:
        """Each of two values of the fronts, summed over the fronts between two points.

        Below the branch where the two ways part, these are the halves that the left one leaves on
        its right and the right one on its left. Nothing else is added, so nothing cancels.
        """
        graph = self.graph
        sums = [self.tree.subtree_sums(column) for column in values]

        def number(truth: str) -> str:
            return graph.op("Cast", [truth], scope, to=graph.dtype)

        def apart(first: str, second: str) -> str:
            return number(graph.op("Not", [graph.op("Equal", [first, second], scope)], scope))

        two = graph.constant(2, f"{scope}/step", np.int32)
        last = apart(left.front, right.front)
        totals = [
            graph.op("Mul", [self.read(v, right.front, f"{scope}/own"), last], scope)
            for v in values
        ]
        for depth in range(1, len(self.tree.levels)):
            parted = apart(left.branches[depth], right.branches[depth])
            went_left = number(graph.op("Not", [left.sides[depth]], scope))
            weights = [
                graph.op("Mul", [parted, w], scope) for w in (went_left, number(right.sides[depth]))
            ]
            # Laid out as the branches are: the second value's other half is where the child is.
            others = np.hstack([tables[depth][:, ::-1] for tables in sums]).ravel()
            table = graph.constant(others, f"{scope}/other_halves")
            for path, weight in zip((left, right), weights, strict=True):
                slots = graph.op("Sub", [path.slots[depth], two], scope), path.slots[depth]
                for i, slot in enumerate(slots):
                    half = graph.op(
                        "Mul", [graph.op("GatherElements", [table, slot], scope), weight], scope
                    )
                    totals[i] = graph.op("Add", [totals[i], half], scope)
        return totals

    def passed(self, marks: Floats, value: str, scope: str) -> str:
        """How many of the sorted marks a value has reached, by a binary search."""
        graph, levels = self.graph, max(len(marks).bit_length(), 1)
        marks = np.pad(marks, (0, 2**levels - 1 - len(marks)), constant_values=never(graph))
        middle, name = graph.number(marks[len(marks) // 2], f"{scope}/middle"), f"{scope}/1"
        count = graph.to_index(graph.op("LessOrEqual", [middle, value], name), name)
        for level in range(1, levels):
            name, stride = f"{scope}/{level + 1}", 2 ** (levels - level)
            mark = self.read(marks[stride // 2 - 1 :: stride], count, f"{name}/event")
            passed = graph.to_index(graph.op("LessOrEqual", [mark, value], name), name)
            count = graph.op("Add", [graph.op("Add", [count, count], name), passed], name)
        return count

    @cached_property
    def _root(self) -> str:
        entry = self.graph.constant(_ENTRY, "tree/entry", np.int32)
        return self.graph.op("Mul", [self.event, entry], "tree/root")

    @cached_property
    def _tables(self) -> list[str]:
        graph, slabs, tables = self.graph, self.tree.slabs, []
        lines = np.stack([slabs.place, slabs.speed], axis=1) / self.length
        lines = np.vstack([lines, [never(graph), 0.0]])  # For a divider that is not there.
        for depth, level in enumerate(self.tree.levels, 1):
            children = np.where(level.children == NONE, 0, level.children)
            children *= 1 if depth == len(self.tree.levels) else _ENTRY
            branches = np.hstack([lines[level.divider], children])
            tables.append(graph.constant(branches.ravel(), f"tree/{depth}/nodes"))
        return tables
