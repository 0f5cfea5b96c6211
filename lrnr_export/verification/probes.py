"""Where a model is tried. The choice is seeded, so a report can be reproduced."""

from dataclasses import dataclass

import numpy as np

from lrnr_export.arrays import Floats
from lrnr_export.model_file.opening import Model


@dataclass(frozen=True)
class Probe:
    """One batch. Its numbers are exact in the model's dtype."""

    x: Floats
    t: Floats
    even: bool = False
    """Whether x covers the domain evenly, so that its mean is the domain's."""


def probes(model: Model, points: int) -> list[Probe]:
    """Batches of several shapes. `points` is the size of those that cover the domain evenly."""
    random = np.random.default_rng(0)
    start, end = model.usage.domain

    def exact(values: Floats) -> Floats:
        return values.astype(model.dtype).astype(np.float64)

    times = exact(_times(model, random))
    batches = []
    for group in np.array_split(times, min(3, len(times))):
        count = points * (4 if len(times) == 1 else 1)
        even = start + (end - start) * (np.arange(count) + random.random(count)) / count
        batches.append(Probe(exact(random.permutation(even)), group, even=True))
    for t in times.tolist():
        notable = model.subject.notable_points(t, random)
        if len(notable):
            batches.append(Probe(exact(random.permutation(notable)), np.array([t])))
    few = exact(np.concatenate([[end, start, end], random.uniform(start, end, 4)]))
    repeated = times[[-1, 0, -1]]
    shapes = [(few[:1], times[:1]), (few[3:4], times), (few[:3], repeated), (few, repeated)]
    return batches + [Probe(x, t) for x, t in shapes]


def _times(model: Model, random: np.random.Generator) -> Floats:
    """0, the final time, collisions, just after them, and times at random, in no order."""
    if model.usage.at_time is not None:
        return np.array([model.usage.at_time])
    final_time = model.usage.final_time
    spread = (np.arange(5) + random.random(5)) / 5 * final_time
    return random.permutation(
        np.concatenate([[0.0, final_time], model.subject.notable_times(), spread])
    )
