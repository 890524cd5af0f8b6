"""The distance at which each array sees a ringdown with a given SNR, against the remnant's mass."""

import math

import numpy as np

from pta_ringdown.physics.remnant import mode_of_remnant
from pta_ringdown.signals.ringdown.amplitudes import Extrinsic
from pta_ringdown.signals.ringdown.distance import physical_distance_mpc
from pta_ringdown.signals.ringdown.injection import RingdownInjection
from pta_ringdown.signals.ringdown.waveform import Intrinsic
from pta_ringdown.simulate.streams import keyed_rng
from pta_ringdown.study.cases import Row
from pta_ringdown.study.config import Config
from pta_ringdown.units import SECONDS_PER_DAY
from workflow.planning.arrays import named_arrays
from workflow.planning.schema import (
    BACKGROUND,
    COUNT,
    NONNEGATIVE,
    POSITIVE,
    POSITIVE_PAIR,
    block,
    list_of,
)
from workflow.planning.variants import Variant, in_background
from workflow.trials.setup import TrialSetup

SETTINGS = block(
    pulsars=list_of(COUNT),
    mass_msun=POSITIVE_PAIR,
    masses=COUNT,
    spin=NONNEGATIVE | {"exclusiveMaximum": 1},
    snr=POSITIVE,
    draws=COUNT,
    background_log10_amplitude=BACKGROUND,
)


def variants(config: Config) -> list[Variant]:
    """Return a variant for each array."""
    own = config["extras"]["horizon"]
    same = {key: own[key] for key in ("mass_msun", "masses", "spin", "snr")}
    same["symmetric_mass_ratio"] = config["binary"]["symmetric_mass_ratio"]
    arrays = named_arrays(config, own["pulsars"], in_background(own))
    return [
        Variant(name, own["draws"], x | same, seconds=2, searches=()) for name, x in arrays.items()
    ]


def rows(setup: TrialSetup, index: int) -> list[Row]:
    """Draw a position, an orientation and a start, and return a row for each mass."""
    array, rng = setup.array, keyed_rng(setup.seed, "horizon", index)
    ra_deg, dec_deg = rng.uniform(0, 360), math.degrees(math.asin(rng.uniform(-1, 1)))
    t0_mjd = rng.uniform(array.mjd.min(), array.mjd.max())
    unit = Extrinsic(
        1.0, math.acos(rng.uniform(-1, 1)), rng.uniform(0, math.pi), rng.uniform(0, math.tau)
    )
    at_unit_zeta = physical_distance_mpc(1.0, 1.0, setup["symmetric_mass_ratio"])
    lightest, heaviest = setup["mass_msun"]
    found: list[Row] = []
    for mass_msun in np.geomspace(lightest, heaviest, setup["masses"]).tolist():
        frequency_hz, tau_s = mode_of_remnant(mass_msun, setup["spin"])
        point = Intrinsic(ra_deg, dec_deg, frequency_hz, tau_s / SECONDS_PER_DAY, t0_mjd)
        # The distance is proportional to mass / zeta, and the SNR to zeta.
        unit_snr = RingdownInjection(point, unit).snr(array)
        distance = at_unit_zeta * mass_msun * unit_snr / setup["snr"]
        found.append({"index": index, "mass_msun": mass_msun, "distance_physical_mpc": distance})
    return found
