"""Live networks against closed forms and the front tracker. `test_driven.py` has more of both."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import lrnr_export as lx
from lrnr_export.live.trials import problem_of_day, random_days
from tests import driven_problems as posed
from tests.helpers import midpoints, slope
from tests.live.cases import street
from tests.tracking.test_corridors import FLUXES, corridors, stated_again

pytestmark = pytest.mark.filterwarnings("ignore::lrnr_export.errors.InputWarning")

CONCAVE = FLUXES[:3]
roads = corridors(False, 1, CONCAVE) | corridors(False, -1, CONCAVE)
seeds = st.integers(0, 1000)
TIMES = np.array([0.013, 0.71, 1.93, 3.07, 4])


def on_its_steps(problem, substeps=1):
    """`corridors` has its jumps at twelfths, and its signals switch at tenths."""
    return lx.build_live(problem, cells=60, steps=120, substeps=substeps)


def one_day(network, seed):
    return {name: days[0] for name, days in random_days(network, seed).items()}


def test_each_row_of_a_batch_is_a_riemann_problem_of_its_own():
    network = lx.build_live(lx.Problem("burgers", (-1, 1), 1, "0", range=(-1, 1)), cells=2)
    x = midpoints(network.problem, 37) + 1e-3
    shock, fan = network(x, 0.5, {"initial": [[0.9, -0.3], [-0.5, 1]]})
    assert shock == pytest.approx(np.where(x < 0.15, 0.9, -0.3))
    assert fan == pytest.approx(np.clip(2 * x, -0.5, 1))


@pytest.mark.parametrize("flux", ["u*(1 - u)", "sin(pi*u)/pi", "min(u, 0.4, 1 - u)"])
@pytest.mark.parametrize("way", [1, -1])
def test_the_state_beyond_an_open_end_comes_in(flux, way):
    """A jam one cell long grows through the thin traffic before it, as it goes on for ever."""
    start = lx.Steps(way * np.array([0.2, 0.9])[::way], [0.45, 0.1, 1][::way])
    problem = lx.Problem(f"{way}*({flux})", (-1, 1), 3, start)
    x, t = midpoints(problem, 1001), [0.5, 1.5, 3]
    found = lx.build_live(problem, cells=20)(x, t)[0]
    assert np.abs(found - lx.entropy_solution(problem, x, t)).mean() < 1e-3


@pytest.mark.parametrize("boundary", ["open", "periodic"])
@pytest.mark.parametrize(
    "flux", ["u^2/2", "exp(u)", "u*(1 - u)", "min(u, (1 - u)/3)", "abs(u - 0.5)", "sqrt(u)", "-2*u"]
)
@settings(max_examples=4)
@given(seeds)
def test_without_nodes_it_is_the_lax_oleinik_solution(flux, boundary, seed):
    problem = lx.Problem(flux, (0, 1), 4, "0.5", boundary, range=(0.01, 1))
    network = lx.build_live(problem, cells=200)
    day, x = one_day(network, seed), midpoints(problem, 1009)
    exact = lx.entropy_solution(problem_of_day(network, day), x, TIMES)
    assert np.abs(network(x, TIMES, day)[0] - exact).mean(axis=1).max() < 2e-3


@settings(max_examples=25)
@given(roads, st.none() | seeds)
def test_it_agrees_with_the_tracker(problem, seed):
    network, x = on_its_steps(problem, substeps=4), midpoints(problem, 211)
    day = None if seed is None else one_day(network, seed)
    tracked = lx.build_network(problem_of_day(network, day) if day else problem, ramp_width=1e-5)
    for ours, theirs, within in (
        (network, tracked, 0.015),
        (network.flux, tracked.flux, 0.005),
        (network.count, tracked.count, 0.003),
    ):
        assert np.abs(ours(x, TIMES, day)[0] - theirs(x, TIMES)).mean() < within


def without_ramps(problem):
    gates = [lx.Gate(gate.at, capacity=gate.capacity, signal=gate.signal) for gate in problem.gates]
    return stated_again(problem, gates=gates)


@given(roads, seeds)
def test_it_conserves_to_rounding(problem, seed):
    """At the end of each step, what has left one side of a node has entered the other.

    On a curve, what is read beside a node may lag by a term of second order in the step.
    """
    problem = without_ramps(problem)
    assume(places := [gate.at for gate in problem.gates] + [s.start for s in problem.sections])
    network = on_its_steps(problem)
    day, t = one_day(network, seed), np.linspace(0, 4, 13)
    before, after = (network.count(np.add(places, by), t, day) for by in (-1e-12, 1e-12))
    is_curved = FLUXES[0] in {problem.flux, *(section.flux for section in problem.sections)}
    assert np.abs(before - after).max() < ((4 / 120) ** 2 if is_curved else 1e-10)


@given(seeds, st.sampled_from(CONCAVE))
def test_a_closed_road_keeps_what_it_holds(seed, flux):
    walls = {"left": posed.WALL, "right": posed.WALL, "parameters": {"v": 1}, "range": (0, 1)}
    problem = lx.Problem(flux, (0, 1), 4, "0.3", gates=[lx.Gate(0.37, capacity=0.1)], **walls)
    network = lx.build_live(problem, "initial,gate1_capacity")
    day = one_day(network, seed)
    left, right = network.count([0, 1], np.linspace(0, 4, 11), day)[0].T
    assert left - right == pytest.approx(day["initial"].mean(), abs=1e-9)
    assert network(midpoints(problem, 4001), 4, day).mean() == pytest.approx(
        left[0] - right[0], abs=3e-3
    )


@given(corridors(False, 1, CONCAVE), seeds, st.booleans())
def test_more_demand_never_gives_a_smaller_count(problem, seed, queue):
    network = on_its_steps(stated_again(without_ramps(problem), left=lx.End(flow=0.1, queue=queue)))
    day = one_day(network, seed)
    more = np.random.default_rng(seed).uniform(0, 0.2, 120) * (day["left_flow"] < 0.2)
    batch = day | {"left_flow": [day["left_flow"], day["left_flow"] + more]}
    before, after = network.count(midpoints(problem, 101), np.linspace(0, 4, 25), batch)
    assert (after - before).min() > -1e-9


@pytest.mark.parametrize("flux", ["min(14*u, 5*(0.14 - u))", "14*u*(1 - u/0.14)"])
def test_the_error_falls_like_the_step(flux):
    """Signals that switch within the steps, whose own means are the data."""
    gates = [lx.Gate(at, signal=lx.Signal(47.3, 25.1, at / 31)) for at in (350, 600, 850)]
    problem, steps = street(flux=flux, gates=gates, final_time=240), [60, 240, 960]
    x, t = midpoints(problem, 503), np.linspace(101, 240, 11)
    exact = lx.build_network(problem, 30_000, ramp_width=1e-3)(x, t)
    networks = [lx.build_live(problem, steps=n, substeps=1) for n in steps]
    errors = [np.abs(network(x, t) - exact).mean() for network in networks]
    assert slope(steps, errors) < -0.85


def test_the_corridor_has_the_released_counts():
    network = lx.build_live(posed.corridor(), "gate1_green,gate2_green", steps=360)
    assert network.count([600, 1000, 1500], 3600)[0] == pytest.approx([843, 841, 840], abs=0.01)


def test_a_tolerance_refines_the_inner_step_and_keeps_the_inputs(tmp_path):
    problem, shape = street(), {"live": "all", "cells": 10, "steps": 120}
    coarse = lx.build(problem, tmp_path / "m.onnx", **shape)
    wanted = coarse.accuracy.random_error / 3
    fine = lx.build(problem, tmp_path / "m.onnx", tolerance=wanted, **shape)
    assert (fine.network.cells, fine.network.steps) == (10, 120)
    assert fine.network.inner_steps > coarse.network.inner_steps
    assert max(fine.accuracy.error, fine.accuracy.random_error) <= wanted
    x, t = midpoints(problem, 20_011), np.linspace(0, 120, 41)
    exact = lx.build_network(problem, ramp_width=1e-3)(x, t)
    assert np.abs(lx.run(fine.model, x, t)[0] - exact).mean(axis=1).max() <= wanted


def test_a_tolerance_that_the_cells_forbid_says_so(tmp_path):
    problem = street(initial="0.1*x/1000")
    with pytest.raises(lx.LimitError, match="10 cells.*more --cells"):
        lx.build(problem, tmp_path / "m.onnx", live="all", cells=10, steps=120, tolerance=2e-4)


@pytest.mark.skipif(not posed.DATA.is_dir(), reason="the outside data is not distributed")
def test_nine_forecasts_of_five_minutes_on_measured_traffic():
    whole, cells = posed.us_101(greatest=0.22), 100
    measured = lx.read_table(posed.DATA / "ngsim_us101_history.csv", columns=[1, 3])
    model = lx.to_onnx(
        lx.build_live(stated_again(whole, final_time=300), cells=cells, steps=300),
        outputs="u,count",
    )
    state, found, edges = whole.initial, [], np.linspace(0, 2000, cells + 1)
    for start in range(0, 2700, 300):
        ends = {"left_state": whole.left.state, "right_state": whole.right.state}
        data = {name: lx.Table(t.points - start, t.values) for name, t in ends.items()}
        data["initial"] = state
        t = measured.points[(measured.points >= start) & (measured.points < start + 300)]
        found.append(lx.run(model, 1000, t - start, data=data).ravel())
        counts = lx.run(model, edges, 300, output="count", data=data).ravel()
        state = np.clip(-np.diff(counts) / np.diff(edges), 0, 0.22)
    fixed = lx.build_network(whole)(1000, measured.points)
    distances = [np.abs(u - measured.values).mean() for u in (np.concatenate(found), fixed)]
    assert distances[0] == pytest.approx(distances[1], abs=0.001)
