import io
import shutil
import subprocess

import numpy as np
import pytest

from tests.helpers import EXPORTED, ROOT, matches_reference, need, python
from tests.runtime_cases import CASES, export

EXAMPLES = ROOT / "runtime_examples"
TIMED = [case for case in CASES if "chain" not in case and "open" in case]


def columns(text):
    return np.loadtxt(io.StringIO(text), delimiter=",", skiprows=1).T


def test_python_needs_only_onnxruntime_and_numpy(tmp_path):
    for name in ("lrnr_export", "onnx", "scipy"):
        (tmp_path / f"{name}.py").write_text("raise ImportError")
    script, env = EXAMPLES / "python/run_model.py", {"PYTHONPATH": str(tmp_path)}
    for model, time in (
        (EXPORTED / "green_light.onnx", 20),
        (export(TIMED[0], "float64", tmp_path), 0.5),
        (export("pairs, open", "float32", tmp_path), 0.5),
    ):
        x, u, *_ = columns(python(script, model, "--time", time, "--points", 901, env=env).stdout)
        assert len(x) == 901
        assert matches_reference(model, x, time, u)
        assert not matches_reference(model, x, time * 1.01, u)
    assert "is not installed" in python(script, model, "--provider", "NoSuchProvider").stderr


@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize("case", TIMED)
def test_node(tmp_path, case, dtype):
    need(shutil.which("node") and (EXAMPLES / "node/node_modules").is_dir(), "onnxruntime-node")
    model = export(case, dtype, tmp_path)
    command = ["node", EXAMPLES / "node/run_model.mjs", model, "0", "1", "501", "0.4"]
    x, u, *_ = columns(subprocess.run(command, capture_output=True, text=True, check=True).stdout)
    assert len(x) == 501
    assert matches_reference(model, x, 0.4, u)
