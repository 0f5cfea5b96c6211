"""What is in a model, as plain data and as text."""

import math
from collections import Counter
from typing import Any

from lrnr_export.curves.given import Steps
from lrnr_export.errors import aligned, shorten
from lrnr_export.laws.layout import StateRange, ranges_in_words
from lrnr_export.live.data import input_lines
from lrnr_export.live.network import in_words
from lrnr_export.model_file.opening import Model, ModelLike, graphs_in, open_model
from lrnr_export.network.layers import Element
from lrnr_export.network.network import Network
from lrnr_export.problem.parts import End, Gate, Section, Signal
from lrnr_export.problem.problem import Problem, layout_of
from lrnr_export.tables.table import Table


def inspect_model(model: ModelLike) -> dict[str, Any]:
    """The problem, the network and the graph. What a model does not have is None.

    Args:
        model: a model, or the path of one.
    """
    opened = open_model(model)
    usage, graph = opened.usage, opened.proto.graph
    subject = None if opened.stripped else opened.subject
    built, lrnr = subject and subject.solution, subject and subject.lrnr
    nodes = [node for each in graphs_in(graph) for node in each.node]
    tensors = [tensor for each in graphs_in(graph) for tensor in each.initializer]
    return {
        "format": int(opened.format),
        "form": usage.form,
        "graph": opened.form.graph_name,
        "dtype": opened.dtype,
        "inputs": opened.inputs,
        "pairs": opened.pairs,
        "outputs": opened.outputs,
        "domain": list(usage.domain),
        "final_time": usage.final_time,
        "at_time": usage.at_time,
        "stripped": opened.stripped,
        "problem": subject and subject.problem and _problem(subject.problem, opened),
        "construction": built and built.construction,
        "order": built and built.order,
        "size": built and built.size,
        "ramp_width": built and built.ramp_width,
        "live": _live(opened),
        "network": lrnr and _network(lrnr),
        "operators": dict(Counter(node.op_type for node in nodes).most_common()),
        "numbers_in_graph": sum(math.prod(tensor.dims) for tensor in tensors),
        "bytes": opened.proto.ByteSize(),
        "metadata_bytes": _metadata_bytes(opened),
    }


def _metadata_bytes(model: Model) -> int:
    return sum(entry.ByteSize() for entry in model.proto.metadata_props)


def _live(model: Model) -> dict[str, Any] | None:
    if not (signature := model.signature):
        return None
    network = None if model.stripped else model.subject.live
    return {
        "inputs": [
            {"name": i.name, "length": i.length, "meaning": i.meaning} for i in signature.inputs
        ],
        "table": input_lines(signature),
        "summary": network and in_words(network),
    } | {key: network and getattr(network, key) for key in ("cells", "steps", "inner_steps")}


def _problem(problem: Problem, model: Model) -> dict[str, Any]:
    facts = {key: _described(getattr(problem, key)) for key in ("flux", "initial", "boundary")}
    facts |= {
        "parameters": {k: _described(v) for k, v in problem.parameters.items()},
        "total_variation": problem.total_variation,
    }
    facts |= {
        key: _described(getattr(problem, key)) for key in ("storage", "range", "left", "right")
    }
    facts["tables"] = {name: _described(table) for name, table in problem.tables.items()}
    facts["labels"] = dict(problem.labels)
    facts["ranges"] = [
        {key: value if math.isfinite(value) else None for key, value in vars(states).items()}
        for states in (
            model.signature.ranges if model.signature else layout_of(problem).ranges.along_x
        )
    ]
    return facts | {
        key: list(map(_described, getattr(problem, key))) for key in ("sections", "gates")
    }


def _described(value: Any) -> Any:
    """A part of a problem as plain data, with its long arrays only counted."""
    if isinstance(value, Table):
        return f"a table of {len(value.points):,} rows, {value.interpolation}"
    if isinstance(value, Steps):
        return f"{len(value.values):,} steps"
    if isinstance(value, End | Gate | Section | Signal):
        given = {
            k: v for k, v in vars(value).items() if v is not None and v is not False and v != {}
        }
        return {key: _described(part) for key, part in given.items()}
    if isinstance(value, dict):
        return {name: _described(part) for name, part in value.items()}
    return list(value) if isinstance(value, tuple) else value


def _in_words(value: Any) -> str:
    if isinstance(value, dict):
        parts = [
            (k, f"({_in_words(v)})" if isinstance(v, dict) else _in_words(v))
            for k, v in value.items()
        ]
        return ", ".join(f"{key} = {text}" for key, text in parts)
    return f"{value:g}" if isinstance(value, float) else str(value)


def _network(network: Network) -> dict[str, Any]:
    widths = [1, *(layer.width for layer in network.layers)]
    layers: list[dict[str, Any]] = [
        {
            "shape": [layer.width, inputs],
            "units": dict(layer.groups),
            "rank": layer.rank,
            "gamma": list(map(_coefficient, layer.weights)),
            "theta": list(map(_coefficient, layer.biases)),
            "stored_numbers": layer.stored_numbers,
            "dense_numbers": layer.width * (inputs + 1),
        }
        for layer, inputs in zip(network.layers, widths, strict=False)
    ]
    return {
        "depth": network.depth,
        "rank": network.rank,
        "width": network.width,
        "stored_numbers": network.stored_numbers,
        "dense_numbers": sum(layer["dense_numbers"] for layer in layers),
        "layers": layers,
    }


def _coefficient(element: Element) -> str:
    timed = "t" if element.rate == 1 else f"{element.rate:g} t"
    if not element.rate:
        return f"{element.constant:g}"
    return f"{element.constant:g} + {timed}" if element.constant else timed


def as_text(facts: dict[str, Any]) -> str:
    """What `inspect_model` returned, for reading."""
    start, end = facts["domain"]
    rows = [("Domain", f"x in [{start:.12g}, {end:.12g}], t in [0, {facts['final_time']:g}]")]
    if problem := facts["problem"]:
        rows += [
            ("Boundary", problem["boundary"]),
            ("Flux", problem["flux"]),
            ("Initial", problem["initial"]),
        ]
        rows.append(("Range", ranges_in_words([StateRange(**r) for r in problem["ranges"]])))
        keys = "storage", "parameters", "tables", "labels", "left", "right"
        rows += [(key.capitalize(), _in_words(problem[key])) for key in keys if problem[key]]
        rows += [("Section", _in_words(section)) for section in problem["sections"]]
        rows += [("Gate", _in_words(gate)) for gate in problem["gates"]]
        rows.append(("TV", f"{problem['total_variation']:.6g}"))
    if live := facts["live"]:
        rows.append(("Construction", live["summary"] or "a live min-plus network, not an LRNR"))
    elif problem:
        kind = (
            "second-order readout (not an LRNR)" if facts["order"] == 2 else facts["construction"]
        )
        ramps = f", ramps {facts['ramp_width']:.3g} wide" if facts["ramp_width"] else ""
        rows.append(("Construction", f"{kind}, K = {facts['size']:,}{ramps}"))
    if facts["stripped"]:
        rows.append(("Problem", "left out by --strip"))
    form = facts["form"]
    if facts["at_time"] is not None:
        form = f"Gemm/Relu chain, the member at t = {facts['at_time']:g}"
    inputs = ", ".join(facts["inputs"]) + " in pairs" * facts["pairs"]
    rows.append(
        ("Form", f"{form}, {facts['dtype']}, from {inputs} to {', '.join(facts['outputs'])}")
    )
    lines = [f"{name:<13} {shorten(' '.join(text.split()), 400)}" for name, text in rows]
    if live:
        lines += ["", *live["table"], ""]
    if facts["network"]:
        lines += ["", *_network_lines(facts["network"]), ""]
    operators = ", ".join(f"{count} {shorten(name)}" for name, count in facts["operators"].items())
    return "\n".join(
        [
            *lines,
            f"{'Operators':<13} {shorten(' '.join(operators.split()), 1000)}",
            f"{'File':<13} {facts['bytes']:,} bytes, {facts['metadata_bytes']:,} of them metadata; "
            f"{facts['numbers_in_graph']:,} numbers in the graph",
        ]
    )


def _network_lines(network: dict[str, Any]) -> list[str]:
    table = [["layer", "shape", "rank", "gamma", "theta", "stored", "dense", "units"]]
    for number, layer in enumerate(network["layers"], 1):
        table.append(
            [
                str(number),
                "{:,} x {:,}".format(*layer["shape"]),
                str(layer["rank"]),
                *(", ".join(layer[kind]) or "-" for kind in ("gamma", "theta")),
                *(f"{layer[count]:,}" for count in ("stored_numbers", "dense_numbers")),
                ", ".join(layer["units"]),
            ]
        )
    return [
        *aligned(table, str.ljust),
        f"depth {network['depth']}, rank {network['rank']}, width {network['width']:,}: "
        f"{network['stored_numbers']:,} stored numbers against {network['dense_numbers']:,} dense",
    ]
