"""Limits on the strain, against dense matrices and sums over plain grids."""

import json
import math
import warnings
from dataclasses import replace

import numpy as np
import pytest
from astropy.io import fits
from helpers import (
    dense_covariance,
    direction,
    objects,
    power_law_covariance,
    release,
    textbook_pattern,
    white_array,
)
from in_background import array, dense_precision
from scipy import linalg, optimize, special

from pta_ringdown import (
    Burst,
    BurstAmplitude,
    BurstRanges,
    InputError,
    InputWarning,
    PulsarArray,
    add_noise,
    inject,
    limits,
    load_result,
    read_data,
    write_residual_table,
)
from pta_ringdown.inference.limits.reach import sky_pixels
from pta_ringdown.inference.strain_limits import analysis as analysis_module
from pta_ringdown.inference.strain_limits import sky_integral
from pta_ringdown.inference.strain_limits.analysis import Analysis
from pta_ringdown.inference.strain_limits.strain_grid import StrainGrid
from pta_ringdown.signals.registry import SIGNALS

MJD = 60250.0
INSTANT = BurstRanges(burst_mjd=(MJD - 0.01, MJD + 0.01))
RED = {"log10_A": -11.3, "gamma": 2}
STRAINS = np.logspace(-18, -11, 401)[1::2]
ONE_DATE = Analysis(Burst, INSTANT, StrainGrid(), dates=1, seed=0, least_times=1)


def dense_marginal_ratios(pulsar, span_s, signals, is_uniform):
    """ln L of each signal against none, on a plain grid of the red noise's amplitude and index."""
    toas, design = pulsar["toas"], pulsar["Mmat"]
    rest = dense_covariance(pulsar) - power_law_covariance(toas, 1e-13, 3.5, 8, np.ptp(toas))
    kept = linalg.null_space((design / np.linalg.norm(design, axis=0)).T)
    series, terms = kept.T @ (pulsar["residuals"] - np.vstack([0 * toas, signals])).T, []
    amplitudes = np.logspace(-20, -11, 901)[1::2]
    for gamma in np.linspace(0, 7, 141)[1::2]:
        red = power_law_covariance(toas, 1, gamma, 30, span_s)
        values, vectors = linalg.eigh(kept.T @ red @ kept, kept.T @ rest @ kept)
        variances = 1 + np.outer(amplitudes**2, np.maximum(values, 0))
        chi_square = 1 / variances @ (vectors.T @ series) ** 2
        logs = -(chi_square + np.log(variances).sum(axis=1)[:, None]) / 2
        terms.append(logs + is_uniform * np.log(amplitudes)[:, None])
    totals = special.logsumexp(terms, axis=(0, 1))
    return totals[1:] - totals[0]


@pytest.mark.parametrize("is_uniform", [True, False])
def test_the_marginal_likelihood_is_that_of_a_dense_calculation(is_uniform):
    pulsars, cells, offset = release(5, 3), np.array([10, 60, 75, 85, 95, 105]), 0.37
    data, strains = (
        read_data(objects(pulsars), common_noise=False),
        1e-18 * 10 ** ((cells + offset) / 16),
    )
    factors, expected = np.array([0.8, -0.3, 0.05]), 0
    for pulsar, factor in zip(pulsars, factors, strict=True):
        ramps = np.outer(factor * strains, np.maximum(pulsar["toas"] - 86400 * MJD, 0))
        expected += dense_marginal_ratios(pulsar, 86400 * np.ptp(data.mjd), ramps, is_uniform)
    likelihood = ONE_DATE.likelihoods(data, True)[not is_uniform]
    (found,) = likelihood(np.array([3]), -2 * factors[None], np.array([offset]))
    assert expected.min() < -10
    assert found[cells] == pytest.approx(expected, abs=0.05)


def responses(data, ra_deg, dec_deg, angles=60, offset=0.5):
    """enterprise's factor on the ramp, for each position, each angle and each pulsar."""
    places = [direction(p.ra_deg, p.dec_deg) for p in data.pulsars]
    pattern = [
        [textbook_pattern(*x, place) for place in places] for x in zip(ra_deg, dec_deg, strict=True)
    ]
    angle = 2 * np.pi * (np.arange(angles) + offset) / angles
    return np.einsum("xpa,ak->xkp", pattern, [np.cos(angle), np.sin(angle)]).reshape(
        -1, len(places)
    )


def dense_likelihoods(data, factors, times):
    """L with fixed noise, for each strain and each row of factors. It is the mean over times."""
    owner, precision = np.repeat(np.eye(len(data.pulsars)), data.counts, 1), dense_precision(data)
    total = 0
    for mjd in times:
        ramps = owner * 86400 * np.maximum(data.mjd - mjd, 0)
        weighted = ramps @ precision
        n = factors @ weighted @ data.residual_s
        m = np.sum(factors @ (weighted @ ramps.T) * factors, axis=1)
        total += np.exp(np.outer(STRAINS, n) - np.outer(STRAINS**2, m) / 2)
    return total / len(times)


def limit_of(likelihood):
    below = np.cumsum(likelihood * STRAINS)
    return np.interp(0.95 * below[-1], below, np.logspace(-18, -11, 401)[2::2])


def dense_posterior(data, factors, times=(MJD,)):
    """The 95% limit and ln of the Bayes factor, for equally likely draws."""
    likelihood = dense_likelihoods(data, factors, times).mean(axis=1)
    return limit_of(likelihood), math.log(likelihood.mean())


def dense_averaged(data, times=(MJD,)):
    """The limit from equally many samples of each of 48 x 8 orientations."""
    likelihoods = dense_likelihoods(data, responses(data, *sky_pixels(2), 8, 0), times)
    return limit_of(np.mean(likelihoods / (STRAINS @ likelihoods), axis=1))


def even_sky(count):
    steps = np.arange(count)
    return 137.508 * steps % 360, np.degrees(np.arcsin((2 * steps + 1) / count - 1))


@pytest.fixture
def few_boxes(monkeypatch):
    """A few pulsars need many boxes, whose precision is of no use to some tests."""
    monkeypatch.setattr(sky_integral, "_FURTHER_ROUNDS", 0)


@pytest.fixture(scope="module")
def in_background():
    data = inject(
        array(10, timing_model=True), Burst(70, -20, MJD), BurstAmplitude(1e-13, 1), snr=4
    )
    return data, limits(data, signal="memory", ranges=INSTANT, dates=1, refit_noise=False)


def test_with_fixed_noise_the_results_are_those_of_plain_sums_in_a_background(in_background):
    data, result = in_background
    limit, log_bayes = dense_posterior(data, responses(data, *even_sky(1500)))
    assert result.overall.strain_95_averaged / dense_averaged(data) == pytest.approx(1, abs=0.01)
    assert result.overall.strain_95 / limit == pytest.approx(1, abs=0.02)
    assert result.log_bayes_factor == pytest.approx(log_bayes, abs=0.05)
    for pixel in (0, 77, 150):
        ra_deg, dec_deg = (x[pixel : pixel + 1] for x in sky_pixels())
        limit, _ = dense_posterior(data, responses(data, ra_deg, dec_deg))
        assert result.sky_strain_95[pixel] / limit == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("date", [0, -1])
def test_the_days_in_which_a_ramp_is_invisible_count_in_the_outermost_dates(date):
    data = array(10, timing_model=True)
    data = data.with_residuals(0 * data.mjd)  # so that the posterior's limit is not raised
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        found = limits(data, signal="memory", dates=9, refit_noise=False).by_date[date]
    times = np.linspace(found.start_mjd, found.end_mjd, 1601)[1::2]
    limit, _ = dense_posterior(data, responses(data, *even_sky(60), 12), times)
    assert found.set_by_prior and found.strain_95 / limit == pytest.approx(1, abs=0.05)
    assert found.strain_95_averaged / dense_averaged(data, times) == pytest.approx(1, abs=0.05)


def test_a_patch_of_sky_without_a_pixel_s_centre_has_no_averaged_limit(in_background):
    patch = replace(INSTANT, ra_deg=(70, 71), dec_deg=(-20, -19))
    result = limits(in_background[0], signal="memory", ranges=patch, dates=1, refit_noise=False)
    assert result.overall.strain_95 > 0 and result.overall.strain_95_averaged is None


@pytest.mark.usefixtures("few_boxes")
def test_the_log_uniform_prior_of_red_noise_allows_less_of_it_and_gives_a_lower_limit():
    data = read_data(array(5, timing_model=True), common_correlation="none")
    uniform, other = (
        limits(data, signal="memory", ranges=INSTANT, dates=1, red_prior=prior)
        for prior in ("uniform", "log-uniform")
    )
    assert other.overall.strain_95_averaged < 0.95 * uniform.overall.strain_95_averaged
    assert (other.red_prior, other.log_bayes_factor) == ("log-uniform", uniform.log_bayes_factor)


def test_the_result_is_saved_drawn_and_mapped(in_background, tmp_path):
    _, result = in_background
    result.save(tmp_path / "limits.json")
    again = load_result(tmp_path / "limits.json")
    assert (again.by_date, again.overall) == (result.by_date, result.overall)
    assert again.well_covered == result.overall and not again.overall_set_by_few_pulsars
    assert again.plot().axes[0].lines[0].get_ydata() == [result.by_date[0].strain_95]
    again.save_sky_map(tmp_path / "map.fits")
    values, header = fits.getdata(tmp_path / "map.fits", header=True)
    assert np.array_equal(values["STRAIN95"], result.sky_strain_95)
    assert (header["ORDERING"], 12 * header["NSIDE"] ** 2) == ("NESTED", len(values))


def test_the_sky_integral_resolves_the_blind_spots_of_a_few_good_pulsars():
    """Three pulsars that are 30 times better than the rest are all blind at a few points."""
    pulsars = white_array(4, 8).pulsars
    better = [
        replace(p, residual_s=0 * p.mjd, sigma_s=p.sigma_s / (30 if k < 3 else 1))
        for k, p in enumerate(pulsars)
    ]
    data = PulsarArray(better).for_signal(Burst)
    likelihood, _ = ONE_DATE.likelihoods(data, False)
    estimates = [
        ONE_DATE.limit(
            replace(ONE_DATE.integral(likelihood, data), effort=effort).over_sky(
                ONE_DATE.times[0], True, np.random.default_rng(seed)
            )[None]
        )
        for seed, effort in [(0, 16), *((seed, 1) for seed in range(1, 9))]
    ]
    (best, _), (values, errors) = estimates[0], np.transpose(estimates[1:])
    assert np.mean(values) / best == pytest.approx(1, abs=0.03)
    assert 0.4 < np.std(values / best, ddof=1) / np.mean(errors) < 2.5


def test_the_error_holds_where_a_burst_in_poor_pulsars_lies_on_a_ridge_of_two_good_ones():
    """Most of the posterior lies along the thin ridges on which both good pulsars are blind."""
    noise = white_array(7, 8).pulsars
    better = [replace(p, sigma_s=p.sigma_s / 30) for p in noise[:2]]
    data = PulsarArray([*better, *noise[2:]]).for_signal(Burst)
    pulsars = data.with_residuals(0 * data.mjd).pulsars
    poor = inject(PulsarArray(pulsars[2:]), Burst(70, -20, MJD), BurstAmplitude(1e-13, 1), snr=6)
    data = PulsarArray([*pulsars[:2], *poor.pulsars])
    integral = ONE_DATE.integral(ONE_DATE.likelihoods(data, False)[0], data)
    runs = (replace(ONE_DATE, seed=seed).over_sky(integral, 0, True) for seed in range(12))
    values, errors = np.transpose([ONE_DATE.limit(logs[None]) for logs in runs])
    deviations = np.log(values / np.median(values)) / errors  # each in units of its own error
    assert 0.5 < np.sqrt(np.mean(deviations**2)) < 2
    assert np.median(errors) < 0.01


@pytest.mark.usefixtures("few_boxes")
def test_times_with_few_pulsars_are_named_and_the_other_times_get_a_limit_of_their_own(
    run, tmp_path
):
    def late(pulsar):
        kept = pulsar.mjd > 60190
        return replace(
            pulsar, **{x: getattr(pulsar, x)[kept] for x in ("mjd", "residual_s", "sigma_s")}
        )

    pulsars = white_array(3, 9).pulsars
    write_residual_table(PulsarArray([*pulsars[:2], *map(late, pulsars[2:])]), tmp_path / "a.csv")
    command = "limits", "a.csv", "--timing-model", "--signal=memory", "--no-refit-noise"
    command += "--dates=2", "--burst-range-mjd", "60130", "60430"
    status, out, errors = run(*command, "--json")
    (tmp_path / "limits.json").write_text(out)
    result = load_result(tmp_path / "limits.json")
    # Seven pulsars join between the middles of the first two parts. The last date has the others.
    assert result.well_covered == result.by_date[-1] and result.well_covered.start_mjd == 60230
    assert status == 0 and json.loads(out)["overall_set_by_few_pulsars"]
    assert "fewer than half" in errors and f"{result.well_covered.strain_95:.2g}" in errors
    shown = run(*command)[1]
    assert "set by times with few pulsars" in shown and "\nwell covered" in shown


def test_loud_red_noise_gets_closer_times_which_recover_a_burst_between_the_others():
    white, ranges = white_array(1, 4, 120).for_signal(Burst), BurstRanges(burst_mjd=(60800, 60880))
    values = {f"{name}_red_noise_{key}": x for name in white.names for key, x in RED.items()}
    red = add_noise(read_data(white, noise=values, common_noise=False), 0)
    coarse = Analysis(Burst, ranges, StrainGrid((1e-13, 1e-10)), dates=1, seed=0, least_times=8)
    assert coarse.resolving(white, marginalised=True).times.size == 8
    with pytest.warns(InputWarning, match="Loud red noise"):
        assert coarse.resolving(red, marginalised=True).times.size > 24
    source = SIGNALS["memory"].injection(Burst(70, -20, 60840), {"psi_rad": 1}).at_snr(red, 30)
    data = source.added_to(red)
    with pytest.warns(InputWarning, match="Loud red noise"):
        resolved = coarse.resolving(data, marginalised=False)
    assert resolved.overall_limit(data, marginalised=False) > np.hypot(*source.amplitudes)


@pytest.mark.usefixtures("few_boxes")
def test_the_correlation_enters_as_the_ratio_of_the_limits_with_fixed_noise(tmp_path):
    data, same = array(5, timing_model=True), {"signal": "memory", "ranges": INSTANT, "dates": 1}
    alone = read_data(data, common_correlation="none")
    found = limits(data, **same, checkpoint=tmp_path, threads=2)
    ignored, fixed, both = (
        limits(one, **same, refit_noise=refit).overall.strain_95
        for one, refit in ((alone, True), (data, False), (alone, False))
    )
    assert found.overall.correlation_factor == pytest.approx(fixed / both)
    assert abs(fixed / both - 1) > 1e-4  # far beyond the tolerance of the lines around it
    assert found.overall.strain_95 / ignored == pytest.approx(fixed / both)
    assert ignored > 1.1 * both
    assert limits(data, **same, checkpoint=tmp_path).as_dict() == found.as_dict()


@pytest.mark.usefixtures("few_boxes")
def test_an_interrupted_run_has_kept_its_parts_and_repeats_none(tmp_path, monkeypatch):
    data, same = array(5, timing_model=True), {"signal": "memory", "ranges": INSTANT, "dates": 1}
    calls, shares, checkpoint = [], [], tmp_path / "parts.json"

    def counted(owner, name):
        function = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *x, **y: (calls.append(name), function(*x, **y))[1])

    def ctrl_c(share):
        if len(calls) >= last_call:
            raise KeyboardInterrupt

    counted(analysis_module, "pulsar_tables")
    counted(Analysis, "over_sky")
    whole, all_calls = limits(data, **same), calls.copy()
    calls.clear()
    pulsars = len(data.pulsars)
    for last_call in (2, pulsars + 1, pulsars + 5):  # in the tables, the sky, and the second run
        with pytest.raises(KeyboardInterrupt):
            limits(data, **same, checkpoint=checkpoint, progress=ctrl_c)
        assert len(calls) == last_call
    resumed = limits(data, **same, checkpoint=checkpoint, progress=shares.append)
    assert (resumed.as_dict(), calls, sum(shares)) == (whole.as_dict(), all_calls, pytest.approx(1))
    assert list(json.loads(checkpoint.read_text())["trials"]) == [
        "main",
        "sensitivity",
        "correlated",
        "uncorrelated",
    ]


@pytest.mark.parametrize("seed", [0, 1])
def test_a_loud_burst_s_limit_and_bayes_factor_are_those_of_its_gaussian_peak(seed):
    noise = white_array(seed, 16).for_signal(Burst)
    silent = noise.with_residuals(0 * noise.mjd)

    def burst_in(data, ra, sin_dec, psi, days, log_strain):
        point = Burst(np.degrees(ra), np.degrees(np.arcsin(sin_dec)), MJD + days)
        return inject(data, point, BurstAmplitude(np.exp(log_strain), psi))

    def whitened(data):
        return np.concatenate([pulsar.whiten(pulsar.residual_s) for pulsar in data.pulsars])

    truth = [1.2, -0.3, 1.0, 3.0, math.log(6e-13)]
    data = burst_in(noise, *truth)
    fit = optimize.least_squares(lambda x: whitened(burst_in(silent, *x)) - whitened(data), truth)
    covariance, gain = (
        np.linalg.inv(fit.jac.T @ fit.jac),
        np.sum(whitened(data) ** 2) / 2 - fit.cost,
    )
    assert gain > 500
    prior_volume = 4 * np.pi * np.pi * 90 * math.log(1e7)
    log_bayes = gain + np.linalg.slogdet(2 * np.pi * covariance)[1] / 2 - math.log(prior_volume)
    limit = math.exp(fit.x[4] + 1.645 * covariance[4, 4] ** 0.5)

    ranges = BurstRanges(burst_mjd=(MJD - 45, MJD + 45))
    analysis = replace(ONE_DATE, ranges=ranges, seed=seed, least_times=64)
    integral = analysis.integral(analysis.likelihoods(data, False)[0], data)
    found, evidence = (
        np.array([analysis.over_sky(integral, part, for_limit) for part in (0, 1)])
        for for_limit in (True, False)
    )
    assert analysis.limit(found).value / limit == pytest.approx(1.01, abs=0.02)  # bins are 3.6%
    assert special.logsumexp(evidence, b=1 / evidence.size) == pytest.approx(log_bayes, abs=0.5)


@pytest.mark.usefixtures("few_boxes")
def test_a_loud_burst_and_a_prior_that_sets_the_limit_are_warned_of():
    noise, same = (
        white_array(1, 8).for_signal(Burst),
        {"signal": "memory", "dates": 1, "refit_noise": False},
    )
    data = inject(noise, Burst(70, -20, MJD), BurstAmplitude(1e-12, 1))
    with pytest.warns(InputWarning, match="The data favour a burst"):
        loud = limits(data, ranges=INSTANT, **same)
    assert 0.95e-12 < loud.overall.strain_95 < 1.3e-12
    with pytest.warns(InputWarning, match="set by the prior"):
        blind = limits(noise, ranges=INSTANT, strain_range=(1e-18, 1e-16), **same)
    assert blind.overall.strain_95 / 1e-16 == pytest.approx(0.95, abs=0.01)
    assert blind.log_bayes_factor == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"signal": "memory", "masses_msun": [1e10]}, "on its strain, and take no masses-msun"),
        ({"signal": "merger", "dates": 5}, "on its distance, and take no dates"),
        ({"signal": "memory", "strain_range": (1e-11, 1e-18)}, "must rise"),
        ({"signal": "memory", "red_prior": "flat"}, "Use uniform or log-uniform"),
        ({"signal": "memory", "red_prior": "log-uniform", "refit_noise": False}, "no effect"),
        ({"signal": "memory", "dates": 0}, "starts at 1"),
        ({"signal": "memory", "ranges": BurstRanges(burst_mjd=(60100, 60100))}, "no width"),
    ],
)
def test_settings_that_make_no_sense_are_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        limits(white_array(1, 3).for_signal(Burst), **options)


def test_the_command_prints_each_date_and_writes_its_files(run, tmp_path):
    run("simulate", "event.csv", "--fresh-noise", "--snr=0", "-o", "noise.csv")
    command = (
        "limits",
        "noise.csv",
        "--timing-model",
        "--signal=memory",
        "--dates=4",
        "--no-refit-noise",
    )
    status, out, _ = run(*command, "--plot=limits.png", "--sky-map=map.fits")
    result = json.loads(run(*command, "--json")[1])
    assert status == 0 and {"limits.png", "map.fits"} <= {x.name for x in tmp_path.iterdir()}
    for one in (*result["by_date"], result["overall"]):
        assert f"{one['strain_95']:.2e}" in out and f"{one['strain_95_averaged']:.2e}" in out
    assert not result["overall"]["set_by_prior"]
    assert "--sky-map is for strains" in run("limits", "noise.csv", "--sky-map=map.fits")[0]
