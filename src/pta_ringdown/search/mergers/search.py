"""The deterministic search for a merger: the bank's peaks, the best of which are climbed."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.physics.antenna import antenna_pattern
from pta_ringdown.physics.merger import Merger
from pta_ringdown.search.base import Search, one_blas_thread
from pta_ringdown.search.fstat import fstat
from pta_ringdown.search.merger_fit import MergerFit, merger_fit
from pta_ringdown.search.mergers.bank import chirp_factor, place_templates
from pta_ringdown.search.mergers.correlation import Correlator, Timeline
from pta_ringdown.search.mergers.refine import (
    MASS,
    RA,
    RATIO,
    SPIN1,
    TIME,
    best_position,
    climb,
    limits_of,
)
from pta_ringdown.search.mergers.sums import (
    Samples,
    Workspace,
    days_per_msun,
    reduce_for_mergers,
    without_memory,
    workspace,
)
from pta_ringdown.search.settings import MergerRanges
from pta_ringdown.search.sky_grid import around_pulsars, covering_positions, even_positions
from pta_ringdown.units import FloatArray

FSTAT, SHIFTS = TIME + 1, TIME + 2  # a candidate's further columns
_POSITIONS, _FINE_POSITIONS = 64, 400
_PEAKS, _CLIMBED = 60, 6
_CONTENDING = 0.75  # of the best F so far
# Above this F, the bank's error in the memory can hide the inspiral, which gets a second look.
_LOUD_MEMORY = 40.0
# F is nearly flat along the mass ratio, so its top would often lie at an end of that range, where
# the total mass is farthest off. This much F is given up for a point nearer the middle.
_PULL = 1.0
_LOUD, _MOST_POSITIONS = 200.0, 40_000
Progress = Callable[[float], None]


class MergerSearch(Search):
    """Set up for one array's times and noise. It then serves any residuals."""

    def __init__(self, data: PulsarArray, ranges: MergerRanges) -> None:
        span = float(data.mjd.min()), float(data.mjd.max())
        self.ranges, self.timeline = ranges.over(*span), Timeline(span, ranges.times(*span))
        self.limits = limits_of(self.ranges)
        with one_blas_thread():
            strata = place_templates(ranges, self.timeline.lookback_days)
            self.correlators = [Correlator(stratum, self.timeline) for stratum in strata]
            weight = np.array([np.sum(pulsar.sigma_s**-2.0) for pulsar in data.pulsars])
            lattice = even_positions(ranges, _FINE_POSITIONS)
            sky = covering_positions(lattice, data.directions, weight, _POSITIONS)
        self.patterns = antenna_pattern(sky[:, 0], sky[:, 1], data.directions)
        self.sky, self.finest_sky = lattice, np.vstack([lattice, around_pulsars(data, ranges)])

    def settings(self) -> dict[str, Any]:
        return {"signal": "merger", **asdict(self.ranges)}

    def __call__(
        self, data: PulsarArray, threads: int = 1, progress: Progress = lambda fraction: None
    ) -> MergerFit:
        with one_blas_thread():
            best = self.candidates(self.reduced(data), threads=threads, progress=progress)[0]
            return merger_fit(data, self.point(best))

    def slid_fstat(self, data: PulsarArray, rng: np.random.Generator) -> float:
        """Each pulsar sees the merger at a time of its own. Its data stay in order.

        Wrapping the data around would break a signal that lasts as long as they do.
        """
        slides = rng.uniform(0, self.timeline.length, len(data.pulsars))
        with one_blas_thread():
            best = self.candidates(self.reduced(data), slides)[0]
            pairs = zip(data.pulsars, best[SHIFTS:], strict=True)
            moved = PulsarArray(tuple(replace(p, mjd=p.mjd - shift) for p, shift in pairs))
            return fstat(moved, self.point(best))

    def reduced(self, data: PulsarArray) -> Samples:
        return reduce_for_mergers(data, self.ranges.total_mass_msun[0])

    def point(self, row: FloatArray) -> Merger:
        values, first_ra = row[:FSTAT].copy(), self.ranges.ra_deg[0]
        values[RA] = first_ra + (values[RA] - first_ra) % 360
        return Merger(*values.tolist())

    def candidates(
        self,
        samples: Samples,
        slides_days: FloatArray | None = None,
        threads: int = 1,
        progress: Progress = lambda fraction: None,
        peaks: int = _PEAKS,
        climbed: int = _CLIMBED,
    ) -> FloatArray:
        """Rows of a point, its F and each pulsar's shift in days, the loudest first."""
        slides = np.zeros(samples.ranks.size) if slides_days is None else slides_days
        unshifted = workspace(samples)

        def space_of(row: FloatArray) -> Workspace:
            return unshifted if slides_days is None else workspace(samples, row[SHIFTS:])

        def climb_row(space: Workspace, row: FloatArray) -> None:
            row[:FSTAT], row[FSTAT] = climb(space, row[:FSTAT], self.limits, 0.01)

        found = self._bank_peaks(samples, self.patterns, slides, threads, progress, peaks)
        for row in found:
            row[:FSTAT], row[FSTAT] = best_position(space_of(row), row[:FSTAT], self.sky)
        found = _loudest_first(found)
        for row in found[:climbed]:
            if row[FSTAT] > _CONTENDING * found[0, FSTAT] or climbed > _CLIMBED:
                climb_row(space_of(row), row)
        best = _loudest_first(found)[0]
        rest, memory = without_memory(space_of(best), best[:FSTAT])
        if memory > _LOUD_MEMORY:
            pattern = antenna_pattern(best[:1], best[1:2], samples.directions)
            hidden = self._bank_peaks(
                rest, pattern, slides, threads, lambda _: None, peaks, best[TIME]
            )
            hidden[:, :MASS] = best[:MASS]
            for row in hidden[:climbed]:
                climb_row(space_of(row)._replace(samples=rest), row)
                row[:MASS] = best[:MASS]
                climb_row(space_of(row), row)
            found = np.vstack([found, hidden[:climbed]])
        found = _loudest_first(found)
        found[0, :FSTAT], found[0, FSTAT] = self._polish(space_of(found[0]), found[0, :FSTAT])
        progress(0.2)
        return found

    def _bank_peaks(
        self,
        samples: Samples,
        patterns: FloatArray,
        slides: FloatArray,
        threads: int,
        progress: Progress,
        most: int,
        near_mjd: float | None = None,
    ) -> FloatArray:
        def peaks_of(correlator: Correlator) -> FloatArray:
            values, which = correlator.best_over_sky(workspace(samples), patterns, slides)
            if near_mjd is not None:
                # The memory's ramp takes some hundred M to start.
                ramp_days = 100 * correlator.binaries[0, 0] * days_per_msun()
                values *= abs(correlator.mjd - near_mjd) < self.timeline.length / 20 + ramp_days
            padded = np.pad(values, 1, constant_values=-1)
            tops = np.flatnonzero((values >= padded[:-2]) & (values >= padded[2:]))
            # No stratum may take all the places, since its estimate of F may be too high.
            tops = tops[np.argsort(-values[tops], kind="stable")[: most // 4]]
            progress(0.8 / len(self.correlators))
            sky, binaries = np.zeros((tops.size, 2)), correlator.binaries[which[tops]]
            return np.column_stack([sky, binaries, correlator.mjd[tops], values[tops]])

        with ThreadPoolExecutor(threads) as pool:
            found = _loudest_first(np.vstack(list(pool.map(peaks_of, self.correlators))))[:most]
        return np.hstack([found, self.timeline.seen_at(found[:, TIME], slides) - found[:, [TIME]]])

    def _polish(self, space: Workspace, point: FloatArray) -> tuple[FloatArray, float]:
        """F has a cusp at each pulsar, and long ridges in mass ratio and spin with several tops."""
        starts = [point, best_position(space, point, self.finest_sky)[0]]
        for ratio in np.geomspace(*self.ranges.mass_ratio, 5)[1::2]:
            other = point.copy()
            other[MASS] *= chirp_factor(point[RATIO]) / chirp_factor(ratio)
            other[RATIO], other[SPIN1:TIME] = ratio, np.mean(self.ranges.spin)
            starts.append(np.append(point[:MASS], np.clip(other, *self.limits)[MASS:]))
        tops = [climb(space, start, self.limits, 1e-3, _PULL) for start in starts]
        best = max(tops, key=lambda top: top[1])
        # A loud signal's peak is narrower than the lattice's cells, and a lower one can win there.
        for _ in range(3 if best[1] > _LOUD else 0):
            sky = even_positions(self.ranges, _MOST_POSITIONS)
            top = climb(space, best_position(space, best[0], sky)[0], self.limits, 1e-3, _PULL)
            if top[1] < best[1] + 0.1:
                break
            best = top
        return best


def _loudest_first(rows: FloatArray) -> FloatArray:
    return rows[np.argsort(-rows[:, FSTAT], kind="stable")]
