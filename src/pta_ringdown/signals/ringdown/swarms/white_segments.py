"""Precomputed sums that let the kernel cross a long tail twelve rows at a time.

Within a segment of rows, a template is a carrier at the nearest tabulated frequency times a factor
that varies slowly: the decay and the small beat. That factor is interpolated through six Chebyshev
nodes. The carrier, the interpolation weights and the data are summed once, here, so that the kernel
needs the template only at the nodes, and at the same nodes for every pulsar.
"""

import math
from typing import NamedTuple

import numpy as np

from pta_ringdown.kernels.compiled import kernel
from pta_ringdown.kernels.lane_math import phasor
from pta_ringdown.kernels.lanes import (
    WIDTH,
    Floats,
    aligned_zeros,
    fill,
    fma,
    load,
    negative,
    pack,
    store,
)
from pta_ringdown.signals.ringdown.swarms.white_grid import Grid, Ticks
from pta_ringdown.units import SECONDS_PER_DAY

ROWS = 12
NODES = 6
# Largest phase (rad) that the beat gains from the middle of a segment to its end.
BEAT_PHASE = 1.0
MEMORY_LIMIT_BYTES = 256e6  # for `moments`; `packed` adds half as much


class Segments(NamedTuple):
    """Frequencies are in turns per tick. With no carriers, the kernel sums sample by sample."""

    # (carriers, blocks, nodes, 4, 16): Re and Im of sum(w r e^(i phase)), of sum(w^2 e^(2i phase))
    moments: Floats
    packed: Floats  # (carriers, blocks, nodes, 2, 16): the same to 0.4%, in half the bytes
    power: Floats  # (blocks, nodes, 16): sum(w^2)
    node_tick: Ticks
    node_offset: Floats  # ticks from the middle of the segment
    lowest_carrier: float
    carrier_step: float
    half_length: float  # ticks, of the longest segment


def build_segments(grid: Grid, frequency_hz: tuple[float, float] | None) -> Segments:
    """Tabulate for a band of frequencies; `None`, or a table too large, gives an empty one."""
    blocks, rows, _ = grid.tick.shape
    starts = np.arange(0, rows, ROWS)
    earliest = np.minimum.reduceat(grid.tick.min(axis=(0, 2)), starts).astype(float)
    latest = np.maximum.reduceat(grid.tick.max(axis=(0, 2)), starts).astype(float)
    middle, half = (earliest + latest) / 2, np.maximum((latest - earliest) / 2, 1)
    nodes = np.polynomial.chebyshev.chebpts1(NODES)
    node_offset = np.pad(np.outer(half, nodes).ravel(), (0, WIDTH))
    node_tick = np.rint(np.pad(np.repeat(middle, NODES), (0, WIDTH)) + node_offset)

    low, high = np.multiply(frequency_hz or (0, 0), SECONDS_PER_DAY * grid.tick_days)
    step = BEAT_PHASE / (math.pi * half.max())
    carriers = math.ceil((high - low) / step) + 1
    per_carrier = (blocks, starts.size * NODES, 4, WIDTH)
    if frequency_hz is None or 4 * carriers * math.prod(per_carrier) > MEMORY_LIMIT_BYTES:
        carriers = 0
    segments = Segments(
        moments=aligned_zeros((carriers, *per_carrier)),
        packed=aligned_zeros((carriers, blocks, starts.size * NODES, 2, WIDTH)),
        power=aligned_zeros((blocks, starts.size * NODES, WIDTH)),
        node_tick=node_tick.astype(np.int32),
        node_offset=node_offset.astype(np.float32),
        lowest_carrier=float(low),
        carrier_step=step,
        half_length=float(half.max()),
    )
    if carriers:
        segment = np.arange(rows) // ROWS
        offset = grid.tick - middle[segment, None]
        position = offset / half[segment, None]
        lagrange = [
            math.prod((position - other) / (node - other) for other in nodes if other != node)
            for node in nodes
        ]
        shares = np.ascontiguousarray(np.stack(lagrange, axis=2), np.float32)
        weight = np.exp2(grid.log2_weight.astype(float)).astype(np.float32)
        power = np.add.reduceat(shares * weight[:, :, None] ** 2, starts, axis=1, dtype=float)
        segments.power[:] = power.reshape(segments.power.shape)
        _tabulate(segments, offset.astype(np.float32), weight, grid.residual, shares)
    return segments


@kernel
def _tabulate(
    segments: Segments, offset: Floats, weight: Floats, residual: Floats, shares: Floats
) -> None:
    moments = segments.moments
    carriers, blocks, nodes = moments.shape[:3]
    rows = offset.shape[1]
    for carrier in range(carriers):
        frequency = segments.lowest_carrier + carrier * segments.carrier_step
        for block in range(blocks):
            for row in range(rows):
                cell = (block * rows + row) * WIDTH
                c, s = phasor(load(weight, cell), load(offset, cell) * fill(frequency))
                r = load(residual, cell)
                terms = (c * r, s * r, fma(c, c, negative(s * s)), (c + c) * s)
                at = ((carrier * blocks + block) * nodes + row // ROWS * NODES) * 4 * WIDTH
                for node in range(NODES):
                    share = load(shares, cell * NODES + node * WIDTH)
                    for term in terms:
                        store(moments, at, fma(share, term, load(moments, at)))
                        at += WIDTH
        size = blocks * nodes * 2 * WIDTH
        for at in range(carrier * size, (carrier + 1) * size, WIDTH):
            store(segments.packed, at, pack(load(moments, 2 * at), load(moments, 2 * at + WIDTH)))
