"""The oracle bears a right build out, stops a wrong one, and says when it cannot tell."""

import io
import json
import re
from dataclasses import replace

import numpy as np
import pytest

import lrnr_export as lx
from lrnr_export import End, Gate, Problem, Signal, Steps
from lrnr_export.accuracy import cross_check
from lrnr_export.construct import approximation, moskowitz
from lrnr_export.oracles.choice import formula_for
from lrnr_export.oracles.scheme import Scheme
from lrnr_export.tracking.nodes import InnerSolver
from lrnr_export.tracking.riemann import RiemannSolver
from tests.helpers import MODELS, midpoints
from tests.problems import CONVEX, NON_CONVEX

EVERY = "u,flux,count"
TRIANGLE = "min(8*u, 8*(0.2 - u))"


def built(problem, **options):
    result = lx.build(problem, io.BytesIO(), **options)
    assert result.report.passed, str(result.report)
    assert result.accuracy.unconfirmed is None
    return result


def test_the_count_past_an_exit_on_which_a_shock_stands():
    """All leave at the exit, so the 30 vehicles before it are never counted beyond it."""
    gates = [Gate(0, capacity=0), Gate(300, share_leaving=1, signal=Signal(50, 15, 20))]
    model = built(Problem(TRIANGLE, (0, 800), 250, 0.1, gates=gates), outputs=EVERY).model
    assert lx.run(model, [299, 600], 250, output="count")[0] == pytest.approx([0, -30], abs=1e-3)


def test_the_count_on_a_flat_topped_diagram_with_an_exit():
    start = Steps([100, 200, 700], [0, 0.05, 0.1, 0])
    road = Problem(
        "min(8*u, 0.6, 8*(0.2 - u))", (0, 1000), 400, start,
        left=End(flow=0.6), gates=[Gate(600, share_leaving=0.5)],
    )  # fmt: skip
    counts = lx.run(built(road, outputs=EVERY).model, [0, 599, 601], [300, 400], output="count")
    assert np.diff(counts, axis=0)[0] == pytest.approx([60, 60, 30], abs=1e-3)


@pytest.mark.parametrize("way", [1, -1])
def test_the_count_at_a_gate_on_an_open_end_is_that_just_inside(way):
    at, flux = 400 * (way > 0), f"{way}*12*u*(1 - u/0.2)"
    gate = Gate(at, inflow=0.2, signal=Signal(40, 20, 20))
    model = built(Problem(flux, (0, 400), 120, 0.02, gates=[gate]), outputs=EVERY).model
    counts = lx.run(model, at, [0, 20, 40, 80, 120], output="count")[:, 0]
    assert way * (counts - counts[0]) == pytest.approx([0, 0, 8, 16, 24], abs=1e-3)


def test_the_scheme_keeps_a_queue_that_stands_against_an_empty_road():
    """Rounding takes a cell past the jam. The queue must stay, with all 16 vehicles."""
    road = Problem(
        "min(20*u, 0.6, 10*(0.12 - u))", (0, 1000), 300, 0.04,
        left=End(state=0), gates=[Gate(400, inflow=0.6)],
    )  # fmt: skip
    assert lx.entropy_solution(road, [250, 280, 390], 300)[0] == pytest.approx([0, 0.12, 0.12])
    assert built(road).accuracy.error < 1e-4


def test_a_tolerance_on_a_road_that_fills_up():
    road = Problem(
        "min(12*u, 4*u*log(0.15/u))", (0, 1500), 600, Steps([200, 700], [0.15, 0.02, 0.15]),
        sections=[lx.Section(1000, flux="min(6*u, 2*u*log(0.15/u))")],
        gates=[Gate(450, signal=Signal(80, 40, 50))],
    )  # fmt: skip
    result = built(road, tolerance=4e-4)
    assert result.accuracy.error <= 4e-4
    assert result.network([300, 600], 600) == pytest.approx([0.15, 0.15])


def test_an_error_that_is_worst_while_fronts_are_within_a_ramp_of_each_other():
    """A jam and a gap open at a red light. Until they are a ramp wide, the model misses both."""
    road = Problem(TRIANGLE, (0, 1000), 40, 0.1, gates=[Gate(500, capacity=0)])
    network = lx.build_network(road, ramp_width=0.25)
    x = np.linspace(495, 505, 200_001)
    true = max(
        np.abs(network(x, t) - 0.1 * (1 - np.sign(x - 500) * (np.abs(x - 500) < 8 * t))).mean()
        / 100
        for t in np.geomspace(1e-3, 0.5, 60)
    )
    assert lx.measure_error(network).error == pytest.approx(true, rel=0.1)


@pytest.mark.parametrize(
    "make", [CONVEX["shocks merging"], CONVEX["concave flux"], CONVEX["periodic, 20 laps"]]
)
def test_the_formulas_count_is_the_schemes(make):
    problem = make()
    t = problem.final_time / 3
    (count,) = Scheme(problem).solve(2048, np.array([t])).counts
    exact = formula_for(problem).count_at(t)(count.x)
    assert np.abs(count.u - exact).max() < 1e-3 * problem.total_variation * problem.length


@pytest.mark.parametrize("flux", ["burgers", "u^2/2 + (u < -0.5)*(u + 0.5)^3"])
def test_the_stated_errors_of_flux_and_count_are_the_true_ones(flux):
    """A fan, in which u = x/t. The second flux is non-convex, where the fan never goes."""
    start = Steps([0], [0, 1]) if flux == "burgers" else Steps([0], [-1, 1])
    fan = Problem(flux, (-1, 2), 1, start)
    result = built(fan, outputs=EVERY, size=64)
    x, network = midpoints(fan, 30_011), result.network
    t = np.append(0, np.geomspace(1e-3, 1, 25))
    u = lx.entropy_solution(fan, x, t)
    exact = u**2 / 2 + (flux != "burgers") * (u < -0.5) * (u + 0.5) ** 3
    count = t[:, None] * exact - x * u - start.values[0]
    true = {
        "flux": np.abs(network.flux(x, t) - exact).mean(axis=1).max(),
        "count": np.abs(network.count(x, t) - count).mean(axis=1).max(),
    }
    assert result.accuracy.output_errors == pytest.approx(true, rel=0.1)


def test_they_are_stated_for_a_driven_problem_too(cli):
    out = cli("build", MODELS / "red_light.toml", "-o", "m.onnx", "--outputs", EVERY)[1]
    assert re.search(r"flux: mean error.*\n.*count: mean error", out)
    stated = json.loads(cli("verify", "m.onnx", "--json")[1])["accuracy"]["output_errors"]
    network = lx.load_network("m.onnx")
    finest = lx.build_network(network.problem, 16_000)
    x, t = midpoints(network.problem, 6007), np.linspace(0, 100, 41)
    for name in ("flux", "count"):
        ours, true = (getattr(build, name)(x, t) for build in (network, finest))
        assert stated[name] == pytest.approx(np.abs(ours - true).mean(axis=1).max(), rel=0.2)
    assert not lx.measure_error(network).output_errors


@pytest.mark.parametrize("boundary", ["open", "periodic"])
@pytest.mark.parametrize(
    ("flux", "u"), [("traffic", 0.3), ("traffic", 0.5), ("exp(u)", 0), ("u", 7)]
)
def test_a_constant_is_not_contradicted_for_its_rounding(flux, u, boundary):
    result = built(Problem(flux, (0, 1), 1, u, boundary), outputs=EVERY)
    assert max(result.accuracy.output_errors.values()) < 1e-12


def larger(fronts):
    return replace(fronts, fluxes=1.03 * fronts.fluxes, storages=1.03 * fronts.storages)


def slower(monkeypatch):
    speed = RiemannSolver.speed
    monkeypatch.setattr(RiemannSolver, "speed", lambda *states: 0.95 * speed(*states))


@pytest.mark.parametrize("flags", [[], ["--tol", "1e-2"]])
@pytest.mark.parametrize("name", ["red_light", "n_wave"], ids=["scheme", "formula"])
def test_a_wrong_tracker_writes_nothing_and_exits_1(cli, tmp_path, monkeypatch, name, flags):
    slower(monkeypatch)
    status, out, err = cli("build", MODELS / f"{name}.toml", "-o", "m.onnx", *flags)
    assert status == 1
    assert "The oracle contradicts this build" in out + err
    assert not (tmp_path / "m.onnx").exists()


def test_a_wrong_count_is_caught_though_the_reference_shares_it(cli, monkeypatch):
    count, tracked = moskowitz.Moskowitz.__init__, moskowitz.Moskowitz
    monkeypatch.setattr(tracked, "__init__", lambda n, at, fronts: count(n, at, larger(fronts)))
    options = ["-o", "m.onnx", "--outputs", "count"]
    assert cli("build", MODELS / "lane_drop.toml", *options, "--no-verify")[0] == 0
    status, out, _ = cli("verify", "m.onnx")
    assert status == 1
    assert re.search("(?s)reference: PASSED.*solution: FAILED.*in count", out)
    assert not json.loads(cli("verify", "m.onnx", "--json", "--provider", "all")[1])["passed"]


def test_and_so_is_a_wrong_flux(monkeypatch):
    of_flux = property(lambda network: network._with_values(1.03 * network._paths.fluxes))
    monkeypatch.setattr(approximation.Approximation, "_of_flux", of_flux)
    with pytest.raises(lx.LimitError, match="contradicts this build: in the integral of flux"):
        lx.measure_error(lx.build_network(lx.load_problem(MODELS / "lane_drop.toml")))


def test_an_incident_late_in_a_day_is_checked_with_its_queues(monkeypatch):
    def day():
        incident = Gate(3, capacity=Steps([16, 17], [9000, 900, 9000]))
        ramp = Gate(1, inflow="1500*(t > 12) + 600*sin(t)^2", queue=True)
        demand = End(flow=Steps([10], [1500, 5200]), queue=True)
        return Problem(
            "min(90*u, 18*(300 - u))", (0, 4), 18, 20, left=demand, gates=[ramp, incident]
        )

    since, until = map(
        float, re.search(r"from (\S+) to (\S+)$", built(day()).accuracy.oracle).groups()
    )
    assert 10 < since < 17
    assert until > 16

    sound = InnerSolver._waves
    monkeypatch.setattr(
        InnerSolver, "_waves", lambda n, a, b, row: sound(n, a, b, [1.3 * row[0], *row[1:]])
    )
    assert not lx.build(day(), io.BytesIO()).report.passed


def test_when_the_scheme_cannot_tell_that_is_a_warning(tmp_path, monkeypatch):
    slower(monkeypatch)
    monkeypatch.setattr(cross_check, "_CONTRADICTS", np.inf)
    with pytest.warns(lx.InputWarning, match="cannot tell whether this build is right"):
        result = lx.build(NON_CONVEX["slugs"](), tmp_path / "m.onnx")
    assert result.accuracy.error > 0
    assert "cannot tell" in str(lx.verify(tmp_path / "m.onnx"))
