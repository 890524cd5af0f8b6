"""What every signal's search offers, and the one path from any array to the peaks of its F.

A signal's own code needs only search independent pulsars. The correlation between them, and any
noise that comes with the signal itself, are handled here.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol
from weakref import WeakKeyDictionary

import numpy as np

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.data.independent import as_independent
from pta_ringdown.likelihood.inner_product import InnerProduct
from pta_ringdown.physics.signal import Signal
from pta_ringdown.search.fit import SignalFit
from pta_ringdown.search.fstat import fitted_signal, fstat, fstat_and_signal
from pta_ringdown.search.peak_finder import LOUD, Peak, PeakFinder, SurveyingFinder
from pta_ringdown.search.point_sums import PointSums
from pta_ringdown.search.quantities import Parameter
from pta_ringdown.units import FloatArray, Progress, no_progress

Norms = dict[Hashable, np.ndarray]  # the M of a bank's templates, by the part of the bank
Slide = np.random.Generator | None  # what draws a time slide, if the data are to be slid
IsFault = Callable[[PulsarArray, Signal], bool]  # whether a fault of the data explains a peak
_SETTLED, _MOST_ROUNDS = 0.05, 6  # in F; each round gains a tenth of the last
# The approximation of independent pulsars errs by a share of F, so it can misorder two close peaks
# of a loud signal. Above this F, rival peaks are sought with it made exact at the signal found.
_RIVALS_FROM, _MOST_SEARCHES, _OTHER_PEAK = 200.0, 3, 2.0  # the last is a gain in F
_LONGEST_SHIFT = 1 / 8  # of the data's span, either way, in a slide that keeps the order


class Searchable(Protocol):
    """What a search needs of a `SignalModel`, which documents each member."""

    @property
    def point_type(self) -> type[Signal]: ...

    @property
    def parameters(self) -> list[Parameter]: ...

    def probes(self, ranges: Any) -> list[Signal]: ...

    def point_sums(self, data: PulsarArray, ranges: Any) -> PointSums: ...

    def fit(self, data: PulsarArray, point: Any) -> SignalFit: ...


class _Top(NamedTuple):
    """A point, with its exact F and its fitted signal."""

    point: Signal
    fstat: float
    signal_s: FloatArray


class Search(ABC):
    """A deterministic search, set up for one array's times and noise. It serves any residuals."""

    def __init__(self, model: Searchable, data: PulsarArray, ranges: Any) -> None:
        self.model, self.ranges = model, ranges.over(data.mjd.min(), data.mjd.max())
        self._bank_norms: WeakKeyDictionary[InnerProduct, Norms] = WeakKeyDictionary()

    @abstractmethod
    def peaks(self, data: PulsarArray, threads: int = 1) -> SurveyingFinder | None:
        """Return the peak finder for independent pulsars.

        It is `None` if a slide has left no sample that a signal within the ranges could reach.
        """

    @abstractmethod
    def maximised(self, data: PulsarArray, point: Any) -> Signal:
        """Return the local maximum of F nearest to this point, in independent pulsars."""

    def highest_rival(self, data: PulsarArray, point: Any, threads: int) -> Signal:
        """Return the highest of a loud signal's peaks in independent pulsars, given one of them."""
        peaks = self.peaks(data, threads)
        assert peaks, "only a slide can leave the ranges empty"
        return peaks.top().point

    def slid(self, data: PulsarArray, rng: np.random.Generator) -> PulsarArray:
        """Return a time slide of independent pulsars."""
        slide = ordered_slide if self.model.point_type.outlasts_data else time_slide
        return slide(data, rng)

    def with_own_noise(self, data: PulsarArray, point: Any, located: bool) -> PulsarArray:
        """Return the array with the noise that this event brings, or `data` itself if none shows.

        Unless the event is `located`, the point may be a poor fit that this very noise has caused.
        """
        return data

    def fit(self, data: PulsarArray, point: Any) -> SignalFit:
        """Return what is reported of a point that the search found."""
        return self.model.fit(data, point)

    def bank_norms(self, data: PulsarArray) -> Norms:
        """Return the store of the bank's M, which serves any residuals in these times and noise.

        It lasts as long as the inner product does. A time slide has other M, and gets a new store.
        """
        if not np.array_equal(data.mjd, np.concatenate([noise.mjd for noise in data.noises])):
            return {}
        return self._bank_norms.setdefault(data.inner_product, {})

    def peak_finder(
        self, data: PulsarArray, threads: int = 1, is_fault: IsFault | None = None
    ) -> PeakFinder | None:
        """Return the peak finder for these data.

        A peak that `is_fault` brings no noise of its own. The next one still may.
        """
        data.inner_product.prepare(threads)
        peaks = self.peaks(as_independent(data), threads)
        return peaks and _ArrayPeaks(self, data, peaks, threads, is_fault)

    def exact_top(self, data: PulsarArray, point: Signal, threads: int = 1) -> Signal:
        """Move a maximum of the independent pulsars' F to the maximum of the exact F."""
        if not data.correlation:
            return point
        best = self._exact_maximise(data, point)
        for _ in range(_MOST_SEARCHES if best.fstat > _RIVALS_FROM else 0):
            exact = as_independent(data, best.signal_s)
            rival = self._exact_maximise(data, self.highest_rival(exact, best.point, threads))
            if (gain := rival.fstat - best.fstat) > 0:
                best = rival
            if gain < _OTHER_PEAK:
                break
        return best.point

    def _exact_maximise(self, data: PulsarArray, point: Signal) -> _Top:
        """Return the nearest maximum of the F of the correlated pulsars."""
        best = _Top(point, *fstat_and_signal(data, point))
        for _ in range(_MOST_ROUNDS):
            point = self.maximised(as_independent(data, best.signal_s), best.point)
            higher = _Top(point, *fstat_and_signal(data, point))
            if (gain := higher.fstat - best.fstat) > 0:
                best = higher
            if gain < _SETTLED:
                break
        return best

    def __call__(
        self, data: PulsarArray, threads: int = 1, progress: Progress = no_progress
    ) -> SignalFit:
        """Return the fit of the loudest event."""
        finder = self.peak_finder(data, threads=threads)
        assert finder, "only a slide can leave the ranges empty"
        return self.fit_of_peak(data, finder.top(progress))

    def fit_of_peak(self, data: PulsarArray, peak: Peak) -> SignalFit:
        """Return the fit in these data of a peak, whose own data may have further noise."""
        return self.fit(data, peak.point)


@dataclass
class _ArrayPeaks:
    """The peaks of any array, found as if its pulsars were independent.

    The first peak may bring noise of its own, such as pulsar terms.
    """

    search: Search
    data: PulsarArray
    peaks: PeakFinder
    threads: int
    is_fault: IsFault | None
    is_fresh: bool = True

    def top(self, progress: Progress = no_progress) -> Peak:
        point = self.peaks.top(progress).point
        peak = self._under_own_noise(point)
        return peak or Peak(self.search.exact_top(self.data, point, self.threads), self.data)

    def loudest(self, residual_s: FloatArray) -> Peak:
        self.data = data = self.data.with_residuals(residual_s)
        point = self.peaks.loudest(as_independent(data).residual_s).point
        if self.is_fresh and (peak := self._under_own_noise(point)):
            return peak
        is_loud = data.correlation and fstat(data, point) > LOUD
        return Peak(self.search.exact_top(data, point, self.threads) if is_loud else point, data)

    def _under_own_noise(self, point: Signal) -> Peak | None:
        """Search again if the event brings noise, and then fit that noise around the new peak."""
        search, plain, self.is_fresh = self.search, self.data, False
        if (noisy := search.with_own_noise(plain, point, located=False)) is plain:
            return None
        # The coherent fit of a fault leaves its negative in all other pulsars, which looks like
        # such noise. Fitting that would hide any real signal.
        if self.is_fault and self.is_fault(plain, point):
            self.is_fresh = True
            return None
        peaks = search.peaks(as_independent(noisy), self.threads)
        assert peaks, "the times are those of the first search"
        self.data, self.peaks = noisy, peaks
        point = peaks.loudest(peaks.data.residual_s).point
        noisy = search.with_own_noise(plain, point, located=True)
        point = search.maximised(as_independent(noisy, fitted_signal(noisy, point)), point)
        return Peak(search.exact_top(noisy, point, self.threads), noisy)


def time_slide(data: PulsarArray, rng: np.random.Generator) -> PulsarArray:
    """Shift each pulsar by its own random time, around a circle as long as its data.

    That breaks a signal's coherence, and keeps each pulsar's noise and its transients.
    """
    slid = []
    for mjd in data.split(data.mjd):
        first, times = mjd.min(), np.unique(mjd).size
        period = np.ptp(mjd) * times / (times - 1) if times > 1 else 1.0
        slid.append(first + (mjd - first + rng.uniform(0, period)) % period)
    return data.slid_to(np.concatenate(slid), data.residual_s)


def ordered_slide(data: PulsarArray, rng: np.random.Generator) -> PulsarArray:
    """Give each pulsar a random shift in time and a random sign, for a signal as long as the data.

    The samples stay in order. Longer shifts would show some pulsars a long inspiral at every merger
    time. A slide would then have twice as many independent templates as the data, and louder noise.
    """
    count, longest = len(data.pulsars), _LONGEST_SHIFT * np.ptp(data.mjd)
    draws = rng.uniform(-longest, longest, count), rng.choice([-1, 1], count)
    shift, sign = np.repeat(draws, data.counts, axis=1)
    return data.slid_to(data.mjd - shift, sign * data.residual_s)
