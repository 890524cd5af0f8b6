from types import SimpleNamespace

import numpy as np
import pytest
from helpers import ORIENTATION, POINT, least_squares_fstat, release, white_array

from pta_ringdown import (
    InputError,
    PulsarArray,
    SearchRanges,
    SwarmSettings,
    add_noise,
    find_ringdown,
    fstat,
    inject,
    read_data,
)

SMALL = SwarmSettings(runs=3, steps=500)
METHODS = pytest.mark.parametrize("method", ["pso", "scan"])


@METHODS
def test_a_search_recovers_an_injection_and_reports_the_exact_f(method):
    data = inject(white_array(1, ragged=True), POINT, ORIENTATION, 25)
    fit = find_ringdown(data, method=method, swarm=SMALL)
    assert fit.fstat > fstat(data, POINT)
    assert fit.fstat == pytest.approx(least_squares_fstat(data, fit.point), abs=1e-6)
    assert fit.point.frequency_hz == pytest.approx(POINT.frequency_hz, rel=0.05)
    assert fit.point.t0_mjd == pytest.approx(POINT.t0_mjd, abs=3)
    assert fit.point.t0_mjd == sum(fit.t0_gap_mjd) / 2


@METHODS
def test_a_search_works_under_correlated_noise(method):
    data = read_data([SimpleNamespace(**pulsar) for pulsar in release(2, 6, 60)])
    data = inject(
        add_noise(data.with_residuals(0 * data.mjd), np.random.default_rng(0)),
        POINT,
        ORIENTATION,
        15,
    )
    fit = find_ringdown(data, method=method, swarm=SMALL)
    assert fit.fstat > fstat(data, POINT)
    assert fit.point.frequency_hz == pytest.approx(POINT.frequency_hz, rel=0.15)


@METHODS
def test_threads_do_not_change_the_result(method):
    done = []
    fits = [
        find_ringdown(white_array(2), method=method, swarm=SMALL, threads=n, progress=done.append)
        for n in (1, 3)
    ]
    assert fits[0] == fits[1]
    assert sum(done) == pytest.approx(2)


@METHODS
def test_a_search_keeps_to_its_ranges(method):
    ranges = SearchRanges((-20, 20), (10, 30), (1e-7, 2e-7), (50, 50), (60100, 60110))
    point = find_ringdown(white_array(3), method=method, ranges=ranges, swarm=SMALL).point
    for name, (low, high) in vars(ranges).items():
        assert low <= getattr(point, name) <= high


@METHODS
@pytest.mark.parametrize(("pulsars", "samples"), [(1, 1), (1, 30), (3, 1)])
def test_tiny_arrays_give_no_more_than_their_chi_square(method, pulsars, samples):
    data = white_array(4, pulsars, samples)
    assert (
        0
        < find_ringdown(data, method=method, swarm=SMALL).fstat
        <= np.sum(data.whiten(data.residual_s) ** 2) / 2 + 1e-9
    )


@METHODS
def test_a_pulsar_with_no_information_changes_nothing(method):
    pulsars = release(5, 5, 50)
    empty = pulsars.pop()
    empty |= {"residuals": 1e-4 * np.sin(empty["toas"]), "Mmat": np.eye(empty["toas"].size)}
    data = read_data(
        [SimpleNamespace(**pulsar) for pulsar in [*pulsars, empty]], common_noise=False
    )
    data = inject(data, POINT, ORIENTATION, 20)
    fit = find_ringdown(data, method=method, swarm=SMALL)
    assert fit.fstat > fstat(data, POINT)
    assert fit.fstat == pytest.approx(fstat(PulsarArray(data.pulsars[:-1]), fit.point))


def test_the_scan_reaches_what_many_swarms_find_in_noise():
    sets = [white_array(seed, 30, 30) for seed in range(6)]
    many = SwarmSettings(runs=12, steps=600, logarithmic=True)
    shortfalls = [
        find_ringdown(d, method="pso", swarm=many).fstat - find_ringdown(d, method="scan").fstat
        for d in sets
    ]
    assert np.sum(np.array(shortfalls) > 0.1) <= 1


@pytest.mark.parametrize(
    "ranges",
    [
        {"tau_days": (5, 1)},
        {"frequency_hz": (0, 1e-6)},
        {"dec_deg": (0, 91)},
        {"t0_mjd": (7e4, 8e4)},
        {"frequency_hz": (1e-8, 10)},
    ],
)
def test_an_impossible_range_is_named(ranges):
    with pytest.raises(InputError, match=next(iter(ranges))):
        find_ringdown(white_array(1), method="scan", ranges=SearchRanges(**ranges))
