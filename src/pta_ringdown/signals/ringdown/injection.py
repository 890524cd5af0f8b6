"""A ringdown in an array's residuals."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.physics.remnant import quality_factor
from pta_ringdown.signals.ringdown.amplitudes import Extrinsic
from pta_ringdown.signals.ringdown.ranges import SearchRanges
from pta_ringdown.signals.ringdown.waveform import Intrinsic, timing_residual
from pta_ringdown.simulate.draws import isotropic, log_uniform
from pta_ringdown.simulate.injection import Injection, scale_for_snr
from pta_ringdown.units import SECONDS_PER_DAY, FloatArray

# The remnants that test the vetoes have up to about 4e11 solar masses, and any likely spin.
_LOWEST_HZ, _HIGHEST_SPIN = 5e-8, 0.95


@dataclass(frozen=True)
class RingdownInjection(Injection):
    """A ringdown with its amplitude and its three angles."""

    point: Intrinsic
    extrinsic: Extrinsic

    def earth_term(self, mjd: FloatArray, pattern: FloatArray) -> FloatArray:
        """Return the ringdown in seconds at these times."""
        return timing_residual(self.point, self.extrinsic, mjd, pattern)

    def at_snr(self, data: PulsarArray, snr: float) -> Self:
        """Return the ringdown with the zeta that gives it this network SNR."""
        return self._with_zeta(scale_for_snr(self._with_zeta(1.0), data, snr))

    def _with_zeta(self, zeta: float) -> Self:
        return replace(self, extrinsic=replace(self.extrinsic, zeta=zeta))


def draw_black_hole(
    data: PulsarArray, ranges: SearchRanges, rng: np.random.Generator
) -> RingdownInjection:
    """Draw a ringdown with a black hole's Q, up to the top of the band, within the data's span."""
    band = np.clip((_LOWEST_HZ, np.inf), *ranges.frequency_hz).tolist()
    frequency_hz, spin = log_uniform(band, rng), rng.uniform(0, _HIGHEST_SPIN)
    tau_days = quality_factor(spin) / (math.pi * frequency_hz * SECONDS_PER_DAY)
    t0_mjd = rng.uniform(data.mjd.min(), data.mjd.max())
    position = isotropic(ranges.ra_deg, ranges.dec_deg, rng)
    angles = Extrinsic(1, math.acos(rng.uniform(-1, 1)), *rng.uniform(0, math.tau, 2))
    return RingdownInjection(Intrinsic(*position, frequency_hz, tau_days, t0_mjd), angles)
