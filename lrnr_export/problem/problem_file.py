"""The problem file: TOML in, `Problem` out."""

import re
import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from lrnr_export import limits
from lrnr_export.errors import InputError, shorten, suggest
from lrnr_export.files import PathLike, reading
from lrnr_export.problem.problem import Problem
from lrnr_export.problem.profile import Steps
from lrnr_export.tables.reader import read_table
from lrnr_export.tables.table import Table
from lrnr_export.tables.text import decode

_REQUIRED = {
    "flux": 'flux = "burgers"',
    "domain": "domain = [0.0, 1.0]",
    "final_time": "final_time = 1.0",
    "initial": '[initial] and, under it, formula = "sin(2*pi*x)"',
}
_TOP_KEYS = (*_REQUIRED, "boundary", "parameters")
_FILE_KEYS = ("file", "columns", "decimal")
_INITIAL_KINDS = {
    "formula": ("formula",),
    "breaks": ("breaks", "values"),
    "file": (*_FILE_KEYS, "interpolation"),
}
_INITIAL_KEYS = [key for keys in _INITIAL_KINDS.values() for key in keys]


def load_problem(path: PathLike) -> Problem:
    """Read a problem file. Tables that it names are found relative to it.

    Args:
        path: the TOML file.
    """
    path = Path(path)
    with reading(path, "problem file", limits.PROBLEM_BYTES) as stream:
        text = decode(stream.read(), path.name)
    try:
        return _problem(_parse(text), path.parent)
    except InputError as error:
        raise type(error)(f"{path.name}: {error}") from None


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
            "quotes, and write numbers as 0.5 and paths with /."
            + (f"\n    {shorten(line, 100)}" if line else "")
        ) from None


def _problem(document: dict[str, Any], folder: Path) -> Problem:
    _check_keys(document, _TOP_KEYS, "")
    initial = _initial(document["initial"], folder) if "initial" in document else None
    parameters = document.get("parameters", {})
    for key in _TOP_KEYS:
        if isinstance(parameters, dict) and key in parameters and key not in document:
            raise InputError(f"{key} stands under [parameters]. Move it above the first [section].")
    for key, example in _REQUIRED.items():
        if key not in document:
            raise InputError(f"{key} is missing. Add {example}.")
    flux = document["flux"]
    if isinstance(flux, dict):
        _check_keys(flux, _FILE_KEYS, " under [flux]")
        flux = _table(flux, folder, ("u", "F"))
    return Problem(**{**document, "flux": flux, "initial": initial})


def _check_keys(section: dict[str, Any], known: Sequence[str], place: str) -> None:
    for key in section:
        if key in known:
            continue
        if key in _TOP_KEYS:
            advice = "Move it above the first [section]."
        elif key in _INITIAL_KEYS and not place:
            advice = "Move it under [initial]."
        else:
            advice = suggest(key, known)
        raise InputError(f"Unknown key {shorten(key)!r}{place}. {advice}")


def _initial(section: Any, folder: Path) -> str | Steps | Table:
    if not isinstance(section, dict):
        raise InputError(f"initial must be a section. Write {_REQUIRED['initial']}.")
    _check_keys(section, _INITIAL_KEYS, " under [initial]")
    kinds = [kind for kind in _INITIAL_KINDS if kind in section]
    if len(kinds) != 1:
        raise InputError(
            "[initial] takes exactly one of formula, breaks (with values) and file; "
            f"it has {' and '.join(kinds) or 'none'}."
        )
    for key in section:
        if key not in _INITIAL_KINDS[kinds[0]]:
            raise InputError(f"{key} does not go with {kinds[0]} under [initial]. Remove it.")
    if "file" in section:
        return _table(section, folder, ("x", "u"))
    if "breaks" in section:
        if "values" not in section:
            raise InputError("breaks needs values under [initial]: one more than there are breaks.")
        return Steps(section["breaks"], section["values"])
    if type(section["formula"]) not in (str, int, float):
        raise InputError('formula must be text in quotes, such as "sin(2*pi*x)".')
    return str(section["formula"])


def _table(section: dict[str, Any], folder: Path, names: tuple[str, str]) -> Table:
    options = dict(section)
    name = options.pop("file", None)
    if not isinstance(name, str):
        raise InputError('A table needs its file name in quotes, such as file = "table.csv".')
    return read_table(folder / name.replace("\\", "/"), names=names, **options)
