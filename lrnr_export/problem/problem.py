"""The problem storage(u)_t + flux(u)_x = 0, checked once so that every later stage can trust it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from types import MappingProxyType
from typing import Any

import numpy as np

from lrnr_export import limits
from lrnr_export.arrays import Floats, finite_number, finite_vector
from lrnr_export.errors import InputError, LimitError, quietly, require_choice, warn
from lrnr_export.formulas.formula import Formula
from lrnr_export.problem import doubts
from lrnr_export.problem.course import Course, lay_out
from lrnr_export.problem.flux import Flux
from lrnr_export.problem.history import Histories, with_storable_histories
from lrnr_export.problem.law import Statement
from lrnr_export.problem.parts import (
    End,
    Gate,
    Section,
    check_law,
    check_places,
    checked_parameters,
    checked_range,
    in_order,
)
from lrnr_export.problem.polyline import Polyline
from lrnr_export.problem.profile import CurveLike, Steps, as_polyline, storable
from lrnr_export.problem.sampling import sample
from lrnr_export.tables.table import Table


@dataclass(frozen=True, eq=False, init=False)
class Problem:
    """A scalar conservation law with its initial profile, and with what drives it.

    Args:
        flux: a formula in u, the name of a flux, or a `Table` of (u, F).
        domain: the two ends of the x axis.
        final_time: the solution holds on [0, final_time].
        initial: a formula in x, `Steps`, a `Table`, a pair of arrays (x, u), or a function of
            x. A function is sampled into a table, which is what a model file then carries.
        boundary: "open" (the profile is continued by its end values) or "periodic".
        parameters: named numbers for the formulas.
        storage: what is conserved, as a formula in u or a `Table` that rises with u. By default
            it is u itself. The network's output is u in either case.
        range: the states allowed. It is needed only if the search for those that carry a flow
            goes astray.
        left: an `End`. One that is not given stays open.
        right: the same.
        sections: `Section`s, where the law changes along x.
        gates: `Gate`s, where the flow is limited, joined or left.

    >>> Problem("burgers", (0, 1), 0.5, Steps([0.2, 0.4], [0, 1, 0])).total_variation
    2.0
    """

    flux: str | Table
    domain: tuple[float, float]
    final_time: float
    initial: str | Steps | Table
    boundary: str
    parameters: Mapping[str, float]
    storage: str | Table | None
    range: tuple[float, float] | None
    left: End | None
    right: End | None
    sections: tuple[Section, ...]
    gates: tuple[Gate, ...]
    _profile: Polyline = field(init=False, repr=False)
    _course: Course = field(init=False, repr=False)

    def __init__(
        self,
        flux: str | Table,
        domain: Sequence[float],
        final_time: float,
        initial: CurveLike,
        boundary: str = "open",
        parameters: Mapping[str, float] | None = None,
        *,
        storage: str | Table | None = None,
        range: Sequence[float] | None = None,
        left: End | None = None,
        right: End | None = None,
        sections: Sequence[Section] = (),
        gates: Sequence[Gate] = (),
    ) -> None:
        require_choice("boundary", boundary, ("open", "periodic"))
        check_law(flux, "flux")
        if storage is not None:
            check_law(storage, "storage")
        ends, duration = checked_domain(domain), checked_final_time(final_time)
        named = checked_parameters({} if parameters is None else parameters)
        source = storable(initial, ends, "initial profile", "x")
        self.__dict__.update(
            flux=flux,
            domain=ends,
            final_time=duration,
            initial=source,
            boundary=boundary,
            parameters=MappingProxyType(named),
            storage=None if isinstance(storage, str) and storage.strip() == "u" else storage,
            range=checked_range(range),
            left=_checked_end(left, "left", duration),
            right=_checked_end(right, "right", duration),
            sections=tuple(in_order(sections, Section, "start", limits.SECTIONS)),
            gates=tuple(
                with_storable_histories(gate, duration)
                for gate in in_order(gates, Gate, "at", limits.GATES)
            ),
            _profile=_as_profile(source, ends, named, boundary == "periodic"),
        )
        check_places(ends, self.periodic, self.left, self.right, self.sections, self.gates)
        histories = Histories(duration, named)
        base = Statement(flux, self.storage or "u", self.range, tuple(sorted(named.items())))
        given_ends = {"left": self.left, "right": self.right}
        course = lay_out(base, self._profile, histories, given_ends, self.sections, self.gates)
        if self.range and not self.driven:  # It has been checked, and the profile's own is tighter.
            plain = replace(base, range=None)
            course = lay_out(plain, self._profile, histories, given_ends, (), ())
        self.__dict__["_course"] = course
        _check_travel(self)
        for doubt in _doubts(self, histories.used):
            warn(doubt)

    def __reduce__(self) -> tuple[Any, ...]:
        given = {key.name: getattr(self, key.name) for key in fields(self) if key.init}
        return restored, (given | {"parameters": dict(self.parameters)},)

    @property
    def driven(self) -> bool:
        """Whether it has a given end, a section or a gate; or, on a line, a storage."""
        parts = self.left, self.right, self.sections, self.gates, self.storage
        return not self.periodic and any(parts)

    @property
    def length(self) -> float:
        return self.domain[1] - self.domain[0]

    @property
    def periodic(self) -> bool:
        return self.boundary == "periodic"

    @cached_property
    def total_variation(self) -> float:
        """TV: the greatest variation that the solution has at one time.

        Unless the problem is driven it is the initial profile's, with any wrap-around jump.
        """
        if not self.driven:
            return self._profile.variation
        # The one thing about a problem that takes a later stage to know.
        from lrnr_export.tracking.scouting import scouted

        return scouted(self).variation


def restored(arguments: Mapping[str, Any], total_variation: float | None = None) -> Problem:
    """A problem that was stated before, and has had its warnings."""
    with quietly():
        problem = Problem(**arguments)
    if total_variation is not None:
        problem.__dict__["total_variation"] = total_variation
    return problem


def profile_of(problem: Problem) -> Polyline:
    """The initial profile over the domain. If periodic, it ends on the value that it began with."""
    return problem._profile


def flux_of(problem: Problem) -> Flux:
    """The flux, or the first section's, on a range of states that the solution never leaves."""
    return problem._course.stretches[0].law.flux


def course_of(problem: Problem) -> Course:
    return problem._course


def is_plain(problem: Problem) -> bool:
    """Whether it is the paper's own problem: u_t + F(u)_x = 0, from a profile alone."""
    return not problem.driven and problem.storage is None


def require_plain(problem: Problem, what: str, fix: str) -> None:
    if not is_plain(problem):
        raise InputError(f"{what} serves no ends, sections, gates or storage. {fix}")


def in_domain(problem: Problem, x: Floats) -> Floats:
    """The points wrapped into the domain if periodic, otherwise those that are in it."""
    start, end = problem.domain
    if problem.periodic:
        x = start + (x - start) % problem.length
    return x[(x >= start) & (x <= end)]


def checked_domain(domain: Sequence[float]) -> tuple[float, float]:
    ends = finite_vector(domain, "domain")
    if len(ends) != 2 or not ends[0] < ends[1]:
        raise InputError("domain must be two numbers, the smaller first, such as [0.0, 1.0].")
    start, end = float(ends[0]), float(ends[1])
    if not 1e-100 < end - start < 1e100 or end - start < 1e-10 * max(abs(start), abs(end)):
        raise InputError(
            f"float64 cannot resolve the domain [{start!r}, {end!r}]. "
            "Measure x from a nearer origin, or in other units."
        )
    return start, end


def checked_final_time(final_time: float) -> float:
    duration = finite_number(final_time, "final_time")
    if not 1e-100 < duration < 1e100:
        raise InputError(f"final_time must be positive (1e-100 to 1e100), not {duration:g}.")
    return duration


def _checked_end(end: End | None, name: str, final_time: float) -> End | None:
    if not isinstance(end, End | None):
        raise InputError(f"{name} must be an End, such as End(flow=0) for a wall.")
    return end and with_storable_histories(end, final_time)


def _as_profile(
    source: str | Steps | Table,
    domain: tuple[float, float],
    parameters: Mapping[str, float],
    periodic: bool,
) -> Polyline:
    if isinstance(source, str):
        formula = Formula(source, "x", parameters, "initial profile")
        curve = sample(formula, domain, "initial profile", "x", formula=formula)
    else:
        curve = as_polyline(source, domain)
    if np.abs(curve.u).max() > 1e100:
        raise InputError("The initial profile passes 1e100. Give it in larger units.")
    if periodic:
        first = np.searchsorted(curve.x, domain[0], side="right") - 1
        x, u = curve.x[first:], curve.u[first:]
        curve = Polyline(np.append(x, x[-1]), np.append(u, u[0]))
    return curve.simplified()


def _check_travel(problem: Problem) -> None:
    if is_plain(problem):
        speed = float(np.abs(flux_of(problem).chord_slopes(256)).max())
    else:
        speed = max(stretch.law.fastest() for stretch in course_of(problem).stretches)
    crossings = speed * problem.final_time / problem.length
    limit = limits.PERIODIC_LAPS if problem.periodic else limits.OPEN_CROSSINGS
    if crossings > limit * (1 + 1e-9):
        raise LimitError(
            f"The fastest wave makes {crossings:.4g} laps of the domain; the limit is {limit:,} "
            f"for {problem.boundary} boundaries. Check the units, or keep final_time below "
            f"{problem.final_time * limit / crossings:.4g}."
        )


def _doubts(problem: Problem, used: set[str]) -> Iterator[str]:
    profile, stretches = profile_of(problem), course_of(problem).stretches
    laws = {"left": stretches[0].law, "right": stretches[-1].law}
    open_ends = {
        name: law for name, law in laws.items() if not (problem.periodic or getattr(problem, name))
    }
    if isinstance(problem.initial, str):
        formula = Formula(problem.initial, "x", problem.parameters, "initial profile")
        used |= formula.names
        yield from doubts.formula_not_as_written(formula, profile, problem.final_time, open_ends)
    elif isinstance(problem.initial, Table):
        yield from doubts.table_in_other_units(problem.initial, problem.domain, "x")
    if not any(gate.at in problem.domain for gate in problem.gates):
        yield from doubts.jump_that_does_not_hold(profile, open_ends)
    names = {start: law.flux.names | law.storage.names for start, _, law in stretches}
    yield from doubts.unused_parameters(problem.parameters, used.union(*names.values()))
    for section in problem.sections:
        place = f" of the section at {section.start:g}"
        yield from doubts.unused_parameters(section.parameters or (), names[section.start], place)
