"""Workbooks, .npz and .mat files to a sheet, without unpacking more than the limits allow."""

import io
import json
import os
import subprocess
import sys
import zipfile
from contextlib import suppress
from typing import Any

import numpy as np

from lrnr_export import limits
from lrnr_export.arrays import Array
from lrnr_export.errors import InputError, LimitError, shorten
from lrnr_export.tables import unpacker
from lrnr_export.tables.held import from_variables
from lrnr_export.tables.keys import Keys
from lrnr_export.tables.numerals import Exact, is_percentage
from lrnr_export.tables.sheet import PREAMBLE, Sheet, Values, chosen_sheet, lay_out

_ZIP, _OLD_OFFICE, _MATLAB = b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"MATLAB "
_WORKBOOK_PARTS = {"[Content_Types].xml", "xl/workbook.xml", "content.xml"}
_SMALLER = "Save only the two columns that you need, in a file of their own."


def is_packed(start: bytes) -> bool:
    is_matlab = start.startswith(_MATLAB) and b"MAT-file" in start
    return is_matlab or start.startswith((_ZIP, _OLD_OFFICE))


def read_packed(data: bytes, keys: Keys, source: str) -> Sheet:
    if data.startswith(_MATLAB + b"7.3"):
        raise InputError(f"{source} is a MATLAB 7.3 file. Save it with save(name, '-v7').")
    if data.startswith(_MATLAB):
        data = _unpacked(data, source, kind="mat", bytes=limits.TABLE_BYTES)
        return from_variables(_arrays(data), keys, source)
    members = _members(data, source) if data.startswith(_ZIP) else _WORKBOOK_PARTS
    if members & _WORKBOOK_PARTS:
        return _from_workbook(data, keys, source)
    if all(name.endswith(".npy") for name in members):
        return from_variables(_arrays(data), keys, source)
    raise InputError(
        f"{source} is an archive, not a workbook. Unpack it, and name the table in it."
    )


def _members(data: bytes, source: str) -> set[str]:
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        size = sum(member.file_size for member in archive.infolist())
        # Its sizes are only claims until the checksums bear them out.
        whole = size > limits.TABLE_BYTES or archive.testzip() is None
    except Exception:  # zipfile and its codecs raise many kinds.
        whole = False
    if not whole:
        raise InputError(f"{source} is a damaged or locked workbook or archive. Save it again.")
    if size > limits.TABLE_BYTES:
        raise LimitError(
            f"{source} unpacks to {size:,} bytes; the limit is {limits.TABLE_BYTES:,}. {_SMALLER}"
        )
    return set(archive.namelist())


def read_arrays(data: bytes, source: str) -> dict[str, Array]:
    """All that an .npz file holds, by name."""
    members = _members(data, source)
    arrays = _arrays(data)
    for name in {name.removesuffix(".npy") for name in members} - arrays.keys():
        raise InputError(
            f"{shorten(repr(name))} in {source} is not an array of numbers. Write the file with "
            "numpy.savez(path, name=array, ...)."
        )
    if not arrays:
        raise InputError(f"{source} holds no array. Write it with numpy.savez(path, name=array).")
    return arrays


def _arrays(data: bytes) -> dict[str, Array]:
    """Pickled objects and what is damaged are left out."""
    arrays = {}
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        for name in archive.namelist():
            with suppress(Exception):
                array = np.lib.format.read_array(archive.open(name), allow_pickle=False)
                arrays[name.removesuffix(".npy")] = array
    return arrays


def _from_workbook(data: bytes, keys: Keys, source: str) -> Sheet:
    sheets = json.loads(_unpacked(data, source, kind="book", sheet=None, peek=keys.sheet is None))
    offered = [i for i, (_, has_table) in enumerate(sheets) if has_table or keys.sheet is not None]
    if not offered:
        raise InputError(
            f"{source} shows no sheet with two columns of numbers. Name one: sheet = 1."
        )
    number = offered[chosen_sheet([sheets[i][0] for i in offered], keys, source, "sheet")]
    bounds = {"rows": limits.TABLE_ROWS, "cells": limits.WORKBOOK_CELLS}
    top, left, cells = json.loads(_unpacked(data, source, kind="book", sheet=number, **bounds))
    rows = [(top + i, [""] * left + [*map(_as_field, row)]) for i, row in enumerate(cells, 1)]
    rows = [(line, fields) for line, fields in rows if any(fields)]
    remarks = [(n, [f.lstrip("# ") for f in fields]) for n, fields in rows[:PREAMBLE]]
    rows = [row for row in rows if not next(filter(None, row[1])).startswith("# ")]
    percentages = any(is_percentage(field) for _, fields in rows[-2:] for field in fields)
    values = Values(keys.time_unit is not None, percentages)
    if rows and values.count(rows[-1][1]) < 2:
        values = Values(True, percentages)
    return lay_out(rows, remarks, values, "", keys, source)


def _as_field(cell: Any) -> str:
    if type(cell) in (int, float):
        return Exact(repr(cell).removesuffix(".0"))
    return " ".join(str(cell).split())


def _unpacked(data: bytes, source: str, **request: Any) -> bytes:
    request["memory"] = limits.UNPACKING_BYTES
    kind = ".mat file" if request["kind"] == "mat" else "workbook"

    def cannot_start(cause: str) -> InputError:
        return InputError(
            f"{source} may be sound, but a {kind} is read in a second Python, and {cause}. Save it "
            "as CSV, or give its columns as arrays."
        )

    if not sys.executable or getattr(sys, "frozen", False):  # That would start the application.
        raise cannot_start("this application has none to start")
    paths = os.pathsep.join(path for path in sys.path if os.path.isabs(path))
    try:
        done = subprocess.run(
            [sys.executable, "-P", unpacker.__file__, json.dumps(request)],
            input=data,
            capture_output=True,
            env=os.environ | {"PYTHONPATH": paths, "OPENBLAS_NUM_THREADS": "1"},
            timeout=limits.UNPACKING_SECONDS,
        )
    except subprocess.TimeoutExpired:
        raise LimitError(
            f"{source} is not read within the limit of {limits.UNPACKING_SECONDS} s. {_SMALLER}"
        ) from None
    except OSError as error:
        raise cannot_start(f"{sys.executable} does not start ({error.strerror})") from None
    _, began, output = done.stdout.partition(unpacker.BEGINS)
    if not began:
        raise cannot_start(f"{sys.executable} did not run as one")
    if not done.returncode:
        return output
    cause = shorten(output.decode(errors="replace"), 200)
    if done.returncode == unpacker.NO_LIBRARY:
        library = "scipy" if request["kind"] == "mat" else "python-calamine"
        raise InputError(
            f"{source} cannot be read, since {library} does not load ({cause}). Install it afresh:"
            f"\n    pip install --force-reinstall {library}"
        )
    if done.returncode == unpacker.TOO_LARGE or b"memory allocation" in done.stderr:
        raise LimitError(
            f"{source} holds {cause or 'more than fits in memory'}. The limits are "
            f"{limits.TABLE_ROWS:,} rows, {limits.WORKBOOK_CELLS:,} cells and "
            f"{limits.TABLE_BYTES:,} bytes. {_SMALLER}"
        )
    raise InputError(
        f"{source} is a damaged or locked {kind} ({cause or 'its reader stopped'}). Save it "
        "again, or as CSV."
    )
