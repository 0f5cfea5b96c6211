"""What drives a problem, as the user states it: ends, sections and gates."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import partial
from itertools import pairwise
from operator import attrgetter
from typing import TypeAlias, TypeVar

from numpy.typing import ArrayLike

from lrnr_export.arrays import finite_number, finite_vector
from lrnr_export.curves.given import CurveLike, as_table, is_data
from lrnr_export.errors import InputError, LimitError
from lrnr_export.formulas.parser import Names
from lrnr_export.laws.flux import LawSource
from lrnr_export.laws.law import WrittenLaw
from lrnr_export.problem.names import Parameters, checked_parameters
from lrnr_export.tables.table import Table

LawLike: TypeAlias = LawSource | ArrayLike
History: TypeAlias = float | CurveLike
"""A number, a formula in t, `Steps`, a `Table`, a pair of arrays or a function of t."""


@dataclass(frozen=True, kw_only=True)
class End:
    """What is given at one end of the domain: a state or a flow, each a history in time.

    A history is a number, a formula in t, or anything else that a `Problem` takes as its profile.

    Args:
        state: u beyond the end. Only those of its waves enter that point inward.
        flow: the flux through the end, positive to the right; 0 is a wall. If the inside
            cannot carry it, it carries the nearest that it can.
        queue: what cannot enter waits outside, and enters when it can.
    """

    state: History | None = None
    flow: History | None = None
    queue: bool = False

    def __post_init__(self) -> None:
        if (self.state is None) == (self.flow is None):
            raise InputError(
                "An end takes exactly one of state and flow. Leave it out to keep it open."
            )
        _check_queue(self.queue, self.flow, "a flow")


@dataclass(frozen=True)
class Signal:
    """A fixed-time signal. While it is red, nothing passes its gate.

    Args:
        cycle: the time after which it repeats.
        green: how long it is green in each cycle.
        offset: a time at which it turns green.
    """

    cycle: float
    green: float
    offset: float = 0.0

    def __post_init__(self) -> None:
        set_once(self, **{k: finite_number(v, f"The signal's {k}") for k, v in vars(self).items()})
        if not (self.cycle > 0 and 0 <= self.green <= self.cycle):
            raise InputError(
                f"A signal cannot be green for {self.green:g} in a cycle of {self.cycle:g}. Give a "
                "positive cycle, and a green time from 0 to that."
            )


@dataclass(frozen=True)
class Gate:
    """A point where the flow is limited, joined or left. Histories are as for `End`.

    Args:
        at: its place. A section may begin there too.
        capacity: a history of the most that passes.
        signal: a `Signal`.
        inflow: a history of what joins here. It has the right of way. A negative one is
            withdrawn, as far as there is anything to take.
        queue: what cannot join waits, and joins when it can.
        share_leaving: a history of the share, from 0 to 1, of what arrives that leaves here.
    """

    at: float
    _: KW_ONLY
    capacity: History | None = None
    signal: Signal | None = None
    inflow: History | None = None
    queue: bool = False
    share_leaving: History | None = None

    def __post_init__(self) -> None:
        set_once(self, at=finite_number(self.at, "A gate's place"))
        if all(
            part is None for part in (self.capacity, self.signal, self.inflow, self.share_leaving)
        ):
            raise InputError(
                f"The gate at {self.at:g} does nothing. Give it a capacity, a signal, an inflow or "
                "a share_leaving."
            )
        if not isinstance(self.signal, Signal | None):
            raise InputError("signal must be a Signal, such as Signal(cycle=60, green=35).")
        _check_queue(self.queue, self.inflow, "an inflow")


@dataclass(frozen=True)
class Section:
    """From `start` to the next section, another law. What it does not give is the problem's own.

    Args:
        start: where it begins; `from` in a problem file.
        flux: as for `Problem`.
        storage: as for `Problem`.
        range: as for `Problem`.
        parameters: those that differ here. Others that are formulas in them follow.
    """

    start: float
    _: KW_ONLY
    flux: LawLike | None = None
    storage: LawLike | None = None
    range: Sequence[float] | None = None
    parameters: Parameters | None = None

    def __post_init__(self) -> None:
        set_once(
            self,
            start=finite_number(self.start, "A section's start"),
            flux=None if self.flux is None else checked_law(self.flux, "flux"),
            storage=None if self.storage is None else checked_law(self.storage, "storage"),
            range=checked_range(self.range),
            parameters=checked_parameters(self.parameters),
        )


def section_law(section: Section, own: WrittenLaw, parameters: Names) -> WrittenLaw:
    """The problem's `own` law, with what the section changes."""
    return WrittenLaw(
        own.flux if section.flux is None else checked_law(section.flux, "flux"),
        own.storage if section.storage is None else checked_law(section.storage, "storage"),
        checked_range(section.range) or own.range,
        tuple(sorted({**dict(own.parameters), **parameters}.items())),
    )


def set_once(frozen: object, **values: object) -> None:
    """Give a frozen dataclass its checked values, while it is being constructed."""
    for name, value in values.items():
        object.__setattr__(frozen, name, value)


_Part = TypeVar("_Part", Section, Gate)


def in_order(parts: Sequence[_Part], kind: type[_Part], key: str, limit: int) -> list[_Part]:
    name = kind.__name__.lower()
    if not isinstance(parts, list | tuple) or not all(isinstance(part, kind) for part in parts):
        raise InputError(f"{name}s must be a list of {kind.__name__} objects.")
    if len(parts) > limit:
        raise LimitError(
            f"There are {len(parts):,} {name}s; the limit is {limit}. Join neighbours."
        )
    ordered = sorted(parts, key=attrgetter(key))
    for before, after in pairwise(map(attrgetter(key), ordered)):
        if before == after:
            raise InputError(f"There are two {name}s at {after:g}. Write them as one.")
    return ordered


def check_places(
    domain: tuple[float, float],
    periodic: bool,
    left: End | None,
    right: End | None,
    sections: Sequence[Section],
    gates: Sequence[Gate],
) -> None:
    start, end = domain
    if periodic and any((left, right, sections, gates)):
        raise InputError(
            'A ring has no ends, and takes no sections or gates. Use boundary = "open".'
        )
    outside = [("section", s.start) for s in sections if not start <= s.start < end]
    outside += [("gate", gate.at) for gate in gates if not start <= gate.at <= end]
    for name, place in outside:
        raise InputError(
            f"The {name} at {place:g} is not inside the domain [{start:g}, {end:g}]. Move it, or "
            "check its units."
        )
    for name, given, place in (("left", left, start), ("right", right, end)):
        if given and any(gate.at == place for gate in gates):
            raise InputError(
                f"The gate at {place:g} stands on the {name} end, which is given too. Move the "
                f"gate inside, or leave [{name}] out."
            )


def checked_law(source: LawLike, name: str) -> LawSource:
    if isinstance(source, str | Table | partial):
        return source
    if callable(source):
        return partial(source)  # Laws are dictionary keys, which a NumPy polynomial cannot be.
    if not is_data(source):
        raise InputError(
            f'{name} must be a formula in quotes such as "u**2/2", a table or a function of u.'
        )
    return as_table(source, name, ("u", "F" if name == "flux" else name))


def checked_range(states: Sequence[float] | None) -> tuple[float, float] | None:
    if states is None:
        return None
    ends = finite_vector(states, "range")
    if len(ends) != 2 or not ends[0] < ends[1]:
        raise InputError("range must be two states, the smaller first, such as [0.0, 1.0].")
    return float(ends[0]), float(ends[1])


def _check_queue(queue: object, waiting: History | None, name: str) -> None:
    if not isinstance(queue, bool):
        raise InputError("queue must be true or false, without quotes.")
    if queue and waiting is None:
        raise InputError(
            f"A queue holds what is asked for from outside and cannot enter. Give it {name}, or "
            "drop queue: what is held up inside the domain queues there as its flux allows."
        )
