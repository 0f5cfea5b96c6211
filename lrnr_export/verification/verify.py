"""Does a runtime, given only the file, compute what the NumPy reference does?"""

from dataclasses import replace

import numpy as np

from lrnr_export import progress
from lrnr_export.accuracy.error import Accuracy, measure_error, warnings_of
from lrnr_export.construct.approximation import Approximation, paths_of
from lrnr_export.errors import Contradiction, InputError, ProviderError
from lrnr_export.exportable.float32 import rounding_of_x
from lrnr_export.live.network import ranges_of
from lrnr_export.model_file.opening import Model, ModelLike, open_model
from lrnr_export.problem.problem import layout_of
from lrnr_export.runtime.grids import RunFailure, evaluate
from lrnr_export.runtime.providers import open_session, provider_names
from lrnr_export.runtime.session import SOFTWARE_ADAPTER, Session
from lrnr_export.verification import checks
from lrnr_export.verification.diagnosis import first_differing_layer
from lrnr_export.verification.live import live_checks
from lrnr_export.verification.live_distance import LiveGraph
from lrnr_export.verification.live_error import Judge
from lrnr_export.verification.probes import probes
from lrnr_export.verification.report import BEYOND_FLOAT32, ORACLE, Check, Report
from lrnr_export.verification.tolerances import Tolerances

_MOST_POINTS, _FEWEST_POINTS = 2048, 256
"""In a batch that covers the domain. The fewest still give its mean to about a tenth."""
_OTHER_STATES = 0.01
_UNITS_IN_A_BATCH = 2**26
"""For one time: about a tenth of a second on a CPU."""


def verify(
    model: ModelLike, provider: str = "cpu", *, allow_fallback: bool = True, oracle: bool = True
) -> Report:
    """Check a model, or the file of one, against the reference that it holds.

    Args:
        model: what `to_onnx` returned, or a path.
        provider: where to run it. One that is missing raises `ProviderError`.
        allow_fallback: whether single nodes may run on the CPU. The report lists any that do.
        oracle: also measure the network's error against the entropy solution. The report then
            fails if the oracle shows the construction itself to be wrong.
    """
    opened = open_model(model)
    report = _against_reference(opened, provider, allow_fallback)
    return with_accuracy(report, opened) if oracle else report


def verify_all(
    model: ModelLike, *, allow_fallback: bool = True
) -> tuple[list[Report], dict[str, str]]:
    """A report from each provider that can run the model, and why each of the others cannot.

    Args:
        model: a model, or the path of one.
        allow_fallback: whether single nodes may run on the CPU.
    """
    opened, reports, missing = open_model(model), [], {}
    for name in provider_names():
        try:
            reports.append(_against_reference(opened, name, allow_fallback))
        except ProviderError as error:
            missing[name] = str(error)
    first = with_accuracy(reports[0], opened)
    contradicted = tuple(check for check in first.checks if check.name == ORACLE)
    accuracy, note = first.accuracy, first.accuracy_note
    return [
        replace(r, accuracy=accuracy, accuracy_note=note, checks=r.checks + contradicted)
        for r in reports
    ], missing


def with_accuracy(
    report: Report, model: Model, known: Accuracy | None = None, *, advise: bool = True
) -> Report:
    """The report with the error. `advise` is off where the caller will give the warnings."""
    subject = model.subject
    if subject.problem is None:
        return report
    if subject.solution and (note := _with_other_states(subject.solution)):
        return replace(report, accuracy_note=note)
    try:
        accuracy = known or _measured(model)
    except Contradiction as error:
        checks = (*report.checks, Check(ORACLE, False, detail=error.evidence))
        return replace(report, checks=checks, accuracy_note=str(error))
    except InputError as error:  # The finer build may pass a limit.
        return replace(report, accuracy_note=f"Not measured. {error}")
    notes = list(warnings_of(accuracy)) if advise else []
    if accuracy.oracle_accuracy > accuracy.error / 2 > 1e-7 * subject.problem.total_variation:
        notes.append("Much of this may be the oracle's own error.")
    if model.dtype == "float32" and (rounding := rounding_of_x(subject.problem)) > max(
        accuracy.error, accuracy.random_error or 0
    ):
        notes.append(f"Giving x in float32 adds up to {rounding:.0e}. Use --dtype float64.")
    return replace(report, accuracy=accuracy, accuracy_note=" ".join(notes) or None)


def _measured(model: Model) -> Accuracy:
    if network := model.subject.live:
        graph = LiveGraph(network, model.dtype, model.outputs)
        return Judge(graph).accuracy(graph)
    return measure_error(model.subject.solved(), model.usage.at_time, outputs=model.outputs)


def _with_other_states(network: Approximation) -> str | None:
    """A release before 0.4 found a law's states by another rule, and so may have solved another
    problem than the one that its record gives today.
    """
    low, high = layout_of(network.problem).at_resolution(paths_of(network).resolution).range
    least, most = paths_of(network).states.min(), paths_of(network).states.max()
    if max(low - least, most - high) <= _OTHER_STATES * (most - least + high - low):
        return None
    return (
        f"Not measured. The model has states from {least:g} to {most:g}, but those of its problem "
        f"are found to lie from {low:g} to {high:g}, so it is probably wrong. Build it again; if "
        "its states are meant, give them as range = [low, high]."
    )


def _against_reference(model: Model, provider: str, allow_fallback: bool) -> Report:
    built, live = model.subject.solution, model.subject.live
    size, variation = (built.size, built.problem.total_variation) if built else (None, None)
    report = Report(
        model.usage.form, model.dtype, size, variation, None, (checks.valid_onnx(model),)
    )
    if built:
        report = replace(
            report, balance=paths_of(built).balance, ranges=layout_of(built.problem).ranges.along_x
        )
    if live:
        report = replace(report, ranges=ranges_of(live))
    if not report.passed:
        return replace(report, advice="The graph is not valid ONNX. Build the model again.")
    session = open_session(model, provider, allow_fallback=allow_fallback)
    report = replace(report, placement=session.placement)
    try:
        if live:
            found = *live_checks(model, live, session), *checks.tables(model)
            return _advised(replace(report, checks=(*report.checks, *found)))
        return _with_fixed_checks(report, model, session)
    except RunFailure as error:
        return replace(report, checks=(*report.checks, Check("runs", False, detail=str(error))))


def _with_fixed_checks(report: Report, model: Model, session: Session) -> Report:
    points = min(
        _MOST_POINTS, max(_FEWEST_POINTS, _UNITS_IN_A_BATCH // model.usage.units_per_point)
    )
    slow = session.placement.device == SOFTWARE_ADAPTER
    batches = probes(model, _FEWEST_POINTS if slow else points)
    found: list[Check] = []
    failing = None
    results = [evaluate(model, session, p.x, p.t, {}) for p in progress.each(batches, "Verifying")]
    for i, name in enumerate(model.outputs):
        tolerances = Tolerances(model.subject.output(name), model.form.summation, model.dtype)
        pairs = zip(batches, results, strict=True)
        rows = [
            row
            for probe, values in pairs
            for row in checks.compare(probe, values[i, 0], tolerances)
        ]
        own = [checks.finite(rows), *checks.differences(rows, tolerances)]
        own.append(checks.nan_inputs(model, session, batches[-1], tolerances, i))
        found += own if name == "u" else [replace(c, name=f"{name}: {c.name}") for c in own]
        if failing is None or not all(check.passed for check in own):
            failing = rows, tolerances
    if model.coefficient_inputs:
        found.append(checks.other_members(model, session, batches[0]))
    report = replace(report, checks=(*report.checks, *found, *checks.tables(model)))
    return report if report.passed or not failing else _explained(report, model, *failing)


def _explained(
    report: Report, model: Model, rows: list[checks.Row], tolerances: Tolerances
) -> Report:
    worst = max(rows, key=lambda row: (row.outside, row.difference.mean()))
    spread = np.linspace(*model.usage.domain, 8).astype(model.dtype)
    x = np.append(worst.probe.x[np.argsort(-worst.difference)[:8]], spread)
    start, end = model.usage.domain
    threshold = 8 * max(map(tolerances.reach, (0, model.usage.final_time))) / (end - start)
    layer = first_differing_layer(model, x, worst.t, threshold, worst.slack)
    return _advised(replace(report, first_differing_layer=layer))


def _advised(report: Report) -> Report:
    failed = {check.name.rpartition(": ")[2] for check in report.checks if not check.passed}
    if not failed:
        return report
    is_the_graphs = report.first_differing_layer or "tables" in failed
    if failed == {"mean difference"} and not is_the_graphs:
        advice = BEYOND_FLOAT32
    elif report.placement and report.placement.provider != "cpu" and not is_the_graphs:
        advice = "Verify on the CPU too: if that passes, the fault is this provider's."
    else:
        advice = "The graph does not compute the network in its record. Build the model again."
    return replace(report, advice=advice)
