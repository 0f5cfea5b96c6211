"""A problem and a size in, the chosen construction out."""

from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral
from typing import Literal, TypeAlias, overload

from lrnr_export import limits
from lrnr_export.construct.approximation import Approximation, fronts_of, paths_of, with_ramps
from lrnr_export.construct.classical import build_classical
from lrnr_export.construct.entropy import build_entropy, from_fronts
from lrnr_export.construct.layered import build_layered
from lrnr_export.construct.ramp_width import checked_ramp_width, keeping_heights
from lrnr_export.construct.ramps import RampNetwork, widest_ramp
from lrnr_export.construct.second_order import Readout, build_readout
from lrnr_export.errors import InputError, require_choice, warn
from lrnr_export.limits import Ceiling
from lrnr_export.problem.problem import (
    Problem,
    discretisation_of,
    is_plain,
    layout_of,
    require_plain,
    require_problem,
)
from lrnr_export.warnings.solution import past_a_maximum, past_a_new_jam, unmet_flows

Built: TypeAlias = RampNetwork | Readout

CONSTRUCTIONS: dict[str, Callable[[Problem, int], RampNetwork]] = {
    "entropy": build_entropy,
    "layered": build_layered,
    "classical": build_classical,
}


@overload
def build_network(
    problem: Problem,
    size: int | None = ...,
    *,
    construction: str = ...,
    order: Literal[1] = ...,
    ramp_width: float | None = ...,
) -> RampNetwork: ...
@overload
def build_network(
    problem: Problem,
    size: int | None = ...,
    *,
    construction: str = ...,
    order: int,
    ramp_width: float | None = ...,
) -> Built: ...
def build_network(
    problem: Problem,
    size: int | None = None,
    *,
    construction: str = "entropy",
    order: int = 1,
    ramp_width: float | None = None,
) -> Built:
    """Construct the network of at most `size` ramps. Nothing is trained.

    Args:
        problem: what to solve.
        size: K. The error is at most about 0.5·TV/K. By default it is 256; or for a driven
            problem, whatever steps of 1/128 of its range of states take.
        construction: "entropy" or "layered" (five layers), or "classical" (two, no shocks).
        order: 2 gives a `Readout` with sharp shocks and an error like 1/K², instead of an LRNR.
        ramp_width: the length in x over which a jump is spread. By default it is the domain's
            length over `size`, or less if a narrow pulse would lose height.

    >>> network = build_network(Problem("burgers", (0, 1), 0.5, "sin(2*pi*x)", "periodic"))
    >>> network.depth, network.rank, network([0.25, 0.5, 0.75], [0.0, 0.5]).shape
    (5, 2, (2, 3))
    """
    check_request(problem, size, construction, order)
    network = Recipe(problem, construction, order, ramp_width).at_size(size)
    warn_of_losses(network)
    return network


@dataclass(frozen=True)
class Recipe:
    """All that makes a network but its size."""

    problem: Problem
    construction: str = "entropy"
    order: int = 1
    ramp_width: float | None = None

    def __post_init__(self) -> None:
        if self.ramp_width is not None:
            if self.order == 2:
                raise InputError("--order 2 has sharp shocks and no ramps. Drop --ramp-width.")
            checked_ramp_width(self.ramp_width, self.problem)

    def at_size(self, size: int | None) -> Built:
        discretisation = discretisation_of(self.problem)
        asked = int(size or discretisation.default)
        if (self.construction, self.order) != ("entropy", 1):
            return self.at_resolution(asked)
        fronts = discretisation.within(size and asked)
        return self._with_its_ramps(from_fronts(self.problem, fronts, asked))

    def at_resolution(self, resolution: int) -> Built:
        """That is the most for K; or for a driven problem, the steps in its range of states."""
        if self.order == 2:
            return build_readout(self.problem, resolution)
        return self._with_its_ramps(CONSTRUCTIONS[self.construction](self.problem, resolution))

    def _with_its_ramps(self, network: RampNetwork) -> RampNetwork:
        if self.ramp_width is None:
            return with_ramps(network, keeping_heights(network), widest_ramp(network))
        return with_ramps(network, float(self.ramp_width))


def warn_of_losses(network: Approximation) -> None:
    if balance := paths_of(network).balance:
        layout = layout_of(network.problem)
        fronts = fronts_of(network)
        jams = past_a_new_jam(layout.at_resolution(fronts.resolution), fronts)
        states = *past_a_maximum(layout, fronts), *jams
        for warning in (*states, *unmet_flows(balance, layout.ranges)):
            warn(warning)


def check_request(problem: Problem, size: int | None, construction: str, order: int) -> None:
    ceiling = largest_size(problem, construction, order)
    if size is None:
        return
    if not isinstance(size, Integral) or size < limits.SMALLEST_SIZE:
        raise InputError(
            f"The size must be a whole number from {limits.SMALLEST_SIZE}, not {size}."
        )
    ceiling.require(size)


def largest_size(problem: Problem, construction: str, order: int) -> Ceiling:
    require_choice("construction", construction, CONSTRUCTIONS)
    require_problem(problem)
    if order not in (1, 2):
        raise InputError(f"The order must be 1 or 2, not {order!r}.")
    if order == 2 and construction != "entropy":
        raise InputError(f"--order 2 reads tracked fronts. Drop --construction {construction}.")
    if order == 2:
        require_plain(problem, "--order 2", "Use --order 1, with --tol for a smaller error.")
    if construction != "entropy":
        require_plain(problem, f"The {construction} construction", "Use --construction entropy.")
    if construction == "layered":
        limit = limits.SIZE_LAYERED
        return Ceiling(
            limit,
            f"The layered construction stops at K = {limit:,}: use --construction entropy.",
        )
    if not (problem.driven or layout_of(problem).law.convexity):
        limit = limits.SIZE_NON_CONVEX
        return Ceiling(limit, f"The limit for a non-convex flux is K = {limit:,}: ask for less.")
    advice = "--order 2 is more accurate at a far smaller size"
    if order == 2 or not is_plain(problem):
        advice = "ask for less"
    return Ceiling(limits.SIZE, f"The limit is K = {limits.SIZE:,}: {advice}.")
