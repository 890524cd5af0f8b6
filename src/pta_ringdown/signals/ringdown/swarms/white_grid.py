"""White-noise data laid out for the vector kernel: pulsars along the lanes, time down the rows."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.kernels.compiled import inlined
from pta_ringdown.kernels.lanes import WIDTH, Floats, aligned_zeros
from pta_ringdown.kernels.network import lane_directions
from pta_ringdown.units import FloatArray, IntArray

Ticks = NDArray[np.int32]

# Time is counted in whole ticks, this many to the data's span. Differences are then exact, and
# whether a sample comes before t0 never depends on rounding.
SPAN_TICKS = 2**30
BUCKETS = 2**13  # equal parts of the span, for look-ups without a search
EMPTY_CELL = -1000.0  # as log2 of a weight


class Grid(NamedTuple):
    """Cell arrays have the shape (blocks of 16 pulsars, rows, 16)."""

    tick: Ticks
    log2_weight: Floats  # of smallest sigma / sigma
    residual: Floats  # over sigma
    direction: Floats  # (blocks, 3, 16)
    rows_by_bucket: Ticks  # how many rows have begun by the end of each bucket of time
    times_by_bucket: Ticks  # how many distinct times come before each bucket
    distinct_mjd: FloatArray  # and infinity
    distinct_tick: Ticks
    first_row: Ticks  # for each distinct time, the first row with a sample that is no earlier
    tick_days: float
    pulsars: int


def rows_of_samples(data: PulsarArray) -> IntArray:
    """A row for each sample, so that a pulsar's rows rise with time and each row spans little."""
    time_rank = np.searchsorted(np.sort(data.mjd), data.mjd)
    ragged = data.counts.min() < data.counts.max()
    slots = time_rank * data.counts.max() // data.mjd.size * ragged
    rows = np.empty(data.mjd.size, np.int64)
    for pulsar, start in zip(data.pulsars, np.cumsum(data.counts) - data.counts, strict=True):
        in_order = start + np.argsort(pulsar.mjd, kind="stable")
        rank = np.arange(in_order.size)
        rows[in_order] = rank + np.maximum.accumulate(slots[in_order] - rank)
    return rows


def build_grid(data: PulsarArray) -> Grid:
    """Lay out an array whose noise is white."""
    times = data.distinct_mjd
    tick_days = max(times[-1] - times[0], 1.0) / SPAN_TICKS
    # Distinct times get distinct ticks, however close they are.
    rank = np.arange(times.size)
    nearest = np.rint((times - times[0]) / tick_days)
    distinct_tick = (rank + np.maximum.accumulate(nearest - rank)).astype(np.int32)
    sample_tick = distinct_tick[np.searchsorted(times, data.mjd)]

    row = rows_of_samples(data)
    block, lane = np.divmod(np.repeat(np.arange(len(data.pulsars)), data.counts), WIDTH)
    shape = (block[-1] + 1, row.max() + 1, WIDTH)
    row_start = np.full(shape[1], distinct_tick[-1], np.int32)
    row_end = np.zeros(shape[1], np.int32)
    np.minimum.at(row_start, row, sample_tick)
    np.maximum.at(row_end, row, sample_tick)
    row_start = np.minimum.accumulate(row_start[::-1])[::-1].copy()

    tick = aligned_zeros(shape, np.int32)
    log2_weight, residual = aligned_zeros(shape), aligned_zeros(shape)
    tick[:], log2_weight[:] = row_start[:, None], EMPTY_CELL
    tick[block, row, lane] = sample_tick
    log2_weight[block, row, lane] = np.log2(data.sigma_s.min() / data.sigma_s)
    residual[block, row, lane] = data.residual_s / data.sigma_s
    first_row = np.searchsorted(np.maximum.accumulate(row_end), distinct_tick).astype(np.int32)
    bucket_edges = np.arange(BUCKETS + 2) * (SPAN_TICKS // BUCKETS)
    bucket_edges[-1] = np.iinfo(np.int32).max
    bucket = ((times - times[0]) * (BUCKETS / SPAN_TICKS / tick_days)).astype(int)
    return Grid(
        tick,
        log2_weight,
        residual,
        lane_directions(data),
        np.searchsorted(row_start, bucket_edges[1:], side="right").astype(np.int32),
        np.searchsorted(bucket, np.arange(BUCKETS + 2)).astype(np.int32),
        np.append(times, np.inf),
        distinct_tick,
        first_row,
        tick_days,
        len(data.pulsars),
    )


@inlined
def rows_before(grid: Grid, tick: float) -> int:
    """A count of rows that includes every sample up to this tick."""
    bucket = min(tick * (BUCKETS / SPAN_TICKS), BUCKETS)
    return int(grid.rows_by_bucket[np.uintp(bucket)])


@inlined
def times_before(grid: Grid, mjd: float) -> int:
    """How many distinct times come before this one."""
    bucket = (mjd - grid.distinct_mjd[0]) * (BUCKETS / SPAN_TICKS / grid.tick_days)
    count = int(grid.times_by_bucket[np.uintp(min(max(bucket, 0), BUCKETS + 1))])
    while grid.distinct_mjd[np.uintp(count)] < mjd:
        count += 1
    return count
