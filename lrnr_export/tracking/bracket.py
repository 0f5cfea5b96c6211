"""The search for the resolution at which something that grows with it passes a bound.

Each trial is a whole build, so the caller extrapolates to the next. This keeps those estimates
safe, as bisection does for the secant method in Dekker's: all stay inside a shrinking bracket.
"""

import math

_CLOSED = 1.1
"""The search ends once the two sides are within this factor."""
_LEAST_STEP = 1.03
"""A trial is at least this factor from both sides."""


class Bracket:
    """
    >>> bracket = Bracket(least=1)
    >>> bracket.narrow(64, is_low=True)
    >>> bracket.narrow(100, is_low=False)
    >>> bracket.next_trial(estimate=300, most=1000)
    97
    """

    def __init__(self, least: int) -> None:
        self.low, self.high = least - 1, math.inf

    def narrow(self, tried: int, is_low: bool) -> None:
        if is_low:
            self.low = tried
        else:
            self.high = tried

    def next_trial(self, estimate: float, most: int) -> int | None:
        """The resolution up to `most` that is nearest to the estimate; None if none is left."""
        if self.low >= most or self.high <= max(self.low + 1, _CLOSED * self.low):
            return None
        at_least = max(math.ceil(estimate), self.low + 1, math.ceil(_LEAST_STEP * self.low))
        return int(min(at_least, self.high / _LEAST_STEP, most))
