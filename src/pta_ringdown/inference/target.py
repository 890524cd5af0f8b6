"""A ringdown's posterior density, in the coordinates in which the sampler moves."""

import math
from dataclasses import astuple
from typing import Any

import numpy as np

from pta_ringdown.inference.prior import Prior
from pta_ringdown.kernels.compiled import kernel
from pta_ringdown.physics.antenna import unit_vectors
from pta_ringdown.search.epoch_kernel import EpochProblem, epoch_fstat, epoch_problem
from pta_ringdown.search.scan.refine import FSTAT
from pta_ringdown.search.scan.scan import Scan
from pta_ringdown.units import RAD_PER_DAY_PER_HZ, FloatArray


@kernel
def _fstats(problem: EpochProblem, points: FloatArray, out: FloatArray) -> None:
    for row in range(len(points)):
        out[row] = epoch_fstat(problem, points[row], 0.0)


class Target:
    """The posterior on the unit cube, where the prior is flat.

    The first two axes are a longitude and the sine of a latitude, in a frame that puts the loudest
    candidate on its equator and far from its seam. The others are ln frequency, ln tau and t0.
    """

    def __init__(self, scan: Scan, prior: Prior, candidates: FloatArray) -> None:
        self.scan, self.prior, self.problem = scan, prior, epoch_problem(scan.epochs)
        best, ranges = scan.point(candidates[0]), prior.ranges
        ra, dec = best.ra_deg, best.dec_deg
        self.frame = unit_vectors([ra, ra + 90, ra], [dec, 0, dec + 90])
        edges = np.array([np.log(ranges.frequency_hz), np.log(ranges.tau_days), scan.start_times])
        self.low, self.width = edges[:, 0], np.ptp(edges, axis=1)
        steps = np.clip([-np.inf, *scan.epochs.mjd, np.inf], *scan.start_times)
        self.t0_steps = np.unique(steps)
        self.table = prior.log_likelihood_table(1.2 * math.sqrt(2 * candidates[0, FSTAT]) + 10)

    def points(self, cube: FloatArray) -> FloatArray:
        """Rows of (ra_deg, dec_deg, frequency_hz, tau_days, t0_mjd)."""
        longitude, height = 2 * np.pi * (cube[:, 0] - 0.5), 2 * cube[:, 1] - 1
        radius = np.sqrt(1 - height**2)
        x, y, z = self.frame @ [radius * np.cos(longitude), radius * np.sin(longitude), height]
        points = np.empty_like(cube)
        first_ra = self.prior.ranges.ra_deg[0]
        points[:, 0] = first_ra + (np.degrees(np.arctan2(y, x)) - first_ra) % 360
        points[:, 1] = np.degrees(np.arctan2(z, np.hypot(x, y)))
        points[:, 2:] = self.low + self.width * cube[:, 2:]
        points[:, 2:4] = np.exp(points[:, 2:4])
        return points

    def cube(self, points: FloatArray) -> FloatArray:
        """The inverse of `points`."""
        x, y, z = self.frame.T @ unit_vectors(points[:, 0], points[:, 1])
        others = (np.column_stack([np.log(points[:, 2:4]), points[:, 4]]) - self.low) / self.width
        return np.column_stack([np.arctan2(y, x) / (2 * np.pi) + 0.5, (z + 1) / 2, others])

    def on_allowed_sky(self, points: FloatArray) -> Any:
        ranges = self.prior.ranges
        ra = ranges.ra_deg[0] + (points[:, 0] - ranges.ra_deg[0]) % 360
        return (
            (ra <= ranges.ra_deg[1])
            & (points[:, 1] >= ranges.dec_deg[0])
            & (points[:, 1] <= ranges.dec_deg[1])
        )

    def log_likelihood(self, fstat: FloatArray) -> FloatArray:
        # The table is interpolated without its parabola, which is added back exactly.
        snr, (grid, values) = np.sqrt(2 * np.maximum(fstat, 0)), self.table
        return np.interp(snr, grid, values - grid**2 / 2) + snr**2 / 2

    def __call__(self, cube: FloatArray) -> FloatArray:
        inside = np.flatnonzero(((cube >= 0) & (cube <= 1)).all(axis=1))
        points, fstat = self.points(cube[inside]), np.empty(inside.size)
        _fstats(self.problem, points, fstat)
        result = np.full(len(cube), -np.inf)
        result[inside] = np.where(self.on_allowed_sky(points), self.log_likelihood(fstat), -np.inf)
        return result

    def peaks(self, candidates: FloatArray) -> FloatArray:
        """The scan's candidates in the cube, each in the middle of its gap between samples."""
        points = np.array([astuple(self.scan.point(row)) for row in candidates])
        points[:, 4] -= self._gap_days(points[:, 4]) / 2
        return self.cube(points)

    def widths(self, cube: FloatArray, log_density: FloatArray | None = None) -> FloatArray:
        """Rough Fisher estimates of the spread of a peak at each place, by default of its own."""
        _, _, frequency_hz, tau, t0 = self.points(np.clip(cube, 0, 1)).T
        snr = np.sqrt(2 * np.clip(self(cube) if log_density is None else log_density, 0, None) + 25)
        phase = RAD_PER_DAY_PER_HZ * frequency_hz * tau
        others = [
            np.minimum(2 / phase, snr),
            2 + 0 * snr,
            3 * tau / snr + self._gap_days(t0) * snr / 2,
        ]
        sky = np.tile([0.14, 0.35], (len(cube), 1))
        return np.hstack([sky, np.transpose(others) / self.width]) / snr[:, None]

    def _gap_days(self, t0_mjd: FloatArray) -> FloatArray:
        """How long F stays the same around each start time."""
        edges = self.t0_steps
        return np.diff(edges)[np.clip(np.searchsorted(edges, t0_mjd), 1, edges.size - 1) - 1]
