"""The installed onnxruntime, and the commands that mend it or swap it for another build.

Its builds are different packages that install the same files. Removing one of two breaks the other,
which pip still takes for installed. So advice always removes all of them first. Each command has a
line of its own, since PowerShell 5 has no `&&`.
"""

import ctypes
import importlib
import os
import platform
import sys
from functools import cache
from importlib import metadata
from typing import Any

from lrnr_export.errors import ProviderError
from lrnr_export.runtime.session import first_line

PLAIN, GPU, DIRECTML = "onnxruntime", "onnxruntime-gpu", "onnxruntime-directml"
_REQUIREMENTS = {GPU: f'"{GPU}[cuda,cudnn]"'}
_DRIVERS = {"12": 525, "13": 580}
"""NVIDIA's first for each CUDA."""
_CURRENT_CUDA = "13"


def onnxruntime() -> Any:
    try:
        module = importlib.import_module("onnxruntime")
        _ = module.InferenceSession, module.get_available_providers  # A bare folder imports too.
    except Exception as error:  # A mix of two builds fails in many ways.
        cause = first_line(error)
        raise ProviderError(f"onnxruntime is missing or broken ({cause}). {_mend(cause)}") from None
    return module


def _mend(cause: str) -> str:
    afresh = f"afresh:\n{swap_for(wanted_build())}"
    if "DLL load failed" in cause:
        return (
            "That usually means that Windows lacks the Microsoft Visual C++ Redistributable, which "
            f"pip cannot bring. Install that. If it is there already, install onnxruntime {afresh}"
        )
    if (sys.platform, platform.machine()) == ("darwin", "x86_64") and sys.version_info >= (3, 14):
        return (
            "It has no wheel for an Intel Mac past Python 3.13. Use that Python, or an older one."
        )
    return f"Install it {afresh}"


@cache
def builds() -> tuple[str, ...]:
    """The packages that pip takes to have installed the module."""
    names = metadata.packages_distributions().get("onnxruntime", [])
    return tuple(sorted({name.lower().replace("_", "-") for name in names}))


def wanted_build() -> str:
    """Nobody installs another build by accident, while this package brings the plain one."""
    return next((name for name in builds() if name != PLAIN), PLAIN)


def swap_for(build: str) -> str:
    removed = " ".join(sorted({PLAIN, *builds()}))
    return f"    pip uninstall -y {removed}\n    pip install {_REQUIREMENTS.get(build, build)}"


def upgrade(*others: str) -> str:
    return f"    pip install -U {' '.join([wanted_build(), *others])}"


def cuda() -> str:
    """The major version that the GPU build needs: the installed one, or else the current one."""
    return (getattr(onnxruntime(), "cuda_version", "") or _CURRENT_CUDA).partition(".")[0]


def nvidia_driver() -> str:
    first = f" ({_DRIVERS[cuda()]} or later)" if cuda() in _DRIVERS else ""
    return f"an NVIDIA GPU with a driver for CUDA {cuda()}{first}"


def lacks_only_the_driver() -> bool:
    """Whether installing the GPU build again would change nothing."""
    try:
        ctypes.CDLL("nvcuda.dll" if os.name == "nt" else "libcuda.so.1")
    except OSError:
        return builds() == (GPU,)
    return False
