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
    """What the modes need to know of some series."""

    products: FloatArray  # (series, series), under the noise without its red part
    in_modes: FloatArray  # (indices, series, modes)


class RedModes:
    """The modes of red noise with this law's frequencies, for each of the indices `gammas`.

    `rms` is the root of v at the law's own amplitude, shape (indices, modes), strongest first.
    """

    def __init__(self, noise: NoiseModel, law: PowerLaw, gammas: FloatArray) -> None:
        self._rest = noise.without_term(RED)
        self.laws = [replace(law, gamma=gamma) for gamma in gammas]
        self._basis, triangle = np.linalg.qr(self._rest.whiten(law.waves(noise.mjd)))
        spreads = np.sqrt([one.variances() for one in self.laws])
        self._modes, self.rms, _ = np.linalg.svd(triangle * spreads[:, None], full_matrices=False)

    def project(self, series_s: FloatArray) -> Projection:
        """Return the projection of these series, shape (series, samples), in seconds."""
        whitened = self._rest.whiten(series_s.T).T
        return Projection(whitened @ whitened.T, whitened @ self._basis @ self._modes)
