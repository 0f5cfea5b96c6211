"""The default construction against the true solution."""

import numpy as np
import pytest

import lrnr_export as lx
from lrnr_export.oracles.finite_volume import finite_volume
from tests.helpers import ROOT, midpoints, oracle_error, scaled_error, slope
from tests.problems import CONVEX, NON_CONVEX, ROUGH


@pytest.mark.parametrize("name", CONVEX)
def test_error_falls_like_one_over_k(name):
    problem, sizes, errors = CONVEX[name](), np.array([64, 256, 1024, 4096]), []
    for size in sizes:
        network = lx.build_network(problem, size)
        assert (network.depth, network.rank) == (5, 2)
        assert network.size <= size
        errors.append(oracle_error(network, size, points=60_013))
    assert max(errors) <= 0.5
    assert slope(sizes, errors / sizes) == pytest.approx(-1, abs=0.1)


@pytest.mark.parametrize("name", ROUGH)
@pytest.mark.parametrize("size", [64, 1024])
def test_rough_fluxes_and_long_times(name, size):
    assert oracle_error(lx.build_network(ROUGH[name](), size), size) <= 0.5


@pytest.mark.parametrize("boundary", ["open", "periodic"])
def test_a_constant(boundary):
    network = lx.build_network(lx.Problem("burgers", (0, 1), 1, "0.3", boundary))
    assert (network.depth, network.rank) == (5, 2)
    assert np.all(network([0, 0.5, 1], [0, 1]) == 0.3)
    assert all(lx.verify(lx.to_onnx(network, form)).passed for form in ("lowrank", "dense", "fast"))


def test_the_measured_error_of_one_shock_is_that_of_its_ramp():
    network = lx.build_network(lx.Problem("burgers", (0, 1), 1, lx.Steps([0.2], [1, 0])), 5000)
    assert network.positions(0.6) == pytest.approx([0.5])
    assert lx.measure_error(network).error == pytest.approx(1 / 5000 / 4, rel=0.05)


def test_a_wave_that_has_decayed_stops_going_round():
    network = lx.build_network(ROUGH["decayed to its mean"](), 24)
    assert network.positions(400) == pytest.approx(network.positions(200))


def test_noisy_data_with_far_more_samples_than_ramps():
    x = np.linspace(0, 1, 50_000)
    for noise in (1e-5, 1e-3, 0.1):
        u = np.sin(6 * x) + noise * np.random.default_rng(0).standard_normal(len(x))
        network = lx.build_network(lx.Problem("burgers", (0, 1), 0.3, (x, u)), 128)
        assert oracle_error(network, 128, times=3, points=4001) <= 0.5


@pytest.mark.parametrize("flux", ["u^3", "buckley-leverett", "u^4 - u^2", "sin(7*u)/7"])
@pytest.mark.parametrize("states", [(1, -1), (-0.9, 1)])
@pytest.mark.parametrize("size", [64, 512])
def test_non_convex_riemann_problems(flux, states, size):
    problem = lx.Problem(flux, (-1, 1), 0.3, lx.Steps([0], states))
    network = lx.build_network(problem, size)
    assert lx.measure_error(network).oracle == "Osher's formula"
    assert (network.depth, network.rank) == (5, 2)
    assert oracle_error(network, size) <= 0.5


@pytest.mark.parametrize("name", NON_CONVEX)
def test_non_convex_interactions_against_a_fine_monotone_scheme(name):
    problem = NON_CONVEX[name]()
    times = np.linspace(0, problem.final_time, 6)
    scheme = finite_volume(problem, times, 16384)
    for size in (64, 128, 512):
        network = lx.build_network(problem, size)
        assert scaled_error(network, lambda x, t: scheme.at(t)(x), times, size) <= 0.5


def test_the_state_behind_the_buckley_leverett_shock():
    problem = lx.Problem("u^2/(u^2 + 0.5*(1 - u)^2)", (0, 2), 1, lx.Steps([0], [1, 0]))
    for size in (64, 512, 4096):
        network = lx.build_network(problem, size)
        shock = network.positions(1)[-1]
        assert shock == pytest.approx((1 + np.sqrt(3)) / 2, abs=10 / size**2)
        assert network(shock - network.ramp_width / 2, 1) == pytest.approx(3**-0.5, abs=1.5 / size)


DATA = ROOT.parent / "shared/data"
outside_data = pytest.mark.skipif(not DATA.is_dir(), reason="the outside data is not distributed")


@outside_data
@pytest.mark.parametrize("form", ["lowrank", "fast"])
def test_measured_traffic(form):
    table = lx.read_table(DATA / "ngsim_us101_density.csv")
    problem = lx.Problem("64.9*u*(1 - u/0.149)", (0, 2080), 30, table)
    report = lx.verify(lx.to_onnx(lx.build_network(problem), form))
    assert report.passed
    assert report.accuracy.error <= 0.5 * problem.total_variation / 256


@outside_data
@pytest.mark.parametrize("form", ["lowrank", "fast"])
@pytest.mark.parametrize("name", ["burgers_1d", "traffic"])
def test_pyclaw_regression_results(form, name):
    problem = CONVEX["periodic"]()
    if name == "traffic":
        problem = lx.Problem("traffic", (-1, 1), 2, lx.Steps([0], [0.75, 0.1]))
    expected = np.loadtxt(DATA / f"pyclaw_{name}_expected.csv", delimiter=",", skiprows=1)[:, 1:]
    model = lx.to_onnx(lx.build_network(problem, 2048), form)
    u = lx.run(model, midpoints(problem, 500 * 32), problem.final_time)
    assert np.abs(u.reshape(500, 32).mean(axis=1)[:, None] - expected).mean(axis=0).max() <= 1e-3
