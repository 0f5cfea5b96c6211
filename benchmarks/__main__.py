"""python -m benchmarks: print the tables of docs/performance.md, and draw its chart."""

import os
from importlib.metadata import version
from pathlib import Path

from threadpoolctl import threadpool_limits

from benchmarks import building, corridor, live, lookups, peers, points, solvers
from benchmarks.common import three_bumps

print(", ".join(f"{name} {version(name)}" for name in ("onnxruntime", "numpy", "clawpack")))
settings = peers.best_classic_settings(three_bumps(), solvers.CELLS)
print("PyClaw classic is most accurate with the {} limiter at Courant number {}.".format(*settings))
for threads, label in ((1, "one thread"), (0, f"all {os.cpu_count()} cores")):
    with threadpool_limits(threads or None):
        solvers.compare(threads, settings, f"A solver, {label}")
        lookups.compare_speed(threads, f"Interpolation and inference, {label}")
with threadpool_limits(1):
    building.scaling()
    building.whole_command()
    building.with_a_tolerance()
    building.changing_laws()
    points.scattered()
    points.driven_grid()
    points.on_webgpu()
    corridor.against_uxsim()
    corridor.horizon()
    live.main()
    lookups.compare_bytes()
    solvers.chart(Path(__file__).parents[1] / "docs/images/error_against_time.png", settings)
