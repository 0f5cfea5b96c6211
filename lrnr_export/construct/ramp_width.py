"""How wide ramps should be, when the user does not say.

A ramp as wide as a cell smooths a staircase into the slope that it stands for. But it also
smears each shock, by a quarter of its jump times its width, and lowers a pulse narrower than it.
"""

from collections.abc import Iterator

import numpy as np

from lrnr_export import limits
from lrnr_export.arrays import finite_number
from lrnr_export.construct.approximation import (
    held_range,
    paths_of,
    profile_at,
    window_of,
    with_ramps,
)
from lrnr_export.construct.ramps import RampNetwork, ramp_sum
from lrnr_export.errors import InputError
from lrnr_export.problem.problem import Problem, layout_of, profile_of

_HEIGHT_LOST, _STEPS_LOST = 0.01, 1.5
"""What a crest or a trough may lose to the ramps: of the range of states, or in steps of TV/K."""
_PULSE = 0.1
"""Of a history's range: a rise and a fall of more than this are a pulse."""
_SHARE_LOST = 0.025
"""Half of the error that is warned of."""
_SMALL_STEP = 3
"""A jump of at most this many times TV/K is one step of a slope, and not a shock."""
_TIMES = np.append(0, np.geomspace(1e-4, 1, 12))
"""Of the final time: when the slopes are looked at. They spread by less than 2.3 in between."""


def checked_ramp_width(width: float, problem: Problem) -> float:
    width = finite_number(width, "--ramp-width")
    least, most = problem.length / limits.SIZE, problem.length / limits.SMALLEST_SIZE
    if not least <= width <= most:
        raise InputError(
            f"--ramp-width is a length in x, from {least:g} to {most:g} on this domain, "
            f"not {width:g}."
        )
    return width


def keeping_heights(network: RampNetwork) -> float:
    """Its width, halved until the narrowest pulses, given or fed in, keep their heights."""
    return min(_keeping_heights(network, t) for t in [0.0, *_after_short_pulses(network.problem)])


def _after_short_pulses(problem: Problem) -> Iterator[float]:
    """For each end, a time soon after its history's shortest large pulse has entered."""
    for end in layout_of(problem).ends:
        curve = end.state or end.flow
        assert curve is not None
        rises = np.sign(np.diff(curve.u)) * (np.abs(np.diff(curve.u)) > _PULSE * np.ptp(curve.u))
        flanks = np.flatnonzero(rises)
        pulses = np.flatnonzero(np.diff(rises[flanks]))
        if pulses.size:
            begins, ends = curve.x[flanks[pulses]], curve.x[flanks[pulses + 1] + 1]
            shortest = np.argmin(ends - begins)
            yield min(float(2 * ends[shortest] - begins[shortest]), problem.final_time)


def _keeping_heights(network: RampNetwork, t: float) -> float:
    problem, states, places = network.problem, paths_of(network).states, network.positions(t)
    if problem.periodic:
        places = np.append(places, places[0] + problem.length)
        states = np.append(states, states[1])
    # The cells that are open: each lies after one of these labels.
    cells = np.flatnonzero(np.diff(places) > 0)
    jumps = np.diff(states[np.concatenate([[0], cells + 1, [-1]])])
    turns = cells[jumps[:-1] * jumps[1:] < 0]
    if held_range(network):
        turns = turns[(places[turns] > problem.domain[0]) & (places[turns + 1] < problem.domain[1])]
    left, right, heights = places[turns], places[turns + 1], states[turns + 1] - states[0]
    states = paths_of(network).states
    width = network.ramp_width
    step = network._step_height()
    allowed = max(_HEIGHT_LOST * float(np.ptp(states)), _STEPS_LOST * step)
    while width >= 2 * problem.length / limits.SIZE:
        # Beside a shock, the crest is where that shock's ramp ends.
        x = np.concatenate([left + width / 2, (left + right) / 2, right - width / 2])
        found = ramp_sum(with_ramps(network, width), states - states[0], t)(x).reshape(3, -1)
        if np.abs(found - heights).min(axis=0).max(initial=0.0) <= allowed:
            break
        width /= 2
    return width


def matching_size(network: RampNetwork) -> float:
    """The width at which ramps on all jumps would cost a small share of the solution's size."""
    problem = network.problem
    size = profile_of(problem).spread()
    if layout_of(problem).nodes:  # It may begin empty, and be fed.
        times = [*_after_short_pulses(problem), *np.linspace(0, problem.final_time, 5).tolist()]
        size = max(profile_at(network, t).spread() for t in times)
    return 4 * _SHARE_LOST * size * problem.length / (problem.total_variation or 1.0)


def matching_slopes(network: RampNetwork) -> float:
    """The width at which ramps would cost as much error as the steps in slopes do, at their worst.

    That is the mean distance between such steps. With only shocks and constants, it is 0.
    """
    problem, states, window = network.problem, paths_of(network).states, window_of(network)
    step = network._step_height()
    sizes = np.abs(np.diff(states))
    steps = np.minimum(sizes[:-1], sizes[1:])  # Of each cell: the smaller jump beside it.
    steps[steps > _SMALL_STEP * step] = 0
    worst = 0.0
    for t in (_TIMES * problem.final_time).tolist():
        places = paths_of(network).positions(t)
        gaps = np.diff(np.clip(places, window.start, window.end))
        worst = max(worst, float(steps @ np.maximum(gaps, 0)))
    return worst / (problem.total_variation or 1.0)
