"""The times at which to look at a solution: those where something happens in it."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from lrnr_export import progress
from lrnr_export.arrays import Floats, Ints
from lrnr_export.construct.approximation import (
    Approximation,
    paths_of,
    profile_at,
    window_of,
)

_EVEN, _GAPS = 17, 24
_COLLISIONS = {1: 16, 2: 400}
"""By order. A first-order error hardly feels one collision; a second-order one peaks at each."""
_EARLY_RATIO = 2.0
"""Between early times. A wave that decays or spreads looks alike over such a factor."""
_MOST_EARLY = 40
_PEAKS, _HALVINGS = 4, 5
"""The highest peaks of the error are each closed in on by so many halvings."""
_CONTENDER = 0.7
"""A peak below this share of the highest is not closed in on."""
_GONE = 0.9
"""If this share of all change comes before the second of some even times, they miss it."""


def sample_times(network: Approximation) -> Floats:
    """Even times, early ones, the network's own events, and the gaps between those."""
    paths, final_time = paths_of(network), network.final_time
    events = np.unique(paths.sample_times(window_of(network), _COLLISIONS[network.order]))
    gaps = ((events[1:] + events[:-1]) / 2)[:: len(events) // _GAPS + 1]
    # Nothing has changed before the fronts have moved by a fraction of a cell, or of a ramp.
    travel = max(paths.magnitude(final_time) - paths.magnitude(0.0), network.problem.length)
    finest = min(network.problem.length / network.size, network.ramp_width or np.inf)
    halvings = np.log(travel / finest) / np.log(_EARLY_RATIO)
    early = final_time / _EARLY_RATIO ** np.arange(1, min(halvings + 3, _MOST_EARLY))
    times = np.concatenate([np.linspace(0, final_time, _EVEN), early, events, gaps])
    return np.unique(np.clip(times, 0, final_time))


def survey(
    errors: Callable[[Floats], Floats], times: Floats, peaks: int = _PEAKS
) -> dict[float, float]:
    """Try these times, close in on so many of the highest peaks, and give those as {time: error}.

    `errors` is asked for many times at once.
    """
    times = np.unique(times)
    values = errors(times)
    for _ in range(_HALVINGS if len(times) > 1 else 0):
        highest = _contenders(values, peaks)
        neighbours = np.clip(highest + np.array([[-1], [1]]), 0, len(times) - 1)
        between = np.setdiff1d((times[highest] + times[neighbours]) / 2, times)
        if not between.size:
            break
        times, order = np.unique(np.append(times, between), return_index=True)
        values = np.append(values, errors(between))[order]
    return {float(times[i]): float(values[i]) for i in _contenders(values, peaks)}


def one_by_one(error: Callable[[float], float]) -> Callable[[Floats], Floats]:
    """For `survey`, from the error at one time."""
    return lambda times: np.array(
        [*map(error, progress.each(times.tolist(), "Measuring the error"))]
    )


def highest_peaks(values: Floats, count: int) -> Ints:
    """The places of up to so many local maxima, the highest first."""
    beside = np.maximum(np.append(0, values[:-1]), np.append(values[1:], 0))
    peaks = np.flatnonzero(values >= beside)
    return np.asarray(peaks[np.argsort(-values[peaks], kind="stable")[:count]])


def _contenders(errors: Floats, count: int) -> Ints:
    peaks = highest_peaks(errors, count)
    return np.asarray(peaks[errors[peaks] >= _CONTENDER * errors.max()])


def end_of_activity(network: Approximation, count: int) -> float:
    """The final time; or an earlier one, if `count` even times up to that would miss the waves."""
    times = sample_times(network)
    profiles = (profile_at(network, t) for t in times.tolist())
    change = np.cumsum([0.0, *(a.distance(b) for a, b in pairwise(profiles))])
    mostly = float(times[np.searchsorted(change, _GONE * change[-1])])
    if not 0 < mostly < network.final_time / (count - 1):
        return network.final_time
    return float(f"{1.2 * mostly:.1e}")  # A little more, as a round number.
