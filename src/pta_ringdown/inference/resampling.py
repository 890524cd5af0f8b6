"""Drawing weighted samples again, so that they have equal weights."""

import numpy as np

from pta_ringdown.units import FloatArray, IntArray


def resampled(weights: FloatArray, rng: np.random.Generator, count: int | None = None) -> IntArray:
    """Return indices by systematic resampling, by default one per weight. These add up to 1."""
    count = count or weights.size
    marks = (np.arange(count) + rng.random()) / count
    return np.searchsorted(np.cumsum(weights)[:-1], marks)
