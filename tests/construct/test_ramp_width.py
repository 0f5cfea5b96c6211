"""A ramp's width, apart from K."""

import numpy as np
import pytest

import lrnr_export as lx
from tests.helpers import MODELS
from tests.problems import CONVEX, random_steps


def pulse(boundary="open"):
    return lx.Problem("u", (0, 5000), 3000, lx.Steps([100, 102], [0, 3, 0]), boundary)


def shock():
    return lx.Problem("burgers", (0, 1), 1, lx.Steps([0.02], [0.7, 0.1]))


@pytest.mark.parametrize("boundary", ["open", "periodic"])
def test_a_short_pulse_keeps_its_height(tmp_path, boundary):
    assert lx.build_network(pulse(boundary))(3101, 3000) == pytest.approx(3)
    result = lx.build(pulse(boundary), tmp_path / "m.onnx")
    assert result.report.passed
    assert lx.run(result.model, [3100.3, 3101, 3101.7], 3000)[0] == pytest.approx(3)


def test_a_narrow_bump_keeps_its_height():
    network = lx.build_network(lx.Problem("u", (0, 1), 0.5, "exp(-((x - 0.2)/0.001)^2)"))
    assert network(0.7, 0.5) == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize(("dtype", "error"), [("float32", 4e-5), ("float64", 3e-6)])
def test_a_lone_shock_is_as_sharp_as_the_dtype_allows(tmp_path, dtype, error):
    result = lx.build(shock(), tmp_path / "m.onnx", dtype=dtype)
    assert result.report.passed
    assert result.accuracy.error == pytest.approx(0.6 * result.network.ramp_width / 4, rel=0.05)
    assert result.accuracy.error < error


@pytest.mark.parametrize("construction", ["entropy", "layered", "classical"])
def test_a_width_that_is_given_is_kept(cli, construction):
    problem = lx.Problem("burgers", (0, 1), 0.1, "sin(2*pi*x)", "periodic")
    result = lx.build(problem, "m.onnx", size=64, ramp_width=0.003, construction=construction)
    assert result.report.passed
    assert lx.load_network("m.onnx").ramp_width == 0.003
    assert "ramps 0.003 wide" in cli("inspect", "m.onnx")[1]


@pytest.mark.filterwarnings("ignore:The error is")
@pytest.mark.parametrize("options", [{"form": "dense", "size": 32}, {"at_time": 0.5}])
@pytest.mark.parametrize(
    "make", [pulse, shock, CONVEX["periodic"], lambda: lx.Problem("u", (0, 1), 1, random_steps(9))]
)
def test_forms_that_round_their_ramps_apart_still_verify(tmp_path, make, options):
    assert lx.build(make(), tmp_path / "m.onnx", **options).report.passed


def test_export_widens_default_ramps_that_it_cannot_carry_and_says_so(tmp_path):
    sharp = lx.load_network(lx.build(shock(), tmp_path / "m.onnx").model)
    for network in (lx.build_network(pulse()), sharp):
        with pytest.warns(lx.InputWarning, match="the model has wider ones"):
            chain = lx.to_onnx(network, at_time=0.5)
        assert lx.verify(chain, oracle=False).passed
        assert (
            network.ramp_width < lx.load_network(chain).ramp_width <= np.ptp(network.domain) / 256
        )


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--ramp-width 0", "a length in x, from 6e-06 to 3"),
        ("--ramp-width nan", "finite"),
        ("--ramp-width 1e-5 --dtype float32", "--dtype float64"),
        ("--ramp-width 0.1 --order 2", "Drop --ramp-width"),
        ("--ramp-width 0.5 --tol 1e-3 --form fast", "smaller --ramp-width"),
    ],
)
def test_a_width_that_cannot_be_had(cli, options, words):
    status, _, err = cli("build", MODELS / "n_wave.toml", "-o", "m.onnx", *options.split())
    assert status == 2
    assert words in err
