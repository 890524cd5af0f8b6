"""Noise that is added as a further step of the whitening, against the same terms all at once."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import objects, release

from pta_ringdown import read_data
from pta_ringdown.inference.noise_fit.red_grid import RedNoiseGrid
from pta_ringdown.noise.damping import lost_parts
from pta_ringdown.search.epochs import reduce_pulsar


@pytest.mark.parametrize("size_s", [1e-7, 1e-3])
def test_further_steps_give_the_products_and_likelihood_of_one_model(size_s):
    (pulsar,) = read_data(objects(release(1, pulsars=1)), common_noise=False).pulsars
    waves = size_s * np.sin(np.outer(pulsar.mjd, [0.004, 0.011, 0.03, 0.2]))
    noise = RedNoiseGrid(pulsar.noise).fitted_to(pulsar.residual_s + waves[:, 1])
    noise = noise.with_delays("slow", waves[:, :3]).with_delays("fast", waves[:, 2:])
    stepped, whole = replace(pulsar, noise=noise), replace(pulsar, noise=replace(noise))
    assert len(noise.steps) == 5 > len(whole.noise.steps)
    assert stepped.log_likelihood() == pytest.approx(whole.log_likelihood(), abs=1e-5)
    series = pulsar.sigma_s[:, None] * np.random.default_rng(0).normal(size=(pulsar.mjd.size, 6))
    products = whole.noise.whiten(series).T @ whole.noise.whiten(series)
    assert series.T @ noise.weighted(noise.whiten(series)) == pytest.approx(products, abs=1e-5)
    lost = lost_parts(local := noise.whiten_locally(series).T, noise.steps)
    assert local @ local.T - lost @ lost.T == pytest.approx(products, abs=1e-5)
    (_, n, weight, low_rank), (_, whole_n, _, whole_rank) = (
        reduce_pulsar(x, 0.1) for x in (stepped, whole)
    )
    assert n == pytest.approx(whole_n, abs=1e-6 * abs(whole_n).max())
    difference = (low_rank @ low_rank.T - whole_rank @ whole_rank.T) / np.sqrt(
        np.outer(weight, weight)
    )
    assert np.linalg.norm(difference, 2) < 5e-4
