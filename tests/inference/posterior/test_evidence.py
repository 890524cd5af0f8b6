"""The Bayes factor and the red noise's integral, against grids of dense likelihoods."""

import json
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from helpers import direction, textbook_pattern, white_array
from in_background import array, dense_covariance, dense_precision
from scipy import linalg, special

from pta_ringdown import (
    Burst,
    BurstAmplitude,
    BurstRanges,
    PowerLaw,
    add_noise,
    fit_noise,
    inject,
    load_result,
    posterior,
    read_data,
)
from pta_ringdown.inference.posterior.noise_weights import under_joint_fit
from pta_ringdown.likelihood.red_integral import RedNoiseIntegral
from pta_ringdown.signals.registry import SIGNALS

pytestmark = pytest.mark.filterwarnings("ignore:The posterior piles up")
BURST, AMPLITUDE = Burst(70, -20, 60200), BurstAmplitude(3e-13, 0.4)
PINNED = BurstRanges((69.99, 70.01), (-20.01, -19.99), (60199.99, 60200.01))


def centres(low, high, count):
    return np.linspace(low, high, 2 * count + 1)[1::2]


def patterns(data, ra_deg, dec_deg):
    """F+ and Fx of enterprise at every sample."""
    each = [textbook_pattern(ra_deg, dec_deg, direction(p.ra_deg, p.dec_deg)) for p in data.pulsars]
    return np.repeat(each, data.counts, axis=0).T


@pytest.mark.parametrize("snr", [0, 8])
def test_a_bursts_bayes_factor_is_the_mean_likelihood_on_a_grid(snr):
    data = inject(array(timing_model=True), BURST, AMPLITUDE, snr=snr)
    ranges, precision = BurstRanges((20, 140), (-60, 30), (60190, 60215)), dense_precision(data)
    heights = centres(*np.sin(np.radians(ranges.dec_deg)), 40)
    sky = np.array(
        [
            patterns(data, ra, dec)
            for ra in centres(*ranges.ra_deg, 50)
            for dec in np.degrees(np.arcsin(heights))
        ]
    )
    fitted_snr = []
    for mjd in centres(*ranges.burst_mjd, 25):
        templates = sky * np.maximum(data.mjd - mjd, 0)
        weighted = (templates.reshape(-1, data.mjd.size) @ precision).reshape(templates.shape)
        n, m = weighted @ data.residual_s, weighted @ templates.swapaxes(1, 2)
        fitted_snr.append(np.sum(n * np.linalg.solve(m, n[..., None])[..., 0], axis=1) ** 0.5)
    counts, edges = np.histogram(fitted_snr, 500)
    snrs, angles = np.exp(centres(*np.log([3, 30]), 100)), centres(0, np.pi, 50)
    matched = np.multiply.outer(edges[:-1] + np.diff(edges) / 2, np.cos(angles))[..., None]
    likelihoods = np.exp(matched * snrs - snrs**2 / 2).mean(axis=(1, 2))
    result = posterior(data, signal="memory", ranges=ranges, snr_range=(3, 30), samples=100)
    assert result.converged and result.log_bayes_factor_error < 0.15
    expected = np.log(np.average(likelihoods, weights=counts))
    assert result.log_bayes_factor == pytest.approx(expected, abs=2 * result.log_bayes_factor_error)


def test_the_correlation_has_the_determinant_of_the_dense_covariance():
    data = array()
    covariance, edges = dense_covariance(data), np.cumsum([0, *data.counts])
    apart = linalg.block_diag(*(covariance[a:b, a:b] for a, b in pairwise(edges)))
    expected = np.linalg.slogdet(covariance)[1] - np.linalg.slogdet(apart)[1]
    assert expected < -0.1
    assert data.correlation.log_determinant == pytest.approx(expected, abs=1e-3)


@pytest.fixture(scope="module")
def absorbed():
    """A burst in red noise, under the noise that was fitted with the burst in the residuals."""
    red = PowerLaw(-13.2, 3, components=10)
    pulsars = white_array(4, 5, 30).for_signal(Burst)
    values = {"red_noise_log10_A": red.log10_amplitude, "red_noise_gamma": 3, "red_components": 10}
    noise = {f"{name}_{key}": x for name in pulsars.names for key, x in values.items()}
    silent = read_data(pulsars.with_residuals(0 * pulsars.mjd), noise=noise)
    data = inject(add_noise(silent, 0), BURST, AMPLITUDE, snr=13)
    return read_data(data, noise=fit_noise(data))


@pytest.mark.filterwarnings("ignore:The best fit.s SNR")  # in the noise that absorbed it
def test_with_the_red_noise_integrated_out_the_posterior_is_that_of_a_grid(absorbed):
    held = under_joint_fit(SIGNALS["memory"], absorbed, PINNED, 1)
    templates = patterns(held, 70, -20) * 86400 * np.maximum(held.mjd - 60200, 0)
    whitened = held.whiten(templates)
    root = np.linalg.cholesky(whitened @ whitened.T)
    # A grid in ln SNR and in the angle within the whitened plane, over the quarter with the peak.
    best = np.linalg.solve(root, whitened @ held.whiten(held.residual_s))
    angles = np.arctan2(*best[::-1]) + centres(-np.pi / 4, np.pi / 4, 24)
    snrs = np.exp(centres(*np.log([6, 30]), 40))
    plane = np.multiply.outer([np.cos(angles), np.sin(angles)], snrs).reshape(2, -1)
    amplitudes, integral = np.linalg.solve(root.T, plane), RedNoiseIntegral(absorbed.inner_product)
    signals_s = amplitudes.T @ templates[:, integral.first_sample]
    ratios = integral.log_ratios(integral.of_residuals(absorbed.residual_s), signals_s)
    call = {"signal": "memory", "ranges": PINNED, "snr_range": (6, 30)}
    result, fixed = (posterior(absorbed, refit_noise=x, **call) for x in (True, False))
    expected = special.logsumexp(ratios, b=1 / 4 / ratios.size)
    assert result.log_bayes_factor == pytest.approx(expected, abs=0.1)
    strains, weights = np.hypot(*amplitudes), special.softmax(ratios)
    spread = np.sqrt(np.cov(strains, aweights=weights, ddof=0))
    assert result.samples["strain"].mean() == pytest.approx(weights @ strains, abs=0.1 * spread)
    assert result.samples["strain"].std() == pytest.approx(spread, rel=0.06)
    assert (result.refit_noise, fixed.refit_noise) == (True, False)
    assert fixed.log_bayes_factor < result.log_bayes_factor - 3


def test_known_noise_stays_fixed_and_the_bayes_factor_is_saved(tmp_path):
    data = inject(array(timing_model=True), BURST, AMPLITUDE, snr=12)
    result = posterior(data, signal="memory", ranges=replace(PINNED, burst_mjd=None), samples=100)
    result.save(tmp_path)
    summary, again = json.loads((tmp_path / "summary.json").read_text()), load_result(tmp_path)
    assert summary["refit_noise"] is False
    for key in ("log_bayes_factor", "log_bayes_factor_error"):
        assert summary[key] == getattr(again, key) == getattr(result, key) > 0
    assert again.sky.area_deg2(0.9) == pytest.approx(result.sky.area_deg2(0.9))
