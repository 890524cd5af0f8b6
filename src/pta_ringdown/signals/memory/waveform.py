"""A burst with memory, whose timing residual is a ramp (van Haasteren & Levin 2010)."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from pta_ringdown.arguments import make_fields_plain
from pta_ringdown.errors import InputError
from pta_ringdown.physics.signal import Signal
from pta_ringdown.units import SECONDS_PER_DAY, FloatArray

# The wave's slope in seconds per day. Our antenna pattern is -2 times enterprise's, in whose
# normalisation the timing arrays publish their strains.
SLOPE_PER_STRAIN = -SECONDS_PER_DAY / 2


@dataclass(frozen=True)
class Burst(Signal):
    """The position and the time of a burst with memory.

    With enterprise's antenna pattern, a burst of the strain h at the time t0 adds the residual
    h (F+ cos 2 psi + Fx sin 2 psi) (t - t0) from then on.

    Parameters
    ----------
    ra_deg, dec_deg : float
        The equatorial position, in degrees.
    burst_mjd : float
        When the burst passes the Earth, as an MJD.

    Examples
    --------
    >>> from pta_ringdown import Burst
    >>> Burst(ra_deg=110, dec_deg=35, burst_mjd=60300.5).event_mjd
    60300.5
    """

    burst_mjd: float

    name: ClassVar[str] = "memory"
    outlasts_data: ClassVar[bool] = True

    def waves(self, mjd: FloatArray) -> FloatArray:
        """Return the one ramp, in seconds for a strain of 1."""
        return SLOPE_PER_STRAIN * np.maximum(mjd - self.burst_mjd, 0)[None]


@dataclass(frozen=True)
class BurstAmplitude:
    """The size and the polarisation of a burst with memory, in enterprise's normalisation.

    Parameters
    ----------
    strain : float
        The lasting change of the strain, h. It is not negative: psi + pi / 2 reverses a burst.
    psi_rad : float
        The polarisation angle, in radians.

    Examples
    --------
    >>> import pta_ringdown as pta
    >>> burst, noise = pta.Burst(110, 35, 60300), pta.example_array()
    >>> data = pta.inject(noise, burst, pta.BurstAmplitude(strain=2e-12, psi_rad=0.4))
    >>> f"{pta.fit_at(data.for_signal(burst), burst).strain:.0e}"
    '2e-12'
    """

    strain: float
    psi_rad: float

    def __post_init__(self) -> None:
        make_fields_plain(self)
        if not 0 <= self.strain <= 1:
            raise InputError(f"strain is {self.strain:g}. It must lie from 0 to 1, as 1e-14 does.")
        if not math.isfinite(self.psi_rad):
            raise InputError(f"psi_rad is {self.psi_rad}. It must be a finite number.")

    @property
    def amplitudes(self) -> FloatArray:
        """The weights of the two templates."""
        return self.strain * np.array([math.cos(2 * self.psi_rad), math.sin(2 * self.psi_rad)])


def strain_and_psi(amplitudes: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return h, and psi from 0 to pi, for the two templates' weights along the first axis."""
    plus, cross = amplitudes
    return np.hypot(plus, cross), np.arctan2(cross, plus) / 2 % math.pi
