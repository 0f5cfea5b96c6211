"""onnxruntime's providers: that a model ran where it says, or not at all."""

import errno
import io
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import onnx
import onnxruntime as ort
import pytest
from onnx import TensorProto, helper

import lrnr_export as lx
from lrnr_export.runtime import installation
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


def pretending(monkeypatch, full_name):
    """A provider that is really the CPU's. Gives the options and the shapes that it was handed."""
    real, seen = ort.InferenceSession, SimpleNamespace(options=None, shapes=set())

    class Session:
        def __init__(self, model, options, providers, **_):
            seen.options, seen.providers = providers[0][1], providers
            seen.memory_patterns = options.enable_mem_pattern
            seen.tf32_override = os.environ["NVIDIA_TF32_OVERRIDE"]
            pinned = ort.SessionOptions()  # Without the ban on the CPU.
            for name, size in options.overrides.items():
                pinned.add_free_dimension_override_by_name(name, size)
            self.session, self.disable_fallback = real(model, pinned), list

        def get_providers(self):
            return [full_name]

        def run(self, names, feeds):
            seen.shapes.add(tuple(values.shape for values in feeds.values()))
            return self.session.run(names, feeds)

    class Options(ort.SessionOptions):
        def __init__(self):
            super().__init__()
            self.overrides = {}

        def add_free_dimension_override_by_name(self, name, size):
            super().add_free_dimension_override_by_name(name, size)
            self.overrides[name] = size

    engine = SimpleNamespace(ep_name=full_name, device="the Neural Engine")
    monkeypatch.setattr(ort, "get_ep_devices", lambda: [engine] * ("CoreML" in full_name))
    monkeypatch.setattr(ort, "get_available_providers", lambda: [full_name])
    monkeypatch.setattr(ort, "InferenceSession", Session)
    monkeypatch.setattr(ort, "SessionOptions", Options)
    monkeypatch.setattr(ort, "preload_dlls", list)
    monkeypatch.setenv("NVIDIA_TF32_OVERRIDE", "")
    return seen


@pytest.mark.parametrize("case", ["lowrank, open", "fast, driven", "pairs, open", "chain, open"])
def test_tensorrt_is_handed_one_shape(monkeypatch, tmp_path, case):
    seen = pretending(monkeypatch, "TensorrtExecutionProvider")
    assert lx.verify(export(case, "float32", tmp_path), "tensorrt", oracle=False).passed
    (shapes,) = seen.shapes
    profile = ",".join(f"{k}:{'x'.join(map(str, s))}" for k, s in zip("xt", shapes, strict=False))
    assert seen.options == {f"trt_profile_{end}_shapes": profile for end in ("min", "opt", "max")}


def test_each_providers_options_reach_its_session(monkeypatch):
    def started(name, full_name):
        with monkeypatch.context() as patch:
            seen = pretending(patch, full_name)
            lx.run(MODEL, 0, 0, name)
        return seen

    assert started("cuda", "CUDAExecutionProvider").options == {"use_tf32": "0"}
    tensorrt = started("tensorrt", "TensorrtExecutionProvider")
    assert tensorrt.tf32_override == "0"
    assert tensorrt.providers[1] == ("CUDAExecutionProvider", {"use_tf32": "0"})
    assert tensorrt.memory_patterns
    assert not started("directml", "DmlExecutionProvider").memory_patterns
    core_ml = started("coreml", "CoreMLExecutionProvider")
    assert core_ml.options == {"ModelFormat": "MLProgram", "MLComputeUnits": "CPUAndGPU"}
    assert started(*["OpenVINOExecutionProvider"] * 2).options == {"precision": "FP32"}


def test_core_ml_is_pinned_and_kept_off_the_neural_engine(monkeypatch):
    x, t = np.linspace(-400, 500, 9001), np.linspace(0, 30, 40)
    seen = pretending(monkeypatch, "CoreMLExecutionProvider")
    assert matches_reference(MODEL, x, t, lx.run(MODEL, x, t, "coreml"))
    assert (len(seen.shapes), seen.options["MLComputeUnits"]) == (1, "CPUAndGPU")
    assert "as Core ML chooses" in lx.verify(MODEL, "coreml", oracle=False).placement.device
    monkeypatch.setattr(ort, "__version__", "1.19.2")
    with pytest.raises(lx.ProviderError, match="1.21 or later"):
        lx.verify(MODEL, "coreml")


@pytest.mark.parametrize(
    ("starts", "words"), [(False, "failed to start. It needs an NVIDIA"), (True, "--form fast")]
)
def test_a_refused_fallback_is_blamed_on_its_cause(cli, monkeypatch, starts, words):
    attempts = []

    def session(*_, **__):
        attempts.append(1)
        if len(attempts) == 1:
            raise RuntimeError("nodes are assigned to the CPU EP, but fallback has been disabled")
        name = "CUDAExecutionProvider" if starts else "CPUExecutionProvider"
        return SimpleNamespace(disable_fallback=list, get_providers=lambda: [name])

    monkeypatch.setattr(ort, "get_available_providers", lambda: ["CUDAExecutionProvider"])
    monkeypatch.setattr(ort, "InferenceSession", session)
    model = EXPORTED / "merging_shocks_lowrank.onnx"
    status, _, err = cli("verify", model, "--provider", "cuda", "--no-fallback")
    assert (status, words in err, "lowrank" in err) == (2, True, False)


def test_advice_works_in_any_shell(cli):
    printed = cli("verify", MODEL, "--provider", "all")[1] + cli("--help")[1]
    assert "&&" not in printed
    assert re.search(r'\n +pip install "tensorrt-cu1\d>=10,<11"\n', printed)


@pytest.mark.parametrize("content", ["", "raise OSError('no such library')"])
def test_a_broken_onnxruntime_exits_2(tmp_path, content):
    (tmp_path / "onnxruntime.py").write_text(content)
    for command in (["verify", "--provider", "all"], ["run", "--x", "0", "--t", "0"]):
        done = python("-m", "lrnr_export", *command, MODEL, env={"PYTHONPATH": str(tmp_path)})
        assert (done.returncode, done.stdout) == (2, "")
        assert "broken" in done.stderr
        assert "\n    pip uninstall -y onnxruntime\n    pip install onnxruntime\n" in done.stderr


def test_what_pip_cannot_mend_is_named(monkeypatch):
    def fails(_):
        raise ImportError(cause)

    monkeypatch.setattr(installation, "importlib", SimpleNamespace(import_module=fails))
    cause = "DLL load failed while importing onnxruntime_pybind11_state"
    with pytest.raises(lx.ProviderError, match="Visual C"):
        installation.onnxruntime()
    cause, intel_mac = "No module named", SimpleNamespace(platform="darwin", version_info=(3, 14))
    monkeypatch.setattr(installation, "sys", intel_mac)
    monkeypatch.setattr(installation, "platform", SimpleNamespace(machine=lambda: "x86_64"))
    with pytest.raises(lx.ProviderError, match="Intel Mac past Python 3.13"):
        installation.onnxruntime()


@pytest.mark.parametrize(
    ("number", "status"), [(errno.EPIPE, 0), (errno.EINVAL, 0), (errno.ENOSPC, 2)]
)
def test_a_closed_pipe_is_no_error_as_any_system_reports_it(cli, monkeypatch, number, status):
    class Closed(io.BytesIO):
        def write(self, data):
            if data:
                raise OSError(number, os.strerror(number))
            return super().write(data)

    for command in (["run", "--x", "0", "--t", "0"], ["inspect"]):
        with monkeypatch.context() as patch:
            patch.setattr(sys, "stdout", io.TextIOWrapper(Closed(), "utf-8", write_through=True))
            assert cli(*command, MODEL)[0] == status


def test_nan_and_empty_inputs_never_reach_a_runtime(monkeypatch):
    model = EXPORTED / "merging_shocks_lowrank.onnx"
    monkeypatch.setattr(ort.InferenceSession, "run", None)
    assert [lx.run(model, x, t).shape for x, t in (([0.5], []), ([], [0]))] == [(0, 1), (1, 0)]
    assert lx.run(model, [], [], pairs=True).shape == (0,)
    with pytest.raises(lx.InputError, match="t = nan is outside"):
        lx.run(model, 0.5, np.nan)
