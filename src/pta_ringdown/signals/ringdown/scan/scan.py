"""A deterministic search: a bank of templates, then local refinement of its peaks.

docs/method.md gives the bank's mismatch, and docs/performance.md how often the top is found.
"""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.errors import InputError
from pta_ringdown.kernels.lanes import PART, WIDTH, Floats
from pta_ringdown.physics.antenna import antenna_pattern
from pta_ringdown.search.sieve import loudest_first
from pta_ringdown.search.sky_grid import (
    around_pulsars,
    covering_positions,
    even_positions,
    separation_rad,
)
from pta_ringdown.signals.ringdown.epoch_kernel import epoch_problem
from pta_ringdown.signals.ringdown.epochs import reduce_to_epochs
from pta_ringdown.signals.ringdown.fit import Fit, fit_mid_gap
from pta_ringdown.signals.ringdown.ranges import SearchRanges
from pta_ringdown.signals.ringdown.scan.bank import Norms, bank_fstat, sky_products
from pta_ringdown.signals.ringdown.scan.refine import (
    DEC,
    EPOCH,
    FREQUENCY,
    FSTAT,
    LOG_TAU,
    RA,
    Climber,
    new_climber,
    refine,
    try_positions,
    try_start_times,
)
from pta_ringdown.signals.ringdown.waveform import Intrinsic
from pta_ringdown.units import SECONDS_PER_DAY, FloatArray, IntArray

# A template with fewer epochs than this in a damping time is cheap, and its peak is ragged.
SHORT_EPOCHS = 200
MAX_TEMPLATES = 200_000_000  # in frequency, damping time and start time


@dataclass(frozen=True)
class ScanDensity:
    """How fine the bank is, and how many of its peaks are followed up."""

    tau_ratio: float = 2.0
    omega_step: float = 1.0  # times 1 / tau
    start_step: float = 0.25  # times tau
    positions: int = 64  # a multiple of 16
    cheap_positions: int = 128  # where templates are short, or their phases well mixed
    peaks: int = 240
    finalists: int = 20


class _Level(NamedTuple):
    """The bank at one damping time."""

    tau: float
    starts: IntArray
    per_day: FloatArray


class Scan:
    """The scan of one data set. `candidates` does the work.

    Scans with the same times, noise and ranges can share their `norms`.
    """

    def __init__(
        self,
        data: PulsarArray,
        ranges: SearchRanges,
        threads: int = 1,
        density: ScanDensity | None = None,
        norms: Norms | None = None,
    ) -> None:
        self.data, self.ranges, self.threads = data, ranges, threads
        self.density, self.norms = density or ScanDensity(), norms
        self.start_times = ranges.start_times(data.mjd.min(), data.mjd.max())
        self.epochs = reduce_to_epochs(data, ranges)
        mjd = self.epochs.mjd[: self.epochs.pulsar.size]
        self.short_tau = SHORT_EPOCHS * np.ptp(mjd) / mjd.size
        first, last = np.searchsorted(mjd, np.minimum(self.start_times, mjd[-1]))
        # Without a limit on the sky, a climb may cross the poles and the zero of right ascension.
        everywhere = (-np.inf, np.inf)
        full_circle = ranges.ra_deg[1] - ranges.ra_deg[0] >= 360
        limits = [
            everywhere if full_circle else ranges.ra_deg,
            everywhere if full_circle and tuple(ranges.dec_deg) == (-90, 90) else ranges.dec_deg,
            np.multiply(ranges.frequency_hz, SECONDS_PER_DAY),
            np.log(ranges.tau_days),
            (first, last),
        ]
        self.low, self.high = np.array(limits, float).T.copy()

    def best_fit(self, progress: Callable[[float], None] = lambda fraction: None) -> Fit:
        best = self.point(self.candidates(progress)[0])
        return fit_mid_gap(self.data, best, self.start_times)

    @cached_property
    def skies(self) -> tuple[FloatArray, FloatArray]:
        """The bank's positions, and a finer set."""
        weight = np.bincount(self.epochs.pulsar, self.epochs.weight).astype(float)
        lattice = even_positions(self.ranges, 800)
        sky = covering_positions(
            lattice, self.data.directions, weight, self.density.cheap_positions
        )
        return sky, np.vstack([lattice, around_pulsars(self.data, self.ranges)])

    def candidates(self, progress: Callable[[float], None] = lambda fraction: None) -> FloatArray:
        """Refined peaks, the loudest first, as rows of `scan_refine`. Some share a peak."""
        return self.refined(self.bank_peaks(self.density.peaks, progress), progress)

    def refined(self, found: FloatArray, progress: Callable[[float], None]) -> FloatArray:
        sky, fine_sky = self.skies
        found = self._improve(found, len(found), partial(climb_from_best_of, sky, 1, 0.03))
        found = _distinct_first(found, self.epochs.mjd)
        second_look = partial(climb_from_best_of, fine_sky, 3, 0.01)
        found = self._improve(found, self.density.peaks // 5, second_look)
        progress(0.1)
        found = _distinct_first(found, self.epochs.mjd)
        reach = np.where(np.exp(found[:, LOG_TAU]) < self.short_tau, 0.78, 0.92)
        contends = found[:, FSTAT] >= reach * found[0, FSTAT]
        contends[self.density.finalists :] = False
        found = found[np.argsort(~contends, kind="stable")]
        found = self._improve(found, int(contends.sum()), partial(polish, fine_sky))
        progress(0.1)
        return found

    def point(self, row: FloatArray) -> Intrinsic:
        """A candidate as a point within the ranges."""
        ranges, ra, dec = self.ranges, row[RA], (row[DEC] + 90) % 360 - 90
        if dec > 90:
            ra, dec = ra + 180, 180 - dec
        if np.isinf(self.low[RA]):
            ra = ranges.ra_deg[0] + (ra - ranges.ra_deg[0]) % 360
        return Intrinsic(
            float(ra),
            float(np.clip(dec, *ranges.dec_deg)),
            float(np.clip(row[FREQUENCY] / SECONDS_PER_DAY, *ranges.frequency_hz)),
            float(np.clip(math.exp(row[LOG_TAU]), *ranges.tau_days)),
            float(np.clip(self.epochs.mjd[int(row[EPOCH])], *self.start_times)),
        )

    def _levels(self) -> list[_Level]:
        low, high, density = self.low, self.high, self.density
        mjd = self.epochs.mjd[int(low[EPOCH]) : int(high[EPOCH]) + 1]
        span = max(self.epochs.mjd[-1] - mjd[0], 1e-6)
        levels, templates = [], 0
        for log_tau in _centres(low[LOG_TAU], high[LOG_TAU], math.log(density.tau_ratio)):
            tau = math.exp(log_tau)
            duration = 1 / math.hypot(1 / tau, math.sqrt(3) / span)  # the data may end first
            cells = np.floor((mjd - mjd[0]) / (density.start_step * min(tau, span / 6)))
            starts = int(low[EPOCH]) + np.flatnonzero(np.diff(cells, prepend=-1))
            step = density.omega_step / (2 * math.pi * duration)
            templates += starts.size * math.ceil((high[FREQUENCY] - low[FREQUENCY]) / step)
            if templates > MAX_TEMPLATES:
                raise InputError(
                    f"These ranges need more than {MAX_TEMPLATES:,} templates. Narrow the range of "
                    "frequency_hz or t0_mjd, or use the method pso."
                )
            levels.append(_Level(tau, starts, _centres(low[FREQUENCY], high[FREQUENCY], step)))
        return levels

    def _mixed_from_tau(self) -> float:
        """The damping time from which a template spans twenty independent phases, if any does."""
        epochs, bin_days = self.epochs, 1 / (4 * math.pi * self.high[FREQUENCY])
        mjd = epochs.mjd[: epochs.pulsar.size]
        _, bins = np.unique(np.floor((mjd - mjd[0]) / bin_days), return_inverse=True)
        pulsars, phases = (
            _effective_count(np.bincount(by, epochs.weight)) for by in (epochs.pulsar, bins)
        )
        days_per_phase = max(np.ptp(mjd) / phases, bin_days)
        if self.data.is_white and pulsars >= 20 and days_per_phase < 4 * bin_days:
            return 2 * 20 * days_per_phase
        return math.inf

    def bank_peaks(self, most: int, progress: Callable[[float], None]) -> FloatArray:
        """The highest, as candidates that have no position yet."""
        sky = self.skies[0]
        products, levels = (
            sky_products(antenna_pattern(sky[:, 0], sky[:, 1], self.data.directions)),
            self._levels(),
        )
        mixed_from_tau = self._mixed_from_tau()
        groups = sum(math.ceil(level.per_day.size / WIDTH) for level in levels)
        peaks = []
        with ThreadPoolExecutor(self.threads) as pool:
            for level in levels:

                def run(first: int, level: _Level = level) -> Floats:
                    per_day = level.per_day[first : first + WIDTH]
                    # In the first group, a template may have too few cycles to mix its phases.
                    mixed = first > 0 and bool(level.tau >= mixed_from_tau)
                    table = (
                        products
                        if mixed or level.tau < self.short_tau
                        else products[: self.density.positions // PART]
                    )
                    return bank_fstat(
                        self.epochs, table, level.starts, per_day, level.tau, mixed, self.norms
                    )

                firsts = range(0, level.per_day.size, WIDTH)
                values = np.hstack(
                    list(pool.map(run, firsts) if self.threads > 1 else map(run, firsts))
                )
                peaks.append(_local_maxima(level, values, most))
                progress(0.8 * len(firsts) / groups)
        found = loudest_first(np.vstack(peaks), FSTAT)[:most]
        found[:, FSTAT] = -1  # until a position is chosen
        return found

    def _improve(
        self, found: FloatArray, count: int, work: Callable[[Climber, FloatArray], None]
    ) -> FloatArray:
        """Let `work` change the first rows, and sort again."""

        def run(rows: FloatArray) -> None:
            work(new_climber(epoch_problem(self.epochs), self.low, self.high), rows)

        with ThreadPoolExecutor(self.threads) as pool:
            list(pool.map(run, np.array_split(found[: max(count, 1)], self.threads)))
        return loudest_first(found, FSTAT)


def _effective_count(weights: np.ndarray) -> float:
    return float(weights.sum() ** 2 / np.sum(weights**2))


def _centres(low: float, high: float, widest: float) -> FloatArray:
    """The middles of the fewest equal cells that are no wider than this."""
    count = max(math.ceil((high - low) / widest - 1e-3), 1)
    return low + (high - low) * (np.arange(count) + 0.5) / count


def _local_maxima(level: _Level, values: Floats, most: int) -> FloatArray:
    """The loudest templates that none of their eight neighbours exceeds, as candidates."""
    padded = np.pad(values, 1, constant_values=-1)
    along = np.maximum(np.maximum(padded[:-2], padded[2:]), padded[1:-1])
    around = np.maximum(np.maximum(along[:, :-2], along[:, 2:]), along[:, 1:-1])
    start, frequency = np.nonzero(values >= around)
    rows = np.zeros((start.size, 6))
    rows[:, FREQUENCY], rows[:, LOG_TAU] = level.per_day[frequency], math.log(level.tau)
    rows[:, EPOCH], rows[:, FSTAT] = level.starts[start], values[start, frequency]
    return loudest_first(rows, FSTAT)[:most]


def _distinct_first(found: FloatArray, mjd: FloatArray) -> FloatArray:
    """Move those that have climbed onto a louder candidate's peak to the end."""
    tau, start = np.exp(found[:, LOG_TAU]), mjd[found[:, EPOCH].astype(int)]
    close = (
        (abs(np.subtract.outer(found[:, FREQUENCY], found[:, FREQUENCY])) < 0.05 / tau)
        & (abs(np.subtract.outer(found[:, LOG_TAU], found[:, LOG_TAU])) < 0.3)
        & (abs(np.subtract.outer(start, start)) < 0.15 * tau)
        & (separation_rad(found[:, :2], found[:, :2]) < 0.2)
    )
    return found[np.argsort(np.tril(close, -1).any(axis=1), kind="stable")]


def climb_from_best_of(
    sky: FloatArray, rounds: int, tolerance: float, climber: Climber, rows: FloatArray
) -> None:
    on_sky = np.empty(len(sky))
    for row in rows:
        try_positions(climber, row, sky, on_sky)
        try_start_times(climber, row)
    refine(climber, rows, rounds, tolerance)


def polish(sky: FloatArray, climber: Climber, rows: FloatArray) -> None:
    """F is rough in t0 and has a cusp at each pulsar, so climb from the runners-up in both."""
    on_sky = np.empty(len(sky))
    for row in rows:
        for _ in range(3):
            before = row[FSTAT]
            first, stop = try_start_times(climber, row)
            profile = climber.profile[first:stop]
            runners_up = np.argsort(-profile, kind="stable")[:6]
            runners_up = runners_up[profile[runners_up] > max(row[FSTAT] - 1, -0.5)]
            try_positions(climber, row, sky, on_sky)
            places = sky[_separate_maxima(sky, on_sky, row[FSTAT] - 2)]
            variants = np.tile(row, (1 + runners_up.size + len(places), 1))
            variants[1 : 1 + runners_up.size, EPOCH] = first + runners_up
            variants[1 + runners_up.size :, :2] = places
            refine(climber, variants, 1, 0.01)
            best = loudest_first(variants, FSTAT)[:2]
            refine(climber, best, 8, 0.001)
            row[:] = loudest_first(best, FSTAT)[0]
            if row[FSTAT] - before < 0.02:
                break


def _separate_maxima(sky: FloatArray, values: FloatArray, floor: float) -> list[int]:
    """The best few positions above the floor that lie well apart."""
    chosen: list[int] = []
    open_ = np.flatnonzero(values > floor)
    while open_.size and len(chosen) < 5:
        chosen.append(int(open_[np.argmax(values[open_])]))
        open_ = open_[separation_rad(sky[open_], sky[chosen[-1:]])[:, 0] > 0.08]
    return chosen
