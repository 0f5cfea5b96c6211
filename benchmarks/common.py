"""The benchmark problem, and how things are timed."""

import time

import numpy as np
import onnxruntime as ort

import lrnr_export as lx

PROFILE = "exp(-((x-0.2)/0.04)**2) + 0.6*exp(-((x-0.4)/0.04)**2) - 0.7*exp(-((x-0.7)/0.05)**2)"
FINAL_TIME = 0.6


def three_bumps():
    return lx.Problem("burgers", (0, 1), FINAL_TIME, PROFILE)


def centres(count):
    return (np.arange(count) + 0.5) / count


def cell_averages(function, cells, samples=256):
    return np.reshape(function(centres(cells * samples)), (cells, samples)).mean(axis=1)


def rounds(calls, budget):
    """Times [round, call]. The calls take turns, so that a busy moment touches all alike."""
    times, start = [], time.perf_counter()
    while len(times) < 5 or time.perf_counter() - start < budget * len(calls):
        times.append([_warm_time(call) for call in calls])
    return np.array(times)


def seconds(*calls, budget=4):
    """The best time of each call: on a shared machine, what is slower is other people's load."""
    best = rounds(calls, budget).min(axis=0).tolist()
    return best if len(calls) > 1 else best[0]


def _warm_time(call):
    """A call shorter than 50 ms is repeated, so that it is timed with warm caches."""
    times = []
    while sum(times) < 0.05:
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return np.median(times)


def session(model, threads):
    """threads = 0 uses every core."""
    options = ort.SessionOptions()
    options.intra_op_num_threads = threads
    # Idle workers would otherwise spin, and slow down the peer that is timed next.
    options.add_session_config_entry("session.force_spinning_stop", "1")
    return ort.InferenceSession(model.SerializeToString(), options, ["CPUExecutionProvider"])


def query(model, x, t, threads):
    """A call that evaluates a model in a session that has already started."""
    running = session(model, threads)
    dtype = np.float64 if running.get_inputs()[0].type == "tensor(double)" else np.float32
    inputs = {"x": np.asarray(x, dtype), "t": np.asarray(t, dtype)}
    return lambda: running.run(None, inputs)[0]


def duration(value):
    for unit, scale in (("s", 1), ("ms", 1e-3)):
        if value >= scale:
            return f"{value / scale:.3g} {unit}"
    return f"{value / 1e-6:.3g} µs"


def print_table(title, header, rows):
    print(f"\n### {title}\n")
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
