"""A problem as JSON, under the keys of its Python arguments, with its arrays in a `Store`."""

from dataclasses import asdict, fields
from typing import Any, cast

from lrnr_export.arrays import finite_number
from lrnr_export.errors import InputError
from lrnr_export.formulas.first_spelling import in_first_spelling
from lrnr_export.model_file.store import Store
from lrnr_export.problem.flux import named_flux
from lrnr_export.problem.history import HISTORIES
from lrnr_export.problem.names import state_in
from lrnr_export.problem.parts import End, Gate, Section, Signal
from lrnr_export.problem.problem import Problem, is_plain, names_of, restored
from lrnr_export.problem.profile import Steps
from lrnr_export.tables.table import Table

_PLAIN_KEYS = ("flux", "domain", "final_time", "initial", "boundary")
_CURVES = {"flux", "initial", "storage", *HISTORIES[End], *HISTORIES[Gate]}


def put_problem(problem: Problem, store: Store) -> dict[str, Any]:
    def put(value: Any) -> Any:
        if isinstance(value, Steps):
            return {"breaks": store.put(value.breaks), "values": store.put(value.values)}
        if isinstance(value, Table):
            columns = {"points": store.put(value.points), "values": store.put(value.values)}
            return columns | {"interpolation": value.interpolation}
        if isinstance(value, End | Gate | Section):
            return {key.name: put(getattr(value, key.name)) for key in fields(value)}
        return asdict(value) if isinstance(value, Signal) else value

    stored = {key: put(getattr(problem, key)) for key in _PLAIN_KEYS}
    stored["parameters"] = dict(sorted(problem.parameters.items()))
    if (first := first_spellings(problem)) is not None:
        return stored | first
    if problem.tables:
        stored["tables"] = {name: put(table) for name, table in sorted(problem.tables.items())}
    if is_plain(problem):
        return stored
    stored |= {key: put(getattr(problem, key)) for key in ("storage", "range", "left", "right")}
    stored |= {key: list(map(put, getattr(problem, key))) for key in ("sections", "gates")}
    return stored | {"total_variation": problem.total_variation}


def first_spellings(problem: Problem) -> dict[str, str] | None:
    """The formulas of a problem as format 1 spells them, or None if it cannot hold the problem."""
    if not is_plain(problem) or problem.tables or "u" in problem.parameters:
        return None
    names, spelled = names_of(problem), {}
    if isinstance(problem.flux, str):
        is_named = named_flux(problem.flux, names) is not None
        state = state_in(problem.flux, names, "flux")
        spelled["flux"] = (
            problem.flux if is_named else in_first_spelling(problem.flux, state, names, "u")
        )
    if isinstance(problem.initial, str):
        spelled["initial"] = in_first_spelling(problem.initial, "x", names, "x")
    return None if None in spelled.values() else cast(dict[str, str], spelled)


def put_wording(problem: Problem) -> dict[str, Any]:
    """What changes no number, and so is kept where a reader of format 1 does not look."""
    first = first_spellings(problem) or {}
    typed = {k: getattr(problem, k) for k, text in first.items() if text != getattr(problem, k)}
    return typed | ({"labels": dict(problem.labels)} if problem.labels else {})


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
        return given | ({"signal": Signal(**given["signal"])} if given.get("signal") else {})

    given = arguments(stored)
    given |= {key: End(**arguments(given[key])) for key in ("left", "right") if given.get(key)}
    given["sections"] = [Section(**arguments(keys)) for keys in given.get("sections", ())]
    given["gates"] = [Gate(**arguments(keys)) for keys in given.get("gates", ())]
    variation = given.pop("total_variation", None)
    if variation is not None and not 0 <= finite_number(variation, "TV") < 1e150:
        raise InputError("its TV is out of range")
    given["tables"] = {name: curve(table) for name, table in given.get("tables", {}).items()}
    typed = {key: wording[key] for key in ("flux", "initial") if key in wording}
    problem = restored(given | typed | {"labels": wording.get("labels")}, variation)
    if typed and any((first_spellings(problem) or {}).get(key) != stored[key] for key in typed):
        raise InputError("it states two different formulas")
    return problem
