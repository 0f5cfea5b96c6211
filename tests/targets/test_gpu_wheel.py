"""The advice on onnxruntime's builds, followed as printed with the real wheels. It needs no GPU."""

import re
import shlex
import shutil
import sys
import sysconfig
from pathlib import Path

import pytest

from tests.helpers import EXPORTED, ROOT, need
from tests.targets.tools import shell

WHEELS = ROOT / "build/wheels"
MODEL = EXPORTED / "merging_shocks_lowrank.onnx"


@pytest.mark.skipif(bool(shutil.which("nvidia-smi")), reason="it is about a machine with no driver")
def test_advice_leads_from_any_state_to_the_gpu_build(tmp_path):
    need(list(WHEELS.glob("onnxruntime_gpu-*.whl")), "the onnxruntime-gpu wheel, in build/wheels")
    shell(sys.executable, "-m", "venv", tmp_path)
    (site,) = tmp_path.glob("lib/*/site-packages")
    for entry in Path(sysconfig.get_path("purelib")).iterdir():
        if (
            not re.match("onnxruntime|pip|setuptools", entry.name)
            and not (site / entry.name).exists()
        ):
            (site / entry.name).symlink_to(entry)
    # NVIDIA's own libraries are 2 GB, and of no use without a driver.
    env = {"PIP_NO_DEPS": "1", "PIP_NO_INDEX": "1", "PIP_FIND_LINKS": str(WHEELS)}

    def pip(line):
        shell(tmp_path / "bin/python", "-m", *shlex.split(line), env=env)

    def verify(*flags, status=0):
        return shell(
            tmp_path / "bin/python", "-m", "lrnr_export", "verify", MODEL, *flags, status=status
        )

    def follow(advice):
        commands = re.findall(r"^ +(pip .*)$", advice, re.MULTILINE)
        assert len(commands) == 2
        for line in commands:
            pip(line)
        assert "PASSED" in verify()
        assert [path.name.split("-")[0] for path in site.glob("onnxruntime*-info")] == [
            "onnxruntime_gpu"
        ]

    pip("pip install onnxruntime")
    follow(verify("--provider", "cuda", status=2))
    for flags in ([], ["--no-fallback"]):
        no_driver = verify("--provider", "cuda", *flags, status=2)
        assert re.search(r"failed to start.*CUDA \d.*no driver was found", no_driver, re.DOTALL)
        assert "--form" not in no_driver

    pip("pip install onnxruntime")  # As installing this package again does.
    follow(verify("--provider", "cuda", status=2))

    pip("pip install onnxruntime")
    pip("pip uninstall -y onnxruntime")  # This takes the shared files with it.
    broken = verify(status=2)
    assert "missing or broken" in broken
    follow(broken)
