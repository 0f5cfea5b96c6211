"""The checks that make up a verification."""

from dataclasses import dataclass

import numpy as np
import onnx
from onnx import numpy_helper

from lrnr_export._version import __version__
from lrnr_export.arrays import Array, Floats
from lrnr_export.exportable.assembled import Assembled
from lrnr_export.forms.form import Options
from lrnr_export.model_file.opening import Model, graphs_in
from lrnr_export.runtime.grids import call, evaluate, feeds
from lrnr_export.runtime.session import Session, first_line
from lrnr_export.verification.probes import Probe
from lrnr_export.verification.report import Check
from lrnr_export.verification.tolerances import Tolerances

_LIBRARY_NOISE = 1e-13
_NO_ENTRY = 1e20
"""Larger numbers only pad a table."""


@dataclass(frozen=True)
class Row:
    """The comparison of one batch at one time."""

    probe: Probe
    t: float
    reference: Floats
    difference: Floats
    outside: float
    """How far the worst value is outside the reference's range over [x − δ, x + δ]."""
    slack: float


def compare(probe: Probe, values: Array, tolerances: Tolerances) -> list[Row]:
    subject, rows = tolerances.subject, []
    for t, got in zip(probe.t.tolist(), values.astype(np.float64), strict=True):
        got = np.where(np.isfinite(got), got, np.inf)  # So that no comparison can pass on NaN.
        reference = subject.reference(probe.x, t)
        low, high = tolerances.band(probe.x, t)
        difference = np.abs(got - reference)
        outside = np.maximum(np.maximum(low - got, got - high), 0)
        on_shock = subject.either_side(high - low, tolerances.overall(reference), tolerances.dtype)
        difference = np.where(on_shock, outside, difference)
        rows.append(Row(probe, t, reference, difference, float(outside.max()), tolerances.slack(t)))
    return rows


def valid_onnx(model: Model) -> Check:
    try:
        onnx.checker.check_model(model.proto, full_check=True)
    except (onnx.checker.ValidationError, onnx.shape_inference.InferenceError, ValueError) as error:
        return Check("ONNX checker", False, detail=first_line(error))
    return Check("ONNX checker", True)


def tables(model: Model) -> list[Check]:
    """The tables of a search or a live model against those of its record, entry for entry.

    Each entry counts in only a small part of space-time, which probes would miss. Another release
    may lay them out differently, and then the probes are all that there is.
    """
    if not model.form.checked_by_its_tables or model.proto.producer_version != __version__:
        return []
    options = Options(model.dtype, pairs=model.pairs, outputs=tuple(model.outputs))
    if refusal := model.form.refusal(type(model.subject), options):
        return [Check("tables", False, detail=refusal)]
    stored = {
        tensor.name: tensor
        for graph in graphs_in(model.proto.graph)
        for tensor in graph.initializer
    }
    expected = model.form.translate(model.subject, options).graph.all_constants()
    for name, values in expected.items():
        found = numpy_helper.to_array(stored[name]) if name in stored else np.empty(0)
        # Another machine's libraries may differ in the last digits of the flux.
        whole = np.abs(expected.get(name.replace("/low", "/high"), values))
        noise = _LIBRARY_NOISE * whole[whole < _NO_ENTRY].max(initial=0)
        rounding = 2 * np.finfo(model.dtype).eps
        if found.shape != values.shape or not np.allclose(found, values, rounding, noise):
            return [Check("tables", False, detail=f"{name} is not what the record gives")]
    return [Check("tables", True, detail=f"{sum(v.size for v in expected.values()):,} entries")]


def finite(rows: list[Row]) -> Check:
    values, batches = sum(len(row.difference) for row in rows), len({id(r.probe) for r in rows})
    good = sum(int(np.isfinite(row.difference).sum()) for row in rows)
    detail = f"{good:,} of {values:,} values, in {batches} batches"
    return Check("finite", good == values, detail=detail)


def differences(rows: list[Row], tolerances: Tolerances) -> list[Check]:
    overall = tolerances.overall(np.concatenate([row.reference for row in rows]))
    if tolerances.dtype == "float64":
        largest = max(float(row.difference.max()) for row in rows)
        return [Check("max difference", largest <= overall, largest, overall)]
    mean = float(np.mean([row.difference.mean() for row in rows if row.probe.even]))
    worst = max(rows, key=lambda row: row.outside / (row.slack or 1e-300))
    detail = f"beyond the range within δ = {tolerances.reach(worst.t):.1e}"
    return [
        Check("mean difference", mean <= overall, mean, overall),
        Check("pointwise", worst.outside <= worst.slack, worst.outside, worst.slack, detail),
    ]


def nan_inputs(
    model: Model, session: Session, probe: Probe, tolerances: Tolerances, output: int
) -> Check:
    """A NaN among the inputs must leave the other points and times as they were."""
    x, t = np.append(np.nan, probe.x), np.append(np.nan, probe.t)
    beside_nan = evaluate(model, session, x, t, {})[output, 0, 1:, 1:]
    clean = evaluate(model, session, probe.x, probe.t, {})[output, 0]
    # A runtime may sum in another order for another shape, so the two need not be identical.
    room = [np.ptp(tolerances.band(probe.x, s), axis=0) + 2 * tolerances.slack(s) for s in probe.t]
    with np.errstate(invalid="ignore"):
        same = bool(np.all(np.abs(beside_nan - clean) <= room))
    return Check("NaN inputs", same, detail="" if same else "they spoil other values")


def other_members(model: Model, session: Session, probe: Probe) -> Check:
    """Try a member that lies on no path in t, so that every coefficient input is seen to count."""
    network = model.subject.output(model.outputs[0]).lrnr
    assert network is not None
    x, random = probe.x[:64], np.random.default_rng(1)
    inputs = feeds(model, x, np.array([network.final_time / 2]))
    for values in (inputs["gamma"], inputs["theta"]):
        values += random.uniform(0.01, 0.05, values.shape) * np.where(values, values, 1)
    member = network.member(inputs["gamma"][0], inputs["theta"][0])
    tolerances = Tolerances(Assembled(member), model.form.summation, model.dtype)
    (row,) = compare(Probe(x, np.zeros(1)), call(model, session, inputs, 1)[0, 0], tolerances)
    return Check("other members", row.outside <= row.slack, row.outside, row.slack)
