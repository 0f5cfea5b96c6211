"""What all constructions share: a problem, and labelled jumps that move along paths."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Protocol, Self, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from lrnr_export.arrays import Floats, as_floats
from lrnr_export.errors import warn
from lrnr_export.network.network import on_grid
from lrnr_export.problem.polyline import Polyline
from lrnr_export.problem.problem import Problem, course_of, in_domain
from lrnr_export.tracking.counting import Planes, carried, count_at, planes_of
from lrnr_export.tracking.fronts import Fronts, Window, to_24_bits

_AT_AN_END = 2e-7
"""An end that has been written to seven digits is still that end."""
_SHARP = 1e-11
"""Of the largest x: the width that a sharp shock is drawn with, well above rounding."""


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
    def telling_times(self, window: Window, count: int) -> Floats: ...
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
        fronts, planes = self._counted
        return on_grid(
            lambda y, s: count_at(self.problem, fronts, planes, in_frame(fronts, y, s), s), x, t
        )

    @cached_property
    def _counted(self) -> tuple[Fronts, Planes]:
        fronts = cast(Fronts, self._paths)
        return fronts, planes_of(self.problem, fronts)

    @cached_property
    def _of_flux(self) -> Self:
        return self._with_values(carried(self.problem, self._paths.states, self._paths)[0])

    @abstractmethod
    def _with_values(self, fluxes: Floats) -> Self:
        """The same paths, with the flux of each state in place of that state."""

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


def flux_network(network: _Network) -> _Network:
    return network._of_flux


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
    start, end = (edge - network._paths.origin for edge in network.domain)
    return Window(start, end, network.final_time)


def profile_at(network: Approximation, t: float) -> Polyline:
    """u over the domain at one time, from its own corners, however narrow its features are."""
    corners = in_domain(network.problem, network._corners(t))
    x = np.sort(
        np.concatenate(
            [
                corners,
                network.domain,
                in_domain(network.problem, np.array(held_range(network) or [])),
            ]
        ),
        kind="stable",
    )
    return Polyline(x, network._snapshot(x, t))


def held_range(network: Approximation) -> tuple[float, float] | None:
    """The range that x is held to, if the problem is driven.

    Labels wait exactly at a given end, so half of their ramp reaches inside. x stays a whole ramp
    away, which leaves room for rounding: the value at that end is the one just inside.
    """
    problem = network.problem
    if not problem.driven:
        return None
    nodes, margin = course_of(problem).nodes, min(network.ramp_width, problem.length / 4)
    held = []
    for end, inward in zip(problem.domain, (1, -1), strict=True):
        x = end + inward * margin * (end in nodes)
        held.append(to_24_bits(x) if abs(to_24_bits(x) - x) < margin / 8 else x)
    return held[0], held[1]
