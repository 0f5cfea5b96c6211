"""How building scales, and how long the whole command takes. Each runs in a new process."""

import compileall
import json
import subprocess
import sys
import tempfile
import time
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
_WHOLE = """
import json, re, sys
import lrnr_export as lx
result = lx.build(*sys.argv[1:])
peak = 1024 * int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
print(json.dumps([result.network.size, peak, result.accuracy.share]))
"""


def _python(*arguments):
    return subprocess.run([sys.executable, *arguments], check=True, capture_output=True).stdout


def scaling():
    small, large = (
        np.median([json.loads(_python("-c", _BUILD, size)) for _ in range(3)], axis=0)
        for size in ("20000", "200000")
    )
    rows = [
        [name, duration(taken), f"{added / 1e6:.0f} MB", f"{peak / 1e6:.0f} MB"]
        for name, (taken, added, peak) in (("K = 20,000", small), ("K = 200,000", large))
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


def changing_laws():
    """Each is a whole command, with its verification and its stated error."""
    flood = 'domain = [0.1, 100]\nflux = "rate*s^2/(s^2 + 0.5*(1 - s)^2)"\nleft = { state = 1 }\n'
    rates = np.random.default_rng(0).uniform(0, 0.08, 365).round(4).tolist()

    def well(days, storage, rate):
        return f'{flood}final_time = {days}\nstorage = "{storage}"\nparameters.rate = {rate}\n'

    sections = (
        f"[[section]]\nfrom = {19.9 * i}\nparameters.v = {20 + 5 * np.sin(i)}\n"
        for i in range(1, 201)
    )
    road = 'flux = "v*u*(1 - u/0.2)"\ndomain = [0, 4000]\nfinal_time = 600\n'
    road += "left.flow = 0.5\nparameters.v = 20\n"

    def river(days):
        law = 'flux = "Q"\nstorage = "(3 + x/5000)*Q^0.6"\ndomain = [0, 15000]\n'
        return f'{law}final_time = {days * 86_400}\nleft.flow = "30 + 15*sin(2*pi*t/86400)"\n'

    column = 'flux = "(2 + sin(t/5))*c"\nstorage = "c + (3 - x/20)*c/(1 + c/20)"\n'
    column += "domain = [0, 25]\nfinal_time = 60\nleft.flow = { breaks = [2], values = [40, 0] }\n"
    texts = {
        "outwards from a well": (0, well(300, "4*pi*x*s", 100)),
        "a schedule of three rates": (
            0,
            well(150, "0.2*s", "{ breaks = [50, 100], values = [0.1, 0, 0.05] }"),
        ),
        "a year of daily rates": (
            0,
            well(365, "0.2*s", f"{{ breaks = {[*range(1, 365)]}, values = {rates} }}"),
        ),
        "200 sections, each with its own speed": (0.02, road + "".join(sections)),
        "a day of a widening river": (30, river(1)),
        "a week of it": (30, river(7)),
        "a column, with a rate in t and an isotherm in x": (0, column),
    }
    with tempfile.TemporaryDirectory() as folder:
        files = {"`merging_shocks`, the demo": lx.copy_example("merging_shocks", folder)[0]}
        for i, (name, (initial, text)) in enumerate(texts.items()):
            files[name] = Path(folder, f"{i}.toml")
            files[name].write_text(f'initial.formula = "{initial}"\n{text}')
        found = {name: _whole_build(file) for name, file in files.items()}
    demo = next(iter(found.values()))[1]
    rows = [
        [
            name,
            f"{size:,.0f}",
            duration(taken),
            f"{taken / demo:.1f}",
            f"{peak / 1e6:.0f} MB",
            f"{share:.1%}",
        ]
        for name, (size, taken, peak, share) in found.items()
    ]
    print_table("Laws that change", ["", "K", "time", "ratio", "peak memory", "stated error"], rows)


def _whole_build(problem):
    def once():
        start = time.perf_counter()
        size, peak, share = json.loads(_python("-c", _WHOLE, problem, problem.with_suffix(".onnx")))
        return size, time.perf_counter() - start, peak, share

    return np.median([once() for _ in range(3)], axis=0)
