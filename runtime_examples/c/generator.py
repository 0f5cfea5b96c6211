"""One ONNX graph of fixed shapes as one C function, by emx-onnx-cgen."""

import math
import re
import subprocess
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

import onnx

TEMPORARY = re.compile(r"^    (\w+) (tmp\w+)((?:\[\d+\])+);\n", re.MULTILINE)


def write_function(model: onnx.ModelProto, path: Path) -> None:
    """It has the name of its file, and takes the graph's inputs and then its outputs."""
    with tempfile.TemporaryDirectory() as scratch:
        onnx.save(model, saved := Path(scratch, "model.onnx"))
        command = [sys.executable, "-m", "emx_onnx_cgen", "compile", str(saved), str(path)]
        command += [f"--model-name={path.stem}"]
        # Weights stay in the file, for flash, and all else on the stack.
        command += ["--large-weight-threshold=0", "--large-temp-threshold=0"]
        done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"emx-onnx-cgen failed:\n{done.stdout}{done.stderr}")
    source = re.sub(r"\bweight(?=\d+_)", f"{path.stem}_weight", path.read_text("utf-8"))
    head, start, function = source.rpartition(f"\nvoid {path.stem}(")
    path.write_text(head + start + sharing_memory(function), "utf-8")


def sharing_memory(function: str) -> str:
    """The generator gives each tensor an array of its own. Here they share one pool for each type.

    The function is a list of calls. A tensor takes the first gap that is free from the call that
    writes it to the last that reads it.
    """
    tensors = {
        name: (kind, math.prod(map(int, re.findall(r"\d+", shape))))
        for kind, name, shape in TEMPORARY.findall(function)
    }
    signature, *calls = TEMPORARY.sub("", function).splitlines()
    uses = defaultdict(list)
    for number, call in enumerate(calls):
        for name in tensors.keys() & set(re.findall(r"\w+", call)):
            uses[name].append(number)

    starts: dict[str, int] = {}
    pools: dict[str, int] = defaultdict(int)
    for name in sorted(uses, key=lambda name: (uses[name][0], name)):
        (kind, size), start = tensors[name], 0
        alive = [k for k in starts if tensors[k][0] == kind and uses[k][-1] >= uses[name][0]]
        for other in sorted(alive, key=starts.__getitem__):
            if start + size > starts[other]:
                start = max(start, starts[other] + tensors[other][1])
        starts[name], pools[kind] = start, max(pools[kind], start + size)

    def in_its_pool(word: re.Match[str]) -> str:
        name = word[0]
        return f"(void *)&{tensors[name][0]}_pool[{starts[name]}]" if name in starts else name

    declared = [f"    {kind} {kind}_pool[{size}];" for kind, size in pools.items()]
    return "\n".join([signature, *declared, *(re.sub(r"\w+", in_its_pool, c) for c in calls), ""])
