"""From the merger bank's peaks to the tops of F."""

from dataclasses import astuple
from functools import cached_property

import numpy as np

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.physics.antenna import antenna_pattern
from pta_ringdown.physics.remnant import chirp_factor
from pta_ringdown.search.peak_finder import CONTENDING, LOUD, BankPeakFinder, Peak, loudest_first
from pta_ringdown.search.search import Norms
from pta_ringdown.search.sky_grid import around_pulsars, covering_positions, even_positions
from pta_ringdown.signals.merger.matched_filter.bank import place_templates
from pta_ringdown.signals.merger.matched_filter.correlation import Correlator, Timeline
from pta_ringdown.signals.merger.matched_filter.network import without_memory
from pta_ringdown.signals.merger.matched_filter.refine import best_position, limits_of, maximise
from pta_ringdown.signals.merger.matched_filter.samples import Samples, reduce_for_mergers
from pta_ringdown.signals.merger.matched_filter.workspace import (
    MASS,
    RA,
    RATIO,
    SPIN1,
    TIME,
    workspace,
)
from pta_ringdown.signals.merger.ranges import MergerRanges
from pta_ringdown.signals.merger.table import days_per_msun
from pta_ringdown.signals.merger.waveform import Merger
from pta_ringdown.threads import map_in_threads
from pta_ringdown.units import FloatArray, Progress, no_progress

FSTAT = TIME + 1  # a candidate's further column
# Each of these counts trades time for the chance of missing the highest peak.
_POSITIONS = 64  # at which the whole bank is correlated
_PEAKS, _FINE_POSITIONS = 60, 400  # the bank's highest peaks get their exact F at these positions
_PEAKS_PER_STRATUM = _PEAKS // 4  # none may take all places, since its estimates may be too high
_MAXIMISED = 6  # of those peaks
_FIRST_TOLERANCE, _POLISH_TOLERANCE = 0.01, 1e-3  # in F
_BANK_SHARE = 0.8  # of a search's time, for reports of progress
# Above this F, the bank's error in the memory can hide the inspiral, which gets a second look.
_LOUD_MEMORY = 40.0
# That look keeps near the memory's time: within 1 / `_NEAR_PART` of the data, plus the hundred or
# so total masses of time that the memory's ramp takes to start.
_NEAR_PART, _RAMP_MASSES = 20, 100
# F is nearly flat along the mass ratio, so its top would often lie at an end of that range, where
# the total mass is farthest off. So the prior has a say, with this weight.
_PULL = 1.0
# Above this F a peak is narrower than the cells of the fine sky, where a lower one can win. A far
# finer sky is then tried, for a few rounds or until F gains less than `_LEAST_GAIN`.
_NARROW_FROM, _MOST_POSITIONS, _NARROW_ROUNDS, _LEAST_GAIN = 200.0, 40_000, 3, 0.1


class MergerBank:
    """The templates and sky grids, which depend on an array's times and noise alone."""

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
        """The positions at which a very loud peak is tried."""
        return even_positions(self.ranges, _MOST_POSITIONS)

    def point(self, row: FloatArray) -> Merger:
        """Return a row's merger, with its right ascension wrapped into the range."""
        values, first_ra = row[:FSTAT].copy(), self.ranges.ra_deg[0]
        values[RA] = first_ra + (values[RA] - first_ra) % 360
        return Merger(*values.tolist())


class MergerPeaks(BankPeakFinder):
    """The peaks of F in independent pulsars. A row holds the fields of a `Merger`, and its F."""

    fstat_column, most_maximised = FSTAT, 3

    def __init__(self, bank: MergerBank, data: PulsarArray, norms: Norms, threads: int) -> None:
        super().__init__(data)
        self.bank, self.norms, self.threads = bank, norms, threads

    def top(self, progress: Progress = no_progress) -> Peak:
        """Return the loudest peak. Of the highest few, those that contend are maximised."""
        return self.peak(self._candidates(progress, _MAXIMISED, CONTENDING)[0])

    def maximised_peaks(self, progress: Progress, maximised: int) -> FloatArray:
        """Return the peaks as rows, the loudest first, with this many maximised."""
        return self._candidates(progress, maximised, 0)

    def peak(self, row: FloatArray) -> Peak:
        """Return a row as a peak."""
        return Peak(self.bank.point(row), self.data)

    def maximised(self, point: Merger) -> Merger:
        """Return the local maximum of F nearest to this point."""
        self._load()
        start = np.array(astuple(point))
        return self.bank.point(
            maximise(self._space, start, self.bank.limits, _POLISH_TOLERANCE, _PULL)[0]
        )

    def polished(self, point: Merger) -> Merger:
        """Return the best maximum found from this point, and from other places and mass ratios."""
        self._load()
        return self.bank.point(self._polish(np.array(astuple(point)))[0])

    def _candidates(self, progress: Progress, maximised: int, contending: float) -> FloatArray:
        """Evaluate the bank, and maximise its top peaks that have this share of the best F."""
        self._load()
        found = loudest_first(self._survey(progress), FSTAT)
        for row in found[:maximised]:
            if row[FSTAT] > contending * found[0, FSTAT]:
                self._maximise(row)
        found = self._finished(found, maximised)
        progress(1 - _BANK_SHARE)
        return found

    def _point(self, row: FloatArray) -> Merger:
        return self.bank.point(row)

    def _load(self) -> None:
        self.samples = reduce_for_mergers(self.data, self.bank.ranges.total_mass_msun[0])
        self._space = workspace(self.samples)

    def _survey(self, progress: Progress = no_progress) -> FloatArray:
        found = self._bank_peaks(self.samples, self.bank.patterns, progress)
        for row in found:
            row[:FSTAT], row[FSTAT] = best_position(self._space, row[:FSTAT], self.bank.sky)
        return found

    def _update_fstats(self, rows: FloatArray) -> None:
        for row in rows:
            sky = np.vstack([self.bank.sky, row[:MASS]])
            row[:FSTAT], row[FSTAT] = best_position(self._space, row[:FSTAT], sky)

    def _maximise(self, row: FloatArray, samples: Samples | None = None) -> None:
        space = self._space._replace(samples=samples or self.samples)
        row[:FSTAT], row[FSTAT] = maximise(space, row[:FSTAT], self.bank.limits, _FIRST_TOLERANCE)

    def _polished(self, rows: FloatArray) -> Peak:
        if rows[0, FSTAT] > LOUD:
            rows = self._finished(rows, self.most_maximised)
        return self.peak(rows[0])

    def _finished(self, found: FloatArray, maximised: int) -> FloatArray:
        """Return the rows with any peaks that a loud memory hid, the loudest first and polished."""
        best = loudest_first(found, FSTAT)[0]
        rest, memory = without_memory(self._space, best[:FSTAT])
        if memory > _LOUD_MEMORY:
            pattern = antenna_pattern(best[:1], best[1:2], rest.directions)
            hidden = self._bank_peaks(rest, pattern, no_progress, best[TIME])[:maximised]
            for row in hidden:
                row[:MASS] = best[:MASS]
                self._maximise(row, rest)
                row[:MASS] = best[:MASS]
                self._maximise(row)
            found = np.vstack([found, hidden])
        found = loudest_first(found, FSTAT)
        found[0, :FSTAT], found[0, FSTAT] = self._polish(found[0, :FSTAT])
        return found

    def _bank_peaks(
        self,
        samples: Samples,
        patterns: FloatArray,
        progress: Progress,
        near_mjd: float | None = None,
    ) -> FloatArray:
        """Return the highest local maxima in time of the estimated F, as rows with no position."""
        timeline, correlators = self.bank.timeline, self.bank.correlators

        def peaks_of(correlator: Correlator) -> FloatArray:
            # Strata run in threads, and each writes to its own workspace.
            values, which = correlator.best_over_sky(workspace(samples), patterns, self.norms)
            if near_mjd is not None:
                ramp_days = _RAMP_MASSES * correlator.binaries[0, 0] * days_per_msun()
                near_days = timeline.lookback_days / _NEAR_PART + ramp_days
                values *= abs(correlator.mjd - near_mjd) < near_days
            padded = np.pad(values, 1, constant_values=-1)
            tops = np.flatnonzero((values >= padded[:-2]) & (values >= padded[2:]))
            tops = tops[np.argsort(-values[tops], kind="stable")[:_PEAKS_PER_STRATUM]]
            progress(_BANK_SHARE / len(correlators))
            sky, binaries = np.zeros((tops.size, 2)), correlator.binaries[which[tops]]
            return np.column_stack([sky, binaries, correlator.mjd[tops], values[tops]])

        found = np.vstack(map_in_threads(self.threads, peaks_of, correlators))
        return loudest_first(found, FSTAT)[:_PEAKS]

    def _polish(self, point: FloatArray) -> tuple[FloatArray, float]:
        """Return the best maximum and its score, starting from the point and from some variants.

        F has a cusp at each pulsar, and long ridges in mass ratio and spin with several tops.
        """
        space, ranges, limits = self._space, self.bank.ranges, self.bank.limits
        starts = [point, best_position(space, point, self.bank.finer_sky)[0]]
        for ratio in np.geomspace(*ranges.mass_ratio, 5)[1::2]:  # at a quarter and three quarters
            other = point.copy()
            other[MASS] *= chirp_factor(point[RATIO]) / chirp_factor(ratio)
            other[RATIO], other[SPIN1:TIME] = ratio, np.mean(ranges.spin)
            starts.append(np.append(point[:MASS], np.clip(other, *limits)[MASS:]))
        tops = [maximise(space, start, limits, _POLISH_TOLERANCE, _PULL) for start in starts]
        best = max(tops, key=lambda top: top[1])
        for _ in range(_NARROW_ROUNDS if best[1] > _NARROW_FROM else 0):
            start = best_position(space, best[0], self.bank.finest_sky)[0]
            top = maximise(space, start, limits, _POLISH_TOLERANCE, _PULL)
            if top[1] < best[1] + _LEAST_GAIN:
                break
            best = top
        return best
