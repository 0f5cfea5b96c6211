import re

import numpy as np
import pytest

import lrnr_export as lx
from tests.helpers import ROOT, matches_reference, need, need_module, python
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


def test_the_oldest_onnxruntime_that_is_declared(tmp_path):
    oldest = re.search(r'"onnxruntime>=([\d.]+)"', (ROOT / "pyproject.toml").read_text())[1]
    folder = ROOT / "build/oldest-onnxruntime"
    need((folder / f"onnxruntime-{oldest}.dist-info").is_dir(), f"onnxruntime {oldest} in build/")
    paths = [export(case, dtype, tmp_path) for case in CASES for dtype in DTYPES]
    script = (
        "import sys, lrnr_export as lx\n"
        "for report in (lx.verify(path, oracle=False) for path in sys.argv[1:]):\n"
        "    print(report.placement.runtime, report.passed)"
    )
    done = python("-c", script, *paths, env={"PYTHONPATH": str(folder)})
    assert done.stdout.splitlines() == [f"onnxruntime {oldest} True"] * len(paths), done.stderr
