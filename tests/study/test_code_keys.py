"""A job's `params` follow all the code and input that make it, and nothing else."""

import sys
from pathlib import Path

import pytest
from helpers import ROOT
from trials import tiny_config, trials_of

from pta_ringdown import write_residual_table
from pta_ringdown.storage.imports import PACKAGE, needed_files
from pta_ringdown.study.study import load_study
from workflow.planning.code import code_key, trial_files
from workflow.planning.config import load_config
from workflow.planning.modules import WORKFLOW
from workflow.planning.plan import data_key, variants_of

TINY = ROOT / "tests" / "workflow" / "tiny.yaml"


def is_cache(file):
    return "cache" in Path(file).name or file.startswith(("storage/", "workflow/planning/"))


def named(paths):
    """As paths in the library, or else in the checkout."""
    own = (x for x in paths if x.is_relative_to(PACKAGE) or x.is_relative_to(WORKFLOW))
    return {x.relative_to(PACKAGE if PACKAGE in x.parents else ROOT).as_posix() for x in own}


def all_code(study, variant):
    module = "trials/ringdown.py" if study == "realizations" else f"studies/{study}.py"
    return named(trial_files(WORKFLOW / module, variant))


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
    return named(map(Path, seen))


@pytest.mark.parametrize(
    ("extra", "variant"),
    [
        ("deep_swarms", 0),
        ("calibration", 0),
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
        ("detection_sweep", 1),
        ("staggering", 1),
        ("merger_costs", -1),
        ("merger_background", -1),
        ("ringdown_on_mergers", 0),
        ("splines", 4),
        ("memory_coverage", -1),
    ],
)
@pytest.mark.filterwarnings("ignore:The data have no timing model")
def test_all_code_that_a_trial_runs_is_in_its_fingerprint(tmp_path, extra, variant):
    write_residual_table(load_study(TINY).cases[0].realization(0), tmp_path / "data.csv")
    small = {
        "real_data": {
            "folder": str(tmp_path / "data.csv"),
            "fit_noise": False,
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
        "horizon": {"pulsars": [16], "masses": 2, "draws": 2},
        "merger_horizon": {"total_masses_msun": [1e10], "draws": 2},
        "staggering": {"highest_omega_over_sp": 4, "total_masses_msun": {"ringdown": [3e10]}},
        "merger_ranges": {"total_mass_msun": [2e10, 3e10], "mass_ratio": [1, 2]},
    }
    config = tiny_config(**small)
    work = list(trials_of(extra, config).values())[variant]
    work.rows(0)  # so that compiling, which is slow under a trace, is over
    work = list(trials_of(extra, config).values())[variant]  # without the array that it has kept
    ran = {file for file in files_run_by(lambda: work.rows(0)) if not is_cache(file)}
    assert "data/array.py" in ran
    assert ran - all_code(extra, work.variant) <= {"errors.py", "formats/size_limits.py"}


def first_code(study, *changes):
    return all_code(study, next(iter(variants_of(load_config(*changes), study).values())))


def test_the_paper_s_searches_depend_on_no_reader_cache_other_signal_or_other_method():
    of_swarms = first_code("realizations")
    of_scan = first_code("realizations", {"search": {"method": "scan"}})
    assert {"signals/ringdown/swarms/white_sums.py", "kernels/lane_math.py"} <= of_swarms
    assert {"signals/ringdown/scan/bank.py", "kernels/lane_math.py"} <= of_scan
    idle = ("formats/", "inference/", "plots/", "cli/", "signals/merger/", "signals/memory/")
    assert not [file for file in of_swarms if file.startswith((*idle, "signals/ringdown/scan/"))]
    assert not [file for file in of_scan if file.startswith((*idle, "signals/ringdown/swarms/"))]
    of_release = first_code("real_data")
    assert "formats/feather.py" in of_release
    assert not list(filter(is_cache, {*of_swarms, *of_scan, *of_release}))


def test_work_on_mergers_depends_on_the_table_of_waveforms_and_not_on_the_search_for_memory():
    files = first_code("merger_costs")
    assert "signals/merger/merger_table.npz" in files
    # A merger's fit is compared with that of its memory alone.
    of_memory = {file for file in files if file.startswith("signals/memory/")}
    assert of_memory == {"signals/memory/fit.py", "signals/memory/waveform.py"}


def test_comments_and_docstrings_are_no_change_of_the_code(tmp_path):
    def key(text):
        (file := tmp_path / f"{len(list(tmp_path.iterdir()))}.py").write_text(text)
        return code_key([file])

    plain = key("def f():\n    return 'a'\n")
    assert key('def f():  # why\n    """What.\n\n    More."""\n    return """a"""\n') == plain
    assert key('def f():\n    """What."""\n    return """b"""\n') != plain


def test_a_release_counts_by_the_content_of_its_files(tmp_path):
    def key(name, files):
        for path, text in files.items():
            (tmp_path / name / path).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name / path).write_text(text)
        return data_key({"release": {"folder": str(tmp_path / name)}})

    first = key("a", {"x.par": "1", "tims/x.tim": "2"})
    assert key("copy", {"x.par": "1", "tims/x.tim": "2", ".git/HEAD": "3"}) == first
    assert key("edited", {"x.par": "1", "tims/x.tim": "4"}) != first


def test_every_form_of_import_is_followed(tmp_path):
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
    toy = tmp_path / "toy"

    def needed(*without):
        found = needed_files(toy / "root.py", without=without, packages=(toy,))
        return {file.relative_to(toy).as_posix() for file in found}

    assert needed() == set(files) - {"unused.py", "sub/unused.npz"}
    assert needed(toy / "sub/c.py") == needed() - {"sub/c.py", "behind_c.py", "sub/table.npz"}
    assert needed(toy / "sub") == {"root.py", "a.py"}
