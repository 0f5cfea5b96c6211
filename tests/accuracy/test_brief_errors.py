"""The stated error holds where the error comes briefly, and a live model keeps a short pulse."""

import io
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lrnr_export as lx
from benchmarks import brief_errors
from lrnr_export.accuracy import comparison
from lrnr_export.curves.polyline import Polyline
from lrnr_export.live import choices
from lrnr_export.live.blur import blur_of
from lrnr_export.live.inputs import equal_means
from lrnr_export.verification import live_error
from tests.helpers import midpoints

SPEED, LENGTH, RECORD = 2.0, 1200.0, 400_000.0
PULSE = lx.Table([0, 184_900, 185_500, 186_700, RECORD], [1, 1, 9, 1, 1])


def channel():
    """A pulse of half an hour in five days, carried unchanged: u = inflow(t − x/c)/c."""
    return lx.Problem(f"{SPEED}*u", (0, LENGTH), RECORD, 1 / SPEED, left=lx.End(flow=PULSE))


def error_in_the_channel(network):
    x, t = midpoints(network.problem, 300), np.linspace(182_000, 191_000, 451)
    exact = np.interp(t[:, None] - x / SPEED, PULSE.points, PULSE.values) / SPEED
    return np.abs(network(x, t).reshape(exact.shape) - exact).mean(axis=1).max()


@pytest.fixture(scope="module")
def blurred():
    with pytest.warns(lx.InputWarning) as heard:
        result = lx.build(channel(), io.BytesIO(), live="left_flow", cells=4, steps=200)
    return result, " ".join(str(warning.message) for warning in heard)


def test_a_pulse_that_the_steps_blur_gives_its_true_error_and_a_warning(blurred):
    result, warned = blurred
    assert result.accuracy.error == pytest.approx(error_in_the_channel(result.network), rel=0.05)
    assert result.accuracy.error > 1
    assert re.search("left_flow changes too quickly for the model's 200 steps.*--steps", warned)


def test_a_look_at_even_times_alone_misses_it(blurred, monkeypatch):
    monkeypatch.setattr(live_error, "survey", lambda *_: dict.fromkeys(np.linspace(0, RECORD, 17)))
    assert lx.verify(blurred[0].model).accuracy.error < 0.01


def test_the_default_steps_keep_the_height_of_a_pulse():
    network = lx.build_live(channel())
    assert network.flux(LENGTH, 185_500 + LENGTH / SPEED) == pytest.approx(9, rel=0.025)


def test_the_default_cells_keep_the_height_of_a_narrow_hump():
    hump = lx.Problem("burgers", (0, 1), 0.001, "0.1 + exp(-((x - 0.3337)/0.002)^2)")
    assert lx.build_live(hump).data["initial"].max() == pytest.approx(1.1, rel=0.025)
    with pytest.warns(lx.InputWarning, match="initial changes too quickly.*100 cells.*--cells"):
        lx.build(hump, io.BytesIO(), live="all", cells=100, verify=False)


def test_a_pulse_on_top_of_a_long_wave_is_warned_of_by_its_height():
    season = f"3 + 2*sin(2*pi*t/{RECORD})"
    network = lx.build_live(lx.Problem("u", (0, 1e4), RECORD, 3, left=lx.End(flow=season)))
    assert network.steps == 400
    with pytest.warns(lx.InputWarning, match=r"off its peak at t = 9\d{4}"):
        network(0, 0, {"left_flow": f"{season} + exp(-((t - 99000)/100)^2)"})


def test_a_tolerance_is_met_during_a_pulse():
    result = lx.build(channel(), io.BytesIO(), live="left_flow", cells=4, tolerance=0.3)
    assert error_in_the_channel(result.network) <= 0.3


def test_a_fixed_model_states_its_error_during_a_pulse():
    network = lx.build_network(channel(), 24)
    assert lx.measure_error(network).error == pytest.approx(error_in_the_channel(network), rel=0.1)


def test_an_error_that_follows_each_signal_briefly():
    """A platoon's end passes the second signal within a step, which spreads it until it leaves."""
    gates = [lx.Gate(at, signal=lx.Signal(80, 41, offset)) for at, offset in ((1500, 7), (1790, 3))]
    road = lx.Problem(
        "min(29*u, 5*(0.15 - u))", (0, 1900), 400, 0.008, left=lx.End(flow=0.232), gates=gates
    )
    result = lx.build(road, io.BytesIO(), live="left_flow")
    x, t = midpoints(road, 4000), np.linspace(0, 400, 501)
    exact = lx.build_network(road, ramp_width=0.01)(x, t)
    errors = np.abs(result.network(x, t)[0] - exact).mean(axis=1)
    assert np.mean(errors > errors.max() / 2) < 0.2
    assert result.accuracy.error == pytest.approx(errors.max(), rel=0.2)


def narrowing():
    """A road that narrows to its capacity at the exit, where waves then stand still."""
    steady = "(1.25 - x/4 - sqrt((1.25 - x/4)*(1 - x)/4))/2"
    return lx.Problem("u*(1 - u/(1.25 - x/4))", (0, 1), 1, steady, left=lx.End(flow=0.25))


@pytest.mark.filterwarnings("ignore:The jump at the right end")  # Its slope there is infinite.
@pytest.mark.parametrize("refinable", [1, 2.5, 4])
def test_a_law_cut_into_sections_states_its_true_error(refinable, monkeypatch):
    """Whether a finer build is out of reach, barely in reach or quick. The true flow is steady."""
    problem = narrowing()
    discretisation = comparison.discretisation_of(problem)
    network = comparison.Recipe(problem).at_resolution(32)
    monkeypatch.setattr(discretisation, "refinable", lambda _: refinable)
    x = midpoints(problem, 20_011)
    jam = 1.25 - x / 4
    steady = (jam - np.sqrt(jam * (jam - 1))) / 2
    true = np.abs(network(x, np.linspace(0, 1, 101)) - steady).mean(axis=1).max()
    assert 0.85 * true <= lx.measure_error(network).error <= 2 * true


@pytest.mark.parametrize("seed", [0, 2, 11, 17, 45, 101])
def test_a_slice_of_the_study(seed):
    outcome = brief_errors.trial(seed, times=100)
    assert outcome.stated >= 0.8 * outcome.true > 0


@given(st.integers(1, 99), st.integers(3, 40))
def test_a_jump_inside_a_step_loses_no_height(place, parts):
    """Each plateau here is at least two steps long."""
    at = 2 + place / 100 * parts
    curve = Polyline(np.array([0, at, at, parts + 4.0]), np.array([1.0, 1, 5, 5]))
    assert blur_of(curve, equal_means(curve, parts + 4)).height < 1e-9


def test_a_pulse_too_short_for_a_quick_build_is_warned_of_and_not_refined_for_ever(monkeypatch):
    monkeypatch.setattr(choices, "_MOST_STEPS", 400)
    with pytest.warns(lx.InputWarning) as heard:
        result = lx.build(channel(), io.BytesIO(), live="left_flow", cells=4)
    assert result.network.inner_steps == 400
    assert re.search("more --steps.*Use --tol", " ".join(str(w.message) for w in heard))
