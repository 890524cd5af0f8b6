"""The numbers that a candidate's figure draws, on noise and on signals."""

import numpy as np
import pytest
from helpers import POINT, objects, release, renoised, white_array

from pta_ringdown import Merger, add_noise, fit_at, inject, read_data
from pta_ringdown.plots.traces import polarisation_traces, pulsar_traces

POINTS = {"ringdown": POINT, "merger": Merger(110, 35, 2e10, 1, 0, 0, 60400)}
RED = {"A_log10_ecorr": -6.6, "red_noise_log10_A": -12.5, "red_noise_gamma": 4}


def quiet_array(correlated):
    data = read_data(objects(renoised(release(1, 8, 60), RED))) if correlated else white_array(1)
    return data.with_residuals(0 * data.mjd).for_signal(Merger)


def traces_of(data, point):
    if point.outlasts_data:
        return polarisation_traces(data, point, data.pattern(point.ra_deg, point.dec_deg))
    return pulsar_traces(data, point, 60200.3, 0.5)


@pytest.mark.parametrize("correlated", [False, True])
@pytest.mark.parametrize("signal", POINTS)
def test_noise_looks_like_noise_and_its_fit_no_louder_than_f_says(signal, correlated):
    quiet, point, rng, pulls = quiet_array(correlated), POINTS[signal], np.random.default_rng(0), []
    for _ in range(20):
        data = add_noise(quiet, rng)
        traces = traces_of(data, point)
        assert sum(trace.snr_squared for trace in traces) <= 2.0001 * fit_at(data, point).fstat
        pulls += [trace.data / trace.error for trace in traces]
    assert 0.85 < np.sqrt(np.mean(np.concatenate(pulls) ** 2)) < 1.05


@pytest.mark.parametrize("correlated", [False, True])
@pytest.mark.parametrize("signal", POINTS)
def test_a_signal_shows_most_of_its_snr_and_the_points_follow_the_fit(signal, correlated):
    quiet, point, rng = quiet_array(correlated), POINTS[signal], np.random.default_rng(1)
    amplitudes = rng.normal(size=len(quiet.templates(point)))
    traces = traces_of(add_noise(inject(quiet, point, amplitudes, 30), rng), point)
    assert 0.75 * 30 < np.sqrt(sum(trace.snr_squared for trace in traces)) < 33
    pulls = np.concatenate([(trace.data - trace.fit) / trace.error for trace in traces])
    assert 0.7 < pulls.std() < 1.2


@pytest.mark.parametrize("signal", POINTS)
def test_the_figure_s_own_points_scatter_about_zero_in_red_noise(signal):
    data = add_noise(quiet_array(correlated=True), np.random.default_rng(2))
    figure, pulls = fit_at(data, POINTS[signal]).plot(), []
    for bars in (bars for axes in figure.axes for bars in axes.containers):
        ends = np.reshape(bars.lines[2][0].get_segments(), (-1, 2, 2))[:, :, 1]
        pulls += list(ends.sum(axis=1) / np.ptp(ends, axis=1))
    assert len(pulls) > 40
    assert np.mean(np.square(pulls)) < 1.4
