"""How much of a candidate's F survives each other explanation."""

from dataclasses import dataclass

import numpy as np

from pta_ringdown.inference.detection.sums import Sums, power_of_waves
from pta_ringdown.noise.least_squares import best_amplitudes, fstat_of_sums, with_ridge
from pta_ringdown.units import FloatArray, IntArray


@dataclass(frozen=True)
class Evidence:
    """Each field has a value for each series of the sums."""

    fstat: FloatArray
    without_pulsar: FloatArray  # the least F without any one pulsar
    pulsar: IntArray
    without_session: FloatArray  # the same for an observing session
    session_sample: IntArray
    dispersive_gain: FloatArray  # what a dispersive copy of the signal adds to F
    without_dispersive: FloatArray  # what the signal adds to that copy's F
    disagreement: FloatArray  # chi-square of each pulsar's amplitude against the fit's
    freedom: FloatArray


def evidence_of(sums: Sums, pattern: FloatArray) -> Evidence:
    """For a source with these F+ and Fx, shape (2, pulsars)."""
    flat = sums.flat
    own_n, own_m = sums.n[..., :flat], sums.m[:, :flat, :flat]
    n, m = _templated(pattern, own_n, own_m)
    total_n, total_m = n.sum(axis=1), m.sum(axis=0)
    total_m = with_ridge(total_m, power_of_waves(total_m))
    fstat = fstat_of_sums(total_n, total_m)
    lacking_pulsar = fstat_of_sums(total_n[:, None] - n, total_m - m)
    session_n, session_m = _templated(pattern, sums.session_n, sums.session_m)
    lacking_session = fstat_of_sums(
        total_n[:, None] - session_n.sum(axis=2), total_m - session_m.sum(axis=1)
    )

    joint_n, joint_m = _templated(pattern, sums.n, sums.m)
    joint_n, joint_m = joint_n.sum(axis=1), joint_m.sum(axis=0)
    joint_m = with_ridge(joint_m, power_of_waves(joint_m))
    copy = np.tile(np.arange(2 * flat) >= flat, 2)
    joint = fstat_of_sums(joint_n, joint_m)
    dispersive = fstat_of_sums(joint_n[:, copy], joint_m[copy][:, copy])

    amplitudes = best_amplitudes(total_n, total_m)
    expected = np.einsum("xi,pij,xj->xp", amplitudes, m, amplitudes)  # each pulsar's SNR^2
    seen = np.einsum("xi,xpi->xp", amplitudes, n)
    counts = expected > 1
    return Evidence(
        fstat,
        lacking_pulsar.min(axis=1),
        lacking_pulsar.argmin(axis=1),
        lacking_session.min(axis=1),
        sums.session_samples[lacking_session.argmin(axis=1)],
        joint - fstat,
        joint - dispersive,
        np.sum(counts * (seen - expected) ** 2 / np.maximum(expected, 1), axis=1),
        np.maximum(counts.sum(axis=1) - 1.0, 1),
    )


def _templated(pattern: FloatArray, n: FloatArray, m: FloatArray) -> tuple[FloatArray, FloatArray]:
    """From each pulsar's sums over waves to those over templates."""
    size = 2 * n.shape[-1]
    n = pattern.T[:, :, None] * n[..., None, :]
    m = np.einsum("ap,bp->pab", pattern, pattern)[:, :, None, :, None] * m[..., None, :, None, :]
    return n.reshape(*n.shape[:-2], size), m.reshape(*m.shape[:-4], size, size)
