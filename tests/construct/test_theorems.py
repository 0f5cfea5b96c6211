"""What each theorem of the paper claims. docs/paper.md maps them."""

import numpy as np
import pytest

import lrnr_export as lx
from lrnr_export.construct.build import build_network
from lrnr_export.lrnr import TransportedSubspace, breaking_time
from tests.helpers import midpoints, oracle_error, plain_run, slope
from tests.problems import CONVEX, NON_CONVEX

SMOOTH = {
    "sine": lambda: lx.Problem("burgers", (0, 1), 0.15, "sin(2*pi*x)"),
    "a lap": lambda: lx.Problem("burgers", (0, 1), 1, "1 + 0.1*sin(2*pi*x)", "periodic"),
    "a spreading front": lambda: lx.Problem("exp(u)", (-1, 3), 1, "tanh(4*x)"),
}
ONE_CROSSING = {name: CONVEX[name] for name in CONVEX if "laps" not in name} | NON_CONVEX


def assert_affine(network):
    for at_0, between, at_1 in network.coefficients([0, 0.3, 1]):
        np.testing.assert_allclose(between, 0.7 * at_0 + 0.3 * at_1)
    assert np.ptp(network.coefficients([0, 1])[1], axis=0).any()


def check_theorem(problem, construction, depth, rank):
    sizes, errors = np.array([32, 128, 512]), []
    for size in sizes:
        network = build_network(problem, size, construction=construction)
        assert (network.depth, network.rank) == (depth, rank)
        errors.append(oracle_error(network, size, times=12))
    assert_affine(network)
    assert max(errors) <= 0.5
    assert slope(sizes, errors / sizes) == pytest.approx(-1, abs=0.2)
    small = build_network(problem, 128, construction=construction)
    for dtype in ("float32", "float64"):
        assert lx.verify(lx.to_onnx(small, dtype=dtype), oracle=False).passed
    tiny = build_network(problem, 16, construction=construction)
    assert lx.verify(lx.to_onnx(tiny, "dense"), oracle=False).passed


@pytest.mark.parametrize("name", SMOOTH)
def test_classical_solutions_in_two_layers_of_rank_three(name):
    check_theorem(SMOOTH[name](), "classical", depth=2, rank=3)
    network = build_network(SMOOTH[name](), 100, construction="classical")
    assert lx.verify(lx.to_onnx(network, "fast")).passed


@pytest.mark.parametrize("name", ONE_CROSSING)
def test_layered_entropy_solutions_in_five_layers_of_rank_two(name):
    check_theorem(ONE_CROSSING[name](), "layered", depth=5, rank=2)


def test_the_default_has_the_main_theorems_shape():
    check_theorem(CONVEX["shocks merging"](), "entropy", depth=5, rank=2)
    sizes = [128, 512, 2048]
    networks = [build_network(CONVEX["shocks merging"](), size) for size in sizes]
    assert slope(sizes, [n.width for n in networks]) == pytest.approx(2, abs=0.05)
    assert slope(sizes, [n.stored_numbers for n in networks]) == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("shocks", [1, 2, 10, 50])
def test_more_shocks_cost_no_more(shocks):
    problem = lx.Problem("burgers", (0, 1), 1, f"sin({2 * shocks}*pi*x)", "periodic")
    network = build_network(problem, 1024)
    u = network(midpoints(problem, 5000), 0.3 / shocks)
    assert np.count_nonzero(np.diff((np.diff(u) < -0.01) * 1) > 0) == shocks
    assert (network.depth, network.rank) == (5, 2)
    assert network.stored_numbers <= 14 * 1024


def test_time_layers_follow_the_rarefied_characteristics():
    """Exact on the time grid, and within C/K between its points."""
    problem = CONVEX["shocks merging"]()
    for size in (32, 128):
        exact, layered = (
            build_network(problem, size, construction=c) for c in ("entropy", "layered")
        )
        times = np.linspace(0, problem.final_time, 4 * size + 1)
        off = np.array([np.abs(layered.positions(t) - exact.positions(t)).max() for t in times])
        assert off[::4].max() < 1e-5
        assert 1e-4 < off.max() <= problem.final_time * problem.total_variation / size


def test_the_breaking_time():
    assert breaking_time(SMOOTH["sine"]()) == pytest.approx(1 / (2 * np.pi), rel=1e-6)
    assert breaking_time(SMOOTH["a spreading front"]()) == np.inf
    assert breaking_time(lx.Problem("u^3", (0, 1), 1, ([0, 1], [1, 0]))) == pytest.approx(
        1 / 6, rel=0.01
    )
    with pytest.raises(lx.InputError, match="breaking time t = 0.15915"):
        build_network(CONVEX["periodic"](), construction="classical")
    with pytest.raises(lx.InputError, match="breaking time t = 0,"):
        build_network(CONVEX["simultaneous collisions"](), construction="classical")
    with pytest.raises(lx.InputError, match="jumps at x = 0"):
        build_network(CONVEX["a transonic fan"](), construction="classical")


def subspace():
    transports = [lambda x: x, lx.Table([0, 0.5, 1], [0, 0.25, 0])]
    return TransportedSubspace(
        transports, [lx.Steps([0.2, 0.5], [0, 1, 0]), lx.Steps([0.7], [2, 1])]
    )


def test_the_inverse_bias_trick():
    """g = x + φ2 carries the jumps 0.2, 0.5 and 0.7 to 0.3, 0.75 and 0.85."""
    space, x = subspace(), (np.arange(100_000) + 0.5) / 100_000
    exact = 3 * ((x > 0.3) & (x < 0.75)) - np.where(x < 0.85, 2, 1)
    assert np.array_equal(space.member([1, 1], [3, -1])(x), exact)
    gamma, theta = space.coefficients([1, 1], [3, -1])
    for width in (0.02, 0.002):
        network = space.network(width)
        assert (network.depth, network.rank) == (2, 3)
        assert np.abs(network.member(gamma, theta)(x, 0) - exact).mean() == pytest.approx(
            7 * width / 4, rel=1e-3
        )
    model = lx.to_onnx(network, coefficient_inputs=True)
    assert lx.verify(model).passed
    found = plain_run(model, x=x, gamma=[gamma], theta=[theta])
    assert np.abs(found - exact).mean() == pytest.approx(7 * 0.002 / 4, rel=0.02)


def test_admissibility_and_the_affine_map():
    space = subspace()
    assert space.is_admissible([[1, 1.9], [1, -1.9], [3, 0]])
    assert not space.is_admissible([[1, 0], [1, 2]])
    with pytest.raises(lx.InputError, match="does not rise at x = 0.5"):
        space.coefficients([1, 2.5], [1, 0])
    ends = np.array([space.coefficients([1, 1], [0, 2]), space.coefficients([3, 0], [1, 0])])
    np.testing.assert_allclose(space.coefficients([2, 0.5], [0.5, 1]), ends.mean(axis=0))
