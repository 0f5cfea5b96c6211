"""The names in a problem's formulas: its parameters and its tables."""

from collections.abc import Callable, Iterable, Mapping
from graphlib import CycleError, TopologicalSorter
from typing import Any, TypeAlias

import numpy as np

from lrnr_export import limits
from lrnr_export.arrays import finite_number
from lrnr_export.curves.given import (
    Curve,
    CurveLike,
    Steps,
    as_polyline,
    as_table,
    is_data,
    storable,
)
from lrnr_export.curves.polyline import Polyline
from lrnr_export.errors import InputError, LimitError, shorten, warn
from lrnr_export.formulas.formula import Formula
from lrnr_export.formulas.operations import CONSTANTS, Operation, tabulated
from lrnr_export.formulas.parser import Meaning, Names, Varying
from lrnr_export.formulas.state_name import state_in
from lrnr_export.formulas.tokens import NAME
from lrnr_export.tables.table import Table

Parameters: TypeAlias = Mapping[str, float | CurveLike]
"""As they are given: numbers, formulas in each other and in x, t and the state, or histories."""
Parameter: TypeAlias = float | Curve
"""As a model file can hold it."""

_RESERVED = ("x", "and", "or")


def checked_parameters(parameters: Parameters | None) -> dict[str, Any]:
    given = _named(parameters, "parameter", "numbers, such as vmax = 30")
    if sum(isinstance(value, str) for value in given.values()) > limits.NAMED_FORMULAS:
        raise LimitError(
            f"The limit is {limits.NAMED_FORMULAS:,} parameters that are formulas. Give numbers."
        )
    return {
        name: v if _is_a_curve(v) else finite_number(v, f"The parameter {shorten(name)}")
        for name, v in given.items()
    }


def _is_a_curve(value: Any) -> bool:
    is_columns = is_data(value) and getattr(value, "shape", None) != ()
    return isinstance(value, str | Steps | Table) or callable(value) or is_columns


def storable_parameters(parameters: Parameters | None, final_time: float) -> dict[str, Parameter]:
    span = (0.0, final_time)
    return {
        name: v if isinstance(v, float) else storable(v, span, f"parameter {shorten(name)}", "t")
        for name, v in checked_parameters(parameters).items()
    }


def checked_tables(tables: Mapping[str, Any] | None, parameters: Iterable[str]) -> dict[str, Table]:
    given = _named(tables, "table", 'tables, such as krw = { file = "swof.inc" }')
    _require_apart(given, [*parameters, *CONSTANTS, "t", "u"])
    return {k: as_table(v, f"table {shorten(k)}", ("x", k)) for k, v in given.items()}


def _require_apart(tables: Iterable[str], numbers: Iterable[str]) -> None:
    if shared := set(tables) & set(numbers):
        name = shorten(min(shared))
        raise InputError(f"{name} is the name of a table and of a number. Rename it.")


def _named(given: Any, what: str, values: str) -> dict[str, Any]:
    if given is not None and not hasattr(given, "items"):
        raise InputError(f"{what}s must be a table of names and {values}.")
    named = {} if given is None else dict(given.items())
    for name in named:
        if not isinstance(name, str) or not NAME.fullmatch(name) or name in _RESERVED:
            raise InputError(
                f"The {what} name {shorten(repr(name))} cannot be used in a formula. Use "
                "letters, digits and _, starting with a letter, and not x, and, or."
            )
    return named


class Definitions:
    """Works parameters out, and knows what each is made of. `read` makes a history a polyline."""

    def __init__(
        self,
        parameters: Mapping[str, Parameter],
        tables: Mapping[str, Table],
        read: Callable[[Curve, str], Polyline],
    ) -> None:
        self._given, self._read = parameters, read
        self.tables = {name: _as_function(table) for name, table in tables.items()}
        self._parts: dict[str, set[str]] = {}
        self._histories: dict[Curve, Varying] = {}
        self._meanings = self._worked_out(parameters, {})
        self.names: Names = {**self._meanings, **self.tables}
        for name, text in parameters.items():
            if isinstance(text, str) and (doubt := _parsed(name, text, self.names).warning):
                warn(doubt)
        self.kept = _kept(self._meanings, parameters)

    def in_section(self, own: Mapping[str, Parameter]) -> tuple[Names, dict[str, Parameter]]:
        """Its own parameters and the others that change with them: as meant, and as kept.

        In `jam = "jam / 2"`, the second is the problem's.
        """
        _require_apart(self.tables, own)
        given = {**self._given, **own}
        meanings = self._worked_out(given, self._meanings)
        changed = {k: v for k, v in meanings.items() if k in own or v != self._meanings[k]}
        return changed, _kept(changed, given)

    def behind(self, names: Iterable[str]) -> set[str]:
        """These names, and all that they are made of."""
        found, waiting = set(), list(names)
        while waiting:
            if (name := waiting.pop()) not in found:
                found.add(name)
                waiting += self._parts.get(name, ())
        return found

    def _worked_out(self, given: Mapping[str, Parameter], outer: Names) -> dict[str, Meaning]:
        known: dict[str, Meaning] = {**dict.fromkeys(given, 0.0), **self.tables}
        texts = {name: text for name, text in given.items() if isinstance(text, str)}
        needs = {}
        for name, text in texts.items():
            parts = _parsed(name, text, known).names
            self._parts[name] = self._parts.get(name, set()) | parts
            is_redefined = name in outer and text != self._given[name]
            needs[name] = (parts & texts.keys()) - ({name} if is_redefined else set())
        try:
            order = list(TopologicalSorter(needs).static_order())
        except CycleError as error:
            circle = shorten(" from ".join(reversed(error.args[1])), 200)
            raise InputError(
                f"The parameters are defined in a circle: {circle}. Give one of them as a number."
            ) from None
        known |= outer
        for name, value in given.items():
            if not isinstance(value, str):
                known[name] = value if isinstance(value, float) else self._history(value, name)
        for name in order:
            known[name] = _meaning(_parsed(name, texts[name], known), name)
        return {name: known[name] for name in given}

    def _history(self, given: Curve, name: str) -> Varying:
        """Read once, so that all sections find it the same."""
        if given not in self._histories:
            curve = self._read(given, f"parameter {shorten(name)}")
            self._histories[given] = Varying(("t", tabulated(curve.x, curve.u)))
        return self._histories[given]


def _parsed(name: str, text: str, known: Names) -> Formula:
    """A parameter's formula. Its variable is the state, if it uses that."""
    what = f"parameter {shorten(name)}'s"
    return Formula(text, state_in(text, known, what, otherwise=""), known, what)


def _meaning(formula: Formula, name: str) -> float | Varying:
    if formula.coordinates or formula.varies:
        return Varying(formula.program, formula.variable if formula.varies else "")
    value = float(formula(np.zeros(())))
    if not np.isfinite(value):
        raise InputError(f"The parameter {shorten(name)} comes to {value}. Check its formula.")
    return value


def _kept(meanings: Names, given: Mapping[str, Parameter]) -> dict[str, Parameter]:
    """What a problem keeps of each: its number, or if it varies, what was given."""
    return {k: v if isinstance(v, float) else given[k] for k, v in meanings.items()}


def _as_function(table: Table) -> Operation:
    curve = as_polyline(table, (table.points[0], table.points[-1]))
    return tabulated(curve.x, curve.u)
