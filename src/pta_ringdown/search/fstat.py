"""The F-statistic of any signal model, in plain NumPy. Every reported value comes from here."""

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
    return space_of(data, data.templates(point.as_seen_at(data.distinct_mjd)))


def space_of(data: PulsarArray, templates: FloatArray) -> SignalSpace:
    """Return the space that these templates span, shape (templates, samples)."""
    # With the whitened templates as U S V^T, M = V S^2 V^T and N = V S U^T r. Forming M itself
    # would square the condition number.
    u, s, vt = np.linalg.svd(data.whiten(templates).T, full_matrices=False)
    independent = s > INDEPENDENCE * np.linalg.norm(templates / data.sigma_s)
    return SignalSpace(templates, u[:, independent].T, vt[independent] / s[independent, None])


def fstat(data: PulsarArray, point: Signal) -> float:
    """F = N^T M^-1 N / 2: the log-likelihood ratio at this point, maximised over the amplitudes.

    Where M is singular, F is the fit of those templates that are independent.
    """
    return maximise_amplitudes(data, point)[0]


def maximise_amplitudes(data: PulsarArray, point: Signal) -> tuple[float, FloatArray]:
    """F, and the amplitudes that reach it, for the point `as_seen_at` the samples."""
    data = data.for_signal(point)
    space = signal_space(data, point)
    projection = space.whitened @ data.whiten(data.residual_s)
    return float(projection @ projection / 2), projection @ space.amplitudes


def fitted_signal(data: PulsarArray, point: Signal) -> FloatArray:
    """The best-fitting signal at every sample, in seconds."""
    return maximise_amplitudes(data, point)[1] @ data.templates(point.as_seen_at(data.distinct_mjd))
