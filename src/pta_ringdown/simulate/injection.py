"""Adding a ringdown or noise to an array."""

import math
from dataclasses import replace

import numpy as np

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.errors import InputError
from pta_ringdown.physics.amplitudes import Extrinsic
from pta_ringdown.physics.ringdown import Intrinsic, timing_residual
from pta_ringdown.units import FloatArray


def signal_in(data: PulsarArray, point: Intrinsic, extrinsic: Extrinsic) -> FloatArray:
    """The ringdown at every sample of the array, in seconds."""
    return timing_residual(point, extrinsic, data.mjd, data.pattern(point.ra_deg, point.dec_deg))


def network_snr(data: PulsarArray, point: Intrinsic, extrinsic: Extrinsic) -> float:
    """The optimal SNR on the array's actual samples, under its noise model."""
    return math.sqrt(np.sum(data.whiten(signal_in(data, point, extrinsic)) ** 2))


def scale_to_snr(
    data: PulsarArray, point: Intrinsic, extrinsic: Extrinsic, snr: float
) -> Extrinsic:
    """The same orientation, with the zeta that gives this network SNR."""
    if not 0 <= snr < math.inf:
        raise InputError(f"snr is {snr:g}. It must be zero or a positive number.")
    if snr == 0:
        return replace(extrinsic, zeta=0.0)
    unit_snr = network_snr(data, point, replace(extrinsic, zeta=1.0))
    if not unit_snr > 0:
        raise InputError(
            f"No sample sees a ringdown that starts at MJD {point.t0_mjd:g}, so it has no SNR. "
            f"The data end at MJD {data.mjd.max():.1f}."
        )
    return replace(extrinsic, zeta=snr / unit_snr)


def inject(
    data: PulsarArray, point: Intrinsic, extrinsic: Extrinsic, snr: float | None = None
) -> PulsarArray:
    """The array with a ringdown added. With `snr`, zeta is replaced by the value that gives it."""
    if snr is not None:
        extrinsic = scale_to_snr(data, point, extrinsic, snr)
    return data.with_residuals(data.residual_s + signal_in(data, point, extrinsic))


def add_noise(data: PulsarArray, rng: np.random.Generator) -> PulsarArray:
    """The array with one draw of its own noise model added."""
    noise = data.sigma_s * rng.standard_normal(data.mjd.size)
    for pulsar, piece in zip(data.pulsars, data.split(noise), strict=True):
        if pulsar.noise:
            piece += pulsar.noise.draw_correlated(rng)
    return data.with_residuals(data.residual_s + noise)
