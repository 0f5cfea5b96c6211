"""Random tables, in every layout and spelling that the docs list."""

import random
from datetime import datetime, timedelta
from typing import NamedTuple

from tests.tables.test_dates import FORMATS
from tests.tables.test_packed import workbook

DELIMITERS = [",", ", ", ";", "; ", "\t", "\t\t", " ", "   ", "|", " | "]
TITLES = [
    [],
    [],
    ["Survey 12, lane 3"],
    ["# 1 2 3"],
    ["Exported 2024-05-01 10:00", ""],
    ["% by hand"],
]


class Written(NamedTuple):
    data: bytes
    keys: dict
    points: list
    values: list


def written(seed, workbooks=True):
    chance = random.Random(seed)
    pick, count = chance.choice, chance.randint(2, 7)
    points = [0]
    for _ in range(count - 1):
        points.append(points[-1] + pick([0.25, 0.5, 1, 3]))
    values = [chance.randint(-40, 400) * pick([0.25, 1, 12.5]) for _ in points]
    is_book, keys = workbooks and chance.random() < 0.04, {}
    delimiter = pick(DELIMITERS)
    is_quoted = chance.random() < 0.15 and len(delimiter) == 1
    mark = pick(".,") if "," not in delimiter or is_quoted else "."

    def number(value, style):
        text = {
            "plain": f"{value:g}",
            "fixed": f"{value:.2f}",
            "exponent": f"{value:.5e}",
            "grouped": f"{value:,.2f}",
            "%": f"{100 * value:.0f}%",
        }[style]
        return text.translate(str.maketrans(".,", ",.")) if mark == "," else text

    styles = ["plain", "fixed", "exponent", "%"] + ["grouped"] * ("," not in delimiter or is_quoted)
    style, first = (
        pick(styles),
        datetime(2024, pick([1, 7, 12]), pick([1, 9, 28]), pick([0, 7, 22])),
    )
    across = list(points) if is_book else [number(point, "plain") for point in points]
    if is_timed := chance.random() < 0.4:
        pattern = pick([f for f in FORMATS if ";" not in f] + ["durations", "intervals"])
        moments, keys = [first + timedelta(hours=point) for point in points], {"time_unit": "h"}
        ends = [*moments[1:], moments[-1] + timedelta(hours=1)]
        across = (
            moments
            if is_book
            else [
                f"0 days {(m - first).seconds // 3600:02}:{m:%M:%S}"
                if pattern == "durations"
                else f"{m:%H:%M}-{end:%H:%M}"
                if pattern == "intervals"
                else f"{m:{pattern}}"
                for m, end in zip(moments, ends, strict=True)
            ]
        )
    columns = [across, values if is_book else [number(value, style) for value in values]]
    names = pick(
        [
            None,
            ["t" if is_timed else "x", "u"],
            ["when", "level"],
            ["time (h)" if is_timed else "x (m)", "u (kg)"],
        ]
    )
    if names and chance.random() < 0.4:  # Another column, and any order.
        columns.append(pick([["ok"] * count, [str(chance.randint(1, 9)) for _ in points]]))
        names = [*names, "other"]
        keys["columns"], order = names[:2], chance.sample(range(3), 3)
        columns, names = [columns[i] for i in order], [names[i] for i in order]
    rows = [list(row) for row in zip(*columns, strict=True)][:: pick([1, 1, 1, -1])]
    if names and "columns" not in keys and chance.random() < 0.2 and delimiter.strip():
        names, rows = ["", *names], [[str(i), *row] for i, row in enumerate(rows)]
    rows = [names] * bool(names) + rows
    if is_book:
        rows = [[title or None] for title in pick(TITLES[:3])] + [
            [None] * (seed % 3) + row for row in rows
        ]
        return Written(workbook(pick(["xlsx", "ods"]), Data=rows), keys, points, values)
    lines = [delimiter.join(f'"{cell}"' if is_quoted else cell for cell in row) for row in rows]
    text = pick(["\n", "\r\n", "\n\n"]).join([*pick(TITLES), *lines, *pick([[], [""]])])
    return Written(text.encode(pick(["utf-8", "utf-8-sig", "utf-16"])), keys, points, values)
