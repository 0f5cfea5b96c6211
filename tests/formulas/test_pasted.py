"""A formula that means something else where it came from is questioned, and still builds."""

import numpy as np
import pytest

import lrnr_export as lx
from lrnr_export.formulas.formula import Formula

T = np.array([0.5, 1.5])


def formula(text):
    return Formula(text, "t", {"a": 2.0, "f": 1.0}, "flow")


@pytest.mark.parametrize(
    ("text", "values", "words", "mended"),
    [
        ("20% + 0.3*t", 20 % 0.3 * T, "no percentage", "mod(20, 0.3)*t"),
        ("square(4*pi*t)", (4 * np.pi * T) ** 2, "no square wave", "np.square(4*pi*t)"),
        ("t.^a.^3", T**8, "MATLAB and Excel", "t.^(a.^3)"),
        ("=-t^2", -(T**2), r"Excel takes \(-a\)", "=-(t^2)"),
        ("=EXP(-(t - 1)^2)", np.exp(-0.25), "Excel takes", "exp(-(t - 1)^2)"),
    ],
)
def test_it_is_read_as_it_was_with_a_warning(text, values, words, mended):
    assert formula(text)(T) == pytest.approx(values)
    assert formula(mended)(T) == pytest.approx(values)
    assert formula(mended).warning is None
    for parts in (
        {"left": lx.End(flow=text)},
        {"left": lx.End(flow="q"), "parameters": {"q": text}},
    ):
        parameters = parts.pop("parameters", {}) | (
            {"a": 2} if "a" in text.replace("square", "") else {}
        )
        with pytest.warns(lx.InputWarning, match=words):
            lx.Problem("u", (0, 1), 1, -1, parameters=parameters, **parts)


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("np.fmax(np.sqrt(1 - t**2), 0)", [0.75**0.5, 0]),
        ("np.fmin(2, np.log(t - 1))", [2, np.log(0.5)]),
        ("f = @(t) a.*t;", 2 * T),
        ("f = lambda t: a*t  # in m/s", 2 * T),
        ("a*t; % the ramp", 2 * T),
        ("3*t % a if t else 1", [1.5, 0.5]),
        ("a*t % rising all day", 2 * T),
        ("np.clip(t - 1, 0, None) + np.clip(t, None, 1)", [0.5, 1.5]),
        ("t % a + t%1 + t**2**2 + e^-t^2", T + 0.5 + T**4 + np.exp(-(T**2))),
    ],
)
def test_it_is_read_as_it_was_meant(text, values):
    assert formula(text)(T) == pytest.approx(values)
    assert formula(text).warning is None


@pytest.mark.parametrize(
    ("text", "words"),
    [("20% * t", "Write 0.2"), ("t % period", "unknown name"), ("clip(None, 0, t)", "two bounds")],
)
def test_it_is_refused(text, words):
    with pytest.raises(lx.InputError, match=words):
        formula(text)
