"""Running sums and merges of tables [rows, m], by elementwise operators that every runtime has.

TopK would be slower, and TensorRT caps its size.
"""

import numpy as np

from lrnr_export.arrays import Ints
from lrnr_export.graphs.graph import Graph

_GROUP = 4
_FEW_ROWS = 16  # So few are combined all at once, in two nodes.
_WAYS = 4  # A merge copies its table once for two rounds. Eight parts would pass `MOST_BUFFERS`.


def before_each(graph: Graph, op: str, table: str, rows: int, dealt: bool = False) -> str:
    """For each row, 0 and all rows before it, combined by "Add" or "Max".

    CumSum would be one node, but GPU providers add the whole prefix again for each row. Here
    rows are combined in groups of four, and the groups' totals in the same way: linear work.
    A table whose rows are in `dealt_order` is divided into whole blocks, which is quicker.
    """
    name, axis = op.lower(), 0 if dealt else 1
    if rows <= _FEW_ROWS:
        earlier = graph.constant(np.tri(rows, k=-1)[:, :, None], f"{name}/earlier")
        terms = graph.op("Mul", [earlier, table], name)
        if op == "Add":
            return graph.op("ReduceSum", [terms, graph.ints(1)], name, keepdims=0)
        return graph.op("ReduceMax", [terms], name, axes=[1], keepdims=0)
    if not dealt:
        table = graph.reshape(table, [rows // _GROUP, -1], name)
    parts = graph.split(table, _GROUP, name, axis)
    for i in range(1, _GROUP):
        parts[i] = graph.op(op, parts[i - 1 : i + 1], name)
    first = before_each(graph, op, parts[-1], rows // _GROUP, dealt)
    others = [graph.op(op, [first, part], name) for part in parts[:-1]]
    table = graph.op("Concat", [first, *others], name, axis=axis)
    return table if dealt else graph.reshape(table, [rows, -1], name)


def dealt_order(least: int) -> Ints:
    """The rows of a table of at least so many, with the members of each group dealt apart."""
    groups = 1
    while least > _FEW_ROWS * groups:
        groups *= _GROUP
    order = np.arange(-(-least // groups))
    while len(order) < least:
        order = (_GROUP * order + np.arange(_GROUP)[:, None]).ravel()
    return order


def merged(graph: Graph, first: str, second: str, rows: int) -> str:
    """Two ordered tables of `rows` rows, a power of two, as one: a bitonic merge."""
    # No step is negative: emx-onnx-cgen refuses such a Slice, and tract miscounts such a Range.
    last = graph.constant(rows - 1, "merge/last", np.int32)
    backwards = graph.op("Sub", [last, graph.counting(rows, "merge/row")], "merge/backwards")
    falling = graph.op("Gather", [second, backwards], "merge/falling", axis=0)
    parts, total, done = [first, falling], 2 * rows, 1
    while done < total:
        ways = min(_WAYS, total // done)
        parts = [p for part in parts for p in graph.split(part, ways // len(parts), "merge/part")]
        for distance in (ways >> step for step in range(1, ways.bit_length())):
            for i in (i for i in range(ways) if not i & distance):
                pair = parts[i], parts[i + distance]
                parts[i], parts[i + distance] = (
                    graph.op(op, pair, op.lower()) for op in ("Min", "Max")
                )
        shuffled = graph.reshape(
            graph.op("Concat", parts, "merge/parts", axis=1), [total, -1], "merge/keys"
        )
        parts, done = [shuffled], done * ways
    return parts[0]
