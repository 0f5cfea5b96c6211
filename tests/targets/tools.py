"""What the tests of other toolchains share."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np

import lrnr_export as lx
from tests.helpers import need

PATH = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])


def need_tools(*names):
    for name in names:
        need(shutil.which(name, path=PATH), name)


def shell(*command, status=0, env=None, cwd=None):
    """What a command printed, on both streams if it is meant to fail."""
    done = subprocess.run(
        list(map(str, command)),
        capture_output=True,
        encoding="utf-8",
        env=os.environ | {"PATH": PATH, "PYTHONUTF8": "1"} | (env or {}),
        cwd=cwd,
        timeout=900,
    )
    assert done.returncode == status, done.stdout[-3000:] + done.stderr[-3000:]
    return done.stdout + done.stderr * bool(status)


def agrees(model, x, t, outputs):
    """Whether every output of another program is the NumPy reference, but for float32."""
    network, names = lx.load_network(model), lx.inspect_model(model)["outputs"]
    for name, values in zip(names, outputs, strict=True):
        reference = (network if name == "u" else getattr(network, name))(x, t)
        difference = np.abs(np.reshape(values, reference.shape) - reference) / np.ptp(reference)
        if not (difference.mean() < 2e-5 and difference.max() < 5e-3):
            return False
    return True
