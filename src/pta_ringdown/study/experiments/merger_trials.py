"""The search for mergers, on noise with a merger drawn from the prior."""

from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import ClassVar

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.search.fstat import fstat
from pta_ringdown.search.search import Search
from pta_ringdown.signals.merger.injection import MergerInjection
from pta_ringdown.signals.merger.prior import draw_merger
from pta_ringdown.signals.merger.ranges import MergerRanges
from pta_ringdown.signals.merger.waveform import Merger, MergerView
from pta_ringdown.signals.registry import model_named
from pta_ringdown.simulate.injection import add_noise
from pta_ringdown.simulate.streams import keyed_rng
from pta_ringdown.study.cases import ArrayDesign, Row
from pta_ringdown.study.experiments.merger_parts import oscillation_and_memory, snr_of
from pta_ringdown.study.experiments.other_family import SeobnrMerger


@dataclass(frozen=True)
class MergerTrials:
    """Searches of noise with a merger drawn from `population`, or with none if `snr` is 0.

    Arms with the same `stream` share their mergers and their noise, index by index.
    """

    design: ArrayDesign
    ranges: MergerRanges  # of the search
    population: MergerRanges
    stream: str
    snr: float  # of the Earth term's (2, +-2) modes, with their memory if `snr_has_memory`
    count: int
    snr_has_memory: bool = True
    higher_modes: bool = False
    pulsar_terms: bool = False
    other_family: bool = False

    signal: ClassVar[str] = Merger.name  # that is searched for

    @property
    def array(self) -> PulsarArray:
        """The design's array, with the spin-down fit that a merger needs."""
        return self.design.base_array.for_signal(Merger)

    @cached_property
    def search(self) -> Search:
        """The search, which is set up once for all trials."""
        return model_named(self.signal).search(self.array, self.ranges)

    def merger(self, index: int) -> tuple[Merger, MergerView]:
        """Return one trial's merger, at the distance that gives it the SNR."""
        rng = keyed_rng(self.design.master_seed, "merger", self.stream, index)
        merger, view = draw_merger(self.array, self.population, rng)
        merger = SeobnrMerger(**asdict(merger)) if self.other_family else merger
        parts = oscillation_and_memory(self.array, merger, view)
        at_1_mpc = snr_of(self.array, parts.sum(axis=0) if self.snr_has_memory else parts[0])
        return merger, replace(view, distance_mpc=float(at_1_mpc) / self.snr)

    def rows(self, index: int) -> list[Row]:
        """Search one trial, and return its estimates beside the true values."""
        rng = keyed_rng(self.design.master_seed, "merger noise", self.stream, index)
        data, truth = add_noise(self.array, rng), {}
        if self.snr:
            merger, view = self.merger(index)
            source = MergerInjection(merger, view, self.higher_modes, self.pulsar_terms)
            signal = source.residuals(data)
            data = data.with_residuals(data.residual_s + signal)
            truth = {
                "fstat_injection": fstat(data, merger),
                "injected_snr": float(snr_of(data, signal)),
                **{f"true_{key}": x for key, x in (asdict(merger) | asdict(view)).items()},
            }
        fit = self.search(data)
        found = fit.estimates() if self.snr else {"fstat": fit.fstat, **asdict(fit.point)}
        return [{"index": index, **found, "snr": self.snr, **truth}]
