"""The exact sums of a signal that has one wave, for any position and polarisation.

If pulsar p sees the wave times the factor b_p, then ln L = b . N - b M b / 2. M is diagonal unless
the noise is correlated between the pulsars.
"""

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.units import FloatArray

_WAVES_AT_ONCE = 32  # enough for fast matrix products, and little memory


class WaveSums(NamedTuple):
    """N and M of one wave, with an entry for each pulsar."""

    n: FloatArray
    own_m: FloatArray  # in each pulsar, under its own noise
    lost_m: FloatArray | None  # (pulsars, pulsars): what their correlation takes from M

    def times_m(self, factors: FloatArray) -> FloatArray:
        """Return b M, for factors b that have the pulsars along their last axis."""
        own = factors * self.own_m
        return own if self.lost_m is None else own - factors @ self.lost_m


def exact_sums(data: PulsarArray, waves: Iterable[FloatArray]) -> Iterator[WaveSums]:
    """Yield the sums of each wave, which is given in seconds at all the array's samples."""
    residuals, starts = data.whiten_each(data.residual_s), np.cumsum(data.counts) - data.counts
    correlation, waves = data.correlation, iter(waves)
    while some := list(islice(waves, _WAVES_AT_ONCE)):
        whitened = data.whiten_each(np.array(some))
        n, m = (np.add.reduceat(whitened * x, starts, axis=1) for x in (residuals, whitened))
        if not correlation:
            yield from (WaveSums(*pair, None) for pair in zip(n, m, strict=True))
            continue
        shared = correlation.project(whitened)
        n -= np.sum(shared * correlation.loss(correlation.project(residuals)), axis=1).T
        for at in range(len(some)):
            yield WaveSums(n[at], m[at], correlation.loss_between(shared[:, :, at]))
