"""A formula as format 1 spells it, so that a model stays in that format wherever it can."""

import re

from lrnr_export import limits
from lrnr_export.formulas.operations import CONSTANTS, FUNCTIONS
from lrnr_export.formulas.parser import COMPARISON, PRECEDENCE, SIGN, VARIABLE, Names, parse
from lrnr_export.formulas.tokens import NAME, NUMBER

_FUNCTIONS = {"sin", "cos", "tan", "atan", "sinh", "cosh", "tanh", "erf", "exp", "log", "log10"}
_FUNCTIONS |= {"sqrt", "abs", "sign", "floor", "ceil", "min", "max", "where"}
_OPERATORS = {*PRECEDENCE, *"^&|−,"}
_TOKEN = re.compile(rf"{NUMBER.pattern}|{NAME.pattern}|\*\*|[<>=!]=|\S")
_WHOLE = 8
"""The precedence of what needs no brackets anywhere."""


def in_first_spelling(text: str, variable: str, names: Names, usual: str) -> str | None:
    """The text itself, or the same steps in the `usual` variable. None if format 1 lacks one.

    >>> in_first_spelling("4ρ(a − ρ²)", "ρ", {"a": 2.0}, "u")
    '4.0 * u * (2.0 - u ** 2.0)'
    """
    program = parse(text, variable, names, "stored").program
    if _is_so_spelled(text, {usual, *CONSTANTS, *names}):
        return text
    stack: list[tuple[str, int]] = []

    def operand(weakest: int) -> str:
        written, precedence = stack.pop()
        return written if precedence >= weakest else f"({written})"

    for step in program:
        if isinstance(step, float):
            stack.append((repr(step), SIGN if repr(step).startswith("-") else _WHOLE))
        elif step == VARIABLE:
            stack.append((usual, _WHOLE))
        elif step == "negate":
            stack.append((f"-{operand(SIGN + 1)}", SIGN))
        elif step in PRECEDENCE:
            level = PRECEDENCE[step]
            right, left = operand(level + 1), operand(level + (level == COMPARISON or step == "**"))
            stack.append((f"{left} {step} {right}", level))
        elif step in _FUNCTIONS:
            arguments = [operand(0) for _ in range(FUNCTIONS[step].arity)]
            stack.append((f"{step}({', '.join(reversed(arguments))})", _WHOLE))
        else:
            return None
    written = operand(0)
    short = len(written) <= limits.FORMULA_LENGTH and written.count("(") < limits.FORMULA_DEPTH / 3
    return written if short else None


def _is_so_spelled(text: str, values: set[str]) -> bool:
    """For a formula that parses: whether values and operators take turns, all known to format 1."""
    words, after_a_value = _TOKEN.findall(text), False
    for word, following in zip(words, [*words[1:], ""], strict=True):
        if after_a_value:
            if word != ")" and word not in _OPERATORS:
                return False
            after_a_value = word == ")"
        elif word in "(+-−" or (word in _FUNCTIONS and following == "("):
            continue
        elif word in values or NUMBER.fullmatch(word):
            after_a_value = True
        else:
            return False
    return after_a_value
