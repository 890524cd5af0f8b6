"""The search for one signal's candidates in one array, with their ranking and vetoes."""

import functools

from pta_ringdown.data.red_noise import has_fitted_noise
from pta_ringdown.inference.detection.ranking import Ranking
from workflow.trials.setup import TrialSetup


@functools.cache
def ranking_of(setup: TrialSetup) -> Ranking:
    """Return the search and the vetoes, which are set up once for all trials.

    The red noise of a release is integrated out. That of a simulated array is known.
    """
    data, is_real = setup.array, "release" in setup.config
    if not is_real:
        data = data.for_signal(setup.model.point_type)  # with no warning, since the study means it
    return Ranking(setup.model, data, setup.signal_ranges, is_real and has_fitted_noise(data))
