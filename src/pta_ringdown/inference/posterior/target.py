"""A posterior density, in the coordinates in which the sampler moves."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np

from pta_ringdown.physics.antenna import unit_vectors
from pta_ringdown.physics.signal import Signal
from pta_ringdown.search.fit import SignalFit
from pta_ringdown.search.ranges import Ranges
from pta_ringdown.units import FloatArray

_CELLS = 2**21  # numbers in a batch, which bounds the memory


def batches(rows: int, row_size: int) -> list[slice]:
    """Return slices that cut this many rows into batches."""
    step = max(_CELLS // row_size, 1)
    return [slice(at, at + step) for at in range(0, rows, step)]


class Target(ABC):
    """The log of a posterior density on the unit cube, where the prior is flat.

    The first two axes are a longitude and the sine of a latitude, in a frame that puts the loudest
    candidate on its equator and far from its seam. The others run linearly between the `edges`, a
    low and a high value for each. A row of `coordinates` is the same place as right ascension and
    declination in degrees, and then the values between those edges.
    """

    fit: SignalFit  # the search's best
    draws_per_round: int  # of the sampler's first stage
    peaks_per_round: int  # that each round adds to the proposal

    def __init__(self, best: Signal, ranges: Ranges, edges: FloatArray) -> None:
        ra, dec, self.sky_ranges = best.ra_deg, best.dec_deg, (ranges.ra_deg, ranges.dec_deg)
        self.frame = unit_vectors([ra, ra + 90, ra], [dec, 0, dec + 90])
        self.low, self.width = edges[:, 0], np.ptp(edges, axis=1)

    @abstractmethod
    def log_likelihood(self, coordinates: FloatArray) -> FloatArray:
        """Return the log-likelihood ratio against noise at each row of `coordinates`."""

    @abstractmethod
    def peaks(self) -> FloatArray:
        """Return the places of the search's candidates in the cube."""

    @abstractmethod
    def shapes(self, cube: FloatArray) -> FloatArray:
        """Return covariances that may fit a peak at each place: (kinds, places, axes, axes)."""

    @abstractmethod
    def columns(self, coordinates: FloatArray, rng: np.random.Generator) -> dict[str, FloatArray]:
        """Return by name the values that are reported of these samples."""

    @abstractmethod
    def exact_log_ratio(
        self, columns: Mapping[str, FloatArray], rng: np.random.Generator
    ) -> FloatArray:
        """Return the whole likelihood's ln L less the sampled one, for rows of `columns`."""

    @property
    def volume(self) -> float:
        """The share of the cube that the prior fills."""
        (first_ra, last_ra), dec_deg = self.sky_ranges
        return min((last_ra - first_ra) / 360, 1) * float(np.ptp(np.sin(np.radians(dec_deg)))) / 2

    def prior_draws(self, count: int, rng: np.random.Generator) -> FloatArray:
        """Return places in the cube that are drawn from the prior."""
        ra_deg, (south, north) = self.sky_ranges[0], np.sin(np.radians(self.sky_ranges[1]))
        dec = np.arcsin(rng.uniform(south, north, count))
        others = self.low + self.width * rng.random((count, self.low.size))
        return self.cube(np.column_stack([rng.uniform(*ra_deg, count), np.degrees(dec), others]))

    def __call__(self, cube: FloatArray) -> FloatArray:
        """Return the log-likelihood ratio at each place in the cube, or -inf outside the prior."""
        inside = np.flatnonzero(((cube >= 0) & (cube <= 1)).all(axis=1))
        rows, result = self.coordinates(cube[inside]), np.full(len(cube), -np.inf)
        result[inside] = np.where(self.on_allowed_sky(rows), self.log_likelihood(rows), -np.inf)
        return result

    def coordinates(self, cube: FloatArray) -> FloatArray:
        """Return places in the cube as rows of ra_deg, dec_deg and the values between the edges."""
        longitude, height = 2 * np.pi * (cube[:, 0] - 0.5), 2 * cube[:, 1] - 1
        radius = np.sqrt(1 - height**2)
        x, y, z = self.frame @ [radius * np.cos(longitude), radius * np.sin(longitude), height]
        rows, first_ra = np.empty_like(cube), self.sky_ranges[0][0]
        rows[:, 0] = first_ra + (np.degrees(np.arctan2(y, x)) - first_ra) % 360
        rows[:, 1] = np.degrees(np.arctan2(z, np.hypot(x, y)))
        rows[:, 2:] = self.low + self.width * cube[:, 2:]
        return rows

    def cube(self, rows: FloatArray) -> FloatArray:
        """Return rows of coordinates as places in the cube, the inverse of `coordinates`."""
        x, y, z = self.frame.T @ unit_vectors(rows[:, 0], rows[:, 1])
        others = (rows[:, 2:] - self.low) / self.width
        return np.column_stack([np.arctan2(y, x) / (2 * np.pi) + 0.5, (z + 1) / 2, others])

    def on_allowed_sky(self, rows: FloatArray) -> Any:
        """Tell for each row whether its position lies within the prior's ranges."""
        (first_ra, last_ra), (south, north) = self.sky_ranges
        ra = first_ra + (rows[:, 0] - first_ra) % 360
        return (ra <= last_ra) & (rows[:, 1] >= south) & (rows[:, 1] <= north)
