"""Refining a live network until it meets a tolerance."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

from lrnr_export import progress
from lrnr_export.accuracy.error import Accuracy
from lrnr_export.errors import LimitError, quietly
from lrnr_export.forms.form import Options
from lrnr_export.live.choices import most_steps
from lrnr_export.live.network import LiveNetwork, build_live, road_of
from lrnr_export.problem.problem import Problem

if TYPE_CHECKING:
    from lrnr_export.verification.live_error import Judge

_WORTHWHILE = 0.9
"""A refinement is kept if it leaves less than this share of the error."""
_PAST_THE_DEFAULT = 1.5
"""Refining unasked may go so many times past the most steps that a default takes."""
_ORACLE = 1 / 4
"""Of the tolerance: what the tracker itself may be off by."""


@dataclass(frozen=True)
class LiveRecipe:
    """The arguments of `build_live`."""

    problem: Problem
    live: str | Sequence[str]
    cells: int | None = None
    steps: int | None = None
    substeps: int | None = None

    def build(self) -> LiveNetwork:
        counts = {"cells": self.cells, "steps": self.steps, "substeps": self.substeps}
        return build_live(self.problem, self.live, **counts)


class _Trial(NamedTuple):
    network: LiveNetwork
    judge: "Judge"
    accuracy: Accuracy

    @property
    def errors(self) -> list[float]:
        return [self.accuracy.error, self.accuracy.random_error or 0.0]


def fit_live(
    recipe: LiveRecipe, tolerance: float, options: Options, *, unasked: bool = False
) -> tuple[LiveNetwork, Accuracy]:
    """From the longest inner step, halve it while that helps. The rest of the error comes of
    holding the data in cells and steps, so those are halved next, unless the user gave them.

    If the user has not asked for the tolerance, only the problem's own data is measured, and the
    steps stay few enough for a quick build.
    """
    # These import ONNX, which is slow, and bad input has been refused without it.
    from lrnr_export.verification.live_distance import LiveGraph
    from lrnr_export.verification.live_error import DAYS, Judge

    def tried(network: LiveNetwork, last: _Trial | None = None) -> _Trial:
        graph = LiveGraph(network, options.dtype, options.outputs)
        if last and (network.cells, network.steps) == (last.network.cells, last.network.steps):
            judge = last.judge
        else:
            judge = Judge(graph, _ORACLE * tolerance, days=0 if unasked else DAYS)
        return _Trial(network, judge, judge.accuracy(graph))

    best = tried(replace(recipe, substeps=recipe.substeps or 1).build())
    first_error = max(best.errors)
    with progress.task("Refining") as report:
        while (error := max(best.errors)) > tolerance:
            worst, why = best.errors.index(error), ""
            for finer in _refinements(recipe, best.network):
                report(math.log(first_error / error) / math.log(first_error / tolerance))
                try:
                    with quietly():
                        network = finer.build()
                except LimitError as limit:
                    why = f" {limit}"
                    continue
                if unasked and not is_quick(network):
                    continue
                trial = tried(network, best)
                if trial.errors[worst] < _WORTHWHILE * error:
                    best = trial
                    break
            else:
                raise LimitError(_stalled(best.network, error, tolerance, why))
    return best.network, best.accuracy


def is_quick(network: LiveNetwork, times_finer: int = 1) -> bool:
    """Whether a network with so many times its inner steps would be built without being asked."""
    road = road_of(network)
    most = _PAST_THE_DEFAULT * most_steps(road.is_triangular, len(road.nodes))
    return times_finer * network.inner_steps <= most


def _refinements(asked: LiveRecipe, network: LiveNetwork) -> Iterator[LiveRecipe]:
    """The inner step first. An error that is small by luck needs more than one halving."""
    cells, steps = network.cells, network.steps if road_of(network).layout.nodes else None
    now = replace(asked, cells=cells, steps=steps, substeps=network.inner_steps // network.steps)
    has_steps = bool(road_of(network).nodes)
    for factor in (2, 4):
        finer = replace(now, substeps=factor * network.inner_steps // network.steps)
        if has_steps:
            yield finer
        if has_steps and not asked.steps:
            yield replace(now, steps=factor * network.steps)
        if not asked.cells:
            yield replace(now, cells=factor * cells)


def _stalled(network: LiveNetwork, error: float, tolerance: float, why: str) -> str:
    return (
        f"With {network.cells:,} cells and {network.steps:,} steps the error stays at {error:.2e}, "
        f"and you asked for {tolerance:g}."
        + (why or " A shorter inner step does not lower it. Give more --cells or --steps, or none.")
        + f" Or ask for --tol {1.1 * error:.1e}."
    )
