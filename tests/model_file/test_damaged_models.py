"""A model file is untrusted data."""

import contextlib
import json
import random

import onnx
import pytest
from onnx import TensorProto, helper

import lrnr_export as lx
from lrnr_export.model_file import record
from tests.helpers import EXPORTED

GOOD = EXPORTED / "merging_shocks_lowrank.onnx"
COMMANDS = [
    ["verify"],
    ["verify", "--provider", "all"],
    ["inspect"],
    ["view", "--no-browser"],
    ["plot", "-o", "a.png"],
    ["run", "--x", "0:1:3", "--t", "0"],
]


def edited(change, path=GOOD):
    """The model with other metadata, under a checksum that matches."""
    model = onnx.load(path)
    metadata = {entry.key: entry.value for entry in model.metadata_props}
    change(metadata)
    helper.set_model_props(model, metadata | {record.DIGEST: record.digest(metadata)})
    return model


def foreign():
    x, u = (helper.make_tensor_value_info(name, TensorProto.FLOAT, [1]) for name in "xu")
    graph = helper.make_graph([helper.make_node("Relu", ["x"], ["u"])], "other", [x], [u])
    return helper.make_model(graph).SerializeToString()


def with_external_data():
    model = onnx.load(GOOD)
    onnx.external_data_helper.set_external_data(model.graph.initializer[1], "elsewhere.bin")
    return model.SerializeToString()


FILES = {
    "empty": (lambda: b"", "not written by lrnr-export"),
    "text": (lambda: b"flux = 'burgers'\n", "not an ONNX file"),
    "half": (lambda: GOOD.read_bytes()[:20_000], "truncated"),
    "all but its last entry": (lambda: GOOD.read_bytes()[:-18], "truncated"),
    "foreign": (foreign, "not written by lrnr-export"),
    "altered": (lambda: GOOD.read_bytes().replace(b'"burgers"', b'"traffic"'), "checksum"),
    "external data": (with_external_data, "other files"),
    "newer": (
        lambda: edited(lambda m: m.update({"lrnr.format": "4"})).SerializeToString(),
        "Upgrade",
    ),
}


@pytest.mark.parametrize("name", FILES)
def test_every_command_exits_2(cli, tmp_path, name):
    data, words = FILES[name]
    (tmp_path / "m.onnx").write_bytes(data())
    for command, *options in COMMANDS:
        status, out, err = cli(command, "m.onnx", *options)
        assert (status, out) == (2, "")
        assert words in err


def leaves(node, path=()):
    if isinstance(node, dict | list):
        for key in node if isinstance(node, dict) else range(len(node)):
            yield from leaves(node[key], (*path, key))
    if path:
        yield path


@pytest.mark.filterwarnings("ignore::RuntimeWarning", "ignore::lrnr_export.errors.InputWarning")
@pytest.mark.parametrize(
    "name",
    [
        "periodic_sine",
        "format1_layered",
        "format1_general",
        "n_wave_order2",
        "format2_every_key",
        "format3_changing",
    ],
)
def test_any_value_in_the_record_gives_a_result_or_a_clear_error(name):
    chance, refused = random.Random(0), 0
    values = [None, -1, 0, 8, 10**12, 1e300, 1e-300, float("nan"), "x", "9**9**9**9", [], {}, [[]]]

    def change(metadata):
        key = chance.choice([record.PROBLEM, record.NETWORK, record.NETWORK, "lrnr.usage"])
        node = document = json.loads(metadata[key])
        *parents, last = chance.choice([*leaves(document)] or [("flux",)])
        for parent in parents:
            node = node[parent]
        node[last] = chance.choice(values)
        metadata[key] = json.dumps(document)

    for _ in range(120):
        model, refused = edited(change, EXPORTED / f"{name}.onnx"), refused + 1
        with contextlib.suppress(lx.InputError):
            lx.inspect_model(model)
            lx.verify(model, oracle=False)
            refused -= 1
    assert refused > 60


def test_text_from_a_model_stays_text(cli, tmp_path):
    problem = lx.Problem("u^2/2\x1c", (0, 1), 1, "x")
    model = lx.to_onnx(lx.build_network(problem, 8))
    model.graph.node[0].op_type = "\x1b[2J\x1b]0;title\x07"
    lx.save_model(model, tmp_path / "m.onnx")
    for command, expected in (("inspect", 0), ("verify", 1)):
        status, out, err = cli(command, "m.onnx")
        assert status == expected
        assert "\\x1b[2J" in out
        assert not set(out + err) & set("\x1b\x07\x1c")
