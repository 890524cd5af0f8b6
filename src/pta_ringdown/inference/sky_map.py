"""The posterior on the sky, as a HEALPix map."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from pta_ringdown.formats.files import replacing
from pta_ringdown.formats.records import FORMAT_VERSION
from pta_ringdown.units import SECONDS_PER_DAY, FloatArray, IntArray

if TYPE_CHECKING:
    from pta_ringdown.inference.sampler import Target

SKY_DEG2 = 129600 / np.pi
_MOST_PIXELS = 25_000  # that are computed
_CONDITIONALS = 200


@dataclass(frozen=True, eq=False)
class SkyMap:
    """Probability for each pixel, in NESTED order and equatorial coordinates."""

    probability: FloatArray

    @property
    def nside(self) -> int:
        return round((self.probability.size / 12) ** 0.5)

    def area_deg2(self, level: float) -> float:
        """Of the smallest region that holds this probability."""
        falling = np.sort(self.probability[self.probability > 0])[::-1]
        pixels = np.interp(level, np.append(0, np.cumsum(falling)), np.arange(falling.size + 1))
        return float(pixels * SKY_DEG2 / self.probability.size)

    def credible_level(self, ra_deg: Any, dec_deg: Any) -> FloatArray:
        """The probability of the smallest region that holds each position."""
        falling = np.sort(self.probability[self.probability > 0])[::-1]
        own = self.probability[_pixels(ra_deg, dec_deg, self.nside)]
        return np.append(0, np.cumsum(falling))[np.searchsorted(-falling, -own, side="right")]

    def save(self, path: str | Path, t0_mjd: float) -> None:
        """Write a flat FITS map with a PROB column, as gravitational-wave alerts carry."""
        from astropy.io import fits
        from astropy.time import Time

        table = fits.BinTableHDU.from_columns(
            [fits.Column("PROB", "D", "pix-1", array=self.probability)]
        )
        table.header.update(
            PIXTYPE="HEALPIX",
            ORDERING="NESTED",
            COORDSYS="C",
            NSIDE=self.nside,
            INDXSCHM="IMPLICIT",
            FIRSTPIX=0,
            LASTPIX=self.probability.size - 1,
            CREATOR="pta-ringdown",
            FMTVERS=(FORMAT_VERSION, "format version"),
            AREA50=(self.area_deg2(0.5), "deg2"),
            AREA90=(self.area_deg2(0.9), "deg2"),
        )
        table.header["MJD-OBS"] = (t0_mjd, "median start of the ringdown")
        table.header["DATE-OBS"] = Time(t0_mjd, format="mjd", scale="tdb").isot
        with replacing(path) as partial:
            table.writeto(partial)


def sky_map(target: "Target", samples: FloatArray) -> SkyMap:
    """The mean, over samples of frequency, damping and start, of the position's exact posterior.

    That needs no smoothing. Pixels far from every sample are left at zero.
    """
    from astropy_healpix import healpix_to_lonlat

    from pta_ringdown.search.scan.refine import new_climber, try_positions

    nside, pixels = _region(samples)
    ra, dec = healpix_to_lonlat(pixels, nside, order="nested")
    sky = np.column_stack([ra.deg, dec.deg])
    allowed = target.on_allowed_sky(sky) | np.isin(
        pixels, _pixels(samples[:, 0], samples[:, 1], nside)
    )
    sky, pixels = sky[allowed], pixels[allowed]
    scan, fstat = target.scan, np.empty(len(sky))
    climber, probability = new_climber(target.problem, scan.low, scan.high), np.zeros(12 * nside**2)
    for _, _, frequency_hz, tau_days, t0_mjd in samples[:_CONDITIONALS]:
        first = min(np.searchsorted(scan.epochs.mjd, t0_mjd), scan.high[-1])
        row = np.array([0, 0, frequency_hz * SECONDS_PER_DAY, np.log(tau_days), first, 0])
        try_positions(climber, row, sky, fstat)
        log_weight = target.log_likelihood(fstat)
        weight = np.exp(log_weight - log_weight.max())
        probability[pixels] += weight / weight.sum()
    return SkyMap(probability / probability.sum())


def _pixels(ra_deg: Any, dec_deg: Any, nside: int) -> IntArray:
    from astropy import units
    from astropy_healpix import lonlat_to_healpix

    return lonlat_to_healpix(ra_deg * units.deg, dec_deg * units.deg, nside, order="nested")


def _region(samples: FloatArray) -> tuple[int, IntArray]:
    """The finest resolution at which the samples' surroundings fit the budget, and their pixels."""
    from astropy_healpix import neighbours

    for nside in (512, 256, 128, 64, 32):
        parents = np.unique(_pixels(samples[:, 0], samples[:, 1], nside // 8))
        with np.errstate(
            invalid="ignore"
        ):  # a few pixels have seven neighbours, and -1 for the eighth
            around = neighbours(parents, nside // 8, order="nested")
        parents = np.union1d(parents, around[around >= 0])
        if 64 * parents.size <= _MOST_PIXELS:
            break
    return nside, (64 * parents[:, None] + np.arange(64)).ravel()
