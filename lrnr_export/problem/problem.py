"""The problem storage(u)_t + flux(u)_x = 0, checked once so that every later stage can trust it."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from datetime import date, time
from functools import partial
from types import MappingProxyType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lrnr_export import limits
from lrnr_export.arrays import Floats, finite_number, finite_vector, wrap
from lrnr_export.curves.given import CurveLike, Steps, as_polyline, storable
from lrnr_export.curves.polyline import Polyline
from lrnr_export.curves.sampling import sample
from lrnr_export.errors import InputError, LimitError, quietly, require_choice, warn, wrong_kind
from lrnr_export.formulas.formula import Formula
from lrnr_export.formulas.mistakes import LAWS
from lrnr_export.formulas.parser import Names
from lrnr_export.formulas.state_name import state_in
from lrnr_export.laws.flux import Flux, LawSource
from lrnr_export.laws.law import WrittenLaw
from lrnr_export.laws.layout import Layout
from lrnr_export.laws.sampled_law import stair_error
from lrnr_export.problem.captions import checked_captions
from lrnr_export.problem.history import Histories, with_storable_histories
from lrnr_export.problem.laying_out import end_node, gate_node, lay_out, tables_for_functions
from lrnr_export.problem.names import (
    Definitions,
    Parameter,
    Parameters,
    checked_tables,
    storable_parameters,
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
    section_law,
    set_once,
)
from lrnr_export.problem.shared_clock import arguments_on_one_clock
from lrnr_export.tables.keys import Clock
from lrnr_export.tables.table import Table
from lrnr_export.tracking.discretisation import ByJumps, BySteps, Discretisation
from lrnr_export.warnings.curves import curve_warnings
from lrnr_export.warnings.inputs import input_warnings, unused_names

_PROFILE = "initial profile"


@dataclass(frozen=True, eq=False, init=False)
class Problem:
    """A scalar conservation law with its initial profile, and with what drives it.

    Args:
        flux: a formula in u or in a name of its own, the name of a flux, a `Table` of (u, F), or
            a function of u. A formula may hold x and t too. Arrays or a DataFrame serve wherever
            a `Table` does.
        domain: the two ends of the x axis.
        final_time: the solution holds on [0, final_time].
        initial: a number, a formula in x, `Steps`, a `Table`, a pair of arrays (x, u), an array
            of two columns, a DataFrame, a Series over x, or a function of x. Any function is
            sampled into a table, which is what a model file then holds.
        boundary: "open" (the profile is continued by its end values) or "periodic".
        parameters: named numbers for the formulas. Each may be a formula in the others, in x
            and t and in the state, or a history as for `End`.
        storage: what is conserved, given as a flux is. It must rise with u, and cannot
            change in time. By default it is u itself. The network's output is u in either case.
        range: the states that the law has. By default they are found from the flux, and a
            warning asks for them where its formula does not settle it.
        left: an `End`. One that is not given stays open.
        right: the same.
        sections: `Section`s, where the law changes along x.
        gates: `Gate`s, where the flow is limited, joined or left.
        tables: named `Table`s, which the formulas call as functions.
        labels: text for any of x, t, u, flux and count, which plots and the page show.
        start: the date or time at which t = 0, in each dated table that has no start of its own.
            By default, dated tables that overlap count from the earliest of their rows.
        time_unit: "s", "min", "h" or "d", for each dated table that has none of its own. With it,
            a Series or a DataFrame of dates can be given as it is.
        timezone: such as "Europe/Berlin", for each dated table that has none of its own.

    >>> Problem("burgers", (0, 1), 0.5, Steps([0.2, 0.4], [0, 1, 0])).total_variation
    2.0
    """

    flux: str | Table
    domain: tuple[float, float]
    final_time: float
    initial: str | Steps | Table
    boundary: str
    parameters: Mapping[str, Parameter]
    storage: str | Table | None
    range: tuple[float, float] | None
    left: End | None
    right: End | None
    sections: tuple[Section, ...]
    gates: tuple[Gate, ...]
    tables: Mapping[str, Table]
    labels: Mapping[str, str]
    start: str | date | time | None
    time_unit: str | None
    timezone: str | None
    driven: bool = field(init=False, repr=False)
    """Whether it has a given end, a section, a gate or a law in x or t; or on a line a storage."""
    _layout: Layout = field(init=False, repr=False)
    _discretisation: Discretisation = field(init=False, repr=False)
    _saved_variation: float | None = field(default=None, init=False, repr=False)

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
        start: str | date | time | None = None,
        time_unit: str | None = None,
        timezone: str | None = None,
    ) -> None:
        require_choice("boundary", boundary, ("open", "periodic"))
        ends, duration = checked_domain(domain), checked_final_time(final_time)
        parameters, tables, left, right, sections, gates = arguments_on_one_clock(
            Clock(start, time_unit, timezone), parameters, tables, left, right, sections, gates
        )
        periodic, given = boundary == "periodic", storable_parameters(parameters, duration)
        lookups = checked_tables(tables, given)
        definitions = Definitions(given, lookups, Histories(duration, {}).read)
        names = definitions.names
        source = storable(initial, ends, _PROFILE, "x")
        curve = Formula(source, "x", names, _PROFILE) if isinstance(source, str) else source
        sections = in_order(sections, Section, "start", limits.SECTIONS)
        gates = in_order(gates, Gate, "at", limits.GATES)
        gates = [with_storable_histories(gate, duration) for gate in gates]
        left, right = _checked_end(left, "left", duration), _checked_end(right, "right", duration)
        check_places(ends, periodic, left, right, sections, gates)

        histories = Histories(duration, names)
        with_laws = partial(
            lay_out,
            _as_profile(curve, ends, periodic),
            duration,
            periodic,
            end_node(left, "left end", ends[0], 1, histories),
            end_node(right, "right end", ends[1], -1, histories),
            [gate_node(gate, histories) for gate in gates],
        )
        own = _own_law(flux, storage, range, names)
        laws, kept = {}, {}
        for s in sections:
            changed, kept[s.start] = definitions.in_section(
                storable_parameters(s.parameters, duration)
            )
            laws[s.start] = section_law(s, own, changed)
        if periodic and own.coordinates:
            raise InputError(
                f"The law changes with {own.coordinates[0]}, which a ring's cannot. Use boundary = "
                '"open", with as many laps in the domain as the waves need.'
            )
        drivers = left, right, sections, gates, own.storage != "u", own.coordinates
        driven = not periodic and any(drivers)
        layout, sampled = _laid_out(with_laws, {-math.inf: own} | laws, own_states_only=not driven)

        def stored(law: Any) -> Any:
            return sampled.get(law, law)

        set_once(
            self,
            flux=stored(own.flux),
            domain=ends,
            final_time=duration,
            initial=source,
            boundary=boundary,
            parameters=MappingProxyType(definitions.kept),
            storage=None if own.storage == "u" else stored(own.storage),
            range=own.range,
            left=left,
            right=right,
            sections=tuple(
                replace(s, flux=stored(s.flux), storage=stored(s.storage), parameters=kept[s.start])
                for s in sections
            ),
            gates=tuple(gates),
            tables=MappingProxyType(lookups),
            labels=MappingProxyType(checked_captions(labels)),
            start=start,
            time_unit=time_unit,
            timezone=timezone,
            driven=driven,
            _layout=layout,
            _discretisation=BySteps(layout) if driven else ByJumps(layout),
        )
        _check_travel(layout)
        used = histories.used | (curve.names if isinstance(curve, Formula) else set())
        in_sections = {s.start: s.parameters or {} for s in sections}
        unused = unused_names(layout, names, used, in_sections, definitions.behind)
        for warning in (*input_warnings(layout, curve), *unused):
            warn(warning)

    def __reduce__(self) -> tuple[Any, ...]:
        given = {key.name: getattr(self, key.name) for key in fields(self) if key.init}
        plain = {key: dict(getattr(self, key)) for key in ("parameters", "tables", "labels")}
        return restored, (given | plain,)

    @property
    def length(self) -> float:
        return self.domain[1] - self.domain[0]

    @property
    def periodic(self) -> bool:
        return self.boundary == "periodic"

    @property
    def total_variation(self) -> float:
        """TV: the greatest variation that the solution has at one time.

        Unless the problem is driven it is the initial profile's, with any wrap-around jump.
        """
        saved = self._saved_variation
        return self._discretisation.variation if saved is None else saved


def restored(arguments: Mapping[str, Any], total_variation: float | None = None) -> Problem:
    """A problem that was stated before, and has had its warnings. A saved TV spares a pilot run."""
    problem = Problem.__new__(Problem)
    set_once(problem, _saved_variation=total_variation)
    with quietly():
        Problem.__init__(problem, **arguments)
    return problem


def layout_of(problem: Problem) -> Layout:
    return problem._layout


def discretisation_of(problem: Problem) -> Discretisation:
    return problem._discretisation


def profile_of(problem: Problem) -> Polyline:
    return problem._layout.profile


def flux_of(problem: Problem) -> Flux:
    """The flux, or the first section's, on a range of states that the solution never leaves."""
    return problem._layout.law.flux


def sampling_floor(problem: Problem) -> float:
    """What the error may be against the user's functions, beyond that against their tables."""
    return stair_error(getattr(p, name) for p in (problem, *problem.sections) for name in LAWS)


def tables_of(problem: Problem) -> list[Table]:
    """Every one that it holds, once."""

    def within(part: object) -> Iterator[Table]:
        if isinstance(part, Table):
            yield part
        elif isinstance(part, Problem | End | Gate | Section):
            yield from within([getattr(part, key.name) for key in fields(part) if key.init])
        elif isinstance(part, Mapping | list | tuple):
            for each in part.values() if isinstance(part, Mapping) else part:
                yield from within(each)

    return list(dict.fromkeys(within(problem)))


def is_plain(problem: Problem) -> bool:
    """Whether it is the paper's own problem: u_t + F(u)_x = 0, from a profile alone."""
    return not problem.driven and problem.storage is None


def require_problem(problem: object) -> None:
    if not isinstance(problem, Problem):
        raise wrong_kind(problem, "a Problem")


def require_plain(problem: Problem, what: str, fix: str) -> None:
    require_problem(problem)
    if not is_plain(problem):
        raise InputError(
            f"{what} serves no ends, sections, gates or storage, and no law in x or t. {fix}"
        )


def in_domain(problem: Problem, x: Floats) -> Floats:
    """The points wrapped into the domain if periodic, otherwise those that are in it."""
    start, end = problem.domain
    if problem.periodic:
        x, _ = wrap(x, start, problem.length)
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


def _own_law(
    flux: LawLike, storage: LawLike | None, states: Sequence[float] | None, names: Names
) -> WrittenLaw:
    """The law outside all sections. A storage that is the state itself is written "u"."""
    flux = checked_law(flux, "flux")
    storage = "u" if storage is None else checked_law(storage, "storage")
    state = state_in(flux, names, "flux") if isinstance(flux, str) else "u"
    if isinstance(storage, str) and storage.strip() in ("u", state):
        storage = "u"
    return WrittenLaw(flux, storage, checked_range(states), tuple(sorted(names.items())))


def _laid_out(
    with_laws: Callable[..., Layout], laws: dict[float, WrittenLaw], own_states_only: bool
) -> tuple[Layout, dict[LawSource | None, Table]]:
    """The layout, and the table that stands in it for each law that is a Python function.

    The user is told the ranges of the laws as they were written. With `own_states_only`, a given
    `range` is checked, and the law is then kept to the profile's states, which are fewer.
    """
    layout = with_laws(laws)
    tables = tables_for_functions(laws, layout)
    used = {
        start: WrittenLaw(
            tables.get(law.flux, law.flux),
            tables.get(law.storage, law.storage),
            None if own_states_only else law.range,
            law.parameters,
        )
        for start, law in laws.items()
    }
    if used != laws:
        layout = replace(with_laws(used), ranges=layout.ranges)
    return layout, tables


def read_profile(given: CurveLike, domain: tuple[float, float], names: Names) -> Polyline:
    """A profile by itself, as another day's data for a problem."""
    source = storable(given, domain, _PROFILE, "x")
    curve = Formula(source, "x", names, _PROFILE) if isinstance(source, str) else source
    for warning in curve_warnings(curve, domain, "x"):
        warn(warning)
    return _as_profile(curve, domain, periodic=False)


def _as_profile(
    source: Formula | Steps | Table, domain: tuple[float, float], periodic: bool
) -> Polyline:
    if isinstance(source, Formula):
        curve = sample(source, domain, _PROFILE, "x", formula=source)
    else:
        curve = as_polyline(source, domain)
    if np.abs(curve.u).max() > 1e100:
        raise InputError("The initial profile passes 1e100. Give it in larger units.")
    if periodic:
        first = np.searchsorted(curve.x, domain[0], side="right") - 1
        x, u = curve.x[first:], curve.u[first:]
        curve = Polyline(np.append(x, x[-1]), np.append(u, u[0]))
    return curve.simplified()


def _check_travel(layout: Layout) -> None:
    speed = max(np.abs(stretch.law.chord_speeds()).max() for stretch in layout.stretches)
    crossings = speed * layout.final_time / layout.length
    limit, boundary = limits.OPEN_CROSSINGS, "open"
    if layout.periodic:
        limit, boundary = limits.PERIODIC_LAPS, "periodic"
    if crossings > limit * (1 + 1e-9):
        raise LimitError(
            f"The fastest wave makes {crossings:.4g} laps of the domain; the limit is {limit:,} "
            f"for {boundary} boundaries. Check the units, or keep final_time below "
            f"{layout.final_time * limit / crossings:.4g}."
        )
