"""How much of a candidate's F survives each rival explanation: a pulsar, a session, or plasma.

Every F here is N^T M^-1 N / 2. N and M are sums over pulsars and sessions, so leaving one out is
a subtraction, after which the amplitudes are fitted again.
"""

from dataclasses import dataclass

import numpy as np

from pta_ringdown.inference.detection.sums import Sums, power_of_waves
from pta_ringdown.noise.least_squares import best_amplitudes, fstat_of_sums, with_ridge
from pta_ringdown.units import FloatArray, IntArray

# A pulsar in which the fit has less than this SNR^2 cannot tell whether it agrees with the fit.
_LEAST_SNR_SQUARED = 1


@dataclass(frozen=True)
class Evidence:
    """The numbers behind the statistic and the vetoes, for each series of residuals."""

    fstat: FloatArray
    without_pulsar: FloatArray  # the least F without any one pulsar
    pulsar: IntArray  # the index of that pulsar
    without_session: FloatArray  # the least F without any one observing session
    session_sample: IntArray  # the index of a sample in that session
    dispersive_gain: FloatArray  # what a dispersive copy of the signal adds to F
    without_dispersive: FloatArray  # what the signal adds to that copy's F
    disagreement: FloatArray  # chi-square of each pulsar's amplitude against the fit's
    freedom: FloatArray  # its degrees of freedom


def evidence_of(sums: Sums, pattern: FloatArray) -> Evidence:
    """Return the evidence for a source whose F+ and Fx are `pattern`, of shape (2, pulsars)."""
    count = sums.achromatic_count
    n, m = _template_sums(pattern, sums.n[..., :count], sums.m[:, :count, :count])
    total_n, total_m = n.sum(axis=1), m.sum(axis=0)
    total_m = with_ridge(total_m, power_of_waves(total_m))
    fstat = fstat_of_sums(total_n, total_m)
    without_pulsar = fstat_of_sums(total_n[:, None] - n, total_m - m)
    session_n, session_m = _template_sums(pattern, sums.session_n, sums.session_m)
    without_session = fstat_of_sums(
        total_n[:, None] - session_n.sum(axis=2), total_m - session_m.sum(axis=1)
    )
    with_copy, copy_alone = _dispersive_fstats(sums, pattern)
    chi_square, freedom = _disagreement(best_amplitudes(total_n, total_m), n, m)
    return Evidence(
        fstat=fstat,
        without_pulsar=without_pulsar.min(axis=1),
        pulsar=without_pulsar.argmin(axis=1),
        without_session=without_session.min(axis=1),
        session_sample=sums.session_samples[without_session.argmin(axis=1)],
        dispersive_gain=with_copy - fstat,
        without_dispersive=with_copy - copy_alone,
        disagreement=chi_square,
        freedom=freedom,
    )


def _dispersive_fstats(sums: Sums, pattern: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return F of the templates together with their dispersive copy, and F of that copy alone."""
    n, m = _template_sums(pattern, sums.n, sums.m)
    n, m = n.sum(axis=1), m.sum(axis=0)
    m = with_ridge(m, power_of_waves(m))
    is_copy = np.tile(np.arange(len(sums.waves)) >= sums.achromatic_count, 2)
    return fstat_of_sums(n, m), fstat_of_sums(n[:, is_copy], m[is_copy][:, is_copy])


def _disagreement(
    amplitudes: FloatArray, n: FloatArray, m: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Return chi^2 = sum_p (a.N_p - a.M_p.a)^2 / a.M_p.a, and its degrees of freedom.

    If the signal has the amplitudes a, pulsar p's a.N_p has both the mean and the variance a.M_p.a,
    which is its SNR^2. Fitting the common size takes one degree of freedom.
    """
    expected = np.einsum("xi,pij,xj->xp", amplitudes, m, amplitudes)
    measured = np.einsum("xi,xpi->xp", amplitudes, n)
    counted = expected > _LEAST_SNR_SQUARED
    terms = counted * (measured - expected) ** 2 / np.maximum(expected, _LEAST_SNR_SQUARED)
    return np.sum(terms, axis=1), np.maximum(counted.sum(axis=1) - 1.0, 1)


def _template_sums(
    pattern: FloatArray, n: FloatArray, m: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Turn each pulsar's N and M of the waves into those of the templates, F+ or Fx times each."""
    size = 2 * n.shape[-1]
    n = pattern.T[:, :, None] * n[..., None, :]
    m = np.einsum("ap,bp->pab", pattern, pattern)[:, :, None, :, None] * m[..., None, :, None, :]
    return n.reshape(*n.shape[:-2], size), m.reshape(*m.shape[:-4], size, size)
