"""A law that changes with x or t, as laws that do not: one for each cell of x and each epoch of t.

Each coefficient of its formulas becomes a staircase, with every step at its mean. So a flux that
is linear in a coefficient carries the right volume by the end of each step. A coefficient that is
in steps already is taken as it is.

Two common cases need only one law. A rate that multiplies the whole flux only scales it. And a
storage g(x)·S(u), under a flux that is free of x, is S(u) in the coordinate ξ = ∫g dx, the volume
up to x: the paper's transported subspace.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from lrnr_export import limits
from lrnr_export.arrays import Floats
from lrnr_export.curves.joint_steps import is_stepped, joint_steps
from lrnr_export.curves.polyline import Polyline
from lrnr_export.curves.sampling import sample
from lrnr_export.errors import InputError, LimitError
from lrnr_export.formulas.coefficients import Coefficient, coefficients, factored, with_numbers
from lrnr_export.formulas.formula import Formula
from lrnr_export.formulas.parser import VARIABLE, Step
from lrnr_export.laws.flux import LawSource
from lrnr_export.laws.law import WrittenLaw
from lrnr_export.laws.states import range_of

_STEPS_IN_RANGE = 1 / 2
"""Of the resolution: the steps that a coefficient gets, from its least value to its greatest."""
_MOST_STEPS = {"x": 1, "t": 4}
"""Times the resolution: the most that it gets in all, however often it goes up and down."""
_WITH_BOTH = 1 / 4
"""Of those, where a law is curved in x and in t, since their numbers multiply."""
_TELLING = 4
"""Values of each coefficient, from its least to its greatest, at which the states are sought."""
_SAME_JAM = 1e-6
"""Of the highest: jams that differ by less are one that does not change."""
_FINE_POINTS = 2**15
"""Even ones, at which a factor is tried, and among which the knots of ξ are chosen."""
_MISPLACED = 1 / 16
"""Of the domain over the resolution: how far a front may be moved by taking ξ as straight."""


class Rated(NamedTuple):
    """A law in u alone, and the number that multiplies its flux."""

    written: WrittenLaw
    rate: float = 1.0

    def as_one(self) -> WrittenLaw:
        flux = self.written.flux
        if self.rate == 1 or not isinstance(flux, Formula):
            return self.written
        return replace(self.written, flux=_times(flux, self.rate))


class Cut(NamedTuple):
    starts: list[float]
    """Of the epochs."""
    laws: dict[float, list[Rated]]
    """Under the place where each cell begins, its law in each epoch."""
    volume: Polyline | None = None
    """ξ against x, if any storage has a factor in x. It is x itself at the ends of each section."""
    telling: Sequence[int] = (0,)
    """The epochs from which to find the range of states: those of the coefficients' extremes."""


@dataclass(frozen=True)
class _Section:
    span: tuple[float, float]
    law: WrittenLaw
    """Without the two factors below."""
    along_x: dict[Coefficient, Polyline]
    in_time: list[Coefficient]
    rate: Coefficient | None = None
    peak: float = 1.0
    """The law has the flux at this rate, its greatest, and so has the flow's sign and size."""
    density: Polyline | None = None
    """g, with a mean of 1."""


class ChangingLaws:
    """`laws` has each section's under the place where it begins, from the domain's start on."""

    def __init__(self, laws: Mapping[float, WrittenLaw], end: float, final_time: float) -> None:
        self._final_time = final_time
        self._histories: dict[Coefficient, Polyline] = {}
        self.formulas: dict[Coefficient, tuple[float, float]] = {}
        """Each coefficient, with the span over which it is read."""
        spans = pairwise([*laws, end])
        self._sections = list(map(self._taken_apart, laws.values(), spans))
        along_x = [curve for section in self._sections for curve in section.along_x.values()]
        densities = [section.density for section in self._sections]
        self.is_cut_along_x = not all(map(is_stepped, along_x))
        """Whether a smooth change along x becomes sections."""
        self.curved_in = self.is_cut_along_x + (not all(map(is_stepped, self._histories.values())))
        """In how many of the two coordinates the steps depend on the resolution."""
        self.is_stepped = not self.curved_in and all(map(is_stepped, densities))
        """Whether every resolution gives the same cut."""

    def cut(self, resolution: int) -> Cut:
        starts, in_time = self._steps(self._histories, (0.0, self._final_time), "t", resolution)
        cells = [self._steps(s.along_x, s.span, "x", resolution) for s in self._sections]
        _check_size(sum(len(places) for places, _ in cells), len(starts))
        telling = _telling(in_time)
        laws = {
            place: _standing_past_jams(_in_each_epoch(section, here, in_time), telling)
            for section, (places, along_x) in zip(self._sections, cells, strict=True)
            for place, here in zip(places, along_x, strict=True)
        }
        return Cut(starts, laws, self._volume(resolution), telling)

    def _taken_apart(self, law: WrittenLaw, span: tuple[float, float]) -> _Section:
        if not law.coordinates:
            return _Section(span, law, {}, [])
        flux, storage = law.parsed.values()
        if _changes(storage, "t"):
            raise InputError(
                "The storage changes with t. Then u would change everywhere at once, with no wave "
                "to carry it, and a network of moving ramps cannot do that. Take what is conserved "
                "as the state, so that only the flux changes."
            )
        rate, peak, density = None, 1.0, None
        if (
            isinstance(flux, Formula)
            and (found := factored(flux, "t"))
            and self._has(found[0], span)
        ):
            rate, flux = found
            peak = float(max(self._history(rate).u, key=abs)) or 1.0
            flux = _times(flux, peak)
        found = factored(storage, "x") if isinstance(storage, Formula) else None
        if found and not _changes(flux, "x") and self._has(found[0], span):
            density, mean = _with_mean_of_one(self._curve(found[0], span))
            storage = _times(found[1], mean)
        others = [
            c for part in (flux, storage) if isinstance(part, Formula) for c in coefficients(part)
        ]
        along_x = {c: self._curve(c, span) for c in others if c.coordinate == "x"}
        in_time = [c for c in others if c.coordinate == "t"]
        for coefficient in in_time:
            self._history(coefficient)
        return _Section(
            span, replace(law, flux=flux, storage=storage), along_x, in_time, rate, peak, density
        )

    def _has(self, factor: Coefficient, span: tuple[float, float]) -> bool:
        """Whether a factor has values by itself. The root of a negative one has not."""
        low, high = span if factor.coordinate == "x" else (0.0, self._final_time)
        return not np.isnan(factor.formula(np.linspace(low, high, _FINE_POINTS))).any()

    def _history(self, coefficient: Coefficient) -> Polyline:
        """Sampled once for all sections, and entered among those that set the epochs."""
        if coefficient not in self._histories:
            self._histories[coefficient] = self._curve(coefficient, (0.0, self._final_time))
        return self._histories[coefficient]

    def _curve(self, coefficient: Coefficient, span: tuple[float, float]) -> Polyline:
        self.formulas[coefficient] = span
        name, formula = coefficient
        what = f"part of the law that changes with {name}"
        return sample(formula, span, what, name, formula=formula).within(*span).simplified()

    def _steps(
        self,
        curves: Mapping[Coefficient, Polyline],
        span: tuple[float, float],
        coordinate: str,
        resolution: int,
    ) -> tuple[list[float], list[dict[Coefficient, float]]]:
        """Where each step begins, and the coefficients in it."""
        if not curves:
            return [span[0]], [{}]
        steps = resolution * (_WITH_BOTH if self.curved_in == 2 else 1)
        in_range, most = _STEPS_IN_RANGE * steps, _MOST_STEPS[coordinate] * steps
        starts, means = joint_steps(list(curves.values()), in_range, most)
        return starts.tolist(), [dict(zip(curves, row, strict=True)) for row in means.tolist()]

    def _volume(self, resolution: int) -> Polyline | None:
        if not any(section.density for section in self._sections):
            return None
        length = self._sections[-1].span[1] - self._sections[0].span[0]
        parts = [_volume_of(s, _MISPLACED * length / resolution) for s in self._sections]
        x, first = np.unique(np.concatenate([part.x for part in parts]), return_index=True)
        return Polyline(x, np.concatenate([part.u for part in parts])[first])


def _changes(source: LawSource, coordinate: str) -> bool:
    return isinstance(source, Formula) and coordinate in source.coordinates


def _times(formula: Formula, number: float) -> Formula:
    return formula.running([*formula.program, number, "*"])


def _with_mean_of_one(factor: Polyline) -> tuple[Polyline, float]:
    mean = float(factor.primitive()[-1] / np.ptp(factor.x))
    middles = factor.u[1:] + factor.u[:-1]
    middles *= np.sign(middles[0])
    if (wrong := np.flatnonzero((middles <= 0) & (np.diff(factor.x) > 0))).size:
        raise InputError(
            "The storage must rise with u, but its factor in x is 0 or changes its sign near x = "
            f"{factor.x[wrong[0]]:.6g}. Change its formula, or keep the domain clear of that place."
        )
    return Polyline(factor.x, factor.u / mean), mean


def _telling(epochs: Sequence[Mapping[Coefficient, float]]) -> list[int]:
    """Where each is least, greatest, and nearest to 0 on either side; and some in between."""
    found = {0}
    for values in np.array([list(now.values()) for now in epochs]).T:
        ordered, first = np.unique(values, return_index=True)
        beside_zero = np.searchsorted(ordered, 0, "left") - 1, np.searchsorted(ordered, 0, "right")
        ranks = np.append(np.linspace(0, len(first) - 1, _TELLING).astype(int), beside_zero)
        found.update(first.take(ranks, mode="clip").tolist())
    return sorted(found)


def _check_size(cells: int, epochs: int) -> None:
    if cells > limits.CELLS_OF_A_LAW or cells * epochs > limits.LAWS_IN_ALL:
        raise LimitError(
            f"The law takes {cells:,} steps along x and {epochs:,} in time; the limits are "
            f"{limits.CELLS_OF_A_LAW:,} along x, and {limits.LAWS_IN_ALL:,} for the product. "
            "Average its values, shorten final_time, or ask for less accuracy."
        )


def _in_each_epoch(
    section: _Section,
    here: Mapping[Coefficient, float],
    epochs: Iterable[Mapping[Coefficient, float]],
) -> list[Rated]:
    laws: dict[tuple[float, ...], WrittenLaw] = {}

    def law_at(now: Mapping[Coefficient, float]) -> WrittenLaw:
        values = {**here, **{c: now[c] for c in section.in_time}}
        if values and (key := tuple(values.values())) not in laws:
            parts = section.law.parsed.items()
            fixed = {k: with_numbers(v, values) for k, v in parts if isinstance(v, Formula)}
            laws[key] = replace(section.law, **fixed)  # type: ignore[arg-type]
        return laws[key] if values else section.law

    return [
        Rated(law_at(now), now[section.rate] / section.peak if section.rate else 1.0)
        for now in epochs
    ]


def _standing_past_jams(schedule: list[Rated], telling: Sequence[int]) -> list[Rated]:
    """When a lane closes, the road may hold more than its new jam. That stands still, where the
    formula would send it backwards. But a law with a `range` holds as it is written.
    """
    laws = {schedule[i].written for i in telling}
    if len(laws) == 1 or schedule[0].written.range:
        return schedule

    @cache
    def jam_of(law: WrittenLaw) -> float:
        return range_of(law, (0.0, 0.0), 0.0, signed=False).jam

    highest = max(map(jam_of, laws))
    if highest == np.inf or min(map(jam_of, laws)) > (1 - _SAME_JAM) * highest:
        return schedule

    @cache
    def standing(law: WrittenLaw) -> WrittenLaw:
        assert isinstance(law.flux, Formula)
        held: list[Step] = [VARIABLE, jam_of(law), "min"]
        steps = (held if step == VARIABLE else [step] for step in law.flux.program)
        return replace(
            law, flux=law.flux.running(chain.from_iterable(steps)), held_past=jam_of(law)
        )

    return [Rated(standing(law), rate) for law, rate in schedule]


def _volume_of(section: _Section, tolerance: float) -> Polyline:
    """On as few knots as keep x to the tolerance, by Douglas and Peucker's splitting (1973)."""
    start, end = section.span
    if section.density is None:
        return Polyline(np.array(section.span), np.array(section.span))
    x = np.union1d(section.density.x, np.linspace(start, end, _FINE_POINTS))
    volume: Floats = np.append(start + section.density.integral_to(x[:-1]), end)
    if is_stepped(section.density):
        kept = np.isin(x, section.density.x)
        return Polyline(x[kept], volume[kept])
    knots = np.array([0, len(x) - 1])
    while True:
        off = np.abs(np.interp(volume, volume[knots], x[knots]) - x)
        off[knots] = 0
        worst = [a + off[a:b].argmax() for a, b in pairwise(knots.tolist())]
        if not (split := [i for i in worst if off[i] > tolerance]):
            return Polyline(x[knots], volume[knots])
        knots = np.union1d(knots, split)
