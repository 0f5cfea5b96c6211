import numpy as np
import pytest

import lrnr_export as lx
from tests.helpers import midpoints, oracle_error, slope
from tests.problems import CONVEX, NON_CONVEX, ROUGH, SECOND_ORDER


@pytest.mark.parametrize("name", SECOND_ORDER)
def test_error_falls_like_one_over_k_squared(name):
    problem, sizes = SECOND_ORDER[name](), [125, 250, 500, 1000, 2000]
    networks = [lx.build_network(problem, size, order=2) for size in sizes]
    errors = [lx.measure_error(network).error / problem.total_variation for network in networks]
    assert errors[3] <= 1e-5
    assert slope(sizes, errors) == pytest.approx(-2, abs=0.3)
    assert oracle_error(networks[3], 1, times=4, points=400_009) <= 1e-5


@pytest.mark.parametrize(
    "name", [*SECOND_ORDER, "periodic, 20 laps", "simultaneous collisions", "tabulated"]
)
def test_the_graph_is_its_reference(name):
    problem = (SECOND_ORDER | CONVEX | ROUGH)[name]()
    for size, dtype in ((2, "float32"), (256, "float32"), (1000, "float64")):
        report = lx.verify(
            lx.to_onnx(lx.build_network(problem, size, order=2), dtype=dtype), oracle=False
        )
        assert report.passed, str(report)


def test_a_shock_is_sharp_and_nothing_overshoots():
    problem = CONVEX["a shock overtaking a fan"]()
    readout = lx.build_network(problem, 1000, order=2)
    shock = 0.1 + np.sqrt(0.4)
    np.testing.assert_allclose(
        readout([shock - 1e-6, shock + 1e-6], 1), [np.sqrt(0.4), 0], atol=1e-5
    )
    u = readout(midpoints(problem, 5000), np.linspace(0, 1, 11))
    assert (u.min(), u.max()) == (0, 1)
    assert lx.inspect_model(lx.to_onnx(readout))["network"] is None


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (NON_CONVEX["slugs"], "convex or concave"),
        (ROUGH["sqrt"], "bounded"),
        (ROUGH["u log u"], "bounded"),
    ],
)
def test_a_flux_that_it_cannot_serve(make, words):
    with pytest.raises(lx.InputError, match=f"{words}.*--order 1"):
        lx.build_network(make(), order=2)


def test_a_shock_on_the_edge_of_the_domain_is_not_counted_as_error():
    problem = lx.Problem(
        "abs(u - 0.5)", (-3, 1997), 800, lx.Steps([497, 1497], [0, 0.5, 1]), "periodic"
    )
    assert lx.measure_error(lx.build_network(problem, order=2)).error < 1e-9
