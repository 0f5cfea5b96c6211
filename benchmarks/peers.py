"""What a user would do instead: run a solver, store a table, or train a network."""

import contextlib
import logging
import tempfile
from itertools import pairwise, product

import numpy as np
from onnx import TensorProto, helper, numpy_helper

import lrnr_export as lx
from benchmarks.common import FINAL_TIME, cell_averages, centres

with tempfile.TemporaryDirectory() as _folder, contextlib.chdir(_folder):  # It opens a log file.
    from clawpack import pyclaw, riemann
logging.disable(logging.CRITICAL)

_TVD = pyclaw.limiters.tvd
LIMITERS = {
    "minmod": _TVD.minmod,
    "van Leer": _TVD.vanleer,
    "MC": _TVD.MC,
    "superbee": _TVD.superbee,
}


def pyclaw_solver(problem, cells, scheme, limiter="MC", cfl=0.99):
    """A call that solves to the final time with Fortran kernels, and writes no output."""
    initial = cell_averages(lambda x: lx.entropy_solution(problem, x, 0), cells, 16)

    def solve():
        if scheme == "classic":
            solver = pyclaw.ClawSolver1D(riemann.burgers_1D)
            solver.limiters, solver.cfl_desired, solver.cfl_max = LIMITERS[limiter], cfl, 1.0
        else:
            solver = pyclaw.SharpClawSolver1D(riemann.burgers_1D)  # WENO5, SSP(10,4)
            solver.cfl_desired, solver.cfl_max = 2.45, 2.5
        solver.kernel_language, solver.max_steps = "Fortran", 10**6
        solver.dt = solver.dt_initial = 0.9 / cells  # So that no first step is rejected.
        solver.bc_lower[0] = solver.bc_upper[0] = pyclaw.BC.extrap
        domain = pyclaw.Domain(pyclaw.Dimension(0.0, 1.0, cells, name="x"))
        state = pyclaw.State(domain, 1)
        state.problem_data["efix"] = True
        state.q[0] = initial
        solution = pyclaw.Solution(state, domain)
        solver.setup(solution)
        solver.evolve_to_time(solution, FINAL_TIME)
        return solution.state.q[0].copy()

    return solve


def solver_errors(problem, values):
    """Mean error against the exact values at the cell centres, and against exact cell averages."""

    def exact(x):
        return lx.entropy_solution(problem, x, FINAL_TIME)[0]

    cells = len(values)
    return [np.abs(values - e).mean() for e in (exact(centres(cells)), cell_averages(exact, cells))]


def best_classic_settings(problem, cells):
    """The limiter and Courant number of least pointwise error."""

    def error(settings):
        return solver_errors(problem, pyclaw_solver(problem, cells, "classic", *settings)())[0]

    return min(product(LIMITERS, (0.9, 0.99)), key=error)


def smallest_table(problem, error):
    """The (times, points) of the smallest bilinear table, of those tried, that meets the error.

    Only the rows around a few times are computed, so a table too large to store is measured too.
    """
    samples = centres(2**20)
    moments = np.linspace(0.1, 0.9, 5) * FINAL_TIME

    def meets(times, points):
        x, step = np.linspace(0, 1, points), FINAL_TIME / times
        for t in moments // step * step:
            between = lx.entropy_solution(problem, x, [t, t + step]).mean(axis=0)
            exact = lx.entropy_solution(problem, samples, t + step / 2)[0]
            if np.abs(np.interp(samples, x, between) - exact).mean() > error:
                return False
        return True

    found = []
    for ratio in (0.125, 0.25, 0.5):
        points = int(0.2 / error)
        while not meets(int(points * ratio), points):
            points = int(points * 1.15)
        found.append((int(points * ratio) + 1, points))
    return min(found, key=np.prod)


def tanh_network(layers=8, width=20):
    """The usual physics-informed network (x, t) → u. Its weights are random: only cost counts."""
    random, nodes, weights = np.random.default_rng(0), [], []
    for i, shape in enumerate(pairwise([2, *[width] * layers, 1])):
        for name, size in ((f"W{i}", shape), (f"B{i}", shape[1:])):
            weights.append(numpy_helper.from_array(random.normal(0, 0.3, size).astype("f"), name))
        nodes.append(helper.make_node("Gemm", [f"h{i}", f"W{i}", f"B{i}"], [f"z{i}"]))
        if i < layers:
            nodes.append(helper.make_node("Tanh", [f"z{i}"], [f"h{i + 1}"]))
    ends = [helper.make_tensor_value_info(n, TensorProto.FLOAT, None) for n in ("h0", f"z{layers}")]
    graph = helper.make_graph(nodes, "tanh", ends[:1], ends[1:], weights)
    return helper.make_model(graph, opset_imports=[helper.make_opsetid("", 17)], ir_version=8)
