"""onnxruntime's providers: that a model ran where it says, or not at all."""

import json
import shutil
import subprocess
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import onnx
import onnxruntime as ort
import pytest
from onnx import TensorProto, helper

import lrnr_export as lx
from tests.helpers import EXPORTED, matches_reference, need, need_module, python, spoiled
from tests.runtime_cases import CASES, export

MODEL = EXPORTED / "green_light.onnx"
SWIFTSHADER = Path("/usr/lib/chromium/vk_swiftshader_icd.json")


def has_cuda():
    driver = shutil.which("nvidia-smi") and not subprocess.run(["nvidia-smi", "-L"]).returncode
    return driver and "CUDAExecutionProvider" in ort.get_available_providers()


def on_webgpu(*arguments):
    """In a new process, since the adapter is chosen when the plugin is first loaded."""
    need_module("onnxruntime_ep_webgpu")
    need(SWIFTSHADER.exists(), "Debian's chromium and libvulkan1, for the software adapter")
    env = {"VK_ICD_FILENAMES": str(SWIFTSHADER), "ORT_WEBGPU_EP_ALLOW_SOFTWARE_ADAPTER": "1"}
    return python("-m", "lrnr_export", *arguments, "--provider", "webgpu", env=env)


@pytest.mark.parametrize("case", CASES)
def test_webgpu_with_fallback_forbidden(tmp_path, case):
    done = on_webgpu("verify", export(case, "float32", tmp_path), "--no-fallback", "--json")
    assert done.returncode == 0, done.stdout + done.stderr
    placement = json.loads(done.stdout)["placement"]
    assert (placement["device"], placement["fell_back"]) == ("software adapter", [])
    assert placement["nodes_on_device"] >= 5


def test_webgpu_runs_fails_and_refuses(tmp_path):
    assert (
        on_webgpu(
            "run", MODEL, "--x", "-400:500:901", "--t", "9", "-o", tmp_path / "u.npy"
        ).returncode
        == 0
    )
    assert matches_reference(MODEL, np.linspace(-400, 500, 901), [9], np.load(tmp_path / "u.npy"))
    lx.save_model(spoiled(onnx.load(MODEL), "table/states"), tmp_path / "bad.onnx")
    assert on_webgpu("verify", tmp_path / "bad.onnx").returncode == 1
    done = on_webgpu("verify", export("fast, open", "float64", tmp_path))
    assert done.returncode == 2
    assert "--dtype float32" in done.stderr


def test_a_node_that_falls_back_is_listed_or_refused(tmp_path):
    model = onnx.load(MODEL)
    model.graph.node[-1].output[0] = "single"
    model.graph.node.extend(
        [
            helper.make_node("Cast", ["single"], ["double"], to=TensorProto.DOUBLE),
            helper.make_node("Sqrt", ["square"], ["root"], name="stray"),
            helper.make_node("Cast", ["root"], ["u"], to=TensorProto.FLOAT),
        ]
    )
    model.graph.node.insert(
        len(model.graph.node) - 2, helper.make_node("Mul", ["double"] * 2, ["square"])
    )
    lx.save_model(model, tmp_path / "m.onnx")
    assert "stray (Sqrt, on CPU)" in on_webgpu("verify", tmp_path / "m.onnx").stdout
    assert on_webgpu("verify", tmp_path / "m.onnx", "--no-fallback").returncode == 2


@pytest.mark.skipif(not has_cuda(), reason="no CUDA device with onnxruntime-gpu")
@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize("case", CASES)
def test_cuda(tmp_path, case, dtype):
    report = lx.verify(export(case, dtype, tmp_path), "cuda", oracle=False)
    assert report.passed, str(report)
    assert report.placement.nodes_on_device > len(report.placement.fell_back)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("cuda", "onnxruntime-gpu"),
        ("CUDAExecutionProvider", "onnxruntime-gpu"),
        ("tensorrt", "onnxruntime-gpu"),
        ("directml", "onnxruntime-directml"),
        ("coreml", "macOS"),
        ("cdua", "Did you mean 'cuda'"),
    ],
)
def test_a_missing_provider_exits_2(cli, monkeypatch, name, words):
    monkeypatch.setattr(ort, "get_available_providers", lambda: ["CPUExecutionProvider"])
    for command in (["verify"], ["run", "--x", "0", "--t", "0"]):
        status, out, err = cli(*command, MODEL, "--provider", name)
        assert (status, out) == (2, "")
        assert words in err


def test_a_provider_that_starts_on_the_cpu_instead_is_no_pass(cli, monkeypatch):
    asked = []

    def session(model, options, providers, **_):
        asked.extend(providers)
        return SimpleNamespace(
            disable_fallback=list, get_providers=lambda: ["CPUExecutionProvider"]
        )

    monkeypatch.setattr(ort, "get_available_providers", lambda: ["CUDAExecutionProvider"])
    monkeypatch.setattr(ort, "InferenceSession", session)
    status, _, err = cli("verify", MODEL, "--provider", "cuda")
    assert status == 2
    assert "failed to start" in err
    assert asked == [("CUDAExecutionProvider", {"use_tf32": "0"})]


def test_all_takes_what_is_there_and_lists_the_rest(cli):
    status, out, _ = cli("verify", MODEL, "--provider", "all", "--json")
    result = json.loads(out)
    ran = {report["placement"]["provider"] for report in result["reports"]}
    assert status == 0
    assert ran >= {"cpu", "onnx-reference"}
    assert ran | set(result["unavailable"]) >= {
        "webgpu",
        "cuda",
        "tensorrt",
        "directml",
        "coreml",
        "openvino",
    }
    assert "Not run: " in cli("verify", MODEL, "--provider", "all")[1]
