import re

import pytest

import lrnr_export as lx
from tests.helpers import MODELS, ROOT


@pytest.mark.filterwarnings("error::lrnr_export.errors.InputWarning")
@pytest.mark.parametrize("name", lx.list_examples())
def test_every_example_builds_and_verifies_without_a_warning(tmp_path, name):
    problem = lx.copy_example(name, tmp_path / "new")[0]
    for form in ("lowrank", "fast"):
        result = lx.build(problem, tmp_path / "m.onnx", form=form)
        assert result.report.passed
        steps = 128 if result.network.problem.driven else 256
        assert result.accuracy.error <= 0.5 * result.report.total_variation / steps
    page = (ROOT / "docs/gallery.md").read_text("utf-8").split(f"## {name}\n")[1].split("\n## ")[0]
    stated = float(re.search(r"error (\S+e.\d+)", page)[1])
    assert stated == pytest.approx(result.accuracy.error, rel=0.06)


@pytest.mark.filterwarnings("ignore:The error is")  # In float32, dense needs wide ramps.
@pytest.mark.parametrize("name", ["red_light", "buckley_leverett", "signal_corridor"])
@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize(
    "options",
    [{"form": "dense", "size": 80}, {"at_time": 50}, {"size": 80, "coefficient_inputs": True}],
)
def test_driven_examples_in_the_other_forms(tmp_path, name, dtype, options):
    assert lx.build(
        MODELS / f"{name}.toml", tmp_path / "m.onnx", dtype=dtype, **options
    ).report.passed


def test_copying_never_overwrites_a_change(cli, tmp_path):
    assert "buckley_leverett" in cli("examples")[1]
    assert cli("examples", "all")[0] == cli("examples", "road")[0] == 0
    (tmp_path / "road_density.csv").write_text("mine")
    assert cli("examples", "road")[0] == 2
    assert (tmp_path / "road_density.csv").read_text() == "mine"
    assert "Did you mean 'road'" in cli("examples", "rode")[2]
