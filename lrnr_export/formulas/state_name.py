"""What a flux or a storage calls the state: u, or a name of its own such as rho."""

import re
from collections import Counter

from lrnr_export.formulas.functions import TWO_MEANINGS, function_named
from lrnr_export.formulas.operations import CONSTANTS
from lrnr_export.formulas.parser import KEYWORDS, Names, check_length
from lrnr_export.formulas.tokens import NAME, tokens


def state_in(text: str, names: Names, what: str) -> str:
    """It is u, unless that is a parameter; or else the name that nothing defines."""
    check_length(text, what)
    known = {"u", *CONSTANTS, *names}
    words = [token.text for token in tokens(text, known)]
    if "u" in words and "u" not in names:
        return "u"
    unknown = Counter(word for word in words if _could_be_the_state(word, known))
    values = {word for word, after in zip(words, [*words[1:], ""], strict=False) if after != "("}
    return next((word for word, _ in unknown.most_common() if word in values), "u")


def _could_be_the_state(word: str, known: set[str]) -> bool:
    if not NAME.fullmatch(word) or word in known or word in (*KEYWORDS, *TWO_MEANINGS, "x", "t"):
        return False
    # These are slips for u^2, a*u and sin(u).
    before = word.removesuffix("u")
    is_slip = re.fullmatch(r"u[2-9]", word) or before in known or function_named(before)
    return not is_slip
