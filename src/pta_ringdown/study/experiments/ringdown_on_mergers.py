"""What the ringdown's scan makes of a whole merger."""

from dataclasses import asdict, dataclass
from typing import ClassVar

from pta_ringdown.search.fstat import fstat
from pta_ringdown.signals.merger.injection import MergerInjection
from pta_ringdown.signals.merger.prior import draw_merger
from pta_ringdown.signals.merger.ranges import MergerRanges
from pta_ringdown.signals.merger.waveform import Merger
from pta_ringdown.signals.ringdown.inspiral_signs import inspiral_signs
from pta_ringdown.signals.ringdown.model import RingdownModel
from pta_ringdown.signals.ringdown.ranges import SearchRanges
from pta_ringdown.signals.ringdown.waveform import Intrinsic
from pta_ringdown.simulate.injection import add_noise
from pta_ringdown.simulate.streams import keyed_rng
from pta_ringdown.study.cases import ArrayDesign, Row
from pta_ringdown.units import no_progress


@dataclass(frozen=True)
class RingdownOnMergers:
    """Scans for a ringdown in data that hold a whole merger.

    The merger is the Earth term with memory and higher modes, and the scan fits a spin-down.
    """

    design: ArrayDesign
    ranges: SearchRanges
    population: MergerRanges
    snr: float
    count: int

    signal: ClassVar[str] = Intrinsic.name  # that is searched for

    def rows(self, index: int) -> list[Row]:
        """Scan one trial, and return the fit, the true merger, and whether a user is warned."""
        array = self.design.base_array.for_signal(Merger)
        rng = keyed_rng(self.design.master_seed, "ringdown on mergers", index)
        merger, view = draw_merger(array, self.population, rng)
        source = MergerInjection(merger, view, pulsar_terms=False).at_snr(array, self.snr)
        signal = source.added_to(array)
        data = add_noise(signal, rng)
        fit = RingdownModel().find(data, self.ranges, 1, no_progress)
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
