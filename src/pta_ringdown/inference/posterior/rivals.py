"""Second peaks on the sky, which a sampler that starts from the first would never reach.

A pulsar's response repeats after half a turn around it. So a signal near a pulsar has a second
peak on that pulsar's far side, with a deep valley between the two.
"""

import numpy as np
from scipy import ndimage

from pta_ringdown.inference.posterior.target import Target
from pta_ringdown.units import FloatArray

_REACH_DEG, _STEPS = 25.0, 71  # of the square grid around the first peak, along each side
_MOST_RIVALS = 4
# A rival may lie below the first peak by this ln L plus this share of it. The grid misses its top,
# and the other parameters are held at those of the first.
_DEPTH, _DEPTH_SHARE = 15.0, 0.02


def rivals_on_sky(target: Target, peak: FloatArray) -> FloatArray:
    """Return copies of this row of coordinates, moved to the other high peaks of the nearby sky."""
    place, offsets_deg = target.cube(peak[None]), np.linspace(-_REACH_DEG, _REACH_DEG, _STEPS)
    # The cube's equator runs through the loudest candidate, so its first two axes are flat there.
    east, north = np.meshgrid(offsets_deg / 360, np.radians(offsets_deg) / 2)
    cube = np.repeat(place, east.size, axis=0)
    cube[:, 0] += east.ravel()
    cube[:, 1] = np.clip(cube[:, 1] + north.ravel(), 0, 1)
    heights = target(cube)
    is_top = heights == ndimage.maximum_filter(heights.reshape(east.shape), size=3).ravel()
    first = heights[east.size // 2]
    is_top[east.size // 2] = False
    tops = np.flatnonzero(is_top & (heights > first - _DEPTH - _DEPTH_SHARE * abs(first)))
    return target.coordinates(cube[tops[np.argsort(-heights[tops], kind="stable")[:_MOST_RIVALS]]])
