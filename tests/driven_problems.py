"""Driven problems as their fields pose them. Each names where its numbers come from."""

import lrnr_export as lx
from lrnr_export import End, Gate, Problem, Section, Signal, Steps, Table
from tests.helpers import ROOT

WALL = End(flow=0)
DATA = ROOT.parent / "shared/data"


def inflow_with_a_shock():
    """Trixi.jl, issue 2492."""
    return Problem("burgers", (0, 1), 1, "0", left=End(state="sin(2*pi*t)"))


def flood_routing():
    """Colorado State University, CE322. Feet, seconds, and u in cubic feet a second."""
    hydrograph = Table([0, 720, 3600, 6480, 10_800], [2000, 2000, 6000, 2000, 2000])
    return Problem(
        "u", (0, 25_000), 10_800, "2000", storage="5.278725*u^0.6", left=End(state=hydrograph)
    )


def langmuir_column(fed_for=None):
    """The constants of CADET's breakthrough example, in the equilibrium limit."""
    feed = 7.14e-3 if fed_for is None else Steps([fed_for], [7.14e-3, 0])
    storage = "u + 0.186944*4.88*570*u/(1 + 570*u)"
    final_time = 30_000 if fed_for else 8000
    return Problem(
        "2.52522e-4*u", (0, 0.014), final_time, "0", storage=storage, left=End(state=feed)
    )


def injection_with_gravity():
    """The tutorial of porousMultiphaseFoam."""
    water, gas = "(u^3/1e-3)", "((1 - u)^3/1.76e-5)"
    flux = f"2e-5*{water}/({water} + {gas})*(1 + 1e-11*{gas}*999*9.81/1e-5)"
    return Problem(flux, (0, 1), 15_000, "0", left=End(flow=2e-5))


def closed_road():
    """Urbanity-Lab/PIDL."""
    return Problem("30*u*(1 - u/0.1)", (0, 1000), 50, "0.1 - x/10000", left=WALL, right=WALL)


def red_light():
    return Problem("traffic", (-1, 1), 1, "0.3", gates=[Gate(0, capacity=0)])


def speed_limit():
    """Clawpack's vctraffic."""
    slower = Section(0, parameters={"v": 1})
    return Problem(
        "v*u*(1 - u)", (-1, 1), 1, Steps([0], [0.13, 0.1]), parameters={"v": 2}, sections=[slower]
    )


def on_ramp():
    """Clawpack's onramp."""
    return Problem("traffic", (-1, 1), 4, "0.4", gates=[Gate(0, inflow=0.008)])


def fixed_time_signal():
    """1600 vehicles an hour can pass and 600 arrive. It is red for the first 30 s of each 60."""
    flux = "min(20*u, 4/9*(0.15 - u)/(0.15 - 1/45))"
    signal = Gate(400, signal=Signal(60, 30, offset=30))
    return Problem(flux, (0, 600), 600, "1/120", left=End(flow=1 / 6), gates=[signal])


def corridor(hours=1, signals=((600, 30), (1000, 40))):
    times = [3600 * hour + t for hour in range(hours) for t in (0, 1200, 1500)]
    demand = End(flow=Steps(times[1:], [0.25, 0.45, 0.2] * hours), queue=True)
    gates = [Gate(at, signal=Signal(60, green)) for at, green in signals]
    return Problem("min(20*u, 5*(0.2 - u))", (0, 1500), 3600 * hours, "0", left=demand, gates=gates)


def greenshields_signal():
    light = Gate(600, capacity="where(t % 60 < 25, 0, 9)")
    return Problem(
        "15*u*(1 - u/0.15)", (0, 1000), 600, "0.02", left=End(state=0.025), gates=[light]
    )


def us_101(flux="min(45*u, 16*(0.22 - u))", greatest=1.0):
    """NGSIM trajectories, binned by Avila and Mezić. The data is not distributed here."""
    upstream, downstream = (
        lx.read_table(DATA / "ngsim_us101_history.csv", columns=[1, column]) for column in (2, 4)
    )
    start = lx.read_table(DATA / "ngsim_us101_start.csv")
    upstream, downstream, start = (
        Table(t.points, t.values.clip(max=greatest)) for t in (upstream, downstream, start)
    )
    return Problem(
        flux, (0, 2000), 2700, start, left=End(state=upstream), right=End(state=downstream)
    )


KNOWN = {
    make.__name__: make
    for make in (
        inflow_with_a_shock,
        flood_routing,
        langmuir_column,
        injection_with_gravity,
        closed_road,
        red_light,
        speed_limit,
        on_ramp,
        fixed_time_signal,
    )
} | {"long_pulse": lambda: langmuir_column(600), "short_pulse": lambda: langmuir_column(10)}
