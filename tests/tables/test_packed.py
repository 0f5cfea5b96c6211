"""Workbooks, .mat and .npz, written by other libraries than those that read them."""

import io
import shutil
import sys
import zipfile
from datetime import datetime, time

import numpy as np
import pandas as pd
import pytest
import xlwt
from scipy.io import savemat

import lrnr_export as lx
from tests.helpers import python
from tests.tables.test_tables import read

KINDS = ["xlsx", "ods", "xls"]
RIGHT = [0, 1.125, 2000], [900, 1.625, 0.1]
ROWS = [["x (m)", "u"], *map(list, zip(*RIGHT, strict=True))]


def workbook(kind, **sheets):
    stream = io.BytesIO()
    if kind == "xls":
        book = xlwt.Workbook()
        styles = {datetime: "YYYY-MM-DD hh:mm", time: "hh:mm"}
        for name, rows in sheets.items():
            sheet = book.add_sheet(name)
            for i, row in enumerate(rows):
                for j, cell in enumerate(row):
                    style = xlwt.easyxf(num_format_str=styles.get(type(cell), "General"))
                    sheet.write(i, j, cell, style)
        book.save(stream)
        return stream.getvalue()
    with pd.ExcelWriter(stream, engine={"xlsx": "openpyxl", "ods": "odf"}[kind]) as writer:
        for name, rows in sheets.items():
            frame = pd.DataFrame(rows, dtype=object)
            frame.to_excel(writer, sheet_name=name, header=False, index=False)
    return stream.getvalue()


def matlab(**variables):
    stream = io.BytesIO()
    savemat(stream, variables, do_compression=True)
    return stream.getvalue()


def npz(**variables):
    stream = io.BytesIO()
    np.savez_compressed(stream, **variables)
    return stream.getvalue()


@pytest.mark.parametrize("kind", KINDS)
def test_a_sheet_as_people_lay_it_out(tmp_path, kind):
    rows = [["Survey", 12], [], *([None, *row[::-1]] for row in ROWS)]
    rows[3].extend([None, "checked"])
    data = workbook(kind, Notes=[["See the next sheet."]], Data=rows)
    assert read(tmp_path, data) == RIGHT
    assert read(tmp_path, data, sheet="data", columns=[3, 2], decimal=",") == RIGHT
    rows[4][1] = None
    with pytest.raises(lx.InputError, match="row 5: a value is empty"):
        read(tmp_path, workbook(kind, Data=rows))


@pytest.mark.parametrize("kind", KINDS)
def test_sheets_dates_and_numbers_as_text(tmp_path, kind):
    gauge = [["when", "flow"], [datetime(2024, 1, 9, 23), "1,5"], [datetime(2024, 1, 10), 2.25]]
    clocks = [[time(23), 1], [time(0, 30), 2]]
    data = workbook(kind, Road=ROWS, Gauge=gauge, Clocks=clocks)
    with pytest.warns(lx.InputWarning, match="3 sheets .'Road', 'Gauge'.*first is read"):
        assert read(tmp_path, data) == RIGHT
    assert read(tmp_path, data, sheet=2, time_unit="min") == ([0, 60], [1.5, 2.25])
    assert read(tmp_path, data, sheet="Clocks", time_unit="h") == ([0, 1.5], [1, 2])
    with pytest.raises(lx.InputError, match="no sheet 'River'. It has 'Road'"):
        read(tmp_path, data, sheet="River")
    with pytest.raises(lx.InputError, match="damaged"):
        read(tmp_path, data[: len(data) // 4])


@pytest.mark.parametrize("saved", [matlab, npz])
def test_variables_by_name(tmp_path, saved):
    x, u = map(np.array, RIGHT)
    data = saved(depth=x[:, None], level=u, rate=3.0, other=np.arange(5.0), both=np.c_[x, x, u])
    assert read(tmp_path, data, columns=["depth", "level"]) == RIGHT
    assert read(tmp_path, data, sheet="both", columns=[1, 3]) == RIGHT
    assert read(tmp_path, saved(u=u, x=x)) == read(tmp_path, saved(data=np.c_[x, u])) == RIGHT
    with pytest.raises(lx.InputError, match="3 points and 5 values"):
        read(tmp_path, data, columns=["depth", "other"])
    with pytest.raises(lx.InputError, match="'depth', 'level', 'other'.. Say which"):
        read(tmp_path, data)


def test_a_struct_and_what_is_not_read(tmp_path):
    data = matlab(run={"x": RIGHT[0], "u": RIGHT[1]})
    assert read(tmp_path, data, columns=["run.x", "run.u"]) == RIGHT
    with pytest.raises(lx.InputError, match="-v7"):
        read(tmp_path, b"MATLAB 7.3 MAT-file".ljust(512))
    with pytest.raises(lx.InputError, match="nor two vectors"):
        read(tmp_path, npz(x=np.array([{}, {}]), u=np.zeros(2)))


def rewritten(path, kind, member, opening, piece, count):
    """A workbook with `piece` put into one of its parts `count` times."""
    with (
        zipfile.ZipFile(io.BytesIO(workbook(kind, Data=ROWS))) as source,
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        for name in source.namelist():
            head, mark, tail = source.read(name).partition(opening if name == member else b"\0")
            with archive.open(name, "w", force_zip64=True) as part:
                part.write(head)
                for _ in range(count if name == member else 0):
                    part.write(piece)
                part.write(mark + tail)


_XLSX = "xlsx", "xl/worksheets/sheet1.xml", b"</sheetData>"
_ODS = "ods", "content.xml", b"</table:table>"
_ODS_CELL = b'<table:table-cell office:value-type="float" office:value="1" '
HUGE = {
    "two gigabytes": (*_XLSX, b" " * 2**20, 2048),
    "too many rows": (*_XLSX, b"<row><c><v>1</v></c><c><v>2</v></c></row>" * 1000, 2100),
    "a far corner": (*_XLSX, b'<row r="1048576"><c r="XFD1048576"><v>1</v></c></row>', 1),
    "repeats": (
        *_ODS,
        b'<table:table-row table:number-rows-repeated="1000000">'
        + _ODS_CELL
        + b'table:number-columns-repeated="1000"/></table:table-row>',
        1,
    ),
}


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak of memory as Linux gives it")
@pytest.mark.parametrize("name", HUGE)
def test_a_huge_workbook_is_refused_in_little_memory(tmp_path, name):
    rewritten(tmp_path / "huge", *HUGE[name])
    script = (
        "import resource, sys, lrnr_export as lx\n"
        "try: lx.read_table(sys.argv[1])\n"
        "except lx.LimitError as error: print(error)\n"
        "own = int(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])\n"
        "print(own + resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    done = python("-c", script, tmp_path / "huge")
    assert not done.stderr
    message, kilobytes = done.stdout.splitlines()
    assert "limit" in message
    assert int(kilobytes) < 1e6


def test_a_python_that_prints_as_it_starts(tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text("print('Welcome')")
    (tmp_path / "t.xlsx").write_bytes(workbook("xlsx", Data=ROWS))
    monkeypatch.syspath_prepend(tmp_path)
    assert lx.read_table(tmp_path / "t.xlsx").values.tolist() == RIGHT[1]


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        ("executable", "", "none to start"),
        ("frozen", True, "none to start"),
        ("executable", "no-such-python", "does not start"),
        ("executable", shutil.which("true"), "did not run as one"),
    ],
)
def test_with_no_python_to_start_a_workbook_is_not_blamed(
    tmp_path, monkeypatch, name, value, words
):
    (tmp_path / "t.xlsx").write_bytes(workbook("xlsx", Data=ROWS))
    monkeypatch.setattr(sys, name, value, raising=False)
    with pytest.raises(lx.InputError, match=f"may be sound.*{words}.*CSV"):
        lx.read_table(tmp_path / "t.xlsx")


def test_nor_for_a_library_that_does_not_load(tmp_path, monkeypatch):
    (tmp_path / "python_calamine.py").write_text("raise ImportError('no such symbol')")
    (tmp_path / "t.xlsx").write_bytes(workbook("xlsx", Data=ROWS))
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(lx.InputError, match="python-calamine does not load .no such symbol"):
        lx.read_table(tmp_path / "t.xlsx")
