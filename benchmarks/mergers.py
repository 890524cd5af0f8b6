"""Benchmarks of the search for mergers."""

import json
import sys
import tempfile
import time
import warnings
from argparse import Namespace
from pathlib import Path

from measuring import cpu_seconds, python_usage, run_python

from pta_ringdown import (
    Merger,
    MergerRanges,
    PulsarArray,
    SearchRanges,
    find_merger,
    find_ringdown,
    read_data,
    write_residual_table,
)
from pta_ringdown.inference.detection.background import KINDS, trial_of
from pta_ringdown.inference.detection.ranking import Ranking
from pta_ringdown.signals.registry import SIGNALS
from pta_ringdown.study.study import load_study


def load_kernels() -> None:
    data = load_study(array={"pulsars": 5}).case("1", 0).realization(0)
    find_merger(data.for_signal(Merger), ranges=MergerRanges(total_mass_msun=(5e10, 1e11)))
    find_ringdown(data, ranges=SearchRanges(tau_days=(10, 11)))


def whole_command(options: Namespace) -> None:
    """CPU time of `search --signal merger` on new tables of noise, over the yardstick's"""
    load_kernels()
    ours = theirs = 0.0
    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder) / "table.csv"
        for index in range(options.sets):
            write_residual_table(load_study().case("1", 0).realization(index), table)
            command = "-m", "pta_ringdown", "search", table, "--signal=merger"
            ours += python_usage({}, *command).cpu_seconds / options.sets
            if options.yardstick:
                timed = json.loads(run_python(options.yardstick, table)[0])
                theirs += timed["cpu_seconds"] / options.sets
    print(f"{ours:.2f} s" + (f", {ours / theirs:.2f} times {theirs:.2f} s" if theirs else ""))


def trials(options: Namespace) -> None:
    """CPU time of the first search with its set-up, of a further trial, and of the ringdown scan"""
    load_kernels()
    readers = {"paper's array": lambda: load_study().case("1", 0).realization(0)}
    if options.data:
        readers["release"] = lambda: read_data(options.data)
    for name, read in readers.items():
        with warnings.catch_warnings(action="ignore"):
            scan, data = cpu_seconds(find_ringdown, read()), read().for_signal(Merger)
        started = time.process_time()
        ranking = Ranking(SIGNALS["merger"], data, MergerRanges())
        ranking.search(data)
        first = time.process_time() - started
        further = {
            kind: cpu_seconds(ranking.loudest_fstat, *trial_of(data, kind, 0, 0)) for kind in KINDS
        }
        shares = ", ".join(f"{kind} {seconds / first:.2f}" for kind, seconds in further.items())
        print(f"{name}: {first:.1f} s, {first / scan:.1f} times the scan; a trial of {shares}")


def growth(options: Namespace) -> None:
    """CPU time and peak memory of a search, with ten times the pulsars or the TOAs"""
    base = 0.0
    for label, pulsars, cadence_days in (
        ("paper", 100, 14),
        ("pulsars", 1000, 14),
        ("TOAs", 100, 1.4),
    ):
        output, _, peak = run_python(__file__, pulsars, cadence_days)
        base = base or float(output)
        print(f"{label}: {float(output):.1f} s, {float(output) / base:.1f} times; {peak:.0f} MB")


def _noise(pulsars: int, cadence_days: float) -> PulsarArray:
    study = load_study(array={"pulsars": pulsars}, schedule={"cadence_days": cadence_days})
    return study.case("1", 0).realization(0).for_signal(Merger)


if __name__ == "__main__":
    load_kernels()
    print(cpu_seconds(find_merger, _noise(int(sys.argv[1]), float(sys.argv[2]))))
