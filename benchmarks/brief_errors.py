"""Does the stated error hold where errors are brief? python -m benchmarks.brief_errors [COUNT]

Each seed makes a random driven problem and builds it with default flags. Odd seeds are built live,
and a quarter of all seeds have one short pulse in a long, quiet record. The true error is then
taken at 500 times that owe nothing to the model, against a much finer front tracking.
"""

import os
import sys
import tempfile
import warnings
from concurrent.futures import ProcessPoolExecutor
from itertools import count
from pathlib import Path
from typing import NamedTuple

import numpy as np

import lrnr_export as lx
from benchmarks import random_driven as fields
from benchmarks.common import print_table
from lrnr_export.construct.approximation import paths_of, with_ramps
from lrnr_export.construct.build import Recipe
from lrnr_export.live.network import road_of
from lrnr_export.live.nodes import has_loop
from lrnr_export.problem.problem import discretisation_of

TIMES, WORST_TIMES = 500, 8
"""All times get a first sum over the domain, and the worst few a sum with ten times the points."""
FRONTS, MOST_FINER = 250_000, 32
"""The reference has about so many fronts, and is at most so many times as fine as the default."""
NEGLIGIBLE = 1e-6
"""An error below this share of the range of states, or below the reference's own, is not judged."""
MOST_STEPS_IN_A_LOOP = 2000
"""A live problem with more (a triangle, four times more) builds slowly, and is drawn again."""
PULSES = {"river": (3000, 3, 30), "road": (100, 0.1, 0.5), "column": (15, 0, 9)}
"""For each field: about how long a wave takes to cross, the usual inflow, and the greatest."""
LIVE_FIELDS = [fields.road, fields.road, fields.river, fields.road, fields.column, fields.soil]
FIXED_FIELDS = [*LIVE_FIELDS, fields.core_flood, fields.settling, *fields.CHANGING]


class Outcome(NamedTuple):
    seed: int
    kind: str
    stated: float
    true: float
    negligible: float

    @property
    def is_judged(self):
        return self.true > self.negligible > 0


def with_a_pulse(draw):
    """A river, a road or a column with one pulse, and the span of time in which that is felt."""
    field = draw.pick("river", "river", "road", "column")
    crossing, base, peak = PULSES[field]
    duration = crossing * draw.pick(30, 100, 300)
    start = duration * draw.random.uniform(0.05, 0.85)
    length = duration * 10 ** draw.random.uniform(-2.5, -1.7)
    peak = base + (peak - base) * draw.random.uniform(0.3, 1)
    low, high = draw.way * base, draw.way * peak
    pulse = draw.pick(
        lx.Steps([start, start + length], [low, high, low]),
        lx.Table(
            [0, start, start + length / 3, start + length, duration], [low, low, high, low, low]
        ),
        f"{low} + {high - low}*exp(-((t - {start + length / 2})/{length / 4})^2)",
    )
    if field == "river":
        inlet, parts = lx.End(flow=pulse), {"storage": "2.5*Q^0.6"}
        problem = draw.problem("Q", 5000, duration, base, inlet, **parts)
    elif field == "road":
        gates = [lx.Gate(draw.place(0.7, 2000), capacity=0.3)] * draw.chance(0.6)
        flux = draw.pick("min(20*k, 5*(0.15 - k))", "20*k*(1 - k/0.15)")
        problem = draw.problem(flux, 2000, duration, 0.005, lx.End(flow=pulse), gates=gates)
    else:
        inlet, parts = lx.End(flow=pulse), {"storage": "c + 3*c/(1 + 0.2*c)"}
        problem = draw.problem("5*c", 25, duration, 0, inlet, **parts)
    return problem, (start - length, min(start + 2 * length + 2 * crossing, duration))


def is_quick_live(problem):
    try:
        road = road_of(lx.build_live(problem))
    except lx.InputError:
        return False
    most = MOST_STEPS_IN_A_LOOP * (4 if road.is_triangular else 1)
    return not has_loop(road) or road.inner_steps <= most


def random_problem(seed, is_live, has_pulse):
    """Returns the problem, and the span of time that gets half of the times."""
    choices = LIVE_FIELDS if is_live else FIXED_FIELDS
    attempts = count()
    while True:
        draw = fields.Draw([seed, next(attempts)])
        if has_pulse:
            problem, span = with_a_pulse(draw)
        else:
            problem = draw.pick(*choices)(draw)
            span = 0, problem.final_time
        if not is_live or is_quick_live(problem):
            return problem, span


def reference_for(problem):
    """Front tracking with sharp shocks, and many times the default's steps."""
    recipe = Recipe(problem, ramp_width=problem.length / 2)
    network, discretisation = recipe.at_size(None), discretisation_of(problem)
    if not discretisation.is_exact:
        paths = paths_of(network)
        room = FRONTS / len(paths.speed)
        # A law that is cut into sections or epochs has fronts in the square of the steps.
        is_cut = discretisation.layout.recut
        finer = np.clip(room**0.5, 3, 6) if is_cut else np.clip(room, 4, MOST_FINER)
        network = recipe.at_resolution(int(paths.resolution * finer))
    return with_ramps(network, 1e-8 * problem.length)


def quadrature(reference, t, points, random):
    """One random point in each interval, and its weight. Intervals shrink towards large shocks."""
    (start, end), length = reference.domain, reference.problem.length
    places, front = np.unique(reference.positions(t), return_inverse=True)
    jumps = np.abs(np.bincount(front, np.diff(paths_of(reference).states)))
    inside = (places >= start) & (places <= end)
    places, jumps = places[inside], jumps[inside]
    large = places[np.argsort(-jumps)[: min(12, np.sum(jumps > 0.03 * jumps.max(initial=0)))]]
    scales = np.geomspace(3e-7, 1e-2, points // 20) * length
    near = large[:, None] + np.concatenate([-scales, [0], scales])
    among_fronts = places[:: 4 * len(places) // points + 1]
    edges = np.concatenate([np.linspace(start, end, points), near.ravel(), among_fronts])
    edges = np.unique(np.clip(edges, start, end))
    return edges[:-1] + np.diff(edges) * random.random(len(edges) - 1), np.diff(edges) / length


def true_error(result, is_live, reference, times, random):
    """A live network is run as a graph in its model's dtype, and a fixed one by NumPy."""
    network, times = result.network, times.astype(result.dtype).astype(float)
    model = lx.to_onnx(network, dtype=result.dtype, inputs="pairs") if is_live else None

    def errors(times, points):
        rules = [quadrature(reference, t, points, random) for t in times]
        sizes = [len(x) for x, _ in rules]
        if is_live:
            x = np.concatenate([x for x, _ in rules])
            u = lx.run(model, x, np.repeat(times, sizes), pairs=True)[0]
            values = np.split(u, np.cumsum(sizes)[:-1])
        else:
            values = [network(x, t) for (x, _), t in zip(rules, times, strict=True)]
        rows = zip(values, rules, times, strict=True)
        return np.array([np.abs(u - reference(x, t)) @ weights for u, (x, weights), t in rows])

    points = 160 if is_live else 2000
    worst = times[np.argsort(-errors(times, points))[:WORST_TIMES]]
    return float(errors(worst, 10 * points).max())


def trial(seed, times=TIMES):
    is_live, has_pulse = seed % 2 == 1, seed % 8 < 2
    kind = ("live" if is_live else "fixed") + ", with a pulse" * has_pulse
    random = np.random.default_rng(seed)
    with warnings.catch_warnings(), tempfile.TemporaryDirectory() as folder:
        warnings.simplefilter("ignore", lx.InputWarning)
        problem, span = random_problem(seed, is_live, has_pulse)
        result = lx.build(problem, Path(folder, "m.onnx"), live="all" if is_live else None)
        assert result.report.passed, f"seed {seed}: {result.report}"
        reference = reference_for(problem)
        moments = np.append(
            random.uniform(0, problem.final_time, times // 2), random.uniform(*span, times // 2)
        )
        true = true_error(result, is_live, reference, moments, random)
    paths, is_exact = paths_of(reference), discretisation_of(problem).is_exact
    # A staircase is on average a quarter of a step from the slope that it stands for.
    own = 0 if is_exact else 1 / (4 * paths.resolution)
    negligible = float(np.ptp(paths.states)) * max(NEGLIGIBLE, own if is_live else 0)
    return Outcome(seed, kind, result.accuracy.error, true, negligible)


def main(problems):
    outcomes = []
    with ProcessPoolExecutor(min(os.cpu_count(), 4)) as pool:
        for outcome in pool.map(trial, range(problems)):
            print(outcome, file=sys.stderr, flush=True)
            outcomes.append(outcome)
    rows = []
    for kind in sorted({outcome.kind for outcome in outcomes}):
        own = [outcome for outcome in outcomes if outcome.kind == kind]
        ratios = [outcome.stated / outcome.true for outcome in own if outcome.is_judged]
        figures = [f"{figure:.2f}" for figure in np.quantile(ratios, [0, 0.5, 0.9])]
        rows.append([kind, len(own), len(own) - len(ratios), *figures])
    header = ["builds", "count", "negligible", "stated / true, least", "median", "90th percentile"]
    print_table(f"{problems} random driven problems", header, rows)
    for outcome in outcomes:
        if outcome.is_judged and outcome.stated < 0.8 * outcome.true:
            print(outcome)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 200)
