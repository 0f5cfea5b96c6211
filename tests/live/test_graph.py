"""The live graph, its file, and its verification."""

import json
import sys
import tracemalloc

import numpy as np
import onnx
import onnxruntime as ort
import pytest
from onnx import helper

import lrnr_export as lx
from lrnr_export.display.folding import folded
from lrnr_export.live.solving import STAGES
from lrnr_export.live.trials import random_days
from lrnr_export.runtime import grids
from tests.helpers import midpoints, plain_run, python, spoiled
from tests.live.cases import CASES, LOOP_FREE, WITH_A_SCAN, feeds, small
from tests.runtime.test_providers import on_webgpu, pretending

ALL = "u,flux,count"


def grid(network):
    return midpoints(network.problem, 23), network.final_time * np.array([0, 0.31, 0.67, 1])


@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize("inputs", ["grid", "pairs"])
@pytest.mark.parametrize("case", CASES)
def test_it_verifies_from_the_file_alone(tmp_path, case, inputs, dtype):
    model = lx.to_onnx(small(case), dtype=dtype, inputs=inputs, outputs=ALL)
    lx.save_model(model, tmp_path / "m.onnx")
    report = lx.verify(tmp_path / "m.onnx", oracle=False)
    assert report.passed, str(report)
    assert {"own data", "count: random data", "wild inputs"} <= {c.name for c in report.checks}
    scans = sum(node.op_type == "Scan" for node in model.graph.node)
    assert scans == (case in WITH_A_SCAN)
    assert {node.name.partition("/")[0] for node in model.graph.node} <= set(STAGES)


@pytest.mark.parametrize("case", CASES)
def test_plain_onnxruntime_needs_only_what_usage_lists(case):
    network = small(case)
    model, (x, t), days = lx.to_onnx(network, dtype="float64"), grid(network), random_days(network)
    usage = json.loads(next(p.value for p in model.metadata_props if p.key == "lrnr.usage"))
    given = feeds(network, x, t, days, float)
    assert [each["name"] for each in usage["inputs"]] == list(given)
    assert all(e["shape"] == ["batch", given[e["name"]].shape[1]] for e in usage["inputs"][2:])
    assert all(each["meaning"] for each in usage["inputs"])
    assert plain_run(model, **given)[0] == pytest.approx(
        network(x, t, {name: rows[0] for name, rows in days.items()})[0], rel=1e-7, abs=1e-7
    )


@pytest.mark.parametrize("case", CASES)
def test_a_wild_row_spoils_no_other(case):
    network = small(case)
    model, (x, t) = lx.to_onnx(network), grid(network)
    for name in network.inputs:
        data = {key: own.repeat(5, axis=0) for key, own in network.data.items()}
        data[name][1:4, 3] = np.nan, 1e30, -np.inf
        u = plain_run(model, **feeds(network, x, t, data))
        assert np.isnan(u[1]).all()
        np.testing.assert_array_equal(u[[0, 4]], plain_run(model, **feeds(network, x, t))[[0, 0]])


def test_the_graph_holds_data_to_its_range():
    network = small("a street")
    model, (x, t) = lx.to_onnx(network), grid(network)
    past, at = (network.data | {"initial": np.full((1, 20), u)} for u in (7, 0.14))
    np.testing.assert_array_equal(
        *(plain_run(model, **feeds(network, x, t, d)) for d in (past, at))
    )


def failed(model):
    return {check.name for check in lx.verify(model, oracle=False).checks if not check.passed}


@pytest.mark.parametrize("case", ["a parabola", "a street"])
def test_any_spoiled_weight_fails(case):
    model = lx.to_onnx(small(case))
    tables = [t.name for t in model.graph.initializer if t.data_type == onnx.TensorProto.FLOAT]
    failures = [failed(spoiled(model, name, lambda v: v * 1.05 + 0.01)) for name in tables[::4]]
    assert all(failures)
    assert sum("random data" in names for names in failures) > len(failures) / 3


def test_a_spoiled_weight_or_operator_inside_the_scan_fails():
    model = lx.to_onnx(small("a street"))
    body = helper.get_node_attr_value(scan_of(model), "body")
    costs = max(body.initializer, key=lambda tensor: len(tensor.raw_data))
    own, costs.raw_data = costs.raw_data, bytes(len(costs.raw_data))
    assert {"tables", "random data"} <= failed(model)
    costs.raw_data = own
    assert not failed(model)
    next(node for node in body.node if node.op_type == "Min").op_type = "Max"
    assert "own data" in failed(model)


def scan_of(model):
    return next(node for node in model.graph.node if node.op_type == "Scan")


def second_scan(model):
    model.graph.node.append(scan_of(model))


def scan_in_the_scan(model):
    inner = onnx.NodeProto()
    inner.CopyFrom(scan_of(model))
    helper.get_node_attr_value(scan_of(model), "body").node.append(inner)


def a_loop(model):
    scan_of(model).op_type = "Loop"


def outside_data(model):
    tensor = helper.get_node_attr_value(scan_of(model), "body").initializer[0]
    tensor.data_location = onnx.TensorProto.EXTERNAL


@pytest.mark.parametrize("change", [second_scan, scan_in_the_scan, a_loop, outside_data])
def test_only_one_plain_scan_is_allowed(change):
    model = lx.to_onnx(small("a street"))
    change(model)
    with pytest.raises(lx.InputError, match="subgraphs|other files"):
        lx.run(model, 0, 0)


def test_a_fixed_model_may_have_no_scan():
    network = small("a street")
    model = lx.to_onnx(lx.build_network(network.problem))
    model.graph.node.append(scan_of(lx.to_onnx(network)))
    with pytest.raises(lx.InputError, match="subgraphs"):
        lx.run(model, 0, 0)


@pytest.mark.parametrize("case", ["a river", "a motorway"])
def test_folded_it_is_a_few_named_stages_of_the_same_function(case):
    network = small(case)
    model = lx.to_onnx(network)
    stages = folded(model)
    onnx.checker.check_model(stages, full_check=True)
    assert [node.name for node in stages.graph.node][:4] == ["Data", "Cells", "Bounds", "Nodes"]
    assert len(stages.graph.node) <= len(STAGES)
    given = feeds(network, *grid(network))
    np.testing.assert_allclose(plain_run(stages, **given), plain_run(model, **given), rtol=1e-5)


@pytest.mark.parametrize("case", LOOP_FREE)
def test_webgpu_takes_all_of_a_graph_with_no_loop(tmp_path, case):
    lx.save_model(lx.to_onnx(small(case), outputs=ALL), tmp_path / "m.onnx")
    done = on_webgpu("verify", tmp_path / "m.onnx", "--no-fallback", "--json")
    assert done.returncode == 0, done.stdout + done.stderr
    assert json.loads(done.stdout)["placement"]["fell_back"] == []


def test_webgpu_leaves_only_the_scan_to_the_cpu(tmp_path):
    lx.save_model(lx.to_onnx(small("a street"), outputs=ALL), tmp_path / "m.onnx")
    report = json.loads(on_webgpu("verify", tmp_path / "m.onnx", "--json").stdout)
    assert report["passed"]
    assert report["placement"]["fell_back"] == ["nodes/scan (Scan, on CPU)"]


def test_a_provider_with_fixed_shapes_is_handed_one_batch(monkeypatch):
    seen = pretending(monkeypatch, "TensorrtExecutionProvider")
    assert lx.verify(lx.to_onnx(small("a street")), "tensorrt", oracle=False).passed
    assert len(seen.shapes) == 1


@pytest.mark.parametrize("inputs", ["grid", "pairs"])
def test_pieces_give_what_one_call_does(monkeypatch, inputs):
    network = small("a closed road")
    model, (x, t) = lx.to_onnx(network, inputs=inputs), grid(network)
    days = random_days(network)
    whole, calls = lx.run(model, x, t, data=days), []
    run = ort.InferenceSession.run
    monkeypatch.setattr(ort.InferenceSession, "run", lambda *a: calls.append(1) or run(*a))
    monkeypatch.setattr(grids, "_budget", lambda *_: 500)
    np.testing.assert_array_equal(lx.run(model, x, t, data=days), whole)
    assert len(calls) > 3 * len(whole)
    at_pairs = lx.run(model, x[:4], t, data=days, pairs=True)
    np.testing.assert_array_equal(at_pairs, np.einsum("bii->bi", whole[:, :, :4]))


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_a_large_call_stays_under_a_gigabyte():
    """At once, one tensor of it would take 2.4 GB."""
    script = (
        "import numpy as np, lrnr_export as lx\n"
        "network = lx.build_live(lx.Problem('burgers', (0, 1), 1, 'x'), cells=3000)\n"
        "data = {'initial': network.data['initial'].repeat(10, axis=0)}\n"
        "u = lx.run(lx.to_onnx(network), np.linspace(0, 1, 2000), [1] * 10, data=data)\n"
        "print(u[-1, -1, -1], open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    )
    last, kilobytes = map(float, python("-c", script).stdout.split())
    assert last == pytest.approx(0.5, abs=1e-3)
    assert kilobytes < 1e6


@pytest.mark.parametrize(
    ("shape", "words"),
    [
        ({"cells": 10**9}, "--cells .* limit of 16,384"),
        ({"steps": 10**9}, "--steps .* limit of 200,000"),
        ({"steps": 100_000, "substeps": 3}, "300,000 steps"),
        ({"cells": 16_000, "steps": 2000}, "fewer --cells or --steps"),
    ],
)
def test_past_a_limit_it_is_refused_at_once(shape, words):
    problem = CASES["a closed road"]()
    tracemalloc.start()
    try:
        with pytest.raises(lx.LimitError, match=words):
            lx.build_live(problem, **shape)
        assert tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()
