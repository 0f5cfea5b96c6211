"""With default flags, an ordinary problem gives a verified model at an ordinary cost."""

import io
import json
import os
import re
import signal
import subprocess
import sys
import time
import tracemalloc
import warnings
from dataclasses import replace

import numpy as np
import pytest

import lrnr_export as lx
from benchmarks import defaults
from lrnr_export import End, Gate, Problem, Signal, Steps
from lrnr_export.accuracy import comparison, error
from lrnr_export.construct.entropy import LegNetwork
from lrnr_export.tracking import pilot
from tests.helpers import EXPORTED, midpoints, plain_run, spoiled

STREET = """flux = "min(12*k, 4*(0.16 - k))"
domain = [0, {length}]
final_time = {seconds}
initial = {{ formula = "0" }}
left = {{ flow = 0.18 }}
[[gate]]
at = {gate}
signal = {{ cycle = {cycle}, green = {green} }}
"""


def street(folder, seconds, length=800, cycle=70):
    text = STREET.format(length=length, seconds=seconds, gate=length / 2, cycle=cycle, green=40)
    (folder / "p.toml").write_text(text)
    return folder / "p.toml"


@pytest.mark.parametrize(
    "seed", [0, 5, 7, 8, 10, 12, 13, 14, 19, 34, 57, *range(10_000, 10_004), 10_006]
)
def test_a_slice_of_the_study(seed):
    assert defaults.trial(seed).fault is None


def test_the_study_catches_a_model_of_another_problem():
    problem = defaults.random_problem(10)
    result = lx.build(problem, io.BytesIO(), outputs=defaults.OUTPUTS)
    make, (arguments,) = problem.__reduce__()
    wetter = lx.build_network(make(arguments | {"flux": f"1.2*({problem.flux})"}))
    assert min(defaults.distances(replace(result, network=wetter))) > 1


def test_float32_layers_keep_a_signal_sharp_for_two_hours(tmp_path):
    result = lx.build(street(tmp_path, 7200), tmp_path / "m.onnx")
    assert (result.form, result.dtype, result.report.passed) == ("lowrank", "float32", True)
    x, t = np.linspace(398, 402, 401), [20, 1030, 3550, 7190]
    assert np.abs(lx.run(result.model, x, t) - result.network(x, t)).max() < 0.02 * 0.16


def test_over_a_day_the_command_takes_fast_and_says_why(cli, tmp_path):
    problem = street(tmp_path, 86_400, length=100, cycle=1000)
    problem.write_text(problem.read_text().replace("flow = 0.18", "state = 0.01"))
    status, out, err = cli("build", problem, "-o", "m.onnx")
    assert (status, err) == (0, "")
    assert "the lowrank form needs wider ramps in float32, so it is written as fast" in out
    assert "fast, float32" in out


def test_a_form_that_does_not_verify_gives_way_or_names_flags_that_do(cli, tmp_path, monkeypatch):
    monkeypatch.delattr(LegNetwork, "_terms")  # Terms that cancel, which float32 cannot follow.
    problem = street(tmp_path, 7200)
    status, out, _ = cli("build", problem, "-o", "m.onnx")
    assert status == 0
    assert "The lowrank form does not verify in float32, so it is written as fast" in out

    status, out, _ = cli(
        "build", problem, "-o", "n.onnx", "--form", "lowrank", "--dtype", "float32"
    )
    assert status == 1
    advice = re.search(r"Use (--form \w+) or (--dtype \w+)\.", " ".join(out.split()))
    for flags in (f"{advice[1]} --dtype float32", f"--form lowrank {advice[2]}"):
        assert cli("build", problem, "-o", "n.onnx", *flags.split())[0] == 0


@pytest.mark.parametrize("start", [0.02, 0.020001, 0.0201, 0.03])
@pytest.mark.parametrize("dip", [0.3, 0.1])
def test_a_steady_start_costs_what_any_other_does(start, dip):
    """The smaller dip in the capacity never binds, so the solution hardly varies."""
    gate = Gate(1200, capacity=f"0.55 - {dip}*exp(-((t - 300)/100)^2)")
    road = Problem("20*u*(1 - u/0.16)", (0, 1600), 700, start, left=End(flow=0.35), gates=[gate])
    network = lx.build_network(road)
    assert network.size < 500
    assert network.flux(1195, 300) == pytest.approx(min(0.35, 0.55 - dip), abs=0.003)


@pytest.mark.parametrize("gates", [[], [Gate(0.5, capacity="0.3 + t/100")]])
def test_a_start_that_is_steady_on_paper_stays_so_in_float32(gates):
    road = Problem("traffic", (0, 1), 10, 0.2, left=End(flow=0.16), gates=gates)
    result = lx.build(road, io.BytesIO())
    assert (result.dtype, result.network.size, result.accuracy.error) == ("float32", 1, 0)


@pytest.mark.parametrize("flux", ["min(90*u, 18*(300 - u))", "90*u*(1 - u/220)"])
def test_one_short_jam_does_not_coarsen_a_day(flux):
    def day(*gates):
        demand = End(flow="1800 + 1300*sin(pi*t/24)^2", queue=True)
        return lx.build(Problem(flux, (0, 6), 24, 21, left=demand, gates=gates), io.BytesIO())

    calm, jammed = day(), day(Gate(4, capacity=Steps([17, 17.04], [9000, 1200, 9000])))
    assert jammed.accuracy.share < error.COARSE
    x, t = midpoints(calm.network.problem, 200), np.linspace(1, 16, 90)
    true = lx.build_network(calm.network.problem, 8000)(x, t)
    with_jam, without = (np.abs(result.network(x, t) - true).mean() for result in (jammed, calm))
    assert with_jam < 2.5 * without


@pytest.mark.parametrize("seed", [477, 640])
def test_a_default_that_would_be_warned_of_is_refined_instead(seed):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*(turned away|jam at its gate)")
        problem = defaults.random_problem(seed)
        refined = lx.build(problem, io.BytesIO())
        assert refined.accuracy.share <= error.COARSE
        with pytest.warns(lx.InputWarning, match="blurred or lost"):
            lx.build(problem, io.BytesIO(), size=refined.network.size // 4)


def test_a_small_change_of_share_is_resolved():
    exit_ramp = Gate(100, share_leaving="0.1 + 0.03*sin(t/50)")
    result = lx.build(Problem("10*u", (0, 1000), 600, 1, gates=[exit_ramp]), io.BytesIO())
    x = np.linspace(150, 950, 33)
    assert result.network(x, 600) == pytest.approx(0.9 - 0.03 * np.sin(12.2 - x / 500), abs=1e-3)


def test_too_long_a_history_is_refused_before_anything_is_tracked(monkeypatch):
    demand = End(flow="0.25 + 0.1*sin(t/8)", queue=True)
    road = Problem("12*u*(1 - u/0.16)", (0, 800), 2e6, 0, left=demand)
    monkeypatch.setattr("lrnr_export.tracking.driver.Tracker", None)
    tracemalloc.start()
    with pytest.raises(lx.LimitError, match="steps; the limit is 500,000"):
        lx.build_network(road)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 500e6


def test_a_fine_tolerance_tracks_few_more_labels_than_it_needs(monkeypatch):
    sizes, track = [], pilot.track

    def counted(*arguments, **options):
        fronts, rotation = track(*arguments, **options)
        sizes.append(len(fronts.states))
        return fronts, rotation

    monkeypatch.setattr(pilot, "track", counted)
    gates = [Gate(1000, inflow="20*sin(pi*t/5e4)^2"), Gate(2000, share_leaving=0.3)]
    flood = End(state="100*(t/6000)^3*exp(3*(1 - t/6000))")
    river = Problem("u", (0, 4000), 60_000, 0, storage="8*u^0.6", left=flood, gates=gates)
    network, accuracy = lx.fit_network(river, 0.006)
    assert "extrapolation from" in accuracy.oracle
    assert sum(sizes) < 3 * network.size

    monkeypatch.setattr(comparison, "_ASYMPTOTIC", np.inf)
    refined = lx.measure_error(network)
    assert refined.error <= 0.006
    assert accuracy.error == pytest.approx(refined.error, rel=0.15)


def test_the_balance_shows_no_rounding():
    demand = End(flow="2200 + 1500*sin(pi*t/24)^2")
    gate = Gate(3, signal=Signal(24, 1e-30))
    for gates in ([], [gate]):
        road = Problem("min(100*u, 20*(3e5 - u))", (0, 5), 24, 25, left=demand, gates=gates)
        text = str(lx.verify(lx.to_onnx(lx.build_network(road), "fast", "float64"), oracle=False))
        table = text[text.index("Balance") : text.rindex(";")]
        assert "forced" not in table
        assert "e-" not in table


@pytest.mark.parametrize(("key", "words"), [("source", "[[gate]]"), ("viscosity", "no diffusion")])
def test_a_term_that_the_equation_lacks_is_told_so(cli, tmp_path, key, words):
    problem = street(tmp_path, 60)
    problem.write_text(f'{key} = "0.1"\n{problem.read_text()}')
    assert words in cli("build", problem, "-o", "m.onnx")[2]


@pytest.mark.parametrize("parts", [{}, {"left": End(state=1)}, {"storage": "c + u*c"}])
def test_a_parameter_may_be_called_u_if_the_state_is_not(parts):
    problem = Problem("u*c", (0, 4), 1, Steps([1], [1, 0]), parameters={"u": 2}, **parts)
    model = lx.build(problem, io.BytesIO()).model
    front = 1 + 2 / (3 if "storage" in parts else 1)
    assert lx.load_network(model)([front - 0.1, front + 0.1], 1) == pytest.approx([1, 0])
    with pytest.raises(lx.InputError, match="u is a parameter, and the flux has no other name"):
        Problem("u^2", (0, 4), 1, "x", parameters={"u": 2}, **parts)


@pytest.mark.parametrize("form", ["lowrank", "dense", "fast"])
@pytest.mark.parametrize("inputs", ["grid", "pairs"])
def test_a_model_of_one_ramp_has_no_unused_numbers(form, inputs):
    shock = lx.build_network(Problem("burgers", (0, 1), 1, Steps([0.2], [1, 0])))
    graph = lx.to_onnx(shock, form, inputs=inputs).graph
    assert shock.size == 1
    assert {t.name for t in graph.initializer} <= {name for n in graph.node for name in n.input}


@pytest.mark.skipif(os.name == "nt", reason="Windows cannot catch a termination")
def test_a_terminated_run_leaves_no_file(tmp_path):
    grid = ["--x", "0:1:100000", "--t", "0:1:20000", "-o", "u.csv"]
    command = [sys.executable, "-m", "lrnr_export", "run", EXPORTED / "merging_shocks.onnx", *grid]
    with subprocess.Popen(command, cwd=tmp_path) as process:
        while not any(tmp_path.iterdir()) and process.poll() is None:
            time.sleep(0.05)
        process.terminate()
    assert process.returncode == 128 + signal.SIGTERM
    assert not any(tmp_path.iterdir())


def test_a_label_that_the_font_lacks_is_warned_of(tmp_path):
    def plot(label):
        problem = Problem("burgers", (0, 1), 1, "0.5", labels={"u": label})
        lx.plot(lx.to_onnx(lx.build_network(problem)), tmp_path / "a.png")

    plot("плотность ρ")
    with pytest.warns(lx.InputWarning, match="font has no 密 度.*font.family"):
        plot("密度")


def test_a_long_run_of_signals_verifies_in_float64():
    """Late in it, the reference itself rounds a front's place by more than 1e-9 of a ramp."""
    gate = Gate(400, signal=Signal(60_000, 40_000))
    road = Problem("min(12*k, 4*(0.16 - k))", (0, 800), 3e7, 0, left=End(flow=0.001), gates=[gate])
    model = lx.to_onnx(lx.build_network(road, ramp_width=0.005), "fast", "float64")
    report = lx.verify(model, oracle=False)
    (check,) = (check for check in report.checks if check.name == "max difference")
    assert report.passed
    assert 1e-9 * report.total_variation < check.value < check.tolerance < 1e-5
    assert not lx.verify(spoiled(model, "u/states", lambda u: u * 1.001), oracle=False).passed


def test_days_of_river_are_written_in_the_form_whose_memory_does_not_grow():
    def river(days):
        tide = End(flow="30 + 15*sin(2*pi*t/86400)")
        return Problem("Q", (0, 15e3), days * 86400, 30, storage="(3 + x/5e3)*Q^0.6", left=tide)

    day, week = (lx.build(river(days), io.BytesIO(), verify=False) for days in (1, 7))
    assert (day.form, week.form) == ("lowrank", "fast")
    assert "hundreds of megabytes" in week.why_this_form
    usage = json.loads({p.key: p.value for p in week.model.metadata_props}["lrnr.usage"])
    assert usage["units_per_time"] * usage["units_per_point"] < 100
    passed = lx.load_network(week.model).count(0, 7 * 86400)
    assert passed == pytest.approx(30 * 7 * 86400, rel=1e-6)


@pytest.mark.parametrize("options", [{"outputs": "u,flux"}, {"form": "fast", "strip": True}])
def test_run_gives_no_state_outside_the_range(options, tmp_path):
    """Behind a red light the road is jammed, and beyond it empty. The graph rounds past both."""
    gates = [Gate(211, signal=Signal(70, 31, 3)), Gate(330, share_leaving=0.3)]
    road = Problem("12.3*k*(1 - k/0.36)", (0, 500), 150, 0.05, left=End(flow=0.55), gates=gates)
    model = lx.to_onnx(lx.build_network(road), **options)
    x, t = np.linspace(0, 500, 1001), np.linspace(0, 150, 31)
    graph, u = plain_run(model, x=x, t=t).astype(float), lx.run(model, x, t).astype(float)
    assert graph.min() < 0 or graph.max() > 0.36
    assert 0 <= u.min() < u.max() <= 0.36
    assert np.abs(u - graph).max() < 1e-4
    lx.run_to_file(model, x, t, tmp_path / "u.csv")
    written = np.loadtxt(tmp_path / "u.csv", delimiter=",", skiprows=1)[:, 2]
    assert 0 <= written.min() < written.max() <= 0.36


@pytest.mark.parametrize(("flux", "way"), [("min(25*k, 0.9)", 1), ("25*k", 1), ("-25*k", -1)])
def test_a_point_queue_is_given_a_flux_that_has_its_counts(flux, way):
    """The first vehicle leaves at t = 60, and from then on the gate's 0.3 a second do."""

    def road(flux):
        entrance = End(flow=Steps([400], [0.5 * way, 0]), queue=True)
        ends = {"left" if way > 0 else "right": entrance}
        return Problem(flux, (0, 1500), 900, 0, gates=[Gate(750, capacity=0.3)], **ends)

    with pytest.raises(lx.InputError, match="A point queue") as refusal:
        lx.build_network(road(flux))
    advised = re.search('flux = "(.*?)"', str(refusal.value))[1]
    counts = lx.build_network(road(advised)).count(750 + 750 * way, [360, 900])
    assert way * counts == pytest.approx([90, 200])


@pytest.mark.parametrize("storage", [None, "2*u + u^2"])
def test_a_profile_that_is_level_but_for_rounding_under_a_law_in_x(storage):
    """The far tail of the bump gives some sections a range of a few floats."""
    bump = "0.02 + 0.04*exp(-((x - 300)/60)^2)"
    problem = Problem("30*u*(1 - u/(0.15 - x/4e4))", (0, 1000), 5, bump, storage=storage)
    network = lx.build_network(problem, 300)
    x = midpoints(problem, 500)
    assert np.abs(network(x, 5) - lx.entropy_solution(problem, x, [5])).mean() < 1e-3
