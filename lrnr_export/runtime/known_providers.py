"""What each of onnxruntime's providers needs, and how it is kept to float32."""

from dataclasses import dataclass, field

from lrnr_export.runtime import installation
from lrnr_export.runtime.installation import DIRECTML, GPU, onnxruntime

CPU, CUDA, WEBGPU = "CPUExecutionProvider", "CUDAExecutionProvider", "WebGpuExecutionProvider"


@dataclass(frozen=True)
class Provider:
    full_name: str
    options: dict[str, str] = field(default_factory=dict)
    precision: str = ""
    """What the options turn off, for the report."""
    float64: bool = True
    since: tuple[int, ...] = ()
    """The first onnxruntime that has those options."""
    pinned: bool = False
    """Whether n and m are fixed. Core ML cannot reshape a free shape, and TensorRT would build
    an engine for each."""
    device: str = ""
    """Where it runs, if that is not the first device that onnxruntime lists for it."""


KNOWN = {
    "cpu": Provider(CPU, device="CPU"),
    "webgpu": Provider(WEBGPU, float64=False),
    "cuda": Provider(CUDA, {"use_tf32": "0"}, "TF32 is turned off."),
    "tensorrt": Provider(
        "TensorrtExecutionProvider", {}, "TF32 is turned off.", float64=False, pinned=True
    ),
    "directml": Provider("DmlExecutionProvider", float64=False),
    "coreml": Provider(
        "CoreMLExecutionProvider",
        {"ModelFormat": "MLProgram", "MLComputeUnits": "CPUAndGPU"},
        "float16 is turned off: the Neural Engine is not used.",
        float64=False,
        since=(1, 21),
        pinned=True,
        device="the GPU or the CPU, as Core ML chooses",
    ),
}
_OTHERS = {
    "OpenVINOExecutionProvider": Provider(
        "OpenVINOExecutionProvider",
        {"precision": "FP32"},
        "bf16 and float16 are turned off.",
        float64=False,
    )
}


def providers() -> dict[str, Provider]:
    """The known providers by short name, and by full name any other that is installed."""
    # Azure's provider calls remote endpoints and runs no operator.
    named = {provider.full_name for provider in KNOWN.values()} | {"AzureExecutionProvider"}
    others = [name for name in onnxruntime().get_available_providers() if name not in named]
    return KNOWN | {name: _OTHERS.get(name, Provider(name)) for name in others}


def advice(name: str) -> str:
    """All that a provider needs, as commands that work whatever is installed now."""
    if name == "webgpu":
        return "Install it with:\n    pip install onnxruntime-ep-webgpu"
    if name == "coreml":
        return "It is part of onnxruntime on macOS, and exists nowhere else."
    if name == "directml":
        return f"It needs Windows, and:\n{installation.swap_for(DIRECTML)}"
    if name not in ("cuda", "tensorrt"):
        return "See onnxruntime's documentation for this provider."
    needs = f"It needs {installation.nvidia_driver()}, and"
    if installation.lacks_only_the_driver():
        return f"{needs} no driver was found. Check that nvidia-smi shows the GPU."
    if name == "cuda":
        return f"{needs}:\n{installation.swap_for(GPU)}"
    tensorrt = f'    pip install "tensorrt-cu{installation.cuda()}>=10,<11"'
    return f"{needs} TensorRT 10:\n{installation.swap_for(GPU)}\n{tensorrt}"
