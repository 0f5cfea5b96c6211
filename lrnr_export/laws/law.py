"""The law of one section, storage(u)_t + flux(u)_x = 0, on the states that it can reach."""

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import starmap

import numpy as np

from lrnr_export.arrays import Floats
from lrnr_export.curves.callables import elementwise
from lrnr_export.curves.polyline import Polyline
from lrnr_export.curves.sampling import sample
from lrnr_export.errors import InputError, shorten
from lrnr_export.formulas.formula import Formula
from lrnr_export.formulas.parser import Meaning
from lrnr_export.laws.flux import (
    CLOSEST,
    Flux,
    LawSource,
    convexity_of,
    formula_in_u,
    make_flux,
    named_flux,
)
from lrnr_export.laws.sampled_law import tabulated_law
from lrnr_export.tables.table import Table

_STRAIGHT = 1e-10
"""Of its variation: a function this near to the chords between its kinks is those chords."""
_SLOPE_NOISE = 1e-6
"""What rounding leaves in the slope of a chord between the closest states."""
_LEAST_SLOPE = 1e-200
"""Of a storage, so that a wave's speed is finite where that slope is 0."""
WIGGLE = 0.01
"""Of the flux's range: a smaller dip, as in a measured diagram, is no extremum of its own."""
_SYMBOL = re.compile(r"(?:[^\W\d]|rho|phi|theta)(?:_?[^\W_])?")
"""A name that cannot be an attempt at that of a flux."""


@dataclass(frozen=True)
class WrittenLaw:
    """A law as it was written. Sections that are written alike share one `Law`."""

    flux: LawSource
    storage: LawSource
    range: tuple[float, float] | None
    parameters: tuple[tuple[str, Meaning], ...]
    """And the tables."""
    held_past: float = math.inf
    """A jam beyond which its flux was made to stay 0, and not to follow the user's formula."""

    def anywhere(self, u: Floats) -> tuple[Floats, Floats]:
        """The flux and the storage, with NaN where they are not defined."""
        flux, storage = self._functions
        return flux(u), storage(u)

    @cached_property
    def parsed(self) -> dict[str, LawSource]:
        """The flux and the storage by those names, with each text as its `Formula`."""
        names, sources = dict(self.parameters), {"flux": self.flux, "storage": self.storage}
        return {
            k: formula_in_u(v, names, k) if isinstance(v, str) else v for k, v in sources.items()
        }

    @property
    def coordinates(self) -> list[str]:
        """Those of x and t that it changes with. It has no values until they are given some."""
        formulas = [source for source in self.parsed.values() if isinstance(source, Formula)]
        return list(dict.fromkeys(name for formula in formulas for name in formula.coordinates))

    @cached_property
    def _functions(self) -> list[Callable[[Floats], Floats]]:
        def function(what: str, source: LawSource) -> Callable[[Floats], Floats]:
            if isinstance(source, Table):
                return lambda u: np.interp(u, source.points, source.values, np.nan, np.nan)
            assert callable(source)
            return (
                source
                if isinstance(source, Formula)
                else elementwise(source, what, "u", anywhere=True)
            )

        return list(starmap(function, self.parsed.items()))

    def on(self, low: float, high: float) -> "Law":
        def part(what: str) -> Flux:
            source = self.parsed[what]
            if not isinstance(source, str | Formula | Table):
                source = tabulated_law(source, low, high, what)
            return make_flux(source, {}, low, high, what)

        return Law(part("flux"), part("storage"), self)


def check_state_names(written_laws: Iterable[WrittenLaw]) -> None:
    """Refuse a forgotten parameter or a misspelt named flux, which would pass for the state."""
    written = {
        (source, what, written.parameters)
        for written in written_laws
        for source, what in ((written.flux, "flux"), (written.storage, "storage"))
        if isinstance(source, str)
    }
    formulas = [
        (formula_in_u(text, dict(names), what), text, what, names) for text, what, names in written
    ]
    for formula, text, what, names in formulas:
        if formula.coordinates and not formula.varies:
            name = formula.coordinates[0]
            raise InputError(
                f"The {what} changes with {name}, and not with the state. If {name} is the state, "
                "call it u."
            )
        is_default = (what, text) == ("storage", "u") or named_flux(text, dict(names))
        if formula.variable == "u" and "u" in dict(names) and formula.varies and not is_default:
            raise InputError(
                f"u is a parameter, and the {what} has no other name for the state. Rename the "
                "parameter, or call the state something else, such as rho."
            )
    own = sorted({formula.variable for formula, *_ in formulas} - {"u"})
    if own[1:]:
        raise InputError(
            f"The formulas have the unknown names {shorten(', '.join(own), 200)}, and only one "
            "can be the state. The others go under [parameters]."
        )
    named = [entry for entry in formulas if entry[0].variable != "u"]
    if named and all(formula.steps == 1 for formula, *_ in named):  # Nothing but that name.
        _, text, what, names = min(named, key=lambda entry: entry[2])
        if what != "flux" or not _SYMBOL.fullmatch(own[0]):
            formula_in_u(text, dict(names), what, state="u")


@dataclass(frozen=True, eq=False)
class Law:
    flux: Flux
    storage: Flux
    written: WrittenLaw
    """From which the same law can be had on other states."""

    @property
    def low(self) -> float:
        return self.flux.low

    @property
    def high(self) -> float:
        return self.flux.high

    @property
    def conserves_u(self) -> bool:
        """Whether the storage is u itself."""
        formula = self.storage.formula
        return formula is not None and formula.steps == 1 and formula.varies

    @cached_property
    def corners(self) -> Floats:
        """The ends of the range and the kinks between them, in order."""
        return np.unique(
            np.concatenate([[self.low, self.high], self.flux.kinks, self.storage.kinks])
        )

    @cached_property
    def states(self) -> Floats:
        """States between which the flux and the storage are both straight, to 2e-8."""
        if self.low == self.high:
            return self.corners
        curves = [self._samples(part) for part in (self.flux, self.storage)]
        u = np.unique(np.concatenate([self.corners, *curves]))
        apart = np.diff(u) > CLOSEST * (self.high - self.low)
        u = np.union1d(u[1:-1][apart[1:] & apart[:-1]], self.corners)
        return np.asarray(u[np.append(True, np.diff(self.storage.value(u)) != 0)])

    def at(self, u: Floats) -> tuple[Floats, Floats]:
        """The flux and the storage. A state that rounding took out of the range is put back."""
        u = np.clip(u, self.low, self.high)
        return self.flux.value(u), self.storage.value(u)

    def characteristic_speeds(self, u: Floats) -> Floats:
        """d(flux)/d(storage)."""
        return self.flux.slope(u) / np.maximum(self.storage.slope(u), _LEAST_SLOPE)

    def require_rising_storage(self) -> None:
        """States that only rounding keeps apart are not compared, since their storages may tie."""
        closest = CLOSEST * max(abs(self.low), abs(self.high)) or 1.0
        u = np.linspace(self.low, self.high, 1 + int(min((self.high - self.low) / closest, 4096)))
        flat = np.append(np.diff(self.storage.value(u)) <= 0, False)
        falls = u[flat | (self.storage.slope(u) < 0)]
        if falls.size:
            raise InputError(
                f"The storage must rise with u, but it does not at u = {falls[0]:.6g}. Change its "
                "formula, or keep the states to where it rises with range = [low, high]."
            )

    def _samples(self, part: Flux) -> Floats:
        curve = sample(part.value, (self.low, self.high), "law", "u", first_cells=256)
        chords = Polyline(self.corners, part.value(self.corners))
        straight = np.abs(chords(curve.x) - curve.u).max() <= _STRAIGHT * curve.variation
        return self.corners if straight else curve.x

    @property
    def polygonal(self) -> bool:
        return len(self.states) <= len(self.corners)

    @cached_property
    def fluxes(self) -> Floats:
        return self.flux.value(self.states)

    @cached_property
    def storages(self) -> Floats:
        return self.storage.value(self.states)

    @cached_property
    def convexity(self) -> int:
        """Of the flux against the storage: 1 if convex or straight, −1 if concave, else 0."""
        if self.conserves_u:
            return self.flux.convexity
        speeds = np.diff(self.fluxes) / np.diff(self.storages)
        return convexity_of(speeds, _SLOPE_NOISE) if len(speeds) else 1

    @cached_property
    def humps(self) -> set[int]:
        """1 if the flux has a maximum inside the range, and −1 if it has a minimum."""

        def has_maximum(f: Floats) -> bool:
            sides = np.maximum(np.minimum.accumulate(f), np.minimum.accumulate(f[::-1])[::-1])
            return bool(np.max(f - sides) > WIGGLE * np.ptp(f))

        return {sign for sign in (1, -1) if has_maximum(sign * self.fluxes)}

    @cached_property
    def peak_flux(self) -> float:
        """The greatest in size, with its sign."""
        return float(self.fluxes[np.abs(self.fluxes).argmax()])

    def at_rate(self, rate: float) -> "Law":
        """With the flux multiplied by a number."""
        if rate == 1:
            return self
        return _Scaled(self.flux.times(rate), self.storage, self.written, self, rate)

    @property
    def factors(self) -> tuple["Law", float]:
        """The law that `at_rate` made this one from, and that rate."""
        return self, 1.0

    def chord_speeds(self, jumps: int = 256) -> Floats:
        """Of so many equal jumps across the range: moderate even where a slope is infinite."""
        u = np.unique(np.linspace(self.low, self.high, jumps + 1))
        changes, rises = np.diff(self.at(u))
        if len(rises):
            return np.asarray(changes / np.maximum(rises, 1e-300))
        # One state makes no wave, and a storage's slope there may be unknown.
        return self.characteristic_speeds(u) if self.conserves_u else np.zeros(1)


@dataclass(frozen=True, eq=False)
class _Scaled(Law):
    """A schedule has a rate for each day, and none need be sampled again."""

    whole: Law
    rate: float

    @property
    def factors(self) -> tuple[Law, float]:
        return self.whole, self.rate

    @cached_property
    def fluxes(self) -> Floats:
        return self.rate * self.whole.fluxes

    @cached_property
    def convexity(self) -> int:
        return self.whole.convexity * int(np.sign(self.rate)) if self.rate else 1

    @cached_property
    def humps(self) -> set[int]:
        return {sign * int(np.sign(self.rate)) for sign in self.whole.humps if self.rate}

    @cached_property
    def states(self) -> Floats:
        return self.whole.states

    @cached_property
    def storages(self) -> Floats:
        return self.whole.storages
