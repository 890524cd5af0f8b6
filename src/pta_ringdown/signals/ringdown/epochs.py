"""An array's epochs in order of time and in single precision, for the ringdown's kernels."""

import math
from typing import NamedTuple

import numpy as np

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.kernels.lanes import WIDTH, Floats, aligned_zeros
from pta_ringdown.kernels.network import lane_directions
from pta_ringdown.search.epochs import reduce_pulsar
from pta_ringdown.signals.ringdown.ranges import SearchRanges
from pta_ringdown.units import RAD_PER_DAY_PER_HZ, FloatArray, IntArray

# Samples share an epoch if no template in the ranges changes by more than this between them.
TEMPLATE_CHANGE = 0.01


class Epochs(NamedTuple):
    """In order of time, and in units in which the largest weight is 1."""

    mjd: FloatArray  # of each epoch's first sample, and 16 copies of the last for loads to run over
    pulsar: IntArray
    residual: Floats  # U^T C^-1 r
    weight: Floats  # the diagonal
    row: IntArray  # where the epoch's row of L starts in `low_rank`
    low_rank: Floats
    rank_edges: IntArray  # running sum of the pulsars' ranks, each padded to a multiple of 16
    direction: Floats


def reduce_to_epochs(data: PulsarArray, ranges: SearchRanges) -> Epochs:
    """The costly part depends on the noise alone, and is kept with each pulsar's noise model."""
    fastest = math.hypot(RAD_PER_DAY_PER_HZ * ranges.frequency_hz[1], 1 / ranges.tau_days[0])
    parts = [reduce_pulsar(pulsar, TEMPLATE_CHANGE / fastest) for pulsar in data.pulsars]
    times, residuals, weights, factors = zip(*parts, strict=True)
    mjd, weight = np.concatenate(times), np.concatenate(weights)
    scale, order = weight.max() ** -0.5, np.argsort(mjd, kind="stable")
    pulsar = np.repeat(np.arange(len(parts)), [len(piece) for piece in times])
    ranks = np.array([-(-factor.shape[1] // WIDTH) * WIDTH for factor in factors])
    # Rows lie in order of time, so that a pass through the epochs reads memory in order.
    lengths = ranks[pulsar[order]]
    row = np.empty_like(order)
    row[order] = np.cumsum(lengths) - lengths
    low_rank = aligned_zeros((lengths.sum() + WIDTH,))
    for rows, factor in zip(
        np.split(row, np.cumsum([len(t) for t in times])), factors, strict=False
    ):
        low_rank[rows[:, None] + np.arange(factor.shape[1])] = factor * scale
    return Epochs(
        mjd=np.pad(mjd[order], (0, WIDTH), "edge"),
        pulsar=pulsar[order],
        residual=(np.concatenate(residuals)[order] * scale).astype(np.float32),
        weight=(weight[order] * scale**2).astype(np.float32),
        row=row[order],
        low_rank=low_rank,
        rank_edges=np.append(0, np.cumsum(ranks)),
        direction=lane_directions(data),
    )
