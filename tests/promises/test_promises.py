"""What was written against a release, or saved by one, goes on working."""

from pathlib import Path

import pytest

import lrnr_export as lx
from lrnr_export.forms.cell_table import CellTable
from lrnr_export.forms.ramp_table import RampTable
from lrnr_export.forms.searched import Searched
from lrnr_export.model_file.opening import open_model
from tests.helpers import EXPORTED, python


@pytest.mark.parametrize("release", ["0_1_0", "0_3_0", "0_5_0"])
def test_a_program_of_each_release_runs(tmp_path, release):
    done = python(Path(__file__).with_name(f"program_of_{release}.py"), cwd=tmp_path)
    assert done.stdout == "It still works.\n", done.stderr


FORMAT_2 = {
    "signal_corridor",
    "flood_routing",
    "format2_every_key",
    "format2_ring",
    "format2_family",
    "format2_family_in_legs",
    "format2_pairs",
    "format2_as_written",
    "labelled_signal_corridor",
    "labelled_flood_routing",
}
CLOSED_FORMS = {
    "formula": ([0.3, 0.8], [0.15, 0.4]),
    "ring": ([0.4, 0.6, 0.8], [0, 3, 0]),
    "tables": ([2.1, 2.3], [20, 120]),
    "every_key": ([1.0, 3.0, 5.0, 7.0, 9.0], [0.1, 0.1, 0.125, 0.25, 0.25]),
    "as_written": ([1.0, 3.0, 5.0, 8.0], [0.35, 0.25, 0.15, 0.1]),
    "array": ([0.4, 0.6, 0.75], [0, 1, 1.5]),
    "scheduled": ([1.0, 3.0, 4.5, 5.5, 7.0, 9.5], [0.5, 0.4, 0.3, 0.2, 0.1, 0.05]),
}


@pytest.mark.parametrize("path", sorted(EXPORTED.glob("*/*.toml")), ids=lambda path: path.stem)
def test_problem_files_and_tables_mean_what_they_did(path):
    x, exact = CLOSED_FORMS[path.stem]
    problem = lx.load_problem(path)
    assert lx.build_network(problem, 1024)(x, problem.final_time) == pytest.approx(exact, abs=0.01)


@pytest.mark.parametrize("path", sorted(EXPORTED.glob("*.onnx")), ids=lambda path: path.stem)
def test_saved_models_still_open_and_verify(path):
    """These files are never rebuilt: their graphs are an oracle for how a record is read."""
    facts = lx.inspect_model(path)
    assert facts["format"] == (
        3 if facts["live"] or "format3" in path.stem else 2 if path.stem in FORMAT_2 else 1
    )
    if facts["stripped"]:
        assert lx.run(path, [-400, 0], [60])[0] == pytest.approx([0.04, 0.15])
    else:
        assert lx.verify(path).passed


@pytest.mark.parametrize(
    ("name", "form"),
    [("merging_shocks", RampTable), ("n_wave_order2", CellTable), ("format2_pairs", Searched)],
)
def test_a_fast_model_opens_as_the_graph_that_it_is(name, form):
    saved = open_model(EXPORTED / f"{name}.onnx")
    again = lx.to_onnx(saved.subject.network, "fast", inputs="pairs" if saved.pairs else "grid")
    assert saved.usage.form == "fast"
    assert type(saved.form) is type(open_model(again).form) is form
