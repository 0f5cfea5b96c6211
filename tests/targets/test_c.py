"""runtime_examples/c: a model as one C file, with no runtime."""

import re
import sys

import pytest

import lrnr_export as lx
from tests.helpers import EXPORTED, ROOT, need_module
from tests.runtime.test_runtime_examples import columns
from tests.runtime_cases import CASES, export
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


@pytest.mark.parametrize("outputs", ["u", "u,flux,count"])
def test_the_corridor_needs_the_flash_and_ram_that_are_stated(tmp_path, outputs):
    need_tools("arm-none-eabi-gcc")
    model = tmp_path / "m.onnx"
    lx.build(EXPORTED.parent / "signal_corridor.toml", model, form="fast", outputs=outputs)
    report = make("cortex-m4", model, tmp_path)
    flash, data, zeroed = map(int, report.splitlines()[1].split()[:3])
    stack = int(re.search(r"stack: at most (\d+)", report)[1])
    row = rf"\| `{outputs}` \| ([\d.]+) kB \| ([\d.]+) kB"
    stated = re.search(row, (EXAMPLE / "README.md").read_text("utf-8")).groups()
    assert [flash / 1000, stack / 1000] == pytest.approx(list(map(float, stated)), rel=0.1)
    assert (data, zeroed) == (0, 0)
    assert "malloc" not in shell("arm-none-eabi-nm", tmp_path / "model.elf")
