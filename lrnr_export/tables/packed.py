"""Workbooks, .npz and .mat files to a sheet, without unpacking more than the limits allow."""

import datetime
import io
import json
import os
import re
import subprocess
import sys
import zipfile
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from lrnr_export import limits
from lrnr_export.arrays import Array
from lrnr_export.errors import InputError, LimitError, shorten, warn
from lrnr_export.tables import unpacker
from lrnr_export.tables.cells import cell_of, text_of
from lrnr_export.tables.held import from_variables
from lrnr_export.tables.keys import Keys
from lrnr_export.tables.layout import lay_out
from lrnr_export.tables.sheet import PREAMBLE, Row, Sheet, chosen_sheet, noting, within_rows

_ZIP, _OLD_OFFICE, _MATLAB = b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"MATLAB "
_WORKBOOK_PARTS = {"[Content_Types].xml", "xl/workbook.xml", "content.xml"}
_NO_VALUE = re.compile(rb'<c (?![^>]*t="str")[^>]*><f[^<]*</f>(?:<v ?/>|<v></v>)?</c>')
_UNSAVED = "It has formulas with no saved value: open it in a spreadsheet program, and save it."
_SMALLER = "Save only the two columns that you need, in a file of their own."


def is_packed(start: bytes) -> bool:
    is_matlab = start.startswith(_MATLAB) and b"MAT-file" in start
    return is_matlab or start.startswith((_ZIP, _OLD_OFFICE))


def read_packed(data: bytes, keys: Keys, source: str) -> Sheet:
    if data.startswith(_MATLAB + b"7.3"):
        raise InputError(f"{source} is a MATLAB 7.3 file. Save it with save(name, '-v7').")
    if data.startswith(_MATLAB):  # It comes back as .npz.
        data = _unpacked(data, source, kind="mat", bytes=limits.TABLE_BYTES)
    members = _members(data, source) if data.startswith(_ZIP) else _WORKBOOK_PARTS
    if members & _WORKBOOK_PARTS:
        return _from_workbook(data, keys, source)
    if all(name.endswith(".npy") for name in members):
        return within_rows(from_variables(_arrays(data), keys, source), keys)
    raise InputError(f"{source} is an archive, not a workbook. Unpack the table in it.")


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
    def ask(**request: Any) -> Any:
        return json.loads(_unpacked(data, source, kind="book", **request), object_hook=_typed)

    names, shown, with_tables = ask(sheet=None, peek=keys.sheet is None)
    offered = with_tables if keys.sheet is None else range(len(names))
    if not isinstance(keys.sheet, str | None):
        if (at := keys.sheet - 1) not in shown:  # Nobody means a hidden sheet by its number.
            offered = shown
        elif shown.index(at) != at:
            warn(f'{source}: hidden sheets are counted. Say sheet = "{shorten(names[at])}".')
    if not offered:
        raise InputError(f"{source} shows no sheet with two columns of numbers. Name one by sheet.")
    number = offered[chosen_sheet([names[i] for i in offered], keys, source, "sheet")]
    top, left, cells = ask(sheet=number, rows=limits.TABLE_ROWS, cells=limits.WORKBOOK_CELLS)
    rows, marked, remarks = list[Row](), list[Row](), list[Row]()
    for line, values in enumerate(cells, top + 1):
        row = [*[""] * left, *map(cell_of, values)]
        if first := next((str(cell) for cell in row if cell != ""), ""):
            (marked if first.startswith("# ") else rows).append((line, row))
        if abs(line - (keys.first_row or top + 1)) < PREAMBLE:
            remarks.append((line, [text_of(cell).lstrip("# ") for cell in row]))
    with noting(note := _UNSAVED if data.startswith(_ZIP) and _has_unsaved_formulas(data) else ""):
        return replace(lay_out(rows, marked, remarks, "", keys, source), note=note)


def _typed(tagged: dict[str, Any]) -> Any:
    """A date, a time or a duration, as the name of its class and its fields."""
    ((kind, fields),) = tagged.items()
    return getattr(datetime, kind)(*fields)


def _has_unsaved_formulas(data: bytes) -> bool:
    archive = zipfile.ZipFile(io.BytesIO(data))
    return any(_NO_VALUE.search(archive.read(n)) for n in archive.namelist() if "worksheets/" in n)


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
    except subprocess.TimeoutExpired as late:
        raise LimitError(f"{source} takes over the limit of {late.timeout} s. {_SMALLER}") from None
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
