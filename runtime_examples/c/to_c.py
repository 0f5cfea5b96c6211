"""Turn a model into model.c, which needs no runtime and no heap, and its header model.h."""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import onnx

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("model")
parser.add_argument("folder", type=Path)
parser.add_argument("--points", type=int, default=1, help="in one call; the stack grows with it")
options = parser.parse_args()
if options.points < 1:
    parser.error("--points must be 1 or more")
try:
    model = onnx.load(options.model, load_external_data=False)
    usage = json.loads({entry.key: entry.value for entry in model.metadata_props}["lrnr.usage"])
except Exception as error:
    sys.exit(f"{options.model} is not a model from `lrnr-export build`: {error!r}")
graph = model.graph
if len(graph.input) > 2:
    sys.exit("This model takes coefficients. Build it without --coefficient-inputs.")

# The generator copies these into comments, which a label with */ in it would end.
del model.metadata_props[:]
for part in (model, graph, *graph.node):
    part.ClearField("doc_string")

sizes = {"n": options.points, "m": 1}
dimensions = {
    value.name: value.type.tensor_type.shape.dim for value in [*graph.input, *graph.output]
}
shapes = {k: [sizes.get(d.dim_param, d.dim_value) for d in v] for k, v in dimensions.items()}
free = {d.dim_param for dims in dimensions.values() for d in dims} & sizes.keys()
options.folder.mkdir(parents=True, exist_ok=True)
with tempfile.TemporaryDirectory() as scratch:
    onnx.save(model, bare := Path(scratch, "model.onnx"))
    command = [sys.executable, "-m", "emx_onnx_cgen", "compile", bare, options.folder / "model.c"]
    # Weights stay in the file, for flash, and all else on the stack.
    command += ["--large-weight-threshold=0", "--large-temp-threshold=0"]
    command += [f"--input-dim={name}={sizes[name]}" for name in free]
    done = subprocess.run(command, capture_output=True, text=True)
if done.returncode:
    sys.exit(f"emx-onnx-cgen failed:\n{done.stdout}{done.stderr}")

outputs = [value.name for value in graph.output]
is_double = graph.input[0].type.tensor_type.elem_type == onnx.TensorProto.DOUBLE
earliest = 0.0 if usage["at_time"] is None else usage["at_time"]
latest = usage["final_time"] if usage["at_time"] is None else usage["at_time"]
declared = [
    f"{'const ' * (name not in outputs)}model_real {name}{''.join(f'[{n}]' for n in shape)}"
    for name, shape in shapes.items()
]
passed = [f"out[{outputs.index(name)}]" if name in outputs else name for name in shapes]
(options.folder / "model.h").write_text(f"""\
#ifndef MODEL_H
#define MODEL_H

typedef {"double" if is_double else "float"} model_real;

#define MODEL_POINTS {options.points}
#define MODEL_TIMES {shapes.get("t", [1])[0]} /* A pairs model has a time for each point. */
#define MODEL_OUTPUTS {len(outputs)}
#define MODEL_OUTPUT_NAMES "{",".join(outputs)}"
#define MODEL_X_FIRST ({float(usage["domain"][0])!r})
#define MODEL_X_LAST ({float(usage["domain"][1])!r})
#define MODEL_T_FIRST {float(earliest)!r}
#define MODEL_T_LAST {float(latest)!r}

void model({", ".join(declared)});

/* The same call for every kind of model. */
static inline void model_run(const model_real x[MODEL_POINTS], const model_real t[MODEL_TIMES],
                             model_real out[MODEL_OUTPUTS][MODEL_POINTS]) {{
    (void)t;
    model({", ".join(f"(void *){name}" for name in passed)});
}}

#endif
""")
