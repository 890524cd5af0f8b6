"""Choosing pulsars and samples."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase

import numpy as np

from pta_ringdown.data.array import Pulsar, PulsarArray
from pta_ringdown.data.observations import Mask
from pta_ringdown.errors import InputError, listed
from pta_ringdown.physics.remnant import quality_factor
from pta_ringdown.signals.ringdown.waveform import Intrinsic
from pta_ringdown.units import SECONDS_PER_DAY, FloatArray, IntArray

EQUAL_MASS_SPIN = 0.69
_TRIAL_STARTS = 96


def chosen_names(names: Sequence[str], keep: Sequence[str], drop: Sequence[str]) -> set[str]:
    """Those named in `keep`, or all if it is empty, less those in `drop`."""
    for name in (*keep, *drop):
        if name not in names:
            raise InputError(f"The data have no pulsar {name}. They have {listed(names, 30)}.")
    if chosen := set(keep or names) - set(drop):
        return chosen
    raise InputError("The choice of pulsars leaves none.")


@dataclass(frozen=True)
class SampleChoice:
    """Which samples to keep. Back ends and flags' values may hold the wildcards * and ?.

    A flag is given as `name=value`. A sample must have one of the values given for each name.
    """

    first_mjd: float = -math.inf
    last_mjd: float = math.inf
    backends: Sequence[str] = ()
    exclude_backends: Sequence[str] = ()
    flags: Sequence[str] = ()
    exclude_flags: Sequence[str] = ()
    radio_range_mhz: tuple[float, float] | None = None

    def rows(self, pulsars: Sequence[Pulsar]) -> list[IntArray]:
        """Of each pulsar. A choice that matches nothing in any of them is a mistake."""
        mjd = np.concatenate([pulsar.mjd for pulsar in pulsars])
        kept = (mjd >= self.first_mjd) & (mjd <= self.last_mjd)
        if not kept.any():
            raise InputError(
                f"The date range {self.first_mjd:g} to {self.last_mjd:g} is empty. The data run "
                f"from MJD {mjd.min():.1f} to {mjd.max():.1f}."
            )
        for flag, patterns in _by_flag(self.backends, self.flags).items():
            kept &= _matching(pulsars, flag, patterns)
        for flag, patterns in _by_flag(self.exclude_backends, self.exclude_flags).items():
            kept &= ~_matching(pulsars, flag, patterns)
        if self.radio_range_mhz:
            radio = [x for p in pulsars if (x := p.observed.radio_mhz) is not None]
            if len(radio) < len(pulsars):
                raise InputError("The data have no radio frequencies to choose by.")
            radio_mhz, (low, high) = np.concatenate(radio), self.radio_range_mhz
            kept &= (radio_mhz >= low) & (radio_mhz <= high)
        if not kept.any():
            raise InputError("The choice of dates, back ends, flags and radio band leaves no TOAs.")
        edges = np.cumsum([pulsar.mjd.size for pulsar in pulsars])[:-1]
        return [np.flatnonzero(piece) for piece in np.split(kept, edges)]


def _by_flag(backends: Sequence[str], flags: Sequence[str]) -> dict[str, list[str]]:
    """The patterns for each flag, and under no name those for the back end."""
    patterns = {"": list(backends)} if backends else {}
    for text in flags:
        name, equals, value = text.lstrip("-").partition("=")
        if not (name and equals):
            raise InputError(f"Give the flag {text} as NAME=VALUE, such as pta=EPTA.")
        patterns.setdefault(name, []).append(value)
    return patterns


def _matching(pulsars: Sequence[Pulsar], flag: str, patterns: list[str]) -> Mask:
    columns = (p.observed.flag(flag) if flag else p.observed.backends for p in pulsars)
    labels = np.concatenate(
        [np.full(p.mjd.size, "") if x is None else x for p, x in zip(pulsars, columns, strict=True)]
    )
    known, matched = sorted(set(labels.tolist())), []
    for pattern in patterns:
        if not (found := [x for x in known if x == pattern or fnmatchcase(x, pattern)]):
            what = f"flag {flag}=" if flag else "back end "
            there = listed([x for x in known if x], 30) or "none"
            raise InputError(f"No TOA has the {what}{pattern}. The data have {there}.")
        matched += found
    return np.isin(labels, matched)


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
