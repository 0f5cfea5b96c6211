"""How finely to track a driven problem, and where to put its levels.

Which states a driven solution takes, and which of them live long, is not known beforehand. So it
is first tracked coarsely. Its steps are then set by the range that it really has, and levels are
added where fans last: a pulse that thins out a hundredfold needs them near zero.
"""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from lrnr_export import limits
from lrnr_export.arrays import Floats
from lrnr_export.errors import LimitError
from lrnr_export.problem.problem import Problem, course_of
from lrnr_export.tracking.driven import DrivenFronts, track_driven, tracks_exactly
from lrnr_export.tracking.stepping import Resolution

DEFAULT_STEPS = 128
MOST_STEPS = 65_536

_SCOUTING_STEPS, _HASTY_STEPS = 64, 4
_SCOUTING_FRONTS = 300_000
"""Past so many, which take some seconds, the scouting is done in haste."""
_ONE_STEP = 1.6
"""Of a step: the largest jump in a fan. A level gives way to a state within half a step."""
_WIDENING = 1 + 1 / 16
"""Outside the range that is expected, each gap between levels is so much wider than the last."""
_FILLED, _ATTEMPTS = 0.9, 8
"""A search for the steps that a size allows ends at this share of it, or after so many runs."""


@dataclass(frozen=True)
class Scouting:
    low: float
    high: float
    density: Floats
    """Of levels, on equal parts of that range. It is 1 where they are a step apart."""
    variation: float = 0.0
    steps: int = 0
    size: int = 0
    """K at those steps."""


_known: WeakKeyDictionary[Problem, Scouting] = WeakKeyDictionary()


def at_steps(problem: Problem, steps: int) -> DrivenFronts:
    """With steps of at most 1/steps of the range of states, whatever K that takes."""
    if tracks_exactly(problem) and steps >= DEFAULT_STEPS:
        return track_driven(problem, Resolution(0.0, steps), np.empty(0))
    return _tracked(problem, scouted(problem), steps, limits.FRONTS)


def at_size(problem: Problem, size: int) -> DrivenFronts:
    """The finest tracking with at most `size` labels. K is close to linear in the steps."""
    scouting = scouted(problem)
    if tracks_exactly(problem) and scouting.size <= size:
        return at_steps(problem, min(max(size, DEFAULT_STEPS), MOST_STEPS))
    tried = {0: 0, scouting.steps: scouting.size}
    best, too_many = None, min(MOST_STEPS, 4 * size) + 1
    for _ in range(_ATTEMPTS):
        (fewer, small), (more, large) = list(tried.items())[-2:]
        growth = max((large - small) / (more - fewer), 1 / 4)
        steps = int(more + ((1 + _FILLED) / 2 * size - large) / growth)
        steps = int(np.clip(steps, best.steps + 1 if best else 1, too_many - 1))
        if steps >= too_many or (best and steps <= best.steps) or steps < 1:
            break
        fronts = _tracked(problem, scouting, steps, limits.FRONTS)
        tried.pop(steps, None)
        tried[steps] = found = len(fronts.states) - 1
        if found > size:
            too_many = steps
        else:
            best = fronts
            if found >= _FILLED * size:
                break
    best = best or _tracked(problem, scouting, 1, limits.FRONTS)
    if len(best.states) - 1 > size:
        raise LimitError(
            f"This problem needs K = {len(best.states) - 1:,} at the least, since each change at "
            f"an end or a gate makes waves, so {size:,} is too small. Raise --size, leave it "
            "out, or shorten final_time."
        )
    return best


def scouted(problem: Problem) -> Scouting:
    if problem not in _known:
        _known[problem] = _scout(problem)
    return _known[problem]


def _scout(problem: Problem) -> Scouting:
    course = course_of(problem)
    low, high = course.given if course.given[0] < course.given[1] else course.range
    guess = Scouting(low, high, np.ones(1))
    if tracks_exactly(problem):
        fronts = at_steps(problem, DEFAULT_STEPS)
    else:
        try:
            fronts = _tracked(problem, guess, _SCOUTING_STEPS, _SCOUTING_FRONTS)
        except LimitError:
            fronts = _tracked(problem, guess, _HASTY_STEPS, limits.FRONTS)
    # The ends' own jumps are to a state that only stands in for the outside.
    start, end = (edge - fronts.origin for edge in problem.domain)
    since, until = fronts.while_between(
        np.nextafter(start, end), np.nextafter(end, start), problem.final_time
    )
    left, right = fronts.states[fronts.first], fronts.states[fronts.last + 1]
    sizes, seen = np.abs(right - left), until > since
    times, moment = np.unique(np.append(since[seen], until[seen]), return_inverse=True)
    variations = np.cumsum(np.bincount(moment, np.append(sizes[seen], -sizes[seen])))
    # Events that only rounding keeps apart count the same wave twice in between.
    lasting = np.diff(times) > 1e-12 * problem.final_time

    step = (high - low) / fronts.steps
    low, high = float(fronts.states.min()), float(fronts.states.max())
    in_fans = seen & (sizes <= _ONE_STEP * step)
    # By label, so that a front counts the same however often a node has cut it.
    labels, one_front, label = np.unique(
        fronts.first[in_fans], return_index=True, return_inverse=True
    )
    lifetimes = np.bincount(label, (until - since)[in_fans], len(labels)).astype(np.float64)
    density = _density(((left + right) / 2)[in_fans][one_front], lifetimes, low, high, fronts.steps)
    variation = float(variations[:-1][lasting].max(initial=0.0))
    return Scouting(low, high, density, variation, fronts.steps, len(fronts.states) - 1)


def _density(states: Floats, lifetimes: Floats, low: float, high: float, parts: int) -> Floats:
    """A step's error grows with its height and the square of its age, so h·age should be even."""
    if not len(states) or low == high:
        return np.ones(1)
    counts, _ = np.histogram(states, parts, (low, high))
    squares, _ = np.histogram(states, parts, (low, high), weights=lifetimes**2)
    ages = np.sqrt(squares / np.maximum(counts, 1))
    return np.asarray(np.maximum(ages / ages[counts > 0].mean(), 1.0))


def _tracked(problem: Problem, scouting: Scouting, steps: int, most_fronts: int) -> DrivenFronts:
    least, most = course_of(problem).range
    low, high = (scouting.low, scouting.high) if scouting.low < scouting.high else (least, most)
    step = (high - low) / steps or 1.0
    shares = np.append(0, np.cumsum(scouting.density)) / len(scouting.density)
    marks = np.linspace(0, shares[-1], round(steps * shares[-1]) + 1)
    inside = np.interp(marks, shares, np.linspace(low, high, len(shares)))
    furthest = max(low - least, most - high, step)
    gaps = step * _WIDENING ** np.arange(np.log1p(furthest / step) / np.log(_WIDENING))
    levels = np.concatenate([low - np.cumsum(gaps)[::-1], inside, high + np.cumsum(gaps)])
    return track_driven(problem, Resolution(step, steps), levels, most_fronts)
