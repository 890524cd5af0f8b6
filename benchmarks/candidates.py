"""The list of candidates and its background trials."""

import time
import warnings
from argparse import Namespace

from measuring import cpu_seconds
from mergers import load_kernels

from pta_ringdown import read_data
from pta_ringdown.inference.detection.background import KINDS, trial_of
from pta_ringdown.inference.detection.ranking import Ranking
from pta_ringdown.signals.registry import SIGNALS
from pta_ringdown.storage.memory import keep_freed_memory


def _trial(ranking: Ranking, kind: str, seed: int, index: int) -> None:
    ranking.best(*trial_of(ranking.data, kind, seed, index))


def trials(options: Namespace) -> None:
    """CPU time of a trial, over that of a search with its set-up and of one without"""
    if not options.data:
        print("This needs --data.")
        return
    keep_freed_memory()  # as the command does
    load_kernels()
    for signal in ("ringdown", "merger"):
        with warnings.catch_warnings(action="ignore"):
            data = read_data(options.data, noise=options.noise)
        started = time.process_time()
        ranking = Ranking(SIGNALS[signal], data, SIGNALS[signal].ranges_type())
        data, search = ranking.data, ranking.search
        search(data)
        first, again = time.process_time() - started, cpu_seconds(search, data)
        listing = cpu_seconds(ranking.ranked, data.residual_s, 10)
        print(
            f"{signal}: search {first:.1f} s, again {again:.1f} s, ten candidates {listing:.1f} s"
        )
        for kind in KINDS:
            _trial(ranking, kind, 1, 0)  # the first trial builds what the others share
            trial = sum(cpu_seconds(_trial, ranking, kind, 0, at) for at in range(options.sets))
            trial /= options.sets
            print(f"  {kind}: {trial:.2f} s, {trial / first:.2f} and {trial / again:.2f} of those")
