"""Each check fails when it should."""

import json

import numpy as np
import pytest
from onnx import helper

import lrnr_export as lx
from lrnr_export.runtime.session import Session
from lrnr_export.tracking.nodes import InnerSolver
from lrnr_export.verification import verify as verification
from tests.driven_problems import greenshields_signal, red_light
from tests.helpers import spoiled
from tests.problems import CONVEX


def model_of(form, dtype="float32", size=64, **options):
    network = lx.build_network(CONVEX["shocks merging"](), size, order=options.pop("order", 1))
    return lx.to_onnx(network, form, dtype, **options)


def failures(report):
    return {check.name for check in report.checks if not check.passed}


@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize(
    ("form", "weight", "layer"),
    [
        ("lowrank", "layer1/x/signs", 1),
        ("lowrank", "layer1/clocks/collision_times_tau", 1),
        ("lowrank", "layer1/left_gates/first_q", 1),
        ("lowrank", "layer3/feet/speed_changes_w", 3),
        ("lowrank", "layer3/feet/speeds_v", 3),
        ("lowrank", "layer4/ramps/inverse_width", 4),
        ("lowrank", "layer5/u/jumps_c", 5),
        *(("dense", f"layer{layer}/W", layer) for layer in range(1, 6)),
    ],
)
def test_the_first_layer_that_differs_is_named(form, weight, layer, dtype):
    report = lx.verify(spoiled(model_of(form, dtype, 24), weight), oracle=False)
    assert not report.passed
    assert report.first_differing_layer.startswith(f"layer {layer} ")


@pytest.mark.parametrize(
    "options", [{"form": "lowrank"}, {"form": "fast"}, {"form": "fast", "order": 2}]
)
def test_every_large_weight_counts(options):
    model = model_of(**options, size=256)
    weights = [t.name for t in model.graph.initializer if t.data_type == 1 and np.prod(t.dims) > 99]
    assert len(weights) >= 4
    passing = {name for name in weights if lx.verify(spoiled(model, name), oracle=False).passed}
    # These two only lessen the margin by which a gate is shut, so the function stays the same.
    assert passing <= {"layer1/left_gates/minus_p", "layer1/right_gates/minus_last_q"}


@pytest.mark.parametrize(
    ("form", "weight"),
    [
        ("lowrank", "layer1/x/just_inside_the_ends"),
        ("lowrank", "layer3/feet/speed_changes_w"),
        ("fast", "time/slab_starts"),
        ("fast", "tree/3/nodes"),
    ],
)
def test_a_spoiled_driven_model_fails(form, weight):
    model = lx.to_onnx(lx.build_network(greenshields_signal(), 300), form)
    assert lx.verify(model, oracle=False).passed
    assert not lx.verify(spoiled(model, weight, lambda v: v * 1.02), oracle=False).passed


def test_the_scheme_catches_a_gate_that_leaks(monkeypatch):
    sound = InnerSolver._waves
    monkeypatch.setattr(
        InnerSolver, "_waves", lambda n, a, b, row: sound(n, a, b, [row[0] + 0.02, *row[1:]])
    )
    report = lx.verify(lx.to_onnx(lx.build_network(red_light())))
    assert report.accuracy is None
    assert "The oracle contradicts" in report.accuracy_note
    assert not report.passed


def test_one_entry_of_one_weight_counts():
    def one(values):
        values[np.abs(values).argmax()] *= 1.002
        return values

    model = spoiled(model_of("lowrank", size=256), "layer5/u/jumps_c", one)
    assert "pointwise" in failures(lx.verify(model, oracle=False))


def test_a_spoiled_chain_and_a_spoiled_family_fail():
    chain = lx.verify(spoiled(model_of(None, at_time=0.3), "layer4/B"))
    assert chain.first_differing_layer.startswith("layer 4 ")
    family = model_of("lowrank", "float64", size=8, coefficient_inputs=True)
    assert lx.verify(family).passed
    (node,) = (n for n in family.graph.node if n.name == "layer5/coef_gamma1")
    node.input[0] = "theta"  # Both are 1 at every time, so only another member can tell.
    assert failures(lx.verify(family)) == {"other members"}


@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_nan_never_passes(dtype):
    report = lx.verify(spoiled(model_of("lowrank", dtype), "layer5/u/u_left", lambda v: v * np.nan))
    assert "finite" in failures(report)
    assert json.loads(json.dumps(report.to_dict(), allow_nan=False))["passed"] is False


def test_an_invalid_graph_fails_the_checker():
    model = model_of("lowrank")
    model.graph.node.append(helper.make_node("Relu", ["nowhere"], ["y"]))
    assert failures(lx.verify(model)) == {"ONNX checker"}


def _sorts_its_points(run, inputs):
    return run(inputs | {"x": np.sort(inputs["x"])})


def _spreads_nan(run, inputs):
    return run(inputs) + 0 * inputs["x"].sum()


def _drops_a_single_row(run, inputs):
    return np.squeeze(run(inputs))


def _sharpens_shocks(run, inputs):
    """Right everywhere but inside the ramps of large shocks."""
    u, beside = run(inputs), run(inputs | {"x": inputs["x"] + np.float32(2**-17)})
    return np.where(np.abs(u - beside) > 5e-3, beside, u)


@pytest.mark.parametrize(
    ("fault", "check"),
    [
        (_sorts_its_points, "mean difference"),
        (_spreads_nan, "NaN inputs"),
        (_drops_a_single_row, "runs"),
        (_sharpens_shocks, "pointwise"),
    ],
)
def test_a_faulty_runtime_is_caught(monkeypatch, fault, check):
    sound = verification.open_session

    def faulty(*arguments, **options):
        session = sound(*arguments, **options)
        return Session(
            session.placement, lambda inputs: [fault(lambda i: session.run(i)[0], inputs)]
        )

    monkeypatch.setattr(verification, "open_session", faulty)
    assert check in failures(lx.verify(model_of("fast", size=4096), oracle=False))


def test_the_error_is_reported_apart_from_the_verdict():
    report = lx.verify(model_of("fast", size=4))
    assert report.passed
    assert report.accuracy.error > 0.05
