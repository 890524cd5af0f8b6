"""Any array, white or not, reduced to what a search needs: one entry for each observing epoch.

A template is constant within an epoch. With U mapping epochs to samples, F then needs only
U^T C^-1 r and U^T C^-1 U, which is diagonal minus L L^T with L of low rank.
"""

from typing import Any, NamedTuple

import numpy as np

from pta_ringdown.data.array import Pulsar
from pta_ringdown.noise.model import NoiseModel
from pta_ringdown.noise.terms import earliest_of_groups, group_in_time
from pta_ringdown.units import FloatArray, IntArray

# Directions in which correlated noise takes less than this share of a template's power are dropped.
NEGLIGIBLE_LOSS = 1e-4


class _Reduction(NamedTuple):
    first_sample: IntArray
    to_epochs: Any  # sparse; takes whitened samples to epochs
    weight: FloatArray
    low_rank: FloatArray  # (epochs, rank)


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
