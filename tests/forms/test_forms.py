"""The ONNX file: its interface, its size, and that each form is the reference."""

import numpy as np
import onnx
import pytest

import lrnr_export as lx
from lrnr_export.display.folding import folded
from tests.helpers import plain_run
from tests.problems import CONVEX, NON_CONVEX, ROUGH

ALL = CONVEX | ROUGH | NON_CONVEX
FORMS = {"lowrank": 200, "dense": 24, "fast": 1024}


def bumps(size=32, **options):
    return lx.build_network(CONVEX["shocks merging"](), size, **options)


@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize("name", ALL)
def test_every_form_verifies(name, dtype):
    problem = ALL[name]()
    for form, size in FORMS.items():
        if (name, form, dtype) == ("periodic, 20 laps", "dense", "float32"):
            with pytest.raises(lx.LimitError, match="20 laps. Use --dtype float64"):
                lx.to_onnx(lx.build_network(problem, size), form)
            continue
        report = lx.verify(lx.to_onnx(lx.build_network(problem, size), form, dtype), oracle=False)
        assert report.passed, f"{form}\n{report}"


@pytest.mark.parametrize("form", ["lowrank", "fast"])
def test_float32_at_the_largest_stated_size(form):
    """A fan of equal jumps, which all round the same way."""
    problem = lx.Problem("traffic", (-1, 1), 2, lx.Steps([0], [0.75, 0.1]))
    assert lx.verify(lx.to_onnx(lx.build_network(problem, 4096), form), oracle=False).passed


@pytest.mark.parametrize("ramps", [2, 4, 64])
def test_fast_beyond_the_last_knot_when_the_table_is_full(ramps):
    steps = lx.Steps(np.linspace(0.1, 0.3, ramps), np.linspace(1, 0, ramps + 1))
    network = lx.build_network(lx.Problem("burgers", (0, 1), 1, steps), 4096)
    assert network.size == ramps
    beyond = plain_run(lx.to_onnx(network, "fast"), x=[0.9, 1], t=np.linspace(0, 1, 50))
    assert np.abs(beyond).max() < 1e-6


@pytest.mark.parametrize("form", FORMS)
def test_the_interface(form):
    model = lx.to_onnx(bumps(), form)
    assert (model.ir_version, [(o.domain, o.version) for o in model.opset_import]) == (
        8,
        [("", 17)],
    )
    values = [*model.graph.input, *model.graph.output]
    shapes = {v.name: [d.dim_param for d in v.type.tensor_type.shape.dim] for v in values}
    assert shapes == {"x": ["n"], "t": ["m"], "u": ["m", "n"]}
    assert not {n.op_type for n in model.graph.node} & {
        "Shape",
        "Expand",
        "TopK",
        "ScatterElements",
    }
    assert model.SerializeToString() == lx.to_onnx(bumps(), form).SerializeToString()
    assert np.isnan(plain_run(model, x=[np.nan, 0.5], t=[0.1])).tolist() == [[True, False]]


@pytest.mark.parametrize("form", ["lowrank", "dense"])
def test_time_enters_only_through_coefficient_nodes(form):
    nodes = lx.to_onnx(bumps(), form).graph.node
    (reshape,) = (node for node in nodes if "t" in node.input)
    readers = [(n.name, n.op_type) for n in nodes if reshape.output[0] in n.input]
    assert readers == [("layer1/coef_theta2", "Mul"), ("layer3/coef_theta2", "Mul")]


def test_dense_is_five_matrices():
    operators = lx.inspect_model(lx.to_onnx(bumps(), "dense"))["operators"]
    assert (operators["MatMul"], operators["Relu"]) == (5, 4)


@pytest.mark.parametrize("name", ["shocks merging", "periodic, 20 laps", "40 random steps"])
@pytest.mark.parametrize("size", [2, 33, 65, 130, 520, 1030, 2100])
def test_bytes_for_each_ramp(name, size):
    network = lx.build_network(CONVEX[name](), size)
    for form in ("lowrank", "fast"):
        assert lx.to_onnx(network, form, "float64").ByteSize() <= 250 * network.size + 30_000


@pytest.mark.parametrize("construction", ["entropy", "layered", "classical"])
@pytest.mark.parametrize("boundary", ["open", "periodic"])
@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_one_time_as_a_plain_chain(construction, boundary, dtype):
    problem = lx.Problem("burgers", (0, 1), 0.15, "2 + sin(2*pi*x)", boundary)
    network = lx.build_network(problem, 128, construction=construction)
    model = lx.to_onnx(network, dtype=dtype, at_time=0.1)
    assert [n.op_type for n in model.graph.node] == (["Gemm", "Relu"] * network.depth)[:-1]
    x = np.linspace(0, 1, 200)[:, None]
    np.testing.assert_allclose(plain_run(model, x=x), network(x, 0.1), atol=1e-4)
    assert lx.verify(model).passed
    assert lx.inspect_model(model)["at_time"] == 0.1
    with pytest.raises(lx.InputError, match="t = 0.05 is outside"):
        lx.run(model, [0.5], [0.05])


def test_a_stripped_model_runs_but_cannot_be_verified():
    whole, stripped = (lx.to_onnx(bumps(256), strip=strip) for strip in (False, True))
    assert stripped.ByteSize() < whole.ByteSize() / 2
    assert np.array_equal(lx.run(stripped, [0.3], [0.2]), lx.run(whole, [0.3], [0.2]))
    assert lx.inspect_model(stripped)["problem"] is None
    with pytest.raises(lx.InputError, match="--strip"):
        lx.verify(stripped)


def test_the_record_gives_the_network_back_without_tracking(monkeypatch):
    network = lx.build_network(lx.Problem("burgers", (0, 1), 1, lambda x: np.cos(5 * x)), 64)
    model = lx.to_onnx(network)
    monkeypatch.setattr("lrnr_export.tracking.tracker.Tracker.run", None)
    x, t = np.linspace(0, 1, 99), [0, 0.4, 1]
    assert np.array_equal(lx.load_network(model)(x, t), network(x, t))
    assert lx.verify(model, oracle=False).passed


@pytest.mark.parametrize("form", ["lowrank", "dense"])
def test_the_folded_view_is_the_same_function(form):
    model = lx.to_onnx(bumps(), form)
    view = folded(model)
    onnx.checker.check_model(view)
    assert sum(node.op_type.startswith("Layer") for node in view.graph.node) == 5
    inputs = {"x": np.linspace(0, 1, 50), "t": [0.1, 0.5]}
    np.testing.assert_allclose(plain_run(view, **inputs), plain_run(model, **inputs), atol=1e-6)


@pytest.mark.parametrize(
    "problem",
    [
        ("burgers", (1e7, 1e7 + 100), 10, "sin(x - 1e7)"),
        ("burgers", (0, 1), 1e-3, "300 + 0.01*x"),
        ("advection", (0, 1), 900, "sin(2*pi*x)", "periodic"),
        ("burgers", (0, 1e-30), 1e-30, "sin(5e30*x)"),
    ],
)
def test_what_float32_cannot_carry_float64_does(problem):
    network = lx.build_network(lx.Problem(*problem), 64)
    with pytest.raises(lx.LimitError, match="float32 cannot resolve.*--dtype float64"):
        lx.to_onnx(network, "fast")
    assert lx.verify(lx.to_onnx(network, "fast", "float64"), oracle=False).passed


@pytest.mark.parametrize(
    "problem",
    [
        ("burgers", (1000, 1001), 0.5, "sin(2*pi*x)", "periodic"),
        ("1e-5*u^2", (-3e-6, -1e-6), 2e-7, "1e6*cos(5e6*x)"),
        ("u^2", (0, 4e7), 1e12, "1e-5*sin(x/5e6)"),
    ],
)
@pytest.mark.parametrize("form", ["lowrank", "fast"])
def test_any_units_in_float32(problem, form):
    report = lx.verify(lx.to_onnx(lx.build_network(lx.Problem(*problem), 128), form))
    assert report.passed
    assert report.accuracy.error <= 0.5 * report.total_variation / 128
