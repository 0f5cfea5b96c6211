"""What a program with no solver needs, to offer a live model's inputs and to read its outputs."""

from dataclasses import asdict
from typing import Any

import numpy as np

from lrnr_export.live.network import LiveNetwork, road_of, slots_of
from lrnr_export.live.trials import extremes


def input_hints(network: LiveNetwork) -> dict[str, dict[str, Any]]:
    """For each input, its `usual` least and greatest values; and for a green, its `signal`."""
    signals = {gate.at: gate.signal for gate in network.problem.gates}
    hints: dict[str, dict[str, Any]] = {}
    for slot in slots_of(network):
        values = np.append(extremes(slot, road_of(network)), slot.own)
        hints[slot.name] = {"usual": [float(values.min()), float(values.max())]}
        if slot.key == "green" and (signal := signals[slot.input.at]):
            hints[slot.name]["signal"] = asdict(signal)
    return {name: hints[name] for name in network.inputs}


def free_speeds(network: LiveNetwork) -> list[dict[str, float]] | None:
    """From each `start` on, the `speed` on an empty road, against which a delay is measured.

    None unless the laws are a road's: empty at u = 0, and never faster than there. None too
    if some leave and others join at one gate, since the count then hides how many they are.
    """
    road, found = road_of(network), []
    if any(node.inflow and node.share for node in road.layout.inner_nodes):
        return None
    for stretch, diagram in zip(road.layout.stretches, road.diagrams, strict=True):
        *empty, speed = (column[0 if road.sign > 0 else -1] for column in diagram.knots)
        if not np.allclose(empty, 0, atol=1e-9 * np.ptp(diagram.knots, axis=1)[:3]):
            return None
        if road.sign * speed <= 0:
            return None
        found.append({"start": stretch.start, "speed": float(speed)})
    return found
