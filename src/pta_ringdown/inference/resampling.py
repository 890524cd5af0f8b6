"""Drawing weighted samples again, so that they have equal weights."""

import numpy as np

from pta_ringdown.units import FloatArray, IntArray


def resampled(weights: FloatArray, rng: np.random.Generator) -> IntArray:
    """Return as many indices as there are weights, which add up to 1, by systematic resampling."""
    marks = (np.arange(weights.size) + rng.random()) / weights.size
    return np.searchsorted(np.cumsum(weights)[:-1], marks)
