"""The four extrinsic parameters to and from the four linear amplitudes."""

import cmath
import math
from dataclasses import dataclass

import numpy as np

from pta_ringdown.units import FloatArray


@dataclass(frozen=True)
class Extrinsic:
    """Amplitude, inclination, polarisation angle, and the phase at t0.

    `zeta` is dimensionless, in the convention of the timing residual of Tao, Wang & Mohanty (2025).
    `physics.distance` turns it into a distance.
    """

    zeta: float
    iota_rad: float
    psi_rad: float
    phase_rad: float


def amplitudes_of(extrinsic: Extrinsic) -> FloatArray:
    """The coefficients a_1 to a_4 of the four templates."""
    cos_iota = math.cos(extrinsic.iota_rad)
    x, y = extrinsic.zeta * (1 + cos_iota**2), 2 * extrinsic.zeta * cos_iota
    cos_psi, sin_psi = math.cos(2 * extrinsic.psi_rad), math.sin(2 * extrinsic.psi_rad)
    cos_phase, sin_phase = math.cos(extrinsic.phase_rad), math.sin(extrinsic.phase_rad)
    return np.array(
        [
            x * cos_psi * cos_phase + y * sin_psi * sin_phase,
            -x * cos_psi * sin_phase + y * sin_psi * cos_phase,
            -x * sin_psi * cos_phase + y * cos_psi * sin_phase,
            x * sin_psi * sin_phase + y * cos_psi * cos_phase,
        ]
    )


def extrinsic_of(amplitudes: FloatArray) -> Extrinsic:
    """Invert `amplitudes_of`, with psi in [0, pi/2) and the phase in [0, 2 pi).

    Adding pi/2 to psi and pi to the phase leaves the signal as it is, hence the range of psi.
    """
    a1, a2, a3, a4 = map(float, amplitudes)
    # The two circular polarisations: zeta (1 +- cos iota)^2 exp(i (2 psi -+ phase)).
    right, left = complex(a1 + a4, a2 - a3), complex(a1 - a4, -a2 - a3)
    root_right, root_left = math.sqrt(abs(right)), math.sqrt(abs(left))
    psi = (cmath.phase(right) + cmath.phase(left)) / 4 % (math.pi / 2)
    return Extrinsic(
        zeta=(root_right + root_left) ** 2 / 4,
        iota_rad=2 * math.atan2(math.sqrt(root_left), math.sqrt(root_right)),
        psi_rad=psi,
        phase_rad=(2 * psi - cmath.phase(right)) % (2 * math.pi),
    )
