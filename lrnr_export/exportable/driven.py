"""The ramps of a driven problem. Most of its labels are idle at any time, waiting at a node."""

from typing import Any

import numpy as np

from lrnr_export.construct.entropy import EntropyNetwork
from lrnr_export.construct.ramps import frozen_ramps
from lrnr_export.exportable.interface import Summation
from lrnr_export.exportable.ramps import Ramps
from lrnr_export.network.network import Network
from lrnr_export.tracking.driven import DrivenFronts
from lrnr_export.tracking.fronts import Fronts
from lrnr_export.tracking.slabs import SLAB_CROSSINGS


class DrivenRamps(Ramps):
    mostly_idle = True
    paths: DrivenFronts
    solution: EntropyNetwork

    def parameters(self) -> dict[str, Any]:
        driven = {key: getattr(self.paths, key) for key in ("steps", "balance")}
        return (
            super().parameters() | driven | {"carried": self.paths, "legs": self.solution.in_legs}
        )

    def frozen(self, t: float) -> Network:
        """With one ramp for each front, so that idle labels do not round apart."""
        fronts = self.paths
        alive = fronts.alive(t)
        labels, zeros = np.arange(len(alive)), np.zeros(len(alive))
        states = np.append(fronts.states[fronts.first[alive]], fronts.states[-1])
        places = fronts.intercept[alive] + fronts.speed[alive] * t
        now = Fronts(
            states, labels, labels, zeros, zeros + np.inf, places, zeros, fronts.origin, 0.0
        )
        return frozen_ramps(EntropyNetwork(self.problem, now, self.width), t)

    def position_scale(self, t: float, summation: Summation) -> float:
        if summation.sums_positions:  # A label that waits is the sum of all its later moves.
            return super().position_scale(self.problem.final_time, summation)
        if not summation.by_layers:  # A search measures time from the start of a slab.
            return (2 + SLAB_CROSSINGS) * self.problem.length
        return 2 * self.problem.length
