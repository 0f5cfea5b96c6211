"""A picture of a model."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from numpy.typing import ArrayLike

from lrnr_export.accuracy.flows import history_at
from lrnr_export.accuracy.times import end_of_activity
from lrnr_export.arrays import Floats, finite_vector
from lrnr_export.construct.approximation import Approximation, paths_of, profile_at
from lrnr_export.curves.polyline import Polyline
from lrnr_export.display.days import Day, day_of, from_the_graph
from lrnr_export.display.figures import captions_of, colours_in_time, new_figure, title_of, wrapped
from lrnr_export.display.layout_marks import draw_fronts, mark_layout
from lrnr_export.errors import InputError, LimitError
from lrnr_export.files import FileLike, sparing_inputs
from lrnr_export.live.data import DataLike
from lrnr_export.live.network import in_words
from lrnr_export.model_file.opening import Model, ModelLike, open_model
from lrnr_export.oracles.choice import entropy_solution
from lrnr_export.problem.problem import layout_of

_PROFILES, _MOST_CORNERS = 5, 6000
_MOST_PLACES = 10  # One for each colour.
_LABELS_DRAWN = 70  # More paths than this fill the picture in.


@sparing_inputs()
def plot(
    model: ModelLike, output: FileLike, *, at: ArrayLike | None = None, data: DataLike = None
) -> None:
    """Draw the graph's profiles against the oracle, and the space-time picture with its fronts.

    Args:
        model: a model, or the path of one.
        output: the file to write, ending in .png, .svg or .pdf; or an open file, for PNG.
        at: places at which to draw u against time too. For a driven problem, by default its ends.
        data: for a live model, one day's, as for `run`.
    """
    opened = open_model(model)
    day = day_of(opened, data)
    network, solution, problem = opened.subject.network, opened.subject.solution, day.problem
    has_nodes = bool(problem and layout_of(problem).nodes)
    driven = solution if has_nodes else None
    places = _checked_places(
        network.domain, (network.domain if has_nodes else ()) if at is None else at
    )
    captions = captions_of(opened.subject.problem)
    with new_figure(output, (15 if places else 11, 4.2)) as figure:
        profiles, space_time, *over_time = figure.subplots(1, 3 if places else 2)
        until = end_of_activity(solution, _PROFILES) if solution else network.final_time
        if places:
            _over_time(over_time[0], day, driven, places, until)
            over_time[0].set(xlabel=captions["t"], ylabel=captions["u"])
        _profiles(profiles, opened, day, until)
        profiles.set(xlabel=captions["x"], ylabel=captions["u"])
        x, t = np.linspace(*network.domain, 900), np.linspace(0, until, 300)
        extent = (*network.domain, 0, until)
        image = space_time.imshow(
            day.u(x, t), origin="lower", aspect="auto", extent=extent, cmap="Spectral_r"
        )
        figure.colorbar(image, label=captions["u"])
        space_time.set(
            xlabel=captions["x"],
            ylabel=captions["t"],
            title="Space and time",
            xlim=extent[:2],
            ylim=extent[2:],
        )
        if problem:
            mark_layout(profiles, space_time, problem)
        if live := opened.subject.live:
            figure.suptitle(f"{title_of(live.problem)}     {in_words(live)}")
        if driven:
            draw_fronts(space_time, driven)
        elif solution:
            _fronts(space_time, solution, t, opened.subject.ordered_fronts)
        if solution:
            space_time.set_title("Space and time, with fronts: the thicker, the larger the jump")
            if until < network.final_time:
                space_time.set_ylabel(
                    f"{captions['t']}, while the waves last (of {network.final_time:g})"
                )
            order = ", order 2" if solution.order == 2 else ""
            figure.suptitle(f"{title_of(solution.problem)}     K = {solution.size}{order}")
        for axes in (profiles, space_time, *over_time):
            axes.locator_params("x", nbins=6)
        handles = [
            h for axes in (profiles, space_time) for h in axes.get_legend_handles_labels()[0]
        ]
        figure.legend(handles=handles, loc="outside lower left", ncols=len(handles))


def _checked_places(domain: tuple[float, float], at: ArrayLike) -> list[float]:
    places: list[float] = finite_vector(np.atleast_1d(at), "--at").tolist()
    if len(places) > _MOST_PLACES or not all(domain[0] <= x <= domain[1] for x in places):
        raise InputError(
            f"--at takes up to {_MOST_PLACES} places in [{domain[0]:g}, {domain[1]:g}]."
        )
    return places


def _over_time(
    axes: Axes, day: Day, driven: Approximation | None, places: list[float], until: float
) -> None:
    if driven:
        curves = [history_at(driven, x) for x in places]
    else:
        t = np.linspace(0, until, 1500)
        curves = [Polyline(t, u) for u in day.u(np.array(places), t).T]
    for x, curve in zip(places, curves, strict=True):
        axes.plot(curve.x, curve.u, lw=1.4, label=f"x = {x:.6g}")
    axes.set(title="At one place, over time", xlim=(0, until))
    axes.legend(loc="best", frameon=True)


def _profiles(axes: Axes, model: Model, day: Day, until: float) -> None:
    network, at_time = model.subject.network, model.usage.at_time
    times = np.linspace(0, until, _PROFILES) if at_time is None else np.array([at_time])
    if at_time is None and until < network.final_time:
        times = np.append(times, network.final_time)
    x = np.linspace(*network.domain, 1500)
    if solution := model.subject.solution:  # A narrow pulse would fall between even points.
        corners = np.concatenate([profile_at(solution, t).x for t in times.tolist()])
        x = np.union1d(x, corners[:: len(corners) // _MOST_CORNERS + 1])
    has_u = "u" in model.outputs
    values = from_the_graph(model, day.data, x, times) if has_u else day.u(x, times)
    for t, u, colour in zip(times, values, colours_in_time(len(times)), strict=True):
        axes.plot(x, u, color=colour, lw=2.2, alpha=0.85, label=f"t = {t:.5g}")
    title = f"The {model.usage.form} graph in onnxruntime" if has_u else "The reference"
    if day.problem and day.is_exact:
        try:
            exact = entropy_solution(day.problem, x, times)
            axes.plot(x, exact.T, "k--", lw=0.7)[0].set_label("oracle")
        except LimitError:
            title += " (no oracle reaches this far)"
    axes.set(title=title, xlim=network.domain)


def _fronts(axes: Axes, network: Approximation, times: Floats, ordered: bool) -> None:
    """The paths of some labels, each as thick as the front that it is part of."""
    jumps = np.diff(paths_of(network).states)
    share = np.cumsum(np.abs(jumps))
    labels = np.unique(
        np.searchsorted(share, (np.arange(_LABELS_DRAWN) + 0.5) / _LABELS_DRAWN * share[-1])
    )
    # Paths that are not tracked fronts keep the labels of a shock close, not equal.
    apart = 0.0 if ordered else 0.1 * network.ramp_width
    places, sizes = [], []
    for t in times.tolist():
        positions = network.positions(t)
        front = np.cumsum(np.abs(np.diff(positions, prepend=positions[0])) > apart)
        places.append(positions[labels])
        sizes.append(np.abs(np.bincount(front, jumps))[front[labels]])
    x = wrapped(network.problem, np.array(places))
    points = np.stack([x, np.broadcast_to(times[:, None], x.shape)], axis=-1)
    segments = np.stack([points[:-1], points[1:]], axis=2).reshape(-1, 2, 2)
    relative = np.minimum(sizes[:-1], sizes[1:]).ravel() / (np.ptp(paths_of(network).states) or 1.0)
    colours = np.zeros((len(relative), 4))
    colours[:, 3] = np.clip(0.35 + 4 * relative, 0, 1)
    axes.add_collection(
        LineCollection(list(segments), linewidths=0.4 + 2 * relative, colors=colours)
    )
