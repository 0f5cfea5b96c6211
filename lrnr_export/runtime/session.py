"""A model that has been loaded into some runtime."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from lrnr_export.arrays import Array

SOFTWARE_ADAPTER = "software adapter"
Run: TypeAlias = Callable[[dict[str, Array]], Sequence[Array]]
"""From named inputs to the outputs, in the graph's order."""


@dataclass(frozen=True)
class Placement:
    """Where a model runs."""

    provider: str
    runtime: str
    device: str
    nodes_on_device: int
    """Counted after the runtime has optimised the graph, where it says."""
    fell_back: tuple[str, ...] = ()
    """The nodes that run somewhere else."""
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Session:
    placement: Placement
    run: Run


def first_line(error: Exception) -> str:
    """A runtime's complaint, cut to what fits in a message."""
    return " ".join(str(error).split())[:300] or type(error).__name__


def release_of(version: str) -> tuple[int, ...]:
    """Its major and minor numbers, to compare."""
    return tuple(map(int, version.split(".")[:2]))
