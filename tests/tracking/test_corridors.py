"""What every driven solution has, on random corridors."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import lrnr_export as lx
from lrnr_export.construct.approximation import paths_of
from tests.helpers import midpoints, plain_run

pytestmark = pytest.mark.filterwarnings("ignore::lrnr_export.errors.InputWarning")

# Coarse grids make ties likely: waves that arrive together, and flows just at capacity.
FLUXES = ["v*u*(1 - u)", "v*min(u, (1 - u)/3)", "v*min(u, 0.2, 1 - u)", "v*u*(1 - u)^2"]
states = st.integers(0, 8).map(lambda i: i / 8)
flows = st.integers(0, 6).map(lambda i: i / 16)


@st.composite
def curves(draw, values, end, smooth):
    breaks = np.array(sorted(draw(st.sets(st.integers(1, 11), max_size=4)))) * end / 12
    heights = [draw(values) for _ in range(len(breaks) + 2)]
    if smooth and draw(st.booleans()):
        return lx.Table([0, *breaks, end], heights)
    return lx.Steps(breaks, heights[1:])


@st.composite
def corridors(draw, smooth=True, way=1, fluxes=FLUXES):
    """On [0, 1] for a time of 4, with states in [0, 1]. With `way` −1, traffic goes left."""

    def history(values):
        return draw(st.none() | curves(values, 4, smooth))

    def end(upstream):
        kind = draw(st.sampled_from(["open", "state", "flow"]))
        if kind == "flow":
            flow = draw(curves(flows.map(lambda q: way * q), 4, smooth))
            return lx.End(flow=flow, queue=upstream and draw(st.booleans()))
        return lx.End(state=draw(curves(states, 4, smooth))) if kind == "state" else None

    places = st.sets(st.integers(1, 9).map(lambda i: i / 10), max_size=2)
    gates = []
    for at in sorted(draw(places)):
        inflow, signal = history(flows), draw(st.none() | st.just(lx.Signal(1, 0.5, at)))
        parts = {"inflow": inflow, "queue": bool(inflow) and draw(st.booleans()), "signal": signal}
        gates.append(
            lx.Gate(at, capacity=history(flows) or 9, share_leaving=history(states), **parts)
        )
    sections = [
        lx.Section(
            start,
            flux=draw(st.sampled_from(fluxes)),
            storage=draw(st.sampled_from([None, "2*u"])),
            parameters={"v": way * draw(st.sampled_from([0.5, 1, 2]))},
        )
        for start in sorted(draw(places))
    ]
    left, right = end(way > 0), end(way < 0)
    if not (gates or sections or right):
        left = left or lx.End(flow=0)
    flux, initial = draw(st.sampled_from(fluxes)), draw(curves(states, 1, smooth))
    parts = {"left": left, "right": right, "sections": sections, "gates": gates, "range": (0, 1)}
    return lx.Problem(flux, (0, 1), 4, initial, parameters={"v": way}, **parts)


either_way = corridors() | corridors(way=-1)


def stated_again(problem, **changes):
    make, (arguments,) = problem.__reduce__()
    return make(arguments | changes)


@given(either_way)
def test_the_balance_holds_to_rounding(problem):
    balance = paths_of(lx.build_network(problem)).balance
    assert abs(balance.unaccounted) < 1e-9
    for tally in balance.tallies:
        assert min(tally.waiting, tally.turned_away, tally.joined, tally.diverted) >= -1e-12
        if tally.place.startswith("gate"):
            assert tally.asked == pytest.approx(
                tally.joined + tally.waiting + tally.turned_away, abs=1e-9
            )
    way = int(problem.parameters["v"])
    upstream, tally = (
        (problem.left, balance.tallies[0]) if way > 0 else (problem.right, balance.tallies[-1])
    )
    if upstream and upstream.flow is not None:
        assert way * (tally.asked - tally.passed) == pytest.approx(
            tally.waiting + tally.turned_away, abs=1e-9
        )


@given(corridors())
def test_the_network_holds_what_the_balance_says(problem):
    problem = stated_again(problem, sections=[replace(s, storage=None) for s in problem.sections])
    network = lx.build_network(problem, ramp_width=1e-5)
    held = network(midpoints(problem, 100_003), 4).mean()
    assert held == pytest.approx(paths_of(network).balance.held_at_end, abs=1e-4)


@given(either_way)
def test_labels_stay_ordered_and_states_in_range(problem):
    network = lx.build_network(problem)
    assert (network.depth, network.rank) == (5, 2)
    for t in np.append(np.linspace(0, 4, 9), paths_of(network).event_times()[::50]):
        assert np.diff(network.positions(t)).min(initial=0) >= -1e-10
        u = network(np.linspace(0, 1, 501), t)
        assert -1e-9 <= u.min() <= u.max() <= 1 + 1e-9


@settings(max_examples=20)
@given(corridors(), st.booleans())
def test_a_gate_that_never_binds_and_a_section_that_changes_nothing(problem, gate):
    if gate:
        more = {"gates": [*problem.gates, lx.Gate(0.437, capacity=9)]}
    else:
        before = [s for s in problem.sections if s.start < 0.437]
        same = replace(before[-1], start=0.437) if before else lx.Section(0.437)
        more = {"sections": [*problem.sections, same]}
    x, t = midpoints(problem, 1009), np.linspace(0, 4, 7)
    first, second = (
        lx.build_network(p, ramp_width=1e-3) for p in (problem, stated_again(problem, **more))
    )
    assert np.abs(first(x, t) - second(x, t)).max() < 1e-6


@settings(max_examples=15)
@given(corridors())
def test_the_range_is_found_where_none_is_given(problem):
    x, t = midpoints(problem, 1009), np.linspace(0, 4, 7)
    given_range, found = (lx.build_network(p) for p in (problem, stated_again(problem, range=None)))
    assert np.abs(given_range(x, t) - found(x, t)).mean(axis=1).max() < 0.01


@settings(max_examples=15)
@given(either_way)
def test_the_independent_scheme_agrees(problem):
    accuracy = lx.measure_error(lx.build_network(problem))  # It raises if the scheme disagrees.
    assert accuracy.error < 0.01


@given(corridors(smooth=False))
def test_the_layers_and_the_graphs_are_the_same_function(problem):
    try:
        network = lx.build_network(problem, 100)
    except lx.LimitError:
        network = lx.build_network(stated_again(problem, final_time=0.5), 100)
    x, t = np.linspace(0, 1, 83), np.linspace(0, network.final_time, 4)
    np.testing.assert_allclose(network.layer_by_layer(x, t), network(x, t), atol=1e-9)
    for form in ("lowrank", "fast"):
        found = plain_run(lx.to_onnx(network, form, "float64"), x=x, t=t)
        np.testing.assert_allclose(found, network(x, t), atol=1e-9)


def test_waves_between_close_gates_do_not_multiply():
    def size(gap):
        gates = [
            lx.Gate(0.5, signal=lx.Signal(1, 0.6)),
            lx.Gate(0.5 + gap, signal=lx.Signal(0.7, 0.4)),
        ]
        problem = lx.Problem(
            "min(u, (1 - u)/3)", (0, 1), 20, "0.1", left=lx.End(state=0.1), gates=gates
        )
        return lx.build_network(problem).size

    assert max(map(size, (1e-2, 1e-5, 1e-9))) < 2 * size(0.2)
