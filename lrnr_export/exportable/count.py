"""`count`, as verification sees it: linear pieces, rounded at the size of their terms."""

from typing import Any

import numpy as np

from lrnr_export.arrays import Floats
from lrnr_export.construct.approximation import paths_of
from lrnr_export.exportable.interface import AGREEMENT, Fixed, Summation, roundings

_ROUNDINGS = 4
"""The piece's constant, its two products, and their sum."""


class Count(Fixed):
    def __init__(self, whole: Fixed) -> None:
        self.whole, self.network = whole, whole.network
        self.counted = whole.solved()
        paths = paths_of(self.counted)
        self.storage = float(np.abs(paths.storages).max())
        self.flux = float(np.abs(paths.all_fluxes).max()) + self.storage * abs(paths.drift)

    @property
    def description(self) -> str:
        return self.whole.description

    def parameters(self) -> dict[str, Any]:
        return self.whole.parameters()

    def reference(self, x: Floats, t: float) -> Floats:
        return self.counted.count(x, t)

    def position_scale(self, t: float, summation: Summation) -> float:
        return self.whole.position_scale(t, summation)

    def value_scale(self, t: float, summation: Summation) -> float:
        sources = 1 + len(self.counted.problem.gates)
        return _ROUNDINGS * (
            sources * self.flux * t + self.storage * self.position_scale(t, summation)
        )

    def band(self, x: Floats, t: float, reach: float) -> tuple[Floats, Floats]:
        points = np.clip(x + reach * np.array([[-1], [0], [1]]), *self.counted.domain)
        values = self.counted.count(points, t)
        return values.min(axis=0), values.max(axis=0)

    def agreement(self, largest: float, dtype: str, summation: Summation) -> float:
        scale = self.value_scale(self.counted.final_time, summation) / _ROUNDINGS
        return roundings(scale, dtype) if dtype == "float32" else AGREEMENT[dtype] * scale

    def either_side(self, spread: Floats, agreement: float, dtype: str) -> np.ndarray:
        return spread > 100 * agreement  # The count jumps at a gate where something joins.
