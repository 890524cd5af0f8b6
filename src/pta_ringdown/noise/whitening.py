"""The map that undoes white noise and jitter. It is sparse: only a few samples share a jitter."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from pta_ringdown.units import FloatArray, IntArray


class LocalWhitening:
    """For the covariance diag(sigma^2) + J J^T, where J joins the sparse `jitters`.

    With U = J / sigma, the inverse square root of 1 + U U^T is 1 - U g(U^T U) U^T, where
    g(x) = 1 / (r (1 + r)) and r^2 = 1 + x. U^T U falls into blocks of overlapping groups.
    """

    def __init__(self, sigma_s: FloatArray, jitters: Sequence[Any]) -> None:
        self._scale = sparse.diags_array(1 / sigma_s).tocsr()
        joined = sparse.hstack([sparse.csr_array((sigma_s.size, 0)), *jitters], format="csr")
        self._groups = self._scale @ joined
        self._shrink, log_determinant = _shrinkage((self._groups.T @ self._groups).tocoo())
        self.log_determinant = log_determinant + 2 * float(np.log(sigma_s).sum())

    def __call__(self, series: Any) -> Any:
        """Along the first axis of a dense or sparse array."""
        return self._shrunk(self._scale @ series)

    def transposed(self, whitened: Any) -> Any:
        """After the map itself, this gives the inverse covariance times a series."""
        return self._scale @ self._shrunk(whitened)

    def clusters(self) -> IntArray:
        """Number the sets of samples that the jitter ties together."""
        graph = sparse.block_array([[None, self._groups], [self._groups.T, None]])
        return connected_components(graph, directed=False)[1][: self._groups.shape[0]]

    def _shrunk(self, scaled: Any) -> Any:
        if not self._groups.nnz:
            return scaled
        return scaled - self._groups @ (self._shrink @ (self._groups.T @ scaled))


def block_function(
    matrix: Any, block: IntArray, function: Callable[[IntArray, FloatArray], FloatArray]
) -> Any:
    """Return the sparse matrix that has a function of each diagonal block of this one.

    `block` numbers the rows. The function is given all blocks of one size at once: their row
    numbers, shape (blocks, size), and their entries, shape (blocks, size, size).
    """
    order, size = np.argsort(block, kind="stable"), np.bincount(block)[block]
    result = sparse.csr_array(matrix.shape)
    for count in np.unique(size):
        members = order[size[order] == count].reshape(-1, count)
        rows, columns = np.repeat(members, count, axis=1).ravel(), np.tile(members, count).ravel()
        blocks = function(members, matrix[rows, columns].reshape(-1, count, count))
        result += sparse.csr_array((blocks.ravel(), (rows, columns)), shape=matrix.shape)
    return result


def _shrinkage(gram: Any) -> tuple[Any, float]:
    """Return g(gram) and ln det(1 + gram)."""
    if not gram.nnz:
        return sparse.csr_array(gram.shape), 0.0
    log_determinants = []

    def shrink(members: IntArray, blocks: FloatArray) -> FloatArray:
        values, vectors = np.linalg.eigh(blocks)
        root = np.sqrt(1 + np.maximum(values, 0))
        log_determinants.append(2 * float(np.log(root).sum()))
        return vectors / (root * (1 + root))[:, None] @ vectors.transpose(0, 2, 1)

    _, block = connected_components(gram, directed=False)
    return block_function(gram.tocsr(), block, shrink), sum(log_determinants)
