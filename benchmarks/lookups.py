"""Against interpolation, a trained network's inference, and a stored table."""

import numpy as np

import lrnr_export as lx
from benchmarks import peers
from benchmarks.common import (
    FINAL_TIME,
    duration,
    print_table,
    query,
    rounds,
    session,
    three_bumps,
)

SIZE = 1000


def compare_speed(threads, title):
    problem, random = three_bumps(), np.random.default_rng(0)
    network = lx.build_network(problem, SIZE)
    fast, lowrank = lx.to_onnx(network, "fast"), lx.to_onnx(network, "lowrank")
    second = lx.to_onnx(lx.build_network(problem, SIZE, order=2))
    x, knots = random.random(10**6), np.linspace(0, 1, 2000)
    values = network(knots, 0.3)
    grid = np.linspace(0, 1, 1000), np.linspace(0, FINAL_TIME, 1000)
    tanh, pairs = session(peers.tanh_network(), threads), random.random((10**6, 2), np.float32)
    piece = query(lowrank, x[:8000], [0.3], threads)
    calls = {
        "`numpy.interp`, 2000 knots": lambda: np.interp(x, knots, values),
        "`fast`, one time": query(fast, x, [0.3], threads),
        "`fast`, 1000 points by 1000 times": query(fast, *grid, threads),
        "`--order 2`, one time": query(second, x, [0.3], threads),
        "`--order 2`, 1000 points by 1000 times": query(second, *grid, threads),
        "8×20 tanh network": lambda: tanh.run(None, {"h0": pairs}),
        "`lowrank`, one time (125 × a call of 8000)": piece,
    }
    times = rounds(list(calls.values()), budget=8)
    times[:, -1] *= 125
    best, usual = times.min(axis=0), np.median(times, axis=0)
    rows = [
        [name, duration(b), f"{b / best[0]:.2f}", f"{u / usual[0]:.2f}"]
        for name, b, u in zip(calls, best, usual, strict=True)
    ]
    print_table(title, ["a million values", "time", "against `numpy.interp`", "by medians"], rows)


def compare_bytes():
    problem, rows = three_bumps(), []
    for name, order, size in (("`fast`", 1, SIZE), ("`--order 2`", 2, 250)):
        network = lx.build_network(problem, size, order=order)
        error = lx.measure_error(network).error
        whole, stripped = (lx.to_onnx(network, "fast", strip=s).ByteSize() for s in (False, True))
        times, points = peers.smallest_table(problem, error)
        table = (
            f"{times:,} × {points:,}: {4 * times * points:,} ({4 * times * points / whole:,.0f}×)"
        )
        rows.append([f"{name}, K = {size}", f"{error:.1e}", f"{whole:,}", f"{stripped:,}", table])
    print_table(
        "Bytes", ["float32", "error", "file", "with `--strip`", "table of equal error"], rows
    )
