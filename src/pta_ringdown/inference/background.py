"""Data sets that hold no signal, and what their loudest candidates say about a real one."""

from dataclasses import dataclass, replace

import numpy as np

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.errors import InputError
from pta_ringdown.search.driver import Search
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


def time_slide(data: PulsarArray, rng: np.random.Generator) -> PulsarArray:
    """Shift each pulsar by its own random time, around a circle as long as its data.

    That breaks a signal's coherence, and keeps each pulsar's glitches and noise.
    """
    pulsars = []
    for pulsar in data.pulsars:
        first, times = pulsar.mjd.min(), np.unique(pulsar.mjd).size
        period = np.ptp(pulsar.mjd) * times / (times - 1) if times > 1 else 1.0
        pulsars.append(
            replace(pulsar, mjd=first + (pulsar.mjd - first + rng.uniform(0, period)) % period)
        )
    return PulsarArray(tuple(pulsars))


def trial_fstat(data: PulsarArray, kind: str, search: Search, seed: int, index: int) -> float:
    """The loudest F in one trial. It depends on the seed, the kind and the index alone."""
    rng = keyed_rng(seed, "background", kind, index)
    if kind == "noise":
        trial = add_noise(data.with_residuals(np.zeros(data.mjd.size)), rng)
    elif kind == "slides":
        trial = time_slide(data, rng)
    else:
        raise InputError(f"There is no background '{kind}'. Use {' or '.join(KINDS)}.")
    return search.within(data)(trial).fstat
