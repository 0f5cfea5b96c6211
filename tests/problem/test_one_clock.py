"""All the dated tables of a problem count t from one instant."""

import io
import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import lrnr_export as lx
from lrnr_export.tables.keys import Clock
from lrnr_export.tables.one_clock import on_one_clock
from tests.problem.test_problem_file import load

pytestmark = pytest.mark.filterwarnings("ignore:The table .*covers")


def text(*cells):
    return "time,q\n" + "".join(f"{cell},{i + 1}\n" for i, cell in enumerate(cells))


def dated(*cells, **keys):
    return lx.read_table(io.StringIO(text(*cells)), **{"time_unit": "h"} | keys)


def on(day, *hours, zone="", **keys):
    return dated(*(f"{day} {hour}:00{zone}" for hour in hours), **keys)


def river(main, *others, **keys):
    gates = [lx.Gate(i + 1, inflow=table) for i, table in enumerate(others)]
    return lx.Problem("u", (0, 9), 48, 0, left=lx.End(flow=main), gates=gates, **keys)


def firsts(problem):
    return [problem.left.flow.points[0], *(gate.inflow.points[0] for gate in problem.gates)]


DAY, NEXT = "2023-05-20", "2023-05-21"
HEAD = 'flux = "10*u"\ndomain = [0, 10]\nfinal_time = 12\n'


def test_two_floods_meet(cli, tmp_path):
    (tmp_path / "a.csv").write_text(f"t,q\n{DAY} 01:00,0\n{DAY} 07:00,30\n{DAY} 13:00,0")
    (tmp_path / "b.csv").write_text(f"t,q\n{DAY} 04:30,0\n{DAY} 07:30,20\n{DAY} 10:30,0")
    (tmp_path / "p.toml").write_text(
        f'{HEAD}initial.formula = "0"\nleft.flow = {{ file = "a.csv", time_unit = "h" }}\n'
        '[[gate]]\nat = 5\ninflow = { file = "b.csv", time_unit = "h" }'
    )
    status, out, err = cli("build", "p.toml", "-o", "m.onnx")
    assert (status, err) == (0, "")
    assert f"Its dates run from {DAY} 04:30 to {DAY} 10:30, and t = 0 is {DAY} 01:00." in out
    saved = lx.load_network("m.onnx")
    assert firsts(saved.problem) == [0, 3.5]
    assert saved.flux(10, 7) == pytest.approx(50, abs=1)  # Both peaks arrive at 08:00.


def test_the_keys_at_the_top_serve_every_dated_table_and_no_other(tmp_path):
    for hour in range(1, 6):
        (tmp_path / f"{hour}.csv").write_text(
            text(f"2023-03-26 0{hour + 2}:00", "2023-03-26 20:00")
        )
    (tmp_path / "x.csv").write_text("day,x,u\n2023-01-01,0,1\n2023-01-02,10,2")
    (tmp_path / "plain.csv").write_text("0,50\n12,60")
    (tmp_path / "f.csv").write_text("0,0\n100,900")
    problem = load(
        tmp_path,
        """
        start = 2023-03-26T00:00:00
        time_unit = "h"
        timezone = "Europe/Paris"
        flux = { file = "f.csv" }
        domain = [0, 10]
        final_time = 12
        initial = { file = "x.csv" }
        left.flow = { file = "1.csv" }
        parameters.side = { file = "2.csv", start = "2023-03-26 03:00" }
        tables = { tide = { file = "3.csv", time_unit = "min" }, bed = { file = "plain.csv" } }
        [[gate]]
        at = 2
        inflow = "side + tide(60*t) + 0*bed(t)"
        capacity = { file = "plain.csv" }
        [[section]]
        from = 5
        flux = "10*k*(1 + 0*side)"
        parameters.side = { file = "4.csv", timezone = "UTC" }
        """,
    )
    assert problem.left.flow.points.tolist() == [2, 19]
    assert problem.parameters["side"].points.tolist() == [1, 17]
    assert problem.tables["tide"].points.tolist() == [240, 1140]
    assert problem.sections[0].parameters["side"].points.tolist() == [7, 21]
    assert (
        problem.gates[0].capacity.points.tolist()
        == problem.tables["bed"].points.tolist()
        == [0, 12]
    )
    assert problem.initial.points.tolist() == [0, 10]


def test_tables_that_were_read_apart_are_not_changed():
    early, middle, late = on(DAY, 1, 5), on(DAY, 9, 4), on(DAY, 8, 20)
    problem = river(late, early, middle)
    assert firsts(problem) == [7, 0, 3]
    assert problem.gates[1].inflow.values.tolist() == [2, 1]
    assert [table.points[0] for table in (early, middle, late)] == [0, 0, 0]
    for again in (replace(problem, final_time=40), pickle.loads(pickle.dumps(problem))):
        assert firsts(again) == [7, 0, 3]
    moved = replace(pickle.loads(pickle.dumps(problem)), start=f"{DAY} 00:00", time_unit="min")
    assert firsts(moved) == firsts(replace(moved, final_time=40)) == [8, 1, 4]
    assert firsts(river(problem.left.flow)) == [7]
    assert on_one_clock([late, middle])[late].points.tolist() == [4, 16]


def test_points_that_the_user_has_moved_stay():
    moved = on(DAY, 4, 9)
    moved.points = moved.points + 1
    assert firsts(river(on(DAY, 1, 5), moved)) == [0, 1]


def test_frames_go_straight_into_a_problem():
    hours = pd.date_range(f"{DAY} 06:00", periods=3, freq="6h")
    series = pd.Series([1, 2, 3], hours.tz_localize("Europe/Berlin"))
    frame = pd.DataFrame({"when": hours, "q": [1, 2, 3]})
    plain = np.array([[5, 1], [40, 2], [48, 2]])
    assert firsts(river(series, frame, plain, time_unit="h", timezone="UTC")) == [0, 2, 5]
    with pytest.raises(lx.InputError, match="time_unit"):
        river(series)


@pytest.mark.parametrize(
    ("tables", "keys", "expected"),
    [
        (lambda: (on(DAY, 6, 9, zone="+02:00"), on(DAY, 5, 9, zone="Z")), {}, [0, 1]),
        (lambda: (on(DAY, 6, 9, timezone="Asia/Dubai"), on(DAY, 1, 9, zone=" UTC")), {}, [1, 0]),
        (lambda: (on(DAY, 6, 9), on(DAY, 5, 9, zone="Z")), {"timezone": "Europe/Rome"}, [0, 1]),
        (lambda: (on(DAY, 6, 9, start=f"{DAY} 02:00"), on(DAY, 5, 9)), {}, [4, 3]),
        (lambda: (on(DAY, 6, 9, start="02:00"), on(DAY, 5, 9)), {"start": DAY}, [4, 5]),
        (lambda: (on(DAY, 6, 9), on(NEXT, 5, 9)), {"start": "20.05.2023"}, [6, 29]),
        (lambda: (on(DAY, 6, 9, start="6:00"), on(NEXT, 5, 9, start="4:00")), {}, [0, 1]),
        (
            lambda: (dated(f"{DAY} 23:00", f"{NEXT} 9:00"), on(NEXT, 5, 9)),
            {"start": "22:00"},
            [1, 7],
        ),
        (lambda: (dated("8:00", "12:00"), dated("7:00", "9:00")), {}, [1, 0]),
        (lambda: (dated("1:00", "4:00"), dated("22:00", "2:00")), {}, [3, 0]),
        (lambda: (dated("8:00", "9:00"), dated("17:00", "19:00")), {"start": "6:00"}, [2, 11]),
        (
            lambda: (dated("8:00", "12:00"), on(DAY, 6, 9, zone="+02:00")),
            {"timezone": "Europe/Rome"},
            [2, 0],
        ),
        (lambda: (dated("1:00", "4:00"), dated(f"{DAY} 22:00", f"{NEXT} 2:00")), {}, [3, 0]),
        (lambda: (on("5/6/2023", 6, 9), on("5/6/2023", 8, 11)), {}, [0, 2]),
        (lambda: (on("5/6/2023", 6, 9, day_first=True), on("2023-06-05", 8, 11)), {}, [0, 2]),
        (lambda: (dated("0:00", "30:00"), dated("6:00", "9:00")), {}, [0, 6]),
        (lambda: (dated("PT0H", "PT9H"), on(DAY, 8, 11)), {"start": DAY}, [0, 8]),
    ],
)
def test_how_tables_share_a_clock(tables, keys, expected):
    assert firsts(river(*tables(), **keys)) == expected


@pytest.mark.parametrize(
    ("tables", "keys", "words", "expected"),
    [
        (
            lambda: (on(DAY, 6, 9), on(NEXT, 5, 9)),
            {},
            f'not overlap.*start = "{DAY} 06:00"',
            [0, 0],
        ),
        (lambda: (on(DAY, 6, 9), on(DAY, 9, 12)), {}, "not overlap", [0, 0]),
        (lambda: (dated("6:00", "7:00"), on(DAY, 9, 12)), {}, "not overlap", [0, 0]),
        (
            lambda: (on(DAY, 6, 9), on(DAY, 5, 9, zone="+02:00")),
            {},
            r"UTC\+02:00.*timezone",
            [1, 0],
        ),
        (
            lambda: (on(DAY, 6, 9, zone="Z"), on(DAY, 9, 12, zone="+02:00")),
            {"start": DAY},
            "different zones",
            [6, 7],
        ),
        (lambda: (on(DAY, 6, 9, time_unit="min"), on(DAY, 5, 9)), {}, "one time_unit", [60, 0]),
        (
            lambda: (dated("8:00", "9:00"), dated(f"{DAY} 6:00", f"{NEXT} 12:00")),
            {},
            "several days",
            [2, 0],
        ),
        (
            lambda: (on(DAY, 6, 9, start="5:00"), on(DAY, 6, 9, start="3:00"), on(DAY, 7, 9)),
            {},
            "different starts",
            [1, 3, 4],
        ),
    ],
)
def test_a_choice_of_clock_is_said(tables, keys, words, expected):
    with pytest.warns(lx.InputWarning, match=words) as said:
        shifted = on_one_clock(given := tables(), Clock(**keys))
    assert (len(said), [shifted[table].points[0] for table in given]) == (1, expected)


@pytest.mark.parametrize(
    ("other", "keys", "words"),
    [
        ("2023-06-05", {}, "either way.*day_first"),
        ("5/6/2023", {"start": "2023-06-05"}, "either way.*day_first"),
        ("5/6/2023", {"start": "5/6/2023"}, "could be 2023-05-06 or 2023-06-05.*year first"),
        ("5/6/2023", {"start": "2023-02-30"}, "is no date"),
        ("5/6/2023", {"start": "soon"}, "start: 'soon' is not a date"),
        ("5/6/2023", {"start": 6}, "start must be"),
        ("5/6/2023", {"timezone": "Mars"}, "no timezone"),
        ("5/6/2023", {"time_unit": "hours"}, "Unknown time_unit"),
    ],
)
def test_what_cannot_be_settled_is_asked(other, keys, words):
    with pytest.raises(lx.InputError, match=words):
        river(on("5/6/2023", 6, 9), on(other, 4, 8), **keys)


@pytest.mark.parametrize("key", ["inflow_capacity", "ramp_capacity", "max_inflow", "inflow_limit"])
def test_a_ramps_limit_is_not_taken_for_the_roads(tmp_path, key):
    with pytest.raises(lx.InputError, match=r'limits the main road.*inflow = "min\(') as refused:
        load(tmp_path, f'{HEAD}initial.formula = "0"\n[[gate]]\nat = 5\ninflow = 1\n{key} = 2')
    assert "Did you mean" not in str(refused.value)


def in_hours(*times, **keys):
    return lx.read_table({"t": times, "q": range(len(times))}, time_unit="h", **keys)


def test_a_table_overlaps_the_last_interval_of_another():
    counts = in_hours("2024-03-09 00:00-06:00", "2024-03-09 06:00-12:00")
    ramp = in_hours("2024-03-09 07:00", "2024-03-09 11:00")
    assert on_one_clock([counts, ramp])[ramp].points.tolist() == [7, 11]


def test_a_borrowed_zone_brings_its_change_of_the_clock():
    rows = "2024-03-31 00:00", "2024-03-31 12:00"
    zoned, plain = in_hours(*rows, timezone="Europe/Berlin"), in_hours(*rows)
    with pytest.warns(lx.InputWarning, match="has no zone that is known"):
        assert on_one_clock([zoned, plain])[plain].points.tolist() == [0, 11]
