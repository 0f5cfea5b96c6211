"""A signalised corridor beside UXsim, a traffic simulator: python -m benchmarks.corridor"""

import time
import tracemalloc

import numpy as np
import uxsim

import lrnr_export as lx
from benchmarks.common import duration, print_table, seconds
from tests.driven_problems import corridor

PLACES = 600, 1000, 1500


def simulation():
    """The same road, ready to run on the C++ engine, with each vehicle on its own."""
    world = uxsim.World(
        deltan=1, reaction_time=1, tmax=3600, cpp=True, print_mode=0, save_mode=0, random_seed=0
    )
    signals = [[0], [30, 30], [40, 20], [0]]
    for name, x, signal in zip("abcd", (0, *PLACES), signals, strict=True):
        world.addNode(name, x, 0, signal=signal)
    for ends, length in zip(("ab", "bc", "cd"), np.diff([0, *PLACES]), strict=True):
        world.addLink(
            ends, *ends, length=length, free_flow_speed=20, jam_density=0.2, signal_group=0
        )
    for since, until, flow in ((0, 1200, 0.25), (1200, 1500, 0.45), (1500, 3600, 0.2)):
        world.adddemand("a", "d", since, until, flow)
    return world


def counts(network, times):
    """Vehicles that have passed each place: those that entered, less those still before it."""
    entered = np.interp(times, [0, 1200, 1500, 3600], np.cumsum([0, 300, 135, 420]))
    held = np.cumsum(network(np.arange(0.125, 1500, 0.25), times), axis=1) / 4
    return entered[:, None] - held[:, 4 * np.array(PLACES) - 1]


def against_uxsim():
    world, network = simulation(), lx.build_network(corridor())
    world.exec_simulation()
    theirs = np.array([world.get_link(name).cum_departure for name in ("ab", "bc", "cd")]).T
    ours = counts(network, np.arange(1, len(theirs) + 1))
    rows = [
        [
            f"x = {x}",
            f"{ours[-1, i]:.0f}",
            f"{theirs[-1, i]:.0f}",
            f"{np.abs(ours - theirs)[:, i].mean():.1f}",
        ]
        for i, x in enumerate(PLACES)
    ]
    print_table("Vehicles passed", ["", "in the hour", "by UXsim", "mean difference"], rows)

    # Each call gets a new problem and a new world, and only building or simulating is timed.
    best = np.full(3, np.inf)
    for _ in range(20):
        world, problem = simulation(), corridor()
        calls = (
            world.exec_simulation,
            lambda p=problem: lx.build_network(p),
            lambda: lx.build_network(corridor()),
        )
        best = np.minimum(best, [once(call) for call in calls])
    names = (
        f"UXsim {uxsim.__version__}, C++",
        f"`build_network`, K = {network.size}",
        "the same, with stating the problem",
    )
    rows = [[name, duration(t), f"{best[0] / t:.1f}×"] for name, t in zip(names, best, strict=True)]
    print_table("Time", ["", "time", "speed-up"], rows)


def once(call):
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


def horizon():
    problems = corridor(1), corridor(10)
    times = seconds(*(lambda p=p: lx.build_network(p) for p in problems), budget=2)
    peaks = []
    for problem in problems:
        tracemalloc.start()
        lx.build_network(problem)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    rows = [
        [name, duration(t), f"{peak / 1e6:.1f} MB"]
        for name, t, peak in zip(("1 hour", "10 hours"), times, peaks, strict=True)
    ]
    rows.append(["ratio", f"{times[1] / times[0]:.1f}", f"{peaks[1] / peaks[0]:.1f}"])
    print_table("A longer horizon", ["", "time", "memory"], rows)


if __name__ == "__main__":
    against_uxsim()
    horizon()
