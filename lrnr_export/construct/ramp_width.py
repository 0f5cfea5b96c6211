"""How wide ramps should be, when the user does not say.

A ramp as wide as a cell smooths a staircase into the slope that it stands for. But it also
smears each shock, by a quarter of its jump times its width, and lowers a pulse narrower than it.
"""

import numpy as np

from lrnr_export import limits
from lrnr_export.arrays import finite_number
from lrnr_export.construct.approximation import paths_of, window_of
from lrnr_export.construct.ramps import RampNetwork, ramp_sum, widest_ramp, with_ramps
from lrnr_export.errors import InputError
from lrnr_export.problem.problem import Problem, profile_of

_HEIGHT_LOST, _STEPS_LOST = 0.01, 1.5
"""What a crest or a trough may lose to the ramps: of the range of states, or in steps of TV/K."""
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
    """Its width, halved until the narrowest crest and trough of the profile keep their heights."""
    problem, states = network.problem, paths_of(network).states
    places, jumps = network.positions(0.0), np.diff(states)
    if problem.periodic:
        places, jumps = np.append(places, places[0] + problem.length), np.append(jumps, jumps[0])
    turns = np.flatnonzero((jumps[:-1] * jumps[1:] < 0) & (np.diff(places) > 0))
    left, right, heights = places[turns], places[turns + 1], states[turns + 1] - states[0]
    width = network.ramp_width
    step = problem.total_variation * width / problem.length
    allowed = max(_HEIGHT_LOST * float(np.ptp(states)), _STEPS_LOST * step)
    while width >= 2 * problem.length / limits.SIZE:
        # Beside a shock, the crest is where that shock's ramp ends.
        x = np.concatenate([left + width / 2, (left + right) / 2, right - width / 2])
        found = ramp_sum(with_ramps(network, width), states - states[0], 0.0)(x).reshape(3, -1)
        if np.abs(found - heights).min(axis=0).max(initial=0.0) <= allowed:
            break
        width /= 2
    return width


def matching_size(network: RampNetwork) -> float:
    """The width at which ramps on all jumps would cost a small share of the profile's size."""
    problem = network.problem
    return (
        4
        * _SHARE_LOST
        * profile_of(problem).spread()
        * problem.length
        / (problem.total_variation or 1.0)
    )


def matching_slopes(network: RampNetwork) -> float:
    """The width at which ramps would cost as much error as the steps in slopes do, at their worst.

    That is the mean distance between such steps. With only shocks and constants, it is 0.
    """
    problem, states, window = network.problem, paths_of(network).states, window_of(network)
    step = problem.total_variation * widest_ramp(network) / problem.length
    sizes = np.abs(np.diff(states))
    steps = np.minimum(sizes[:-1], sizes[1:])  # Of each cell: the smaller jump beside it.
    steps[steps > _SMALL_STEP * step] = 0
    worst = 0.0
    for t in (_TIMES * problem.final_time).tolist():
        places = paths_of(network).positions(t)
        gaps = np.diff(np.clip(places, window.start, window.end))
        worst = max(worst, float(steps @ np.maximum(gaps, 0)))
    return worst / (problem.total_variation or 1.0)
