"""What a flux or a storage calls the state: u, or a name of its own such as rho."""

import re
from collections import Counter

from lrnr_export.formulas.functions import TWO_MEANINGS, function_named
from lrnr_export.formulas.operations import CONSTANTS
from lrnr_export.formulas.parser import KEYWORDS, Names, Varying, check_length
from lrnr_export.formulas.tokens import NAME, tokens


def state_in(text: str, names: Names, what: str, otherwise: str = "u") -> str:
    """The name of the state in a formula, or `otherwise` if the formula does not use the state.

    The state is u, unless u is a parameter; or else the name that nothing defines. A formula that
    has neither may still use the state through a parameter, and then takes the name from that.
    """
    check_length(text, what)
    known = {"u", *CONSTANTS, *names}
    words = [token.text for token in tokens(text, known)]
    if "u" in words and "u" not in names:
        return "u"
    unknown = Counter(word for word in words if _could_be_the_state(word, known))
    values = {word for word, after in zip(words, [*words[1:], ""], strict=False) if after != "("}
    own = [word for word, _ in unknown.most_common() if word in values]
    inherited = [used.state for word in words if isinstance(used := names.get(word), Varying)]
    return next(filter(None, own + inherited), otherwise)


def _could_be_the_state(word: str, known: set[str]) -> bool:
    if not NAME.fullmatch(word) or word in known or word in (*KEYWORDS, *TWO_MEANINGS, "x", "t"):
        return False
    # These are slips for u^2, a*u and sin(u).
    before = word.removesuffix("u")
    is_slip = re.fullmatch(r"u[2-9]", word) or before in known or function_named(before)
    return not is_slip
