"""IREE, by the commands in docs/runtimes.md: run on the CPU and on Vulkan, compiled for GPUs."""

import numpy as np
import onnx
import pytest

from lrnr_export.model_file.opening import graphs_in
from tests.helpers import need
from tests.live.cases import feeds
from tests.runtime.test_providers import SWIFTSHADER
from tests.runtime_cases import CASES, export, export_live, is_its_reference
from tests.targets.tools import agrees, need_tools, shell

CPU = ["local", "--iree-hal-local-target-device-backends=llvm-cpu"]
CPU += ["--iree-llvmcpu-target-cpu=generic"]
GPUS = {"cuda": ["cuda"], "rocm": ["hip", "--iree-rocm-target=gfx942"], "metal": ["metal"]}


def imported(path):
    need_tools("iree-import-onnx", "iree-compile", "iree-run-module")
    shell("iree-import-onnx", path, "-o", path.with_suffix(".mlir"))
    return path.with_suffix(".mlir")


def compiled(source, device, *flags):
    module = source.with_suffix(f".{device}.vmfb")
    shell("iree-compile", source, f"--iree-hal-target-device={device}", *flags, "-o", module)
    return module


def results(path, module, device, inputs):
    graph, folder = onnx.load(path).graph, module.parent
    arguments = [f"--module={module}", f"--device={device}", f"--function={graph.name}"]
    for value, array in zip(graph.input, inputs, strict=True):
        np.save(folder / f"{value.name}.npy", array)
        arguments.append(f"--input=@{value.name}.npy")
    arguments += [f"--output=@{value.name}.npy" for value in graph.output]
    shell("iree-run-module", *arguments, env={"VK_ICD_FILENAMES": str(SWIFTSHADER)}, cwd=folder)
    return [np.load(folder / f"{value.name}.npy") for value in graph.output]


def pinned(path, **sizes):
    """With free shapes, a search has more constants in one dispatch than IREE's drivers take."""
    if onnx.load(path).graph.name != "lrnr_search":
        return path
    copy = path.with_stem("pinned")
    onnx.save(onnx.load(path), copy)
    for name, size in sizes.items():
        tool = "python", "-m", "onnxruntime.tools.make_dynamic_shape_fixed"
        shell(*tool, "--dim_param", name, "--dim_value", size, copy, copy)
    return copy


@pytest.mark.parametrize("case", CASES)
def test_on_the_cpu_and_on_vulkans_software_adapter(tmp_path, case):
    need(SWIFTSHADER.exists(), "Debian's chromium and libvulkan1, for the software adapter")
    path, x = export(case, "float32", tmp_path), np.random.default_rng(0).random(300, np.float32)
    t = np.float32([0.3] if "chain" in case else [0.5, 0, 0.2])
    inputs = [x[:, None]] if "chain" in case else [x, t]
    if "pairs" in case:
        inputs = [np.tile(x, len(t)), np.repeat(t, len(x))]
    source = imported(pinned(path, n=len(inputs[0]), m=len(t)))
    assert agrees(path, x, t, results(path, compiled(source, *CPU), "local-task", inputs))
    outputs = results(path, compiled(source, "vulkan"), "vulkan", inputs)
    assert agrees(path, x, t, outputs)
    assert not agrees(path, x, t * 0.99, outputs)


@pytest.mark.parametrize(
    "case",
    [f"{graph}, {kind}" for graph in ("lowrank", "fast") for kind in ("open", "driven")]
    + ["dense, driven", "order 2, open", "pairs, driven", "chain, driven"],
)
def test_it_compiles_for_gpus(tmp_path, case):
    source = imported(pinned(export(case, "float32", tmp_path), n=300, m=3))
    code = {"cuda": b".entry", "rocm": b"amdhsa", "metal": b"metal_stdlib"}
    for name, flags in GPUS.items():
        assert code[name] in compiled(source, *flags).read_bytes()


@pytest.mark.parametrize("case", ["a river", "a street"])
def test_a_live_model_on_the_cpu(tmp_path, case):
    path, network, time = export_live(case, "float32", tmp_path)
    model, x = onnx.load(path), np.linspace(*network.domain, 101)
    for graph in graphs_in(model.graph):
        for value in [*graph.input, *graph.output]:
            for axis in value.type.tensor_type.shape.dim:
                axis.dim_value = axis.dim_value or (len(x) if axis.dim_param == "n" else 1)
    onnx.save(model, path)
    inputs = feeds(network, x, [time]).values()
    outputs = results(path, compiled(imported(path), *CPU), "local-task", inputs)
    assert is_its_reference(network, x, time, outputs)
