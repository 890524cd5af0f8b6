"""Whether the best candidate's false-alarm probability is uniform where there is no signal."""

from dataclasses import dataclass

from pta_ringdown.simulate.draws import log_uniform
from pta_ringdown.simulate.glitches import draw_glitch
from pta_ringdown.simulate.injection import add_noise
from pta_ringdown.simulate.streams import keyed_rng
from pta_ringdown.study.cases import Row
from pta_ringdown.study.experiments.real_data import Ranked
from pta_ringdown.units import Interval

_KINDS = ("ringing", "outlier")  # simulated arrays have neither bands nor back ends


@dataclass(frozen=True)
class FalseAlarms(Ranked):
    """The test of false-alarm probabilities, on sets of noise that each hold `glitches`."""

    glitches: int
    glitch_snr: Interval
    slides: int

    def rows(self, index: int) -> list[Row]:
        """Return one set's best statistic, and how many of its own `slides` are as high."""
        ranking = self.ranking
        rng = keyed_rng(self.seed, "false alarms", self.signal, self.glitches, self.slides, index)
        residual_s = add_noise(ranking.data, rng).residual_s
        for at in range(self.glitches):
            snr = log_uniform(self.glitch_snr, rng)
            residual_s = residual_s + draw_glitch(ranking.data, _KINDS[at % len(_KINDS)], snr, rng)
        slides = None, *[rng] * self.slides
        statistic, *slid = (ranking.best_statistic(residual_s, slide) for slide in slides)
        louder = sum(value >= statistic for value in slid)
        return [{"index": index, "signal": self.signal, "statistic": statistic, "louder": louder}]
