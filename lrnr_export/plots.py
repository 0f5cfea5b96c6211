"""Pictures of a model, and of a problem's compositional form."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from lrnr_export.arrays import Floats
from lrnr_export.construct.approximation import Approximation
from lrnr_export.errors import InputError, LimitError, printable, shorten
from lrnr_export.export.model import Model, ModelLike, open_model
from lrnr_export.files import PathLike, check_writable, writing
from lrnr_export.problem.problem import Problem
from lrnr_export.runtime.grids import run
from lrnr_export.solution.compositional import CompositionalForm
from lrnr_export.solution.oracle.choice import entropy_solution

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


def plot(model: ModelLike, output: PathLike) -> None:
    """Draw the graph's profiles against the oracle, and the space-time picture with its fronts."""
    opened = open_model(model)
    network = opened.network
    with _figure(output, (11, 4.2)) as figure:
        profiles, space_time = figure.subplots(1, 2)
        _profiles(profiles, opened)
        x, t = np.linspace(*network.domain, 900), np.linspace(0, network.final_time, 300)
        extent = (*network.domain, 0, network.final_time)
        image = space_time.imshow(
            network(x, t), origin="lower", aspect="auto", extent=extent, cmap="Spectral_r"
        )
        figure.colorbar(image, label="u")
        space_time.set(
            xlabel="x", ylabel="t", title="Space and time", xlim=extent[:2], ylim=extent[2:]
        )
        if isinstance(network, Approximation):
            _fronts(space_time, network, t)
            space_time.set_title("Space and time, with fronts: the thicker, the larger the jump")
            order = ", order 2" if network.order == 2 else ""
            figure.suptitle(f"{_title(network.problem)}     K = {network.size}{order}")


def plot_compositional_form(problem: Problem, output: PathLike) -> None:
    """Draw the objects of the paper's Section 2 for a problem."""
    form, final_time = CompositionalForm(problem, 8192), problem.final_time
    z, x = np.linspace(*form.extended_domain, 3000), np.linspace(*problem.domain, 1500)
    times = np.linspace(0, final_time, 4)
    with _figure(output, (13, 7.2)) as figure:
        profile, shocks, paths, rarefied, relief, solution = figure.subplots(2, 3).ravel()
        figure.suptitle(_title(problem))
        for axes in (profile, shocks, rarefied, relief):
            axes.set(xlabel="z, in the extended domain", xlim=form.extended_domain)

        profile.plot(z, form.extended_profile(z), color="black")
        in_fan = np.gradient(form.foot(z), z) < 0.5
        profile.fill_between(
            z, 0, 1, where=in_fan, transform=profile.get_xaxis_transform(), alpha=0.15
        )
        profile.set(title="Extended profile û0; the fans' intervals Γ are shaded", ylabel="u")

        joined = np.minimum(form.shock_time(z), 1.01 * final_time)
        shocks.plot(z, joined, color="black", label="shock time λ")
        shocks.fill_between(z, joined, 1.01 * final_time, color="0.88", label="shock set Υ")
        for t, colour in zip(times[1:], _colours(4)[1:], strict=True):
            ends = form.shock_set(t).ravel()
            ends = z[0] + (ends - z[0]) % np.ptp(z) if problem.periodic else ends
            label = "endpoints ⊢ ⊣" if t == final_time else None
            shocks.plot(
                ends, np.full(len(ends), t), "o", color=colour, ms=4, label=label, clip_on=True
            )
        shocks.set(title="Shock time and shock set", ylabel="t", ylim=(0, 1.005 * final_time))
        shocks.legend(frameon=True)

        moments = np.linspace(0, final_time, 200)
        starts = np.linspace(*form.extended_domain, 70)
        lines = _wrapped(problem, np.array([form.rarefied(starts, t) for t in moments]))
        paths.plot(lines, moments, color="0.25", lw=0.6)
        paths.set(title="Rarefied characteristics", xlabel="x", ylabel="t", xlim=problem.domain)

        for t, colour in zip(times, _colours(4), strict=True):
            rarefied.plot(z, form.multivalued(z, t), ":", color=colour)
            rarefied.plot(z, form.rarefied(z, t), color=colour, label=f"t = {t:.5g}")
            relief.plot(z, form.relief(z, t), color=colour)
            solution.plot(x, form.rarefied_solution(x, t), color=colour)
            with suppress(InputError):  # Where the relief form does not apply.
                solution.plot(x, form.relief_solution(x, t), "k--", lw=0.7)
        rarefied.set(title="Rarefied map; dotted, with multivalued inverse", ylabel="x")
        rarefied.legend()
        relief.set(title="Relief map: the shock set is lifted out", ylabel="x")
        solution.set(
            title="u by the rarefied map; dashed, by the relief map", xlabel="x", ylabel="u"
        )


@contextmanager
def _figure(output: PathLike, size: tuple[float, float]) -> Iterator[Figure]:
    kind = Path(output).suffix.lower().lstrip(".")
    if kind not in _FORMATS:
        raise InputError(
            f"Cannot tell what to draw into {output}. End its name in .png, .svg or .pdf."
        )
    check_writable(output)
    with mpl.rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=size, dpi=110, layout="constrained")
        yield figure
        with writing(output) as stream:
            figure.savefig(stream, format=kind)


def _title(problem: Problem) -> str:
    flux = " ".join(problem.flux.split()) if isinstance(problem.flux, str) else "from a table"
    return f"Flux: {printable(shorten(flux, 70))}     {problem.boundary} boundaries"


def _colours(count: int) -> Floats:
    return np.asarray(mpl.colormaps["viridis"](np.linspace(0, 0.85, count)))


def _profiles(axes: Axes, model: Model) -> None:
    network, at_time = model.network, model.usage.at_time
    x = np.linspace(*network.domain, 1500)
    times = np.linspace(0, network.final_time, 5) if at_time is None else np.array([at_time])
    for t, u, colour in zip(times, run(model, x, times), _colours(len(times)), strict=True):
        axes.plot(x, u, color=colour, lw=2.2, alpha=0.85, label=f"t = {t:.5g}")
    title = f"The {model.usage.form} graph in onnxruntime"
    if isinstance(network, Approximation):
        try:
            exact = entropy_solution(network.problem, x, times)
            axes.plot(x, exact.T, "k--", lw=0.7)[0].set_label("oracle")
        except LimitError:
            title += " (no oracle reaches this far)"
    axes.set(xlabel="x", ylabel="u", title=title, xlim=network.domain)
    axes.figure.legend(loc="outside lower left", ncols=6)


def _fronts(axes: Axes, network: Approximation, times: Floats) -> None:
    """The paths of some labels, each as thick as the front that it is part of."""
    jumps = np.diff(network._paths.states)
    share = np.cumsum(np.abs(jumps))
    labels = np.unique(np.searchsorted(share, (np.arange(70) + 0.5) / 70 * share[-1]))
    # The layered construction keeps the labels of a shock close, not equal.
    apart = 0.1 * network.ramp_width if network.construction == "layered" else 0.0
    places, sizes = [], []
    for t in times.tolist():
        positions = network.positions(t)
        front = np.cumsum(np.abs(np.diff(positions, prepend=positions[0])) > apart)
        places.append(positions[labels])
        sizes.append(np.abs(np.bincount(front, jumps))[front[labels]])
    x = _wrapped(network.problem, np.array(places))
    points = np.stack([x, np.broadcast_to(times[:, None], x.shape)], axis=-1)
    segments = np.stack([points[:-1], points[1:]], axis=2).reshape(-1, 2, 2)
    relative = np.minimum(sizes[:-1], sizes[1:]).ravel() / (np.ptp(network._paths.states) or 1.0)
    colours = np.zeros((len(relative), 4))
    colours[:, 3] = np.clip(0.35 + 4 * relative, 0, 1)
    axes.add_collection(
        LineCollection(list(segments), linewidths=0.4 + 2 * relative, colors=colours)
    )


def _wrapped(problem: Problem, paths: Floats) -> Floats:
    """Paths [times, labels] inside a periodic domain, broken where they wrap around."""
    if not problem.periodic:
        return paths
    lap, offset = np.divmod(paths - problem.domain[0], problem.length)
    return np.where(np.diff(lap, axis=0, prepend=lap[:1]) == 0, problem.domain[0] + offset, np.nan)
