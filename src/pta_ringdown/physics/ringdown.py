"""The timing residual of a ringdown: Earth term, (2, +-2) mode."""

import math
from dataclasses import asdict, dataclass

import numpy as np

from pta_ringdown.errors import InputError
from pta_ringdown.physics.amplitudes import Extrinsic, amplitudes_of
from pta_ringdown.units import RAD_PER_DAY_PER_HZ, FloatArray


@dataclass(frozen=True)
class Intrinsic:
    """The five parameters that a search explores. The position is equatorial."""

    ra_deg: float
    dec_deg: float
    frequency_hz: float
    tau_days: float
    t0_mjd: float

    def __post_init__(self) -> None:
        for name, value in asdict(self).items():
            if not math.isfinite(value):
                raise InputError(f"{name} is {value}. It must be a finite number.")
            if name in ("frequency_hz", "tau_days") and value <= 0:
                raise InputError(f"{name} is {value:g}. It must be positive.")
        if abs(self.dec_deg) > 90:
            raise InputError(f"dec_deg is {self.dec_deg:g}. It must lie between -90 and 90.")


def damped_oscillation(point: Intrinsic, mjd: FloatArray) -> FloatArray:
    """exp(-t / tau) times cos and sin of omega t, with t counted from t0; zero before t0."""
    elapsed = np.maximum(mjd - point.t0_mjd, 0)
    envelope = np.where(mjd >= point.t0_mjd, np.exp(-elapsed / point.tau_days), 0)
    phase = RAD_PER_DAY_PER_HZ * point.frequency_hz * elapsed
    return np.array([envelope * np.cos(phase), envelope * np.sin(phase)])


def templates(point: Intrinsic, mjd: FloatArray, pattern: FloatArray) -> FloatArray:
    """A_1 to A_4 in seconds, shape (4, samples). `pattern` holds F+ and Fx of each sample."""
    cosine, sine = damped_oscillation(point, mjd) / (2 * math.pi * point.frequency_hz)
    plus, cross = pattern
    return np.array([plus * cosine, plus * sine, cross * cosine, cross * sine])


def timing_residual(
    point: Intrinsic, extrinsic: Extrinsic, mjd: FloatArray, pattern: FloatArray
) -> FloatArray:
    """The signal in seconds."""
    return amplitudes_of(extrinsic) @ templates(point, mjd, pattern)
