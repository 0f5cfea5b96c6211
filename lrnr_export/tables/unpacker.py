"""A workbook or a .mat file on stdin, and its cells or arrays on stdout.

This is run as a script, in a process of its own. Its libraries are compiled code that takes
whatever memory a file asks for, and that a damaged file can crash. It imports nothing of the
package, so that it starts quickly.
"""

import io
import json
import sys
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

TOO_LARGE, UNREADABLE, NO_LIBRARY = 3, 4, 5
"""Exit codes. The cause is then on stdout."""
BEGINS = b"\nlrnr-export unpacks:\n"
"""What this script writes comes after this, since Python's start-up may have printed too."""
_PEEK = 1000


def _sheets(data: bytes, request: dict[str, Any]) -> bytes:
    """The one that is asked for; or else the names of all, those shown, and those with a table."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    except CalamineError:
        if b"content.xml" not in data:
            raise
        # It has tried every format, and says why .ods failed only of a file with that name.
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "book.ods").write_bytes(data)
            CalamineWorkbook.from_path(Path(folder, "book.ods"))
        raise
    if request["sheet"] is None:
        plain = SheetTypeEnum.WorkSheet, SheetVisibleEnum.Visible
        shown = [i for i, s in enumerate(book.sheets_metadata) if (s.typ, s.visible) == plain]
        peeks = request["peek"] and len(book.sheet_names) > 1
        with_tables = [i for i in shown if not peeks or _has_table(book.get_sheet_by_index(i))]
        return json.dumps([book.sheet_names, shown, with_tables]).encode()
    sheet = book.get_sheet_by_index(request["sheet"])
    top, left = sheet.start or (0, 0)
    if sheet.height > request["rows"] + 1 or sheet.height * (left + sheet.width) > request["cells"]:
        _stop(TOO_LARGE, f"{sheet.height:,} rows of {left + sheet.width:,} cells")
    return json.dumps([top, left, sheet.to_python()], default=_tagged).encode()


def _has_table(sheet: Any) -> bool:
    rows = sheet.to_python(nrows=_PEEK)
    return sum(sum(str(cell)[:2].strip("-.")[:1].isdigit() for cell in row) > 1 for row in rows) > 1


def _tagged(value: Any) -> dict[str, list[int]]:
    fields = ["year", "month", "day", "hour", "minute", "second", "microsecond"]
    fields += ["days", "seconds", "microseconds"]
    return {type(value).__name__: [getattr(value, name) for name in fields if hasattr(value, name)]}


def _variables(data: bytes, request: dict[str, Any]) -> bytes:
    """The numeric variables as .npz, with a struct's fields as `name.field`."""
    import numpy as np
    from scipy.io import loadmat

    def flat(values: dict[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
        for name, value in values.items():
            if isinstance(value, dict):
                yield from flat(value, f"{prefix}{name}.")
            elif isinstance(value, np.ndarray) and value.dtype.kind in "iufc" and name[0] != "_":
                yield f"{prefix}{name}.npy", value

    loaded = loadmat(io.BytesIO(data), simplify_cells=True)  # type: ignore[arg-type]
    arrays = dict(flat(loaded, ""))
    if (size := sum(array.nbytes for array in arrays.values())) > request["bytes"]:
        _stop(TOO_LARGE, f"{size:,} bytes of numbers")
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for name, array in arrays.items():
            with archive.open(name, "w") as member:
                np.save(member, array)
    return packed.getvalue()


def _stop(status: int, cause: str) -> None:
    sys.stdout.buffer.write(cause.encode(errors="replace"))
    sys.exit(status)


def _main(request: dict[str, Any]) -> None:
    sys.stdout.flush()
    sys.stdout.buffer.write(BEGINS)
    sys.stdout.flush()
    with suppress(ImportError, ValueError, OSError):  # Only Linux is sure to have this limit.
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_DATA, (request["memory"], request["memory"]))
    try:
        unpack = _variables if request["kind"] == "mat" else _sheets
        sys.stdout.buffer.write(unpack(sys.stdin.buffer.read(), request))
    except MemoryError:
        _stop(TOO_LARGE, "more than fits in memory")
    except ImportError as error:
        _stop(NO_LIBRARY, str(error))
    except Exception as error:  # Each library has its own, and more that it does not list.
        if "limit exceeded" in str(error).lower():
            _stop(TOO_LARGE, "too many cells between its corners")
        _stop(UNREADABLE, str(error) or type(error).__name__)


if __name__ == "__main__":
    _main(json.loads(sys.argv[1]))
