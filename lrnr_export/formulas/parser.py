"""Formula text to a program for a stack machine. The text is never executed.

Python's own parser would not do: it gives `^` and `&` the wrong precedence, and reserves
names such as `lambda` that scientists give to parameters.
"""

import math
import re
from collections.abc import Mapping
from typing import NamedTuple, NoReturn, TypeAlias

from lrnr_export import limits
from lrnr_export.errors import InputError, LimitError, shorten, suggest
from lrnr_export.formulas.operations import CONSTANTS, FUNCTIONS

VARIABLE = "variable"
Program: TypeAlias = list[float | str]
"""Postfix steps: a number, `VARIABLE`, or the name of an operation."""

NAME = re.compile(r"[^\W\d]\w*")
_NUMBER = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_TOKEN = re.compile(rf"{_NUMBER.pattern}|{NAME.pattern}|\*\*|[<>=!]=|\S")
_SPELLINGS = {"^": "**", "&": "and", "|": "or", "−": "-"}
_COMPARISON, _SIGN = 3, 6
_PRECEDENCE = {
    "or": 1,
    "and": 2,
    **dict.fromkeys(["<", "<=", ">", ">=", "==", "!="], _COMPARISON),
    **dict.fromkeys("+-", 4),
    **dict.fromkeys("*/%", 5),
    "**": 7,
}
_NOT_IN_A_LAW = {
    "x": "Where it changes along x, begin a [[section]] with its own flux or parameters.",
    "t": "What changes in time goes under [left], [right] or a [[gate]].",
}


class _Token(NamedTuple):
    text: str
    place: int


def parse(
    text: str, variable: str, parameters: Mapping[str, float], what: str
) -> tuple[Program, set[str]]:
    """Compile a formula in one variable, and give the constants that it uses.

    Errors call it `what` and point at their place.

    >>> parse("-x^2 + a", "x", {"a": 3.0}, "profile")
    (['variable', 2.0, '**', 'negate', 3.0, '+'], {'a'})
    """
    if len(text) > limits.FORMULA_LENGTH:
        raise LimitError(
            f"The {what} formula has {len(text):,} characters; the limit is "
            f"{limits.FORMULA_LENGTH:,}. Give it as a table."
        )
    parser = _Parser(text, variable, {**CONSTANTS, **parameters}, what)
    program = parser.expression(0, depth=0)
    parser.expect("", "an operator such as *")
    return program, parser.used


class _Parser:
    """Precedence climbing over a list of tokens; the empty token ends it."""

    def __init__(self, text: str, variable: str, constants: Mapping[str, float], what: str) -> None:
        self.text, self.variable, self.constants, self.what = text, variable, constants, what
        self.used: set[str] = set()
        found = [_Token(_SPELLINGS.get(m[0], m[0]), m.start()) for m in _TOKEN.finditer(text)]
        self.ahead = [_Token("", len(text.rstrip())), *reversed(found)]

    def fail(self, token: _Token, cause: str, kind: type[InputError] = InputError) -> NoReturn:
        start = max(0, token.place - 50)
        excerpt = "".join(c if c.isprintable() else " " for c in self.text[start : start + 80])
        raise kind(
            f"In the {self.what} formula, at character {token.place + 1}: {cause}\n"
            f"    {excerpt}\n    {' ' * (token.place - start)}^"
        )

    def accept(self, text: str) -> bool:
        found = self.ahead[-1].text == text
        if found:
            self.ahead.pop()
        return found

    def expect(self, text: str, description: str) -> None:
        if not self.accept(text):
            self.unexpected(self.ahead[-1], description)

    def unexpected(self, token: _Token, wanted: str) -> NoReturn:
        found = repr(shorten(token.text)) if token.text else "the end"
        self.fail(token, f"expected {wanted}, found {found}.")

    def expression(self, weakest: int, depth: int) -> Program:
        program = self.operand(depth)
        compared: Program = []
        while (precedence := _PRECEDENCE.get(self.ahead[-1].text, 0)) > weakest:
            token = self.ahead.pop()
            right = self.expression(_SIGN if token.text == "**" else precedence, depth + 1)
            if precedence == _COMPARISON and compared:  # a < b < c is a < b and b < c
                program += [*compared, *right, token.text, "and"]
            else:
                program += [*right, token.text]
            compared = right if precedence == _COMPARISON else []
            if len(program) > 2 * limits.FORMULA_LENGTH:
                self.fail(token, "too many chained comparisons. Use `and`.", LimitError)
        return program

    def operand(self, depth: int) -> Program:
        token = self.ahead.pop()
        if depth > limits.FORMULA_DEPTH:
            cause = f"the nesting is deeper than the limit of {limits.FORMULA_DEPTH}. Use a table."
            self.fail(token, cause, LimitError)
        if token.text in ("+", "-"):
            program = self.expression(_SIGN, depth + 1)
            return [*program, "negate"] if token.text == "-" else program
        if token.text == "(":
            program = self.expression(0, depth + 1)
            self.expect(")", "an operator or ')'")
            return program
        if _NUMBER.fullmatch(token.text):
            if not math.isfinite(float(token.text)):
                self.fail(token, "this number is too large for float64. Rescale the problem.")
            return [float(token.text)]
        if not NAME.fullmatch(token.text):
            self.unexpected(token, "a number, a name or '('")
        return self.call(token, depth) if self.accept("(") else self.name(token)

    def name(self, token: _Token) -> Program:
        if token.text == self.variable:
            return [VARIABLE]
        if token.text not in self.constants:
            if token.text in FUNCTIONS:
                self.fail(token, f"{token.text} is a function: write {token.text}(...).")
            if self.variable == "u" and token.text in _NOT_IN_A_LAW:
                self.fail(token, f"the {self.what} depends on u alone. {_NOT_IN_A_LAW[token.text]}")
            self.fail(
                token,
                f"unknown name {shorten(token.text)!r}. The variable is {self.variable}, and other "
                "names go under [parameters]. "
                f"{suggest(token.text, [self.variable, *self.constants, *FUNCTIONS])}",
            )
        self.used.add(token.text)
        return [float(self.constants[token.text])]

    def call(self, token: _Token, depth: int) -> Program:
        name = token.text
        if name == self.variable or (name in self.constants and name not in FUNCTIONS):
            self.fail(token, f"{name} is not a function. To multiply, write {name} * (...).")
        if name not in FUNCTIONS:
            self.fail(token, f"unknown function {shorten(name)!r}. {suggest(name, FUNCTIONS)}")
        program, count = self.expression(0, depth + 1), 1
        while self.accept(","):
            program += self.expression(0, depth + 1)
            count += 1
            if name in ("min", "max") and self.ahead[-1].text == ",":
                program.append(name)
                count -= 1
        self.expect(")", "an operator, ',' or ')'")
        if count != FUNCTIONS[name].arity:
            self.fail(token, f"{name} takes {FUNCTIONS[name].arity} argument(s), not {count}.")
        return [*program, name]
