"""The stated error is the true one, whenever that is worst, and a lost feature is warned of."""

import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lrnr_export as lx
from benchmarks import honesty
from lrnr_export.accuracy import error, times
from lrnr_export.curves.polyline import Polyline
from lrnr_export.tracking.riemann import RiemannSolver
from tests.helpers import MODELS, midpoints
from tests.problems import NON_CONVEX


def true_error(network, moments, points=100_003):
    x = midpoints(network.problem, points)
    return np.abs(network(x, moments) - lx.entropy_solution(network.problem, x, moments)).mean(
        axis=1
    )


def platoon():
    """It has left the road after two minutes of the hour."""
    return lx.Problem(
        "25*u*(1 - u/0.12)", (0, 1500), 3600, lx.Steps([300, 500], [0.01, 0.04, 0.01])
    )


def flash_flood():
    return lx.Problem("1.5*u^(5/3)", (0, 4000), 86_400, "1 + 2*exp(-((x - 800)/40)^2)")


PULSE = """flux = "u + 3*u/(1 + 4*u)"
domain = [0, 30000]
final_time = 6000
[initial]
breaks = [0, 10]
values = [0, 1, 0]
"""


def test_a_wave_that_is_gone_before_the_first_even_time():
    readout, accuracy = lx.fit_network(platoon(), 1e-5, order=2)
    true = true_error(readout, np.linspace(0, 120, 61)).max()
    assert 1e-6 < true <= 1e-5
    assert accuracy.error >= 0.9 * true
    assert 0 < accuracy.time < 120


def test_a_flood_in_the_first_hour_of_a_day():
    network = lx.build_network(flash_flood())
    accuracy = lx.measure_error(network)
    true = true_error(network, [*np.linspace(0, 2400, 49), accuracy.time])
    assert true.max() > 1.5 * true[0]
    assert accuracy.error == pytest.approx(true.max(), rel=0.03)


def test_the_layered_construction_between_its_steps():
    problem = lx.Problem("burgers", (0, 1), 4, lx.Steps([0.15, 0.35], [0, 1, 0]))
    network, accuracy = lx.fit_network(problem, 8e-3, construction="layered")
    true = true_error(network, np.random.default_rng(0).uniform(0, 1.2, 150), 10_007).max()
    assert 0.9 * true <= accuracy.error <= 8e-3


@pytest.mark.parametrize("seed", range(12))
def test_a_slice_of_the_study(seed):
    outcome = honesty.trial(seed, times=60)
    assert outcome.stated >= 0.8 * outcome.true > 0
    assert outcome.true <= (outcome.tolerance or np.inf)


def test_the_study_catches_a_look_at_even_times_only(monkeypatch):
    even = np.linspace(0, 3600, 17)
    monkeypatch.setattr(error, "survey", lambda at, _: dict(zip(even, at(even), strict=True)))
    readout = lx.build_network(platoon(), 16, order=2)
    true = honesty.true_error(readout, np.random.default_rng(0), 60)
    assert lx.measure_error(readout).error < 0.01 * true


def test_a_lost_pulse_is_warned_of_once_and_the_advice_works(cli, tmp_path):
    (tmp_path / "p.toml").write_text(PULSE)
    status, out, err = cli("build", "p.toml", "-o", "m.onnx", "--tol", "1e-3")
    assert (status, (out + err).count("blurred or lost")) == (0, 1)
    assert "blurred or lost" in cli("verify", "m.onnx")[1]
    advice = re.search(r"Use (--tol .*)\.$", err, re.MULTILINE)[1]
    status, _, err = cli("build", "p.toml", "-o", "m.onnx", *advice.split())
    assert (status, err) == (0, "")
    x = np.linspace(20_000, 25_000, 5001)
    exact = lx.entropy_solution(lx.load_problem("p.toml"), x, 6000)
    assert lx.run("m.onnx", x, 6000).max() == pytest.approx(exact.max(), rel=0.1)
    with pytest.warns(lx.InputWarning, match="blurred or lost"):
        lx.fit_network(lx.load_problem("p.toml"), 1e-3)


def test_the_share_is_of_the_distance_from_the_median():
    """A box of height 2 over a tenth of the domain, whatever level it stands on."""
    problem = lx.Problem("advection", (0, 1), 0.5, lx.Steps([0.1, 0.2], [100, 102, 100]))
    accuracy = lx.measure_error(lx.build_network(problem, ramp_width=0.004))
    assert accuracy.solution_size == pytest.approx(0.2, rel=1e-3)
    assert accuracy.share == pytest.approx(4 * 0.004 / 4 / 0.2, rel=0.02)


def test_without_a_formula_a_finer_build_stands_in_and_says_so():
    _, accuracy = lx.fit_network(NON_CONVEX["cubic, periodic"](), 1e-3)
    assert re.fullmatch(
        r"a build of K = [\d,]+, checked against the Engquist.* cells", accuracy.oracle
    )
    assert accuracy.error + accuracy.oracle_accuracy <= 1e-3


def test_the_scheme_catches_a_tracker_that_is_wrong_at_every_size(monkeypatch):
    speed = RiemannSolver.speed
    monkeypatch.setattr(RiemannSolver, "speed", lambda *states: 1.05 * speed(*states))
    network = lx.build_network(NON_CONVEX["slugs"]())
    with pytest.raises(lx.LimitError, match="The oracle contradicts this build"):
        lx.measure_error(network)


@pytest.mark.parametrize("noise", [0, 1e-5])
@pytest.mark.parametrize("rows", [300, 10_000])
def test_a_rounded_or_noisy_flux_table_leaves_the_profile_alone(rows, noise):
    u = np.linspace(-1, 1, rows)
    flux = np.round(u**2 / 2 + noise * np.random.default_rng(0).standard_normal(rows), 4)
    problem = lx.Problem(lx.Table(u, flux), (0, 1), 0.3, "sin(2*pi*x)", "periodic")
    x = midpoints(problem, 20_011)
    assert np.abs(lx.build_network(problem)(x, 0) - np.sin(2 * np.pi * x)).mean() < 0.005


def test_a_plot_shows_the_time_in_which_the_waves_last():
    assert 600 < times.end_of_activity(lx.build_network(flash_flood()), 5) < 3600
    assert times.end_of_activity(lx.build_network(lx.load_problem(MODELS / "n_wave.toml")), 5) == 6


heights = st.lists(st.integers(-9, 9), min_size=2, max_size=9)


@given(heights, heights)
def test_the_distance_between_polylines_is_their_integral(first, second):
    a, b = (Polyline(np.linspace(2, 5, len(u)), np.array(u, float)) for u in (first, second))
    x = np.linspace(2, 5, 200_001)
    assert a.distance(b) == pytest.approx(np.abs(a(x) - b(x)).mean(), abs=1e-3)
