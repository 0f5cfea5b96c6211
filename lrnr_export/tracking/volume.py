"""Fronts that were tracked along ξ, the volume up to x, as fronts along x.

ξ is straight in x between its knots. So a front keeps its labels, and only changes its speed at
each knot that it passes: that adds terms to the paths, and no ramps.
"""

from dataclasses import replace

import numpy as np

from lrnr_export import limits
from lrnr_export.arrays import Floats, ranges
from lrnr_export.curves.polyline import Polyline
from lrnr_export.errors import LimitError
from lrnr_export.laws.layout import Layout
from lrnr_export.tracking.fronts import FluxesByEpoch, Fronts


def along_x(fronts: Fronts, volume: Polyline, layout: Layout) -> Fronts:
    """Every node must be one of the knots, so that it comes back to its own place exactly."""
    volume = Polyline(volume.x - fronts.origin, volume.u - fronts.origin)
    times = np.stack([fronts.birth, np.minimum(fronts.death, layout.final_time)])
    first, last = volume.inverse.segments(fronts.intercept + fronts.speed * times)
    counts = np.abs(last - first) + 1
    if counts.sum() > limits.FRONTS:
        raise LimitError(
            f"Along x, this would make {counts.sum():,} fronts; the limit is {limits.FRONTS:,}. "
            "Shorten final_time, or give a smaller --size."
        )
    whole, nth = ranges(counts)
    intercept, speed = fronts.intercept[whole], fronts.speed[whole]
    segment = first[whole] + nth * np.sign(last - first)[whole]

    birth, death, later = fronts.birth[whole], fronts.death[whole], np.flatnonzero(nth)
    entered = volume.u[segment[later] + (speed[later] < 0)]
    passed = np.clip((entered - intercept[later]) / speed[later], *times[:, whole[later]])
    birth[later] = death[later - 1] = passed

    x_per_volume = volume.inverse.slopes[segment]
    intercept = volume.x[segment] + (intercept - volume.u[segment]) * x_per_volume
    at_the_end = (speed == 0) & (fronts.intercept[whole] == volume.u[-1])
    intercept[at_the_end] = volume.x[-1]
    lived = birth < death
    whole, by_epoch = whole[lived], fronts.by_epoch
    return replace(
        fronts,
        first=fronts.first[whole],
        last=fronts.last[whole],
        birth=birth[lived],
        death=death[lived],
        intercept=intercept[lived],
        speed=(speed * x_per_volume)[lived],
        by_epoch=by_epoch
        and FluxesByEpoch(by_epoch.starts, by_epoch.left[whole], by_epoch.right[whole]),
        volume=volume,
    )


def lines_in_volume(fronts: Fronts, final_time: float) -> tuple[Floats, Floats]:
    """The intercept and the speed that each front has along ξ."""
    if (volume := fronts.volume) is None:
        return fronts.intercept, fronts.speed
    midlife = (fronts.birth + np.minimum(fronts.death, final_time)) / 2
    segment = volume.segments(fronts.intercept + fronts.speed * midlife)
    density = volume.slopes[segment]
    return volume.u[segment] + (
        fronts.intercept - volume.x[segment]
    ) * density, fronts.speed * density
