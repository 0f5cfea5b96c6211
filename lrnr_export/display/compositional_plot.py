"""A picture of the paper's compositional form."""

from contextlib import suppress

import numpy as np

from lrnr_export.display.figures import captions_of, colours_in_time, new_figure, title_of, wrapped
from lrnr_export.errors import InputError
from lrnr_export.files import FileLike
from lrnr_export.paper.compositional import CompositionalForm
from lrnr_export.problem.problem import Problem


def plot_compositional_form(problem: Problem, output: FileLike) -> None:
    """Draw the objects of the paper's Section 2 for a problem.

    Args:
        problem: one with a convex or concave flux.
        output: the file to write, ending in .png, .svg or .pdf.
    """
    form, final_time = CompositionalForm(problem, 8192), problem.final_time
    z, x = np.linspace(*form.extended_domain, 3000), np.linspace(*problem.domain, 1500)
    times, captions = np.linspace(0, final_time, 4), captions_of(problem)
    with new_figure(output, (13, 7.2)) as figure:
        profile, shocks, paths, rarefied, relief, solution = figure.subplots(2, 3).ravel()
        figure.suptitle(title_of(problem))
        for axes in (profile, shocks, rarefied, relief):
            axes.set(xlabel="z, in the extended domain", xlim=form.extended_domain)

        profile.plot(z, form.extended_profile(z), color="black")
        in_fan = np.gradient(form.foot(z), z) < 0.5
        profile.fill_between(
            z, 0, 1, where=in_fan, transform=profile.get_xaxis_transform(), alpha=0.15
        )
        profile.set(
            title="Extended profile û0; the fans' intervals Γ are shaded", ylabel=captions["u"]
        )

        joined = np.minimum(form.shock_time(z), 1.01 * final_time)
        shocks.plot(z, joined, color="black", label="shock time λ")
        shocks.fill_between(z, joined, 1.01 * final_time, color="0.88", label="shock set Υ")
        for t, colour in zip(times[1:], colours_in_time(4)[1:], strict=True):
            ends = form.shock_set(t).ravel()
            ends = z[0] + (ends - z[0]) % np.ptp(z) if problem.periodic else ends
            label = "endpoints ⊢ ⊣" if t == final_time else None
            shocks.plot(
                ends, np.full(len(ends), t), "o", color=colour, ms=4, label=label, clip_on=True
            )
        shocks.set(
            title="Shock time and shock set", ylabel=captions["t"], ylim=(0, 1.005 * final_time)
        )
        shocks.legend(frameon=True)

        instants = np.linspace(0, final_time, 200)
        starts = np.linspace(*form.extended_domain, 70)
        lines = wrapped(problem, np.array([form.rarefied(starts, t) for t in instants]))
        paths.plot(lines, instants, color="0.25", lw=0.6)
        paths.set(
            title="Rarefied characteristics",
            xlabel=captions["x"],
            ylabel=captions["t"],
            xlim=problem.domain,
        )

        for t, colour in zip(times, colours_in_time(4), strict=True):
            rarefied.plot(z, form.multivalued(z, t), ":", color=colour)
            rarefied.plot(z, form.rarefied(z, t), color=colour, label=f"t = {t:.5g}")
            relief.plot(z, form.relief(z, t), color=colour)
            solution.plot(x, form.rarefied_solution(x, t), color=colour)
            with suppress(InputError):  # Where the relief form does not apply.
                solution.plot(x, form.relief_solution(x, t), "k--", lw=0.7)
        rarefied.set(title="Rarefied map; dotted, with multivalued inverse", ylabel=captions["x"])
        rarefied.legend()
        relief.set(title="Relief map: the shock set is lifted out", ylabel=captions["x"])
        solution.set(
            title="u by the rarefied map; dashed, by the relief map",
            xlabel=captions["x"],
            ylabel=captions["u"],
        )
