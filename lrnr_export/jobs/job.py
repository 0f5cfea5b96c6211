"""What every build does once it has a network."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

from lrnr_export.accuracy.error import Accuracy
from lrnr_export.construct.build import Built
from lrnr_export.exportable.kinds import exportable
from lrnr_export.forms.choice import choose_form
from lrnr_export.forms.form import Options
from lrnr_export.live.network import LiveNetwork
from lrnr_export.verification.report import Report

if TYPE_CHECKING:
    from onnx import ModelProto


@dataclass(frozen=True)
class BuildResult:
    """What `build` made."""

    network: Built | LiveNetwork
    model: "ModelProto"
    form: str
    report: Report | None
    """None if verification was turned off. The file is written unless this failed."""
    accuracy: Accuracy | None
    """The error, if a tolerance or the verification had it measured."""
    dtype: str = "float32"
    why_this_form: str | None = None
    """If no form was given, and the usual one would not do."""


@dataclass(frozen=True)
class Job(ABC):
    """A build in one dtype and form, up to the verified model."""

    tolerance: float | None
    form: str | None
    options: Options
    strip: bool
    verify: bool

    @abstractmethod
    def run(self) -> BuildResult: ...

    @abstractmethod
    def settled(self, result: BuildResult) -> BuildResult:
        """Its result, refined if that is coarse and the user left it open, and warned of."""

    def rounding_less(self, failed: BuildResult) -> Iterator[Self]:
        """The builds to try after one that did not verify."""
        if self.options.dtype != "float64":
            yield self.in_float64()

    def in_float64(self) -> Self:
        return replace(self, options=replace(self.options, dtype="float64"))

    def _exported(
        self, network: Built | LiveNetwork, form: str | None, accuracy: Accuracy | None
    ) -> BuildResult:
        model, report = self._model(network, form, self.strip), None
        if self.verify:
            from lrnr_export.model_file.opening import Model
            from lrnr_export.verification.verify import verify, with_accuracy

            whole = Model(self._model(network, form, strip=False) if self.strip else model)
            report = with_accuracy(verify(whole, oracle=False), whole, accuracy, advise=False)
            accuracy = report.accuracy
        name = choose_form(form, type(exportable(network)), self.options).name
        return BuildResult(network, model, name, report, accuracy, self.options.dtype)

    def _model(self, network: Built | LiveNetwork, form: str | None, strip: bool) -> "ModelProto":
        # ONNX is slow to import, and bad input has been refused without it.
        from lrnr_export.model_file.exporting import to_onnx

        return to_onnx(
            network,
            form,
            self.options.dtype,
            at_time=self.options.at_time,
            coefficient_inputs=self.options.coefficient_inputs,
            strip=strip,
            inputs="pairs" if self.options.pairs else "grid",
            outputs=self.options.outputs,
        )
