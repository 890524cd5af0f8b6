"""Glitches and clock errors as rivals to a fit, and signals that they must not explain."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import ORIENTATION, POINT, objects, release, white_array

from pta_ringdown import (
    Merger,
    MergerRanges,
    MergerView,
    PulsarArray,
    SearchRanges,
    fstat,
    inject,
    inject_merger,
    read_data,
)
from pta_ringdown.inference.detection.candidates import candidate_of
from pta_ringdown.inference.detection.layout import Layout
from pta_ringdown.inference.detection.ranking import Ranking
from pta_ringdown.plots.page.verdicts import verdicts_of
from pta_ringdown.signals.registry import SIGNALS

MERGER = Merger(110, 35, 2e10, 1, 0, 0, 60300)
HEAVY = MergerRanges(total_mass_msun=(2e10, 3e10), mass_ratio=(1, 1), spin=(0, 0))


def ranking_of(data, point):
    return Ranking(SIGNALS[point.name], data, HEAVY if point.outlasts_data else SearchRanges())


def with_fault(data, shape, snr):
    fault = snr * shape / np.linalg.norm(data.whiten(shape))
    return data.with_residuals(data.residual_s + fault), fault


def test_a_dip_in_correlated_noise_is_vetoed_named_and_subtracted():
    data = read_data(objects(release(0, pulsars=5, epochs=80)), noise_convention="enterprise")
    layout, elapsed = Layout(data), data.mjd - 60290
    dip = (layout.owner == 2) * (elapsed > 0) * np.exp(-abs(elapsed) / 25) * layout.dispersion
    faulty, dip = with_fault(data, dip, 150)
    ranking = ranking_of(faulty, MERGER)
    event, explained = ranking.vetted(faulty, MERGER)
    assert event.evidence.fstat[0] > 50 and "glitch" in event.vetoes
    cleaned = faulty.with_residuals(faulty.residual_s - event.glitch.residual_s)
    assert event.glitch.fstat_without == pytest.approx(fstat(cleaned, MERGER), rel=1e-4)
    assert event.statistic <= event.glitch.fstat_without + 5 < 20
    assert np.linalg.norm(data.whiten(dip - explained)) < 15

    candidate = candidate_of(ranking, event)
    assert candidate.tests["glitch_pulsar"] == data.names[2]
    assert candidate.tests["glitch_mjd"] == pytest.approx(60305, abs=20)
    verdicts = {one.veto: one for one in verdicts_of(ranking.model, candidate)}
    assert verdicts["glitch"].outcome == "fails" and data.names[2] in verdicts["glitch"].words
    older = {k: x for k, x in candidate.tests.items() if "glitch" not in k and "clock" not in k}
    verdicts = verdicts_of(ranking.model, replace(candidate, tests=older))
    assert [one.veto for one in verdicts if one.outcome == "not tested"] == ["glitch", "clock"]


def test_a_glitch_is_subtracted_without_a_signal_at_another_time():
    data = inject(white_array(1, 8), replace(POINT, t0_mjd=60020), ORIENTATION, 40)
    spikes = (Layout(data).owner == 3) * (abs(data.mjd - 60300) < 60) * np.cos(data.mjd)
    (faulty, spikes), point = with_fault(data, spikes, 300), replace(POINT, t0_mjd=60300)
    event, explained = ranking_of(faulty, point).vetted(faulty, point)
    assert "glitch" in event.vetoes
    assert not explained[data.mjd < 60150].any()
    assert np.linalg.norm(data.whiten(spikes - explained)) < 6


def test_a_clock_error_over_several_sessions_is_found_with_its_size():
    pulsars = release(1, pulsars=6)
    for at, pulsar in enumerate(pulsars):
        pulsar["toas"][:3] = 86400 * (60201 + 0.3 * at) + np.arange(3) / 10
        pulsar["backend_flags"][:3] = "D"
        pulsar["noisedict"][f"{pulsar['name']}_D_efac"] = 1.0
        pulsar["residuals"] *= 0
    data = read_data(objects(pulsars), noise_convention="enterprise")
    faulty, offset = with_fault(data, 1.0 * (Layout(data).backends == "D"), 20)
    event, _ = ranking_of(faulty, POINT).vetted(faulty, POINT)
    assert "clock" in event.vetoes and "one_session" not in event.vetoes
    assert event.clock_error.residual_s == pytest.approx(offset, rel=1e-6)
    assert event.clock_error.fstat == pytest.approx(200, rel=1e-3)


def test_a_slow_wave_that_is_the_same_in_every_pulsar_is_a_clock_error():
    data = white_array(2, 10)  # all in one part of the sky, where a source can mimic it
    data = PulsarArray(replace(p, ra_deg=p.ra_deg / 3, dec_deg=p.dec_deg / 2) for p in data.pulsars)
    point = replace(POINT, ra_deg=150, dec_deg=10)
    faulty, _ = with_fault(data, point.waves(data.mjd)[0], 14)
    event, _ = ranking_of(faulty, point).vetted(faulty, point)
    assert "clock" in event.vetoes and event.clock_error.fstat < event.evidence.fstat[0]
    waves = data.whiten(point.waves(data.mjd))
    both = np.vstack([waves, data.whiten(data.templates(point))]).T
    fitted = both @ np.linalg.lstsq(both, data.whiten(faulty.residual_s))[0]
    gain = fitted @ fitted / 2 - fstat(faulty, point)
    assert event.evidence.monopole_gain[0] == pytest.approx(gain, rel=1e-5)


@pytest.mark.parametrize("snr", [12, 100, 3000])
def test_a_merger_passes_however_much_its_higher_modes_leave(snr):
    merger = replace(MERGER, mass_ratio=6)
    data = white_array(3, 12).for_signal(Merger)
    data = inject_merger(data, merger, MergerView(1, 1.2, 0.3, 0.2), snr)
    event, _ = ranking_of(data, merger).vetted(data, merger)
    assert not event.vetoes
    assert not event.glitch or event.glitch.fstat_without > 0.9 * event.evidence.fstat[0]
    if snr > 100:
        assert np.sum(data.whiten(data.residual_s) ** 2) - 2 * event.evidence.fstat[0] > 1e4
