"""Ends, sections and gates as they are written, and each way to get them wrong."""

import json
import pickle
import re

import numpy as np
import pytest

import lrnr_export as lx
from tests.helpers import EXPORTED, MODELS
from tests.problem.test_problem_file import load

TEXT = """flux = "v * u * (1 - u)"
domain = [0.0, 2.0]
final_time = 3.0

[parameters]
v = 1

[initial]
formula = "0.1"

[left]
flow = "0.1 + t/30"
queue = true

[[section]]
from = 1.5
parameters = { v = 0.9 }

[[gate]]
at = 1.0
signal = { cycle = 2, green = 1 }
"""


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("queue = true", "state = 1", "Under .left.: An end takes exactly one"),
        ("flow =", "flux =", "Unknown key 'flux' under .left.*flow"),
        ("flow =", "state =", "Give it a flow"),
        ("queue = true", 'queue = "yes"', "true or false"),
        ("queue = true", "range = [0, 1]", "Move it above"),
        ('"0.1 + t/30"', "-0.1", "points outward"),
        ('"0.1 + t/30"', "true", "real numbers"),
        ('"0.1 + t/30"', '"0.1 + x"', "left end's flow formula.*variable is t"),
        ('"0.1 + t/30"', '"log(t - 1)"', "flow at the left end is not finite"),
        ('"0.1 + t/30"', "[1, 2]", "breaks = "),
        ('"0.1 + t/30"', "{ breaks = [1] }", "breaks needs values under flow"),
        ("[[gate]]", "[gate]", "two brackets"),
        ("[[gate]]", "[[gates]]", r"Write each as \[\[gate"),
        ("at = 1.0", "", "needs at"),
        ("at = 1.0", "at = 1000", "not inside the domain"),
        ("at = 1.0", "at = 0", "stands on the left end"),
        ("at = 1.0", "at = 1\ncapacity = 1\n[[gate]]\nat = 1", "two gates at 1"),
        ("at = 1.0", "at = 1\ncapacity = -1", "Keep it within"),
        ("at = 1.0", "at = 1\nshare_leaving = 20", r"within \[0, 1\]"),
        ("signal = { cycle = 2, green = 1 }", "", "does nothing"),
        ("green = 1", "green = 3", "cannot be green for 3"),
        ("green = 1", "gren = 1", "Did you mean 'green'"),
        ("cycle = 2, green = 1", "cycle = 1e-9, green = 1e-10", "limit is 500,000"),
        ("from = 1.5", "", "needs its start"),
        ("from = 1.5", "from = 2", "not inside the domain"),
        ("3.0", '3.0\nboundary = "periodic"', "A ring has no ends"),
        ("3.0", '3.0\nstorage = "1 - u"', "storage must rise"),
        ("3.0", "3.0\nrange = [0.2, 1]", "outside range"),
        ("3.0", "3.0\nrange = [1, 0]", "smaller first"),
    ],
)
def test_a_mistake_is_named(tmp_path, old, new, words):
    with pytest.raises(lx.InputError, match=f"(?s)problem.toml: .*{words}"):
        load(tmp_path, TEXT.replace(old, new, 1))


@pytest.mark.parametrize(
    ("parts", "words"),
    [
        ({"right": lx.End(flow=0)}, "right end cannot be a wall"),
        ({"gates": [lx.Gate(0.5, capacity=0.1)]}, "gate at 0.5 cannot be obeyed.*upstream"),
        ({"gates": [lx.Gate(0.5, signal=lx.Signal(1, 0.5))]}, "cannot be obeyed at t = 0.5"),
    ],
)
def test_what_the_flux_cannot_obey_is_refused(parts, words):
    with pytest.raises(lx.InputError, match=words):
        lx.build_network(lx.Problem("u^(5/3)", (0, 1), 1, "1", **parts))


def test_a_flux_that_dies_away_keeps_a_limit_and_a_red_light_if_it_does_so_quickly():
    def road(flux, capacity):
        return lx.Problem(flux, (0, 1000), 200, "0.01", gates=[lx.Gate(500, capacity=capacity)])

    network = lx.build_network(road("30*u*exp(-u/0.04)", 0.1))
    queue = network(499, 200)
    assert 30 * queue * np.exp(-queue / 0.04) == pytest.approx(0.1, rel=1e-6)
    assert lx.measure_error(network).share < 0.01
    stopped = lx.build_network(road("30*u*exp(-u/0.04)", 0))
    assert stopped.count(500, 200) == pytest.approx(stopped.count(500, 0), abs=1e-4)
    with pytest.raises(lx.InputError, match="cannot be obeyed.*were tried.*range = "):
        lx.build_network(road("30*u/(1 + (u/0.04)^2)", 0))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--order 2", "Use --order 1"),
        ("--construction layered", "Use --construction entropy"),
        ("--construction classical", "Use --construction entropy"),
        ("--size 10", "at the least.*Raise --size"),
        ("--form lowrank --size 5000", "--form fast"),
    ],
)
def test_what_does_not_serve_them_names_what_does(cli, options, words):
    status, _, err = cli("build", MODELS / "signal_corridor.toml", "-o", "m.onnx", *options.split())
    assert status == 2
    assert re.search(words, err)


def test_every_way_to_give_a_history_agrees(tmp_path):
    (tmp_path / "q.csv").write_text("t (s);flow\n0;0,1\n6;0,3\n")
    from_file = load(tmp_path, TEXT.replace('"0.1 + t/30"', '{ file = "q.csv" }'))
    parts = {"parameters": {"v": 1}, "sections": from_file.sections, "gates": from_file.gates}
    x, t = np.linspace(0, 2, 401), np.linspace(0, 3, 7)
    expected = lx.build_network(load(tmp_path, TEXT))(x, t)
    others = [
        lx.Problem(from_file.flux, (0, 2), 3, "0.1", left=lx.End(flow=flow, queue=True), **parts)
        for flow in (lambda s: 0.1 + s / 30, ([0, 3], [0.1, 0.2]))
    ]
    for problem in (from_file, *others, pickle.loads(pickle.dumps(from_file))):
        assert np.abs(lx.build_network(problem)(x, t) - expected).mean() < 1e-3


def test_a_gate_may_stand_on_an_open_end():
    network = lx.build_network(
        lx.Problem("traffic", (-1, 0), 1, "0.3", gates=[lx.Gate(0, capacity=0)])
    )
    assert network([-0.31, -0.29, 0], 1) == pytest.approx([0.3, 1, 1])
    assert lx.measure_error(network).error < 1e-3


def test_keys_that_change_nothing_give_the_same_file():
    plain = lx.Problem("traffic", (0, 1), 1, lx.Steps([0.5], [0.6, 0.1]))
    same = lx.Problem("traffic", (0, 1), 1, plain.initial, storage="u", range=(0, 1))
    first, second = (lx.to_onnx(lx.build_network(problem)) for problem in (plain, same))
    assert first == second


def test_a_parameter_of_a_section_that_nothing_uses(tmp_path):
    with pytest.warns(lx.InputWarning, match="parameter V of the section at 1.5"):
        load(tmp_path, TEXT.replace("{ v = 0.9 }", "{ V = 0.9 }"))


def test_the_file_alone_tells_all(cli):
    path = EXPORTED / "format2_every_key.onnx"
    text = cli("inspect", path)[1]
    for words in (
        "Storage       u + c * u",
        "start = 6",
        "signal = (cycle = 200, green = 190",
        "queue",
    ):
        assert words in text
    assert json.loads(cli("inspect", path, "--json")[1])["problem"]["gates"][1]["inflow"] == 0.05
    report = json.loads(cli("verify", path, "--json")[1])
    assert [tally["at"] for tally in report["balance"]["tallies"]] == [0, 2, 4, 10]
    assert report["balance"]["tallies"][0]["asked"] == pytest.approx(0.3 * 5 + 0.1 * 95)
    assert abs(report["balance"]["unaccounted"]) < 1e-10
    assert set(report["accuracy"]["flow_errors"]) == {"left", "right"}
    assert (
        "--at takes up to 10 places in [0, 10]" in cli("plot", path, "-o", "a.png", "--at", "11")[2]
    )


@pytest.mark.parametrize("kind", ["sections", "gates"])
def test_too_many(kind):
    make = lx.Section if kind == "sections" else lambda x: lx.Gate(x, capacity=1)
    with pytest.raises(lx.LimitError, match="limit is 200"):
        lx.Problem("traffic", (0, 1), 1, "0", **{kind: [make(x) for x in np.arange(201) / 202]})


def test_too_many_fronts_are_foreseen():
    gates = [lx.Gate(x, signal=lx.Signal(1, 0.5, x)) for x in (0.3, 0.5, 0.7)]
    with pytest.raises(lx.LimitError, match="would make about .* fronts; the limit is 2,000,000"):
        lx.build_network(lx.Problem("traffic", (0, 1), 100_000, "0.1", gates=gates))
