"""The parts of a merger's signal, taken apart for a study."""

import numpy as np

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.signals.merger.waveform import Merger, MergerView
from pta_ringdown.units import FloatArray


def part_amplitudes(merger: Merger, view: MergerView) -> FloatArray:
    """Return the templates' amplitudes for the (2, +-2) modes and their memory: shape (2, 6)."""
    is_memory = np.tile([False, False, True], 2)
    return merger.amplitudes(view) * np.array([~is_memory, is_memory])


def oscillation_and_memory(data: PulsarArray, merger: Merger, view: MergerView) -> FloatArray:
    """Return the Earth terms of those two parts, in seconds: shape (2, samples)."""
    return part_amplitudes(merger, view) @ data.templates(merger)


def snr_of(data: PulsarArray, signals: FloatArray) -> FloatArray:
    """Return the optimal SNR, sqrt(s^T C^-1 s), of each series s along the last axis."""
    return np.linalg.norm(data.whiten(signals), axis=-1)
