"""Tensors that are either computed at once by NumPy, or written down as a graph.

The live network is stated once, in these. With `InNumpy` it is the float64 reference, and with
`InGraph` the model. An index is a tensor of whole floats, since GPUs do little with integers.
"""

import operator
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any, TypeAlias

import numpy as np

from lrnr_export.arrays import Array
from lrnr_export.graphs import ordering
from lrnr_export.graphs.graph import Graph, Shape

FAR = 1e30
"""A count that is never the least, or a place that is never reached."""

Operand: TypeAlias = "Tensor | Array | float"
Step: TypeAlias = Callable[[list["Tensor"], list["Tensor"]], tuple[list["Tensor"], list["Tensor"]]]
"""From the state and one row of each input, to the next state and one row of each output."""


@dataclass(frozen=True, eq=False)
class Tensor:
    backend: "Backend"
    value: Any
    """The array, or its name in the graph."""
    axes: int = 0
    """How many it has, in a graph."""

    __array_ufunc__ = None  # So that an array on the left of an operator leaves it to the tensor.

    def op(self, op_type: str, *others: Operand, **attributes: Any) -> "Tensor":
        return self.backend.apply(op_type, [self, *others], **attributes)

    def with_axes(self, axes: int) -> "Tensor":
        """After an operator that changes their number."""
        return Tensor(self.backend, self.value, axes)

    def __add__(self, other: Operand) -> "Tensor":
        return self if _is_all(other, 0) else self.op("Add", other)

    def __sub__(self, other: Operand) -> "Tensor":
        return self if _is_all(other, 0) else self.op("Sub", other)

    def __mul__(self, other: Operand) -> "Tensor":
        return self if _is_all(other, 1) else self.op("Mul", other)

    __radd__, __rmul__ = __add__, __mul__

    def __rsub__(self, other: Operand) -> "Tensor":
        return self.backend.apply("Sub", [other, self])

    def __truediv__(self, other: Operand) -> "Tensor":
        return self.op("Div", other) if isinstance(other, Tensor) else self * (1 / other)

    def __rtruediv__(self, other: Operand) -> "Tensor":
        return self.backend.apply("Div", [other, self])

    def __abs__(self) -> "Tensor":
        return self.op("Abs")

    def zeros(self) -> "Tensor":
        """Of this shape, but NaN where this is not finite. Added to another, it passes both on."""
        return self * 0.0

    def floor(self) -> "Tensor":
        return self.op("Floor")

    def at_most(self, *bounds: Operand) -> "Tensor":
        return self.op("Min", *bounds)

    def at_least(self, bound: Operand) -> "Tensor":
        return self.op("Max", bound)

    def clipped(self, low: Operand, high: Operand) -> "Tensor":
        return self.at_least(low).at_most(high)

    def held(self, low: float, high: float) -> "Tensor":
        """Clipped, with `low` for a NaN. Nothing made of it can then send an index out of range."""
        is_number = self.backend.apply("LessOrEqual", [low, self])
        return is_number.op("Where", self.at_most(high), low)

    def exceeds(self, other: Operand) -> "Tensor":
        """1 where it does, and otherwise 0."""
        return self.op("Greater", other).op("Cast", to=self.backend.dtype)

    def chooses(self, if_one: Operand, if_zero: Operand) -> "Tensor":
        """For a tensor of ones and zeros. onnxruntime's Where is slower than these four."""
        return self * if_one + (1 - self) * if_zero

    def reshaped(self, *shape: int) -> "Tensor":
        """0 keeps an axis as it is."""
        return self.op("Reshape", self.backend.whole_numbers(*shape)).with_axes(len(shape))

    def with_axis(self, axis: int) -> "Tensor":
        return self.op("Unsqueeze", self.backend.whole_numbers(axis)).with_axes(self.axes + 1)

    def shaped_like(self, other: "Tensor") -> "Tensor":
        return self.op("Reshape", other.op("Shape")).with_axes(other.axes)

    def as_table(self) -> "Tensor":
        """[m·n, batch], from [m, n, batch]."""
        return self.op("Flatten", axis=2).with_axes(2)

    def transposed(self, *axes: int) -> "Tensor":
        return self.op("Transpose", perm=list(axes))

    def part(self, start: int, stop: int, axis: int = 0) -> "Tensor":
        return self.op("Slice", *map(self.backend.whole_numbers, (start, stop, axis)))

    def rows(self, index: "Tensor | Array") -> "Tensor":
        """self[index]: the same rows for the whole batch."""
        whole = self.backend.index(index)
        return self.op("Gather", whole, axis=0).with_axes(self.axes - 1 + whole.axes)

    def entries(self, index: "Tensor") -> "Tensor":
        """For a table [entry, batch] and an index [m, n, batch]: each member's own entries."""
        flat = self.backend.index(index.as_table())
        return self.op("GatherElements", flat, axis=0).shaped_like(index)

    def argmin(self, length: int) -> "Tensor":
        """Along the last axis, of this length. WebGPU can gather by an int64, but not cast one."""
        found = self.op("ArgMin", axis=-1, keepdims=0)
        numbers = self.backend.constant(np.arange(length))
        return numbers.op("Gather", found, axis=0).with_axes(self.axes - 1)

    def least(self, axis: int) -> "Tensor":
        return self.op("ReduceMin", axes=[axis], keepdims=0).with_axes(self.axes - 1)

    def total(self, axis: int) -> "Tensor":
        found = self.op("ReduceSum", self.backend.whole_numbers(axis), keepdims=0)
        return found.with_axes(self.axes - 1)


def _is_all(operand: Operand, value: float) -> bool:
    return not isinstance(operand, Tensor) and bool(np.all(operand == value))


class Backend(ABC):
    dtype: np.dtype[Any]
    stage = ""
    """What is being computed. A graph's nodes are named by it."""

    @abstractmethod
    def constant(self, values: Array | float, dtype: type | None = None) -> Tensor: ...

    @abstractmethod
    def apply(self, op_type: str, inputs: Sequence[Operand], **attributes: Any) -> Tensor:
        """An ONNX operator."""

    @abstractmethod
    def before_each(self, op_type: str, table: Tensor, rows: int) -> Tensor:
        """[rows + 1, columns]: for each row, 0 and all before it, combined by "Add" or "Max"."""

    @abstractmethod
    def scan(
        self, step: Step, state: list[Tensor], inputs: list[Tensor], shapes: Sequence[Shape]
    ) -> list[Tensor]:
        """The outputs of every step. `shapes`: of the state, then of one row in and one out."""

    def tensor(self, operand: Operand) -> Tensor:
        return operand if isinstance(operand, Tensor) else self.constant(operand)

    def joined(self, parts: Sequence[Operand], axis: int = 0) -> Tensor:
        return self.apply("Concat", parts, axis=axis) if parts[1:] else self.tensor(parts[0])

    def whole_numbers(self, *values: int) -> Tensor:
        return self.constant(np.array(values), np.int64)

    def index(self, index: Tensor | Array) -> Tensor:
        if isinstance(index, Tensor):
            return index.op("Cast", to=np.dtype(np.int32))
        return self.constant(index, np.int32)

    def look_up(self, table: Array, index: Tensor) -> Tensor:
        """table[index], for a flat table of constants."""
        return self.look_up_each([table], index)[0]

    def look_up_each(self, tables: Iterable[Array], index: Tensor) -> list[Tensor]:
        flat = self.index(index.reshaped(-1))
        return [self.constant(t).op("GatherElements", flat).shaped_like(index) for t in tables]


def _reshape(array: Array, shape: Array) -> Array:
    return array.reshape([size or array.shape[axis] for axis, size in enumerate(shape)])


def _slice(array: Array, start: Array, stop: Array, axis: Array) -> Array:
    part = (slice(None),) * (axis[0] % array.ndim) + (slice(start[0], stop[0]),)
    return np.asarray(array[part])


_IN_NUMPY: dict[str, Callable[..., Any]] = {
    "Add": operator.add,
    "Sub": operator.sub,
    "Mul": operator.mul,
    "Div": operator.truediv,
    "Abs": np.abs,
    "Floor": np.floor,
    "Min": lambda *arrays: reduce(np.minimum, arrays),
    "Max": np.maximum,
    "Greater": np.greater,
    "LessOrEqual": np.less_equal,
    "Where": np.where,
    "Cast": lambda array, to: array.astype(to),
    "Shape": np.shape,
    "Reshape": _reshape,
    "Flatten": lambda array, axis: array.reshape(-1, array.shape[axis]),
    "Unsqueeze": lambda array, axes: np.expand_dims(array, axes[0]),
    "Transpose": lambda array, perm: array.transpose(perm),
    "Slice": _slice,
    "Concat": lambda *arrays, axis: np.concatenate(arrays, axis),
    "Gather": np.take,
    "GatherElements": lambda table, index, axis=0: np.take_along_axis(table, index, axis),
    "ArgMin": lambda array, axis, keepdims: array.argmin(axis),
    "ReduceMin": lambda array, axes, keepdims: array.min(axes[0]),
    "ReduceSum": lambda array, axes, keepdims: array.sum(axes[0]),
}


class InNumpy(Backend):
    dtype = np.dtype(np.float64)

    def constant(self, values: Array | float, dtype: type | None = None) -> Tensor:
        return Tensor(self, np.asarray(values, dtype or self.dtype))

    def apply(self, op_type: str, inputs: Sequence[Operand], **attributes: Any) -> Tensor:
        arrays = (each.value if isinstance(each, Tensor) else each for each in inputs)
        return Tensor(self, _IN_NUMPY[op_type](*arrays, **attributes))

    def before_each(self, op_type: str, table: Tensor, rows: int) -> Tensor:
        combine = np.add if op_type == "Add" else np.maximum
        return Tensor(self, combine.accumulate(np.pad(table.value, [(1, 0), (0, 0)])))

    def scan(
        self, step: Step, state: list[Tensor], inputs: list[Tensor], shapes: Sequence[Shape]
    ) -> list[Tensor]:
        results = []
        for rows in zip(*(each.value for each in inputs), strict=True):
            state, outputs = step(state, [Tensor(self, row) for row in rows])
            results.append([output.value for output in outputs])
        return [Tensor(self, np.stack(column)) for column in zip(*results, strict=True)]


class InGraph(Backend):
    def __init__(self, graph: Graph) -> None:
        self.graph, self.dtype = graph, graph.dtype
        self._stored: dict[tuple[Any, ...], str] = {}

    def constant(self, values: Array | float, dtype: type | None = None) -> Tensor:
        array: Array = np.asarray(values, dtype or np.float64)
        key = id(self.graph), array.dtype, array.shape, array.tobytes()
        if key not in self._stored:
            name = f"{self.stage}/{'table' if array.size > 1 else 'number'}"
            self._stored[key] = self.graph.constant(array, name, dtype)
        return Tensor(self, self._stored[key], array.ndim)

    def apply(self, op_type: str, inputs: Sequence[Operand], **attributes: Any) -> Tensor:
        axes = max(each.axes if isinstance(each, Tensor) else np.ndim(each) for each in inputs)
        # onnxruntime adds a scalar to a batch of one ten times as slowly as it adds a [1, 1, 1].
        tensors = [
            each if isinstance(each, Tensor) else self.constant(np.array(each, ndmin=axes))
            for each in inputs
        ]
        names, name = [tensor.value for tensor in tensors], f"{self.stage}/{op_type.lower()}"
        return Tensor(self, self.graph.op(op_type, names, name, **attributes), axes)

    def before_each(self, op_type: str, table: Tensor, rows: int) -> Tensor:
        padded = len(ordering.dealt_order(rows + 1))
        table = table.op("Pad", self.whole_numbers(0, 0, padded - rows, 0))
        with self.graph.scope(self.stage):
            name = ordering.before_each(self.graph, op_type, table.value, padded)
        return Tensor(self, name, 2).part(0, rows + 1)

    def scan(
        self, step: Step, state: list[Tensor], inputs: list[Tensor], shapes: Sequence[Shape]
    ) -> list[Tensor]:
        outer, stage, given = self.graph, self.stage, len(state) + len(inputs)
        self.graph, self.stage = outer.body(), "step"
        names = [f"step/in{i}" for i in range(given)]
        tensors = [Tensor(self, name, len(s)) for name, s in zip(names, shapes, strict=False)]
        new_state, outputs = step(tensors[: len(state)], tensors[len(state) :])
        results = [tensor.value for tensor in (*new_state, *outputs)]
        body, self.graph, self.stage = self.graph, outer, stage
        body.inputs = {name: (shape, "") for name, shape in zip(names, shapes, strict=False)}
        result_shapes = [*shapes[: len(state)], *shapes[given:]]
        body.outputs = {k: (shape, "") for k, shape in zip(results, result_shapes, strict=True)}
        operands = [tensor.value for tensor in (*state, *inputs)]
        found = outer.scan(body, operands, len(inputs), f"{stage}/scan")
        stacked = zip(found[len(state) :], shapes[given:], strict=True)
        return [Tensor(self, name, 1 + len(shape)) for name, shape in stacked]
