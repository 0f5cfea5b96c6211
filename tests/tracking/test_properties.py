"""What every entropy solution has, on random problems."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lrnr_export as lx
from lrnr_export.construct.approximation import paths_of
from lrnr_export.problem.problem import flux_of
from tests.helpers import plain_run

pytestmark = pytest.mark.filterwarnings("ignore:The network was called with x outside")

# Coarse grids make ties, and with them simultaneous collisions and empty jumps, likely.
states = st.integers(-8, 8).map(lambda i: i / 8) | st.floats(-1, 1).map(lambda v: round(v, 6))
convex = st.sampled_from(["burgers", "traffic", "exp(u)", "u", "min(2*u, 1 - u)", "u^4"])
polynomials = st.lists(st.integers(-4, 4), min_size=3, max_size=5).map(
    lambda c: " + ".join(f"{a / 4}*u^{k}/{k}" for k, a in enumerate(c, 1))
)


@st.composite
def problems(draw, fluxes=convex | polynomials, boundaries=("open", "periodic"), longest=3.0):
    breaks = sorted(draw(st.sets(st.integers(1, 39), min_size=1, max_size=12)))
    values = draw(st.lists(states, min_size=len(breaks) + 1, max_size=len(breaks) + 1))
    steps = lx.Steps(np.array(breaks) / 40, values)
    final_time = draw(st.sampled_from([0.1, 0.5, longest]))
    return lx.Problem(draw(fluxes), (0, 1), final_time, steps, draw(st.sampled_from(boundaries)))


sizes = st.integers(2, 150)


def polyline(network, t, start, end):
    """The network's own corners, between which it is straight."""
    corners = (network.positions(t)[:, None] + np.array([-0.5, 0.5]) * network.ramp_width).ravel()
    corners = corners % 1 if network.problem.periodic else corners
    x = np.unique(np.append(corners, [start, end]))
    return x, network(x, t)


@given(problems(), sizes)
def test_mass_changes_only_by_the_flux_at_the_ends(problem, size):
    network, steps = lx.build_network(problem, size), problem.initial
    start, end = (0, 1) if problem.periodic else (-30, 30)
    mass = np.diff([start, *steps.breaks, end]) @ steps.values
    inflow = 0 if problem.periodic else -np.diff(flux_of(problem).value(steps.values[[0, -1]]))[0]
    for t in np.linspace(0, problem.final_time, 4):
        x, u = polyline(network, t, start, end)
        assert np.trapezoid(u, x) == pytest.approx(mass + t * inflow, abs=1e-10)


@given(problems(), sizes)
def test_fronts_stay_ordered_and_values_in_range(problem, size):
    network, values = lx.build_network(problem, size), problem.initial.values
    assert network.size <= size
    for t in np.linspace(0, problem.final_time, 7):
        places, u = network.positions(t), polyline(network, t, 0, 1)[1]
        assert np.diff(places).min(initial=0) >= -1e-12
        assert not problem.periodic or np.ptp(places) <= 1 + 1e-12
        assert values.min() - 1e-12 <= u.min() <= u.max() <= values.max() + 1e-12


@given(problems(), sizes)
def test_variation_does_not_grow(problem, size):
    network, previous = lx.build_network(problem, size), problem.total_variation
    fronts = paths_of(network)
    for t in np.linspace(0, problem.final_time, 9):
        alive = fronts.alive(t)
        sharp = np.abs(
            fronts.states[fronts.last[alive] + 1] - fronts.states[fronts.first[alive]]
        ).sum()
        assert (
            np.abs(np.diff(polyline(network, t, 0, 1)[1])).sum()
            <= sharp + 1e-10
            <= previous + 2e-10
        )
        previous = sharp


@given(problems(), st.integers(2, 40), st.sampled_from(["entropy", "layered"]))
def test_the_cheap_path_equals_the_layers(problem, size, construction):
    network = lx.build_network(problem, size, construction=construction)
    x, t = np.linspace(0, 1, 83), np.linspace(0, problem.final_time, 5)
    np.testing.assert_allclose(network(x, t), network.layer_by_layer(x, t), atol=1e-10)


@given(problems(), st.sampled_from([2, 3, 4, 7, 8, 16, 21]))
def test_the_three_forms_are_one_function(problem, size):
    network = lx.build_network(problem, size)
    x = np.linspace(0, 1, 161)
    t = np.append(np.linspace(0, problem.final_time, 3), paths_of(network).event_times()[:4])
    for form in ("lowrank", "dense", "fast"):
        found = plain_run(lx.to_onnx(network, form, "float64"), x=x, t=t)
        np.testing.assert_allclose(
            found, network(x, t), atol=1e-9 * problem.total_variation + 1e-15
        )


@given(problems(polynomials, longest=0.5) | problems(convex), st.sampled_from([64, 100, 128]))
def test_the_error_bound(problem, size):
    accuracy = lx.measure_error(lx.build_network(problem, size), problem.final_time)
    assert accuracy.error - accuracy.oracle_accuracy <= 0.5 * problem.total_variation / size + 1e-15
