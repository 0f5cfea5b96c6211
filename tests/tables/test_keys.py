"""Keys that settle a layout, the advice that names them, and guesses that once went wrong."""

import io
import re
import tomllib
import warnings
from datetime import date, datetime, time

import numpy as np
import openpyxl
import pandas as pd
import pytest

import lrnr_export as lx
from tests.problem.test_problem_file import load
from tests.tables.test_records import column, xlsx
from tests.tables.test_tables import read

MINUTES, HOURS, DAYS = ({"time_unit": unit} for unit in ("min", "h", "d"))


def table(data, **keys):
    return lx.read_table(io.BytesIO(data if isinstance(data, bytes) else data.encode()), **keys)


FORMATS = {
    "%H%M": (["0845", "0900", "0930"], [0, 15, 45]),
    "%H%M ": (["5", "45", "130", "1300", "2400"], [0, 40, 85, 775, 1435]),
    "%H.%M": (["23.30", "0.15", "1.00"], [0, 45, 90]),
    "%I %p": (["11 PM", "12 am", "1 a.m."], [0, 60, 120]),
    "%M:%S": (["00:00", "01:30", "59:30"], [0, 1.5, 59.5]),
    "%d/%m/%Y @ %H:%M:%S": (["01/02/2024 @ 23:00:00", "02/02/2024 @ 00:30:00"], [0, 90]),
    "%m.%d.%Y": (["01.02.2024", "01.03.2024"], [0, 1440]),
    "%y/%m/%d": (["24/03/09", "24/03/10"], [0, 1440]),
    "%d%m%Y": (["9032024", "10032024"], [0, 1440]),
    "%Y-%j %H%M": (["2024-060 2400", "2024-61 15", "2024-366 0"], [0, 15, 305 * 1440]),
    "%F %R%z": (
        ["2024-03-31 01:30+0100", "2024-03-31 03:00+02:00", "2024-03-31 02:00Z"],
        [0, 30, 90],
    ),
    "%d %b %Y %Hh %Z": (["3 Nov 2024 1h EDT", "3 NOV 2024 1h est"], [0, 60]),
    "%d/%m %H:%M": (["31/12 23:00", "01/01 01:00"], [0, 120]),
    "%s": (["1700000000", "1700000090"], [0, 1.5]),
    "%G-W%V-%u": (["2020-W53-7", "2021-W01-1"], [0, 1440]),
}


@pytest.mark.parametrize("delimiter", [",", "\t", " "])
@pytest.mark.parametrize("spelling", FORMATS)
def test_a_time_format(tmp_path, spelling, delimiter):
    cells, minutes = FORMATS[spelling]
    found = read(tmp_path, column(*cells, delimiter=delimiter), time_format=spelling, **MINUTES)
    assert found == (minutes, list(range(1, len(cells) + 1)))


@pytest.mark.parametrize(
    ("cells", "keys", "minutes"),
    [
        (["0945-1000", "1000-1030"], {"time_format": "%H%M"}, [0, 15]),
        (["2330-2400", "0000-0030"], {"time_format": "%H%M-%H%M"}, [0, 30]),
        (["11-12 PM", "12-1 PM"], {"time_format": "%I-%I %p"}, [0, 60]),
        (["1/2/24 0900 - 1000", "2/2/24 0900 - 1000"], {"time_format": "%d/%m/%y %H%M"}, [0, 1440]),
        (["00:00-05:00", "05:00-21:00", "21:00-24:00"], {}, [0, 300, 1260]),
        (["00:00-06:00", "06:00-09:00", "09:00-12:00"], {}, [0, 360, 540]),
        (["2024-05-13 06:00-07:00", "2024-05-13 07:00-08:00"], {}, [0, 60]),
        (["2024-05-13T06:00-06:15", "2024-05-13T06:15-06:30"], {}, [0, 15]),
        (["2024-05-13 08:00-08:20", "2024-05-14 08:00-08:40"], {}, [0, 1440]),
        (["06:00-08:00", "07:00-09:00", "08:00-10:00"], {"interpolation": "next"}, [0, 60, 120]),
    ],
)
def test_an_interval_holds_from_its_start(cells, keys, minutes):
    found = table(column(*cells), **MINUTES, **keys)
    assert (found.points.tolist(), found.interpolation) == (minutes, "previous")


def test_an_ending_that_fits_a_zone_and_an_interval_is_questioned():
    text = column("2024-05-13 07:00-09:00", "2024-05-14 07:00-09:00")
    with pytest.warns(lx.InputWarning, match="read as a time with a zone.*time_format"):
        table(text, **HOURS)
    assert table(text, time_format="%F %H:%M-%H:%M", **HOURS).interpolation == "previous"
    assert table(text, time_format="%F %H:%M%z", **HOURS).interpolation == "linear"
    with pytest.raises(lx.InputError, match="time_format"):
        table(column("2024-05-13T07:00+07:13", "2024-05-13T08:00+19:00"), **HOURS)


def test_a_time_format_beside_numbers_and_typed_cells():
    book = xlsx(["day", "hhmm", "q"], [date(2024, 5, 1), 2330, 1], [date(2024, 5, 2), 15, 2])
    keys = {"columns": [["day", "hhmm"], "q"], "time_format": "%Y-%m-%d %H%M"}
    assert table(book, **keys, **MINUTES).points.tolist() == [0, 45]
    series = pd.Series([1, 2], pd.Index([745, 800], name="hhmm"))
    found = lx.read_table(series, time_format="%H%M", start="0700", **MINUTES)
    assert found.points.tolist() == [45, 60]
    typed = xlsx([datetime(2024, 5, 1, 7), 1], [datetime(2024, 5, 1, 9), 2])
    assert table(typed, time_format="%d/%m/%Y %H:%M", **HOURS).points.tolist() == [0, 2]


def test_dates_that_a_time_format_leaves_out_are_questioned():
    text, keys = "day,hhmm,q\n2024-05-01,0700,1\n2024-05-02,0800,2", {"columns": ["hhmm", "q"]}
    with pytest.warns(lx.InputWarning, match="dates are not used.*extend time_format"):
        table(text, time_format="%H%M", **keys, **HOURS)


def test_a_format_without_a_year_takes_that_of_the_start():
    text, keys = column("28 Feb", "1 Mar"), {"time_format": "%d %b"} | DAYS
    with pytest.warns(lx.InputWarning, match="no year.*start"):
        assert table(text, **keys).points.tolist() == [0, 1]
    assert table(text, start="2024-02-28", **keys).points.tolist() == [0, 2]


@pytest.mark.parametrize(
    ("text", "keys", "hours"),
    [
        (
            "id,Y,M,D,q\n4,2020,02,28,1\n4,2020,03,01,2",
            {"columns": [["Y", "M", "D"], "q"]},
            [0, 48],
        ),
        ("2020 12 31 23 30 1\n2021 1 1 1 0 2", {"columns": [[1, 2, 3, 4, 5], 6]}, [0, 1.5]),
        ("d,m,y,q\n30,4,2020,1\n1,5,2020,2", {"columns": [["d", "m", "y"], "q"]}, [0, 24]),
        ("30,Apr,2020,7:00,1\n1,May,2020,8:00,2", {"columns": [[1, 2, 3, 4], 5]}, [0, 25]),
        ("c,q,d\n7:00,1,2020-04-30\n6:00,2,2020-05-01", {"columns": [["d", "c"], "q"]}, [0, 23]),
        (
            "2020,121,7,1\n2020,122,9,2",
            {"columns": [[1, 2, 3], 4], "time_format": "%Y %j %H"},
            [0, 26],
        ),
        ("d,c,q\n1/2/2020,7:00,1\n,9:00,2", {"time_format": "%d/%m/%Y %H:%M"}, [0, 2]),
        (
            "d,c,q\n2020w18-4,7h,1\n2020w18-5,9h,2",
            {"columns": [[1, 2], 3], "time_format": "%Gw%V-%u %Hh"},
            [0, 26],
        ),
        (
            "Y,M,D,q\ny,-,d,m3\n2020.0,4.0,30.0,1\n2020.0,5.0,1.0,2",
            {"columns": [[1, 2, 3], 4]},
            [0, 24],
        ),
        ("hhmm,q\n930.0,1\n1030.0,2", {"time_format": "%H%M"}, [0, 1]),
        ("c,half,q\n6:00,a.m.,1\n8:00,p.m.,2", {}, [0, 14]),
        ("d,c,q\n2020-04-30,,900\n,6:00,1\n,8:00,2", {"missing": "skip"}, [0, 2]),
    ],
)
def test_a_time_in_several_columns(tmp_path, text, keys, hours):
    assert read(tmp_path, text, **keys, **HOURS) == (hours, [1, 2])


BLOCKS = (
    '[Run]\nby;"me\nx;u\n1;9,5\n2;7,5 /\n\n[Trace 1]\nCount\t3\nsignal\tminute\n'
    "5\t0\n6\t1\n8\t2\n\n[Trace 2]\nsignal\tminute\n1\t0\n2\t1\n"
)


def test_nothing_outside_the_rows_matters(tmp_path):
    keys = {"columns": ["minute", "signal"], "last_row": 12}
    assert read(tmp_path, BLOCKS, first_row=10, **keys) == ([0, 1, 2], [5, 6, 8])
    assert read(tmp_path, BLOCKS, first_row=11, **keys) == ([1, 2], [6, 8])
    book = xlsx(["x", "u"], [0, 9], [1, 9], [], ["b", "a"], [5, 0], [6, 1], ["sum", 11, 3])
    assert read(tmp_path, book, first_row=6, last_row=7, columns=["a", "b"]) == ([0, 1], [5, 6])
    array = np.array([[9, np.nan], [0, 5], [1, 6], [0, 0]])
    assert lx.read_table(array, first_row=2, last_row=3).values.tolist() == [5, 6]
    years = "x,2019,2020\n0,1,5\n1,2,6"
    assert read(tmp_path, years, first_row=2, columns=["x", "2020"]) == ([0, 1], [5, 6])


def test_a_row_that_lacks_its_value_between_blanks(tmp_path):
    text = "02/07/2022 @ 05:00      Q9\n02/07/2022 @ 06:00  1.5 Q1\n02/07/2022 @ 08:00  2.5 Q1"
    keys = {"time_format": "%d/%m/%Y @ %H:%M", "missing": "skip"} | HOURS
    for columns in ([1, 2], [[1, 2, 3], 4]):
        assert read(tmp_path, text, columns=columns, **keys) == ([1, 3], [1.5, 2.5])


def spoken_to(text, **keys):
    """Return all that the reader says of a table."""
    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always")
        try:
            table(text, **keys)
        except lx.InputError as error:
            return str(error)
    return " ".join(str(each.message) for each in heard)


ADVICE = {
    "a total below": (column("6:00", "6:30", "Sum of 2"), MINUTES, "last_row", [0, 30]),
    "a total below numbers": ("x,u\n0,1\n4,2\nAll,3", {}, "last_row", [0, 4]),
    "a second block": ("x,u\n0,1\n4,2\n5,3\n\n0,1\n1,2", {}, "last_row", [0, 4, 5]),
    "a list above": (
        "gauges\n2\nstep\n1\n2\n1 5 6\n2 7 8\n3 9 9",
        {"columns": [1, 3]},
        "first_row",
        [1, 2, 3],
    ),
    "numbers above": ("0,1,2\n1,2,3\n2,3,4\nx,u\n0,3\n1,9", {}, "first_row", [0, 1]),
    "almost numbers": ("x,u\n-1 m,~5\n0,3\n1,9", {}, "first_row", [0, 1]),
    "hours and minutes": (column("0930", "0945", "1000"), MINUTES, "time_format", [0, 15, 30]),
    "whole hours": (column("10 AM", "2 PM"), HOURS, "time_format", [0, 4]),
    "a stopwatch": ("t (mm:ss),u\n00:00,1\n01:30,2", MINUTES, "time_format", [0, 1.5]),
    "seconds since 1970": (column(1700000000, 1700003600), HOURS, "time_format", [0, 1]),
    "a day's total": ("d,c,q\n2020-04-30,,9\n,6:00,1\n,8:00,2", HOURS, "missing", [0, 2]),
    "a half apart": (
        "c,q,h\n6:00,1,AM\n8:00,2,PM",
        HOURS | {"columns": [1, 2]},
        "columns",
        [0, 14],
    ),
    "a clock apart": (
        "d,q,c\n2020-04-29,1,6:00\n2020-04-30,2,8:00",
        HOURS | {"columns": [1, 2]},
        "columns",
        [0, 26],
    ),
    "dates apart": (
        "2020-04-28,1,6:00\n2020-04-30,2,8:00",
        HOURS | {"columns": [3, 2]},
        "columns",
        [0, 50],
    ),
}


@pytest.mark.parametrize("name", ADVICE)
def test_the_advice_can_be_followed_to_the_letter(name):
    text, keys, key, points = ADVICE[name]
    line = re.search(rf'{key} = (\d+|"[^"]*"|\[\[.*?\], .*?\])', spoken_to(text, **keys))
    assert table(text, **keys | tomllib.loads(line[0])).points.tolist() == points


def test_numbers_that_look_like_a_clock_are_questioned_in_a_history():
    text = column(930, 945, 1000, 1015)
    assert 'time_format = "%H%M"' in spoken_to(text, names=("t", "flow"))
    assert not spoken_to(column(0, 100, 200, 300), names=("t", "flow"))
    assert not spoken_to(text)


@pytest.mark.parametrize(("end", "interpolation"), [("from", "previous"), ("to", "next")])
def test_starts_beside_ends_are_questioned(end, interpolation):
    text = "from,to,q\n9:00,9:30,1\n9:30,10:00,5\n10:00,10:30,2"
    keys = {"columns": [end, "q"]} | MINUTES
    assert f'interpolation = "{interpolation}"' in spoken_to(text, **keys)
    assert not spoken_to(text, interpolation="linear", **keys)


@pytest.mark.parametrize(
    ("cells", "month_first", "day_first"),
    [
        (["3/10/2024 1:30", "3/10/2024 3:30"], [0, 60], [0, 120]),
        (["10/3/2024 1:00", "10/3/2024 3:00"], [0, 120], [0, 60]),
    ],
)
def test_the_order_of_a_date_matters_through_a_change_of_the_clock(cells, month_first, day_first):
    text, keys = column(*cells), {"timezone": "America/Chicago"} | MINUTES
    assert "day_first" in spoken_to(text, **keys)
    assert table(text, day_first=False, **keys).points.tolist() == month_first
    assert table(text, day_first=True, **keys).points.tolist() == day_first


@pytest.mark.parametrize(
    ("cells", "keys", "minutes"),
    [
        (["0:30", "2:30"], {"start": "2024-03-31 0:00", "timezone": "Europe/London"}, [30, 90]),
        (["2024-05-02 01:00", "2024-05-01 23:00"], {"start": "22:00"}, [60, 180]),
        (["17:00", "19:00"], {"start": "2024-05-01"}, [1020, 1140]),
        (["0:15", "12:00", "24:00"], {"start": "0:00"}, [15, 720, 1440]),
        (["7:00", "9:00"], {"start": "10:00"}, [-180, -60]),
    ],
)
def test_a_start_and_its_rows_lend_each_other_a_date(cells, keys, minutes):
    assert table(column(*cells), **keys, **MINUTES).points.tolist() == minutes


def test_a_clock_that_was_put_back_stays_so():
    text = column(*(f"2024-10-27 {clock}" for clock in ("1:00", "2:15", "2:10", "2:45", "3:00")))
    found = table(text, timezone="Europe/Berlin", **MINUTES)
    assert found.points.tolist() == [0, 75, 130, 165, 180]


@pytest.mark.parametrize(("day", "words"), [("10-27", "comes twice"), ("03-31", "skip")])
def test_an_hour_that_the_zone_does_not_settle_is_questioned(day, words):
    text = column(*(f"2024-{day} {clock}" for clock in ("1:00", "2:30", "5:00")))
    assert words in spoken_to(text, timezone="Europe/Berlin", **HOURS)
    assert table(text, timezone="Etc/GMT-1", **HOURS).points.tolist() == [0, 1.5, 4]


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("name,x,u\nWeir,0,1\n#4 Lock,5,2\nSea,9,3", {}),
        ("name,x,u\n#1,0,1\n#2,5,2\n#3,9,3", {}),
        ("name,x,u\nWeir,0,1\nLock # 4,5,2\nSea,9,3", {}),
        ("name,x,u\nWeir,0,1\n#Lock,5,oops\n# a remark\nPier,5,2\nSea,9,3", {}),
        ("x,u\n0,1\n#4,7\n5,2 # checked\n9,3", {}),
        ("km\t# of cars\t% seen\n0\t1\t9\n5\t2\t9\n9\t3\t9", {"columns": ["km", "# of cars"]}),
        (",280.0\n0.0,1\n5.0,2\n9.0,3", {}),
        ("SKIP\nSOF2\n0 7\n1 8 /\nENDSKIP\nSOF2\n0 1\n5 2\n9 3 /\nEND\nSOF2\n0 7\n1 8 /", {}),
        ("SOF3\n-- So KROG KROW\n0 1 7\n5 2 8\n9 3 9 /", {"columns": ["So", "KROW"]}),
        ("SOF3\n-- oil water gas\n0 1 7\n5 2 8\n9 3 9 /", {"columns": ["oil", "water"]}),
    ],
)
def test_what_is_a_comment_and_what_a_name(tmp_path, text, keys):
    assert read(tmp_path, text, **keys) == ([0, 5, 9], [1, 2, 3])


@pytest.mark.parametrize(("name", "count"), [("#Lock", 3), ("# Lock", 2), ("#Weir", 2)])
def test_a_row_that_may_be_out_of_use_is_questioned(name, count):
    with pytest.warns(lx.InputWarning, match="row 3 begins with"):
        assert len(table(f"name,x,u\nWeir,0,1\n{name},5,2\nSea,9,3").points) == count


def test_a_spreadsheets_clock_runs_past_midnight(tmp_path):
    rows = [date(2023, 6, 1), time(23), 1], [date(2023, 6, 1), datetime(1900, 1, 1), 2]
    assert read(tmp_path, xlsx(*rows), **HOURS) == ([0, 1], [1, 2])
    book = openpyxl.Workbook()
    for row, days in enumerate([23 / 24, 1 - 1e-15, 25 / 24, 26 / 24], 1):
        book.active.append([days, row])
        book.active.cell(row, 1).number_format = "h:mm"
    book.save(stream := io.BytesIO())
    assert read(tmp_path, stream.getvalue(), **HOURS) == ([0, 1, 2, 3], [1, 2, 3, 4])


def test_pairs_under_other_names_are_questioned(cli, tmp_path):
    lx.build(lx.Problem("u", (0, 9), 9, lx.Steps([3], [1, 0])), "m.onnx")
    (tmp_path / "at.csv").write_text("hours,miles\n2,4\n0,4\n")
    assert "'hours' is taken as x" in cli("run", "m.onnx", "--at", "at.csv")[2]


def test_next_and_scale_in_a_saved_model(tmp_path):
    (tmp_path / "q.csv").write_text(column(*(f"2022-08-0{day}" for day in (1, 2, 4, 5))))
    (tmp_path / "f.csv").write_text("u,F\n0,0\n100,10\nfitted in 2020,1")
    problem = load(
        tmp_path,
        'domain = [0, 1]\nfinal_time = 4\ntime_unit = "d"\ninitial.formula = "0"\n'
        'flux = { file = "f.csv", last_row = 3, scale = 10 }\n'
        'left.flow = { file = "q.csv", interpolation = "next", scale = 5 }',
    )
    assert problem.flux.values.tolist() == [0, 100]
    model = lx.build(problem, tmp_path / "m.onnx").model
    saved = lx.load_network(model)
    assert (lx.inspect_model(model)["format"], saved.problem.left.flow.interpolation) == (
        3,
        "previous",
    )
    assert saved.count(0, [1, 3, 4]) == pytest.approx([10, 40, 60])


def test_next_with_repeated_points():
    profile = lx.Table([1, 1, 2, 2, 3], [5, 6, 6, 9, 7], "next")
    network = lx.build_network(lx.Problem("u", (0, 4), 1, profile))
    assert network([0.5, 1.5, 2.5, 3.5], 0) == pytest.approx([5, 6, 7, 7])


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"time_format": "%Q"}, "no directive '%Q'"),
        ({"time_format": "%H%"}, "no directive '%'"),
        ({"time_format": "HH:mm"}, "no directive for a date or a time"),
        ({"time_format": "%H" * 500}, "too long"),
        ({"time_format": "%H%M"}, "row 2: '7:00' does not fit time_format = '%H%M'"),
        ({"time_format": 7}, "time_format must be text"),
        ({"time_format": "%H:%M", "time_unit": None}, "time_format goes with dates"),
        ({"first_row": 0}, "first_row must be"),
        ({"first_row": 1}, "row 1 has no numbers.*first_row = 2"),
        ({"first_row": 10**30}, "no data from row"),
        ({"first_row": 3, "last_row": 2}, "last_row lies above first_row"),
        ({"scale": "12"}, "scale must be"),
        ({"scale": float("nan")}, "scale must be"),
        ({"columns": [[], 2]}, "columns must be"),
        ({"columns": [1, [2]]}, "columns must be"),
        ({"columns": [[1, 1], 2]}, "twice"),
    ],
)
def test_a_bad_key_is_named(keys, words):
    with pytest.raises(lx.InputError, match=words):
        table(column("7:00", "8:00"), **HOURS | keys)


@pytest.mark.parametrize(
    ("days", "start", "elapsed"),
    [
        (["30/12", "31/12", "01/01"], "2025-01-01", [-2, -1, 0]),
        (["30/12", "31/12", "01/01"], "2024-12-30", [0, 1, 2]),
        (["02/01", "01/01", "31/12"], "2024-12-31", [0, 1, 2]),
        (["01/10", "01/12", "01/03"], "2023-10-01", [0, 61, 152]),
        (["01/10", "01/03"], "2024-10-01", [0, 151]),
        (["01/11", "02/11"], "2023-01-01", [304, 305]),
        (["31/12", "29/02", "01/03"], None, [0, 60, 61]),
    ],
)
def test_rows_without_a_year_may_pass_new_year(days, start, elapsed):
    record = {"t": days, "q": range(len(days))}
    table = lx.read_table(record, time_format="%d/%m", time_unit="d", start=start)
    assert table.points.tolist() == elapsed


def test_a_start_that_comes_too_late_to_lend_its_year_says_so():
    record = {"t": ["09/06", "10/06"], "q": [1, 2]}
    inflow = lx.End(flow=lx.read_table(record, time_format="%d/%m", time_unit="h"))
    with pytest.raises(lx.InputError, match="no year.*Give that start to read_table"):
        lx.Problem("Q", (0, 1), 24, 1, left=inflow, start="2024-06-09")


def test_a_stopwatch_may_pass_the_hour():
    record = {"t": ["00:00", "75:30"], "q": [1, 2]}
    assert lx.read_table(record, time_format="%M:%S", time_unit="min").points.tolist() == [0, 75.5]


def test_hours_and_minutes_in_one_of_several_columns_are_not_taken_for_hours():
    record = {"Year": [2024] * 2, "Month": [5, 5], "Day": [1, 1], "HHMM": [0, 20], "q": [1, 2]}
    keys = {"columns": [[1, 2, 3, 4], 5], "time_unit": "min"}
    with pytest.raises(lx.InputError, match="time_format"):
        lx.read_table(record, **keys)
    assert lx.read_table(record, time_format="%Y %m %d %H%M", **keys).points.tolist() == [0, 20]


def test_a_table_from_arrays_is_not_advised_a_key_that_it_lacks():
    with pytest.raises(lx.InputError, match=r"out of order.*are read\.$"):
        lx.Table([0, 2, 1], [1, 2, 3])


@pytest.mark.filterwarnings("ignore:The table can be split in two ways")
def test_a_header_that_was_split_at_the_wrong_mark_names_the_delimiter():
    text = "site,day,   hour,    rain\n7,20240309,   22,    5\n7,20240309,   23,    9\n"
    keys = {"columns": [["day", "hour"], "rain"], "time_format": "%Y%m%d %H"} | HOURS
    with pytest.raises(lx.InputError, match='delimiter = ","'):
        table(text, **keys)
    assert table(text, delimiter=",", **keys).values.tolist() == [5, 9]


def test_the_ends_of_intervals_are_told_to_give_the_first_start():
    text = "from,to,n\n07:00,07:15,5\n07:15,07:30,6\n07:30,07:45,7\n"
    keys = {"columns": ["to", "n"]} | HOURS
    with pytest.warns(lx.InputWarning, match='"next", and the start of the first as start'):
        table(text, **keys)
    inflow = lx.End(flow=table(text, interpolation="next", start="07:00", **keys))
    river = lx.build_network(lx.Problem("Q", (0, 1), 0.75, 0, left=inflow))
    assert river.count(0, 0.75) == pytest.approx((5 + 6 + 7) / 4)
