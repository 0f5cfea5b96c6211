"""The functions that a formula may call, under every name that people give them."""

import math
from typing import TypeAlias

from lrnr_export.formulas.operations import FUNCTIONS

Template: TypeAlias = tuple[int | float | str, ...]
"""Postfix steps, in which an int stands for the argument of that number."""

_DERIVED: dict[str, list[Template]] = {
    "pow": [(0, 1, "**")],
    "mod": [(0, 1, "%")],
    "square": [(0, 2.0, "**")],
    "hypot": [(0, 2.0, "**", 1, 2.0, "**", "+", "sqrt")],
    "exp2": [(2.0, 0, "**")],
    "log2": [(0, "log", math.log(2), "/")],
    "sec": [(1.0, 0, "cos", "/")],
    "csc": [(1.0, 0, "sin", "/")],
    "cot": [(1.0, 0, "tan", "/")],
    "sech": [(1.0, 0, "cosh", "/")],
    "csch": [(1.0, 0, "sinh", "/")],
    "coth": [(1.0, 0, "tanh", "/")],
    "sigmoid": [(0, 2.0, "/", "tanh", 1.0, "+", 2.0, "/")],
    "relu": [(0, 0.0, "max")],
    "clip": [(0, 1, "max", 2, "min")],
    "heaviside": [(0, 0.0, ">"), (0, 0.0, "==", 1, 0, 0.0, ">", "where")],
    "logical_and": [(0, 1, "and")],
    "logical_or": [(0, 1, "or")],
    "logical_not": [(0, 0.0, "==")],
    "zeros_like": [(0, 0.0, "*")],
    "ones_like": [(0, 0.0, "**")],
}
"""Each has a template for every number of arguments that it takes."""

_INVERSES = ("asin", "acos", "atan", "asinh", "acosh", "atanh")
_ALIASES = {
    **{f"arc{name[1:]}": name for name in _INVERSES},
    **{f"ar{name[1:]}": name for name in _INVERSES[3:]},
    "minimum": "min",
    "maximum": "max",
    **dict.fromkeys(["absolute", "fabs"], "abs"),
    **dict.fromkeys(["if", "ifelse"], "where"),
    "ln": "log",
    "power": "pow",
    "sgn": "sign",
    "ceiling": "ceil",
    "rint": "round",
    "clamp": "clip",
    "expit": "sigmoid",
}
NAMES = (*FUNCTIONS, *_DERIVED)

TWO_MEANINGS = {
    "LOG": "LOG has base 10 in a spreadsheet and base e in Fortran. Write log10 or ln.",
    "lg": "lg has base 10 in some books and base 2 in others. Write log10 or log2.",
    "sinc": "sinc(a) is sin(a)/a in some books, and sin(pi*a)/(pi*a) in NumPy. Write it out.",
    "sqr": "sqr is the square in some languages and the root in others. Write ^2 or sqrt.",
}


def function_named(word: str) -> str | None:
    """Its name in `NAMES`. Case does not count, since spreadsheets and SymPy have their own."""
    name = _ALIASES.get(word.lower(), word.lower())
    return name if name in NAMES and word not in TWO_MEANINGS else None


def templates(name: str) -> dict[int, Template]:
    """By the number of arguments."""
    found = _DERIVED.get(name) or [(*range(FUNCTIONS[name].arity), name)]
    return {len({step for step in steps if type(step) is int}): steps for steps in found}


def advice_on_function(word: str) -> str:
    """Only a slip of the fingers is guessed at: erfi is not a misspelling of erf.

    >>> advice_on_function("sqtr")
    "Did you mean 'sqrt'?"
    """
    word = word[:20]
    swapped = [word[:i] + word[i + 1] + word[i] + word[i + 2 :] for i in range(len(word) - 1)]
    undoubled = [word[:i] + word[i + 1 :] for i in range(len(word) - 1) if word[i] == word[i + 1]]
    for slip in (*undoubled, *swapped):
        if function_named(slip):
            return f"Did you mean {slip!r}?"
    return f"Write it out, or give it under [tables]. The functions are: {', '.join(NAMES)}."
