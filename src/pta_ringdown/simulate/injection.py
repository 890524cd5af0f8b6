"""Adding a signal or noise to an array."""

import math
from dataclasses import replace

import numpy as np

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.errors import InputError
from pta_ringdown.physics.amplitudes import Extrinsic, amplitudes_of
from pta_ringdown.physics.signal import Signal
from pta_ringdown.units import FloatArray

Amplitudes = Extrinsic | FloatArray  # a ringdown's, or one number for each of a model's templates


def signal_in(data: PulsarArray, point: Signal, extrinsic: Amplitudes) -> FloatArray:
    """The signal at every sample of the array, in seconds."""
    amplitudes = amplitudes_of(extrinsic) if isinstance(extrinsic, Extrinsic) else extrinsic
    return amplitudes @ data.templates(point)


def network_snr(data: PulsarArray, point: Signal, extrinsic: Amplitudes) -> float:
    """The optimal SNR on the array's actual samples, under its noise model."""
    return math.sqrt(np.sum(data.whiten(signal_in(data, point, extrinsic)) ** 2))


def scale_to_snr(data: PulsarArray, point: Signal, extrinsic: Extrinsic, snr: float) -> Extrinsic:
    """The same orientation, with the zeta that gives this network SNR."""
    unit = signal_in(data, point, replace(extrinsic, zeta=1.0))
    return replace(extrinsic, zeta=scale_for_snr(data, point, unit, snr))


def inject(
    data: PulsarArray, point: Signal, extrinsic: Amplitudes, snr: float | None = None
) -> PulsarArray:
    """The array with a signal added. With `snr`, the amplitude is the one that gives it."""
    if snr is not None and isinstance(extrinsic, Extrinsic):
        extrinsic = scale_to_snr(data, point, extrinsic, snr)
    elif snr is not None:
        unit = signal_in(data, point, extrinsic)
        extrinsic = np.asarray(extrinsic) * scale_for_snr(data.for_signal(point), point, unit, snr)
    return data.with_residuals(data.residual_s + signal_in(data, point, extrinsic))


def scale_for_snr(data: PulsarArray, point: Signal, signal: FloatArray, snr: float) -> float:
    """The factor that gives the point's signal this SNR."""
    if not 0 <= snr < math.inf:
        raise InputError(f"snr is {snr:g}. It must be zero or a positive number.")
    if snr == 0:
        return 0.0
    unit_snr = math.sqrt(np.sum(data.whiten(signal) ** 2))
    if not unit_snr > 0:
        where = ", ".join(f"{name} {value:g}" for name, value in vars(point).items())
        raise InputError(
            f"No sample sees the signal at {where}, so it has no SNR. "
            f"The data end at MJD {data.mjd.max():.1f}."
        )
    return snr / unit_snr


def add_noise(data: PulsarArray, rng: np.random.Generator) -> PulsarArray:
    """The array with one draw of its own noise model added."""
    noise = data.sigma_s * rng.standard_normal(data.mjd.size)
    for pulsar, piece in zip(data.pulsars, data.split(noise), strict=True):
        if pulsar.noise:
            piece += pulsar.noise.draw_correlated(rng)
    return data.with_residuals(data.residual_s + noise)
