"""Units and array types. Inside the package, time is in days and residuals in seconds."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.float64]
IntArray = NDArray[np.int64]
Interval = tuple[float, float]
Progress = Callable[[float], None]  # is told the fraction of the work done since its last call

SECONDS_PER_DAY = 86400.0
DAYS_PER_YEAR = 365.25
SECONDS_PER_YEAR = SECONDS_PER_DAY * DAYS_PER_YEAR
SECONDS_PER_MPC = 1e6 * 648000 / math.pi * 149597870700 / 299792458  # by the IAU's definitions
RAD_PER_YEAR_PER_HZ = 2 * math.pi * SECONDS_PER_YEAR
RAD_PER_DAY_PER_HZ = 2 * math.pi * SECONDS_PER_DAY


def no_progress(fraction: float) -> None:
    """Ignore the progress of a long computation."""


def share_of(progress: Progress, share: float) -> Progress:
    """Return the progress of a part that is this share of the whole work."""
    return lambda fraction: progress(share * fraction)
