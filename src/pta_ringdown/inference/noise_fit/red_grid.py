"""One pulsar's red noise, fitted on a grid to very many series of residuals."""

from dataclasses import replace

import numpy as np

from pta_ringdown.inference.noise_fit.levels import GAMMA_RANGE, LOG10_A_RANGE
from pta_ringdown.inference.noise_fit.red_modes import RED, Projection, RedModes
from pta_ringdown.noise.model import NoiseModel
from pta_ringdown.noise.power_law import PowerLaw
from pta_ringdown.noise.terms import Process
from pta_ringdown.units import FloatArray, IntArray

_GAMMAS = np.linspace(*GAMMA_RANGE, 15)
# The strongest mode's variance over that of the other noise. It runs from negligible to more than
# any pulsar has, in steps of 12% in the amplitude.
_LEVELS = np.logspace(-2, 11, 131)
_UNIT_LAW = PowerLaw(-15, 0)  # the amplitude that the modes are found for, and the usual count


class RedNoiseGrid(RedModes):
    """A pulsar's likelihood on a grid of red power laws. A point of the grid is one integer.

    The laws have the frequencies of the pulsar's own red noise, or the usual ones if it has none.
    """

    def __init__(self, noise: NoiseModel) -> None:
        own = noise.processes.get(RED, _UNIT_LAW).over(noise.mjd)
        super().__init__(noise, replace(own, log10_amplitude=_UNIT_LAW.log10_amplitude), _GAMMAS)
        self._strongest = self.rms[:, 0] + 1e-100  # a timing model may leave nothing of the waves
        variances = _LEVELS[:, None] * (self.rms / self._strongest[:, None])[:, None] ** 2
        self._absorbed = variances / (1 + variances)  # (indices, levels, modes)
        self._log_determinants = np.log1p(variances).sum(axis=2).ravel()

    def best_points(self, projection: Projection, weights: FloatArray) -> IntArray:
        """Return the likeliest point for each weighted sum of the first few projected series.

        `weights` has the shape (..., sums, those series). ln L is a quadratic form in them.
        """
        (first, second), z = np.triu_indices(weights.shape[-1]), projection.in_modes
        pairs = z[..., first, :] * z[..., second, :]
        forms = pairs.reshape(len(z), -1, z.shape[-1]) @ self._absorbed.swapaxes(1, 2)
        forms = forms.swapaxes(0, 1).reshape(*pairs.shape[1:-1], -1)
        factors = weights[..., first] * weights[..., second] * np.where(first == second, 1, 2)
        # The determinants are one more row of the forms, which saves a pass over the result.
        constant = np.broadcast_to(-self._log_determinants, (*forms.shape[:-2], 1, forms.shape[-1]))
        forms = np.concatenate([constant, forms], axis=-2)
        return np.argmax(np.insert(factors, 0, 1, axis=-1) @ forms, axis=-1)

    def products(self, projection: Projection, points: IntArray) -> FloatArray:
        """Return x^T C^-1 y under each point's noise, shape (..., points, series, series)."""
        z, size = projection.in_modes, self._log_determinants.size
        keys = points.reshape(-1, points.shape[-1])
        keys = keys + size * np.arange(len(keys))[:, None]
        distinct, place = np.unique(keys.ravel(), return_inverse=True)
        owner, point = np.divmod(distinct, size)
        index, level = np.divmod(point, _LEVELS.size)
        z = z.reshape(len(z), -1, *z.shape[-2:])[index, owner]
        lost = (z * self._absorbed[index, level][:, None]) @ z.swapaxes(1, 2)
        return projection.products[..., None, :, :] - lost[place.reshape(points.shape)]

    def fitted_to(self, residual_s: FloatArray) -> NoiseModel:
        """Return the pulsar's noise, with the red noise that is likeliest for these residuals."""
        (point,) = self.best_points(self.project(residual_s[None]), np.ones((1, 1)))
        index, level = divmod(point, _LEVELS.size)
        law = self.laws[index]
        amplitude = law.log10_amplitude + np.log10(_LEVELS[level] ** 0.5 / self._strongest[index])
        law = replace(law, log10_amplitude=min(amplitude, LOG10_A_RANGE[1]))
        rms = self.rms[index] * 10 ** (law.log10_amplitude - _UNIT_LAW.log10_amplitude)
        return self.rest.with_modes_of(Process(RED, law), self.basis @ self._modes[index], rms)
