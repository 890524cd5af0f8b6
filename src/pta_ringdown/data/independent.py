"""Arrays of independent pulsars that stand in for a correlated one.

The tuned searches add up sums over single pulsars, and a time slide moves each pulsar on its own.
Neither can hold a correlation between pulsars. `noise.correlation` defines B, G, Z and c.
"""

from dataclasses import replace

import numpy as np

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.noise.correlation import Correlation, weighted_sum
from pta_ringdown.noise.model import NoiseModel
from pta_ringdown.units import FloatArray

_GAINS = np.geomspace(1, 1e3, 121)  # that are tried for the variance of each mode
_NEGLIGIBLE_LOSS = 2e-3  # of a mode's SNR^2: one that the correlation costs less needs no gain


def decorrelated(data: PulsarArray) -> PulsarArray:
    """Return the array with the correlation taken out of its noise model and of its residuals."""
    if not (correlation := data.correlation):
        return data
    weights = correlation.whitening_weights(correlation.project(data.whiten_each(data.residual_s)))
    noises = [noise.without_correlation for noise in data.noises]
    return _changed(data, noises, weighted_sum(correlation.waves, weights)[0])


def stand_in(data: PulsarArray, signal_s: FloatArray | None = None) -> PulsarArray:
    """Return independent pulsars whose likelihood has the array's own gradient at this signal.

    So the products of a template with the residuals less the signal are exact, and a top of one
    likelihood at that signal is a top of the other. The curvature is right on average over the sky:
    the common process is made louder, by a gain g for each mode. With u = Z c, the residuals gain
    the common process's waves times (g - 1) (c - G u) - u.
    """
    if not (correlation := data.correlation):
        return data
    if "stand-in" not in correlation.derived:
        gains = _gains(correlation)
        pairs = zip(data.noises, correlation.waves, strict=True)
        correlation.derived["stand-in"] = gains, [_louder(*pair, gains) for pair in pairs]
    gains, noises = correlation.derived["stand-in"]
    left_s = data.residual_s if signal_s is None else data.residual_s - signal_s
    c = correlation.project(data.whiten_each(left_s))
    u = correlation.loss(c)
    weights = (gains[:, None] - 1) * (c - correlation.gram @ u) - u
    return _changed(data, noises, weighted_sum(correlation.waves, weights)[0])


def _gains(correlation: Correlation) -> FloatArray:
    """Return for each mode the gain that leaves a signal its true SNR^2, averaged over the sky.

    A pulsar in which the common process is the share s of the noise has the weight
    s / (1 + (g - 1) s). The antenna patterns of a random source have the covariance 2 V V^T.
    """
    patterns, gains = correlation.patterns, []
    own = np.sum(patterns**2, axis=1)
    for shares in np.einsum("pkk->kp", correlation.gram):
        overlaps = (patterns.T * (shares / (1 - own * shares))) @ patterns
        values = np.linalg.eigvalsh(overlaps)
        true_power = np.sum(values / (1 + values))
        powers = np.sum(own * shares / (1 + np.outer(_GAINS - 1, shares)), axis=1)
        matters = true_power < (1 - _NEGLIGIBLE_LOSS) * powers[0]
        gains.append(np.interp(-true_power, -powers, _GAINS) if matters else 1.0)
    return np.array(gains)


def _louder(noise: NoiseModel, waves: FloatArray, gains: FloatArray) -> NoiseModel:
    delays_s = (waves * np.sqrt(gains - 1))[:, gains > 1]
    return noise.without_correlation.with_delays("shared", delays_s)


def _changed(data: PulsarArray, noises: list[NoiseModel], added_s: FloatArray) -> PulsarArray:
    rows = zip(data.pulsars, noises, data.split(data.residual_s + added_s), strict=True)
    return PulsarArray(tuple(replace(p, noise=noise, residual_s=own) for p, noise, own in rows))
