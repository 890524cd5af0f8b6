"""An array's epochs, pulsar after pulsar, in the form that the merger's kernels read."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.kernels.double_lanes import DOUBLES
from pta_ringdown.search.epochs import reduce_pulsar
from pta_ringdown.signals.merger.table import days_per_msun
from pta_ringdown.units import FloatArray, IntArray

_EPOCH_MASSES = 0.3  # samples this close, in units of the lightest mass, share an epoch
# Reading L bounds the speed of F. So columns that take less than this share of a template's power
# are kept in single precision, and are shrunk by more than their rounding, to keep M positive.
_WEAK_LOSS, _WEAK_SHRINK = 0.9, 1 - 2e-7


class LowRank(NamedTuple):
    """Some rows of each pulsar's L^T, of shape (rank, epochs), one after another.

    `flat` ends with a vector of zeros, for loads to run over.
    """

    flat: np.ndarray
    ranks: IntArray

    @classmethod
    def of(cls, blocks: Sequence[FloatArray], dtype: type = np.float64) -> "LowRank":
        """Join these blocks, in this precision."""
        flat: np.ndarray = np.concatenate(
            [*(x.ravel() for x in blocks), np.zeros(DOUBLES)], dtype=dtype
        )
        return cls(flat, np.array([len(block) for block in blocks]))

    def blocks(self, edges: IntArray) -> list[np.ndarray]:
        """Return each pulsar's rows, given the edges of the pulsars' epochs."""
        counts = np.diff(edges)
        pieces = np.split(self.flat, np.cumsum(self.ranks * counts))
        return [piece.reshape(-1, count) for piece, count in zip(pieces[:-1], counts, strict=True)]


class Samples(NamedTuple):
    """The epochs, as in `search.epochs`. Each pulsar's are in order of time."""

    mjd: FloatArray
    edges: IntArray  # of each pulsar's epochs
    residual: FloatArray  # U^T C^-1 r
    weight: FloatArray  # the diagonal part of U^T C^-1 U
    strong: LowRank
    weak: LowRank
    directions: FloatArray

    def with_low_rank(self, blocks: Sequence[FloatArray]) -> "Samples":
        """Return the samples with these blocks as L^T, all in `strong`."""
        none = LowRank.of([block[:0] for block in blocks], np.float32)
        return self._replace(strong=LowRank.of(blocks), weak=none)

    def without_low_rank(self) -> "Samples":
        """Return the samples as if the noise were white. That leaves N as it is."""
        return self.with_low_rank([np.empty((0, 0))] * len(self.strong.ranks))


def reduce_for_mergers(data: PulsarArray, lightest_msun: float) -> Samples:
    """Return the array's epochs, each short enough for the lightest binary searched for."""
    within_days = _EPOCH_MASSES * lightest_msun * days_per_msun()
    parts = (reduce_pulsar(pulsar, within_days) for pulsar in data.pulsars)
    times, residuals, weights, factors = zip(*parts, strict=True)

    def by_precision() -> tuple[LowRank, LowRank]:
        is_weak = [1 / w @ x**2 < _WEAK_LOSS for x, w in zip(factors, weights, strict=True)]
        pairs = list(zip(factors, is_weak, strict=True))
        weak = LowRank.of([_WEAK_SHRINK * x.T[rows] for x, rows in pairs], np.float32)
        return LowRank.of([x.T[~rows] for x, rows in pairs]), weak

    return Samples(
        np.concatenate(times),
        np.cumsum([0, *map(len, times)]),
        np.concatenate(residuals),
        np.concatenate(weights),
        *data.kept(("merger's low rank", within_days), by_precision),
        np.ascontiguousarray(data.directions),
    )


def low_rank_blocks(samples: Samples) -> list[FloatArray]:
    """Return each pulsar's whole L^T, shape (rank, epochs)."""
    pairs = zip(
        samples.strong.blocks(samples.edges), samples.weak.blocks(samples.edges), strict=True
    )
    return [np.vstack(pair) for pair in pairs]
