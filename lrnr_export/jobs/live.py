"""The build of a live model."""

from contextlib import suppress
from dataclasses import dataclass

from lrnr_export.accuracy.error import COARSE, fine_enough, warnings_of
from lrnr_export.accuracy.fitting import check_tolerance
from lrnr_export.errors import LimitError, warn
from lrnr_export.exportable.float32 import check_live_float32
from lrnr_export.exportable.kinds import exportable
from lrnr_export.jobs.job import BuildResult, Job
from lrnr_export.jobs.live_fitting import LiveRecipe, fit_live, is_quick
from lrnr_export.live.network import LiveNetwork, blur_warnings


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
        accuracy, can_refine = result.accuracy, is_quick(_network_of(result), times_finer=2)
        if accuracy and accuracy.share > COARSE and self.tolerance is None and can_refine:
            with suppress(LimitError):  # The warning then stands.
                finer, _ = fit_live(self.recipe, fine_enough(accuracy), self.options, unasked=True)
                refined = self._exported(finer, self.form, None)
                result = refined if refined.report and refined.report.passed else result
        coarse = warnings_of(result.accuracy) if result.accuracy else ()
        for warning in (*blur_warnings(_network_of(result)), *coarse):
            warn(warning)
        return result


def _network_of(result: BuildResult) -> LiveNetwork:
    network = exportable(result.network).live
    assert network is not None
    return network
