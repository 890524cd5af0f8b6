"""What users wrote and stored with release 9810046 keeps working."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from pta_ringdown.cli.main import make_app
from pta_ringdown.report.campaign import stored_campaign
from pta_ringdown.report.render import render
from pta_ringdown.study.running.rows import read_rows
from pta_ringdown.study.study import load_study

HERE = Path(__file__).parent
STORED = HERE / "stored"
# These rest on a search or a sampler, which another CPU's rounding moves a little.
LOOSE = {"swarms": 0.01, "white": 0.01, "red": 0.01, "frequency": 0.03}


def assert_kept(old, new, rel):
    """New keys and names may have joined the old ones."""
    if isinstance(old, dict):
        for key in old:
            assert_kept(old[key], new[key], LOOSE.get(key, rel))
    elif isinstance(old, list) and old and isinstance(old[0], str):
        assert set(old) <= set(new)
    elif isinstance(old, list):
        for pair in zip(old, new, strict=True):
            assert_kept(*pair, rel)
    elif isinstance(old, str):
        assert new == old
    else:
        assert new == pytest.approx(old, rel=rel, abs=0)


def test_the_program_gives_its_numbers_with_its_old_checkpoints_in_place(tmp_path):
    folder = shutil.copytree(STORED, tmp_path / "stored")
    printed = subprocess.check_output(
        [sys.executable, "-W", "error::UserWarning", HERE / "program.py", folder]
    )
    assert_kept(json.loads((STORED / "printed.json").read_text()), json.loads(printed), 1e-7)
    for name in ("white-trials.json", "red-trials.json"):
        old, new = (json.loads((place / name).read_text()) for place in (STORED, folder))
        assert new["code"]  # another release's trials are computed again
        assert_kept(old["trials"], new["trials"], LOOSE["white"])


def test_its_rows_record_and_config_open_whole():
    rows = read_rows([STORED / "batch.json"])
    assert rows == read_rows([STORED / "realizations.csv"])
    campaign = stored_campaign(STORED / "realizations.csv", True)
    assert campaign.table["fstat"].tolist() == [row["fstat"] for row in rows]
    assert load_study(STORED / "config.yaml").cases == load_study().cases


def test_its_candidates_are_still_drawn_and_judged_by_f(tmp_path):
    campaign = stored_campaign(STORED / "real_data.csv", True)
    render("data_background", [campaign], tmp_path / "background.png")
    render("table_candidates", [campaign], tmp_path / "table.csv")
    table, stored = pd.read_csv(tmp_path / "table.csv"), campaign.variant("candidates")
    assert table["fstat"].tolist() == pytest.approx(stored["fstat"].tolist())
    assert ((table["vetoes"] == "none") == (stored["rests_on"] == "")).all()
    slides = campaign.variant("slides")["fstat"]
    assert table["p_slides"].tolist() == pytest.approx(
        [(1 + (slides >= value).sum()) / 101 for value in stored["fstat"]]
    )


def test_every_flag_is_still_there():
    from typer.main import get_command

    commands = get_command(make_app()).commands
    for name, flags in json.loads((STORED / "flags.json").read_text()).items():
        assert set(flags) <= {x for p in commands[name].params for x in p.opts + p.secondary_opts}
