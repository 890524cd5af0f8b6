"""From the samples of a kernel's approximate likelihood to those of the exact one.

The kernels take the pulsars as independent, and may drop weak modes of the noise. Each sample gets
the weight w = exact L / kernel's L, and the samples are drawn again by those weights.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from pta_ringdown.inference.resampling import resampled
from pta_ringdown.units import FloatArray, IntArray

_PROBES = 100  # samples that show whether all of them need weights
_NEGLIGIBLE_SCATTER = 0.15  # of ln w; no quantile moves by more than this many standard deviations


class Reweighting(NamedTuple):
    """The samples to keep, how far ln w scatters, and the share of independent samples left."""

    kept: IntArray
    scatter: float
    efficiency: float


def reweighted(
    log_weights: Callable[[slice], FloatArray], count: int, rng: np.random.Generator
) -> Reweighting:
    """Resample `count` samples in random order, given a function for ln w of a slice of them."""
    probed = log_weights(slice(_PROBES))
    if probed.std() < _NEGLIGIBLE_SCATTER:
        return Reweighting(np.arange(count), float(probed.std()), 1.0)
    values = np.append(probed, log_weights(slice(_PROBES, count)))
    weights = special.softmax(values)
    # Evenly spaced draws repeat the fewest samples.
    kept = resampled(weights, rng)
    return Reweighting(rng.permutation(kept), float(values.std()), 1 / (count * weights @ weights))
