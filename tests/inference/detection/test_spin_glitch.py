"""A jump in one pulsar's spin is named and removed, and no real signal is taken for one."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import white_array

from pta_ringdown import (
    Burst,
    InputWarning,
    Merger,
    MergerRanges,
    MergerView,
    PulsarArray,
    SearchRanges,
    candidates,
    inject_merger,
    read_data,
)
from pta_ringdown.plots.text_rows import list_notes
from pta_ringdown.signals.registry import SIGNALS

MERGER, VIEW = Merger(110, 35, 4e10, 1, 0, 0, 60450), MergerView(1, 0.6, 0.3, 0.2)
RANGES = {
    "ringdown": SearchRanges(frequency_hz=(5e-8, 2e-7), tau_days=(40, 150)),
    "merger": MergerRanges(total_mass_msun=(2e10, 6e10), mass_ratio=(1, 1), spin=(0, 0)),
    "memory": None,
}


def timed(data):
    return read_data(data, timing_model=True, common_noise=False)


def with_glitch(data, names, snr, recovery=0):
    own = np.repeat(np.isin(data.names, names), data.counts)
    days = np.maximum(data.mjd - 60303.7, 0)
    ramp = own * (days + recovery * (70 - 70 * np.exp(-days / 70) + 1e-3 * days**2))
    return data.with_residuals(data.residual_s + snr * ramp / np.linalg.norm(data.whiten(ramp)))


def listed(data, signal, count=2):
    return candidates(data, signal=signal, ranges=RANGES[signal], count=count, trials=0)


@pytest.mark.parametrize("signal", RANGES)
@pytest.mark.parametrize("snr", [30, 3000])
def test_a_spin_glitch_is_named_and_leaves_only_noise(signal, snr):
    quiet = timed(white_array(5, 10, samples=50))
    best, glitch = found = listed(with_glitch(quiet, ["P003"], snr), signal)
    assert "glitch" in glitch.vetoes and glitch.tests["glitch_kind"] == "spin"
    assert glitch.tests["glitch_mjd"] == pytest.approx(60303.7, abs=14)
    assert glitch.tests["glitch_fstat"] == pytest.approx(snr**2 / 2, rel=6 / snr)
    assert best.statistic == pytest.approx(listed(quiet, signal, 1)[0].statistic, abs=3)
    note = next(x for x in list_notes(SIGNALS, found) if "glitch" in x)
    assert note.startswith("Candidate 2 is due to a spin glitch in P003 near MJD 603")


@pytest.mark.parametrize(("snr", "recovery"), [(100, 0), (3000, 0), (3000, 1)])
def test_a_spin_glitch_does_not_hide_a_merger(snr, recovery):
    data = inject_merger(timed(white_array(6, 10, samples=50)), MERGER, VIEW, 15)
    without_pulsar = listed(PulsarArray(data.pulsars[1:]), "merger", 1)[0]
    best, glitch = listed(with_glitch(data, ["P000"], snr, recovery), "merger")
    assert not best.vetoes and best.statistic > 0.95 * without_pulsar.statistic > 50
    assert best.fit.point.merger_mjd == pytest.approx(MERGER.merger_mjd, abs=30)
    assert glitch.tests["glitch_pulsar"] == "P000" and best.tests["fitted_terms"] == []


def test_a_list_says_when_pulsar_terms_were_fitted():
    data = PulsarArray(replace(p, distance_kpc=0.3) for p in white_array(6, 10, 50).pulsars)
    found = listed(
        inject_merger(timed(data), replace(MERGER, merger_mjd=60150), VIEW, 60), "merger", 1
    )
    assert not found[0].vetoes and found[0].as_dict()["fitted_terms"] == ["pulsar terms"]
    assert any("fitted pulsar terms" in note for note in list_notes(SIGNALS, found))


@pytest.mark.parametrize("seed", range(4))
def test_a_burst_that_one_pulsar_dominates_is_no_spin_glitch(seed):
    first, *others = white_array(seed, 10, samples=50).pulsars
    best = replace(first, residual_s=first.residual_s / 10, sigma_s=first.sigma_s / 10)
    data = timed(PulsarArray([best, *others]))
    ramps = data.templates(Burst(first.ra_deg + 30, first.dec_deg / 2, 60303.7)).sum(axis=0)
    ramps *= 60 / np.linalg.norm(data.whiten(ramps))
    (burst,) = listed(data.with_residuals(data.residual_s + ramps), "memory", 1)
    assert burst.support.pulsars[0].share > 0.85 and burst.fit.fstat > 1500
    assert not burst.vetoes


@pytest.mark.parametrize("signal", ["memory", "merger"])
def test_one_pulsar_under_two_names_cannot_confirm_its_own_glitch(signal):
    first, second, *others = white_array(7, 6, samples=50).pulsars
    twin = replace(second, name="B1855+09", ra_deg=first.ra_deg + 2e-4, dec_deg=first.dec_deg)
    with pytest.warns(InputWarning, match="several names: B1855\\+09 = J1857\\+0943"):
        data = timed(PulsarArray([replace(first, name="J1857+0943"), twin, *others]))
        found = listed(with_glitch(data, ["B1855+09", "J1857+0943"], 40), signal)
    assert "one_pulsar" in found[1].vetoes and found[0].statistic < 20
    assert set(found[1].support.rests_on) == {"B1855+09", "J1857+0943"}
