"""What only the tracked solution shows: flows that were not met, states that may not be meant."""

import math
from collections.abc import Iterator

import numpy as np

from lrnr_export.laws.layout import Layout, Ranges
from lrnr_export.tracking.balance import Balance
from lrnr_export.tracking.fronts import Fronts

_NOTICEABLE = 1e-6
"""Of what was asked for, passed or held. Less than this is the rounding of a flow at capacity."""
_PAST = 0.01
"""Of the states up to a maximum. Rounding tells a flat one's place no better."""


def past_a_maximum(layout: Layout, fronts: Fronts) -> Iterator[str]:
    """Where the solution passes a state at which its law may have ended."""
    for (start, end, law), last in zip(layout.stretches, layout.ranges.sure_up_to, strict=True):
        if last == math.inf:
            continue
        low, high = start - fronts.origin, end - fronts.origin
        since, until = fronts.while_between(low, high, layout.final_time)
        inside = (until > since) & (fronts.speed != 0)
        beside = fronts.states[np.append(fronts.first[inside], fronts.last[inside] + 1)]
        if beside.max(initial=last) > last + _PAST * (last - law.low):
            yield (
                f"The solution reaches u = {beside.max():.4g}, past the flux's maximum at "
                f"{last:g}. That is a queue; but if this is a fractional flow, it ends there, and "
                "the answer is wrong. To say which states the law has, give range = [low, high]."
            )
            return


def past_a_new_jam(layout: Layout, fronts: Fronts) -> Iterator[str]:
    """Where an epoch begins with more in a stretch than its jam then is."""
    for t, laws in layout.schedule:
        for (start, end, _), law in zip(layout.stretches, laws, strict=True):
            if (jam := law.written.held_past) >= law.high:
                continue
            present = fronts.states[fronts.widths(t, *fronts.from_origin((start, end))) > 0]
            if present.max(initial=0) > (1 + _PAST) * jam:
                yield (
                    f"At t = {t:g} the flux's jam is {jam:.4g}, and u is up to {present.max():.4g}"
                    ". What is past the jam is taken to stand still. If the formula holds there, "
                    "so that it flows the other way, give range = [low, high]."
                )
                return


def unmet_flows(balance: Balance, ranges: Ranges) -> Iterator[str]:
    """A queue is not advised while the range is unsure, since that may be why nothing enters."""
    fix = (
        "First give range, which may be why"
        if ranges.warnings
        else "To let it wait, set queue = true there"
    )
    held = max(abs(balance.held_at_start), abs(balance.held_at_end))
    for tally in balance.tallies:
        noticeable = _NOTICEABLE * max(abs(tally.asked), abs(tally.passed), held)
        if tally.not_served > _NOTICEABLE * abs(tally.asked):
            yield (
                f"At the {tally.place}, {tally.not_served:.4g} of the withdrawal was not served, "
                "since too little arrived there."
            )
        if tally.turned_away > _NOTICEABLE * abs(tally.asked):
            yield (
                f"Of the {abs(tally.asked):.4g} asked for at the {tally.place}, "
                f"{tally.turned_away:.4g} could not enter and was turned away. {fix}."
            )
        if tally.forced > noticeable:
            yield (
                f"At the {tally.place}, {tally.forced:.4g} more passed than its flow allows, "
                "since no state of this flux holds it back. Raise that flow, or use a flux "
                f"that falls again as a queue builds up.{ranges.advice}"
            )
