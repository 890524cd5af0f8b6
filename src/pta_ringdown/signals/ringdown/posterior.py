"""A ringdown's posterior, over the sky, ln frequency, ln tau and t0."""

from dataclasses import astuple
from typing import Any

import emcee
import numpy as np

from pta_ringdown.inference.posterior.fstat_target import FstatTarget
from pta_ringdown.inference.posterior.prior import Prior
from pta_ringdown.kernels.compiled import kernel
from pta_ringdown.search.fit import SignalFit
from pta_ringdown.signals.ringdown.epoch_kernel import EpochProblem, epoch_fstat, epoch_problem
from pta_ringdown.signals.ringdown.fit import fit_mid_gap
from pta_ringdown.signals.ringdown.ranges import SearchRanges
from pta_ringdown.signals.ringdown.scan.scan import Scan
from pta_ringdown.units import RAD_PER_DAY_PER_HZ, FloatArray, Progress


@kernel
def _fstats(problem: EpochProblem, points: FloatArray, out: FloatArray) -> None:
    for row in range(len(points)):
        out[row] = epoch_fstat(problem, points[row], 0.0)


class RingdownTarget(FstatTarget):
    """The target with the scan's kernel for F, all the scan's peaks, and their Fisher widths."""

    walkers, steps = 64, (600, 1500, 4000, 8000)
    draws_per_round, peaks_per_round = 15_000, 80

    def _search(self, prior: Prior, threads: int, progress: Progress) -> SignalFit:
        assert isinstance(prior.ranges, SearchRanges)
        self.scan = scan = Scan(self.data, prior.ranges, threads)
        self.problem, self.candidates = epoch_problem(scan.epochs), scan.candidates(progress)
        self.t0_steps = np.unique(np.clip([-np.inf, *scan.epochs.mjd, np.inf], *scan.start_times))
        return fit_mid_gap(self.data, scan.point(self.candidates[0]), scan.start_times)

    def fstats(self, coordinates: FloatArray) -> FloatArray:
        values = np.empty(len(coordinates))
        _fstats(self.problem, self.points(coordinates), values)
        return values

    def peaks(self) -> FloatArray:
        """Return the scan's peaks, each in the middle of its gap between samples."""
        rows = self._on_axes(np.array([astuple(self.scan.point(row)) for row in self.candidates]))
        rows[:, -1] -= self._gap_days(rows[:, -1]) / 2
        return self.cube(rows)

    def widths(self, cube: FloatArray) -> FloatArray:
        return self._widths(cube, self(cube))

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
