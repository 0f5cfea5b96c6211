"""Live models beside Godunov's scheme and UXsim, on one thread: python -m benchmarks.live"""

import subprocess
import sys
import warnings
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

import lrnr_export as lx
from benchmarks import corridor, godunov_scan
from benchmarks.common import (
    FINAL_TIME,
    cell_averages,
    centres,
    duration,
    print_table,
    seconds,
    session,
    three_bumps,
)
from tests import driven_problems

LENGTH, CELLS, DAYS = 1000, 50, 5
BATCH = 256


def live_call(network, x, t, data=None, outputs="u"):
    running = session(lx.to_onnx(network, outputs=outputs), 1)
    feeds = {"x": x, "t": t, **(data or network.data)}
    feeds = {name: np.array(values, np.float32) for name, values in feeds.items()}
    return lambda: running.run(None, feeds)[0]


def at_equal_error():
    """Godunov gets cell means of the true profile, as many as it needs."""
    problem, x = three_bumps(), centres(1000)
    exact = lx.entropy_solution(problem, x, FINAL_TIME)[0]
    ours = live_call(lx.build_live(problem, cells=1024), x, [FINAL_TIME])
    error = np.abs(ours()[0, 0] - exact).mean()
    for cells in np.geomspace(1000, 64_000, 86).astype(int):
        start = cell_averages(lambda x: lx.entropy_solution(problem, x, 0)[0], cells, 8)
        theirs, to_u = godunov_scan.burgers(start, FINAL_TIME)
        if (
            their_error := np.abs(np.interp(x, centres(cells), to_u(theirs())) - exact).mean()
        ) <= error:
            break
    our_time, their_time = seconds(ours, theirs)
    rows = [
        ["live, 1,024 cells", f"{error:.1e}", duration(our_time), f"{their_time / our_time:.0f}×"],
        [f"Godunov, {cells:,} cells", f"{their_error:.1e}", duration(their_time), ""],
    ]
    print_table("merging_shocks at one time", ["", "mean error", "time", "speed-up"], rows)


class Street:
    """1000 m with signals, and a random day on it: states, demands and phases in whole seconds."""

    def __init__(self, flux, speeds, jam, signals, steps, points):
        self.flux, self.speeds, self.jam = flux, speeds, jam
        self.signals, self.steps = signals, steps
        self.sonic = jam * speeds[1] / sum(speeds)
        self.is_parabola = speeds[0] == speeds[1]
        self.capacity = self.sonic * speeds[0] / (2 if self.is_parabola else 1)
        # Even points at whole seconds would all meet a wave at the same phase of a step.
        jitter = np.random.default_rng(0).random(points)
        self.x, self.t = (np.arange(points) + jitter) * LENGTH / points, np.arange(1.0, steps + 1)

    def day(self, seed):
        random = np.random.default_rng(seed)
        edges = np.sort(random.choice(np.arange(1, CELLS), 9, replace=False)) * LENGTH / CELLS
        changes = np.arange(30, self.steps, 30)
        demand = lx.Steps(changes, random.uniform(0, self.capacity, len(changes) + 1))
        gates = [
            lx.Gate(
                at, signal=lx.Signal(60, int(random.integers(20, 45)), int(random.integers(60)))
            )
            for at in self.signals
        ]
        states = random.uniform(0, self.jam, 10)
        states[-1] = random.uniform(0, self.sonic)  # So that the open end takes all that comes.
        start, left = lx.Steps(edges, states), lx.End(flow=demand)
        return lx.Problem(self.flux, (0, LENGTH), self.steps, start, left=left, gates=gates)

    def godunov(self, data, cells):
        """A call, and what turns its result into u at the points. Its Courant number is near 1."""
        substeps = int(np.ceil(self.speeds[0] * cells / LENGTH))
        ratio = cells / LENGTH / substeps
        flows = [data["left_flow"][0]]
        flows += [self.capacity * data[f"gate{i + 1}_green"][0] for i in range(len(self.signals))]
        short = ratio * np.maximum(self.capacity - np.transpose(flows), 0)
        scale = ratio * self.speeds[0] / self.jam if self.is_parabola else 1
        call = godunov_scan.solver(
            scale * (np.repeat(data["initial"][0], cells // CELLS) - self.sonic),
            np.sqrt(scale * short) if self.is_parabola else short,
            [at * cells // LENGTH for at in (0, *self.signals)],
            substeps,
            (self.x * cells / LENGTH).astype(int),
            None if self.is_parabola else ratio * np.array(self.speeds),
        )
        return call, lambda w: w / scale + self.sonic


CORRIDOR = Street("min(14*u, 5*(0.14 - u))", (14, 5), 0.14, (350, 600, 850), 420, 100)
GREENSHIELDS = Street("16*u*(1 - u/0.12)", (16, 16), 0.12, (1000,), 600, 50)


def in_equal_time(street, title, tracked_size, refinements):
    """Godunov gets the fewest cells with which it takes no less time."""
    days, rows = [street.day(seed) for seed in range(DAYS)], []
    data = [lx.build_live(day, cells=CELLS, steps=street.steps).data for day in days]
    with warnings.catch_warnings(action="ignore"):  # Some days' demand is turned away.
        tracked = (lx.build_network(day, tracked_size, ramp_width=1e-3) for day in days)
        exact = [network(street.x, street.t) for network in tracked]

    def error(answers):
        return np.abs(np.subtract(answers, exact)).mean() / street.jam

    cells = 100
    for substeps in refinements:
        network = lx.build_live(days[0], cells=CELLS, steps=street.steps, substeps=substeps)
        ours = [live_call(network, street.x, street.t, each) for each in data]
        while True:
            our_time, their_time = seconds(ours[0], street.godunov(data[0], cells)[0], budget=0.5)
            if their_time >= our_time:
                break
            cells += 100
        theirs = (street.godunov(each, cells) for each in data)
        errors = error([call()[0] for call in ours]), error([u(call()) for call, u in theirs])
        rows.append(
            [
                substeps,
                f"{errors[0]:.1e} in {duration(our_time)}",
                f"{errors[1]:.1e} in {duration(their_time)}, {cells:,} cells",
                f"{errors[1] / errors[0]:.0f}×",
            ]
        )
    print_table(title, ["inner steps in a step", "live", "Godunov", "more accurate"], rows)


def plans_against_uxsim():
    problem, t = driven_problems.corridor(), np.linspace(0, 3600, 361)
    network = lx.build_live(problem, "gate1_green,gate2_green", steps=360)
    shifts = np.random.default_rng(0).integers(6, size=BATCH)
    plans = {name: [np.roll(own[0], by) for by in shifts] for name, own in network.data.items()}
    alone, batch = (live_call(network, corridor.PLACES, t, d, "count") for d in (None, plans))
    best = np.full(3, np.inf)
    for _ in range(30):
        simulate = corridor.simulation().exec_simulation
        best = np.minimum(best, [corridor.once(call) for call in (simulate, alone, batch)])
    names = "UXsim, C++", "live, one plan alone", f"live, each in a batch of {BATCH}"
    times = best / [1, 1, BATCH]
    rows = [[n, duration(t), f"{best[0] / t:.0f}×"] for n, t in zip(names, times, strict=True)]
    print_table("An hour of the corridor, for a signal plan", ["", "time", "speed-up"], rows)
    print("\nVehicles passed:", alone()[0, -1].round(1))


def longer_call(factor, members=1):
    problem = replace(CORRIDOR.day(0), final_time=factor * CORRIDOR.steps)
    network = lx.build_live(problem, cells=CELLS, steps=factor * CORRIDOR.steps)
    data = {name: own.repeat(members, axis=0) for name, own in network.data.items()}
    return live_call(network, CORRIDOR.x, np.arange(1, problem.final_time + 1), data)


def print_memory(factor):
    """What one call adds to the peak of this process, in bytes. Linux only."""

    def status(key):
        with open("/proc/self/status") as lines:
            return next(1024 * int(line.split()[1]) for line in lines if line.startswith(key))

    call = longer_call(factor, members=16)
    with open("/proc/self/clear_refs", "w") as peak:
        peak.write("5")
    before = status("VmRSS")
    call()
    print(status("VmHWM") - before)


def horizon():
    times = seconds(longer_call(1), longer_call(10), budget=2)
    script = "from benchmarks.live import print_memory; print_memory({})"
    peaks = [
        int(subprocess.check_output([sys.executable, "-c", script.format(f)])) for f in (1, 10)
    ]
    rows = [
        [name, duration(t), f"{peak / 1e6:.0f} MB"]
        for name, t, peak in zip(("420 steps", "4,200 steps"), times, peaks, strict=True)
    ]
    rows.append(["ratio", f"{times[1] / times[0]:.1f}", f"{peaks[1] / peaks[0]:.1f}"])
    print_table("A longer horizon, live", ["", "time", "memory, for a batch of 16"], rows)


def main():
    at_equal_error()
    in_equal_time(CORRIDOR, "The triangular corridor, 100 × 420 points", 1000, (1, 4, 8))
    in_equal_time(GREENSHIELDS, "The Greenshields road, 50 × 600 points", 400_000, (1, 2, 4))
    plans_against_uxsim()
    horizon()


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
