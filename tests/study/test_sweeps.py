"""Grids of arrays, and what their studies and figures make of them."""

import math

import numpy as np
import pandas as pd
import pytest
from checkout import TINY
from trials import results_from, tiny_config, trials_of

from pta_ringdown import InputError
from pta_ringdown.study.config import read_config
from pta_ringdown.study.study import load_design, load_study
from workflow.figures import detection_sweep, future_arrays
from workflow.planning.config import ARCHIVE, load_config
from workflow.planning.plan import variants_of
from workflow.report import sweep_results
from workflow.report.results import Results, stored_results
from workflow.tables.table_highest_frequency import _half_found


def settings_of(study, *changes):
    return [variant.settings for variant in variants_of(load_config(*changes), study).values()]


def test_the_config_s_lists_take_the_place_of_a_study_s_own():
    lists = {"array": {"sigma_s": ["1e-7", 3e-7]}, "noise": {"red_log10_amplitude": [None, -14]}}
    found = {
        (x["array"]["sigma_s"], x["noise"]["red_log10_amplitude"], x["array"]["pulsars"])
        for x in settings_of("detection_sweep", lists)
    }
    assert found == {(s, red, 100) for s in (1e-7, 3e-7) for red in (None, -14)}
    assert len(settings_of("detection_sweep")) == 2 * 5 * 3


def test_staggering_keeps_its_three_schedules_and_future_arrays_their_configs():
    lists = {"array": {"pulsars": [7, 9]}, "extras": {"future_arrays": {"releases": []}}}
    points = {tuple(x["point"].values()) for x in settings_of("staggering", lists)}
    assert points == {(x, n) for x in ("staggered", "synchronous", "sessions") for n in (7, 9)}
    future = [
        (x["catalog"]["dec_deg"][0], x["array"]["pulsars"])
        for x in settings_of("future_arrays", lists)
    ]
    assert future == [(-14, 7), (-14, 9), (-90, 7), (-90, 9)]


def test_a_list_is_refused_wherever_one_array_is_meant():
    lists = {"schedule": {"cadence_days": [7, 14]}}
    for study in ("realizations", "realism"):
        with pytest.raises(InputError, match=r"schedule\.cadence_days lists several values"):
            settings_of(study, lists)
    with pytest.raises(InputError, match="only the workflow's targets detection_sweep"):
        load_design(lists)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"array": {"pulsars": [10, 0]}}, r"array\.pulsars\[1\]"),
        ({"array": {"pulsars": 0}}, r"array\.pulsars"),
        ({"array": {"pulsars": []}}, r"array\.pulsars: \[\]"),
        ({"array": {"pulsars": [5, 5]}}, "non-unique"),
        ({"schedule": {"kind": ["staggered", "weekly"]}}, "'weekly' is not one of"),
        ({"schedule": {"kind": "weekly"}}, "'weekly' is not one of"),
        ({"extras": {"staggering": {"array": {"pulsar": [5]}}}}, "Did you mean pulsars"),
    ],
)
def test_a_bad_value_in_a_list_is_named(changes, cause):
    with pytest.raises(InputError, match=cause):
        load_config(changes)


def test_a_bad_config_of_a_named_array_is_named(tmp_path):
    (path := tmp_path / "mine.yaml").write_text("array: {pulsar: 5}")
    arrays = {"arrays": [{"name": "Mine", "config": str(path)}]}
    with pytest.raises(InputError, match=r"mine\.yaml: config: array\.pulsar is an unknown key"):
        settings_of("future_arrays", {"extras": {"future_arrays": arrays}})


def test_at_one_distance_the_snr_falls_with_the_noise_and_so_does_detection(tmp_path):
    own = {"array": {"pulsars": 10, "sigma_s": [1e-8, 1e-6]}, "schedule": {"cadence_days": 14}}
    config = tiny_config(detection_sweep=own | {"noise_sets": 8, "injections": 8})
    results = results_from("detection_sweep", config, tmp_path / "rows.csv")
    snrs = results.variant("signal").pivot(index="index", columns="array.sigma_s")["injected_snr"]
    assert snrs[1e-8].to_numpy() == pytest.approx(100 * snrs[1e-6].to_numpy())
    (axes,) = detection_sweep.make(results).axes
    good, poor = axes.lines[0].get_ydata()
    assert (good > 0.8, poor < 0.4, axes.get_xlabel()) == (True, True, "Sigma (s)")


def test_each_array_and_signal_has_its_own_threshold():
    rows = pd.DataFrame(
        {"noise.red_log10_amplitude": red, "signal": signal, "variant": variant, "fstat": fstat}
        for red, offset in ((math.nan, 0), (-14, 100))
        for signal, scale in (("ringdown", 1), ("merger", 2))
        for variant, values in ((f"{signal} noise", range(11)), (signal, (8.9, 9.1)))
        for fstat in (offset + scale * x for x in values)
    )
    assert sweep_results.with_detections(rows, 0.1)["detected"].tolist() == [False, True] * 4


def test_synchronous_timing_aliases_a_loud_ringdown_and_staggered_timing_does_not():
    masses = {"ringdown": [8e9], "merger": None}
    own = {"array": {"pulsars": 30}, "highest_omega_over_sp": 10, "total_masses_msun": masses}
    config = tiny_config(staggering=own | {"snr": 40, "noise_sets": 2, "injections": 8})
    table = pd.DataFrame(
        {"variant": work.variant.name} | work.rows(index)[0]
        for name, work in trials_of("staggering", config).items()
        for index in range(work.variant.count * ("sessions" not in name))
    )
    rows = sweep_results.staggering_outcomes(Results(load_study(config), table, "new run"))
    # Berti et al. (2006): M omega = 0.53 at a spin of 0.69, and the remnant keeps 95% of the mass.
    hz = 0.53 / (2 * np.pi * 0.95 * 8e9 * 4.9255e-6)
    assert rows["nyquists"].to_numpy() == pytest.approx(hz * 28 * 86400, rel=0.02)
    kinds = rows.groupby("schedule.kind")
    assert kinds["right"].sum()["staggered"] == 8 and kinds["right"].sum()["synchronous"] <= 3
    rms = np.sqrt(np.mean(kinds.get_group("staggered")["injected_snr"] ** 2))
    assert rms == pytest.approx(40, rel=0.25)


@pytest.mark.parametrize(
    ("found", "expected"), [([4, 3, 1], 8.0), ([4, 4, 3], "above 16"), ([1, 4, 4], "below 1")]
)
def test_the_highest_frequency_is_where_half_are_first_lost(found, expected):
    right = [at < count for count in found for at in range(4)]
    rows = pd.DataFrame({"nyquists": np.repeat([1, 4, 16], 4), "detected": True, "right": right})
    assert _half_found(rows) == pytest.approx(expected)


def test_the_paper_s_formula_gives_its_own_highest_frequency():
    assert sweep_results.printed_highest_nyquists(100) == pytest.approx(7.18, rel=0.01)


def test_a_source_s_distance_means_the_same_in_the_config_and_in_the_command(run):
    source = read_config(TINY)["sources"][0] | {"realizations": [{"distance_mpc": 9, "count": 1}]}
    (case,) = load_study(TINY, sources=[source]).cases
    assert (
        f"Injected SNR {case.snr:.4g} " in run("simulate", "--config", TINY, "--distance-mpc=9")[2]
    )
    for entry in ({"count": 1}, {"snr": 1, "distance_mpc": 9, "count": 1}):
        with pytest.raises(InputError, match="either an snr or a distance_mpc"):
            load_study(TINY, sources=[source | {"realizations": [entry]}])


def test_future_arrays_and_today_s_releases_are_drawn_to_one_scale():
    axes = future_arrays.make(stored_results(ARCHIVE / "future_arrays.csv", True)).axes
    for today, future in zip(axes[::2], axes[1::2], strict=True):
        middle = np.sqrt(np.prod(today.get_ylim()))
        heights = [x.transData.transform((1, middle))[1] for x in (today, future)]
        assert heights[0] == pytest.approx(heights[1])
