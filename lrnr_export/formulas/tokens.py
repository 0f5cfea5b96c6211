"""Formula text to tokens, in one spelling whether it came from Python, MATLAB or a paper."""

import re
import unicodedata
from collections.abc import Container, Iterator
from typing import NamedTuple

NAME = re.compile(r"[^\W\d]\w*")
_MANTISSA = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)"
NUMBER = re.compile(rf"{_MANTISSA}(?:[eE][-+]?[0-9]+)?")

_MODULE = r"(?:(?:np|numpy|jnp|jax|[mM]ath|torch|scipy|special|sp|sympy)\.(?=[^\W\d]))*"
_TOKEN = re.compile(
    rf"(?P<fortran>{_MANTISSA}[dD][-+]?[0-9]+)"
    rf"|(?P<number>{_MANTISSA}(?:[eE][-+−]?[0-9]+)?)"
    rf"|{_MODULE}(?P<name>{NAME.pattern})"
    r"|\*\*|[<>=!~]=|&&|\.[*/^]|\S"
)
_ANONYMOUS = rf"lambda\s+{NAME.pattern}\s*:|@\(\s*{NAME.pattern}\s*\)"
_HEAD = re.compile(
    rf"\s*(?:(?:{NAME.pattern}\s*=\s*)?(?:{_ANONYMOUS})"
    rf"|(?P<defined>{NAME.pattern})?\s*(?:\([\w\s,]*\))?\s*=(?!=))"
)
"""What stands before the formula itself in `F(u) = ...`, `f = lambda u: ...` and `@(u) ...`."""
_TAIL = re.compile(r";$|(?:;\s*)?#.*$|;\s*(?:%|//|!).*$")
"""What stands after it: a semicolon, or a comment."""
_PROSE = re.compile(rf"\s%\s*({NAME.pattern}(?:[ ,]+\w+)+)\.?$")
"""After a bare %, several words are a comment, unless one of them has a meaning."""
_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹"
_LOWERED = str.maketrans(_RAISED + "⁻", "0123456789-")
_EXPONENT = re.compile(f"⁻?[{_RAISED}]+")
_SYMBOLS = "π½⅓⅔¼¾"
_PLAIN_NAME = re.compile(f"[^{_RAISED}{_SYMBOLS}]+|.")
_SPELLINGS = {
    **dict.fromkeys(["^", ".^"], "**"),
    **dict.fromkeys([".*", *"·⋅×∙\N{ASTERISK OPERATOR}"], "*"),
    **dict.fromkeys(["./", *"÷\N{DIVISION SLASH}"], "/"),
    **dict.fromkeys("−–", "-"),
    **dict.fromkeys(["&", "&&", "∧"], "and"),
    **dict.fromkeys(["~=", "≠"], "!="),
    **dict.fromkeys("!~", "not"),
    **dict.fromkeys("[{", "("),
    **dict.fromkeys("]}", ")"),
    "≤": "<=",
    "≥": ">=",
    "π": "pi",
}


class Token(NamedTuple):
    text: str
    place: int
    raised: bool = False
    """Whether it is an exponent, written as a superscript."""


def tokens(text: str, known: Container[str]) -> Iterator[Token]:
    """A `known` name is never respelled or split, so a parameter may be called π or a².

    >>> [token.text for token in tokens("F(u) = np.sin(2πu²).*3", ["u"])]
    ['sin', '(', '2', 'pi', 'u', '2', ')', '*', '3']
    """
    head = _HEAD.match(text)
    place = head.end() if head and head["defined"] not in known else 0
    tail = _TAIL.search(text.rstrip())
    prose = _PROSE.search(text.rstrip())
    if not tail and prose and not any(word in known for word in NAME.findall(prose[1])):
        tail = prose
    end = tail.start() if tail else len(text)
    while found := _TOKEN.search(text, place, end):
        word, start = found["name"] or found[0], found.start()
        place = found.end()
        if word in known:
            yield Token(word, start)
        elif exponent := _EXPONENT.match(text, start):
            place = exponent.end()
            yield Token(exponent[0].translate(_LOWERED), start, raised=True)
        elif found["number"] or (found["fortran"] and not _has_name(word, known)):
            yield Token(re.sub("[dD]", "e", word).replace("−", "-"), start)
        else:
            if found["name"]:
                place -= len(word)
                word = _PLAIN_NAME.findall(word)[0]
                place += len(word)
            yield Token(word if word in known else _respelled(word), start)


def _has_name(fortran: str, known: Container[str]) -> bool:
    """Whether 1d-3 could also be 1·d − 3."""
    return NAME.findall(fortran)[0] in known


def _respelled(word: str) -> str:
    if word in _SYMBOLS[1:]:
        return repr(unicodedata.numeric(word))
    return _SPELLINGS.get(word, word)
