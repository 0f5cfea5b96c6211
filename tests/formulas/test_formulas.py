import numpy as np
import pytest
from scipy.special import erf

from lrnr_export import InputError, InputWarning, Problem, Steps, Table, entropy_solution
from lrnr_export.formulas.formula import Formula

X = np.linspace(0.113, 1.931, 57)
CASES = {
    "-x^2 + 2*x^3^0.5": -(X**2) + 2 * X ** (3**0.5),
    "2**-x * 3 - 1 - x / 2 / 4": 2.0**-X * 3 - 1 - X / 8,
    "sin(pi*x) + cos(x) * tan(x/2) - e": np.sin(np.pi * X) + np.cos(X) * np.tan(X / 2) - np.e,
    "tanh(x) + exp(-x) * log(x) / sqrt(x)": np.tanh(X) + np.exp(-X) * np.log(X) / np.sqrt(X),
    "sinh(x) - cosh(x - 1) + atan(x) + erf(x) + log10(x)": (
        np.sinh(X) - np.cosh(X - 1) + np.arctan(X) + erf(X) + np.log10(X)
    ),
    "abs(x - 1) * sign(x - 0.5)": np.abs(X - 1) * np.sign(X - 0.5),
    "min(x, 1, 2 - x) + max(x^2, .5)": np.minimum(X, 2 - X) + np.maximum(X**2, 0.5),
    "where(0.5 < x <= 1, x, -1)": np.where((X > 0.5) & (X <= 1), X, -1),
    "(x > 0.5 & x < 1) + 2*(x < 0.3 or x > 1.5)": ((X > 0.5) & (X < 1))
    + 2 * ((X < 0.3) | (X > 1.5)),
    "where(x > 1, log(x - 1), 0)": np.log(np.where(X > 1, X - 1, 1)),
    "x % 0.7 + floor(x) - ceil(x)": X % 0.7 - 1,
    "lambda * (x - 1)**2 + (x - 3)^-2": 3 * (X - 1) ** 2 + (X - 3) ** -2,
}


def formula(text):
    return Formula(text, "x", {"lambda": 3.0}, "test")


@pytest.mark.parametrize("text", CASES)
def test_values_slopes_and_bounds(text):
    f = formula(text)
    np.testing.assert_allclose(f(X), CASES[text], atol=1e-13)
    np.testing.assert_allclose(f.slope(X), (f(X + 1e-7) - f(X - 1e-7)) / 2e-7, atol=1e-5, rtol=1e-5)
    low, high = f.bounds(X, X + 0.3)
    inside = f(X + np.linspace(0, 0.3, 50)[:, None])
    assert np.all((low <= inside + 1e-12) & (inside <= high + 1e-12))


@pytest.mark.parametrize(
    ("text", "culprit", "words"),
    [
        ("1 + sinn(x)", "sinn", "Did you mean 'sin'"),
        ("x 2", "2", "expected an operator"),
        ("x * (1 + y)", "y", "unknown name 'y'"),
        ("1 + * 2", "*", "expected a number"),
        ("where(x, 1)", "where", "takes 3"),
        ("x + 1e999", "1e999", "too large"),
        ("x.__class__", ".", "expected an operator"),
        ("__import__('os')", "__import__", "unknown function"),
    ],
)
def test_an_error_points_at_its_place(text, culprit, words):
    with pytest.raises(InputError, match=words) as raised:
        formula(text)
    assert str(raised.value).splitlines()[-1].index("^") - 4 == text.index(culprit)


def initial(profile, x, **options):
    return entropy_solution(Problem("burgers", (0, 1), 1, profile, **options), x, 0)[0]


def test_a_jump_is_found_to_rounding():
    assert initial("where(x < 1/3, 2, -1)", [1 / 3 - 1e-13, 1 / 3 + 1e-13]).tolist() == [2, -1]


@pytest.mark.parametrize(
    "spike",
    [
        "exp(-((x - 0.51234)/1e-8)**2)",
        "where(abs(x - 0.70707) < 1e-9, 1, 0)",
        "max(0, 1 - 1e7*abs(x - 0.123456))",
        "(x > 0.4000001) * (x < 0.4000002)",
    ],
)
def test_a_narrow_spike_is_not_stepped_over(spike):
    problem = Problem("burgers", (0, 1), 1, f"0.1*x + {spike}")
    assert problem.total_variation == pytest.approx(2.1, rel=1e-5)


def test_a_spike_that_cannot_be_ruled_out_is_announced():
    with pytest.warns(InputWarning, match="Could not rule out a spike"):
        Problem("burgers", (0, 1), 1, "1e6*sin(x) - 1e6*sin(x) + x")


@pytest.mark.parametrize(
    ("flux", "profile", "words"),
    [
        ("burgers", "log(x)", "initial profile is not finite.* at x = 0 "),
        ("burgers", "sqrt(0.5 - x)", "at x = 0.500.* up to x = 1 "),
        ("burgers", "1/(x - 0.3)", "not finite.* x = 0.3"),
        ("burgers", "tan(2*x)", "not finite near x = 0.78539"),
        ("burgers", "log(abs(x - 0.31))", "not finite.* x = 0.31"),
        ("log(u)", "x", "flux is not finite.* at u = 0 "),
        ("sqrt(u)", "x - 0.5", "flux is not finite.* u = -0.5"),
        ("1/(u - 0.3)", "x", "flux is not finite.* u = 0.3"),
        ("where(u < 0.4, u, 2*u)", "x", "flux jumps at u = 0.4"),
        ("burger", "x", "named fluxes are: advection, burgers"),
        (Table([0, 0.5], [0, 1]), "x", "covers u = 0 to 0.5.* from 0 to 1"),
    ],
)
def test_a_function_that_is_unfit_says_where(flux, profile, words):
    with pytest.raises(InputError, match=words):
        Problem(flux, (0, 1), 1, profile)


def test_every_way_to_give_a_profile_agrees():
    x = np.linspace(0.005, 0.995, 100)
    profiles = [
        "where(x < 0.3, 1, 2)",
        Steps([0.3], [1, 2]),
        Table([0.1, 0.5], [1, 2], "constant"),
        ([0.3, 0.3], [1, 2]),
        (np.array([2, 0.3, 0.3, -1]), np.array([2, 2, 1, 1])),
        lambda x: np.where(x < 0.3, 1, 2),
        lambda x: 1 if x < 0.3 else 2,
    ]
    for profile in profiles:
        assert initial(profile, x).tolist() == np.where(x < 0.3, 1, 2).tolist()


def test_total_variation_includes_the_wrap_around():
    assert Problem("burgers", (0, 1), 1, "x").total_variation == pytest.approx(1)
    assert Problem("burgers", (0, 1), 1, "x", "periodic").total_variation == pytest.approx(2)
