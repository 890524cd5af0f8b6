"""The forecast of the distance at which each array sees a ringdown, against the remnant's mass."""

from dataclasses import replace
from typing import cast

import numpy as np

from pta_ringdown.physics.remnant import mode_of_remnant
from pta_ringdown.signals.ringdown.distance import physical_distance_mpc
from pta_ringdown.signals.ringdown.injection import RingdownInjection
from pta_ringdown.study.cases import Row
from pta_ringdown.study.config import Config, capped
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
from workflow.trials.binaries import forecaster_of
from workflow.trials.setup import TrialSetup

_ANY_MASS_MSUN = 1e10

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
    """Return a variant for each array. A trial is one mass."""
    own = config["extras"]["horizon"]
    same = {key: own[key] for key in ("mass_msun", "masses", "spin", "snr")}
    same |= {"signal": "ringdown", "draws": capped(config, own["draws"])}
    same["symmetric_mass_ratio"] = config["binary"]["symmetric_mass_ratio"]
    arrays = named_arrays(config, own["pulsars"], in_background(own))
    return [
        Variant(name, own["masses"], x | same, seconds=2, capped=False)
        for name, x in arrays.items()
    ]


def rows(setup: TrialSetup, index: int) -> list[Row]:
    """Return one mass's distances as evenly spaced quantiles, with a row for each of the draws."""
    lightest, heaviest = setup["mass_msun"]
    mass_msun = float(np.geomspace(lightest, heaviest, setup["masses"])[index])
    frequency_hz, tau_s = mode_of_remnant(mass_msun, setup["spin"])
    tau_days = tau_s / SECONDS_PER_DAY
    zeta = physical_distance_mpc(1.0, mass_msun, setup["symmetric_mass_ratio"])  # at 1 Mpc
    forecaster = forecaster_of(setup, setup.array)
    # The forecast's sources give the angles and the times, and the config gives the remnant.
    drawn = cast(list[RingdownInjection], forecaster.sources(_ANY_MASS_MSUN, setup["draws"]))
    sources = [
        RingdownInjection(
            replace(x.point, frequency_hz=frequency_hz, tau_days=tau_days),
            replace(x.extrinsic, zeta=zeta),
        )
        for x in drawn
    ]
    return [
        {"index": at, "mass_msun": mass_msun, "distance_physical_mpc": float(f"{mpc:.5g}")}
        for at, mpc in enumerate(forecaster.distances_mpc(sources))
    ]
