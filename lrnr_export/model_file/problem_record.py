"""A problem as JSON, under the keys of its Python arguments, with its arrays in a `Store`."""

from collections.abc import Mapping
from dataclasses import asdict, fields, replace
from typing import Any

import numpy as np

from lrnr_export.arrays import finite_number
from lrnr_export.curves.given import Steps
from lrnr_export.errors import InputError, quietly
from lrnr_export.model_file.store import Store
from lrnr_export.problem.history import HISTORIES
from lrnr_export.problem.parts import End, Gate, Section, Signal
from lrnr_export.problem.problem import (
    Problem,
    flux_of,
    is_plain,
    layout_of,
    profile_of,
    restored,
    tables_of,
)
from lrnr_export.tables.table import Table, as_previous

_REQUIRED_KEYS = ("flux", "domain", "final_time", "initial", "boundary")
_CURVES = {"flux", "initial", "storage", *HISTORIES[End], *HISTORIES[Gate]}


_COMPARED_STATES = 257


def needs_format_3(problem: Problem) -> bool:
    """Format 2 has no law in x or t, no parameter but a number, no withdrawal, and no table
    whose values hold until the next row.
    """
    layout, groups = (
        layout_of(problem),
        [problem.parameters, *(s.parameters for s in problem.sections)],
    )
    numbers = all(isinstance(value, float) for group in groups for value in (group or {}).values())
    holds = any(table.interpolation in ("previous", "next") for table in tables_of(problem))
    return bool(
        layout.changes or not numbers or holds or any(node.withdraws for node in layout.inner_nodes)
    )


def put_problem(problem: Problem, store: Store) -> dict[str, Any]:
    def put(value: Any) -> Any:
        if isinstance(value, Steps):
            return {"breaks": store.put(value.breaks), "values": store.put(value.values)}
        if isinstance(value, Table):
            value = as_previous(value)  # Format 3 has no "next".
            columns = {"points": store.put(value.points), "values": store.put(value.values)}
            return columns | {"interpolation": value.interpolation}
        if isinstance(value, End | Gate | Section):
            return {key.name: put(getattr(value, key.name)) for key in fields(value)}
        if isinstance(value, Mapping):
            return {name: put(each) for name, each in value.items()}
        return asdict(value) if isinstance(value, Signal) else value

    stored = {key: put(getattr(problem, key)) for key in _REQUIRED_KEYS}
    stored["parameters"] = put(dict(sorted(problem.parameters.items())))
    if problem.tables:
        stored["tables"] = {name: put(table) for name, table in sorted(problem.tables.items())}
    if is_plain(problem):
        return stored
    stored |= {key: put(getattr(problem, key)) for key in ("storage", "range", "left", "right")}
    stored |= {key: list(map(put, getattr(problem, key))) for key in ("sections", "gates")}
    return stored | {"total_variation": problem.total_variation}


def get_problem(stored: dict[str, Any], wording: dict[str, Any], store: Store) -> Problem:
    def curve(source: Any) -> Any:
        if not isinstance(source, dict):
            return source
        if "breaks" in source:
            return Steps(store.get(source["breaks"]), store.get(source["values"]))
        return Table(
            store.get(source["points"]), store.get(source["values"]), source["interpolation"]
        )

    def arguments(keys: dict[str, Any]) -> dict[str, Any]:
        given = {key: curve(value) if key in _CURVES else value for key, value in keys.items()}
        if given.get("parameters"):
            given["parameters"] = {k: curve(v) for k, v in given["parameters"].items()}
        return given | ({"signal": Signal(**given["signal"])} if given.get("signal") else {})

    given = arguments(stored)
    given |= {key: End(**arguments(given[key])) for key in ("left", "right") if given.get(key)}
    given["sections"] = [Section(**arguments(keys)) for keys in given.get("sections", ())]
    given["gates"] = [Gate(**arguments(keys)) for keys in given.get("gates", ())]
    variation = given.pop("total_variation", None)
    if variation is not None and not 0 <= finite_number(variation, "TV") < 1e150:
        raise InputError("its TV is out of range")
    given["tables"] = {name: curve(table) for name, table in given.get("tables", {}).items()}
    problem = restored(given | {"labels": wording.get("labels")}, variation)
    typed = {key: wording[key] for key in ("flux", "initial") if key in wording}
    return _as_typed(problem, typed) if typed else problem


def _as_typed(problem: Problem, typed: dict[Any, Any]) -> Problem:
    """Releases 0.3 and 0.4 respelled formulas for format 1, and kept the user's own beside them.

    The checksum does not cover those, so they must prove to be the same functions.
    """
    with quietly():
        other = replace(problem, **typed)
    flux, profile = flux_of(problem), profile_of(problem)
    u = np.linspace(flux.low, flux.high, _COMPARED_STATES)
    same_flux = np.allclose(flux.value(u), flux_of(other).value(u), rtol=1e-9, atol=0)
    if not same_flux or profile.distance(profile_of(other)) > 1e-9 * profile.variation:
        raise InputError("it states two different formulas")
    return other
