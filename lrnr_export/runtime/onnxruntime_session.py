"""onnxruntime and its execution providers, with every silent fallback closed or counted."""

import importlib
import os
import sys
from collections import Counter
from contextlib import redirect_stdout, suppress
from functools import cache
from pathlib import Path
from typing import Any

from lrnr_export.errors import InputError, ProviderError
from lrnr_export.model_file.opening import Model
from lrnr_export.runtime import installation
from lrnr_export.runtime.installation import onnxruntime
from lrnr_export.runtime.known_providers import CUDA, KNOWN, WEBGPU, advice, providers
from lrnr_export.runtime.session import (
    SOFTWARE_ADAPTER,
    Placement,
    Run,
    Session,
    first_line,
    release_of,
)
from lrnr_export.runtime.shapes import Block

_SWIFTSHADER = Path("/usr/lib/chromium/vk_swiftshader_icd.json")


def require_installed(name: str) -> None:
    provider, available = providers()[name], onnxruntime().get_available_providers()
    if provider.full_name not in available and not (name == "webgpu" and _webgpu_plugin()):
        raise ProviderError(f"The provider {name} is not installed. {advice(name)}")
    if release_of(onnxruntime().__version__) < provider.since:
        raise ProviderError(
            f"The provider {name} needs onnxruntime {'.'.join(map(str, provider.since))} or later, "
            f"to be kept from computing in float16:\n{installation.upgrade()}"
        )


def open_onnxruntime(model: Model, name: str, *, allow_fallback: bool = True) -> Session:
    ort, provider = onnxruntime(), providers()[name]
    can_tell = hasattr(ort.InferenceSession, "get_provider_graph_assignment_info")
    session = _started(model, name, strict=name != "cpu" and not (allow_fallback and can_tell))
    on_device, elsewhere = len(model.proto.graph.node), list[str]()
    if can_tell:
        on_device, elsewhere = _assignment(session, provider.full_name)
    if name != "cpu" and not on_device:
        raise ProviderError(f"The provider {name} took no node of the model. {_other_form(model)}")

    def run(feeds: dict[str, Any]) -> Any:
        return session.run(None, feeds)

    runner: Run = run
    device, notes = _device(name), [provider.precision]
    if device == SOFTWARE_ADAPTER:
        notes.append(
            "A software adapter checks placement and shaders, not a GPU's rounding or speed."
        )
    if provider.pinned:
        block = Block.of(model)
        runner = block.in_blocks(run)
        notes.append(
            f"It was compiled for n = {block.n} and m = {block.m}, and run in such blocks."
        )
    runtime, said = f"onnxruntime {ort.__version__}", tuple(filter(None, notes))
    return Session(Placement(name, runtime, device, on_device, tuple(elsewhere), said), runner)


def _started(model: Model, name: str, strict: bool) -> Any:
    """A session on that provider. With `strict`, no node of it is anywhere else."""
    try:
        session = _session(model, name, strict)
    except ProviderError:
        raise
    except Exception as error:  # onnxruntime's exceptions have no common base.
        cause = first_line(error)
        if name == "cpu":
            raise InputError(
                f"onnxruntime cannot load the model: {cause}. Build it again."
            ) from None
        if not (strict and "fallback" in str(error)):
            raise ProviderError(
                f"The provider {name} failed to start: {cause}\n{advice(name)}"
            ) from None
        _started(model, name, strict=False)  # One that never started leaves every node behind too.
        raise ProviderError(
            f"The provider {name} cannot run every node of the model. {_other_form(model)} Or "
            "allow fallback, which lists those nodes; that needs a recent onnxruntime."
        ) from None
    session.disable_fallback()
    if providers()[name].full_name not in session.get_providers():
        raise ProviderError(f"The provider {name} failed to start. {advice(name)}")
    return session


def _session(model: Model, name: str, strict: bool) -> Any:
    ort, provider = onnxruntime(), providers()[name]
    options = ort.SessionOptions()
    options.log_severity_level = 4
    options.add_session_config_entry("session.record_ep_graph_assignment_info", "1")
    if strict:
        options.add_session_config_entry("session.disable_cpu_ep_fallback", "1")
    chosen: Any = [(provider.full_name, provider.options)]
    if name in ("cuda", "tensorrt"):
        _load_nvidia_libraries(name)
    if provider.pinned:
        block = Block.of(model)
        for axis, size in block.sizes.items():
            options.add_free_dimension_override_by_name(axis, size)
    if name == "tensorrt":
        os.environ["NVIDIA_TF32_OVERRIDE"] = "0"
        chosen = [(provider.full_name, block.tensorrt_profile()), (CUDA, KNOWN["cuda"].options)]
    if name == "directml":
        options.enable_mem_pattern = False
    if name == "webgpu" and _webgpu_plugin():
        if not _devices(WEBGPU):
            raise ProviderError(
                "The provider webgpu found no GPU. Install a Vulkan, Metal or Direct3D 12 driver. "
                "To try Chromium's software adapter instead, set "
                f"ORT_WEBGPU_EP_ALLOW_SOFTWARE_ADAPTER=1 and VK_ICD_FILENAMES={_SWIFTSHADER}"
            )
        options.add_provider_for_devices(_devices(WEBGPU)[:1], provider.options)
        chosen = None
    data = model.proto.SerializeToString()
    return ort.InferenceSession(data, options, providers=chosen, enable_fallback=0)


def _load_nvidia_libraries(name: str) -> None:
    """Those that pip installed are on no library path."""
    with redirect_stdout(sys.stderr):  # Their complaints must not end up in CSV or JSON.
        if hasattr(onnxruntime(), "preload_dlls"):
            onnxruntime().preload_dlls()
        if name == "tensorrt":
            with suppress(ImportError, OSError):
                importlib.import_module("tensorrt_libs")


def _other_form(model: Model) -> str:
    if model.form.takes_data:
        return "A live model has no other form, and most providers leave a Scan to the CPU."
    if model.form.summation.by_layers:
        return "Try --form fast, whose operators are others."
    return "Try --form lowrank (of order 1), whose operators are the most common."


def _devices(full_name: str) -> list[Any]:
    listed: list[Any] = getattr(onnxruntime(), "get_ep_devices", list)()
    return [device for device in listed if device.ep_name == full_name]


def _device(name: str) -> str:
    provider = providers()[name]
    if provider.device or not _devices(provider.full_name):
        return provider.device or f"the first device of {provider.full_name}"
    hardware = _devices(provider.full_name)[0].device
    drivers = os.environ.get("VK_ICD_FILENAMES", "").lower()
    if name == "webgpu" and (hardware.type.name == "CPU" or "swiftshader" in drivers):
        return SOFTWARE_ADAPTER
    model = hardware.metadata.get("Description") or f"device {hardware.device_id:#x}"
    return f"{hardware.vendor} {hardware.type.name} ({model})".strip()


@cache
def _webgpu_plugin() -> bool:
    """Register the plugin, if it is installed."""
    try:
        import onnxruntime_ep_webgpu as plugin
    except ImportError:
        return False
    try:
        if not _devices(WEBGPU):
            path = plugin.get_library_path()
            onnxruntime().register_execution_provider_library("lrnr_export_webgpu", path)
    except Exception as error:
        raise ProviderError(
            f"The provider webgpu failed to start: {first_line(error)}. Upgrade both:\n"
            + installation.upgrade("onnxruntime-ep-webgpu")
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
