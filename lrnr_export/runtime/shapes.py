"""For providers that compile for one shape: calls of any size, cut and padded to it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self, TypeAlias

import numpy as np

from lrnr_export.arrays import Array, chunks
from lrnr_export.model_file.opening import Model

Run: TypeAlias = Callable[[dict[str, Array]], Sequence[Array]]

_UNITS = 2**22
"""Numbers in the largest tensor of a call."""
_MOST_POINTS, _MOST_TIMES = 4096, 16


@dataclass(frozen=True)
class Block:
    """The points, n, and times, m, in each call of a model."""

    model: Model
    n: int
    m: int

    @classmethod
    def of(cls, model: Model) -> Self:
        per_time, per_point = model.usage.units_per_time, model.usage.units_per_point
        n = int(np.clip(_UNITS // per_point, 1, _MOST_POINTS))
        return cls(model, n, int(np.clip(_UNITS // max(per_time, n * per_point), 1, _MOST_TIMES)))

    def tensorrt_profile(self) -> dict[str, str]:
        """One shape. A range would have to be given for every tensor where the graph is cut."""
        sizes = {"n": self.n, "m": self.m}
        shapes = ",".join(
            f"{value.name}:"
            + "x".join(
                str(sizes.get(d.dim_param, d.dim_value)) for d in value.type.tensor_type.shape.dim
            )
            for value in self.model.proto.graph.input
        )
        return {f"trt_profile_{end}_shapes": shapes for end in ("min", "opt", "max")}

    def in_blocks(self, run: Run) -> Run:
        """A short block repeats its last point or time."""
        is_grid = len(self.model.inputs) > 1 and not self.model.pairs

        def one(feeds: dict[str, Array], rows: slice, columns: slice) -> list[Array]:
            inputs = {}
            for name, values in feeds.items():
                part, size = (rows, self.m) if is_grid and name != "x" else (columns, self.n)
                inputs[name] = values[np.minimum(part.start + np.arange(size), part.stop - 1)]
            kept = [slice(part.stop - part.start) for part in (rows, columns)]
            return [result[tuple(kept[not is_grid :])] for result in run(inputs)]

        def whole(feeds: dict[str, Array]) -> list[Array]:
            times = len(feeds[self.model.inputs[-1]]) if is_grid else 1
            grid = [
                [one(feeds, rows, columns) for columns in chunks(len(feeds["x"]), self.n)]
                for rows in chunks(times, self.m)
            ]
            return [
                np.concatenate([np.concatenate([b[i] for b in row], int(is_grid)) for row in grid])
                for i in range(len(self.model.outputs))
            ]

        return whole
