from dataclasses import astuple

import numpy as np
import pytest
from helpers import ORIENTATION, white_array
from scipy import optimize

from pta_ringdown import (
    Intrinsic,
    Merger,
    MergerRanges,
    PowerLaw,
    SearchRanges,
    SwarmSettings,
    add_noise,
    candidates,
    find_ringdown,
    fstat,
    inject,
    read_data,
)

LOUD_BACKGROUND = PowerLaw(-13, 13 / 3, components=10)


def background(seed, pulsars):
    data = read_data(white_array(seed, pulsars, 40), common_noise=LOUD_BACKGROUND)
    return add_noise(data.with_residuals(0 * data.mjd), seed).for_signal(Merger)


@pytest.mark.parametrize("method", ["scan", "pso"])
def test_a_search_ends_on_the_top_of_the_correlated_f(method):
    point = Intrinsic(110, 35, frequency_hz=4e-8, tau_days=250, t0_mjd=60100)
    data = inject(background(1, 16), point, ORIENTATION, 100)
    ranges = SearchRanges(frequency_hz=(2e-8, 8e-8), tau_days=(100, 500), t0_mjd=(60100, 60100))
    fit = find_ringdown(data, method=method, ranges=ranges, swarm=SwarmSettings(runs=1, steps=200))
    start = np.array(astuple(fit.point)[:4])
    top = optimize.minimize(
        lambda x: -fstat(data, Intrinsic(*start * (1 + x / 100), 60100)), np.zeros(4), tol=0.01
    )
    assert fit.fstat == fstat(data, fit.point) == pytest.approx(-top.fun, abs=0.1)


def test_the_background_passes_for_a_merger_only_if_its_correlation_is_ignored():
    ranges, best = MergerRanges(total_mass_msun=(2e10, 4e10), spin=(0, 0)), {}
    sets = [background(seed, 80) for seed in range(3)]
    for choice in ("hellings-downs", "none"):
        arrays = (read_data(data, common_correlation=choice) for data in sets)
        lists = (candidates(x, signal="merger", ranges=ranges, count=1, trials=0) for x in arrays)
        best[choice] = np.mean([found[0].statistic for found in lists])
    assert best["hellings-downs"] < 20 < 25 < best["none"]
