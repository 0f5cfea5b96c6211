"""The outcome of a verification, for people and for scripts."""

import math
import textwrap
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

from lrnr_export.accuracy.error import Accuracy
from lrnr_export.errors import aligned, shorten
from lrnr_export.laws.layout import StateRange, ranges_in_words
from lrnr_export.runtime.session import Placement
from lrnr_export.tracking.balance import Balance

_PARAGRAPH = textwrap.TextWrapper(96, initial_indent="  ", subsequent_indent="  ")
_ROUNDING = 1e-11
"""Of the largest amount in a balance. Less is shown as nothing."""

ORACLE = "oracle"
"""The name of the check that is added, as failed, if the oracle contradicts the construction."""
BEYOND_FLOAT32 = (
    "Every value is within rounding of the reference, but float32 cannot resolve this problem in "
    "this form. Use --dtype float64."
)


@dataclass(frozen=True)
class Check:
    name: str
    passed: bool
    value: float | None = None
    """What was measured, which is also the least tolerance that would have passed."""
    tolerance: float | None = None
    detail: str = ""

    def __str__(self) -> str:
        return self.line(16)

    def line(self, width: int) -> str:
        figures = ""
        if self.value is not None:
            figures = f"{self.value:.1e}  (tolerance {self.tolerance:.1e})  "
        verdict = "ok  " if self.passed else "FAIL"
        return f"  {verdict}  {self.name:<{width}} {figures}{self.detail}".rstrip()


@dataclass(frozen=True)
class Report:
    """Two answers, kept apart: does the runtime match the reference, and how far is the
    network from the true solution? `passed` is the first, unless the oracle shows the
    construction itself to be wrong.
    """

    form: str
    dtype: str
    size: int | None
    total_variation: float | None
    placement: Placement | None
    checks: tuple[Check, ...]
    first_differing_layer: str | None = None
    advice: str | None = None
    accuracy: Accuracy | None = None
    accuracy_note: str | None = None
    """Why there is no `accuracy`, or what to know of it."""
    balance: Balance | None = None
    """The accounts of a driven problem's ends and gates."""
    ranges: tuple[StateRange, ...] = ()
    """The states that the law has, and whether they were given or found."""

    @property
    def passed(self) -> bool:
        return all(check.passed for check in self.checks)

    def to_dict(self) -> dict[str, Any]:
        """Plain data that is valid JSON: a value that is not finite becomes None."""

        def plain(items: list[tuple[str, Any]]) -> dict[str, Any]:
            return {
                k: None if isinstance(v, float) and not math.isfinite(v) else v for k, v in items
            }

        data = {"passed": self.passed, **asdict(self, dict_factory=plain)}
        if self.balance:
            data["balance"]["unaccounted"] = self.balance.unaccounted
        return data

    def __str__(self) -> str:
        return f"{summary([self])}\n\n{details([self])}"


def summary(reports: Sequence[Report], caption: str = "u") -> str:
    """Two plain lines on the reports of one model. `caption` is what the problem calls u."""
    failing = [report for report in reports if not runtime_passed(report)]
    providers = ", ".join(r.placement.provider for r in failing or reports if r.placement)
    values = "the values of its NumPy reference" + f" (on {providers})" * bool(providers)
    if failing:
        return f"FAILED: the model does not give {values}."
    if not reports[0].passed:
        return "FAILED: an independent solver contradicts this solution."
    lines = [f"PASSED: the model gives {values}."]
    if accuracy := reports[0].accuracy:
        error = f"Its mean error in {caption} is {accuracy.error:.3g}"
        share = f", or {100 * accuracy.share:.3g}% of the solution's own size"
        lines.append(f"{error}{share if accuracy.share else ''}.")
        if accuracy.random_error is not None:
            lines[-1] += (
                f" On random data, in its cells and steps, it is {accuracy.random_error:.3g}."
            )
    return "\n".join(lines)


def details(reports: Sequence[Report]) -> str:
    last = reports[-1]
    states = f"Range of states: {ranges_in_words(last.ranges)}" if last.ranges else ""
    parts = *map(_runtime_text, reports), _accuracy_text(last), states, _balance_text(last.balance)
    return "\n".join(filter(None, parts))


def runtime_passed(report: Report) -> bool:
    """Whether the runtime matches the reference, whatever the oracle says of that."""
    return all(check.passed for check in report.checks if check.name != ORACLE)


def _runtime_text(report: Report) -> str:
    checks = [check for check in report.checks if check.name != ORACLE]
    verdict = "PASSED" if runtime_passed(report) else "FAILED"
    lines = [f"Runtime against the NumPy reference: {verdict}"]
    if place := report.placement:
        lines.append(f"  {place.runtime}, provider {place.provider}, device: {place.device}")
        lines.append(f"  {place.nodes_on_device} nodes ran on it, {len(place.fell_back)} fell back")
        lines += [f"    {node}" for node in place.fell_back]
        lines += [f"  {note}" for note in place.notes]
    width = max(len(check.name) + 1 for check in checks)
    lines += [check.line(max(width, 16)) for check in checks]
    if report.first_differing_layer:
        lines.append(f"  First to differ: {report.first_differing_layer}")
    if report.advice:
        lines.append(_PARAGRAPH.fill(report.advice))
    return "\n".join(lines)


def _accuracy_text(report: Report) -> str:
    lines = []
    if accuracy := report.accuracy:
        relative = ""
        if report.total_variation and report.size:
            ratio = accuracy.error / report.total_variation
            by_size = ratio * report.size >= 0.05 and not report.balance
            relative = f" = {ratio:.1e} TV" + (
                f" = {ratio * report.size:.2f} TV/K" if by_size else ""
            )
        lines.append(f"  mean error {accuracy.error:.2e}{relative}, at t = {accuracy.time:.4g}")
        if accuracy.random_error is not None:
            lines.append(f"  on random data: mean error {accuracy.random_error:.2e}, at its worst")
        for name, error in accuracy.output_errors.items():
            lines.append(f"  {name}: mean error {error:.2e}, at its worst time")
        for name, error in accuracy.flow_errors.items():
            lines.append(f"  flow through the {name} end: mean error {error:.2e} over time")
        oracle = f"oracle, good to about {accuracy.oracle_accuracy:.0e}: {accuracy.oracle}"
        lines.append(_PARAGRAPH.fill(oracle))
    if report.accuracy_note:
        lines.append(_PARAGRAPH.fill(report.accuracy_note))
    failed = " FAILED" * any(check.name == ORACLE for check in report.checks)
    return "\n".join([f"Network against the entropy solution:{failed}", *lines]) if lines else ""


def _balance_text(balance: Balance | None) -> str:
    if balance is None:
        return ""
    moved = [abs(amount) for tally in balance.tallies for amount in (tally.passed, tally.joined)]
    rounding = _ROUNDING * max(*moved, abs(balance.held_at_start), abs(balance.held_at_end))

    def shown(amount: float) -> str:
        return f"{amount:.6g}" if abs(amount) > rounding else "-"

    columns = ["asked", "passed", "waiting", "turned_away"]
    columns += [
        c
        for c in ("joined", "diverted", "forced", "not_served")
        if any(abs(getattr(t, c)) > rounding for t in balance.tallies)
    ]
    table = [["", *(column.replace("_", " ") for column in columns)]]
    for tally in balance.tallies:
        amounts = [getattr(tally, column) for column in columns]
        table.append([shorten(tally.place, 30), *map(shown, amounts)])
    start, end = (
        held * (abs(held) > rounding) + 0.0 for held in (balance.held_at_start, balance.held_at_end)
    )
    held = f"held {start:.6g} at the start and {end:.6g} at the end"
    closing = f"{held}; {abs(balance.unaccounted):.0e} unaccounted for"
    return "\n  ".join(["Balance:", *aligned(table, str.rjust), closing])
