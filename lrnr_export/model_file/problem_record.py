"""A problem as JSON, under the keys of its Python arguments, with its arrays in a `Store`."""

from dataclasses import asdict, fields
from typing import Any

from lrnr_export.arrays import finite_number
from lrnr_export.errors import InputError
from lrnr_export.model_file.store import Store
from lrnr_export.problem.history import HISTORIES
from lrnr_export.problem.parts import End, Gate, Section, Signal
from lrnr_export.problem.problem import Problem, is_plain, restored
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
    if is_plain(problem):
        return stored
    stored |= {key: put(getattr(problem, key)) for key in ("storage", "range", "left", "right")}
    stored |= {key: list(map(put, getattr(problem, key))) for key in ("sections", "gates")}
    return stored | {"total_variation": problem.total_variation}


def get_problem(stored: dict[str, Any], store: Store) -> Problem:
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
    return restored(given, variation)
