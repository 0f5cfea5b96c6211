"""What all constructions share: a problem, and labelled jumps that move along paths."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from lrnr_export.arrays import Floats, as_floats
from lrnr_export.construct.moskowitz import Moskowitz
from lrnr_export.curves.polyline import Polyline
from lrnr_export.errors import warn
from lrnr_export.network.network import on_grid
from lrnr_export.problem.problem import Problem, in_domain, layout_of
from lrnr_export.tracking.fronts import Fronts, Paths, Window

_AT_AN_END = 2e-7
"""An end that has been written to seven digits is still that end."""
_SHARP = 1e-11
"""Of the largest x: the width that a sharp shock is drawn with, well above rounding."""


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
        return self._paths.size

    def __call__(self, x: ArrayLike, t: ArrayLike) -> Floats:
        """u at points x [n] and times t [m], as [m, n]. A scalar drops its axis."""
        self._warn_outside(x, t)
        return on_grid(self._snapshot, x, t)

    def flux(self, x: ArrayLike, t: ArrayLike) -> Floats:
        """The flux, positive to the right, in the same shape: the reference of that output."""
        return self._of_flux(x, t)

    def count(self, x: ArrayLike, t: ArrayLike) -> Floats:
        """What has passed x by t, less what lay left of x at t = 0, in the same shape.

        Its derivative in t is the flux, and that in x is minus the storage, with sharp shocks.
        """
        self._warn_outside(x, t)
        count = self._moskowitz
        return on_grid(lambda points, time: count(in_frame(self._paths, points, time), time), x, t)

    @cached_property
    def _moskowitz(self) -> Moskowitz:
        return Moskowitz(layout_of(self.problem), fronts_of(self))

    @cached_property
    def _of_flux(self) -> Self:
        return self._with_values(self._paths.fluxes)

    @abstractmethod
    def _with_values(self, values: Floats) -> Self:
        """The same paths, with these in place of the states."""

    def _with_ramps(self, width: float, widest: float | None) -> Self:
        return self

    def _held_range(self) -> tuple[float, float] | None:
        return None

    def positions(self, t: float) -> Floats:
        """Where each of the K jumps is at time t. If periodic, these are not wrapped."""
        return self._paths.positions(t) + (self._paths.origin + self._paths.drift * t)

    def _warn_outside(self, x: ArrayLike, t: ArrayLike) -> None:
        spans = {"t": (t, (0.0, self.final_time), "Raise final_time")}
        if not self.problem.periodic:
            spans["x"] = x, self.domain, "Widen the domain"
        for name, (given, (low, high), fix) in spans.items():
            values, slack = as_floats(given, name), _AT_AN_END * max(abs(low), abs(high))
            if np.any(np.isfinite(values) & ((values < low - slack) | (values > high + slack))):
                warn(
                    f"The network was called with {name} outside [{low:g}, {high:g}], where its "
                    f"values need not be the solution. {fix}, and build it again."
                )

    def _corners(self, t: float) -> Floats:
        """The points between which u is straight."""
        half = max(self.ramp_width / 2, _SHARP * max(map(abs, self.domain)))
        places = self.positions(t)
        places = places[np.append(True, np.diff(places) != 0)]
        return np.concatenate([places - half, places + half])

    @abstractmethod
    def _snapshot(self, x: Floats, t: float) -> Floats:
        """The values at one time."""


_Network = TypeVar("_Network", bound=Approximation)


def paths_of(network: Approximation) -> Paths:
    """The paths of its jumps: for the package's own use, and so not an attribute."""
    return network._paths


def fronts_of(network: Approximation) -> Fronts:
    return network._paths.as_fronts()


def moskowitz_of(network: Approximation) -> Moskowitz:
    return network._moskowitz


def flux_network(network: _Network) -> _Network:
    return network._of_flux


def with_values(network: _Network, values: Floats) -> _Network:
    return network._with_values(values)


def with_ramps(network: _Network, width: float, widest: float | None = None) -> _Network:
    """The same jumps on the same paths, with ramps of another width, if it has ramps.

    `widest` is how far they may be widened again for a graph that cannot resolve them.
    """
    return network._with_ramps(width, widest)


def held_range(network: Approximation) -> tuple[float, float] | None:
    """The range to which x is clipped before the ramps are read, if there is one."""
    return network._held_range()


def in_frame(paths: Paths, x: Floats, t: float) -> Floats:
    """x as the paths measure it."""
    return (x - paths.origin) - paths.drift * t


def fronts_by_size(network: Approximation, t: float) -> Floats:
    """The places where jumps are, the largest total jump first."""
    places, front = np.unique(network.positions(t), return_inverse=True)
    jumps = np.bincount(front, np.diff(network._paths.states))
    return places[np.argsort(-np.abs(jumps), kind="stable")]


def window_of(network: Approximation) -> Window:
    if network.problem.periodic:
        return Window(-np.inf, np.inf, network.final_time)
    return Window(*network._paths.from_origin(network.domain), network.final_time)


def profile_at(network: Approximation, t: float) -> Polyline:
    """u over the domain at one time, from its own corners, however narrow its features are."""
    corners = np.append(network._corners(t), held_range(network) or [])
    x = np.sort(np.append(in_domain(network.problem, corners), network.domain), kind="stable")
    return Polyline(x, network._snapshot(x, t))
