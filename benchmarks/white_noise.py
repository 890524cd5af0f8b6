"""Benchmarks on the paper's simulated array."""

import contextlib
import json
import sys
import tempfile
from argparse import Namespace
from dataclasses import astuple
from pathlib import Path

import numpy as np
from measuring import cpu_seconds, run_python
from scipy import stats

from pta_ringdown import Intrinsic, PulsarArray, SwarmSettings, find_ringdown, write_residual_table
from pta_ringdown.search.swarms.pso import swarm_search
from pta_ringdown.study.study import load_study

METHODS = ("pso", "scan")
SNRS = (0, 7, 10, 20)


def compile_kernels(data: PulsarArray) -> None:
    find_ringdown(data, method="pso", swarm=SwarmSettings(steps=1))
    find_ringdown(data, method="scan")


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
    compile_kernels(data)
    ours = cpu_seconds(find_ringdown, data, method="pso")
    print(f"pyswarms {theirs:.0f} s, ours {ours:.2f} s: {theirs / ours:.0f} times faster")


def against_pulsar_count(options: Namespace) -> None:
    """CPU time of a search of noise, and the peak memory of a process, at 100 and 1000 pulsars"""
    for method in METHODS:
        results = [run_python(__file__, method, count) for count in (100, 1000)]
        few, many = (float(output) for output, _, _ in results)
        memory = " and ".join(f"{peak:.0f}" for _, _, peak in results)
        print(f"{method}: {few:.2f} s and {many:.2f} s, a ratio of {many / few:.1f}; {memory} MB")


def against_yardstick(options: Namespace) -> None:
    """CPU time over that of the published search in AVX2 C, on the same tables"""
    if not options.yardstick:
        print("skipped: give --yardstick")
        return
    study = load_study()
    compile_kernels(study.case("1", 0).realization(0))
    seconds = np.zeros((len(SNRS), 1 + len(METHODS)))
    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder) / "table.csv"
        for row, snr in enumerate(SNRS):
            for index in range(options.sets):
                data = study.case("1", snr).realization(index)
                write_residual_table(data, table)
                seconds[row, 0] += json.loads(run_python(options.yardstick, table)[0])[
                    "cpu_seconds"
                ]
                seconds[row, 1:] += [
                    cpu_seconds(find_ringdown, data, method=name) for name in METHODS
                ]
    labels = [*(f"SNR {snr}" for snr in SNRS), "all"]
    for label, (theirs, *ours) in zip(labels, [*seconds, seconds.mean(axis=0)], strict=True):
        ratios = ", ".join(
            f"{name} {mine / theirs:.2f}" for name, mine in zip(METHODS, ours, strict=True)
        )
        print(f"{label}: yardstick {theirs / options.sets:.2f} s; {ratios}")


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
    method, pulsars = sys.argv[1], int(sys.argv[2])
    find_ringdown(
        load_study().case("1", 0).realization(0), method=method, swarm=SwarmSettings(steps=1)
    )
    case = load_study(array={"pulsars": pulsars}).case("1", 0)
    print(
        np.mean(
            [cpu_seconds(find_ringdown, case.realization(at), method=method) for at in range(2)]
        )
    )
