"""Junctions beyond demand and supply, and withdrawals."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq, minimize_scalar

import lrnr_export as lx
from lrnr_export import End, Gate, Problem, Section, Steps
from tests.construct.test_changing_laws import built, read
from tests.helpers import midpoints


def clarifier(**parts):
    """That of Diehl (1997), and of Bürger, Karlsen and Towers (2005)."""
    settling = "X*474*exp(-0.000576*X)"
    fluxes = {0: f"{settling} - 13.76*X", 1.8: f"{settling} + 13.97*X", 4: "13.97*X"}
    sections = [Section(x, flux=flux) for x, flux in fluxes.items()]
    feed = Gate(1.8, inflow=160_000)
    return Problem("-13.76*X", (-0.5, 4.5), 1, 0, sections=sections, gates=[feed], **parts)


def test_an_overloaded_clarifier_passes_its_limiting_flux():
    def thickening(u):
        return u * 474 * np.exp(-0.000576 * u) + 13.97 * u

    limit = minimize_scalar(thickening, bounds=(5000, 15_000))
    result = built(clarifier(range=(0, 15_000)), outputs="u,flux")
    assert read(result, 4.3, 1, "flux") == pytest.approx(limit.fun, rel=1e-4)
    fed = brentq(lambda u: thickening(u) - 160_000, 0, 1000)
    assert read(result, [2.5, 3.5, 4.3], 1) == pytest.approx(
        [fed, limit.x, limit.fun / 13.97], abs=100
    )


def test_without_a_range_a_clarifier_asks_for_one():
    with pytest.warns(lx.InputWarning, match="give range"):
        clarifier()


@pytest.mark.parametrize("ends", [{"left": End(state=0), "right": End(state=0)}, {}])
def test_a_crowd_leaves_by_two_exits(ends):
    rightwards = Section(0, flux="rho*(1 - rho)")
    result = built(Problem("-rho*(1 - rho)", (-1, 1), 2, 0.6, sections=[rightwards], **ends))
    x, expected = np.array([0.2, 0.6, 0.9]), [0, 0.6, 0.55 if ends else 0.6]
    for side in (x, -x):
        assert read(result, side, 1) == pytest.approx(expected, abs=0.006)


def test_a_feed_between_opposite_flows_is_shared_by_their_speeds():
    parts = {"sections": [Section(0, flux="u")], "gates": [Gate(0, inflow=3)]}
    result = built(Problem("-2*u", (-1, 1), 0.4, 0, **parts))
    assert read(result, [-0.9, -0.7, 0.3, 0.5], 0.4) == pytest.approx([0, 1, 1, 0], abs=1e-6)
    tally = result.report.balance.tallies[1]
    assert (tally.passed, tally.joined) == pytest.approx((0, 1.2))


@pytest.mark.parametrize("way", [1, -1])
def test_seepage_takes_what_there_is(way):
    def channel(flow):
        fed = {"left" if way > 0 else "right": End(flow=way * flow)}
        gates = [Gate(200, inflow=-0.2)]
        return Problem(f"{way}*Q", (0, 400), 600, flow, storage="0.5*Q^0.6", gates=gates, **fed)

    result = built(channel(1), outputs="flux")
    assert read(result, [100, 300][::way], 600, "flux") == pytest.approx([way, 0.8 * way])
    with pytest.warns(lx.InputWarning, match="60 of the withdrawal was not served"):
        dry = built(channel(0.1), outputs="flux")
    assert read(dry, 200 + way, 600, "flux") == pytest.approx(0, abs=1e-3)
    tally = lx.verify(dry.model, oracle=False).balance.tallies[1]
    assert (tally.asked, tally.joined, tally.not_served) == pytest.approx((-120, -60, 60))
    assert "not served" in str(dry.report)


def test_a_withdrawal_makes_room_before_a_queue():
    gates = [Gate(0.5, inflow=-0.05)]
    network = lx.build_network(Problem("traffic", (0, 1), 1, 0.9, gates=gates))
    assert network.flux([0.45, 0.55], 1) == pytest.approx([0.14, 0.09])


@pytest.mark.parametrize("far", [-0.6, -0.9])
def test_a_withdrawal_takes_only_what_arrives_whatever_states_lie_far_off(far):
    problem = Problem("burgers", (0, 9), 1, Steps([8], [0.5, far]), gates=[Gate(0.4, inflow=-0.3)])
    with pytest.warns(lx.InputWarning, match="0.175 of the withdrawal was not served"):
        assert built(problem).network([0.3, 0.65], 1) == pytest.approx([0.5, 0.25], abs=0.01)


FLUXES = [
    "u*(1 - u)",
    "-u*(1 - u)",
    "u*(1 - u)*(1 - 2*u)",
    "0.1*sin(3*pi*u)",
    "-u*(1 - u)*(1 - 3*u)",
]


@settings(max_examples=15)
@given(st.sampled_from(FLUXES[2:]), st.sampled_from(FLUXES), st.booleans(), st.data())
def test_a_junction_is_the_limit_of_a_small_viscosity(one, other, swapped, data):
    """Against central differences with a real viscosity, which have no rule at the node."""
    fluxes = (one, other)[:: -1 if swapped else 1]
    states = [data.draw(st.sampled_from([0.1, 0.3, 0.5, 0.7, 0.9])) for _ in fluxes]
    sections = [Section(0, flux=fluxes[1])]
    problem = Problem(fluxes[0], (-1, 1), 0.4, Steps([0], states), range=(0, 1), sections=sections)
    x, dx = midpoints(problem, 1601), 2 / 1601
    u, dt = np.where(x < 0, *states), 0.4 / 900
    for _ in range(900):
        left, right = (
            eval(f, {"u": np.pad(u, 1, "edge"), "sin": np.sin, "pi": np.pi}) for f in fluxes
        )
        means = np.where(np.arange(1602) <= 800, left[1:] + left[:-1], right[1:] + right[:-1]) / 2
        u = u - dt / dx * np.diff(means - 1.1 * np.diff(np.pad(u, 1, "edge")))
    assert np.abs(np.cumsum(lx.build_network(problem)(x, 0.4) - u)).max() * dx < 0.006
