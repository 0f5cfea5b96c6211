"""What all pictures share: the style, the file, titles and colours."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.text import Text

from lrnr_export.arrays import Floats, wrap
from lrnr_export.errors import InputError, printable, shorten, warn
from lrnr_export.files import FileLike, check_writable, path_of, writing
from lrnr_export.problem.captions import CAPTIONED, caption_of
from lrnr_export.problem.problem import Problem, layout_of

_FORMATS = ("png", "svg", "pdf", "jpg", "jpeg")
_STYLE = {
    "text.parse_math": False,  # A user's formula is text, even if it holds a $.
    "text.usetex": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 10,
    "legend.frameon": False,
    "legend.fontsize": 9,
}
_ONE_AT_A_TIME = threading.Lock()
"""Matplotlib's settings are global, and two threads would put back each other's."""


@contextmanager
def new_figure(output: FileLike, size: tuple[float, float]) -> Iterator[Figure]:
    check_writable(output)
    kind = (path_of(output) or Path("open.png")).suffix.lower().lstrip(".")
    if kind not in _FORMATS:
        raise InputError(
            f"Cannot tell what to draw into {output}. End its name in .png, .svg or .pdf."
        )
    with _ONE_AT_A_TIME, mpl.rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=size, dpi=110, layout="constrained")
        yield figure
        lacking = _lacking_glyphs(figure)
        with writing(output) as stream:
            figure.savefig(stream, format=kind)
    if lacking:
        warn(
            f"Matplotlib's font has no {shorten(' '.join(lacking), 20)}, so the plot shows boxes "
            "there. Name a font that has them as font.family in a file matplotlibrc in this "
            "folder, or change the [labels]."
        )


def _lacking_glyphs(figure: Figure) -> list[str]:
    """The characters in its texts that none of the chosen fonts has."""
    families = mpl.rcParams["font.family"]
    fonts = [get_font(findfont(FontProperties(family=[family]))) for family in families]
    characters = {character for text in figure.findobj(Text) for character in text.get_text()}
    return sorted(
        c for c in characters if c.strip() and not any(f.get_char_index(ord(c)) for f in fonts)
    )


def title_of(problem: Problem) -> str:
    flux = " ".join(problem.flux.split()) if isinstance(problem.flux, str) else "from a table"
    parts = [f"Flux: {shorten(flux, 70)}"]
    if problem.storage is not None:
        given = problem.storage if isinstance(problem.storage, str) else "from a table"
        parts.append(f"Storage: {shorten(' '.join(given.split()), 40)}")
    if not layout_of(problem).nodes:
        parts.append(f"{problem.boundary} boundaries")
    return printable("     ".join(parts))


def captions_of(problem: Problem | None) -> dict[str, str]:
    return {name: caption_of(problem.labels if problem else {}, name) for name in CAPTIONED}


def colours_in_time(count: int) -> Floats:
    return np.asarray(mpl.colormaps["viridis"](np.linspace(0, 0.85, count)))


def wrapped(problem: Problem, paths: Floats) -> Floats:
    """Paths [times, labels] inside a periodic domain, broken where they wrap around."""
    if not problem.periodic:
        return paths
    x, laps = wrap(paths, problem.domain[0], problem.length)
    return np.where(np.diff(laps, axis=0, prepend=laps[:1]) == 0, x, np.nan)
