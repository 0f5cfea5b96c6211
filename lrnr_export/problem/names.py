"""The names in a problem's formulas: its parameters and its tables."""

from collections.abc import Iterable, Mapping
from graphlib import CycleError, TopologicalSorter
from typing import Any, TypeAlias

import numpy as np

from lrnr_export import limits
from lrnr_export.arrays import finite_number
from lrnr_export.curves.given import as_polyline, as_table
from lrnr_export.errors import InputError, LimitError, shorten
from lrnr_export.formulas.formula import Formula
from lrnr_export.formulas.operations import CONSTANTS, Operation, tabulated
from lrnr_export.formulas.parser import Names
from lrnr_export.formulas.tokens import NAME
from lrnr_export.tables.table import Table

Parameters: TypeAlias = Mapping[str, float | str]
"""As they are given: numbers, or formulas in each other."""

_RESERVED = ("x", "and", "or")


def checked_parameters(parameters: Parameters | None) -> dict[str, float | str]:
    given = _named(parameters, "parameter", "numbers, such as vmax = 30")
    if sum(isinstance(value, str) for value in given.values()) > limits.NAMED_FORMULAS:
        raise LimitError(
            f"The limit is {limits.NAMED_FORMULAS:,} parameters that are formulas. Give numbers."
        )
    return {
        name: v if isinstance(v, str) else finite_number(v, f"The parameter {shorten(name)}")
        for name, v in given.items()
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
    """Works parameters out, and knows what each is made of."""

    def __init__(self, parameters: Parameters, tables: Mapping[str, Table]) -> None:
        self._given = parameters
        self.tables = {name: _as_function(table) for name, table in tables.items()}
        self._parts: dict[str, set[str]] = {}
        self.values = self._worked_out(parameters, {})
        self.names: Names = {**self.values, **self.tables}

    def in_section(self, own: Parameters) -> dict[str, float]:
        """Its own parameters, and the others that change with them.

        In `jam = "jam / 2"`, the second is the problem's.
        """
        _require_apart(self.tables, own)
        values = self._worked_out({**self._given, **own}, self.values)
        return {k: v for k, v in values.items() if k in own or v != self.values[k]}

    def behind(self, names: Iterable[str]) -> set[str]:
        """These names, and all that they are made of."""
        found, waiting = set(), list(names)
        while waiting:
            if (name := waiting.pop()) not in found:
                found.add(name)
                waiting += self._parts.get(name, ())
        return found

    def _worked_out(self, given: Parameters, outer: Mapping[str, float]) -> dict[str, float]:
        known: dict[str, float | Operation] = {**dict.fromkeys(given, 0.0), **self.tables}
        texts = {name: text for name, text in given.items() if isinstance(text, str)}
        needs = {}
        for name, text in texts.items():
            parts = Formula(text, "", known, f"parameter {shorten(name)}'s").names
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
        values = {**outer, **{k: v for k, v in given.items() if not isinstance(v, str)}}
        known |= values
        for name in order:
            value = float(Formula(texts[name], "", known, "parameter")(np.zeros(())))
            if not np.isfinite(value):
                raise InputError(
                    f"The parameter {shorten(name)} comes to {value}. Check its formula."
                )
            known[name] = values[name] = value
        return {name: values[name] for name in given}


def _as_function(table: Table) -> Operation:
    curve = as_polyline(table, (table.points[0], table.points[-1]))
    return tabulated(curve.x, curve.u)
