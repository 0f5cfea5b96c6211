"""Points with their own times, and the outputs flux and count."""

import io
import json

import numpy as np
import onnxruntime as ort
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lrnr_export as lx
from tests import driven_problems as posed
from tests.helpers import EXPORTED, MODELS, spoiled
from tests.problems import CONVEX, NON_CONVEX, ROUGH
from tests.tracking.test_corridors import corridors, either_way
from tests.tracking.test_properties import problems

EVERY = "u,flux,count"
ALL = CONVEX | ROUGH | NON_CONVEX | posed.KNOWN
ALL["an hour of signals"] = posed.corridor
ALL["gone by the left"] = lambda: lx.Problem(
    "-u^(5/3)", (0, 5000), 86_400, "1 + exp(-((x - 4000)/50)^2)"
)
quiet = pytest.mark.filterwarnings("ignore::lrnr_export.errors.InputWarning")


def plain_outputs(model, x, t):
    session = ort.InferenceSession(model.SerializeToString(), providers=["CPUExecutionProvider"])
    dtype = np.float64 if session.get_inputs()[0].type == "tensor(double)" else np.float32
    return session.run(None, {"x": np.asarray(x, dtype), "t": np.asarray(t, dtype)})


@pytest.mark.parametrize("name", ALL)
def test_the_search_verifies(name):
    network = lx.build_network(ALL[name]())
    for dtype, inputs in (("float32", "pairs"), ("float64", "grid")):
        report = lx.verify(
            lx.to_onnx(network, "fast", dtype, inputs=inputs, outputs=EVERY), oracle=False
        )
        assert report.passed, str(report)


@pytest.mark.parametrize(
    "name", ["shocks merging", "periodic, 20 laps", "concave flux", "triangular"]
)
@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_the_second_order_readout_too(name, dtype):
    readout = lx.build_network(ALL[name](), order=2)
    assert lx.verify(
        lx.to_onnx(readout, dtype=dtype, inputs="pairs", outputs=EVERY), oracle=False
    ).passed


@pytest.mark.parametrize("construction", ["entropy", "layered", "classical"])
@pytest.mark.parametrize("form", ["lowrank", "dense"])
@pytest.mark.parametrize(
    ("inputs", "outputs"), [("pairs", "u"), ("pairs", "flux,u"), ("grid", "u,flux")]
)
def test_the_layers_take_pairs_and_give_the_flux(construction, form, inputs, outputs):
    problem = lx.Problem("burgers", (0, 1), 0.15, "2 + sin(2*pi*x)", "periodic")
    network = lx.build_network(problem, 16, construction=construction)
    model = lx.to_onnx(network, form, inputs=inputs, outputs=outputs)
    assert [value.name for value in model.graph.output] == outputs.split(",")
    assert lx.verify(model, oracle=False).passed
    if form == "dense":  # One more row, and no more layers.
        assert lx.inspect_model(model)["operators"]["MatMul"] == network.depth


@quiet
@given(problems() | either_way, st.integers(0, 2**31))
def test_random_pairs_are_the_networks_own_function(problem, seed):
    network, random = (
        lx.build_network(problem, None if problem.driven else 40),
        np.random.default_rng(seed),
    )
    x, t = random.random(60), random.random(60) * problem.final_time
    found = plain_outputs(
        lx.to_onnx(network, "fast", "float64", inputs="pairs", outputs=EVERY), x, t
    )
    for values, reference in zip(found, (network, network.flux, network.count), strict=True):
        np.testing.assert_allclose(values, np.diag(reference(x, t)), atol=1e-9)


@quiet
@settings(max_examples=25)
@given(problems(longest=0.5) | corridors())
def test_the_differences_of_the_count_are_the_flux_and_the_storage(problem):
    network = lx.build_network(problem, None if problem.driven else 64, ramp_width=1e-5)
    final_time, x = problem.final_time, np.array([0.0137, 0.4471, 0.9613])
    assert network.count(0, 0) == pytest.approx(0, abs=1e-12)
    passed = network.flux(x, (np.arange(2000) + 0.5) / 2000 * final_time).mean(axis=0) * final_time
    assert np.diff(network.count(x, [0, final_time]), axis=0)[0] == pytest.approx(passed, abs=0.004)
    # Between two tenths there is no gate and no new section.
    stretch = [s for s in problem.sections if s.start <= 0.4][-1:]
    per_u = 2 if stretch and stretch[0].storage else 1
    held = per_u * 0.08 * network(0.41 + (np.arange(4000) + 0.5) / 4000 * 0.08, final_time).mean()
    assert -np.diff(network.count([0.41, 0.49], final_time))[0] == pytest.approx(held, abs=2e-4)


@pytest.mark.parametrize(("order", "error"), [(1, 3e-3), (2, 1e-5)])
def test_flux_and_count_of_a_fan(order, error):
    """In it u = x/t, and the count is −x²/2t."""
    network = lx.build_network(
        lx.Problem("burgers", (-1, 2), 1, lx.Steps([0], [0, 1])), order=order
    )
    x = np.linspace(0.1, 0.7, 13)
    assert network.flux(x, 0.8) == pytest.approx((x / 0.8) ** 2 / 2, abs=error)
    assert network.count(x, 0.8) == pytest.approx(-(x**2) / 1.6, abs=1e-5)


def test_the_count_is_exact_at_ends_and_ramps():
    problem = lx.load_problem(EXPORTED / "format2_problems/every_key.toml")
    model = lx.to_onnx(lx.build_network(problem), outputs="count")
    left, signal, ramps, right = lx.verify(model, oracle=False).balance.tallies
    expected = [
        left.passed,
        signal.passed,
        ramps.passed,
        ramps.passed + ramps.joined - ramps.diverted,
        right.passed,
    ]
    assert lx.run(model, [0, 2, 3.99999, 4.00001, 10], 100)[0] == pytest.approx(expected, abs=1e-4)


def test_the_count_gives_the_delay_at_a_signal():
    model = lx.to_onnx(lx.build_network(posed.fixed_time_signal()), inputs="pairs", outputs="count")
    t = 540 + np.arange(0.05, 60, 0.1)
    waiting = lx.run(model, 0, t - 400 / 20, pairs=True) - lx.run(model, 400, t, pairs=True)
    assert waiting.mean() * 60 / 10 == pytest.approx(12, abs=0.1)


@pytest.mark.parametrize("inputs", ["grid", "pairs"])
@pytest.mark.parametrize("output", ["u", "flux", "count"])
def test_one_spoiled_entry_of_any_table_fails(inputs, output):
    model = lx.to_onnx(
        lx.build_network(posed.greenshields_signal(), 120), "fast", inputs=inputs, outputs=output
    )
    tables = [t.name for t in model.graph.initializer if t.data_type == 1 and np.prod(t.dims) > 30]
    assert any(name.startswith(f"{output}/") for name in tables)

    def one(values):
        real = np.flatnonzero(
            (np.abs(values) > 1e-3 * np.median(np.abs(values)))
            & (np.abs(values) < 1e30)
            & (values != 0)
        )
        values[real[len(real) // 2]] *= 1.002
        return values

    for name in tables[::3] + tables[-1:]:
        assert not lx.verify(spoiled(model, name, one), oracle=False).passed, name


@pytest.mark.parametrize(
    ("table", "check"),
    [
        ("u/slope/high", "pointwise"),
        ("flux/states", "flux: pointwise"),
        ("count/constants", "count: pointwise"),
    ],
)
def test_the_probes_catch_each_output_by_themselves(table, check):
    model = lx.to_onnx(lx.build_network(CONVEX["shocks merging"]()), inputs="pairs", outputs=EVERY)
    model.producer_version = "another"
    report = lx.verify(spoiled(model, table), oracle=False)
    assert "tables" not in [c.name for c in report.checks]
    assert check in [c.name for c in report.checks if not c.passed]


def test_sizes_and_operators():
    network = lx.build_network(CONVEX["shocks merging"](), 1000)
    pairs = lx.to_onnx(network, "fast", inputs="pairs")
    assert pairs.ByteSize() <= 600 * network.size
    shapes = [
        [d.dim_param for d in v.type.tensor_type.shape.dim]
        for v in (*pairs.graph.input, *pairs.graph.output)
    ]
    assert shapes == [["n"]] * 3
    for model in (
        pairs,
        lx.to_onnx(network, "fast"),
        lx.to_onnx(lx.build_network(network.problem, order=2)),
    ):
        assert "CumSum" not in lx.inspect_model(model)["operators"]


def test_the_depth_of_a_driven_search_follows_the_fronts_alive():
    def levels(hours):
        model = lx.to_onnx(lx.build_network(posed.corridor(hours)), "fast")
        return sum(tensor.name.endswith("/nodes") for tensor in model.graph.initializer)

    assert levels(1) == levels(10) <= 7


@pytest.mark.parametrize("inputs", ["grid", "pairs"])
def test_run_takes_either_on_either(cli, tmp_path, inputs):
    options = ["--inputs", inputs, "--outputs", EVERY]
    assert cli("build", MODELS / "red_light.toml", "-o", "m.onnx", *options)[0] == 0
    # The light is red until t = 30. Before it stands the jam; 0.44 vehicles arrive each second.
    (tmp_path / "at.csv").write_text("t;name;x\n20;a;-10\n5;b;-300\n20;c;10\n")
    status, out, _ = cli("run", "m.onnx", "--at", "at.csv")
    assert (status, out.splitlines()[0]) == (0, "t,x,u,flux,count")
    expected = [[20, -10, 0.15, 0, -14.5], [5, -300, 0.04, 0.44, -1.8], [20, 10, 0, 0, -16]]
    np.testing.assert_allclose(
        np.loadtxt(io.StringIO(out), delimiter=",", skiprows=1), expected, atol=1e-4
    )
    assert cli("run", "m.onnx", "--x", "-10,10", "--t", "5,20,25", "-o", "a.npy")[0] == 0
    assert np.load("a.npy").shape == (3, 2, 3)
    np.testing.assert_allclose(np.load("a.npy")[1], np.array(expected)[::2, 2:], atol=1e-4)
    assert "replace the input" in cli("run", "m.onnx", "--at", "at.csv", "-o", "at.csv")[2]
    assert "either --x and --t" in cli("run", "m.onnx", "--at", "at.csv", "--x", "0")[2]
    assert cli("plot", "m.onnx", "-o", "a.png")[0] == 0
    assert json.loads(cli("verify", "m.onnx", "--json")[1])["passed"]
    assert "to u, flux, count" in cli("inspect", "m.onnx")[1]


def test_scattered_pairs_quantised_model():
    random, path = np.random.default_rng(0), EXPORTED / "merging_shocks.onnx"
    x, t = random.random(40), random.random(40)
    assert lx.run(path, x, t, pairs=True) == pytest.approx(np.diag(lx.run(path, x, t)))
    with pytest.raises(lx.InputError, match="as many of each"):
        lx.run(path, x, t[:5], pairs=True)
    with pytest.raises(lx.InputError, match="--outputs"):
        lx.run(path, x, t, output="count")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--outputs u,flow", "Unknown output 'flow'"),
        ("--outputs count --form lowrank", "Use --form fast"),
        ("--outputs count --construction layered", "without count"),
        ("--inputs pairs --at-time 1", "from x to u alone"),
        ("--inputs pairs --coefficient-inputs", "Drop one"),
    ],
)
def test_a_refusal_names_the_fix(cli, options, words):
    status, _, err = cli("build", MODELS / "n_wave.toml", "-o", "m.onnx", *options.split())
    assert status == 2
    assert words in err
