"""A problem and a size in, the chosen construction out."""

from collections.abc import Callable
from numbers import Integral
from typing import Literal, TypeAlias, overload

from lrnr_export import limits
from lrnr_export.construct.classical import build_classical
from lrnr_export.construct.entropy import build_entropy
from lrnr_export.construct.layered import build_layered
from lrnr_export.construct.ramp_width import checked_ramp_width, keeping_heights
from lrnr_export.construct.ramps import RampNetwork, with_ramps
from lrnr_export.construct.second_order import Readout, build_readout
from lrnr_export.errors import InputError, require_choice
from lrnr_export.problem.problem import Problem, flux_of

Built: TypeAlias = RampNetwork | Readout

DEFAULT_SIZE = 256
CONSTRUCTIONS: dict[str, Callable[[Problem, int], RampNetwork]] = {
    "entropy": build_entropy,
    "layered": build_layered,
    "classical": build_classical,
}


@overload
def build_network(
    problem: Problem,
    size: int = ...,
    *,
    construction: str = ...,
    order: Literal[1] = ...,
    ramp_width: float | None = ...,
) -> RampNetwork: ...
@overload
def build_network(
    problem: Problem,
    size: int = ...,
    *,
    construction: str = ...,
    order: int,
    ramp_width: float | None = ...,
) -> Built: ...
def build_network(
    problem: Problem,
    size: int = DEFAULT_SIZE,
    *,
    construction: str = "entropy",
    order: int = 1,
    ramp_width: float | None = None,
) -> Built:
    """Construct the network of at most `size` ramps. Nothing is trained.

    Args:
        problem: what to solve.
        size: K. The error is at most about 0.5·TV/K.
        construction: "entropy" or "layered" (five layers), or "classical" (two, no shocks).
        order: 2 gives a `Readout` with sharp shocks and an error like 1/K², instead of an LRNR.
        ramp_width: the length in x over which a jump is spread. By default it is the domain's
            length over `size`, or less if a narrow pulse would lose height.

    >>> network = build_network(Problem("burgers", (0, 1), 0.5, "sin(2*pi*x)", "periodic"))
    >>> network.depth, network.rank, network([0.25, 0.5, 0.75], [0.0, 0.5]).shape
    (5, 2, (2, 3))
    """
    check_request(problem, size, construction, order)
    if order == 2:
        if ramp_width is not None:
            raise InputError("--order 2 has sharp shocks and no ramps. Drop --ramp-width.")
        return build_readout(problem, int(size))
    width = None if ramp_width is None else checked_ramp_width(ramp_width, problem)
    network = CONSTRUCTIONS[construction](problem, int(size))
    if width is None:
        return with_ramps(network, keeping_heights(network), network.ramp_width)
    return with_ramps(network, width)


def check_request(problem: Problem, size: int, construction: str, order: int) -> None:
    limit, advice = largest_size(problem, construction, order)
    if not isinstance(size, Integral) or size < limits.SMALLEST_SIZE:
        raise InputError(
            f"The size must be a whole number from {limits.SMALLEST_SIZE}, not {size}."
        )
    limits.require_size(size, limit, advice)


def largest_size(problem: Problem, construction: str, order: int) -> tuple[int, str]:
    """The limit on K, and a sentence on its cause and on what goes further."""
    require_choice("construction", construction, CONSTRUCTIONS)
    if not isinstance(problem, Problem):
        raise InputError("Give a Problem. To read one from a file, call load_problem(path).")
    if order not in (1, 2):
        raise InputError(f"The order must be 1 or 2, not {order!r}.")
    if order == 2 and construction != "entropy":
        raise InputError(f"--order 2 reads tracked fronts. Drop --construction {construction}.")
    if construction == "layered":
        limit = limits.SIZE_LAYERED
        return (
            limit,
            f"The layered construction stops at K = {limit:,}: use --construction entropy.",
        )
    if not flux_of(problem).convexity:
        limit = limits.SIZE_NON_CONVEX
        return limit, f"The limit for a non-convex flux is K = {limit:,}: ask for less."
    advice = "ask for less" if order == 2 else "--order 2 is more accurate at a far smaller size"
    return limits.SIZE, f"The limit is K = {limits.SIZE:,}: {advice}."
