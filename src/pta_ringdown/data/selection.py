"""Choosing pulsars and samples."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import Any

import numpy as np

from pta_ringdown.arguments import as_list
from pta_ringdown.data.array import Pulsar, PulsarArray
from pta_ringdown.data.common_noise import with_own_common_span
from pta_ringdown.data.observations import Mask
from pta_ringdown.errors import InputError, listed
from pta_ringdown.intervals import interval_text
from pta_ringdown.physics.damped_sinusoid import damped_waves
from pta_ringdown.physics.remnant import quality_factor
from pta_ringdown.units import SECONDS_PER_DAY, FloatArray, IntArray

EQUAL_MASS_SPIN = 0.69  # of the remnant of two equal black holes without spin
_TRIAL_STARTS = 96  # start times to average over: several in each year of a long data set


def as_names(given: Any) -> list[str]:
    """Return one name or any collection of names as a list."""
    return list(map(str, as_list(given)))


def chosen_names(names: Sequence[str], keep: Sequence[str], drop: Sequence[str]) -> set[str]:
    """Return the names in `keep`, or all if it is empty, less those in `drop`."""
    if unknown := [name for name in (*keep, *drop) if name not in names]:
        raise InputError(
            f"The data have no pulsar {listed(unknown)}. They have {listed(names, 30)}."
        )
    if chosen := set(keep or names) - set(drop):
        return chosen
    raise InputError("The choice of pulsars leaves none.")


@dataclass(frozen=True)
class SampleChoice:
    """A choice of samples to keep. Back ends and flags' values may hold the wildcards * and ?.

    A flag is given as `name=value`. A sample must have one of the values given for each name.
    """

    first_mjd: float = -math.inf
    last_mjd: float = math.inf
    backends: Sequence[str] = ()
    exclude_backends: Sequence[str] = ()
    flags: Sequence[str] = ()
    exclude_flags: Sequence[str] = ()
    radio_range_mhz: tuple[float, float] | None = None
    releases: Sequence[str] = ()  # each as RELEASE, or for one pulsar as RELEASE:PULSAR
    exclude_releases: Sequence[str] = ()

    @classmethod
    def checked(
        cls,
        first_mjd: Any,
        last_mjd: Any,
        backends: Any,
        exclude_backends: Any,
        flags: Any,
        exclude_flags: Any,
        radio_range_mhz: Any,
        releases: Any = (),
        exclude_releases: Any = (),
    ) -> "SampleChoice":
        """Make a choice from a user's arguments, and refuse one that no data could meet."""
        first, last = _interval("date range", (first_mjd, last_mjd))
        radio = None if radio_range_mhz is None else _interval("radio range", radio_range_mhz)
        flags, exclude_flags = as_names(flags), as_names(exclude_flags)
        _by_flag((), flags + exclude_flags)  # to refuse a flag that is not NAME=VALUE
        return cls(
            first,
            last,
            as_names(backends),
            as_names(exclude_backends),
            flags,
            exclude_flags,
            radio,
            as_names(releases),
            as_names(exclude_releases),
        )

    def has_release(self, release: str, pulsar: str) -> bool:
        """Tell whether this release of a pulsar is chosen. A choice for the pulsar comes first."""
        for_pulsar = f"{release}:{pulsar}"
        is_excluded = release in self.exclude_releases or for_pulsar in self.exclude_releases
        if is_excluded and for_pulsar not in self.releases:
            return False
        pairs = [text.partition(":")[::2] for text in self.releases]
        own, for_all = ([x for x, name in pairs if name == wanted] for wanted in (pulsar, ""))
        return release in (own or for_all or [release])

    def rows(self, pulsars: Sequence[Pulsar]) -> list[IntArray]:
        """Return each pulsar's chosen rows. A choice that matches nothing in any is refused."""
        mjd = np.concatenate([pulsar.mjd for pulsar in pulsars])
        kept = (mjd >= self.first_mjd) & (mjd <= self.last_mjd)
        if not kept.any():
            raise InputError(
                f"The date range {interval_text(self.first_mjd, self.last_mjd)} is empty. "
                f"The data run from MJD {mjd.min():.1f} to {mjd.max():.1f}."
            )
        for flag, patterns in _by_flag(self.backends, self.flags).items():
            kept &= _matching(pulsars, flag, patterns)
        for flag, patterns in _by_flag(self.exclude_backends, self.exclude_flags).items():
            kept &= ~_matching(pulsars, flag, patterns)
        if self.releases or self.exclude_releases:
            kept &= self._of_releases(pulsars)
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

    def _of_releases(self, pulsars: Sequence[Pulsar]) -> Mask:
        """Tell for all samples whether their release is chosen."""
        there = {p.name: p.observed.release_names for p in pulsars}
        everywhere = sorted(set().union(*there.values()))
        for text in (*self.releases, *self.exclude_releases):
            release, _, name = text.partition(":")
            if release not in (known := there.get(name, []) if name else everywhere):
                raise InputError(
                    f"There is no release {release} of {name or 'any chosen pulsar'}. "
                    f"There are {listed(known) or 'none'}."
                )
        chosen = ([x for x in there[p.name] if self.has_release(x, p.name)] for p in pulsars)
        return np.concatenate(
            [np.isin(p.observed.releases, own) for p, own in zip(pulsars, chosen, strict=True)]
        )


def _interval(what: str, ends: Any) -> tuple[float, float]:
    """Return a user's two ends as numbers, or refuse them."""
    try:
        low, high = map(float, ends)
    except (TypeError, ValueError):
        raise InputError(f"The {what} is {ends!r}. It must be two numbers.") from None
    if not low <= high:
        raise InputError(
            f"The {what} {interval_text(low, high)} is empty. Put the lower end first."
        )
    return low, high


def _by_flag(backends: Sequence[str], flags: Sequence[str]) -> dict[str, list[str]]:
    """Return the patterns for each flag, and under an empty name those for the back end."""
    patterns = {"": list(backends)} if backends else {}
    for text in flags:
        name, equals, value = text.lstrip("-").partition("=")
        if not (name and equals):
            raise InputError(f"Give the flag {text} as NAME=VALUE, such as pta=EPTA.")
        patterns.setdefault(name, []).append(value)
    return patterns


def _matching(pulsars: Sequence[Pulsar], flag: str, patterns: list[str]) -> Mask:
    """Tell for all samples whether this flag, or else the back end, matches any pattern."""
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


def check_ranking(count: int, frequency_hz: float) -> None:
    """Refuse a count of pulsars or a frequency by which none could be chosen."""
    if not (count >= 1 and float(count).is_integer()):
        raise InputError(f"Cannot keep the best {count} pulsars. Ask for 1, 2 or more.")
    if not 0 < frequency_hz < math.inf:
        raise InputError(
            f"The frequency for ranking pulsars is {frequency_hz:g}. It must be positive."
        )


def snr_shares(data: PulsarArray, frequency_hz: float) -> FloatArray:
    """Return each pulsar's share of a ringdown's SNR^2, averaged over the sky and the start time.

    The ringdown is that of an equal-mass merger, with Q = 3.2.
    """
    check_ranking(1, frequency_hz)
    tau_days = quality_factor(EQUAL_MASS_SPIN) / (math.pi * frequency_hz * SECONDS_PER_DAY)
    mode = frequency_hz, tau_days
    power = np.array([_expected_power(pulsar, *mode, data.mjd.min()) for pulsar in data.pulsars])
    return power / (power.sum() or 1)


def best_pulsars(data: PulsarArray, count: int, frequency_hz: float) -> PulsarArray:
    """Keep the pulsars that add most to a ringdown's expected SNR^2.

    Parameters
    ----------
    data : PulsarArray
        The pulsars to choose from, with their noise models.
    count : int
        How many to keep. If there are no more than that, all are kept.
    frequency_hz : float
        The ringdown's frequency in Hz. Red noise counts for more at a low one.

    Returns
    -------
    PulsarArray
        Those pulsars, in their order in `data`. A common process now spans their dates alone, as
        if `read_data` had chosen them by name.

    Examples
    --------
    >>> import numpy as np
    >>> from pta_ringdown import Pulsar, PulsarArray, best_pulsars
    >>> mjd = np.arange(58000, 60000, 20)
    >>> data = PulsarArray(
    ...     Pulsar(name, 0, 0, mjd, np.zeros(100), np.full(100, sigma_s))
    ...     for name, sigma_s in {"A": 3e-7, "B": 1e-7, "C": 2e-7}.items()
    ... )
    >>> best_pulsars(data, 2, 1e-7).names
    ['B', 'C']
    """
    check_ranking(count, frequency_hz)
    ranking = np.argsort(-snr_shares(data, float(frequency_hz)), kind="stable")
    best = tuple(data.pulsars[at] for at in sorted(ranking[: int(count)]))
    return with_own_common_span(PulsarArray(best))


def _expected_power(
    pulsar: Pulsar, frequency_hz: float, tau_days: float, first_mjd: float
) -> float:
    """Return the pulsar's SNR^2, summed over start times, up to a factor that all pulsars share.

    In white noise that is sum((1 - exp(-2 (t - first) / tau)) / sigma^2) over the samples. It is
    multiplied by the share that correlated noise and the timing model leave of trial ringdowns.
    """
    reach = -np.expm1(-2 * (pulsar.mjd - first_mjd + 1e-6) / tau_days)
    white = float(np.sum(reach / pulsar.sigma_s**2))
    if pulsar.is_white:
        return white
    starts = np.linspace(
        max(first_mjd, pulsar.mjd.min() - tau_days), pulsar.mjd.max(), _TRIAL_STARTS
    )
    waves = np.vstack([damped_waves(pulsar.mjd - t0, frequency_hz, tau_days) for t0 in starts])
    return white * float(np.sum(pulsar.whiten(waves) ** 2) / np.sum((waves / pulsar.sigma_s) ** 2))
