"""A live network as JSON, with its arrays in a `Store`. Nothing that was chosen is chosen again."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from lrnr_export import limits
from lrnr_export.arrays import Floats
from lrnr_export.errors import InputError
from lrnr_export.live.choices import checked_count
from lrnr_export.live.diagram import Diagram, States
from lrnr_export.live.inputs import chosen_names, curves_of
from lrnr_export.live.network import LiveNetwork, road_of
from lrnr_export.live.ranges import on_ranges
from lrnr_export.live.road import Road
from lrnr_export.model_file.store import Store
from lrnr_export.problem.problem import Problem, layout_of

DATA = "lrnr.data."
"""With a name after it, the key of the problem's own values of that profile or history."""
_KNOTS = dict.fromkeys(["level", "storage", "flux", "speed"], "f8")


def put_live(network: LiveNetwork, store: Store) -> dict[str, Any]:
    road = road_of(network)
    return {
        "inputs": network.inputs,
        "cells": network.cells,
        "steps": network.steps,
        "inner_steps": network.inner_steps,
        "sign": road.sign,
        "laws": [
            store.put_fields(d.knots, _KNOTS) | {"whole": d.is_whole}
            for d in road.distinct_diagrams
        ],
        "law_of_link": road.law_of_link,
    }


def put_data(own: Mapping[str, Floats]) -> dict[str, str]:
    """As numbers with spaces between them, which a program in any language can read."""
    return {DATA + name: " ".join(map(repr, values.tolist())) for name, values in own.items()}


def _get_data(text: str, length: int) -> Floats:
    values = np.array(text.split(maxsplit=length), dtype=float)
    if len(values) != length or not np.isfinite(values).all():
        raise InputError("its data has the wrong length, or is not finite")
    return values


def get_live(
    stored: dict[str, Any], problem: Problem, store: Store, record: Mapping[str, str]
) -> LiveNetwork:
    cells = checked_count(stored["cells"], "cells", limits.LIVE_CELLS)
    steps, inner = (
        checked_count(stored[k], k, limits.LIVE_STEPS) for k in ("steps", "inner_steps")
    )
    laws = [_get_diagram(law, store) for law in stored["laws"]]
    diagrams, sign = [laws[i] for i in stored["law_of_link"]], stored["sign"]
    if sign not in (1, -1) or inner % steps:
        raise InputError("its steps or its sign do not fit")
    ranges = [sorted((sign * diagram.knots.level[[0, -1]]).tolist()) for diagram in diagrams]
    road = Road(on_ranges(layout_of(problem), ranges), diagrams, sign, cells, inner)
    inputs = chosen_names(road.layout, stored["inputs"])
    lengths = dict.fromkeys(inputs, steps) | {"initial": cells}
    names = [curve.name for curve in curves_of(road.layout)]
    own = {name: _get_data(record[DATA + name], lengths.get(name, inner)) for name in names}
    return LiveNetwork(problem, road, own, inputs, steps)


def _get_diagram(stored: dict[str, Any], store: Store) -> Diagram:
    knots = States(**store.get_fields(stored, _KNOTS))
    rises = np.diff([knots.level, knots.storage, -knots.speed])
    if len(knots.flux) != len(knots.level) or rises.min() < 0 or not rises[:2].any(axis=1).all():
        raise InputError("a law's knots are out of order")
    return Diagram(knots, bool(stored["whole"]))
