"""Putting tables [rows, m] in order with Min and Max alone, which every runtime has.

TopK would be slower, and TensorRT caps its size. The number of rows is a power of two.
"""

from lrnr_export.graphs.graph import Graph

_WAYS = 8  # A merge copies its table once for every three rounds of comparisons.


def running_maximum(graph: Graph, table: str, rows: int, least: str) -> str:
    """Each row raised to the greatest of those before it. `least` is a row below all others."""
    lefts, maxima = [], table
    for level in range(1, rows.bit_length()):
        pairs = graph.reshape(maxima, [rows >> level, -1], "order/pairs")
        left, right = graph.split(pairs, 2, "order/pair", axis=1)
        lefts.append(left)
        if rows >> level > 1:
            maxima = graph.op("Max", [left, right], "order/max")
    before = least
    for level, left in enumerate(reversed(lefts), 1):
        both = graph.op(
            "Concat", [before, graph.op("Max", [before, left], "order/right")], "order/both", axis=1
        )
        before = graph.reshape(both, [1 << level, -1], "order/before")
    return graph.op("Max", [before, table], "order/ordered")


def merged(graph: Graph, first: str, second: str, rows: int) -> str:
    """Two ordered tables of `rows` rows as one: a bitonic merge."""
    falling = graph.rows(second, -1, -rows - 1, -1, "merge/falling")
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
