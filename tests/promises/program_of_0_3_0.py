"""A user's program, written against release 0.3.0 (commit 5ba7659). Never edit it to make it pass.

It uses the names and flags that this release added, and writes into the current folder.
"""

import io
import json
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import onnxruntime

import lrnr_export as lx

# 1/6 vehicles a second meet a signal that is red for the first 30 s, and a tenth leave after it.
street = lx.Problem(
    flux="min(v*k, w*(jam - k))",
    domain=(0, 600),
    final_time=120,
    initial=1 / 120,
    boundary="open",
    parameters={"v": 20, "w": "v/4", "jam": 0.15},
    storage=None,
    range=(0, 0.15),
    left=lx.End(flow=1 / 6, queue=True),
    right=lx.End(state=lx.Steps([60], [0, 0.001])),
    sections=[lx.Section(start=550, flux=None, storage=None, range=None, parameters={"v": 25})],
    gates=[
        lx.Gate(at=400, capacity="9", signal=lx.Signal(cycle=60, green=30, offset=30)),
        lx.Gate(500, inflow=lambda t: 0 * t, queue=False, share_leaving=0.1),
    ],
    tables=None,
    labels={"x": "distance (m)"},
)
assert (street.driven, street.range, street.gates[0].signal.cycle) == (True, (0, 0.15), 60)
assert (street.left.queue, street.sections[0].start) == (True, 550)
assert street.total_variation > 0.15

network = lx.build_network(street, size=None, ramp_width=0.5)
assert (network.depth, network.rank, network.ramp_width) == (5, 2, 0.5)
x, exact = np.array([100.0, 395.0]), {"u": [1 / 120, 0.15], "flux": [1 / 6, 0]}
exact["count"] = [20 / 6 - 100 / 120, 0.15 * 5 - 400 / 120]
references = {"u": network, "flux": network.flux, "count": network.count}
for name, values in exact.items():
    assert np.allclose(references[name](x, 20), values, atol=1e-6)

# The graphs, through onnxruntime alone, by the names of their tensors.
pairs = lx.to_onnx(network, dtype=np.float32, inputs="pairs", outputs="u,flux,count")
session = onnxruntime.InferenceSession(pairs.SerializeToString())
found = session.run(list(exact), {"x": np.float32(x), "t": np.float32([20, 20])})
assert np.allclose(found, list(exact.values()), atol=1e-4)
layers = lx.to_onnx(network, "lowrank", outputs=["u", "flux"])
tensors = {name for node in layers.graph.node for name in node.output}
assert {"layer1/clocks", "layer2/slices", "layer3/feet", "layer3/coef_theta2", "flux"} <= tensors
assert np.allclose(lx.run(pairs, x, [20, 20], output="count", pairs=True), exact["count"])
lx.run_to_file(pairs, x, [20, 20], "all.npy", pairs=True)
assert np.load("all.npy").shape == (2, 3)

stream = io.BytesIO()
result = lx.build(street, stream, ramp_width=1.0, inputs="grid", outputs="u,count")
assert (result.form, result.dtype, result.report.passed) == ("fast", "float32", True)
balance, accuracy = result.report.balance, result.accuracy
assert np.isclose(balance.tallies[0].asked, 20)
assert np.isclose(balance.tallies[2].diverted, balance.tallies[2].passed / 10)
assert balance.tallies[0].waiting == balance.tallies[0].turned_away == 0
assert abs(balance.unaccounted) < 1e-9 < balance.held_at_start
assert np.isclose(accuracy.share, accuracy.error / accuracy.solution_size)
assert set(accuracy.flow_errors) == {"left", "right"}
assert lx.load_network(io.BytesIO(stream.getvalue())).size == result.network.size
assert lx.inspect_model(result.model)["problem"]["range"] == [0, 0.15]
lx.plot(result.model, "street.png", at=[400])
assert lx.fit_network(street, 1e-4, ramp_width=0.1)[1].error <= 1e-4

# A dated gauge record feeds a river, whose law is functions; a soil's is a named table.
Path("gauge.csv").write_text("when;Q\n01/03/2024 00:00;40\n01/03/2024 06:00;40\n", "utf-8")
gauge = lx.read_table("gauge.csv", time_unit="h", day_first=True, delimiter=";")
assert gauge.points.tolist() == [0, 6]
river = lx.Problem(lambda q: q, (0, 9), 6, 10, storage=lambda q: q**0.5, left=lx.End(flow=gauge))
assert np.allclose(lx.build_network(river)([1, 8], 0.5), [40, 10], atol=1e-3)
conductivity = {"K": ([0, 0.5, 1], [0, 1, 4])}
soil = lx.Problem("K(S)", (0, 1), 1, "0", tables=conductivity, left=lx.End(flow=0.25))
assert np.isclose(lx.build_network(soil)(0.5, 1), 0.125)
with warnings.catch_warnings(record=True) as heard:
    warnings.simplefilter("always")
    lx.build_network(lx.Problem("traffic", (0, 1), 1, "0", left=lx.End(flow=1)))
assert [warning.category for warning in heard] == [lx.InputWarning]


def command(line):
    arguments = [sys.executable, "-m", "lrnr_export", *line.split()]
    return subprocess.run(arguments, check=True, capture_output=True).stdout


command("examples red_light")
command("build red_light.toml -o a.onnx --inputs pairs --outputs u,flux,count --ramp-width 0.5")
Path("at.csv").write_text("x,t\n-10,20\n", "utf-8")
assert command("run a.onnx --at at.csv").startswith(b"t,x,u,flux,count\n")
report = json.loads(command("verify a.onnx --json"))
assert {"passed", "form", "dtype", "size", "total_variation", "placement", "checks"} <= set(report)
assert {"first_differing_layer", "advice", "accuracy", "accuracy_note", "balance"} <= set(report)
assert {"error", "time", "oracle", "oracle_accuracy", "share"} <= set(report["accuracy"])
command("plot a.onnx -o a.png --at -100,0")
print("It still works.")
