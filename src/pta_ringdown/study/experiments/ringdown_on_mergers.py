"""What the ringdown's scan makes of a whole merger."""

from dataclasses import asdict, dataclass

from pta_ringdown.inference.prior import draw_merger
from pta_ringdown.physics.merger import Merger
from pta_ringdown.search.driver import find_ringdown
from pta_ringdown.search.fstat import fstat
from pta_ringdown.search.inspiral_signs import inspiral_signs
from pta_ringdown.search.settings import MergerRanges, SearchRanges
from pta_ringdown.simulate.injection import add_noise
from pta_ringdown.simulate.merger import inject_merger
from pta_ringdown.simulate.streams import keyed_rng
from pta_ringdown.study.cases import ArrayDesign, Row


@dataclass(frozen=True)
class RingdownOnMergers:
    """The merger is the Earth term with memory and higher modes, and the scan fits a spin-down."""

    design: ArrayDesign
    ranges: SearchRanges
    population: MergerRanges
    snr: float
    count: int

    def rows(self, index: int) -> list[Row]:
        array = self.design.silent.for_signal(Merger)
        rng = keyed_rng(self.design.master_seed, "ringdown on mergers", index)
        merger, view = draw_merger(array, self.population, rng)
        signal = inject_merger(array, merger, view, self.snr, pulsar_terms=False)
        data = add_noise(signal, rng)
        fit = find_ringdown(data, ranges=self.ranges)
        return [
            {
                "index": index,
                **fit.estimates(),
                "snr": self.snr,
                "share": 2 * fstat(signal, fit.point) / self.snr**2,  # of SNR^2, without the noise
                "warned": int(bool(inspiral_signs(data, fit.point, self.ranges))),
                **{f"true_{key}": value for key, value in asdict(merger).items()},
                "true_remnant_mass_msun": merger.remnant()[0],
            }
        ]
