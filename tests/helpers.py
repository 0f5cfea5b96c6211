import importlib.util
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import onnxruntime as ort
import pytest
from onnx import ModelProto, numpy_helper

import lrnr_export as lx

ROOT = Path(__file__).parents[1]
MODELS = ROOT / "models"
EXPORTED = MODELS / "exported"


def need(present, what):
    """Skip for want of a tool, except in CI, where all are installed."""
    if not present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}; see `make setup`")


def need_module(name):
    need(importlib.util.find_spec(name), f"the Python package {name}")


def python(*arguments, env=None, cwd=None):
    return subprocess.run(
        [sys.executable, *map(str, arguments)],
        capture_output=True,
        encoding="utf-8",
        env=os.environ | {"PYTHONUTF8": "1"} | (env or {}),
        cwd=cwd,
        timeout=600,
    )


def midpoints(problem, count):
    return problem.domain[0] + (np.arange(count) + 0.5) * problem.length / count


def scaled_error(network, exact, times, size, points=20_011):
    """The error against exact(x, t), in units of TV/size, by a plain sum over midpoints."""
    problem = network.problem
    x = midpoints(problem, points)
    worst = max(np.abs(network(x, t) - np.ravel(exact(x, t))).mean() for t in times)
    return worst * size / problem.total_variation


def oracle_error(network, size, times=9, points=20_011):
    problem = network.problem
    moments, x = np.linspace(0, problem.final_time, times), midpoints(problem, points)
    rows = dict(zip(moments, lx.entropy_solution(problem, x, moments), strict=True))
    return scaled_error(network, lambda _, t: rows[t], moments, size, points)


def slope(sizes, errors):
    return np.polyfit(np.log(sizes), np.log(errors), 1)[0]


def plain_run(model, **inputs):
    """onnxruntime with nothing of ours in between."""
    session = ort.InferenceSession(model.SerializeToString(), providers=["CPUExecutionProvider"])
    dtype = np.float64 if session.get_inputs()[0].type == "tensor(double)" else np.float32
    return session.run(["u"], {name: np.asarray(v, dtype) for name, v in inputs.items()})[0]


def spoiled(model, name, change=lambda values: values * 1.002):
    copy = ModelProto()
    copy.CopyFrom(model)
    (tensor,) = (t for t in copy.graph.initializer if t.name == name)
    values = numpy_helper.to_array(tensor)
    tensor.CopyFrom(numpy_helper.from_array(change(values.copy()).astype(values.dtype), name))
    return copy


def matches_reference(model_path, x, t, u):
    """Whether values from some other program meet the stated tolerances."""
    network = lx.load_network(model_path)
    difference = np.abs(u - network(x, t))
    variation = network.problem.total_variation
    return difference.mean() <= 5e-6 * variation and difference.max() <= 1e-3 * variation
