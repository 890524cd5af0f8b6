"""How often a search detects binaries at one distance, over a grid of arrays.

Each array has its own threshold, from searches of its noise alone.
"""

from pta_ringdown.study.cases import Row
from pta_ringdown.study.config import Config
from workflow.planning.schema import BINARY_SIGNAL, COUNT, MASS, POSITIVE, PROBABILITY, block
from workflow.planning.sweep import CHANGES, axes_of, grid, searches
from workflow.planning.variants import Variant
from workflow.trials.binaries import binary_at_1_mpc, in_fresh_noise
from workflow.trials.setup import TrialSetup

SETTINGS = block(
    **CHANGES,
    signal=BINARY_SIGNAL,
    total_mass_msun=MASS,
    distance_mpc=POSITIVE,
    false_alarm_probability=PROBABILITY,
    noise_sets=COUNT,
    injections=COUNT,
)


def variants(config: Config) -> list[Variant]:
    """Return the noise sets and the injections at each point of the grid."""
    own, found = config["extras"]["detection_sweep"], []
    source = {key: own[key] for key in ("total_mass_msun", "distance_mpc")}
    for array in grid(config, "detection_sweep", axes_of(config, "detection_sweep")):
        found.append(searches(config, "noise", own["signal"], own["noise_sets"], array))
        found.append(searches(config, "signal", own["signal"], own["injections"], array | source))
    return found


def rows(setup: TrialSetup, index: int) -> list[Row]:
    """Search one data set, and return the highest F beside the SNR of any binary in it."""
    signal_s, snr = 0 * setup.array.mjd, 0.0
    if mpc := setup.config.get("distance_mpc"):
        source = binary_at_1_mpc(setup, index)
        signal_s, snr = source.residuals(setup.array) / mpc, source.snr(setup.array) / mpc
    fit = setup.search(in_fresh_noise(setup, index, signal_s))
    return [{**setup["point"], "index": index, "injected_snr": snr, "fstat": fit.fstat}]
