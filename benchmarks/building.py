"""How building scales, and how long the whole command takes. Each runs in a new process."""

import compileall
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import lrnr_export as lx
from benchmarks.common import FINAL_TIME, PROFILE, duration, print_table, seconds

_BUILD = """
import json, re, sys, time
import lrnr_export as lx
from benchmarks.common import three_bumps
def peak():
    return 1024 * int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
lx.to_onnx(lx.build_network(three_bumps(), 16), "fast")
before, start = peak(), time.perf_counter()
lx.to_onnx(lx.build_network(three_bumps(), int(sys.argv[1])), "fast", "float64")
print(json.dumps([time.perf_counter() - start, peak() - before, peak()]))
"""


def _python(*arguments):
    return subprocess.run([sys.executable, *arguments], check=True, capture_output=True).stdout


def scaling():
    small, large = (
        np.median([json.loads(_python("-c", _BUILD, size)) for _ in range(3)], axis=0)
        for size in ("20000", "200000")
    )
    rows = [
        [name, duration(time), f"{added / 1e6:.0f} MB", f"{peak / 1e6:.0f} MB"]
        for name, (time, added, peak) in (("K = 20,000", small), ("K = 200,000", large))
    ]
    rows.append(["ratio", *(f"{ratio:.1f}" for ratio in large / small)])
    print_table("Building", ["", "time", "memory added", "peak of the process"], rows)


def whole_command():
    compileall.compile_dir(Path(lx.__file__).parent, quiet=1)  # As pip does when it installs.
    with tempfile.TemporaryDirectory() as folder:
        problem = Path(folder, "bumps.toml")
        problem.write_text(
            f'flux = "burgers"\ndomain = [0, 1]\nfinal_time = {FINAL_TIME}\n'
            f'[initial]\nformula = "{PROFILE}"\n'
        )
        imports, command = seconds(
            lambda: _python("-c", "import numpy, scipy, onnx, onnxruntime"),
            lambda: _python("-m", "lrnr_export", "build", problem, "-o", Path(folder, "m.onnx")),
            budget=4,
        )
    rows = [
        ["importing numpy, scipy, onnx and onnxruntime", duration(imports), "1"],
        ["`lrnr-export build`, verified", duration(command), f"{command / imports:.1f}"],
    ]
    print_table("The whole command", ["", "time", "ratio"], rows)


def with_a_tolerance():
    """A non-convex flux, for which no formula gives the solution."""
    with tempfile.TemporaryDirectory() as folder:
        problem = Path(folder, "cubic.toml")
        problem.write_text(
            'flux = "cubic"\ndomain = [-1, 1]\nfinal_time = 1.2\n'
            '[initial]\nformula = "2*exp(-((x - 0.3)/0.2)^2) - 1"\n'
        )
        build = ["-m", "lrnr_export", "build", problem, "-o", Path(folder, "m.onnx")]
        plain, fitted = seconds(
            lambda: _python(*build), lambda: _python(*build, "--form", "fast", "--tol", "1e-3")
        )
    rows = [
        ["by default", duration(plain), "1"],
        ["`--tol 1e-3`", duration(fitted), f"{fitted / plain:.1f}"],
    ]
    print_table("A cubic flux", ["`lrnr-export build`", "time", "ratio"], rows)
