"""A merger's pulsar terms, as noise that is fitted to the data.

A pulsar at the distance L and the angle theta from the source shows the binary as it was the time
L (1 - cos theta) earlier. That is a slow sinusoid of unknown phase, with

    frequency = f0 (L (1 - cos theta) / kpc)^(-3/8),   variance = V (1 + cos theta)^2 f^(-2/3).

The binary sets f0 and V, which all pulsars share. They are fitted by maximum likelihood, with each
pulsar's distance, angle and two Gaussian amplitudes integrated out. Each pulsar term is then
modelled as a sinusoid of unknown phase. Its covariance, averaged over the posterior of its
frequency and variance, is added to that pulsar's noise. So the fit needs no good Earth term, and
where there are no pulsar terms it adds no noise. A posterior samples in that noise, and its weights
then replace the averaged covariance by the integral over each term's frequency and variance.
"""

import math
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from pta_ringdown.caching import cached_per_object
from pta_ringdown.data.array import PulsarArray
from pta_ringdown.noise.least_squares import RIDGE
from pta_ringdown.noise.model import NoiseModel
from pta_ringdown.noise.pulsar_product import PulsarProduct
from pta_ringdown.physics.antenna import unit_vectors
from pta_ringdown.signals.merger.waveform import Merger
from pta_ringdown.units import FloatArray

TERM = "pulsar terms"
EVIDENT_GAIN = 4.0  # in ln L; noise seldom gains this much from two parameters
# Frequencies are in cycles over the data's span. Slower sinusoids all leave the same cubic.
_CYCLES = np.concatenate([np.geomspace(0.15, 1.5, 13)[:-1], np.arange(1.5, 30, 0.3)])
_CYCLES_AT_1_KPC = np.geomspace(0.2, 20, 19)  # the values of f0 that are tried
_VARIANCE_STEP, _VARIANCES = 2.0, 40  # of a geometric grid, which reaches an SNR of about 1e4
_WEAKEST_SNR_SQUARED = 0.01  # in the best pulsar, where that grid starts
_ANGLES = np.radians([4, 7, 11, 17, 25, 35, 50, 70, 90, 110, 130, 155])
_POSITION_SPREAD_RAD = math.radians(10)  # of a merger that has been located
# Spreads of ln(distance): of one from a dispersion measure, and of all timed pulsars about 1 kpc.
_KNOWN_SPREAD, _UNKNOWN_SPREAD = 0.3, 0.8
_LEAST_SPREAD = 0.2  # of ln(frequency): the grids of angle and of f0 are about this coarse
# This share of the pulsars may have a sinusoid of any kind, so that one pulsar's fault or red
# noise is no evidence of pulsar terms.
_ODD_SHARE = 0.01
_DRIFT = 0.04  # of ln(frequency): each sinusoid is blurred by this much, for its slow chirp
_NEGLIGIBLE = 0.02  # a direction that gains less than this share of its noise's variance is dropped
# A term with more than this ln L may leave a chirp. Frequencies at which the pulsar then keeps
# more than this chi-square, which noise gives once in 1e5 tries, get further variance.
_CHIRP_FROM, _LEFT_CHI_SQUARE, _CHIRP_ROUNDS = 30.0, 23.0, 3
_LEAST_CHANCE = 1e-5  # a less likely frequency and variance is left out of the weights
_EPOCH_DAYS = 1.0  # samples this close see the same phase of any of these sinusoids

_WIDTHS = np.gradient(np.log(_CYCLES))  # of each frequency's cell, in its logarithm
# For each angle and each V, the index of the variance that the antenna pattern leaves.
_ROWS = np.add.outer(
    np.rint(2 * np.log((1 + np.cos(_ANGLES)) / 2) / math.log(_VARIANCE_STEP)).astype(int),
    np.arange(_VARIANCES),
).clip(0)


class _Periodogram(NamedTuple):
    """One pulsar's sums for each frequency, along the two axes that make its M diagonal."""

    n_squared: FloatArray  # (2, frequencies)
    m: FloatArray

    def log_likelihoods(self, variances: FloatArray) -> FloatArray:
        """Return ln L over that of noise alone, shape (variances, frequencies)."""
        spread = 1 + variances[:, None, None] * self.m
        return np.sum(variances[:, None, None] * self.n_squared / spread - np.log(spread), 1) / 2


class PulsarTerms:
    """The pulsar terms in an array's residuals less `earth_term_s`, which raise ln L by `gain`.

    The point's position is used only if it is `located`.
    """

    def __init__(
        self, data: PulsarArray, point: Merger, earth_term_s: FloatArray, located: bool = True
    ) -> None:
        self._data, self._earth_term_s = data, earth_term_s
        self._left_s = data.split(data.residual_s - earth_term_s)
        self._span_days = max(float(np.ptp(np.concatenate([x.mjd for x in data.noises]))), 1.0)
        pairs = zip(data.noises, self._left_s, strict=True)
        grams = [_periodogram(*pair, self._span_days) for pair in pairs]
        weakest = _WEAKEST_SNR_SQUARED / max(max(gram.m.max() for gram in grams), 1e-100)
        self._variances = variances = weakest * _VARIANCE_STEP ** np.arange(_VARIANCES)
        cosines = unit_vectors(point.ra_deg, point.dec_deg) @ data.directions
        self._mixtures = [
            _Mixture(gram.log_likelihoods(variances), x.distance_kpc, angle if located else None)
            for gram, x, angle in zip(
                grams, data.pulsars, np.arccos(cosines.clip(-1, 1)), strict=True
            )
        ]
        gains = np.sum([mixture.log_gains() for mixture in self._mixtures], axis=0)
        self.gain, self._best = gains.max(), np.unravel_index(gains.argmax(), gains.shape)

    @cached_property
    def _chances(self) -> list[FloatArray]:
        return [mixture.posterior(*map(int, self._best)) for mixture in self._mixtures]

    @cached_property
    def as_noise(self) -> PulsarArray:
        """The array with the terms' mean covariance in each pulsar's noise."""
        data, pulsars = self._data, []
        for at, pulsar in enumerate(data.pulsars):
            by_frequency = self._variances @ self._chances[at]
            may_chirp = self._mixtures[at].top > _CHIRP_FROM
            noise = _noise_of(
                data.noises[at], self._left_s[at], by_frequency, self._span_days, may_chirp
            )
            pulsars.append(replace(pulsar, noise=noise, observations=pulsar.observed))
        return PulsarArray(tuple(pulsars))

    def log_weights(self, signals_s: FloatArray) -> FloatArray:
        """Return ln L with the terms integrated out, less ln L in the noise of `as_noise`.

        The signals have the shape (signals, samples), and the result is 0 for `earth_term_s`. A
        term that is loud enough to chirp has a known frequency, and keeps its covariance.
        """
        total, changes = np.zeros(len(signals_s)), self._data.split(signals_s - self._earth_term_s)
        for at, change_s in enumerate(changes):
            if self._mixtures[at].top <= _CHIRP_FROM:
                total += self._log_weights_in(at, np.vstack([0 * change_s[0], change_s]))
        return total

    def _log_weights_in(self, pulsar: int, changes_s: FloatArray) -> FloatArray:
        """Return one pulsar's part of `log_weights`, for each change less that for the first."""
        plain, noisy = (x.noises[pulsar].product for x in (self._data, self.as_noise))
        left_s, epochs = self._left_s[pulsar], plain.epochs(_EPOCH_DAYS)
        waves, m = _orthogonal_sinusoids(plain, self._span_days)
        weighted = plain.weighted_by_epoch(left_s, _EPOCH_DAYS)
        n = (weighted - epochs.weighted(changes_s[:, epochs.first_sample])) @ waves.swapaxes(1, 2)
        row, frequency = np.nonzero(self._chances[pulsar] > _LEAST_CHANCE)
        shrunk = self._variances[row] / (1 + self._variances[row] * m[:, frequency])
        gains = np.einsum("axk,ak->xk", (n**2 - n[:, :1] ** 2)[..., frequency], shrunk / 2)
        integrated = special.logsumexp(gains + np.log(self._chances[pulsar][row, frequency]), 1)
        without, held = (np.sum(x.whiten(left_s - changes_s) ** 2, 1) / 2 for x in (plain, noisy))
        values = integrated - without + held
        return values[1:] - values[0]


def _noise_of(
    plain: NoiseModel,
    residual_s: FloatArray,
    variances: FloatArray,
    span_days: float,
    may_chirp: bool,
) -> NoiseModel:
    """Return the pulsar's noise with sinusoids of these variances, and with any that they leave.

    A pulsar near the source sees the binary's last years, and its term sweeps through many
    frequencies.
    """
    noise = plain.with_delays(TERM, _columns(plain, variances, span_days))
    for _ in range(_CHIRP_ROUNDS if may_chirp else 0):
        n_squared, m = _periodogram(noise, residual_s, span_days)
        if not (stands_out := np.sum(n_squared / m, axis=0) > _LEFT_CHI_SQUARE).any():
            break
        variances = variances + stands_out * n_squared.sum(axis=0) / m.sum(axis=0) ** 2
        noise = plain.with_delays(TERM, _columns(plain, variances, span_days))
    return noise


def _sinusoids(days: FloatArray, span_days: float, cycles: FloatArray = _CYCLES) -> FloatArray:
    """Return cosines and sines of size f^(-1/3), shape (2, frequencies, samples)."""
    phase = 2 * np.pi * np.outer(cycles, days / span_days)
    return np.array([np.cos(phase), np.sin(phase)]) * cycles[:, None] ** (-1 / 3)


def _periodogram(noise: NoiseModel, residual_s: FloatArray, span_days: float) -> _Periodogram:
    """Return one pulsar's sums. They use its noise's times, which a time slide leaves alone."""
    waves, m = _orthogonal_sinusoids(noise.product, span_days)
    n = waves @ noise.product.weighted_by_epoch(residual_s, _EPOCH_DAYS)
    return _Periodogram(n**2, m)


@cached_per_object
def _orthogonal_sinusoids(
    product: PulsarProduct, span_days: float
) -> tuple[FloatArray, FloatArray]:
    """Return two sinusoids of each frequency at the epochs, whose M is diagonal, and that M."""
    epochs = product.epochs(_EPOCH_DAYS)
    mjd = product.mjd[epochs.first_sample]
    waves = _sinusoids(mjd - mjd.mean(), span_days)
    m, axes = np.linalg.eigh(epochs.products(waves.swapaxes(0, 1)))
    floor = RIDGE * np.sum(waves**2 @ epochs.weight, axis=0)
    return np.einsum("fab,afe->bfe", axes, waves), np.maximum(m.T, 0) + floor


class _Mixture:
    """One pulsar's likelihood, summed over the angles and frequencies that a binary may give it."""

    def __init__(self, log_likelihoods: FloatArray, kpc: float | None, angle: float | None) -> None:
        self.top = max(float(log_likelihoods.max()), 0)
        self.likelihoods = np.exp(np.maximum(log_likelihoods - self.top, -500))
        self.odd = _ODD_SHARE * self.likelihoods * _WIDTHS / _WIDTHS.sum() / _VARIANCES
        self.kpc, self.angle = kpc, angle

    def prior(self) -> FloatArray:
        """Return the chance of each angle and frequency, for each f0 on the middle axis."""
        weights = np.sin(_ANGLES) * np.gradient(_ANGLES)
        if self.angle is not None:
            weights *= np.exp(-(((_ANGLES - self.angle) / _POSITION_SPREAD_RAD) ** 2) / 2)
        delays_kpc = (self.kpc or 1) * (1 - np.cos(_ANGLES))
        centres = np.outer(delays_kpc ** (-3 / 8), _CYCLES_AT_1_KPC).clip(_CYCLES[0], _CYCLES[-1])
        spread = math.hypot(_LEAST_SPREAD, 3 / 8 * (_KNOWN_SPREAD if self.kpc else _UNKNOWN_SPREAD))
        offsets = (np.log(_CYCLES) - np.log(centres)[..., None]) / spread
        prior = np.exp(-(offsets**2) / 2) * _WIDTHS
        return prior * (weights[:, None] / weights.sum() / prior.sum(axis=2))[..., None]

    def log_gains(self) -> FloatArray:
        """Return ln L over that without pulsar terms, shape (values of V, values of f0)."""
        by_angle = self.likelihoods @ self.prior().swapaxes(1, 2)
        usual = np.take_along_axis(by_angle, _ROWS[:, :, None], axis=1).sum(axis=0)
        return np.log((usual + self.odd.sum()) / (math.exp(-self.top) + self.odd.sum()))

    def posterior(self, variance: int, frequency: int) -> FloatArray:
        """Return the chance of each variance and frequency, given the indices of V and of f0."""
        weights, rows = self.odd.copy(), _ROWS[:, variance]
        np.add.at(weights, rows, self.prior()[:, frequency] * self.likelihoods[rows])
        # Where the data allow it, an odd sinusoid of a rare and huge size must not set the mean.
        weights /= weights.sum()
        return weights * (weights.sum(axis=1, keepdims=True) > _ODD_SHARE / 2)


def _columns(noise: NoiseModel, variances: FloatArray, span_days: float) -> FloatArray:
    """Return in seconds a few columns with the covariance of sinusoids of these variances."""
    steps = np.subtract.outer(np.log(_CYCLES), np.log(_CYCLES)) / np.hypot(_DRIFT, _WIDTHS / 2)
    blur = np.exp(-(steps**2) / 2)
    variances = blur / blur.sum(axis=0) @ variances
    matters = variances * np.sum(noise.sigma_s**-2.0) > _NEGLIGIBLE / _CYCLES.size
    sizes, epochs = np.sqrt(variances[matters, None]), noise.product.epochs(_EPOCH_DAYS)
    mjd = noise.mjd[epochs.first_sample]
    at_epochs, at_samples = (
        (_sinusoids(x - mjd.mean(), span_days, _CYCLES[matters]) * sizes).reshape(-1, x.size)
        for x in (mjd, noise.mjd)
    )
    power, mixing = np.linalg.eigh(epochs.products(at_epochs))
    return at_samples.T @ mixing[:, power > _NEGLIGIBLE]
