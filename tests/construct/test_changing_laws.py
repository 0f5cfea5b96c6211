"""Laws in x and t, against closed forms, through the graph that default flags give."""

import io
import pickle
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq

import lrnr_export as lx
from lrnr_export import End, Gate, Problem, Section, Steps
from lrnr_export.construct.build import Recipe
from lrnr_export.tracking.riemann import RiemannSolver
from tests.helpers import midpoints, slope, spoiled

WATER = "s^2/(s^2 + 0.5*(1 - s)^2)"
SHOCK = 3**-0.5
"""Welge's tangent touches there."""


def built(problem, **options):
    result = lx.build(problem, io.BytesIO(), **options)
    assert result.report.passed, str(result.report)
    assert result.accuracy, result.report.accuracy_note
    assert (result.network.depth, result.network.rank) == (5, 2)
    return result


def read(result, x, t, output="u"):
    return lx.run(result.model, x, t, output=output).ravel().astype(float)


def water(s):
    return s**2 / (s**2 + 0.5 * (1 - s) ** 2)


def buckley_leverett(pore_volume, injected):
    """The saturation where so much pore volume lies behind."""
    s = np.linspace(1, SHOCK, 20_001)
    speeds = s * (1 - s) / (s**2 + 0.5 * (1 - s) ** 2) ** 2
    return np.interp(np.divide(pore_volume, injected), speeds, s, right=0)


def front(result, t):
    x = midpoints(result.network.problem, 5000)
    return x[read(result, x, t) > SHOCK / 2].max()


def rate_schedule(rate=Steps([50, 100], [0.1, 0, 0.05])):  # noqa: B008
    well = {"parameters": {"rate": rate}, "storage": "0.2*s", "left": End(state=1)}
    return Problem(f"rate*{WATER}", (0, 100), 150, 0, **well)


def radial_flood():
    return Problem(
        f"100*{WATER}", (0.1, 100), 300, 0, storage="2*pi*x*10*0.2*s", left=End(flow=100)
    )


def speed_limit(**ends):
    flux = "min(where(300 < t < 600, 10, 20)*k, 5*(0.2 - k))"
    return Problem(flux, (0, 2000), 900, 0.025, left=End(flow=0.5), **ends)


def test_a_front_stands_still_while_its_well_is_shut():
    result = built(rate_schedule(), outputs="u,flux")
    assert result.form == "lowrank"
    for t, injected in ((50, 5), (100, 5), (150, 7.5)):
        assert front(result, t) == pytest.approx(injected / 0.2 * water(SHOCK) / SHOCK, abs=0.3)
        assert read(result, 10, t) == pytest.approx(buckley_leverett(2, injected), abs=0.01)
    share = water(buckley_leverett(2, [4.999, 5, 5, 5]))
    fluxes = read(result, 10, [49.99, 50, 99.99, 100], "flux")
    assert fluxes == pytest.approx(share * [0.1, 0, 0, 0.05], abs=3e-4)


@pytest.mark.parametrize("rate", ["0.1*exp(-t/90)", lambda t: 0.1 * np.exp(-t / 90)])
def test_a_smooth_rate_takes_no_more_ramps(rate):
    network, x = lx.build_network(rate_schedule(rate)), np.linspace(1, 99, 500)
    assert network.size == lx.build_network(rate_schedule(0.1)).size
    for t in (33, 150):
        injected = 9 * (1 - np.exp(-t / 90))
        assert np.abs(network(x, t) - buckley_leverett(0.2 * x, injected)).mean() < 0.003
        assert network.count(0, t) == pytest.approx(injected, rel=1e-3)


def test_flow_outwards_from_a_well():
    result = built(radial_flood(), outputs="u,count")
    assert result.network.size <= lx.build_network(rate_schedule(0.1)).size + 2
    radius = np.sqrt(30_000 * water(SHOCK) / SHOCK / (2 * np.pi) + 0.01)
    assert front(result, 300) == pytest.approx(radius, abs=0.3)
    x = np.array([20, 50, 75])
    volume = 2 * np.pi * (x**2 - 0.01)
    s = buckley_leverett(volume, 30_000)
    assert read(result, x, 300) == pytest.approx(s, abs=0.01)
    assert read(result, x, 300, "count") == pytest.approx(30_000 * water(s) - volume * s, abs=30)


@pytest.mark.parametrize(("ends", "by_650"), [({}, 287.5), ({"right": End(state=0)}, 290)])
def test_a_speed_limit_for_five_minutes(ends, by_650):
    """After it, the dense traffic leaves at 0.75 onto more of the same, or at 0.8 onto none."""
    result = built(speed_limit(**ends), outputs="u,count")
    assert read(result, [500, 1500], [400, 600])[[0, 1, 3]] == pytest.approx([0.05, 0.025, 0.05])
    left = np.diff(read(result, 2000, [0, 400, 600, 650, 900], "count")).cumsum()
    assert left == pytest.approx([175, 250, by_650, 450], abs=0.01)
    assert result.report.balance.unaccounted == pytest.approx(0, abs=1e-9)


def test_equal_states_keep_their_own_fluxes_across_a_slow_section():
    """The dense platoon leaves it at the very density that it began with."""
    slow = [Section(400, parameters={"v": Steps([300], [10, 25])}), Section(700)]
    network = lx.build_network(
        Problem("v*k", (0, 1000), 600, 0.02, parameters={"v": 25}, sections=slow)
    )
    assert network.flux([200, 600, 900], 0) == pytest.approx([0.5, 0.2, 0.5])


def test_a_shock_opens_into_a_fan_when_the_flux_turns_over():
    network = lx.build_network(Problem("sign(1 - t)*u^2/2", (-2, 2), 2, Steps([0], [1, 0])))
    x = np.linspace(-1.9, 1.9, 39)
    assert network(x, 2) == pytest.approx(np.clip(0.5 - x, 0, 1), abs=0.01)


def steady_river():
    flux = "sqrt(1 + x)*h^(5/3)"
    return Problem(flux, (0, 3), 12, 0, left=End(flow=2)), lambda x: (2 / np.sqrt(1 + x)) ** 0.6


def slowing_pulse():
    """Along dx/dt = 2 − x/2, the flux stays the same."""

    def exact(x):
        foot = 4 - (4 - x) * np.exp(0.5)
        return np.exp(-(((foot - 0.5) / 0.15) ** 2)) * np.exp(0.5)

    return Problem("(2 - x/2)*u", (0, 3), 1, "exp(-((x - 0.5)/0.15)^2)", left=End(state=0)), exact


def turning_tide():
    def exact(x):
        return np.exp(-16 * (x - np.sin(4)) ** 2)

    return Problem("cos(t)*u", (-2, 2), 4, "exp(-16*x^2)"), exact


def flood():
    return radial_flood(), lambda x: buckley_leverett(2 * np.pi * (x**2 - 0.01), 30_000)


def schedule():
    return rate_schedule(), lambda x: buckley_leverett(0.2 * x, 7.5)


@pytest.mark.parametrize("case", [steady_river, slowing_pulse, turning_tide, flood, schedule])
def test_the_error_falls_with_the_steps(case):
    (problem, exact), steps = case(), [32, 64, 128]
    x = midpoints(problem, 4001)
    networks = map(Recipe(problem).at_resolution, steps)
    errors = [np.abs(network(x, problem.final_time) - exact(x)).mean() for network in networks]
    assert slope(steps, errors) < -0.8
    assert errors[-1] < 0.01 * np.ptp(exact(x))


def test_a_tolerance_refines_the_sections_too():
    problem, exact = slowing_pulse()
    result, x = built(problem, tolerance=4e-3), midpoints(problem, 4001)
    assert np.abs(read(result, x, 1) - exact(x)).mean() < 4e-3


@pytest.mark.parametrize(
    "options",
    [
        {"form": "lowrank", "dtype": "float64", "inputs": "pairs"},
        {"form": "dense"},
        {"form": "fast"},
        {"form": "fast", "dtype": "float64", "inputs": "pairs"},
        {"coefficient_inputs": True},
    ],
)
def test_every_form_has_the_flux_of_each_epoch(options):
    rate = Steps([0.3, 0.7], [1, 3, -2])  # float32 holds neither time.
    problem = Problem(
        "rate*u", (1, 3), 1, 0, parameters={"rate": rate}, storage="x*u", left=End(state=1)
    )
    result = built(problem, outputs="u,flux", **options)
    fluxes = read(result, 1.1, [0.29, 0.31, 0.69, 0.71], "flux")
    assert fluxes == pytest.approx([1, 3, 3, -2], abs=0.01)


def test_a_spoiled_volume_or_leap_fails_to_verify():
    model = built(radial_flood(), outputs="count").model
    assert not lx.verify(spoiled(model, "volume/slopes"), oracle=False).passed
    model = built(speed_limit(), outputs="flux", form="lowrank").model
    (name,) = (t.name for t in model.graph.initializer if t.name.endswith("speed_changes_w"))
    assert not lx.verify(spoiled(model, name), oracle=False).passed


def test_a_model_at_one_time():
    result = lx.build(rate_schedule(), io.BytesIO(), at_time=120)
    assert lx.run(result.model, [10]).ravel() == pytest.approx(buckley_leverett(2, 6), abs=0.01)


def test_traffic_past_a_new_jam_stands_still():
    closing = Section(1500, parameters={"jam": Steps([20], [0.3, 0.1])})
    road = Problem(
        "25*k*(1 - k/jam)", (0, 3000), 40, 0.12, parameters={"jam": 0.3}, sections=[closing]
    )
    with pytest.warns(lx.InputWarning, match="At t = 20 the flux.s jam is 0.1, .* stand still"):
        network = built(road).network
    assert network([1490, 2000], 40) == pytest.approx([0.3, 0.12])
    assert network.flux([1490, 2000], 40) == pytest.approx([0, 0], abs=1e-6)


def test_a_surge_from_a_slow_epoch_is_carried_on():
    """The first reach has filled to 4 when it turns eight times as fast."""
    lower = Section(1, parameters={"v": 1})
    parts = {"parameters": {"v": Steps([5], [0.25, 2])}, "sections": [lower], "left": End(flow=1)}
    assert lx.build_network(Problem("v*u", (0, 3), 6, 0, **parts))(1.75, 6) == pytest.approx(8)


@settings(max_examples=25)
@given(
    st.lists(st.sampled_from([-1.0, 0.0, 0.5, 2.0]), min_size=3, max_size=3),
    st.lists(st.sampled_from([0.0, 0.3, 0.5, 1.0]), min_size=3, max_size=3),
    st.sampled_from(
        ["a*u*(1 - u)", "a*u^3 + u^2", "min(u, 1 - u) + 0.4*a*u", "u^2/(u^2 + (2 + a)*(1 - u)^2)"]
    ),
)
def test_epochs_are_fixed_problems_one_after_the_other(values, states, flux):
    """Each is solved by Godunov's scheme, which knows nothing of epochs."""
    changing = {"a": Steps([0.2, 0.4], values)}
    problem = Problem(flux, (-4, 5), 0.6, Steps([0.3, 0.7], states), parameters=changing)
    network, x = lx.build_network(problem), midpoints(problem, 1800)
    u, levels = np.select([x < 0.3, x < 0.7], states[:2], states[2]), np.linspace(0, 1, 1001)
    for a in values:
        f = eval(flux.replace("^", "**"), {"u": levels, "a": a, "min": np.minimum})
        falling = np.append(0, np.cumsum(np.minimum(np.diff(f), 0)))
        for _ in range(220):
            padded = np.pad(u, 1, "edge")
            through = np.interp(padded[:-1], levels, f - falling) + np.interp(
                padded[1:], levels, falling
            )
            u -= 0.2 / 220 / 0.005 * np.diff(through)
    assert np.abs(np.cumsum(network(x, 0.6) - u)).max() * 0.005 < 0.03
    ends = network.count([-4, 5], 0.6)
    assert ends[0] - ends[1] == pytest.approx(u.sum() * 0.005, abs=1e-3)


def test_parameters_that_change_go_everywhere_and_are_saved(cli, tmp_path):
    (tmp_path / "rates.csv").write_text("t,q\n0,1\n1,1\n1,2\n2,2\n")
    (tmp_path / "p.toml").write_text("""
        flux = "speed*c"
        domain = [0, 8]
        final_time = 2
        initial = { formula = "q - 1" }
        left = { flow = "3*q" }
        [parameters]
        q = { file = "rates.csv" }
        speed = "q/area"
        area = 1
        [[section]]
        from = 2
        parameters = { area = "where(x < 3, 0.5, 0.25)" }
    """)
    assert cli("build", "p.toml", "-o", "m.onnx")[::2] == (0, "")
    assert lx.inspect_model("m.onnx")["format"] == 3
    assert "a table of 4 rows" in cli("inspect", "m.onnx")[1]
    assert cli("plot", "m.onnx", "-o", "m.png")[0] == 0
    saved = lx.load_network("m.onnx").problem
    for problem in (saved, pickle.loads(pickle.dumps(saved))):
        assert lx.build_network(problem)([1, 2.5, 4, 6], 2) == pytest.approx([3, 1.5, 0.75, 0])


def test_a_size_is_only_a_cap_on_a_law_that_is_cut(monkeypatch):
    monkeypatch.setattr("lrnr_export.limits.CELLS_OF_A_LAW", 80)
    assert 1 < lx.build_network(Problem("(1 + x)*u", (0, 1), 0.01, 1), 50_000).size <= 50_000


def test_many_sections_keep_to_an_ordinary_size():
    speeds = 20 + 5 * np.sin(np.arange(60))
    sections = [Section(20 * i, parameters={"v": v}) for i, v in enumerate(speeds)]
    parts = {"parameters": {"v": 20}, "sections": sections, "left": End(flow=0.5)}
    network = lx.build_network(Problem("v*u*(1 - u/0.2)", (0, 1200), 300, 0.02, **parts))
    assert network.size < 60_000
    steady = [brentq(lambda u, v=v: v * u * (1 - u / 0.2) - 0.5, 0, 0.1) for v in speeds]
    middles = [(a + b) / 2 for a, b in pairwise(range(0, 1201, 20))]
    assert network(middles, 300) == pytest.approx(steady, abs=1e-6)


@pytest.mark.parametrize(
    ("parts", "words"),
    [
        ({"storage": "(1 + t)*u"}, "storage changes with t.*conserved as the state"),
        ({"storage": "p*u", "parameters": {"p": Steps([0.5], [1, 2])}}, "storage changes with t"),
        ({"storage": "(x - 0.3)*u"}, "factor in x is 0 or changes its sign near x = 0.(3|299)"),
        ({"flux": "t*u", "boundary": "periodic"}, "which a ring's cannot"),
        ({"flux": "x*(1 - x)"}, "If x is the state, call it u"),
        ({"flux": "log(x - 0.5)*u"}, "changes with x is not finite"),
        ({"parameters": {"w": "1 + x"}, "left": End(flow="w")}, "w changes along x"),
        ({"gates": [Gate(0.5, inflow=-1, queue=True)]}, "nothing waits to be withdrawn"),
    ],
)
def test_what_is_refused(parts, words):
    with pytest.raises(lx.InputError, match=words):
        Problem(**{"flux": "u", "domain": (0, 1), "final_time": 1, "initial": 1} | parts)


@pytest.mark.parametrize(
    ("parts", "words"),
    [
        ({"flux": "(1 + t)*u"}, "a flux that changes in time"),
        ({"flux": "(1 + x)*u"}, "smoothly along x"),
        ({"storage": "(1 + x)*u"}, "a factor in x"),
        ({"gates": [Gate(0.5, inflow=-0.1)]}, "the withdrawal at the gate at 0.5"),
        ({"sections": [Section(0.5, flux="-u")]}, "run opposite ways"),
    ],
)
def test_what_a_live_model_refuses(parts, words):
    problem = Problem(**{"flux": "u", "domain": (0, 1), "final_time": 1, "initial": 1} | parts)
    with pytest.raises(lx.InputError, match=f"--live does not serve .*{words}.*drop --live"):
        lx.build_live(problem)


def test_a_live_model_takes_steps_along_x_and_no_day_of_another_law():
    def road(flux):
        return Problem(flux, (0, 2), 3, 0, left=End(flow=1))

    result = lx.build(road("where(x < 1, 2, 1)*u"), io.BytesIO(), live="all")
    assert result.report.passed
    assert read(result, [0.5, 1.5], 3) == pytest.approx([0.5, 1], abs=1e-4)
    with pytest.raises(lx.InputError, match="times at which the flux changes"):
        lx.run(result.model, 1, 1, data=road("where(x < 1, 2, 1)*u*(t < 2)"))


def test_a_rate_samples_each_law_once_however_often_it_changes(monkeypatch):
    """A tracer moves as ∫ rate dt = ∫ (2 + x) dx: to x = √6 − 2 after two whole periods."""
    made = []
    sampled = RiemannSolver.__init__
    monkeypatch.setattr(RiemannSolver, "__init__", lambda *given: made.append(sampled(*given)))
    parameters = {"rate": "1 + sin(4*pi*t)/2"}
    given = {"storage": "u + u*(1 + x) + 0*u^2", "parameters": parameters, "left": lx.End(state=1)}
    network = lx.build_network(lx.Problem("rate*u", (0, 1), 1, 0, **given))
    assert network(np.array([-0.01, 0.01]) + 6**0.5 - 2, 1) == pytest.approx([1, 0], abs=1e-6)
    assert 0 < len(made) < 40
