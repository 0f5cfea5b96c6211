"""onnxruntime and its execution providers, with every silent fallback closed or counted."""

import os
import sys
from collections import Counter
from contextlib import redirect_stdout
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

import onnxruntime as ort
from onnx import ModelProto

from lrnr_export.errors import InputError, ProviderError
from lrnr_export.runtime.session import SOFTWARE_ADAPTER, Placement, Session, first_line

CPU = "CPUExecutionProvider"
_CUDA, _TENSORRT = "CUDAExecutionProvider", "TensorrtExecutionProvider"
_WEBGPU = "WebGpuExecutionProvider"
_SWIFTSHADER = Path("/usr/lib/chromium/vk_swiftshader_icd.json")


@dataclass(frozen=True)
class Provider:
    full_name: str
    install: str = "See onnxruntime's documentation for this provider."
    options: dict[str, str] = field(default_factory=dict)
    precision: str = ""
    """What the options turn off, for the report."""
    float64: bool = True


def _replacing(package: str, needs: str) -> str:
    return f"It needs {needs}, and: pip uninstall -y onnxruntime && pip install {package}"


_GPU_PACKAGE = '"onnxruntime-gpu[cuda,cudnn]"'
KNOWN = {
    "cpu": Provider(CPU),
    "webgpu": Provider(
        _WEBGPU, "Install it with: pip install onnxruntime-ep-webgpu", float64=False
    ),
    "cuda": Provider(
        _CUDA,
        _replacing(_GPU_PACKAGE, "an NVIDIA GPU with its driver"),
        {"use_tf32": "0"},
        "TF32 is turned off.",
    ),
    "tensorrt": Provider(
        _TENSORRT,
        _replacing(_GPU_PACKAGE, "an NVIDIA GPU, TensorRT's libraries on the library path"),
        precision="TF32 is turned off.",
        float64=False,
    ),
    "directml": Provider(
        "DmlExecutionProvider", _replacing("onnxruntime-directml", "Windows"), float64=False
    ),
    "coreml": Provider(
        "CoreMLExecutionProvider",
        "It is part of onnxruntime on macOS only: there, pip install onnxruntime",
        {"ModelFormat": "MLProgram", "MLComputeUnits": "CPUAndGPU"},
        "float16 is turned off: the Neural Engine is not used.",
        float64=False,
    ),
}
_OTHERS = {
    "OpenVINOExecutionProvider": Provider(
        "OpenVINOExecutionProvider",
        options={"precision": "FP32"},
        precision="bf16 and float16 are turned off.",
        float64=False,
    )
}


def providers() -> dict[str, Provider]:
    """The known providers by short name, and by full name any other that is installed."""
    named = {provider.full_name for provider in KNOWN.values()}
    # Azure's provider calls remote endpoints and runs no operator.
    others = [
        p for p in ort.get_available_providers() if p not in named | {"AzureExecutionProvider"}
    ]
    return KNOWN | {name: _OTHERS.get(name, Provider(name)) for name in others}


def open_onnxruntime(proto: ModelProto, name: str, *, allow_fallback: bool = True) -> Session:
    provider = providers()[name]
    options = ort.SessionOptions()
    options.log_severity_level = 4
    options.add_session_config_entry("session.record_ep_graph_assignment_info", "1")
    can_tell = hasattr(ort.InferenceSession, "get_provider_graph_assignment_info")
    if name != "cpu" and not (allow_fallback and can_tell):
        options.add_session_config_entry("session.disable_cpu_ep_fallback", "1")
    chosen, device, notes = _select(name, provider, options)
    try:
        data = proto.SerializeToString()
        session = ort.InferenceSession(data, options, providers=chosen, enable_fallback=0)
    except Exception as error:  # onnxruntime's exceptions have no common base.
        if name == "cpu":
            raise InputError(
                f"onnxruntime cannot load the model: {first_line(error)}. Build it again."
            ) from None
        fix = (
            "Try --form lowrank, or allow fallback."
            if "fallback" in str(error)
            else provider.install
        )
        raise ProviderError(
            f"The provider {name} failed to start: {first_line(error)}\n{fix}"
        ) from None
    session.disable_fallback()
    if provider.full_name not in session.get_providers():
        raise ProviderError(f"The provider {name} failed to start. {provider.install}")

    on_device, elsewhere = len(proto.graph.node), list[str]()
    if can_tell:
        on_device, elsewhere = _assignment(session, provider.full_name)
    if name != "cpu" and not on_device:
        raise ProviderError(f"The provider {name} took no node of the model. Try --form lowrank.")
    placement = Placement(
        name, f"onnxruntime {ort.__version__}", device, on_device, tuple(elsewhere), notes
    )
    return Session(placement, lambda feeds: session.run(None, feeds))


def require_installed(name: str) -> None:
    provider = providers()[name]
    if provider.full_name not in ort.get_available_providers() and not (
        name == "webgpu" and _webgpu_plugin()
    ):
        raise ProviderError(f"The provider {name} is not installed. {provider.install}")


def _select(name: str, provider: Provider, options: Any) -> tuple[Any, str, tuple[str, ...]]:
    """The providers to pass to the session, the device's name, and notes for the report."""
    notes = (provider.precision,) if provider.precision else ()
    chosen = [(provider.full_name, provider.options)]
    if name == "cpu":
        return chosen, "CPU", notes
    if name in ("cuda", "tensorrt") and hasattr(ort, "preload_dlls"):
        with redirect_stdout(sys.stderr):  # Its complaints must not end up in CSV or JSON.
            ort.preload_dlls()  # Finds the CUDA libraries that pip installed.
    if name == "tensorrt":
        os.environ["NVIDIA_TF32_OVERRIDE"] = "0"
        chosen.append((_CUDA, KNOWN["cuda"].options))
    if name == "directml":
        options.enable_mem_pattern = False
    devices = [d for d in getattr(ort, "get_ep_devices", list)() if d.ep_name == provider.full_name]
    if name == "webgpu" and _webgpu_plugin():
        if not devices:
            raise ProviderError(
                "The provider webgpu found no GPU. Install a Vulkan, Metal or Direct3D 12 driver. "
                "To try Chromium's software adapter instead, set "
                f"ORT_WEBGPU_EP_ALLOW_SOFTWARE_ADAPTER=1 and VK_ICD_FILENAMES={_SWIFTSHADER}"
            )
        options.add_provider_for_devices(devices[:1], provider.options)
        chosen = []
    if not devices:
        return chosen or None, f"the first device of {provider.full_name}", notes
    hardware = devices[0].device
    drivers = os.environ.get("VK_ICD_FILENAMES", "").lower()
    if name == "webgpu" and (hardware.type.name == "CPU" or "swiftshader" in drivers):
        caveat = "A software adapter checks placement and shaders, not a GPU's rounding or speed."
        return chosen or None, SOFTWARE_ADAPTER, (*notes, caveat)
    model = hardware.metadata.get("Description") or f"device {hardware.device_id:#x}"
    return chosen or None, f"{hardware.vendor} {hardware.type.name} ({model})".strip(), notes


@cache
def _webgpu_plugin() -> bool:
    """Register the plugin, if it is installed."""
    try:
        import onnxruntime_ep_webgpu as plugin
    except ImportError:
        return False
    try:
        if not any(device.ep_name == _WEBGPU for device in ort.get_ep_devices()):
            ort.register_execution_provider_library("lrnr_export_webgpu", plugin.get_library_path())
    except Exception as error:
        raise ProviderError(
            f"The provider webgpu failed to start: {first_line(error)}. "
            "Upgrade both: pip install -U onnxruntime onnxruntime-ep-webgpu"
        ) from None
    return True


def _assignment(session: Any, full_name: str) -> tuple[int, list[str]]:
    counts: Counter[str] = Counter()
    elsewhere = []
    for part in session.get_provider_graph_assignment_info():
        for node in part.get_nodes():
            counts[part.ep_name] += 1
            if part.ep_name != full_name:
                place = part.ep_name.removesuffix("ExecutionProvider")
                elsewhere.append(f"{node.name} ({node.op_type}, on {place})")
    return counts[full_name], elsewhere
