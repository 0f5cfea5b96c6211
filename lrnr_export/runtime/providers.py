"""A provider's name in, a session out."""

from lrnr_export.errors import ProviderError, shorten, suggest
from lrnr_export.model_file.opening import Model
from lrnr_export.runtime import independent, onnxruntime_session
from lrnr_export.runtime.known_providers import providers
from lrnr_export.runtime.session import Session

_ALIASES = {"dml": "directml", "reference": "onnx-reference", "onnx": "onnx-reference"}


def provider_names() -> list[str]:
    """Every provider that may be asked for, whether or not it is installed."""
    return [*providers(), "openvino", "onnx-reference"]


def open_session(model: Model, provider: str = "cpu", *, allow_fallback: bool = True) -> Session:
    """Start a provider, or raise `ProviderError`: it never turns to the CPU in its place."""
    name = _resolve(provider)
    if name == "onnx-reference":
        return independent.open_reference_evaluator(model.proto)
    if name == "openvino":
        _require_dtype(model, name, has_float64=False)
        return independent.open_openvino(model.proto)
    onnxruntime_session.require_installed(name)
    _require_dtype(model, name, providers()[name].float64)
    return onnxruntime_session.open_onnxruntime(model, name, allow_fallback=allow_fallback)


def _resolve(provider: str) -> str:
    if not isinstance(provider, str):
        raise ProviderError(f"Give one provider by its name: {', '.join(provider_names())}.")
    spellings = dict(_ALIASES)
    for name, known in providers().items():
        full = known.full_name.lower()
        spellings |= {full: name, full.removesuffix("executionprovider"): name}
    spellings |= {name.lower(): name for name in provider_names()}
    if provider.lower() not in spellings:
        raise ProviderError(
            f"No provider {shorten(provider)!r} is known or installed. "
            f"{suggest(provider, provider_names())}"
        )
    return spellings[provider.lower()]


def _require_dtype(model: Model, name: str, has_float64: bool) -> None:
    if model.dtype == "float64" and not has_float64:
        raise ProviderError(
            f"The provider {name} has no float64. Build the model with --dtype float32."
        )
