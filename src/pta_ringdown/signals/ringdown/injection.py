"""A ringdown in an array's residuals."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.physics.remnant import quality_factor
from pta_ringdown.search.ranges import Ranges
from pta_ringdown.signals.ringdown.amplitudes import Extrinsic
from pta_ringdown.signals.ringdown.waveform import Intrinsic, timing_residual
from pta_ringdown.simulate.draws import isotropic, log_uniform
from pta_ringdown.simulate.injection import Injection, scale_for_snr
from pta_ringdown.units import SECONDS_PER_DAY, FloatArray

# The remnants that test the vetoes: about 2e10 to 4e11 solar masses, with any likely spin.
_FREQUENCIES_HZ, _HIGHEST_SPIN = (5e-8, 1e-6), 0.95


@dataclass(frozen=True)
class RingdownInjection(Injection):
    """A ringdown with its amplitude and its three angles."""

    point: Intrinsic
    extrinsic: Extrinsic

    def earth_term(self, mjd: FloatArray, pattern: FloatArray) -> FloatArray:
        return timing_residual(self.point, self.extrinsic, mjd, pattern)

    def at_snr(self, data: PulsarArray, snr: float) -> Self:
        return self._with_zeta(scale_for_snr(self._with_zeta(1.0), data, snr))

    def _with_zeta(self, zeta: float) -> Self:
        return replace(self, extrinsic=replace(self.extrinsic, zeta=zeta))


def draw_black_hole(
    data: PulsarArray, ranges: Ranges, rng: np.random.Generator
) -> RingdownInjection:
    """Draw a ringdown with a black hole's Q, isotropic, that starts within the data."""
    frequency_hz, spin = log_uniform(_FREQUENCIES_HZ, rng), rng.uniform(0, _HIGHEST_SPIN)
    tau_days = quality_factor(spin) / (math.pi * frequency_hz * SECONDS_PER_DAY)
    t0_mjd = rng.uniform(data.mjd.min(), data.mjd.max())
    position = isotropic(ranges.ra_deg, ranges.dec_deg, rng)
    angles = Extrinsic(1, math.acos(rng.uniform(-1, 1)), *rng.uniform(0, math.tau, 2))
    return RingdownInjection(Intrinsic(*position, frequency_hz, tau_days, t0_mjd), angles)
