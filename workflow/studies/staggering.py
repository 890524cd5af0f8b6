"""What staggered timing buys over synchronous timing, and over sessions of a few telescopes.

Every schedule has the same number of samples, and sees the same binaries at the same distances. A
binary's distance gives it the root-mean-square `snr` over merger times that fill one cadence. So a
short ringdown is louder than that if it starts just before many samples, and may fall between them.
"""

import functools
from dataclasses import replace

import numpy as np

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.physics.signal import Signal
from pta_ringdown.simulate.schedule import STAGGERED
from pta_ringdown.simulate.streams import keyed_rng
from pta_ringdown.study.cases import Row
from pta_ringdown.study.config import Config, core_schema, merged
from workflow.planning.schema import COUNT, MASSES, POSITIVE, PROBABILITY, block, or_null
from workflow.planning.sweep import CHANGES, axes_of, grid, searches
from workflow.planning.variants import Variant
from workflow.trials.binaries import binary_at_1_mpc, in_fresh_noise
from workflow.trials.setup import TrialSetup

MEASURED = {"ringdown": "frequency_hz", "merger": "chirp_mass_msun"}  # which aliasing would spoil
_MERGER_TIMES = 32  # within one cadence
_SHARE_OF_SPAN = (0.1, 0.9)  # in which the binaries merge

SETTINGS = block(
    **CHANGES,
    total_masses_msun=block(**dict.fromkeys(MEASURED, or_null(MASSES))),
    highest_omega_over_sp=POSITIVE,
    snr=POSITIVE,
    false_alarm_probability=PROBABILITY,
    noise_sets=COUNT,
    injections=COUNT,
)


def variants(config: Config) -> list[Variant]:
    """Return the noise sets and each mass's injections, for each signal, schedule and point."""
    own, found = config["extras"]["staggering"], []
    kinds = core_schema()["properties"]["schedule"]["properties"]["kind"]["enum"]
    band = config["search"]["ranges"]["omega_over_sp"][0], own["highest_omega_over_sp"]
    config = merged(config, {"search": {"ranges": {"omega_over_sp": list(band)}}})
    axes = {"schedule.kind": kinds} | axes_of(config, "staggering")
    for array in grid(config, "staggering", axes):
        for signal, masses in filter(all, own["total_masses_msun"].items()):
            found.append(searches(config, f"{signal} noise", signal, own["noise_sets"], array))
            for mass in masses:
                settings = array | {"total_mass_msun": mass, "snr": own["snr"]}
                name = f"{signal} {mass / 1e9:g}e9"
                found.append(searches(config, name, signal, own["injections"], settings))
    return found


def rows(setup: TrialSetup, index: int) -> list[Row]:
    """Search one data set. `ratio` is the found over the true value of what is `MEASURED`."""
    row: Row = {**setup["point"], "signal": setup["signal"], "index": index}
    if "snr" not in setup.config:
        return [row | {"fstat": setup.search(in_fresh_noise(setup, index, 0)).fstat}]
    schedule, rng = setup.design.schedule, keyed_rng(setup.seed, "merger time", index)
    first_mjd = schedule.mjd(schedule.duration_yr * rng.uniform(*_SHARE_OF_SPAN))
    times = first_mjd + schedule.cadence_days * np.arange(_MERGER_TIMES) / _MERGER_TIMES
    source, *_ = shifted = [binary_at_1_mpc(setup, index, (x, x)) for x in times.tolist()]
    mpc = np.sqrt(np.mean([one.snr(_staggered(setup)) ** 2 for one in shifted])) / setup["snr"]
    fit = setup.search(in_fresh_noise(setup, index, source.residuals(setup.array) / mpc))
    return [
        row
        | {
            "total_mass_msun": setup["total_mass_msun"],
            "cadence_days": schedule.cadence_days,
            "pulsars": len(setup.array.pulsars),
            "injected_snr": float(source.snr(setup.searched_array) / mpc),
            "fstat": fit.fstat,
            "ratio": _measured(setup, fit.point) / _measured(setup, source.point),
        }
    ]


def _measured(setup: TrialSetup, point: Signal) -> float:
    return float((vars(point) | setup.model.implied_by(point))[MEASURED[setup["signal"]]])


@functools.cache
def _staggered(setup: TrialSetup) -> PulsarArray:
    """Return the same pulsars in staggered timing, which sets the distances for every schedule."""
    design = replace(setup.design, schedule=replace(setup.design.schedule, kind=STAGGERED))
    return design.base_array.for_signal(setup.model.point_type)
