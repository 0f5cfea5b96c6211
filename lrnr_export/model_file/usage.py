"""`lrnr.usage`: what it takes to run a model. A stripped model has this too."""

import json
import math
from dataclasses import asdict, dataclass
from typing import Any

from lrnr_export import limits
from lrnr_export.arrays import finite_number
from lrnr_export.errors import InputError
from lrnr_export.forms.form import Form
from lrnr_export.graphs.graph import Tensors
from lrnr_export.laws.layout import StateRange
from lrnr_export.live.data import Signature
from lrnr_export.live.hints import free_speeds, input_hints
from lrnr_export.live.inputs import Input
from lrnr_export.live.network import LiveNetwork
from lrnr_export.problem.problem import checked_domain, checked_final_time

_UNITS = "units_per_time", "units_per_point"


@dataclass(frozen=True)
class Usage:
    form: str
    domain: tuple[float, float]
    final_time: float
    at_time: float | None
    units_per_time: int
    """The largest tensor holds this many numbers for each time, whatever the points."""
    units_per_point: int
    """And this many for each pair of a time and a point."""
    units_per_member: int = 0
    """If live: so many for each member of a batch, whatever the points and the times."""
    signature: Signature | None = None
    """If live: the data that it takes."""
    bounds: tuple[float, float] = (-math.inf, math.inf)
    """The least and the greatest u that it can have. Its graph may pass them by a rounding."""


def put_usage(usage: Usage, inputs: Tensors, live: LiveNetwork | None) -> str:
    stored = {k: getattr(usage, k) for k in ("form", "domain", "final_time", "at_time", *_UNITS)}
    listed: dict[str, dict[str, Any]] = {
        name: {"name": name, "shape": shape, "meaning": meaning}
        for name, (shape, meaning) in inputs.items()
    }
    stored["bounds"] = [end if math.isfinite(end) else None for end in usage.bounds]
    if usage.signature:
        stored["units_per_member"] = usage.units_per_member
        stored["ranges"] = list(map(asdict, usage.signature.ranges))
        for each in usage.signature.inputs:
            numbers = {"low": each.low, "high": each.high, "at": each.at}
            listed[each.name] |= {k: v if math.isfinite(v) else None for k, v in numbers.items()}
    if live:
        stored |= {"free_speeds": free_speeds(live), "periodic": live.problem.periodic}
        for name, hints in input_hints(live).items():
            listed[name] |= hints
    return json.dumps(stored | {"inputs": list(listed.values())})


def get_usage(stored: dict[str, Any], form: Form) -> Usage:
    at_time = finite_number(stored["at_time"], "at_time") if form.at_one_time else None
    per_time, per_point = (max(1, int(stored[key])) for key in _UNITS)
    domain, final_time = checked_domain(stored["domain"]), checked_final_time(stored["final_time"])
    if at_time is not None and not 0 <= at_time <= final_time:
        raise InputError("its time is out of range")
    per_member, signature = 0, None
    if form.takes_data:
        per_member = max(1, int(stored["units_per_member"]))
        inputs = list(map(_get_input, stored["inputs"][2:]))  # After x and t.
        ranges = list(map(_get_range, stored["ranges"]))
        if not (inputs and ranges):
            raise InputError("it lists no data")
        signature = Signature(inputs, ranges, domain, final_time)
    units, (low, high) = (per_time, per_point, per_member), stored.get("bounds", [None, None])
    bounds = _number(low, "bounds", -math.inf), _number(high, "bounds", math.inf)
    if bounds[0] > bounds[1]:
        raise InputError("its bounds are out of order")
    return Usage(form.name, domain, final_time, at_time, *units, signature, bounds)


def _number(stored: Any, key: str, otherwise: float) -> float:
    """JSON has no infinity and no NaN, so `null` stands for the one that the key may have."""
    return otherwise if stored is None else finite_number(stored, key)


def _get_input(stored: dict[str, Any]) -> Input:
    def number(key: str, otherwise: float) -> float:
        return _number(stored[key], key, otherwise)

    _, length = stored["shape"]
    if type(length) is not int or not 1 <= length <= limits.LIVE_STEPS:
        raise InputError("an input has the wrong shape")
    bounds = number("low", -math.inf), number("high", math.inf)
    return Input(
        str(stored["name"]), length, *bounds, number("at", math.nan), str(stored["meaning"])
    )


def _get_range(stored: dict[str, Any]) -> StateRange:
    start, low, high = (finite_number(stored[key], key) for key in ("start", "low", "high"))
    return StateRange(start, low, high, bool(stored["given"]))
