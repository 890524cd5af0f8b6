import sys
from dataclasses import asdict

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT
from trials import tiny_config, trials_of

from pta_ringdown import InputError, Merger, MergerRanges, MergerView, forecast, fstat
from pta_ringdown.signals.merger.injection import MergerInjection
from pta_ringdown.signals.merger.prior import draw_merger
from pta_ringdown.study.study import load_study
from workflow.planning.config import load_config
from workflow.report.results import stored_results
from workflow.studies.merger_recovery import SeobnrMerger
from workflow.trials.merger_trials import drawn_merger

ARCHIVE = ROOT / "paper" / "reference"
NARROW = {"total_mass_msun": [1e10, 3e10], "mass_ratio": [1, 3], "spin": [-0.2, 0.2]}


def variants(name, **settings):
    return trials_of(name, tiny_config(merger_ranges=NARROW, **{name: settings}))


def snr_after_quadratic(array, signal):
    """In white noise, without the package's whitening."""
    total = 0.0
    for pulsar, piece in zip(array.pulsars, array.split(signal), strict=True):
        fit = np.polynomial.Polynomial.fit(pulsar.mjd, piece, 2)
        total += np.sum(((piece - fit(pulsar.mjd)) / pulsar.sigma_s) ** 2)
    return total**0.5


def test_the_costs_snr_leaves_out_the_memory_and_a_detections_does_not():
    costs, detection = variants("merger_costs")["both"], variants("merger_detection")["prior_snr-8"]
    for work, kept in ((costs, [1, 1, 0, 1, 1, 0]), (detection, 1)):
        (merger, view), array = drawn_merger(work.setup, 0), work.setup.array.for_signal(Merger)
        signal = merger.amplitudes(view) * kept @ array.templates(merger)
        assert snr_after_quadratic(array, signal) == pytest.approx(work.setup["snr"])


def test_the_variants_of_the_costs_share_their_merger_and_their_noise():
    works = variants("merger_costs", total_mass_msun=NARROW["total_mass_msun"], snr=1e-6)
    (neither,), (both,) = works["neither"].rows(1), works["both"].rows(1)
    assert neither["true_merger_mjd"] == both["true_merger_mjd"]
    assert neither["fstat_injection"] == pytest.approx(both["fstat_injection"], rel=1e-4)
    assert both["injected_snr"] > 1.1 * neither["injected_snr"]


@pytest.mark.slow
def test_a_merger_s_sky_map_holds_its_truth_when_the_search_prefers_a_pulsar_s_far_side():
    # This event lies 8 degrees from a pulsar, and its two peaks differ by less than 2 in ln L.
    known_noise = {"pulsars": 30, "red_log10_amplitude": None, "seed_offset": 0}
    config = load_config({"extras": {"merger_calibration": known_noise}})
    (work,) = trials_of("merger_calibration", config).values()
    (row,) = work.rows(14)
    assert (row["ra_deg"], row["dec_deg"]) == pytest.approx((214.1, -31.6), abs=0.1)
    assert row["sky_level"] < 0.99 and 0.01 < row["rank_dec_deg"] < 0.99


def test_the_background_s_variants_share_their_draws_and_find_a_loud_merger():
    works = variants("merger_background", background_log10_amplitude=-18, slides=2, snr=20)
    (own,), (ignored,), (merger,) = (works[x].rows(0) for x in ("sets", "ignored", "merger"))
    assert ignored["statistic"] == pytest.approx(own["statistic"], abs=0.1)
    assert (merger["first"], merger["statistic"] > 100) == (1, True)
    assert own["slide_statistic"] < 30


def test_half_of_all_mergers_have_the_snr_at_the_horizon_and_red_noise_brings_it_nearer():
    work = variants("merger_horizon", pulsars=[16], total_masses_msun=[2e9, 4e9], snr=7)[
        "16-pulsars"
    ]
    light, heavy = (pd.DataFrame(work.rows(at)).median() for at in range(2))
    array, rng = work.setup.array, np.random.default_rng(0)
    equal = MergerRanges(total_mass_msun=(2e9, 2e9), mass_ratio=(1, 1), spin=(0, 0))
    fresh = (MergerInjection(*draw_merger(array, equal, rng), False, False) for _ in range(800))
    at_1_mpc = np.array([snr_after_quadratic(array, x.delays(array)) for x in fresh])
    assert np.mean(at_1_mpc / light["whole_white_mpc"] > 7) == pytest.approx(0.5, abs=0.1)
    assert light["memory_red_mpc"] < 0.9 * light["memory_white_mpc"]
    # A sharp ramp's slope goes as the mass.
    assert heavy["memory_white_mpc"] == pytest.approx(2 * light["memory_white_mpc"], rel=0.1)


def test_the_horizon_of_a_remnant_is_the_forecast_for_its_binary():
    mass_msun, spin = Merger(0, 0, 2e10, 1, 0, 0, 0).remnant()
    remnant = {"mass_msun": [mass_msun] * 2, "masses": 1, "spin": spin, "draws": 24}
    work = variants("horizon", pulsars=[16], **remnant)["16-pulsars"]
    options = {"masses_msun": [2e10], "rates": {}, "sources": 24, "seed": work.setup.seed}
    (expected,) = forecast(work.setup.array, **options).forecasts
    median = np.median([row["distance_physical_mpc"] for row in work.rows(0)])
    assert median == pytest.approx(expected.distance_50_mpc, rel=0.02)


def test_a_ringdowns_share_of_a_loud_merger_is_its_fstat():
    (row,) = variants("ringdown_on_mergers", snr=1000)["scan"].rows(0)
    assert 0.1 < row["share"] < 1
    assert row["share"] == pytest.approx(2 * row["fstat"] / 1000**2, rel=0.01)


def test_a_loud_mergers_ranks_lie_inside_its_posterior():
    (row,) = variants("merger_calibration", pulsars=8, seed_offset=0)["prior"].rows(0)
    ranks = [value for key, value in row.items() if key.startswith("rank_")]
    assert len(ranks) == 12
    assert 0 < min(ranks) < max(ranks) < 1


@pytest.mark.parametrize("binary", [(1e9, 8, -0.8, -0.8), (1e9, 1, 0.8, 0.8), (5e10, 2, 0.3, 0)])
def test_the_other_family_covers_the_data_and_is_near_ours(binary):
    pytest.importorskip("lalsimulation")
    array = load_study(array={"pulsars": 8}).design.base_array.for_signal(Merger)
    ours, view = Merger(30, 10, *binary, 61700), MergerView(1, 1.0, 0.3, 0.2)
    signals = [
        MergerInjection(x, view, False, False).residuals(array)
        for x in (ours, SeobnrMerger(**asdict(ours)))
    ]
    own_snr, other_snr = (snr_after_quadratic(array, signal) for signal in signals)
    assert other_snr == pytest.approx(own_snr, rel=0.15)
    assert 0.9 < 2 * fstat(array.with_residuals(signals[1]), ours) / other_snr**2 < 1 - 1e-6


def test_without_lalsuite_the_recovery_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "lal", None)
    with pytest.raises(InputError, match="waveforms"):
        variants("merger_recovery")["seobnrv4"].rows(0)


def test_the_search_has_not_drifted_from_the_archive():
    costs = stored_results(ARCHIVE / "merger_costs.csv", True)
    (row,) = trials_of("merger_costs", costs.study.config)["neither"].rows(1)
    stored = costs.variant("neither").set_index("index").loc[1]
    assert row["fstat_injection"] == pytest.approx(stored["fstat_injection"], rel=1e-6)
    assert row["fstat"] == pytest.approx(stored["fstat"], abs=1)
