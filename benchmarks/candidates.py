"""The list of candidates, its background trials, and the limits."""

import tempfile
import time
import warnings
from argparse import Namespace
from pathlib import Path

from measuring import cpu_seconds, python_usage
from mergers import load_kernels

from pta_ringdown import read_data
from pta_ringdown.inference.detection.background import KINDS, trial_of
from pta_ringdown.inference.detection.ranking import Ranking
from pta_ringdown.signals.registry import SIGNALS


def _trial(ranking: Ranking, kind: str, seed: int, index: int) -> None:
    ranking.best(*trial_of(ranking.data, kind, seed, index))


def trials(options: Namespace) -> None:
    """CPU time of a trial, over that of a search with its set-up and of one without"""
    if not options.data:
        print("This needs --data.")
        return
    load_kernels()
    for signal in SIGNALS:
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
        _trial(ranking, KINDS[0], 1, 0)  # the first draw of noise builds what the others share
        for kind in KINDS:
            trial = sum(cpu_seconds(_trial, ranking, kind, 0, at) for at in range(options.sets))
            trial /= options.sets
            print(f"  {kind}: {trial:.2f} s, {trial / first:.2f} and {trial / again:.2f} of those")


def limits(options: Namespace) -> None:
    """The whole command `limits`, on all cores"""
    if not options.data:
        print("This needs --data.")
        return
    load_kernels()
    noise = ("--noise", options.noise) if options.noise else ()
    for signal in SIGNALS:
        with tempfile.TemporaryDirectory() as folder:
            fresh = "--checkpoint", Path(folder, "parts.json")
            command = "-m", "pta_ringdown", "limits", options.data, "--signal", signal
            used = python_usage({}, *command, *noise, *fresh)
        seconds = f"{used.wall_seconds:.0f} s, {used.cpu_seconds:.0f} s of CPU"
        print(f"{signal}: {seconds}, {used.peak_mb:.0f} MB")
