"""The floors in pyproject.toml are true: build/lowest has just those releases."""

import json
import tomllib

import pytest

from tests.helpers import MODELS, ROOT, need
from tests.runtime_cases import CASES, export
from tests.tables.test_packed import KINDS, RIGHT, ROWS, matlab, workbook
from tests.targets.tools import shell

PYTHON = ROOT / "build/lowest/bin/python"


def lowest(*arguments, **options):
    need((ROOT / "build/lowest/installed").exists(), "the lowest versions, in build/lowest")
    return shell(PYTHON, *arguments, env={"PYTHONPATH": str(ROOT)}, **options)


def test_they_are_the_declared_ones():
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    floors = dict(line.split(">=") for line in declared if ">=" in line)
    found = {
        p["name"].replace("_", "-"): p["version"]
        for p in json.loads(lowest("-m", "pip", "list", "--format=json"))
    }
    assert len(floors) == len(declared) - 2  # Netron expires, and Windows alone needs tzdata.
    assert all(found[name] in (floor, f"{floor}.0") for name, floor in floors.items())


@pytest.mark.parametrize(
    "job",
    [
        "merging_shocks",
        "merging_shocks --form fast --tol 1e-3",
        "periodic_sine --order 2",
        "signal_corridor --live all",
        "signal_corridor --inputs pairs --outputs u,flux,count",
    ],
)
def test_the_main_job(tmp_path, job):
    def command(*arguments):
        return lowest("-m", "lrnr_export", *arguments, cwd=tmp_path)

    name, *flags = job.split()
    assert "PASSED" in command("build", MODELS / f"{name}.toml", "-o", "m.onnx", *flags)
    reports = json.loads(command("verify", "m.onnx", "--provider", "all", "--json"))["reports"]
    ran = {report["placement"]["provider"]: report["passed"] for report in reports}
    assert ran == {"cpu": True, "onnx-reference": True}
    assert len(command("run", "m.onnx", "--x", "0:1:3", "--t", "0,1").splitlines()) == 7
    assert "Construction" in command("inspect", "m.onnx")
    command("plot", "m.onnx", "-o", "m.png")
    assert (tmp_path / "m.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("provider", ["cpu", "onnx-reference"])
def test_every_kind_of_graph_and_saved_model(tmp_path, provider):
    paths = [export(case, dtype, tmp_path) for case in CASES for dtype in ("float32", "float64")]
    paths += [path for path in (MODELS / "exported").glob("*.onnx") if "stripped" not in path.name]
    script = (
        "import sys, lrnr_export as lx\n"
        "for path in sys.argv[2:]: print(lx.verify(path, sys.argv[1], oracle=False).passed)"
    )
    assert lowest("-c", script, provider, *paths).split() == ["True"] * len(paths)


def test_workbooks_and_mat_files(tmp_path):
    files = {kind: workbook(kind, Notes=[["None."]], Data=ROWS) for kind in KINDS}
    for name, data in (files | {"mat": matlab(x=RIGHT[0], u=RIGHT[1])}).items():
        (tmp_path / name).write_bytes(data)
        script = "import sys, lrnr_export as lx; print(lx.read_table(sys.argv[1]).values.tolist())"
        assert json.loads(lowest("-c", script, tmp_path / name)) == RIGHT[1]
