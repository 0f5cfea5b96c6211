"""What to tell someone whose formula cannot be read."""

from collections.abc import Sequence

from lrnr_export.errors import nearest, shorten
from lrnr_export.formulas.functions import TWO_MEANINGS, advice_on_function, function_named

LAWS = ("flux", "storage")
"""The formulas that are in the state."""
ELSEWHERE = {
    "%": "% is the remainder here, and no percentage. Write 0.2 for 20%, or else mod(a, b).",
    "square": "square(a) is a^2 here, and no square wave. Write a^2, or else sign(sin(a)).",
    "a^b^c": "this is read as a^(b^c), but MATLAB and Excel take (a^b)^c. Write the brackets.",
    "-a^b": "this is read as -(a^b), but Excel takes (-a)^b. Write the brackets.",
}
"""What other languages mean otherwise."""
_PARAMETER = "A parameter is made of numbers, functions, x, t, other parameters and the state"
_STRAY = {
    "\\": "LaTeX is not read: write \\frac{a}{b} as (a)/(b), and \\rho as rho.",
    "=": "To compare, write ==.",
    ",": "Write decimals with a point, as 0.5.",
    "not": "There is no factorial.",
}


def pointing_at(text: str, place: int, what: str, cause: str) -> str:
    start = max(0, place - 50)
    excerpt = "".join(c if c.isprintable() else " " for c in text[start : start + 80])
    return (
        f"In the {what} formula, at character {place + 1}: {cause}\n"
        f"    {excerpt}\n    {' ' * (place - start)}^"
    )


def unexpected(word: str, wanted: str) -> str:
    found = repr(shorten(word)) if word else "the end"
    return f"expected {wanted}, found {found}. {_STRAY.get(word, '')}".rstrip()


def unknown_function(word: str, known: Sequence[str]) -> str:
    """`known` has the variable first, if there is one, and then the parameters and tables."""
    if word in TWO_MEANINGS:
        return f"this is ambiguous. {TWO_MEANINGS[word]}"
    advice = _product(word, known) or _nearest(word, known, 0.8) or advice_on_function(word)
    return f"unknown function {shorten(word)!r}. {advice}"


def unknown_name(word: str, known: Sequence[str]) -> str:
    variable = known[0]
    rule = f"The variable is {variable}, and other names go under [parameters]."
    if not variable:
        rule = f"{_PARAMETER}."
    elif variable not in ("u", "x", "t"):
        rule = (
            f"So is {shorten(variable)!r}, and only one name can be the state. The others go "
            "under [parameters]."
        )
    advice = _product(word, known) or _nearest(word, known, 0.6)
    if variable and function_named(word.removesuffix(variable)):
        advice = f"Did you mean {word.removesuffix(variable)}({shorten(variable)})?"
    return f"unknown name {shorten(word)!r}. {rule} {advice}".rstrip()


def not_the_state(parameter: str, name: str, known: Sequence[str]) -> str:
    """For a parameter with an undefined name that cannot be the state of the formula using it."""
    variable = known[0]
    if name == "u" and variable in ("x", "t"):
        return f"{shorten(parameter)} uses the state u, so only a flux or a storage can use it."
    if variable in ("x", "t"):
        state = "but only a flux or a storage can use one that holds the state"
    else:
        state = f"which is called {shorten(variable)!r} here"
    others = [each for each in known if each != parameter]
    advice = _product(name, others) or _nearest(name, others, 0.6)
    return (
        f"the parameter {shorten(parameter)} has the unknown name {shorten(name)!r}. {_PARAMETER}, "
        f"{state}. {advice}"
    ).rstrip()


def _product(word: str, known: Sequence[str]) -> str:
    """Advice on two names that were run together."""
    for second in (name for name in known if name and word.endswith(name)):
        first = word.removesuffix(second)
        if first in known and first:
            return f"For a product, write {shorten(first)}*{shorten(second)}."
    return ""


def _nearest(word: str, known: Sequence[str], likeness: float) -> str:
    found = nearest(word, known, likeness)
    return "" if found is None else f"Did you mean {shorten(found)!r}?"
