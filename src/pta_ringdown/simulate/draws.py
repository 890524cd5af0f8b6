"""Random positions and scales."""

import math

import numpy as np

from pta_ringdown.units import Interval


def isotropic(ra_deg: Interval, dec_deg: Interval, rng: np.random.Generator) -> tuple[float, float]:
    """Draw a position in degrees, uniform on the sphere within these ranges."""
    ra, sine = rng.uniform(*ra_deg), rng.uniform(*np.sin(np.radians(dec_deg)))
    return ra, math.degrees(math.asin(sine))


def log_uniform(ends: Interval, rng: np.random.Generator) -> float:
    """Draw a number whose logarithm is uniform, and which rounding cannot take past its ends."""
    return min(max(math.exp(rng.uniform(*np.log(ends))), ends[0]), ends[1])
