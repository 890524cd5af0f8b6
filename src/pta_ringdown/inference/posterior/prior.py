"""The prior of one event, and the likelihood with the amplitudes marginalised.

Every prior is isotropic, and log-uniform in the network SNR. A signal's model says which of its
other parameters are uniform, and which log-uniform. Where all templates have free amplitudes, the
signal's direction is uniform in their whitened space, and the likelihood is a function of F alone.
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from pta_ringdown.errors import InputError
from pta_ringdown.search.ranges import Ranges
from pta_ringdown.units import FloatArray, Interval

DEFAULT_SNR_RANGE = (6.0, 200.0)  # noise alone reaches about 6 in a search
_HIGHEST_SNR = 1e4  # the grids below grow with it

# These are in units of SNR, in which the likelihood has a width of 1. Finer grids cost time.
_TABLE_STEP, _MOST_TABLE_STEPS = 0.05, 2000
_QUADRATURE_STEP, _QUADRATURE_MARGIN = 0.25, 8  # the margin lies beyond the largest SNR found
_LOGARITHMIC_NODES = 400  # further nodes, which follow the prior where it is steep
_DRAW_HALF_WIDTH, _DRAW_NODES = 5, 200
_GIBBS_STEPS = 4  # the SNR and the direction are nearly independent, so a few suffice


@dataclass(frozen=True)
class Prior:
    """The prior's edges: the `ranges`, with that of the time filled in, and the network SNR's."""

    ranges: Ranges
    snr: Interval = DEFAULT_SNR_RANGE

    def __post_init__(self) -> None:
        if len(self.snr) != 2 or not 0 < self.snr[0] < self.snr[1] <= _HIGHEST_SNR:
            raise InputError(
                f"The prior's SNR range {self.snr} must rise from above 0 "
                f"to at most {_HIGHEST_SNR:g}."
            )
        for name, (low, high) in vars(self.ranges).items():
            if low == high:
                raise InputError(f"The range of {name} has no width. A posterior needs one.")

    def log_likelihood_table(
        self, largest_snr: float, templates: int
    ) -> tuple[FloatArray, FloatArray]:
        """Return a grid of sqrt(2F), and on it the log of the likelihood ratio against noise.

        A signal of SNR rho, at an angle theta to the best fit in the space of the whitened
        templates, has L = exp(rho sqrt(2F) cos theta - rho^2 / 2). This is its mean over all
        directions and over the prior of rho.
        """
        from scipy import special

        found = np.arange(0, largest_snr + 0.1, max(_TABLE_STEP, largest_snr / _MOST_TABLE_STEPS))
        true, weight = self._quadrature(largest_snr)
        x, order = np.maximum(np.outer(found, true), 1e-9), templates / 2 - 1
        # The mean of exp(x cos angle) over all directions is Gamma(order + 1) (2 / x)^order I(x).
        bessel = {2: special.i0e, 4: special.i1e}.get(templates, partial(special.ive, order))
        terms = np.log(math.gamma(order + 1) * bessel(x) / (x / 2) ** order) + x - true**2 / 2
        return found, special.logsumexp(terms, b=weight, axis=1)

    def log_likelihood_of_match(self, matched_snr: FloatArray) -> FloatArray:
        """Return the log-likelihood ratio for a signal of known shape and matched-filter SNR z.

        It is the mean of exp(rho z - rho^2 / 2) over the prior of the true SNR, rho.
        """
        from scipy import special

        true, weight = self._quadrature(matched_snr.max())
        return special.logsumexp(np.outer(matched_snr, true) - true**2 / 2, b=weight, axis=1)

    def draw_snr(self, matched_snr: FloatArray, rng: np.random.Generator) -> FloatArray:
        """Draw a true SNR rho for each matched one z, from p ~ exp(rho z - rho^2 / 2) / rho."""
        centre = np.clip(matched_snr, *self.snr)[:, None]
        low, high = np.clip([centre - _DRAW_HALF_WIDTH, centre + _DRAW_HALF_WIDTH], *self.snr)
        nodes = np.arange(_DRAW_NODES) + rng.random(centre.shape)
        true = low + (high - low) * nodes / _DRAW_NODES
        log_weight = true * matched_snr[:, None] - true**2 / 2 - np.log(true)
        return _chosen(true, log_weight, rng)

    def draw_signals(self, fits: FloatArray, rng: np.random.Generator) -> FloatArray:
        """Draw a signal for each best fit z. Both are rows in the space of whitened templates.

        In d dimensions, a signal's SNR rho and its angle theta to z have the posterior
        exp(rho |z| cos theta - rho^2 / 2) sin^(d - 2) theta / rho.
        """
        fits = np.where(fits == 0, 1e-30, fits)  # a template may reach no sample
        matched, theta = np.linalg.norm(fits, axis=1), np.zeros(len(fits))
        for _ in range(_GIBBS_STEPS):
            snr = self.draw_snr(matched * np.cos(theta), rng)
            sharpness = (snr * matched)[:, None]
            widest = np.minimum(_DRAW_HALF_WIDTH / np.sqrt(sharpness), math.pi)
            angles = widest * (np.arange(_DRAW_NODES) + rng.random(widest.shape)) / _DRAW_NODES
            log_weight = sharpness * np.cos(angles) + (fits.shape[1] - 2) * np.log(np.sin(angles))
            theta = _chosen(angles, log_weight, rng)
        along, across = fits.T / matched, rng.standard_normal(fits.T.shape)
        across -= along * np.sum(along * across, axis=0)
        across /= np.linalg.norm(across, axis=0)
        return np.transpose(snr * (np.cos(theta) * along + np.sin(theta) * across))

    def _quadrature(self, largest_snr: float) -> tuple[FloatArray, FloatArray]:
        """Return nodes in the true SNR, and their trapezoid weights under its prior."""
        last = min(self.snr[1], largest_snr + _QUADRATURE_MARGIN)
        even = np.arange(self.snr[0], last, _QUADRATURE_STEP)
        true = np.union1d(np.geomspace(*self.snr, _LOGARITHMIC_NODES), even)
        weight = np.gradient(np.log(true)) / math.log(self.snr[1] / self.snr[0])
        weight[[0, -1]] /= 2
        return true, weight


def _chosen(values: FloatArray, log_weight: FloatArray, rng: np.random.Generator) -> FloatArray:
    """Return a weighted choice from each row of values."""
    running = np.cumsum(np.exp(log_weight - log_weight.max(axis=1, keepdims=True)), axis=1)
    marks = running[:, -1:] * rng.random((len(values), 1))
    return values[np.arange(len(values)), np.sum(running < marks, axis=1)]
