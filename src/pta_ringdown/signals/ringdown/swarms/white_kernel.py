"""The tuned F-statistic for white noise. It only steers a search.

It takes two shortcuts. A roaming particle rarely improves on its best, so F is first estimated from
cheap sums, and computed in full only if the estimate comes near the value to beat.

About half of the evaluations come from particles that have settled. Frequency and damping are
therefore cut into cells no wider than 1/256 of the damping rate. Once a cell has been visited a few
times, the full sums at its corners are kept and interpolated. F is convex in those sums, so an
interpolated F never exceeds that of the best corner.
"""

import math
from typing import NamedTuple

import numpy as np

from pta_ringdown.kernels.compiled import fitness_kernel, inlined
from pta_ringdown.kernels.lane_math import sky_frame
from pta_ringdown.kernels.lanes import WIDTH, Floats, aligned_zeros, fma, load, store
from pta_ringdown.kernels.network import network_fstat
from pta_ringdown.signals.ringdown.swarms.white_grid import Grid, times_before
from pta_ringdown.signals.ringdown.swarms.white_segments import Segments
from pta_ringdown.signals.ringdown.swarms.white_sums import DIRECT, FINE, ROUGH, write_sums
from pta_ringdown.units import SECONDS_PER_DAY, FloatArray, IntArray

# How far sqrt(2F) may fall short when ROUGH. The samples after four damping times move it by
# e^-4 = 0.018 times a unit normal variate, and the rounding of the packed table by less.
SNR_MARGIN = 0.1
# Below this conditioning of M, the segments' small errors could grow into a spike.
SAFE_CONDITIONING = 0.2
CELL_BITS = 8  # cells per octave of damping, as a power of two
VISITS_TO_KEEP = 6
KEPT_CELLS = 128
WATCHED_CELLS = 1024
_DROPPED_BITS = 52 - CELL_BITS  # of a double's mantissa


class WhiteProblem(NamedTuple):
    """The arrays of `white_fstat`. It writes to the last five, so each swarm needs its own."""

    grid: Grid
    segments: Segments
    shortcuts: bool
    scratch: Floats
    sums: Floats  # (1 + 4 corners x kept cells, blocks, 5, 16); the first is the current point's
    kept: IntArray  # the key of the cell in each slot
    watched: IntArray
    visits: IntArray


def white_problem(grid: Grid, segments: Segments, shortcuts: bool = True) -> WhiteProblem:
    """Return one swarm's problem, which shares the tables and starts with no cell kept."""
    return WhiteProblem(
        grid,
        segments,
        shortcuts,
        scratch=aligned_zeros((5, segments.node_tick.size)),
        sums=aligned_zeros((1 + 4 * KEPT_CELLS, len(grid.tick), 5, WIDTH)),
        kept=np.full(KEPT_CELLS, -1),
        watched=np.full(WATCHED_CELLS, -1),
        visits=np.zeros(WATCHED_CELLS, np.int64),
    )


@inlined
def _cell_key(first_time: int, damping_cell: int, turns_cell: int) -> int:
    """Return a cell's 63-bit hash (multipliers of SplitMix64). No collision is to be expected."""
    key = (first_time << 24) + damping_cell
    key = (key * 0x3F58476D1CE4E5B9 + turns_cell) * 0x14D049BB133111EB
    return (key ^ (key >> 32)) & 0x7FFFFFFFFFFFFFFF


@inlined
def _current_sums(
    problem: WhiteProblem, first_time: int, damping: float, turns: float, grade: int
) -> int:
    """Fill problem.sums[0], directly or from a kept cell, and return the grade achieved."""
    sums, size = problem.sums, problem.sums.size // len(problem.sums)
    damping_cell = np.float64(damping).view(np.int64) >> _DROPPED_BITS
    low_damping = float(np.int64(damping_cell << _DROPPED_BITS).view(np.float64))
    step = float(np.int64((damping_cell + 1) << _DROPPED_BITS).view(np.float64)) - low_damping
    turns_step = step / (2 * math.pi)
    turns_cell = int(turns / turns_step)
    key = _cell_key(first_time, int(damping_cell), turns_cell)
    slot, watch = key % KEPT_CELLS, key % WATCHED_CELLS
    corners = (1 + 4 * slot) * size

    if problem.kept[slot] != key:
        if grade == ROUGH:
            problem.visits[watch] = problem.visits[watch] * (problem.watched[watch] == key) + 1
            problem.watched[watch] = key
        keep = grade == ROUGH and problem.visits[watch] >= VISITS_TO_KEEP
        if grade == ROUGH and problem.visits[watch] > 1:  # a particle that returns is near its best
            grade = FINE
        # One call for both cases, so that the sums are compiled once.
        for corner in range(4 if keep else 1):
            achieved = write_sums(
                problem.grid,
                problem.segments,
                first_time,
                low_damping + step * (corner >> 1) if keep else damping,
                (turns_cell + (corner & 1)) * turns_step if keep else turns,
                DIRECT if keep else grade,
                problem.scratch,
                sums,
                corners + corner * size if keep else 0,
            )
        if not keep:
            return achieved
        problem.kept[slot], problem.visits[watch] = key, 0

    u, v = turns / turns_step - turns_cell, (damping - low_damping) / step
    for at in range(0, size, WIDTH):
        value = load(sums, corners + at) * ((1 - u) * (1 - v))
        value = fma(load(sums, corners + size + at), u * (1 - v), value)
        value = fma(load(sums, corners + 2 * size + at), (1 - u) * v, value)
        store(sums, at, fma(load(sums, corners + 3 * size + at), u * v, value))
    return DIRECT


@fitness_kernel
def white_fstat(problem: WhiteProblem, point: FloatArray, to_beat: float) -> float:
    """Return F at (ra_deg, dec_deg, frequency_hz, tau_days, t0_mjd), roughly if below `to_beat`."""
    grid = problem.grid
    first_time = times_before(grid, point[4])
    if first_time == len(grid.distinct_tick):
        return 0.0
    frame = sky_frame(point[0], point[1])
    damping, turns = grid.tick_days / point[3], point[2] * SECONDS_PER_DAY * grid.tick_days
    grade = ROUGH if problem.shortcuts else DIRECT
    while True:
        grade = _current_sums(problem, first_time, damping, turns, grade)
        value, conditioning = network_fstat(problem.sums, grid.direction, frame)
        final = grade == DIRECT or (grade == FINE and conditioning > SAFE_CONDITIONING)
        if final or math.sqrt(2 * value) + SNR_MARGIN < math.sqrt(2 * to_beat):
            return value
        grade += 1
