"""The oracles against closed forms and against each other."""

import numpy as np
import pytest
from scipy.optimize import brentq

from lrnr_export import Problem, Steps, entropy_solution
from lrnr_export.oracles.finite_volume import finite_volume
from tests.helpers import midpoints
from tests.problems import CONVEX, ROUGH


def test_a_box_becomes_a_triangle():
    problem = CONVEX["a shock overtaking a fan"]()
    x = midpoints(problem, 1000)
    early = np.where(x < 0.3 + 0.1, np.clip((x - 0.1) / 0.2, 0, 1), 0)
    late = np.where((x > 0.1) & (x < 0.1 + np.sqrt(0.4 * 0.9)), (x - 0.1) / 0.9, 0)
    np.testing.assert_allclose(entropy_solution(problem, x, [0.2, 0.9]), [early, late], atol=1e-9)


def test_a_fan_of_another_flux():
    problem = Problem("exp(u)", (0, 3), 1, Steps([0], [0, 1]))
    x = midpoints(problem, 500)
    np.testing.assert_allclose(
        entropy_solution(problem, x, 1)[0], np.clip(np.log(x), 0, 1), atol=1e-8
    )


@pytest.mark.parametrize("t", [0.1, 3.7])
def test_a_sine_by_its_characteristics(t):
    """In the frame that moves at 5, the shock stands at ½ and the solution is odd about it."""
    problem, y = CONVEX["periodic, 20 laps"](), np.linspace(0.01, 0.49, 25)
    turn = 0.5 if t < 1 / (2 * np.pi) else np.arccos(-1 / (2 * np.pi * t)) / (2 * np.pi)
    feet = [
        brentq(lambda z, p=p: z + t * np.sin(2 * np.pi * z) - p, 0, turn, xtol=1e-14) for p in y
    ]
    for side in (1, -1):
        found = entropy_solution(problem, (side * y + 5 * t) % 1, t)[0]
        np.testing.assert_allclose(found, 5 + side * np.sin(2 * np.pi * np.array(feet)), atol=2e-7)


def test_a_kink_opens_a_plateau():
    problem = Problem("min(2*u, 1 - u)", (-2, 3), 1, Steps([0], [1, 0]))
    found = entropy_solution(problem, [-1.1, -0.9, 1.9, 2.1], 1)[0]
    np.testing.assert_allclose(found, [1, 1 / 3, 1 / 3, 0], atol=1e-9)


def test_osher_finds_the_compound_wave_of_a_cubic():
    """From 1 to −1: a shock to −½ at speed ¾, with a fan attached."""
    problem = Problem("cubic", (-1, 4), 1, Steps([0], [1, -1]))
    x = midpoints(problem, 400)
    exact = np.where(x < 0.75, 1, -np.sqrt(np.clip(x / 3, 0, 1)))
    np.testing.assert_allclose(entropy_solution(problem, x, 1)[0], exact, atol=1e-5)


@pytest.mark.parametrize(
    "make",
    [
        CONVEX["shocks merging"],
        CONVEX["periodic"],
        CONVEX["concave flux"],
        ROUGH["triangular"],
        lambda: Problem("cubic", (-1, 4), 1, Steps([0], [1, -1])),
        # The shock leaves by the right, meets the rest outside, and comes back.
        lambda: Problem("burgers", (0, 1), 2, Steps([0.6, 0.9, 1], [0, 3, 0, -1])),
    ],
)
def test_the_scheme_is_at_least_about_as_accurate_as_it_says(make):
    problem = make()
    x, times = midpoints(problem, 8192), np.linspace(0, problem.final_time, 5)
    scheme = finite_volume(problem, times, 2048)
    found = [scheme.at(t)(x) for t in times]
    error = np.abs(found - entropy_solution(problem, x, times)).mean(axis=1).max()
    assert scheme.accuracy / 6 < error < 2 * scheme.accuracy < 0.01 * problem.total_variation
