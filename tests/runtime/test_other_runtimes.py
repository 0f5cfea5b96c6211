import numpy as np
import onnx
import pytest

import lrnr_export as lx
from lrnr_export.model_file.opening import Model, graphs_in
from lrnr_export.runtime.providers import open_session
from tests.helpers import EXPORTED, matches_reference, need_module
from tests.live.cases import feeds, street
from tests.problems import CONVEX
from tests.runtime_cases import CASES, LIVE, export, export_live, is_its_reference

DTYPES = ["float32", "float64"]


@pytest.mark.parametrize("case", CASES)
def test_openvino(tmp_path, case):
    need_module("openvino")
    report = lx.verify(export(case, "float32", tmp_path), "openvino", oracle=False)
    assert report.passed, str(report)
    assert "bf16" in str(report)
    with pytest.raises(lx.ProviderError, match="--dtype float32"):
        lx.verify(export(case, "float64", tmp_path), "openvino")


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("case", CASES)
def test_onnx_reference_evaluator(tmp_path, case, dtype):
    assert lx.verify(export(case, dtype, tmp_path), "onnx-reference", oracle=False).passed


@pytest.mark.parametrize(
    ("case", "dtype"), [(c, d) for c in CASES for d in DTYPES if d == "float32" or "chain" not in c]
)
def test_tract(tmp_path, case, dtype):
    """tract needs fixed shapes, and has no float64 Gemm."""
    need_module("tract")
    import tract

    path, x = export(case, dtype, tmp_path), np.random.default_rng(0).random(500).astype(dtype)
    t = np.array([0.3] if "chain" in case else [0.5, 0, 0.2], dtype)
    inputs = [x[:, None]] if "chain" in case else [x, t]
    if "pairs" in case:
        inputs = [np.tile(x, len(t)), np.repeat(t, len(x))]
    model = tract.onnx().load(str(path))
    for i, values in enumerate(inputs):
        model.set_input_fact(i, ",".join([*map(str, values.shape), f"f{dtype[-2:]}"]))
    for i in range(model.output_count()):
        model.set_output_fact(i, None)
    u = model.into_model().into_runnable().run(inputs)[0].to_numpy()
    assert matches_reference(path, x, t, u.reshape(len(t), -1))


@pytest.mark.parametrize("case", [case for case in CASES if "driven" not in case])
def test_no_index_rests_on_a_test_for_nan(tmp_path, case):
    """A compiler may take x == x for true. ONNX's evaluator raises on an index out of range."""
    model = onnx.load(export(case, "float32", tmp_path))
    assert not [n for n in model.graph.node if n.op_type == "Equal" and len(set(n.input)) == 1]
    odd = np.float32([np.nan, np.inf, -np.inf, 1e38, 0.3])
    feeds = {"x": odd[:, None]} if "chain" in case else {"x": odd, "t": odd}
    u = open_session(Model(model), "onnx-reference").run(feeds)[0]
    assert u.ravel()[-1] == pytest.approx(lx.load_network(model)(0.3, 0.3), abs=1e-4)


@pytest.mark.parametrize("provider", ["openvino", "onnx-reference"])
@pytest.mark.parametrize("case", ["a river", "a street"])
def test_a_live_model_on_an_independent_runtime(tmp_path, case, provider):
    need_module(provider.removesuffix("-reference"))
    path, network, time = export_live(case, "float32", tmp_path)
    x = np.linspace(*network.domain, 101)
    outputs = [lx.run(path, x, time, provider, output=name) for name in ("u", "flux", "count")]
    assert is_its_reference(network, x, time, outputs)


def test_a_live_model_with_no_loop_on_tract(tmp_path):
    need_module("tract")
    import tract

    path, network, time = export_live("a river", "float32", tmp_path)
    model, x = tract.onnx().load(str(path)), np.linspace(*network.domain, 101)
    inputs = list(feeds(network, x, [time]).values())
    for i, values in enumerate(inputs):
        model.set_input_fact(i, ",".join([*map(str, values.shape), "f32"]))
    for i in range(model.output_count()):
        model.set_output_fact(i, None)
    outputs = model.into_model().into_runnable().run(inputs)
    assert is_its_reference(network, x, time, [values.to_numpy() for values in outputs])


def buffers(model):
    """The most that any node binds. A Scan itself stays on the CPU."""
    nodes = [node for graph in graphs_in(model.graph) for node in graph.node]
    return max(len(node.input) + len(node.output) for node in nodes if node.op_type != "Scan")


def test_no_node_needs_more_than_the_eight_buffers_that_webgpu_guarantees(tmp_path):
    assert buffers(onnx.load(EXPORTED / "merging_shocks.onnx")) == 9
    models = [onnx.load(export(case, "float32", tmp_path)) for case in CASES]
    models += [onnx.load(export_live(case, "float32", tmp_path)[0]) for case in LIVE]
    many_gates = street(gates=[lx.Gate(at, capacity=0.3, inflow=0.01) for at in range(15, 999, 15)])
    networks = [lx.build_live(many_gates, cells=4000), lx.build_network(many_gates)]
    for problem in (CONVEX["shocks merging"](), CONVEX["periodic"]()):
        networks += [lx.build_network(problem, size, order=k) for size in (9, 5000) for k in (1, 2)]
        models.append(lx.to_onnx(lx.build_network(problem, 64, construction="layered")))
    models += [lx.to_onnx(n, None if i == 0 else "fast") for i, n in enumerate(networks)]
    assert max(map(buffers, models)) <= 8
