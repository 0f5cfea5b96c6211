"""A graph of ONNX operators as plain data. `model_file` serialises it."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from lrnr_export.arrays import Array, chunks
from lrnr_export.errors import Float32Error, LimitError

Shape = Sequence[int | str]
Tensors = dict[str, tuple[Shape, str]]
"""The shape and the doc string of each."""

MOST_BUFFERS = 8
"""A node's inputs and outputs together: all that WebGPU guarantees to one shader."""
X_INPUT: Tensors = {"x": (["n"], "Points of the domain, in any order")}
OUTPUTS = {
    "u": "The solution",
    "flux": "The flux, positive to the right",
    "count": "What has passed x by t, less what lay left of x at t = 0",
}


@dataclass
class Node:
    op_type: str
    inputs: Sequence[str]
    outputs: list[str]
    name: str
    doc: str
    attributes: dict[str, Any]


class Graph:
    """A node has the name of its output. Names that repeat are numbered."""

    def __init__(self, dtype: str) -> None:
        self.dtype = np.dtype(dtype)
        self.nodes: list[Node] = []
        self.constants: dict[str, Array] = {}
        self._uses: dict[str, int] = {}
        self._shared: dict[tuple[Any, ...], str] = {}
        self._scope = ""
        self.inputs: Tensors = {}
        self.outputs: Tensors = {}

    def op(
        self, op_type: str, inputs: Sequence[str], name: str, doc: str = "", **attrs: Any
    ) -> str:
        if op_type == "Concat" and len(inputs) >= MOST_BUFFERS:
            parts = (inputs[part] for part in chunks(len(inputs), MOST_BUFFERS - 1))
            joined = [self.op(op_type, p, name, **attrs) if p[1:] else p[0] for p in parts]
            return self.op(op_type, joined, name, doc, **attrs)
        name = self._unique(name)
        self.nodes.append(Node(op_type, inputs, [name], name, doc, attrs))
        return name

    def split(self, tensor: str, count: int, name: str, axis: int = 0) -> list[str]:
        """Equal parts."""
        if count == 1:
            return [tensor]
        outputs = [self._unique(name) for _ in range(count)]
        self.nodes.append(Node("Split", [tensor], [*outputs], outputs[0], "", {"axis": axis}))
        return outputs

    def body(self) -> "Graph":
        """An empty graph for a loop, whose names will differ from all of this one's."""
        body = Graph(self.dtype.name)
        body._uses = self._uses
        return body

    def scan(self, body: "Graph", inputs: Sequence[str], scanned: int, name: str) -> list[str]:
        """A Scan over the last so many inputs. The others are its state."""
        outputs = [self._unique(name) for _ in body.outputs]
        attributes = {"body": body, "num_scan_inputs": scanned}
        self.nodes.append(Node("Scan", inputs, [*outputs], outputs[0], "", attributes))
        return outputs

    def all_constants(self) -> dict[str, Array]:
        """With those of its loop."""
        bodies = [node.attributes["body"] for node in self.nodes if node.op_type == "Scan"]
        return {name: array for graph in (self, *bodies) for name, array in graph.constants.items()}

    @contextmanager
    def scope(self, name: str) -> Iterator[None]:
        """Begin every new name with this one."""
        self._scope = f"{name}/"
        yield
        self._scope = ""

    def constant(self, values: ArrayLike, name: str, dtype: DTypeLike | None = None) -> str:
        with np.errstate(over="ignore"):
            array = np.asarray(values).astype(dtype or self.dtype)
        if not np.isfinite(array).all():
            raise (Float32Error if self.dtype == np.float32 else LimitError)(
                f"{self.dtype} cannot hold the weights {name}. "
                "Use --dtype float64, or units that bring the problem nearer to 1."
            )
        name = self._unique(name)
        self.constants[name] = array
        return name

    def number(self, value: float, name: str) -> str:
        """A scalar, stored once."""
        return self._once(("number", value, name), value, name, None)

    def ints(self, *values: int) -> str:
        """A shape, axes or bounds, stored once."""
        return self._once(values, values, "ints/" + "_".join(map(str, values)), np.int64)

    def reshape(self, tensor: str, shape: Sequence[int], name: str) -> str:
        """0 keeps an axis as it is. No shape is ever computed, since GPUs leave that to the CPU."""
        return self.op("Reshape", [tensor, self.ints(*shape)], name)

    def rows(self, tensor: str, start: int, stop: int, step: int, name: str) -> str:
        """tensor[start:stop:step]."""
        return self.op("Slice", [tensor, *map(self.ints, (start, stop, 0, step))], name)

    def counting(self, count: int, name: str) -> str:
        """range(count) as indices, which take no room in the file."""
        bounds = [self.constant(n, f"{name}/range", np.int32) for n in (0, count, 1)]
        return self.op("Range", bounds, name)

    def to_index(self, tensor: str, name: str) -> str:
        """Truncate to int32, the integer that GPUs compute with."""
        return self.op("Cast", [tensor], name, to=np.dtype(np.int32))

    def name_last(self, name: str, doc: str) -> str:
        """Give the newest node and its output their final name."""
        node = self.nodes[-1]
        node.name = node.outputs[0] = self._unique(name)
        node.doc = doc
        return node.name

    def finish(
        self, inputs: Tensors, results: dict[str, str] | None = None, shape: Shape | None = None
    ) -> "Graph":
        """`results` gives the tensor of each output, which nothing else may read.

        What no output needs is dropped.
        By default the newest node yields u, with a row for each time if times are apart from x.
        """
        results = results or {"u": self.nodes[-1].outputs[0]}
        shape = shape or sorted({str(dims[0]) for dims, _ in inputs.values()})
        names = {tensor: output for output, tensor in results.items()}
        for node in self.nodes:
            node.outputs = [names.get(tensor, tensor) for tensor in node.outputs]
        read, needed = set(results), []
        for node in reversed(self.nodes):
            if read.intersection(node.outputs):
                read.update(node.inputs)
                needed.append(node)
        self.nodes = needed[::-1]
        self.constants = {key: array for key, array in self.constants.items() if key in read}
        self.inputs = inputs
        self.outputs = {output: (shape, OUTPUTS[output]) for output in results}
        return self

    def _once(self, key: tuple[Any, ...], values: ArrayLike, name: str, dtype: Any) -> str:
        if key not in self._shared:
            self._shared[key] = self.constant(values, name, dtype)
        return self._shared[key]

    def _unique(self, name: str) -> str:
        name = self._scope + name
        self._uses[name] = count = self._uses.get(name, 0) + 1
        return name if count == 1 else f"{name}.{count}"


def timed_inputs(pairs: bool = False) -> Tensors:
    if pairs:
        return X_INPUT | {"t": (["n"], "The time of each point, from 0 to the final time")}
    return X_INPUT | {"t": (["m"], "Times from 0 to the final time, in any order")}
