"""The loudest candidate alone, judged by its F in place of the ranking statistic."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from pta_ringdown.errors import InputError
from pta_ringdown.inference.detection.background import (
    CONFIDENCE,
    Background,
    false_alarm_keys,
    run_backgrounds,
)
from pta_ringdown.inference.detection.candidates import candidate_of
from pta_ringdown.inference.detection.ranking import Ranking
from pta_ringdown.inference.detection.support import Support
from pta_ringdown.search.fit import SignalFit
from pta_ringdown.storage.checkpoint import Checkpoint
from pta_ringdown.storage.result import Result, table_of
from pta_ringdown.units import Progress

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True)
class Significance(Result):
    """The loudest candidate, the backgrounds to judge it by, and the pulsars behind it."""

    fit: SignalFit
    backgrounds: tuple[Background, ...]
    support: Support
    vetoes: tuple[str, ...] = ()

    def content(self) -> dict[str, Any]:
        alarms = {one.kind: one.false_alarm(self.fit.fstat) for one in self.backgrounds}
        judged = false_alarm_keys(alarms)
        for one in self.backgrounds:
            judged["backgrounds"][one.kind]["fstats"] = list(one.fstats)
        tests = {"vetoes": list(self.vetoes), **self.support.as_dict(self.vetoes)}
        return {**self.fit.content(), "confidence": CONFIDENCE, **tests, **judged}

    def to_dataframe(self) -> "DataFrame":
        """Return a row for each pulsar: its `name`, its `share` of F, and `fstat_without` it."""
        return table_of(map(vars, self.support.pulsars))

    @classmethod
    def from_dict(cls, fit: SignalFit, values: Mapping[str, Any]) -> Self:
        """Rebuild the result from the keys of `as_dict`."""
        backgrounds = (Background(k, tuple(x["fstats"])) for k, x in values["backgrounds"].items())
        vetoes = tuple(values.get("vetoes", ()))
        return cls(fit, tuple(backgrounds), Support.from_dict(values), vetoes)


def judge_loudest(
    ranking: Ranking,
    trials: int,
    backgrounds: Sequence[str],
    seed: int,
    threads: int,
    checkpoint: str | Path | None,
    progress: Progress,
) -> Significance:
    """Find the loudest event, and count the background trials whose loudest F is as high."""
    if not (trials and backgrounds):
        raise InputError("Ask for at least one trial, of at least one background.")
    data, search = ranking.data, ranking.search
    done = Checkpoint(checkpoint, "background", data, search.ranges, seed)
    sieve = search.sieve(data, threads=threads)
    assert sieve
    loudest = candidate_of(ranking, ranking.vetted(data, sieve.top().point)[0])
    results = run_backgrounds(
        ranking.loudest_fstat, data, backgrounds, trials, seed, done, threads, progress
    )
    return Significance(loudest.fit, results, loudest.support, loudest.vetoes)
