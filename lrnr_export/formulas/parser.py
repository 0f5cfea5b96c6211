"""Tokens to a program for a stack machine. The text is never executed.

Python's own parser would not do: it gives `^` and `&` the wrong precedence, reserves names such
as `lambda` that scientists give to parameters, and knows no products without a sign.
"""

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple, NoReturn, TypeAlias

from lrnr_export import limits
from lrnr_export.errors import InputError, LimitError, shorten
from lrnr_export.formulas.functions import function_named, templates
from lrnr_export.formulas.mistakes import (
    ELSEWHERE,
    not_the_state,
    pointing_at,
    unexpected,
    unknown_function,
    unknown_name,
)
from lrnr_export.formulas.operations import CONSTANTS, FUNCTIONS, Operation
from lrnr_export.formulas.tokens import NAME, NUMBER, Token, tokens

VARIABLE = "variable"
COORDINATES = ("x", "t")
"""They may stand in a law or a parameter, beside its variable."""
Step: TypeAlias = float | str | Operation
Program: TypeAlias = list[Step]
"""Postfix steps: a number, `VARIABLE`, a coordinate, the name of an operation, or a table."""


class Varying(NamedTuple):
    """A parameter that changes with x, t or the state. A formula that names it takes in its
    program.
    """

    program: tuple[Step, ...]
    state: str = ""
    """What it calls the state, if it uses that."""


Meaning: TypeAlias = float | Varying | Operation
Names: TypeAlias = Mapping[str, Meaning]
"""The user's parameters and tables."""

_NOT, COMPARISON, _PRODUCT, SIGN = 2, 3, 5, 6
PRECEDENCE = {
    "or": 1,
    "and": 2,
    **dict.fromkeys(["<", "<=", ">", ">=", "==", "!="], COMPARISON),
    **dict.fromkeys("+-", 4),
    **dict.fromkeys("*/%", _PRODUCT),
    "**": 7,
}
KEYWORDS = ("if", "else", "and", "or", "not")


class Parsed(NamedTuple):
    program: Program
    names: set[str]
    """The parameters and tables that it uses."""
    warning: str | None


def parse(text: str, variable: str, names: Names, what: str) -> Parsed:
    """Compile a formula in one variable. Errors call it `what`, and point at their place.

    >>> parse("-x^2 + 2a", "x", {"a": 3.0}, "profile").program
    ['variable', 2.0, '**', 'negate', 2.0, 3.0, '*', '+']
    """
    check_length(text, what)
    # A bar after a value means `or` wherever that makes a formula, and otherwise opens |x|.
    try:
        parsed = (parser := _Parser(text, variable, names, what, bars_multiply=False)).whole()
    except InputError:
        if text.count("|") < 2:
            raise
        parsed = (parser := _Parser(text, variable, names, what, bars_multiply=True)).whole()
    if parser.of_a_bar:
        with suppress(InputError):
            _Parser(text, variable, names, what, bars_multiply=True).whole()
            return Parsed(parsed.program, parsed.names, parser.of_a_bar)
    return parsed


def check_length(text: str, what: str) -> None:
    if len(text) > limits.FORMULA_LENGTH:
        raise LimitError(
            f"The {what} formula has {len(text):,} characters; the limit is "
            f"{limits.FORMULA_LENGTH:,}. Give it as a table."
        )


def _is_condition(program: Program) -> bool:
    return isinstance(program[-1], str) and PRECEDENCE.get(program[-1], SIGN) <= COMPARISON


class _Parser:
    """Precedence climbing over a list of tokens; the empty token ends it."""

    def __init__(self, text: str, variable: str, names: Names, what: str, bars_multiply: bool):
        self.text, self.variable, self.what = text, variable, what
        self.names: Names = {**CONSTANTS, **names}
        self.bars_multiply, self.open_bars = bars_multiply, 0
        self.used: set[str] = set()
        self.warning: str | None = None
        self.of_a_bar: str | None = None
        """A warning that holds only if the bars could be read otherwise too."""
        self.tokens = found = list(tokens(text, {variable, *self.names}))
        self.ahead = [Token("", len(text.rstrip())), *reversed(found)]
        self.last = Token("", 0)

    def whole(self) -> Parsed:
        program = self.choice(depth=0)
        self.expect("", "an operator such as *")
        return Parsed(program, self.used, self.warning)

    def fail(self, token: Token, cause: str, kind: type[InputError] = InputError) -> NoReturn:
        raise kind(pointing_at(self.text, token.place, self.what, cause))

    def question(self, token: Token, doubt: str) -> None:
        """Of what means one thing here, and another where it may have been pasted from."""
        cause = ELSEWHERE[doubt]
        self.warning = self.warning or pointing_at(self.text, token.place, self.what, cause)

    def take(self) -> Token:
        self.last = self.ahead.pop()
        return self.last

    def accept(self, text: str) -> bool:
        found = self.ahead[-1].text == text
        if found:
            self.take()
        return found

    def expect(self, text: str, description: str) -> None:
        if not self.accept(text):
            self.fail(self.ahead[-1], unexpected(self.ahead[-1].text, description))

    def bounded(self, program: Program) -> Program:
        """Chained comparisons and some functions repeat an argument, and nested they explode."""
        if len(program) > 2 * limits.FORMULA_LENGTH:
            self.fail(self.last, "too many chained comparisons or steps. Use `and`.", LimitError)
        return program

    def choice(self, depth: int) -> Program:
        """An expression, or `a if c else b`, or `c ? a : b`."""
        first = self.expression(0, depth)
        if self.accept("if"):
            condition = self.expression(0, depth + 1)
            self.expect("else", "an operator or 'else'")
            return [*condition, *first, *self.choice(depth + 1), "where"]
        if self.accept("?"):
            second = self.choice(depth + 1)
            self.expect(":", "an operator or ':'")
            return [*first, *second, *self.choice(depth + 1), "where"]
        return first

    def enclosed(self, depth: int) -> list[Program]:
        """What stands between commas, up to the closing bracket."""
        outer, self.open_bars = self.open_bars, 0
        parts = [self.choice(depth + 1)]
        while self.accept(","):
            parts.append(self.choice(depth + 1))
        self.expect(")", "an operator, ',' or ')'")
        self.open_bars = outer
        return parts

    def operator_ahead(self) -> tuple[str, int]:
        """The operator, and the tokens that spell it: none for a product without a sign."""
        token = self.ahead[-1]
        if token.text == "|":
            if self.open_bars:
                return "", 0
            if self.text.startswith("||", token.place):
                return "or", 2
            return ("*", 0) if self.bars_multiply else ("or", 1)
        is_name = NAME.fullmatch(token.text) and token.text not in KEYWORDS
        return ("*", 0) if is_name or token.text in ("(", "√") else (token.text, 1)

    def expression(self, weakest: int, depth: int) -> Program:
        program = self.power(depth)
        compared: Program = []
        previous = ""
        while True:
            operator, length = self.operator_ahead()
            precedence, token = PRECEDENCE.get(operator, 0), self.ahead[-1]
            if precedence <= weakest:
                return program
            if not length:
                self.check_product(previous)
            if operator == "%" and NUMBER.fullmatch(self.text[self.last.place : token.place]):
                if self.ahead[-2].text in ("", ")", ",", "*", "/"):
                    self.fail(token, ELSEWHERE["%"])
                self.question(token, "%")
            for _ in range(length):
                self.take()
            right = self.expression(precedence, depth + 1)
            if token.text == "|" and length == 1 and not all(map(_is_condition, (program, right))):
                cause = "this | is read as `or`. For an absolute value write * before it, or abs."
                self.of_a_bar = self.of_a_bar or pointing_at(
                    self.text, token.place, self.what, cause
                )
            if precedence == COMPARISON and compared:  # a < b < c is a < b and b < c
                program += [*compared, *right, operator, "and"]
            else:
                program += [*right, operator]
            compared, previous = right if precedence == COMPARISON else [], operator
            self.bounded(program)

    def check_product(self, previous: str) -> None:
        """Refuse a product without a sign that could be meant otherwise."""
        token = self.ahead[-1]
        if previous in ("/", "%"):
            self.two_meanings(f"a{previous}b c", f"a{previous}(b*c)", f"(a{previous}b)*c")
        unfinished = re.match(r"[eE](?![\w^]|\*\*)", self.text[token.place :])
        if unfinished and self.text[token.place - 1] in "0123456789.":
            self.fail(token, "this exponent has no digits. Write a number such as 2e-3, or 2*e.")

    def two_meanings(self, typed: str, one: str, other: str) -> NoReturn:
        cause = f"this is ambiguous: {typed} may mean {one} or {other}. Write one, with brackets."
        self.fail(self.ahead[-1], cause)

    def power(self, depth: int) -> Program:
        base = self.ahead[-1]
        program = self.operand(depth)
        if self.ahead[-1].raised:
            program += [self.number(self.take()), "**"]
        if not self.accept("**"):
            return program
        sign, first = self.last, self.ahead[-1]
        exponent = self.expression(SIGN, depth + 1)
        is_a_caret, is_bare = not self.text.startswith("**", sign.place), self.is_bare_power(first)
        if is_a_caret and is_bare and base.text != "e":
            self.question(sign, "a^b^c")
        if self.operator_ahead() == ("*", 0):
            # u^2(1 - u) and u^(5/3)v are products. e^2x seldom is, and e^-k(x - 1) could be either.
            after = self.ahead[-1]
            apart = after.text == "(" or self.text[after.place - 1].isspace()
            plain = apart and base.text != "e" and self.last is first
            if not plain and first.text != "(":
                self.two_meanings("a^b c", "a^(b*c)", "(a^b)*c")
        return [*program, *exponent, "**"]

    def is_bare_power(self, first: Token) -> bool:
        """Whether what was just read, from `first` on, has a ^ outside all brackets."""
        depth = 0
        for token in self.tokens[self.tokens.index(first) : self.tokens.index(self.last)]:
            depth += (token.text == "(") - (token.text == ")")
            if token.text == "**" and not depth:
                return True
        return False

    def operand(self, depth: int) -> Program:
        token = self.take()
        if depth > limits.FORMULA_DEPTH:
            cause = f"the nesting is deeper than the limit of {limits.FORMULA_DEPTH}. Use a table."
            self.fail(token, cause, LimitError)
        if token.text in ("+", "-", "√"):
            after, program = self.ahead[-1], self.expression(SIGN, depth + 1)
            if token.text == "-" and self.text.lstrip()[0] == "=" and self.is_bare_power(after):
                self.question(token, "-a^b")
            if token.text == "√" and self.last.text != ")" and self.operator_ahead() == ("*", 0):
                self.two_meanings("√a b", "√(a*b)", "√(a)*b")
            return program + {"+": [], "-": ["negate"], "√": ["sqrt"]}[token.text]
        if token.text == "not" and "not" not in self.names:
            return self.negation(token, depth)
        if token.text == "(":
            first, *more = self.enclosed(depth)
            if more:
                self.fail(token, "a comma separates a function's arguments. Write 0.5 for 0,5.")
            return first
        if token.text == "|":
            self.open_bars += 1
            program = self.expression(0, depth + 1)
            self.open_bars -= 1
            self.expect("|", "an operator or '|'")
            return [*program, "abs"]
        if NUMBER.fullmatch(token.text) and not token.raised:
            return [self.number(token)]
        if not NAME.fullmatch(token.text):
            self.fail(token, unexpected(token.text, "a number, a name or '('"))
        return self.name(token, depth)

    def negation(self, token: Token, depth: int) -> Program:
        """The word is weaker than a comparison, as in Python. For ! and ~ languages differ."""
        as_word = self.text.startswith("not", token.place)
        program = self.expression(_NOT if as_word else SIGN, depth + 1)
        if not as_word and PRECEDENCE.get(self.ahead[-1].text) == COMPARISON:
            self.two_meanings("!a < b", "!(a < b)", "(!a) < b")
        return [*program, 0.0, "=="]

    def number(self, token: Token) -> float:
        if not math.isfinite(float(token.text)):
            self.fail(token, "this number is too large for float64. Rescale the problem.")
        return float(token.text)

    def name(self, token: Token, depth: int) -> Program:
        word, called = token.text, self.ahead[-1].text == "("
        value = VARIABLE if word == self.variable else self.names.get(word)
        if isinstance(value, Operation) or (function_named(word) and (called or value is None)):
            if isinstance(value, float | str | Varying) and word not in FUNCTIONS:
                self.two_meanings(f"{word}(a)", f"{word}*(a)", f"{function_named(word)}(a)")
            return self.call(token, depth)
        takes_coordinates = self.variable not in COORDINATES  # A law or a parameter.
        if value is None and word in COORDINATES and takes_coordinates:
            return [word]
        if value is None:
            known = [self.variable, *self.names]
            advice = unknown_function if called else unknown_name
            self.fail(token, advice(word, known))
        if word != self.variable:
            self.used.add(word)
        if not isinstance(value, Varying):
            return [value]
        if value.state not in ("", self.variable):
            self.fail(token, not_the_state(word, value.state, [self.variable, *self.names]))
        if takes_coordinates:
            return self.bounded(list(value.program))
        if self.variable == "t" and "x" in value.program:
            self.fail(token, f"{shorten(word)} changes along x. Give its value at this place.")
        meant: dict[Step, Step] = {"t": 0.0, self.variable: VARIABLE}  # A profile is at t = 0.
        return self.bounded([meant.get(step, step) for step in value.program])

    def arguments(self, function: str, depth: int) -> list[Program]:
        """NumPy's clip takes None for a bound that it lacks."""
        if function_named(function) != "clip" or "None" in self.names:
            return self.enclosed(depth)
        outer, self.names = self.names, {**self.names, "None": math.inf}
        found, self.names = self.enclosed(depth), outer
        if any(math.inf in part and (part[1:] or not i) for i, part in enumerate(found)):
            self.fail(self.last, "None can only stand for one of clip's two bounds.")
        return [
            [-math.inf] if (i, part) == (1, [math.inf]) else part for i, part in enumerate(found)
        ]

    def call(self, token: Token, depth: int) -> Program:
        word = token.text
        raised: Program = []
        if self.ahead[-1].raised or self.accept("**"):  # sin²(x)
            if not re.fullmatch("[2-9]", self.ahead[-1].text):
                self.two_meanings(f"{word}^-1(a)", "the inverse function", f"{word}(a)^-1")
            raised = [self.number(self.take()), "**"]
        if not self.accept("("):
            self.fail(token, f"{shorten(word)} is a function: write {shorten(word)}(...).")
        opening, arguments = self.last, self.arguments(word, depth)
        is_numpys = self.text[token.place : opening.place].strip() != word
        if (
            word == "square"
            and word not in self.names
            and not is_numpys
            and (self.variable == "t" or math.pi in arguments[0])
        ):
            self.question(token, "square")
        table = self.names.get(word)
        if isinstance(table, Operation):
            self.used.add(word)
            name, shapes = word, {1: (0, table)}
        else:
            name = function_named(word) or word
            shapes = templates(name)  # type: ignore[assignment]
        while name in ("min", "max", "fmin", "fmax") and len(arguments) > 2:
            arguments[:2] = [[*arguments[0], *arguments[1], name]]
        if len(arguments) not in shapes:
            counts = " or ".join(map(str, shapes))
            self.fail(token, f"{shorten(word)} takes {counts} argument(s), not {len(arguments)}.")
        program: Program = []
        for step in shapes[len(arguments)]:
            program += arguments[step] if isinstance(step, int) else [step]
        return self.bounded(program + raised)
