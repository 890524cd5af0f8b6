"""The posterior on the sky, as a HEALPix map whose pixels are smallest where the samples crowd."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from pta_ringdown.inference.posterior.target import batches
from pta_ringdown.physics.antenna import unit_vectors
from pta_ringdown.storage.healpix import FINEST_ORDER, pixel_edges, read_healpix, write_healpix
from pta_ringdown.units import FloatArray, IntArray

SKY_DEG2 = 129600 / np.pi
_FIRST_ORDER, _FINEST_FLAT_ORDER = 4, 9  # a pixel of the order k is one of 12 x 4^k
_MOST_IN_PIXEL = 8  # distinct samples; a pixel with more is split, and so are its neighbours
_NEIGHBOURS = 60  # of a sample, that set its smoothing; more give a smoother and wider map
_RADIAL_VARIANCE = 0.1  # keeps a kernel from the far side of the unit sphere
_LEAST_VARIANCE = 1e-13  # in square radians, about the size of the finest pixel


@dataclass(frozen=True, eq=False)
class SkyMap:
    """The probability in each HEALPix pixel, in NESTED order and equatorial coordinates.

    `probability` is a flat map. Areas and credible levels come from the multi-order map, whose
    pixels tile the sky in the same order, with these `orders` and these `shares` of probability.
    """

    probability: FloatArray
    orders: IntArray
    shares: FloatArray

    @property
    def nside(self) -> int:
        """The HEALPix resolution of `probability`, which has 12 nside^2 pixels."""
        return round((self.probability.size / 12) ** 0.5)

    def area_deg2(self, level: float) -> float:
        """Return in square degrees the area of the smallest region that holds this probability."""
        falling, within = self._densest_first()
        areas = np.append(0, np.cumsum(SKY_DEG2 / 12 / 4.0 ** self.orders[falling]))
        return float(np.interp(level, within, areas))

    def credible_level(self, ra_deg: Any, dec_deg: Any) -> FloatArray:
        """Return for each position the probability of all pixels that are at least as likely."""
        (falling, within), density = self._densest_first(), self.shares * 4.0**self.orders
        own = density[_holding(self.orders, _finest_pixels(ra_deg, dec_deg))]
        return within[np.searchsorted(-density[falling], -own, side="right")]

    def _densest_first(self) -> tuple[IntArray, FloatArray]:
        """Return the pixels of any probability by falling density, and its running sum from 0."""
        held = np.flatnonzero(self.shares)
        falling = held[np.argsort(-self.shares[held] * 4.0 ** self.orders[held])]
        return falling, np.append(0, np.cumsum(self.shares[falling]))

    def __repr__(self) -> str:
        return f"SkyMap(90% in {self.area_deg2(0.9):.4g} deg2, nside={self.nside})"

    @classmethod
    def read(cls, path: str | Path) -> Self:
        """Open what `save` wrote."""
        return cls(*read_healpix(path, "PROB"))

    def save(self, path: str | Path, event_mjd: float) -> None:
        """Write the flat map and then the multi-order one, as gravitational-wave alerts carry."""
        mjd, date = _in_utc(event_mjd)
        cards = {
            "AREA50": (self.area_deg2(0.5), "deg2"),
            "AREA90": (self.area_deg2(0.9), "deg2"),
            "TIMESYS": "UTC",
            "MJD-OBS": (mjd, "median time of the event, at the barycentre"),
            "DATE-OBS": date,
        }
        write_healpix(path, "PROB", "pix-1", self.probability, cards, (self.orders, self.shares))


def sky_map(positions_deg: FloatArray, allowed: Callable[[FloatArray], Any]) -> SkyMap:
    """Return the map of these samples, each of which is spread by one of the `_kernels`.

    `allowed` tells for rows of positions which of them the prior has.
    """
    from astropy_healpix import healpix_to_lonlat

    positions_deg, copies = np.unique(positions_deg, axis=0, return_counts=True)
    weights, sampled = copies / copies.sum(), _finest_pixels(*positions_deg.T)
    orders = _tiling(sampled)
    edges, shares = pixel_edges(orders), np.zeros(orders.size)
    ra, dec = healpix_to_lonlat(edges[:-1] // np.diff(edges), 2**orders, order="nested")
    kept = allowed(np.column_stack([ra.deg, dec.deg]))
    kept[_holding(orders, sampled)] = True
    pixels, areas = unit_vectors(ra.deg[kept], dec.deg[kept]), 4.0 ** -orders[kept]
    whitening = _kernels(centres := unit_vectors(*positions_deg.T).T)
    for some in batches(len(centres), pixels.size):
        squares = np.sum((whitening[some] @ (pixels - centres[some, :, None])) ** 2, axis=1)
        spread = areas * np.exp(np.maximum(squares.min(axis=1, keepdims=True) - squares, -200) / 2)
        shares[kept] += weights[some] / spread.sum(axis=1) @ spread
    flat = pixel_edges(np.full(12 * 4 ** (order := min(orders.max(), _FINEST_FLAT_ORDER)), order))
    return SkyMap(np.diff(np.interp(flat, edges, np.append(0, shares.cumsum()))), orders, shares)


def _kernels(points: FloatArray) -> FloatArray:
    """Return for each unit vector the matrix that whitens a normal law around it.

    The law has the covariance of the point's nearest neighbours, and so follows a thin ridge.
    """
    from scipy.spatial import KDTree

    near = points[KDTree(points).query(points, range(1, min(_NEIGHBOURS, len(points)) + 1))[1]]
    near -= near.mean(axis=1, keepdims=True)
    covariance = near.swapaxes(1, 2) @ near / near.shape[1]
    covariance += _RADIAL_VARIANCE * points[:, :, None] * points[:, None]
    return np.linalg.inv(np.linalg.cholesky(covariance + _LEAST_VARIANCE * np.eye(3)))


def _in_utc(tdb_mjd: float) -> tuple[float, str]:
    """Return the MJD and the date in UTC, which readers of sky maps assume, and not in TDB."""
    from astropy.time import Time
    from astropy.utils import iers

    # A date past the table of leap seconds draws a warning, and an old table a download.
    with iers.conf.set_temp("auto_download", False), warnings.catch_warnings(action="ignore"):
        utc = Time(tdb_mjd, format="mjd", scale="tdb").utc
        return float(utc.mjd), str(utc.isot)


def _finest_pixels(ra_deg: Any, dec_deg: Any) -> IntArray:
    from astropy.units import deg
    from astropy_healpix import lonlat_to_healpix

    return lonlat_to_healpix(ra_deg * deg, dec_deg * deg, 2**FINEST_ORDER, order="nested")


def _holding(orders: IntArray, finest_pixels: IntArray) -> IntArray:
    """Return which pixel of a multi-order map holds each of these pixels of the finest order."""
    return np.searchsorted(pixel_edges(orders), finest_pixels, side="right") - 1


def _tiling(sampled: IntArray) -> IntArray:
    """Return the orders of pixels that tile the sky, given the samples' pixels of the finest."""
    from astropy_healpix import neighbours

    orders = np.full(12 * 4**_FIRST_ORDER, _FIRST_ORDER)
    for order in range(_FIRST_ORDER, FINEST_ORDER):
        size = 4 ** (FINEST_ORDER - order)
        pixels, counts = np.unique(sampled // size, return_counts=True)
        crowded = pixels[counts > _MOST_IN_PIXEL]
        # A few pixels have seven neighbours, and -1 for the eighth.
        with np.errstate(invalid="ignore"):
            near = np.append(crowded, neighbours(crowded, 2**order, order="nested"))
        split = np.isin(pixel_edges(orders)[:-1], near * size) & (orders == order)
        orders = np.repeat(orders + split, np.where(split, 4, 1))
    return orders
