"""Every stated limit. docs/limits.md gives the reasons; a test holds the two together."""

from typing import NamedTuple

from lrnr_export.errors import Float32Error, LimitError

FORMULA_LENGTH = 10_000
FORMULA_DEPTH = 100
FORMULA_SAMPLES = 2_000_000
NAMED_FORMULAS = 1_000
LABEL_LENGTH = 200
PROBLEM_BYTES = 1_000_000
TABLE_ROWS = 2_000_000
TABLE_BYTES = 200_000_000
WORKBOOK_CELLS = 5_000_000
UNPACKING_BYTES = 700_000_000
UNPACKING_SECONDS = 60
PERIODIC_LAPS = 1_000
OPEN_CROSSINGS = 1_000_000
SECTIONS = 200
GATES = 200
CELLS_OF_A_LAW = 2_048
LAWS_IN_ALL = 100_000
HISTORY_STEPS = 500_000
FRONTS = 2_000_000

SMALLEST_SIZE = 2
SIZE = 1_000_000
SIZE_NON_CONVEX = 65_536
SIZE_FLOAT32 = 65_536
SIZE_LOWRANK = 4_096
SIZE_LAYERED = 1_024
SIZE_DENSE = 128

LAYER_UNITS = 150_000_000
UNITS_PER_POINT = 2_000_000
MATRIX_ENTRIES = 40_000_000

LIVE_CELLS = 16_384
LIVE_STEPS = 200_000
LIVE_BATCH = 1_000_000
LIVE_UNITS = 20_000_000
LIVE_LOOP = 4_000_000_000

MODEL_BYTES = 1_000_000_000
GRID_AXIS = 50_000_000
GRID_IN_MEMORY = 250_000_000
GRID_ON_DISK = 10_000_000_000


class Ceiling(NamedTuple):
    """A limit on K."""

    limit: int
    advice: str
    """A sentence on its cause, and on what goes further."""
    of_float32: bool = False

    def passed(self, cause: str) -> LimitError:
        if self.of_float32:
            return Float32Error(f"{cause}, and {self.advice}")
        return LimitError(f"{cause}. {self.advice}")

    def require(self, size: int) -> None:
        if size > self.limit:
            raise self.passed(f"Size {size:,} is too large")


def require_grid(times: int, points: int, limit: int, advice: str) -> None:
    if times * points > limit:
        raise LimitError(
            f"{times:,} times by {points:,} points is past the limit of {limit:,} values. {advice}"
        )


def require_steps(count: float, what: str) -> None:
    if count > HISTORY_STEPS:
        raise LimitError(
            f"The {what} takes {count:,.0f} steps; the limit is {HISTORY_STEPS:,}. "
            "Check the units of time, average its values, or shorten final_time."
        )
