import gc
import weakref
from dataclasses import replace

import numpy as np
import pytest
from helpers import white_array
from scipy import special

from pta_ringdown import (
    Merger,
    MergerRanges,
    MergerView,
    PulsarArray,
    add_noise,
    candidates,
    find_merger,
    fstat,
    read_data,
)
from pta_ringdown.inference.detection.ranking import Ranking
from pta_ringdown.search.sky_grid import separation_rad
from pta_ringdown.signals.merger.injection import MergerInjection
from pta_ringdown.signals.merger.pulsar_terms import EVIDENT_GAIN, PulsarTerms, _sinusoids
from pta_ringdown.signals.registry import SIGNALS

EARLY, VIEW = Merger(110, 35, 1e10, 2, 0, 0, 60120), MergerView(1, 0.9, 0.4, 0.8)
RANGES = MergerRanges(total_mass_msun=(4e9, 1e11), spin=(0, 0))


def event(seed, snr, common_noise=False):
    """Noise, the Earth term and the pulsar terms, in 25 pulsars with distances, over five years."""
    kpc = np.random.default_rng(seed).lognormal(-0.5, 0.5, 25)
    pulsars = map(lambda p, x: replace(p, distance_kpc=x), white_array(seed, 25, 130).pulsars, kpc)
    data = read_data(list(pulsars), common_noise=common_noise).for_signal(Merger)
    data = add_noise(data.with_residuals(0 * data.mjd), seed)
    source = MergerInjection(EARLY, VIEW).at_snr(data, snr)
    earth_term = replace(source, pulsar_terms=False).residuals(data)
    return data, earth_term, source.residuals(data) - earth_term


def without_distances(data):
    return PulsarArray(replace(pulsar, distance_kpc=None) for pulsar in data.pulsars)


@pytest.mark.parametrize("forget", [lambda data: data, without_distances], ids=["known", "unknown"])
@pytest.mark.parametrize("common_noise", [False, True])
def test_the_terms_become_noise_that_spares_the_earth_term(common_noise, forget):
    noise, earth_term, terms = event(1, 20, common_noise)
    data = forget(noise.with_residuals(noise.residual_s + earth_term + terms))
    noisy = PulsarTerms(data, EARLY, earth_term).as_noise
    assert np.sum(data.whiten(terms) ** 2) > 2000
    # Each term is left as about as much noise as two or three amplitudes have.
    assert np.sum(noisy.whiten(terms) ** 2) < 4 * 25
    assert np.linalg.norm(noisy.whiten(earth_term)) > 13


def test_the_weights_integrate_over_a_weak_terms_frequency_and_variance():
    noise, earth_term, terms = event(1, 2)
    data = noise.with_residuals(noise.residual_s + earth_term + terms)
    fitted = PulsarTerms(data, EARLY, earth_term)
    at = int(np.argmax([one.top * (one.top < 30) for one in fitted._mixtures]))
    mixture, pulsar, span_days = fitted._mixtures[at], data.pulsars[at], np.ptp(data.mjd)
    rows, columns = np.nonzero(fitted._chances[at] > 1e-5)
    priors = fitted._chances[at][rows, columns] / mixture.likelihoods[rows, columns]
    waves = pulsar.whiten(_sinusoids(pulsar.mjd, span_days).reshape(-1, pulsar.mjd.size))
    waves = waves.reshape(2, -1, pulsar.mjd.size)[:, columns] * fitted._variances[rows, None] ** 0.5
    covariances = np.eye(pulsar.mjd.size) + np.einsum("aki,akj->kij", waves, waves)

    def integrated_less_held(signal_s):
        left_s = data.split(data.residual_s - signal_s)[at]
        left, held = pulsar.whiten(left_s), fitted.as_noise.pulsars[at].whiten(left_s)
        solved = np.linalg.solve(covariances, left[None, :, None])[..., 0]
        each = -(solved @ left + np.linalg.slogdet(covariances)[1]) / 2
        return special.logsumexp(each, b=priors) + held @ held / 2

    moved = earth_term + 0.8 * terms * np.repeat(np.arange(25) == at, data.counts)
    expected = integrated_less_held(moved) - integrated_less_held(earth_term)
    assert abs(expected) > 0.1
    assert fitted.log_weights(moved[None]) == pytest.approx([expected], abs=0.02)


def test_noise_and_one_pulsars_sinusoid_are_no_evidence_of_terms():
    for seed in range(4):
        data, _, _ = event(seed, 20)
        odd = 1e-6 * np.sin(data.mjd / 100) * np.repeat(np.arange(25) == 3, data.counts)
        for one in (data, data.with_residuals(data.residual_s + odd)):
            assert PulsarTerms(one, EARLY, 0 * odd, False).gain < EVIDENT_GAIN


@pytest.mark.parametrize("common_noise", [False, True])
def test_an_early_merger_is_found_under_louder_pulsar_terms(common_noise):
    noise, earth_term, terms = event(2, 18, common_noise)
    data = without_distances(noise.with_residuals(noise.residual_s + earth_term + terms))
    fit = find_merger(data, ranges=RANGES)
    (first,) = candidates(data, signal="merger", ranges=RANGES, count=1, trials=0)
    assert (fit.fstat, first.vetoes) == (fstat(data, fit.point), ())
    for point in (fit.point, first.fit.point):
        assert point.merger_mjd == pytest.approx(EARLY.merger_mjd, abs=40)
        assert point.chirp_mass_msun == pytest.approx(EARLY.chirp_mass_msun, rel=0.5)
        assert (
            separation_rad(np.array([[110, 35]]), np.array([[point.ra_deg, point.dec_deg]])) < 0.3
        )


def test_a_trial_s_noise_models_are_freed_at_once():
    noise, earth_term, terms = event(2, 18, common_noise=True)
    ranking = Ranking(SIGNALS["merger"], noise, replace(RANGES, total_mass_msun=(9e9, 1.1e10)))
    gc.disable()
    try:
        best = ranking.best(noise.residual_s + earth_term + terms)
        assert "pulsar terms" in best.data.pulsars[0].noise.term_names
        models = [weakref.ref(pulsar.noise) for pulsar in best.data.pulsars]
        del best
        assert not any(model() for model in models)
    finally:
        gc.enable()
