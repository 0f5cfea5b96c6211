"""Tables that were read apart, put on one clock."""

from collections.abc import Iterable
from dataclasses import replace

from lrnr_export.errors import warn
from lrnr_export.tables.clock import placements_of
from lrnr_export.tables.dates import check_shared_start
from lrnr_export.tables.keys import NO_CLOCK, Clock
from lrnr_export.tables.table import Table, dating_of, redated


def on_one_clock(tables: Iterable[Table], clock: Clock = NO_CLOCK) -> dict[Table, Table]:
    """Map each table to one that counts t as the others do. None of those given is changed.

    A table of plain numbers maps to itself. A dated one takes from `clock` the keys that it does
    not have itself, and keeps them until it is given others. So to do this twice changes nothing,
    and neither does it to take one table out of a problem and use it alone.
    """
    check_shared_start(clock)
    found = {table: table for table in tables}
    dated = {table: dating for table in found if (dating := dating_of(table))}
    times = [replace(d.times, inherited=clock.over(d.times.inherited)) for d in dated.values()]
    if len(times) < 2 and [t.inherited for t in times] == [
        d.times.inherited for d in dated.values()
    ]:
        return found
    for (table, old), new, placement in zip(
        dated.items(), times, placements_of(times), strict=True
    ):
        for doubt in placement.doubts:
            if doubt not in old.placement.doubts:
                warn(doubt)
        found[table] = redated(table, old._replace(times=new, placement=placement))
    return found
