"""Where a model is tried. The choice is seeded, so a report can be reproduced."""

from dataclasses import dataclass

import numpy as np

from lrnr_export.arrays import Floats
from lrnr_export.construct.approximation import Approximation
from lrnr_export.export.model import Model
from lrnr_export.solution.fronts import Fronts


@dataclass(frozen=True)
class Probe:
    """One batch. Its numbers are exact in the model's dtype."""

    x: Floats
    t: Floats
    even: bool = False
    """Whether x covers the domain evenly, so that its mean is the domain's."""


def probes(model: Model, points: int) -> list[Probe]:
    """Batches of several shapes. `points` is the size of those that cover the domain evenly."""
    random, network = np.random.default_rng(0), model.network
    start, end = network.domain

    def exact(values: Floats) -> Floats:
        return values.astype(model.dtype).astype(np.float64)

    times = exact(_times(model, random))
    batches = []
    for group in np.array_split(times, min(3, len(times))):
        count = points * (4 if len(times) == 1 else 1)
        even = start + (end - start) * (np.arange(count) + random.random(count)) / count
        batches.append(Probe(exact(random.permutation(even)), group, even=True))
    if isinstance(network, Approximation):
        batches += [
            Probe(exact(_by_fronts(network, t, random)), np.array([t])) for t in times.tolist()
        ]
    few = exact(np.concatenate([[end, start, end], random.uniform(start, end, 4)]))
    repeated = times[[-1, 0, -1]]
    shapes = [(few[:1], times[:1]), (few[3:4], times), (few[:3], repeated), (few, repeated)]
    return batches + [Probe(x, t) for x, t in shapes]


def _times(model: Model, random: np.random.Generator) -> Floats:
    """0, the final time, collisions, just after them, and times at random, in no order."""
    if model.usage.at_time is not None:
        return np.array([model.usage.at_time])
    network = model.network
    paths = network._paths if isinstance(network, Approximation) else None
    events = paths.event_times() if paths else np.empty(0)
    if len(events):
        events = np.unique(events[[0, len(events) // 2, -1]])
    if isinstance(paths, Fronts):
        largest = paths.largest_events(3)
        events = np.concatenate([events, largest, np.minimum(largest * 1.001, network.final_time)])
    spread = (np.arange(5) + random.random(5)) / 5 * network.final_time
    return random.permutation(np.concatenate([[0.0, network.final_time], events, spread]))


def _by_fronts(network: Approximation, t: float, random: np.random.Generator) -> Floats:
    """Points in and beside the ramps of the largest fronts and of some others, and both ends."""
    places = network._fronts_by_size(t)
    places = np.append(places[:12], random.choice(places, 20))
    offsets = np.append([-0.6, -0.5, 0.0, 0.5, 0.6], random.uniform(-0.5, 0.5, 3))
    offsets *= network.ramp_width
    if not network.ramp_width:  # A sharp shock is approached from both sides.
        offsets = np.outer([-1, 1], np.geomspace(1e-8, 1e-3, 16)).ravel() * network.problem.length
    points = network._in_domain((places[:, None] + offsets).ravel())
    return random.permutation(np.append(points, network.domain))
