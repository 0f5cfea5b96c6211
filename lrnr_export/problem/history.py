"""A history as the user gives it, to a polyline over [0, final_time]."""

import math
from dataclasses import replace
from numbers import Real
from typing import TypeVar

import numpy as np

from lrnr_export import limits
from lrnr_export.arrays import finite_number
from lrnr_export.curves.given import Curve, Steps, as_polyline, step_polyline, storable
from lrnr_export.curves.polyline import Polyline
from lrnr_export.curves.sampling import sample
from lrnr_export.errors import InputError, warn
from lrnr_export.formulas.formula import Formula
from lrnr_export.formulas.parser import Names
from lrnr_export.problem.parts import End, Gate, History, Signal
from lrnr_export.warnings.curves import curve_warnings

HISTORIES = {End: ("state", "flow"), Gate: ("capacity", "inflow", "share_leaving")}
_ALLOWED = {"capacity": (0, math.inf), "share_leaving": (0, 1)}
_Part = TypeVar("_Part", End, Gate)


def with_storable_histories(part: _Part, final_time: float) -> _Part:
    given = {name: getattr(part, name) for name in HISTORIES[type(part)]}
    stored = {k: storable_history(v, k, final_time) for k, v in given.items() if v is not None}
    return replace(part, **stored)  # type: ignore[arg-type]


def storable_history(given: History, name: str, final_time: float) -> float | Curve:
    if isinstance(given, Real):
        return finite_number(given, name)
    return storable(given, (0.0, final_time), name, "t")


class Histories:
    """Reads the histories of one problem, and notes the parameters that they use."""

    def __init__(self, final_time: float, parameters: Names) -> None:
        self.span, self.parameters = (0.0, final_time), parameters
        self.used: set[str] = set()

    def of(self, part: End | Gate, name: str, place: str) -> Polyline | None:
        given, what = getattr(part, name), f"{name} at the {place}"
        if given is None:
            return None
        curve = self.read(given, what, f"{place}'s {name}")
        low, high = _ALLOWED.get(name, (-1e100, 1e100))
        outside = np.flatnonzero((curve.u < low) | (curve.u > high))
        if outside.size:
            raise InputError(
                f"The {what} is {curve.u[outside[0]]:g} at t = {curve.x[outside[0]]:g}. Keep it "
                f"within [{low:g}, {high:g}], by max(...) and min(...) if need be."
            )
        return curve

    def read(self, given: float | Curve, what: str, its: str | None = None) -> Polyline:
        """`its` names it where the word "formula" follows."""
        source: Formula | Curve | float = given
        if isinstance(given, float):
            curve = Polyline(np.array(self.span), np.full(2, given))
        elif isinstance(given, str):
            formula = source = Formula(given, "t", self.parameters, its or what)
            self.used |= formula.names
            curve = sample(formula, self.span, what, "t", formula=formula)
        elif isinstance(given, Steps):  # Its breaks may go on past the final time.
            edges = np.concatenate([[-np.inf], given.breaks, [np.inf]])
            curve = step_polyline(np.clip(edges, *self.span), given.values)
        else:
            curve = as_polyline(given, self.span, "t")
        for warning in curve_warnings(source, self.span, "t"):
            warn(warning)
        curve = curve.within(*self.span).simplified()
        limits.require_steps(int(np.count_nonzero(np.diff(curve.x) == 0)), what)
        return curve

    def of_signal(self, signal: Signal | None, place: str) -> Polyline | None:
        """1 while it is green, and 0 while it is red."""
        if signal is None:
            return None
        cycles = self.span[1] / signal.cycle
        limits.require_steps(2 * cycles, f"signal at the {place}")
        starts = signal.offset % signal.cycle + signal.cycle * np.arange(-1, math.ceil(cycles) + 1)
        edges = np.maximum.accumulate((starts[:, None] + [0, signal.green]).ravel())
        colours = np.tile([1.0, 0.0], len(starts))[:-1]
        if signal.green == signal.cycle:  # Rounding would leave instants of red.
            colours[:] = 1
        return step_polyline(np.clip(edges, *self.span), colours).within(*self.span).simplified()
