"""Could noise have made the loudest candidate?"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.errors import InputError
from pta_ringdown.formats.records import write_json
from pta_ringdown.inference.background import (
    CONFIDENCE,
    KINDS,
    Background,
    run_backgrounds,
    trial_fstat,
)
from pta_ringdown.inference.effort import check_effort
from pta_ringdown.inference.support import Support, support_of
from pta_ringdown.inference.vetting.ranking import Ranking
from pta_ringdown.search.base import Search
from pta_ringdown.search.driver import prepared
from pta_ringdown.search.fit import SignalFit
from pta_ringdown.search.settings import Ranges
from pta_ringdown.storage.checkpoint import Checkpoint
from pta_ringdown.threads import one_blas_thread


@dataclass(frozen=True)
class Significance:
    """The loudest candidate, the backgrounds to judge it by, and the pulsars behind it."""

    fit: SignalFit
    backgrounds: tuple[Background, ...]
    support: Support
    vetoes: tuple[str, ...] = ()

    def as_dict(self) -> dict[str, Any]:
        """The fit's keys and more. The top-level probability is the largest of the backgrounds'."""
        backgrounds = {
            one.kind: {**one.false_alarm(self.fit.fstat).as_dict(), "fstats": list(one.fstats)}
            for one in self.backgrounds
        }
        cautious = max(backgrounds.values(), key=lambda entry: entry["false_alarm_probability"])
        return {
            **self.fit.as_dict(),
            "false_alarm_probability": cautious["false_alarm_probability"],
            "interval": cautious["interval"],
            "confidence": CONFIDENCE,
            "vetoes": list(self.vetoes),
            **self.support.as_dict(self.vetoes),
            "backgrounds": backgrounds,
        }

    def save(self, path: str | Path) -> None:
        """Write `as_dict` as JSON."""
        write_json(path, self.as_dict())


def significance(
    data: PulsarArray,
    *,
    trials: int = 100,
    backgrounds: Sequence[str] = KINDS,
    signal: str = "ringdown",
    ranges: Ranges | None = None,
    seed: int = 0,
    threads: int = 1,
    checkpoint: str | Path | None = None,
    progress: Callable[[float], None] = lambda fraction: None,
) -> Significance:
    """Scan the data, and then `trials` data sets of each background: "noise" and "slides".

    `signal` is "ringdown" or "merger". With a `checkpoint` file or folder, finished trials are
    kept there and not run again.
    """
    data, search = prepared(data, signal, ranges)
    return judge(data, search, trials, backgrounds, seed, threads, checkpoint, progress)


def judge(
    data: PulsarArray,
    search: Search,
    trials: int,
    backgrounds: Sequence[str] = KINDS,
    seed: int = 0,
    threads: int = 1,
    checkpoint: str | Path | None = None,
    progress: Callable[[float], None] = lambda fraction: None,
) -> Significance:
    """As `significance`, with the search of any signal model."""
    if trials < 1 or not backgrounds or not set(backgrounds) <= set(KINDS):
        raise InputError(f"Ask for at least one trial, of the backgrounds {' or '.join(KINDS)}.")
    check_effort(trials=trials)
    done = Checkpoint(checkpoint, "background", data, search.settings(), seed)
    ranking = Ranking(data, search)

    def trial(kind: str, index: int) -> float:
        return trial_fstat(data, kind, ranking.search, seed, index)

    with one_blas_thread():
        fit = ranking.search(data, threads)
        results = run_backgrounds(trial, backgrounds, trials, done, threads, progress)
        vetoes = ranking.vetted(data, fit.point)[0].vetoes
        return Significance(fit, results, support_of(data, fit.point).judged(vetoes), vetoes)
