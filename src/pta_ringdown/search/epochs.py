"""Any array, white or not, reduced to what a search needs: one entry for each observing epoch.

A template is constant within an epoch. With U mapping epochs to samples, F then needs only
U^T C^-1 r and U^T C^-1 U, which is diagonal minus L L^T with L of low rank.
"""

from typing import Any, NamedTuple

import numpy as np

from pta_ringdown.data.array import Pulsar
from pta_ringdown.noise.damping import lost_parts
from pta_ringdown.noise.model import NoiseModel
from pta_ringdown.noise.terms import earliest_of_groups, group_in_time
from pta_ringdown.units import FloatArray, IntArray

# Directions in which correlated noise takes less than this share of a template's power are dropped.
NEGLIGIBLE_LOSS = 1e-4


class _Reduction(NamedTuple):
    """The part of a pulsar's reduction that depends on its noise alone, and so is kept."""

    first_sample: IntArray
    to_epochs: Any  # sparse; takes whitened samples to epochs
    weight: FloatArray
    low_rank: FloatArray  # (epochs, rank)


def reduce_pulsar(pulsar: Pulsar, within_days: float) -> tuple[np.ndarray, ...]:
    """Return the pulsar's epochs: their MJDs, U^T C^-1 r, and the diagonal and L of U^T C^-1 U.

    Samples less than `within_days` apart share an epoch.
    """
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
    residual = reduction.to_epochs @ noise.pulled_back(noise.whiten(pulsar.residual_s))
    return pulsar.mjd[reduction.first_sample], residual, reduction.weight, reduction.low_rank


def epoch_numbers(noise: NoiseModel, mjd: FloatArray, within_days: float) -> IntArray:
    """Return each sample's epoch, numbered in order of these times.

    Samples that share their jitter share an epoch, or the first term would not be diagonal.
    """
    group = noise.whiten_locally.clusters()
    return group_in_time(mjd[earliest_of_groups(group, mjd)], within_days)[group]


def whitened_epochs(noise: NoiseModel, epoch: IntArray, response: FloatArray) -> Any:
    """Return as sparse rows each epoch's delay of `response` in its samples, locally whitened."""
    from scipy import sparse

    to_samples = sparse.csr_array((response, (np.arange(epoch.size), epoch)))
    return noise.whiten_locally(to_samples).T.tocsr()


def _reduce_noise(noise: NoiseModel, within_days: float) -> _Reduction:
    """Return the reduction. Each step of the whitening keeps its own columns of L."""
    own, further = noise.steps[:2], noise.steps[2:]
    if within_days not in own[-1].derived:
        epoch = epoch_numbers(noise, noise.mjd, within_days)
        to_epochs = whitened_epochs(noise, epoch, np.ones(epoch.size))
        weight = to_epochs.power(2).sum(axis=1)
        low_rank = _compressed(lost_parts(to_epochs, own), weight)
        first_sample = earliest_of_groups(epoch, noise.mjd)
        own[-1].derived[within_days] = _Reduction(first_sample, to_epochs, weight, low_rank)
    base: _Reduction = own[-1].derived[within_days]
    for step in further:
        if within_days not in step.derived:
            step.derived[within_days] = _compressed(lost_parts(base.to_epochs, [step]), base.weight)
    blocks = [step.derived[within_days] for step in further]
    return base._replace(low_rank=np.hstack([base.low_rank, *blocks])) if blocks else base


def _compressed(factor: FloatArray, weight: FloatArray) -> FloatArray:
    """Return fewer columns with nearly the same L L^T, the strongest first.

    A rotation leaves L L^T exact, however inexact the eigenvectors are.
    """
    scaled = factor / np.sqrt(weight)[:, None]
    losses, rotation = np.linalg.eigh(scaled.T @ scaled)
    return factor @ rotation[:, losses > NEGLIGIBLE_LOSS][:, ::-1].copy()
