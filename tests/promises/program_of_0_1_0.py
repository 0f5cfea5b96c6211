"""A user's program, written against release 0.1.0 (commit 74e975e). Never edit it to make it pass.

It uses every public name and every flag of that release, and writes into the current folder.
"""

import json
import subprocess
import sys

import numpy as np
import onnxruntime

import lrnr_export as lx
from lrnr_export import lrnr

# A box under Burgers' equation: at t = 0.2, a fan on (0.1, 0.3) and a shock at 0.4.
box = lx.Problem("burgers", (0, 1), 1.0, lx.Steps([0.1, 0.3], [0, 1, 0]), "open", {})
x, exact = np.array([0.05, 0.2, 0.35, 0.6]), np.array([0, 0.5, 1, 0])
assert (box.length, box.periodic, box.total_variation) == (1, False, 2)
assert np.allclose(lx.entropy_solution(problem=box, x=x, t=[0.2]), exact, atol=1e-6)

network = lx.build_network(problem=box, size=100, construction="entropy", order=1)
assert isinstance(network, lx.RampNetwork)
assert isinstance(network, lx.Network)
assert (network.depth, network.rank, len(network.layers), network.problem) == (5, 2, 5, box)
assert len(network.positions(0.2)) == network.size <= 100
assert 0 < network.ramp_width <= 0.01 < network.stored_numbers < network.width
member = network.member(*network.coefficients(0.2))
for values in (network(x, 0.2), network.layer_by_layer(x, 0.2), member(x, 0)):
    assert np.allclose(values, exact, atol=0.02)

# The graphs, through onnxruntime alone, by the names of their tensors.
gamma, theta = network.coefficients([0.2])
graphs = [({"form": form}, {"x": x, "t": [0.2]}) for form in ("lowrank", "dense", "fast")]
graphs.append(({"at_time": 0.2, "strip": True}, {"x": x[:, None]}))
graphs.append(({"coefficient_inputs": True}, {"x": x, "gamma": gamma, "theta": theta}))
for options, inputs in graphs:
    model = lx.to_onnx(network=network, dtype="float32", **options)
    session = onnxruntime.InferenceSession(model.SerializeToString())
    (u,) = session.run(["u"], {name: np.float32(value) for name, value in inputs.items()})
    assert np.allclose(u.ravel(), network(x, 0.2), atol=1e-4)
tensors = {name for node in lx.to_onnx(network).graph.node for name in node.output}
assert {"layer1/clocks", "layer3/feet", "layer3/coef_theta2", "layer4/ramps"} <= tensors

lx.save_model(model=lx.to_onnx(network, "fast", "float64"), path="box.onnx")
assert np.array_equal(lx.load_network("box.onnx")(x, 0.2), network(x, 0.2))
report = lx.verify("box.onnx", provider="cpu", allow_fallback=False, oracle=True)
assert isinstance(report, lx.Report)
assert report.passed
assert all(check.passed for check in report.checks)
assert (report.placement.provider, report.to_dict()["size"]) == ("cpu", network.size)
reports, missing = lx.verify_all("box.onnx", allow_fallback=True)
assert reports[0].passed
assert "directml" in missing
assert np.allclose(lx.run("box.onnx", x, [0.2], "cpu"), exact, atol=0.02)
lx.run_to_file("box.onnx", x, [0.2], "u.csv", "cpu")
table = lx.read_table("u.csv", columns=["x", "u"], decimal=".", interpolation="linear")
assert isinstance(table, lx.Table)
assert np.allclose([table.points, table.values], [x, exact], atol=0.02)
assert lx.inspect_model("box.onnx")["problem"]["flux"] == "burgers"
lx.plot("box.onnx", "box.png")
lx.plot_compositional_form(box, "form.png")
with lx.view("box.onnx", port=0, browse=False, flat=True) as address:
    assert address.startswith("http://127.0.0.1:")

readout, accuracy = lx.fit_network(box, tolerance=1e-4, construction="entropy", order=2)
assert isinstance(readout, lx.Readout)
assert isinstance(accuracy, lx.Accuracy)
assert accuracy.oracle_accuracy < lx.measure_error(readout, at_time=accuracy.time).error <= 1e-4
assert "n_wave" in lx.list_examples()
problem = lx.load_problem(lx.copy_example(name="n_wave", folder="examples")[0])
result = lx.build(problem, "wave.onnx", form="fast", dtype="float32", tolerance=0.005, verify=True)
assert isinstance(result, lx.BuildResult)
assert (result.form, result.report.passed) == ("fast", True)
assert result.accuracy.error <= 0.005
assert issubclass(lx.LimitError, lx.InputError)
assert issubclass(lx.ProviderError, lx.InputError)
assert issubclass(lx.InputError, ValueError)
assert issubclass(lx.InputWarning, UserWarning)

moving = lrnr.Element(lrnr.kronecker([-1], [1, 1]), constant=0, rate=1)
layers = [
    lrnr.Layer([lrnr.outer([1, 1], [1])], [moving, lrnr.kronecker([1], [0, -1])]),
    lrnr.Layer([lrnr.kronecker_diagonal([1], [1, 1])]),
    lrnr.Layer([lrnr.diagonal_kronecker([1], [1, -1])]),
]
assert isinstance(lrnr.outer([1], [1]).between("a", "b"), lrnr.Block)
assert lrnr.Network(layers, domain=(0, 3), final_time=1)(1.25, 1) == 0.25
space = lrnr.TransportedSubspace([lambda z: z], [lx.Steps([0.25], [0, 1])], (0, 1))
assert space.member([2], [3])([0.4, 0.6]).tolist() == [0, 3]
assert np.isclose(lrnr.breaking_time(lx.Problem("burgers", (0, 1), 1, lambda z: -2 * z)), 0.5)
assert np.allclose(lrnr.CompositionalForm(box, 1024).rarefied_solution(x, 0.2), exact, atol=0.01)


def command(line):
    arguments = [sys.executable, "-m", "lrnr_export", *line.split()]
    return subprocess.run(arguments, check=True, capture_output=True).stdout


command("examples n_wave -o .")
command("build n_wave.toml -o a.onnx --form fast --dtype float64 --order 2 --tol 1e-3 --strip")
command("build n_wave.toml -o b.onnx --size 64 --construction layered --coefficient-inputs")
command("build n_wave.toml -o c.onnx --at-time 1 --no-verify")
assert json.loads(command("verify c.onnx --provider cpu --no-fallback --json"))["passed"]
assert json.loads(command("inspect b.onnx --json"))["construction"] == "layered"
assert command("run a.onnx --x -1:1:3 --t 0,1 --provider cpu").startswith(b"t,x,u\n")
command("plot n_wave.toml --compositional -o c.svg")
assert all(flag in command("view --help") for flag in (b"--port", b"--no-browser", b"--flat"))
print("It still works.")
