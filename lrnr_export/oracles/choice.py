"""The best oracle for a problem."""

import numpy as np
from numpy.typing import ArrayLike

from lrnr_export import limits
from lrnr_export.arrays import Floats, finite_vector
from lrnr_export.errors import InputError
from lrnr_export.oracles.base import ExactOracle
from lrnr_export.oracles.finite_volume import finite_volume
from lrnr_export.oracles.lax_oleinik import lax_oleinik
from lrnr_export.oracles.osher import osher
from lrnr_export.problem.problem import Problem, flux_of, is_plain, profile_of, require_problem

_CELLS = 4096


def formula_for(problem: Problem) -> ExactOracle | None:
    """The oracle that is a formula, and so is accurate at any time, if one applies."""
    if not is_plain(problem):
        return None
    if flux_of(problem).convexity:
        return lax_oleinik(problem)
    profile = profile_of(problem)
    changes = np.flatnonzero(np.diff(profile.u))
    if len(changes) == 1 and profile.x[changes[0]] == profile.x[changes[0] + 1]:
        return osher(problem, float(profile.x[changes[0]]))
    return None


def entropy_solution(problem: Problem, x: ArrayLike, t: ArrayLike) -> Floats:
    """The oracle's solution at points x [n] and times t [m], as an array [m, n].

    Args:
        problem: what to solve.
        x: points of the domain, in any order.
        t: times from 0 to the final time, in any order.

    >>> from lrnr_export import Steps
    >>> fan = Problem("burgers", (-1, 1), 1.0, Steps([0], [0, 1]))
    >>> entropy_solution(fan, [-0.5, 0.25, 0.75], [0.5]).round(9)
    array([[0. , 0.5, 1. ]])
    """
    require_problem(problem)
    points, times = finite_vector(np.atleast_1d(x), "x"), finite_vector(np.atleast_1d(t), "t")
    limits.require_grid(len(times), len(points), limits.GRID_IN_MEMORY, "Ask for it in pieces.")
    if np.any((points < problem.domain[0]) | (points > problem.domain[1])):
        raise InputError(f"x must lie in the domain {list(problem.domain)}.")
    if np.any((times < 0) | (times > problem.final_time)):
        raise InputError(f"t must lie in [0, {problem.final_time}]. Raise final_time to go on.")
    solution = np.empty((len(times), len(points)))
    if solution.size:
        oracle = formula_for(problem) or finite_volume(problem, times, _CELLS)
        order = np.argsort(points)
        for row, time in zip(solution, times, strict=True):
            row[order] = oracle.at(float(time))(points[order])
    return solution
