"""The laws as the finite-volume scheme reads them: from tables, by the storage in each cell."""

from collections.abc import Callable, Sequence
from copy import copy
from functools import lru_cache
from typing import Self

import numpy as np

from lrnr_export.arrays import Floats
from lrnr_export.laws.law import Law
from lrnr_export.laws.layout import Layout

_FEWEST_LEVELS, _MOST_LEVELS, _LEVELS_IN_ALL = 2**10, 2**14, 2**18
_KEPT = 2048


class Tabulated:
    """A law on even states; or crowded at those that were given, if it reaches far past them."""

    def __init__(self, law: Law, given: tuple[float, float], levels: int) -> None:
        u = np.linspace(law.low, law.high, levels + 1)
        low, high = np.clip(given, law.low, law.high)
        size = max(high - low, abs(high))
        if 0 < size < (law.high - law.low) / 4:
            ends = np.arcsinh((u[[0, -1]] - low) / size)
            u[1:-1] = low + size * np.sinh(np.linspace(ends[0], ends[1], levels + 1)[1:-1])
        # A kink takes the place of the nearest state, so that a capacity there is exact.
        kinks = law.corners[1:-1] if len(law.corners) < levels // 16 else np.empty(0)
        u[np.clip(np.searchsorted(u, kinks), 1, len(u) - 2)] = kinks
        u = np.unique(u)
        rises = np.append(True, np.diff(law.storage.value(u)) > 0)
        self.states = u[rises]
        self.fluxes, self.storages = law.flux.value(self.states), law.storage.value(self.states)
        speeds = (
            np.diff(self.fluxes) / np.diff(self.storages) if law.low < law.high else np.zeros(1)
        )
        self.law, self.speeds = law, (speeds.min(), speeds.max())

    def with_rate(self, law: Law, rate: float) -> Self:
        """The table of `law`, whose flux is `rate` times this one's."""
        scaled, speeds = copy(self), sorted(rate * speed for speed in self.speeds)
        scaled.law, scaled.fluxes, scaled.speeds = law, rate * self.fluxes, (speeds[0], speeds[1])
        return scaled

    def extremes(self, side: int) -> Floats:
        """The least and the greatest flux that a cell can have through its edge with a node.

        `side` is 1 if the cell lies to the right of the node.
        """
        least = np.minimum.accumulate(self.fluxes[::side])[::side]
        return np.stack([least, np.maximum.accumulate(self.fluxes[::-side])[::-side]])

    def split(self, drift: float) -> Floats:
        """The parts of the flux that travel right and left, in a frame that moves at `drift`."""
        flux = self.fluxes - drift * (self.storages - self.storages[0])
        leftward = np.append(0.0, np.cumsum(np.minimum(np.diff(flux), 0)))
        return np.stack([flux - leftward, leftward])


def tabulator(layout: Layout) -> Callable[[Law], Tabulated]:
    """The more laws there are, the shorter each one's table."""
    laws = len(layout.stretches) * len(layout.epochs)
    levels = int(np.clip(_LEVELS_IN_ALL // laws, _FEWEST_LEVELS, _MOST_LEVELS))

    @lru_cache(_KEPT)
    def tabulated(law: Law) -> Tabulated:
        whole, rate = law.factors
        if whole is not law:
            return tabulated(whole).with_rate(law, rate)
        return Tabulated(law, layout.given, levels)

    return tabulated


class LawTables:
    """The stretches' tables end to end, so that one interpolation serves every cell.

    For that, a cell holds its storage plus the offset of its stretch, which no epoch changes.
    """

    def __init__(self, tables: Sequence[Tabulated], drift: float) -> None:
        self.tables = tables
        self._room = max(np.ptp(table.storages) for table in tables) or 1.0
        self.offsets = [2 * i * self._room - table.storages[0] for i, table in enumerate(tables)]
        rows = {i: np.vstack([table.states, table.split(drift)]) for i, table in enumerate(tables)}
        self.storages, self.states, self.rightward, self.leftward = self.joined(rows)

    def joined(self, rows: dict[int, Floats]) -> Floats:
        """Rows of values for some stretches, under a row of what their cells hold.

        Each goes on level for a way, or a cell that rounding took past a jam would go on filling.
        """
        parts = []
        for i, values in rows.items():
            part = np.vstack([self.tables[i].storages + self.offsets[i], values])
            parts.append(np.hstack([part[:, :1], part, part[:, -1:]]))
            parts[-1][0, [0, -1]] += -self._room / 4, self._room / 4
        return np.hstack(parts)
