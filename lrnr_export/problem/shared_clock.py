"""One clock for all the dated tables of a problem, wherever in it they stand."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from lrnr_export.curves.given import as_table, is_data
from lrnr_export.errors import shorten
from lrnr_export.problem.history import HISTORIES
from lrnr_export.problem.parts import End, Gate, Section
from lrnr_export.tables.keys import Clock
from lrnr_export.tables.one_clock import on_one_clock
from lrnr_export.tables.table import Table

_Change = Callable[[Any, str, tuple[str, str]], Any]
"""It takes a history or a named table, what messages call that, and its usual column names."""


def arguments_on_one_clock(clock: Clock, parameters: Any, tables: Any, *parts: Any) -> list[Any]:
    """Return the same arguments of a `Problem`, with all their dated tables on one clock.

    The `parts` are ends, and lists of gates or sections. What is of a wrong type is handed back as
    it is, for the problem to refuse.
    """
    found: list[Table] = []

    def read(given: Any, what: str, names: tuple[str, str]) -> Any:
        if clock.time_unit and is_data(given) and getattr(given, "shape", None) != ():
            given = as_table(given, what, names, clock)
        if isinstance(given, Table):
            found.append(given)
        return given

    arguments = _changed([parameters, tables, *parts], read)
    shifted = on_one_clock(found, clock)
    return _changed(arguments, lambda v, *_: shifted[v] if isinstance(v, Table) else v)


def _changed(arguments: list[Any], change: _Change) -> list[Any]:
    def named(given: Any, kind: str) -> Any:
        if not hasattr(given, "items"):
            return given
        changed = {}
        for name, value in given.items():
            what = f"{kind} {shorten(str(name))}"
            changed[name] = change(value, what, ("x" if kind == "table" else "t", str(name)))
        return changed

    def within(part: Any) -> Any:
        if isinstance(part, End | Gate):
            histories = {name: getattr(part, name) for name in HISTORIES[type(part)]}
            return replace(part, **{k: change(v, k, ("t", k)) for k, v in histories.items()})
        if isinstance(part, Section):
            return replace(part, parameters=named(part.parameters, "parameter"))
        return list(map(within, part)) if isinstance(part, list | tuple) else part

    parameters, tables, *parts = arguments
    return [named(parameters, "parameter"), named(tables, "table"), *map(within, parts)]
