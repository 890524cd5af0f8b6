"""A merger in an array's residuals, as they would stand after the timing fit."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.physics.antenna import unit_vectors
from pta_ringdown.signals.merger.waveform import Merger, MergerView
from pta_ringdown.simulate.injection import (
    UNIT_PATTERNS,
    Injection,
    named_values,
    optimal_snr,
    scale_for_snr,
)
from pta_ringdown.simulate.pulsar_noise import after_timing_fit
from pta_ringdown.units import SECONDS_PER_DAY, SECONDS_PER_MPC, FloatArray

# The log-normal law of an unknown distance. Its median is the distance that enterprise assumes, and
# its spread is about that of the 16 distances which EPTA's second release gives (0.27 dex).
_MEDIAN_KPC, _SPREAD_DEX = 1.0, 0.3


@dataclass(frozen=True)
class MergerInjection(Injection):
    """A merger at its distance and angles.

    A pulsar of unknown distance gets one that is drawn from `distance_seed`. Without a seed it has
    no pulsar term.
    """

    point: Merger
    view: MergerView
    higher_modes: bool = True
    pulsar_terms: bool = True
    distance_seed: int | None = None

    def earth_term(self, mjd: FloatArray, pattern: FloatArray) -> FloatArray:
        """Return the residual in seconds from the wave as it passes at these times."""
        return self.point.response(self.view, mjd, pattern, self.higher_modes)

    def polarisations(self, mjd: FloatArray) -> FloatArray:
        """Return both polarisations, for which the waveform is computed only once."""
        return self.earth_term(mjd, UNIT_PATTERNS)

    def delays(self, data: PulsarArray) -> FloatArray:
        """Return the Earth term less the pulsar terms, in seconds.

        A pulsar at the distance L, and at the angle theta from the source, shows the wave as it was
        L (1 - cos theta) / c earlier.
        """
        ra_deg, dec_deg = self.point.ra_deg, self.point.dec_deg
        pattern = data.pattern(ra_deg, dec_deg)
        signal = self.earth_term(data.mjd, pattern)
        if self.pulsar_terms:
            kpc = self.pulsar_distances_kpc(data)
            # 1 - cos(separation), without the cancellation near the source.
            chord = data.directions - unit_vectors(ra_deg, dec_deg)[:, None]
            light_days = kpc / 1e3 * SECONDS_PER_MPC / SECONDS_PER_DAY
            delay_days = light_days * np.sum(chord**2, axis=0) / 2
            earlier = data.mjd - np.repeat(delay_days, data.counts)
            signal -= self.earth_term(earlier, pattern) * np.repeat(kpc > 0, data.counts)
        return signal

    def residuals(self, data: PulsarArray) -> FloatArray:
        """Return the `delays` after the timing fit, which takes most of them."""
        delayed = data.for_signal(self.point).with_residuals(self.delays(data))
        return after_timing_fit(delayed).residual_s

    def pulsar_distances_kpc(self, data: PulsarArray) -> FloatArray:
        """Return each pulsar's own distance, or else a drawn one, or else 0."""
        kpc = np.array([pulsar.distance_kpc or 0.0 for pulsar in data.pulsars])
        if self.distance_seed is None:
            return kpc
        dex = np.random.default_rng(self.distance_seed).normal(0, _SPREAD_DEX, kpc.size)
        return np.where(kpc > 0, kpc, _MEDIAN_KPC * 10**dex)

    def snr(self, data: PulsarArray) -> float:
        """Return the SNR of the Earth term alone, after the timing fit."""
        earth_term = replace(self, pulsar_terms=False).residuals(data)
        return optimal_snr(data.for_signal(self.point), earth_term)

    def at_snr(self, data: PulsarArray, snr: float) -> Self:
        """Return the merger at the distance that gives its Earth term this SNR."""
        inverse_distance = scale_for_snr(self._at_distance(1.0), data, snr)
        return self._at_distance(1 / inverse_distance if inverse_distance else np.inf)

    def described(self, data: PulsarArray) -> str:
        """Return the merger's values and how many pulsar terms it has, for a message."""
        known = self.pulsar_terms * np.count_nonzero(self.pulsar_distances_kpc(data))
        return (
            f"{named_values(self.point)}, {named_values(self.view)}, "
            f"with the pulsar terms of {known} of {len(data.pulsars)} pulsars"
        )

    def _at_distance(self, distance_mpc: float) -> Self:
        return replace(self, view=replace(self.view, distance_mpc=distance_mpc))
