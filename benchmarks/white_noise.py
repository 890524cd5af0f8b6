"""Benchmarks on the paper's simulated array."""

import contextlib
import itertools
import json
import sys
import tempfile
from argparse import Namespace
from collections import defaultdict
from dataclasses import asdict, astuple
from pathlib import Path

import numpy as np
from measuring import cpu_seconds, instruction_sets, python_usage, run_python
from scipy import stats

from pta_ringdown import (
    Intrinsic,
    SearchRanges,
    SwarmSettings,
    find_ringdown,
    write_residual_table,
)
from pta_ringdown.signals.ringdown.swarms.pso import swarm_search
from pta_ringdown.study.study import load_study

METHODS = ("pso", "scan")
SNRS = (0, 7, 10, 20)
COMMAND_REPEATS = 2


def load_kernels(method: str) -> None:
    data, ranges = load_study().case("1", 0).realization(0), SearchRanges(tau_days=(10, 11))
    find_ringdown(data, method=method, ranges=ranges, swarm=SwarmSettings(steps=1))


def against_pyswarms(options: Namespace) -> None:
    """the published search, and pyswarms over a NumPy fitness (100 steps of one swarm, scaled)"""
    study = load_study()
    data, swarm = study.case("1", 10).realization(0), study.swarm
    residual = data.residual_s / data.sigma_s

    def cost(particles: np.ndarray) -> np.ndarray:
        values = []
        for point in (Intrinsic(*row) for row in particles):
            basis = data.templates(point) / data.sigma_s
            n = basis @ residual
            values.append(-n @ np.linalg.lstsq(basis @ basis.T, n)[0] / 2)
        return np.array(values)

    # pyswarms writes a log into the working folder.
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        from pyswarms.single import LocalBestPSO

        settings = {"c1": swarm.cognitive, "c2": swarm.social, "w": 0.65, "k": 3, "p": 2}
        bounds = tuple(np.transpose(astuple(study.ranges)))
        optimiser = LocalBestPSO(swarm.particles, 5, settings, bounds)
        theirs = (
            cpu_seconds(optimiser.optimize, cost, 100, verbose=False)
            * swarm.runs
            * swarm.steps
            / 100
        )
    load_kernels("pso")
    ours = cpu_seconds(find_ringdown, data, method="pso")
    print(f"pyswarms {theirs:.0f} s, ours {ours:.2f} s: {theirs / ours:.0f} times faster")


def against_pulsar_count(options: Namespace) -> None:
    """CPU time of a search of noise, and the peak memory of a process, at 100 and 1000 pulsars"""
    for label, environment in instruction_sets().items():
        for method in METHODS:
            _time_searches(environment, method, 100, [])  # compiling would raise the peak
            runs = [
                _time_searches(environment, method, pulsars, [(0, 0)] * repeats)
                for pulsars, repeats in ((100, 3), (1000, 1))
            ]
            few, many = (seconds.mean() for seconds, _ in runs)
            memory = " and ".join(f"{peak:.0f}" for _, peak in runs)
            print(
                f"{label}, {method}: {few:.2f} s and {many:.2f} s, a ratio of {many / few:.1f}; "
                f"{memory} MB",
                flush=True,
            )


def against_yardstick(options: Namespace) -> None:
    """CPU time over that of the published search in AVX2 C, on the same tables"""
    if not options.yardstick:
        print("skipped: the yardstick needs gcc and x86-64")
        return
    theirs, ours = np.zeros(len(SNRS)), defaultdict(lambda: np.zeros(len(SNRS)))
    with tempfile.TemporaryDirectory() as folder:
        for index in range(options.sets):  # in turns, so that a slow spell falls on all alike
            theirs += [_yardstick(options, _write_table(folder, snr, index)) for snr in SNRS]
            tasks = [(snr, index) for snr in SNRS]
            for label, environment in instruction_sets().items():
                for method in METHODS:
                    ours[f"{label} {method}"] += _time_searches(environment, method, 100, tasks)[0]
    for label, rows in [*((f"SNR {snr}", [at]) for at, snr in enumerate(SNRS)), ("all", ...)]:
        mean = theirs[rows].mean()
        ratios = ", ".join(f"{name} {mine[rows].mean() / mean:.2f}" for name, mine in ours.items())
        print(f"{label}: yardstick {mean / options.sets:.2f} s; {ratios}")


def whole_commands(options: Namespace) -> None:
    """CPU time of `search` with its kernels on disk, against `fstat`; means over the four SNRs"""
    point = asdict(load_study().case("1", 0).source.point)
    commands = {"fstat": ["fstat", *(f"--{k.replace('_', '-')}={v}" for k, v in point.items())]}
    commands |= {method: ["search", f"--method={method}"] for method in METHODS}
    sets, seconds, theirs = instruction_sets(), defaultdict(list), []

    def run(label: str, name: str, table: Path, **more: str) -> float:
        arguments = ("-m", "pta_ringdown", *commands[name], table)
        return python_usage(sets[label] | more, *arguments).cpu_seconds

    with tempfile.TemporaryDirectory() as folder:
        tables = [_write_table(folder, snr, 0) for snr in SNRS]
        cold = run(next(iter(sets)), "scan", tables[0], XDG_CACHE_HOME=folder)
        print(f"the first scan, with an empty cache: {cold:.1f} s", flush=True)
        for label, method in itertools.product(sets, METHODS):
            run(label, method, tables[-1])  # fills the cache
        for table in tables * COMMAND_REPEATS:
            if options.yardstick:
                theirs.append(_yardstick(options, table))
            for label, name in itertools.product(sets, commands):
                seconds[label, name].append(run(label, name, table))
    for label, method in itertools.product(sets, METHODS):
        search, start = np.mean(seconds[label, method]), np.mean(seconds[label, "fstat"])
        line = f"{label}, {method}: {search:.2f} s, {search / start:.2f} x fstat's {start:.2f} s"
        if theirs:
            line += f"; less fstat, {(search - start) / np.mean(theirs):.2f} x the yardstick"
        print(line)


def _write_table(folder: str, snr: float, index: int) -> Path:
    path = Path(folder, f"snr{snr}-{index}.csv")
    write_residual_table(load_study().case("1", snr).realization(index), path)
    return path


def _yardstick(options: Namespace, table: Path) -> float:
    return json.loads(run_python(options.yardstick, table)[0])["cpu_seconds"]


def _time_searches(
    environment: dict[str, str], method: str, pulsars: int, tasks: list[tuple[int, int]]
) -> tuple[np.ndarray, float]:
    """The CPU seconds for each (SNR, realization), and the peak MB, of a process of their own."""
    usage = python_usage(environment, __file__, json.dumps([method, pulsars, tasks]))
    return np.array(json.loads(usage.output)), usage.peak_mb


def shortcuts(options: Namespace) -> None:
    """the same searches with and without the kernel's shortcuts"""
    study = load_study()
    for source, snr in (("1", 0), ("1", 7), ("1", 10), ("1", 100), ("2", 10)):
        case, gains = study.case(source, snr), []
        for index in range(options.sets):
            task = case.realization(index), case.ranges, case.swarm, case.swarm_seed(index)
            gains.append(swarm_search(*task).fstat - swarm_search(*task, shortcuts=False).fstat)
        higher, lower = np.sum(np.array(gains) > 0.05), np.sum(np.array(gains) < -0.05)
        print(
            f"source {source}, SNR {snr}: F within 0.05 in {options.sets - higher - lower} of "
            f"{options.sets}, higher with them in {higher}, lower in {lower}; "
            f"mean change {np.mean(gains):+.3f} +- {stats.sem(gains):.3f}",
            flush=True,
        )


if __name__ == "__main__":
    method, pulsars, tasks = json.loads(sys.argv[1])
    load_kernels(method)
    study = load_study(array={"pulsars": pulsars})
    arrays = (study.case("1", snr).realization(index) for snr, index in tasks)
    print(json.dumps([cpu_seconds(find_ringdown, data, method=method) for data in arrays]))
