"""A posterior density, in the coordinates in which the sampler moves."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from pta_ringdown.physics.antenna import unit_vectors
from pta_ringdown.physics.signal import Signal
from pta_ringdown.search.fit import SignalFit
from pta_ringdown.search.ranges import Ranges
from pta_ringdown.units import FloatArray


class Target(ABC):
    """The posterior on the unit cube, where the prior is flat.

    The first two axes are a longitude and the sine of a latitude, in a frame that puts the loudest
    candidate on its equator and far from its seam. The others run between a model's `edges`.
    """

    fit: SignalFit  # the search's best
    walkers: int
    steps: tuple[int, ...]  # of each further attempt
    draws_per_round: int
    peaks_per_round: int

    def __init__(self, best: Signal, ranges: Ranges, edges: FloatArray) -> None:
        ra, dec, self.sky_ranges = best.ra_deg, best.dec_deg, (ranges.ra_deg, ranges.dec_deg)
        self.frame = unit_vectors([ra, ra + 90, ra], [dec, 0, dec + 90])
        self.low, self.width = edges[:, 0], np.ptp(edges, axis=1)

    @abstractmethod
    def log_likelihood(self, coordinates: FloatArray) -> FloatArray:
        """At rows of `coordinates`."""

    @abstractmethod
    def peaks(self) -> FloatArray:
        """The search's candidates, in the cube."""

    @abstractmethod
    def shapes(self, cube: FloatArray) -> FloatArray:
        """Covariances that may fit a peak at each place: (kinds, places, axes, axes)."""

    @abstractmethod
    def local_moves(self, start: FloatArray) -> list[tuple[Any, float]]:
        """emcee's moves within a peak, and their shares of the steps."""

    @abstractmethod
    def on_sky(self, coordinates: FloatArray, sky_deg: FloatArray) -> FloatArray:
        """ln L of the first few rows, moved to each position: shape (positions, rows)."""

    @abstractmethod
    def columns(self, coordinates: FloatArray, rng: np.random.Generator) -> dict[str, FloatArray]:
        """What is reported of these samples, by name."""

    def __call__(self, cube: FloatArray) -> FloatArray:
        inside = np.flatnonzero(((cube >= 0) & (cube <= 1)).all(axis=1))
        rows, result = self.coordinates(cube[inside]), np.full(len(cube), -np.inf)
        result[inside] = np.where(self.on_allowed_sky(rows), self.log_likelihood(rows), -np.inf)
        return result

    def coordinates(self, cube: FloatArray) -> FloatArray:
        """Rows of ra_deg, dec_deg and the values between the edges."""
        longitude, height = 2 * np.pi * (cube[:, 0] - 0.5), 2 * cube[:, 1] - 1
        radius = np.sqrt(1 - height**2)
        x, y, z = self.frame @ [radius * np.cos(longitude), radius * np.sin(longitude), height]
        rows, first_ra = np.empty_like(cube), self.sky_ranges[0][0]
        rows[:, 0] = first_ra + (np.degrees(np.arctan2(y, x)) - first_ra) % 360
        rows[:, 1] = np.degrees(np.arctan2(z, np.hypot(x, y)))
        rows[:, 2:] = self.low + self.width * cube[:, 2:]
        return rows

    def cube(self, rows: FloatArray) -> FloatArray:
        """The inverse of `coordinates`."""
        x, y, z = self.frame.T @ unit_vectors(rows[:, 0], rows[:, 1])
        others = (rows[:, 2:] - self.low) / self.width
        return np.column_stack([np.arctan2(y, x) / (2 * np.pi) + 0.5, (z + 1) / 2, others])

    def on_allowed_sky(self, rows: FloatArray) -> Any:
        (first_ra, last_ra), (south, north) = self.sky_ranges
        ra = first_ra + (rows[:, 0] - first_ra) % 360
        return (ra <= last_ra) & (rows[:, 1] >= south) & (rows[:, 1] <= north)
