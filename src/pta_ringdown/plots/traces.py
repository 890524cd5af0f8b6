"""The numbers in a candidate's plots: the data and the fit, both whitened, in bins of time.

Each point is the projection of the whitened residuals on a direction of its own, and no two
directions overlap. So noise gives independent points about zero, with at most the stated errors.
The fit takes the same path, so it can never stand out of those errors by more than sqrt(2F).
"""

from typing import NamedTuple

import numpy as np

from pta_ringdown.data.array import Pulsar, PulsarArray
from pta_ringdown.noise.terms import group_in_time
from pta_ringdown.physics.signal import Signal
from pta_ringdown.search.fstat import fitted_signal
from pta_ringdown.units import FloatArray

_BIN_COUNTS = (35, 70, 140, 280)  # that are tried over the data's span
_ENOUGH = 0.9  # fewer bins are easier to read, and serve if they show this share of the best SNR
_UNSEEN = 1e-6  # of a bin's larger eigenvalue: its pulsars see one polarisation only


class Trace(NamedTuple):
    """Points of the whitened data with their errors, and the whitened fit at the same points."""

    mjd: FloatArray
    data: FloatArray
    fit: FloatArray
    error: FloatArray

    @property
    def snr_squared(self) -> float:
        """How far the fit stands out of the errors."""
        return float(np.sum((self.fit / self.error) ** 2))


def pulsar_traces(
    data: PulsarArray, point: Signal, start_mjd: float, within_days: float
) -> list[Trace]:
    """Return each pulsar's means over samples this close, in seconds. No mean spans the start."""
    data, traces = data.for_signal(point), []
    series = data.split(_whitened_data_and_fit(data, point))
    for pulsar, whitened in zip(data.pulsars, series, strict=True):
        bins = group_in_time(pulsar.mjd + within_days * (pulsar.mjd >= start_mjd), within_days)
        response = _response_to_an_offset(pulsar)
        weight = np.bincount(bins, response**2).astype(float)
        summed = (response * pulsar.mjd, *whitened)
        mjd, values, fit = (np.bincount(bins, response * x) / weight for x in summed)
        traces.append(Trace(mjd, values, fit, weight**-0.5))
    return traces


def polarisation_traces(data: PulsarArray, point: Signal, pattern: FloatArray) -> list[Trace]:
    """Return the sums over all pulsars for plus and for cross, in units of their errors.

    `pattern` has F+ and Fx for each sample, in the frame that is to be shown.
    """
    data = data.for_signal(point)
    whitened, waves = _whitened_data_and_fit(data, point), point.waves(data.mjd)
    responses = []
    for pulsar, own in zip(data.pulsars, data.split(waves), strict=True):
        # A pulsar counts by how much of the waves its noise leaves, or red ones would add noise.
        response = _response_to_an_offset(pulsar)
        responses.append(response * np.linalg.norm(pulsar.whiten(own)) / np.linalg.norm(response))
    response = pattern * np.concatenate(responses)
    choices = [_binned(data.mjd, response, whitened, count) for count in _BIN_COUNTS]
    snrs = [np.sqrt(sum(trace.snr_squared for trace in traces)) for traces in choices]
    return next(x for x, snr in zip(choices, snrs, strict=True) if snr >= _ENOUGH * max(snrs))


def _binned(mjd: FloatArray, response: FloatArray, whitened: FloatArray, count: int) -> list[Trace]:
    """Return M^(-1/2) N in each bin, where N and M are the sums of its two polarisations."""
    edges = np.linspace(mjd.min(), mjd.max(), count + 1)
    bins, centres = np.digitize(mjd, edges[1:-1]), (edges[1:] + edges[:-1]) / 2

    def sums(series: FloatArray) -> FloatArray:
        return np.transpose([[np.bincount(bins, a * b, count) for a in response] for b in series])

    values, vectors = np.linalg.eigh(sums(response))
    scales = np.where(values > _UNSEEN * values[:, 1:], values, np.inf) ** -0.5
    inverse_root = vectors * scales[:, None] @ vectors.transpose(0, 2, 1)
    filled = values[:, 1] > 0
    points = (inverse_root @ sums(whitened))[filled].transpose(1, 2, 0)
    return [Trace(centres[filled], data, fit, np.ones(fit.size)) for data, fit in points]


def _whitened_data_and_fit(data: PulsarArray, point: Signal) -> FloatArray:
    return data.whiten(np.array([data.residual_s, fitted_signal(data, point)]))


def _response_to_an_offset(pulsar: Pulsar) -> FloatArray:
    """Return 1 / sigma, lowered where samples share their jitter."""
    if pulsar.noise is None or pulsar.is_white:
        return 1 / pulsar.sigma_s
    return pulsar.noise.whiten_locally(np.ones(pulsar.mjd.size))
