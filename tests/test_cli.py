import io
import json
import re

import numpy as np
import onnx
import pytest
from matplotlib.image import imread

import lrnr_export as lx
from lrnr_export import progress
from lrnr_export.runtime import grids
from tests.helpers import EXPORTED, MODELS, python, spoiled

PROBLEM = MODELS / "n_wave.toml"


def test_the_main_job(cli, tmp_path):
    status, out, _ = cli("build", PROBLEM, "-o", "m.onnx")
    assert status == 0
    assert all(
        words in out for words in ("depth 5, rank 2", "PASSED", "mean error", "lowrank, float32")
    )

    report = json.loads(cli("verify", "m.onnx", "--json")[1])
    assert report["passed"]
    assert report["accuracy"]["error"] <= 0.5 * report["total_variation"] / 256

    status, out, _ = cli("run", "m.onnx", "--x", "-3:-1:5", "--t", "6,0")
    t, x, u = np.loadtxt(io.StringIO(out), delimiter=",", skiprows=1).T
    assert out.startswith("t,x,u\n")
    assert (t.tolist(), x.tolist()) == ([6] * 5 + [0] * 5, [-3, -2.5, -2, -1.5, -1] * 2)
    exact = lx.entropy_solution(lx.load_problem(PROBLEM), x[:5], [6, 0])
    np.testing.assert_allclose(u, exact.ravel(), atol=0.02)

    facts = json.loads(cli("inspect", "m.onnx", "--json")[1])
    assert facts["bytes"] == (tmp_path / "m.onnx").stat().st_size
    assert [layer["theta"] for layer in facts["network"]["layers"]][::2] == [
        ["1", "t"],
        ["1", "t"],
        ["1"],
    ]
    assert "depth 5, rank 2" in cli("inspect", "m.onnx")[1]


def test_a_spoiled_weight_exits_1(tmp_path):
    model = spoiled(onnx.load(EXPORTED / "merging_shocks_lowrank.onnx"), "layer3/feet/speeds_v")
    lx.save_model(model, tmp_path / "m.onnx")
    done = python("-m", "lrnr_export", "verify", tmp_path / "m.onnx")
    assert done.returncode == 1
    assert "First to differ: layer 3" in done.stdout


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--form dense --size 256", "--form lowrank"),
        ("--size 5000", "--form fast"),
        ("--size 100000 --form fast --dtype float32", "--dtype float64"),
        ("--size -4", "whole number from 2"),
        ("--size 8 --tol 0.1", "only one"),
        ("--tol nan", "positive"),
        ("--at-time -1", "outside [0, 6]"),
        ("--order 2 --form lowrank", "not a ReLU network"),
        ("--order 2 --construction layered", "Drop --construction"),
        ("--construction layered --form fast", "--form lowrank"),
        ("--construction classical", "breaking time t = 0.56"),
        ("--form fast --coefficient-inputs", "lowrank and dense"),
        ("--form quick", "'lowrank', 'dense', 'fast'"),
    ],
)
def test_a_refusal_names_the_fix_and_keeps_the_old_file(cli, tmp_path, options, words):
    (tmp_path / "m.onnx").write_text("earlier")
    status, _, err = cli("build", PROBLEM, "-o", "m.onnx", *options.split())
    assert status == 2
    assert words in err
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [("m.onnx", "earlier")]


def test_a_failed_verification_keeps_the_old_file(cli, tmp_path, monkeypatch):
    sound = lx.to_onnx

    def faulty(*arguments, **options):
        model = sound(*arguments, **options)
        return spoiled(
            model, "layer5/u/jumps_c" if "lowrank" in model.graph.name else "table/states"
        )

    monkeypatch.setattr("lrnr_export.model_file.exporting.to_onnx", faulty)
    (tmp_path / "m.onnx").write_text("earlier")
    assert cli("build", PROBLEM, "-o", "m.onnx")[0] == 1
    assert (tmp_path / "m.onnx").read_text() == "earlier"
    assert cli("build", PROBLEM, "-o", "m.onnx", "--no-verify")[0] == 0
    assert cli("verify", "m.onnx")[0] == 1


def test_bad_paths(cli, tmp_path):
    cli("examples", "n_wave")
    for problem, output, words in [
        ("absent.toml", "m.onnx", "no such file"),
        (".", "m.onnx", "not a regular file"),
        ("n_wave.toml", "absent/m.onnx", "folder does not exist"),
        ("n_wave.toml", "n_wave.toml", "replace the input"),
    ]:
        status, _, err = cli("build", problem, "-o", output)
        assert status == 2
        assert words in err
    assert (tmp_path / "n_wave.toml").read_bytes() == PROBLEM.read_bytes()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--x 0:1.01:5 --t 0", "x = 1.01 is outside [0, 1]"),
        ("--x 0:1:5 --t -0.1", "t = -0.1 is outside"),
        ("--x nan --t 0", "x = nan"),
        ("--x 0:1 --t 0", "not like 0:1:101"),
        ("--x 0:1:99999999999 --t 0", "N from 1 to"),
        ("--x 0:1:1000000 --t 0:1:1000000", "past the limit"),
        ("--x 0:1:5", "Give the times"),
        ("--x 0:1:5 --t 0 -o u.xlsx", ".csv or .npy"),
    ],
)
def test_run_refuses(cli, options, words):
    status, out, err = cli("run", EXPORTED / "merging_shocks.onnx", *options.split())
    assert (status, out) == (2, "")
    assert words in err


@pytest.mark.parametrize("name", ["merging_shocks", "merging_shocks_lowrank"])
@pytest.mark.parametrize(("points", "times"), [(20_000, 3), (3, 500)])
def test_a_large_grid_is_run_in_pieces(cli, monkeypatch, name, points, times):
    path, shapes, call = EXPORTED / f"{name}.onnx", [], grids.call
    monkeypatch.setattr(grids, "_MOST_UNITS", 2**14)
    monkeypatch.setattr(grids, "_CPU_UNITS", 2**14)
    monkeypatch.setattr(grids, "call", lambda *a: shapes.append(a[3] * len(a[2]["x"])) or call(*a))
    monkeypatch.setattr(progress, "PATIENCE", 0)
    for output in ("u.npy", "u.csv"):
        status, _, err = cli(
            "run", path, "--x", f"0:1:{points}", "--t", f"0:1.2:{times}", "-o", output
        )
        assert status == 0
        assert "Running" in err
    assert max(shapes) <= 2**12
    expected = lx.load_network(path)(np.linspace(0, 1, points), np.linspace(0, 1.2, times))
    np.testing.assert_allclose(np.load("u.npy"), expected, atol=2e-4)
    from_csv = np.loadtxt("u.csv", delimiter=",", skiprows=1, dtype=np.float32)[:, 2]
    assert np.array_equal(from_csv, np.load("u.npy").ravel())


def test_an_interrupted_run_keeps_the_old_file(cli, tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(grids, "call", interrupt)
    (tmp_path / "u.csv").write_text("earlier")
    assert (
        cli("run", EXPORTED / "green_light.onnx", "--x", "0", "--t", "0", "-o", "u.csv")[0] == 130
    )
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [("u.csv", "earlier")]


@pytest.mark.parametrize(
    "arguments",
    [
        [EXPORTED / "periodic_sine.onnx"],
        [EXPORTED / "n_wave_order2.onnx"],
        [EXPORTED / "format1_chain.onnx"],
        [EXPORTED / "signal_corridor.onnx"],
        [EXPORTED / "format2_every_key.onnx", "--at", "1,7.5"],
        [EXPORTED / "periodic_sine.onnx", "--at", "0.5"],
        [EXPORTED / "format1_layered.onnx"],
        [EXPORTED / "format1_general.onnx"],
        [EXPORTED / "green_light.onnx", "--compositional"],
        [MODELS / "periodic_sine.toml", "--compositional"],
    ],
)
def test_plots_have_something_on_them(cli, arguments):
    assert cli("plot", *arguments, "-o", "a.png")[0] == 0
    coloured = np.ptp(imread("a.png")[..., :3], axis=-1) > 0.1
    left, right = np.array_split(coloured, 2, axis=1)
    assert min(left.mean(), right.mean()) > 0.002


def test_build_and_verify_lead_with_the_verdict_the_error_and_the_file(cli, tmp_path):
    """A lone shock's error is that of its ramp: a quarter of its jump times the ramp's width."""
    (tmp_path / "p.toml").write_text(
        'flux = "burgers"\ndomain = [0, 1]\nfinal_time = 0.4\nlabels = { u = "depth\\n(m)" }\n'
        "initial = { breaks = [0.3], values = [1, 0] }"
    )
    built = cli("build", "p.toml", "-o", "m.onnx", "--ramp-width", "0.01")[1].splitlines()
    verified = cli("verify", "m.onnx")[1].splitlines()
    file = f"m.onnx: lowrank, float32, {(tmp_path / 'm.onnx').stat().st_size:,} bytes"
    assert built[0] == "PASSED: the model gives the values of its NumPy reference (on cpu)."
    figures = r"Its mean error in depth \(m\) is (.*), or (.*)% of the solution's own size."
    error, share = map(float, re.fullmatch(figures, built[1]).groups())
    assert (error, share) == pytest.approx((0.0025, 0.5), rel=0.03)
    assert built[2:4] == [f"Wrote {file}", ""]
    assert verified[:4] == [*built[:2], f"Read {file}", ""]
