"""The scan as a `Search`, for many sets of residuals with the same times and noise."""

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.search.model import SignalModel
from pta_ringdown.search.search import Search, Slide, time_slide
from pta_ringdown.signals.ringdown.fit import Fit, fit_mid_gap
from pta_ringdown.signals.ringdown.ranges import SearchRanges
from pta_ringdown.signals.ringdown.scan.bank import Norms
from pta_ringdown.signals.ringdown.scan.scan import Scan
from pta_ringdown.signals.ringdown.scan.sieve import RingdownSieve
from pta_ringdown.signals.ringdown.waveform import Intrinsic


class RingdownSearch(Search):
    """The scan, with the templates' M kept in `norms` from one set of residuals to the next."""

    def __init__(self, model: SignalModel, data: PulsarArray, ranges: SearchRanges) -> None:
        super().__init__(model, data, ranges)
        self.norms: Norms = {}

    def sieve(
        self, data: PulsarArray, slide: Slide = None, threads: int = 1
    ) -> RingdownSieve | None:
        # A slide has times of its own, and so its own M.
        data, norms = (data, self.norms) if slide is None else (time_slide(data, slide), {})
        if self.ranges.t0_mjd[0] > data.mjd.max():
            return None
        return RingdownSieve(Scan(data, self.ranges, threads, norms=norms))

    def fit(self, data: PulsarArray, point: Intrinsic) -> Fit:
        return fit_mid_gap(data, point, self.ranges.t0_mjd)
