"""What goes wrong through no fault of the program, and the words for it."""

import difflib
import inspect
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar


class InputError(ValueError):
    """Bad input. The message names the cause and the fix; the command line exits 2."""


class LimitError(InputError):
    """A request past one of the limits in `lrnr_export.limits`, or beyond a dtype."""


class Float32Error(LimitError):
    """A limit that float64 does not have. The first sentence of the message is the cause."""


class Contradiction(LimitError):
    """The oracle has shown a build to be wrong, through no fault of the input. The command exits 1.

    It is a `LimitError` since programs catch that for an error that cannot be measured.
    """

    def __init__(self, evidence: str) -> None:
        self.evidence = evidence
        super().__init__(f"The oracle contradicts this build: {evidence}. {self.ADVICE}")

    ADVICE = "That is a fault of lrnr-export. Please report it, with the problem file."

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return type(self), (self.evidence,)


class ProviderError(InputError):
    """A provider or runtime that is missing, fails to start, or cannot run the model."""


class InputWarning(UserWarning):
    """Input that was accepted, though it may not be what was meant."""


def shorten(text: str, length: int = 60) -> str:
    """The start of a user's text, short enough for a message."""
    return text if len(text) <= length else text[: length - 3] + "..."


def nearest(name: str, known: Iterable[str], likeness: float = 0.6) -> str | None:
    """The known name that is most like this one, in any case."""
    by_lower_case = {option.lower(): option for option in known}
    found = difflib.get_close_matches(name.lower()[:100], by_lower_case, 1, likeness)
    return by_lower_case[found[0]] if found else None


def suggest(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or lists them all.

    >>> suggest("final_tme", ["flux", "final_time"])
    "Did you mean 'final_time'?"
    """
    options = list({option.lower(): option for option in known}.values())
    if (found := nearest(name, options)) is not None:
        return f"Did you mean {found!r}?"
    return f"Choose from: {shorten(', '.join(options), 300)}."


def require_choice(what: str, name: object, known: Iterable[str]) -> None:
    """Refuse a name that is not among the known ones."""
    options = list(known)
    if not isinstance(name, str) or name not in options:
        raise InputError(f"Unknown {what} {shorten(repr(name))}. {suggest(str(name), options)}")


_NEXT_STEPS = {
    "Problem": "A Problem becomes a network by build_network, and that a model by to_onnx.",
    "Approximation": "A network becomes a model by to_onnx(network), and has its .problem.",
    "Network": "A network becomes a model by to_onnx(network).",
    "LiveNetwork": "A network becomes a model by to_onnx(network), and has its .problem.",
    "ModelProto": "A model gives its network by load_network(model), and that its .problem.",
    "BuildResult": "A BuildResult has its .model and its .network.",
    "str": "A problem file is read by load_problem(path), and a model by load_network(path).",
}
_NEXT_STEPS["PurePath"] = _NEXT_STEPS["str"]


def wrong_kind(given: object, wanted: str) -> InputError:
    """For an argument of another type, with the call that leads on from what was given."""
    kinds = [kind.__name__ for kind in type(given).__mro__]
    step = next((_NEXT_STEPS[kind] for kind in kinds if kind in _NEXT_STEPS), "")
    return InputError(f"Give {wanted}, not this {kinds[0]}. {step}".rstrip())


def printable(text: str) -> str:
    r"""Text with its control characters spelled out, so that a terminal only shows it.

    >>> printable("a\x1b[2Jb")
    'a\\x1b[2Jb'
    """
    return "".join(c if c == "\n" or c.isprintable() else ascii(c)[1:-1] for c in text)


def aligned(table: list[list[str]], pad: Callable[[str, int], str]) -> list[str]:
    """Rows of text as lines. `pad` fills out the cells of every column but the first."""
    first, *widths = (max(map(len, column)) for column in zip(*table, strict=True))
    return ["  ".join([name.ljust(first), *map(pad, row, widths)]).rstrip() for name, *row in table]


_quiet = ContextVar("quiet", default=False)


@contextmanager
def quietly() -> Iterator[None]:
    """Give no warnings, where the input is not the user's or they have been heard before."""
    token = _quiet.set(True)
    try:
        yield
    finally:
        _quiet.reset(token)


def warn(message: str) -> None:
    """Raise an `InputWarning` at the user's own line, so that Python shows it once for each."""
    if _quiet.get():
        return
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith(("lrnr_export", "contextlib")):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, InputWarning, stacklevel=level)
