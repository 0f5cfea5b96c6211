"""runtime_examples/c: a model as one C file, with no runtime."""

import re
import subprocess
import sys
from itertools import pairwise

import pytest

import lrnr_export as lx
from tests.helpers import EXPORTED, ROOT, need_module
from tests.runtime.test_runtime_examples import columns
from tests.runtime_cases import CASES, LIVE, export, export_live, is_its_reference
from tests.targets.tools import agrees, need_tools, shell

EXAMPLE = ROOT / "runtime_examples/c"


def make(target, model, folder, *settings):
    """Its Makefile has warnings as errors."""
    need_module("emx_onnx_cgen")
    need_tools("make", "cc")
    given = f"MODEL={model}", f"OUT={folder}", f"PYTHON={sys.executable}"
    return shell("make", "-s", "-C", EXAMPLE, target, *given, *settings)


@pytest.mark.parametrize(
    ("case", "dtype"),
    [(case, "float32") for case in CASES]
    + [(case, "float64") for case in ("lowrank, open", "fast, open", "pairs, driven")],
)
def test_every_form_compiles_and_gives_the_reference(tmp_path, case, dtype):
    model = export(case, dtype, tmp_path)
    make("program", model, tmp_path, "POINTS=7", "CFLAGS=-O1")
    x, *outputs = columns(shell(tmp_path / "run_model", 0.3, 500))
    assert len(x) == 500
    assert agrees(model, x, 0.3, outputs)
    assert not agrees(model, x, 0.303, outputs)
    assert "Give a time from" in shell(tmp_path / "run_model", 9, 5, status=2)


def test_a_label_stays_out_of_the_source(tmp_path):
    labels = {"u": "*/ not C /*"}
    lx.build(lx.Problem("u", (-1, 0), 1, "x < -0.5", labels=labels), tmp_path / "m.onnx")
    make("program", tmp_path / "m.onnx", tmp_path)
    assert columns(shell(tmp_path / "run_model", 0.25, 3))[1] == pytest.approx([1, 1, 0])
    assert "not C" not in (tmp_path / "model.c").read_text()


@pytest.mark.parametrize(
    ("case", "dtype"), [(c, "float32") for c in LIVE] + [("a street", "float64")]
)
def test_a_live_model_gives_the_reference(tmp_path, case, dtype):
    model, network, time = export_live(case, dtype, tmp_path)
    make("program", model, tmp_path, "POINTS=7", "CFLAGS=-O1")
    x, *outputs = columns(shell(tmp_path / "run_model", time, 301))
    assert is_its_reference(network, x, time, outputs)
    assert not is_its_reference(network, x, 0.97 * time, outputs)


def test_a_stripped_live_model_compiles_and_asks_for_data(tmp_path):
    network = lx.load_network(EXPORTED / "live_approach.onnx")
    lx.save_model(lx.to_onnx(network, strip=True), tmp_path / "m.onnx")
    make("program", tmp_path / "m.onnx", tmp_path, "CFLAGS=-O0")
    done = subprocess.run([tmp_path / "run_model", "0", "3"], capture_output=True, text=True)
    assert done.returncode == 2
    assert "no data of its own" in done.stderr


def test_the_controller_forecasts_the_queue_of_a_fluid_at_a_stop_line(tmp_path):
    """Vehicles take 30 s to the line, which passes 9.8/19 a second in each first half cycle."""
    make("controller", EXPORTED / "live_approach.onnx", tmp_path, "CFLAGS=-O1")
    entered = [6, 6, 12, 18, 19, 17, 9, 0, 0]

    def controller(text):
        return subprocess.run([tmp_path / "controller"], input=text, capture_output=True, text=True)

    expected = []
    for past in range(1, len(entered) + 1):
        queue = 0
        for before, now in pairwise([0, *entered[:past], entered[past - 1]]):
            queue = max(queue + before / 2 - 30 * 9.8 / 19, 0) + now / 2
        expected.append(queue)
    assert max(expected) > 15
    assert columns(controller(" ".join(map(str, entered))).stdout)[1] == pytest.approx(
        expected, abs=0.02
    )
    assert controller("6 many").returncode == 2


def check_sizes(report, row, folder):
    flash, data, zeroed = map(int, report.splitlines()[1].split()[:3])
    ram = data + zeroed + int(re.search(r"stack: at most (\d+)", report)[1])
    table = (EXAMPLE / "README.md").read_text("utf-8")
    stated = re.search(rf"{row} \| ([\d.]+) kB \| ([\d.]+) kB", table).groups()
    assert [flash / 1000, ram / 1000] == pytest.approx(list(map(float, stated)), rel=0.1)
    assert "malloc" not in shell("arm-none-eabi-nm", folder / "model.elf")


@pytest.mark.parametrize("outputs", ["u", "u,flux,count"])
def test_the_corridor_needs_the_flash_and_ram_that_are_stated(tmp_path, outputs):
    need_tools("arm-none-eabi-gcc")
    model = tmp_path / "m.onnx"
    lx.build(EXPORTED.parent / "signal_corridor.toml", model, form="fast", outputs=outputs)
    check_sizes(make("cortex-m4", model, tmp_path), f"`{outputs}`", tmp_path)


def test_so_does_the_controller(tmp_path):
    need_tools("arm-none-eabi-gcc")
    report = make("controller-cortex-m4", EXPORTED / "live_approach.onnx", tmp_path)
    check_sizes(report, "the controller", tmp_path)
