"""The F-statistic in plain NumPy and double precision. Every reported value comes from here."""

from dataclasses import replace

import numpy as np

from pta_ringdown.data.array import PulsarArray
from pta_ringdown.physics.ringdown import Intrinsic, templates
from pta_ringdown.units import RAD_PER_DAY_PER_HZ, FloatArray

# A combination of templates this much weaker than their total is rounding error: a time in MJD
# fixes the phase to about 1e-11.
INDEPENDENCE = 1e-9


def fstat(data: PulsarArray, point: Intrinsic) -> float:
    """F = N^T M^-1 N / 2: the log-likelihood ratio at this point, maximised over the amplitudes.

    Where M is singular, F is the fit of those templates that are independent.
    """
    return maximise_amplitudes(data, point)[0]


def maximise_amplitudes(data: PulsarArray, point: Intrinsic) -> tuple[float, FloatArray]:
    """F, and the amplitudes a_1 to a_4 that reach it."""
    start = at_first_sample(data, point)
    if start is None:
        return 0.0, np.zeros(4)
    basis = templates(start, data.mjd, data.pattern(point.ra_deg, point.dec_deg))
    # With the whitened templates as U S V^T, M = V S^2 V^T and N = V S U^T r. Forming M itself
    # would square the condition number.
    u, s, vt = np.linalg.svd(data.whiten(basis).T, full_matrices=False)
    independent = s > INDEPENDENCE * np.linalg.norm(basis / data.sigma_s)
    projection = data.whiten(data.residual_s) @ u[:, independent]
    amplitudes = (projection / s[independent]) @ vt[independent]
    lead_days = start.t0_mjd - point.t0_mjd
    return float(projection @ projection / 2), _run_back(amplitudes, point, lead_days)


def fitted_signal(data: PulsarArray, point: Intrinsic) -> FloatArray:
    """The best-fitting ringdown at every sample, in seconds."""
    start = at_first_sample(data, point) or point
    basis = templates(start, data.mjd, data.pattern(point.ra_deg, point.dec_deg))
    return maximise_amplitudes(data, start)[1] @ basis


def at_first_sample(data: PulsarArray, point: Intrinsic) -> Intrinsic | None:
    """The point with t0 moved up to the first sample that sees the signal, if there is one.

    The move only rescales and mixes the templates, so F stays, and a long gap cannot underflow
    them.
    """
    first = np.searchsorted(data.distinct_mjd, point.t0_mjd)
    if first == data.distinct_mjd.size:
        return None
    return replace(point, t0_mjd=float(data.distinct_mjd[first]))


def _run_back(amplitudes: FloatArray, point: Intrinsic, days: float) -> FloatArray:
    """Amplitudes of the same signal, had it started this many days earlier."""
    exponent = complex(1 / point.tau_days, RAD_PER_DAY_PER_HZ * point.frequency_hz) * days
    with np.errstate(over="ignore", invalid="ignore"):
        earlier = (amplitudes[::2] + 1j * amplitudes[1::2]) * np.exp(exponent)
    return np.column_stack([earlier.real, earlier.imag]).ravel()
