"""What all constructions share: a problem, and labelled jumps that move along paths."""

from abc import ABC, abstractmethod
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from lrnr_export.arrays import Floats
from lrnr_export.network.network import on_grid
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
    def largest_events(self, count: int) -> Floats: ...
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

    @abstractmethod
    def _snapshot(self, x: Floats, t: float) -> Floats:
        """The values at one time."""


def paths_of(network: Approximation) -> Paths:
    """The paths of its jumps: for the package's own use, and so not an attribute."""
    return network._paths


def in_frame(paths: Paths, x: Floats, t: float) -> Floats:
    """x as the paths measure it."""
    return (x - paths.origin) - paths.drift * t


def fronts_by_size(network: Approximation, t: float) -> Floats:
    """The places where jumps are, the largest total jump first."""
    places, front = np.unique(network.positions(t), return_inverse=True)
    jumps = np.bincount(front, np.diff(network._paths.states))
    return places[np.argsort(-np.abs(jumps), kind="stable")]
