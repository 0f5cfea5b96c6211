"""A formula in one variable, evaluated for values, slopes and bounds."""

from collections.abc import Callable, Iterable
from copy import copy
from typing import Any, NamedTuple

import numpy as np

from lrnr_export.arrays import Floats
from lrnr_export.formulas.operations import FUNCTIONS, OPERATORS, PIECEWISE, Operation
from lrnr_export.formulas.parser import COORDINATES, VARIABLE, Names, Step, parse

_OPERATIONS = OPERATORS | FUNCTIONS


def operation_of(step: Step) -> Operation | None:
    """None for a number, the variable or a coordinate."""
    return step if isinstance(step, Operation) else _OPERATIONS.get(str(step))


class Lookup(NamedTuple):
    table: str
    covers: tuple[float, float]
    read: tuple[float, float]


class Formula:
    """
    >>> flux = Formula("a * u^2", "u", {"a": 0.5}, "flux")
    >>> flux(np.array([3.0])), flux.slope(np.array([3.0]))
    (array([4.5]), array([3.]))
    """

    def __init__(self, text: str, variable: str, names: Names, what: str):
        program, self.names, self.warning = parse(text, variable, names, what)
        self.variable, self.program = variable, tuple(program)
        self._tables = {v: name for name, v in names.items() if isinstance(v, Operation)}

    def running(self, program: Iterable[Step]) -> "Formula":
        """With another program, which was made from its own."""
        other = copy(self)
        other.program = tuple(program)
        return other

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Formula) and self.program == other.program

    def __hash__(self) -> int:
        return hash(self.program)

    @property
    def steps(self) -> int:
        return len(self.program)

    @property
    def varies(self) -> bool:
        return VARIABLE in self.program

    @property
    def coordinates(self) -> list[str]:
        """Those that stand in it. It cannot be evaluated until they are replaced."""
        return [name for name in COORDINATES if name in self.program]

    @property
    def piecewise(self) -> bool:
        return any(isinstance(step, Operation) or step in PIECEWISE for step in self.program)

    def __call__(self, points: Floats) -> Floats:
        result = self._run(points, lambda c: c, lambda op, args: op.value(*args))
        return _shaped(result, points)

    def slope(self, points: Floats) -> Floats:
        """The derivative, by the chain rule. At a kink it is one of the subgradients."""
        _, slope = self._run((points, 1.0), lambda c: (c, None), _chain_rule)
        return _shaped(0.0 if slope is None else slope, points)

    def bounds(self, left: Floats, right: Floats) -> tuple[Floats, Floats]:
        """Values between which the formula stays on each interval [left, right]."""
        low, high = self._run((left, right), lambda c: (c, c), lambda op, args: op.bounds(*args))
        return _shaped(low, left), _shaped(high, left)

    def lookups(self, points: Floats) -> list[Lookup]:
        """Each use of a table, with the least and the greatest place at which it is read."""
        found = []

        def apply(operation: Operation, arguments: list[Any]) -> Any:
            places = np.extract(np.isfinite(arguments[0]), arguments[0])
            if operation.covers and operation in self._tables and places.size:
                read = float(places.min()), float(places.max())
                found.append(Lookup(self._tables[operation], operation.covers, read))
            return operation.value(*arguments)

        if self._tables and self.piecewise:
            self._run(points, lambda c: c, apply)
        return found

    def _run(
        self,
        variable: Any,
        constant: Callable[[np.float64], Any],
        apply: Callable[[Operation, list[Any]], Any],
    ) -> Any:
        stack = []
        with np.errstate(all="ignore"):
            for step in self.program:
                if isinstance(step, float):
                    stack.append(constant(np.float64(step)))
                elif step == VARIABLE:
                    stack.append(variable)
                else:
                    operation = _OPERATIONS[step] if isinstance(step, str) else step
                    stack[-operation.arity :] = [apply(operation, stack[-operation.arity :])]
        return stack[0]


def _chain_rule(operation: Operation, arguments: list[tuple[Any, Any]]) -> tuple[Any, Any]:
    values, slopes = zip(*arguments, strict=True)
    # A zero factor wins over an undefined one: the branch that `where` drops may be NaN.
    terms = [
        np.where((partial == 0) | (slope == 0), 0.0, partial * slope)
        for partial, slope in zip(operation.partials(*values), slopes, strict=True)
        if slope is not None
    ]
    return operation.value(*values), sum(terms) if terms else None


def _shaped(values: Any, like: Floats) -> Floats:
    return np.array(np.broadcast_to(values, np.shape(like)), dtype=np.float64)
