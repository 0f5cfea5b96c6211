"""The default construction: exact front tracking in five layers of rank two.

Each change q in the speed of a run of labels, at a collision, is one term of

    X_p(t) = a_p + t·v_p + Σ_q w_q · [first_q ≤ p ≤ last_q] · σ(τ_q − t),

where a_p + t·v_p is the front that p ends on. The clocks run down to their collisions, so that
at late times no large terms are left to cancel.

In a driven problem, labels wait at a node for hours, and those terms would cancel to a place that
float32 gets wrong by many ramps. There each term is one leg of a path, which is 0 before it begins
and no longer than the domain after it:

    X_p(t) = a_p + t·v_p + Σ_q w_q · [first_q ≤ p ≤ last_q] · σ(d_q − σ(τ_q − t)),

for a front q of speed w_q that lives for d_q until τ_q. Only a label that never changes its front
has a speed v_p of its own.
"""

from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from lrnr_export.arrays import Floats, Ints
from lrnr_export.construct.approximation import flux_network
from lrnr_export.construct.five_layers import SIGNS, bias, block, column, copies, each, five_layers
from lrnr_export.construct.ramps import RampNetwork, laps_of
from lrnr_export.network.factors import factor
from lrnr_export.network.layers import Element, Layer, timed
from lrnr_export.problem.problem import Problem, discretisation_of, layout_of
from lrnr_export.tracking.end_to_end import end_to_end
from lrnr_export.tracking.fronts import Fronts, to_24_bits

_WIDTHS_IN_A_STEP = 8
"""A driven problem's ramps, to the domain's length, for each step in its range of states. Its
shocks are many and large, and its outlet is read one ramp inside the end."""
_FEWEST_WIDTHS, _MOST_WIDTHS = 32, 65_536
_INSTANT = 1e-14
"""Of the final time: a leap is a leg that takes no longer."""
_MINUS_ONE = column([-1], "minus_one")


def build_entropy(problem: Problem, resolution: int) -> "EntropyNetwork":
    return from_fronts(problem, discretisation_of(problem).fronts(resolution), resolution)


def from_fronts(problem: Problem, fronts: Fronts, asked: int) -> "EntropyNetwork":
    """`asked` is the size that was asked for, which sets the ramps of an undriven problem."""
    if not problem.driven:
        return EntropyNetwork(problem, fronts, problem.length / asked)
    widths = max(min(_WIDTHS_IN_A_STEP * fronts.resolution, _MOST_WIDTHS), _FEWEST_WIDTHS)
    return LegNetwork(problem, fronts, problem.length / widths, problem.length / _FEWEST_WIDTHS)


class _Terms(NamedTuple):
    """Of X_p(t), under the names above."""

    a: Floats
    v: Floats
    w: Floats
    tau: Floats
    first: Ints
    last: Ints
    d: Floats | None = None


class EntropyNetwork(RampNetwork):
    """
    layer 1   clocks τ_q − t;  masks first_q − p and p − last_q
    layer 2   slices σ(clock_q) − M·σ(mask) − M·σ(other mask), with M > final_time
    layer 3   ±(a_p − ε/2 + t·v_p + Σ_q w_q·σ(slice_pq))
    """

    construction = "entropy"
    in_legs = False
    _paths: Fronts

    def _snapshot(self, x: Floats, t: float) -> Floats:
        """Ordered ramps give a mean of the states, so any value beyond those is rounding."""
        states = self._paths.states
        return np.clip(super()._snapshot(x, t), states.min(), states.max())

    def _terms(self) -> _Terms:
        fronts = self._paths
        changes, final = fronts.handovers(), fronts.fronts_of_labels(self.final_time)
        kicks = fronts.speed[changes.new] - fronts.speed[changes.old]
        # A node that takes in a front changes no speed of its own labels.
        felt = (part[kicks != 0] for part in (kicks, changes.time, changes.first, changes.last))
        return _Terms(fronts.intercept[final], fronts.speed[final], *felt)

    def _assemble(self) -> list[Layer]:
        starts, speeds, kicks, times, first, last, durations = self._terms()
        if not len(times):  # One idle term keeps the architecture the same without collisions.
            times, kicks, durations = np.array([self.final_time]), np.zeros(1), None
            first = last = np.zeros(1, dtype=np.int64)
        size, terms = self.size, len(times)
        labels, shut = np.arange(size, dtype=float), column([-2.0 * self.final_time], "minus_M")

        clocks_and_masks = Layer(
            [],
            [
                Element(
                    bias("clocks", column(times, "collision_times_tau")),
                    bias("left_gates", copies(size), column(first, "first_q")),
                    bias("left_gates", column(-labels, "minus_p"), copies(terms)),
                    bias("right_gates", column(labels, "p"), copies(terms)),
                    bias("right_gates", copies(size), column(-last, "minus_last_q")),
                ),
                timed(bias("clocks", copies(terms), _MINUS_ONE)),
            ],
            {
                "clocks": "τ_q − t: the time left until the event that ends term q",
                "left_gates": "first_q − p: positive if label p is left of those in term q",
                "right_gates": "p − last_q: positive if label p is right of those in term q",
            },
        )
        masks = [
            block(side, "slices", each(size), each(terms), shut)
            for side in ("left_gates", "right_gates")
        ]
        if durations is None:
            slices = Layer(
                [Element(*masks, block("clocks", "slices", copies(size), each(terms)))],
                notes={"slices": "clock q if collision q moves label p, and otherwise negative"},
            )
        else:
            less_clocks = block("clocks", "slices", copies(size), each(terms), _MINUS_ONE)
            slices = Layer(
                [Element(*masks, less_clocks)],
                [bias("slices", copies(size), column(durations, "durations_d"))],
                {"slices": "how long label p has ridden front q; negative if it never does"},
            )
        feet = Layer(
            [block("slices", "feet", each(size), factor("row", kicks, "speed_changes_w"), SIGNS)],
            [
                bias("feet", column(starts - self.ramp_width / 2, "a_p"), SIGNS),
                timed(bias("feet", column(speeds, "speeds_v"), SIGNS)),
            ],
            {"feet": "±(X_p(t) − ε/2), with X_p the rarefied characteristic of jump p"},
        )
        return five_layers(self, clocks_and_masks, slices, feet, laps_of(self))


class DrivenNetwork(EntropyNetwork):
    """With the paths summed as above, it is what a driven model from before 0.4 opens as."""

    def _held_range(self) -> tuple[float, float]:
        """Labels wait exactly at a given end, so half of their ramp reaches inside. x stays a whole
        ramp away, which leaves room for rounding: the value at that end is the one just inside.
        """
        nodes, margin = layout_of(self.problem).nodes, min(self.ramp_width, self.problem.length / 4)
        held = []
        for end, inward in zip(self.domain, (1, -1), strict=True):
            x = end + inward * margin * (end in nodes)
            held.append(to_24_bits(x) if abs(to_24_bits(x) - x) < margin / 8 else x)
        return held[0], held[1]

    def _step_height(self) -> float:
        return float(np.ptp(self._paths.states)) / self._paths.resolution


class LegNetwork(DrivenNetwork):
    """The same layers, with each term one leg of a path: layer 2 is d_q − σ(clock_q) − masks."""

    in_legs = True

    def _terms(self) -> _Terms:
        fronts = self._paths
        initial, ends = fronts.fronts_of_labels(0.0), np.minimum(fronts.death, self.final_time)
        lifelong = (fronts.birth == 0) & np.isinf(fronts.death)
        legs = (fronts.speed != 0) & ~lifelong
        terms = [
            fronts.speed[legs],
            ends[legs],
            fronts.first[legs],
            fronts.last[legs],
            (ends - fronts.birth)[legs],
        ]
        if leaps := fronts.leaps():
            instant = np.full(len(leaps.time), 2.0 ** np.floor(np.log2(_INSTANT * self.final_time)))
            more = leaps.length / instant, leaps.time, leaps.first, leaps.last, instant
            terms = list(map(np.append, terms, more))
        return _Terms(fronts.intercept[initial], (fronts.speed * lifelong)[initial], *terms)

    @cached_property
    def _of_flux(self) -> Self:
        if not self._paths.by_epoch:
            return super()._of_flux
        return flux_network(
            type(self)(
                self.problem, end_to_end(self._paths, layout_of(self.problem)), self.ramp_width
            )
        )
