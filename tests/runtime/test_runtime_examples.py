import io
import shutil
import subprocess

import numpy as np
import pytest

import lrnr_export as lx
from tests.helpers import EXPORTED, ROOT, matches_reference, need, python
from tests.runtime_cases import CASES, LIVE, export, export_live, is_its_reference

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


def check_live(program, case, dtype, folder):
    """`program(path, network, time, *data)` runs an example on 301 points of the whole domain."""
    path, network, time = export_live(case, dtype, folder)
    x, *outputs = columns(program(path, network, time).stdout)
    assert len(x) == 301
    assert is_its_reference(network, x, time, outputs)
    if case == "a street":
        done = program(path, network, time, "gate1_green=0,1,0", "left_flow=0.3")
        x, *outputs = columns(done.stdout)
        data = {"gate1_green": lx.Steps([40, 80], [0, 1, 0]), "left_flow": 0.3}
        assert is_its_reference(network, x, time, outputs, data)
        assert not is_its_reference(network, x, time, outputs)
        # 36 values over 24 steps keep their total.
        done = program(path, network, time, "left_flow=" + ",".join(["0.3", "0", "0"] * 12))
        assert columns(done.stdout)[3][0] == pytest.approx(0.1 * time, abs=0.6)
        late = program(path, network, 2 * network.final_time)
        assert late.returncode
        assert "holds for times" in late.stderr
        faults = {f"left_flow{text}": "between commas" for text in ("", "=a", "=1,3e", "=0,,1")}
        for wrong, words in (faults | {"x=1": "no data called x"}).items():
            done = program(path, network, time, wrong)
            assert done.returncode
            assert words in done.stderr


def on_the_command_line(*command):
    def program(path, network, time, *data):
        arguments = *command, path, *network.domain, 301, time, *data
        return subprocess.run(list(map(str, arguments)), capture_output=True, text=True)

    return program


@pytest.mark.parametrize("case", ["a ring", "a street"])
def test_python_takes_a_live_model(tmp_path, case):
    def program(path, _, time, *data):
        return python(
            EXAMPLES / "python/run_model.py", path, "--time", time, *data, "--points", 301
        )

    check_live(program, case, "float32", tmp_path)


@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize("case", LIVE)
def test_node_takes_a_live_model(tmp_path, case, dtype):
    need(shutil.which("node") and (EXAMPLES / "node/node_modules").is_dir(), "onnxruntime-node")
    check_live(on_the_command_line("node", EXAMPLES / "node/run_model.mjs"), case, dtype, tmp_path)
