"""A ringdown's posterior, over the sky, ln frequency, ln tau and t0."""

from collections.abc import Callable
from dataclasses import astuple
from typing import Any

import emcee
import numpy as np

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.inference.prior import Prior
from pta_ringdown.inference.target import Target
from pta_ringdown.kernels.compiled import kernel
from pta_ringdown.physics.remnant import remnant_of_mode
from pta_ringdown.physics.ringdown import Intrinsic
from pta_ringdown.search.epoch_kernel import EpochProblem, epoch_fstat, epoch_problem
from pta_ringdown.search.fit import fit_mid_gap
from pta_ringdown.search.scan.scan import Scan
from pta_ringdown.search.settings import SearchRanges
from pta_ringdown.search.sky_fstat import fstat_on_sky
from pta_ringdown.units import RAD_PER_DAY_PER_HZ, SECONDS_PER_DAY, FloatArray

_CONDITIONALS = 200  # samples that the sky map averages over
_SCALES = (0.6, 1.2, 2.5)  # of a peak's estimated widths


@kernel
def _fstats(problem: EpochProblem, points: FloatArray, out: FloatArray) -> None:
    for row in range(len(points)):
        out[row] = epoch_fstat(problem, points[row], 0.0)


class RingdownTarget(Target):
    walkers, steps = 64, (600, 1500, 4000, 8000)
    draws_per_lesson, peaks_per_lesson = 15_000, 80

    def __init__(
        self,
        data: PulsarArray,
        ranges: SearchRanges,
        prior: Prior,
        threads: int,
        progress: Callable[[float], None],
    ) -> None:
        self.scan = scan = Scan(data, ranges, threads)
        self.problem, self.candidates = epoch_problem(scan.epochs), scan.candidates(progress)
        self.fit = fit_mid_gap(data, scan.point(self.candidates[0]), scan.start_times)
        edges = np.array([np.log(ranges.frequency_hz), np.log(ranges.tau_days), scan.start_times])
        super().__init__(self.fit.point, ranges, edges)
        self.t0_steps = np.unique(np.clip([-np.inf, *scan.epochs.mjd, np.inf], *scan.start_times))
        self.table = prior.log_likelihood_table(1.2 * self.fit.snr + 10)

    def points(self, coordinates: FloatArray) -> FloatArray:
        """Rows of the fields of an `Intrinsic`."""
        points = coordinates.copy()
        points[:, 2:4] = np.exp(points[:, 2:4])
        return points

    def log_likelihood(self, coordinates: FloatArray) -> FloatArray:
        fstat = np.empty(len(coordinates))
        _fstats(self.problem, self.points(coordinates), fstat)
        return self._given_fstat(fstat)

    def _given_fstat(self, fstat: FloatArray) -> FloatArray:
        # The table is interpolated without its parabola, which is added back exactly.
        snr, (grid, values) = np.sqrt(2 * np.maximum(fstat, 0)), self.table
        return np.interp(snr, grid, values - grid**2 / 2) + snr**2 / 2

    def peaks(self) -> FloatArray:
        """Each in the middle of its gap between samples."""
        rows = np.array([astuple(self.scan.point(row)) for row in self.candidates])
        rows[:, 2:4] = np.log(rows[:, 2:4])
        rows[:, 4] -= self._gap_days(rows[:, 4]) / 2
        return self.cube(rows)

    def shapes(self, cube: FloatArray) -> FloatArray:
        return np.multiply.outer(_SCALES, self._widths(cube, self(cube)))[..., None] ** 2 * np.eye(
            5
        )

    def local_moves(self, start: FloatArray) -> list[tuple[Any, float]]:
        height = np.full(len(start), np.median(self(start)))

        def wander(cube: FloatArray, random: Any) -> tuple[FloatArray, FloatArray]:
            """A step of a peak's own width, along some of the axes."""
            scale = random.choice([0.02, 0.3, 1.2], cube.shape)
            there = self._widths(cube, height) * scale
            step = there * random.standard_normal(cube.shape)
            back = self._widths(cube + step, height) * scale
            log_ratio = np.log(there / back) + ((step / there) ** 2 - (step / back) ** 2) / 2
            return cube + step, log_ratio.sum(axis=1)

        return [(emcee.moves.MHMove(wander), 0.35)]

    def on_sky(self, coordinates: FloatArray, sky_deg: FloatArray) -> FloatArray:
        points = [Intrinsic(*row) for row in self.points(coordinates[:_CONDITIONALS]).tolist()]
        return self._given_fstat(fstat_on_sky(self.scan.data, points, sky_deg))

    def columns(self, coordinates: FloatArray, rng: np.random.Generator) -> dict[str, FloatArray]:
        points = self.points(coordinates)
        remnants = [remnant_of_mode(f, tau * SECONDS_PER_DAY) for f, tau in points[:, 2:4]]
        names = [*vars(self.fit.point), "mass_msun", "spin"]
        return dict(zip(names, np.hstack([points, remnants]).T, strict=True))

    def _widths(self, cube: FloatArray, log_density: FloatArray) -> FloatArray:
        """Rough Fisher estimates, for peaks of this height."""
        _, _, frequency_hz, tau, t0 = self.points(self.coordinates(np.clip(cube, 0, 1))).T
        snr = np.sqrt(2 * np.clip(log_density, 0, None) + 25)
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
