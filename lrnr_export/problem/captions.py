"""What a problem calls its quantities, for plots and the page: its key `labels`."""

from collections.abc import Mapping

from lrnr_export import limits
from lrnr_export.errors import InputError, printable, require_choice, shorten

CAPTIONED = ("x", "t", "u", "flux", "count")


def checked_captions(labels: Mapping[str, str] | None) -> dict[str, str]:
    if not isinstance(labels, Mapping | None):
        raise InputError('labels must be a table of names and text, such as x = "distance (m)".')
    for name, text in (labels or {}).items():
        require_choice("label", name, CAPTIONED)
        if not isinstance(text, str) or len(text) > limits.LABEL_LENGTH:
            raise InputError(
                f"The label {name} must be text, of up to {limits.LABEL_LENGTH} characters."
            )
    return {name: labels[name] for name in CAPTIONED if labels and labels.get(name)}


def caption_of(captions: Mapping[str, str], name: str) -> str:
    """On one short line: the problem's own, or else the bare name."""
    return shorten(printable(" ".join(captions.get(name, name).split())))
