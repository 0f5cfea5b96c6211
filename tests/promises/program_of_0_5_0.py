"""A user's program, written against release 0.5.0 (commit 516d558). Never edit it to make it pass.

It uses the names and flags that this release added, and writes into the current folder.
"""

import json
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import onnxruntime

import lrnr_export as lx

# A live street. 0.2 vehicles a second reach a signal at x = 400 after 20 s.
street = lx.Problem(
    "min(20*k, 5*(0.15 - k))",
    domain=(0, 600),
    final_time=120,
    initial=0,
    left=lx.End(flow=0.2, queue=True),
    right=lx.End(state=0),
    gates=[
        lx.Gate(400, capacity=0.6, signal=lx.Signal(cycle=60, green=30, offset=30)),
        lx.Gate(500, inflow=0, share_leaving=0),
    ],
)
network = lx.build_live(street, live="all", cells=60, steps=120, substeps=2)
assert isinstance(network, lx.LiveNetwork)
assert (network.problem, network.cells, network.steps, network.inner_steps) == (
    street,
    60,
    120,
    240,
)
gates = "gate1_capacity", "gate1_green", "gate2_inflow", "gate2_share_leaving"
assert network.inputs == ("initial", "left_flow", "right_state", *gates)
assert (network.data["initial"].shape, network.data["left_flow"].shape) == ((1, 60), (1, 120))
assert np.allclose(network([100, 399], [25]), [[[0.01, 0.15]]])
plans = {"left_flow": ["0.1", "0.2"], "gate1_green": lx.Signal(60, 60)}
assert np.allclose(network.flux(450, 50, plans), [0.1, 0.2])
assert np.allclose(network.count(x=400, t=50, data=plans), [3, 6])

# Its graph, through onnxruntime alone, by the names of its tensors.
model = lx.to_onnx(network, dtype="float64", inputs="pairs", outputs="u,flux,count")
session = onnxruntime.InferenceSession(model.SerializeToString())
points = {"x": np.array([100.0, 399.0]), "t": np.array([25.0, 25.0])}
u, flux, count = session.run(["u", "flux", "count"], {**network.data, **points})
assert np.allclose([u[0], flux[0], count[0]], [[0.01, 0.15], [0.2, 0], [4, 0.15]])
assert "lrnr.usage" in {entry.key for entry in model.metadata_props}
assert lx.load_network(model).inputs == network.inputs

result = lx.build(street, "street.onnx", live=["left_flow", "gate1_green"], cells=12, steps=60)
assert (result.report.passed, result.why_this_form, result.network.steps) == (True, None, 60)
accuracy = result.accuracy
assert 0 <= accuracy.error < 0.01
assert 0 <= accuracy.random_error < 0.01
assert (accuracy.unconfirmed, dict(accuracy.output_errors)) == (None, {})
(states,) = result.report.ranges
assert (states.start, states.low, states.given) == (0, 0, False)
assert np.isclose(states.high, 0.15)
assert lx.inspect_model("street.onnx")["live"]
batch = {"left_flow": np.outer([0.1, 0.3], np.ones(60))}
assert np.allclose(lx.run("street.onnx", [100], [25], data=batch), [[[0.005]], [[0.015]]])
assert np.allclose(lx.run("street.onnx", [100], [25], data=street), 0.01)
lx.run_to_file("street.onnx", [100], [25], "batch.npy", data=batch)
assert np.load("batch.npy").shape == (2, 1, 1)
lx.plot("street.onnx", "street.png", data={"left_flow": lambda t: 0.1 + t / 2000})
try:
    lx.run("street.onnx", [100], [25], data={"left_flow": np.zeros(7)})
    raise AssertionError("Data of the wrong length was taken.")
except lx.InputError:
    pass

# Laws that change. A tracer is pumped at a scheduled rate into a pipe whose area is 2x, so its
# front is at the root of the volume that has been pumped.
rate = lx.Steps([1, 2], [4, 0, 5])
pipe = lx.Problem(
    "rate*c", (0.01, 5), 3, 0, parameters={"rate": rate}, storage="2*x*c", left=lx.End(state=1)
)
pumped = lx.build_network(pipe)
assert (pumped.depth, pumped.rank, pipe.driven) == (5, 2, True)
assert np.allclose(pumped([1.9, 2.1, 2.9, 3.1], [1.5, 3]), [[1, 0, 0, 0], [1, 1, 1, 0]])
assert set(lx.measure_error(pumped, outputs=["flux", "count"]).output_errors) == {"flux", "count"}
faster = lx.Problem("v*u", (0, 4), 2, 0, parameters={"v": "1 + t"}, left=lx.End(state=1))
assert np.allclose(lx.build_network(faster)([1.4, 1.6], 1), [1, 0])
intake = lx.Problem("Q", (0, 4), 9, 3, left=lx.End(flow=3), gates=[lx.Gate(2, inflow=-1)])
assert np.isclose(lx.build_network(intake)(3, 9), 2)

# Counts by lane, each of which holds until the next.
Path("loops.csv").write_text("t,lane,flow\n0,a,1\n0,b,9\n2,a,3\n2,b,9\n4,a,3\n4,b,9\n", "utf-8")
counts = lx.read_table(
    "loops.csv", columns=["t", "flow"], rows={"lane": "a"}, interpolation="previous"
)
assert (counts.points.tolist(), counts.interpolation) == ([0, 2, 4], "previous")
held = lx.Problem("Q", (0, 4), 4, 0, left=lx.End(flow=counts))
assert np.isclose(lx.build_network(held).count(0, 4), 8)
with warnings.catch_warnings(record=True) as heard:
    warnings.simplefilter("always")
    lx.Problem("Q", (0, 4), 4, 0, parameters={"unused": 1})
assert [warning.category for warning in heard] == [lx.InputWarning]


def command(line):
    arguments = [sys.executable, "-m", "lrnr_export", *line.split()]
    return subprocess.run(arguments, check=True, capture_output=True).stdout


command("examples signal_corridor")
command("build signal_corridor.toml -o a.onnx --live initial,left_flow --cells 20 --steps 420")
assert command("run a.onnx --x 9 --t 5 --data signal_corridor.toml").startswith(b"t,x,u\n")
np.savez("days.npz", left_flow=np.full((3, 420), 0.1))
assert command("run a.onnx --x 9 --t 5 --data days.npz").startswith(b"batch,t,x,u\n")
report = json.loads(command("verify a.onnx --json"))
assert {"random_error", "output_errors", "unconfirmed"} <= set(report["accuracy"])
assert set(report["ranges"][0]) == {"start", "low", "high", "given"}
command("plot a.onnx -o a.png --data signal_corridor.toml")
command("build signal_corridor.toml -o b.onnx --live left_flow --tol 0.01 --strip --no-verify")
print("It still works.")
