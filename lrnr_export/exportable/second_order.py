"""The second-order readout: no layers, and shocks that are sharp."""

from typing import Any

import numpy as np

from lrnr_export.arrays import Floats
from lrnr_export.construct.second_order import Readout, among_fronts, in_cell, slopes_of
from lrnr_export.exportable.constructed import Constructed
from lrnr_export.exportable.interface import Summation
from lrnr_export.tracking.fronts import Fronts

_JUST_BEFORE = 1 - 1e-6
"""Some float32 roundings of a time: a cell that closed since then may be open in the graph."""
_SHOCK = {"float32": 100, "float64": 0.1}
"""A jump of this many times the agreement is a shock: one point on its other side would use the
tolerance up, which in float32 is for a mean."""


class SecondOrder(Constructed):
    has_layers = False
    ordered_fronts = True
    what = "A second-order readout on tracked fronts"
    solution: Readout
    paths: Fronts

    def __init__(self, network: Readout) -> None:
        super().__init__(network)
        self.slopes = slopes_of(network)

    def parameters(self) -> dict[str, Any]:
        return super().parameters() | {"fronts": self.paths, "cells": self.slopes}

    def either_side(self, spread: Floats, agreement: float, dtype: str) -> np.ndarray:
        return spread > _SHOCK[dtype] * agreement

    def band(self, x: Floats, t: float, reach: float) -> tuple[Floats, Floats]:
        (x, positions), size = among_fronts(self.solution, x, t), self.solution.size
        cells, shifts = np.arange(size + 1), np.zeros(size + 1)
        if self.problem.periodic:
            laps, cells = np.divmod(np.arange(-size - 1, 2 * size), size)
            cells, shifts = cells + 1, laps * self.problem.length
            positions = positions[cells[1:] - 1] + shifts[1:]
        # Only a cell that is still open, or about to close, can be read.
        holding = self.paths.fronts_of_labels(t * _JUST_BEFORE)
        is_open = np.concatenate([[True], np.diff(holding) != 0, [True]])[cells]
        cells, shifts, starts = cells[is_open], shifts[is_open], positions[is_open[1:]]
        first, last = (
            np.searchsorted(starts, x - reach),
            np.searchsorted(starts, x + reach, "right"),
        )
        low, high = np.full(len(x), np.inf), np.full(len(x), -np.inf)
        for step in range(int((last - first).max(initial=0)) + 1):
            todo = np.flatnonzero(first + step <= last)
            at = first[todo] + step
            for side in (-reach, reach):
                values = in_cell(self.solution, cells[at], x[todo] - shifts[at] + side, t)
                low[todo] = np.minimum(low[todo], values)
                high[todo] = np.maximum(high[todo], values)
        return low, high

    def _around_a_front(self, random: np.random.Generator) -> Floats:
        return np.outer([-1, 1], np.geomspace(1e-8, 1e-3, 16)).ravel() * self.problem.length

    def _roundings(self, t: float, summation: Summation) -> float:
        return 4.0  # The slope, the distance, their product, and its sum with the mean.
