"""A signal that was in the residuals when their noise was fitted still comes first."""

import numpy as np
import pytest
from helpers import white_array

from pta_ringdown import (
    Burst,
    BurstAmplitude,
    BurstRanges,
    InputWarning,
    candidates,
    fit_noise,
    fstat,
    inject,
    load_result,
    read_data,
)
from pta_ringdown.inference.detection.background import trial_of
from pta_ringdown.inference.detection.ranking import Ranking
from pta_ringdown.signals.registry import SIGNALS

BURST, AMPLITUDE = Burst(110, 35, 60300), BurstAmplitude(1e-13, 0.4)


def listed(data, **options):
    return candidates(data, signal="memory", **{"count": 1, "trials": 0, **options})


@pytest.fixture(scope="module")
def fitted():
    """A burst inside the background, under noise that was fitted without it, and with it."""
    quiet = read_data(white_array(3, 8, samples=50), timing_model=True, common_noise=True)
    data = inject(quiet, BURST, AMPLITUDE, snr=25)
    return [read_data(data, noise=fit_noise(one)) for one in (quiet, data)]


def test_the_statistic_does_not_depend_on_whether_the_fit_saw_the_signal(fitted):
    (without,), (with_it,) = map(listed, fitted)
    assert not with_it.vetoes and with_it.statistic == pytest.approx(without.statistic, rel=0.1)
    assert with_it.fit.point.burst_mjd == pytest.approx(BURST.burst_mjd, abs=20)
    (fixed,) = listed(fitted[1], refit_noise=False)
    assert fixed.statistic < 0.6 * with_it.statistic


def test_the_reported_fstat_is_that_under_the_stated_noise(fitted):
    for data in fitted:
        (best,) = listed(data)
        assert best.fit.fstat == pytest.approx(fstat(data, best.fit.point))
    assert best.fit.fstat < best.tests["log_likelihood_ratio"] < best.tests["tested_fstat"]


def test_the_choice_is_recorded_and_known_noise_stays_fixed(fitted, tmp_path):
    known = read_data(white_array(3, 4), timing_model=True)
    for data, option, is_integrated in (
        (fitted[0], True, True),
        (fitted[0], False, False),
        (known, True, False),
    ):
        listed(data, refit_noise=option).save(path := tmp_path / "list.json")
        found = load_result(path)
        assert found.refit_noise == is_integrated
        ratio = found[0].tests["log_likelihood_ratio"]
        assert (ratio == pytest.approx(found[0].fit.fstat, rel=1e-4)) != is_integrated


@pytest.mark.slow
def test_a_burst_in_real_residuals_beats_every_draw_of_the_noise(shared):
    real = read_data(shared("data/ng15_sample"))
    data = inject(real, Burst(110, 35, 57000), AMPLITUDE, snr=13)
    data = read_data(data, noise=fit_noise(data))
    with pytest.warns(InputWarning, match="Run the slides too"):
        (best,) = listed(data, trials=20, backgrounds="noise")
    assert not best.vetoes and best.false_alarm.louder == 0
    assert best.fit.point.burst_mjd == pytest.approx(57000, abs=100)
    assert np.sqrt(2 * best.fit.fstat) < 13 / 2  # the fit has absorbed most of it


def test_a_noise_trial_ranks_as_it_would_if_it_were_the_data(fitted):
    ranking = Ranking(SIGNALS["memory"], fitted[0], BurstRanges(), integrates=True)
    for index in range(4):
        residual_s, _ = trial_of(ranking.data, "noise", 0, index)
        (as_data,) = listed(fitted[0].with_residuals(residual_s))
        assert ranking.best_statistic(residual_s) == pytest.approx(as_data.statistic, rel=1e-3)
