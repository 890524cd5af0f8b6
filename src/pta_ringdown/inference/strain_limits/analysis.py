"""The limits and the Bayes factor under one treatment of the noise."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, NamedTuple, Self

import numpy as np

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.inference.limits.reach import sky_pixels
from pta_ringdown.inference.strain_limits.averaged import averaged_limit
from pta_ringdown.inference.strain_limits.likelihood import (
    FixedNoise,
    Likelihood,
    MarginalisedNoise,
    Waves,
    pulsar_tables,
)
from pta_ringdown.inference.strain_limits.priors import LOG10_A_RANGE, RED_PRIORS
from pta_ringdown.inference.strain_limits.sky_integral import SkyIntegral
from pta_ringdown.inference.strain_limits.strain_grid import StrainGrid, log_mean
from pta_ringdown.inference.strain_limits.time_spacing import TimeCells, crowding_needed, time_cells
from pta_ringdown.physics.signal import Signal
from pta_ringdown.search.ranges import Ranges
from pta_ringdown.simulate.streams import keyed_rng
from pta_ringdown.storage.checkpoint import Checkpoint
from pta_ringdown.storage.result import none_for_nan
from pta_ringdown.units import FloatArray, IntArray, Interval, Progress, share_of

_LEAST_TIMES_IN_PART = 4
_PEAKED_LOG = 20.0  # ln L, averaged over the sky, of a signal of an SNR near 7.5
_PIXELS_IN_TASK = 48
# For the progress bar.
_SHARES = {"tables": 0.35, "limits": 0.2, "bayes": 0.2, "map": 0.15, "averaged": 0.1}


class Estimate(NamedTuple):
    """A Monte Carlo result with its standard error, which is relative for a limit."""

    value: float
    error: float


@dataclass(frozen=True)
class Parts:
    """Runs the parts of one analysis in threads, and keeps each in `done` under its `name`."""

    threads: int
    progress: Progress
    done: Checkpoint
    name: str

    def map(
        self, step: str, function: Callable[[int], np.ndarray], indices: Sequence[int]
    ) -> list[np.ndarray]:
        """Return the function of each index, in one of the steps of `_SHARES`."""
        tasks = {f"{self.name}/{step}/{index}": partial(function, index) for index in indices}
        return self.done.run_arrays(tasks, self.threads, share_of(self.progress, _SHARES[step]))


@dataclass(frozen=True)
class Analysis:
    """The settings that every treatment of the noise shares.

    The range of times is cut into `dates` + 1 equal parts, and each date has the two beside it.
    All that does not go by date leaves out the share `margin` of the range at either end.
    """

    point_type: type[Signal] = field(compare=False)  # the type of the ranges tells it too
    ranges: Ranges  # with the time's filled in
    grid: StrainGrid
    dates: int
    seed: int
    margin: float = 0.0
    effort: int = 1
    least_times: int = 160  # at which the event is tried
    red_log10_amplitudes: Interval = LOG10_A_RANGE
    red_prior: str = RED_PRIORS[0]  # of the red amplitudes, for the limits
    blind_ends: tuple[bool, bool] = (False, False)  # whether the times reach each end of the data
    covered_parts: tuple[int, ...] = ()  # those inner parts that the array covers well

    @cached_property
    def edges_mjd(self) -> FloatArray:
        """The ends of the parts. All but the first and the last are the dates."""
        start, end = getattr(self.ranges, self.ranges.time_key)
        return np.linspace(start, end, self.dates + 2)

    @cached_property
    def inner_parts(self) -> range:
        """The parts that the overall limit, the map and the Bayes factor take in."""
        least = 1 if self.margin and self.dates > 1 else 0  # one date has no parts to spare
        skipped = max(round(self.margin * (self.dates + 1)), least)
        return range(skipped, self.dates + 1 - skipped)

    @cached_property
    def stretches(self) -> list[Sequence[int]]:
        """The parts of each date's limit, of the overall limit, and of any well-covered times."""
        dates = (range(at, at + 2) for at in range(self.dates))
        return [parts for parts in (*dates, self.inner_parts, self.covered_parts) if parts]

    @cached_property
    def times(self) -> IntArray:
        """The indices of each part's evenly spaced waves, as rows."""
        each = max(math.ceil(self.least_times / (self.dates + 1)), _LEAST_TIMES_IN_PART)
        return np.arange((self.dates + 1) * each).reshape(-1, each)

    @cached_property
    def _cells(self) -> TimeCells:
        return time_cells(self.times.size, self.blind_ends)

    def times_in(self, parts: Sequence[int]) -> IntArray:
        """Return the indices of the waves over which an integral runs in these parts."""
        part = self._cells.middles // self.times.shape[1]
        return np.flatnonzero(np.isin(part, parts) & self._cells.used)

    @property
    def waves(self) -> Waves:
        """The signal's wave for evenly spaced event times, then for any near the data's ends."""
        point_type: Any = self.point_type
        times = self.edges_mjd[0] + np.ptp(self.edges_mjd) * (self._cells.middles / self.times.size)
        return [partial(_wave, point_type(0, 0, mjd)) for mjd in times]

    def resolving(self, data: PulsarArray, marginalised: bool) -> Self:
        """Return the analysis with as many times as these data need, and more for more effort."""
        crowding = crowding_needed(data, self.waves, marginalised)
        count = self.times.size * max(crowding, math.isqrt(self.effort))
        gaps = self.edges_mjd[0] - data.mjd.min(), data.mjd.max() - self.edges_mjd[-1]
        first, last = (bool(gap < np.ptp(self.edges_mjd) / count) for gap in gaps)
        covered = self._well_covered(data)
        return replace(self, least_times=count, blind_ends=(first, last), covered_parts=covered)

    def _well_covered(self, data: PulsarArray) -> tuple[int, ...]:
        """Return the inner parts from the first to the last in which half the pulsars are timed."""
        middles = (self.edges_mjd[:-1] + self.edges_mjd[1:]) / 2
        timed = np.sum([(p.mjd.min() < middles) & (middles < p.mjd.max()) for p in data.pulsars], 0)
        enough = [part for part in self.inner_parts if 2 * timed[part] >= len(data.pulsars)]
        return tuple(range(enough[0], enough[-1] + 1)) if enough else ()

    def likelihoods(
        self,
        data: PulsarArray,
        marginalised: bool,
        map_pulsars: Callable[..., Iterable[np.ndarray]] = map,
    ) -> tuple[Likelihood, Likelihood]:
        """Return the likelihood for the limits, and that for the Bayes factor.

        With the red noise `marginalised`, they ignore any correlation. The red amplitudes have the
        `red_prior` in the first, and a log-uniform one in the second.
        """
        if not marginalised:
            return (fixed := FixedNoise(data, self.waves, self.grid)), fixed
        one = partial(
            pulsar_tables,
            data,
            waves=self.waves,
            grid=self.grid,
            log10_amplitudes=self.red_log10_amplitudes,
        )
        tables = np.stack(list(map_pulsars(one, range(len(data.pulsars)))), axis=2)
        chosen = tables[RED_PRIORS.index(self.red_prior)]
        return MarginalisedNoise(chosen, self.grid), MarginalisedNoise(tables[1], self.grid)

    def integral(self, likelihood: Likelihood, data: PulsarArray) -> SkyIntegral:
        """Return the integrals of a likelihood over the sky and these times."""
        widths = self._cells.widths
        return SkyIntegral(likelihood, data.directions, self.ranges, widths, self.effort)

    def run(self, data: PulsarArray, marginalised: bool, work: Parts) -> dict[str, Any]:
        """Return the `joint` and `averaged` limits of each stretch, the `sky` and the evidence."""
        for_limits, for_bayes = (
            self.integral(one, data)
            for one in self.likelihoods(data, marginalised, partial(work.map, "tables"))
        )
        work.progress(0 if marginalised else _SHARES["tables"])
        part = partial(self.over_sky, for_limits, for_limit=True)
        parts = np.array(work.map("limits", part, range(self.dates + 1)))
        part = partial(self.over_sky, for_bayes, for_limit=False)
        evidence = np.array(work.map("bayes", part, self.inner_parts))
        return {
            "joint": [self.limit(parts[list(stretch)]) for stretch in self.stretches],
            "log_bayes_factor": _jackknifed(lambda logs: float(log_mean(logs)), evidence),
            "sky": self._sky_map(for_limits, work),
            "averaged": self._averaged(for_limits, work),
        }

    def overall_limit(self, data: PulsarArray, marginalised: bool) -> float:
        """Return the overall limit alone."""
        likelihood, _ = self.likelihoods(data, marginalised)
        integral = self.integral(likelihood, data)
        parts = [self.over_sky(integral, part, for_limit=True) for part in self.inner_parts]
        return self.limit(np.array(parts)).value

    def over_sky(self, integral: SkyIntegral, part: int, for_limit: bool) -> FloatArray:
        """Return ln of one part's mean likelihood, shape (repeats, bins of the strain)."""
        rng, times = keyed_rng(self.seed, "sky integral", part), self.times_in([part])
        logs = integral.over_sky(times, for_limit, rng)
        if logs.max() > _PEAKED_LOG:
            return integral.over_peak(self.times[part], for_limit, rng)
        return logs

    def limit(self, parts: FloatArray) -> Estimate:
        """Return the limit on an event at any time within these parts, given `over_sky` of each."""
        log_limit, error = _jackknifed(lambda logs: math.log(self.grid.limit(logs)), parts)
        return Estimate(math.exp(log_limit), error)

    def _sky_map(self, integral: SkyIntegral, work: Parts) -> list[Any]:
        """Return the limit on a source at each pixel's centre, or `None` outside the ranges."""
        times, positions = self.times_in(self.inner_parts), np.column_stack(sky_pixels())

        def limits(first: int) -> FloatArray:
            return np.array(
                [
                    self.grid.limit(integral.at_position(ra, dec, times))
                    if self.ranges.holds_position(ra, dec)
                    else math.nan
                    for ra, dec in positions[first : first + _PIXELS_IN_TASK]
                ]
            )

        firsts = range(0, len(positions), _PIXELS_IN_TASK)
        return none_for_nan(np.concatenate(work.map("map", limits, firsts)))

    def _averaged(self, integral: SkyIntegral, work: Parts) -> list[Any]:
        """Return the `averaged_limit` of each stretch, or `None` where there is none."""

        def limit(at: int) -> FloatArray:
            return np.array(averaged_limit(integral, self.times_in(self.stretches[at])))

        return none_for_nan(np.array(work.map("averaged", limit, range(len(self.stretches)))))


def _wave(point: Signal, mjd: FloatArray) -> FloatArray:
    return point.waves(mjd)[0]


def _jackknifed(function: Callable[[FloatArray], float], parts: FloatArray) -> Estimate:
    """Return a function of the mean ln L, with the error that leaving out each repeat shows."""
    repeats = log_mean(parts)
    without = [function(log_mean(np.delete(repeats, at, 0))) for at in range(len(repeats))]
    return Estimate(function(log_mean(repeats)), float(np.std(without) * (len(repeats) - 1) ** 0.5))
