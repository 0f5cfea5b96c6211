"""--tol"""

import pytest

import lrnr_export as lx
from tests.helpers import MODELS, oracle_error
from tests.problems import CONVEX, NON_CONVEX

ALL = CONVEX | NON_CONVEX


@pytest.mark.parametrize(
    ("name", "tolerance", "options"),
    [
        ("shocks merging", 5e-3, {}),
        ("shocks merging", 3e-4, {}),
        ("concave flux", 1e-4, {}),
        ("simultaneous collisions", 1e-3, {}),
        ("periodic", 1e-2, {"construction": "layered"}),
        ("periodic", 2e-6, {"order": 2}),
        ("slugs", 5e-3, {}),
    ],
)
def test_the_size_is_enough_and_not_far_too_large(name, tolerance, options):
    problem = ALL[name]()
    network, accuracy = lx.fit_network(problem, tolerance, **options)
    assert accuracy.error + accuracy.oracle_accuracy <= tolerance
    assert oracle_error(network, 1, times=12, points=200_003) * problem.total_variation <= tolerance
    size = round(problem.length / network.ramp_width) if network.order == 1 else network.size
    smaller = lx.build_network(problem, int(size * (0.5 if network.order == 2 else 0.7)), **options)
    assert lx.measure_error(smaller).error > tolerance


def test_both_are_reported(cli):
    status, out, _ = cli(
        "build", MODELS / "n_wave.toml", "-o", "m.onnx", "--tol", "0.002", "--no-verify"
    )
    assert status == 0
    assert f"K = {lx.load_network('m.onnx').size} " in out
    assert "Its error is 0.001" in out


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("periodic", {"tolerance": 1e-4}, "needs K of about 1.,....*lowrank.*--form fast"),
        ("periodic", {"tolerance": 1e-3, "form": "dense"}, "dense form stops"),
        (
            "periodic",
            {"tolerance": 1e-6, "order": 2, "dtype": "float32"},
            "float32 cannot promise.*--dtype float64",
        ),
        ("periodic", {"tolerance": 4e-7, "form": "fast", "dtype": "float64"}, "--order 2"),
        ("periodic", {"tolerance": 1e-10, "order": 2, "dtype": "float64"}, "oracle.*Ask for"),
        ("slugs", {"tolerance": 1e-6, "form": "fast", "dtype": "float64"}, "non-convex.*65,536"),
    ],
)
def test_what_stands_in_the_way_is_named(tmp_path, name, options, words):
    with pytest.raises(lx.LimitError, match=words):
        lx.build(ALL[name](), tmp_path / "m.onnx", **options)
