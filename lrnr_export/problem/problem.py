"""The problem u_t + F(u)_x = 0, checked once so that every later stage can trust it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from lrnr_export import limits
from lrnr_export.arrays import Floats, as_floats, finite_number, finite_vector
from lrnr_export.errors import InputError, LimitError, quietly, require_choice, shorten, warn
from lrnr_export.formulas.formula import Formula
from lrnr_export.formulas.parser import NAME
from lrnr_export.problem import doubts
from lrnr_export.problem.flux import Flux, make_flux
from lrnr_export.problem.polyline import Polyline
from lrnr_export.problem.profile import Steps, as_polyline
from lrnr_export.problem.sampling import sample
from lrnr_export.tables.table import Table

Initial: TypeAlias = str | Steps | Table | tuple[ArrayLike, ArrayLike] | Callable[[Any], Any]


@dataclass(frozen=True, eq=False, init=False)
class Problem:
    """A scalar conservation law with its initial profile.

    Args:
        flux: a formula in u, the name of a flux, or a `Table` of (u, F).
        domain: the two ends of the x axis.
        final_time: the solution holds on [0, final_time].
        initial: a formula in x, `Steps`, a `Table`, a pair of arrays (x, u), or a function of
            x. A function is sampled into a table, which is what a model file then carries.
        boundary: "open" (the profile is continued by its end values) or "periodic".
        parameters: named numbers for the formulas.

    >>> Problem("burgers", (0, 1), 0.5, Steps([0.2, 0.4], [0, 1, 0])).total_variation
    2.0
    """

    flux: str | Table
    domain: tuple[float, float]
    final_time: float
    initial: str | Steps | Table
    boundary: str
    parameters: Mapping[str, float]
    _profile: Polyline = field(init=False, repr=False)
    _law: Flux = field(init=False, repr=False)

    def __init__(
        self,
        flux: str | Table,
        domain: Sequence[float],
        final_time: float,
        initial: Initial,
        boundary: str = "open",
        parameters: Mapping[str, float] | None = None,
    ) -> None:
        require_choice("boundary", boundary, ("open", "periodic"))
        if not isinstance(flux, str | Table):
            raise InputError('flux must be a formula in quotes such as "u**2/2", or a table.')
        ends, duration = checked_domain(domain), checked_final_time(final_time)
        named = _checked_parameters({} if parameters is None else parameters)
        source = _storable(initial, ends)
        profile = _as_profile(source, ends, named, boundary == "periodic")
        self.__dict__.update(
            flux=flux,
            domain=ends,
            final_time=duration,
            initial=source,
            boundary=boundary,
            parameters=MappingProxyType(named),
            _profile=profile,
            _law=make_flux(flux, named, float(profile.u.min()), float(profile.u.max())),
        )
        _check_travel(self)
        for doubt in _doubts(self):
            warn(doubt)

    def __reduce__(self) -> tuple[Any, ...]:
        given = self.flux, self.domain, self.final_time, self.initial, self.boundary
        return restored, (*given, dict(self.parameters))

    @property
    def length(self) -> float:
        return self.domain[1] - self.domain[0]

    @property
    def periodic(self) -> bool:
        return self.boundary == "periodic"

    @property
    def total_variation(self) -> float:
        """TV of the initial profile, with the wrap-around jump if periodic."""
        return self._profile.variation


def restored(*arguments: Any, **options: Any) -> Problem:
    """A problem that was stated before, and has had its warnings."""
    with quietly():
        return Problem(*arguments, **options)


def profile_of(problem: Problem) -> Polyline:
    """The initial profile over the domain. If periodic, it ends on the value that it began with."""
    return problem._profile


def flux_of(problem: Problem) -> Flux:
    """The flux on the range of the initial profile, which the solution never leaves."""
    return problem._law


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


def _checked_parameters(parameters: Mapping[str, float]) -> dict[str, float]:
    if not isinstance(parameters, Mapping):
        raise InputError("parameters must be a table of names and numbers, such as vmax = 30.")
    for name in parameters:
        if not isinstance(name, str) or not NAME.fullmatch(name) or name in ("x", "u", "and", "or"):
            raise InputError(
                f"The parameter name {shorten(repr(name))} cannot be used in a formula. Use "
                "letters, digits and _, starting with a letter, and not x, u, and, or."
            )
    return {k: finite_number(v, f"The parameter {shorten(k)}") for k, v in parameters.items()}


def _storable(initial: Initial, domain: tuple[float, float]) -> str | Steps | Table:
    if isinstance(initial, str | Steps | Table):
        return initial
    if callable(initial):
        curve = sample(_vectorised(initial), domain, "initial profile", "x").simplified()
        return Table(curve.x, curve.u)
    if isinstance(initial, tuple | list) and len(initial) == 2:
        return Table(*initial)
    raise InputError("initial must be a formula, Steps, a Table, a pair (x, u) or a function of x.")


def _vectorised(function: Callable[[Any], Any]) -> Callable[[Floats], Floats]:
    def evaluate(x: Floats) -> Floats:
        with np.errstate(all="ignore"):
            try:
                values = function(x.copy())
            except (TypeError, ValueError):  # It takes one number at a time.
                values = [function(point) for point in x.tolist()]
        values = np.asarray(values)
        values = as_floats(values * 1 if values.dtype == bool else values, "The profile's values")
        if values.shape not in ((), x.shape):
            raise InputError("The initial profile must return one value for each x.")
        return np.array(np.broadcast_to(values, x.shape))

    return evaluate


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
    speed = float(np.abs(flux_of(problem).chord_slopes(256)).max())
    crossings = speed * problem.final_time / problem.length
    limit = limits.PERIODIC_LAPS if problem.periodic else limits.OPEN_CROSSINGS
    if crossings > limit * (1 + 1e-9):
        raise LimitError(
            f"The fastest wave makes {crossings:.4g} laps of the domain; the limit is {limit:,} "
            f"for {problem.boundary} boundaries. Check the units, or keep final_time below "
            f"{problem.final_time * limit / crossings:.4g}."
        )


def _doubts(problem: Problem) -> Iterator[str]:
    profile, flux, used = profile_of(problem), flux_of(problem), set(flux_of(problem).names)
    open_ends = () if problem.periodic else ("left", "right")
    if isinstance(problem.initial, str):
        formula = Formula(problem.initial, "x", problem.parameters, "initial profile")
        used |= formula.names
        yield from doubts.formula_not_as_written(
            formula, profile, flux, problem.final_time, open_ends
        )
    elif isinstance(problem.initial, Table):
        yield from doubts.table_in_other_units(problem.initial, problem.domain, "x")
    yield from doubts.jump_that_does_not_hold(profile, flux, open_ends)
    yield from doubts.unused_parameters(problem.parameters, used)
