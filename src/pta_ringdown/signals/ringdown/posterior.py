"""A ringdown's posterior, over the sky, ln frequency, ln tau and t0."""

from dataclasses import astuple
from functools import cached_property

import numpy as np

from pta_ringdown.data.independent import as_independent
from pta_ringdown.inference.posterior.fstat_target import FstatTarget
from pta_ringdown.inference.posterior.prior import Prior
from pta_ringdown.kernels.compiled import kernel
from pta_ringdown.search.fit import SignalFit
from pta_ringdown.signals.ringdown.epoch_kernel import EpochProblem, epoch_fstat, epoch_problem
from pta_ringdown.signals.ringdown.ranges import SearchRanges
from pta_ringdown.signals.ringdown.scan.scan import Scan
from pta_ringdown.units import RAD_PER_DAY_PER_HZ, FloatArray, Progress

# A peak's rough widths, times its SNR. They set how fast the sampler is, not what it samples.
_SKY_WIDTHS = (0.14, 0.35)  # along the cube's first two axes
_PHASE_WIDTH_RAD = 2  # of the phase that one damping time holds, which gives that of ln frequency
_LOG_TAU_WIDTH = 2
_START_WIDTH_TAUS = 3  # half the gap between samples is added, as F is constant there
_NOISE_SNR_SQUARED = 25  # added to a peak's, so that one that is lost in noise has a finite width


@kernel
def _fstats(problem: EpochProblem, points: FloatArray, out: FloatArray) -> None:
    for row in range(len(points)):
        out[row] = epoch_fstat(problem, points[row], 0.0)


class RingdownTarget(FstatTarget):
    """The target with the scan's kernel for F, all the scan's peaks, and their Fisher widths."""

    draws_per_round, peaks_per_round = 2500, 30

    def _search(self, prior: Prior, threads: int, progress: Progress) -> SignalFit:
        assert isinstance(prior.ranges, SearchRanges)
        self.scan = scan = Scan(as_independent(self.data), prior.ranges, threads)
        self.candidates, search = (
            scan.candidates(progress),
            self.model.search(self.data, prior.ranges),
        )
        self.t0_steps = np.unique(np.clip([-np.inf, *scan.epochs.mjd, np.inf], *scan.start_times))
        best = search.exact_top(self.data, scan.point(self.candidates[0]))
        return search.fit(self.data, best)

    @cached_property
    def problem(self) -> EpochProblem:
        """The kernel's input."""
        return epoch_problem(Scan(self.independent, self.scan.ranges).epochs)

    def fstats(self, coordinates: FloatArray) -> FloatArray:
        """Return the kernel's F at each row."""
        values = np.empty(len(coordinates))
        _fstats(self.problem, self.points(coordinates), values)
        return values

    def peaks(self) -> FloatArray:
        """Return the scan's peaks, each in the middle of its gap between samples."""
        rows = self._on_axes(np.array([astuple(self.scan.point(row)) for row in self.candidates]))
        rows[:, -1] -= self._gap_days(rows[:, -1]) / 2
        return self.cube(rows)

    def widths(self, cube: FloatArray) -> FloatArray:
        """Return a peak's rough standard deviations at each place in the cube."""
        _, _, frequency_hz, tau, t0 = self.points(self.coordinates(np.clip(cube, 0, 1))).T
        snr = np.sqrt(2 * np.clip(self(cube), 0, None) + _NOISE_SNR_SQUARED)
        phase = RAD_PER_DAY_PER_HZ * frequency_hz * tau
        log_frequency = np.minimum(_PHASE_WIDTH_RAD / phase, snr)
        log_tau = np.full_like(snr, _LOG_TAU_WIDTH)
        start_days = _START_WIDTH_TAUS * tau / snr + self._gap_days(t0) * snr / 2
        others = [log_frequency, log_tau, start_days]
        sky = np.tile(_SKY_WIDTHS, (len(cube), 1))
        return np.hstack([sky, np.transpose(others) / self.width]) / snr[:, None]

    def _gap_days(self, t0_mjd: FloatArray) -> FloatArray:
        """Return how long F stays the same around each start time."""
        edges = self.t0_steps
        return np.diff(edges)[np.clip(np.searchsorted(edges, t0_mjd), 1, edges.size - 1) - 1]
