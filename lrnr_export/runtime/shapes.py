"""For providers that compile for one shape: calls of any size, cut and padded to it."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from lrnr_export.arrays import Array, chunks
from lrnr_export.model_file.opening import Model
from lrnr_export.runtime.grids import _MOST_UNITS
from lrnr_export.runtime.session import Run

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
        n = int(np.clip(_MOST_UNITS // per_point, 1, _MOST_POINTS))
        return cls(
            model, n, int(np.clip(_MOST_UNITS // max(per_time, n * per_point), 1, _MOST_TIMES))
        )

    @property
    def sizes(self) -> dict[str, int]:
        """By the names of the graph's axes. A live model is given one member at a time."""
        return {"n": self.n, "m": self.m} | ({"batch": 1} if self.model.form.takes_data else {})

    def tensorrt_profile(self) -> dict[str, str]:
        """One shape. A range would have to be given for every tensor where the graph is cut."""
        sizes = self.sizes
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
        data = self.model.inputs[2:] if self.model.form.takes_data else []
        axes = [name for name in self.model.inputs if name not in data]

        def one(feeds: dict[str, Array], rows: slice, columns: slice) -> list[Array]:
            inputs = dict(feeds)
            for name in axes:
                part, size = (rows, self.m) if is_grid and name != "x" else (columns, self.n)
                inputs[name] = feeds[name][np.minimum(part.start + np.arange(size), part.stop - 1)]
            times, points = rows.stop - rows.start, columns.stop - columns.start
            results = [u[0] for u in run(inputs)] if data else run(inputs)
            return [u[:times, :points] if is_grid else u[:points] for u in results]

        def whole(feeds: dict[str, Array]) -> list[Array]:
            times = len(feeds[axes[-1]]) if is_grid else 1
            grid = [
                [one(feeds, rows, columns) for columns in chunks(len(feeds["x"]), self.n)]
                for rows in chunks(times, self.m)
            ]
            outputs = range(len(self.model.outputs))
            if is_grid:
                return [np.block([[block[i] for block in row] for row in grid]) for i in outputs]
            return [np.concatenate([block[i] for block in grid[0]]) for i in outputs]

        def by_members(feeds: dict[str, Array]) -> list[Array]:
            members = range(len(feeds[data[0]]))
            found = [whole(feeds | {name: feeds[name][i, None] for name in data}) for i in members]
            return [np.stack(output) for output in zip(*found, strict=True)]

        return by_members if data else whole
