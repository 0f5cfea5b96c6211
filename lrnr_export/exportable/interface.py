"""What export, verification and the plots ask of a network, whatever its kind.

A network itself knows only its function. How that function rounds, where it is worth trying and
what of it is stored are said here, once for each kind.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from lrnr_export.arrays import Floats
from lrnr_export.construct.build import Built
from lrnr_export.construct.second_order import Readout, Slopes
from lrnr_export.errors import InputError
from lrnr_export.live.data import Signature
from lrnr_export.live.network import LiveNetwork
from lrnr_export.network.network import Network, frozen
from lrnr_export.problem.problem import Problem

AGREEMENT = {"float32": 5e-6, "float64": 1e-9}
"""Of a runtime with the reference, as a share of TV: in the mean, and in float64 everywhere."""

LRNR = "A low rank neural representation (Rim and Welper, arXiv:2406.05694)"


@dataclass(frozen=True)
class Summation:
    """How a graph adds its ramps up, which decides how it rounds."""

    by_layers: bool
    """Whether it goes through the layers, and so holds a copy of the ramps for each lap."""
    pairs_apart: bool
    """Whether the two ReLUs of a ramp are weighted before they are subtracted."""
    sums_positions: bool = True
    """Whether it adds a position up from all of its collisions, rather than look it up."""
    sums_jumps: bool = True
    """Whether it adds up all jumps from the left, rather than look a state up."""
    float32_laps: int = 100
    """The laps of a ring after which float32 no longer meets `AGREEMENT`."""


class Exportable(ABC):
    """A network, as the later stages see it."""

    has_layers: ClassVar[bool] = True
    ordered_fronts: ClassVar[bool] = False
    """Whether its jumps ride straight fronts and keep their order, as a search needs."""
    mostly_idle: ClassVar[bool] = False
    """Whether few of its labels are on their way at any one time."""
    open_size: ClassVar[bool] = False
    """Whether its K follows from the problem, so that the user cannot foresee a form's limit."""
    takes_data: ClassVar[bool] = False

    network: Network | Readout | LiveNetwork
    """The user's own object."""
    live: LiveNetwork | None = None
    """The same, if it takes data."""
    lrnr: Network | None = None
    """The same, if it has layers."""
    solution: Built | None = None
    """The same, if it solves a problem."""
    slopes: Slopes | None = None
    """The lines in its cells, if it is of second order."""
    problem: Problem | None = None
    signature: Signature | None = None
    """The data that it takes, if any."""

    @property
    @abstractmethod
    def description(self) -> str:
        """A sentence for the model's doc string."""

    @abstractmethod
    def parameters(self) -> dict[str, Any]:
        """All that defines it but its problem, under the names that the record uses."""

    @property
    def bounds(self) -> tuple[float, float]:
        """The least and the greatest u that it can have."""
        return -math.inf, math.inf

    def solved(self) -> Built:
        """Its `solution`, for what cannot be done without one."""
        if self.solution is None:
            raise InputError("A network of your own has no problem, and so no fronts.")
        return self.solution

    def output(self, name: str) -> "Fixed":
        """One of its outputs, as a function of its own."""
        raise InputError(f"A live model has no {name} until it is given data.")

    def with_outputs(self, names: Sequence[str], dtype: str, summation: Summation) -> Network:
        """Its layers, with one row of the last for each output."""
        (network,) = {self.output(name).lrnr for name in names}
        assert network is not None
        return network

    def frozen(self, t: float) -> Network:
        """The member at one time."""
        assert self.lrnr is not None
        return frozen(self.lrnr, t)

    def widened(self, dtype: str, summation: Summation) -> Self:
        """Itself; or, if such a graph needs it and their width is a default, with wider ramps."""
        return self

    def sharpened(self, dtype: str, summation: Summation) -> Self:
        """The same, after narrowing ramps that would smear shocks for nothing."""
        return self

    def in_float32(self, summation: Summation) -> Self:
        """What a float32 graph is made from. It raises `LimitError` if there can be none."""
        return self

    def notable_times(self) -> Floats:
        """Times at which a fault would show that others hide."""
        return np.empty(0)

    def notable_points(self, t: float, random: np.random.Generator) -> Floats:
        """The same in x."""
        return np.empty(0)


class Fixed(Exportable):
    """A function of x and t alone, whose rounding can be bounded at each point."""

    def reference(self, x: Floats, t: float) -> Floats:
        return self.network(x, t)

    def output(self, name: str) -> "Fixed":
        if name != "u":
            raise InputError(f"A network of your own has no problem, and so no {name}. Ask for u.")
        return self

    @abstractmethod
    def position_scale(self, t: float, summation: Summation) -> float:
        """The size of the numbers that go into a position."""

    @abstractmethod
    def value_scale(self, t: float, summation: Summation) -> float:
        """What the roundings of the last sum add up to, in machine epsilons."""

    @abstractmethod
    def band(self, x: Floats, t: float, reach: float) -> tuple[Floats, Floats]:
        """The least and the greatest value that x can have if positions move by up to `reach`."""

    @abstractmethod
    def agreement(self, largest: float, dtype: str, summation: Summation) -> float:
        """`AGREEMENT` in the units of u, where the largest value seen is `largest`."""

    def either_side(self, spread: Floats, agreement: float, dtype: str) -> np.ndarray:
        """Which points, whose bands are `spread` wide, may lie on either side of a shock."""
        return np.zeros(len(spread), dtype=bool)


def roundings(count: float, dtype: str) -> float:
    return count * float(np.finfo(dtype).eps)
