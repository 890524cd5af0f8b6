"""One pulsar's red noise at any amplitude, with all its other noise held.

Once the other noise is whitened, red noise of one index and any amplitude adds the variance v_j to
each of the same orthonormal modes. A series with the weights z_j in those modes has

    ln L = sum_j [z_j^2 v_j / (1 + v_j) - ln(1 + v_j)] / 2 + constant,

and the product of two series loses sum_j z_j z'_j v_j / (1 + v_j). So one decomposition for each
index serves every amplitude and every series.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pta_ringdown.noise.model import NoiseModel
from pta_ringdown.noise.power_law import PowerLaw
from pta_ringdown.units import FloatArray

RED = "red"  # the name of the process


class Projection(NamedTuple):
    """What the modes need to know of some series, or of several sets of them."""

    products: FloatArray  # (..., series, series), under the noise without its red part
    in_modes: FloatArray  # (indices, ..., series, modes)


class RedModes:
    """The modes of red noise with this law's frequencies, for each of the indices `gammas`.

    `rms` is the root of v at the law's own amplitude, shape (indices, modes), strongest first.
    """

    def __init__(self, noise: NoiseModel, law: PowerLaw, gammas: FloatArray) -> None:
        self.rest = noise.without_term(RED)
        self.laws = [replace(law, gamma=gamma) for gamma in gammas]
        self.basis, triangle = np.linalg.qr(self.rest.whiten(law.waves(noise.mjd)))
        spreads = np.sqrt([one.variances() for one in self.laws])
        self._modes, self.rms, _ = np.linalg.svd(triangle * spreads[:, None], full_matrices=False)

    def project(self, series_s: FloatArray) -> Projection:
        """Return the projection of these series, shape (series, samples), in seconds."""
        whitened = self.rest.whiten(series_s.T).T
        return self.projection_of(whitened @ whitened.T, whitened @ self.basis)

    def projection_of(self, products: FloatArray, in_basis: FloatArray) -> Projection:
        """Return the projection, given the products under `rest` and the weights in `basis`."""
        in_modes = in_basis.reshape(-1, in_basis.shape[-1]) @ self._modes
        return Projection(products, in_modes.reshape(len(self._modes), *in_basis.shape[:-1], -1))
