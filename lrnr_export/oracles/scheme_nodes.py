"""What the finite-volume scheme does at an end or a gate: demand and supply, cell by cell."""

from bisect import bisect_right

import numpy as np

from lrnr_export.arrays import Floats
from lrnr_export.curves.polyline import Polyline
from lrnr_export.laws.law import Law
from lrnr_export.laws.layout import EndNode, InnerNode, Layout

_LEVELS = 2**14
_ROUNDING_OF_A_MEAN = 1e-8


class Tabulated:
    """A law on even states; or crowded at those that were given, if it reaches far past them."""

    def __init__(self, law: Law, given: tuple[float, float]) -> None:
        u = np.linspace(law.low, law.high, _LEVELS + 1)
        low, high = np.clip(given, law.low, law.high)
        size = max(high - low, abs(high))
        if 0 < size < (law.high - law.low) / 4:
            ends = np.arcsinh((u[[0, -1]] - low) / size)
            u[1:-1] = low + size * np.sinh(np.linspace(ends[0], ends[1], _LEVELS + 1)[1:-1])
        # A kink takes the place of the nearest state, so that a capacity there is exact.
        kinks = law.corners[1:-1] if len(law.corners) < _LEVELS // 16 else np.empty(0)
        u[np.clip(np.searchsorted(u, kinks), 1, len(u) - 2)] = kinks
        u = np.unique(u)
        rises = np.append(True, np.diff(law.storage.value(u)) > 0)
        self.states = u[rises]
        self.fluxes, self.storages = law.flux.value(self.states), law.storage.value(self.states)
        self.speeds = (
            np.diff(self.fluxes) / np.diff(self.storages) if law.low < law.high else np.zeros(1)
        )
        self.offset = 0.0
        """What the scheme adds to this stretch's storages."""

    def split(self, drift: float) -> Floats:
        """The parts of the flux that travel right and left, in a frame that moves at `drift`."""
        flux = self.fluxes - drift * (self.storages - self.storages[0])
        leftward = np.append(0.0, np.cumsum(np.minimum(np.diff(flux), 0)))
        return np.stack([flux - leftward, leftward])


class _Side:
    """The least and the greatest flux that a cell can have through its edge with a node."""

    def __init__(self, table: Tabulated, side: int) -> None:
        """`side` is 1 if the cell lies to the right of the node."""
        f = table.fluxes
        self._storages = (table.storages + table.offset).tolist()
        self._least = np.minimum.accumulate(f[::side])[::side].tolist()
        self._most = np.maximum.accumulate(f[::-side])[::-side].tolist()

    def __call__(self, w: float) -> tuple[float, float]:
        storages, least, most = self._storages, self._least, self._most
        i = bisect_right(storages, w)
        if i in (0, len(storages)):
            return least[-bool(i)], most[-bool(i)]
        part = (storages[i] - w) / (storages[i] - storages[i - 1])
        return least[i] + part * (least[i - 1] - least[i]), most[i] + part * (most[i - 1] - most[i])


class EndEdge:
    def __init__(self, end: EndNode, table: Tabulated, waiting: float) -> None:
        self.end, self.table, self.inside = end, table, _Side(table, end.inward)
        self.waiting = waiting
        parts = table.split(0.0)
        self._entering, self._leaving = parts[:: end.inward]

    def prepare(self, times: Floats) -> None:
        if self.end.state is None:
            self.given = _means(self.end.flow, times, 0.0).tolist()
        else:  # The outside sends its part of the flux, whatever lies inside.
            states = _means(self.end.state, times, 0.0)
            self.given = np.interp(states, self.table.states, self._entering).tolist()

    def fluxes(self, step: int, dt: float, left: float, right: float) -> tuple[float, float]:
        end, given = self.end, self.given[step]
        if end.state is not None:
            flux = given + float(
                np.interp(left - self.table.offset, self.table.storages, self._leaving)
            )
        else:
            least, most = self.inside(left)
            flux = min(max(given + end.inward * self.waiting / dt, least), most)
            if end.queue and (self.waiting or end.inward * given > 0):
                self.waiting = max(self.waiting + dt * end.inward * (given - flux), 0.0)
        return flux, flux


class GateEdge:
    def __init__(
        self, node: InnerNode, left: Tabulated, right: Tabulated, layout: Layout, waiting: float
    ) -> None:
        self.node, self.left, self.right = node, _Side(left, -1), _Side(right, 1)
        self.way, self.has_minimum, self.waiting = layout.direction, layout.has_minimum, waiting
        self.unlimited = float(np.abs((left, right)[self.way < 0].fluxes).max())

    def prepare(self, times: Floats) -> None:
        gate = self.node
        capacity = gate.capacity and gate.capacity.at_most(self.unlimited)
        limits = _means(capacity, times, self.unlimited) * _means(gate.green, times, 1.0)
        inflows, shares = (_means(curve, times, 0.0) for curve in (gate.inflow, gate.share))
        # If all leave, no queue downstream holds them up; but if a rounding stays, it holds all.
        staying = np.where(shares > 1 - _ROUNDING_OF_A_MEAN, 0.0, 1 - shares)
        self.rows = np.stack([limits, inflows, staying], axis=1).tolist()

    def fluxes(self, step: int, dt: float, left: float, right: float) -> tuple[float, float]:
        limit, inflow, staying = self.rows[step]
        sends, takes = self.left(left), self.right(right)
        if self.way < 0:
            sends, takes = (-takes[1], -takes[0]), (-sends[1], -sends[0])
        if self.has_minimum:
            joining = inflow
            arriving = max(sends[0], (takes[0] - inflow) / staying) if staying else sends[0]
        else:
            joining = min(inflow + self.waiting / dt, max(takes[1], 0.0))
            arriving = min(sends[1], (takes[1] - joining) / staying) if staying else sends[1]
        if self.node.queue:
            self.waiting = max(self.waiting + dt * (inflow - joining), 0.0)
        arriving = min(max(arriving, -limit), limit)
        onward = staying * arriving + joining
        return (arriving, onward) if self.way > 0 else (-onward, -arriving)


Edge = EndEdge | GateEdge
"""`prepare` takes the means of its histories over the steps between some times. `fluxes` gives, for
one step, the flux out of the cell on its left and into that on its right, from their storages."""


def _means(history: Polyline | None, times: Floats, otherwise: float) -> Floats:
    if history is None:
        return np.full(len(times) - 1, otherwise)
    means = np.diff(history.integral_to(times)) / np.diff(times)
    return np.asarray(np.clip(means, history.u.min(), history.u.max()))
