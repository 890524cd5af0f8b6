"""A small array in a loud, correlated background, and its noise as dense matrices."""

import numpy as np
from helpers import YEAR_S, direction, white_array
from scipy import linalg

from pta_ringdown import PowerLaw, add_noise, read_data

LAW = PowerLaw(-13, 13 / 3, components=6)


def array(pulsars=7, law=LAW, **options):
    """Pulsars that start at different times, in a loud background."""
    late = [
        p.subset(np.arange(k % 5, p.mjd.size))
        for k, p in enumerate(white_array(3, pulsars, 30).pulsars)
    ]
    return add_noise(read_data(late, common_noise=law, **options), 1)


def dense_covariance(data, law=LAW):
    seconds, owner = data.mjd * 86400, np.repeat(range(len(data.pulsars)), data.counts)
    span_s, lags = np.ptp(seconds), np.subtract.outer(seconds, seconds)
    common = 0
    for f in np.arange(1, law.components + 1) / span_s:
        power = 100**law.log10_amplitude / (12 * np.pi**2) * YEAR_S**3 * (f * YEAR_S) ** -law.gamma
        common += power / span_s * np.cos(2 * np.pi * f * lags)
    places = np.array([direction(p.ra_deg, p.dec_deg) for p in data.pulsars])
    x = (1 - places @ places.T) / 2 + np.eye(len(places))
    curve = np.where(np.eye(len(places)), 1, 1.5 * x * np.log(x) - x / 4 + 0.5)
    return np.diag(data.sigma_s**2) + common * curve[np.ix_(owner, owner)]


def dense_precision(data, law=LAW):
    inverse = np.linalg.inv(dense_covariance(data, law))
    if not data.pulsars[0].has_timing_model:
        return inverse
    design = inverse @ (plain := linalg.block_diag(*(p.noise.design for p in data.pulsars)))
    return inverse - design @ np.linalg.solve(plain.T @ design, design.T)
