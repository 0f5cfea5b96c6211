"""Samples of one quantity against another."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from lrnr_export import limits
from lrnr_export.arrays import Floats, Ints, finite_vector
from lrnr_export.errors import InputError, LimitError, require_choice
from lrnr_export.tables.clock import Placement
from lrnr_export.tables.dates import Times
from lrnr_export.tables.keys import TAKE_ONE, to_leave_out


class Dating(NamedTuple):
    """What a table keeps of the dates that it was read from, so that it can join another clock."""

    times: Times
    placement: Placement
    used: Ints
    """The places of the table's points among those times, which include the skipped rows'."""


class Table:
    """Samples of a profile or a flux.

    Args:
        points: where the samples lie, rising or falling throughout. A repeated point is a jump.
        values: one for each point.
        interpolation: "linear"; "previous", for values that each hold until the next point, as
            counts and schedules do; "next", for values that are each of the interval that ends at
            their point; or "constant", for the value of the nearest sample.
    """

    _account = _note = ""
    _dating: Dating | None = None

    def __init__(self, points: ArrayLike, values: ArrayLike, interpolation: str = "linear") -> None:
        require_choice("interpolation", interpolation, ("linear", "previous", "next", "constant"))
        points = finite_vector(points, "The table's points")
        values = finite_vector(values, "The table's values")
        check_rows(len(points) + (interpolation == "next"), "The table")  # See `as_previous`.
        if len(points) != len(values) or len(points) < 2:
            raise InputError(
                f"The table has {len(points)} points and {len(values)} values. "
                "It needs as many of one as of the other, and at least two."
            )
        check_order(points, values, np.arange(1, len(points) + 1), "The table", has_keys=False)
        direction = 1 if points[-1] >= points[0] else -1
        self.points, self.values = points[::direction], values[::direction]
        self.interpolation = interpolation


def as_previous(table: Table) -> Table:
    """Restate a table of "next" as the same steps with "previous", and return any other as it is.

    Each value moves back to the point before its own. Both ends stay, so there is one more row.
    """
    if table.interpolation != "next":
        return table
    x, u = table.points, table.values
    lasts = np.append(np.diff(x)[:-1] > 0, True)  # An inner step of no length is left out.
    points = np.concatenate([x[:1], x[:-1][lasts], x[-1:]])
    return Table(points, np.concatenate([u[:1], u[1:][lasts], u[-1:]]), "previous")


def note_reading(table: Table, account: str, note: str, dating: Dating | None) -> None:
    """Let a table that has just been read remember from what."""
    if dating and dating.placement.t[dating.used[0]] > dating.placement.t[dating.used[-1]]:
        dating = dating._replace(used=dating.used[::-1])  # The table has turned its rows round.
    table._account, table._note, table._dating = account, note, dating


def dating_of(table: Table) -> Dating | None:
    """Return the dates of a table, unless it has none or its points have been changed since."""
    dating = table._dating
    is_intact = dating and np.array_equal(dating.placement.t[dating.used], table.points)
    return dating if is_intact else None


def counts_from_its_rows(table: Table) -> bool:
    """Whether it has dates, and no `start` has said which of them is t = 0."""
    dating = dating_of(table)
    return bool(dating and dating.times.own.over(dating.times.inherited).start is None)


def redated(table: Table, dating: Dating) -> Table:
    """Return a copy of a table, with its points where another placement puts them."""
    points, rows = dating.placement.t[dating.used], np.take(dating.times.rows, dating.used)
    check_order(points, table.values, rows, dating.times.source)
    copy = Table(points, table.values, table.interpolation)
    note_reading(copy, table._account, table._note, dating)
    return copy


def account_of(table: Table) -> str:
    """Return a line on what was read into a table, or nothing if it was not read."""
    if not table._account:
        return ""
    first, last = (f"({table.points[i]:g}, {table.values[i]:g})" for i in (0, -1))
    dates = dating.placement.account if (dating := dating_of(table)) else ""
    if table.interpolation == "next" and counts_from_its_rows(table) and not table.points[0]:
        dates += " Its first interval ends at t = 0. To use that too, give an earlier start."
    return " ".join(
        filter(None, [f"{table._account}; from {first} to {last}.", dates, table._note])
    )


def check_rows(count: int, source: str) -> None:
    if count > limits.TABLE_ROWS:
        raise LimitError(
            f"{source} has more rows than the limit of {limits.TABLE_ROWS:,}. "
            "Average neighbouring rows, or keep every n-th."
        )


def check_order(
    points: Floats, values: Floats, rows: Ints, source: str, has_keys: bool = True
) -> None:
    """Refuse points that turn back, or that have more values than the two sides of a jump.

    `has_keys` is whether the user can give keys such as `last_row`, which the message then names.
    """
    steps = np.sign(np.diff(points))
    moving = np.flatnonzero(steps)
    backwards = moving[steps[moving] != steps[moving[:1]]] if moving.size else moving
    for at in backwards + 1:
        raise InputError(
            f"{source}, row {rows[at]}: {points[at]:g} after {points[at - 1]:g} is out of order. "
            "Sort the rows, rising or falling, or check that the right columns are read."
            + f" {to_leave_out(rows[at], rows.tolist())}"
            * has_keys
        )
    jumps = np.flatnonzero((steps == 0) & (np.diff(values) != 0))
    for at in 1 + jumps[1:][np.diff(points[jumps]) == 0]:
        raise InputError(
            f"{source}, row {rows[at]}: a third value at {points[at]:g}. "
            "A jump takes two rows, one for each side."
            + f" If these are several records, {TAKE_ONE}"
            * has_keys
        )
