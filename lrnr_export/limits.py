"""Every stated limit. docs/limits.md gives the reasons; a test holds the two together."""

from lrnr_export.errors import LimitError

FORMULA_LENGTH = 10_000
FORMULA_DEPTH = 100
FORMULA_SAMPLES = 2_000_000
PROBLEM_BYTES = 1_000_000
TABLE_ROWS = 2_000_000
TABLE_BYTES = 200_000_000
PERIODIC_LAPS = 1_000
OPEN_CROSSINGS = 1_000_000
SECTIONS = 200
GATES = 200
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

MODEL_BYTES = 1_000_000_000
GRID_AXIS = 50_000_000
GRID_IN_MEMORY = 250_000_000
GRID_ON_DISK = 10_000_000_000


def require_size(size: int, limit: int, advice: str) -> None:
    if size > limit:
        raise LimitError(f"Size {size:,} is too large. {advice}")


def require_grid(times: int, points: int, limit: int, advice: str) -> None:
    if times * points > limit:
        raise LimitError(
            f"{times:,} times by {points:,} points is past the limit of {limit:,} values. {advice}"
        )
