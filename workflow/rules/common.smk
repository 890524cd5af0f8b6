import functools
import os
import shutil
import subprocess

from pta_ringdown.errors import one_line_errors
from workflow.planning import code
from workflow.planning.variants import simulated
from workflow.planning.config import ARCHIVE
from workflow.planning.modules import PAPER, WORKFLOW, parts, signals, studies
from workflow.planning.plan import Plan, data_key, own_files

# For the post-deploy scripts in envs, which install this checkout into a conda environment.
os.environ.update(PTA_RINGDOWN_CHECKOUT=str(ROOT))

with one_line_errors():
    PLAN = Plan(config)
    CONFIG, PARTS = PLAN.config, parts()
    ARRAY = simulated(CONFIG)  # the config's seed, catalog, array, noise and schedule
    CATALOG_KEY = data_key(ARRAY)

RESULTS, CACHE, LOGS = PLAN.results, PLAN.cache, PLAN.results / "logs"
# What the paper's own figures depend on: the config, less what cannot change them.
PAPER_CONFIG = CONFIG | {"extras": {}, "results_dir": "results", "batch_size": 1, "mirror": None}


wildcard_constraints:
    case=r"source[^/]*",
    study="|".join(studies()),
    variant=r"[^/]+",
    release=r"real_data|second_release|nanograv12_memory|other-\d+",
    first=r"\d+",
    last=r"\d+",
    index=r"\d+",


def planned(function):
    """Make a function of a job's wildcards refuse a bad config in one line."""

    def checked(wildcards):
        with one_line_errors():
            return function(wildcards)

    return checked


@planned
def variant_of(wildcards):
    """The variant of a study, or the source and SNR of the paper, that a job works on."""
    return PLAN.variant(wildcards.get("study", PAPER), wildcards.get("variant") or wildcards.case)


def loudness_of(wildcards):
    """The SNR of one of the paper's cases, or else its distance and the binary that it is for."""
    own = variant_of(wildcards).settings
    return {"snr": own["snr"]} if "snr" in own else {"distance_mpc": own["distance_mpc"], "binary": CONFIG["binary"]}


def trial_code(wildcards):
    return PLAN.code(wildcards.get("study", PAPER), variant_of(wildcards))


def script_code(script, without=code.MODELS):
    """A `params` value that changes with the code that a script imports, for Snakemake to watch."""
    path = WORKFLOW / "scripts" / f"{script}.py"
    return lambda wildcards: code.code_key(code.imported_files(path, without=(code.PLOTS, *without)))


def environment(name="ringdown"):
    return str(ROOT / "envs" / f"{name}.yaml")


@functools.cache
def latex_is_installed():
    if not (shutil.which("latexmk") and shutil.which("kpsewhich")):
        return False
    found = subprocess.run(["kpsewhich", "revtex4-2.cls"], capture_output=True)
    return found.returncode == 0
