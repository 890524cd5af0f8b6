"""The function that says what an array would see."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from pta_ringdown.api.calls import recorded
from pta_ringdown.arguments import as_list, checked_counts
from pta_ringdown.data.array import PulsarArray
from pta_ringdown.errors import InputError
from pta_ringdown.inference.forecast.forecast import Forecaster
from pta_ringdown.inference.forecast.result import Forecast, MassForecast
from pta_ringdown.inference.forecast.sensitivity import Sensitivity
from pta_ringdown.physics.merger_rates import PUBLISHED_RATES, MergerRate
from pta_ringdown.signals.registry import DEFAULT_SIGNAL, model_named
from pta_ringdown.signals.ringdown.waveform import Intrinsic
from pta_ringdown.simulate.continuation import continued
from pta_ringdown.threads import map_in_threads, one_blas_thread
from pta_ringdown.units import Progress, no_progress

DEFAULT_SNR, DEFAULT_SOURCES = 10.0, 160


@one_blas_thread()
def forecast(
    data: PulsarArray | str | Path | Mapping[str, Any],
    *,
    signal: str = DEFAULT_SIGNAL,
    masses_msun: Sequence[float] = (),
    mass_ratio: float = 1.0,
    snr: float = DEFAULT_SNR,
    until_mjd: float | None = None,
    rates: Mapping[str, Sequence[float]] | None = None,
    sources: int = DEFAULT_SOURCES,
    seed: int = 0,
    threads: int = 1,
    progress: Progress = no_progress,
) -> Forecast:
    """Find how far an array would see, how well, and how many mergers it should expect.

    It needs only the array's times and noise. The SNR is that of a source's Earth term, with the
    timing model and the correlated background allowed for. docs/forecast.md gives the method.

    Parameters
    ----------
    data : PulsarArray, str, Path or mapping
        An array, whose residuals are not used. Or a config of a simulated array, as a YAML file or
        a mapping, with the changes to the paper's study.
    signal : str
        The signal: "ringdown", "merger" or "memory".
    masses_msun : sequence of float, optional
        Redshifted total masses, in solar masses. By default, six that suit the signal.
    mass_ratio : float
        The heavier mass over the lighter, for every binary. They have no spin.
    snr : float
        The SNR from which a source counts as seen.
    until_mjd : float, optional
        Continue the array to this date, each pulsar with its recent cadence and noise.
    rates : mapping, optional
        Merger rates by name, each as n0 in Mpc^-3 Gyr^-1, alpha, log10 M*, beta and z0. By default
        they are the three of arXiv 2604.20975. With an empty mapping nothing is counted.
    sources : int
        How many sources of each mass; at least 20. Each is put at 24 positions.
    seed : int
        Seed of the random numbers.
    threads : int
        How many threads to use. The result does not depend on it.
    progress : callable, optional
        It is called with the fraction of the work done since its last call.

    Returns
    -------
    Forecast
        The distances in Mpc for each mass, or a burst's strains, and the expected counts.

    Examples
    --------
    >>> import pta_ringdown as pta
    >>> config = {"array": {"pulsars": 10}}
    >>> result = pta.forecast(config, signal="merger", masses_msun=[2e10], rates={}, sources=20)
    >>> 100 < result.forecasts[0].distance_95_mpc < result.forecasts[0].distance_50_mpc < 3000
    True
    """
    model, counts = model_named(signal), checked_counts(sources=sources, seed=seed, threads=threads)
    if not 0 < snr < math.inf:
        raise InputError(f"snr is {snr:g}. It must be a positive number.")
    if not model.limit_masses_msun and (as_list(masses_msun) or rates or mass_ratio != 1):
        raise InputError(f"A {model.noun()} has no mass, so it takes no masses and no rates.")
    masses = sorted(set(map(float, as_list(masses_msun) or model.limit_masses_msun)))
    chosen = {
        name: _rate(name, x) for name, x in (PUBLISHED_RATES if rates is None else rates).items()
    }
    data = data if isinstance(data, PulsarArray) else _simulated(data)
    data = data if until_mjd is None else continued(data, until_mjd)
    data = data.for_signal(model.point_type)
    data.inner_product.prepare(counts["threads"])
    forecaster = Forecaster(model, Sensitivity(data), float(snr), float(mass_ratio), counts["seed"])
    ringdowns = replace(forecaster, model=model_named(Intrinsic.name))

    def of_mass(mass: float | None) -> MassForecast:
        found = forecaster.of_mass(mass, counts["sources"])
        progress(1 / (len(masses) + 1))
        return replace(found, no_hair_mpc=ringdowns.no_hair_mpc(mass)) if mass else found

    forecasts = map_in_threads(counts["threads"], of_mass, masses or [None])
    expected = forecaster.counts(chosen) if masses and chosen else []
    progress(bool(masses) / (len(masses) + 1))
    settings = {"masses_msun": masses, "mass_ratio": mass_ratio, "until_mjd": until_mjd}
    result = Forecast(model.name, float(snr), tuple(forecasts), tuple(expected))
    return recorded(result, data, **settings, sources=counts["sources"], seed=counts["seed"])


def _simulated(config: str | Path | Mapping[str, Any]) -> PulsarArray:
    from pta_ringdown.study.study import load_design  # which loads the readers of configs

    return load_design(config).base_array


def _rate(name: str, given: Sequence[float]) -> MergerRate:
    values = list(map(float, as_list(given)))
    if len(values) != 5 or not (all(map(math.isfinite, values)) and min(values[::4]) > 0):
        raise InputError(
            f"The rate '{name}' needs five finite numbers: n0, alpha, log10 M*, beta and z0. The "
            "first and the last must be positive."
        )
    return MergerRate(*values)
