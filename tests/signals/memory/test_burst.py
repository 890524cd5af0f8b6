"""The burst with memory, against dense matrices and the formula in enterprise's convention."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest
from helpers import (
    dense_precision,
    direction,
    fstat_on_sky,
    objects,
    release,
    textbook_pattern,
    white_array,
)
from in_background import array
from in_background import dense_precision as precision_in_background
from scipy import stats

from pta_ringdown import (
    Burst,
    BurstAmplitude,
    BurstRanges,
    InputError,
    InputWarning,
    Merger,
    MergerView,
    PulsarArray,
    add_noise,
    candidates,
    find_burst,
    fit_at,
    fstat,
    inject,
    inject_merger,
    load_result,
    posterior,
    read_data,
)
from pta_ringdown.inference.detection.ranking import Ranking
from pta_ringdown.likelihood.ramps import RampSums
from pta_ringdown.search.sky_grid import even_positions
from pta_ringdown.signals.memory.waveform import SLOPE_PER_STRAIN
from pta_ringdown.signals.registry import SIGNALS

BURST, AMPLITUDE = Burst(70, -20, 60300.5), BurstAmplitude(3e-13, 0.4)
NOISE = white_array(2, 12, ragged=True).for_signal(Burst)
SILENT = NOISE.with_residuals(0 * NOISE.mjd)


def plain_templates(data, burst):
    """F+ and Fx of enterprise, times the seconds since the burst."""
    pieces = [
        np.outer(
            textbook_pattern(burst.ra_deg, burst.dec_deg, direction(p.ra_deg, p.dec_deg)),
            86400 * np.maximum(p.mjd - burst.burst_mjd, 0),
        )
        for p in data.pulsars
    ]
    return np.hstack(pieces)


def test_an_injection_is_enterprise_s_ramp_and_its_fit_gives_it_back():
    expected = 3e-13 * np.array([math.cos(0.8), math.sin(0.8)]) @ plain_templates(SILENT, BURST)
    data = inject(SILENT, BURST, AMPLITUDE)
    assert data.residual_s == pytest.approx(expected, rel=1e-9, abs=1e-20)
    fit = fit_at(data, BURST)
    assert (fit.strain / 3e-13, fit.psi_rad) == pytest.approx((1, 0.4))
    reversed_fit = fit_at(data.with_residuals(-data.residual_s), BURST)
    assert reversed_fit.psi_rad == pytest.approx(0.4 + math.pi / 2)


@pytest.mark.parametrize("spin_down", [True, False])
def test_the_running_sums_are_the_dense_products_at_any_time(spin_down):
    pulsars = [p | {"Mmat": p["Mmat"][:, : 3 if spin_down else 1]} for p in release(1)]
    times = np.array([59000, *np.linspace(60001, 60699, 23), 61000])
    data = read_data(objects(pulsars), common_noise=False)
    n, m = RampSums(data.inner_product, data.mjd, data.residual_s, SLOPE_PER_STRAIN).at(times)
    for at, pulsar in enumerate(pulsars):
        ramps = -0.5 * np.maximum(pulsar["toas"] - 86400 * times[:, None], 0)
        weighted = ramps @ dense_precision(pulsar)
        power = np.sum(weighted * ramps, axis=1)
        assert m[:, at, 0, 0] == pytest.approx(power, rel=2e-3, abs=1e-6 * power.max())
        assert n[:, at, 0] == pytest.approx(
            weighted @ pulsar["residuals"], abs=1e-3 * power.max() ** 0.5
        )


def test_the_exact_sums_hold_the_correlation_between_pulsars():
    data = array(timing_model=True)
    owner, wave = np.repeat(np.eye(7), data.counts, axis=1), Burst(0, 0, 60200).waves(data.mjd)[0]
    weighted = (owner * wave) @ precision_in_background(data)
    (sums,) = data.inner_product.one_wave_sums(data.residual_s, [wave])
    expected = weighted @ (owner * wave).T
    assert sums.n == pytest.approx(weighted @ data.residual_s, rel=1e-3)
    assert sums.times_m(np.eye(7)) == pytest.approx(expected, abs=1e-4 * expected.max())


@pytest.mark.parametrize("seed", range(4))
def test_the_search_tops_a_fine_grid_in_noise(seed):
    data = read_data(objects(release(seed, 8)), common_noise=False)
    points = [Burst(0, 0, mjd) for mjd in np.linspace(data.mjd.min(), data.mjd.max(), 500)]
    grid = fstat_on_sky(data, points, even_positions(BurstRanges(), 3000))
    assert find_burst(data).fstat > grid.max() - 0.05


def test_the_search_tops_the_injection_in_a_background_and_keeps_to_its_ranges():
    data = inject(array(16, timing_model=True), Burst(70, -20, 60200), AMPLITUDE, snr=15)
    fit = find_burst(data)
    assert find_burst(data, threads=2).point == fit.point
    assert fit.fstat > fstat(data, Burst(70, -20, 60200))
    assert fit.point.burst_mjd == pytest.approx(60200, abs=15)
    ranges = BurstRanges((-20, 20), (10, 30), (60100, 60120))
    point = find_burst(data, ranges=ranges).point
    assert ranges.holds_position(point.ra_deg, point.dec_deg) and 60100 <= point.burst_mjd <= 60120
    with pytest.raises(InputError, match="lies outside the data"):
        find_burst(data, ranges=BurstRanges(burst_mjd=(61000, 62000)))


def test_a_loud_burst_beside_any_pulsar_is_found_at_its_own_peak_in_a_background():
    # The far side of the pulsar has a second peak, which independent pulsars may put first.
    data = array(30, timing_model=True)
    silent = data.with_residuals(0 * data.mjd)
    for pulsar in silent.pulsars:
        burst = Burst(pulsar.ra_deg, pulsar.dec_deg - 3 * np.sign(pulsar.dec_deg), 60200)
        fit = find_burst(inject(silent, burst, AMPLITUDE, snr=180))
        assert fit.fstat == pytest.approx(180**2 / 2, abs=0.5), pulsar.name


def test_a_burst_passes_the_vetoes_and_a_pulsar_s_own_glitch_does_not():
    (found,) = candidates(
        inject(NOISE, BURST, AMPLITUDE, snr=14), signal="memory", count=1, trials=0
    )
    assert (found.vetoes, found.fit.point.burst_mjd) == ((), pytest.approx(60300, abs=25))
    glitch = 1e-12 * BURST.waves(NOISE.mjd)[0] * np.repeat(np.arange(12) == 3, NOISE.counts)
    data = NOISE.with_residuals(NOISE.residual_s + glitch)
    listed = candidates(data, signal="memory", count=2, trials=0)
    assert "one_pulsar" in max(listed, key=lambda one: one.fit.fstat).vetoes


def test_slides_of_noise_are_as_loud_as_the_noise():
    ranking, rng = Ranking(SIGNALS["memory"], SILENT, BurstRanges()), np.random.default_rng(0)
    sets = [add_noise(SILENT, rng).residual_s for _ in range(40)]
    excess = [ranking.loudest_fstat(x, rng) - ranking.loudest_fstat(x) for x in sets]
    assert abs(np.mean(excess)) < 3 * stats.sem(excess) < 1


def test_the_posterior_of_the_strain_is_the_gaussian_of_the_dense_sums():
    burst, noise = Burst(70, -20, 60200), array(10, timing_model=True)
    data = inject(noise, burst, AMPLITUDE, snr=25)
    pinned = BurstRanges((69.9, 70.1), (-20.1, -19.9), (60199.9, 60200.1))
    samples = posterior(data, signal="memory", ranges=pinned, samples=3000).samples
    templates = plain_templates(data, burst)
    weighted = templates @ precision_in_background(data)
    covariance = np.linalg.inv(weighted @ templates.T)
    drawn = samples["strain"] * [np.cos(2 * samples["psi_rad"]), np.sin(2 * samples["psi_rad"])]
    offsets = drawn.T - covariance @ weighted @ data.residual_s
    whitened = np.linalg.solve(np.linalg.cholesky(covariance), offsets.T)
    assert whitened.mean(axis=1) == pytest.approx([0, 0], abs=0.15)
    assert np.cov(whitened) == pytest.approx(np.eye(2), abs=0.1)


def test_the_posterior_weighs_both_sides_of_a_nearby_pulsar_as_a_grid_does():
    pulsar = SILENT.pulsars[3]
    burst = Burst(pulsar.ra_deg, pulsar.dec_deg - 1.5, BURST.burst_mjd)
    data, offsets = inject(SILENT, burst, AMPLITUDE, snr=40), np.linspace(-12, 12, 120)
    ra, dec = (x.ravel() for x in np.meshgrid(pulsar.ra_deg + offsets, pulsar.dec_deg + offsets))
    values = fstat_on_sky(data, [burst], np.column_stack([ra, dec]))[:, 0]
    weights = np.exp(values - values.max()) * np.cos(np.radians(dec))
    far_side = np.average(dec > pulsar.dec_deg, weights=weights)
    drawn = posterior(data, signal="memory", samples=2000).samples["dec_deg"]
    assert far_side > 0.1
    assert np.mean(drawn > pulsar.dec_deg) == pytest.approx(far_side, abs=0.04)


def test_the_sky_map_resolves_the_thin_wedge_beside_a_pulsar(tmp_path):
    pulsar = SILENT.pulsars[3]
    burst = Burst(pulsar.ra_deg, pulsar.dec_deg - 0.3, BURST.burst_mjd)
    data = inject(SILENT, burst, AMPLITUDE, snr=150)
    posterior(data, signal="memory", samples=100).save(tmp_path)
    sky, fresh = load_result(tmp_path).sky, posterior(data, signal="memory", seed=1).samples
    levels = sky.credible_level(fresh["ra_deg"], fresh["dec_deg"])
    assert np.mean(levels < 0.9) == pytest.approx(0.9, abs=0.04)
    assert sky.area_deg2(0.5) < 10 * 41253 / sky.probability.size  # a few pixels of the flat map


def test_one_pulsar_gives_no_posterior():
    alone = PulsarArray(inject(NOISE, BURST, AMPLITUDE).pulsars[:1])
    with pytest.raises(InputError, match="One pulsar cannot tell the amplitude"):
        posterior(alone, signal="memory")


def test_a_burst_louder_than_the_prior_allows_is_said_to_have_a_biased_strain():
    data = inject(SILENT, BURST, AMPLITUDE, snr=240)
    with pytest.warns(InputWarning, match="biases the amplitude, strain or distance"):
        posterior(data, signal="memory", samples=500)


def test_a_merger_that_its_memory_carries_reports_the_strain_of_that_memory(tmp_path):
    light = Merger(70, -20, 3e8, 1, 0, 0, 60300)
    data = inject_merger(SILENT, light, MergerView(1, math.pi / 2, 0.4, 0), snr=30)
    fit = fit_at(data, light)
    # Edge on, the memory is 17/24 of the radiated energy over the distance (Favata 2009). Equal
    # black holes without spin radiate 4.8% of their mass, and a solar mass is 4.79e-20 Mpc.
    expected = 17 / 24 * 0.048 * 3e8 * 4.79e-20 / fit.view.distance_mpc
    # A fifth of that left during the slow inspiral, and is no part of the sudden ramp.
    assert fit.memory_dominated and 0.7 < fit.as_dict()["strain"] / expected < 1
    fit.save(tmp_path / "fit.json")
    assert load_result(tmp_path / "fit.json").strain == fit.strain
    heavy = replace(light, total_mass_msun=5e10)
    data = inject_merger(SILENT, heavy, MergerView(1, 0.3, 0.4, 0), snr=30)
    assert "strain" not in fit_at(data, heavy).as_dict()


def test_a_burst_after_the_data_has_no_strain():
    fit = fit_at(PulsarArray(NOISE.pulsars), Burst(0, 0, 70000))
    assert (fit.fstat, fit.strain) == (0, 0)


def test_every_command_takes_the_signal(run, tmp_path):
    point = "--signal=memory", "--ra-deg=70", "--dec-deg=-20", "--burst-mjd=60300"
    source = "--strain=1e-12", "--psi-rad=0.4"
    said = run("simulate", "event.csv", "--fresh-noise", *point, *source, "-o", "burst.csv")[2]
    assert "strain 1e-12, psi_rad 0.4" in said
    assert "from 0 to 1" in run("simulate", *point, "--strain=-1e-13")[0]

    def call(command, *options):
        status, out, err = run(command, "burst.csv", "--timing-model", "--json", *options)
        assert (status, err) == (0, "")
        (tmp_path / "result.json").write_text(out)
        assert load_result(tmp_path / "result.json").as_dict() == json.loads(out)
        return json.loads(out)

    at_truth = call("fstat", *point)
    assert at_truth["strain"] / 1e-12 == pytest.approx(1, abs=4 / at_truth["snr"])
    assert call("search", point[0], "--plot=fit.png")["fstat"] >= at_truth["fstat"]
    assert call("significance", point[0], "--trials=3")["false_alarm_probability"] == 0.25
    call("candidates", point[0], "--count=2", "--trials=1", "--report=page.html")
    assert "Strain" in (tmp_path / "page.html").read_text(encoding="utf-8")
    strain = call("posterior", point[0], "--samples=500", "-o", "out")["intervals"]["strain"]
    assert strain["low"] / 1.2 < 1e-12 < strain["high"] * 1.2
