import json

import numpy as np
import pytest
from helpers import ORIENTATION, POINT, white_array
from scipy import stats

from pta_ringdown import (
    InputError,
    PulsarArray,
    SearchRanges,
    find_ringdown,
    fstat,
    inject,
    significance,
)
from pta_ringdown.inference.detection.background import FalseAlarm, trial_of
from pta_ringdown.inference.detection.ranking import Ranking
from pta_ringdown.inference.detection.support import support_of
from pta_ringdown.search.search import time_slide
from pta_ringdown.signals.registry import SIGNALS

NARROW = SearchRanges(frequency_hz=(2e-7, 6e-7), tau_days=(20, 40))


def test_no_louder_trial_claims_no_more_than_the_trials_support():
    alarm = FalseAlarm(0, 100)
    assert alarm.probability == 1 / 101
    assert alarm.interval == pytest.approx((0, 1 - 0.025 ** (1 / 100)))


@pytest.mark.parametrize("kind", ["noise", "slides"])
def test_p_values_are_uniform_on_noise(kind):
    louder = []
    for seed in range(40):
        data = white_array(seed, 8, 16)
        ranking = Ranking(SIGNALS["ringdown"], data, NARROW)
        found = find_ringdown(data, method="scan", ranges=NARROW).fstat
        louder.append(
            sum(
                ranking.loudest_fstat(*trial_of(data, kind, seed, index)) >= found
                for index in range(3)
            )
        )
    assert stats.chisquare(np.bincount(louder, minlength=4)).pvalue > 0.001


def test_slides_break_a_signal_and_keep_a_glitch():
    data = white_array(1, 30)
    signal = inject(data, POINT, ORIENTATION, 14)
    slid = time_slide(signal, np.random.default_rng(0))
    assert np.array_equal(slid.residual_s, signal.residual_s)
    assert find_ringdown(slid, method="scan").fstat < fstat(signal, POINT) / 2
    glitch = data.with_residuals(data.residual_s + 2e-6 * (np.arange(data.mjd.size) == 50))
    ranking = Ranking(SIGNALS["ringdown"], glitch, SearchRanges())
    assert ranking.loudest_fstat(*trial_of(glitch, "slides", 0, 0)) > 100


def test_a_dip_is_flagged_and_a_signal_is_not():
    data = white_array(2, 30)
    elapsed = data.mjd - 60300
    dip = (
        -1.5e-6 * np.exp(-elapsed.clip(0) / 30) * (elapsed > 0) * np.repeat(np.arange(30) == 7, 40)
    )
    glitch = significance(
        data.with_residuals(data.residual_s + dip), trials=1, backgrounds=["noise"]
    )
    assert glitch.support.rests_on == ("P007",)
    signal = significance(inject(data, POINT, ORIENTATION, 12), trials=2)
    assert signal.support.rests_on == ()
    assert signal.as_dict()["false_alarm_probability"] == 1 / 3


def test_leaving_a_pulsar_out_is_the_fit_without_it():
    data = inject(white_array(3, 5), POINT, ORIENTATION, 8)
    pulsars = support_of(data, POINT).pulsars
    assert sum(entry.share for entry in pulsars) == pytest.approx(1)
    for entry in pulsars:
        rest = PulsarArray(p for p in data.pulsars if p.name != entry.name)
        assert entry.fstat_without == pytest.approx(fstat(rest, POINT))


def test_an_interrupted_run_resumes_to_the_same_result(tmp_path):
    data, path, calls = white_array(4, 8, 16), tmp_path / "trials.json", []

    def interrupt(fraction):
        calls.append(fraction)
        if len(calls) == 4:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        significance(data, trials=3, ranges=NARROW, checkpoint=path, progress=interrupt)
    stored = json.loads(path.read_text())
    assert len(stored["trials"]) == 3
    assert significance(data, trials=3, ranges=NARROW, checkpoint=path, threads=2) == significance(
        data, trials=3, ranges=NARROW
    )
    stored["trials"]["noise/0"] = 99.0
    path.write_text(json.dumps(stored))
    assert (
        significance(data, trials=3, ranges=NARROW, checkpoint=path).backgrounds[0].fstats[0] == 99
    )
    with pytest.raises(InputError, match="other data"):
        significance(data, trials=3, ranges=NARROW, checkpoint=path, seed=1)
