import subprocess
import sys
import warnings
from dataclasses import astuple, replace

import numpy as np
import pytest
from helpers import SHARED, objects, release, white_array
from scipy import special, stats

from pta_ringdown import Merger, MergerRanges, MergerView, PulsarArray, posterior, read_data
from pta_ringdown.errors import InputWarning
from pta_ringdown.inference.posterior.prior import Prior
from pta_ringdown.signals.merger.all_modes.likelihood import (
    MergerLikelihood,
    harmonics_of,
    signals_in,
)
from pta_ringdown.signals.merger.all_modes.marginal import LOG_LIKELIHOOD, PHASE
from pta_ringdown.signals.merger.injection import MergerInjection
from pta_ringdown.signals.merger.prior import draw_merger

WHITE = white_array(1, 20, 50, ragged=True).for_signal(Merger)
CORRELATED = read_data(objects(release(2, 6, 60)), common_noise=True)
HEAVY = MergerRanges(total_mass_msun=(4e9, 1e11))
TRUST = SHARED / "cases" / "trust"
VIEW = MergerView(1.0, 1.1, 0.4, 4.0)


def response(data, merger, view):
    return merger.response(view, data.mjd, data.pattern(merger.ra_deg, merger.dec_deg))


def as_rows(merger, view):
    size = abs(merger.strain_at_1_mpc) * merger.mass_s / view.distance_mpc
    point = [*astuple(merger), np.cos(view.iota_rad), view.psi_rad]
    return np.array([point]), size * harmonics_of(np.array([view.phase_rad]))


def expanded(noise, snr):
    """An event without pulsar terms, and the kernels' likelihood about its true signal."""
    merger = Merger(110, 35, 1e10, 4, 0.3, -0.2, np.quantile(noise.mjd, 0.6))
    source = MergerInjection(merger, VIEW, pulsar_terms=False).at_snr(noise, snr)
    data = source.added_to(noise)
    prior = Prior(HEAVY.over(data.mjd.min(), data.mjd.max()), (3, 100))
    return merger, source.view, MergerLikelihood(data, as_rows(merger, source.view), snr, prior)


def test_the_kernels_signal_is_the_plain_response():
    rng = np.random.default_rng(0)
    for _ in range(20):
        merger, view = draw_merger(WHITE, MergerRanges(merger_mjd=(59900, 61200)), rng)
        view = replace(view, phase_rad=2 * view.phase_rad)
        plain = response(WHITE, merger, view)
        found = signals_in(WHITE, *as_rows(merger, view))[0]
        assert found == pytest.approx(plain, abs=1e-6 * abs(plain).max())


def test_without_higher_modes_the_likelihood_matches_a_merger_that_has_none():
    merger, silent = Merger(110, 35, 1e10, 4, 0.3, -0.2, 60400), WHITE.with_residuals(0 * WHITE.mjd)
    source = MergerInjection(merger, VIEW, False, False).at_snr(silent, 80)
    about, prior = as_rows(merger, source.view), Prior(HEAVY.over(60000, 60700), (3, 100))
    matched = [
        MergerLikelihood(
            source.added_to(silent), about, 80, prior, higher_modes=has_modes
        ).marginals(about[0])[0, 2]
        for has_modes in (False, True)
    ]
    assert matched[0] == pytest.approx(80, abs=0.02)
    assert matched[1] < 79.8


@pytest.mark.parametrize("snr", [7, 60])
def test_the_likelihood_is_the_mean_over_phase_and_distance(snr):
    merger, view, likelihood = expanded(WHITE, snr)
    phases, snrs = np.arange(600) * np.pi / 300, np.geomspace(3, 100, 2000)
    signals = np.array([response(WHITE, merger, replace(view, phase_rad=x)) for x in phases])
    signals, residuals = WHITE.whiten(signals), WHITE.whiten(likelihood.data.residual_s)
    matched = signals @ residuals / np.linalg.norm(signals, axis=1)
    by_phase = special.logsumexp(np.outer(matched, snrs) - snrs**2 / 2, b=1 / snrs.size, axis=1)
    points = np.repeat(as_rows(merger, view)[0], 2000, axis=0)
    found = likelihood.marginals(points[:1])[0, LOG_LIKELIHOOD]
    assert found == pytest.approx(special.logsumexp(by_phase, b=1 / phases.size), abs=0.02)
    drawn = likelihood.marginals(points, np.random.default_rng(0).random(2000))[:, PHASE]
    for m in (1, 2):
        expected = special.softmax(by_phase) @ np.exp(1j * m * phases)
        assert np.exp(1j * m * drawn).mean() == pytest.approx(expected, abs=0.06)


def test_in_correlated_noise_the_weights_give_the_exact_likelihood():
    assert CORRELATED.correlation
    merger, view, likelihood = expanded(CORRELATED, 20)
    data, exact, sampled, log_weights = likelihood.data, [], [], []
    for offset in (0, 1, -1, 20):
        moved = replace(merger, ra_deg=110 + offset, merger_mjd=merger.merger_mjd + offset / 5)
        point = as_rows(moved, view)[0]
        _, phase, matched, norm = likelihood.marginals(point)[0]
        distance_mpc = abs(moved.strain_at_1_mpc) * moved.mass_s * norm / matched
        seen = replace(view, distance_mpc=distance_mpc, phase_rad=phase)
        left = data.whiten(data.residual_s - response(data, moved, seen))
        exact.append(-left @ left / 2)
        sampled.append(matched**2 / 2)
        rows = as_rows(moved, seen)
        log_weights.extend(likelihood.exact_less_kernel(*rows, signals_in(data, *rows)))
    errors = np.subtract(exact, sampled)
    assert np.ptp(errors[:3]) < 0.1 < np.ptp(exact[:3])
    assert np.ptp(errors - log_weights) < 0.01 < np.ptp(errors)


def test_the_posterior_holds_a_noiseless_merger_with_higher_modes_and_pulsar_terms():
    silent = PulsarArray(
        replace(pulsar, residual_s=0 * pulsar.mjd, distance_kpc=0.5 + at / 10)
        for at, pulsar in enumerate(WHITE.pulsars)
    )
    merger = Merger(110, 35, 2e10, 4, 0.3, -0.2, 60450)
    source = MergerInjection(merger, VIEW).at_snr(silent, 60)
    result = posterior(source.added_to(silent), signal="merger", ranges=HEAVY, samples=1000)
    assert result.converged and result.fit.fstat_with_pulsar_terms
    truth = vars(merger) | vars(source.view) | {"snr": 60}
    for name, value in truth.items():
        low, _, high = result.interval(name, 0.98)
        assert low < value < high, name
    assert np.ptp(result.interval("phase_rad")) < 2  # only modes of odd m rule out half a turn
    assert result.sky.credible_level(110, 35) < 0.9


def test_a_signal_that_the_data_contradict_keeps_its_low_likelihood():
    merger, view, likelihood = expanded(WHITE, 300)
    # Edge-on and after its ringdown, a light merger is its memory, which a quarter turn reverses.
    point = as_rows(replace(merger, total_mass_msun=4e9), replace(view, iota_rad=np.pi / 2))[0]
    point[0, -1] += np.pi / 2
    log_likelihood, _, matched, _ = likelihood.marginals(point)[0]
    assert matched < -20
    assert log_likelihood == pytest.approx(3 * matched, rel=0.15)  # at the prior's lowest SNR


def test_a_merger_too_weak_to_see_has_a_bayes_factor_of_one():
    ranges = MergerRanges((100, 160), (10, 50), total_mass_msun=(2e10, 3e10))
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        result = posterior(WHITE, signal="merger", ranges=ranges, snr_range=(1e-3, 2e-3))
    assert result.log_bayes_factor == pytest.approx(0, abs=0.06)
    for name, ends in (("total_mass_msun", (2e10, 3e10)), ("mass_ratio", ranges.mass_ratio)):
        assert stats.kstest(result.samples[name], stats.loguniform(*ends).cdf).statistic < 0.05


@pytest.mark.slow
@pytest.mark.skipif(not TRUST.is_dir(), reason="needs the shared cases")
@pytest.mark.filterwarnings("ignore:The data have no timing model")
def test_the_whole_likelihood_overrules_the_peak_that_the_search_prefers():
    result = posterior(read_data(TRUST / "wrong-peak.csv", common_noise=True), signal="merger")
    assert result.converged and not 2 < result.fit.point.mass_ratio < 4  # the search errs
    for name, value in {
        "mass_ratio": 2.908,
        "total_mass_msun": 3.9e10,
        "merger_mjd": 60012.1,
    }.items():
        low, _, high = result.interval(name)
        assert low < value < high, name


def test_the_kernels_keep_their_cache_keys_from_process_to_process():
    code = (
        "from pta_ringdown.signals.merger.all_modes.marginal import write_marginals as kernel\n"
        "from pta_ringdown.kernels.cache_key import cache_key\n"
        "print(cache_key(kernel, (), ()))"
    )
    assert len({subprocess.check_output([sys.executable, "-c", code]) for _ in range(2)}) == 1
