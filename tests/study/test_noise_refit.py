"""The study of whole noise fits, from its trials to its table."""

import pytest
from helpers import release, write_release
from trials import results_from, tiny_config

from workflow.tables import noise_refit


def test_the_trials_pass_through_a_file_into_the_table(tmp_path):
    folder = write_release(tmp_path / "release", release(1))
    only_memory = {"ringdown": 0, "merger": 0, "memory": 1}
    own = {"signal": "ringdown", "total_mass_msun": 5e10, "pulsars": 3, "sources": 2, "snr": 30}
    own |= {"injections": only_memory, "sets": only_memory, "simulated_pulsars": 3, "trials": 1}
    extras = {"real_data": {"folder": str(folder), "fit_noise": False}, "noise_refit": own}
    results = results_from("noise_refit", tiny_config(**extras), tmp_path / "rows.csv")
    table = {check: value for _, check, _, value, _ in noise_refit.make(results).rows}
    assert table["share found at the median distance"] == results.variant("median")["found"].mean()
    (row,) = results.variant("ratio").to_dict("records")
    assert table["median ratio"] == pytest.approx(row["with"] / row["without"])
    assert table["median ratio, with the noise held"] < table["median ratio"]
