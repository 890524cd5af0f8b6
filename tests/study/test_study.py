import json
import re

import numpy as np
import pytest
from helpers import ROOT
from trials import trials_of

import pta_ringdown
from pta_ringdown import InputError, Intrinsic, fstat
from pta_ringdown.inference.detection.background import KINDS
from pta_ringdown.signals.registry import SIGNALS
from pta_ringdown.study.config import default_config
from pta_ringdown.study.study import load_study
from workflow.archive import COSTS_PAGE, costs_table
from workflow.planning.config import load_config
from workflow.planning.modules import signals, studies
from workflow.planning.origins import is_made_by
from workflow.planning.plan import Plan, variants_of
from workflow.report.results import stored_results
from workflow.trials.rows import read_rows, run_batch, write_rows

ARCHIVE = ROOT / "paper" / "reference"
SOURCE = default_config()["sources"][0]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"array": {"pulsar": 3}}, "array.pulsar is an unknown key. Did you mean pulsars"),
        ({"array": {"sigma_s": 0}}, "array.sigma_s"),
        ({"array": {"sigma_s": float("nan")}}, "finite"),
        ({"array": {"pulsars": 2.5}}, "integer"),
        ({"array": {"pulsars": 7000}}, "too few"),
        ({"schedule": {"duration_yr": 0.01}}, "shorter"),
        ({"search": {"ranges": {"tau_yr": [2, 1]}}}, "tau_yr is empty"),
        ({"search": {"method": "luck"}}, "search.method"),
        ({"sources": [SOURCE, SOURCE]}, "2 times"),
        ({"sources": [SOURCE | {"t0_yr": 9}]}, "outside the observations"),
        ({"sources": [{"name": "x"}]}, r"sources\[0\].ra_rad is missing"),
    ],
)
def test_a_bad_config_is_named(change, cause):
    with pytest.raises(InputError, match=cause):
        load_study(**change)


def test_numbers_that_yaml_reads_as_text(tmp_path):
    (tmp_path / "c.yaml").write_text("array: {sigma_s: 2e-7, pulsars: '5'}", encoding="utf-8-sig")
    design = load_study(tmp_path / "c.yaml").design
    assert (design.sigma_s, design.pulsars) == (2e-7, 5)


def test_a_batch_s_path_names_its_source_its_snr_and_its_trials():
    names = "1", "A", "a", "../星"
    sources = [SOURCE | {"name": x, "realizations": [{"snr": 7.5, "count": 3}]} for x in names]
    first, second, *_ = paths = Plan({"sources": sources, "batch_size": 2}).searches("realizations")
    assert first == "results/cache/realizations/source-1_snr-7.5/batch-0-1.json"
    assert second.endswith("/source-1_snr-7.5/batch-2-2.json")
    assert len({path.lower() for path in paths}) == 8
    assert all(
        re.fullmatch(r"results/cache/realizations/[\w.-]+/[\w.-]+", x, re.ASCII) for x in paths
    )


@pytest.mark.parametrize(
    "damage", [lambda text: text[:-30], lambda text: text.replace("2.5", "3.5")]
)
def test_a_damaged_batch_is_named_and_set_aside(tmp_path, damage):
    path = tmp_path / "batch.json"
    run_batch(lambda index: [{"fstat": 2.5}], range(2), path)
    assert read_rows([path]) == [{"fstat": 2.5}] * 2
    path.write_text(damage(path.read_text()))
    with pytest.raises(InputError, match=r"batch\.json.*damaged"):
        read_rows([path])
    assert not path.exists()


def test_a_column_of_words_is_text_and_a_word_among_numbers_is_damage(tmp_path):
    rows = [{"fstat": 2.5, "mood": "calm", "flag": False}, {"fstat": 3.5, "mood": "", "flag": True}]
    write_rows(table := tmp_path / "rows.csv", rows)
    assert read_rows([table]) == rows
    table.write_text(table.read_text().replace("3.5", "3.x"))
    with pytest.raises(InputError, match="line 3: this row is damaged"):
        read_rows([table])


def test_results_of_format_1_still_open(tmp_path):
    rows = [{"source": "1", "snr": 10, "index": 0, "fstat": 49.5, "spin": None}]
    batch = {"format_version": 1, "cpu_seconds": [1], "checksum": "8733edb0bbfc", "rows": rows}
    (tmp_path / "b.json").write_text(json.dumps(batch))
    (tmp_path / "t.csv").write_text("source,snr,index,fstat,spin,format_version\n1,10,0,49.5,,1\n")
    assert read_rows([tmp_path / "b.json"]) == read_rows([tmp_path / "t.csv"]) == rows
    (tmp_path / "b.json").write_text(json.dumps(batch | {"format_version": 2}))
    with pytest.raises(InputError, match="format version is 2"):
        read_rows([tmp_path / "b.json"])


@pytest.mark.parametrize("name", ["realizations", *studies()])
def test_the_archive_is_whole_and_says_what_made_it(name):
    assert len(stored_results(ARCHIVE / f"{name}.csv", True).table)
    for software in json.loads((ARCHIVE / f"{name}.json").read_text())["software"]:
        assert re.fullmatch("[0-9a-f]{40}", software["commit"])
        assert software["source_modified"] is False


@pytest.mark.parametrize("name", ["realizations", *studies()])
def test_the_config_is_the_one_that_made_the_archive(name):
    assert is_made_by(load_config(), name, ARCHIVE / f"{name}.csv")
    assert not is_made_by(load_config({"master_seed": 1}), name, ARCHIVE / f"{name}.csv")
    if any(variant.count > 1 for variant in variants_of(load_config(), name).values()):
        assert not is_made_by(load_config({"max_realizations": 1}), name, ARCHIVE / f"{name}.csv")


def test_the_docs_give_each_study_s_cost_from_its_record():
    assert costs_table() in COSTS_PAGE.read_text()


def test_what_planning_reads_of_the_library_is_what_the_library_has():
    assert signals().keys() == SIGNALS.keys()
    for name, traits in signals().items():
        assert len(vars(traits)) == 3
        assert vars(traits) == {key: getattr(SIGNALS[name], key) for key in vars(traits)}
    assert set(KINDS) < {
        variant.name for variant in variants_of(load_config(), "real_data").values()
    }


@pytest.mark.parametrize(
    ("extras", "cause"),
    [
        ({"horizon": {"draw": 3}}, "extras.horizon.draw is an unknown key. Did you mean draws"),
        ({"horizn": {}}, "Did you mean horizon"),
        ({"real_data": {"signals": ["blip"]}}, "extras.real_data.signals"),
        ({"scans": {"realizations": [{"snr": 1, "count": 0}]}}, "count"),
    ],
)
def test_a_bad_block_of_a_study_is_named(extras, cause):
    with pytest.raises(InputError, match=cause):
        load_config({"extras": extras})


def test_the_code_has_not_drifted_from_the_archive():
    results = stored_results(ARCHIVE / "realizations.csv", True)
    same_peak = []
    for case in results.study.cases:
        row, data = results.rows(case).iloc[-1], case.realization(case.count - 1)
        point = Intrinsic(*row[list(vars(case.source.point))])
        assert fstat(data, point) == pytest.approx(row["fstat"], abs=1e-6)
        assert fstat(data, case.source.point) == pytest.approx(row["fstat_injection"], abs=1e-6)
        if case.source.name == "1":
            same_peak.append(abs(case.search(case.count - 1)["fstat"] - row["fstat"]) < 0.05)
    # Another CPU's rounding can send the swarms to another peak, most easily in noise.
    assert all(same_peak[-2:])
    assert np.sum(same_peak) >= 3


def test_the_scan_has_not_drifted_from_the_archive():
    scans = stored_results(ARCHIVE / "scans.csv", True)
    for work in trials_of("scans", scans.study.config).values():
        (row,), stored = work.rows(1), scans.table.set_index(["snr", "index"])
        assert row["fstat"] == pytest.approx(stored["fstat"][row["snr"], 1], abs=0.1)


def test_released_names_stay():
    released = """
        Extrinsic Fit InputError InputWarning Intrinsic Posterior PowerLaw Pulsar PulsarArray
        SearchRanges Significance SwarmSettings add_noise best_pulsars find_ringdown fit_at fstat
        inject posterior read_data significance write_residual_table
    """
    assert set(released.split()) <= set(dir(pta_ringdown))
