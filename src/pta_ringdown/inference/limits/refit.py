"""What a source loses because the noise is fitted to residuals that hold it.

A noise fit takes part of a signal for red noise. So each pulsar's red noise is fitted again, for
each source and distance. The loss is F under that noise, over F under the red noise that the same
fit finds without the source. Stated values that are not the likeliest therefore cause no offset.
Both are sums over independent pulsars, and their ratio scales the evidence under the stated noise.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from pta_ringdown.data.array import Pulsar, PulsarArray
from pta_ringdown.inference.detection.evidence import Evidence
from pta_ringdown.noise.least_squares import fstat_of_sums, with_ridge
from pta_ringdown.physics.signal import Signal
from pta_ringdown.units import FloatArray

if TYPE_CHECKING:
    from pta_ringdown.inference.noise_fit.red_grid import RedNoiseGrid

_LEAST_FSTAT = 1e-6  # added to both sides of a ratio, since one pulsar alone leaves only rounding
_SIGNALS_AT_ONCE = 128  # bounds the memory, which goes as signals times pulsars


class Survival(NamedTuple):
    """The shares that the noise fit leaves of F, and of F without its main pulsar."""

    fstat: FloatArray
    without_pulsar: FloatArray

    def applied_to(self, evidence: Evidence) -> Evidence:
        """Return the evidence as it would be after the fit. All its log-likelihoods are scaled."""
        scaled = {
            name: value * (self.without_pulsar if name == "without_pulsar" else self.fstat)
            for name, value in vars(evidence).items()
            if value.dtype.kind == "f" and name != "freedom"
        }
        return replace(evidence, **scaled)


def has_noise_values(pulsar: Pulsar) -> bool:
    """Tell whether the pulsar's noise comes from a fit. That of a bare table is taken as known."""
    return bool(pulsar.noise and pulsar.observed.noise_values)


class RedNoiseRefit:
    """The fit of the red noise, set up for one array's pulsars that have noise values."""

    def __init__(self, data: PulsarArray) -> None:
        from pta_ringdown.inference.noise_fit.red_grid import RedNoiseGrid

        self.data = data
        self._grids = [
            RedNoiseGrid(pulsar.noise) if pulsar.noise and has_noise_values(pulsar) else None
            for pulsar in data.pulsars
        ]

    def with_signal(self, signal_s: FloatArray) -> PulsarArray:
        """Return the array with this signal in its residuals, and the red noise fitted to them."""
        pulsars = self.data.with_residuals(self.data.residual_s + signal_s).pulsars
        return PulsarArray(
            tuple(
                replace(pulsar, noise=grid.fitted_to(pulsar.residual_s)) if grid else pulsar
                for pulsar, grid in zip(pulsars, self._grids, strict=True)
            )
        )

    def survival(
        self, point: Signal, parts_s: FloatArray, weights: FloatArray, pattern: FloatArray
    ) -> Survival:
        """Return what the fit leaves of each of many signals, which share this point's waves.

        A signal is a weighted sum of `parts_s`, shape (parts, samples). `weights` has the shape
        (signals, pulsars, parts), and `pattern`, which holds F+ and Fx, (signals, pulsars, 2).
        """
        data, count = self.data, 1 + len(parts_s)
        waves = point.as_seen_at(data.distinct_mjd).waves(data.mjd)
        waves /= np.linalg.norm(waves / data.sigma_s, axis=1, keepdims=True) + 1e-100
        series = data.split(np.vstack([data.residual_s, parts_s, waves]))
        pulsars = list(map(_projected, data.pulsars, self._grids, series))
        weights = np.insert(weights, 0, 1, axis=2)  # the residuals come first

        def products(sums: FloatArray) -> FloatArray:
            """Return products under each sum's noise, shape (sums, pulsars, series, waves)."""
            each = [of(sums[:, at])[..., count:] for at, of in enumerate(pulsars)]
            return np.stack(each, axis=1)

        without_signal, shares = products(np.ones((1, len(pulsars), 1))), []
        for first in range(0, len(weights), _SIGNALS_AT_ONCE):
            some = slice(first, first + _SIGNALS_AT_ONCE)
            before = _fstats(without_signal, weights[some], pattern[some])
            after = _fstats(products(weights[some]), weights[some], pattern[some])
            shares.append((after + _LEAST_FSTAT) / (before + _LEAST_FSTAT))
        return Survival(*np.hstack(shares))


def _projected(
    pulsar: Pulsar, grid: "RedNoiseGrid | None", series_s: FloatArray
) -> Callable[[FloatArray], FloatArray]:
    """Return the map from weights of the series to their products, under the fit to each sum."""
    if grid is None:
        whitened = pulsar.whiten(series_s)
        return lambda weights: np.tile(whitened @ whitened.T, (len(weights), 1, 1))
    projection = grid.project(series_s)
    return lambda weights: grid.products(projection, grid.best_points(projection, weights))


def _fstats(products: FloatArray, weights: FloatArray, pattern: FloatArray) -> FloatArray:
    """Return F of each weighted sum of the series, and its least value without one pulsar."""
    with_series, m = np.split(products, [weights.shape[-1]], axis=2)
    n = np.einsum("...x,...xw->...w", weights, with_series)
    n = (pattern[..., None] * n[..., None, :]).reshape(*n.shape[:2], -1)
    m = np.einsum("...a,...b,...vw->...avbw", pattern, pattern, m).reshape(*n.shape, -1)
    total_n, total_m = n.sum(axis=1, keepdims=True), m.sum(axis=1, keepdims=True)
    power = np.diagonal(total_m, axis1=2, axis2=3)[..., None, :]
    total_m = with_ridge(total_m, power + np.roll(power, n.shape[-1] // 2, axis=-1))
    whole = fstat_of_sums(total_n[None], total_m)[0]
    without = fstat_of_sums((total_n - n)[None], total_m - m)[0]
    return np.maximum([whole[:, 0], without.min(axis=1)], 0)
