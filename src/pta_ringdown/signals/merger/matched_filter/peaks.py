"""From the merger bank's peaks to the tops of F."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cached_property

import numpy as np

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.physics.antenna import antenna_pattern
from pta_ringdown.physics.remnant import chirp_factor
from pta_ringdown.search.sieve import CONTENDING, LOUD, BankSieve, Peak, loudest_first
from pta_ringdown.search.sky_grid import around_pulsars, covering_positions, even_positions
from pta_ringdown.signals.merger.matched_filter.bank import place_templates
from pta_ringdown.signals.merger.matched_filter.correlation import Correlator, Timeline
from pta_ringdown.signals.merger.matched_filter.refine import (
    MASS,
    RA,
    RATIO,
    SPIN1,
    TIME,
    best_position,
    climb,
    limits_of,
)
from pta_ringdown.signals.merger.matched_filter.sums import (
    Samples,
    Workspace,
    days_per_msun,
    reduce_for_mergers,
    without_memory,
    workspace,
)
from pta_ringdown.signals.merger.ranges import MergerRanges
from pta_ringdown.signals.merger.waveform import Merger
from pta_ringdown.units import FloatArray, Progress, no_progress

FSTAT, SHIFTS = TIME + 1, TIME + 2  # a candidate's further columns
_POSITIONS, _FINE_POSITIONS = 64, 400
_PEAKS, _CLIMBED = 60, 6
# Above this F, the bank's error in the memory can hide the inspiral, which gets a second look.
_LOUD_MEMORY = 40.0
# F is nearly flat along the mass ratio, so its top would often lie at an end of that range, where
# the total mass is farthest off. This much F is given up for a point nearer the middle.
_PULL = 1.0
_NARROW_FROM, _MOST_POSITIONS = 200.0, 40_000


class MergerBank:
    """What depends on an array's times and noise, and not on its residuals."""

    def __init__(self, data: PulsarArray, ranges: MergerRanges) -> None:
        span = float(data.mjd.min()), float(data.mjd.max())
        self.ranges, self.timeline = ranges.over(*span), Timeline(span, ranges.times(*span))
        self.limits = limits_of(self.ranges)
        strata = place_templates(ranges, self.timeline.lookback_days)
        self.correlators = [Correlator(stratum, self.timeline) for stratum in strata]
        weight = np.array([np.sum(pulsar.sigma_s**-2.0) for pulsar in data.pulsars])
        self.sky = even_positions(ranges, _FINE_POSITIONS)
        coarse = covering_positions(self.sky, data.directions, weight, _POSITIONS)
        self.patterns = antenna_pattern(coarse[:, 0], coarse[:, 1], data.directions)
        self.finer_sky = np.vstack([self.sky, around_pulsars(data, ranges)])

    @cached_property
    def finest_sky(self) -> FloatArray:
        return even_positions(self.ranges, _MOST_POSITIONS)

    def point(self, row: FloatArray) -> Merger:
        values, first_ra = row[:FSTAT].copy(), self.ranges.ra_deg[0]
        values[RA] = first_ra + (values[RA] - first_ra) % 360
        return Merger(*values.tolist())


class MergerPeaks(BankSieve):
    """Of one data set. A row is a point, its F, and each pulsar's shift in days."""

    column, climbs = FSTAT, 3

    def __init__(
        self, bank: MergerBank, data: PulsarArray, slides_days: FloatArray | None, threads: int
    ) -> None:
        super().__init__(data)
        self.bank, self.slides_days, self.threads = bank, slides_days, threads

    def top(self, progress: Progress = no_progress) -> Peak:
        """Return the loudest peak. Of the highest few, those that contend are climbed."""
        return self.peak(self._candidates(progress, _CLIMBED, CONTENDING)[0])

    def every_top(self, progress: Progress, climbed: int) -> FloatArray:
        """Return the peaks as rows, the loudest first, with this many climbed, however weak."""
        return self._candidates(progress, climbed, 0)

    def peak(self, row: FloatArray) -> Peak:
        pairs = zip(self.data.pulsars, row[SHIFTS:], strict=True)
        moved = PulsarArray(tuple(replace(p, mjd=p.mjd - shift) for p, shift in pairs))
        return Peak(self.bank.point(row), moved)

    def _candidates(self, progress: Progress, climbed: int, contending: float) -> FloatArray:
        self._load()
        found = loudest_first(self._survey(progress), FSTAT)
        for row in found[:climbed]:
            if row[FSTAT] > contending * found[0, FSTAT]:
                self._climb(row)
        found = self._finished(found, climbed)
        progress(0.2)
        return found

    def _load(self) -> None:
        self.samples = reduce_for_mergers(self.data, self.bank.ranges.total_mass_msun[0])
        self._unshifted = workspace(self.samples)

    def _survey(self, progress: Progress = no_progress) -> FloatArray:
        found = self._bank_peaks(self.samples, self.bank.patterns, progress)
        for row in found:
            row[:FSTAT], row[FSTAT] = best_position(self._space(row), row[:FSTAT], self.bank.sky)
        return found

    def _place(self, rows: FloatArray) -> None:
        for row in rows:
            sky = np.vstack([self.bank.sky, row[:MASS]])
            row[:FSTAT], row[FSTAT] = best_position(self._space(row), row[:FSTAT], sky)

    def _climb(self, row: FloatArray, samples: Samples | None = None) -> None:
        space = self._space(row)._replace(samples=samples or self.samples)
        row[:FSTAT], row[FSTAT] = climb(space, row[:FSTAT], self.bank.limits, 0.01)

    def _polished(self, rows: FloatArray) -> Peak:
        return self.peak((self._finished(rows, self.climbs) if rows[0, FSTAT] > LOUD else rows)[0])

    def _space(self, row: FloatArray) -> Workspace:
        if self.slides_days is None:
            return self._unshifted
        return workspace(self.samples, row[SHIFTS:])

    def _finished(self, found: FloatArray, climbed: int) -> FloatArray:
        """With what a loud memory hid, and with the best polished."""
        best = loudest_first(found, FSTAT)[0]
        rest, memory = without_memory(self._space(best), best[:FSTAT])
        if memory > _LOUD_MEMORY:
            pattern = antenna_pattern(best[:1], best[1:2], rest.directions)
            hidden = self._bank_peaks(rest, pattern, no_progress, best[TIME])[:climbed]
            for row in hidden:
                row[:MASS] = best[:MASS]
                self._climb(row, rest)
                row[:MASS] = best[:MASS]
                self._climb(row)
            found = np.vstack([found, hidden])
        found = loudest_first(found, FSTAT)
        found[0, :FSTAT], found[0, FSTAT] = self._polish(self._space(found[0]), found[0, :FSTAT])
        return found

    def _bank_peaks(
        self,
        samples: Samples,
        patterns: FloatArray,
        progress: Progress,
        near_mjd: float | None = None,
    ) -> FloatArray:
        timeline, correlators = self.bank.timeline, self.bank.correlators
        slides = np.zeros(samples.ranks.size) if self.slides_days is None else self.slides_days

        def peaks_of(correlator: Correlator) -> FloatArray:
            # Strata run in threads, and each writes to its own workspace.
            values, which = correlator.best_over_sky(workspace(samples), patterns, slides)
            if near_mjd is not None:
                # The memory's ramp takes some hundred M to start.
                ramp_days = 100 * correlator.binaries[0, 0] * days_per_msun()
                values *= abs(correlator.mjd - near_mjd) < timeline.length / 20 + ramp_days
            padded = np.pad(values, 1, constant_values=-1)
            tops = np.flatnonzero((values >= padded[:-2]) & (values >= padded[2:]))
            # No stratum may take all the places, since its estimate of F may be too high.
            tops = tops[np.argsort(-values[tops], kind="stable")[: _PEAKS // 4]]
            progress(0.8 / len(correlators))
            sky, binaries = np.zeros((tops.size, 2)), correlator.binaries[which[tops]]
            return np.column_stack([sky, binaries, correlator.mjd[tops], values[tops]])

        with ThreadPoolExecutor(self.threads) as pool:
            found = loudest_first(np.vstack(list(pool.map(peaks_of, correlators))), FSTAT)[:_PEAKS]
        return np.hstack([found, timeline.seen_at(found[:, TIME], slides) - found[:, [TIME]]])

    def _polish(self, space: Workspace, point: FloatArray) -> tuple[FloatArray, float]:
        """F has a cusp at each pulsar, and long ridges in mass ratio and spin with several tops."""
        ranges, limits = self.bank.ranges, self.bank.limits
        starts = [point, best_position(space, point, self.bank.finer_sky)[0]]
        for ratio in np.geomspace(*ranges.mass_ratio, 5)[1::2]:
            other = point.copy()
            other[MASS] *= chirp_factor(point[RATIO]) / chirp_factor(ratio)
            other[RATIO], other[SPIN1:TIME] = ratio, np.mean(ranges.spin)
            starts.append(np.append(point[:MASS], np.clip(other, *limits)[MASS:]))
        tops = [climb(space, start, limits, 1e-3, _PULL) for start in starts]
        best = max(tops, key=lambda top: top[1])
        # A loud signal's peak is narrower than the lattice's cells, and a lower one can win there.
        for _ in range(3 if best[1] > _NARROW_FROM else 0):
            start = best_position(space, best[0], self.bank.finest_sky)[0]
            top = climb(space, start, limits, 1e-3, _PULL)
            if top[1] < best[1] + 0.1:
                break
            best = top
        return best
