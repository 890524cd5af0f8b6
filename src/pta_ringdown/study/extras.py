"""The studies outside the default run. Each is a set of named arms, and gives one table."""

from collections.abc import Callable

from pta_ringdown.study.arms import memory, merger, release, ringdown
from pta_ringdown.study.arms.base import Arms
from pta_ringdown.study.study import Study

EXTRAS: dict[str, Callable[[Study], Arms]] = {
    extra.__name__: extra
    for extra in (
        ringdown.authors_catalog,
        ringdown.start_time,
        ringdown.realism,
        ringdown.splines,
        ringdown.deep_swarms,
        ringdown.scans,
        ringdown.calibration,
        ringdown.horizon,
        release.real_data,
        release.second_release,
        release.quoted_limits,
        release.injections,
        release.noise_refit,
        release.false_alarms,
        merger.merger_horizon,
        merger.merger_detection,
        merger.ringdown_on_mergers,
        merger.merger_costs,
        merger.merger_background,
        merger.merger_recovery,
        merger.merger_calibration,
        merger.higher_modes,
        memory.nanograv_memory,
        memory.memory_coverage,
    )
}
