"""The posterior on the sky, as a HEALPix map."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from pta_ringdown.storage.files import reading
from pta_ringdown.storage.healpix import write_healpix
from pta_ringdown.units import FloatArray, IntArray

SKY_DEG2 = 129600 / np.pi
_MOST_PIXELS = 25_000  # that are computed; each costs a likelihood for every sample
_NSIDES = (512, 256, 128, 64, 32)  # the resolutions to try, finest first
# The map is computed in square blocks of pixels. Wider ones reach further from the samples.
_BLOCK_SIDE = 8


@dataclass(frozen=True, eq=False)
class SkyMap:
    """The probability in each HEALPix pixel, in NESTED order and equatorial coordinates."""

    probability: FloatArray

    @property
    def nside(self) -> int:
        """The HEALPix resolution: the map has 12 nside^2 pixels."""
        return round((self.probability.size / 12) ** 0.5)

    def area_deg2(self, level: float) -> float:
        """Return in square degrees the area of the smallest region that holds this probability."""
        falling = np.sort(self.probability[self.probability > 0])[::-1]
        pixels = np.interp(level, np.append(0, np.cumsum(falling)), np.arange(falling.size + 1))
        return float(pixels * SKY_DEG2 / self.probability.size)

    def credible_level(self, ra_deg: Any, dec_deg: Any) -> FloatArray:
        """Return for each position the probability of all pixels that are at least as likely."""
        falling = np.sort(self.probability[self.probability > 0])[::-1]
        own = self.probability[_pixels(ra_deg, dec_deg, self.nside)]
        return np.append(0, np.cumsum(falling))[np.searchsorted(-falling, -own, side="right")]

    def __repr__(self) -> str:
        return f"SkyMap(90% in {self.area_deg2(0.9):.4g} deg2, nside={self.nside})"

    @classmethod
    def read(cls, path: str | Path) -> Self:
        """Open what `save` wrote."""
        from astropy.io import fits

        with reading(path):
            return cls(np.array(fits.getdata(path, memmap=False)["PROB"], float))

    def save(self, path: str | Path, event_mjd: float) -> None:
        """Write a flat FITS map with a PROB column, as gravitational-wave alerts carry."""
        mjd, date = _in_utc(event_mjd)
        cards = {
            "AREA50": (self.area_deg2(0.5), "deg2"),
            "AREA90": (self.area_deg2(0.9), "deg2"),
            "TIMESYS": "UTC",
            "MJD-OBS": (mjd, "median time of the event, at the barycentre"),
            "DATE-OBS": date,
        }
        write_healpix(path, "PROB", "pix-1", self.probability, cards)


def sky_map(
    positions_deg: FloatArray,
    log_likelihood: Callable[[FloatArray], FloatArray],
    allowed: Callable[[FloatArray], Any],
) -> SkyMap:
    """Return the mean over the samples of the position's posterior, given their other parameters.

    p(position | data) = mean_i L(position, rest_i) / sum_pixels L(pixel, rest_i), which needs no
    smoothing. Pixels far from all of the sampled `positions_deg` are left at zero. For rows of
    positions, `log_likelihood` gives the shape (positions, samples), and `allowed` tells which of
    them the prior has.
    """
    from astropy_healpix import healpix_to_lonlat

    nside, pixels = _pixels_near(positions_deg)
    ra, dec = healpix_to_lonlat(pixels, nside, order="nested")
    sky = np.column_stack([ra.deg, dec.deg])
    kept = allowed(sky) | np.isin(pixels, _pixels(positions_deg[:, 0], positions_deg[:, 1], nside))
    log_weight = log_likelihood(sky[kept])
    weight = np.exp(log_weight - log_weight.max(axis=0))
    probability = np.zeros(12 * nside**2)
    probability[pixels[kept]] = np.mean(weight / weight.sum(axis=0), axis=1)
    return SkyMap(probability)


def _in_utc(tdb_mjd: float) -> tuple[float, str]:
    """Return the MJD and the date in UTC, which readers of sky maps assume, and not in TDB."""
    from astropy.time import Time
    from astropy.utils import iers

    # A date past the table of leap seconds draws a warning, and an old table a download.
    with iers.conf.set_temp("auto_download", False), warnings.catch_warnings(action="ignore"):
        utc = Time(tdb_mjd, format="mjd", scale="tdb").utc
        return float(utc.mjd), str(utc.isot)


def _pixels(ra_deg: Any, dec_deg: Any, nside: int) -> IntArray:
    from astropy import units
    from astropy_healpix import lonlat_to_healpix

    return lonlat_to_healpix(ra_deg * units.deg, dec_deg * units.deg, nside, order="nested")


def _pixels_near(positions_deg: FloatArray) -> tuple[int, IntArray]:
    """Return the finest affordable nside, and the pixels of the blocks at or beside a position."""
    from astropy_healpix import neighbours

    block_size = _BLOCK_SIDE**2
    for nside in _NSIDES:
        blocks = np.unique(_pixels(positions_deg[:, 0], positions_deg[:, 1], nside // _BLOCK_SIDE))
        # A few blocks have seven neighbours, and -1 for the eighth.
        with np.errstate(invalid="ignore"):
            around = neighbours(blocks, nside // _BLOCK_SIDE, order="nested")
        blocks = np.union1d(blocks, around[around >= 0])
        if block_size * blocks.size <= _MOST_PIXELS:
            break
    # In NESTED order, the pixels of a block have consecutive numbers.
    return nside, (block_size * blocks[:, None] + np.arange(block_size)).ravel()
