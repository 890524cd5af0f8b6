"""A proposal that learns where a posterior's peaks lie. It sets the sampler's speed alone.

A walker sticks wherever the posterior far exceeds the proposal, so the mixture grows there, as in
incremental mixture importance sampling (Raftery & Bao 2010), and its weights follow the mass.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import special

from pta_ringdown.units import FloatArray

_FROM_PRIOR = 0.15
_MOST_COMPONENTS = 3000
_ROWS = 64  # at a time, to stay in the CPU's cache


class PeakMixture:
    """Normal laws, and the flat prior on the unit cube."""

    def __init__(self, dimensions: int) -> None:
        self.centres, self.weights = np.empty((0, dimensions)), np.empty(0)
        self.roots = np.empty((0, dimensions, dimensions))  # Cholesky factors of the covariances

    def add(self, centres: FloatArray, shapes: FloatArray, weights: FloatArray) -> None:
        """A component of each shape around each centre; the weights are shares of the whole."""
        weights = np.tile(weights, len(shapes)) / len(shapes)
        weights = np.append(self.weights * max(1 - weights.sum(), 0), weights)
        kept = np.argsort(-weights, kind="stable")[:_MOST_COMPONENTS]
        self.centres = np.vstack([self.centres, *[centres] * len(shapes)])[kept]
        self.roots = np.vstack([self.roots, *np.linalg.cholesky(shapes)])[kept]
        self._set_weights(weights[kept])

    def follow(self, cube: FloatArray) -> None:
        """Weigh the components by their shares of these draws from the posterior."""
        mass = sum(
            np.sum(x / (x.sum(axis=1, keepdims=True) + _FROM_PRIOR), axis=0) / len(cube)
            for x in self._densities(cube)
        )
        # A power below 1 has the weaker peaks tried more than their due.
        self._set_weights((mass + 0.1 * self.weights) ** 0.75)

    def draw(self, count: int, rng: Any) -> FloatArray:
        which = np.searchsorted(np.cumsum(self.weights), rng.random(count))
        from_prior, which = which == self.weights.size, which % self.weights.size
        shape = count, self.centres.shape[1]
        near_peak = self.centres[which] + np.einsum(
            "nij,nj->ni", self.roots[which], rng.standard_normal(shape)
        )
        return np.where(from_prior[:, None], rng.random(shape), near_peak)

    def log_density(self, cube: FloatArray) -> FloatArray:
        """Within the unit cube."""
        return np.log(np.hstack([x.sum(axis=1) for x in self._densities(cube)]) + _FROM_PRIOR)

    def propose(self, cube: FloatArray, rng: Any) -> tuple[FloatArray, FloatArray]:
        """In the form of emcee's Metropolis-Hastings move."""
        proposed = self.draw(len(cube), rng)
        before, after = np.split(self.log_density(np.vstack([cube, proposed])), 2)
        return proposed, before - after

    def _set_weights(self, weights: FloatArray) -> None:
        self.weights = (1 - _FROM_PRIOR) * special.softmax(np.log(weights + 1e-30))
        # The exponent is a polynomial in x, so that one matrix product gives all components.
        # Counting from the main peak keeps the narrowest of them clear of rounding.
        self._origin = self.centres[np.argmax(self.weights)]
        centres, inverse = self.centres - self._origin, np.linalg.inv(self.roots)
        precision = inverse.transpose(0, 2, 1) @ inverse
        pull = np.einsum("nij,nj->ni", precision, centres)
        volume = np.log(np.einsum("nii->ni", self.roots) * math.sqrt(2 * math.pi)).sum(axis=1)
        constant = np.log(self.weights) - volume - np.sum(centres * pull, axis=1) / 2
        i, j = self._pairs = np.triu_indices(centres.shape[1])
        square = precision[:, i, j] * np.where(i == j, -0.5, -1)
        self._polynomial = np.column_stack([square, pull, constant]).T.copy()

    def _densities(self, cube: FloatArray) -> Iterator[FloatArray]:
        """Of each component, for a few rows at a time."""
        x = cube - self._origin
        powers = np.column_stack([x[:, self._pairs[0]] * x[:, self._pairs[1]], x, np.ones(len(x))])
        for at in range(0, len(x), _ROWS):
            exponent = (powers[at : at + _ROWS] @ self._polynomial).astype(np.float32)
            yield np.exp(np.clip(exponent, -50, 75, out=exponent), out=exponent)
