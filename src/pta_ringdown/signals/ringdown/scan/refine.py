"""The scan's second stage: climbing from a template of the bank to the top of its peak.

A candidate is a row of (ra_deg, dec_deg, cycles per day, ln tau_days, first epoch, F).
"""

import math
from typing import NamedTuple

import numpy as np

from pta_ringdown.kernels.compiled import inlined, kernel
from pta_ringdown.kernels.lane_math import antenna, sky_frame
from pta_ringdown.kernels.lanes import WIDTH, Floats, aligned_zeros, load, store
from pta_ringdown.kernels.network import half_quadratic_form
from pta_ringdown.signals.ringdown.epoch_kernel import (
    EpochProblem,
    add_epochs,
    epochs_before,
    finish_pulsar,
    sky_fstat,
    start_sums,
)
from pta_ringdown.units import FloatArray

RA, DEC, FREQUENCY, LOG_TAU, EPOCH, FSTAT = range(6)
START_WINDOW = 0.5  # damping times on either side in which every start time is tried
_MOST_STEPS = 40


class Climber(NamedTuple):
    """The limits of the first five columns, and space to work in. Each thread needs its own."""

    problem: EpochProblem
    low: FloatArray
    high: FloatArray
    trial: FloatArray
    pattern: Floats  # (blocks, 2, 16)
    network: FloatArray
    profile: FloatArray  # F by first epoch, where `try_start_times` has been


def new_climber(problem: EpochProblem, low: FloatArray, high: FloatArray) -> Climber:
    pattern = aligned_zeros((len(problem.sums), 2, WIDTH))
    profile = np.zeros(problem.epochs.pulsar.size)
    return Climber(problem, low, high, np.zeros(6), pattern, np.zeros(13), profile)


@inlined
def _prepare(problem: EpochProblem, x: FloatArray) -> None:
    first = int(x[EPOCH])
    start_sums(problem, first, problem.epochs.mjd[first], x[FREQUENCY], math.exp(x[LOG_TAU]))


@inlined
def _count_pulsar(climber: Climber, pulsar: int, sign: float) -> None:
    block, lane = np.uintp(pulsar // WIDTH), np.uintp(pulsar % WIDTH)
    sums, network = climber.problem.sums, climber.network
    plus, cross = (
        np.float64(climber.pattern[block, 0, lane]),
        np.float64(climber.pattern[block, 1, lane]),
    )
    for k in range(2):
        value = sign * sums[block, k, lane]
        network[k] += plus * value
        network[2 + k] += cross * value
    for k in range(3):
        value = sign * sums[block, 2 + k, lane]
        network[4 + k] += plus * plus * value
        network[7 + k] += plus * cross * value
        network[10 + k] += cross * cross * value


@kernel
def try_start_times(climber: Climber, x: FloatArray) -> tuple[int, int]:
    """Move x to the best start time nearby, and return the slice of `profile` that was filled."""
    problem, n = climber.problem, climber.network
    epochs, tau = problem.epochs, math.exp(x[LOG_TAU])
    now = epochs.mjd[int(x[EPOCH])]
    first = max(epochs_before(epochs, now - START_WINDOW * tau), int(climber.low[EPOCH]))
    last = min(epochs_before(epochs, now + START_WINDOW * tau) - 1, int(climber.high[EPOCH]))
    last = max(last, int(x[EPOCH]))
    frame, direction = sky_frame(x[RA], x[DEC]), epochs.direction
    for block in range(len(direction)):
        at = 3 * WIDTH * block
        plus, cross = antenna(
            frame, load(direction, at), load(direction, at + WIDTH), load(direction, at + 2 * WIDTH)
        )
        store(climber.pattern, 2 * WIDTH * block, plus)
        store(climber.pattern, 2 * WIDTH * block + WIDTH, cross)
    start_sums(problem, last, epochs.mjd[first], x[FREQUENCY], tau)
    for k in range(len(n)):
        n[k] = 0
    for pulsar in range(len(problem.diagonal)):
        _count_pulsar(climber, pulsar, 1.0)
    x[FSTAT] = -1.0
    for epoch in range(last, first - 1, -1):
        if epoch < last:
            pulsar = epochs.pulsar[epoch]
            _count_pulsar(climber, pulsar, -1.0)
            add_epochs(problem, epoch, epoch + 1, epochs.mjd[first], x[FREQUENCY], tau)
            finish_pulsar(problem, pulsar)
            _count_pulsar(climber, pulsar, 1.0)
        value = -1.0  # no t0 parts two epochs at the same time
        if epoch == 0 or epochs.mjd[epoch - 1] < epochs.mjd[epoch]:
            blocks = (n[4], n[5], n[6]), (n[7], n[8], n[9]), (n[10], n[11], n[12])
            value = half_quadratic_form((n[0], n[1], n[2], n[3]), blocks[0], blocks[1], blocks[2])[
                0
            ]
        climber.profile[epoch] = value
        if value > x[FSTAT]:
            x[EPOCH], x[FSTAT] = epoch, value
    return first, last + 1


@kernel
def try_positions(climber: Climber, x: FloatArray, sky_deg: FloatArray, out: FloatArray) -> None:
    """Write F at each position to `out`, and move x to the best if that is better."""
    problem = climber.problem
    _prepare(problem, x)
    for at in range(len(sky_deg)):
        out[at] = sky_fstat(problem.sums, problem.epochs.direction, sky_deg[at, 0], sky_deg[at, 1])
        if out[at] > x[FSTAT]:
            x[RA], x[DEC], x[FSTAT] = sky_deg[at, 0], sky_deg[at, 1], out[at]


@inlined
def _vertex(below: float, centre: float, above: float) -> float:
    """The top of the parabola through three values, in steps from the centre and at most two."""
    bend = 2 * centre - below - above
    if bend <= 0:
        return 2.0 if above > below else -2.0
    return min(max((above - below) / (2 * bend), -2.0), 2.0)


@kernel
def _climb(climber: Climber, x: FloatArray, axis: int, tolerance: float, most_steps: int) -> None:
    """Climb in the columns `axis` and `axis + 1`. The sums must be those of x."""
    problem, trial = climber.problem, climber.trial
    tau, scale = math.exp(x[LOG_TAU]), 1.0
    for k in range(len(x)):
        trial[k] = x[k]
    for _ in range(most_steps):
        if axis == RA:  # about one standard deviation of each, at SNR 7
            steps = (6 * scale / max(abs(math.cos(math.radians(x[DEC]))), 0.1 * scale), 6 * scale)
        else:
            duration = min(
                tau, problem.epochs.mjd[-1] - problem.epochs.mjd[int(x[EPOCH])] + 0.1 * tau
            )
            steps = (0.04 * scale / duration, 0.25 * scale)
        start, centre = (x[axis], x[axis + 1]), x[FSTAT]
        shift_a = shift_b = below = 0.0
        lowest = centre
        # Two probes along each axis, and then one at the top of the two parabolas.
        for probe in range(5):
            side = 2.0 * (probe & 1) - 1
            moves = (shift_a, shift_b) if probe == 4 else (side, 0.0) if probe < 2 else (0.0, side)
            for k in range(2):
                moved = start[k] + moves[k] * steps[k]
                trial[axis + k] = min(max(moved, climber.low[axis + k]), climber.high[axis + k])
            if axis != RA:
                _prepare(problem, trial)
            value = sky_fstat(problem.sums, problem.epochs.direction, trial[RA], trial[DEC])
            if probe == 1:
                shift_a = _vertex(below, centre, value)
            elif probe == 3:
                shift_b = _vertex(below, centre, value)
            below, lowest = value, min(lowest, value)
            if value > x[FSTAT]:
                x[axis], x[axis + 1], x[FSTAT] = trial[axis], trial[axis + 1], value
        if x[FSTAT] - centre < tolerance and centre - lowest < 30 * tolerance:
            break
        if max(abs(shift_a), abs(shift_b)) < 1 or x[FSTAT] - centre < tolerance:
            scale *= 0.4


@kernel
def refine(climber: Climber, candidates: FloatArray, rounds: int, tolerance: float) -> None:
    """Improve each candidate in turn in position, in frequency and damping, and in start time."""
    problem = climber.problem
    for row in range(len(candidates)):
        x = candidates[row]
        for _ in range(rounds):
            _prepare(problem, x)
            x[FSTAT] = before = sky_fstat(problem.sums, problem.epochs.direction, x[RA], x[DEC])
            for axis in range(RA, LOG_TAU, 2):
                _climb(climber, x, axis, tolerance, _MOST_STEPS if axis == RA else rounds)
            try_start_times(climber, x)
            if x[FSTAT] - before < tolerance:
                break
