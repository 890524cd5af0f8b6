import json
from dataclasses import replace

import numpy as np
import pytest
from astropy import units
from astropy.io import fits
from astropy_healpix import HEALPix
from helpers import ORIENTATION, POINT, white_array
from scipy import special, stats
from scipy.signal import lfilter

from pta_ringdown import (
    InputError,
    InputWarning,
    PulsarArray,
    SearchRanges,
    find_ringdown,
    fstat,
    inject,
    posterior,
    significance,
)
from pta_ringdown.inference.background import FalseAlarm, trial_fstat
from pta_ringdown.inference.prior import Prior
from pta_ringdown.inference.ringdown_target import RingdownTarget
from pta_ringdown.inference.sampler import autocorrelation_time
from pta_ringdown.inference.support import support_of
from pta_ringdown.search.base import time_slide
from pta_ringdown.search.driver import RingdownScan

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
        found = find_ringdown(data, method="scan", ranges=NARROW).fstat
        louder.append(
            sum(
                trial_fstat(data, kind, RingdownScan(NARROW), seed, index) >= found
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
    assert trial_fstat(glitch, "slides", RingdownScan(SearchRanges()), 0, 0) > 100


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


def test_the_marginal_likelihood_is_the_mean_over_amplitudes_from_the_prior():
    rng = np.random.default_rng(0)
    snr = stats.loguniform(1, 5).rvs(400_000, random_state=rng)
    cosine = stats.uniform_direction(4).rvs(snr.size, random_state=rng)[:, 0]
    grid, table = Prior(SearchRanges(t0_mjd=(0, 1)), (1, 5)).log_likelihood_table(6)
    for found in (0.0, 2.0, 4.0):
        expected = special.logsumexp(found * snr * cosine - snr**2 / 2, b=1 / snr.size)
        assert np.interp(found, grid, table) == pytest.approx(expected, abs=0.03)


@pytest.fixture(scope="module")
def event():
    data = inject(white_array(5, 24), replace(POINT, ra_deg=1), ORIENTATION, 12)
    return data, posterior(data)


def test_the_posterior_matches_importance_sampling_of_the_plain_f(event):
    data, result = event
    # Draws from a wide law in the coordinates in which the prior is flat, weighted by the plain F.
    flat = np.column_stack(
        [
            result.unwrapped("ra_deg"),
            np.sin(np.radians(result.samples["dec_deg"])),
            *(np.log(result.samples[name]) for name in ("frequency_hz", "tau_days")),
            result.samples["t0_mjd"],
        ]
    )
    law = stats.multivariate_t(
        flat.mean(axis=0) / flat.std(axis=0), 1.3 * np.corrcoef(flat.T), df=5, seed=1
    )
    scaled = law.rvs(5000)
    draws = scaled * flat.std(axis=0)
    grid, table = result.prior.log_likelihood_table(30)
    values = [
        fstat(data, type(POINT)(ra, np.degrees(np.arcsin(height)), np.exp(f), np.exp(tau), t0))
        if abs(height) < 1
        else 0
        for ra, height, f, tau, t0 in draws
    ]
    weights = special.softmax(
        np.interp(np.sqrt(2 * np.array(values)), grid, table) - law.logpdf(scaled)
    )
    variance = weights @ weights + 1 / result.effective_samples + 1 / len(flat)
    assert variance < 0.005
    for level in (0.1, 0.5, 0.9):
        below = weights @ (draws < np.quantile(flat, level, axis=0))
        assert below == pytest.approx(level, abs=4 * np.sqrt(level * (1 - level) * variance))


def test_the_sky_map_is_a_standard_file_that_holds_the_samples(event, tmp_path):
    _, result = event
    result.save(tmp_path)
    table, header = fits.getdata(tmp_path / "skymap.fits", header=True)
    assert (header["PIXTYPE"], header["ORDERING"], header["COORDSYS"]) == ("HEALPIX", "NESTED", "C")
    assert table["PROB"].sum() == pytest.approx(1)
    grid = HEALPix(header["NSIDE"], "nested")
    order = np.argsort(-table["PROB"])
    region = order[np.cumsum(table["PROB"][order]) < 0.9]
    pixels = grid.lonlat_to_healpix(
        *(result.samples[name] * units.deg for name in ("ra_deg", "dec_deg"))
    )
    assert np.isin(pixels, region).mean() == pytest.approx(0.9, abs=0.04)
    assert header["AREA90"] == pytest.approx(
        region.size * grid.pixel_area.to_value("deg2"), rel=0.01
    )
    low, _, high = result.interval("ra_deg")
    assert high - low < 60


def test_the_sky_maps_date_is_in_utc(event, tmp_path):
    event[1].sky.save(tmp_path / "map.fits", 60000.0)
    # TDB is 32.184 s ahead of TAI, which had gained 37 s on UTC by 2023.
    assert fits.getheader(tmp_path / "map.fits", 1)["DATE-OBS"].startswith("2023-02-24T23:58:50.8")


def test_the_autocorrelation_time_sees_memory_and_walkers_that_never_mix():
    shocks = np.random.default_rng(0).normal(size=(4000, 64, 2))
    chain = lfilter([1], [1, -0.9], shocks, axis=0)
    assert autocorrelation_time(chain) == pytest.approx((1 + 0.9) / (1 - 0.9), rel=0.3)
    shocks[:, :6, 0] += 10
    assert autocorrelation_time(shocks) > len(shocks) / 2


def test_a_chain_that_is_too_short_says_so(event, monkeypatch):
    assert event[1].converged
    monkeypatch.setattr(RingdownTarget, "steps", (40,))
    with pytest.warns(InputWarning, match="did not converge"):
        assert posterior(event[0]).as_dict()["converged"] is False
