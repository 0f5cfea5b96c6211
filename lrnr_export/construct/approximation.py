"""What all constructions share: a problem, and labelled jumps that move along paths."""

from abc import ABC, abstractmethod
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from lrnr_export.arrays import Floats
from lrnr_export.network.lrnr import on_grid
from lrnr_export.problem.problem import Problem


class Paths(Protocol):
    """X_p(t), measured from origin + drift·t. `Fronts` documents the members."""

    @property
    def states(self) -> Floats: ...
    @property
    def origin(self) -> float: ...
    @property
    def drift(self) -> float: ...
    def positions(self, t: float) -> Floats: ...
    def event_times(self) -> Floats: ...
    def extent(self, final_time: float) -> tuple[float, float]: ...
    def magnitude(self, t: float) -> float: ...


class Approximation(ABC):
    """An approximate entropy solution of `problem`, callable as u(x, t)."""

    construction: str
    order: int

    def __init__(self, problem: Problem, paths: Paths, ramp_width: float) -> None:
        self.problem, self.ramp_width = problem, ramp_width
        self.domain, self.final_time = problem.domain, problem.final_time
        self._paths = paths

    @property
    def size(self) -> int:
        """K: the number of ramps or fronts, in one period if periodic."""
        return len(self._paths.states) - 1

    def __call__(self, x: ArrayLike, t: ArrayLike) -> Floats:
        """u at points x [n] and times t [m], as [m, n]. A scalar drops its axis."""
        return on_grid(self._snapshot, x, t)

    def positions(self, t: float) -> Floats:
        """Where each of the K jumps is at time t. If periodic, these are not wrapped."""
        return self._paths.positions(t) + (self._paths.origin + self._paths.drift * t)

    def _fronts_by_size(self, t: float) -> Floats:
        """The places where jumps are, the largest total jump first."""
        places, front = np.unique(self.positions(t), return_inverse=True)
        jumps = np.bincount(front, np.diff(self._paths.states))
        return places[np.argsort(-np.abs(jumps), kind="stable")]

    def _in_domain(self, x: Floats) -> Floats:
        """The points wrapped into the domain if periodic, otherwise those that are in it."""
        start, end = self.domain
        if self.problem.periodic:
            x = start + (x - start) % self.problem.length
        return x[(x >= start) & (x <= end)]

    def _in_frame(self, x: Floats, t: float) -> Floats:
        return (x - self._paths.origin) - self._paths.drift * t

    @abstractmethod
    def _snapshot(self, x: Floats, t: float) -> Floats:
        """The values at one time."""

    @abstractmethod
    def _band(self, x: Floats, t: float, reach: float) -> tuple[Floats, Floats]:
        """The least and the greatest value that x can have if positions move by up to `reach`."""
