"""The tables of errors in the docs: python -m benchmarks.accuracy. It needs no PyClaw."""

import numpy as np

import lrnr_export as lx
from benchmarks.common import print_table, three_bumps
from tests.problems import CONVEX, SECOND_ORDER


def _errors(problem, sizes, **options):
    networks = [lx.build_network(problem, size, **options) for size in sizes]
    errors = np.array([lx.measure_error(n).error for n in networks]) / problem.total_variation
    return errors, f"{np.polyfit(np.log(sizes), np.log(errors), 1)[0]:.2f}"


def first_order():
    sizes, rows = [64, 256, 1024, 4096], []
    for name, problem in CONVEX.items():
        errors, slope = _errors(problem(), sizes)
        rows.append([name, *(f"{e:.2f}" for e in errors * sizes), slope])
    print_table("First order, in TV/K", ["problem", *(f"K = {k}" for k in sizes), "slope"], rows)


def second_order():
    sizes, rows = [125, 250, 500, 1000, 2000], []
    for name, problem in SECOND_ORDER.items():
        errors, slope = _errors(problem(), sizes, order=2)
        rows.append([name, *(f"{e:.1e}" for e in errors), slope])
    print_table("Second order, in TV", ["problem", *(f"K = {k}" for k in sizes), "slope"], rows)


def constructions():
    smooth = lx.Problem("burgers", (0, 1), 0.15, "sin(2*pi*x)")
    cases = [("a sine, before it breaks", smooth, c) for c in ("entropy", "layered", "classical")]
    for name, problem in (
        ("three bumps", three_bumps()),
        ("40 steps", CONVEX["40 random steps"]()),
    ):
        cases += [(name, problem, c) for c in ("entropy", "layered")]
    rows = []
    for name, problem, construction in cases:
        n = lx.build_network(problem, 128, construction=construction)
        error = lx.measure_error(n).error * 128 / problem.total_variation
        rows.append(
            [
                name,
                f"`{construction}`",
                n.depth,
                n.rank,
                f"{error:.2f}",
                f"{n.stored_numbers:,}",
                f"{n.width:,}",
            ]
        )
    header = ["problem", "construction", "depth", "rank", "error, TV/K", "stored numbers", "width"]
    print_table("Constructions at K = 128", header, rows)


if __name__ == "__main__":
    first_order()
    second_order()
    constructions()
