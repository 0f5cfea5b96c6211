"""Points that each have their own time: python -m benchmarks.points"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import onnx

import lrnr_export as lx
from benchmarks import peers
from benchmarks.common import (
    FINAL_TIME,
    duration,
    print_table,
    query,
    seconds,
    session,
    three_bumps,
)
from lrnr_export.model_file.opening import open_model
from lrnr_export.runtime.providers import open_session
from tests.driven_problems import DATA, us_101
from tests.helpers import ROOT

PAIRS = 100_000
FIRST_RELEASE = "74e975e"
_EXPORT = """
import sys, lrnr_export as lx
from benchmarks.common import three_bumps
assert lx.__version__ == "0.1.0"
network = lx.build_network(three_bumps(), 1000, order=int(sys.argv[1]))
lx.save_model(lx.to_onnx(network, "fast", sys.argv[2]), "m.onnx")
"""


def scattered():
    random = np.random.default_rng(0)
    x, t = random.random(PAIRS), FINAL_TIME * random.random(PAIRS)
    tanh, inputs = session(peers.tanh_network(), 1), np.float32(np.column_stack([x, t]))
    networks = {
        "`fast`, K = 1000": lx.build_network(three_bumps(), 1000),
        "`fast`, K = 16,000": lx.build_network(three_bumps(), 16_000),
        "`--order 2`, K = 1000": lx.build_network(three_bumps(), 1000, order=2),
    }
    models = {name: lx.to_onnx(n, "fast", inputs="pairs") for name, n in networks.items()}
    first = networks["`fast`, K = 1000"]
    models["`fast`, K = 1000, with `flux` and `count`"] = lx.to_onnx(
        first, "fast", inputs="pairs", outputs="u,flux,count"
    )
    calls = [query(model, x, t, 1) for model in models.values()]
    base, *times = seconds(lambda: tanh.run(None, {"h0": inputs}), *calls, budget=2)
    rows = [["8×20 tanh network", duration(base), "1.00", ""]]
    rows += [
        [name, duration(time), f"{time / base:.2f}", f"{model.ByteSize():,}"]
        for (name, model), time in zip(models.items(), times, strict=True)
    ]
    print_table("Pairs", [f"{PAIRS:,} random pairs", "time", "against tanh", "bytes"], rows)


def driven_grid():
    if not DATA.is_dir():
        print("The US-101 data is not here.")
        return
    network = lx.build_network(us_101())
    x, t = np.linspace(0, 2000, 100), np.linspace(0, 2700, 540)
    grid = query(lx.to_onnx(network, "fast"), x, t, 1)
    pairs = query(
        lx.to_onnx(network, "fast", inputs="pairs"), np.tile(x, 540), np.repeat(t, 100), 1
    )
    on_grid, as_pairs = seconds(grid, pairs, budget=2)
    rows = [
        ["as pairs", duration(as_pairs), "1.00"],
        ["as a grid", duration(on_grid), f"{on_grid / as_pairs:.2f}"],
    ]
    print_table("A driven grid", ["US-101, 100 points by 540 times", "time", "ratio"], rows)


def on_webgpu():
    """It needs the two variables of docs/runtimes.md, or a GPU."""
    calls, inputs = [], {"x": np.float32(np.linspace(0, 1, 100)), "t": np.float32([0.3])}
    for size in (1024, 4096):
        model = open_model(lx.to_onnx(lx.build_network(three_bumps(), size), "fast"))
        try:
            running = open_session(model, "webgpu", allow_fallback=False)
        except lx.ProviderError as error:
            print(f"WebGPU was not run. {error}")
            return
        calls.append(lambda running=running: running.run(inputs))
    small, large = seconds(*calls, budget=2)
    rows = [
        ["K = 1024", duration(small), "1.0"],
        ["K = 4096", duration(large), f"{large / small:.1f}"],
    ]
    print_table("The grid graph on WebGPU", [running.placement.device, "time", "ratio"], rows)


def against_the_first_release():
    """The grid graph beside that of 0.1.0, which used CumSum. It needs a git checkout."""
    x, grid = (
        np.random.default_rng(0).random(10**6),
        (np.linspace(0, 1, 1000), np.linspace(0, FINAL_TIME, 1000)),
    )
    cases = {"a million points at one time": (x, [0.3]), "1000 points by 1000 times": grid}
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.run(
            ["git", "archive", FIRST_RELEASE], cwd=ROOT, check=True, capture_output=True
        )
        subprocess.run(["tar", "-x"], input=archive.stdout, cwd=folder, check=True)
        for order, dtype, queries in (
            (1, "float32", cases),
            (2, "float32", cases),
            (2, "float64", {"4000 points, float64": (x[:4000], [FINAL_TIME])}),
        ):
            subprocess.run(
                [sys.executable, "-c", _EXPORT, str(order), dtype], cwd=folder, check=True
            )
            ours = lx.to_onnx(lx.build_network(three_bumps(), 1000, order=order), "fast", dtype)
            models = onnx.load(Path(folder, "m.onnx")), ours
            for name, inputs in queries.items():
                before, now = seconds(*(query(model, *inputs, 1) for model in models))
                rows.append(
                    [
                        f"order {order}, {name}",
                        duration(before),
                        duration(now),
                        f"{now / before:.2f}",
                    ]
                )
    print_table("Against 0.1.0", ["", "0.1.0", "now", "ratio"], rows)


if __name__ == "__main__":
    scattered()
    driven_grid()
    on_webgpu()
    against_the_first_release()
