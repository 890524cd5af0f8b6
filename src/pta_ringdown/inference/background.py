"""Data sets that hold no signal, and what their loudest candidates say about a real one."""

from dataclasses import dataclass

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.errors import InputError
from pta_ringdown.search.base import Search
from pta_ringdown.simulate.injection import add_noise
from pta_ringdown.simulate.streams import keyed_rng

KINDS = ("noise", "slides")
CONFIDENCE = 0.95


@dataclass(frozen=True)
class FalseAlarm:
    """How many of `trials` were at least as loud as the candidate."""

    louder: int
    trials: int

    @property
    def probability(self) -> float:
        """(louder + 1) / (trials + 1), which is never smaller than the trials can show."""
        return (self.louder + 1) / (self.trials + 1)

    @property
    def interval(self) -> tuple[float, float]:
        """The exact (Clopper-Pearson) 95% interval."""
        from scipy import stats

        low, high = stats.binomtest(self.louder, self.trials).proportion_ci(CONFIDENCE)
        return float(low), float(high)


@dataclass(frozen=True)
class Background:
    """The loudest F of each trial."""

    kind: str
    fstats: tuple[float, ...]

    def false_alarm(self, fstat: float) -> FalseAlarm:
        return FalseAlarm(sum(value >= fstat for value in self.fstats), len(self.fstats))


def trial_fstat(data: PulsarArray, kind: str, search: Search, seed: int, index: int) -> float:
    """The loudest F in one trial. It depends on the seed, the kind and the index alone."""
    rng = keyed_rng(seed, "background", kind, index)
    if kind == "noise":
        return search.within(data)(add_noise(data.with_residuals(0 * data.mjd), rng)).fstat
    if kind == "slides":
        return search.within(data).slid_fstat(data, rng)
    raise InputError(f"There is no background '{kind}'. Use {' or '.join(KINDS)}.")
