"""A proposal that learns where a posterior's peaks lie. It sets the sampler's speed alone.

A walker sticks wherever the posterior far exceeds the proposal, so the mixture grows there, as in
incremental mixture importance sampling (Raftery & Bao 2010), and its weights reweigh the mass.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import special

from pta_ringdown.units import FloatArray

# Draws from the prior can reach a peak that the mixture lacks, but most of them are rejected.
_PRIOR_SHARE = 0.15
_MOST_COMPONENTS = 3000  # each density costs in proportion; the lightest are dropped
_OLD_WEIGHT_KEPT = 0.1  # so that a component that no draw happened to visit is still tried
_TEMPERING = 0.75  # a power of the weights below 1 has the weaker peaks tried more than their due
_LEAST_WEIGHT = 1e-30  # keeps a logarithm finite
_EXPONENT_RANGE = (-50, 75)  # within which exp, and a sum of thousands, fit single precision
_ROWS_AT_ONCE = 64  # to stay in the CPU's cache


class PeakMixture:
    """A mixture of normal laws and the flat prior, on the unit cube.

    Its density is q(x) = `_PRIOR_SHARE` + sum_k w_k N(x; centre_k, covariance_k).
    """

    def __init__(self, dimensions: int) -> None:
        self.centres, self.weights = np.empty((0, dimensions)), np.empty(0)
        self.cholesky = np.empty((0, dimensions, dimensions))  # factors of the covariances

    def add(self, centres: FloatArray, shapes: FloatArray, weights: FloatArray) -> None:
        """Add a component of each covariance in `shapes` around each centre.

        `shapes` is as `Target.shapes` gives it. `weights` are the centres' shares of the whole
        mixture, and the older components shrink to make room.
        """
        weights = np.tile(weights, len(shapes)) / len(shapes)
        weights = np.append(self.weights * max(1 - weights.sum(), 0), weights)
        kept = np.argsort(-weights, kind="stable")[:_MOST_COMPONENTS]
        self.centres = np.vstack([self.centres, *[centres] * len(shapes)])[kept]
        self.cholesky = np.vstack([self.cholesky, *np.linalg.cholesky(shapes)])[kept]
        self._set_weights(weights[kept])

    def reweigh(self, cube: FloatArray) -> None:
        """Weigh each component by the share of these posterior draws that it accounts for."""
        mass = sum(
            np.sum(x / (x.sum(axis=1, keepdims=True) + _PRIOR_SHARE), axis=0) / len(cube)
            for x in self._densities(cube)
        )
        self._set_weights((mass + _OLD_WEIGHT_KEPT * self.weights) ** _TEMPERING)

    def draw(self, count: int, rng: Any) -> FloatArray:
        """Return rows drawn from the mixture. Some may lie outside the cube."""
        which = np.searchsorted(np.cumsum(self.weights), rng.random(count))
        from_prior, which = which == self.weights.size, which % self.weights.size
        shape = count, self.centres.shape[1]
        offsets = np.einsum("nij,nj->ni", self.cholesky[which], rng.standard_normal(shape))
        return np.where(from_prior[:, None], rng.random(shape), self.centres[which] + offsets)

    def log_density(self, cube: FloatArray) -> FloatArray:
        """Return ln q at each row. It holds only within the unit cube, where the prior is 1."""
        return np.log(np.hstack([x.sum(axis=1) for x in self._densities(cube)]) + _PRIOR_SHARE)

    def propose(self, cube: FloatArray, rng: Any) -> tuple[FloatArray, FloatArray]:
        """Return a jump for each walker and ln q(old) - ln q(new), for emcee's `MHMove`."""
        proposed = self.draw(len(cube), rng)
        before, after = np.split(self.log_density(np.vstack([cube, proposed])), 2)
        return proposed, before - after

    def _set_weights(self, weights: FloatArray) -> None:
        """Normalise the weights, and tabulate each component's exponent for `_densities`."""
        self.weights = (1 - _PRIOR_SHARE) * special.softmax(np.log(weights + _LEAST_WEIGHT))
        # The exponent is a polynomial in x, so that one matrix product gives all components.
        # Counting from the main peak keeps the narrowest of them clear of rounding.
        self._origin = self.centres[np.argmax(self.weights)]
        centres, inverse = self.centres - self._origin, np.linalg.inv(self.cholesky)
        precision = inverse.transpose(0, 2, 1) @ inverse
        linear = np.einsum("nij,nj->ni", precision, centres)
        log_volume = np.log(np.einsum("nii->ni", self.cholesky) * math.sqrt(2 * math.pi)).sum(
            axis=1
        )
        constant = np.log(self.weights) - log_volume - np.sum(centres * linear, axis=1) / 2
        i, j = self._pairs = np.triu_indices(centres.shape[1])
        quadratic = precision[:, i, j] * np.where(i == j, -0.5, -1)
        self._polynomial = np.column_stack([quadratic, linear, constant]).T.copy()

    def _densities(self, cube: FloatArray) -> Iterator[FloatArray]:
        """Yield w_k N_k(x) in the shape (rows, components), for a few rows at a time."""
        x = cube - self._origin
        powers = np.column_stack([x[:, self._pairs[0]] * x[:, self._pairs[1]], x, np.ones(len(x))])
        for at in range(0, len(x), _ROWS_AT_ONCE):
            exponent = (powers[at : at + _ROWS_AT_ONCE] @ self._polynomial).astype(np.float32)
            yield np.exp(np.clip(exponent, *_EXPONENT_RANGE, out=exponent), out=exponent)
