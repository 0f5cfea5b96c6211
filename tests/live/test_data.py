"""What a user gives a live model, and what is said when it will not do."""

import io
import json
import re

import numpy as np
import pytest

import lrnr_export as lx
from tests.helpers import MODELS
from tests.live.cases import street
from tests.problems import random_steps

STREET = """
flux = "min(14*u, 5*(0.14 - u))"
domain = [0, 1000]
final_time = 120
[initial]
formula = "0"
[left]
flow = {flow}
[[gate]]
at = 600
signal = {{ cycle = 60, green = 30 }}
"""


@pytest.fixture(scope="module")
def model():
    network = lx.build_live(street(), "initial,left_flow", cells=10, steps=12)
    return lx.to_onnx(network, outputs="u,count")


def entered(model, data):
    return lx.run(model, 0, 120, output="count", data=data).ravel()


@pytest.mark.parametrize(
    "flow",
    [
        0.15,
        "t/400",
        lambda t: t / 400,
        lx.Steps([60], [0.1, 0.2]),
        lx.Table([0, 120], [0, 0.3]),
        ([0, 120], [0, 0.3]),
        [0.15] * 12,
        np.full((1, 12), 0.15, np.float32),
    ],
)
def test_a_history_in_any_of_its_spellings(model, flow):
    assert entered(model, {"left_flow": flow}) == pytest.approx([18])


def test_its_own_data_another_problem_and_a_batch(model):
    assert entered(model, None) == pytest.approx([24])
    assert entered(model, street(left=lx.End(flow=0.1))) == pytest.approx([12])
    batch = {"left_flow": ["0.1", lx.Steps([60], [0, 0.1])], "initial": "x/1e5"}
    assert entered(model, batch) == pytest.approx([12, 6])


@pytest.mark.parametrize(
    ("data", "words"),
    [
        ({"left_flow": np.zeros(13)}, r"shape \[13\], and must have \[12\] or \[batch, 12\]"),
        ({"left_flow": np.zeros((12, 1))}, r"shape \[12, 1\]"),
        ({"left_flwo": 0.1}, "no input 'left_flwo'.*left_flow"),
        ({"gate1_green": 1}, "fixed in this one.*--live initial,left_flow,gate1_green"),
        ({"initial": np.full(10, 40)}, r"initial\[0, 0\] is 40, outside \[0, 0.14\].*units"),
        ({"left_flow": [0.1] * 11 + [np.nan]}, r"left_flow\[0, 11\] is nan"),
        ({"left_flow": np.zeros((2, 12)), "initial": np.zeros((3, 10))}, "differ in their batch"),
        ({"left_flow": np.broadcast_to(0.0, (10**7, 12))}, "limit of 1,000,000"),
        ({"left_flow": lx.Signal(60, 30)}, "for a gate's green"),
        (street(final_time=60), "another road: it has final_time 60"),
        (street(flux="min(15*u, 5*(0.14 - u))"), "another road: its flux differs"),
        (street(gates=[lx.Gate(500, signal=lx.Signal(60, 30))]), "places of gates"),
        (
            street(gates=[lx.Gate(600, signal=lx.Signal(60, 20))]),
            "differs .* in gate1_green.*--live",
        ),
        (street(left=lx.End(state=0.01)), "another road.*left_state"),
        ({"initial": lx.Steps([10], [0.3, 0])}, "At x = 0, initial is 0.3, outside"),
        ({"left_flow": {"breaks": [1], "values": [0, 1]}}, "give left_flow as Steps"),
        ("day.csv", r"\.toml.*\.npz"),
        (3, "a Problem, a dict"),
    ],
)
def test_bad_data_is_told_its_cause(model, data, words):
    with pytest.raises(lx.InputError, match=words):
        entered(model, data)


def test_a_fixed_model_is_told_to_be_built_live():
    with pytest.raises(lx.InputError, match="--live"):
        lx.run(lx.to_onnx(lx.build_network(street())), 0, 0, data={"left_flow": 0.1})


def test_a_stripped_model_runs_on_all_of_its_inputs():
    model = lx.to_onnx(lx.build_live(street(), "initial,left_flow"), outputs="count", strip=True)
    assert entered(model, {"initial": 0, "left_flow": 0.1}) == pytest.approx([12])
    with pytest.raises(lx.InputError, match="Give initial too"):
        entered(model, {"left_flow": 0.1})


def test_a_flow_that_no_state_in_the_range_carries_is_refused():
    ramp = lx.Gate(0.5, capacity=9)
    network = lx.build_live(lx.Problem("u^2", (0, 1), 1, "0.5", gates=[ramp], range=(0, 1)))
    with pytest.raises(lx.InputError, match="row 1 of the batch.*cannot hold a queue"):
        lx.run(lx.to_onnx(network), 0, 1, data={"gate1_capacity": ["9", "0.1"]})


def test_the_command_line(cli, tmp_path):
    for name, flow in (("monday", 0.2), ("tuesday", 0.1)):
        (tmp_path / f"{name}.toml").write_text(STREET.format(flow=flow))
    status, out, err = cli("build", "monday.toml", "-o", "m.onnx", "--live", "all", "--steps", 24)
    assert (status, err, out[:6]) == (0, "", "PASSED")
    assert "not an LRNR: 100 cells, 24 steps" in out
    assert "On random data" in out
    assert "gate1_green  [batch, 24]" in cli("inspect", "m.onnx")[1]
    assert json.loads(cli("inspect", "m.onnx", "--json")[1])["live"]["steps"] == 24
    assert json.loads(cli("verify", "m.onnx", "--json")[1])["accuracy"]["random_error"] > 0

    def run(*data):
        out = cli("run", "m.onnx", "--x", 10, "--t", "60,120", *data)[1]
        return out.splitlines()[0], np.loadtxt(io.StringIO(out), delimiter=",", skiprows=1)

    header, rows = run("--data", "tuesday.toml")
    assert (header, rows[:, 2]) == ("t,x,u", pytest.approx([0.1 / 14] * 2))
    np.savez(tmp_path / "plans.npz", left_flow=np.outer([0.07, 0.14], np.ones(24)))
    header, rows = run("--data", "plans.npz")
    assert header == "batch,t,x,u"
    assert pytest.approx(np.array([[0, 0, 1, 1], [0.005, 0.005, 0.01, 0.01]])) == rows[:, [0, 3]].T
    assert cli("plot", "m.onnx", "-o", "m.png", "--data", "tuesday.toml")[0] == 0
    assert (tmp_path / "m.png").stat().st_size > 20_000
    assert (
        cli("run", "m.onnx", "--x", 0, "--t", 0, "--data", "plans.npz", "-o", "plans.npz")[0] == 2
    )


@pytest.mark.parametrize(
    ("name", "flags", "words"),
    [
        ("buckley_leverett", "--live all", "concave or convex.*Or drop --live"),
        ("red_light", "--live left_flow", "no 'left_flow' to make live.*initial, gate1_green"),
        ("red_light", "--live all --size 64", "--size does not go with --live.*--cells"),
        ("red_light", "--live all --form fast", "--form does not go"),
        ("red_light", "--live all --order 2", "--order does not go"),
        ("red_light", "--live all --at-time 1", "--at-time does not go"),
        ("red_light", "--live all --ramp-width 1", "--ramp-width does not go"),
        ("red_light", "--live all --construction layered", "--construction does not go"),
        ("red_light", "--live all --coefficient-inputs", "not an LRNR"),
        ("red_light", "--live all --cells 0", "whole number from 1"),
        ("red_light", "--cells 50", "Add --live"),
    ],
)
def test_what_a_live_model_cannot_be(tmp_path, cli, name, flags, words):
    status, _, err = cli("build", MODELS / f"{name}.toml", "-o", "m.onnx", *flags.split())
    assert status == 2
    assert re.search(words, " ".join(err.split()))
    assert not (tmp_path / "m.onnx").exists()


def test_laws_that_bend_both_ways_are_refused():
    problem = lx.Problem("u^2", (0, 1), 1, "0.2", sections=[lx.Section(0.5, flux="sqrt(u)")])
    with pytest.raises(lx.InputError, match="all concave or all convex"):
        lx.build_live(problem)


def test_a_curve_in_a_dict_is_read_as_in_a_problem():
    """A capacity above the road's own must not raise the mean of the step in which it ends."""
    closing = lx.Steps([65], [100, 0])
    problem = street(initial="0.14*(x < 600)", gates=[lx.Gate(600, capacity=closing)])
    network = lx.build_live(problem, steps=12)
    for data in (None, problem, {"gate1_capacity": closing}):
        assert np.ptp(network.count(600, [0, 120], data)) == pytest.approx(65 * 14 * 0.7 / 19)
    open_ended = lx.build_live(lx.Problem("burgers", (0, 1), 1, "x"))
    with pytest.raises(lx.InputError, match="jumps at the left end"):
        open_ended(0.1, 0.4, {"initial": lx.Steps([0], [1, 0])})


def test_a_flood_beyond_a_given_range_is_refused():
    river = lx.Problem("u^1.5", (0, 1), 1, "1", left=lx.End(flow=1), range=(0, 2))
    with pytest.raises(lx.InputError, match="is 10, outside.*wider range"):
        lx.build_live(river)(1, 1, {"left_flow": 10})


def test_the_default_cells_stay_inside_their_limit():
    model = lx.to_onnx(lx.build_live(lx.Problem("burgers", (0, 1), 0.1, random_steps(2100))))
    assert lx.run(model, 0.5, 0.1).shape == (1, 1, 1)


def test_the_default_steps_resolve_other_signal_plans_or_say_that_they_do_not():
    """Webster's uniform delay, red²/(2·cycle·(1 − flow/capacity))."""
    signal = lx.Gate(500, signal=lx.Signal(90, 54))
    problem = street(final_time=3600, left=lx.End(flow=0.15), gates=[signal])
    network, t = lx.build_live(problem), np.arange(1800, 3240, 0.5)
    for cycle, green in ((60, 27), (45, 22), (40, 20)):
        plan = {"gate1_green": lx.Signal(cycle, green)}
        delayed = network.count(0, t - 500 / 14, plan) - network.count(500, t, plan)
        exact = (cycle - green) ** 2 / (2 * cycle * (1 - 0.15 * 19 / 9.8))
        assert delayed.mean() / 0.15 == pytest.approx(exact, rel=0.003)
    with pytest.warns(
        lx.InputWarning, match="too quickly for the model's 200 steps of 18.*--steps"
    ):
        lx.build_live(problem, steps=200)(0, 0, plan)


def test_only_what_enters_can_wait_at_an_end():
    network = lx.build_live(street(left=lx.End(flow=0.2, queue=True)))
    with pytest.raises(lx.InputError, match="positive to the right"):
        network(0, 0, {"left_flow": -0.2})


@pytest.mark.parametrize("spelt", [list, tuple, np.ndarray.tolist, lambda mask: tuple(1.0 * mask)])
def test_a_green_may_be_a_mask_in_any_container(spelt):
    network = lx.load_network(MODELS / "exported" / "live_signal_corridor.onnx")
    mask = np.arange(network.steps) % 7 < 3
    counts = [network.count(900, 420, {"gate1_green": g}) for g in (spelt(mask), 1.0 * mask)]
    assert np.array_equal(*counts)


def test_a_parameter_cannot_be_live_and_is_called_one():
    with pytest.raises(lx.InputError, match="v is a parameter.*can be live: initial, left_flow"):
        lx.build_live(street(flux="min(v*u, 5*(0.14 - u))", parameters={"v": 14}), "v")


def test_the_dated_tables_of_each_row_of_a_batch_share_a_clock():
    """The brook's record begins two hours after the river's, and it flows for its last two."""

    def record(day, hours, flows):
        times = [f"2025-06-{day} {hour:02}:00" for hour in hours]
        return lx.read_table({"t": times, "q": flows}, time_unit="h", interpolation="previous")

    river = lx.Problem("Q", (0, 2), 8, 1, left=lx.End(flow=1), gates=[lx.Gate(1, inflow=2)])
    data = {
        "left_flow": [record(day, [0, 8], [1, 1]) for day in (14, 21)],
        "gate1_inflow": [record(day, [2, 6, 8], [0, 2, 2]) for day in (14, 21)],
    }
    found = lx.build_live(river).flux(1.1, [5, 7], data)
    assert found == pytest.approx(np.array([[1, 3], [1, 3]]))


def test_dated_data_beside_the_models_own_history_is_asked_for_its_start():
    rows = {"t": ["2025-06-14 02:00", "2025-06-14 08:00"], "q": [0, 6]}
    river = lx.Problem("Q", (0, 2), 8, 1, left=lx.End(flow="1 + t"), gates=[lx.Gate(1, inflow=6)])
    network = lx.build_live(river)
    with pytest.warns(lx.InputWarning, match="own left_flow may count from another.*start"):
        network(1.5, 4, {"gate1_inflow": lx.read_table(rows, time_unit="h")})
    brook = lx.read_table(rows, time_unit="h", start="2025-06-14")
    assert network(1.5, 4.5, {"gate1_inflow": brook}) == pytest.approx(4 + 2, abs=0.03)
