"""The veto of a ringdown that dies away faster than any black hole's."""

import math
from dataclasses import replace

import numpy as np

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.physics.remnant import quality_factor
from pta_ringdown.search.fstat import fstat
from pta_ringdown.search.model import SignalVeto
from pta_ringdown.signals.ringdown.fit import Fit
from pta_ringdown.signals.ringdown.waveform import Intrinsic
from pta_ringdown.units import SECONDS_PER_DAY

_LEAST_Q = quality_factor(-1)
_LOSS_AT_LEAST_Q = 6.0  # in F; noise alone seldom costs a real ringdown this much
_TAU_FACTORS, _LARGEST_TAU_FACTOR = (0.5, 1, 2, 4), 8  # that are tried at the least Q


def _needs_low_q(data: PulsarArray, point: Intrinsic, own_fstat: float) -> bool:
    """Tell whether the least Q fits far worse. Noise often pulls a real Q a little below it."""
    least = _LEAST_Q / (math.pi * SECONDS_PER_DAY)  # frequency_hz times tau_days
    shortfall = least / (point.frequency_hz * point.tau_days)
    if shortfall <= 1:
        return False
    taus = point.tau_days * np.array([*_TAU_FACTORS, min(shortfall, _LARGEST_TAU_FACTOR)])
    allowed = [replace(point, tau_days=tau, frequency_hz=least / tau) for tau in taus]
    return all(own_fstat - fstat(data, other) > _LOSS_AT_LEAST_Q for other in allowed)


def _finding(fit: Fit, failed: bool) -> str:
    """Return the veto's outcome in words."""
    fitted = fit.derived()["quality_factor"]
    words = f"Its quality factor Q is {fitted:.3g}, and a black hole's is at least {_LEAST_Q:.1f}."
    if fitted < _LEAST_Q and not failed:
        words += " But a ringdown with that Q fits nearly as well, so noise may have lowered it."
    return words


LOW_Q = SignalVeto(
    "low_q",
    question="Could a black hole ring like this?",
    reason="It dies away too fast. No black hole's ringing fits it nearly as well.",
    fails=_needs_low_q,
    finding=_finding,
)
