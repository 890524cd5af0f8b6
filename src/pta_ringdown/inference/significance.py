"""Could noise have made the loudest candidate?"""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.errors import InputError
from pta_ringdown.formats.records import write_json
from pta_ringdown.inference.background import CONFIDENCE, KINDS, Background, trial_fstat
from pta_ringdown.inference.checkpoint import Checkpoint, run_key
from pta_ringdown.inference.support import Support, support_of
from pta_ringdown.search.base import Search, one_blas_thread
from pta_ringdown.search.driver import RingdownScan, ranges_for
from pta_ringdown.search.fit import SignalFit
from pta_ringdown.search.merger_fit import with_spin_down
from pta_ringdown.search.settings import MergerRanges, SearchRanges


@dataclass(frozen=True)
class Significance:
    """The loudest candidate, the backgrounds to judge it by, and the pulsars behind it."""

    fit: SignalFit
    backgrounds: tuple[Background, ...]
    support: Support

    def as_dict(self) -> dict[str, Any]:
        """The fit's keys and more. The top-level probability is the largest of the backgrounds'."""
        backgrounds = {}
        for background in self.backgrounds:
            alarm = background.false_alarm(self.fit.fstat)
            backgrounds[background.kind] = {
                "false_alarm_probability": alarm.probability,
                "interval": list(alarm.interval),
                **asdict(alarm),
                "fstats": list(background.fstats),
            }
        cautious = max(backgrounds.values(), key=lambda entry: entry["false_alarm_probability"])
        return {
            **self.fit.as_dict(),
            "false_alarm_probability": cautious["false_alarm_probability"],
            "interval": cautious["interval"],
            "confidence": CONFIDENCE,
            "flagged": bool(self.support.rests_on),
            "rests_on": list(self.support.rests_on),
            "fstat_without_two": self.support.fstat_without_two,
            "pulsars": [asdict(pulsar) for pulsar in self.support.pulsars],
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
    ranges: SearchRanges | MergerRanges | None = None,
    seed: int = 0,
    threads: int = 1,
    checkpoint: str | Path | None = None,
    progress: Callable[[float], None] = lambda fraction: None,
) -> Significance:
    """Scan the data, and then `trials` data sets of each background: "noise" and "slides".

    `signal` is "ringdown" or "merger". With a `checkpoint` file or folder, finished trials are
    kept there and not run again.
    """
    chosen = ranges_for(signal, ranges)
    search: Search = RingdownScan(chosen)
    if signal == "merger":
        from pta_ringdown.search.mergers.search import MergerSearch

        data = with_spin_down(data)
        search = MergerSearch(data, chosen)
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
    done = Checkpoint(checkpoint, run_key(data, search, seed))
    names = {f"{kind}/{index}": (kind, index) for index in range(trials) for kind in backgrounds}
    missing = [name for name in names if name not in done.trials]
    progress(1 - len(missing) / len(names))
    fit = search.within(data)(data, threads)

    def run(name: str) -> float:
        kind, index = names[name]
        return trial_fstat(data, kind, search, seed, index)

    with one_blas_thread():
        pool = ThreadPoolExecutor(threads)
        try:
            for name, value in zip(missing, pool.map(run, missing), strict=True):
                done.add(name, value)
                progress(1 / len(names))
        finally:
            pool.shutdown(cancel_futures=True)
        results = tuple(
            Background(kind, tuple(done.trials[f"{kind}/{index}"] for index in range(trials)))
            for kind in backgrounds
        )
        return Significance(fit, results, support_of(data, fit.point))
