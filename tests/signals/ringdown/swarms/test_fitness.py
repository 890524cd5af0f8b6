from dataclasses import astuple, replace
from types import SimpleNamespace

import numpy as np
import pytest
from helpers import ORIENTATION, POINT, release, white_array
from hypothesis import given
from hypothesis import strategies as st

from pta_ringdown import Intrinsic, SearchRanges, fstat, inject, read_data
from pta_ringdown.signals.ringdown.epoch_kernel import epoch_fstat
from pta_ringdown.signals.ringdown.swarms.fitness import choose_kernel
from pta_ringdown.signals.ringdown.swarms.white_kernel import VISITS_TO_KEEP, white_fstat

NYQUIST_HZ = 1 / (28 * 86400)
seeds = st.integers(0, 10**6)


def kernel_values(data, point, to_beat=0.0):
    """The first visit's F, and that of a visit to a kept cell."""
    kernel = choose_kernel(data, SearchRanges())
    problem, at = kernel.new_problem(), np.array(astuple(point), float)
    values = [kernel.fstat(problem, at, to_beat) for _ in range(VISITS_TO_KEEP + 1)]
    return values[0], values[-1]


def random_point(seed, shortest_tau, last_start):
    rng = np.random.default_rng(seed)
    frequency, tau = np.exp(rng.uniform(np.log([5e-8, shortest_tau]), np.log([4e-6, 1200])))
    return Intrinsic(
        rng.uniform(0, 360), rng.uniform(-90, 90), frequency, tau, rng.uniform(59990, last_start)
    )


@given(seeds, st.booleans(), st.sampled_from([12, 16, 37]))
def test_white_kernel_matches_the_plain_version(seed, ragged, pulsars):
    data, point = white_array(seed, pulsars, 100, ragged), random_point(seed, 10, 61200)
    assert choose_kernel(data, SearchRanges()).fstat is white_fstat
    exact = fstat(data, point)
    assert kernel_values(data, point) == pytest.approx((exact, exact), abs=0.01)
    rough = kernel_values(data, point, to_beat=1e9)[0]
    assert np.sqrt(2 * rough) == pytest.approx(np.sqrt(2 * exact), abs=0.1)


@given(seeds)
def test_epoch_kernel_matches_the_plain_version(seed):
    data = read_data([SimpleNamespace(**pulsar) for pulsar in release(seed, 5, 60)])
    point = random_point(seed, 40, 60500)
    assert choose_kernel(data, SearchRanges()).fstat is epoch_fstat
    assert kernel_values(data, point)[0] == pytest.approx(fstat(data, point), rel=0.01, abs=0.01)


@given(seeds, st.sampled_from([1, 2, 8, 20]), st.integers(1, 9), st.sampled_from([0, 1e-6, 1e-3]))
def test_singular_matrices_make_no_spike(seed, pulsars, harmonic, detuning):
    data = white_array(seed, pulsars, 100, staggered=False)
    point = replace(
        random_point(seed, 0.3, 61400), frequency_hz=NYQUIST_HZ * harmonic * (1 + detuning)
    )
    for value in kernel_values(data, point):
        assert 0 <= value <= fstat(data, point) + 0.05


def test_a_loud_signal_keeps_its_f():
    data = inject(white_array(1, 48, 100), POINT, ORIENTATION, 100)
    assert kernel_values(data, POINT) == pytest.approx((fstat(data, POINT),) * 2, rel=1e-4)


def test_a_source_on_a_pulsar():
    data = white_array(1)
    point = replace(POINT, ra_deg=data.pulsars[0].ra_deg, dec_deg=data.pulsars[0].dec_deg)
    assert kernel_values(data, point)[0] == pytest.approx(fstat(data, point), abs=0.3)


def test_the_kernel_steps_at_exactly_the_samples():
    data = inject(white_array(2), POINT, ORIENTATION, 30)
    edge = data.mjd[data.mjd > POINT.t0_mjd].min()
    for t0 in (edge, np.nextafter(edge, np.inf)):
        point = replace(POINT, t0_mjd=t0)
        assert kernel_values(data, point)[0] == pytest.approx(fstat(data, point), abs=0.05)
