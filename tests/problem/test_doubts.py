"""A valid problem that is probably not the one meant gets one warning, with the fix."""

import pickle
import warnings

import numpy as np
import pytest

import lrnr_export as lx

ROAD = "20*u*(1 - u/0.2)"
SINKING = "u^2/(u^2 + (1 - u)^2) * (1 + 8*(1 - u)^2)"
DOUBTED = {
    "cut at the left": (
        ("burgers", (0, 6), 2, "2 + sin(x)"),
        "enter at the left.*constant 2.*periodic",
    ),
    "cut at the right": (("burgers", (0, 6), 2, "cos(x) - 2"), "enter at the right"),
    "a bump upstream": (("u", (0, 1), 1, "x*0.01 + exp(-((x + 0.5)/0.1)^2)"), "enter at the left"),
    "a wall outside": (
        (ROAD, (0, 500), 30, "where(x < 0, 0, 0.2 - x/5000)"),
        "jumps to 0 just beyond the left",
    ),
    "inflow outside": (("u", (0, 1), 1, "where(x < 0, 1, 0)"), "jumps to 1 just beyond the left"),
    "a point": (("traffic", (-1, 1), 1, "where(x == 0, 1, 0.3)"), "0.3 everywhere"),
    "a far bump": (("burgers", (0, 1), 1, "exp(-(x - 500)^2)"), "0 everywhere"),
    "viscosity": (
        ("burgers", (0, 1), 1, "x", "open", {"nu": 0.1}),
        "Nothing uses the parameter nu",
    ),
    "km for m": ((ROAD, (0, 8000), 9, lx.Table([0, 4, 8], [0.1, 0.2, 0])), "only 0.1% of.*units"),
    "m for km": (
        (ROAD, (0, 8), 1, lx.Table([0, 4000, 8000], [0.001, 0.2, 0])),
        "only 0.1% of that",
    ),
    "a rate by a jump": (
        (SINKING, (0, 1), 0.1, lx.Steps([0], [1, 0])),
        "left end.*is 1.5.*, not 1\\.",
    ),
    "at the right": (
        ("traffic", (0, 1), 1, lx.Steps([1], [0.9, 0])),
        "right end.*is 0.25, not 0\\.",
    ),
}
MEANT = {
    "waves leave": ("burgers", (0, 1), 1, "x - 0.5"),
    "flat where they enter": ("u", (0, 1), 1, "exp(-((x - 0.5)/0.1)^2)"),
    "a ring": ("burgers", (0, 1), 1, "2 + floor(4*x)", "periodic"),
    "undefined outside": ("u", (0, 1), 1, "sqrt(x)"),
    "a constant": ("burgers", (0, 1), 1, "a", "open", {"a": 2}),
    "inflow by a jump": ("buckley-leverett", (0, 1), 1, lx.Steps([0], [1, 0])),
    "a short table": ("u", (0, 1), 1, lx.Table([0, 0.2, 0.4], [0, 1, 0])),
}


@pytest.mark.parametrize("name", DOUBTED)
def test_a_doubt_is_said_once_at_the_users_line(name):
    arguments, words = DOUBTED[name]
    with pytest.warns(lx.InputWarning, match=words) as heard:
        problem = lx.Problem(*arguments)
    assert [warning.filename for warning in heard] == [__file__]
    # From here on a warning is an error.
    network = pickle.loads(pickle.dumps(lx.build_network(problem, 32)))
    assert lx.verify(lx.to_onnx(network, "fast", "float64"), oracle=False).passed


@pytest.mark.parametrize("name", MEANT)
def test_what_is_meant_gets_none(name):
    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always")
        lx.Problem(*MEANT[name])
    assert not heard


@pytest.mark.parametrize("order", [1, 2])
def test_a_call_outside_the_domain_or_the_times(order):
    line = lx.build_network(lx.Problem("burgers", (0, 0.7), 0.1, "x"), 16, order=order)
    for x, t, words in (
        (0.8, 0, r"x outside \[0, 0.7\]"),
        (0, 0.2, "t outside"),
        (0, -1, "t outside"),
    ):
        with pytest.warns(lx.InputWarning, match=words):
            assert np.isfinite(line(x, t))
    assert line([np.nan, np.float32(0.7)], np.float32(0.1))[1] == pytest.approx(0.7 / 1.1, abs=0.05)
    ring = lx.build_network(lx.Problem("u", (0, 1), 1, "x", "periodic"), 16, order=order)
    assert ring(7.25, 0.5) == pytest.approx(ring(0.25, 0.5))
