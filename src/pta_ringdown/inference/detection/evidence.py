"""How much of a candidate's F survives each rival: a pulsar, session, plasma or clock.

Every F here is N^T M^-1 N / 2. Leaving a pulsar or a session out is a subtraction from N and
M, after which the amplitudes are fitted again.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from pta_ringdown.inference.detection.network import Network
from pta_ringdown.noise.least_squares import (
    best_amplitudes,
    fstat_of_sums,
    power_of_waves,
    with_ridge,
    with_template_ridge,
)
from pta_ringdown.units import FloatArray, IntArray

# A pulsar in which the fit has less than this SNR^2 cannot tell whether it agrees with the fit.
_LEAST_SNR_SQUARED = 1
_LEAST_FSTAT = 1e-6  # keeps a ratio finite in data that hold nothing


@dataclass(frozen=True)
class Evidence:
    """The numbers behind the statistic and the vetoes, by series of residuals and any sources."""

    fstat: FloatArray
    uncorrelated: FloatArray  # F if the common process were not correlated between pulsars
    without_pulsar: FloatArray  # the least F without any one pulsar
    pulsar: IntArray  # the index of that pulsar
    without_session: FloatArray  # the least F without any one observing session
    session_sample: IntArray  # the index of a sample in that session
    dispersive_gain: FloatArray  # what a dispersive copy of the signal adds to F
    without_dispersive: FloatArray  # what the signal adds to that copy's F
    monopole_gain: FloatArray  # what the waves add to F if they are the same in every pulsar
    without_monopole: FloatArray  # what the signal adds to their F
    disagreement: FloatArray  # chi-square of each pulsar's amplitude against the fit's
    freedom: FloatArray  # its degrees of freedom

    def integrated(self, log_ratio: FloatArray, without_pulsar: FloatArray) -> "Evidence":
        """Return the terms of the ranking statistic, with the red noise integrated out.

        The arguments are those of a `JointFit`, whose pulsars are independent. The correlation
        between pulsars, and the removal of the main session, change Lambda by the same factor as F.
        """
        share = log_ratio / (self.uncorrelated + _LEAST_FSTAT)
        return replace(
            self,
            fstat=share * self.fstat,
            without_pulsar=without_pulsar * self.fstat / (self.uncorrelated + _LEAST_FSTAT),
            without_session=share * self.without_session,
        )


def fstat_of_network(network: Network) -> FloatArray:
    """Return F alone, for each series."""
    return fstat_of_sums(*_template_sums(network))


def evidence_of(network: Network, weights: FloatArray | None = None) -> Evidence:
    """Return the evidence for a source at the network's position, in each of its series.

    With `weights`, of shape (sums, any sources, series), it is for those sums of the series. Each
    number is a quadratic form in the weights, so many sums cost little more than one.
    """
    n, m = _template_sums(network)
    if weights is None:
        weights = np.expand_dims(np.eye(len(n)), tuple(range(1, n.ndim - 1)))
    pairs = np.moveaxis(weights[..., :, None] * weights[..., None, :], 0, -3)
    pairs = pairs.reshape(*pairs.shape[:-2], -1)

    def combined(forms: FloatArray) -> FloatArray:
        """Return each sum's values of forms that have the shape (..., forms, series, series)."""
        return np.moveaxis(pairs @ forms.reshape(*forms.shape[:-2], -1).swapaxes(-1, -2), -2, 0)

    without_pulsar, without_session = (
        combined(_fstat_form(n[..., None, :] - drop.n, m[..., None, :, :] - drop.m))
        for drop in (network.pulsar_drops, network.session_drops)
    )
    apart = _fstat_form(network.uncorrelated.n, with_template_ridge(network.uncorrelated.m))
    forms = np.stack([_fstat_form(n, m), apart, *_rival_forms(network)], axis=-3)
    fstat, uncorrelated, *rivals = np.moveaxis(combined(forms), -1, 0)
    with_copy, copy_alone, with_monopole, monopole = rivals
    chi_square, freedom = _disagreement(*map(combined, _agreement_forms(network)))
    session = without_session.argmin(axis=-1, keepdims=True)
    return Evidence(
        fstat=fstat,
        uncorrelated=uncorrelated,
        without_pulsar=without_pulsar.min(axis=-1),
        pulsar=without_pulsar.argmin(axis=-1),
        without_session=without_session.min(axis=-1),
        session_sample=np.take_along_axis(network.session_samples[None], session, -1)[..., 0],
        dispersive_gain=with_copy - fstat,
        without_dispersive=with_copy - copy_alone,
        monopole_gain=with_monopole - fstat,
        without_monopole=with_monopole - monopole,
        disagreement=chi_square,
        freedom=freedom,
    )


def _template_sums(network: Network) -> tuple[FloatArray, FloatArray]:
    """Return N and an invertible M of the templates."""
    count = network.own_m.shape[-1]
    return network.total.n[..., :count], with_template_ridge(network.total.m[..., :count, :count])


def _fstat_form(n: FloatArray, m: FloatArray) -> FloatArray:
    """Return N_x^T M^-1 N_y / 2 for each pair of series x and y, which come last."""
    return np.moveaxis(n, 0, -2) @ np.moveaxis(best_amplitudes(n, m), 0, -1) / 2


def _rival_forms(network: Network) -> Iterator[FloatArray]:
    """Yield F's form with the dispersive copy and of that alone, and then so for the monopole."""
    (n, m), count = network.total, network.own_m.shape[-1]
    powers = [power_of_waves(m[..., at : at + count, at : at + count]) for at in (0, count)]
    powers.append(np.diagonal(m, axis1=-2, axis2=-1)[..., 2 * count :])
    m = with_ridge(m, np.concatenate(powers, axis=-1)[..., None, :])
    for rival in (np.arange(count, 2 * count), np.arange(2 * count, m.shape[-1])):
        for rows in (np.r_[:count, rival], rival):
            yield _fstat_form(n[..., rows], m[..., rows, :][..., rows])


def _agreement_forms(network: Network) -> tuple[FloatArray, FloatArray]:
    """Return for each pulsar p the forms of h_p . (C^-1 (r - h))_p and of h_p C^-1 h_p.

    h_p is the fit h in pulsar p alone.
    """
    amplitudes = np.moveaxis(best_amplitudes(*_template_sums(network)), 0, -2)[..., None, :, :]
    columns = amplitudes.swapaxes(-1, -2)
    left = np.moveaxis(network.shares.n, 0, -1) - network.shares.m @ columns
    return amplitudes @ left, amplitudes @ network.own_m @ columns


def _disagreement(excess: FloatArray, variance: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return chi^2 = sum_p excess^2 / variance, and its degrees of freedom.

    If the fit is the signal, each term's root has the mean 0 and the variance 1. Fitting the common
    size takes one degree of freedom.
    """
    counted = variance > _LEAST_SNR_SQUARED
    terms = counted * excess**2 / np.maximum(variance, _LEAST_SNR_SQUARED)
    return np.sum(terms, axis=-1), np.maximum(counted.sum(axis=-1) - 1.0, 1)
