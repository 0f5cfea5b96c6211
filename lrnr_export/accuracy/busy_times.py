"""The times at which a solution is busy, where an error may come and go between any even times.

A flood can pass in one hour of a month's record, and a live model can misplace a shock for half a
step. So beside some even times, more are drawn from the data and from the tracked fronts:

- along each history, as densely as it varies;
- just after the largest waves leave a node;
- where Σ|jump| is high, since ramps spread each jump in x and their error follows that sum;
- where Σ|jump·speed| is high, since a live model's steps spread each jump in t.
"""

import numpy as np

from lrnr_export.accuracy.times import highest_peaks
from lrnr_export.arrays import Floats, sums_by_time
from lrnr_export.construct.approximation import Approximation, fronts_of, window_of
from lrnr_export.curves.polyline import Polyline
from lrnr_export.laws.layout import Layout
from lrnr_export.problem.problem import layout_of
from lrnr_export.tracking.fronts import Fronts

_EVEN, _IN_A_HISTORY, _AFTER_EVENTS = 1 / 6, 1 / 16, 1 / 4
_BY_VARIATION, _BY_RATE_OF_CHANGE = 1 / 8, 1 / 3
"""The shares of all times that are drawn in each of those ways."""
_HISTORIES = 3
"""So many of a problem's histories get times of their own."""
_STEPS_AFTER, _FEWEST_AFTER, _MOST_AFTER = 4, 16, 96
"""A wave that leaves a node is followed for so many of the model's steps. The fewer such waves
there are, the more times each gets, within these bounds."""
_SMALL_EVENT = 0.1
"""Waves below this share of the largest are not followed."""
_INSTANT = 1e-9
"""Events that are no further apart than this share of the final time happen at once."""
_GOLDEN = 0.6180339887498949


def busy_times(solution: Approximation, count: int, step: float) -> Floats:
    """About `count` times, for a model that resolves time to about `step`."""
    layout, fronts = layout_of(solution.problem), fronts_of(solution)
    since, until = fronts.while_between(*window_of(solution))
    sizes = np.abs(fronts.jumps(fronts.states))
    # The jump on a node at an end is only to a state that stands in for the outside.
    on_an_end = (fronts.speed == 0) & np.isin(fronts.intercept, fronts.from_origin(layout.domain))
    seen = (until > since) & ~on_an_end

    found = [_shares(int(_EVEN * count)) * layout.final_time]
    found += [_along(history, int(_IN_A_HISTORY * count)) for history in _easiest_to_miss(layout)]
    after_events = max(int(_AFTER_EVENTS * count), _FEWEST_AFTER)
    events = _largest_events(layout, fronts, after_events // _FEWEST_AFTER)
    each = min(after_events // max(len(events), 1), _MOST_AFTER)
    found.append((events[:, None] + step * _STEPS_AFTER * _shares(each)).ravel())
    rates = sizes * np.abs(fronts.speed + fronts.drift)
    for weights, share in ((sizes, _BY_VARIATION), (rates, _BY_RATE_OF_CHANGE)):
        edges, totals = sums_by_time(
            np.append(since[seen], until[seen]), np.append(weights[seen], -weights[seen])
        )
        found.append(_where_high(edges, totals[:-1], int(share * count)))
    return np.unique(np.clip(np.concatenate(found), 0, layout.final_time))


def _easiest_to_miss(layout: Layout) -> list[Polyline]:
    """The histories that go up and down least often, as one with a lone pulse does."""
    varying = [history for history in layout.histories if history.variation]
    return sorted(varying, key=lambda history: history.variation / np.ptp(history.u))[:_HISTORIES]


def _along(history: Polyline, count: int) -> Floats:
    """Times between which the history varies by equal amounts."""
    variation = np.append(0.0, np.cumsum(np.abs(np.diff(history.u))))
    return np.asarray(np.interp(_shares(count) * variation[-1], variation, history.x))


def _largest_events(layout: Layout, fronts: Fronts, count: int) -> Floats:
    """The times at which the largest waves set out: at the start, or from a node.

    A node sends waves when its data jumps, when its queue runs out, and when a wave reaches it.
    """
    nodes = np.sort(layout.nodes) - fronts.origin
    places, slack = fronts.intercept + fronts.speed * fronts.birth, _INSTANT * layout.length
    on_a_node = np.searchsorted(nodes, places - slack) < np.searchsorted(nodes, places + slack)
    sets_out = (on_a_node | (fronts.birth == 0)) & (fronts.speed != 0)
    times, event = np.unique(fronts.birth[sets_out], return_inverse=True)
    sizes = np.bincount(event, np.abs(fronts.jumps(fronts.states))[sets_out])
    # A signal repeats its events. The scatter picks among equal ones from all over the record.
    largest = np.argsort(-sizes * (1 + _scatter(len(times)) / 2))[:count]
    return np.asarray(times[largest[sizes[largest] >= _SMALL_EVENT * sizes.max(initial=0)]])


def _where_high(edges: Floats, levels: Floats, count: int) -> Floats:
    """Times for a step function that has these levels between these edges.

    Some lie as densely as it is high, and as many as densely as it is above its mean. The rest are
    the middles of its highest crests, however short those are.
    """
    lengths = np.diff(edges)
    levels = np.where(lengths > _INSTANT * edges[-1:], np.maximum(levels, 0), 0)
    if not levels.any():
        return np.empty(0)
    found = []
    for density in (levels, np.maximum(levels - levels @ lengths / lengths.sum(), 0)):
        amount = np.append(0.0, np.cumsum(density * lengths))
        found.append(np.interp(_shares(3 * count // 8) * amount[-1], amount, edges))
    highest = highest_peaks(levels, count // 4)
    return np.concatenate([*found, edges[highest] + lengths[highest] / 2])


def _shares(count: int) -> Floats:
    """One number in each of so many equal parts of [0, 1], out of step with any signal's cycle."""
    return (np.arange(count) + _scatter(count)) / max(count, 1)


def _scatter(count: int) -> Floats:
    """Numbers in [0, 1) that never repeat a pattern: the golden sequence."""
    return np.asarray(np.arange(1, count + 1) * _GOLDEN % 1)
