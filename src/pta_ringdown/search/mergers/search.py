"""The deterministic search for a merger: the bank's peaks, the best of which are climbed."""

from dataclasses import asdict
from typing import Any

import numpy as np

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.physics.merger import Merger
from pta_ringdown.physics.signal import Signal
from pta_ringdown.search.base import Search
from pta_ringdown.search.fstat import fstat
from pta_ringdown.search.merger_fit import MergerFit, merger_fit
from pta_ringdown.search.mergers.peaks import MergerBank, MergerPeaks, Progress
from pta_ringdown.search.settings import MergerRanges
from pta_ringdown.threads import one_blas_thread


class MergerSearch(Search):
    """Set up for one array's times and noise. It then serves any residuals."""

    def __init__(self, data: PulsarArray, ranges: MergerRanges) -> None:
        with one_blas_thread():
            self.bank = MergerBank(data, ranges)
        self.ranges = self.bank.ranges

    def settings(self) -> dict[str, Any]:
        return {"signal": "merger", **asdict(self.ranges)}

    def __call__(
        self, data: PulsarArray, threads: int = 1, progress: Progress = lambda fraction: None
    ) -> MergerFit:
        with one_blas_thread():
            peaks = self.sieve(data, threads=threads)
            return self.fit(data, self.bank.point(peaks.candidates(progress)[0]))

    def fit(self, data: PulsarArray, point: Signal) -> MergerFit:
        assert isinstance(point, Merger)
        return merger_fit(data, point)

    def slid_fstat(self, data: PulsarArray, rng: np.random.Generator) -> float:
        with one_blas_thread():
            peaks = self.sieve(data, rng)
            point, moved = peaks.peak(peaks.candidates()[0])
            return fstat(moved, point)

    def sieve(
        self, data: PulsarArray, slide: np.random.Generator | None = None, threads: int = 1
    ) -> MergerPeaks:
        """In a slide, each pulsar sees the merger at a time of its own. Its data stay in order.

        Wrapping the data around would break a signal that lasts as long as they do.
        """
        length, pulsars = self.bank.timeline.length, len(data.pulsars)
        slides_days = None if slide is None else slide.uniform(0, length, pulsars)
        return MergerPeaks(self.bank, data, slides_days, threads)
