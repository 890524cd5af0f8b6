"""What the likelihood loses when one group of a pulsar's samples is left out.

Leaving samples out is the same as giving each a free offset. With P the inverse covariance, the
timing model marginalised, and E the columns of the identity that pick the group, P becomes

    P - P E (E^T P E)^+ E^T P.

Deleting the group's rows after whitening is not the same, since whitening spreads a glitch over
the other rows.
"""

from typing import Any

import numpy as np
from scipy import sparse

from pta_ringdown.noise.model import NoiseModel
from pta_ringdown.noise.whitening import block_function
from pta_ringdown.units import FloatArray, IntArray

# An offset that keeps less than this share of its power is one that the timing model already fits,
# as a jump does. It is far above the rounding of E^T P E.
_ABSORBED = 1e-9


class GroupRemoval:
    """A map from whitened series to rows that each belong to one group of samples.

    For two series, the dot product over a group's rows is what their inner product loses without
    that group. `group` numbers the samples from 0.
    """

    def __init__(self, noise: NoiseModel, group: IntArray) -> None:
        self._noise = noise
        local, (timing, process, survival) = noise.whiten_locally, noise.modes
        # P = L^T L - A A^T, where L is the local whitening. Both are in units of 1 / sigma here.
        sigma = sparse.diags_array(noise.sigma_s).tocsr()
        local_precision = (sigma @ local.transposed(local(sigma))).tocsr()
        low_rank = sigma @ local.transposed(np.hstack([timing, process * np.sqrt(1 - survival**2)]))

        def inverse_roots(members: IntArray, blocks: FloatArray) -> FloatArray:
            own = low_rank[members]
            values, vectors = np.linalg.eigh(blocks - own @ own.transpose(0, 2, 1))
            scales = np.where(values > _ABSORBED, values, np.inf) ** -0.5
            return scales[:, :, None] * vectors.transpose(0, 2, 1)

        self._inverse_root: Any = block_function(local_precision, group, inverse_roots) @ sigma

    def __call__(self, whitened: FloatArray) -> FloatArray:
        """Return (E^T P E)^(-1/2) E^T P x for every group. Samples lie along the first axis."""
        noise = self._noise
        return self._inverse_root @ noise.whiten_locally.transposed(noise.suppress(whitened))
