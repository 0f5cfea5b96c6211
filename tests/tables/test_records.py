"""Count sheets, gauge records and decks, as they were recorded."""

import io
import re
import warnings
from datetime import date, datetime, time, timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, reject, settings
from hypothesis import strategies as st

import lrnr_export as lx
from tests.tables.layouts import written
from tests.tables.test_packed import matlab, workbook
from tests.tables.test_tables import read

QUARTERS = [0, 15, 30, 45]


def xlsx(*rows, hidden=False, merged=(), **sheets):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    for name, own in sheets.items():
        for row in own:
            (book[name] if name in book else book.create_sheet(name)).append(row)
    if hidden:
        book.active.sheet_state, book.active = "hidden", 1
    book.save(stream := io.BytesIO())
    return stream.getvalue()


def column(*times, delimiter=","):
    return "\n".join(["time,flow", *(f"{t},{i + 1}" for i, t in enumerate(times))]).replace(
        ",", delimiter
    )


TIMES = {
    "intervals": column("06:00-06:15", "06:15-06:30", "06:30-06:45", "06:45-07:00"),
    "to midnight": column("23:15-23:30", "23:30-23:45", "23:45-24:00", "00:00-00:15"),
    "with blanks": column("6:00 – 6:15", "6:15 – 6:30", "6:30 - 6:45", "6:45 to 7:00"),
    "about noon": column(
        "11:30-11:45 AM", "11:45-12:00 PM", "12:00 - 12:15 PM", "12:15 PM-12:30 PM"
    ),
    "with a date": column(*(f"2023-04-05 08:{m:02}-08:{m + 14}" for m in QUARTERS)),
    "pandas' durations": column(*(f"0 days 00:{m:02}:00" for m in QUARTERS)),
    "the same, between blanks": column(*(f"0 days 00:{m:02}:00" for m in QUARTERS), delimiter=" "),
    "ISO durations": column("PT0S", "PT15M", "PT00H30M00S", "P0DT2700S"),
    "ISO, basic": column(
        "20230405T080000+0100", "20230405T081500+0100", "20230405T0730Z", "20230405T0745Z"
    ),
    "ISO hours": column(
        "2023-04-05T08", "2023-04-05T08:15", "2023-04-05T08:30", "2023-04-05T08:45"
    ),
    "a date once a day": "Date,Time,Q\n2023-04-05,23:30,1\n,23:45,2\n2023-04-06,00:00,3\n,00:15,4",
    "a logger": '"Plot: 7"\n"#","Date Time, GMT-05:00","Q"\n'
    + "\n".join(f"{i},04/25/23 09:{m:02}:00 PM,{i + 1}" for i, m in enumerate(QUARTERS)),
}


@pytest.mark.parametrize("missing", ["refuse", "skip"])
@pytest.mark.parametrize("name", TIMES)
def test_four_quarters_of_an_hour(tmp_path, name, missing):
    assert read(tmp_path, TIMES[name], time_unit="min", missing=missing) == (QUARTERS, [1, 2, 3, 4])


def test_a_value_holds_over_its_interval_and_a_zone_is_no_interval(tmp_path):
    table = lx.read_table(io.StringIO(TIMES["intervals"]), time_unit="min")
    assert table.interpolation == "previous"
    assert read(tmp_path, column("01:00-04:00", "01:00-05:00", "02:00-05:00"), time_unit="h")[
        0
    ] == [0, 1, 2]


def test_an_abbreviation_is_the_given_zones_own(tmp_path):
    text = column(*(f"2023-08-01 0{hour}:00 CST" for hour in (7, 8, 9)))
    keys = {"time_unit": "h", "start": "2023-08-01 07:00"}
    assert read(tmp_path, text, timezone="Asia/Shanghai", **keys)[0] == [0, 1, 2]


@pytest.mark.parametrize(
    ("text", "keys", "hours"),
    [
        (column("2024-11-02 00:00-04:00", "2024-11-04 01:00-05:00"), {}, [0, 50]),
        (
            "d,c,u\n2024-03-09 00:00:00,07:00,1\n2024-03-10 00:00:00,09:00,2",
            {"columns": ["c", "u"]},
            [0, 26],
        ),
        (column("202403092300", "202403092400"), {}, [0, 1]),
        ("d,c,u\n2024-03-09,22:00,1\nNA,23:00,2\n2024-03-10,01:00,3", {"missing": "skip"}, [0, 3]),
        (
            "d,c,lane,u\n2024-03-09,10:00,0.50,1\n2024-03-10,12:00,2,2\n,12:00,0.5,3",
            {"rows": {"lane": 0.5}, "columns": ["d", "u"]},
            [0, 26],
        ),
    ],
)
def test_times_beside_the_usual(tmp_path, text, keys, hours):
    assert read(tmp_path, text, time_unit="h", **keys)[0] == hours


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("d,day,t,u\n2024-03-09,Sat,07:00,1\n2024-03-10,Sun,08:00,2", "its dates are not used"),
        ("t,u\n7:00-7:15,1\n7:15-7:30,2\n16:00-16:15,3\n16:15-16:30,4", "hole is bridged"),
        ("t,u\n7:00,1\n7:00,2\n7:15,3\n7:30,4\n7:30,5\n7:45,6\n7:45,7", "most points twice"),
    ],
)
def test_a_count_sheet_is_questioned(tmp_path, text, words):
    with pytest.warns(lx.InputWarning, match=words):
        read(tmp_path, text, time_unit="h", columns=["t", "u"])


def test_a_stopwatch_is_questioned(tmp_path):
    with pytest.warns(lx.InputWarning, match="hours and minutes.*0:01:30"):
        read(tmp_path, "t (mm:ss),u\n00:00,1\n01:30,2", time_unit="s")
    assert read(tmp_path, "t (mm:ss),u\n0:00:00,1\n0:01:30,2", time_unit="s")[0] == [0, 90]


@pytest.mark.parametrize("source", ["xlsx", "DataFrame"])
def test_durations_that_begin_late(source):
    rows = [[timedelta(hours=hours), hours] for hours in (6, 18, 30)]

    def points(**keys):
        data = (
            io.BytesIO(xlsx(*rows)) if source == "xlsx" else pd.DataFrame(rows, columns=["t", "u"])
        )
        return lx.read_table(data, time_unit="h", **keys).points.tolist()

    with pytest.warns(lx.InputWarning, match='durations.*start = "0:00"'):
        assert points() == [0, 12, 24]
    assert points(start="0:00") == [6, 18, 30]


def test_typed_cells_of_workbooks_and_frames(tmp_path):
    to_24 = xlsx(["t", "u"], [time(0), 1], [time(12), 2], [date(1900, 1, 1), 3])
    as_ods_has_them = workbook("ods", S=[[time(0), 1], [time(12), 2], ["PT24H00M00S", 3]])
    for data in (to_24, as_ods_has_them):
        assert read(tmp_path, data, time_unit="h") == ([0, 12, 24], [1, 2, 3])
    night = pd.date_range("2023-10-29 01:00", periods=4, freq="h", tz="Europe/Berlin")
    assert lx.read_table(pd.Series([1, 2, 3, 4], night), time_unit="h").points.tolist() == [
        0,
        1,
        2,
        3,
    ]


def test_constants_beside_the_table(tmp_path):
    rows = ["t", "u", None, "n", 0.03], [0, 4, None, "slope", 1e-3], [1, 5], [2, 6]
    for more in ([], [[None, None, None, "width", 20]]):
        assert read(tmp_path, xlsx(*rows, *more), names=("t", "u")) == ([0, 1, 2], [4, 5, 6])


def test_a_merged_header(tmp_path):
    rows = [[datetime(2023, 4, 5, hour), hour, -hour] for hour in (1, 2)]
    data = xlsx(["Date", "Stage"], [None, "seen", "model"], *rows, merged=["A1:A2", "B1:C1"])
    assert read(tmp_path, data, columns=["Date", "model"], time_unit="h") == ([0, 1], [-1, -2])
    with pytest.warns(lx.InputWarning, match="'Stage' heads several. Name 'seen'"):
        assert read(tmp_path, data, columns=["Date", "Stage"], time_unit="h")[1] == [1, 2]


def test_a_formula_that_was_never_worked_out(tmp_path):
    data = xlsx(["x", "u"], [0, 1], [1, "=B2*2"], [2, 3])
    with pytest.raises(lx.InputError, match="row 3.*formulas with no saved value"):
        read(tmp_path, data)
    with pytest.warns(lx.InputWarning, match="row 3 is skipped.*no saved value"):
        read(tmp_path, data, missing="skip")
    with pytest.raises(lx.InputError, match="no saved value"):
        read(tmp_path, xlsx(["x", "u"], [0, "=A2"], [1, "=A3"]))


def test_the_advice_on_sheets_gives_the_sheet_that_was_read(tmp_path):
    data = xlsx([0, 9], [1, 9], hidden=True, Monday=[[0, 1], [1, 2]], Tuesday=[[0, 3], [1, 4]])
    with pytest.warns(lx.InputWarning, match='sheet = "Monday"'):
        assert read(tmp_path, data)[1] == [1, 2]
    assert read(tmp_path, data, sheet="Monday")[1] == read(tmp_path, data, sheet=1)[1] == [1, 2]
    with pytest.warns(lx.InputWarning, match='hidden sheets are counted. Say sheet = "Monday"'):
        assert read(tmp_path, data, sheet=2)[1] == [1, 2]


def test_variables_are_not_taken_by_their_order_in_silence(tmp_path):
    rising = np.array([1.0, 2, 4])
    with pytest.warns(lx.InputWarning, match="'Q' is taken as x.*columns"):
        read(tmp_path, matlab(Q=rising, hours=3 * rising))
    with pytest.raises(lx.InputError, match='Say which.*columns.*sheet = "u"'):
        read(tmp_path, matlab(x=rising, t=rising, u=np.eye(3)))


def test_a_line_break_in_quotes_and_ditto_marks(tmp_path):
    assert read(tmp_path, 'x,u,note\n0,4,"gauge\nswept"\n1,5,\n2,6,') == ([0, 1, 2], [4, 5, 6])
    assert read(tmp_path, 'x,u,note\n0,4,dry\n1,5,"\n2,6,"\n3,7,')[1] == [4, 5, 6, 7]
    with pytest.raises(lx.InputError, match="row 4: a value is empty"):
        read(tmp_path, 'x,u,note\n0,4,"gauge\nswept"\n1,,\n2,6,')


GAUGE = (
    "# Made up.\nagency\tsite\tdatetime\ttz\t7_00060\t7_cd\n5s\t15s\t20d\t6s\t14n\t10s\n"
    + "".join(
        f"ZZ\t0042\t2023-01-05 0{hour}:00\tPST\t{value}\tP\n"
        for hour, value in enumerate([7, "Ice", "Eqp", 9])
    )
)


def test_codes_are_missing_values(tmp_path):
    keys = {"columns": ["datetime", "7_00060"], "time_unit": "h"}
    assert read(tmp_path, GAUGE, missing="skip", **keys) == ([0, 3], [7, 9])
    with pytest.raises(lx.InputError, match="row 5: 'Ice'.*missing = .skip"):
        read(tmp_path, GAUGE, **keys)


def test_a_hole_in_even_rows(tmp_path):
    def record(*more):
        rows = sorted([*((t, 20) for t in (*range(20), *range(60, 80))), *more])
        return "\n".join(f"{t},{count}" for t, count in rows)

    with pytest.warns(lx.InputWarning, match="row 21: rows are 1 apart.* none from t = 19 to 60"):
        read(tmp_path, record(), names=("t", "flow"))
    assert len(read(tmp_path, record((20, 0), (59, 0)), names=("t", "flow"))[0]) == 42


LANES = "begin;end;id;flow\n" + "".join(
    f"{300 * i}.00;{300 * i + 300}.00;lane_{lane};{flow - 300 * lane}.00\n"
    for i, flow in enumerate([600, 1200, 1500, 900])
    for lane in (0, 1)
)


def test_two_lanes_are_questioned(tmp_path):
    with pytest.warns(lx.InputWarning, match="most points twice.*rows = "):
        read(tmp_path, LANES, columns=["begin", "flow"])
    with pytest.raises(lx.InputError, match="no row with id = 'lane0'. Did you mean 'lane_0'"):
        read(tmp_path, LANES, columns=["begin", "flow"], rows={"id": "lane0"})
    assert read(tmp_path, "lane,x,u\n01,0,5\n2,0,6\n1.0,1,7", rows={"lane": 1}) == ([0, 1], [5, 7])


def test_the_counts_of_one_lane_enter_in_their_own_intervals(cli, tmp_path):
    (tmp_path / "loops.csv").write_text(LANES + "1200.00;1500.00;lane_0;\n")
    (tmp_path / "p.toml").write_text("""
        flux = "25*k"
        domain = [0, 500]
        final_time = 1200
        initial.formula = "0"
        left.flow = "hourly/3600"
        [parameters.hourly]
        file = "loops.csv"
        columns = ["begin", "flow"]
        rows = { id = "lane_0" }
        interpolation = "previous"
        missing = "skip"
    """)
    status, out, err = cli("build", "p.toml", "-o", "m.onnx")
    assert (status, err) == (0, "")
    account = "'flow' against 'begin', previous; 4 rows used from row 2 on, and 1 skipped; "
    account += "from (0, 600) to (900, 900)"
    assert f"loops.csv: {account}" in " ".join(out.split())
    assert lx.inspect_model("m.onnx")["format"] == 3
    assert lx.load_network("m.onnx").count(0, [300, 600, 1200]) == pytest.approx([50, 150, 350])


def test_a_table_of_x_as_a_history_is_questioned(tmp_path):
    with pytest.warns(lx.InputWarning, match=r"'x' is read as the time.*\[tables\]"):
        read(tmp_path, "x,phi\n0,1\n1,2", columns=["x", "phi"], names=("t", "phi"))


REGIONS = "SWFN\n0.1 0 0\n0.9 0.5 0 / one\n/ a copy\n0.2 0 0\n0.8 0.7 0 /\n"
DECKS = {
    "a repeat first": ("SGFN\n2*0.0 0\n0.5 0.4 0\n0.9 1 1* /", {}, [0, 0.4, 1]),
    "commas": ("SOF2\n0.1, 0.0\n0.5, 0.3\n0.9, 1.0\n/", {}, [0, 0.3, 1]),
    "decimal commas": ("SOF2\n0,1 0\n0,5 0,3\n0,9 1,0\n/", {}, [0, 0.3, 1]),
    "rows broken anywhere": ("SWFN\n0.1 0\n0 0.5 0.3 0 0.9\n1 0 /", {}, [0, 0.3, 1]),
    "a copied region": (REGIONS, {"sheet": 2}, [0, 0.5]),
    "the region after it": (REGIONS, {"sheet": 3}, [0, 0.7]),
    "a last copy": ("SOF2\n0 0\n1 0.5 /\n/\n", {"sheet": 2}, [0, 0.5]),
    "a slash from habit": ("SOF2\n0 0\n1 0.5 /\n/\nSGFN\n0 0 0\n1 0.7 0 /", {"sheet": 2}, [0, 0.7]),
    "other keywords": (
        "PROPS\nSOF2\n0 0\n1 0.5\n/\nSCHEDULE\nTSTEP\n1 4 900*10 /\nEND",
        {},
        [0, 0.5],
    ),
}


@pytest.mark.parametrize("name", DECKS)
def test_decks(tmp_path, name):
    text, keys, values = DECKS[name]
    assert read(tmp_path, text, columns=[1, 2], **keys)[1] == values


@pytest.mark.parametrize("more", ["", "PORO\n0.2 0.2\n0.3 0.1 /\n"])
def test_an_include_is_named(tmp_path, more):
    with pytest.raises(lx.InputError, match=re.escape("If the table is in 'rock/swof.inc', name")):
        read(tmp_path, f"PROPS\n{more}INCLUDE\n-- curves\n  'rock/swof.inc' /\n", sheet="SWOF")


def test_blanks_are_not_taken_for_the_delimiter_in_silence(tmp_path):
    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always")
        read(tmp_path, "1 10 Jan,5\n2 11 Jan,7", columns=[1, 2])
    assert 'or give delimiter = ","' in str(heard[0].message)


@settings(max_examples=500)
@given(st.integers(0, 10**6))
def test_any_table_reads_back_the_same_or_is_questioned(seed):
    data, keys, points, values = written(seed)
    try:
        table = lx.read_table(io.BytesIO(data), **keys)
    except (lx.InputError, lx.InputWarning):
        reject()
    assert table.points == pytest.approx(points)
    assert table.values == pytest.approx(values)


def test_few_of_those_tables_are_questioned():
    questioned = 0
    for seed in range(300):
        data, keys, *_ = written(seed, workbooks=False)
        try:
            lx.read_table(io.BytesIO(data), **keys)
        except (lx.InputError, lx.InputWarning):
            questioned += 1
    assert questioned < 30
