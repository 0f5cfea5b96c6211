"""A formula in the state and in x or t, taken apart into formulas of one variable each.

Its coefficients are its largest parts that hold one coordinate and nothing else that varies. With a
number for each, it is an ordinary law again:

>>> flux = Formula("min((20 - t/60)*u, 5*(jam - u))", "u", {"jam": 0.2}, "flux")
>>> (speed,) = coefficients(flux)
>>> speed.formula(np.array([0.0, 600.0])), with_numbers(flux, {speed: 10.0})(np.array([0.01]))
(array([20., 10.]), array([0.1]))
"""

from collections.abc import Callable, Mapping
from itertools import starmap
from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np

from lrnr_export.formulas.formula import Formula, operation_of
from lrnr_export.formulas.parser import COORDINATES, VARIABLE, Step

_Steps: TypeAlias = tuple[Step, ...]
_Part = TypeVar("_Part")
_ONE: _Steps = (1.0,)
_VARIABLES = frozenset({VARIABLE, *COORDINATES})


def _fold(formula: Formula, part: Callable[[Step, list[_Part]], _Part]) -> _Part:
    """Work up from the leaves. `part` gets a step, and what it gave for that step's arguments."""
    stack: list[_Part] = []
    for step in formula.program:
        first = len(stack) - (operation.arity if (operation := operation_of(step)) else 0)
        stack[first:] = [part(step, stack[first:])]
    return stack[0]


def _joined(step: Step, arguments: list[_Steps]) -> _Steps:
    return (*(each for argument in arguments for each in argument), step)


def _coordinate_of(steps: _Steps) -> str | None:
    """The coordinate, if nothing else in these steps varies."""
    found = _VARIABLES.intersection(steps)
    return next((name for name in COORDINATES if found == {name}), None)


def _replacing(formula: Formula, new: Callable[[_Steps], _Steps]) -> _Steps:
    """Its program, with `new` of each coefficient. What has become a number is worked out."""

    def whole(old: _Steps, replaced: _Steps) -> _Steps:
        return new(old) if _coordinate_of(old) else replaced

    def part(step: Step, arguments: list[tuple[_Steps, _Steps]]) -> tuple[_Steps, _Steps]:
        """Its steps as they were, and as they are to be."""
        old = _joined(step, [was for was, _ in arguments])
        if not arguments or _coordinate_of(old):
            return old, old
        replaced = list(starmap(whole, arguments))
        is_number = [VARIABLE not in argument for argument in replaced]
        if step == "where" and is_number[0]:
            return old, replaced[1 if replaced[0][0] else 2]
        steps = _joined(step, replaced)
        return old, (float(formula.running(steps)(np.zeros(()))),) if all(is_number) else steps

    return whole(*_fold(formula, part))


class Coefficient(NamedTuple):
    coordinate: str
    formula: Formula
    """With that coordinate as its variable."""


def coefficients(formula: Formula) -> list[Coefficient]:
    found: dict[Coefficient, None] = {}

    def note(steps: _Steps) -> _Steps:
        found[_coefficient(formula, steps)] = None
        return (VARIABLE,)

    _replacing(formula, note)
    return list(found)


def with_numbers(formula: Formula, values: Mapping[Coefficient, float]) -> Formula:
    return formula.running(_replacing(formula, lambda c: (values[_coefficient(formula, c)],)))


def _coefficient(formula: Formula, steps: _Steps) -> Coefficient:
    coordinate = _coordinate_of(steps)
    assert coordinate is not None
    return Coefficient(
        coordinate, formula.running(VARIABLE if s == coordinate else s for s in steps)
    )


class _Product(NamedTuple):
    """Some steps; and the same as factor·rest, if the coordinate can be kept to the factor."""

    steps: _Steps
    factor: _Steps | None
    rest: _Steps


def factored(formula: Formula, coordinate: str) -> tuple[Coefficient, Formula] | None:
    """As a coefficient times a formula that is free of that coordinate, if it is written so.

    Products, quotients, powers and sums with a common factor are seen through. A power is taken
    of the factor and of the rest apart, so the caller must check that the factor has one.

    >>> area = Formula("(u / (2*x))^0.6", "u", {}, "storage")
    >>> factor, rest = factored(area, "x")
    >>> factor.formula(np.array([32.0])) * rest(np.array([2.0]))
    array([0.125])
    """

    def part(step: Step, arguments: list[_Product]) -> _Product:
        steps = _joined(step, [argument.steps for argument in arguments])
        if coordinate not in steps:
            return _Product(steps, _ONE, steps)
        factors = [argument.factor for argument in arguments if argument.factor]
        rest = _joined(step, [argument.rest for argument in arguments])
        is_alone = _coordinate_of(steps) is not None
        if arguments and len(factors) == len(arguments):
            if step in ("*", "/"):
                return _Product(steps, _product(step, *factors), rest)
            if step in ("+", "-", "negate") and len(set(factors)) == 1:
                return _Product(steps, factors[0], rest)
            exponent = [argument.steps for argument in arguments[1:]]
            is_power = step in ("**", "sqrt") and all(map(_VARIABLES.isdisjoint, exponent))
            if is_power and not is_alone:
                return _Product(steps, _joined(step, [factors[0], *exponent]), rest)
        return _Product(steps, steps if is_alone else None, _ONE)

    _, factor, rest = _fold(formula, part)
    if factor is None or coordinate not in factor:
        return None
    return _coefficient(formula, factor), formula.running(rest)


def _product(step: Step, left: _Steps, right: _Steps) -> _Steps:
    """Without a factor of 1, so that equal factors are written alike."""
    if right == _ONE:
        return left
    return right if (step, left) == ("*", _ONE) else (*left, *right, step)
