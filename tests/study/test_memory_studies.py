import json

import numpy as np
import pytest
from helpers import ROOT, white_array
from trials import results_from, trials_of

from pta_ringdown import InputError, limits, write_residual_table
from pta_ringdown.study.study import Study
from workflow.figures import data_background, data_strain_limits, nanograv_memory
from workflow.planning.config import load_config
from workflow.report import memory_results
from workflow.report.results import results_of, stored_results
from workflow.tables import nanograv12_memory, table_candidates
from workflow.trials.rows import write_rows

ARCHIVE = ROOT / "paper" / "reference"


@pytest.mark.filterwarnings("ignore:The data have no timing model")
def test_the_study_of_a_release_gives_a_burst_s_candidates_and_strains(tmp_path):
    write_residual_table(data := white_array(2, 4, 25), tmp_path / "data.csv")
    real = {"folder": str(tmp_path / "data.csv"), "signals": ["memory"], "fit_noise": False}
    config = load_config({"extras": {"real_data": real | {"candidates": 1, "trials": 1}}})
    real_data = results_from("real_data", config, tmp_path / "rows.csv")
    assert data_background.make(real_data).axes[0].get_title() == "Bursts with memory"
    assert "burst_mjd" in table_candidates.make(real_data).csv()
    drawn = data_strain_limits.make(real_data).axes[0].lines[0]
    expected = limits(data, signal="memory", seed=config["master_seed"]).to_dataframe()
    assert drawn.get_xdata() == pytest.approx(expected["mjd"].to_numpy())
    assert drawn.get_ydata() / expected["strain_95"].to_numpy() == pytest.approx(1, abs=1e-5)
    without = ROOT / "tests" / "compatibility" / "release_9810046" / "stored" / "real_data.csv"
    with pytest.raises(InputError, match="no strains"):
        data_strain_limits.make(stored_results(without, True))


def test_the_coverage_has_not_drifted_from_the_archive():
    archived = stored_results(ARCHIVE / "memory_coverage.csv", True)
    (row,) = trials_of("memory_coverage", archived.study.config)["background"].rows(3)
    expected = archived.variant("background").set_index("index").loc[3]
    assert row["snr"] == pytest.approx(expected["snr"], rel=1e-4)
    assert row["strain_95"] / expected["strain_95"] == pytest.approx(1, abs=0.03)


def test_the_published_curve_is_drawn_at_its_own_dates(shared):
    mjd, strain, _ = np.loadtxt(
        shared("reference/nanograv9_memory_limits.csv"), delimiter=",", skiprows=1, unpack=True
    )
    assert memory_results.published_limits()["DE436"] / strain == pytest.approx(1, abs=0.005)
    figure = nanograv_memory.make(stored_results(ARCHIVE / "nanograv_memory.csv", True))
    assert figure.axes[0].lines[0].get_xdata() == pytest.approx(mjd, abs=1)


@pytest.mark.filterwarnings("ignore:The data have no timing model")
def test_the_12_5_year_study_compares_each_date_with_the_published_limit_there(tmp_path):
    write_residual_table(white_array(2, 12, 25), tmp_path / "data.csv")
    (trials,) = trials_of("nanograv12_memory", config := load_config()).values()
    trials.setup.config["refit_noise"] = False  # which is quicker
    trials.setup.files = {"release": str(tmp_path / "data.csv"), "download": str(tmp_path)}
    published = {60060 + 30 * at: -13.4 + 0.05 * at for at in range(9)}
    (file := tmp_path / trials.setup["published"]).parent.mkdir()
    file.write_text(json.dumps(published))
    rows = [{"variant": "limits"} | row for row in trials.rows(0)]
    write_rows(tmp_path / "rows.csv", rows)
    table = nanograv12_memory.make(results_of(Study(config), [tmp_path / "rows.csv"], False))
    inner = [row for row in rows if row["kind"] == "date"][1:]  # 3/39 of seven dates is one
    for line, key in zip(table.rows, ("strain_95_averaged", "strain_95"), strict=True):
        ratios = [row[key] / 10 ** published[round(row["mjd"])] for row in inner]
        assert line[1] == pytest.approx(np.median(ratios), rel=1e-4)
        assert line[4:6] == [sum(1 / 1.3 < ratio < 1.3 for ratio in ratios), 6]
    assert 0 < table.rows[0][4] + table.rows[1][4] < 12
