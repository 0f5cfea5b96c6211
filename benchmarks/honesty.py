"""Is the stated error true? python -m benchmarks.honesty [COUNT]

Each seed makes a random problem, in random units, and builds it to a size or to a tolerance.
The true error is then taken at 300 times that owe nothing to the network, by a plain sum.
"""

import sys
import tempfile
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np

import lrnr_export as lx
from benchmarks.common import print_table
from lrnr_export.formulas.formula import Formula
from lrnr_export.lrnr import breaking_time
from lrnr_export.oracles.choice import formula_for

TIMES, POINTS = 300, 3000
CONVEX = ["s^2/2", "s*(1 - s)", "s^(5/3)", "min(s, (1 - s)/4)", "s/(1 + 3*s)", "exp(s)"]
NON_CONVEX = ["(2*s - 1)^3", "s^2/(s^2 + (1 - s)^2/2)"]
KINDS = ["entropy", "entropy", "non-convex", "order 2", "layered", "classical"]


class Outcome(NamedTuple):
    seed: int
    kind: str
    tolerance: float | None
    stated: float
    true: float


def random_profile(random, kind, start, length, height):
    z = f"((x - {start!r})/{length!r})"
    shape = random.choice(["steps", "bumps", "wave", "table"])
    if kind == "classical" or shape == "wave":
        amplitude, waves = random.uniform(0.1, 0.45), random.integers(1, 4)
        return f"{height!r}*(0.5 + {amplitude:.3f}*sin({waves}*2*pi*{z}))"
    if shape == "bumps":
        bumps = [
            f"{random.uniform(0.1, 0.28):.3f}*exp(-(({z} - {random.uniform(0.25, 0.75):.3f})"
            f"/{10 ** random.uniform(-2.3, -1.2):.4f})^2)"
            for _ in range(random.integers(1, 4))
        ]
        return f"{height!r}*(0.1 + {' + '.join(bumps)})"
    count = random.integers(1, 9)
    places = start + length * np.sort(random.uniform(0.05, 0.95, count))
    values = height * random.uniform(0.02, 0.98, count + 2)
    if shape == "steps":
        return lx.Steps(places, values[1:])
    return lx.Table([start, *places, start + length], values)


def random_problem(random, kind, fitted):
    length, height, speed = (float(10 ** random.uniform(*e)) for e in ((-2, 5), (-3, 3), (-4, 2)))
    start, periodic = length * float(random.choice([0, 0, -0.5, 3])), random.random() < 0.3
    law = random.choice(NON_CONVEX if kind == "non-convex" else CONVEX)
    flux = f"{speed * height!r}*({law.replace('s', f'(u/{height!r})')})"
    profile = random_profile(random, kind, start, length, height)
    boundary = "periodic" if periodic else "open"

    def until(final_time):
        return lx.Problem(flux, (start, start + length), final_time, profile, boundary)

    states = np.linspace(0.02, 0.98, 200)
    values = Formula(law, "s", {}, "flux")(states)
    crossing = length / speed / np.abs(np.diff(values) / np.diff(states)).max()
    final_time = crossing * 10 ** random.uniform(-1, 2.95)
    if kind == "layered" and fitted:  # With K steps in time, it meets none over many crossings.
        final_time = crossing * 10 ** random.uniform(-1, 1.3)
    if kind == "classical":
        final_time = min(final_time, 0.9 * breaking_time(until(crossing)))
    return until(final_time)


def true_error(network, random, times):
    """Against a formula where one applies, and otherwise against a build 64 times as fine."""
    problem, (start, end) = network.problem, network.domain
    early = np.geomspace(1e-6, 1, times // 3)
    moments = (
        np.concatenate([[0], early, random.random(times - len(early) - 1)]) * problem.final_time
    )
    formula = formula_for(problem)
    finer = lx.build_network(problem, 4096 if formula else min(65_536, 64 * max(network.size, 64)))
    worst = 0.0
    for t in moments:
        exact = formula.at(t) if formula else lambda x, t=t: finer(x, t)
        # Edges crowd at the fronts of both, down to the scale on which they can differ.
        places, counts = np.unique(network.positions(t), return_counts=True)
        scales = np.geomspace(1e-9, 1e-2, 50) * problem.length
        near = places[np.argsort(-counts)[:16], None] + np.concatenate([-scales, scales])
        across = (
            places[:, None]
            + np.linspace(-0.5, 0.5, 5 if len(places) > 64 else 33) * network.ramp_width
        )
        edges = np.concatenate(
            [near.ravel(), across.ravel(), finer.positions(t)[:: finer.size // 2048 + 1]]
        )
        edges = start + (edges - start) % problem.length if problem.periodic else edges
        edges = np.union1d(np.clip(edges, start, end), np.linspace(start, end, POINTS))
        x = (edges[:-1, None] + np.diff(edges)[:, None] * [0.2113, 0.7887]).ravel()
        distance = np.abs(network(x, t) - exact(x)).reshape(-1, 2).mean(axis=1)
        worst = max(worst, distance @ np.diff(edges) / problem.length)
    return worst


def trial(seed, times=TIMES):
    """Returns the outcome, or the message if the build was refused."""
    random, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]
    fitted = seed // len(KINDS) % 2
    with warnings.catch_warnings(), tempfile.TemporaryDirectory() as folder:
        warnings.simplefilter("ignore", lx.InputWarning)
        problem = random_problem(random, kind, fitted)
        options = {"dtype": "float64", "form": "fast", "order": 2 if kind == "order 2" else 1}
        if kind in ("layered", "classical"):
            options |= {"construction": kind, "form": "lowrank"}
        exponents = {"order 2": (-5.5, -3), "layered": (-2, -1.3)}.get(kind, (-3.5, -2))
        tolerance = None
        if fitted:
            options["tolerance"] = tolerance = problem.total_variation * 10 ** random.uniform(
                *exponents
            )
        else:
            options["size"] = int(2 ** random.uniform(5, 8 if kind == "layered" else 10))
        try:
            result = lx.build(problem, Path(folder, "m.onnx"), verify=False, **options)
            stated = (result.accuracy or lx.measure_error(result.network)).error
        except lx.LimitError as error:
            return f"seed {seed}, {kind}: {error}"
        return Outcome(seed, kind, tolerance, stated, true_error(result.network, random, times))


def main(count):
    with ProcessPoolExecutor() as pool:
        results = list(pool.map(trial, range(count)))
    rows = []
    for kind in dict.fromkeys(KINDS):
        built = [r for r in results if isinstance(r, Outcome) and r.kind == kind]
        ratios = [r.stated / r.true for r in built]
        used = [r.true / r.tolerance for r in built if r.tolerance]
        figures = min(ratios), np.median(ratios), max(used, default=np.nan)
        rows.append([kind, len(built), *(f"{figure:.2f}" for figure in figures)])
    header = ["builds", "count", "stated / true, least", "median", "true / `--tol`, most"]
    print_table(f"{count} random problems", header, rows)
    for r in results:
        if isinstance(r, str) or r.stated < 0.8 * r.true or r.true > (r.tolerance or np.inf):
            print(r)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 300)
