"""Adding a signal or noise to an array."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pta_ringdown.data.array import HELLINGS_DOWNS, PulsarArray
from pta_ringdown.errors import InputError
from pta_ringdown.noise.correlation import draw_weights, weighted_sum
from pta_ringdown.physics.signal import Signal
from pta_ringdown.units import FloatArray, Interval

UNIT_PATTERNS = np.eye(2)[:, :, None]  # the patterns that see plus alone, and cross alone


@dataclass(frozen=True)
class BinaryPopulation:
    """Merging black holes without spin, isotropic and uniform in time within these ranges."""

    ra_deg: Interval
    dec_deg: Interval
    mass_ratio: Interval
    merger_mjd: Interval


@dataclass(frozen=True)
class Injection(ABC):
    """One source: a point of a search, with its amplitude and its orientation."""

    point: Signal

    @abstractmethod
    def earth_term(self, mjd: FloatArray, pattern: FloatArray) -> FloatArray:
        """Return the signal in seconds at these times. `pattern` has F+ and Fx for each."""

    @abstractmethod
    def at_snr(self, data: PulsarArray, snr: float) -> Self:
        """Return the same source with the amplitude that gives it this network SNR."""

    def polarisations(self, mjd: FloatArray) -> FloatArray:
        """Return in seconds the Earth term for F+ = 1 alone and for Fx = 1 alone, as two rows."""
        return np.array([self.earth_term(mjd, pattern) for pattern in UNIT_PATTERNS])

    def delays(self, data: PulsarArray) -> FloatArray:
        """Return all that the source adds to the arrival times, in seconds."""
        return self.earth_term(data.mjd, data.pattern(self.point.ra_deg, self.point.dec_deg))

    def residuals(self, data: PulsarArray) -> FloatArray:
        """Return the `delays` as they would stand in the residuals, after any timing fit."""
        return self.delays(data)

    def snr(self, data: PulsarArray) -> float:
        """Return the optimal network SNR on the array's own samples, under its noise model."""
        return optimal_snr(data.for_signal(self.point), self.residuals(data))

    def added_to(self, data: PulsarArray) -> PulsarArray:
        """Return the array with the source in its residuals."""
        return data.with_residuals(data.residual_s + self.residuals(data))

    def described(self, data: PulsarArray) -> str:
        """Return the source's values, for a message."""
        return named_values(self.point)


@dataclass(frozen=True)
class LinearInjection(Injection):
    """A source that is given by one amplitude for each of its point's templates."""

    amplitudes: FloatArray

    def earth_term(self, mjd: FloatArray, pattern: FloatArray) -> FloatArray:
        """Return the templates' weighted sum, in seconds."""
        return self.amplitudes @ self.point.templates(mjd, pattern)

    def at_snr(self, data: PulsarArray, snr: float) -> Self:
        """Return the source with all amplitudes scaled to this network SNR."""
        return replace(self, amplitudes=self.amplitudes * scale_for_snr(self, data, snr))


def optimal_snr(data: PulsarArray, signal: FloatArray) -> float:
    """Return sqrt(s^T C^-1 s) for a signal s at the samples (Tao et al. 2025, Eq. 14)."""
    return math.sqrt(np.sum(data.whiten(signal) ** 2))


def scale_for_snr(source: Injection, data: PulsarArray, snr: float) -> float:
    """Return the factor on the source's amplitude that gives it this SNR."""
    if not 0 <= snr < math.inf:
        raise InputError(f"snr is {snr:g}. It must be zero or a positive number.")
    if snr == 0:
        return 0.0
    if not (own_snr := source.snr(data)) > 0:
        raise InputError(
            f"No sample sees the signal at {named_values(source.point)}, so it has no SNR. "
            f"The data end at MJD {data.mjd.max():.1f}."
        )
    return snr / own_snr


def named_values(numbers: object) -> str:
    """Return a dataclass of numbers as text."""
    return ", ".join(f"{name} {value:.10g}" for name, value in vars(numbers).items())


def add_noise(data: PulsarArray, rng: np.random.Generator) -> PulsarArray:
    """Return the array with one draw of its own noise model added."""
    noise = data.sigma_s * rng.standard_normal(data.mjd.size)
    is_shared = data.common_correlation == HELLINGS_DOWNS
    for pulsar, piece in zip(data.pulsars, data.split(noise), strict=True):
        if own := pulsar.noise:
            piece += (own if is_shared else own.without_correlation).draw_correlated(rng)
    if is_shared:
        waves = data.inner_product.shared_waves
        weights = draw_weights(data.directions, waves[0].shape[1], rng)
        noise += weighted_sum(waves, weights[:, :, None])[0]
    return data.with_residuals(data.residual_s + noise)
