"""Formulas as people type them, against NumPy and SciPy."""

import numpy as np
import pytest
from scipy import special

import lrnr_export as lx
from lrnr_export.formulas.formula import Formula
from lrnr_export.formulas.functions import NAMES
from lrnr_export.formulas.operations import tabulated
from lrnr_export.problem.problem import flux_of

U = np.linspace(0.1, 0.9, 33)
FLUXES = {
    "rho*(1-rho)": U * (1 - U),
    "q(ρ) = 4ρ(1 − ρ)": 4 * U * (1 - U),
    "S_w^2/(S_w^2+(1-S_w)^2)": U**2 / (U**2 + (1 - U) ** 2),
    "Sw.^2./(Sw.^2 + 0.5.*(1-Sw).^2);": U**2 / (U**2 + 0.5 * (1 - U) ** 2),
    "np.sin(u)": np.sin(U),
    "17.2*u*ln(228/u)": 17.2 * U * np.log(228 / U),
    "4u(2-u)": 4 * U * (2 - U),
    "0.5*u.^2": U**2 / 2,
    "u²/2": U**2 / 2,
    "½u²": U**2 / 2,
    "u^2(1-u)": U**2 * (1 - U),
    "h^{5/3}": U ** (5 / 3),
    "pow(u,5/3)": U ** (5 / 3),
    "clip(u,0.2,0.6)": np.clip(U, 0.2, 0.6),
    "lambda c: c/(1+c)": U / (1 + U),
    "@(k) 2·k×[1 – k]": 2 * U * (1 - U),
    "u|u|/2": U**2 / 2,
    "Q": U,
}
X = np.linspace(-0.93, 0.91, 58)
PROFILES = {
    "fmax(x, 0.31) - fmin(x, 0.43)": np.fmax(X, 0.31) - np.fmin(X, 0.43),
    "np.sin(2*np.pi*x)": np.sin(2 * np.pi * X),
    "u0(x) = -sin(2πx)": -np.sin(2 * np.pi * X),
    "2x": 2 * X,
    "2 a x (x + 1)(x - 1)": 6 * X * (X**2 - 1),
    "(1/2)x + 1/2*3x": 2 * X,
    "2e^x + 1.5d-1 + 1e−1": 2 * np.exp(X) + 0.25,
    "heaviside(x) + np.heaviside(x - 0.5, 1)": (X > 0) * 1.0 + (X > 0.5),
    "1 if x<0 else 2 if x < 0.5 else 3": np.select([X < 0, X < 0.5], [1, 2], 3),
    "x ≤ 0 ? 1 : x": np.where(X <= 0, 1, X),
    "IF(x ~= 0, SIN(x), 0)": np.sin(X),
    "(x>-0.5) && (x<0)": (X > -0.5) & (X < 0),
    "x < -0.5 || x > 0.0": (X < -0.5) | (X > 0),
    "not x < 0 and ~(x > 0.5)": (X >= 0) & (X <= 0.5),
    "1-|x|": 1 - np.abs(X),
    "||x| - 0.5| + |1 - |x||": np.abs(np.abs(X) - 0.5) + 1 - np.abs(X),
    "|x| < 0.2 | |x| > 0.8": (np.abs(X) < 0.2) | (np.abs(X) > 0.8),
    "exp(-2|x|)": np.exp(-2 * np.abs(X)),
    "sech(x)^2 + sin²(x) + cos^2(x)": 1 / np.cosh(X) ** 2 + 1,
    "√(1 - x²) (x + 2)⁻¹": np.sqrt(1 - X**2) / (X + 2),
    "erfc(x) + scipy.special.erfc(3x)": special.erfc(X) + special.erfc(3 * X),
    "asin(x) - 2arccos(x) + asinh(x)": np.arcsin(X) - 2 * np.arccos(X) + np.arcsinh(X),
    "acosh(x + 2) + atanh(x) + cbrt(x + 2)": np.arccosh(X + 2) + np.arctanh(X) + np.cbrt(X + 2),
    "log2(x + 1) + log1p(x) + expm1(x)": np.log2(X + 1) + np.log1p(X) + np.expm1(X),
    "exp2(x) + hypot(x, 2) + square(x)": np.exp2(X) + np.hypot(X, 2) + X**2,
    "sec(x) + csc(x + 2) + cot(x + 2)": 1 / np.cos(X) + (1 + np.cos(X + 2)) / np.sin(X + 2),
    "csch(x + 2) + coth(x + 2)": (1 + np.cosh(X + 2)) / np.sinh(X + 2),
    "sigmoid(x) + relu(x) + mod(x, 0.7)": special.expit(X) + np.maximum(X, 0) + X % 0.7,
    "round(3x) + trunc(3x) + np.maximum(x, 0)": np.round(3 * X) + np.trunc(3 * X) + X * (X > 0),
    "np.logical_or(logical_and(x > 0, x < 0.5), logical_not(x > -0.5))": (
        ((X > 0) & (X < 0.5)) | (X <= -0.5)
    ),
    "2np.ones_like(x) + zeros_like(x)": 2 + 0 * X,
    "line(x^2 + x)": np.interp(X**2 + X, [-0.1, 0.3, 1], [1, -2, 4]),
}
KNOWN = {"a": 3.0, "line": tabulated(np.array([-0.1, 0.3, 1]), np.array([1.0, -2, 4]))}


@pytest.mark.parametrize("text", FLUXES)
def test_a_flux(text):
    flux = flux_of(lx.Problem(text, (0, 1), 0.01, lx.Steps([0.5], [0.1, 0.9])))
    np.testing.assert_allclose(flux.value(U), FLUXES[text], rtol=1e-13)


@pytest.mark.parametrize("text", PROFILES)
def test_values_slopes_and_bounds(text):
    f = Formula(text, "x", KNOWN, "test")
    np.testing.assert_allclose(f(X), PROFILES[text], atol=1e-13)
    np.testing.assert_allclose(f.slope(X), (f(X + 1e-7) - f(X - 1e-7)) / 2e-7, atol=1e-5, rtol=1e-5)
    low, high = f.bounds(X[:-9], X[9:])
    inside = f(np.linspace(X[:-9], X[9:], 50))
    assert np.all((low <= inside + 1e-12) & (inside <= high + 1e-12))
    assert f.warning is None


def test_every_function_is_tried():
    texts = " ".join([*FLUXES, *PROFILES, "tan atan sinh cosh tanh erf log10 sqrt abs sign"])
    first = {"floor", "ceil", "min", "where"}  # These are in test_formulas.py.
    assert not {name for name in NAMES if name not in texts} - first


@pytest.mark.parametrize(
    "text",
    ["1/2x", "1/2 x", "x/a(1+x)", "x%2a", "e^2x", "e^-a(x-1)", "2^2x", "√2x", "!x<1", "sin^-1(x)"],
)
def test_two_meanings_are_asked_about(text):
    with pytest.raises(lx.InputError, match="ambiguous.* may mean"):
        Formula(text, "x", KNOWN, "test")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("sinc(x)", "ambiguous"),
        ("LOG(x)", "log10 or ln"),
        ("2e-x", "no digits"),
        ("sin x", r"write sin\(...\)"),
        ("2ax", r"write a\*x"),
        ("(0,5)", "0.5 for 0,5"),
        (r"\frac{x}{2}", "LaTeX"),
        ("where(x = 0, 1, 2)", "write =="),
        ("x = 1", "write =="),
        ("np.linalg.norm(x)", "unknown name"),
        ("heaviside(" * 40 + "x" + ", 1)" * 40, "too many"),
    ],
)
def test_a_mistake_is_named(text, words):
    with pytest.raises(lx.InputError, match=words):
        Formula(text, "x", KNOWN, "test")


@pytest.mark.parametrize("name", ["erfi", "erfcx", "atan2", "gamma", "besselj", "exp10", "sind"])
def test_no_other_function_is_suggested(name):
    with pytest.raises(lx.InputError, match="unknown function") as raised:
        Formula(f"{name}(x)", "x", KNOWN, "test")
    assert "Did you mean" not in str(raised.value)


@pytest.mark.parametrize(
    ("text", "names", "value"),
    [
        ("π + a²", {"π": 3.0, "a²": 5.0, "a": 100.0}, 8),
        ("if + not*else + ln", dict.fromkeys(["if", "not", "else", "ln"], 2.0), 8),
        ("exp(0) + exp", {"exp": 2.0}, 3),
        ("x < 0 | x > 1 | x == 2", {}, 1),
        ("2.^x", {}, 4),
        ("1e1-x", {}, 8),
    ],
)
def test_a_formula_of_the_first_release_keeps_its_meaning(text, names, value):
    formula = Formula(text, "x", names, "test")
    assert (formula(np.array(2.0)), formula.warning) == (value, None)


def test_bars_that_were_or_stay_so_with_a_warning():
    assert Formula("2|x|", "x", {}, "test")(np.array(-3.0)) == 6
    assert Formula("2|x| + 5", "x", {}, "test")(np.array(3.0)) == 1
    with pytest.warns(lx.InputWarning, match="read as `or`"):
        lx.Problem("burgers", (0, 1), 1, "(x < 0.5)*(2|x| + 5)")
