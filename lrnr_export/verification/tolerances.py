"""How far a runtime may be from the reference. All of it follows from the dtype and the model.

docs/verification.md derives these rules.
"""

from dataclasses import dataclass

import numpy as np

from lrnr_export.arrays import Floats
from lrnr_export.exportable.interface import Fixed, Summation, roundings

_POSITION_ROUNDINGS = 4
"""A product, a sum and a shift on the way to a position, and the rounding of x itself."""


@dataclass(frozen=True)
class Tolerances:
    subject: Fixed
    summation: Summation
    dtype: str

    def overall(self, reference: Floats) -> float:
        """For the largest difference in float64, or the mean difference in float32."""
        return self.subject.agreement(float(np.abs(reference).max()), self.dtype, self.summation)

    def reach(self, t: float) -> float:
        """δ: a few roundings of the largest number that goes into a position."""
        return roundings(
            _POSITION_ROUNDINGS * self.subject.position_scale(t, self.summation), self.dtype
        )

    def band(self, x: Floats, t: float) -> tuple[Floats, Floats]:
        """The reference's range over [x − δ, x + δ]."""
        return self.subject.band(x, t, self.reach(t))

    def slack(self, t: float) -> float:
        """The absolute tolerance that widens the band: a few roundings of the last sum."""
        return roundings(self.subject.value_scale(t, self.summation), self.dtype)
