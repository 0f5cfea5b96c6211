"""The record in a model's metadata: the problem, and the network's float64 parameters.

It is JSON and raw arrays in base64. Nothing is compressed, so what is decoded is never larger
than the file, and nothing in it is executed. docs/onnx-file.md describes the format.
"""

import base64
import hashlib
import json
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from lrnr_export import limits
from lrnr_export.arrays import Floats, finite_number
from lrnr_export.construct.classical import ClassicalNetwork
from lrnr_export.construct.entropy import DrivenNetwork, EntropyNetwork, LegNetwork
from lrnr_export.construct.layered import LayeredNetwork, Slices
from lrnr_export.construct.ramps import RampNetwork
from lrnr_export.construct.second_order import Readout, Slopes
from lrnr_export.curves.polyline import Polyline
from lrnr_export.errors import InputError, require_choice
from lrnr_export.exportable.interface import Exportable
from lrnr_export.live.network import LiveNetwork
from lrnr_export.model_file.live_record import DATA, get_live, put_data, put_live
from lrnr_export.model_file.problem_record import get_problem, put_problem
from lrnr_export.model_file.store import Store
from lrnr_export.network.factors import Block, Factor
from lrnr_export.network.layers import Element, Layer
from lrnr_export.network.network import Network, check_width
from lrnr_export.problem.problem import Problem, layout_of
from lrnr_export.tracking.balance import Balance, Tally
from lrnr_export.tracking.fronts import FluxesByEpoch, Fronts, Paths

PROBLEM, NETWORK, ARRAYS, DIGEST = "lrnr.problem", "lrnr.network", "lrnr.arrays", "lrnr.sha256"
WORDING = "lrnr.wording"
_JSON_LENGTH = 4 * limits.PROBLEM_BYTES
_BLOCKS = 10_000

# What is stored of each part, and as what. Fields added to the classes do not change it.
_FRONTS = {"states": "f8", "first": "i4", "last": "i4", "birth": "f8", "death": "f8"}
_FRONTS |= {"intercept": "f8", "speed": "f8", "origin": "", "drift": ""}
_OF_STATES = {"fluxes": "f8", "storages": "f8"}
_BY_EPOCH, _VOLUME = dict.fromkeys(["starts", "left", "right"], "f8"), {"x": "f8", "u": "f8"}
_SLICES = dict.fromkeys(
    ["states", "labels", "anchors", "final_speeds", "knots", "bends", "times"], "f8"
)
_SLICES |= dict.fromkeys(["exit_speed", "lowest", "highest", "origin", "drift"], "")
_SLOPES = dict.fromkeys(
    ["centre", "speed", "width", "spreading", "rise", "lowest", "highest"], "f8"
)


def encode(subject: Exportable) -> dict[str, str]:
    store = Store()
    problem = put_problem(subject.problem, store) if subject.problem else {}
    network = {key: _put(key, value, store) for key, value in subject.parameters().items()}
    parts = {PROBLEM: problem, NETWORK: network}
    record = {key: json.dumps(part, allow_nan=False) for key, part in parts.items()}
    if subject.problem and (captions := subject.problem.labels):
        record[WORDING] = json.dumps({"labels": dict(captions)})
    if subject.signature:
        record |= put_data(subject.signature.own or {})
    record[ARRAYS] = base64.b64encode(store.data).decode()
    return record | {DIGEST: digest(record)}


def decode(
    record: Mapping[str, str], domain: tuple[float, float], final_time: float
) -> Network | Readout | LiveNetwork:
    """The network, from its stored parameters: no front is tracked again."""
    if max(len(record.get(key, "")) for key in (PROBLEM, NETWORK, WORDING)) > _JSON_LENGTH:
        raise InputError("its description is too long")
    store, stored = (
        Store(base64.b64decode(record[ARRAYS], validate=True)),
        json.loads(record[NETWORK]),
    )
    if stored["construction"] != "general":
        wording = json.loads(record.get(WORDING, "{}"))
        problem = get_problem(json.loads(record[PROBLEM]), wording, store)
        if (problem.domain, problem.final_time) != (domain, final_time):
            raise InputError("it states two different domains or final times")
        if stored["construction"] == "live":
            return get_live(stored["live"], problem, store, record)
        return _get_built(stored, problem, store)
    if record[NETWORK].count('"factors"') > _BLOCKS:
        raise InputError("it has too many blocks")
    network = Network([_get_layer(layer, store) for layer in stored["layers"]], domain, final_time)
    check_width(network, "It was not written by this program.")
    return network


def digest(record: Mapping[str, str]) -> str:
    """Reveals damage. It is no signature: whoever edits the record can recompute it."""
    keys = PROBLEM, NETWORK, ARRAYS, *sorted(key for key in record if key.startswith(DATA))
    return hashlib.sha256("\n".join(record[key] for key in keys).encode()).hexdigest()


def _put(key: str, value: Any, store: Store) -> Any:
    """One of a network's parameters."""
    if key == "layers":
        return [_put_layer(layer, store) for layer in value]
    if key == "live":
        return put_live(value, store)
    if key == "balance":
        balance = asdict(value)
        for tally in balance["tallies"]:  # Format 2 has no withdrawals.
            if not tally["not_served"]:
                del tally["not_served"]
        return balance
    fields = {"fronts": _FRONTS, "slices": _SLICES, "cells": _SLOPES, "carried": _OF_STATES}
    fields |= {"by_epoch": _BY_EPOCH, "volume": _VOLUME}
    return store.put_fields(value, fields[key]) if key in fields else value


def _get_built(stored: dict[str, Any], problem: Problem, store: Store) -> Network | Readout:
    kinds: dict[str, type[RampNetwork]] = {
        kind.construction: kind for kind in (EntropyNetwork, LayeredNetwork, ClassicalNetwork)
    }
    require_choice("construction", stored["construction"], kinds)
    kind, paths = kinds[stored["construction"]], _get_paths(stored, problem, store)
    if paths.balance:
        if (stored["construction"], stored["order"]) != ("entropy", 1):
            raise InputError("its construction does not fit its problem")
        kind = LegNetwork if stored.get("legs") else DrivenNetwork
    reach = max(map(abs, paths.extent(problem.final_time))) + abs(paths.drift) * problem.final_time
    reach += abs(paths.origin - problem.domain[0])
    if len(paths.states) < 2 or (
        problem.periodic and not reach < 100 * limits.PERIODIC_LAPS * problem.length
    ):
        raise InputError("its fronts do not fit its problem")
    if stored["order"] == 2:
        slopes = Slopes(**store.get_fields(stored["cells"], _SLOPES))
        return Readout(problem, paths.as_fronts(), slopes)
    width = finite_number(stored["ramp_width"], "ramp_width")
    widest = finite_number(stored.get("widest_ramp", width), "widest_ramp")
    if not problem.length / (4 * limits.SIZE) <= width <= widest <= problem.length:
        raise InputError("its ramps do not fit its problem")
    return kind(problem, paths, width, widest)


def _get_paths(stored: dict[str, Any], problem: Problem, store: Store) -> Paths:
    is_layered = stored["construction"] == "layered"
    key, codes = ("slices", _SLICES) if is_layered else ("fronts", _FRONTS)
    given = store.get_fields(stored[key], codes)
    if problem.driven:
        given |= store.get_fields(stored["carried"], _OF_STATES)
        given["balance"] = _get_balance(stored["balance"])
        given |= _get_changes(stored, store)
    else:
        given["fluxes"], given["storages"] = layout_of(problem).law.at(given["states"])
    steps = stored.get("steps", len(given["states"]) - 1)  # Before 0.5, K was the resolution.
    if type(steps) is not int or not 1 <= steps <= limits.SIZE:
        raise InputError("its steps are out of range")
    return (Slices if is_layered else Fronts)(**given, resolution=steps)


def _get_changes(stored: dict[str, Any], store: Store) -> dict[str, Any]:
    """What fronts have only if their law changes with t or x."""
    found: dict[str, Any] = {}
    if "by_epoch" in stored:
        found["by_epoch"] = fluxes = FluxesByEpoch(
            **store.get_fields(stored["by_epoch"], _BY_EPOCH)
        )
        if not (_rises(fluxes.starts) and fluxes.starts[0] == 0):
            raise InputError("its epochs are out of order")
    if "volume" in stored:
        found["volume"] = volume = Polyline(**store.get_fields(stored["volume"], _VOLUME))
        if not (len(volume.x) == len(volume.u) and _rises(volume.x) and _rises(volume.u)):
            raise InputError("its volume does not rise")
    return found


def _rises(values: Floats) -> bool:
    return len(values) > 1 and bool((values[1:] > values[:-1]).all())


def _get_balance(balance: dict[str, Any]) -> Balance:
    if len(balance["tallies"]) < 2:
        raise InputError("its balance lacks an end")
    tallies = tuple(
        Tally(
            place=str(t["place"]), **{k: finite_number(v, k) for k, v in t.items() if k != "place"}
        )
        for t in balance["tallies"]
    )
    held = (finite_number(balance[key], key) for key in ("held_at_start", "held_at_end"))
    return Balance(tallies, *held)


def _put_layer(layer: Layer, store: Store) -> dict[str, Any]:
    def block(b: Block) -> dict[str, Any]:
        factors = [
            [f.kind, f.size, None if f.values is None else store.put(f.values)] for f in b.factors
        ]
        return {"source": b.source, "target": b.target, "factors": factors}

    def element(e: Element) -> dict[str, Any]:
        return {"constant": e.constant, "rate": e.rate, "blocks": list(map(block, e.blocks))}

    weights, biases = (list(map(element, part)) for part in (layer.weights, layer.biases))
    return {"weights": weights, "biases": biases, "notes": dict(layer.notes)}


def _get_layer(stored: dict[str, Any], store: Store) -> Layer:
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
