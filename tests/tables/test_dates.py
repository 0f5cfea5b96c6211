"""Gauge and detector exports: dates, clock times and zones."""

from datetime import datetime, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

import lrnr_export as lx
from tests.problem.test_problem_file import load
from tests.tables.test_tables import read

FORMATS = [
    "%Y-%m-%d %H:%M",
    "%Y-%m-%dT%H:%M:%S.%fZ",
    "%Y/%m/%d %H:%M:%S+05:30",
    "%d.%m.%Y %H:%M",
    "%d.%m.%y %H.%M",
    "%d/%m/%Y %H:%M",
    "%m/%d/%Y %I:%M %p",
    "%d-%b-%Y %H:%M:%S",
    "%d %B %Y %H:%M UTC",
    "%a %b %d %Y %I:%M%p",
    "%Y%m%d%H%M",
    "%Y%m%dT%H%M%SZ",
    "%H:%M",
    "%I:%M:%S %p",
    "%Y-%m-%d;%H:%M",
    "%m/%d/%Y;%I:%M;%p;EST",
]
HOURS = [0, 1, 2.5, 3]


def record(pattern, first=datetime(2024, 1, 31, 22), hours=HOURS):
    names = ["date", "clock", "half", "zone"][: pattern.count(";") + 1]
    rows = (f"{first + timedelta(hours=h):{pattern}};{10 + i}" for i, h in enumerate(hours))
    return "\n".join([";".join([*names, "flow"]), *rows])


@pytest.mark.parametrize("delimiter", [";", ",", "\t", " "])
@pytest.mark.parametrize("pattern", FORMATS)
def test_every_spelling(tmp_path, pattern, delimiter):
    text = "Gauge 7, exported 2024-05-01 10:00\n" + record(pattern).replace(";", delimiter)
    assert read(tmp_path, text, time_unit="h") == (HOURS, [10, 11, 12, 13])


@given(
    first=st.datetimes(datetime(1970, 1, 1), datetime(2060, 1, 1)),
    steps=st.lists(st.integers(1, 2000), min_size=1, max_size=2),
    pattern=st.sampled_from([pattern for pattern in FORMATS if "%d" in pattern]),
)
def test_the_time_is_right_or_the_key_is_named(tmp_path_factory, first, steps, pattern):
    hours = [sum(steps[:i]) for i in range(len(steps) + 1)]
    folder, text = tmp_path_factory.mktemp("t"), record(pattern, first, hours)
    try:
        found = read(folder, text, time_unit="h")[0]
    except lx.InputError as error:
        assert "day_first" in str(error)  # noqa: PT017
        found = read(folder, text, time_unit="h", day_first=pattern.startswith("%d"))[0]
    assert found == pytest.approx(hours)


def times(tmp_path, *moments, **keys):
    text = "\n".join(f"{moment}\t{i}" for i, moment in enumerate(moments))
    return read(tmp_path, text, **{"time_unit": "h"} | keys)[0]


def test_day_and_month_either_way(tmp_path):
    days = "01/02/2024", "01/03/2024"
    with pytest.raises(lx.InputError, match="either way.*day_first"):
        times(tmp_path, *days)
    assert times(tmp_path, *days, day_first=True, time_unit="d") == [0, 29]
    assert times(tmp_path, *days, day_first=False, time_unit="d") == [0, 1]
    assert times(tmp_path, "01/02/2024 06:00", "01/02/2024 07:30", time_unit="min") == [0, 90]
    with pytest.raises(lx.InputError, match="either way"):
        times(tmp_path, "24/03/09", "24/03/10")


def test_clocks_that_change(tmp_path):
    assert times(tmp_path, "2024-03-10 01:00\tEST", "2024-03-10 03:00\tEDT") == [0, 1]
    assert times(tmp_path, "2024-10-27T02:30+02:00", "2024-10-27T02:00+01:00") == [0, 0.5]
    spring = [f"2024-03-31 0{hour}:00" for hour in (0, 1, 3, 4)]
    with pytest.warns(lx.InputWarning, match="row 3: the clock may have changed"):
        assert times(tmp_path, *spring) == [0, 1, 3, 4]
    assert times(tmp_path, *spring, timezone="Europe/Berlin") == [0, 1, 2, 3]
    autumn = [f"27.10.2024 {clock}" for clock in ("1:30", "2:00", "2:30", "2:00", "2:30", "3:00")]
    assert times(tmp_path, *autumn, timezone="Europe/Berlin") == [0, 0.5, 1, 1.5, 2, 2.5]


def test_the_start(tmp_path):
    moments = "2024-01-20 22:00-05:00", "2024-01-20 24:00-05:00"
    assert times(tmp_path, *moments[::-1]) == [0, 2]
    assert times(tmp_path, *moments, start="2024-01-20 21:00") == [1, 3]
    assert times(tmp_path, *moments, start="2024-01-21T04:00Z") == [-1, 1]
    assert times(tmp_path, *moments, start=datetime(2024, 1, 20).date()) == [22, 24]
    assert times(tmp_path, "23:00", "01:00", start="22:30") == [0.5, 2.5]
    assert times(tmp_path, "10:00:00,5", "10:00:02,0", time_unit="s") == [0, 1.5]
    assert read(tmp_path, "2024-01-01 10:00:00,5\n2024-01-01 11:00:00,7", time_unit="h")[1] == [
        5,
        7,
    ]
    assert times(tmp_path, "0:00:00", "30:00:00") == [0, 30]


@pytest.mark.parametrize(
    ("moments", "keys", "words"),
    [
        (["2024-01-01", "2024-01-02"], {"time_unit": None}, "row 1: .* is a date.*time_unit"),
        (["2024-02-28", "2024-02-30"], {}, "row 2: there is no date"),
        (["13/01/2024", "01/14/2024"], {}, "there is no date"),
        (["2024-01-01", "noon", "2024-01-02"], {}, "row 2: 'noon' is not a date"),
        (["2024-01-01 10:00", "11:00"], {}, "has a date, and other rows have none"),
        (["2024-01-01", "2024-01-01", "2024-01-02"], {}, "row 2: .* no clock time"),
        (["10:00 IST", "11:00 UTC"], {}, "zone IST is not known"),
        (["2024-01-01", "2024-01-02"], {"start": "2024-01-01T00:00Z"}, "timezone"),
        (["2024-01-01", "2024-01-02"], {"timezone": "Mars/Olympus"}, "no timezone"),
        (["10:00", "11:00"], {"time_unit": "hours"}, "Unknown time_unit"),
    ],
)
def test_a_fault_is_named(tmp_path, moments, keys, words):
    with pytest.raises(lx.InputError, match=words):
        times(tmp_path, *moments, **keys)


def test_plain_numbers_are_not_taken_for_dates(tmp_path):
    with pytest.warns(lx.InputWarning, match="plain numbers"):
        assert times(tmp_path, 0.5, 6) == [0.5, 6]
    with pytest.raises(lx.InputError, match="format them as dates"):
        times(tmp_path, 45360.5, 45361)


def test_the_column_of_dates_is_the_time(tmp_path):
    text = "flow,remark,day\n5,fine,2024-01-01\n7,iced,2024-01-03\n"
    assert read(tmp_path, text, time_unit="d") == ([0, 2], [5, 7])


def test_a_gauging_services_export_drives_a_river(tmp_path):
    (tmp_path / "gauge.txt").write_text(
        "# Made up.\nagency\tsite\tdatetime\ttz\tflow\tcode\n5s\t15s\t20d\t6s\t14n\t10s\n"
        "ZZ\t0042\t2023-11-04 23:00\tCDT\t\t\n"
        "ZZ\t0042\t2023-11-05 00:00\tCDT\t50\tA\n"
        "ZZ\t0042\t2023-11-05 01:00\tCDT\t\t\n"
        "ZZ\t0042\t2023-11-05 01:00\tCST\t90\tP\n"
    )
    problem = load(
        tmp_path,
        'flux = "Q"\nstorage = "0.5 Q^0.6"\ndomain = [0, 10]\nfinal_time = 3\n'
        '[initial]\nformula = "50"\n[left]\nstate = { file = "gauge.txt", '
        'columns = ["datetime", "flow"], time_unit = "h", missing = "skip" }',
    )
    assert lx.build_network(problem)(0, [1, 2, 3]) == pytest.approx([50, 70, 90], abs=0.5)
