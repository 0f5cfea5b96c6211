import numpy as np
import onnx
import pytest

import lrnr_export as lx
from lrnr_export.model_file.opening import Model
from lrnr_export.runtime.providers import open_session
from tests.helpers import matches_reference, need_module
from tests.runtime_cases import CASES, export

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
