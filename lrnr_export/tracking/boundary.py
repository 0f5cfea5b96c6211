"""The Riemann problem on one side of a node, where only waves that move away from it can exist.

A node cannot impose any state that it likes on the stretch beside it. With the state `inside`
there, it can impose just those from which all waves to `inside` move into the stretch. This
module finds that state, the boundary trace, in the two ways that a node asks for it:

- `trace_of_state`: a state is given beyond the node. This is the boundary condition of Bardos,
  le Roux and Nédélec (First order quasilinear equations with boundary conditions, 1979).
- `trace_of_flow`: a flow is asked for. With an infinite one, the flux of the answer is the demand
  or the supply of Lebacque (The Godunov scheme and what it means for first order traffic flow
  models, 1996); with a finite one, the answer inverts those.

`side` is 1 if the stretch lies to the right of the node, and −1 if to the left.

Light traffic, with the flux u(1 − u), meets a red light on its right. No flow passes, so the trace
is the jam, and one shock runs upstream. At a green light it would send all that it has:

>>> from lrnr_export.laws.law import WrittenLaw
>>> law, given = WrittenLaw("u*(1 - u)", "u", None, ()).on(0, 1), np.array([0.25])
>>> upstream = BoundarySolver(RiemannSolver(law, given))
>>> arriving = upstream.state(0.25)
>>> jam = upstream.trace_of_flow(arriving, 0.0, side=-1)
>>> [state.u for state in upstream.outgoing_waves(arriving, jam, side=-1)]
[1.0]
>>> upstream.trace_of_flow(arriving, np.inf, side=-1).flux
0.1875
"""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from copy import copy
from itertools import pairwise
from typing import Self

import numpy as np

from lrnr_export.arrays import Floats
from lrnr_export.laws.law import Law
from lrnr_export.tracking.riemann import RiemannSolver, State

_SAME_FLUX = 1e-11
"""Of the greatest flux: a smaller difference makes no wave."""


def vertices(law: Law, states: Floats) -> Floats:
    """The u of a fine polyline of the law, on which these states lie exactly."""
    if law.polygonal:
        return law.states
    return np.union1d(law.states, np.clip(states, law.low, law.high))


def _as_sequence(values: Floats) -> Sequence[float]:
    """A memory view gives plain floats as a list does, and takes no time to make."""
    return np.ascontiguousarray(values).data


class BoundarySolver:
    """The flux is inverted on a fine polyline, by bisection on one monotone piece of it.

    The Riemann solver's levels and given states are vertices of that polyline. So all agree
    on their fluxes, and a start that is steady on paper sends out no waves.
    """

    def __init__(self, riemann: RiemannSolver) -> None:
        self.riemann, self.low, self.high = riemann, riemann.law.low, riemann.law.high
        u = vertices(riemann.law, riemann.u)
        fluxes, storages = riemann.law.at(u)
        self._u, self._storages = u.tolist(), storages.tolist()
        self._tabulate(fluxes)

    def with_rate(self, law: Law, rate: float) -> Self:
        """The solver of `law`, whose flux is `rate` times this one's. No formula is read again."""
        scaled = copy(self)
        scaled.riemann = self.riemann.with_rate(law, rate)
        scaled._tabulate(rate * self._flux_array)
        return scaled

    def _tabulate(self, fluxes: Floats) -> None:
        self._flux_array, self._fluxes = fluxes, _as_sequence(fluxes)
        self._signed_fluxes = {1: self._fluxes, -1: _as_sequence(-fluxes)}
        inner_extrema = 1 + np.flatnonzero(np.diff(np.sign(np.diff(fluxes))))
        self._extrema: list[int] = [0, *inner_extrema.tolist(), len(fluxes) - 1]
        """The vertices between which the flux is monotone."""
        self.greatest_flux = float(np.abs(fluxes).max())
        self._tiny = _SAME_FLUX * self.greatest_flux

    def state(self, u: float) -> State:
        u = min(max(u, self._u[0]), self._u[-1])
        i = bisect_left(self._u, u)
        if self._u[i] == u:
            return self._vertex(i)
        return self._along(i - 1, (u - self._u[i - 1]) / (self._u[i] - self._u[i - 1]))

    def trace_of_state(self, inside: State, outside: State, side: int) -> State:
        """The state with Godunov's flux: the extreme one of all from `inside` to `outside`.

        That is the least flux if u rises from left to right, and otherwise the greatest. Of equal
        ones the nearest to `inside` is taken, which makes the fewest waves.
        """
        direction = 1 if outside.u > inside.u else -1
        low, high = (inside.u, outside.u)[::direction]
        first = bisect_right(self._extrema, low, key=self._u.__getitem__)
        stop = bisect_left(self._extrema, high, key=self._u.__getitem__)
        extrema = map(self._vertex, self._extrema[first:stop][::direction])
        return max([inside, *extrema, outside], key=lambda state: side * direction * state.flux)

    def trace_of_flow(self, inside: State, flow: float, side: int) -> State:
        """The trace nearest to `inside` whose flux is this flow, or else is nearest to it.

        Godunov's flux rises with the state on its left and falls with that on its right, which
        says in which direction to look. The search walks that way from one extremum to the next.
        """
        if abs(flow - inside.flux) <= self._tiny:
            return inside
        sign = 1 if flow > inside.flux else -1
        heights, wanted = self._signed_fluxes[sign], sign * flow  # So that the walk must climb.
        if sign == side:  # More at the left of a stretch, or less at its right: a greater u.
            behind = bisect_right(self._u, inside.u) - 1
            ahead = self._extrema[bisect_right(self._extrema, behind) :]
        else:
            behind = bisect_left(self._u, inside.u)
            ahead = self._extrema[: bisect_left(self._extrema, behind)][::-1]
        highest = inside
        for extremum in ahead:
            if heights[extremum] > wanted + self._tiny:
                return self._with_flux(flow, sign, behind, extremum)
            if heights[extremum] > sign * highest.flux + self._tiny:
                highest = self._vertex(extremum)
                if heights[extremum] >= wanted - self._tiny:
                    break
            behind = extremum
        return highest

    def outgoing_waves(self, inside: State, trace: State, side: int) -> tuple[State, ...]:
        """The new states that the node sends into the stretch, the nearest to it first.

        They are those of the Riemann problem between `trace` and `inside`, from its first front
        that moves away from the node. Any before that would stand on the node itself.
        """
        left, right = (trace, inside)[::side]
        states = [left, *self.riemann.solve(left, right), right][::side]
        for i, (near, far) in enumerate(pairwise(states)):
            if side * self.riemann.speed(near, far) > 0 and abs(far.flux - near.flux) > self._tiny:
                return tuple(states[i:-1])
        return ()

    def _with_flux(self, flow: float, sign: int, start: int, end: int) -> State:
        """The first state with this flux, on a piece where sign·flux rises from start to end."""
        if start < end:
            after = bisect_left(self._signed_fluxes[sign], sign * flow, start + 1, end)
        else:  # The walk is to smaller u, so it is the other sign that rises with the index.
            after = bisect_right(self._signed_fluxes[-sign], -sign * flow, end, start)
        before, beyond = self._fluxes[after - 1 : after + 1]
        return self._along(after - 1, (flow - before) / (beyond - before))

    def _vertex(self, i: int) -> State:
        return State(self._u[i], self._fluxes[i], self._storages[i], self._slope(max(i, 1) - 1))

    def _along(self, i: int, part: float) -> State:
        """The state this part of the way from vertex i to the next."""
        u, fluxes, storages = self._u, self._fluxes, self._storages
        return State(
            u[i] + part * (u[i + 1] - u[i]),
            fluxes[i] + part * (fluxes[i + 1] - fluxes[i]),
            storages[i] + part * (storages[i + 1] - storages[i]),
            self._slope(i),
        )

    def _slope(self, i: int) -> float:
        """From vertex i to the next; 0 where the law has one state only."""
        after = min(i + 1, len(self._u) - 1)
        jump = self._storages[after] - self._storages[i]
        return (self._fluxes[after] - self._fluxes[i]) / jump if jump else 0.0
