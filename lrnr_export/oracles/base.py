"""What every oracle gives."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

from lrnr_export.arrays import Floats

Snapshot: TypeAlias = Callable[[Floats], Floats]
"""The solution at one time, as a function of x in ascending order."""


@dataclass(frozen=True)
class Oracle:
    method: str
    accuracy: float
    """An estimate of its own mean error, in the units of u."""
    at: Callable[[float], Snapshot]


@dataclass(frozen=True)
class ExactOracle(Oracle):
    """A formula, which is as accurate at any time."""

    count_at: Callable[[float], Snapshot]
    """What has passed x by t, less what lay left of x at t = 0."""
