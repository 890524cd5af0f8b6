"""The deterministic search for a merger: the bank's peaks, the best of which are maximised."""

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.search.fit import SignalFit
from pta_ringdown.search.fstat import fitted_signal
from pta_ringdown.search.model import SignalModel
from pta_ringdown.search.peak_finder import Peak
from pta_ringdown.search.search import Search
from pta_ringdown.signals.merger.fit import merger_fit
from pta_ringdown.signals.merger.matched_filter.peaks import MergerBank, MergerPeaks
from pta_ringdown.signals.merger.pulsar_terms import EVIDENT_GAIN, PulsarTerms
from pta_ringdown.signals.merger.ranges import MergerRanges
from pta_ringdown.signals.merger.waveform import Merger


class MergerSearch(Search):
    """The search with its bank of templates, which depends on the times and the noise alone."""

    def __init__(self, model: SignalModel, data: PulsarArray, ranges: MergerRanges) -> None:
        super().__init__(model, data, ranges)
        self.bank = MergerBank(data, ranges)

    def peaks(self, data: PulsarArray, threads: int = 1) -> MergerPeaks:
        """Return the bank's peaks."""
        return MergerPeaks(self.bank, data, self.bank_norms(data), threads)

    def maximised(self, data: PulsarArray, point: Merger) -> Merger:
        """Return the local maximum of F nearest to this point."""
        return self.peaks(data).maximised(point)

    def highest_rival(self, data: PulsarArray, point: Merger, threads: int) -> Merger:
        """Return the best top over the whole sky and the mass ratios, which needs no bank."""
        return self.peaks(data).polished(point)

    def with_own_noise(self, data: PulsarArray, point: Merger, located: bool) -> PulsarArray:
        """Return the array with the merger's pulsar terms as noise, if the data show any."""
        terms = PulsarTerms(data, point, fitted_signal(data, point), located)
        return terms.as_noise if terms.gain > (0 if located else EVIDENT_GAIN) else data

    def fit(self, data: PulsarArray, point: Merger) -> SignalFit:
        """Return the fit with its rough errors."""
        return merger_fit(data, point, self.ranges)

    def fit_of_peak(self, data: PulsarArray, peak: Peak) -> SignalFit:
        """Return the plain F, and the other estimates under the noise of the pulsar terms."""
        assert isinstance(peak.point, Merger)
        has_terms = any(
            a.noise is not b.noise for a, b in zip(data.pulsars, peak.data.pulsars, strict=True)
        )
        return merger_fit(data, peak.point, self.ranges, peak.data if has_terms else None)
