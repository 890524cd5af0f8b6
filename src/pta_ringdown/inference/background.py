"""Data sets that hold no signal, and what their loudest candidates say about a real one."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any

import numpy as np

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.errors import InputError
from pta_ringdown.search.base import Search
from pta_ringdown.simulate.injection import add_noise
from pta_ringdown.simulate.streams import keyed_rng
from pta_ringdown.storage.checkpoint import Checkpoint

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

    def as_dict(self) -> dict[str, Any]:
        ends = list(self.interval)
        return {"false_alarm_probability": self.probability, "interval": ends, **asdict(self)}


@dataclass(frozen=True)
class Background:
    """The loudest F of each trial; for a list of candidates, its best statistic."""

    kind: str
    fstats: tuple[float, ...]

    def false_alarm(self, fstat: float) -> FalseAlarm:
        return FalseAlarm(sum(value >= fstat for value in self.fstats), len(self.fstats))


def trial_of(
    data: PulsarArray, kind: str, seed: int, index: int
) -> tuple[PulsarArray, np.random.Generator | None]:
    """A trial's data, and what draws its time slide. They depend on these arguments alone."""
    rng = keyed_rng(seed, "background", kind, index)
    if kind == "noise":
        return add_noise(data.with_residuals(0 * data.mjd), rng), None
    if kind == "slides":
        return data, rng
    raise InputError(f"There is no background '{kind}'. Use {' or '.join(KINDS)}.")


def trial_fstat(data: PulsarArray, kind: str, search: Search, seed: int, index: int) -> float:
    """The loudest F in one trial."""
    search, (trial, slide) = search.within(data), trial_of(data, kind, seed, index)
    return search.slid_fstat(trial, slide) if slide else search(trial).fstat


def run_backgrounds(
    trial: Callable[[str, int], float],
    kinds: Sequence[str],
    trials: int,
    done: Checkpoint,
    threads: int,
    progress: Callable[[float], None],
) -> tuple[Background, ...]:
    """The kinds take turns, so that an interrupted run has as many of each."""
    tasks = {f"{kind}/{at}": partial(trial, kind, at) for at in range(trials) for kind in kinds}
    done.run(tasks, threads, progress)
    return tuple(
        Background(kind, tuple(done.trials[f"{kind}/{at}"] for at in range(trials)))
        for kind in kinds
    )
