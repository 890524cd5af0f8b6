"""A pulsar's spectrum of residuals, beside the one that its noise model predicts."""

import numpy as np

from pta_ringdown.data.array import Pulsar
from pta_ringdown.noise.least_squares import fstat_of_sums, with_ridge
from pta_ringdown.noise.terms import group_in_time
from pta_ringdown.units import SECONDS_PER_DAY, FloatArray

_MOST_HARMONICS = 200


def residual_spectrum(pulsar: Pulsar) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Harmonics of the span in Hz, and there the measured and the expected power in s^2/Hz.

    The measure is the generalised least-squares fit of one sinusoid, which is free of leakage from
    the modelled noise. Both rise where the timing model absorbs a sinusoid, as at one year.
    """
    span_s = np.ptp(pulsar.mjd) * SECONDS_PER_DAY
    count = min(group_in_time(pulsar.mjd, 0.5).max() // 2, _MOST_HARMONICS)
    frequency_hz = np.arange(1, count + 1) / (span_s or 1)
    phase = 2 * np.pi * np.outer(frequency_hz, (pulsar.mjd - pulsar.mjd.min()) * SECONDS_PER_DAY)
    waves = np.stack([pulsar.whiten(np.sin(phase)), pulsar.whiten(np.cos(phase))], axis=1)
    n, m = waves @ pulsar.whiten(pulsar.residual_s), waves @ waves.transpose(0, 2, 1)
    power = np.trace(m, axis1=1, axis2=2)
    seen = power > 1e-20 * np.sum(pulsar.sigma_s**-2.0)
    expected = 2 * span_s / power[seen]
    ratio = fstat_of_sums(n[None, seen], with_ridge(m[seen], power[seen, None, None]))[0]
    return frequency_hz[seen], ratio * expected, expected
