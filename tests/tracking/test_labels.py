"""What K comes to: a shock is one label until it splits, and --size is a cap for any flux."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lrnr_export as lx
from lrnr_export import End, Problem, Steps
from lrnr_export.construct.approximation import fronts_of
from lrnr_export.problem.problem import flux_of
from tests.tracking.test_properties import polynomials, problems


@pytest.mark.parametrize(
    "problem",
    [
        Problem("cubic", (0, 1), 0.5, Steps([0.2], [1, -0.2])),
        Problem("cubic", (0, 1), 0.5, Steps([0.2], [1, -0.2]), storage="2*u"),
    ],
    ids=["plain", "driven"],
)
def test_a_non_convex_shock_that_never_splits_is_one_label(problem):
    network = lx.build_network(problem, 4096)
    speed = (1 + 0.2**3) / 1.2 / (2 if problem.storage else 1)
    assert network.positions(0.5) == pytest.approx([0.2 + 0.5 * speed])


def test_the_shock_at_the_head_of_a_fan_is_one_label():
    """Welge's tangent touches at 1/√3, so the fan has the rest of the states."""
    network = lx.build_network(Problem("buckley-leverett", (0, 2), 1, Steps([0], [1, 0])), 1000)
    jumps = np.diff(fronts_of(network).states)
    assert jumps[-1] == pytest.approx(-(3**-0.5), abs=2e-3)
    assert 900 <= network.size <= 1000
    assert np.abs(jumps[:-1]).max() < 0.55e-3  # The labels that it spares make the fan finer.


def test_a_shock_gives_back_the_labels_that_it_swallowed():
    """On a ring, the cubic's shocks take fans in on one side and send them out on the other."""
    brief, long = (Problem("cubic", (0, 1), t, "sin(2*pi*x)", "periodic") for t in (0.01, 100))
    network = lx.build_network(long, 200)
    assert network.size == lx.build_network(brief, 200).size == 200
    assert len(fronts_of(network).speed) > 2.5 * 200  # Fronts that only stick would be under 400.


def test_a_shock_that_was_fed_in_splits_as_one_that_was_given():
    """No fan is cut beforehand at an end, so its states come from the levels."""
    fed = Problem("cubic", (0, 30), 12, Steps([0.2], [-0.4, -1]), left=End(state=1))
    on_a_line = Problem("cubic", (0, 30), 12, Steps([0, 0.2], [1, -0.4, -1]))
    x = np.linspace(0.5, 29.5, 2000)
    networks = [lx.build_network(problem, 512) for problem in (fed, on_a_line)]
    assert np.abs(networks[0](x, 12) - networks[1](x, 12)).mean() < 2e-3


@given(problems(polynomials), st.integers(8, 100))
def test_every_front_meets_oleiniks_condition_to_within_a_step(problem, size):
    fronts, flux = fronts_of(lx.build_network(problem, size)), flux_of(problem).value
    left, right = fronts.states[fronts.first], fronts.states[fronts.last + 1]
    if problem.periodic:  # A front across the first label is stored in two parts.
        whole = (fronts.first > 0) & (fronts.last < len(fronts.states) - 2)
        left, right = left[whole], right[whole]
    share = np.linspace(0, 1, 33)[:, None]
    chord = flux(left) + share * (flux(right) - flux(left))
    on_the_wrong_side = np.sign(right - left) * (chord - flux(left + share * (right - left)))
    most_bend, step = 10, 2 * problem.total_variation / size
    assert on_the_wrong_side.max(initial=0) <= most_bend * step**2 / 8 + 1e-12


def test_the_size_that_a_tolerance_finds_gives_about_that_error_again():
    problem = Problem("cubic", (0, 1), 1, Steps([0.3, 0.5, 0.7], [1, -1, 0.6, -0.4]))
    fitted, _ = lx.fit_network(problem, 3e-3)
    again = lx.build_network(problem, fitted.size, ramp_width=fitted.ramp_width)
    assert lx.measure_error(again).error < 1.25 * 3e-3


@given(problems(polynomials, ["periodic"]), st.integers(8, 60))
def test_the_count_on_a_ring_is_the_integral_of_the_flux(problem, size):
    """Also where the first label is inside a shock for a time."""
    network = lx.build_network(problem, size, ramp_width=1e-6)
    t = np.linspace(0, problem.final_time, 1501)
    fluxes = network.flux(0.3137, (t[1:] + t[:-1]) / 2)
    room = (np.abs(np.diff(fluxes)).sum() + np.ptp(fronts_of(network).fluxes)) * t[1] + 1e-9
    passed = np.diff(network.count(0.3137, t[[0, -1]]))[0]
    assert passed == pytest.approx(fluxes.sum() * t[1], abs=room)


@pytest.mark.parametrize(
    ("flux", "initial"),
    [("cubic", "sin(2*pi*x)"), ("buckley-leverett", Steps([0.2, 0.5], [0, 1, 0]))],
)
def test_a_non_convex_ring_builds_with_every_output(tmp_path, flux, initial):
    problem = Problem(flux, (0, 1), 2, initial, "periodic")
    result = lx.build(problem, tmp_path / "m.onnx", outputs="u,flux,count")
    assert (result.report.passed, result.dtype) == (True, "float32")


def test_what_passes_the_middle_of_a_plateau_on_a_non_convex_ring():
    """The fan from −1 at x = 0 runs right, so the flux there stays −1 until a wave comes round."""
    network = lx.build_network(Problem("cubic", (0, 1), 2, Steps([0.5], [1, -1]), "periodic"))
    assert network.count(0, 0.1) == pytest.approx(-0.1, abs=1e-12)
