from dataclasses import replace

import numpy as np
import pytest
from astropy import units
from astropy.io import fits
from astropy_healpix import HEALPix
from helpers import ORIENTATION, POINT, white_array
from scipy import special, stats

from pta_ringdown import (
    InputWarning,
    MergerRanges,
    SearchRanges,
    fstat,
    inject,
    posterior,
)
from pta_ringdown.inference.posterior.convergence import agree
from pta_ringdown.inference.posterior.edges import piled_edges
from pta_ringdown.inference.posterior.prior import Prior
from pta_ringdown.inference.posterior.reweighting import Weighted
from pta_ringdown.signals.registry import SIGNALS
from pta_ringdown.signals.ringdown.posterior import RingdownTarget


@pytest.mark.parametrize("templates", [2, 4, 6])
def test_the_marginal_likelihood_is_the_mean_over_amplitudes_from_the_prior(templates):
    rng = np.random.default_rng(0)
    snr = stats.loguniform(1, 5).rvs(400_000, random_state=rng)
    cosine = stats.uniform_direction(templates).rvs(snr.size, random_state=rng)[:, 0]
    grid, table = Prior(SearchRanges(t0_mjd=(0, 1)), (1, 5)).log_likelihood_table(6, templates)
    for found in (0.0, 2.0, 4.0):
        expected = special.logsumexp(found * snr * cosine - snr**2 / 2, b=1 / snr.size)
        assert np.interp(found, grid, table) == pytest.approx(expected, abs=0.03)


@pytest.mark.parametrize("templates", [2, 4])
def test_drawn_signals_have_the_posterior_of_the_amplitudes(templates):
    rng, fit = np.random.default_rng(0), np.linspace(-1, 2, templates)
    signals = stats.uniform_direction(templates).rvs(200_000, random_state=rng)
    signals *= stats.loguniform(1, 5).rvs((len(signals), 1), random_state=rng)
    weights = special.softmax(-np.sum((signals - fit) ** 2, axis=1) / 2)
    drawn = Prior(SearchRanges(t0_mjd=(0, 1)), (1, 5)).draw_signals(np.tile(fit, (4000, 1)), rng)
    assert drawn.mean(axis=0) == pytest.approx(weights @ signals, abs=0.06)
    assert np.cov(drawn.T) == pytest.approx(np.cov(signals.T, aweights=weights), abs=0.08)


@pytest.fixture(scope="module")
def advances():
    return []


@pytest.fixture(scope="module")
def event(advances):
    data = inject(white_array(5, 24), replace(POINT, ra_deg=1), ORIENTATION, 12)
    return data, posterior(data, progress=advances.append)


def test_the_progress_bar_moves_in_small_steps_and_ends_full(event, advances):
    assert sum(advances) == pytest.approx(1)
    assert min(advances) >= 0 and max(advances[:-1]) < 0.05  # runs that agree early end it at once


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
    grid, table = result.prior.log_likelihood_table(30, 4)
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


def normal_run(seed, count=2000, mean=0.0, scale=1.0, log_bayes_factor=5.0):
    values = np.random.default_rng(seed).normal(mean, scale, count)
    columns = {"x": values, "partly": np.where(values > 0, values, np.nan)}
    return Weighted(columns, np.full(count, 1 / count), log_bayes_factor)


@pytest.mark.parametrize("change", [{"mean": 0.4}, {"scale": 2}, {"log_bayes_factor": 6}])
def test_two_runs_agree_only_if_they_sample_the_same_law(change):
    assert agree([normal_run(0), normal_run(1)])
    assert not agree([normal_run(0), normal_run(1, **change)])
    assert not agree([normal_run(0, count=50)] * 2)


def test_runs_that_are_too_short_say_so(event, monkeypatch):
    assert event[1].converged
    monkeypatch.setattr(RingdownTarget, "draws_per_round", 1)
    monkeypatch.setattr(RingdownTarget, "peaks_per_round", 1)
    with pytest.warns(InputWarning, match="did not converge"):
        assert posterior(event[0]).as_dict()["converged"] is False


def test_a_range_that_leaves_out_the_truth_gets_a_warning(event):
    ranges = SearchRanges(frequency_hz=(3e-7, 5e-7), tau_days=(5, POINT.tau_days / 2))
    with pytest.warns(
        InputWarning, match=f"edge of its prior, at tau_days = {POINT.tau_days / 2:g}"
    ):
        posterior(event[0], ranges=ranges, samples=500)


@pytest.mark.parametrize(
    ("name", "law", "expected"),
    [
        ("spin1", stats.uniform(-0.8, 1.6), []),
        ("spin1", stats.norm(0.75, 0.01), []),  # near the edge, and clear of it
        ("spin1", stats.truncnorm(-9, 0, 0.8, 0.2), [0.8]),
        ("spin2", stats.truncnorm(1, 9, -1, 0.2), [-0.8]),
        ("mass_ratio", stats.loguniform(1, 8), []),
        ("mass_ratio", stats.truncnorm(0, 9, 1, 0.2), []),  # no ratio lies below 1
        ("mass_ratio", stats.truncnorm(-7, 0, 8, 1), [8]),
        ("dec_deg", stats.truncnorm(-9, 0, 90, 3), []),
        ("ra_deg", stats.truncnorm(0, 9, 0, 3), []),  # the range runs on through 0
        ("ra_deg", stats.truncnorm(-9, 0, 20, 3), [380]),
    ],
)
def test_only_a_posterior_that_the_range_cuts_off_piles_up(name, law, expected):
    parameters = [one for one in SIGNALS["merger"].parameters if one.key == name]
    ranges, samples = MergerRanges(ra_deg=(340, 380)), {name: law.rvs(2000, random_state=0)}
    assert [edge for _, edge in piled_edges(parameters, ranges, samples)] == expected
