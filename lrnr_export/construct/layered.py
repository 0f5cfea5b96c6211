"""Section 5 of the paper: time-layered characteristics whose slices leave the extended domain.

On a uniform grid of times, v_k = (X̂(·, t_k) − Î)/t_k is the mean speed so far, and the slice
η_k = v_k − v_{k+1} is a piecewise linear function on the extended domain. Then

    X_p(t) = Î(z_p) + t·v_K(z_p) + t·Σ_k η_k(z_p − C·σ((t − t_k)·K/T)):

between t_k and t_{k+1}, slice k is moved a distance C, out of reach of every label.
"""

from dataclasses import dataclass, fields

import numpy as np

from lrnr_export import limits, progress
from lrnr_export.arrays import Floats, chunks
from lrnr_export.construct.five_layers import SIGNS, bias, block, column, copies, each, five_layers
from lrnr_export.construct.ramps import RampNetwork, laps_of
from lrnr_export.errors import InputError, LimitError
from lrnr_export.network.factors import factor
from lrnr_export.network.layers import Element, Layer, timed
from lrnr_export.problem.problem import Problem, discretisation_of
from lrnr_export.tracking.fronts import Fronts, Paths, Window

_GRAIN = 2.0**-20  # Places in the extended domain are multiples of this: exact in float32.
_KNOT_TOLERANCE = 4 * _GRAIN
"""Of the domain: a knot that moves no front by more than this only follows rounding."""
_SHIFTS, _LARGE_JUMPS, _PEAKS = 33, 6, 48
"""In the search for spikes in the error: even shifts of a slice, jumps that it is laid onto, and
the highest spikes that are then measured."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Slices(Paths):
    """The slices as sums of ReLUs: η_k(z) = Σ_q bend_q·σ(z − knot_q), over the q of time t_k."""

    labels: Floats
    """z_p, in units of the domain's length."""
    anchors: Floats
    """Î(z_p)."""
    final_speeds: Floats
    """v_K(z_p)."""
    knots: Floats
    bends: Floats
    times: Floats
    exit_speed: float
    """C·K/T."""
    lowest: float
    highest: float

    def __post_init__(self) -> None:
        size, terms = self.size, len(self.knots)
        if not (
            len(self.labels) == len(self.anchors) == len(self.final_speeds) == size
            and len(self.bends) == len(self.times) == terms > 0
        ):
            raise InputError("its slices are inconsistent")
        _check_units(size, terms)

    def as_fronts(self) -> Fronts:
        raise InputError("count needs tracked fronts. Use --construction entropy.")

    def positions(self, t: float) -> Floats:
        knots, bends = self._in_reach(t)
        speeds = self.final_speeds.copy()
        for part in chunks(len(knots), 2**20 // len(speeds)):
            speeds += np.maximum(self.labels[:, None] - knots[part], 0) @ bends[part]
        return self.anchors + t * speeds

    def event_times(self) -> Floats:
        return np.unique(self.times)

    def largest_events(self, count: int) -> Floats:
        return np.empty(0)  # The steps in time are all alike.

    def sample_times(self, window: Window, count: int) -> Floats:
        """When slices on their way out displace the labels most.

        On its way a slice passes over labels that it does not belong to. Where one of them is a
        large jump, the error has a spike that lasts for a small part of a step.
        """
        steps, starts = np.unique(self.times, return_index=True)
        sizes = np.abs(np.diff(self.states))
        duration = window.final_time / len(sizes) if len(steps) < 2 else np.diff(steps).min()
        speeds, peaks = self.final_speeds.copy(), []
        pieces = zip(
            steps, np.split(self.knots, starts[1:]), np.split(self.bends, starts[1:]), strict=True
        )
        for time, knots, bends in reversed(list(pieces)):
            heights = _values(knots, bends)
            at_rest = np.interp(self.labels, knots, heights)
            speeds += at_rest
            places = self.anchors + time * speeds
            seen = sizes * ((places >= window.start) & (places <= window.end))
            largest = self.labels[np.argsort(-seen)[:_LARGE_JUMPS]]
            onto_largest = largest[:, None] - knots[[heights.argmin(), heights.argmax()]]
            shifts = np.append(np.linspace(0, self.exit_speed * duration, _SHIFTS), onto_largest)
            shifts = np.clip(shifts, 0, self.exit_speed * (window.final_time - time))
            delays = shifts / self.exit_speed
            moved = np.interp(self.labels - shifts[:, None], knots, heights)
            due = at_rest * np.maximum(1 - delays / duration, 0)[:, None]
            errors = (time + delays) * (np.abs(moved - due) @ seen)
            peaks += [(errors[i], time + delays[i]) for i in np.argsort(-errors)[:2]]
        return np.array([time for _, time in sorted(peaks, reverse=True)[:_PEAKS]])

    def extent(self, final_time: float) -> tuple[float, float]:
        return self.lowest, self.highest

    def magnitude(self, t: float) -> float:
        knots, bends = self._in_reach(t)
        summed = np.linalg.norm(bends * (self.labels[-1] - knots))
        # A slice on the move is displaced by the rounding of its clock, times its speed.
        moving = (self.times <= t * (1 + 1e-6)) & ((t - self.times) * self.exit_speed < 16)
        steepest = np.abs(np.cumsum(self.bends[moving])).max(initial=0.0)
        displaced = steepest * self.exit_speed * t / 4
        return float(t * (np.abs(self.final_speeds).max() + summed + displaced))

    def _in_reach(self, t: float) -> tuple[Floats, Floats]:
        knots = self.knots + self.exit_speed * np.maximum(t - self.times, 0)
        near = knots < self.labels[-1]
        return knots[near], self.bends[near]


def build_layered(problem: Problem, size: int) -> "LayeredNetwork":
    fronts = discretisation_of(problem).fronts(size)
    length, final_time = problem.length, problem.final_time
    start = fronts.positions(0.0)
    feet = np.maximum.accumulate(np.round((start - start[0]) / length / _GRAIN) * _GRAIN)
    # Jumps at one place, as in a fan, get an interval Γ in which Î stands still.
    spacing = np.ceil(1 / size / _GRAIN) * _GRAIN
    labels = feet + spacing * np.cumsum(np.diff(feet, prepend=-1.0) < spacing / 16)
    anchors = start[0] + feet * length
    grid = np.concatenate([[labels[0] - spacing], labels, [labels[-1] + spacing]])

    times = np.linspace(0, final_time, size + 1)
    speeds = fronts.speed[fronts.fronts_of_labels(0.0)]
    knots, bends, slice_times = [grid[:1]], [np.zeros(1)], [times[:1]]
    stray, terms = 0.0, 1
    for k in progress.each(range(size), "Slicing"):
        # Measured from the true start, a label that has met nothing keeps its speed exactly.
        later = (fronts.positions(times[k + 1]) - start) / times[k + 1]
        change = speeds - later
        at, bend = _as_relus(grid, np.pad(change, 1), _KNOT_TOLERANCE * length / times[k + 1])
        knots.append(at)
        bends.append(bend)
        slice_times.append(np.full(len(at), times[k]))
        speeds = speeds - np.interp(labels, at, _values(at, bend)) if len(at) else speeds
        stray, terms = max(stray, times[k + 1] * np.abs(change).max()), terms + len(at)
        _check_units(len(labels), terms)

    low, high = fronts.extent(final_time)
    margin = 2 * stray + 16 * _GRAIN * length
    slices = Slices(
        **{shared.name: getattr(fronts, shared.name) for shared in fields(Paths)},
        labels=labels,
        anchors=anchors,
        final_speeds=speeds,
        knots=np.concatenate(knots),
        bends=np.concatenate(bends),
        times=np.concatenate(slice_times),
        exit_speed=float(grid[-1] - grid[0]) * size / final_time,
        lowest=low - margin,
        highest=high + margin,
    )
    return LayeredNetwork(problem, slices, length / size)


def _as_relus(grid: Floats, values: Floats, tolerance: float) -> tuple[Floats, Floats]:
    """The knots and the changes of slope of a function that is zero at both ends of the grid.

    Knots are added where the function is furthest off until it is met within the tolerance.
    """
    keep = np.zeros(len(grid), dtype=bool)
    keep[[0, -1]] = True
    while True:
        off = np.abs(values - np.interp(grid, grid[keep], values[keep]))
        piece = np.cumsum(keep) - 1
        worst = np.maximum.reduceat(off, np.flatnonzero(keep))[piece]
        found = np.flatnonzero((off == worst) & (off > tolerance))
        if not found.size:
            break
        keep[found[np.unique(piece[found], return_index=True)[1]]] = True
    # What is zero but for rounding is zero, so that a slice has knots on its support only.
    heights = np.where(np.abs(values[keep]) > tolerance / 1000, values[keep], 0.0)
    bends = np.diff(np.diff(heights) / np.diff(grid[keep]), prepend=0.0, append=0.0)
    return grid[keep][bends != 0], bends[bends != 0]


def _values(knots: Floats, bends: Floats) -> Floats:
    return np.concatenate([[0.0], np.cumsum(np.cumsum(bends)[:-1] * np.diff(knots))])


def _check_units(size: int, terms: int) -> None:
    if size * terms > limits.LAYER_UNITS:
        raise LimitError(
            f"The slices need more than the limit of {limits.LAYER_UNITS:,} units in layer 2. "
            "Use a smaller --size, or --construction entropy."
        )


class LayeredNetwork(RampNetwork):
    """
    layer 1   labels z_p;  clocks t − t_q
    layer 2   z_p − knot_q − (C·K/T)·σ(clock_q)
    layer 3   ±(Î(z_p) − ε/2 + t·v_K(z_p) + t·Σ_q bend_q·σ(slice_pq))
    """

    construction = "layered"
    _paths: Slices

    def _assemble(self) -> list[Layer]:
        paths, size, terms = self._paths, self.size, len(self._paths.knots)
        labels_and_clocks = Layer(
            [],
            [
                Element(
                    bias("labels", column(paths.labels, "labels_z")),
                    bias("clocks", column(-paths.times, "time_grid")),
                ),
                timed(bias("clocks", copies(terms))),
            ],
            {
                "labels": "z_p: the place of jump p in the extended domain",
                "clocks": "t − t_k, for the slice k that each knot belongs to",
            },
        )
        leave = column([-paths.exit_speed], "exit_speed")
        slices = Layer(
            [
                Element(
                    block("labels", "slices", each(size), copies(terms)),
                    block("clocks", "slices", copies(size), each(terms), leave),
                )
            ],
            [bias("slices", copies(size), column(-paths.knots, "knots"))],
            {"slices": "z_p − knot − C·σ((t − t_k)·K/T): the slices η_k, on their way out"},
        )
        feet = Layer(
            [
                timed(
                    block(
                        "slices",
                        "feet",
                        each(size),
                        factor("row", paths.bends, "slices_eta"),
                        SIGNS,
                    )
                )
            ],
            [
                bias("feet", column(paths.anchors - self.ramp_width / 2, "x_p"), SIGNS),
                timed(bias("feet", column(paths.final_speeds, "speeds_v_K"), SIGNS)),
            ],
            {"feet": "±(X_p(t) − ε/2), with X_p the time-layered characteristic of jump p"},
        )
        return five_layers(self, labels_and_clocks, slices, feet, laps_of(self))
