"""Driven problems against their closed forms, through the graph that default flags give."""

import numpy as np
import pytest
from scipy.optimize import brentq

import lrnr_export as lx
from tests import driven_problems as posed
from tests.helpers import midpoints, slope


@pytest.fixture
def built(tmp_path):
    def build(problem, **options):
        result = lx.build(problem, tmp_path / "m.onnx", **options)
        assert result.report.passed, str(result.report)
        assert result.accuracy, result.report.accuracy_note
        assert (result.network.depth, result.network.rank) == (5, 2)
        return result

    return build


@pytest.fixture(params=["fixed", "live"])
def either(request, built, tmp_path):
    """The tracker and a live model have one rule for ends, sections and gates."""

    def build(problem, **options):
        if request.param == "fixed":
            return built(problem, **options)
        result = lx.build(problem, tmp_path / "m.onnx", live="all", **options)
        assert result.report.passed, str(result.report)
        return result

    return build


def read(result, x, t, output="u"):
    return lx.run(result.model, x, t, output=output).ravel().astype(float)


def profile(result, t, points=20_000):
    x = midpoints(result.network.problem, points)
    return x, read(result, x, t)


def outlet(result, times):
    return result.network(result.network.domain[1], times)


def steepest(x, u):
    """Where the largest shock is: the middle of the steepest ramp."""
    change = np.abs(np.diff(u))
    return x[1:][change > 0.9 * change.max()].mean()


def test_only_the_half_of_an_inflow_that_points_inward_enters(either):
    result = either(posed.inflow_with_a_shock())
    x, u = profile(result, 1)
    assert u.mean() == pytest.approx(1 / 8, abs=1e-3)
    assert steepest(x, u) == pytest.approx(0.377905, abs=0.003)
    assert np.interp([0.1, 0.2, 0.3], x, u) == pytest.approx([0.18861, 0.35822, 0.51229], abs=0.01)


def test_flood_routing(either):
    minutes = np.array([77.66, 83.82, 91.74, 100.66, 115.74, 131.82, 149.66])
    flows = read(either(posed.flood_routing()), 25_000, 60 * minutes)
    assert flows == pytest.approx([3000, 4000, 5000, 6000, 5000, 4000, 3000], abs=40)


def test_breakthrough_of_a_langmuir_column(either):
    before, after = read(either(posed.langmuir_column()), 0.014, 5741.9 * np.array([0.997, 1.003]))
    assert (before, after) == pytest.approx((0, 7.14e-3), abs=1e-9)


@pytest.mark.parametrize(
    ("fed_for", "size", "shock", "peak", "within"),
    [
        (600, None, 15_146, 7.2019e-4, 0.03),
        (10, None, 26_769, 6.849e-5, 0.05),
        (10, 4096, 26_769, 6.849e-5, 0.03),
    ],
)
def test_an_elution_peak(built, fed_for, size, shock, peak, within):
    t = np.arange(0, 30_000, 5.0)
    c = outlet(built(posed.langmuir_column(fed_for), size=size, form=size and "fast"), t)
    assert c.max() == pytest.approx(peak, rel=within)
    assert t[np.argmax(c > peak / 2)] == pytest.approx(shock, rel=0.003)
    assert not c[t > 28_885 + fed_for].any()


def test_injection_at_a_rate(built):
    x, u = profile(built(posed.injection_with_gravity()), 15_000)
    assert steepest(x, u) == pytest.approx(4.27998e-5 * 15_000, abs=0.001)
    assert u[x < 0.64] == pytest.approx(0.467292, abs=1e-5)


def test_a_closed_road(either):
    result = either(posed.closed_road())
    x, u = profile(result, 50)
    assert np.abs(u - np.where(x < 500, 0, 0.1))[np.abs(x - 500) > 3].max() < 1e-6
    assert [1000 * profile(result, t)[1].mean() for t in (0, 7, 20)] == pytest.approx(
        [50] * 3, abs=0.05
    )


def red_light(x, t):
    return np.select([x < -0.3 * t, x < 0, x < 0.7 * t], [0.3, 1, 0], 0.3)


def speed_limit(x, t):
    return np.where(x < 0, 0.13, np.clip((1 - x / t) / 2, 0.1, 0.345728))


def on_ramp(x, t):
    return np.where(x < 0, 0.4, np.clip((1 - x / t) / 2, 0.4, 0.455279))


@pytest.mark.parametrize(
    ("exact", "jumps"), [(red_light, [-0.3, 0, 0.7]), (speed_limit, [0]), (on_ramp, [0])]
)
def test_the_riemann_problem_of_a_gate_or_section(either, exact, jumps):
    problem = getattr(posed, exact.__name__)()
    x, u = profile(either(problem), problem.final_time)
    clear = np.abs(x[:, None] - jumps).min(axis=1) > 0.003 * problem.length
    true = exact(x, problem.final_time)
    assert np.abs(u - true)[clear].max() <= 0.01 * np.ptp(true)


def test_the_delay_at_a_fixed_time_signal(built):
    result = built(posed.fixed_time_signal())
    t = 540 + np.arange(0.025, 60, 0.05)
    leaving = result.network(400.5, t)
    assert t[leaving > 0.02].max() - 570 == pytest.approx(18, abs=0.1)
    # The time spent on the road, beyond that of free flow, is the delay of a cycle's 10 vehicles.
    held = 400 * result.network(np.arange(0.05, 400, 0.1), t[5::10]).mean()
    assert (held - 400 / 120) * 60 / 10 == pytest.approx(12, abs=0.1)


def sine_inflow(x, t):
    """Behind the shock, the state at x entered at the time s with x = (t − s)·sin 2πs."""
    entered = [brentq(lambda s, p=p: (t - s) * np.sin(2 * np.pi * s) - p, 0.3, 0.5) for p in x]
    return np.sin(2 * np.pi * np.array(entered))


def flood(x, t):
    def travel(q):
        return x * 0.6 * 5.278725 * q**-0.4

    q = np.full(len(x), 4000.0)
    for _ in range(200):  # The discharge that entered one travel time ago.
        q += 0.3 * (np.interp(t - travel(q), [720, 3600, 6480], [2000, 6000, 2000]) - q)
    return q


@pytest.mark.parametrize(
    ("name", "exact", "window", "t"),
    [
        ("inflow_with_a_shock", sine_inflow, (0.01, 0.37), 1),
        ("flood_routing", flood, (0, 15_000), 4800),
        ("speed_limit", speed_limit, (-1, 1), 1),
        ("on_ramp", on_ramp, (-1, 1), 4),
    ],
)
def test_the_error_falls_like_one_over_k(name, exact, window, t):
    problem, x = getattr(posed, name)(), np.linspace(*window, 20_002)[1:-1]
    networks = [lx.build_network(problem, size) for size in (64, 256, 1024)]
    assert [
        0.8 * size < n.size <= size for n, size in zip(networks, (64, 256, 1024), strict=True)
    ] == [True] * 3
    true = exact(x, t)
    errors = [np.abs(network(x, t) - true).mean() for network in networks]
    assert slope([n.size for n in networks], errors) == pytest.approx(-1, abs=0.2)


def test_a_storage_with_an_infinite_slope_at_zero(either):
    """Freundlich: the feed enters as one shock, of speed 1/(1 + 2) by Rankine–Hugoniot."""
    feed = lx.End(state=lx.Steps([1], [1, 0]))
    result = either(lx.Problem("u", (0, 1), 2, "0", storage="u + 2*u^0.7", left=feed))
    x, u = profile(result, 2)
    assert steepest(x, u) == pytest.approx(2 / 3, abs=0.003)
    tail = np.array([0.1, 0.2, 0.3, 0.4])  # There 1/(1 + 1.4·u^−0.3) = x/(t − 1).
    assert np.interp(tail, x, u) == pytest.approx(((1 / tail - 1) / 1.4) ** (-1 / 0.3), abs=0.01)


def test_a_storage_on_a_ring(either):
    """With storage u² and flux u⁴/2, the storage itself obeys Burgers' equation."""
    ring = lx.Problem("u^4/2", (0, 1), 0.6, "sqrt(2 + sin(2*pi*x))", "periodic", storage="u^2")
    x, u = profile(either(ring), 0.6)
    exact = lx.entropy_solution(
        lx.Problem("burgers", (0, 1), 0.6, "2 + sin(2*pi*x)", "periodic"), x, 0.6
    )
    assert np.abs(u - np.sqrt(exact)).mean() < 0.002


@pytest.mark.parametrize("tabulated", [False, True])
def test_a_non_convex_flux_at_a_rate(built, tabulated):
    s = np.linspace(0, 1, 401)
    flux = lx.Table(s, s**2 / (s**2 + (1 - s) ** 2 / 2)) if tabulated else "buckley-leverett"
    x, u = profile(built(lx.Problem(flux, (0, 2), 1, "0", left=lx.End(flow=1))), 1)
    assert steepest(x, u) == pytest.approx((1 + np.sqrt(3)) / 2, abs=0.006)
    assert np.interp(1.36, x, u) == pytest.approx(3**-0.5, abs=0.01)
    assert 2 * u.mean() == pytest.approx(1, abs=0.002)


def test_sections_under_a_flux_with_a_minimum(either):
    """Both sides flow towards the node. It passes the greater of the two fluxes, 1."""
    steps = lx.Steps([0], [1, -1])
    problem = lx.Problem("burgers", (-1, 1), 1, steps, sections=[lx.Section(0, flux="u^2")])
    shock = (1 - 0.5) / (-np.sqrt(2) - 1)
    u = read(either(problem), [shock - 0.01, shock + 0.01, -0.01, 0.01], 1)
    assert u == pytest.approx([1, -np.sqrt(2), -np.sqrt(2), -1], abs=1e-5)


def test_a_queue_waits_and_what_has_none_is_turned_away(built):
    def road(queue):
        demand = lx.End(flow=lx.Steps([4], [0.4, 0.05]), queue=queue)
        return lx.Problem("min(u, (1 - u)/3)", (0, 1), 6, "0", left=demand)

    # The road takes 0.25, so 0.6 is left over by t = 4, and then drains at 0.2.
    left = built(road(True)).report.balance.tallies[0]
    assert (left.asked, left.passed, left.waiting, left.turned_away) == pytest.approx(
        (1.7, 1.5, 0.2, 0)
    )
    with pytest.warns(
        lx.InputWarning, match="1.7 asked for at the left end, 0.6 could not.*queue"
    ) as heard:
        left = built(road(False)).report.balance.tallies[0]
    assert len(heard) == 1
    assert (left.passed, left.waiting, left.turned_away) == pytest.approx((1.1, 0, 0.6))


def test_ramps_at_a_gate(built):
    """Of the supply 0.25, the ramp takes 0.15, and the road may bring (0.25 − 0.15)/(1 − 0.2)."""
    ramps = lx.Gate(0, inflow=0.15, share_leaving=0.2)
    result = built(lx.Problem("min(u, (1 - u)/3)", (-1, 1), 1, "0.2", gates=[ramps]))
    gate = result.report.balance.tallies[1]
    assert (gate.passed, gate.joined, gate.diverted) == pytest.approx((0.125, 0.15, 0.025))
    assert result.network([-0.05, 0.5], 1) == pytest.approx([1 - 3 * 0.125, 0.25])


TRIANGLE = "min(u, (1 - u)/3)"
"""Its capacity is 0.25, at u = 0.25."""
RUSH = lx.Steps([1], [0.2, 0])
GATE_RULE = {  # The gate, the state on each side, and what has arrived and gone on by t = 2.
    "open": (lx.Gate(0, capacity=9), (0.2, 0.2), (0.4, 0.4)),
    "a capacity": (lx.Gate(0, capacity=0.1), (0.2, 0), (0.2, 0.2)),
    "a jam beyond it": (lx.Gate(0, capacity=0.15), (0.2, 0.7), (0.2, 0.2)),
    "half green": (lx.Gate(0, signal=lx.Signal(1, 0.5)), (1, 0), (0.25, 0.25)),
    "green and a capacity": (
        lx.Gate(0, capacity=0.1, signal=lx.Signal(1, 0.5)),
        (1, 0),
        (0.1, 0.1),
    ),
    "what joins goes first": (lx.Gate(0, inflow=0.15), (0.2, 0), (0.2, 0.5)),
    "it joins in the red": (lx.Gate(0, capacity=0, inflow=0.15), (0.2, 0), (0, 0.3)),
    "it is turned away": (lx.Gate(0, inflow=RUSH), (0, 0.55), (0, 0.15)),
    "it waits": (lx.Gate(0, inflow=RUSH, queue=True), (0, 0.55), (0, 0.2)),
    "what leaves waits in line": (lx.Gate(0, share_leaving=0.5), (0.25, 0.7), (0.4, 0.2)),
    "all leave before a jam": (lx.Gate(0, share_leaving=1), (0.2, 1), (0.4, 0)),
    "both ramps": (lx.Gate(0, inflow=0.15, share_leaving=0.2), (0.2, 0.2), (0.25, 0.5)),
}


@pytest.mark.filterwarnings("ignore:Of the .* asked for")
@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize("case", GATE_RULE)
def test_the_rule_of_a_gate(either, case, way):
    gate, states, passed = GATE_RULE[case]
    start = lx.Steps([0], states[::way])
    problem = lx.Problem(f"{way}*{TRIANGLE}", (-3, 3), 2, start, gates=[gate], range=(0, 1))
    counts = read(either(problem, outputs="count"), [-1e-5, 1e-5][::way], [0, 2], "count")
    assert counts[2:] - counts[:2] == pytest.approx(np.multiply(way, passed), abs=3e-5)


@pytest.mark.filterwarnings("ignore:Of the .* asked for")
@pytest.mark.parametrize(
    ("end", "entered"),
    [
        (lx.End(flow=lx.Steps([4], [0.4, 0.05]), queue=True), 1.5),
        (lx.End(flow=lx.Steps([4], [0.4, 0.05])), 1.1),
        (lx.End(state=lx.Steps([4], [0.9, 0.05])), 1.1),
    ],
)
def test_the_rule_of_an_end(either, end, entered):
    result = either(lx.Problem(TRIANGLE, (0, 1), 6, "0", left=end), outputs="count")
    assert read(result, 0, 6, "count") == pytest.approx(entered, abs=0.003)


def test_a_limit_that_the_flux_cannot_keep_is_warned_of():
    with pytest.warns(lx.InputWarning, match="At the right end, 1 more passed"):
        lx.build_network(lx.Problem("u", (0, 1), 2, "1", right=lx.End(flow=0.5)))


@pytest.mark.parametrize("name", ["flood_routing", "fixed_time_signal", "closed_road"])
def test_a_tolerance_is_met(built, name):
    problem = posed.KNOWN[name]()
    tolerance = 1e-4 * problem.total_variation
    result = built(problem, tolerance=tolerance, form="fast")
    finest = lx.build_network(problem, 16 * max(result.network.size, 2048))
    x, t = midpoints(problem, 200_003), np.random.default_rng(0).uniform(0, problem.final_time, 25)
    assert np.abs(result.network(x, t) - finest(x, t)).mean(axis=1).max() <= tolerance


def test_the_error_of_the_flow_through_an_end(built):
    result = built(posed.flood_routing(), size=64)
    t = np.arange(5, 10_800, 10)
    inflow = np.interp(t, [720, 3600, 6480], [2000, 6000, 2000])
    true = np.abs(result.network(0, t) - inflow).mean()
    assert result.accuracy.flow_errors["left"] == pytest.approx(true, rel=0.1)


def test_k_is_near_the_prototypes():
    network = lx.build_network(posed.greenshields_signal(), 2 * 357)
    assert lx.measure_error(network).error <= 3.8e-3 * 0.15


def test_a_day_at_five_signals_builds_and_says_its_form(cli, tmp_path):
    gates = "".join(
        f"[[gate]]\nat = {at}\nsignal = {{ cycle = 60, green = {green} }}\n"
        for at, green in ((300, 30), (500, 40), (800, 35), (1000, 40), (1300, 33))
    )
    (tmp_path / "p.toml").write_text(
        'flux = "min(20*u, 5*(0.2 - u))"\ndomain = [0, 1500]\nfinal_time = 86400\n'
        f"[initial]\nformula = 0\n[left]\nflow = 0.25\n{gates}"
    )
    status, out, err = cli("build", "p.toml", "-o", "m.onnx")
    assert status == 0
    assert "Warning" not in err
    assert "so it is written as fast" in out


@pytest.mark.skipif(not posed.DATA.is_dir(), reason="the outside data is not distributed")
def test_measured_traffic_between_two_detectors(built):
    measured = lx.read_table(posed.DATA / "ngsim_us101_history.csv", columns=[1, 3])
    density = built(posed.us_101()).network(1000, measured.points)
    assert np.abs(density - measured.values).mean() == pytest.approx(0.0127, abs=0.001)
