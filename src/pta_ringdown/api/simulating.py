"""Adding signals and noise to an array."""

import numpy as np
from numpy.typing import ArrayLike

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.physics.signal import Signal
from pta_ringdown.signals.merger.injection import MergerInjection
from pta_ringdown.signals.merger.waveform import Merger, MergerView
from pta_ringdown.signals.registry import model_of
from pta_ringdown.signals.ringdown.amplitudes import Extrinsic
from pta_ringdown.simulate import injection
from pta_ringdown.threads import one_blas_thread


@one_blas_thread()
def inject(
    data: PulsarArray, point: Signal, extrinsic: Extrinsic | ArrayLike, snr: float | None = None
) -> PulsarArray:
    """Return the array with a signal added. With `snr`, the amplitude is the one that gives it."""
    source = model_of(point).injection_of(point, extrinsic)
    return (source if snr is None else source.at_snr(data, snr)).added_to(data)


@one_blas_thread()
def inject_merger(
    data: PulsarArray,
    merger: Merger,
    view: MergerView,
    snr: float | None = None,
    *,
    higher_modes: bool = True,
    pulsar_terms: bool = True,
) -> PulsarArray:
    """Return the array with a merger added. With `snr`, the distance is the one that gives it."""
    source = MergerInjection(merger, view, higher_modes, pulsar_terms)
    return (source if snr is None else source.at_snr(data, snr)).added_to(data)


@one_blas_thread()
def add_noise(data: PulsarArray, rng: np.random.Generator) -> PulsarArray:
    """Return the array with one draw of its own noise model added."""
    return injection.add_noise(data, rng)
