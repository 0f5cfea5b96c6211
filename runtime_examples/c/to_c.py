"""Turn a model into C that needs no runtime and no heap: model*.c, and the header model.h."""

import argparse
import json
import sys
from pathlib import Path

import onnx
from generator import write_function
from live_to_c import array, shape, write_live

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("model")
parser.add_argument("folder", type=Path)
parser.add_argument("--points", type=int, default=1, help="in one call; the stack grows with it")
options = parser.parse_args()
if options.points < 1:
    parser.error("--points must be 1 or more")
try:
    model = onnx.load(options.model, load_external_data=False)
    metadata = {entry.key: entry.value for entry in model.metadata_props}
    usage = json.loads(metadata["lrnr.usage"])
except Exception as error:
    sys.exit(f"{options.model} is not a model from `lrnr-export build`: {error!r}")
graph = model.graph
inputs, outputs = ({value.name: value for value in part} for part in (graph.input, graph.output))
if "gamma" in inputs:
    sys.exit("This model takes coefficients. Build it without --coefficient-inputs.")

# The generator copies these into comments, which a label with */ in it would end.
del model.metadata_props[:]
for part in (model, graph, *graph.node):
    part.ClearField("doc_string")

sizes = {"n": options.points, "m": 1, "batch": 1}
for value in [*graph.input, *graph.output]:
    for axis in value.type.tensor_type.shape.dim:
        axis.dim_value = sizes.get(axis.dim_param, axis.dim_value)
options.folder.mkdir(parents=True, exist_ok=True)
for part in ("before", "step", "after", "at_points"):  # Those of an earlier live model.
    (options.folder / f"model_{part}.c").unlink(missing_ok=True)

if usage["form"] == "live":
    own = {k.removeprefix("lrnr.data."): v for k, v in metadata.items() if "lrnr.data." in k}
    declarations = write_live(model, usage, own, options.folder)
else:
    write_function(model, options.folder / "model.c")
    declared = [*(f"const {array(value)}" for value in graph.input), *map(array, graph.output)]
    passed = [*inputs, *(f"out[{i}]" for i in range(len(outputs)))]
    declarations = f"""\
void model({", ".join(declared)});

/* The same call for every kind of fixed model. */
static inline void model_run(const model_real x[MODEL_POINTS], const model_real t[MODEL_TIMES],
                             model_real out[MODEL_OUTPUTS][MODEL_POINTS]) {{
    (void)t;
    model({", ".join(f"(void *){name}" for name in passed)});
}}"""

is_double = graph.input[0].type.tensor_type.elem_type == onnx.TensorProto.DOUBLE
times = shape(inputs["t"])[0] if "t" in inputs else 1
earliest = 0.0 if usage["at_time"] is None else usage["at_time"]
latest = usage["final_time"] if usage["at_time"] is None else usage["at_time"]
(options.folder / "model.h").write_text(f"""\
#ifndef MODEL_H
#define MODEL_H

#include <stdint.h>

typedef {"double" if is_double else "float"} model_real;

#define MODEL_POINTS {options.points}
#define MODEL_TIMES {times} /* A pairs model has a time for each point. */
#define MODEL_OUTPUTS {len(outputs)}
#define MODEL_OUTPUT_NAMES "{",".join(outputs)}"
#define MODEL_X_FIRST ({float(usage["domain"][0])!r})
#define MODEL_X_LAST ({float(usage["domain"][1])!r})
#define MODEL_T_FIRST {float(earliest)!r}
#define MODEL_T_LAST {float(latest)!r}

{declarations}

#endif
""")
