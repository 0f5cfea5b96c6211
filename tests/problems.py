"""Problems that many tests share, each made when it is asked for."""

import numpy as np

from lrnr_export import Problem, Steps, Table

UNIT = (0, 1)
BUMPS = "exp(-((x-0.2)/0.04)**2) + 0.6*exp(-((x-0.4)/0.04)**2) - 0.7*exp(-((x-0.7)/0.05)**2)"


def random_steps(count, seed=1):
    random = np.random.default_rng(seed)
    return Steps(np.sort(random.uniform(0.02, 0.98, count)), random.uniform(-1, 1, count + 1))


CONVEX = {
    "shock formation": lambda: Problem("burgers", UNIT, 0.4, "-tanh(8*(x - 0.5))"),
    "shocks merging": lambda: Problem("burgers", UNIT, 0.6, BUMPS),
    "a shock overtaking a fan": lambda: Problem("burgers", UNIT, 1, Steps([0.1, 0.3], [0, 1, 0])),
    "a transonic fan": lambda: Problem("burgers", (-1, 1), 0.9, Steps([0], [-1, 1])),
    "simultaneous collisions": lambda: Problem(
        "burgers", UNIT, 0.5, Steps([0.2, 0.4, 0.6, 0.8], [2, 1, 0, -1, -2])
    ),
    "concave flux": lambda: Problem(
        "30*u*(1 - u/0.15)", (0, 2000), 40, "where(abs(x - 900) < 200, 0.12, 0.03)"
    ),
    "exponential flux": lambda: Problem("exp(u)", UNIT, 0.3, "where(x < 0.5, sin(14*x), 0)"),
    "periodic": lambda: Problem("burgers", UNIT, 0.5, "0.5 + sin(2*pi*x)", "periodic"),
    "periodic, 20 laps": lambda: Problem("burgers", UNIT, 4, "5 + sin(2*pi*x)", "periodic"),
    "40 random steps": lambda: Problem("burgers", UNIT, 0.5, random_steps(40)),
}

_STATES = np.linspace(0, 1, 11)
ROUGH = {
    "triangular": lambda: Problem(
        "min(30*u, 6*(0.15 - u))", (0, 2000), 60, "0.05 + 0.04*sin(x/200)"
    ),
    "a fan across a kink": lambda: Problem("abs(u - 0.5)", UNIT, 3, "1 - x", "periodic"),
    "advection": lambda: Problem("advection", UNIT, 2.3, "where(x < 0.3, 1, x)", "periodic"),
    "sqrt": lambda: Problem("sqrt(u)", UNIT, 0.5, Steps([0.1, 0.3], [0, 1, 0])),
    "u log u": lambda: Problem("-u*log(u)", UNIT, 0.5, "max(0, sin(2*pi*x))", "periodic"),
    "tabulated": lambda: Problem(
        Table(_STATES, _STATES * (1 - _STATES)), UNIT, 0.5, "0.5 + 0.4*sin(2*pi*x)", "periodic"
    ),
    "decayed to its mean": lambda: Problem("burgers", UNIT, 400, "sin(2*pi*x)", "periodic"),
}

NON_CONVEX = {
    "slugs": lambda: Problem(
        "buckley-leverett", UNIT, 0.5, Steps([0.05, 0.15, 0.25, 0.35], [0, 1, 0, 0.8, 0])
    ),
    "cubic, periodic": lambda: Problem("cubic", UNIT, 0.5, "sin(2*pi*x)", "periodic"),
}

_HAT = "max(0, 1 - abs(x - 0.3)/0.15)"
_DATA = {"smooth": BUMPS, "fan and shock": Steps([0.15, 0.35], [0, 1, 0]), "kinks": _HAT}
SECOND_ORDER = {
    f"{name}, {flux}": lambda f=flux, d=data, t=time: Problem(f, UNIT, t, d)
    for flux, time in (("u^2/2", 0.6), ("u*(1 - u)", 0.3), ("exp(u)", 0.3))
    for name, data in _DATA.items()
} | {
    "periodic, u^2/2": CONVEX["periodic"],
    "smooth, triangular flux": ROUGH["triangular"],
    "a table of 30 rows, u^2/2": lambda: Problem(
        "burgers", UNIT, 0.3, Table(np.linspace(0, 1, 30), np.random.default_rng(2).random(30))
    ),
}
