"""Limits against the optimal SNR, full searches, astropy, and laws with known quantiles."""

import json
from dataclasses import replace

import numpy as np
import pytest
from astropy import units
from astropy.cosmology import Planck18, z_at_value
from helpers import white_array
from scipy import integrate, stats

from pta_ringdown import (
    InputError,
    InputWarning,
    Merger,
    MergerRanges,
    PulsarArray,
    SearchRanges,
    limits,
    load_result,
    read_data,
)
from pta_ringdown.inference.detection.ranking import Ranking
from pta_ringdown.inference.limits.baseline import Baseline
from pta_ringdown.inference.limits.mass_limit import MassLimit
from pta_ringdown.inference.limits.reach import Sources, sky_pixels
from pta_ringdown.physics.cosmology import redshift, surveyed_volume_mpc3
from pta_ringdown.plots.limits import limits_figure
from pta_ringdown.signals.registry import SIGNALS
from pta_ringdown.simulate.injection import BinaryPopulation

RANGES = {
    "ringdown": SearchRanges(frequency_hz=(2e-7, 6e-7), tau_days=(15, 60)),
    "merger": MergerRanges(total_mass_msun=(2e10, 6e10), mass_ratio=(1, 1.5), spin=(0, 0)),
}
MASS = 4e10
DECADE = BinaryPopulation((0, 360), (-90, 90), (1, 1), (50000, 53652.5))


def sources_in(data, signal):
    data = data.for_signal(Merger) if signal == "merger" else data
    return Sources(Ranking(SIGNALS[signal], data, RANGES[signal]), 1, 0)


@pytest.mark.parametrize("signal", RANGES)
def test_without_noise_a_source_reaches_as_far_as_its_snr_says(signal):
    data = white_array(1, 60)
    sources = sources_in(data.with_residuals(0 * data.mjd), signal)
    data = sources.ranking.data
    vars(sources)["baseline"] = Baseline(20, data, 0, ())  # these data have no candidate
    for index in range(4):
        source = sources.at_1_mpc(MASS, index)
        pattern = data.pattern(source.point.ra_deg, source.point.dec_deg)
        earth_term = data.whiten(source.earth_term(data.mjd, pattern))
        snr = data.whiten(source.residuals(data)) @ earth_term / np.linalg.norm(earth_term)
        expected = snr / np.sqrt(2 * 20)
        assert sources.reaches_mpc(MASS, [index], 20)[0] == pytest.approx(expected, rel=0.04)


@pytest.mark.parametrize("signal", RANGES)
def test_full_searches_agree_with_the_shortcut(signal):
    data = white_array(2, 24)
    data = data.for_signal(Merger) if signal == "merger" else data
    result = limits(
        data, signal=signal, ranges=RANGES[signal], masses_msun=[MASS], sources=60, checks=12
    )
    (limit,) = result.masses
    assert sum(limit.checks) >= 10
    sources = sources_in(data, signal)
    found = [
        sources.found_by_search(MASS, at, 3 * limit.distance_50_mpc, result.statistic)
        for at in range(6)
    ]
    assert sum(found) <= 1


def test_the_map_is_deepest_towards_the_pulsars():
    pulsars = [p for p in white_array(3, 200).pulsars if p.dec_deg > 0 and 0 < p.ra_deg < 100]
    result = limits(
        PulsarArray(pulsars), ranges=RANGES["ringdown"], masses_msun=[MASS], sources=50, checks=0
    )
    (ra, dec), reach = sky_pixels(), result.masses[0].sky_mpc
    towards, away = (abs(ra - 50) < 40) & (dec > 10), (abs(ra - 230) < 40) & (dec < -10)
    assert np.median(reach[towards]) > 4 * np.median(reach[away])


def test_twice_the_noise_halves_the_distances(tmp_path):
    data, options = white_array(4, 12), {"ranges": RANGES["ringdown"], "sources": 20, "checks": 0}
    noisy = PulsarArray(
        replace(p, residual_s=2 * p.residual_s, sigma_s=2 * p.sigma_s) for p in data.pulsars
    )
    far, near = (limits(x, masses_msun=[MASS], **options).masses[0] for x in (data, noisy))
    assert far.distance_50_mpc > 0
    assert 2 * near.reach_mpc == pytest.approx(far.reach_mpc, rel=1e-4)


def test_an_interrupted_run_resumes_to_the_same_result(tmp_path):
    path, done = tmp_path / "parts.json", []
    options = {"ranges": RANGES["ringdown"], "masses_msun": [MASS], "sources": 40, "checks": 2}

    def interrupt(fraction):
        done.append(fraction)
        if np.count_nonzero(done) == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        limits(white_array(5, 12), checkpoint=path, progress=interrupt, **options)
    assert len(json.loads(path.read_text())["trials"]) == 1
    done.clear()
    resumed = limits(
        white_array(5, 12), checkpoint=path, threads=2, progress=done.append, **options
    )
    assert resumed.as_dict() == limits(white_array(5, 12), **options).as_dict()
    assert sum(done) == pytest.approx(1)


def test_the_interval_holds_the_true_quantile():
    rng = np.random.default_rng(0)
    rows = [
        MassLimit.of_reaches(1e10, DECADE, rng.uniform(0, 100, 200), np.zeros(0)).as_dict()
        for _ in range(200)
    ]
    for percent, truth in ((95, 5), (50, 50)):
        low, high = np.transpose([row[f"distance_{percent}_interval_mpc"] for row in rows])
        assert 0.92 < np.mean((low <= truth) & (truth <= high)) < 0.995
        assert np.mean([row[f"distance_{percent}_mpc"] for row in rows]) == pytest.approx(
            truth, abs=0.5
        )


def test_the_reach_in_time_follows_the_noise_and_the_plot_shows_it():
    def worse_at_first(pulsar):
        factor = np.where(pulsar.mjd < middle, 10, 1)
        return replace(
            pulsar, residual_s=factor * pulsar.residual_s, sigma_s=factor * pulsar.sigma_s
        )

    even = white_array(4, 30)
    middle = (even.mjd.min() + even.mjd.max()) / 2
    data = PulsarArray(map(worse_at_first, even.pulsars))
    result = limits(data, ranges=RANGES["ringdown"], masses_msun=[MASS], sources=80, checks=0)
    early, _, late, _ = bins = result.as_dict()["limits"][0]["by_time"]
    assert (early["start_mjd"], late["start_mjd"]) == pytest.approx((even.mjd.min(), middle))
    assert 5 < late["distance_50_mpc"] / early["distance_50_mpc"] < 20
    assert sum(one["sources"] for one in bins) == 80
    assert (sum(one["short_of_95"] for one in bins), late["short_of_95"]) == (4, 0)
    drawn = [line.get_ydata()[0] for line in result.plot().axes[-1].lines]
    assert drawn == [*(one["distance_50_mpc"] for one in bins), result.masses[0].distance_95_mpc]


@pytest.mark.parametrize(("sources", "rough"), [(20, True), (100, True), (2000, False)])
def test_few_sources_leave_the_95_percent_distance_rough(sources, rough):
    limit = MassLimit.of_reaches(1e10, DECADE, np.linspace(1, 1000, sources), np.zeros(0))
    assert limit.as_dict()["distance_95_is_rough"] is rough


def test_an_interval_that_reaches_zero_runs_off_the_plot():
    limit = MassLimit.of_reaches(1e10, DECADE, np.linspace(100, 200, 20), np.ones(192)).as_dict()
    assert limit["distance_95_interval_mpc"][0] == 0
    axes = limits_figure({"merger": [limit]}).axes[0]
    bar, arrow = axes.collections[:2]
    assert bar.get_segments()[0][0, 1] == arrow.get_offsets()[0, 1] == axes.get_ylim()[0]
    assert 1e9 < axes.get_xlim()[0] < 1e10 < axes.get_xlim()[1] < 1e11


def test_the_rate_is_three_events_in_the_volume_and_time():
    limit = MassLimit.of_reaches(1e10, DECADE, np.full(30, 1.0), np.zeros(0))
    assert limit.rate_per_gpc3_yr == pytest.approx(2.9957 / (4 / 3 * np.pi * 1e-9 * 10), rel=2e-3)
    north = MassLimit.of_reaches(
        1e10, replace(DECADE, dec_deg=(0, 90)), limit.reach_mpc, np.zeros(0)
    )
    assert north.rate_per_gpc3_yr == pytest.approx(2 * limit.rate_per_gpc3_yr)


@pytest.mark.parametrize("mpc", [30, 700, 9000])
def test_redshift_and_volume_are_astropy_s(mpc):
    z = z_at_value(Planck18.luminosity_distance, mpc * units.Mpc).value
    shells = integrate.quad(
        lambda x: Planck18.differential_comoving_volume(x).value / (1 + x), 0, z
    )
    assert redshift(mpc) == pytest.approx(z, rel=1e-4)
    assert surveyed_volume_mpc3(mpc) == pytest.approx(4 * np.pi * shells[0], rel=1e-3)
    values = MassLimit.of_reaches(1e10, DECADE, np.full(30, float(mpc)), np.zeros(0)).as_dict()
    assert values["source_mass_95_msun"] == pytest.approx(1e10 / (1 + z), rel=1e-4)


def test_what_cannot_give_a_limit_is_refused():
    with pytest.raises(InputError, match="do not cover a ringdown of total mass 1e"):
        limits(white_array(1), ranges=RANGES["ringdown"], masses_msun=[MASS, 1e9])
    with pytest.raises(InputError, match="passes the vetoes"):
        limits(white_array(1, 1), ranges=RANGES["ringdown"])


@pytest.mark.parametrize("signal", RANGES)
def test_times_long_before_the_data_are_left_out_with_a_warning(signal):
    data, key = white_array(6, 12).for_signal(Merger), RANGES[signal].time_key
    options = {"signal": signal, "masses_msun": [MASS], "sources": 20, "checks": 0}
    wide = replace(RANGES[signal], **{key: (0, data.mjd.max())})
    with pytest.warns(InputWarning, match="reaches outside the data"):
        result = limits(data, ranges=wide, **options).as_dict()
    within = limits(data, ranges=RANGES[signal], **options).as_dict()
    assert (result["range_mjd"], result["limits"]) == (within["range_mjd"], within["limits"])


def test_mergers_after_the_data_are_kept_with_a_warning():
    data, ranges = white_array(6, 12), replace(RANGES["merger"], merger_mjd=(60300, 60800))
    options = {"signal": "merger", "masses_msun": [MASS], "sources": 20, "checks": 0}
    with pytest.warns(InputWarning, match="48% of the sources merge after the last sample"):
        result = limits(data.for_signal(Merger), ranges=ranges, **options)
    assert result.as_dict()["range_mjd"] == [60300, 60800]


def test_a_pulsar_without_a_distance_gets_a_drawn_one_and_its_pulsar_term():
    first, *others = white_array(7, 400, samples=8).pulsars
    data = PulsarArray([replace(first, distance_kpc=7.0), *others])
    model, rng = SIGNALS["merger"], np.random.default_rng(0)
    source, another = (model.binary_at_1_mpc(DECADE, MASS, rng) for _ in range(2))
    kpc = source.pulsar_distances_kpc(data)
    assert kpc[0] == 7
    assert stats.kstest(np.log10(kpc[1:]), stats.norm(0, 0.3).cdf).pvalue > 0.01
    assert (another.pulsar_distances_kpc(data) != kpc)[1:].all()
    known = PulsarArray(replace(p, distance_kpc=x) for p, x in zip(data.pulsars, kpc, strict=True))
    plain = replace(source, distance_seed=None)
    assert np.array_equal(source.residuals(data), plain.residuals(known))
    assert not np.array_equal(source.residuals(data), plain.residuals(data))


def with_noise_values(data, **options):
    return read_data(data, noise={f"{name}_efac": 1.0 for name in data.names}, **options)


@pytest.fixture(scope="module")
def slow_ringdowns():
    """Sources that red noise can pass for, in a few pulsars with the correlated background."""
    data = with_noise_values(white_array(8, 8), common_noise=True)
    ranges = SearchRanges(frequency_hz=(5e-8, 1.2e-7), tau_days=(80, 200))
    return Sources(Ranking(SIGNALS["ringdown"], data, ranges, integrates=True), 1, 0)


def in_fixed_noise(sources):
    ranking = sources.ranking
    return replace(sources, ranking=Ranking(ranking.model, ranking.stated, ranking.search.ranges))


def test_at_its_reach_a_source_has_the_statistic_to_beat_in_a_full_search(slow_ringdowns):
    sources, ranking, found = slow_ringdowns, slow_ringdowns.ranking, []
    reaches = np.array(sources.reaches_mpc(2e11, range(6), 25))
    for index, mpc in enumerate(reaches):
        added = ranking.with_added(sources.at_1_mpc(2e11, index).residuals(ranking.data) / mpc)
        found.append(added.best_statistic(added.data.residual_s))
    # A search gains a little by fitting the noise with the source's five parameters.
    assert 25 < np.median(found) < 30 and min(found) > 22
    assert (reaches < in_fixed_noise(sources).reaches_mpc(2e11, range(6), 25)).all()


def test_a_pixel_of_the_map_has_the_reach_of_a_source_that_lies_there(slow_ringdowns, monkeypatch):
    sources = slow_ringdowns
    source, sky = sources.at_1_mpc(2e11, "sky", 0), sources.sky_reach_mpc(2e11, 0, 15)
    pixels, single = np.arange(0, 192, 16), []
    for ra, dec in np.transpose(sky_pixels())[pixels]:
        moved = replace(source, point=replace(source.point, ra_deg=ra, dec_deg=dec))
        monkeypatch.setattr(Sources, "at_1_mpc", lambda *_, moved=moved: moved)
        single.append(sources.reaches_mpc(2e11, [0], 15)[0])
    assert np.median(abs(sky[pixels] - single)) < 0.06 * np.median(single)


def test_a_check_loses_a_source_that_only_fixed_noise_would_show(slow_ringdowns):
    sources, data = slow_ringdowns, slow_ringdowns.ranking.data
    source = sources.at_1_mpc(2e11, "check", 2e11, 0)
    mpc = source.snr(data) / 20
    added = sources.ranking.with_added(source.residuals(data) / mpc)
    statistic = added.best_statistic(added.data.residual_s)
    assert sources.found_by_search(2e11, 0, mpc, 0.9 * statistic)
    assert not sources.found_by_search(2e11, 0, mpc, 1.1 * statistic)
    assert in_fixed_noise(sources).found_by_search(2e11, 0, mpc, 1.1 * statistic)


def test_a_result_says_whether_noise_was_fitted_again_and_an_older_one_was_not(tmp_path):
    bare, options = white_array(4, 6), {"masses_msun": [MASS], "sources": 20, "checks": 0}
    data, options["ranges"] = with_noise_values(bare, common_noise=False), RANGES["ringdown"]
    known, fixed = limits(bare, **options), limits(data, refit_noise=False, **options)
    assert not known.refit_noise and not fixed.refit_noise
    assert fixed.masses[0].reach_mpc == pytest.approx(known.masses[0].reach_mpc)
    limits(data, **options).save(path := tmp_path / "limits.json")
    assert load_result(path).refit_noise
    stored = json.loads(path.read_text())
    del stored["refit_noise"]
    path.write_text(json.dumps(stored))
    assert not load_result(path).refit_noise
