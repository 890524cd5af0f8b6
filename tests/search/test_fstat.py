from dataclasses import astuple, replace

import numpy as np
import pytest
from helpers import ORIENTATION, POINT, direction, least_squares_fstat, white_array
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.spatial.transform import Rotation

from pta_ringdown import Intrinsic, PulsarArray, add_noise, fit_at, fstat, inject
from pta_ringdown.signals.ringdown.fit import fit_mid_gap
from pta_ringdown.signals.ringdown.injection import RingdownInjection

points = st.builds(
    Intrinsic,
    st.floats(0, 360),
    st.floats(-90, 90),
    st.floats(1e-8, 4e-6),
    st.floats(3, 1200),
    st.floats(59990, 60450),
)


def silent(seed):
    data = white_array(seed, ragged=True)
    return data.with_residuals(0 * data.mjd)


@given(st.integers(0, 99), points)
def test_f_is_the_least_squares_fit(seed, point):
    data = white_array(seed, ragged=True)
    assert fstat(data, point) == pytest.approx(least_squares_fstat(data, point), abs=1e-8)


@pytest.mark.parametrize("snr", [0, 5])
def test_twice_f_follows_the_chi_square_law(snr):
    signal, rng = inject(silent(1), POINT, ORIENTATION, snr), np.random.default_rng(2)
    twice = [2 * fstat(add_noise(signal, rng), POINT) for _ in range(500)]
    assert stats.kstest(twice, stats.ncx2(4, snr**2).cdf).pvalue > 0.001


def test_a_noiseless_signal_gives_back_its_parameters():
    truth = RingdownInjection(POINT, ORIENTATION).at_snr(silent(1), 10).extrinsic
    fit = fit_at(inject(silent(1), POINT, truth), POINT)
    assert fit.fstat == pytest.approx(50)
    assert astuple(fit.extrinsic) == pytest.approx(astuple(truth), rel=1e-7, abs=0)


def test_f_is_a_staircase_and_the_fit_takes_the_middle_of_the_step():
    data = inject(silent(1), POINT, ORIENTATION, 10)
    fit = fit_mid_gap(data, POINT, (0, 1e5))
    before, after = (
        data.mjd[data.mjd < POINT.t0_mjd].max(),
        data.mjd[data.mjd >= POINT.t0_mjd].min(),
    )
    assert fit.point.t0_mjd == (before + after) / 2
    assert fit.fstat == pytest.approx(50)
    assert RingdownInjection(fit.point, fit.extrinsic).residuals(data) == pytest.approx(
        data.residual_s, abs=1e-15
    )


def test_rotating_the_whole_sky_changes_nothing():
    rotation, data = Rotation.from_euler("zyx", [1, 2, 3]), white_array(3)

    def turned(thing):
        x, y, z = rotation.apply(direction(thing.ra_deg, thing.dec_deg))
        return replace(thing, ra_deg=np.degrees(np.arctan2(y, x)), dec_deg=np.degrees(np.arcsin(z)))

    assert fstat(PulsarArray(map(turned, data.pulsars)), turned(POINT)) == pytest.approx(
        fstat(data, POINT)
    )


def test_singular_cases_fit_the_independent_templates():
    data = white_array(4)
    last = np.argmax(data.mjd)
    only_last = (data.residual_s[last] / data.sigma_s[last]) ** 2 / 2
    assert fstat(data, replace(POINT, t0_mjd=data.mjd[last])) == pytest.approx(only_last)
    assert fstat(data, replace(POINT, t0_mjd=data.mjd[last] + 1)) == 0
    one = PulsarArray(data.pulsars[:1])
    assert fstat(one, POINT) == pytest.approx(least_squares_fstat(one, POINT))
    assert (
        fstat(one, replace(POINT, ra_deg=one.pulsars[0].ra_deg, dec_deg=one.pulsars[0].dec_deg))
        == 0
    )


def test_a_start_long_before_the_data_does_not_underflow():
    data, early = white_array(5), replace(POINT, tau_days=3, t0_mjd=50000)
    expected = least_squares_fstat(data, replace(early, t0_mjd=60000))
    assert fit_at(data, early).as_dict()["fstat"] == pytest.approx(expected)
    assert fit_at(data, early).as_dict()["zeta"] is None
