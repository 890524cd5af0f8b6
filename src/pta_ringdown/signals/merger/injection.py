"""A merger in an array's residuals, as they would stand after the timing fit."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.physics.antenna import unit_vectors
from pta_ringdown.signals.merger.waveform import Merger, MergerView
from pta_ringdown.simulate.injection import Injection, named_values, optimal_snr, scale_for_snr
from pta_ringdown.simulate.pulsar_noise import after_timing_fit
from pta_ringdown.units import SECONDS_PER_DAY, SECONDS_PER_MPC, FloatArray


@dataclass(frozen=True)
class MergerInjection(Injection):
    """A merger at its distance and angles. A pulsar of unknown distance has no pulsar term."""

    point: Merger
    view: MergerView
    higher_modes: bool = True
    pulsar_terms: bool = True

    def earth_term(self, mjd: FloatArray, pattern: FloatArray) -> FloatArray:
        return self.point.response(self.view, mjd, pattern, self.higher_modes)

    def residuals(self, data: PulsarArray) -> FloatArray:
        ra_deg, dec_deg = self.point.ra_deg, self.point.dec_deg
        pattern = data.pattern(ra_deg, dec_deg)
        signal = self.earth_term(data.mjd, pattern)
        if self.pulsar_terms:
            kpc = np.array([pulsar.distance_kpc or 0 for pulsar in data.pulsars])
            # 1 - cos(separation), without the cancellation near the source.
            chord = data.directions - unit_vectors(ra_deg, dec_deg)[:, None]
            delay_days = (
                kpc / 1e3 * SECONDS_PER_MPC / SECONDS_PER_DAY * np.sum(chord**2, axis=0) / 2
            )
            earlier = data.mjd - np.repeat(delay_days, data.counts)
            signal -= self.earth_term(earlier, pattern) * np.repeat(kpc > 0, data.counts)
        return after_timing_fit(data.for_signal(self.point).with_residuals(signal)).residual_s

    def snr(self, data: PulsarArray) -> float:
        """Return the SNR of the Earth term alone, after the timing fit."""
        earth_term = replace(self, pulsar_terms=False).residuals(data)
        return optimal_snr(data.for_signal(self.point), earth_term)

    def at_snr(self, data: PulsarArray, snr: float) -> Self:
        nearness = scale_for_snr(self._at_distance(1.0), data, snr)
        return self._at_distance(1 / nearness if nearness else np.inf)

    def described(self, data: PulsarArray) -> str:
        known = self.pulsar_terms * sum(p.distance_kpc is not None for p in data.pulsars)
        return (
            f"{named_values(self.point)}, {named_values(self.view)}, "
            f"with the pulsar terms of {known} of {len(data.pulsars)} pulsars"
        )

    def _at_distance(self, distance_mpc: float) -> Self:
        return replace(self, view=replace(self.view, distance_mpc=distance_mpc))
