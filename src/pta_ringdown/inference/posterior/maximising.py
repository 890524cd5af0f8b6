"""Local maximisation of a posterior density, by the method of Levenberg and Marquardt."""

from collections.abc import Callable

import numpy as np

from pta_ringdown.units import FloatArray

_MOST_STEPS, _LEAST_GAIN = 25, 0.05  # the gain is in ln L; the sampler does the rest
_DIFFERENCE = 1e-7  # the step of a finite difference, in the cube
# Added to the curvature, in the cube's units. All are tried at each step, and the best is taken.
_DAMPINGS = np.geomspace(3, 3e6, 13)


def maximised(
    density: Callable[[FloatArray], FloatArray],
    starts: FloatArray,
    curvatures: Callable[[FloatArray], FloatArray],
) -> FloatArray:
    """Return the top of a log density on the unit cube from each start, given rough curvatures."""
    tops, axes = starts.copy(), np.eye(starts.shape[1])

    def heights_at(places: FloatArray) -> FloatArray:
        return density(places.reshape(-1, len(axes))).reshape(places.shape[:-1])

    heights = density(tops)
    rising = np.isfinite(heights)
    for _ in range(_MOST_STEPS):
        if not rising.any():
            break
        places, before = tops[rising], heights[rising, None]
        inwards = np.where(places < 0.5, _DIFFERENCE, -_DIFFERENCE)
        beside = heights_at(places[:, None] + inwards[:, None] * axes)
        slopes = np.nan_to_num((beside - before) / inwards, posinf=0, neginf=0)
        # An axis is held where the slope leads out of the cube.
        free = np.where(slopes > 0, places < 1, places > 0)
        held = curvatures(places) * free[:, None] * free[..., None]
        damped = held[:, None] + np.multiply.outer(_DAMPINGS, axes)
        steps = np.linalg.solve(damped, (slopes * free)[:, None, :, None])[..., 0]
        tried = np.clip(places[:, None] + steps, 0, 1)
        gains = heights_at(tried) - before
        best, gain = tried[np.arange(len(tried)), gains.argmax(axis=1)], gains.max(axis=1)
        tops[rising] = np.where(gain[:, None] > 0, best, places)
        heights[rising] += np.maximum(gain, 0)
        rising[rising] = gain > _LEAST_GAIN
    return tops
