"""Whether a search tells a signal from the gravitational-wave background."""

from dataclasses import dataclass, replace
from functools import cached_property
from statistics import mean

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.inference.detection.ranking import Ranking
from pta_ringdown.search.fstat import fstat
from pta_ringdown.simulate.injection import add_noise
from pta_ringdown.simulate.streams import keyed_rng
from pta_ringdown.study.cases import Row
from pta_ringdown.study.experiments.real_data import Ranked

_ITS_OWN = 0.25  # an event is the signal's if that alone gives this share of its F


@dataclass(frozen=True)
class InBackground(Ranked):
    """Searches of draws of an array's noise. Arms with the same `stream` share those draws."""

    stream: str
    snr: float = 0  # of a signal that is added, under that noise
    slides: int = 0  # of each draw
    ignored: bool = False  # the search takes the background as uncorrelated

    @cached_property
    def searched(self) -> Ranking:
        """The ranking under the noise that the search assumes."""
        if not self.ignored:
            return self.ranking
        pairs = zip(self.ranking.data.pulsars, self.ranking.data.noises, strict=True)
        alone = tuple(replace(pulsar, noise=noise.without_correlation) for pulsar, noise in pairs)
        return Ranking(self.ranking.model, PulsarArray(alone), self.ranges)

    def rows(self, index: int) -> list[Row]:
        """Return the best statistic of one draw, and what its signal or its slides show."""
        data, rng = self.ranking.data, keyed_rng(self.seed, "in background", self.stream, index)
        residual_s = add_noise(data, rng).residual_s
        row: Row = {"index": index, "snr": self.snr}
        if self.snr:
            signal = self.ranking.model.draw_test_signal(data, self.ranges, self.snr, rng)
            best = self.searched.best(residual_s + signal)
            assert best, "noise has peaks"
            own_fstat = fstat(best.data.with_residuals(signal), best.point)
            is_first = own_fstat > _ITS_OWN * best.evidence.fstat[0] and not best.vetoes
            return [row | {"statistic": best.vetoed_statistic, "first": int(is_first)}]
        row["statistic"] = statistic = self.searched.best_statistic(residual_s)
        if slid := [self.searched.best_statistic(residual_s, rng) for _ in range(self.slides)]:
            row |= {"louder": sum(x >= statistic for x in slid), "slide_statistic": mean(slid)}
        return [row]
