"""How finely to track a driven problem, and where to put its levels.

Which states a driven solution takes, and which of them live long, is not known beforehand. So it
is first tracked coarsely. Its steps are then set by the range that it really has. They are made
smaller among the states that it usually has, so that one short jam does not coarsen a whole day.
And levels are added where fans last: a pulse that thins out a hundredfold needs them near zero.
"""

import math
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from lrnr_export.arrays import Floats
from lrnr_export.errors import LimitError
from lrnr_export.problem.problem import Problem, course_of
from lrnr_export.tracking.driven import DrivenFronts, TooLong, track_driven, tracks_exactly
from lrnr_export.tracking.stepping import Resolution

DEFAULT_STEPS = 128
MOST_STEPS = 65_536

_SCOUTING_STEPS, _HASTY_STEPS = 64, 4
_SCOUTING_FRONTS = 300_000
"""Past so many, which take some seconds, the scouting is done in haste."""
_SEEN = 1 / 16
"""Of the scouting's steps: those that each history gets at the least, so that none goes unseen."""
_TIMES, _BRIEF = 41, 0.1
"""States that the solution has at only this share of so many times are not its usual ones."""
_MOST_REFINEMENT = 32
_ROUNDING = 1e-10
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
    usual: tuple[float, float] = (0.0, 0.0)
    variation: float = 0.0
    steps: int = 0
    size: int = 0
    """K at those steps."""

    @property
    def refinement(self) -> float:
        """How many times smaller the steps are among the usual states."""
        width = self.usual[1] - self.usual[0]
        if not width:
            return 1.0
        return float(np.clip((self.high - self.low) / width, 1, _MOST_REFINEMENT))


_known: WeakKeyDictionary[Problem, Scouting] = WeakKeyDictionary()


def at_steps(problem: Problem, steps: int) -> DrivenFronts:
    """With steps of at most 1/steps of the range of states, whatever K that takes."""
    if tracks_exactly(problem) and steps >= DEFAULT_STEPS:
        return track_driven(problem, Resolution(0.0, steps), np.empty(0))
    return _tracked(problem, scouted(problem, steps), steps)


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
        fronts = _tracked(problem, scouting, steps)
        tried.pop(steps, None)
        tried[steps] = found = len(fronts.states) - 1
        if found > size:
            too_many = steps
        else:
            best = fronts
            if found >= _FILLED * size:
                break
    best = best or _tracked(problem, scouting, 1)
    if len(best.states) - 1 > size:
        raise LimitError(
            f"This problem needs K = {len(best.states) - 1:,} at the least, since each change at "
            f"an end or a gate makes waves, so {size:,} is too small. Raise --size, leave it "
            "out, or shorten final_time."
        )
    return best


def scouted(problem: Problem, steps: int = 0) -> Scouting:
    """`steps` are those of the run to follow, which is refused now if the scouting is too large."""
    if problem not in _known:
        _known[problem] = _scout(problem, steps)
    return _known[problem]


def _scout(problem: Problem, steps: int) -> Scouting:
    """Over all the states that the laws have; and again, if the solution has few of them."""
    guess = Scouting(*course_of(problem).range, np.ones(1))
    if tracks_exactly(problem):
        return _findings(problem, at_steps(problem, DEFAULT_STEPS), guess)
    found = _findings(problem, _coarsely(problem, guess, steps), guess)
    if 0 < found.high - found.low < (guess.high - guess.low) / 2:
        guess = Scouting(found.low, found.high, np.ones(1))
        found = _findings(problem, _coarsely(problem, guess, steps), guess)
    return found


def _coarsely(problem: Problem, guess: Scouting, steps: int) -> DrivenFronts:
    try:
        return _tracked(problem, guess, _SCOUTING_STEPS, coarsely=True)
    except (LimitError, TooLong) as error:
        if isinstance(error, LimitError) and steps >= _SCOUTING_STEPS:
            raise
        return _tracked(problem, guess, _HASTY_STEPS)


def _findings(problem: Problem, fronts: DrivenFronts, guess: Scouting) -> Scouting:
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

    step = (guess.high - guess.low) / fronts.steps
    low, high = float(fronts.states.min()), float(fronts.states.max())
    if high - low < _ROUNDING * (guess.high - guess.low):
        high = low
    in_fans = seen & (sizes <= _ONE_STEP * step)
    # By label, so that a front counts the same however often a node has cut it.
    labels, one_front, label = np.unique(
        fronts.first[in_fans], return_index=True, return_inverse=True
    )
    lifetimes = np.bincount(label, (until - since)[in_fans], len(labels)).astype(np.float64)
    density = _density(((left + right) / 2)[in_fans][one_front], lifetimes, low, high, fronts.steps)
    variation = float(variations[:-1][lasting].max(initial=0.0))
    usual = _usual_states(problem, fronts)
    return Scouting(low, high, density, usual, variation, fronts.steps, len(fronts.states) - 1)


def _usual_states(problem: Problem, fronts: DrivenFronts) -> tuple[float, float]:
    start, end = (edge - fronts.origin for edge in problem.domain)
    lowest, highest = [], []
    for t in ((np.arange(_TIMES) + 0.5) / _TIMES * problem.final_time).tolist():
        present = fronts.states[fronts.widths(t, start, end) > 0]
        lowest.append(present.min())
        highest.append(present.max())
    low, high = float(np.quantile(lowest, _BRIEF)), float(np.quantile(highest, 1 - _BRIEF))
    room = (high - low) / 4  # So few steps of a history, each at its mean, miss its extremes.
    return low - room, high + room


def _density(states: Floats, lifetimes: Floats, low: float, high: float, parts: int) -> Floats:
    """A step's error grows with its height and the square of its age, so h·age should be even."""
    if not len(states) or low == high:
        return np.ones(1)
    counts, _ = np.histogram(states, parts, (low, high))
    squares, _ = np.histogram(states, parts, (low, high), weights=lifetimes**2)
    ages = np.sqrt(squares / np.maximum(counts, 1))
    return np.asarray(np.maximum(ages / ages[counts > 0].mean(), 1.0))


def _tracked(problem: Problem, plan: Scouting, steps: int, coarsely: bool = False) -> DrivenFronts:
    least, most = course_of(problem).range
    low, high = (plan.low, plan.high) if plan.low < plan.high else (least, most)
    step = (high - low) / steps or 1.0
    resolution = Resolution(
        step,
        steps,
        size=max(abs(low), abs(high)),
        usual=plan.usual,
        refinement=plan.refinement,
        fewest=_SEEN * steps if coarsely else 0.0,
    )
    furthest = max(low - least, most - high, step)
    gaps = np.cumsum(step * _WIDENING ** np.arange(np.log1p(furthest / step) / np.log(_WIDENING)))
    levels = np.concatenate([low - gaps[::-1], _levels(plan, low, high, steps), high + gaps])
    return track_driven(problem, resolution, levels, _SCOUTING_FRONTS if coarsely else math.inf)


def _levels(plan: Scouting, low: float, high: float, steps: int) -> Floats:
    """From low to high, as dense as lasting fans or the usual states ask for."""
    if low == high:
        return np.array([low])
    parts = np.linspace(low, high, len(plan.density) + 1)
    edges = np.union1d(parts, np.clip(plan.usual, low, high))
    middles = (edges[1:] + edges[:-1]) / 2
    density = plan.density[np.searchsorted(parts[1:-1], middles)]
    is_usual = (middles > plan.usual[0]) & (middles < plan.usual[1])
    density = np.maximum(density, is_usual * plan.refinement)
    shares = np.append(0, np.cumsum(density * np.diff(edges))) / (high - low)
    return np.interp(np.linspace(0, shares[-1], round(steps * shares[-1]) + 1), shares, edges)
