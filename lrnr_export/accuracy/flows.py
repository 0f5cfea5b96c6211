"""A driven network read at one place over time, and the flow through its ends."""

import numpy as np

from lrnr_export.arrays import sums_by_time
from lrnr_export.construct.approximation import Approximation, fronts_of, held_range
from lrnr_export.curves.polyline import Polyline
from lrnr_export.problem.problem import layout_of


def history_at(network: Approximation, x: float) -> Polyline:
    """u against t, exactly: it changes at a steady rate while a front's ramp passes over x."""
    fronts, width = fronts_of(network), network.ramp_width
    place = float(np.clip(x, *(held_range(network) or network.domain))) - fronts.origin
    since, until = fronts.while_between(place - width / 2, place + width / 2, network.final_time)
    passing = until > since
    rates = -(fronts.jumps(fronts.states) * fronts.speed / width)[passing]
    times = np.concatenate([[0.0, network.final_time], since[passing], until[passing]])
    times, rates = sums_by_time(times, np.concatenate([[0.0, 0.0], rates, -rates]))
    return Polyline(times, network(x, 0.0) + np.append(0.0, np.cumsum(rates[:-1] * np.diff(times))))


def end_flows(network: Approximation) -> dict[str, Polyline]:
    """The flux of the network's value at each end, against t."""
    layout = layout_of(network.problem)
    inside = [i for i, stretch in enumerate(layout.stretches) if stretch.start < stretch.end]
    ends = [*(epoch.start for epoch in layout.epochs[1:]), layout.final_time]
    flows = {}
    for name, x, stretch in zip(
        ("left", "right"), network.domain, (inside[0], inside[-1]), strict=True
    ):
        states, times, fluxes = history_at(network, x), [], []
        for (start, laws), end in zip(layout.epochs, ends, strict=True):
            part = states.restricted(start, np.nextafter(end, start))
            times.append(part.x)
            fluxes.append(laws[stretch].at(part.u)[0])
        flows[name] = Polyline(np.concatenate(times), np.concatenate(fluxes))
    return flows
