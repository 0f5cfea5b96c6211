"""Random records of known instants, written in every spelling of time that the docs list."""

import io
import random
import warnings
from datetime import UTC, datetime, timedelta
from itertools import accumulate
from typing import NamedTuple
from zoneinfo import ZoneInfo

import lrnr_export as lx

CHANGES = {
    "Europe/Berlin": ["2024-03-31 01:00", "2024-10-27 01:00"],
    "America/New_York": ["2024-03-10 07:00", "2024-11-03 06:00"],
    "America/Los_Angeles": ["2023-03-12 10:00", "2023-11-05 09:00"],
    "Australia/Sydney": ["2024-04-06 16:00", "2024-10-05 16:00"],
    "UTC": ["2023-12-31 23:00", "2024-02-29 00:00"],
}
"""For each place, instants in UTC at which its clock or its calendar does something unusual."""
DATES = ["%Y-%m-%d", "%Y/%m/%d", "%d.%m.%Y", "%d.%m.%y", "%d/%m/%Y", "%m/%d/%Y", "%m/%d/%y"]
DATES += ["%d-%b-%y", "%d %B %Y", "%a %b %d %Y"]
CLOCKS = ["%H:%M", "%H:%M:%S", "%H:%M:%S.%f", "%I:%M %p", "%I:%M:%S%p"]
WHOLE = ["%Y-%m-%dT%H:%M", "%Y-%m-%dT%H:%M:%S", "%Y%m%dT%H%M%S", "%Y%m%d%H%M"]
ONLY_BY_FORMAT = ["%d/%m/%Y @ %H:%M:%S", "%Y-%j %H%M", "%y%m%d %Hh%M", "%m.%d.%Y at %I.%M %p"]
SEPARATORS = [",", ";", "\t", " | "]
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "cp1252"]


class Record(NamedTuple):
    rows: list
    keys: dict
    minutes: list
    values: list
    interpolation: str


def record(seed):
    chance = random.Random(seed)
    pick, count = chance.choice, chance.randint(3, 12)
    kind = pick(["dates"] * 4 + ["dated intervals", "intervals", "clock times", "durations"])
    place = ZoneInfo(pick(list(CHANGES)))
    # Without dates, rows that lie half a day apart could as well run backwards.
    lengths = [5, 15, 30, 60, 60, 120, 180, 360] + [960, 1440] * (kind in ("dates", "durations"))
    steps = [pick(lengths) for _ in range(count)] if pick([0, 1]) else [pick(lengths)] * count
    minutes = [0, *accumulate(steps)]
    first = datetime.fromisoformat(pick(CHANGES[place.key])).replace(tzinfo=UTC)
    first += timedelta(days=pick([0, chance.randint(-200, 200)]), hours=-chance.randint(0, 9))
    *times, _ = edges = [(first + timedelta(minutes=m)).astimezone(place) for m in minutes]
    keys, has_a_format = {"time_unit": "min"}, kind != "durations" and chance.random() < 0.3

    if kind == "dates":
        spelling = pick([f"{pick(DATES)}{pick(' ¦')}{pick(CLOCKS)}"] * 3 + [pick(WHOLE)])
        spelling = pick([spelling, pick(ONLY_BY_FORMAT)]) if has_a_format else spelling
        spelling += pick(["", "", "%z", "%:z", " %Z", "¦%Z"]) if ":" in spelling else ""
    else:
        spelling = f"{pick(DATES)}{pick(' ¦')}" * (kind == "dated intervals")
        spelling += pick(["%H:%M", "%H%M"] if has_a_format else ["%H:%M"])
        spelling = pick(CLOCKS) if kind == "clock times" else spelling

    def spelt(when, spelling):
        return when.strftime(spelling.replace("%:z", when.isoformat()[-6:]))

    cells = [spelt(when, spelling) for when in times]
    if "intervals" in kind:
        dash, clock = pick(["-", "-", " - ", " to "]), "%H:%M" if ":" in spelling else "%H%M"
        cells = [f"{c}{dash}{end:{clock}}" for c, end in zip(cells, edges[1:], strict=True)]
    if kind == "durations":
        form = pick(["PT{h}H{m}M", "{d} days {r:02}:{m:02}:00"])
        cells = [
            form.format(d=m // 1440, h=m // 60, r=m // 60 % 24, m=m % 60) for m in minutes[:-1]
        ]
    elif "%z" not in spelling.lower().replace(":", ""):
        keys["timezone"] = place.key
    if kind in ("intervals", "clock times") or (kind != "durations" and chance.random() < 0.2):
        keys["start"] = times[0].replace(tzinfo=None).isoformat(" ")
        keys["start"] += times[0].isoformat()[-6:] * bool(times[0].fold)
    if has_a_format:
        keys["time_format"] = spelling.replace("¦", " ").replace("%:z", "%z")
    values = [chance.randint(1, 900) / 4 for _ in cells]
    rows = [[*cell.split("¦"), f"{value:g}"] for cell, value in zip(cells, values, strict=True)]
    header = [*["date", "clock", "zone"][: len(rows[0]) - 1], "débit"]
    if has_a_format and header[2:]:
        keys["columns"] = [header[:-1], header[-1]]
    rows = [header, *rows[:: pick([1, 1, 1, -1])]]
    return Record(rows, keys, minutes[:-1], values, "previous" if "intervals" in kind else "linear")


def outcome(record, separator=",", encoding="utf-8", case=str):
    """Return "right", "questioned" or "wrong"."""
    data = case("\n".join(separator.join(row) for row in record.rows)).encode(encoding)
    with warnings.catch_warnings():
        warnings.simplefilter("error", lx.InputWarning)
        try:
            table = lx.read_table(io.BytesIO(data), **record.keys)
        except (lx.InputError, lx.InputWarning):
            return "questioned"
    found = table.points.tolist(), table.values.tolist(), table.interpolation
    return "right" if found == record[2:] else "wrong"
