"""From an array's sensitivity to its distances, its errors and its expected detections."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from pta_ringdown.inference.forecast.fisher import AREA, fisher_errors
from pta_ringdown.inference.forecast.result import MassForecast
from pta_ringdown.inference.forecast.sensitivity import Loudness, Sensitivity
from pta_ringdown.inference.limits.reach import sky_pixels
from pta_ringdown.physics.merger_rates import MergerRate
from pta_ringdown.physics.remnant import chirp_factor
from pta_ringdown.search.model import SignalModel
from pta_ringdown.simulate.injection import BinaryPopulation, Injection
from pta_ringdown.simulate.streams import keyed_rng
from pta_ringdown.units import DAYS_PER_YEAR, FloatArray

_TIME_BINS, _RESAMPLES = 10, 40
_MEASURED_SOURCES = 12  # whose Fisher matrices are computed, each in its share of the pixels
_SNRS = np.geomspace(1, 1e5, 61)  # at which the errors are tabulated
# A counterpart can be sought in one field of the Rubin Observatory. A test of the no-hair theorem
# compares the remnant's mass and spin, as the ringdown alone gives them, with the inspiral's.
_COUNTERPART = {AREA: 10.0}
_NO_HAIR = {"mass_msun": 0.1, "spin": 0.1}
# The redshifted total masses over which the counts are summed, and their sources of each mass.
_DEX, _COUNTED_SOURCES = 0.25, 32
_COUNTED_MSUN = 10 ** np.arange(8.5, 12, _DEX)


@dataclass(frozen=True)
class Forecaster:
    """Sources of one signal that fill the sky and the array's span, and are seen from an SNR on."""

    model: SignalModel
    sensitivity: Sensitivity
    snr: float
    mass_ratio: float
    seed: int

    def sources(self, mass_msun: float | None, count: int, stream: float = 0) -> list[Injection]:
        """Return binaries at 1 Mpc, or signals of unit strain, one in each step of time.

        Within a `stream`, all masses share their angles and times.
        """
        mjd, drawn = self.sensitivity.data.mjd, []
        for at, times in enumerate(pairwise(np.linspace(mjd.min(), mjd.max(), count + 1).tolist())):
            rng, ratios = keyed_rng(self.seed, "forecast", stream, at), (self.mass_ratio,) * 2
            population = BinaryPopulation((0, 360), (-90, 90), ratios, times)
            drawn.append(self.model.unit_source(population, mass_msun, rng))
        return drawn

    def distances_mpc(self, sources: Sequence[Injection]) -> FloatArray:
        """Return the distances at which these sources are seen anywhere on the sky, as quantiles.

        There are as many as sources, and they are evenly spaced and rise.
        """
        levels = (np.arange(len(sources)) + 0.5) / len(sources)
        return np.quantile(self.sensitivity.over_sky(sources).snr, levels) / self.snr

    def of_mass(self, mass_msun: float | None, count: int) -> MassForecast:
        """Return the forecast from so many sources of this mass, or of a signal without one."""
        sources, data = self.sources(mass_msun, count), self.sensitivity.data
        loudness = self.sensitivity.over_sky(sources)

        def shown(snr: Any) -> float | None:
            """Return the distance, or the strain, at which a source of this unit SNR is seen."""
            return float(snr / self.snr) if mass_msun else float(self.snr / snr) if snr else None

        quantiles = np.quantile(loudness.snr, [0.5, 0.05])
        picks = keyed_rng(self.seed, "resampling").integers(count, size=(_RESAMPLES, count))
        scatter = np.quantile(loudness.snr[picks], [0.5, 0.05], axis=(1, 2)).std(axis=1)
        edges = np.linspace(data.mjd.min(), data.mjd.max(), _TIME_BINS + 1).tolist()
        parts = np.array_split(loudness.snr, _TIME_BINS)
        keys = ("distance_50_mpc", "distance_95_mpc") if mass_msun else ("strain_50", "strain_95")
        errors = self._errors(mass_msun)
        at_snr = {key: _at(self.snr, _SNRS, x) for key, x in errors.items()}
        forecast = MassForecast(
            total_mass_msun=mass_msun,
            relative_error_50=float(scatter[0] / (quantiles[0] or 1)),
            relative_error_95=float(scatter[1] / (quantiles[1] or 1)),
            area_90_deg2=at_snr.pop(AREA),
            errors=at_snr,
            counterpart_mpc=mass_msun and _distance_for(_COUNTERPART, errors, quantiles[0]),
            sky=[shown(quantiles[0] * x) for x in _relative_map(loudness)],
            by_time=[
                {"start_mjd": start, "end_mjd": end, keys[0]: shown(np.median(part))}
                for (start, end), part in zip(pairwise(edges), parts, strict=True)
            ],
            pulsar_shares=dict(zip(data.names, loudness.shares.tolist(), strict=True)),
        )
        return replace(forecast, **dict(zip(keys, map(shown, quantiles), strict=True)))  # type: ignore[arg-type]

    def no_hair_mpc(self, mass_msun: float) -> float:
        """Return the distance within which this signal, a ringdown, meets `_NO_HAIR`."""
        mpc = np.median(self.distances_mpc(self.sources(mass_msun, _COUNTED_SOURCES)))
        return _distance_for(_NO_HAIR, self._errors(mass_msun), float(mpc * self.snr))

    def _errors(self, mass_msun: float | None) -> dict[str, FloatArray]:
        """Return by key the median error at each of `_SNRS`."""
        sources, sky = self.sources(mass_msun, _MEASURED_SOURCES), np.array(sky_pixels())
        each = [
            fisher_errors(self.model, self.sensitivity, source, sky[:, at :: len(sources)], _SNRS)
            for at, source in enumerate(sources)
        ]
        return {key: np.median(np.vstack([x[key] for x in each]), axis=0) for key in each[0]}

    def counts(self, rates: Mapping[str, MergerRate]) -> list[dict[str, Any]]:
        """Return the expected number of mergers above the SNR, during the data and before them.

        Each is the rate within a source's own distance, averaged over the sources, times the span
        of their merger times, and summed over the masses.
        """
        years = float(np.ptp(self.sensitivity.data.mjd)) / DAYS_PER_YEAR
        rows = {name: {"during": 0.0, "before": 0.0} for name in rates}
        for mass in _COUNTED_MSUN.tolist():
            snr = self.sensitivity.over_sky(self.sources(mass, _COUNTED_SOURCES, mass)).snr.ravel()
            rng = keyed_rng(self.seed, "earlier mergers")
            before = self.model.earlier_sources(self.sensitivity, mass, self.mass_ratio, rng)
            during = snr, np.full(snr.size, years / snr.size)
            for key, (at_1_mpc, weights_yr) in {"during": during, "before": before}.items():
                for name, rate in rates.items():
                    within = rate.within(mass * chirp_factor(self.mass_ratio), at_1_mpc / self.snr)
                    rows[name][key] += _DEX * float(within @ weights_yr)
        return [
            {"rate": name, "parameters": rates[name]._asdict(), **x} for name, x in rows.items()
        ]


def _relative_map(loudness: Loudness) -> FloatArray:
    """Return each pixel's median SNR over that of the whole sky.

    Each source is compared with itself elsewhere, so that its time and inclination cancel.
    """
    own = np.median(loudness.snr, axis=1, keepdims=True)
    relative = np.divide(loudness.snr, own, where=own > 0, out=np.ones(loudness.snr.shape))
    return np.array([np.median(relative[loudness.pixel == x]) for x in np.unique(loudness.pixel)])


def _at(place: float, places: FloatArray, values: FloatArray) -> float:
    """Interpolate positive values in the logarithms of both."""
    return float(np.exp(np.interp(np.log(place), np.log(places), np.log(values + 1e-300))))


def _distance_for(
    goals: Mapping[str, float], errors: Mapping[str, FloatArray], snr_at_1_mpc: float
) -> float:
    """Return the distance within which the errors meet all these goals, or 0 if they never do."""
    needed: Sequence[float] = [
        _at(goal, errors[key][::-1], _SNRS[::-1]) if errors[key][-1] <= goal else np.inf
        for key, goal in goals.items()
    ]
    return float(snr_at_1_mpc / max(needed))
