"""Real runs of a tiny study, each in a copy of the checkout."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import psutil
import pytest
from helpers import ROOT

from pta_ringdown import read_data
from pta_ringdown.study.storage import read_rows
from pta_ringdown.study.study import load_study

pytestmark = pytest.mark.xdist_group("workflow")
PARTS = ["Snakefile", "config.yaml", "envs", "profiles", "workflow", "src", "paper"]
TINY = ROOT / "tests" / "workflow" / "tiny.yaml"
FIGURES = [
    "measured_snr",
    "fitness_distribution",
    "pso_convergence",
    "waveform_reconstruction",
    "parameter_histograms",
]
TABLES = ["table_sources", "table_intrinsic", "table_remnant", "replication"]


class Checkout:
    def __init__(self, folder):
        self.folder = folder
        # A path with the shell alone, so that there is no LaTeX or Slurm, whatever the machine has.
        self.env = os.environ | {"PYTHONPATH": str(folder / "src"), "PATH": str(folder / "bin")}

    def command(self, *arguments):
        return [
            sys.executable,
            "-m",
            "snakemake",
            "--configfile",
            str(TINY),
            "--cores",
            "1",
            *arguments,
        ]

    def run(self, *arguments, ok=True):
        done = subprocess.run(
            self.command(*arguments), cwd=self.folder, env=self.env, capture_output=True, text=True
        )
        assert (done.returncode == 0) == ok, done.stderr
        return done.stdout + done.stderr

    def planned(self, *arguments):
        """The rules that would run, and how often."""
        counts = re.findall(r"^(\w+) +(\d+)$", self.run("--dry-run", *arguments), re.MULTILINE)
        return {rule: int(count) for rule, count in counts if rule not in ("all", "total")}

    def edit(self, path):
        with (self.folder / "src" / "pta_ringdown" / path).open("a") as file:
            file.write("# edited\n")

    @property
    def batches(self):
        return sorted(self.folder.glob("results/cache/*/batch-*.json"))

    @property
    def table(self):
        return (self.folder / "results" / "realizations.csv").read_text()


def fresh_checkout(folder):
    for part in PARTS:
        if (ROOT / part).is_dir():
            shutil.copytree(ROOT / part, folder / part, ignore=shutil.ignore_patterns("*.pdf"))
        else:
            shutil.copy2(ROOT / part, folder)
    (folder / "bin").mkdir()
    for tool in filter(None, map(shutil.which, ("bash", "which"))):
        (folder / "bin" / os.path.basename(tool)).symlink_to(tool)
    return Checkout(folder)


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    checkout = fresh_checkout(tmp_path_factory.mktemp("a folder"))
    checkout.output = checkout.run("--cores", "2")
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
    assert "latexmk" in finished.output
    assert not list(finished.folder.rglob("pwned"))
    verdicts = pd.read_csv(results / "tables" / "replication.csv")
    assert set(verdicts[verdicts["published_error"] > 0]["verdict"]) == {"undecided"}
    record = json.loads((results / "realizations.json").read_text())
    assert record["config"]["array"]["pulsars"] == 16
    assert record["software"][0]["versions"]["numpy"] == np.__version__
    assert finished.planned() == {}


def test_the_rows_and_a_rebuilt_realization_are_the_librarys(finished):
    case = load_study(TINY).cases[0]
    assert read_rows([finished.folder / "results" / "realizations.csv"])[3] == case.search(3)
    target = "results/residuals/source-1_snr-10_index-2.csv"
    finished.run(target, "--configfile", "config.yaml")
    expected = load_study().case("1", 10).realization(2)
    assert np.array_equal(read_data(finished.folder / target).residual_s, expected.residual_s)


def test_editing_a_figure_redraws_that_figure_alone(finished):
    finished.edit("report/figures/pso_convergence.py")
    assert finished.planned() == {"pso_convergence": 1}


def test_editing_the_search_or_its_settings_searches_again(finished):
    assert finished.planned("--config", "search={swarm: {steps: 201}}")["search"] == 2
    finished.edit("search/swarms/swarm.py")
    assert finished.planned()["search"] == 2


def test_raising_a_count_keeps_the_finished_batches(finished):
    (finished.folder / "more.yaml").write_text(TINY.read_text().replace("count: 4", "count: 6"))
    assert finished.planned("--configfile", "more.yaml")["search"] == 1


def test_a_target_builds_only_what_it_needs(tmp_path):
    checkout, paper = fresh_checkout(tmp_path), ("--configfile", "config.yaml")
    assert checkout.planned("table_sources", *paper) == {"stamp": 1, "table_sources": 1}
    assert checkout.planned("parameter_histograms", *paper)["search"] == 5
    assert "search" not in checkout.planned("paper", "--config", "from_archive=true")


def test_a_changed_config_never_mixes_with_older_results(finished):
    before = finished.table
    finished.run("realizations", "--config", "master_seed=1", "max_realizations=1")
    assert finished.table.splitlines()[1] not in before
    shutil.rmtree(finished.folder / ".snakemake")  # as after copying the results elsewhere
    assert "Finished jobid" in finished.run("realizations")
    assert finished.table == before


def test_a_truncated_batch_is_named_and_then_rebuilt(finished):
    before, batch = finished.table, finished.batches[0]
    batch.write_text(batch.read_text()[:200])
    output = finished.run("realizations", ok=False)
    assert f"{batch.name}: this batch is damaged" in output
    assert "Traceback" not in output
    finished.run("realizations")
    assert finished.table == before


def test_a_killed_run_resumes_to_the_same_table(finished, tmp_path):
    checkout, one_each = (
        fresh_checkout(tmp_path),
        ("--config", "batch_size=1", "max_realizations=2"),
    )
    running = subprocess.Popen(
        checkout.command("realizations", *one_each),
        cwd=tmp_path,
        env=checkout.env,
        stderr=subprocess.DEVNULL,
    )
    while len(list(tmp_path.glob("results/logs/search/*"))) < 2:  # the second search has begun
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
        ("catalog={file: few.csv}", "too few"),
        ("batch_size=2", "not installed"),
    ],
)
def test_bad_input_gets_one_line_and_no_output(tmp_path, setting, cause):
    checkout = fresh_checkout(tmp_path)
    (tmp_path / "few.csv").write_text("l,b,d\n1,2,3\n")
    if cause == "not installed":
        (tmp_path / "src" / "pta_ringdown" / "__init__.py").write_text("raise ModuleNotFoundError")
    output = checkout.run("--config", setting, ok=False)
    assert cause in output.splitlines()[-1]
    assert "Traceback" not in output
    assert not (tmp_path / "results").exists()
