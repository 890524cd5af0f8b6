"""How wide a merger's posterior is, in a world with higher modes and in one without."""

import warnings
from dataclasses import asdict, dataclass, replace
from typing import ClassVar

from pta_ringdown.errors import InputWarning
from pta_ringdown.inference.posterior.posterior import sample_posterior
from pta_ringdown.inference.posterior.prior import Prior
from pta_ringdown.signals.merger.injection import MergerInjection
from pta_ringdown.signals.merger.model import MergerModel
from pta_ringdown.signals.merger.prior import draw_merger
from pta_ringdown.signals.merger.ranges import MergerRanges
from pta_ringdown.signals.merger.waveform import Merger, implied_by_merger
from pta_ringdown.simulate.streams import keyed_rng, keyed_seed
from pta_ringdown.study.cases import ArrayDesign, Row
from pta_ringdown.units import no_progress

MEASURED = ("mass_ratio", "iota_rad", "distance_mpc", "remnant_spin")
_SAMPLES = 4000


class _DominantModeModel(MergerModel):
    """The merger, with a posterior that knows of no higher modes."""

    def posterior_target(self) -> type:
        from pta_ringdown.signals.merger.posterior import DominantModeTarget

        return DominantModeTarget


@dataclass(frozen=True)
class PosteriorWidths:
    """Posteriors of mergers that are drawn from `population`. All arms have the same mergers.

    The data are the Earth term alone. The likelihood has the design's noise, but none is drawn, so
    a width does not scatter with it. The higher modes are in both the data and the fit, or neither.
    """

    design: ArrayDesign
    ranges: MergerRanges  # of the prior
    population: MergerRanges
    snr: float  # without the higher modes, so that both arms have the same distance
    higher_modes: bool
    count: int

    signal: ClassVar[str] = Merger.name

    def rows(self, index: int) -> list[Row]:
        """Return one merger's true values, and the 90% intervals of those that are `MEASURED`."""
        array, seed = self.design.base_array.for_signal(Merger), self.design.master_seed
        drawn = draw_merger(array, self.population, keyed_rng(seed, "higher modes", index))
        source = MergerInjection(*drawn, False, False).at_snr(array, self.snr)
        data = replace(source, higher_modes=self.higher_modes).added_to(array)
        model = MergerModel() if self.higher_modes else _DominantModeModel()
        prior = Prior(self.ranges.over(array.mjd.min(), array.mjd.max()))
        sampler_seed = keyed_seed(seed, "higher modes' sampler", index)
        with warnings.catch_warnings(action="ignore", category=InputWarning):  # the row has them
            result = sample_posterior(model, data, prior, _SAMPLES, sampler_seed, 1, no_progress)
        row: Row = {"index": index, "snr": self.snr, **asdict(source.point), **asdict(source.view)}
        row |= implied_by_merger(source.point)
        for name in MEASURED:
            ends = zip(("low", "median", "high"), result.interval(name) or (), strict=True)
            row |= {f"{end}_{name}": value for end, value in ends}
        return [
            row
            | {"effective_samples": result.effective_samples, "converged": int(result.converged)}
        ]
