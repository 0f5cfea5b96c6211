"""Do default flags give a right model? python -m benchmarks.defaults [COUNT [FIRST]]

Each seed makes a driven problem, with no `range` but a clarifier's. It is built twice with
default flags: for u, and for u, flux and count. The second file is run, and its three outputs are
compared with the finite-volume scheme over the whole horizon. As in a build's own check, u and flux
are compared by their integrals along x, the scheme's error is taken from a coarser grid, and where
they disagree a finer and sharper scheme decides.
"""

import io
import sys
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import numpy as np

import lrnr_export as lx
from benchmarks.common import print_table
from benchmarks.random_driven import FIRST_CHANGING, field_of, random_problem
from lrnr_export.accuracy.cross_check import of_scheme
from lrnr_export.oracles.scheme import Scheme

OUTPUTS = ("u", "flux", "count")
POINTS, TIMES, STEPS = 8192, 7, 30_000
EXPECTED = (
    "turned away",
    "past the jam is taken to stand still",
    "withdrawal was not served",
    "jam at its gate goes on",
    "float32 cannot resolve this problem: u varies",
)
"""Warnings that are true of the problem: a demand over capacity, an intake that runs dry, a gate
that opens on a jam, a lane that closes on one, a solution that hardly varies."""


class Outcome(NamedTuple):
    seed: int
    fault: str | None
    written_as: str = ""
    share: float = 0.0
    """The stated error, of the solution's own size."""
    distances: tuple[float, ...] = (0.0, 0.0, 0.0)
    """From the scheme, for each output, as a share of what is allowed."""


def apart(first, second):
    """At the worst time, in the measure that the stated errors bound: for the integrals of u and
    flux the greatest distance, and for the count the mean.
    """
    u, flux, count = np.abs(first - second)
    return np.array([u.max(), flux.max(), count.mean(axis=1).max()])


def distances(result, sharpened=False):
    """Allowed are twice the gap between two grids, the stated error, and a cell of the scheme."""
    problem = result.network.problem
    scheme, length = Scheme(problem, sharpened=sharpened), problem.length
    cells = (
        4 * int(np.clip(STEPS / max(scheme.crossings, 1), 80, 800) / 4) * (4 if sharpened else 1)
    )
    t = np.linspace(0, problem.final_time, TIMES) * (1 - 0.0137)  # Off the round times.
    coarse, fine = (scheme.solve(count, t) for count in (cells // 4, cells))
    x, edges = coarse.counts[0].x, np.linspace(*problem.domain, POINTS + 1)

    u, flux = (lx.run(result.model, (edges[1:] + edges[:-1]) / 2, t, output=o) for o in OUTPUTS[:2])
    sums = np.cumsum(np.pad([u, flux], ((0, 0), (0, 0), (1, 0))), axis=2, dtype=float)
    integrals = [[np.interp(x, edges, row) * length / POINTS for row in rows] for rows in sums]
    ours = np.array([*integrals, lx.run(result.model, x, t, output="count")])
    theirs, rougher = (of_scheme(run, [x] * TIMES) for run in (fine, coarse))

    stated = result.accuracy.error, *(result.accuracy.output_errors[o] for o in OUTPUTS[1:])
    slopes = np.abs(np.diff(theirs) / np.diff(x))
    allowed = 2 * apart(theirs, rougher) + np.array(stated) * [length, length, 1]
    allowed += np.quantile(slopes, 0.9, axis=(1, 2)) * length / cells
    allowed += 1e-6 * np.abs(theirs).max(axis=(1, 2)) + 1e-12
    return tuple((apart(ours, theirs) / allowed).tolist())


def trial(seed):
    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always")
        try:
            problem = random_problem(seed)
            results = [lx.build(problem, io.BytesIO(), outputs=o) for o in ("u", OUTPUTS)]
        except lx.InputError as error:
            return Outcome(seed, f"refused: {error}")
    for result in results:
        if not (result.report.passed and result.accuracy):
            return Outcome(
                seed, f"failed: {[check for check in result.report.checks if not check.passed]}"
            )
    said = [str(w.message) for w in heard if not any(text in str(w.message) for text in EXPECTED)]
    found, plain = distances(results[1]), results[0]
    if max(found) > 1:
        found = distances(results[1], sharpened=True)
    fault = f"warned: {said[0]}" if said else f"disagrees: {found}" if max(found) > 1 else None
    return Outcome(seed, fault, f"{plain.form}, {plain.dtype}", plain.accuracy.share, found)


def main(count=None, first=0):
    outcomes, seeds = [], [*range(400), *range(FIRST_CHANGING, FIRST_CHANGING + 160)]
    with ProcessPoolExecutor() as pool:
        for outcome in pool.map(trial, range(first, first + count) if count else seeds):
            outcomes.append(outcome)
            if outcome.fault:
                print(f"seed {outcome.seed} {outcome.fault}", flush=True)
    rows = []
    for field in dict.fromkeys(field_of(o.seed) for o in outcomes):
        own = [o for o in outcomes if field_of(o.seed) is field]
        furthest = np.max([o.distances for o in own], axis=0)
        counts = len(own), sum(bool(o.fault) for o in own)
        share = f"{max(o.share for o in own):.1%}"
        name = field.__name__.replace("_", " ")
        rows.append([name, *counts, share, *(f"{distance:.2f}" for distance in furthest)])
    header = ["field", "problems", "faults", "stated error, most", *OUTPUTS]
    print_table(f"{len(outcomes)} random driven problems", header, rows)
    print(dict(Counter(o.written_as for o in outcomes)))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
