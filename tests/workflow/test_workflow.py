"""Real runs of a tiny study, each in a copy of the checkout."""

import json
import re
import shutil
import signal
import subprocess
import time
from dataclasses import replace

import numpy as np
import pandas as pd
import psutil
import pytest
from checkout import MAKE, TINY, fresh_checkout
from helpers import ROOT

from pta_ringdown import candidates, limits, read_data, write_residual_table
from pta_ringdown.study.config import read_config
from pta_ringdown.study.study import load_study
from workflow.trials.rows import read_rows

pytestmark = pytest.mark.xdist_group("workflow")
FIGURES = [
    "measured_snr",
    "fitness_distribution",
    "pso_convergence",
    "waveform_reconstruction",
    "parameter_histograms",
]
TABLES = ["table_sources", "table_intrinsic", "table_remnant", "replication"]
OTHER_TARGETS = """
    all paper realizations table_inconsistencies table_catalogs start_time_bias realism threshold
    scan_comparison calibration horizon real_data data_background table_candidates
    table_limits data_limits ranking_efficiency table_vetoes false_alarm_calibration noise_refit
    nanograv_memory memory_coverage splines higher_modes data_strain_limits table_loud_events
    table_second_limits table_quoted_limits merger_horizon merger_detection ringdown_on_mergers
    merger_background merger_costs merger_recovery merger_calibration waveform_table
    nanograv12_memory table_merger_posteriors detection_sweep staggering table_highest_frequency
    future_arrays forecast_check
"""


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    checkout = fresh_checkout(tmp_path_factory.mktemp("a folder"))
    checkout.shown = checkout.make_on_a_terminal("--cores", "2")
    backup = shutil.copytree(
        checkout.folder, tmp_path_factory.mktemp("backup") / "copy", symlinks=True
    )
    return checkout, backup


@pytest.fixture
def finished(first_run):
    """The finished run, put back as it was after each test."""
    checkout, backup = first_run
    yield checkout
    shutil.rmtree(checkout.folder)
    shutil.copytree(backup, checkout.folder, symlinks=True)


def test_a_run_makes_everything_but_the_pdf_and_says_how_to_get_it(finished):
    results = finished.folder / "results"
    expected = [f"figures/{name}.{kind}" for name in FIGURES for kind in ("pdf", "png")]
    expected += [f"tables/{name}.{kind}" for name in TABLES for kind in ("csv", "tex", "md")]
    assert [name for name in expected if not (results / name).exists()] == []
    assert sum("latexmk" in line for line in finished.shown) == 1
    assert not list(finished.folder.rglob("pwned"))
    verdicts = pd.read_csv(results / "tables" / "replication.csv")
    assert set(verdicts[verdicts["published_error"] > 0]["verdict"]) == {"undecided"}
    record = json.loads((results / "realizations.json").read_text())
    assert record["config"]["array"]["pulsars"] == 16
    assert record["software"][0]["versions"]["numpy"] == np.__version__
    assert finished.planned() == {}


def test_make_shows_a_bar_and_then_a_few_paths(finished):
    bars = [line for line in finished.shown if re.search(r"% \d+ of \d+ jobs, about .+ left", line)]
    first, *others = [line for line in finished.shown if line not in bars]
    assert len(set(bars)) > 5
    assert len(others) < 9
    paths = [line.strip() for line in others if line.startswith("  ")]
    assert "results/tables/replication.md" in paths
    assert all((finished.folder / path).exists() for path in paths)
    log = (finished.folder / first.removeprefix("The full log is ")).read_text()
    assert log.count("Finished jobid") == int(re.search(r"of (\d+) jobs", bars[0])[1])


def test_missing_glyphs_are_mentioned_once_for_all_figures(finished):
    logs = [log.read_text() for log in finished.folder.glob("results/logs/*.log")]
    assert sum("drawn as boxes" in log for log in logs) > 1
    assert sum("drawn as boxes" in line for line in finished.shown) == 1
    assert not [line for line in finished.shown if "Glyph" in line]


def test_make_shows_a_failing_jobs_own_message(finished):
    finished.edit("workflow/tables/table_sources.py", "1 / 0")
    output = finished.run(ok=False, program=MAKE)
    assert "error: ZeroDivisionError: division by zero\n  The job is table_sources" in output
    assert len(output.splitlines()) < 6
    assert "Traceback" in (finished.folder / "results/logs/table_sources.log").read_text()


def test_make_refuses_an_unknown_target_briefly(finished):
    lines = finished.run("figure_9", ok=False, program=MAKE).splitlines()
    assert "figure_9" in lines[-1]
    assert len(lines) < 3


def test_a_new_table_is_one_module(finished):
    (finished.folder / "workflow/tables/counts.py").write_text(
        '"""How many rows there are."""\n'
        "from workflow.report.table import Heading, Table\n"
        "ROWS = ['realizations']\n"
        "def make(results):\n"
        "    return Table([Heading('n', 'n')], [[len(results.table)]], '', results.origin)\n"
    )
    assert finished.run("counts", program=MAKE).endswith("  results/tables/counts.md\n")
    assert pd.read_csv(finished.folder / "results/tables/counts.csv")["n"].tolist() == [4]


def test_released_targets_keep_their_names(finished):
    listed = finished.run("--list-target-rules").split()
    assert {*FIGURES, *TABLES, *OTHER_TARGETS.split()} <= set(listed)


def test_the_inner_snakefile_plans_the_same_jobs(tmp_path):
    checkout = fresh_checkout(tmp_path)
    (tmp_path / "Snakefile").unlink()
    assert checkout.planned("table_sources") == {"table_sources": 1}


@pytest.mark.parametrize("profile", ["profiles/default", "slurm"])
def test_no_profile_needs_the_solver_that_apple_silicon_cannot_run(tmp_path, profile):
    checkout = fresh_checkout(tmp_path)
    (tmp_path / "Snakefile").write_text(
        "import errno, pulp\n"
        "def wrong_cpu(*arguments, **keywords): raise OSError(errno.ENOEXEC, 'Bad CPU type')\n"
        "pulp.LpProblem.solve = wrong_cpu\n"
        "rule all:\n    input: 'a', 'b', 'c'\n"
        "rule one:\n    output: touch('{name,[abc]}')\n"
    )
    options = "--workflow-profile", "none", "--profile", profile, "--executor", "local"
    assert "Bad CPU type" in checkout.run(*options, "--scheduler", "ilp", ok=False)
    checkout.run(*options)


def test_short_batches_share_a_slurm_job(tmp_path):
    pytest.importorskip("snakemake_executor_plugin_slurm")  # Intel Macs go without it
    plan = fresh_checkout(tmp_path).run(
        "realizations", "--dry-run", "--profile", "slurm", "--configfile", "config.yaml"
    )
    batches = [group.count("rule search:") for group in plan.split("Group job")[1:]]
    assert sum(batches) == plan.count("rule search:") == 30
    assert min(batches) >= 5  # the swarms of a batch take about a minute
    assert len(batches) > 1


def test_the_rows_and_a_rebuilt_realization_are_the_librarys(finished):
    case = load_study(TINY).cases[0]
    assert read_rows([finished.folder / "results" / "realizations.csv"])[3] == case.search(3)
    target = "results/residuals/source-1_snr-10_index-2.csv"
    finished.run(target, "--configfile", "config.yaml")
    expected = load_study().case("1", 10).realization(2)
    assert np.array_equal(read_data(finished.folder / target).residual_s, expected.residual_s)


def test_editing_a_figure_redraws_that_figure_alone(finished):
    finished.edit("workflow/figures/pso_convergence.py")
    assert finished.planned() == {"pso_convergence": 1}


def test_editing_a_reader_the_kernel_cache_or_another_signal_searches_nothing_again(finished):
    readers = "formats/feather.py", "formats/tables/text_table.py"
    for path in (
        *readers,
        "kernels/disk_cache.py",
        "signals/memory/waveform.py",
        "signals/merger/prior.py",
    ):
        finished.edit(path)
    finished.edit("search/swarm.py", "# A comment changes no result.")
    assert set(finished.planned()) <= {*FIGURES, *TABLES, "table_inconsistencies"}


def test_editing_the_search_or_its_settings_searches_again(finished):
    assert finished.planned("--config", "search={swarm: {steps: 201}}")["search"] == 2
    finished.edit("search/swarm.py")
    assert finished.planned()["search"] == 2


def test_raising_a_count_keeps_the_finished_batches(finished):
    (finished.folder / "more.yaml").write_text(TINY.read_text().replace("count: 4", "count: 6"))
    assert finished.planned("--configfile", "more.yaml")["search"] == 1


@pytest.mark.slow
def test_real_data_runs_the_chain_of_the_commands(tmp_path):
    checkout, small = fresh_checkout(tmp_path), TINY.with_name("tiny_release.yaml")
    write_residual_table(load_study(TINY).cases[0].realization(0), tmp_path / "a table.csv")
    folder = "extras={real_data: {folder: a table.csv}}"
    checkout.run("real_data", "--cores=2", "--configfile", TINY, small, "--config", folder)
    (noise,) = tmp_path.glob("results/cache/releases/*/noise.json")
    data, study = read_data(tmp_path / "a table.csv", noise=noise), load_study(small)
    options = {"ranges": replace(study.ranges, t0_mjd=None), "seed": study.config["master_seed"]}
    table = pd.read_csv(tmp_path / "results/tables/table_candidates.csv").groupby("signal")
    assert table.size().to_dict() == {"merger": 2, "ringdown": 2}
    listed = candidates(data, count=2, trials=2, **options)
    assert table.get_group("ringdown")[["statistic", "p_slides"]].to_numpy() == pytest.approx(
        np.array([(one.statistic, one.false_alarms["slides"].probability) for one in listed])
    )
    # The lighter mass lies outside the ranges.
    table = pd.read_csv(tmp_path / "results/tables/table_limits.csv")
    (limit,) = limits(data, masses_msun=[3e10], sources=20, checks=0, **options).masses
    assert table["signal"].tolist() == ["ringdown", "merger"]
    assert table["distance_50_mpc"][0] == pytest.approx(limit.distance_50_mpc)


def test_a_target_builds_only_what_it_needs(tmp_path):
    checkout, paper = fresh_checkout(tmp_path), ("--configfile", "config.yaml")
    assert checkout.planned("table_sources", *paper) == {"table_sources": 1}
    assert checkout.planned("parameter_histograms", *paper)["search"] == 5
    assert "search" not in checkout.planned("paper", "--config", "from_archive=true")


@pytest.mark.parametrize(
    "change", ["master_seed=1", "array={sigma_s: 2.0e-7}", "omega_sp_cadence_days=12"]
)
def test_a_change_of_the_array_or_the_source_searches_again(finished, change):
    planned = finished.planned("realizations", "--config", change)
    assert (planned["inject"], planned["search"], planned["realizations"]) == (1, 2, 1)


def test_a_source_at_a_distance_is_searched_at_the_snr_that_it_has_there(tmp_path):
    source = read_config(TINY)["sources"][0] | {"realizations": [{"distance_mpc": 9, "count": 2}]}
    (config := tmp_path / "near.yaml").write_text(json.dumps({"sources": [source]}))
    checkout = fresh_checkout(tmp_path)
    checkout.run("realizations", "table_intrinsic", "--configfile", str(TINY), str(config))
    (case,) = load_study(TINY, sources=[source]).cases
    assert read_rows(checkout.batches) == [pytest.approx(case.search(at)) for at in range(2)]


def test_a_changed_config_never_mixes_with_older_results(finished):
    before, other = finished.table, ("--config", "master_seed=1", "max_realizations=1")
    finished.run("realizations", *other)
    assert finished.table.splitlines()[1] not in before
    shutil.rmtree(finished.folder / ".snakemake")  # as after copying the results elsewhere
    finished.run("realizations", "--config", "max_realizations=1")
    assert finished.table.splitlines() == before.splitlines()[:2]


def test_copied_results_are_made_again_unless_the_user_vouches_for_them(finished):
    before = finished.table
    shutil.rmtree(finished.folder / ".snakemake")
    assert finished.planned()["search"] == 2
    finished.run("--touch")
    assert finished.planned() == {} and finished.table == before
    assert finished.planned("--config", "master_seed=1")["search"] == 2


def test_a_truncated_batch_is_named_and_then_rebuilt(finished):
    before, batch = finished.table, finished.batches[0]
    batch.write_text(batch.read_text()[:200])
    output = finished.run("realizations", ok=False, program=MAKE)
    assert f"{batch.name}: this batch is damaged" in output
    assert "Traceback" not in output
    finished.run("realizations")
    assert finished.table == before


@pytest.mark.slow
def test_a_killed_run_resumes_to_the_same_table(finished, tmp_path):
    checkout, one_each = (
        fresh_checkout(tmp_path),
        ("--config", "batch_size=1", "max_realizations=2"),
    )
    running = checkout.start("realizations", *one_each, output=subprocess.DEVNULL)
    while len(list(tmp_path.glob("results/logs/search/*/*"))) < 2:  # the second search has begun
        assert running.poll() is None
        time.sleep(0.05)
    for process in [
        psutil.Process(running.pid),
        *psutil.Process(running.pid).children(recursive=True),
    ]:
        process.send_signal(signal.SIGKILL)
    running.wait()
    (kept,) = checkout.batches
    written = kept.stat().st_mtime_ns
    checkout.run("--unlock", *one_each)  # these two are `make resume`
    checkout.run("realizations", *one_each)
    assert kept.stat().st_mtime_ns == written
    assert checkout.table.splitlines() == finished.table.splitlines()[:3]


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ("array={pulsar: 3}", "unknown key"),
        ("catalog={file: absent.csv}", "absent.csv"),
        ("extras={real_data: {folder: 'download:epta'}}", "there is no download:epta"),
    ],
)
def test_bad_input_gets_one_line_and_no_output(tmp_path, setting, cause):
    output = fresh_checkout(tmp_path).run("real_data", "--config", setting, ok=False, program=MAKE)
    assert cause in output.splitlines()[-1]
    assert "Traceback" not in output
    assert not (tmp_path / "results").exists()


def test_a_catalog_with_too_few_pulsars_stops_the_first_job(tmp_path):
    (tmp_path / "few.csv").write_text("l,b,d\n1,2,3\n")
    arguments = "realizations", "--config", "catalog={file: few.csv}"
    output = fresh_checkout(tmp_path).run(*arguments, ok=False, program=MAKE)
    assert "too few" in output and "Traceback" not in output


def test_a_run_is_planned_without_the_scientific_packages(tmp_path):
    checkout = fresh_checkout(tmp_path)
    absent = "numpy scipy pandas numba matplotlib astropy pyarrow rich typer".split()  # noqa: SIM905
    # Snakemake comes first, since its plugin for Slurm imports pandas.
    hide = f"sys.modules.update(dict.fromkeys({absent}))"
    bare = "-c", f"import sys; from snakemake.cli import main; {hide}; main()"
    assert "rule trials" in checkout.run("full_paper", "--dry-run", program=bare)
    assert "--sdm conda" in checkout.run("table_sources", ok=False, program=bare).splitlines()[-1]
    (tmp_path / "workflow/studies/bad.py").write_text(
        "import numpy\nSETTINGS = variants = numpy.pi\n"
    )
    assert "numpy is not at hand" in checkout.run("--dry-run", ok=False)


def test_another_workflow_can_use_this_one_as_a_module(finished, tmp_path):
    (tmp_path / "Snakefile").write_text(
        f"module pta:\n    snakefile: {str(finished.folder / 'workflow/Snakefile')!r}\n"
        "    config: config\n"
        "use rule * from pta as pta_*\n"
    )
    finished.run(
        "pta_table_sources",
        "pta_realizations",
        "-s",
        tmp_path / "Snakefile",
        "-d",
        tmp_path,
        "--scheduler=greedy",
    )
    assert (tmp_path / "results/realizations.csv").read_text() == finished.table


@pytest.mark.parametrize("release", ["9810046", "ec5c8bb", "43ab598"])
def test_the_config_and_the_results_folder_of_a_release_still_serve(tmp_path, release):
    checkout, stored = fresh_checkout(tmp_path), ROOT / "tests" / "compatibility"
    (tmp_path / "results" / "extras").mkdir(parents=True)
    for name, folder in (("realizations", "results"), ("real_data", "results/extras")):
        for file in (stored / "release_9810046" / "stored").glob(f"{name}.*"):
            shutil.copy(file, tmp_path / folder)
    config = "--configfile", stored / f"release_{release}" / "stored" / "config.yaml"
    planned = checkout.planned("paper", "horizon", "start_time_bias", "merger_horizon", *config)
    assert planned["search"] == 30 and planned["realizations"] == 1
    assert "download" not in planned  # its `folder: null` still means no release


def test_the_archive_of_the_first_release_is_redrawn(tmp_path):
    checkout = fresh_checkout(tmp_path)
    for file in (ROOT / "tests/compatibility/release_9810046/stored").glob("real*.*"):
        shutil.copy(file, tmp_path / "paper" / "reference")
    checkout.run("table_candidates", "--config", "from_archive=true")
    assert "archived run" in (tmp_path / "results/archive/tables/table_candidates.md").read_text()
