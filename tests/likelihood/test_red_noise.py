"""The grid of red noise and the integral over it, against dense matrices."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import (
    ORIENTATION,
    POINT,
    dense_covariance,
    dense_log_likelihood,
    objects,
    power_law_covariance,
    release,
    white_array,
)
from scipy import optimize, special

from pta_ringdown import PulsarArray, inject, read_data
from pta_ringdown.data.red_noise import with_red_noise_fitted
from pta_ringdown.likelihood.red_integral import RedNoiseIntegral
from pta_ringdown.likelihood.red_noise import RedNoiseGrid
from pta_ringdown.search.fstat import fstat, maximise_amplitudes
from pta_ringdown.search.joint_fit import joint_fits

SLOW = replace(POINT, frequency_hz=6e-8, tau_days=200)  # red noise can pass for it


def covariance_with(pulsar, log10_amplitude, gamma):
    """That of a pulsar of `release`, with this red noise in place of its own."""
    t = pulsar["toas"]
    rest = dense_covariance(pulsar) - power_law_covariance(t, 1e-13, 3.5, 8, np.ptp(t))
    return rest + power_law_covariance(t, 10**log10_amplitude, gamma, 8, np.ptp(t))


def wave_in(pulsar, period_days=50):
    return np.sin((pulsar.mjd - 60000) / period_days) * np.exp((60000 - pulsar.mjd) / 500)


def joint_fit(data, point):
    integral = RedNoiseIntegral(data.inner_product)
    return joint_fits(integral, data, integral.of_residuals(data.residual_s), [point])[0]


@pytest.mark.parametrize("size_s", [0, 2e-6, 1e-4])
def test_the_grid_finds_the_top_of_the_dense_likelihood_and_its_products(size_s):
    (raw,) = release(1, pulsars=1)
    (pulsar,) = read_data(objects([raw]), common_noise=False).pulsars
    raw["residuals"] = pulsar.residual_s + size_s * wave_in(pulsar)
    grid = RedNoiseGrid(pulsar.noise)
    law = grid.fitted_to(raw["residuals"]).processes["red"]

    def cost(values):
        return -dense_log_likelihood(raw, covariance_with(raw, *values))

    top = optimize.minimize(cost, [-12, 3], bounds=[(-18, -9), (0, 7)], method="Nelder-Mead")
    assert cost([law.log10_amplitude, law.gamma]) == pytest.approx(top.fun, abs=0.15)

    series = np.array([raw["residuals"], 1e-6 * wave_in(pulsar)])
    inverse = np.linalg.inv(covariance_with(raw, law.log10_amplitude, law.gamma))
    design = raw["Mmat"] / np.linalg.norm(raw["Mmat"], axis=0)
    inverse -= inverse @ design @ np.linalg.solve(design.T @ inverse @ design, design.T @ inverse)
    products = grid.fitted_products(grid.project(series))
    assert products == pytest.approx(series @ inverse @ series.T, rel=1e-4)


def test_the_log_ratio_is_that_of_dense_likelihoods_summed_over_the_power_laws():
    (raw,) = release(1, pulsars=1)
    data = read_data(objects([raw]), common_noise=False)
    (pulsar,), integral = data.pulsars, RedNoiseIntegral(data.inner_product)
    # Both hypotheses need red noise, so the prior's lowest amplitude does not enter.
    signal_s = 2e-5 * wave_in(pulsar)
    residual_s = pulsar.residual_s + 4e-6 * wave_in(pulsar, 30) + signal_s
    laws = [(x, gamma) for x in np.arange(-13.5, -10, 0.1) for gamma in np.linspace(0, 7, 15)]
    covariances = [covariance_with(raw, *law) for law in laws]
    with_signal, without = (
        special.logsumexp([dense_log_likelihood(raw | {"residuals": x}, c) for c in covariances])
        for x in (residual_s - signal_s, residual_s)
    )
    at_epochs = signal_s[None, integral.first_sample]
    (ratio,) = integral.log_ratios(integral.of_residuals(residual_s), at_epochs)
    assert ratio == pytest.approx(with_signal - without, abs=0.05)
    assert 5 < ratio < 0.1 * np.sum(pulsar.whiten(signal_s) ** 2)


def test_the_joint_fit_finds_the_best_amplitudes_with_and_without_a_pulsar():
    quiet = read_data(objects(release(2, pulsars=5)), common_noise=False)
    data = inject(quiet, SLOW, ORIENTATION, snr=30)
    fit, integral = joint_fit(data, SLOW), RedNoiseIntegral(data.inner_product)
    residuals, start = integral.of_residuals(data.residual_s), maximise_amplitudes(data, SLOW)[1]
    templates = data.templates(SLOW.as_seen_at(data.distinct_mjd))[:, integral.first_sample]

    def cost(factors):
        return -integral.log_ratios(residuals, (start * factors @ templates)[None])[0]

    top = optimize.minimize(cost, np.ones(4), method="Nelder-Mead", options={"fatol": 0.01})
    assert fit.log_ratio == pytest.approx(-top.fun, abs=0.1)
    assert fit.first_fstat < fit.log_ratio < fstat(data, SLOW) / 2
    rests = (PulsarArray(p for p in data.pulsars if p is not x) for x in data.pulsars)
    least = min(joint_fit(rest, SLOW).log_ratio for rest in rests)
    assert fit.without_pulsar == pytest.approx(least, abs=1)


def test_a_pulsar_whose_values_have_no_red_noise_gets_some():
    data = read_data(white_array(3, 1), noise={"P000_efac": 1.0}, common_noise=False)
    data = data.with_residuals(1e-6 * np.sin(4 * np.pi * data.mjd / np.ptp(data.mjd)))
    (fitted,) = with_red_noise_fitted(data, RedNoiseIntegral(data.inner_product)).pulsars
    chi_square, freedom = fitted.chi_square()
    assert chi_square < 1.5 * freedom < data.pulsars[0].chi_square()[0]
