"""Any array, white or not, reduced to what a search needs: one entry for each observing epoch.

A template is constant within an epoch. With U mapping epochs to samples, F then needs only
U^T C^-1 r and U^T C^-1 U, which is diagonal minus L L^T with L of low rank.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from pta_ringdown.data.array import Pulsar, PulsarArray
from pta_ringdown.kernels.lanes import WIDTH, Floats, aligned_zeros
from pta_ringdown.kernels.network import lane_directions
from pta_ringdown.noise.model import NoiseModel
from pta_ringdown.noise.terms import earliest_of_groups, group_in_time
from pta_ringdown.search.settings import SearchRanges
from pta_ringdown.units import RAD_PER_DAY_PER_HZ, FloatArray, IntArray

# Samples share an epoch if no template in the ranges changes by more than this between them.
TEMPLATE_CHANGE = 0.01
# Directions in which correlated noise takes less than this share of a template's power are dropped.
NEGLIGIBLE_LOSS = 1e-4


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


class _Reduction(NamedTuple):
    first_sample: IntArray
    to_epochs: Any  # sparse; takes whitened samples to epochs
    weight: FloatArray
    low_rank: FloatArray  # (epochs, rank)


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


def reduce_pulsar(pulsar: Pulsar, within_days: float) -> tuple[np.ndarray, ...]:
    """Its epochs' times, U^T C^-1 r, the diagonal, and L."""
    noise = pulsar.noise
    if noise is None or noise.is_white:
        epoch = group_in_time(pulsar.mjd, within_days)
        weight = np.bincount(epoch, pulsar.sigma_s**-2)
        residual = np.bincount(epoch, pulsar.residual_s / pulsar.sigma_s**2)
        return (
            pulsar.mjd[earliest_of_groups(epoch, pulsar.mjd)],
            residual,
            weight,
            np.empty((weight.size, 0)),
        )
    if within_days not in noise.derived:
        noise.derived[within_days] = _reduce_noise(noise, within_days)
    reduction = noise.derived[within_days]
    residual = reduction.to_epochs @ noise.suppress(noise.whiten(pulsar.residual_s))
    return pulsar.mjd[reduction.first_sample], residual, reduction.weight, reduction.low_rank


def _reduce_noise(noise: NoiseModel, within_days: float) -> _Reduction:
    from scipy import sparse

    # Samples that share their jitter must share an epoch, or the first term is not diagonal.
    group = noise.whiten_locally.clusters()
    epoch = group_in_time(noise.mjd[earliest_of_groups(group, noise.mjd)], within_days)[group]
    to_samples = sparse.csr_array((np.ones(epoch.size), (np.arange(epoch.size), epoch)))
    to_epochs = noise.whiten_locally(to_samples).T.tocsr()
    weight = to_epochs.power(2).sum(axis=1)
    timing, process, survival = noise.modes
    factor = np.hstack([to_epochs @ timing, to_epochs @ process * np.sqrt(1 - survival**2)])
    root = np.sqrt(weight)[:, None]
    u, s, _ = np.linalg.svd(factor / root, full_matrices=False)
    low_rank = (root * u * np.minimum(s, 1))[:, s**2 > NEGLIGIBLE_LOSS]
    return _Reduction(earliest_of_groups(epoch, noise.mjd), to_epochs, weight, low_rank)
