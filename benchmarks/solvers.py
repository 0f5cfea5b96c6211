"""Against re-running a finite-volume solver: a table, and the chart of error against time."""

from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure

import lrnr_export as lx
from benchmarks import peers
from benchmarks.common import (
    FINAL_TIME,
    cell_averages,
    centres,
    duration,
    print_table,
    query,
    seconds,
    three_bumps,
)

CELLS = 4000


@dataclass
class Ours:
    size: int
    order: int
    threads: int
    dtype: str = "float64"

    def start(self):
        """Everything from the formula to a running session."""
        network = lx.build_network(three_bumps(), self.size, order=self.order)
        model = lx.to_onnx(network, "fast", self.dtype)
        return query(model, centres(CELLS), [FINAL_TIME], self.threads)

    def from_scratch(self):
        return self.start()()

    def errors(self):
        """Pointwise: at the query points or over the domain at the worst time, if that is more."""
        problem = three_bumps()
        network = lx.build_network(problem, self.size, order=self.order)
        at_points = peers.solver_errors(problem, self.from_scratch()[0])[0]
        averaged = peers.solver_errors(
            problem, cell_averages(lambda x: network(x, FINAL_TIME), CELLS)
        )
        return max(at_points, lx.measure_error(network).error), averaged[1]


def compare(threads, settings, title):
    problem = three_bumps()
    classic = peers.pyclaw_solver(problem, CELLS, "classic", *settings)
    sharpclaw = peers.pyclaw_solver(problem, CELLS, "sharpclaw")
    errors = [peers.solver_errors(problem, solve()) for solve in (classic, sharpclaw)]
    matching = lx.fit_network(problem, errors[0][0], order=2)[0].size
    ours = [Ours(matching, 2, threads), Ours(1000, 2, threads)]
    calls = [call for one in ours for call in (one.start(), one.from_scratch)]
    base, *times = seconds(classic, *calls)
    slow = seconds(sharpclaw, budget=0)
    rows = [
        [f"PyClaw classic, {CELLS} cells", *_cells(errors[0]), _ratio(base, base), "the same"],
        [f"SharpClaw, {CELLS} cells", *_cells(errors[1]), _ratio(slow, base), "the same"],
    ]
    for one, asked, whole in zip(ours, times[::2], times[1::2], strict=True):
        name = f"`--order 2`, K = {one.size}"
        rows.append([name, *_cells(one.errors()), _ratio(asked, base), _ratio(whole, base)])
    header = [
        "",
        "pointwise error",
        "cell-average error",
        "query (speed-up)",
        "with build (speed-up)",
    ]
    print_table(title, header, rows)


def _cells(errors):
    return [f"{error:.1e}" for error in errors]


def _ratio(time, base):
    speed_up = base / time
    return (
        f"{duration(time)} ({speed_up:,.0f}×)"
        if speed_up >= 10
        else f"{duration(time)} ({speed_up:.2g}×)"
    )


def chart(path, settings):
    problem = three_bumps()
    figure = Figure(figsize=(10.5, 4.3), dpi=110, layout="constrained")
    panels = figure.subplots(1, 2, sharex=True, sharey=True)
    for scheme, name, colour in (
        ("classic", "PyClaw classic", "C3"),
        ("sharpclaw", "SharpClaw", "C1"),
    ):
        solvers = [
            peers.pyclaw_solver(problem, n, scheme, *settings) for n in 125 * 2 ** np.arange(7)
        ]
        times = [seconds(solve, budget=0) for solve in solvers]
        pointwise, averaged = np.transpose([peers.solver_errors(problem, s()) for s in solvers])
        for axes in panels:
            axes.loglog(times, pointwise, "s-", color=colour, label=name)
            axes.loglog(times, averaged, ":", color=colour, label=f"{name}, cell averages")
    for order, sizes, name in (
        (1, 4 ** np.arange(3, 9), "LRNR, fast"),
        (2, 2 ** np.arange(5, 13), "--order 2"),
    ):
        runs = [Ours(int(size), order, threads=1) for size in sizes]
        errors = [run.errors()[0] for run in runs]
        times = np.transpose([seconds(run.start(), run.from_scratch, budget=0) for run in runs])
        for axes, row in zip(panels, times, strict=True):
            axes.loglog(row, errors, "o-", color="C0" if order == 1 else "C2", label=name)
    for axes, title in zip(
        panels, ("Query alone", "With build, export and session start"), strict=True
    ):
        axes.set(title=title, xlabel="seconds, one thread")
        axes.grid(alpha=0.25)
    panels[0].set_ylabel("mean pointwise error")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right center", frameon=False)
    figure.savefig(path)
