"""Whether a fitted ringdown may be a merger's inspiral or memory."""

import math

import numpy as np

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.signals.ringdown.ranges import SearchRanges
from pta_ringdown.signals.ringdown.waveform import Intrinsic

_NEAR_EDGE = 0.005  # of a range; in the logarithm for frequency and damping time
_LONG = 0.1  # damping time over the data's span


def inspiral_signs(data: PulsarArray, point: Intrinsic, ranges: SearchRanges) -> list[str]:
    """A damped sinusoid that is fitted to a whole merger is long, or pushed to an edge."""
    ends, signs = vars(ranges.over(data.mjd.min(), data.mjd.max())), []
    for name, scale in (("frequency_hz", math.log), ("tau_days", math.log), ("t0_mjd", float)):
        low, high, value = map(scale, (*ends[name], getattr(point, name)))
        if min(value - low, high - value) < _NEAR_EDGE * (high - low):
            signs.append(f"sits at an edge of the range of {name}")
    if point.tau_days > _LONG * np.ptp(data.mjd):
        signs.append("lasts a good part of the data's span")
    return signs
