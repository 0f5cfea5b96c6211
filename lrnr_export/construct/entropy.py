"""The default construction: exact front tracking in five layers of rank two.

Each change q in the speed of a run of labels, at a collision, is one term of

    X_p(t) = x_p + t·v_p + Σ_q w_q · [first_q ≤ p ≤ last_q] · σ(t − τ_q).
"""

import numpy as np

from lrnr_export.construct.ramps import SIGNS, RampNetwork, bias, block, column, copies, each
from lrnr_export.network.factors import factor
from lrnr_export.network.layers import Element, Layer, timed
from lrnr_export.problem.problem import Problem
from lrnr_export.solution.cells import staircase
from lrnr_export.solution.fronts import Fronts
from lrnr_export.solution.tracking import track


def build_entropy(problem: Problem, size: int) -> "EntropyNetwork":
    fronts, _ = track(problem, staircase(problem, size))
    return EntropyNetwork(problem, fronts, problem.length / size)


class EntropyNetwork(RampNetwork):
    """
    layer 1   clocks t − τ_q;  gates first_q − p and p − last_q
    layer 2   slices σ(clock_q) − M·σ(gate) − M·σ(other gate), with M > final_time
    layer 3   ±(x_p − ε/2 + t·v_p + Σ_q w_q·σ(slice_pq))
    """

    construction = "entropy"
    _paths: Fronts

    def _assemble(self) -> list[Layer]:
        fronts, size = self._paths, self.size
        changes = fronts.handovers()
        times, first, last = changes.time, changes.first, changes.last
        kicks = fronts.speed[changes.new] - fronts.speed[changes.old]
        if not len(times):  # One idle term keeps the architecture the same without collisions.
            times, kicks = np.array([self.final_time]), np.zeros(1)
            first = last = np.zeros(1, dtype=np.int64)
        terms, initial = len(times), fronts.carriers(0.0)
        labels, shut = np.arange(size, dtype=float), column([-2.0 * self.final_time], "minus_M")

        clocks_and_gates = Layer(
            [],
            [
                Element(
                    bias("clocks", column(-times, "collision_times_tau")),
                    bias("left_gates", copies(size), column(first, "first_q")),
                    bias("left_gates", column(-labels, "minus_p"), copies(terms)),
                    bias("right_gates", column(labels, "p"), copies(terms)),
                    bias("right_gates", copies(size), column(-last, "minus_last_q")),
                ),
                timed(bias("clocks", copies(terms))),
            ],
            {
                "clocks": "t − τ_q: the time since collision q",
                "left_gates": "first_q − p: positive if label p is left of collision q",
                "right_gates": "p − last_q: positive if label p is right of collision q",
            },
        )
        slices = Layer(
            [
                Element(
                    block("left_gates", "slices", each(size), each(terms), shut),
                    block("right_gates", "slices", each(size), each(terms), shut),
                    block("clocks", "slices", copies(size), each(terms)),
                )
            ],
            notes={"slices": "clock q if collision q moves label p, and otherwise negative"},
        )
        feet = Layer(
            [block("slices", "feet", each(size), factor("row", kicks, "speed_changes_w"), SIGNS)],
            [
                bias("feet", column(fronts.intercept[initial] - self.ramp_width / 2, "x_p"), SIGNS),
                timed(bias("feet", column(fronts.speed[initial], "speeds_v"), SIGNS)),
            ],
            {"feet": "±(X_p(t) − ε/2), with X_p the rarefied characteristic of jump p"},
        )
        return self._five_layers(clocks_and_gates, slices, feet, self._laps)
