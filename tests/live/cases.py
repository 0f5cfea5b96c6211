"""One problem for each way in which a live graph is made."""

import numpy as np

import lrnr_export as lx
from tests import driven_problems as posed
from tests.problems import CONVEX, ROUGH


def street(**changes):
    given = {
        "flux": "min(14*u, 5*(0.14 - u))",
        "domain": (0, 1000),
        "final_time": 120,
        "initial": "0.01",
        "left": lx.End(flow=0.2),
        "gates": [lx.Gate(600, signal=lx.Signal(60, 30))],
    }
    return lx.Problem(**given | changes)


def motorway():
    ramps = lx.Gate(0.3, capacity=0.2, inflow=0.05, share_leaving=0.1, queue=True)
    narrower = lx.Section(0.65, flux="min(u, 0.15, 1 - u)")
    ends = {"left": lx.End(flow=0.2, queue=True), "right": lx.End(state=0.3)}
    return lx.Problem("u*(1 - u)", (0, 1), 3, "0.2", gates=[ramps], sections=[narrower], **ends)


LOOP_FREE = {
    "a parabola": CONVEX["a shock overtaking a fan"],
    "a ring": CONVEX["periodic"],
    "a triangle": ROUGH["triangular"],
    "a river": posed.flood_routing,
    "one gate": posed.red_light,
}
WITH_A_SCAN = {"a street": street, "a closed road": posed.closed_road, "a motorway": motorway}
CASES = LOOP_FREE | WITH_A_SCAN


def small(case):
    problem = CASES[case]()
    return lx.build_live(problem, cells=20, steps=24 if problem.driven else None, substeps=1)


def feeds(network, x, t, data=None, dtype=np.float32):
    given = {"x": x, "t": t, **(data or network.data)}
    return {name: np.array(values, dtype) for name, values in given.items()}
