"""The Earth-term response of a pulsar to the two polarisations."""

import numpy as np
from numpy.typing import ArrayLike

from pta_ringdown.units import FloatArray

# Closer than this (rad), rounding decides the position angle of the pulsar around the source.
_ON_AXIS = 1e-12
LARGEST_PATTERN = 2.0  # of the root of F+^2 + Fx^2, which it nears beside a pulsar


def unit_vectors(ra_deg: ArrayLike, dec_deg: ArrayLike) -> FloatArray:
    """Return equatorial unit vectors, with x, y and z along the first axis."""
    ra, dec = np.radians(ra_deg), np.radians(dec_deg)
    return np.array([np.cos(dec) * np.cos(ra), np.cos(dec) * np.sin(ra), np.sin(dec)])


def unwrap_ra(ra_deg: ArrayLike, centre_deg: float) -> FloatArray:
    """Return right ascensions within 180 degrees of the centre, running on through 0 and 360."""
    return centre_deg + (np.asarray(ra_deg) - centre_deg + 180) % 360 - 180


def antenna_pattern(ra_deg: ArrayLike, dec_deg: ArrayLike, pulsars: FloatArray) -> FloatArray:
    """Return F+ and Fx, shape (2, pulsars), for a source's position and pulsars' unit vectors.

    With e and n a pulsar's components east and north of the source, and theta its angle from it,

        F+ = (n^2 - e^2) / (1 - cos theta),    Fx = 2 e n / (1 - cos theta).

    The convention is that of Wang, Mohanty & Jenet (2014), which is -2 times enterprise's. The
    pattern has no limit as the source approaches a pulsar; on the pulsar it is taken as zero.
    Vectors of positions give the shape (2, positions, pulsars).
    """
    ra, dec = np.radians(ra_deg), np.radians(dec_deg)
    east = np.array([-np.sin(ra), np.cos(ra), 0 * ra]).T @ pulsars
    north = (
        np.array([-np.sin(dec) * np.cos(ra), -np.sin(dec) * np.sin(ra), np.cos(dec)]).T @ pulsars
    )
    cos_separation = unit_vectors(ra_deg, dec_deg).T @ pulsars
    sin_squared = east**2 + north**2
    # This is 1 / (1 - cos), without the cancellation near the source.
    scale = (1 + cos_separation) / np.where(sin_squared > _ON_AXIS**2, sin_squared, np.inf)
    return np.array([(north**2 - east**2) * scale, 2 * east * north * scale])
