"""A mixture of normal laws on the unit cube, from which the sampler draws."""

import math

import numpy as np

from pta_ringdown.units import FloatArray, IntArray

_EXPONENT_RANGE = (-50, 80)  # within which exp, and a sum of thousands, fit single precision
_CELLS = 2**16  # rows times components at a time, to stay in the CPU's cache


class PeakMixture:
    """Normal laws that give n_k draws each, with the density sum_k n_k N(x; centre_k, C_k).

    It starts empty. Rounding is least near the `origin`, which should be the main peak.
    """

    def __init__(self, origin: FloatArray) -> None:
        self._origin, self._pairs = origin, np.triu_indices(origin.size)
        # Each exponent is a polynomial in x, so that one matrix product gives all components.
        self._polynomials = np.empty((0, self._pairs[0].size + origin.size + 1))

    def __len__(self) -> int:
        return len(self._polynomials)

    def add(
        self,
        centres: FloatArray,
        covariances: FloatArray,
        counts: IntArray,
        rng: np.random.Generator,
    ) -> FloatArray:
        """Add these components, and return their draws. Some may lie outside the cube."""
        roots, offsets = np.linalg.cholesky(covariances), centres - self._origin
        inverse = np.linalg.inv(roots)
        precision = inverse.swapaxes(1, 2) @ inverse
        linear = np.einsum("nij,nj->ni", precision, offsets)
        log_volume = np.log(np.einsum("nii->ni", roots) * math.sqrt(2 * math.pi)).sum(axis=1)
        constant = np.log(counts) - log_volume - np.sum(offsets * linear, axis=1) / 2
        i, j = self._pairs
        added = np.column_stack([precision[:, i, j] * np.where(i == j, -0.5, -1), linear, constant])
        self._polynomials = np.vstack([self._polynomials, added])
        owner = np.repeat(np.arange(len(centres)), counts)
        normal = rng.standard_normal((owner.size, self._origin.size))
        return centres[owner] + np.einsum("nij,nj->ni", roots[owner], normal)

    def density(self, cube: FloatArray, first: int = 0) -> FloatArray:
        """Return at each row the density of the draws of the components from `first` on."""
        polynomials, sums = self._polynomials[first:].T.copy(), [np.empty(0)]
        step = max(_CELLS // max(len(self) - first, 1), 1)
        for at in range(0, len(cube), step):
            x = cube[at : at + step] - self._origin
            powers = np.column_stack([x[:, self._pairs[0]] * x[:, self._pairs[1]], x, x[:, 0] ** 0])
            exponent = (powers @ polynomials).astype(np.float32)
            sums.append(np.exp(np.clip(exponent, *_EXPONENT_RANGE, out=exponent)).sum(axis=1))
        return np.concatenate(sums)
