import numpy as np
import pytest
from helpers import objects, release, white_array

from pta_ringdown import add_noise, read_data
from pta_ringdown.data.spectrum import residual_spectrum


def test_white_noise_has_the_power_of_its_sampling():
    _, _, expected = residual_spectrum(white_array(1, 1, 200).pulsars[0])
    assert expected == pytest.approx(2 * 14 * 86400 * 1e-14, rel=0.01, abs=0)


def test_draws_of_the_model_have_the_expected_power():
    data, rng = read_data(objects(release(1, 1))), np.random.default_rng(0)
    silent = data.with_residuals(0 * data.mjd)
    _, measured, expected = np.mean(
        [residual_spectrum(add_noise(silent, rng).pulsars[0]) for _ in range(200)], axis=0
    )
    assert measured / expected == pytest.approx(1, abs=0.25)
