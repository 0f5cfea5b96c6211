"""Print a model's solution at one time as CSV, with only onnxruntime and NumPy."""

import argparse
import json
import sys

import numpy as np
import onnxruntime as ort

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("model")
parser.add_argument("--time", type=float, help="default: the final time")
parser.add_argument("--points", type=int, default=11)
parser.add_argument("--provider", default="CPUExecutionProvider")
options = parser.parse_args()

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

usage = json.loads(session.get_modelmeta().custom_metadata_map["lrnr.usage"])
time = usage["final_time"] if options.time is None else options.time
if not 0 <= time <= usage["final_time"]:
    sys.exit(f"The model holds for times from 0 to {usage['final_time']}.")

dtype = np.float64 if session.get_inputs()[0].type == "tensor(double)" else np.float32
x = np.linspace(*usage["domain"], options.points).astype(dtype)
# A grid model takes each time once. A pairs model, whose outputs are flat, takes one for each x.
pairs = len(session.get_outputs()[0].shape) == 1
t = np.full(len(x) if pairs else 1, time, dtype)
names = [output.name for output in session.get_outputs()]
columns = [values.ravel() for values in session.run(names, {"x": x, "t": t})]
header = ",".join(["x", *names])
np.savetxt(sys.stdout, np.column_stack([x, *columns]), "%.17g", ",", header=header, comments="")
