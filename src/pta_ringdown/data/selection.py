"""Choosing pulsars and dates."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pta_ringdown.data.array import Pulsar, PulsarArray
from pta_ringdown.errors import InputError
from pta_ringdown.physics.remnant import quality_factor
from pta_ringdown.physics.ringdown import Intrinsic
from pta_ringdown.units import SECONDS_PER_DAY, FloatArray

EQUAL_MASS_SPIN = 0.69
_TRIAL_STARTS = 96


def by_name(data: PulsarArray, keep: Sequence[str], drop: Sequence[str]) -> PulsarArray:
    """Those named in `keep`, or all if it is empty, less those in `drop`."""
    for name in (*keep, *drop):
        if name not in data.names:
            known = ", ".join(data.names[:30]) + ", ..." * (len(data.names) > 30)
            raise InputError(f"The data have no pulsar {name}. They have {known}.")
    chosen = [p for p in data.pulsars if (not keep or p.name in keep) and p.name not in drop]
    if not chosen:
        raise InputError("The choice of pulsars leaves none.")
    return PulsarArray(tuple(chosen))


def by_date(data: PulsarArray, first_mjd: float, last_mjd: float) -> PulsarArray:
    """The samples within these dates. Each noise process keeps its frequencies."""
    chosen = []
    for pulsar in data.pulsars:
        rows = np.flatnonzero((pulsar.mjd >= first_mjd) & (pulsar.mjd <= last_mjd))
        if rows.size == pulsar.mjd.size:
            chosen.append(pulsar)
        elif rows.size:
            chosen.append(pulsar.subset(rows))
    if not chosen:
        raise InputError(
            f"The date range {first_mjd:g} to {last_mjd:g} is empty. The data run from MJD "
            f"{data.mjd.min():.1f} to {data.mjd.max():.1f}."
        )
    return PulsarArray(tuple(chosen))


def snr_shares(data: PulsarArray, frequency_hz: float) -> FloatArray:
    """Each pulsar's share of a ringdown's SNR^2, averaged over the sky and the start time.

    The ringdown is that of an equal-mass merger, with Q = 3.2.
    """
    if not 0 < frequency_hz < math.inf:
        raise InputError(
            f"The frequency for ranking pulsars is {frequency_hz:g}. It must be positive."
        )
    tau_days = quality_factor(EQUAL_MASS_SPIN) / (math.pi * frequency_hz * SECONDS_PER_DAY)
    mode = Intrinsic(0, 0, frequency_hz, tau_days, 0)
    power = np.array([_expected_power(pulsar, mode, data.mjd.min()) for pulsar in data.pulsars])
    return power / (power.sum() or 1)


def best_pulsars(data: PulsarArray, count: int, frequency_hz: float) -> PulsarArray:
    """The pulsars with the largest `snr_shares`, in their order in the array."""
    if count < 1:
        raise InputError(f"Cannot keep the best {count} pulsars. Ask for at least one.")
    ranking = np.argsort(-snr_shares(data, frequency_hz), kind="stable")
    return PulsarArray(tuple(data.pulsars[at] for at in sorted(ranking[:count])))


def _expected_power(pulsar: Pulsar, mode: Intrinsic, first_mjd: float) -> float:
    """The white-noise power, which is exact, times the share that correlated noise leaves of it."""
    reach = -np.expm1(-2 * (pulsar.mjd - first_mjd + 1e-6) / mode.tau_days)
    white = float(np.sum(reach / pulsar.sigma_s**2))
    if pulsar.is_white:
        return white
    starts = np.linspace(
        max(first_mjd, pulsar.mjd.min() - mode.tau_days), pulsar.mjd.max(), _TRIAL_STARTS
    )
    waves = np.vstack([replace(mode, t0_mjd=t0).waves(pulsar.mjd) for t0 in starts])
    return white * float(np.sum(pulsar.whiten(waves) ** 2) / np.sum((waves / pulsar.sigma_s) ** 2))
