"""The deterministic search for a merger: the bank's peaks, the best of which are climbed."""

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.search.model import SignalModel
from pta_ringdown.search.search import Search, Slide
from pta_ringdown.signals.merger.matched_filter.peaks import MergerBank, MergerPeaks
from pta_ringdown.signals.merger.ranges import MergerRanges


class MergerSearch(Search):
    """The search with its bank of templates, which depends on the times and the noise alone."""

    def __init__(self, model: SignalModel, data: PulsarArray, ranges: MergerRanges) -> None:
        super().__init__(model, data, ranges)
        self.bank = MergerBank(data, ranges)

    def sieve(self, data: PulsarArray, slide: Slide = None, threads: int = 1) -> MergerPeaks:
        """Return the peaks. In a slide, each pulsar sees the merger at a time of its own.

        Its data stay in order: wrapping them around would break a signal that lasts as they do.
        """
        length, pulsars = self.bank.timeline.length, len(data.pulsars)
        slides_days = None if slide is None else slide.uniform(0, length, pulsars)
        return MergerPeaks(self.bank, data, slides_days, threads)
