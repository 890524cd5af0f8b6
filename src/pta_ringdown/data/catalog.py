"""Pulsars' positions and distances."""

from dataclasses import dataclass

import numpy as np

from pta_ringdown.errors import InputError
from pta_ringdown.units import FloatArray


@dataclass(frozen=True, eq=False)
class Catalog:
    """Pulsars with equatorial positions."""

    names: list[str]
    ra_deg: FloatArray
    dec_deg: FloatArray
    distance_kpc: FloatArray

    def nearest(self, count: int) -> "Catalog":
        """The nearest pulsars in order of distance. In a tie, the earlier row wins."""
        if count > len(self.names):
            raise InputError(
                f"The catalog has {len(self.names)} pulsars, too few for an array of {count}. "
                "Lower array.pulsars, or use a larger catalog."
            )
        rows = np.argsort(self.distance_kpc, kind="stable")[:count]
        names = [self.names[row] for row in rows]
        return Catalog(names, self.ra_deg[rows], self.dec_deg[rows], self.distance_kpc[rows])


def galactic_catalog(
    l_deg: FloatArray, b_deg: FloatArray, distance_kpc: FloatArray, names: list[str] | None = None
) -> Catalog:
    """A catalog from galactic coordinates. Unnamed pulsars are numbered by row."""
    from astropy.coordinates import SkyCoord

    sky = SkyCoord(l=l_deg, b=b_deg, unit="deg", frame="galactic").icrs
    return Catalog(names or numbered_names(len(l_deg)), sky.ra.deg, sky.dec.deg, distance_kpc)


def numbered_names(count: int) -> list[str]:
    return [f"P{row + 1:04}" for row in range(count)]
