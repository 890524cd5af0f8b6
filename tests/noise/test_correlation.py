import json
from dataclasses import dataclass, replace

import numpy as np
import pytest
from helpers import POINT, direction, white_array
from scipy import linalg

from pta_ringdown import (
    InputError,
    InputWarning,
    Intrinsic,
    Merger,
    PowerLaw,
    PulsarArray,
    add_noise,
    best_pulsars,
    fit_at,
    fstat,
    read_data,
)
from pta_ringdown.data.independent import decorrelated, stand_in
from pta_ringdown.noise import correlation
from pta_ringdown.physics.signal import Signal

LAW, YEAR_S = PowerLaw(-13, 13 / 3, components=6), 365.25 * 86400


@dataclass(frozen=True)
class Ramp(Signal):
    burst_mjd: float

    def waves(self, mjd):
        return np.maximum(mjd - self.burst_mjd, 0)[None]


def array(pulsars=7, law=LAW, **options):
    """Pulsars that start at different times, in a loud background."""
    late = [
        p.subset(np.arange(k % 5, p.mjd.size))
        for k, p in enumerate(white_array(3, pulsars, 30).pulsars)
    ]
    return add_noise(read_data(late, common_noise=law, **options), 1)


def dense_covariance(data, law=LAW):
    seconds, owner = data.mjd * 86400, np.repeat(range(len(data.pulsars)), data.counts)
    span_s, lags = np.ptp(seconds), np.subtract.outer(seconds, seconds)
    common = 0
    for f in np.arange(1, law.components + 1) / span_s:
        power = 100**law.log10_amplitude / (12 * np.pi**2) * YEAR_S**3 * (f * YEAR_S) ** -law.gamma
        common += power / span_s * np.cos(2 * np.pi * f * lags)
    places = np.array([direction(p.ra_deg, p.dec_deg) for p in data.pulsars])
    x = (1 - places @ places.T) / 2 + np.eye(len(places))
    curve = np.where(np.eye(len(places)), 1, 1.5 * x * np.log(x) - x / 4 + 0.5)
    return np.diag(data.sigma_s**2) + common * curve[np.ix_(owner, owner)]


def dense_precision(data, law=LAW):
    inverse = np.linalg.inv(dense_covariance(data, law))
    if not data.pulsars[0].has_timing_model:
        return inverse
    design = inverse @ (plain := linalg.block_diag(*(p.noise.design for p in data.pulsars)))
    return inverse - design @ np.linalg.solve(plain.T @ design, design.T)


@pytest.mark.parametrize("timing_model", [False, True])
def test_whitening_gives_the_dense_inverse_covariance(timing_model):
    data = array(timing_model=timing_model)
    root, expected = data.whiten(np.diag(data.sigma_s)), dense_precision(data) * 1e-14
    assert root @ root.T == pytest.approx(expected, abs=1e-6)
    alone = data.whiten_each(np.diag(data.sigma_s))
    assert abs(alone @ alone.T - expected).max() > 1e-3
    c = data.correlation.project(alone)
    lost = np.einsum("pkx,pky->xy", c, data.correlation.loss(c))
    assert alone @ alone.T - lost == pytest.approx(expected, abs=1e-6)


def test_own_loss_is_the_diagonal_of_the_loss():
    shared = array().correlation
    pulsars, modes, _ = shared.gram.shape
    whole = shared.loss(np.eye(pulsars * modes).reshape(pulsars, modes, -1))
    assert np.einsum("pkpl->pkl", whole.reshape(2 * (pulsars, modes))) == pytest.approx(
        shared.own_loss
    )


def test_the_strongest_columns_serve_a_large_array(monkeypatch):
    monkeypatch.setattr(correlation, "_MOST_COLUMNS", 200)  # of 720
    data = array(60).for_signal(Merger)
    precision, templates = dense_precision(data), data.templates(Ramp(70, 10, 60200))
    whitened, alone = data.whiten(templates), data.whiten_each(templates)
    expected = np.diag(templates @ precision @ templates.T)
    assert np.sum(whitened**2, axis=1) == pytest.approx(expected, rel=0.02)
    assert np.all(np.sum(alone**2, axis=1) > 1.2 * expected)


def test_draws_have_the_dense_covariance_and_can_be_decorrelated():
    silent = array(8)
    silent, rng = silent.with_residuals(0 * silent.mjd), np.random.default_rng(0)
    covariance, owner = dense_covariance(silent), np.repeat(range(8), silent.counts)
    draws = [add_noise(silent, rng) for _ in range(1000)]
    scale = np.sqrt(np.outer(*[np.diag(covariance)] * 2))
    alone = covariance * np.equal.outer(owner, owner)
    assert abs((covariance - alone) / scale).max() > 0.2
    for expected, arrays in ((covariance, draws), (alone, map(decorrelated, draws))):
        found = np.cov(np.transpose([one.residual_s for one in arrays]))
        assert found / scale == pytest.approx(expected / scale, abs=0.16)
    assert decorrelated(silent).common_correlation == "none"


def test_the_stand_in_has_the_exact_gradient_and_the_mean_curvature():
    data, rng = array(40).for_signal(Merger), np.random.default_rng(0)
    ramps = [Ramp(rng.uniform(0, 360), rng.uniform(-60, 60), 60200) for _ in range(20)]
    templates, precision = np.vstack([data.templates(x) for x in ramps]), dense_precision(data)
    other = stand_in(data, signal := 1e-8 * templates[0])
    assert other.correlation is None
    whitened = other.whiten(templates)
    assert whitened @ other.whiten(other.residual_s - signal) == pytest.approx(
        templates @ precision @ (data.residual_s - signal), rel=1e-4
    )
    ratios = np.sum(whitened**2, axis=1) / np.diag(templates @ precision @ templates.T)
    assert ratios.mean() == pytest.approx(1, abs=0.1)


def test_the_choice_is_kept_in_memory_and_recorded():
    data, alone = array(), array(common_correlation="none")
    for route in (read_data, lambda x: best_pulsars(x, 5, 1e-7), lambda x: x.for_signal(Merger)):
        assert route(data).common_correlation == "hellings-downs"
        assert route(alone).common_correlation == "none"
    assert read_data(data, common_correlation="none").correlation is None
    assert read_data(data, common_noise=False).correlation is None
    assert fit_at(data, POINT).as_dict()["provenance"]["common_correlation"] == "hellings-downs"
    assert data.with_residuals(data.mjd).correlation is data.correlation


def test_what_cannot_be_correlated_is_refused():
    with pytest.raises(InputError, match="no common process to correlate"):
        read_data(white_array(0), common_correlation="hellings-downs")
    with pytest.raises(InputError, match="Use hellings-downs or none"):
        read_data(white_array(0), common_correlation=True)


def test_pulsars_with_different_common_processes_are_uncorrelated_with_a_warning():
    def mixed(**options):
        other = array(law=replace(LAW, gamma=3), **options)
        joined = PulsarArray((*array(**options).pulsars[:3], *other.pulsars[3:]))
        return fstat(add_noise(joined.with_residuals(0 * joined.mjd), 0), POINT)

    with pytest.warns(InputWarning, match="different common processes"):
        assert mixed() == mixed(common_correlation="none")


@pytest.mark.parametrize(("pulsars", "law"), [(1, LAW), (7, replace(LAW, log10_amplitude=-100))])
def test_one_pulsar_or_a_vanishing_background_has_no_correlation_to_speak_of(pulsars, law):
    data = array(pulsars, law)
    assert data.whiten(data.residual_s) == pytest.approx(data.whiten_each(data.residual_s))
    assert stand_in(data).residual_s == pytest.approx(data.residual_s, abs=1e-15)


@pytest.mark.filterwarnings("ignore::pta_ringdown.errors.InputWarning")
def test_epta_data_match_enterprise_with_and_without_the_correlation(shared):
    points = json.loads(shared("reference/epta_dr2_background_fstat.json").read_text())["points"]
    data = read_data(shared("data/epta_dr2"), exclude=["J0613-0200", "J1713+0747"])
    pulsars = (replace(p, noise=p.noise.without_correlation) for p in data.pulsars)
    expected = [[x.pop("fstat_hellings_downs"), x.pop("fstat_uncorrelated")] for x in points]
    points = [(Ramp if "burst_mjd" in x else Intrinsic)(**x) for x in points]
    found = [[fstat(data, x) for x in points]]
    alone = PulsarArray(pulsars)
    found.append([fstat(alone, x) for x in points])
    assert np.transpose(found) == pytest.approx(np.array(expected), abs=2e-3)
