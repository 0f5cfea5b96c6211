"""Random driven problems in physical units, as their fields pose them, with no `range`.

Places, times and flows come from a few round numbers, so that events coincide: a wave reaches a
gate as it turns red, a demand equals a capacity, a shock stands on a gate.
"""

import numpy as np

import lrnr_export as lx

DAY = 86_400
STRAIGHT = ["min(v*k, w*(jam - k))", "min(v*k, 0.8*v*w*jam/(v + w), w*(jam - k))"]
CURVED = [
    "v*k*(1 - k/jam)",
    "v*k*(1 - k/jam)^2",
    "min(v*k, w*k*log(jam/k))",
    "v*k*(1 - exp(w/v*(1 - jam/k)))",
]


class Draw:
    """The choices for one problem. Places are shares of the way downstream, in either direction."""

    def __init__(self, seed):
        self.random = np.random.default_rng(seed)
        self.way = self.pick(1, 1, -1)

    def pick(self, *options):
        return options[self.random.integers(len(options))]

    def chance(self, probability):
        return self.random.random() < probability

    def tenths(self, most, first=1, last=9):
        count = self.random.integers(0, most + 1)
        return np.sort(self.random.choice(np.arange(first, last + 1), count, replace=False)) / 10

    def history(self, levels, duration, sign=1):
        kind = self.pick("constant", "steps", "steps", "table", "smooth")
        breaks = np.union1d(self.tenths(4), [0.5]) * duration
        values = [sign * self.pick(*levels) for _ in range(len(breaks) + 2)]
        if kind == "steps":
            return lx.Steps(breaks, values[1:])
        if kind == "table":
            return lx.Table([0, *breaks, duration], values)
        if kind == "smooth":
            return f"{values[0]!r} + {values[1] - values[0]!r}*sin(pi*t/{duration!r})^2"
        return values[0]

    def profile(self, levels, length):
        breaks = self.tenths(3) * length
        values = [self.pick(*levels) for _ in range(len(breaks) + 1)]
        return lx.Steps(breaks, values) if len(breaks) else values[0]

    def place(self, share, length):
        return round((share if self.way > 0 else 1 - share) * length, 9)

    def problem(self, flux, length, duration, initial, upstream, downstream=None, **parts):
        left, right = (upstream, downstream)[:: self.way]
        flux = flux if self.way > 0 else f"-({flux})"
        return lx.Problem(flux, (0, length), duration, initial, left=left, right=right, **parts)


def road(draw):
    """In metres and seconds, or in kilometres and hours."""
    metre, second = draw.pick((1, 1), (1e-3, 1 / 3600))
    seconds = draw.pick(120, 300, 600, 900, 1800, 3600, 3600, 7200, 4 * 3600, DAY)
    flux = draw.pick(*STRAIGHT, *(CURVED if seconds <= 3600 else CURVED[:1]))
    signals = flux in STRAIGHT or seconds <= 3600
    metres = draw.pick(2000, 5000) if seconds > 7200 else draw.pick(300, 500, 1000, 1200, 2000)
    length, duration = metres * metre, seconds * second
    v, w = (draw.pick(*speeds) * metre / second for speeds in ((10, 14, 20, 30), (4, 5, 10)))
    jam = draw.pick(0.12, 0.15, 0.2) / metre
    capacity = v * w * jam / (v + w)  # The triangle's. The other diagrams' are near it.
    flows = [share * capacity for share in (0, 0.25, 0.5, 0.5, 0.75, 1, 1.25)]
    states = [share * jam for share in (0, 0, 0.1, 0.25, 0.5, 1)]

    def end(queue):
        kind = draw.pick("open", "state", "flow", "flow" if queue else "open")
        if kind == "flow":
            flow = draw.history(flows, duration, draw.way)
            return lx.End(flow=flow, queue=queue and draw.chance(0.5))
        return lx.End(state=draw.history(states, duration)) if kind == "state" else None

    def gate(share):
        parts = {}
        if signals and draw.chance(0.6):
            cycle = draw.pick(60, 90, 120) * second
            parts["signal"] = lx.Signal(cycle, cycle * draw.pick(0.4, 0.5, 2 / 3), cycle * share)
        if draw.chance(0.3):
            parts |= {"inflow": draw.history(flows[:4], duration), "queue": draw.chance(0.5)}
        if draw.chance(0.3):
            parts["share_leaving"] = draw.history([0, 0.1, 0.5, 1], duration)
        if not parts or draw.chance(0.2):
            parts["capacity"] = draw.history(flows, duration)
        return lx.Gate(draw.place(share, length), **parts)

    upstream, downstream = end(queue=True), end(queue=False)
    places = draw.tenths(3, first=int(bool(upstream)), last=9 if downstream else 10)
    gates = [gate(share) for share in (places if len(places) or upstream else [0.5])]
    changes = [{"jam": jam * 2}, {"jam": jam / 2}, {"v": v / 2}]
    sections = [lx.Section(s * length, parameters=draw.pick(*changes)) for s in draw.tenths(1)]
    # Where lanes change, the road starts empty enough for either.
    initial = draw.profile(states[:-1] if sections else states, length)
    if sections:
        upstream, downstream = (
            e if e and e.state is None else None for e in (upstream, downstream)
        )
    parameters = {"v": v, "jam": jam} | ({"w": w} if "w" in flux else {})
    parts = {"gates": gates, "sections": sections, "parameters": parameters}
    return draw.problem(flux, length, duration, initial, upstream, downstream, **parts)


def river(draw):
    """By discharge or by depth, with tributaries and intakes, in metres and seconds."""
    length, duration = draw.pick(5000, 20_000, 50_000), draw.pick(DAY / 8, DAY / 2, DAY)
    flux, storage, states = draw.pick(
        ("Q", "a*Q^0.6", [0, 10, 40]), ("200/a*h^(5/3)", "40*h", [0, 0.5, 1])
    )
    gates = [
        lx.Gate(draw.place(share, length), **{key: draw.history(levels, duration)})
        for share in draw.tenths(2, last=10)
        for key, levels in [draw.pick(("inflow", [0, 5, 20]), ("share_leaving", [0, 0.25, 0.5]))]
    ]
    sections = [lx.Section(s * length, parameters={"a": draw.pick(4, 8)}) for s in draw.tenths(2)]
    inflow = lx.End(flow=draw.history([0, 10, 40, 150], duration, draw.way))
    parts = {"storage": storage, "gates": gates, "sections": sections, "parameters": {"a": 5}}
    return draw.problem(flux, length, duration, draw.pick(*states), inflow, **parts)


def core_flood(draw):
    """Corey's curves in a core, in centimetres and minutes."""
    swc, sor = draw.pick(0, 0.1, 0.2), draw.pick(0, 0.2, 0.25)
    water, oil = f"(s - {swc})^{draw.pick(2, 3, 4)}", f"({1 - sor} - s)^{draw.pick(2, 3, 4)}"
    flux, duration = f"0.05*{water}/({water} + {draw.pick(0.2, 0.5, 2)}*{oil})", draw.pick(60, 1440)
    injected = lx.End(flow=draw.history([0, 0.025, 0.05, 0.05], duration, draw.way))
    produced = draw.pick(None, lx.End(flow=0.05 * draw.way))
    initial = draw.pick(swc, swc, swc + 0.1)
    return draw.problem(flux, 30, duration, initial, injected, produced, storage="0.2*s")


def soil(draw):
    """Rain on a Brooks–Corey soil, in centimetres and hours."""
    flux = f"2*((th - 0.05)/0.35)^{draw.pick(3, 3.5, 4, 7)}"
    rain = lx.End(flow=draw.history([0, 0.02, 0.5, 2], 24, draw.way))
    return draw.problem(flux, 100, 24, draw.profile([0.05, 0.05, 0.2], 100), rain)


def column(draw):
    """Chromatography, in centimetres and minutes."""
    storage = draw.pick("c + 3*c/(1 + 0.2*c)", "c + 2*c^0.7", "c + 2*c + 0.1*c^2")
    duration, kind = draw.pick(10, 30), draw.pick("state", "flow")
    feed = draw.history([0, 0, 2, 10], duration, draw.way if kind == "flow" else 1)
    return draw.problem("5*c", 25, duration, 0, lx.End(**{kind: feed}), storage=storage)


def settling(draw):
    """A closed or a fed column, in metres and seconds."""
    flux = f"0.001*phi*(1 - phi/0.6)^{draw.pick(2, 3, 4.65)}"
    duration = draw.pick(1800, 7200, DAY / 4)
    feed = lx.End(flow=draw.history([0, 0, 2e-5], duration, draw.way), queue=True)
    return draw.problem(flux, 1, duration, draw.profile([0, 0.1, 0.3], 1), feed, lx.End(flow=0))


def managed_road(draw):
    """A speed limit or a lane closure that comes and goes, on a part of the road or on all."""
    length, duration = draw.pick(1000, 2000, 5000), draw.pick(600, 1800, 3600)
    flux = draw.pick(*STRAIGHT, CURVED[0])
    change = draw.pick(("v", [25, 25, 15, 10]), ("jam", [0.3, 0.3, 0.15]))
    changing = {change[0]: draw.history(change[1], duration)}
    parameters = {"v": 25, "jam": 0.3} | ({"w": 5} if "w" in flux else {})
    sections = [lx.Section(0.4 * length, parameters=changing), lx.Section(0.7 * length)]
    if draw.chance(0.3):
        sections, parameters = [], parameters | changing
    ramp = lx.Gate(draw.place(0.2, length), inflow=draw.history([0, 0.2, -0.1], duration))
    demand = lx.End(flow=draw.history([0, 0.3, 0.6, 1], duration, draw.way), queue=True)
    parts = {"sections": sections, "parameters": parameters, "gates": [ramp] * draw.chance(0.4)}
    return draw.problem(
        flux, length, duration, draw.pick(0, 0.02), demand, lx.End(state=0), **parts
    )


def narrowing_road(draw):
    """A bottleneck or a hill, as a smooth change along x."""
    length, duration = draw.pick(1000, 3000), draw.pick(300, 600)
    dip = f"(1 - {draw.pick(0.2, 0.4)}*exp(-((x/{length} - 0.5)/0.1)^2))"
    flux, changing = draw.pick(STRAIGHT[0], CURVED[0]), draw.pick("v", "jam")
    parameters = {"v": 25, "jam": 0.3} | ({"w": 5} if "w" in flux else {})
    parameters[changing] = f"{parameters[changing]}*{dip}"
    demand = lx.End(flow=draw.history([0, 0.4, 0.8, 1.2], duration, draw.way), queue=True)
    return draw.problem(flux, length, duration, draw.pick(0, 0.02), demand, parameters=parameters)


def widening_river(draw):
    """Its roughness and width change along it, and an intake withdraws from it."""
    length, duration = draw.pick(5000, 20_000, 50_000), draw.pick(DAY / 8, DAY / 2)
    flux, storage, states = draw.pick(
        ("Q", "a*Q^0.6", [0, 10, 40]), ("Q", "a*Q^0.6", [10]), ("200/a*h^(5/3)", "40*h", [0, 1])
    )
    a = draw.pick(f"4 + 4*x/{length}", f"6 + sin(9*x/{length})", f"where(x < {length / 3}, 4, 8)")
    intake = lx.Gate(draw.place(0.6, length), inflow=draw.history([0, -5, -20, 5], duration))
    inflow = lx.End(flow=draw.history([0, 10, 40, 150], duration, draw.way))
    parts = {"storage": storage, "gates": [intake] * draw.chance(0.6), "parameters": {"a": a}}
    return draw.problem(flux, length, duration, draw.pick(*states), inflow, **parts)


def well(draw):
    """A flood or a tracer under a schedule of rates, straight or outwards, in metres and days."""
    share = f"s^2/(s^2 + {draw.pick(0.2, 0.5, 2)}*(1 - s)^2)"
    flux, storage = draw.pick((share, "0.2*s"), (share, "0.2*s"), ("s", "0.2*(s + 2*s/(1 + s))"))
    radius, duration = "x" if draw.way > 0 else "(100 - x)", draw.pick(100, 365)
    area = draw.pick("3000", f"20*pi*({radius} + 0.1)", "3000*(1 + 0.5*sin(x/7))")
    rate = draw.history([0, 50, 100, 200, draw.pick(100, -50)], duration)
    injected = lx.End(state=draw.history([1, 1, 0], duration))
    parts = {"storage": f"{area}*{storage}", "parameters": {"rate": rate}}
    return draw.problem(f"rate*{flux}", 100, duration, draw.pick(0, 0.1), injected, **parts)


def clarifier(draw):
    """Fed in the middle, in metres, hours and kg/m³. It needs its `range`."""
    settling = f"{draw.pick(6, 10)}*X*exp(-{draw.pick(0.4, 0.6)}*X)"
    up, down, duration = draw.pick(0.3, 0.6, 1), draw.pick(0.2, 0.5), draw.pick(6, 24)
    fluxes = {0: f"-{up}*X + {settling}", 1.5: f"{down}*X + {settling}", 4: f"{down}*X"}
    sections = [lx.Section(x, flux=flux) for x, flux in fluxes.items()]
    feed = lx.Gate(1.5, inflow=draw.history([0, 1.5, 3, 4], duration))
    parts = {"sections": sections, "gates": [feed], "range": (0, 25)}
    return lx.Problem(f"-{up}*X", (-0.5, 4.5), duration, draw.pick(0, 0, 1), **parts)


def two_exits(draw):
    """A crowd leaves a corridor by both ends, and more come in at the middle."""
    middle, duration = draw.pick(15, 20), draw.pick(60, 120)
    sections = [lx.Section(middle, flux="1.3*rho*(1 - rho/5)")]
    door = lx.Gate(middle, inflow=draw.history([0, 0.5, 2], duration), queue=True)
    exits = {"left": lx.End(flow=-draw.pick(0.8, 2)), "right": lx.End(state=0)}
    parts = {"sections": sections, "gates": [door] * draw.chance(0.6), **exits}
    initial = draw.profile([0, 1, 3, 4], 40)
    return lx.Problem("-1.3*rho*(1 - rho/5)", (0, 40), duration, initial, **parts)


FIXED = [road] * 7 + [river, core_flood, river, soil, core_flood, column, settling, road, road]
CHANGING = [
    managed_road,
    well,
    widening_river,
    clarifier,
    managed_road,
    well,
    two_exits,
    narrowing_road,
]
FIRST_CHANGING = 10_000
"""The seeds from here on have laws that change, general junctions or withdrawals."""


def field_of(seed):
    fields = FIXED if seed < FIRST_CHANGING else CHANGING
    return fields[seed % len(fields)]


def random_problem(seed):
    return field_of(seed)(Draw(seed))
