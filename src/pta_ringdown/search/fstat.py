"""The F-statistic of any signal model, in plain NumPy. Every reported value comes from here.

At a fixed point, a signal is a sum of templates A_i times free amplitudes a_i (Tao, Wang & Mohanty
2025, Eq. 17). With the residuals r and the noise-weighted inner product <x|y> = x^T C^-1 y, its
log-likelihood ratio against noise alone is

    ln L = a . N - a M a / 2,    N_i = <r|A_i>,    M_ij = <A_i|A_j>    (Eq. 26).

That is largest at a = M^-1 N, and its value there is F = N^T M^-1 N / 2 (Eq. 27). The faster forms
in `likelihood` and in the signals' kernels are tested against this one.
"""

from typing import NamedTuple

import numpy as np

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.physics.signal import Signal
from pta_ringdown.units import FloatArray

# A combination of templates this much weaker than their total is rounding error: a time in MJD
# fixes the phase to about 1e-11.
INDEPENDENCE = 1e-9


class SignalSpace(NamedTuple):
    """The independent combinations of a point's templates, each of SNR 1."""

    templates: FloatArray  # of the point `as_seen_at` the samples, in seconds
    whitened: FloatArray  # (combinations, samples), orthonormal
    amplitudes: FloatArray  # (combinations, templates)


def signal_space(data: PulsarArray, point: Signal) -> SignalSpace:
    """Return the space of all signals at this point."""
    waves = point.as_seen_at(data.distinct_mjd).waves(data.mjd)
    pattern = data.pattern(point.ra_deg, point.dec_deg)[:, None]
    # The pattern is one number in each pulsar, so the waves need whitening only once.
    templates, each = (
        (pattern * x).reshape(-1, data.mjd.size) for x in (waves, data.whiten_each(waves))
    )
    return _space(data, templates, data.correlation.whiten(each) if data.correlation else each)


def space_of(data: PulsarArray, templates: FloatArray) -> SignalSpace:
    """Return the space that these templates span, shape (templates, samples)."""
    return _space(data, templates, data.whiten(templates))


def _space(data: PulsarArray, templates: FloatArray, whitened: FloatArray) -> SignalSpace:
    # With the whitened templates as U S V^T, M = V S^2 V^T and N = V S U^T r. Forming M itself
    # would square the condition number.
    u, s, vt = np.linalg.svd(whitened.T, full_matrices=False)
    independent = s > INDEPENDENCE * np.linalg.norm(templates / data.sigma_s)
    return SignalSpace(templates, u[:, independent].T, vt[independent] / s[independent, None])


def fstat(data: PulsarArray, point: Signal) -> float:
    """Return F = N^T M^-1 N / 2: the log-likelihood ratio, maximised over the amplitudes.

    This is Eq. 27 of Tao et al. (2025). At a fixed point in noise alone, 2F is chi-square
    distributed with one degree of freedom for each template. Where M is singular, F is the fit of
    those templates that are independent.
    """
    return maximise_amplitudes(data, point)[0]


def maximise_amplitudes(data: PulsarArray, point: Signal) -> tuple[float, FloatArray]:
    """Return F and the amplitudes M^-1 N that reach it, for the point `as_seen_at` the samples."""
    return _best_fit(data, point)[:2]


def fitted_signal(data: PulsarArray, point: Signal) -> FloatArray:
    """Return the best-fitting signal at every sample, in seconds."""
    return fstat_and_signal(data, point)[1]


def fstat_and_signal(data: PulsarArray, point: Signal) -> tuple[float, FloatArray]:
    """Return both `fstat` and `fitted_signal`, for the cost of one."""
    value, amplitudes, templates = _best_fit(data, point)
    return value, amplitudes @ templates


def is_same_event(data: PulsarArray, best: Signal, other: Signal) -> bool:
    """Tell whether subtracting the fit at the best point takes over half of F at the other."""
    left = data.with_residuals(data.residual_s - fitted_signal(data, best))
    return fstat(left, other) < fstat(data, other) / 2


def _best_fit(data: PulsarArray, point: Signal) -> tuple[float, FloatArray, FloatArray]:
    """Return F, the amplitudes that reach it, and their templates."""
    data = data.for_signal(point)
    space = signal_space(data, point)
    projection = space.whitened @ data.whitened_residuals
    return float(projection @ projection / 2), projection @ space.amplitudes, space.templates
