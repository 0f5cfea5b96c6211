"""Section 2 of the paper."""

import numpy as np
import pytest

import lrnr_export as lx
from lrnr_export.lrnr import CompositionalForm
from tests.helpers import midpoints
from tests.problems import CONVEX, NON_CONVEX, ROUGH

STATIONARY = {
    "a stationary shock": lambda: lx.Problem("burgers", (0, 1), 0.8, lx.Steps([0.5], [1, -1]))
}
ALL = STATIONARY | CONVEX | {"advection": ROUGH["advection"]}


@pytest.mark.parametrize("name", ALL)
def test_both_compositions_give_the_entropy_solution(name):
    problem = ALL[name]()
    form, x = CompositionalForm(problem, 8192), midpoints(problem, 2003)
    z = np.linspace(*form.extended_domain, 999)
    for t in np.linspace(0, problem.final_time, 4):
        exact = lx.entropy_solution(problem, x, t)[0]
        for solution in (form.rarefied_solution, form.relief_solution):
            assert np.abs(solution(x, t) - exact).mean() < 5e-4 * problem.total_variation
        assert np.diff(form.rarefied(z, t)).min() > -1e-12 * problem.length


def test_the_shock_time_of_a_stationary_shock():
    form, z = CompositionalForm(STATIONARY["a stationary shock"]()), np.linspace(0, 1, 41)
    np.testing.assert_allclose(form.shock_time(z), np.abs(z - 0.5), atol=1e-9)
    np.testing.assert_allclose(form.shock_set(0.2), [[0.3, 0.7]], atol=2e-4)
    np.testing.assert_allclose(
        form.shock_endpoints([0.4, 0.1], 0.2), [[0.3, np.nan], [0.7, np.nan]], atol=2e-4
    )
    np.testing.assert_allclose(form.multivalued([0.1, 0.4], 0.2), [0.3, 0.6])
    np.testing.assert_allclose(form.rarefied([0.1, 0.4], 0.2), [0.3, 0.5])
    assert form.relief(0.1, 0.2) == pytest.approx(0.3)
    assert form.relief(0.4, 0.2) > 1


def test_the_shock_time_of_a_sine():
    form = CompositionalForm(lx.Problem("burgers", (0, 1), 1, "sin(2*pi*x)", "periodic"))
    z = np.linspace(0.08, 0.92, 2000)
    np.testing.assert_allclose(form.shock_time(z), (0.5 - z) / np.sin(2 * np.pi * z), rtol=2e-3)
    assert form.shock_time([0.01, 1.01]).tolist() == [np.inf, np.inf]
    assert form.shock_set(0.15).shape == (0, 2)


def test_a_fan_is_let_into_the_extended_domain():
    form = CompositionalForm(lx.Problem("exp(u)", (0, 1), 0.1, lx.Steps([0.25], [0, 2])))
    assert form.extended_domain == pytest.approx((0, 3))
    np.testing.assert_allclose(form.embedding([0.1, 0.25, 0.5]), [0.1, 0.25, 2.5])
    np.testing.assert_allclose(form.foot([0.1, 1, 2.5]), [0.1, 0.25, 0.5])
    along = np.linspace(0, 1, 9)
    expected = np.log(1 + along * (np.e**2 - 1))
    np.testing.assert_allclose(form.extended_profile(0.25 + 2 * along), expected, atol=1e-6)


def test_merging_shocks_merge_their_shock_sets():
    form = CompositionalForm(lx.Problem("burgers", (0, 1), 0.5, lx.Steps([0.2, 0.4], [2, 1, 0])))
    np.testing.assert_allclose(form.shock_set(0.1), [[0.15, 0.25], [0.35, 0.45]], atol=3e-4)
    np.testing.assert_allclose(form.shock_set(0.3), [[0, 0.6]], atol=3e-4)


def test_a_flux_with_a_kink_has_only_the_rarefied_form():
    problem = ROUGH["triangular"]()
    form, x = CompositionalForm(problem), midpoints(problem, 2003)
    assert np.abs(form.rarefied_solution(x, 40) - lx.entropy_solution(problem, x, 40)).mean() < 2e-5
    with pytest.raises(lx.InputError, match="without kinks"):
        form.relief_solution(x, 40)


def test_a_non_convex_flux_is_refused():
    with pytest.raises(lx.InputError, match="convex or concave"):
        CompositionalForm(NON_CONVEX["slugs"]())
