"""The times at which to look at a solution: those where something happens in it."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from lrnr_export import progress
from lrnr_export.arrays import Floats, sums_by_time
from lrnr_export.construct.approximation import (
    Approximation,
    fronts_of,
    paths_of,
    profile_at,
    window_of,
)
from lrnr_export.curves.polyline import Polyline
from lrnr_export.laws.layout import Layout
from lrnr_export.problem.problem import layout_of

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
_HISTORIES = 3
"""So many of a problem's histories get times of their own."""
_INSTANT = 1e-9
"""Of the final time: events that are no further apart happen at once."""
_GOLDEN = 0.6180339887498949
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


def busy_times(solution: Approximation, count: int) -> Floats:
    """About so many times, which crowd where the data changes and where waves are on the move.

    An error may come and go with one wave, in a record that is otherwise quiet. Its size follows
    the solution's variation Σ|jump| if the jumps are spread in x, as by ramps. It follows the
    solution's rate of change Σ|jump·speed| if they are spread in t, as by a live model's steps.
    So both are followed, through every wave that the data or a node sends out.
    """
    problem, fronts = solution.problem, fronts_of(solution)
    layout = layout_of(problem)
    since, until = fronts.while_between(*window_of(solution)[:2], problem.final_time)
    sizes = np.abs(fronts.jumps(fronts.states))
    # The jump on a node at an end is only to a state that stands in for the outside.
    on_an_end = (fronts.speed == 0) & np.isin(fronts.intercept, fronts.from_origin(layout.domain))
    seen = (until > since) & ~on_an_end
    found = [_through_variation(history, count // 8) for history in _most_varied(layout)]
    for weights, share in ((sizes, 4), (sizes * np.abs(fronts.speed + fronts.drift), 2)):
        edges, totals = sums_by_time(
            np.append(since[seen], until[seen]), np.append(weights[seen], -weights[seen])
        )
        found.append(_through_activity(edges, totals[:-1], count // share))
    return np.unique(np.clip(np.concatenate(found), 0, problem.final_time))


def _most_varied(layout: Layout) -> list[Polyline]:
    """The histories that go up and down least often come first: a lone pulse is easiest to miss."""
    varying = [history for history in layout.histories if history.variation]
    return sorted(varying, key=lambda h: h.variation / np.ptp(h.u))[:_HISTORIES]


def _through_variation(history: Polyline, count: int) -> Floats:
    """Times between which the history varies by equal amounts."""
    variation = np.append(0.0, np.cumsum(np.abs(np.diff(history.u))))
    return np.asarray(np.interp(_shares(count) * variation[-1], variation, history.x))


def _through_activity(edges: Floats, levels: Floats, count: int) -> Floats:
    """For a step function of time: half of the times lie as densely as it is high above its usual
    level, or in all. The others are the middles of its highest steps.
    """
    lengths = np.diff(edges)
    levels = np.where(lengths > _INSTANT * edges[-1:], np.maximum(levels, 0), 0)
    if not levels.any():
        return np.empty(0)
    usual = levels @ lengths / lengths.sum()
    found = []
    for density in (levels, np.maximum(levels - usual, 0)):
        amount = np.append(0.0, np.cumsum(density * lengths))
        found.append(np.interp(_shares(3 * count // 8) * amount[-1], amount, edges))
    beside = np.maximum(np.append(0, levels[:-1]), np.append(levels[1:], 0))
    crests = np.flatnonzero(levels >= beside)
    highest = crests[np.argsort(-levels[crests], kind="stable")[: count // 4]]
    return np.concatenate([*found, edges[highest] + lengths[highest] / 2])


def _shares(count: int) -> Floats:
    """One number in each of so many equal parts of [0, 1], out of step with any signal's cycle."""
    numbers = np.arange(count)
    return (numbers + (numbers + 1) * _GOLDEN % 1) / max(count, 1)


def survey(
    errors: Callable[[Floats], Floats], times: Floats, peaks: int = _PEAKS
) -> dict[float, float]:
    """Try these times, close in on so many of the highest peaks, and give those as {time: error}.

    `errors` is asked for many times at once.
    """
    times = np.unique(times)
    values = errors(times)
    for _ in range(_HALVINGS if len(times) > 1 else 0):
        highest = np.array(_peaks(values, peaks))
        neighbours = np.clip(highest + np.array([[-1], [1]]), 0, len(times) - 1)
        between = np.setdiff1d((times[highest] + times[neighbours]) / 2, times)
        if not between.size:
            break
        times, order = np.unique(np.append(times, between), return_index=True)
        values = np.append(values, errors(between))[order]
    return {float(times[i]): float(values[i]) for i in _peaks(values, peaks)}


def one_by_one(error: Callable[[float], float]) -> Callable[[Floats], Floats]:
    """For `survey`, from the error at one time."""
    return lambda times: np.array(
        [*map(error, progress.each(times.tolist(), "Measuring the error"))]
    )


def _peaks(errors: Floats, count: int) -> list[int]:
    beside = np.maximum(np.append(0, errors[:-1]), np.append(errors[1:], 0))
    peaks = np.flatnonzero((errors >= beside) & (errors >= _CONTENDER * errors.max()))
    return list(peaks[np.argsort(-errors[peaks], kind="stable")[:count]].tolist())


def end_of_activity(network: Approximation, count: int) -> float:
    """The final time; or an earlier one, if `count` even times up to that would miss the waves."""
    times = sample_times(network)
    profiles = (profile_at(network, t) for t in times.tolist())
    change = np.cumsum([0.0, *(a.distance(b) for a, b in pairwise(profiles))])
    mostly = float(times[np.searchsorted(change, _GONE * change[-1])])
    if not 0 < mostly < network.final_time / (count - 1):
        return network.final_time
    return float(f"{1.2 * mostly:.1e}")  # A little more, as a round number.
