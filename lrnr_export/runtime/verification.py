"""Does a runtime, given only the file, compute what the NumPy reference does?"""

from dataclasses import dataclass, replace

import numpy as np
import onnx

from lrnr_export import progress
from lrnr_export.arrays import Array, Floats
from lrnr_export.construct.accuracy import Accuracy, measure_error
from lrnr_export.construct.approximation import Approximation
from lrnr_export.errors import LimitError, ProviderError
from lrnr_export.export.model import Model, ModelLike, open_model
from lrnr_export.network.lrnr import Network
from lrnr_export.runtime.diagnosis import first_differing_layer
from lrnr_export.runtime.grids import RunFailure, call, evaluate, feeds
from lrnr_export.runtime.probes import Probe, probes
from lrnr_export.runtime.providers import open_session, provider_names
from lrnr_export.runtime.report import Check, Report
from lrnr_export.runtime.session import SOFTWARE_ADAPTER, Session, first_line
from lrnr_export.runtime.tolerances import Tolerances


def verify(
    model: ModelLike, provider: str = "cpu", *, allow_fallback: bool = True, oracle: bool = True
) -> Report:
    """Check a model, or the file of one, against the reference that it carries.

    Args:
        model: what `to_onnx` returned, or a path.
        provider: where to run it. One that is missing raises `ProviderError`.
        allow_fallback: whether single nodes may run on the CPU. The report lists any that do.
        oracle: also measure the network's error against the entropy solution.
    """
    opened = open_model(model)
    report = _against_reference(opened, provider, allow_fallback)
    return with_accuracy(report, opened) if oracle else report


def verify_all(
    model: ModelLike, *, allow_fallback: bool = True
) -> tuple[list[Report], dict[str, str]]:
    """A report from each provider that can run the model, and why each of the others cannot."""
    opened, reports, missing = open_model(model), [], {}
    for name in provider_names():
        try:
            reports.append(_against_reference(opened, name, allow_fallback))
        except ProviderError as error:
            missing[name] = str(error)
    first = with_accuracy(reports[0], opened)
    return [
        replace(r, accuracy=first.accuracy, accuracy_note=first.accuracy_note) for r in reports
    ], missing


def with_accuracy(report: Report, model: Model, known: Accuracy | None = None) -> Report:
    network = model.network
    if not isinstance(network, Approximation):
        return report
    try:
        accuracy = known or measure_error(network, model.usage.at_time)
    except LimitError as error:
        return replace(report, accuracy_note=f"Not measured. {error}")
    note = None
    if accuracy.oracle_accuracy > accuracy.error / 2 > 1e-7 * network.problem.total_variation:
        note = "Much of this may be the oracle's own error."
    return replace(report, accuracy=accuracy, accuracy_note=note)


@dataclass(frozen=True)
class _Row:
    """The comparison at one time."""

    x: Floats
    t: float
    even: bool
    reference: Floats
    difference: Floats
    outside: float
    """How far the worst value is outside the reference's range over [x − δ, x + δ]."""
    slack: float


def _against_reference(model: Model, provider: str, allow_fallback: bool) -> Report:
    network = model.network
    built = network if isinstance(network, Approximation) else None
    size, variation = (built.size, built.problem.total_variation) if built else (None, None)
    report = Report(model.usage.form, model.dtype, size, variation, None, (_checker(model),))
    if not report.passed:
        return replace(report, advice="The graph is not valid ONNX. Build the model again.")
    session = open_session(model, provider, allow_fallback=allow_fallback)
    report = replace(report, placement=session.placement)
    tolerances = Tolerances(network, model.usage.form, model.dtype)
    points = min(2048, max(256, 2**26 // model.usage.units_per_point))
    batches = probes(model, 256 if session.placement.device == SOFTWARE_ADAPTER else points)
    try:
        rows = [
            row
            for probe in progress.each(batches, "Verifying")
            for row in _compare(probe, evaluate(model, session, probe.x, probe.t), tolerances)
        ]
        checks = [
            *_differences(rows, len(batches), tolerances),
            _nan_check(model, session, batches[-2], tolerances),
        ]
        if model.coefficient_inputs:
            checks.append(_family_check(model, session, batches[0]))
    except RunFailure as error:
        return replace(report, checks=(*report.checks, Check("runs", False, detail=str(error))))
    report = replace(report, checks=(*report.checks, *checks))
    return report if report.passed else _explained(report, model, rows, tolerances)


def _checker(model: Model) -> Check:
    try:
        onnx.checker.check_model(model.proto, full_check=True)
    except (onnx.checker.ValidationError, onnx.shape_inference.InferenceError, ValueError) as error:
        return Check("ONNX checker", False, detail=first_line(error))
    return Check("ONNX checker", True)


def _compare(probe: Probe, values: Array, tolerances: Tolerances) -> list[_Row]:
    network, rows = tolerances.network, []
    for t, got in zip(probe.t.tolist(), values.astype(np.float64), strict=True):
        got = np.where(np.isfinite(got), got, np.inf)  # So that no comparison can pass on NaN.
        reference = network(probe.x, t)
        low, high = tolerances.band(probe.x, t)
        difference, outside = (
            np.abs(got - reference),
            np.maximum(np.maximum(low - got, got - high), 0),
        )
        if isinstance(network, Approximation) and network.order == 2:
            # Within δ of a sharp shock, either side of it is right.
            on_shock = high - low > tolerances.overall(reference) * (
                100 if tolerances.dtype == "float32" else 0.1
            )
            difference = np.where(on_shock, outside, difference)
        rows.append(
            _Row(
                probe.x,
                t,
                probe.even,
                reference,
                difference,
                float(outside.max()),
                tolerances.slack(t),
            )
        )
    return rows


def _differences(rows: list[_Row], batches: int, tolerances: Tolerances) -> list[Check]:
    values = sum(len(row.x) for row in rows)
    broken = sum(int(np.isinf(row.difference).sum()) for row in rows)
    checks = [
        Check(
            "finite",
            not broken,
            detail=f"{values - broken:,} of {values:,} values, in {batches} batches",
        )
    ]
    overall = tolerances.overall(np.concatenate([row.reference for row in rows]))
    if tolerances.dtype == "float64":
        largest = max(float(row.difference.max()) for row in rows)
        return [*checks, Check("max difference", largest <= overall, largest, overall)]
    mean = float(np.mean([row.difference.mean() for row in rows if row.even]))
    worst = max(rows, key=lambda row: row.outside / (row.slack or 1e-300))
    detail = f"beyond the range within δ = {tolerances.reach(worst.t):.1e}"
    return [
        *checks,
        Check("mean difference", mean <= overall, mean, overall),
        Check("pointwise", worst.outside <= worst.slack, worst.outside, worst.slack, detail),
    ]


def _nan_check(model: Model, session: Session, probe: Probe, tolerances: Tolerances) -> Check:
    """A NaN among the inputs must leave the other points and times as they were."""
    x, t = np.append(np.nan, probe.x), np.append(np.nan, probe.t)
    spoiled = evaluate(model, session, x, t)[1:, 1:]
    clean = evaluate(model, session, probe.x, probe.t)
    overall = tolerances.overall(clean.astype(np.float64))
    # A runtime may sum in another order for another shape, so the two need not be identical.
    allowed = [
        np.ptp(tolerances.band(probe.x, s), axis=0) + 2 * tolerances.slack(s) for s in probe.t
    ]
    with np.errstate(invalid="ignore"):
        same = np.abs(spoiled - clean) <= np.array(allowed) + overall
    return Check(
        "NaN inputs", bool(same.all()), detail="" if same.all() else "they spoil other values"
    )


def _family_check(model: Model, session: Session, probe: Probe) -> Check:
    """Try a member that lies on no path in t, so that every coefficient input is seen to count."""
    network = model.network
    assert isinstance(network, Network)
    x, random = probe.x[:64], np.random.default_rng(1)
    inputs = feeds(model, x, np.array([network.final_time / 2]))
    for name in ("gamma", "theta"):
        inputs[name] += random.uniform(0.01, 0.05, inputs[name].shape) * np.where(
            inputs[name], inputs[name], 1
        )
    member = network.member(inputs["gamma"][0], inputs["theta"][0])
    tolerances = Tolerances(member, model.usage.form, model.dtype)
    (row,) = _compare(Probe(x, np.zeros(1)), call(model, session, inputs, 1), tolerances)
    return Check("other members", row.outside <= row.slack, row.outside, row.slack)


def _explained(report: Report, model: Model, rows: list[_Row], tolerances: Tolerances) -> Report:
    worst = max(rows, key=lambda row: (row.outside, row.difference.mean()))
    spread = np.linspace(*model.usage.domain, 8).astype(model.dtype)
    x = np.append(worst.x[np.argsort(-worst.difference)[:8]], spread)
    start, end = model.usage.domain
    threshold = 8 * tolerances.reach(model.usage.final_time) / (end - start)
    layer = first_differing_layer(model, x, worst.t, threshold)
    failed = {check.name for check in report.checks if not check.passed}
    if failed == {"mean difference"} and not layer:
        advice = (
            "Every value is within rounding of the reference, but float32 cannot carry this "
            "problem in this form. Use --dtype float64."
        )
    elif report.placement and report.placement.provider != "cpu" and not layer:
        advice = "Verify on the CPU too: if that passes, the fault is this provider's."
    else:
        advice = "The graph does not compute the network in its record. Build the model again."
    return replace(report, first_differing_layer=layer, advice=advice)
