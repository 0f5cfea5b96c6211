"""With no `range`, a law gets the states that it means, or the user is asked for them."""

import io
import json
import math
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

import lrnr_export as lx
from lrnr_export import End, Gate, Problem, Section, Signal, Steps
from lrnr_export.laws import states
from lrnr_export.laws.law import WrittenLaw
from lrnr_export.problem.problem import layout_of
from tests.catalogue import LAWS
from tests.helpers import MODELS, midpoints


def scales(law):
    """Its capacity, a free state with 0.6 of that, and the time in which this fills a unit road."""
    u = np.linspace(law.low, law.high, 2001)[1:-1]
    flux, storage = WrittenLaw(law.flux, law.storage or "u", None, ()).anywhere(u)
    free = np.argmax(flux >= 0.6 * flux.max())
    return flux.max(), u[free], (storage[free] - storage[0]) / flux[free]


def drives(law):
    capacity, free, filling = scales(law)
    feed = End(flow=0.6 * capacity)
    found = {
        "from rest": (law.low, {"left": feed}),
        "from a jam": (law.high, {"left": feed, "right": End(flow=2 * capacity)}),
        "by a limit that binds": (free, {"left": feed, "right": End(flow=0.3 * capacity)}),
        "by a limit that does not": (law.low, {"left": feed, "right": End(flow=0.9 * capacity)}),
        "by an idle gate": (law.low, {"left": feed, "gates": [Gate(0.5, capacity=9 * capacity)]}),
    }
    if not law.endless or law.flux.count("exp"):
        found["over capacity"] = law.low, {"left": End(flow=1.3 * capacity, queue=True)}
    if law.queues:
        signal = Gate(0.6, signal=Signal(filling, filling / 2))
        found["by a signal"] = law.low, {"left": feed, "gates": [signal]}
        found["by a signal, from a jam"] = law.high, {"gates": [signal], "right": End(state=0)}
    return {name: (initial, 3 * filling, parts) for name, (initial, parts) in found.items()}


def outcome(law, initial, final_time, parts, states=None):
    """u on a grid, or None if it is refused; and all that was said."""
    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always")
        try:
            problem = Problem(
                law.flux, (0, 1), final_time, initial, storage=law.storage, range=states, **parts
            )
            u = lx.build_network(problem)(midpoints(problem, 499), np.linspace(0, final_time, 7))
        except lx.InputError as error:
            return None, str(error)
    return u, " ".join(str(warning.message) for warning in heard)


def agrees_or_asks(law):
    for name, drive in drives(law).items():
        found, said = outcome(law, *drive)
        if "range" in said:
            assert law.ambiguous, f"{name}: {said}"
            assert name not in ("from rest", "by a limit that does not"), said
            continue
        natural, _ = outcome(law, *drive, states=(law.low, law.high))
        if found is None or natural is None:  # Only a flux with two extrema, at a gate.
            assert "gate" in name and law.ambiguous, f"{name}: {said}"  # noqa: PT018
            continue
        assert np.abs(found - natural).mean(axis=1).max() < 0.01 * (law.high - law.low), name


@pytest.mark.parametrize("name", LAWS)
def test_a_published_law_gives_the_answer_of_its_natural_range_or_asks(name):
    agrees_or_asks(LAWS[name])


def test_the_catalogue_catches_a_rule_that_follows_a_fractional_flow_in_silence(monkeypatch):
    monkeypatch.setattr(states, "_FLAT", math.inf)
    with pytest.raises(AssertionError, match="by a limit that binds"):
        agrees_or_asks(LAWS["Corey 2, 4"])


@pytest.mark.parametrize("name", [n for n, law in LAWS.items() if law.queues or "Corey 3" in n])
@given(share=st.sampled_from([0, 1]) | st.floats(0.001, 1), way=st.sampled_from([1, -1]))
def test_the_range_does_not_depend_on_the_given_state_or_the_direction(name, share, way):
    law = LAWS[name]
    state = law.low + share * (law.high - law.low)
    written = WrittenLaw(f"{way}*({law.flux})", "u", None, ())
    found = states.range_of(written, (state, state), way * 1e-5, signed=False)
    # A zero of the fifth order is under 1e-22 within this distance of it.
    assert (found.low, found.high) == pytest.approx((law.low, law.high), abs=2e-4 * law.high)


@pytest.mark.parametrize("name", [name for name, law in LAWS.items() if law.queues])
def test_an_end_lets_in_the_whole_capacity(name):
    law = LAWS[name]
    u = np.linspace(law.low, law.high, 1_000_001)
    capacity = np.nanmax(WrittenLaw(law.flux, "u", None, ()).anywhere(u)[0])
    problem = Problem(law.flux, (0, 1), 1, 0, left=End(flow=2 * capacity, queue=True))
    assert lx.build_network(problem).count(0, 1) == pytest.approx(capacity, rel=1e-5)


def flooded(flux, initial, **parts):
    problem = Problem(flux, (0, 50), 40, initial, storage="0.25*s", **parts)
    return lx.build_network(problem)


def in_the_fan(x, low=0.0, span=1.0):
    """Behind the front, where 0.1·f′(S)·40/(0.25·span) = x, for f = S²/(S² + (1 − S)²)."""

    def ahead(s):
        return 16 / span * 2 * s * (1 - s) / (s**2 + (1 - s) ** 2) ** 2 - x

    return low + span * brentq(ahead, 0.5**0.5, 1)


FRACTION = "0.1*s^2/(s^2 + (1 - s)^2)"


def test_water_enters_at_connate_saturation():
    network = flooded("0.1*(s - 0.3)^2/((s - 0.3)^2 + (0.8 - s)^2)", 0.3, left=End(flow=0.1))
    expected = [in_the_fan(8, 0.3, 0.5), in_the_fan(30, 0.3, 0.5), 0.3]
    assert network([8, 30, 45], 40) == pytest.approx(expected, abs=0.003)


@pytest.mark.parametrize("limit", [0.04, 0.1])
@pytest.mark.parametrize("inlet", [End(state=1), End(flow=0.1)])
def test_a_limit_at_a_dry_outlet_draws_nothing(inlet, limit):
    network = flooded(FRACTION, 0, left=inlet, right=End(flow=limit))
    front = 16 * (1 + 2**0.5) / 2
    assert network([8, front + 0.2, 50], 40) == pytest.approx([in_the_fan(8), 0, 0], abs=0.005)
    assert network(front - 0.2, 40) == pytest.approx(0.5**0.5, abs=0.01)


def test_the_waterflood_needs_no_range(tmp_path):
    text = (MODELS / "waterflood.toml").read_text("utf-8")
    (tmp_path / "p.toml").write_text(text.replace("range =", "# range ="), "utf-8")
    with_range, without = (
        lx.build_network(lx.load_problem(path), ramp_width=0.1)
        for path in (MODELS / "waterflood.toml", tmp_path / "p.toml")
    )
    x, t = np.linspace(0, 300, 601), [200, 500, 900]
    assert np.abs(with_range(x, t) - without(x, t)).mean() < 1e-4


def test_rain_enters_a_soil_at_its_residual_content():
    soil = Problem("3*((th - 0.08)/0.3)^4", (0, 200), 100, 0.08, left=End(flow=3 / 81))
    front = 100 * (3 / 81) / 0.1
    u = lx.build_network(soil)([1, front - 0.5, front + 0.5], 100)
    assert u == pytest.approx([0.18, 0.18, 0.08], abs=1e-6)


def test_a_limit_above_the_flow_makes_no_negative_density():
    """Del Castillo's diagram with an even exponent is positive below 0, and past its jam."""
    flux = "2600*((4*k/150)^-20 + (1 - k/150)^-20)^(-1/20)"
    road = Problem(flux, (0, 5), 1, 10, left=End(flow=1000), right=End(flow=2000))
    network = lx.build_network(road)
    speed = 2600 * 4 / 150
    assert network([1, 4.9], 0.05) == pytest.approx([1000 / speed, 10], abs=1e-3)
    assert network.count(5, 1) - network.count(5, 0) == pytest.approx(1050 - 5000 / speed, 1e-5)


def manning(angle):
    return 7 * (0.045 * (angle - np.sin(angle))) ** (5 / 3) / (0.3 * angle) ** (2 / 3)


@pytest.mark.parametrize("queue", [False, True])
def test_a_pipe_carries_no_more_than_its_capacity_and_a_queue_does_not_hide_the_question(queue):
    law = LAWS["Manning, pipe by angle"]
    found, said = outcome(law, 0, 2, {"left": End(flow=1, queue=queue)})
    capacity = manning(np.linspace(5, 6, 10_001)).max()
    assert manning(found.max()) == pytest.approx(capacity, rel=1e-3)
    assert f"at most {capacity:g} passes" in said
    assert "0 to 5.27811" in said
    assert "give range = [low, high]" in said
    assert "queue = true" not in said
    assert "range" not in outcome(law, 0, 2, {"left": End(flow=1, queue=queue)}, (0, 5.27811))[1]


def test_a_pipe_may_start_dry_though_its_formula_is_0_over_0():
    law = LAWS["Manning, pipe by depth"]
    inflow = End(flow=Steps([100], [manning(np.pi), 0]))
    network = lx.build_network(
        Problem(law.flux, (0, 100), 300, 0, storage=law.storage, left=inflow)
    )
    assert network(100, [1, 90]) == pytest.approx([0, 0.3], abs=1e-4)

    def speed(angle):
        return (manning(angle + 1e-6) - manning(angle - 1e-6)) / 2e-6 / 0.045 / (1 - np.cos(angle))

    draining = brentq(lambda angle: speed(angle) - 100 / 60, 0.3, 3)
    assert network.flux(100, 160) == pytest.approx(manning(draining), abs=0.01 * manning(np.pi))


def test_a_clarifier_past_its_limiting_flux_asks_for_the_range():
    def clarifier(feed):
        zones = [Section(1, flux="0.5*X + 8*X*exp(-0.45*X)"), Section(3, flux="0.5*X")]
        return Problem("0*X", (0, 4), 1, 0, sections=zones, gates=[Gate(1, inflow=feed)])

    clarifier(5.5)  # The limiting flux is 5.89, and the first maximum 7.77.
    with pytest.warns(lx.InputWarning, match="rises again further on.*range = "):
        clarifier(6.5)


def test_a_flow_against_a_road_is_questioned_and_makes_no_state():
    with pytest.warns(lx.InputWarning, match="never has that sign.*range = "):
        problem = Problem("u*(1 - u)", (0, 1), 5, 0, right=End(flow=-0.1))
    assert 0 <= layout_of(problem).range[0] <= layout_of(problem).range[1] <= 1


def test_a_flow_of_both_signs_under_a_linear_flux_is_followed_and_that_is_said():
    with pytest.warns(lx.InputWarning, match="only negative states carry that.*range = "):
        found = Problem("u", (0, 1), 5, 0, left=End(flow="sin(t)"))
    for problem in (found, Problem("u", (0, 1), 5, 0, left=End(flow="sin(t)"), range=(-1, 1))):
        assert lx.build_network(problem)(0.3, 5) == pytest.approx(np.sin(4.7), abs=0.01)


def test_a_film_piles_up_at_a_wall_and_is_told_from_a_fractional_flow_by_asking():
    def film(**states):
        return lx.build_network(Problem("h^2 - h^3", (0, 1), 1, 0.3, right=End(flow=0), **states))

    with pytest.warns(lx.InputWarning, match="past the flux's maximum at 0.666667.*range = "):
        found = film()
    for network in (found, film(range=(0, 1))):
        assert network([0.9, 0.92], 1) == pytest.approx([0.3, 1])  # The shock's speed is −0.09.


def test_vesilinds_sludge_settles_on_a_closed_bottom():
    """Above the bottom lies a fan, in which the flux's slope is (x − 1)/t."""
    closed = {"left": End(flow=0), "right": End(flow=0)}
    result = lx.build(Problem("6*X*exp(-0.5*X)", (0, 1), 0.3, 4, **closed), io.BytesIO())
    expected = brentq(lambda x: 6 * (1 - x / 2) * np.exp(-x / 2) + 0.03 / 0.3, 4, 40)
    assert result.network(0.97, 0.3) == pytest.approx(expected, rel=0.02)


def test_a_jam_that_goes_on_past_a_signal_at_the_end_is_questioned():
    def passed(initial):
        road = Problem("traffic", (0, 1), 1, initial, gates=[Gate(1, signal=Signal(1, 0.5))])
        return np.diff(lx.build_network(road).count(1, [0, 1]))[0]

    with pytest.warns(lx.InputWarning, match="jam at its gate goes on.*a break at 1"):
        assert passed(1) == 0
    assert passed(Steps([1], [1, 0])) == pytest.approx(0.125)


def test_a_saved_model_with_states_that_its_law_lacks_says_so():
    """As a release before 0.4 built it."""
    network = flooded(FRACTION, 0, left=End(state=1), right=End(flow=0.04), range=(-3, 1))
    network.problem = flooded(FRACTION, 0, left=End(state=1), right=End(flow=0.04)).problem
    report = lx.verify(lx.to_onnx(network, "fast", "float64"))
    assert report.accuracy is None
    assert "probably wrong. Build it again" in report.accuracy_note


def test_with_a_negative_state_a_zero_is_no_barrier():
    problem = Problem("burgers", (0, 1), 1, -0.5, left=End(flow=0.5))
    assert lx.build_network(problem)([0.2, 0.3], 1) == pytest.approx([1, -0.5], abs=1e-6)


def test_a_jam_that_was_rounded_up_is_still_the_jam():
    road = Problem("20*k*(1 - 7.5*k)", (0, 100), 2, 0.1334, right=End(flow=9))
    assert lx.build_network(road)(80, 2) == pytest.approx(0.75 / 7.5, abs=1e-3)

    def with_a_gate(gate):
        road = Problem("20*k*(1 - 7.5*k)", (0, 100), 2, 0.1334, right=End(flow=9), gates=[gate])
        return lx.build_network(road)

    assert with_a_gate(Gate(90, capacity=0.5)).flux(89.5, 2) == pytest.approx(0.5, abs=0.01)
    with pytest.raises(lx.InputError, match="0.1334 lies past the jam at 0.133333333: round"):
        with_a_gate(Gate(90, capacity=0))


def test_a_function_is_questioned_as_its_formula_is():
    with pytest.warns(lx.InputWarning, match="0 to 5.27811.*range = "):
        Problem(manning, (0, 1), 1, 0, left=End(flow=1))


def test_the_report_and_inspect_give_the_range_and_its_source(cli):
    for name, words in (
        ("lane_drop", "0 to 240 (found); from x = 9, 0 to 160 (found)"),
        ("waterflood", "0.2 to 0.8 (given)"),
        ("green_light", "(found)"),
        ("flood_routing", "0 and up (found)"),
    ):
        assert words in cli("build", MODELS / f"{name}.toml", "-o", "m.onnx")[1]
        assert words in cli("inspect", "m.onnx")[1]
    ranges = [{"start": 0, "low": 0, "high": None, "given": False}]
    assert json.loads(cli("verify", "m.onnx", "--json")[1])["ranges"] == ranges
    assert json.loads(cli("inspect", "m.onnx", "--json")[1])["problem"]["ranges"] == ranges


def test_a_column_that_is_never_fed_stays_empty():
    problem = Problem("5*c", (0, 25), 30, "0", storage="c + 2*c^0.7", left=End(flow=0))
    assert not lx.build_network(problem)([0, 10, 25], [0, 30]).any()
