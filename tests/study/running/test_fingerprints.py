"""A result's name follows all the code and input that make it, and nothing else."""

import sys
from dataclasses import replace
from pathlib import Path

import pytest
from helpers import ROOT

from pta_ringdown import write_residual_table
from pta_ringdown.storage import imports
from pta_ringdown.storage.imports import PACKAGE
from pta_ringdown.study.cases import Case
from pta_ringdown.study.extras import EXTRAS
from pta_ringdown.study.release import DataRelease
from pta_ringdown.study.running.fingerprints import code_of, design_key
from pta_ringdown.study.study import load_study

TINY = ROOT / "tests" / "workflow" / "tiny.yaml"


def is_cache(file):
    return "cache" in Path(file).name or file.startswith("storage/")


def all_code(work):
    return {*code_of(work), *code_of(work.design)}


def files_run_by(action):
    """The package's files in which a function is called."""
    seen = set()

    def note(frame, event, _):
        if frame.f_code.co_name != "<module>":
            seen.add(frame.f_code.co_filename)

    before = sys.gettrace()
    sys.settrace(note)
    try:
        action()
    finally:
        sys.settrace(before)
    paths = (path for path in map(Path, seen) if path.is_relative_to(PACKAGE))
    return {path.relative_to(PACKAGE).as_posix() for path in paths}


@pytest.mark.parametrize(
    ("extra", "arm"),
    [
        ("deep_swarms", 0),
        ("realism", -1),
        ("start_time", 0),
        ("horizon", 0),
        ("horizon", -1),
        ("real_data", 0),
        ("real_data", 3),
        ("real_data", -2),
        ("injections", 0),
        ("noise_refit", 0),
        ("false_alarms", 2),
        ("merger_horizon", -1),
        ("merger_costs", -1),
        ("merger_background", -1),
        ("ringdown_on_mergers", 0),
        ("splines", 4),
        ("memory_coverage", -1),
    ],
)
@pytest.mark.filterwarnings("ignore:The data have no timing model")
def test_all_code_that_a_trial_runs_is_in_its_fingerprint(tmp_path, extra, arm):
    write_residual_table(load_study(TINY).cases[0].realization(0), tmp_path / "data.csv")
    small = {
        "real_data": {
            "folder": str(tmp_path / "data.csv"),
            "candidates": 1,
            "sources": 1,
            "checks": 1,
            "masses_msun": {"ringdown": [3e10]},
        },
        "noise_refit": {"signal": "ringdown", "total_mass_msun": 3e10, "pulsars": 2},
        "false_alarms": {"slides": 1},
        "deep_swarms": {"runs": 1},
        "splines": {"knot_counts": [1]},
        "memory_coverage": {"pulsars": 3},
        "start_time": {"noise_sets": 4},
        "horizon": {"pulsars": [16], "masses": 2},
        "merger_horizon": {"total_masses_msun": [1e10]},
        "merger_ranges": {"total_mass_msun": [2e10, 3e10], "mass_ratio": [1, 2]},
    }
    _, work = EXTRAS[extra](load_study(TINY, extras=small))[arm]

    def trial():
        return work.search(0) if isinstance(work, Case) else work.rows(0)

    trial()  # so that compiling, which is slow under a trace, is over
    work = replace(work, design=replace(work.design))  # without the array that it has kept
    ran = {file for file in files_run_by(trial) if not is_cache(file)}
    assert "data/array.py" in ran
    assert ran - all_code(work) <= {"errors.py"}


def test_readers_caches_and_the_other_search_are_in_no_fingerprint_of_a_simulation():
    swarms = load_study().cases[0]
    of_swarms, of_scan = all_code(swarms), all_code(replace(swarms, method="scan"))
    assert {"signals/ringdown/swarms/white_sums.py", "kernels/lane_math.py"} <= of_swarms
    assert {"signals/ringdown/scan/bank.py", "kernels/lane_math.py"} <= of_scan
    idle = ("formats/", "inference/", "plots/", "report/", "cli/", "signals/merger/matched_filter/")
    assert not [file for file in of_swarms if file.startswith((*idle, "signals/ringdown/scan/"))]
    assert not [file for file in of_scan if file.startswith((*idle, "signals/ringdown/swarms/"))]
    of_release = code_of(DataRelease("anywhere", ()))
    assert "formats/feather.py" in of_release
    assert not list(filter(is_cache, {*of_swarms, *of_scan, *of_release}))


def test_the_table_of_waveforms_is_in_the_fingerprint_of_work_on_mergers():
    _, work = EXTRAS["merger_costs"](load_study())[0]
    assert "signals/merger/merger_table.npz" in code_of(work)


def test_a_catalog_counts_by_the_pulsars_taken_from_it(tmp_path):
    def key(name, rows):
        (tmp_path / name).write_text(f"l,b,d\n{rows}")
        changes = {"catalog": {"file": str(tmp_path / name)}, "array": {"pulsars": 2}}
        return design_key(load_study(**changes).design)

    first = key("a.csv", "10,20,1\n30,40,2\n")
    assert key("with a far one.csv", "10,20,1\n30,40,2\n50,60,9\n") == first
    assert key("moved.csv", "10,20,1\n30,40.01,2\n") != first


def test_a_release_counts_by_the_content_of_its_files(tmp_path):
    def key(name, files):
        for path, text in files.items():
            (tmp_path / name / path).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name / path).write_text(text)
        return design_key(DataRelease(str(tmp_path / name), ()))

    first = key("a", {"x.par": "1", "tims/x.tim": "2"})
    assert key("copy", {"x.par": "1", "tims/x.tim": "2", ".git/HEAD": "3"}) == first
    assert key("edited", {"x.par": "1", "tims/x.tim": "4"}) != first


def test_every_form_of_import_is_followed(tmp_path, monkeypatch):
    files = {
        "root.py": "import os, toy.a\nfrom toy.sub import b\ndef f():\n from toy.sub.c import name",
        "a.py": "import toy.root",
        "sub/b.py": "from . import d\nfrom ..e import name",
        "sub/c.py": "from toy import behind_c\nopen(HERE / 'table.npz')",
        **dict.fromkeys(("sub/d.py", "e.py", "behind_c.py", "unused.py"), ""),
        **dict.fromkeys(("sub/table.npz", "sub/unused.npz"), ""),
    }
    (tmp_path / "toy" / "sub").mkdir(parents=True)
    for path, text in files.items():
        (tmp_path / "toy" / path).write_text(text)
    monkeypatch.setattr(imports, "PACKAGE", tmp_path / "toy")
    needed = set(files) - {"unused.py", "sub/unused.npz"}
    assert set(imports.needed_files("root.py")) == needed
    without_c = needed - {"sub/c.py", "behind_c.py", "sub/table.npz"}
    assert set(imports.needed_files("root.py", without=("sub/c",))) == without_c
