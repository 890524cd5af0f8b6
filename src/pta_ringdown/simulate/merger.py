"""A merger in an array's residuals, as they would stand after the timing fit."""

from dataclasses import replace

import numpy as np

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.physics.antenna import unit_vectors
from pta_ringdown.physics.merger import Merger, MergerView
from pta_ringdown.simulate.injection import scale_for_snr
from pta_ringdown.simulate.pulsar_noise import after_timing_fit
from pta_ringdown.units import SECONDS_PER_DAY, SECONDS_PER_MPC, FloatArray


def merger_signal(
    data: PulsarArray,
    merger: Merger,
    view: MergerView,
    higher_modes: bool = True,
    pulsar_terms: bool = True,
) -> FloatArray:
    """In seconds at every sample. A pulsar whose distance is unknown gets the Earth term alone."""
    pattern = data.pattern(merger.ra_deg, merger.dec_deg)
    signal = merger.response(view, data.mjd, pattern, higher_modes)
    if pulsar_terms:
        kpc = np.array([pulsar.distance_kpc or 0 for pulsar in data.pulsars])
        # 1 - cos(separation), without the cancellation near the source.
        chord = data.directions - unit_vectors(merger.ra_deg, merger.dec_deg)[:, None]
        delay_days = kpc / 1e3 * SECONDS_PER_MPC / SECONDS_PER_DAY * np.sum(chord**2, axis=0) / 2
        earlier = data.mjd - np.repeat(delay_days, data.counts)
        signal -= merger.response(view, earlier, pattern, higher_modes) * np.repeat(
            kpc > 0, data.counts
        )
    return after_timing_fit(data.for_signal(merger).with_residuals(signal)).residual_s


def view_at_snr(
    data: PulsarArray, merger: Merger, view: MergerView, snr: float, higher_modes: bool = True
) -> MergerView:
    """The same angles, at the distance that gives the Earth term this SNR after the timing fit."""
    view = replace(view, distance_mpc=1.0)
    signal = merger_signal(data, merger, view, higher_modes, pulsar_terms=False)
    factor = scale_for_snr(data.for_signal(merger), merger, signal, snr)
    return replace(view, distance_mpc=1 / factor if factor else np.inf)


def inject_merger(
    data: PulsarArray,
    merger: Merger,
    view: MergerView,
    snr: float | None = None,
    *,
    higher_modes: bool = True,
    pulsar_terms: bool = True,
) -> PulsarArray:
    """The array with a merger added. With `snr`, the distance is the one that gives it."""
    if snr is not None:
        view = view_at_snr(data, merger, view, snr, higher_modes)
    signal = merger_signal(data, merger, view, higher_modes, pulsar_terms)
    return data.with_residuals(data.residual_s + signal)
