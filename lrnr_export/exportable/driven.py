"""The ramps of a driven problem. Most of its labels are idle at any time, waiting at a node."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from lrnr_export.construct.entropy import EntropyNetwork
from lrnr_export.construct.ramps import frozen_ramps
from lrnr_export.exportable.interface import Summation, roundings
from lrnr_export.exportable.ramps import Ramps
from lrnr_export.network.network import Network
from lrnr_export.problem.problem import layout_of
from lrnr_export.search.slabs import SLAB_CROSSINGS
from lrnr_export.tracking.end_to_end import end_to_end
from lrnr_export.tracking.fronts import Fronts, free_fronts


class DrivenRamps(Ramps):
    mostly_idle = open_size = True
    paths: Fronts
    solution: EntropyNetwork

    def parameters(self) -> dict[str, Any]:
        own = {"balance": self.paths.balance, "carried": self.paths, "legs": self.solution.in_legs}
        changing = {"by_epoch": self.paths.by_epoch, "volume": self.paths.volume}
        return super().parameters() | own | {k: v for k, v in changing.items() if v}

    def with_outputs(self, names: Sequence[str], dtype: str, summation: Summation) -> Network:
        """Outputs share their ramps, so beside a flux that changes in time u has that one's."""
        if "flux" not in names or not self.paths.by_epoch:
            return super().with_outputs(names, dtype, summation)
        fronts = replace(end_to_end(self.paths, layout_of(self.problem)), dtype=dtype)
        whole = DrivenRamps(type(self.solution)(self.problem, fronts, self.width))
        rounded = whole.rounded(summation) if dtype == "float32" else whole
        return rounded.with_outputs(names, dtype, summation)

    def frozen(self, t: float) -> Network:
        """With one ramp for each front, so that idle labels do not round apart."""
        fronts = self.paths
        alive = fronts.alive(t)
        beside = np.append(fronts.first[alive], -1)
        values = fronts.states[beside], fronts.fluxes[beside], fronts.storages[beside]
        places = fronts.intercept[alive] + fronts.speed[alive] * t
        now = free_fronts(*values, places, np.zeros(len(alive)), fronts.origin)
        return frozen_ramps(type(self.solution)(self.problem, now, self.width), t)

    def agreement(self, largest: float, dtype: str, summation: Summation) -> float:
        """A front's line is kept from t = 0, so late in a long run the reference itself rounds
        the front's place. That moves the values on its ramp.
        """
        misplaced = roundings(2 * float(np.abs(self.paths.intercept).max()), "float64")
        on_a_ramp = float(np.ptp(self.paths.states)) * misplaced / self.width
        return max(super().agreement(largest, dtype, summation), on_a_ramp)

    def position_scale(self, t: float, summation: Summation) -> float:
        if summation.sums_positions:  # A label that waits is the sum of all its later moves.
            return super().position_scale(self.problem.final_time, summation)
        if not summation.by_layers:  # A search measures time from the start of a slab.
            return (2 + SLAB_CROSSINGS) * self.problem.length
        return 2 * self.problem.length
