"""What users wrote and stored with each release keeps working."""

import gzip
import json
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from pta_ringdown import load_result, read_data
from pta_ringdown.cli.main import make_app
from pta_ringdown.study.study import load_study
from workflow.report.render import render
from workflow.report.results import stored_results
from workflow.trials.rows import read_rows

HERE = Path(__file__).parent
RELEASES = ("9810046", "ec5c8bb", "43ab598")
FIRST, SECOND, THIRD = (HERE / f"release_{commit}" / "stored" for commit in RELEASES)
# These rest on a search or a sampler, which another CPU's rounding moves a little.
LOOSE = {"swarms": 0.01, "white": 0.01, "red": 0.01, "frequency": 0.03}
LOOSE |= dict.fromkeys(("search", "view", "candidate", "significance", "limit", "noise"), 0.01)
LOOSE["strain"] = 0.05  # twice the largest Monte Carlo error that the release stated for these
# The first program's results in a common process, which its correlation has since corrected.
CORRECTED = ("fstat", "draw", "red")
# In one of its slides, the first release's scan stopped at a lower top than there is.
MISSED_TOP = (77.37303758961096, 78.338)
ALIASES = "By its position"  # the first program gives some of its pulsars the same position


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
    elif isinstance(old, str) or old is None:
        assert new == old
    else:
        assert new == pytest.approx(old, rel=rel, abs=0)


@pytest.fixture(params=[FIRST, SECOND, THIRD], ids=RELEASES)
def stored(request, tmp_path):
    """A copy of what a release stored. Its sky map is kept compressed, being mostly zeros."""
    folder = shutil.copytree(request.param.parent, tmp_path / "release") / "stored"
    sky = gzip.decompress((folder / "posterior" / "skymap.fits.gz").read_bytes())
    (folder / "posterior" / "skymap.fits").write_bytes(sky)
    return folder


def test_the_program_gives_its_numbers_with_its_old_checkpoints_in_place(stored):
    old = {path: json.loads(path.read_text()) for path in stored.glob("*-trials.json")}
    strict = "-W", "error::UserWarning", "-W", f"ignore:{ALIASES}"
    printed = subprocess.check_output(
        [sys.executable, *strict, stored.parent / "program.py", stored]
    )
    kept = json.loads((stored / "printed.json").read_text())
    if stored.with_name("program.py").read_text() == FIRST.with_name("program.py").read_text():
        kept = {key: value for key, value in kept.items() if key not in CORRECTED}
        slides = kept["white"][2]
        slides[slides.index(MISSED_TOP[0])] = MISSED_TOP[1]
    if kept.get("limit counts", [0])[-1]:  # fitted red noise once hid part of each source
        assert 1 < json.loads(printed)["limit"][0] / kept.pop("limit")[0] < 1.3
    assert_kept(kept, json.loads(printed), 1e-7)
    assert len(old) >= 2
    for path, before in old.items():  # another release's trials are computed again
        after = json.loads(path.read_text())
        assert after["code"] and len(after["trials"]) == len(before["trials"])


@pytest.mark.filterwarnings(f"ignore:{ALIASES}")
def test_the_first_release_s_common_process_is_that_without_a_correlation(monkeypatch, tmp_path):
    start = FIRST.with_name("program.py").read_text().partition('printed["significance"]')[0]
    monkeypatch.setattr(sys, "argv", ["program.py", str(tmp_path)])
    shutil.copy(FIRST / "event.csv", tmp_path)
    names = {}
    exec(start.replace("common_noise=", 'common_correlation="none", common_noise='), names)
    old = json.loads((FIRST / "printed.json").read_text())
    assert_kept({key: old[key] for key in CORRECTED}, names["printed"], 1e-7)


@pytest.mark.parametrize(
    ("path", "kind"),
    [
        (FIRST / "search-command.json", "Fit"),
        (FIRST / "significance-command.json", "Significance"),
        (SECOND / "search-command.json", "Fit"),
        (SECOND / "merger-fit.json", "MergerFit"),
        (SECOND / "significance.json", "Significance"),
        (SECOND / "candidates.json", "Candidates"),
        (SECOND / "limits.json", "Limits"),
        (SECOND / "noise.json", "NoiseFit"),
        (SECOND / "fit-noise-command.json", "NoiseFit"),
        (SECOND / "inspect-command.json", "SavedRecord"),
        (SECOND / "posterior-command.json", "SavedRecord"),
        (THIRD / "burst-fit.json", "BurstFit"),
        (THIRD / "candidates.json", "Candidates"),
        (THIRD / "limits.json", "Limits"),
        (THIRD / "strains.json", "StrainLimits"),
        (THIRD / "noise.json", "NoiseFit"),
        (THIRD / "converted-inspect.json", "SavedRecord"),
        (THIRD / "posterior-command.json", "SavedRecord"),
    ],
)
def test_a_saved_result_opens_whole(path, kind):
    result, content = load_result(path), json.loads(path.read_text())
    assert (type(result).__name__, result.as_dict()) == (kind, content)
    if kind not in ("Candidates", "NoiseFit"):  # the rebuilt fields give the same numbers again
        again = json.loads(json.dumps(result.content()))
        shared = again.keys() & content.keys()
        assert content.keys() - shared <= {"format_version", "method", "seed", "provenance"}
        assert_kept({key: content[key] for key in shared - {"flagged"}}, again, 1e-12)


@pytest.mark.parametrize("release", [SECOND, THIRD], ids=RELEASES[1:])
def test_a_saved_list_has_its_parts(release):
    listed = load_result(release / "candidates.json")
    for one, content in zip(listed, listed.as_dict()["candidates"], strict=True):
        assert_kept(content, one.as_dict(), 1e-12)
    assert listed[0].false_alarm.trials == len(listed.backgrounds[0].fstats) == 2


def test_a_saved_noise_fit_has_its_values():
    values = json.loads((SECOND / "noise.json").read_text())
    for name in ("noise.json", "fit-noise-command.json"):
        assert dict(load_result(SECOND / name)) == pytest.approx(values)


def test_a_saved_posterior_opens_with_its_samples_and_its_map(stored):
    result = load_result(stored / "posterior")
    summary = json.loads((stored / "posterior" / "summary.json").read_text())
    assert result.provenance == summary.pop("provenance", None)
    del summary["format_version"]
    assert_kept(summary, json.loads(json.dumps(result.content())), 1e-9)
    assert len(result.to_dataframe()) == 100


@pytest.mark.parametrize(
    ("inspected", "noise"),
    [
        (SECOND / "converted-inspect.json", None),
        (THIRD / "converted-inspect.json", None),
        (THIRD / "fitted-inspect.json", THIRD / "converted-noise.json"),
    ],
)
def test_converted_feather_files_give_the_same_likelihoods(inspected, noise):
    before = json.loads(inspected.read_text())["pulsars"]
    data = read_data(inspected.with_name("converted"), noise=noise)
    now = [pulsar.log_likelihood() for pulsar in data.pulsars]
    assert now == pytest.approx([pulsar["log_likelihood"] for pulsar in before], rel=1e-9)


def test_its_rows_record_and_config_open_whole():
    rows = read_rows([FIRST / "batch.json"])
    assert rows == read_rows([FIRST / "realizations.csv"])
    results = stored_results(FIRST / "realizations.csv", True)
    assert results.table["fstat"].tolist() == [row["fstat"] for row in rows]
    for release in (FIRST, SECOND, THIRD):
        assert load_study(release / "config.yaml").cases == load_study().cases


def test_its_candidates_are_still_drawn_and_judged_by_f(tmp_path):
    results = stored_results(FIRST / "real_data.csv", True)
    render("data_background", [results], tmp_path / "background.png")
    render("table_candidates", [results], tmp_path / "table.csv")
    table, stored = pd.read_csv(tmp_path / "table.csv"), results.variant("candidates")
    assert table["fstat"].tolist() == pytest.approx(stored["fstat"].tolist())
    assert ((table["vetoes"] == "none") == (stored["rests_on"] == "")).all()
    slides = results.variant("slides")["fstat"]
    assert table["p_slides"].tolist() == pytest.approx(
        [(1 + (slides >= value).sum()) / 101 for value in stored["fstat"]]
    )


def test_every_flag_is_still_there(stored):
    from typer.main import get_command

    commands = get_command(make_app()).commands
    for name, flags in json.loads((stored / "flags.json").read_text()).items():
        assert set(flags) <= {x for p in commands[name].params for x in p.opts + p.secondary_opts}
