"""The comparison of the quick noise fit with whole ones, from its trials to its table."""

import numpy as np
import pytest
from helpers import ROOT, release, write_release

from pta_ringdown.report.campaign import campaign_of
from pta_ringdown.report.tables import noise_refit
from pta_ringdown.study.extras import EXTRAS
from pta_ringdown.study.running.rows import write_rows
from pta_ringdown.study.study import load_study


def test_the_trials_pass_through_a_file_into_the_table(tmp_path):
    folder = write_release(tmp_path / "release", release(1))
    extras = {
        "real_data": {"folder": str(folder), "fit_noise": False},
        "noise_refit": {"signal": "ringdown", "total_mass_msun": 5e10, "pulsars": 3},
    }
    study = load_study(ROOT / "tests/workflow/tiny.yaml", extras=extras)
    ((name, work),) = EXTRAS["noise_refit"](study)
    rows = [{"variant": name, **work.rows(index)[0]} for index in range(2)]
    write_rows(tmp_path / "rows.csv", rows)
    *sources, mean = noise_refit.make(campaign_of(study, [tmp_path / "rows.csv"], False)).rows
    assert len(sources) == 2
    ratios = [row["quick_fstat"] / row["whole_fstat"] for row in rows]
    assert mean[-1] == pytest.approx(np.sqrt(np.prod(ratios)))
