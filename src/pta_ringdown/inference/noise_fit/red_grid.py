"""One pulsar's red noise, fitted on a grid to very many series of residuals.

All other noise is held. Once that is whitened, red noise of one index and any amplitude adds the
variance v_j to each of the same orthonormal modes. A series with the weights z_j in those modes has

    ln L = sum_j [z_j^2 v_j / (1 + v_j) - ln(1 + v_j)] / 2 + constant,

and the product of two series loses sum_j z_j z'_j v_j / (1 + v_j). So one decomposition for each
index serves every amplitude and every series.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pta_ringdown.inference.noise_fit.levels import GAMMA_RANGE, LOG10_A_RANGE
from pta_ringdown.noise.model import NoiseModel
from pta_ringdown.noise.power_law import PowerLaw
from pta_ringdown.noise.terms import Process
from pta_ringdown.units import FloatArray, IntArray

_RED = "red"  # the name of the process
_GAMMAS = np.linspace(*GAMMA_RANGE, 15)
# The strongest mode's variance over that of the other noise. It runs from negligible to more than
# any pulsar has, in steps of 12% in the amplitude.
_LEVELS = np.logspace(-2, 11, 131)
_UNIT_LAW = PowerLaw(-15, 0)  # the amplitude that the modes are found for, and the usual count


class Projection(NamedTuple):
    """What the grid needs to know of some series."""

    products: FloatArray  # (series, series), under the noise without its red part
    in_modes: FloatArray  # (indices, series, modes)


class RedNoiseGrid:
    """A pulsar's likelihood on a grid of red power laws. A point of the grid is one integer.

    The laws have the frequencies of the pulsar's own red noise, or the usual ones if it has none.
    """

    def __init__(self, noise: NoiseModel) -> None:
        self.noise = noise
        self._rest = replace(noise, terms=tuple(x for x in noise.terms if x.name != _RED))
        own = noise.processes.get(_RED, _UNIT_LAW).over(noise.mjd)
        self._laws = [
            replace(own, log10_amplitude=_UNIT_LAW.log10_amplitude, gamma=x) for x in _GAMMAS
        ]
        self._basis, triangle = np.linalg.qr(self._rest.whiten(own.waves(noise.mjd)))
        spreads = np.sqrt([law.variances() for law in self._laws])
        self._modes, rms, _ = np.linalg.svd(triangle * spreads[:, None], full_matrices=False)
        self._strongest = rms[:, 0] + 1e-100  # a timing model may leave nothing of the waves
        variances = _LEVELS[:, None] * (rms / self._strongest[:, None])[:, None] ** 2
        self._absorbed = variances / (1 + variances)  # (indices, levels, modes)
        self._log_determinants = np.log1p(variances).sum(axis=2).ravel()

    def project(self, series_s: FloatArray) -> Projection:
        """Return the projection of these series, shape (series, samples), in seconds."""
        whitened = self._rest.whiten(series_s.T).T
        return Projection(whitened @ whitened.T, whitened @ self._basis @ self._modes)

    def best_points(self, projection: Projection, weights: FloatArray) -> IntArray:
        """Return the likeliest point for each weighted sum of the first few projected series.

        `weights` has the shape (sums, those series). ln L is a quadratic form in them.
        """
        first, second = np.triu_indices(weights.shape[1])
        pairs = projection.in_modes[:, first] * projection.in_modes[:, second]
        forms = (self._absorbed @ pairs.swapaxes(1, 2)).reshape(-1, first.size)
        factors = weights[:, first] * weights[:, second] * np.where(first == second, 1, 2)
        return np.argmax(factors @ forms.T - self._log_determinants, axis=1)

    def products(self, projection: Projection, points: IntArray) -> FloatArray:
        """Return x^T C^-1 y under each point's noise, shape (points, series, series)."""
        distinct, place = np.unique(points, return_inverse=True)
        index, level = np.divmod(distinct, _LEVELS.size)
        in_modes = projection.in_modes[index]
        lost = (in_modes * self._absorbed[index, level][:, None]) @ in_modes.swapaxes(1, 2)
        return (projection.products - lost)[place]

    def fitted_to(self, residual_s: FloatArray) -> NoiseModel:
        """Return the pulsar's noise, with the red noise that is likeliest for these residuals."""
        (point,) = self.best_points(self.project(residual_s[None]), np.ones((1, 1)))
        index, level = divmod(point, _LEVELS.size)
        law = self._laws[index]
        amplitude = law.log10_amplitude + np.log10(_LEVELS[level] ** 0.5 / self._strongest[index])
        law = replace(law, log10_amplitude=min(amplitude, LOG10_A_RANGE[1]))
        return self.noise.with_term(Process(_RED, law))
