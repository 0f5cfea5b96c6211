"""The problem file: TOML in, `Problem` out."""

import re
import tomllib
from collections.abc import Sequence
from dataclasses import MISSING, fields
from pathlib import Path
from typing import Any, NamedTuple

from lrnr_export import limits
from lrnr_export.curves.given import Curve, Steps
from lrnr_export.decoding import decode
from lrnr_export.errors import InputError, shorten, suggest
from lrnr_export.files import FileLike, name_of, path_of, reading
from lrnr_export.problem.history import HISTORIES
from lrnr_export.problem.parts import End, Gate, Section, Signal
from lrnr_export.problem.problem import Problem
from lrnr_export.tables.dates import check_shared_start
from lrnr_export.tables.keys import FILE_KEYS, NO_CLOCK, Clock, Keys
from lrnr_export.tables.reader import table_from
from lrnr_export.tables.table import Table

_REQUIRED = {
    "flux": 'flux = "burgers"',
    "domain": "domain = [0.0, 1.0]",
    "final_time": "final_time = 1.0",
    "initial": '[initial] and, under it, formula = "sin(2*pi*x)"',
}
_CLOCK_KEYS = tuple(key.name for key in fields(Clock))
_TOP_KEYS = (
    *_REQUIRED,
    *_CLOCK_KEYS,
    "boundary",
    "parameters",
    "storage",
    "range",
    "left",
    "right",
    "section",
    "gate",
    "tables",
    "labels",
)
_ONLY_AT_THE_TOP = (*_REQUIRED, "boundary", "storage", "range")
_FILE_KEYS = ("file", *FILE_KEYS)
_CURVE_KINDS = {
    "formula": ("formula",),
    "breaks": ("breaks", "values"),
    "file": (*_FILE_KEYS, "interpolation"),
}
_CURVE_KEYS = [key for keys in _CURVE_KINDS.values() for key in keys]
_OTHER_TERMS = dict.fromkeys(
    ("source", "sources", "sink", "reaction"),
    "The equation has no source term. What joins or leaves at a point is a [[gate]], with an "
    "inflow, which may be negative, or a share_leaving. A row of those can stand for a source that "
    "is spread out; one that depends on u, as a reaction does, is not served.",
) | dict.fromkeys(
    ("diffusion", "diffusivity", "viscosity", "dispersion"),
    "The equation has no diffusion: its solution is the limit as that tends to 0, with "
    "sharp fronts. Remove it. For how far a front spreads, use a finite-volume code.",
)
_EXAMPLES = {End: "flow = 0", Gate: "at = 1200.0", Signal: "signal = { cycle = 60, green = 35 }"}
_OF_A_RAMP = re.compile(
    r"(?=.*(?:inflow|ramp|join|merg|entry|entrance))(?=.*(?:cap|max|limit|most|rate))|.*meter"
)
"""Keys that a user may invent to limit what joins at a gate."""
_LIMIT_A_RAMP = (
    "A gate's capacity limits the main road. To limit an on-ramp, write its limit into the inflow, "
    'as in inflow = "min(demand, 0.3)".'
)


class _Files(NamedTuple):
    """What the tables of one problem file have in common."""

    folder: Path
    clock: Clock = NO_CLOCK


def load_problem(path: FileLike) -> Problem:
    """Read a problem file. Tables that it names are found relative to it.

    Args:
        path: the TOML file, by its path or open.
    """
    name = name_of(path, "problem file")
    with reading(path, "problem file", limits.PROBLEM_BYTES) as stream:
        text = decode(stream.read(), name)
    try:
        return _problem(_parse(text), (path_of(path) or Path()).parent)
    except InputError as error:
        raise type(error)(f"{name}: {error}") from None


def _parse(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError("Its brackets are nested too deeply. Flatten them.") from None
    except ValueError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1].strip() if place else ""
        raise InputError(
            f"Not valid TOML: {shorten(str(error), 200)}. Put formulas and file names in straight "
            "quotes, and a name such as ρ too. Write numbers as 0.5, and paths with /."
            + (f"\n    {shorten(line, 100)}" if line else "")
        ) from None


def _problem(document: dict[str, Any], folder: Path) -> Problem:
    _check_keys(document, _TOP_KEYS, "")
    files = _Files(folder, Clock(**{key: document.get(key) for key in _CLOCK_KEYS}))
    check_shared_start(files.clock)
    initial = _initial(document["initial"], _Files(folder)) if "initial" in document else None
    parameters = document.get("parameters", {})
    for key in _ONLY_AT_THE_TOP if isinstance(parameters, dict) else ():
        # A number called storage or range is an ordinary parameter.
        ordinary = key in ("storage", "range") and isinstance(parameters.get(key), int | float)
        if key in parameters and key not in document and not ordinary:
            raise InputError(f"{key} stands under [parameters]. Move it above the first [section].")
    for key, example in _REQUIRED.items():
        if key not in document:
            raise InputError(f"{key} is missing. Add {example}.")
    arguments: dict[str, Any] = _with_tables(document, files) | {"initial": initial}
    for name in ("left", "right"):
        if name in document:
            arguments[name] = _part(End, document[name], f"[{name}]", files)
    if "tables" in document:
        arguments["tables"] = _named_tables(document["tables"], files)
    arguments["sections"] = [_section(keys, files) for keys in _each(arguments, "section")]
    arguments["gates"] = [_part(Gate, keys, "[[gate]]", files) for keys in _each(arguments, "gate")]
    return Problem(**arguments)


def _with_tables(keys: dict[str, Any], files: _Files) -> dict[str, Any]:
    """The same keys, with a flux or a storage that names a file read, and so each history."""
    tables: dict[str, Any] = {}
    if isinstance(parameters := keys.get("parameters"), dict):
        tables["parameters"] = {
            name: _history(value, shorten(name), "[parameters]", files)
            for name, value in parameters.items()
        }
    for name, column in (("flux", "F"), ("storage", "storage")):
        if isinstance(keys.get(name), dict):
            _check_keys(keys[name], _FILE_KEYS, f" under [{name}]")
            tables[name] = _table(keys[name], _Files(files.folder), ("u", column))
    return keys | tables


def _named_tables(section: Any, files: _Files) -> dict[str, Table]:
    if not isinstance(section, dict) or not all(isinstance(v, dict) for v in section.values()):
        raise InputError('Under [tables], write each as name = { file = "table.csv" }.')
    for name, keys in section.items():
        _check_keys(keys, _CURVE_KINDS["file"], f" of the table {shorten(name)}")
    return {name: _table(keys, files, ("x", name)) for name, keys in section.items()}


def _each(arguments: dict[str, Any], name: str) -> list[dict[str, Any]]:
    found = arguments.pop(name, [])
    if not isinstance(found, list) or not all(isinstance(keys, dict) for keys in found):
        raise InputError(f"Write each {name} under its own [[{name}]], with two brackets.")
    return found


def _section(keys: dict[str, Any], files: _Files) -> Section:
    _check_keys(keys, ("from", "flux", "storage", "range", "parameters"), " under [[section]]")
    if "from" not in keys:
        raise InputError("A [[section]] needs its start, such as from = 3000.0.")
    arguments = _with_tables(keys, files)
    return Section(arguments.pop("from"), **arguments)


def _part(kind: Any, keys: Any, place: str, files: _Files) -> Any:
    """An end, a gate or a signal. Their keys are their arguments."""
    if not isinstance(keys, dict):
        raise InputError(
            f"{place} must be a section with keys under it, such as {_EXAMPLES[kind]}."
        )
    _check_keys(keys, [key.name for key in fields(kind)], f" under {place}")
    for key in fields(kind):
        if key.default is MISSING and key.name not in keys:
            raise InputError(f"{place} needs {key.name}, as in {_EXAMPLES[kind]}.")
    arguments = dict(keys)
    for name in HISTORIES.get(kind, ()):
        if name in keys:
            arguments[name] = _history(keys[name], name, place, files)
    if "signal" in keys:
        arguments["signal"] = _part(Signal, keys["signal"], "signal", files)
    try:
        return kind(**arguments)
    except InputError as error:
        raise InputError(f"Under {place}: {error}") from None


def _history(given: Any, name: str, place: str, files: _Files) -> Any:
    if isinstance(given, list):
        raise InputError(f"Write steps as {name} = {{ breaks = [...], values = [...] }}.")
    if isinstance(given, dict):
        return _curve(given, files, f"{name} of {place}", ("t", name))
    return given


def _check_keys(section: dict[str, Any], known: Sequence[str], place: str) -> None:
    for key in section:
        if key in known:
            continue
        if key == "flux" and "flow" in known:
            advice = "The flux through an end is its flow."
        elif key in _ONLY_AT_THE_TOP:
            advice = "Move it above the first [section]."
        elif key in ("time_unit", "timezone") or (key == "start" and "from" not in known):
            advice = "Move it above the first [section], or beside a table's file."
        elif key in _CURVE_KEYS and not place:
            advice = "Move it under [initial], or beside the file that it is meant for."
        elif "inflow" in known and _OF_A_RAMP.match(key[:100].lower()):
            advice = _LIMIT_A_RAMP
        elif key.lower() in _OTHER_TERMS:
            advice = _OTHER_TERMS[key.lower()]
        elif key in ("sections", "gates"):
            advice = f"Write each as [[{key[:-1]}]]."
        else:
            advice = suggest(key, known)
        raise InputError(f"Unknown key {shorten(key)!r}{place}. {advice}")


def _initial(section: Any, files: _Files) -> Curve:
    if not isinstance(section, dict):
        raise InputError(f"initial must be a section. Write {_REQUIRED['initial']}.")
    return _curve(section, files, "[initial]", ("x", "u"))


def _curve(section: dict[str, Any], files: _Files, place: str, names: tuple[str, str]) -> Curve:
    """A profile or a history."""
    _check_keys(section, _CURVE_KEYS, f" under {place}")
    kinds = [kind for kind in _CURVE_KINDS if kind in section]
    if len(kinds) != 1:
        raise InputError(
            f"{place} takes exactly one of formula, breaks (with values) and file; "
            f"it has {' and '.join(kinds) or 'none'}."
        )
    for key in section:
        if key not in _CURVE_KINDS[kinds[0]]:
            fix = "Move it above the first [section]." if key in _CLOCK_KEYS else "Remove it."
            raise InputError(f"{key} does not go with {kinds[0]} under {place}. {fix}")
    if "file" in section:
        return _table(section, files, names)
    if "breaks" in section:
        if "values" not in section:
            raise InputError(f"breaks needs values under {place}: one more than there are breaks.")
        return Steps(section["breaks"], section["values"])
    if type(section["formula"]) not in (str, int, float):
        raise InputError('formula must be text in quotes, such as "sin(2*pi*x)".')
    return str(section["formula"])


def _table(section: dict[str, Any], files: _Files, names: tuple[str, str]) -> Table:
    options = dict(section)
    name = options.pop("file", None)
    if not isinstance(name, str):
        raise InputError('A table needs its file name in quotes, such as file = "table.csv".')
    path, interpolation = files.folder / name.replace("\\", "/"), options.pop("interpolation", None)
    return table_from(path, Keys(**options, inherited=files.clock), names, path.name, interpolation)
