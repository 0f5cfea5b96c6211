"""Print a model's solution at one time as CSV, with only onnxruntime and NumPy."""

import argparse
import json
import sys

import numpy as np
import onnxruntime as ort

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("model")
parser.add_argument("data", nargs="*", metavar="NAME=V[,V...]", help="for a live model")
parser.add_argument("--time", type=float, help="default: the final time")
parser.add_argument("--points", type=int, default=11)
parser.add_argument("--provider", default="CPUExecutionProvider")
options = parser.parse_intermixed_args()

# Left to itself, onnxruntime would turn to the CPU with only a warning.
if options.provider not in ort.get_available_providers():
    sys.exit(f"{options.provider} is not installed. Here: {ort.get_available_providers()}")
settings = {}
if options.provider == "CUDAExecutionProvider":
    settings["use_tf32"] = "0"  # TF32 keeps ten bits, too few to place a shock.
    if hasattr(ort, "preload_dlls"):
        ort.preload_dlls()
session = ort.InferenceSession(
    options.model, providers=[(options.provider, settings)], enable_fallback=0
)
if options.provider not in session.get_providers():
    sys.exit(f"{options.provider} failed to start.")

metadata = session.get_modelmeta().custom_metadata_map
usage = json.loads(metadata["lrnr.usage"])
time = usage["final_time"] if options.time is None else options.time
if not 0 <= time <= usage["final_time"]:
    sys.exit(f"The model holds for times from 0 to {usage['final_time']}.")

inputs = {each.name: each for each in session.get_inputs()}
dtype = np.float64 if inputs["x"].type == "tensor(double)" else np.float32
x = np.linspace(*usage["domain"], options.points).astype(dtype)
# A grid model takes each time once. A pairs model has a time for each point.
pairs = inputs["t"].shape == inputs["x"].shape
feeds = {"x": x, "t": np.full(len(x) if pairs else 1, time, dtype)}

# A live model's other inputs are its data: here a batch of one.
given = dict(text.partition("=")[::2] for text in options.data)
wanted = sorted(inputs.keys() - feeds.keys())
for name in given.keys() - wanted:
    sys.exit(f"The model takes no data called {name}. It takes: {', '.join(wanted) or 'none'}.")
for name in wanted:
    text, length = given.get(name, metadata.get(f"lrnr.data.{name}", "")), inputs[name].shape[1]
    try:
        values = np.array(text.replace(" ", ",").split(","), float)
    except ValueError:
        values = np.full(1, np.nan)
    if not np.isfinite(values).all():
        sys.exit(f"Give {name} as numbers between commas: {name}=V[,V...]")
    if len(values) != length:  # Each holds for an equal part, and a step takes their mean.
        edges = np.linspace(0, len(values), length + 1)
        totals = np.interp(edges, np.arange(len(values) + 1), np.append(0, np.cumsum(values)))
        values = np.diff(totals) / np.diff(edges)
    feeds[name] = values.astype(dtype)[None]

names = [output.name for output in session.get_outputs()]
columns = [values.ravel() for values in session.run(names, feeds)]
if np.isnan(columns).any():
    sys.exit("No state carries these flows. Lower them, or build the model with a wider range.")
header = ",".join(["x", *names])
np.savetxt(sys.stdout, np.column_stack([x, *columns]), "%.17g", ",", header=header, comments="")
