"""Other days on a live network's road, drawn at random, on which to verify it and to measure it."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from lrnr_export.arrays import Floats
from lrnr_export.curves.given import Steps
from lrnr_export.errors import quietly
from lrnr_export.live.inputs import Slot
from lrnr_export.live.network import LiveNetwork, road_of, slots_of
from lrnr_export.live.road import Road
from lrnr_export.problem.problem import Problem, layout_of

_PIECES = 8
_SPECIAL = 0.4
"""The share of pieces that are empty, jammed or sonic."""
_REACHES = 1, 1, 1, 1, 0.6, 0.4, 0.2, 0.1
"""How far each day strays from the problem's own values. Wild inflows can overfill a river."""


def random_days(network: LiveNetwork, seed: int = 0) -> dict[str, Floats]:
    """A batch in which each input is constant over a few pieces, the wildest days first."""
    random, days = np.random.default_rng(seed), {}
    for slot in _live_slots(network):
        low, sonic, high = extremes(slot, road_of(network))
        rows, usual = [], np.clip(np.median(slot.own), low, high)
        for reach in _REACHES:
            piece = np.searchsorted(np.sort(random.random(_PIECES - 1)), _middles(len(low)))
            kind = np.where(random.random(_PIECES) < _SPECIAL, random.integers(3, size=_PIECES), 3)
            between = low + random.random(_PIECES)[piece] * (high - low)
            values = np.choose(kind[piece], [low, sonic, high, between])
            is_calmed = reach < 1 and slot.key != "green"
            rows.append(usual + reach * (values - usual) if is_calmed else values)
        days[slot.name] = np.round(rows) if slot.key == "green" else np.array(rows)
    return days


def extreme_days(network: LiveNetwork, seed: int = 0) -> dict[str, Floats]:
    """A batch of four: everything empty, sonic, jammed, and different in every cell and step."""
    random, days = np.random.default_rng(seed), {}
    for slot in _live_slots(network):
        low, sonic, high = extremes(slot, road_of(network))
        days[slot.name] = np.array([low, sonic, high, random.uniform(low, high)])
    return days


def problem_of_day(network: LiveNetwork, day: Mapping[str, Floats]) -> Problem:
    """The network's problem, with this data in place of its own. A green must be 0 or 1."""
    problem = network.problem
    changes: dict[str, Any] = {}
    at_nodes: dict[float, dict[str, Any]] = {}
    for slot in _live_slots(network):
        if slot.key == "initial":
            changes["initial"] = _as_steps(day[slot.name], problem.domain)
        else:
            at_nodes.setdefault(slot.input.at, {})[slot.key] = day[slot.name]
    span, layout = (0.0, problem.final_time), layout_of(problem)
    for name, end in (("left", layout.left), ("right", layout.right)):
        if end and end.at in at_nodes:
            histories = {key: _as_steps(v, span) for key, v in at_nodes.pop(end.at).items()}
            changes[name] = replace(getattr(problem, name), **histories)

    gates, own = [], {(slot.input.at, slot.key): slot.own for slot in slots_of(network)}
    open_gate = 2 * road_of(network).greatest_flux
    for gate in problem.gates:
        given = at_nodes.get(gate.at, {})
        parts: dict[str, Any] = {}
        if "green" in given:  # Red is a capacity of 0.
            limit = given.get("capacity", own.get((gate.at, "capacity"), np.array([open_gate])))
            count = max(len(limit), network.steps)
            green, limit = (np.repeat(v, count // len(v)) for v in (given.pop("green"), limit))
            given["capacity"], parts["signal"] = green * limit, None
        parts |= {key: _as_steps(values, span) for key, values in given.items()}
        gates.append(replace(gate, **parts))
    with quietly():
        return replace(problem, **changes, gates=tuple(gates))


def _live_slots(network: LiveNetwork) -> list[Slot]:
    return [slot for slot in slots_of(network) if slot.name in network.inputs]


def _middles(count: int) -> Floats:
    return (np.arange(count) + 0.5) / count


def extremes(slot: Slot, road: Road) -> Floats:
    """[3, length]: the least of an input's values, that of the greatest flow, and the greatest."""
    diagram, count = road.diagrams[slot.link], len(slot.own)
    if slot.key == "initial":  # A cell that lies in two links has only the states of both.
        edges = np.linspace(0, road.length, count + 1)
        first, last = (np.searchsorted(road.inner, x) for x in (edges[:-1], edges[1:]))
        last = np.maximum(last, np.searchsorted(road.inner, edges[1:], "right"))
        states = np.array([_states(d.knots.level, d.sonic_level, road) for d in road.diagrams])
        shared = [states[i : j + 1] for i, j in zip(first, last, strict=True)]
        low, high = np.array([(s[:, 0].max(), s[:, 2].min()) for s in shared]).T
        return np.array([low, np.clip(states[first, 1], low, high), np.maximum(high, low)])
    fluxes = road.sign * diagram.knots.flux
    greatest = fluxes[np.abs(fluxes).argmax()]
    values = {
        "state": _states(diagram.knots.level, diagram.sonic_level, road),
        "flow": (fluxes.min(), greatest, fluxes.max()),
        "capacity": (0, abs(greatest), abs(greatest)),
        "inflow": (0, abs(greatest) / 4, abs(greatest) / 2),
    }.get(slot.key, (0, 0.5, 1))
    return np.repeat(np.array(values, dtype=float)[:, None], count, axis=1)


def _states(levels: Floats, sonic: float, road: Road) -> tuple[float, float, float]:
    low, high = sorted(road.sign * levels[[0, -1]])
    return low, road.sign * sonic, high


def _as_steps(values: Floats, span: tuple[float, float]) -> Steps:
    changes = np.flatnonzero(np.diff(values)) + 1
    return Steps(np.linspace(*span, len(values) + 1)[changes], values[np.append(0, changes)])
