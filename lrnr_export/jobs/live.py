"""The build of a live model."""

from contextlib import suppress
from dataclasses import dataclass

from lrnr_export.accuracy.error import COARSE, fine_enough, warnings_of
from lrnr_export.accuracy.fitting import check_tolerance
from lrnr_export.errors import LimitError, warn
from lrnr_export.exportable.float32 import check_live_float32
from lrnr_export.exportable.kinds import exportable
from lrnr_export.jobs.job import BuildResult, Job
from lrnr_export.jobs.live_fitting import LiveRecipe, fit_live
from lrnr_export.live.network import blur_warnings


@dataclass(frozen=True)
class LiveJob(Job):
    recipe: LiveRecipe

    def run(self) -> BuildResult:
        network, accuracy = self.recipe.build(), None
        network(network.domain[0], network.final_time)  # Its own data must have an answer.
        if self.tolerance is not None:
            check_tolerance(self.tolerance)
            if self.options.dtype == "float32":
                check_live_float32(network, self.tolerance)
            network, accuracy = fit_live(self.recipe, self.tolerance, self.options)
        return self._exported(network, self.form, accuracy)

    def settled(self, result: BuildResult) -> BuildResult:
        accuracy = result.accuracy
        if accuracy and accuracy.share > COARSE and self.tolerance is None:
            with suppress(LimitError):  # The warning then stands.
                wanted = fine_enough(accuracy)
                finer, _ = fit_live(self.recipe, wanted, self.options, own_data_only=True)
                refined = self._exported(finer, self.form, None)
                result = refined if refined.report and refined.report.passed else result
        network = exportable(result.network).live
        assert network is not None
        blurred = blur_warnings(network)
        for warning in (*blurred, *(warnings_of(result.accuracy) if result.accuracy else ())):
            warn(warning)
        return result
