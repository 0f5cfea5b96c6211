"""The record in a model's metadata: the problem, and the network's float64 parameters.

It is JSON and raw arrays in base64. Nothing is compressed, so what is decoded is never larger
than the file, and nothing in it is executed. docs/onnx-file.md describes the format.
"""

import base64
import hashlib
import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from lrnr_export import limits
from lrnr_export.arrays import Array, finite_number
from lrnr_export.construct.classical import ClassicalNetwork
from lrnr_export.construct.entropy import EntropyNetwork
from lrnr_export.construct.layered import LayeredNetwork, Slices
from lrnr_export.construct.ramps import RampNetwork
from lrnr_export.construct.second_order import Readout, Slopes
from lrnr_export.errors import InputError, require_choice
from lrnr_export.exportable.interface import Exportable
from lrnr_export.network.factors import Block, Factor
from lrnr_export.network.layers import Element, Layer
from lrnr_export.network.network import Network, check_width
from lrnr_export.problem.problem import Problem, restored
from lrnr_export.problem.profile import Steps
from lrnr_export.tables.table import Table
from lrnr_export.tracking.fronts import Fronts

PROBLEM, NETWORK, ARRAYS, DIGEST = "lrnr.problem", "lrnr.network", "lrnr.arrays", "lrnr.sha256"
_JSON_LENGTH = 4 * limits.PROBLEM_BYTES
_BLOCKS = 10_000

# What format 1 stores of each part, and as what. Fields added to the classes do not change it.
_FRONTS = {"states": "f8", "first": "i4", "last": "i4", "birth": "f8", "death": "f8"}
_FRONTS |= {"intercept": "f8", "speed": "f8", "origin": "", "drift": ""}
_SLICES = dict.fromkeys(
    ["states", "labels", "anchors", "final_speeds", "knots", "bends", "times"], "f8"
)
_SLICES |= dict.fromkeys(["exit_speed", "lowest", "highest", "origin", "drift"], "")
_SLOPES = dict.fromkeys(
    ["centre", "speed", "width", "spreading", "rise", "lowest", "highest"], "f8"
)


class _Store:
    """Arrays end to end in one buffer. In JSON each is [type, byte offset, length]."""

    def __init__(self, data: bytes = b"") -> None:
        self.data, self._budget = bytearray(data), len(data)

    def put(self, array: Array, code: str = "f8") -> list[Any]:
        offset = len(self.data)
        self.data += array.astype("<" + code).tobytes()
        return [code, offset, len(array)]

    def get(self, reference: list[Any], code: str = "f8", *, infinite: bool = False) -> Array:
        stored, offset, length = reference
        if stored != code or type(length) is not int or length < 0:
            raise InputError("an array has the wrong type")
        self._budget -= length * int(code[1])
        if self._budget < 0:
            raise InputError("its arrays are longer than their buffer")
        array = np.frombuffer(self.data, "<" + code, length, offset)
        if not (np.abs(array) < 1e200)[~np.isposinf(array) if infinite else ...].all():
            raise InputError("an array is not finite")
        return array.astype(np.float64 if code == "f8" else np.int64)

    def put_fields(self, source: object, codes: dict[str, str]) -> dict[str, Any]:
        values = {name: getattr(source, name) for name in codes}
        return {k: self.put(v, codes[k]) if codes[k] else float(v) for k, v in values.items()}

    def get_fields(self, stored: dict[str, Any], codes: dict[str, str]) -> dict[str, Any]:
        return {
            k: self.get(stored[k], code, infinite=k == "death")
            if code
            else finite_number(stored[k], k)
            for k, code in codes.items()
        }


def encode(subject: Exportable) -> dict[str, str]:
    store = _Store()
    problem = _put_problem(subject.solution.problem, store) if subject.solution else {}
    network = {key: _put(key, value, store) for key, value in subject.parameters().items()}
    parts = {PROBLEM: problem, NETWORK: network}
    record = {key: json.dumps(part, allow_nan=False) for key, part in parts.items()}
    record[ARRAYS] = base64.b64encode(store.data).decode()
    return record | {DIGEST: digest(record)}


def decode(
    record: Mapping[str, str], domain: tuple[float, float], final_time: float
) -> Network | Readout:
    """The network, from its stored parameters: no front is tracked again."""
    if max(len(record[PROBLEM]), len(record[NETWORK])) > _JSON_LENGTH:
        raise InputError("its description is too long")
    store, stored = (
        _Store(base64.b64decode(record[ARRAYS], validate=True)),
        json.loads(record[NETWORK]),
    )
    if stored["construction"] != "general":
        problem = _get_problem(json.loads(record[PROBLEM]), store)
        if (problem.domain, problem.final_time) != (domain, final_time):
            raise InputError("it states two different domains or final times")
        return _get_built(stored, problem, store)
    if record[NETWORK].count('"factors"') > _BLOCKS:
        raise InputError("it has too many blocks")
    network = Network([_get_layer(layer, store) for layer in stored["layers"]], domain, final_time)
    check_width(network, "It was not written by this program.")
    return network


def digest(record: Mapping[str, str]) -> str:
    """Reveals damage. It is no signature: whoever edits the record can recompute it."""
    return hashlib.sha256(
        "\n".join(record[k] for k in (PROBLEM, NETWORK, ARRAYS)).encode()
    ).hexdigest()


def _put_problem(problem: Problem, store: _Store) -> dict[str, Any]:
    def data(source: str | Steps | Table) -> Any:
        if isinstance(source, Steps):
            return {"breaks": store.put(source.breaks), "values": store.put(source.values)}
        if isinstance(source, Table):
            columns = {"points": store.put(source.points), "values": store.put(source.values)}
            return columns | {"interpolation": source.interpolation}
        return source

    return {
        "flux": data(problem.flux),
        "domain": problem.domain,
        "final_time": problem.final_time,
        "initial": data(problem.initial),
        "boundary": problem.boundary,
        "parameters": dict(sorted(problem.parameters.items())),
    }


def _get_problem(stored: dict[str, Any], store: _Store) -> Problem:
    def data(source: Any) -> Any:
        if isinstance(source, str):
            return source
        if "breaks" in source:
            return Steps(store.get(source["breaks"]), store.get(source["values"]))
        return Table(
            store.get(source["points"]), store.get(source["values"]), source["interpolation"]
        )

    return restored(**stored | {key: data(stored[key]) for key in ("flux", "initial")})


def _put(key: str, value: Any, store: _Store) -> Any:
    """One of a network's parameters."""
    if key == "layers":
        return [_put_layer(layer, store) for layer in value]
    fields = {"fronts": _FRONTS, "slices": _SLICES, "cells": _SLOPES}
    return store.put_fields(value, fields[key]) if key in fields else value


def _get_built(stored: dict[str, Any], problem: Problem, store: _Store) -> Network | Readout:
    kinds: dict[str, type[RampNetwork]] = {
        kind.construction: kind for kind in (EntropyNetwork, LayeredNetwork, ClassicalNetwork)
    }
    require_choice("construction", stored["construction"], kinds)
    paths: Fronts | Slices
    if stored["construction"] == "layered":
        paths = Slices(**store.get_fields(stored["slices"], _SLICES))
    else:
        paths = Fronts(**store.get_fields(stored["fronts"], _FRONTS))
    reach = max(map(abs, paths.extent(problem.final_time))) + abs(paths.drift) * problem.final_time
    reach += abs(paths.origin - problem.domain[0])
    if len(paths.states) < 2 or (
        problem.periodic and not reach < 100 * limits.PERIODIC_LAPS * problem.length
    ):
        raise InputError("its fronts do not fit its problem")
    if stored["order"] == 2 and isinstance(paths, Fronts):
        return Readout(problem, paths, Slopes(**store.get_fields(stored["cells"], _SLOPES)))
    width = finite_number(stored["ramp_width"], "ramp_width")
    widest = finite_number(stored.get("widest_ramp", width), "widest_ramp")
    if not problem.length / (4 * limits.SIZE) <= width <= widest <= problem.length:
        raise InputError("its ramps do not fit its problem")
    return kinds[stored["construction"]](problem, paths, width, widest)


def _put_layer(layer: Layer, store: _Store) -> dict[str, Any]:
    def block(b: Block) -> dict[str, Any]:
        factors = [
            [f.kind, f.size, None if f.values is None else store.put(f.values)] for f in b.factors
        ]
        return {"source": b.source, "target": b.target, "factors": factors}

    def element(e: Element) -> dict[str, Any]:
        return {"constant": e.constant, "rate": e.rate, "blocks": list(map(block, e.blocks))}

    weights, biases = (list(map(element, part)) for part in (layer.weights, layer.biases))
    return {"weights": weights, "biases": biases, "notes": dict(layer.notes)}


def _get_layer(stored: dict[str, Any], store: _Store) -> Layer:
    def factor(kind: Any, size: int, values: list[Any] | None) -> Factor:
        require_choice("factor", kind, ("column", "row", "diagonal"))
        if type(size) is not int or size < 1 or (values is not None and values[2] != size):
            raise InputError("a factor has the wrong size")
        return Factor(kind, size, None if values is None else store.get(values))

    def element(e: dict[str, Any]) -> Element:
        blocks = [
            Block(tuple(factor(*f) for f in b["factors"]), b["source"], b["target"])
            for b in e["blocks"]
        ]
        return Element(*blocks, constant=e["constant"], rate=e["rate"])

    notes = {str(key): str(note) for key, note in stored["notes"].items()}
    return Layer(map(element, stored["weights"]), map(element, stored["biases"]), notes)
