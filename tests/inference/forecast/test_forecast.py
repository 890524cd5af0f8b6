"""Forecasts, against single sources' plain SNRs, closed forms and the scatter of real fits."""

import json
from dataclasses import replace

import numpy as np
import pytest
from astropy import constants, units
from helpers import ORIENTATION, POINT, ROOT, objects, release, white_array
from scipy import integrate, stats

from pta_ringdown import (
    InputError,
    Merger,
    PulsarArray,
    add_noise,
    forecast,
    load_result,
    read_data,
)
from pta_ringdown.inference.forecast.fisher import fisher_errors
from pta_ringdown.inference.forecast.sensitivity import Sensitivity
from pta_ringdown.physics.cosmology import rate_of_background
from pta_ringdown.physics.merger_rates import PUBLISHED_RATES, MergerRate
from pta_ringdown.signals.merger.earlier import earlier_sources
from pta_ringdown.signals.registry import SIGNALS
from pta_ringdown.signals.ringdown.injection import RingdownInjection
from pta_ringdown.signals.ringdown.ranges import SearchRanges
from pta_ringdown.simulate.injection import BinaryPopulation
from pta_ringdown.study.study import load_design

SUN_S, MPC_S = (
    x.to_value("s") for x in (constants.GM_sun / constants.c**3, units.Mpc / constants.c)
)


@pytest.fixture(scope="module")
def noisy():
    """Unequal pulsars with every noise term, inside a loud correlated background."""
    return read_data(objects(release(3, pulsars=6)), common_noise={"log10_amplitude": -13})


def sources_of(model, data, mass_msun, count, times=None):
    rng, times = np.random.default_rng(1), times or (data.mjd.min(), data.mjd.max())
    population = BinaryPopulation((0, 360), (-90, 90), (1, 1), times)
    return [model.unit_source(population, mass_msun, rng) for _ in range(count)]


@pytest.mark.parametrize("signal", SIGNALS)
def test_half_of_fresh_sources_and_95_percent_have_the_snr(noisy, signal):
    mass = {"masses_msun": [5e10], "rates": {}} if signal != "memory" else {}
    (found,) = forecast(noisy, signal=signal, snr=7, sources=80, **mass).forecasts
    unit = np.array(
        [x.snr(noisy) for x in sources_of(SIGNALS[signal], noisy, found.total_mass_msun, 200)]
    )
    sizes = (
        (1 / found.distance_50_mpc, 1 / found.distance_95_mpc)
        if mass
        else (found.strain_50, found.strain_95)
    )
    for size, share in zip(sizes, (0.5, 0.95), strict=True):
        assert stats.binomtest(int(np.sum(unit * size > 7)), 200, share).pvalue > 0.005
    assert sum(found.pulsar_shares.values()) == pytest.approx(1)


def test_a_slow_inspiral_has_the_snr_of_the_quadrupole_formula():
    """Over the sky and the orientations, the mean square residual is (1/15) (h0 / omega)^2."""
    data, mass_s, days = white_array(0, 20, 60), 3e9 * SUN_S, 15_000
    sources = sources_of(SIGNALS["merger"], data, 3e9, 400, (60400 + days,) * 2)
    snr = Sensitivity(data.for_signal(Merger)).over_sky(sources).snr
    chirp_s = mass_s * 0.25**0.6
    omega = 2 * (5 / 256 / (days * 86400)) ** (3 / 8) * chirp_s ** (-5 / 8)
    h0 = 4 * chirp_s ** (5 / 3) * (omega / 2) ** (2 / 3) / MPC_S
    expected = np.sqrt(np.sum(data.sigma_s**-2) / 15) * h0 / omega
    assert np.sqrt(np.mean(snr**2)) == pytest.approx(expected, rel=0.1)


def test_the_fisher_errors_are_the_scatter_of_fits():
    data, model, rng = white_array(2, 12, 60), SIGNALS["ringdown"], np.random.default_rng(0)
    point = replace(POINT, frequency_hz=2e-7, tau_days=60)
    source, silent = (
        RingdownInjection(point, ORIENTATION).at_snr(data, 40),
        data.with_residuals(0 * data.mjd),
    )
    search = model.search(data, SearchRanges(frequency_hz=(1e-7, 4e-7), tau_days=(30, 120)))
    fits = [search.maximised(add_noise(source.added_to(silent), rng), point) for _ in range(60)]
    masses = [model.implied_by(fit)["mass_msun"] for fit in fits]
    sky = [(fit.ra_deg * np.cos(np.radians(point.dec_deg)), fit.dec_deg) for fit in fits]
    area = np.pi * stats.chi2.ppf(0.9, 2) * np.sqrt(np.linalg.det(np.cov(np.transpose(sky))))
    place = np.array([[point.ra_deg], [point.dec_deg]])
    errors = fisher_errors(model, Sensitivity(data), source, place, np.array([40.0]))
    assert errors["mass_msun"] == pytest.approx(np.std(masses) / np.mean(masses), rel=0.25)
    assert errors["area_90_deg2"] == pytest.approx(area, rel=0.35)


def test_the_sky_area_hardly_depends_on_the_seed_and_two_pulsars_give_no_position(noisy):
    options = {"signal": "merger", "masses_msun": [2e10], "rates": {}, "sources": 20, "snr": 30}
    areas = [forecast(noisy, seed=at, **options).forecasts[0].area_90_deg2 for at in range(4)]
    assert max(areas) < 1.5 * min(areas)
    (of_two,) = forecast(white_array(0, 2), **options).forecasts
    assert of_two.area_90_deg2 == pytest.approx(41253, rel=1e-4)


def test_earlier_mergers_have_the_snr_of_their_whole_pulsar_terms():
    pulsars = (replace(p, distance_kpc=0.2) for p in white_array(4, 8, 80).pulsars)
    data, rng = PulsarArray(pulsars).for_signal(Merger), np.random.default_rng(2)
    snr, years = earlier_sources(Sensitivity(data), 5e9, 1, rng)
    assert years.sum() == pytest.approx(2 * 200 * 3.2616, rel=1e-3)  # twice the light's travel time
    drawn = sources_of(SIGNALS["merger"], data, 5e9, 300, (60000 - 365.25 * years.sum(), 59000))
    plain = [
        np.sum(data.whiten(replace(x, higher_modes=False).residuals(data)) ** 2) for x in drawn
    ]
    assert snr**2 @ years / years.sum() == pytest.approx(np.mean(plain), rel=0.2)


def test_nearby_counts_are_the_rate_times_the_volume():
    rate = MergerRate(2.0, 0.5, 9.0, 1.0, 0.5)
    expected = 2e-9 * 100**-0.5 * np.exp(-1) * 4 / 3 * np.pi * np.array([0, 1, 8])
    assert rate.within(1e9, np.array([0.0, 1, 2])) == pytest.approx(expected, rel=0.01)


def test_each_published_rate_makes_the_background_that_its_authors_set():
    from astropy.cosmology import Planck18

    z, masses = np.linspace(0, 4, 400), np.logspace(7, 11, 81)[:, None]
    # At so low a rate, one dex of these masses at a redshift near 0 would make a strain of 1.
    per_gpc3_yr = np.array([[rate_of_background(1, mass, 1e-3)] for mass in masses[::80, 0]])[0]
    unit = per_gpc3_yr * Planck18.lookback_time(1e-3).value * (masses / 1e7) ** (-5 / 3)
    for n0, alpha, log10_mass, beta, z0 in PUBLISHED_RATES.values():
        rate = n0 * (masses / 1e7) ** -alpha * np.exp(-masses / 10**log10_mass)
        history = integrate.trapezoid(
            (1 + z) ** (beta - 1 / 3) * np.exp(-z / z0), Planck18.lookback_time(z).value
        )
        power = history * integrate.trapezoid(rate / unit, np.log10(masses), axis=0)
        assert np.sqrt(power) == pytest.approx(3e-15, rel=0.05)


def test_the_command_prints_saves_and_draws_a_forecast(run, tmp_path):
    command = "forecast", "--array-size=5", "--signal=merger", "--masses-msun=2e10", "--sources=20"
    status, out, _ = run(
        *command, "--json", "--plot=f.png", "--rate", "1e-3", "0.5", "9.3", "0.5", "1"
    )
    (path := tmp_path / "forecast.json").write_text(out)
    result, printed = load_result(path), json.loads(out)
    assert status == 0 and (tmp_path / "f.png").exists() and len(result.plot().axes) == 4
    assert result.forecasts[0].distance_50_mpc == printed["forecasts"][0]["distance_50_mpc"]
    (counts,) = result.counts
    assert 0 < counts["during"] < counts["before"] < 1
    assert result.to_dataframe()["remnant_spin_error"][0] > 0
    assert "half above strain" in run("forecast", "--array-size=5", "--signal=memory")[1]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"snr": 0}, "positive number"),
        ({"signal": "memory", "masses_msun": [1e10]}, "has no mass"),
        ({"rates": {"mine": (1, 2)}}, "five finite numbers"),
        ({"signal": "merger", "masses_msun": [1e20]}, "total_mass_msun is 1e"),
    ],
)
def test_bad_settings_are_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        forecast(white_array(0, 3), **options)


@pytest.mark.parametrize("name", ["fast", "ska"])
def test_a_shipped_array_keeps_to_its_telescope_s_sky(name):
    design = load_design(ROOT / "configs" / f"{name}.yaml")
    declinations = design.chosen_pulsars.dec_deg
    assert design.dec_deg[0] <= declinations.min() < declinations.max() <= design.dec_deg[1]
    assert np.ptp(declinations) > 0.8 * np.ptp(design.dec_deg)
