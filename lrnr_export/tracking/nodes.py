"""Ends, gates and the starts of sections: fronts that stand still and never run out of labels.

When a front reaches one, and whenever its history steps, it solves its Riemann problem and sends
out the waves that move away. In between all its flows are constant, so its accounts are exact.
"""

import math
from abc import ABC, abstractmethod
from array import array
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lrnr_export.arrays import Floats
from lrnr_export.curves.polyline import Polyline
from lrnr_export.errors import InputError
from lrnr_export.laws.junction import Rule
from lrnr_export.laws.layout import EndNode, InnerNode, Layout
from lrnr_export.tracking.balance import Tally
from lrnr_export.tracking.boundary import BoundarySolver
from lrnr_export.tracking.passing import FLOWS, Sides
from lrnr_export.tracking.riemann import State
from lrnr_export.tracking.stepping import Timetable

_OBEYED = 1e-7
"""Of the greatest flux. The law's polyline is good to a fifth of this."""
_ROUNDING = 1e-10
_REMEMBERED = 4096
"""Riemann problems. A signal poses the same few over and over."""
_NO_JAM = "Nothing backs up or ponds unless the flux holds it: use one that falls to 0 at a jam"

Sent = tuple[Sequence[State], Sequence[State]]
"""The states sent to the left and to the right, each nearest first."""


class _Rates(NamedTuple):
    """Of the amounts in a `Tally`."""

    asked: float = 0.0
    passed: float = 0.0
    waiting: float = 0.0
    turned_away: float = 0.0
    joined: float = 0.0
    diverted: float = 0.0
    forced: float = 0.0
    not_served: float = 0.0


class NodeSolver(ABC):
    """It is given its laws by `obey`, at the start of each epoch."""

    def __init__(self, node: EndNode | InnerNode, timetable: Timetable, layout: Layout) -> None:
        self._range_advice = layout.ranges.advice
        self.name, self.at, self._queue = node.name, node.at, node.queue
        self.timetable, (self._ends, self._rows) = timetable, timetable
        self._row, self._time, self._waiting, self._empty_at = 0, 0.0, 0.0, math.inf
        self._rates = _Rates()
        self._periods = array("d")
        """Each duration in which nothing changed, and then its rates."""
        self._solved: dict[object, tuple[Sent, _Rates]] = {}
        self.next_change = 0.0

    def obey(self, left: BoundarySolver, right: BoundarySolver, rule: Rule = Rule.MOST) -> None:
        """The laws on its two sides. An end has its own stretch's on both, and needs no rule."""
        self._left, self._right, self._rule = left, right, rule
        greatest_flux = max(left.greatest_flux, right.greatest_flux)
        self._tiny, self._obeyed = _ROUNDING * greatest_flux, _OBEYED * greatest_flux
        self._solved.clear()

    def solve(self, time: float, left: State, right: State) -> Sent:
        self._advance(time)
        while self._ends[self._row] <= time:
            self._row += 1
        row = self._rows[self._row]
        question = left, right, row, self._waiting > 0
        if (answer := self._solved.get(question)) is None:
            if len(self._solved) >= _REMEMBERED:
                self._solved.clear()
            answer = self._solved[question] = self._waves(left, right, row)
        sent, self._rates = answer
        draining = -self._rates.waiting
        self._empty_at = time + self._waiting / draining if draining > 0 else math.inf
        self.next_change = min(self._ends[self._row], self._empty_at)
        return sent

    def tally(self, final_time: float) -> Tally:
        self._advance(final_time)
        durations, rates = self._by_period()
        amounts = (durations @ np.transpose(rates)).tolist()
        return replace(Tally(self.name, self.at, *amounts), waiting=self._waiting)

    def queue(self) -> Polyline:
        """What waits here, against time."""
        durations, rates = self._by_period()
        _, _, growth, *_ = rates
        times, amounts = (np.append(0.0, np.cumsum(v)) for v in (durations, durations * growth))
        return Polyline(times, amounts)

    def _by_period(self) -> tuple[Floats, Floats]:
        """The durations, and a row for each of the `_Rates`."""
        columns = np.reshape(self._periods, (-1, 1 + len(self._rates))).T
        return columns[0], columns[1:]

    def _advance(self, time: float) -> None:
        if time > self._time:
            self._periods.extend((time - self._time, *self._rates))
            self._waiting += (time - self._time) * self._rates.waiting
        if time >= self._empty_at:
            self._waiting = 0.0
        self._time = time

    def _shortfall(self, asked: float, entering: float) -> tuple[float, float]:
        """How fast the queue grows, and how fast the rest of what is asked for is turned away."""
        short = asked - entering
        if abs(short) <= self._tiny:
            return 0.0, 0.0
        if self._queue and (self._waiting > 0 or short > 0):
            return short, 0.0
        return 0.0, max(short, 0.0)

    def _excess(self, flow: float, bound: float) -> float:
        return flow - bound if flow - bound > self._tiny else 0.0

    @abstractmethod
    def _waves(self, left: State, right: State, row: Sequence[float]) -> tuple[Sent, _Rates]:
        """Its Riemann problem, with the present values of its histories."""


class EndSolver(NodeSolver):
    """Beyond it lies a state that only stands in for the outside."""

    def __init__(self, end: EndNode, timetable: Timetable, layout: Layout) -> None:
        super().__init__(end, timetable, layout)
        self._inward = end.inward
        self._gives_state = end.state is not None

    def _waves(self, left: State, right: State, row: Sequence[float]) -> tuple[Sent, _Rates]:
        boundary, inward, (given,) = self._left, self._inward, row
        inside = right if inward > 0 else left
        if self._gives_state:
            trace = boundary.trace_of_state(inside, boundary.state(given), inward)
        else:
            asked = inward * math.inf if self._waiting > 0 else given
            trace = boundary.trace_of_flow(inside, asked, inward)
        states = boundary.outgoing_waves(inside, trace, inward)
        flux = (states[0] if states else inside).flux
        rates = _Rates(passed=flux) if self._gives_state else self._rates_of(given, flux, inside)
        return ((), states) if inward > 0 else (states, ()), rates

    def _rates_of(self, flow: float, flux: float, inside: State) -> _Rates:
        asked, entering = self._inward * flow, self._inward * flux
        if asked > 0 or self._waiting > 0:
            forced = 0.0 if self._waiting > 0 else self._excess(entering, asked)
            return _Rates(flow, flux, *self._shortfall(asked, entering), forced=forced)
        if flow == 0 and abs(flux) > self._obeyed:
            raise InputError(
                f"The {self.name} cannot be a wall at t = {self._time:.6g}: beside u = "
                f"{inside.u:.6g}, no state of this flux brings the flow nearer to 0 than "
                f"{flux:.4g}. {_NO_JAM}, or leave that end open.{self._range_advice}"
            )
        return _Rates(flow, flux, forced=self._excess(asked, entering))


class InnerSolver(NodeSolver):
    """It finds what passes by the `Rule` of its two laws, and then the states that carry that."""

    def __init__(self, node: InnerNode, timetable: Timetable, layout: Layout) -> None:
        super().__init__(node, timetable, layout)
        self._direction = layout.direction

    def _waves(self, left: State, right: State, row: Sequence[float]) -> tuple[Sent, _Rates]:
        direction = self._direction
        upstream, downstream = (self._left, self._right)[::direction]
        arriving, ahead = (left, right)[::direction]
        capacity, green, inflow, share = row
        capacity, staying = capacity if green else 0.0, 1 - share
        if staying < _ROUNDING:  # A queue downstream would hold all up for the sake of a rounding.
            staying, share = 0.0, 1.0

        sides = Sides(upstream, downstream, arriving, ahead, direction)
        waits = self._waiting > 0
        passing, joining = FLOWS[self._rule](
            sides, capacity, staying, math.inf if waits else inflow
        )
        onward = staying * passing + joining

        behind = upstream.trace_of_flow(arriving, direction * passing, -direction)
        beyond = downstream.trace_of_flow(ahead, direction * onward, direction)
        if abs(direction * behind.flux - passing) > self._obeyed:
            self._refuse("upstream", arriving, behind, passing)
        if abs(direction * beyond.flux - onward) > self._obeyed:
            self._refuse("downstream", ahead, beyond, onward)
        if upstream is downstream and abs(behind.u - beyond.u) <= _ROUNDING * abs(behind.u):
            behind = beyond = arriving if behind == arriving else beyond  # It passes to the bit.
        back = upstream.outgoing_waves(arriving, behind, -direction)
        on = downstream.outgoing_waves(ahead, beyond, direction)
        short = self._shortfall(inflow, joining) if inflow >= 0 else (0.0, 0.0)
        arrived = max(passing, 0.0) + min(onward, 0.0)
        not_served = self._excess(joining, inflow) if inflow < 0 else 0.0
        rates = _Rates(
            inflow, direction * arrived, *short, joining, share * passing, not_served=not_served
        )
        return (back, on) if direction > 0 else (on, back), rates

    def _refuse(self, side: str, beside: State, nearest: State, flow: float) -> None:
        raise InputError(
            f"The {self.name} cannot be obeyed at t = {self._time:.6g}: {side} of it, beside u = "
            f"{beside.u:.6g}, no state carries a flow of {abs(flow):.4g}; the nearest is "
            f"{abs(nearest.flux):.4g}. {_NO_JAM}, or let more pass.{self._range_advice}"
        )
