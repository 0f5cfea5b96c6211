"""The problem storage(u)_t + flux(u)_x = 0, checked once so that every later stage can trust it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lrnr_export import limits
from lrnr_export.arrays import Floats, finite_number, finite_vector
from lrnr_export.errors import InputError, LimitError, quietly, require_choice, warn, wrong_kind
from lrnr_export.formulas.formula import Formula
from lrnr_export.formulas.mistakes import LAWS
from lrnr_export.formulas.parser import Names
from lrnr_export.problem import doubts
from lrnr_export.problem.course import Course, lay_out, section_at
from lrnr_export.problem.flux import Flux
from lrnr_export.problem.history import Histories, with_storable_histories
from lrnr_export.problem.labels import checked_labels
from lrnr_export.problem.law import Statement
from lrnr_export.problem.names import (
    Definitions,
    Parameters,
    checked_parameters,
    checked_tables,
    state_in,
)
from lrnr_export.problem.parts import (
    End,
    Gate,
    LawLike,
    Section,
    check_places,
    checked_law,
    checked_range,
    in_order,
)
from lrnr_export.problem.polyline import Polyline
from lrnr_export.problem.profile import CurveLike, Steps, as_polyline, storable
from lrnr_export.problem.sampled_law import stair_error, tabulated_law
from lrnr_export.problem.sampling import sample
from lrnr_export.tables.table import Table


@dataclass(frozen=True, eq=False, init=False)
class Problem:
    """A scalar conservation law with its initial profile, and with what drives it.

    Args:
        flux: a formula in u or in a name of its own, the name of a flux, a `Table` of (u, F), or
            a function of u. Arrays or a DataFrame serve wherever a `Table` does.
        domain: the two ends of the x axis.
        final_time: the solution holds on [0, final_time].
        initial: a number, a formula in x, `Steps`, a `Table`, a pair of arrays (x, u), an array
            of two columns, a DataFrame, a Series over x, or a function of x. Any function is
            sampled into a table, which is what a model file then carries.
        boundary: "open" (the profile is continued by its end values) or "periodic".
        parameters: named numbers for the formulas. Each may be a formula in the others.
        storage: what is conserved, given as a flux is. It must rise with u, and by default
            it is u itself. The network's output is u in either case.
        range: the states that the law has. By default they are found from the flux, and a
            warning asks for them where its formula does not settle it.
        left: an `End`. One that is not given stays open.
        right: the same.
        sections: `Section`s, where the law changes along x.
        gates: `Gate`s, where the flow is limited, joined or left.
        tables: named `Table`s, which the formulas call as functions.
        labels: text for any of x, t, u, flux and count, which plots and the page show.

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
    tables: Mapping[str, Table]
    labels: Mapping[str, str]
    _names: Names = field(init=False, repr=False)
    _profile: Polyline = field(init=False, repr=False)
    _course: Course = field(init=False, repr=False)

    def __init__(
        self,
        flux: LawLike,
        domain: Sequence[float],
        final_time: float,
        initial: CurveLike,
        boundary: str = "open",
        parameters: Parameters | None = None,
        *,
        storage: LawLike | None = None,
        range: Sequence[float] | None = None,
        left: End | None = None,
        right: End | None = None,
        sections: Sequence[Section] = (),
        gates: Sequence[Gate] = (),
        tables: Mapping[str, Table | ArrayLike] | None = None,
        labels: Mapping[str, str] | None = None,
    ) -> None:
        require_choice("boundary", boundary, ("open", "periodic"))
        ends, duration = checked_domain(domain), checked_final_time(final_time)
        given = checked_parameters(parameters)
        lookups = checked_tables(tables, given)
        definitions = Definitions(given, lookups)
        names = definitions.names
        source = storable(initial, ends, "initial profile", "x")
        stated = in_order(sections, Section, "start", limits.SECTIONS)
        self.__dict__.update(
            flux=checked_law(flux, "flux"),
            domain=ends,
            final_time=duration,
            initial=source,
            boundary=boundary,
            parameters=MappingProxyType(definitions.values),
            storage=None if storage is None else checked_law(storage, "storage"),
            range=checked_range(range),
            left=_checked_end(left, "left", duration),
            right=_checked_end(right, "right", duration),
            sections=tuple(
                replace(s, parameters=definitions.in_section(s.parameters or {})) for s in stated
            ),
            gates=tuple(
                with_storable_histories(gate, duration)
                for gate in in_order(gates, Gate, "at", limits.GATES)
            ),
            tables=MappingProxyType(lookups),
            labels=MappingProxyType(checked_labels(labels)),
            _names=names,
            _profile=_as_profile(source, ends, names, boundary == "periodic"),
        )
        check_places(ends, self.periodic, self.left, self.right, self.sections, self.gates)
        state = state_in(flux, names, "flux") if isinstance(flux, str) else "u"
        if isinstance(storage, str) and storage.strip() in ("u", state):
            self.__dict__["storage"] = None
        of_functions = self._sample_functions()
        histories = Histories(duration, names)
        self.__dict__["_course"] = self._laid_out(histories).with_ranges_of(of_functions)
        _check_travel(self)
        found = doubts.of_problem(self, self._profile, self._course, names)
        for doubt in (
            *found,
            *doubts.of_names(self, self._course, histories.used, definitions, stated),
        ):
            warn(doubt)

    def _laid_out(self, histories: Histories) -> Course:
        base = Statement(
            self.flux, self.storage or "u", self.range, tuple(sorted(self._names.items()))
        )
        ends = {"left": self.left, "right": self.right}
        course = lay_out(base, self._profile, histories, ends, self.sections, self.gates)
        if self.range and not self.driven:  # It has been checked, and the profile's own is tighter.
            tighter = lay_out(replace(base, range=None), self._profile, histories, ends, (), ())
            return tighter.with_ranges_of(course)
        return course

    def _sample_functions(self) -> Course | None:
        """A flux or a storage that is a function becomes a table, on the states that it reaches.

        Returns the course that the functions themselves gave, if there are any.
        """
        parts: list[Any] = [self, *self.sections]
        functions = [(p, name) for p in parts for name in LAWS if callable(getattr(p, name))]
        if not functions:
            return None
        with quietly():
            course = self._laid_out(Histories(self.final_time, self._names))
        stretches = course.stretches
        sections = [section_at(self.sections, stretch.start) for stretch in stretches]
        for part, name in functions:
            owners = [s if s and getattr(s, name) is not None else self for s in sections]
            laws = [s.law for s, owner in zip(stretches, owners, strict=True) if owner is part]
            laws = laws or [stretches[0].law]
            low, high = min(law.low for law in laws), max(law.high for law in laws)
            part.__dict__[name] = tabulated_law(getattr(part, name), low, high, name)
        return course

    def __reduce__(self) -> tuple[Any, ...]:
        given = {key.name: getattr(self, key.name) for key in fields(self) if key.init}
        plain = {key: dict(getattr(self, key)) for key in ("parameters", "tables", "labels")}
        return restored, (given | plain,)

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


def names_of(problem: Problem) -> Names:
    """Its parameters and its tables, as a formula takes them."""
    return problem._names


def sampling_floor(problem: Problem) -> float:
    """What the error may be against the user's functions, beyond that against their tables."""
    return stair_error(getattr(p, name) for p in (problem, *problem.sections) for name in LAWS)


def course_of(problem: Problem) -> Course:
    return problem._course


def is_plain(problem: Problem) -> bool:
    """Whether it is the paper's own problem: u_t + F(u)_x = 0, from a profile alone."""
    return not problem.driven and problem.storage is None


def require_problem(problem: object) -> None:
    if not isinstance(problem, Problem):
        raise wrong_kind(problem, "a Problem")


def require_plain(problem: Problem, what: str, fix: str) -> None:
    require_problem(problem)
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
    parameters: Names,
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
