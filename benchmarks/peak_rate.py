"""The kernels' multiplications a second, over the most that this CPU does in single precision.

A multiplication with or without an addition counts as one. Other instructions are not counted, so
each share is a lower bound on how busy the CPU is.
"""

import sys
from argparse import Namespace
from collections.abc import Callable

import numpy as np
from measuring import cpu_seconds, instruction_sets, python_usage
from numba import njit

from pta_ringdown import SearchRanges
from pta_ringdown.kernels.lanes import PART, WIDTH, aligned_zeros, fma, load_part, store
from pta_ringdown.physics.antenna import antenna_pattern
from pta_ringdown.search.sky_grid import even_positions
from pta_ringdown.signals.merger.matched_filter.correlation import _keep_best
from pta_ringdown.signals.ringdown.epochs import reduce_to_epochs
from pta_ringdown.signals.ringdown.scan.bank import bank_fstat, sky_products
from pta_ringdown.signals.ringdown.scan.mixed_bank import mixed_fstat, mixed_level, sky_modes
from pta_ringdown.signals.ringdown.swarms.fitness import choose_kernel
from pta_ringdown.study.study import load_study

CHAINS, STEPS, POSITIONS = 12, 10**6, 128
# Multiplications in `phasor`, in `exp2`, and in `half_quadratic_form`.
PHASOR, EXP2, SOLVE = 12, 4, 40


def shares(options: Namespace) -> None:
    """each kernel's rate of multiplications, as a share of the CPU's peak"""
    for label, environment in instruction_sets().items():
        print(f"{label}: {python_usage(environment, __file__).output}", end="", flush=True)


@njit
def _four(sums, x):
    return fma(sums[0], x, x), fma(sums[1], x, x), fma(sums[2], x, x), fma(sums[3], x, x)


@njit
def _loaded(values, at):
    first, second = load_part(values, at), load_part(values, at + PART)
    return first, second, load_part(values, at + 2 * PART), load_part(values, at + 3 * PART)


@njit
def _independent_chains(values):
    a, b, c = _loaded(values, 0), _loaded(values, 4 * PART), _loaded(values, 8 * PART)
    x = load_part(values, CHAINS * PART)
    for _ in range(STEPS):
        a, b, c = _four(a, x), _four(b, x), _four(c, x)
    for at, value in enumerate((*a, *b, *c)):
        store(values, at * PART, value)


@njit
def _evaluations(fitness, problem, point, count):
    return sum([fitness(problem, point, 0.0) for _ in range(count)])


def _rate(count: float, work: Callable[[], object]) -> float:
    work()
    return count / min(cpu_seconds(work) for _ in range(20))


def _kernel_rates() -> dict[str, float]:
    data, ranges, tau = load_study().case("1", 0).realization(0), SearchRanges(), 100.0
    epochs, samples, pulsars = reduce_to_epochs(data, ranges), data.mjd.size, len(data.pulsars)
    patterns = antenna_pattern(*even_positions(ranges, POSITIONS).T, data.directions)
    starts = np.flatnonzero(np.diff(epochs.mjd // (tau / 4), prepend=-1))
    per_day, products = np.linspace(0.1, 0.2, WIDTH), sky_products(patterns)
    level = mixed_level(epochs, sky_modes(patterns, np.ones(pulsars)), starts, tau)
    runs, places, modes = level.run_pulsar.size, starts.size * POSITIONS, level.modes[0].shape[1]
    white = choose_kernel(data, ranges, shortcuts=False)
    problem, point = white.new_problem(), np.array([10, 20, 4e-7, 1000, data.mjd.min()])
    times = 1000
    shapes = (pulsars, 2 * times), (pulsars, 2, 64), (times, 4, 64)
    filtered = *map(aligned_zeros, shapes), 0, aligned_zeros((times,))
    which = np.zeros(times, np.int64)
    return {
        "swarms' sums": _rate(
            100 * samples * (PHASOR + EXP2 + 7),
            lambda: _evaluations(white.fstat, problem, point, 100),
        ),
        "scan's bank": _rate(
            WIDTH * (samples * (PHASOR + EXP2 + 8) + runs * POSITIONS * 13 + places * SOLVE),
            lambda: bank_fstat(epochs, products, starts, per_day, tau),
        ),
        "scan's mixed bank": _rate(
            WIDTH * (samples * (PHASOR + 1) + 2 * modes * (runs + 2 * places) + 10 * places),
            lambda: mixed_fstat(level, per_day),
        ),
        "merger's sum over the sky": _rate(
            times * 64 * (4 * pulsars + 10), lambda: _keep_best(*filtered, which)
        ),
    }


if __name__ == "__main__":
    start = aligned_zeros((CHAINS + 1, PART)) + 0.5
    peak = _rate(CHAINS * STEPS * PART, lambda: _independent_chains(start))
    rates = ", ".join(f"{name} {rate / peak:.0%}" for name, rate in _kernel_rates().items())
    sys.stdout.write(f"peak {peak / 1e9:.0f}e9 a second; {rates}\n")
