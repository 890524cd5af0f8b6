"""How often supermassive black holes merge, by their mass and their redshift."""

import functools
from typing import NamedTuple

import numpy as np

from pta_ringdown.units import FloatArray

# The models hold for these chirp masses in the source's frame, and up to this redshift.
_CHIRP_MASS_MSUN, _HIGHEST_REDSHIFT = (1e7, 1e11), 4.0
_REDSHIFTS = np.geomspace(1e-6, _HIGHEST_REDSHIFT, 400)


class MergerRate(NamedTuple):
    """The rate per comoving Mpc^3, Gyr of the source's time, and dex of its chirp mass M:

    n0 (M / 1e7 Msun)^-alpha exp(-M / M*) (1 + z)^beta exp(-z / z0).
    """

    n0: float
    alpha: float
    log10_mass_msun: float  # of M*
    beta: float
    z0: float

    def within(self, chirp_mass_msun: float, distance_mpc: FloatArray) -> FloatArray:
        """Return the mergers per year and dex of this redshifted chirp mass, within each distance.

        The distances are luminosity distances, and the year is ours.
        """
        luminosity_mpc, volumes_mpc3 = _shells()
        z, mass = _REDSHIFTS, chirp_mass_msun / (1 + _REDSHIFTS)
        by_mass = (mass / 1e7) ** -self.alpha * np.exp(-mass / 10**self.log10_mass_msun)
        by_mass *= (mass >= _CHIRP_MASS_MSUN[0]) & (mass <= _CHIRP_MASS_MSUN[1])
        per_yr = 1e-9 * self.n0 * by_mass * (1 + z) ** (self.beta - 1) * np.exp(-z / self.z0)
        mean = (per_yr + np.append(per_yr[0], per_yr[:-1])) / 2  # over each shell
        totals = np.append(0, np.cumsum(mean * volumes_mpc3))
        return np.interp(np.power(distance_mpc, 3), np.append(0, luminosity_mpc**3), totals)


# The three models of arXiv 2604.20975. Each makes a background of strain 3e-15 at 1/yr.
PUBLISHED_RATES = {
    "M1": MergerRate(1.83e-4, -0.5, 8.5, 1.5, 1.1),
    "M2": MergerRate(2.25e-6, -1.0, 9.0, 1.0, 0.5),
    "M3": MergerRate(1.26e-3, 0.5, 9.3, 0.5, 1.0),
}


@functools.cache
def _shells() -> tuple[FloatArray, FloatArray]:
    """Return the luminosity distance at each redshift, and the comoving volume since the last."""
    from astropy.cosmology import Planck18

    luminosity_mpc = Planck18.luminosity_distance(_REDSHIFTS).to_value("Mpc")
    volume = 4 * np.pi / 3 * (luminosity_mpc / (1 + _REDSHIFTS)) ** 3  # space is flat
    return luminosity_mpc, np.diff(volume, prepend=0)
