"""A law taken apart is the same law."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lrnr_export.formulas.coefficients import coefficients, factored, with_numbers
from lrnr_export.formulas.formula import Formula

U, AT = np.array([0.3, 1.7]), {"x": 0.6, "t": 1.3}
SHAPES = [
    "({})*({})",
    "({})/({})",
    "({}) + ({})",
    "min({}, {})",
    "({})^1.5*({})",
    "where(t < 2, {}, {})",
]
FORMULAS = st.recursive(
    st.sampled_from(["u", "x", "t", "2", "0.5"]),
    lambda parts: st.builds(str.format, st.sampled_from(SHAPES), parts, parts),
    max_leaves=8,
)


def value(formula):
    numbers = {c: float(c.formula(np.array(AT[c.coordinate]))) for c in coefficients(formula)}
    return with_numbers(formula, numbers)(U)


@settings(max_examples=200)
@given(FORMULAS)
def test_coefficients_and_factors_give_the_formula_back(text):
    formula, expected = Formula(text, "u", {}, "flux"), Formula(text, "u", AT, "flux")(U)
    assert value(formula) == pytest.approx(expected)
    for name, place in AT.items():
        if found := factored(formula, name):
            factor, rest = found
            assert name not in rest.coordinates
            assert factor.formula(np.array(place)) * value(rest) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "has_one"),
    [
        ("u*2*pi*x", True),
        ("0.3*x*u + x*u/(1 + u)", True),
        ("(u/sqrt(1 + x))^0.6", True),
        ("x*u + u^2", False),
        ("u^x", False),
        ("min(x*u, 1)", False),
    ],
)
def test_which_have_a_factor_in_x(text, has_one):
    assert bool(factored(Formula(text, "u", {}, "storage"), "x")) == has_one
