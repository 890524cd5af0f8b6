import sys
from pathlib import Path

try:
    import pta_ringdown
except ImportError as error:
    sys.exit(
        f"The package pta-ringdown is not installed ({error}). "
        "Run `make install`, then `source .venv/bin/activate`."
    )

from pta_ringdown.data.records import PACKAGE
from pta_ringdown.errors import one_line_errors
from pta_ringdown.study import costs
from pta_ringdown.study.extras import EXTRAS
from pta_ringdown.study.plan import Plan

ROOT = Path(workflow.basedir)
ARCHIVE = str(ROOT / "paper" / "reference")
ENVIRONMENT = str(ROOT / "envs" / "ringdown.yaml")

with one_line_errors():
    PLAN = Plan(config, ARCHIVE)
    PLAN.check_catalog()
    STAMP = PLAN.stamp

STUDY = PLAN.study
RESULTS, CACHE, LOGS = PLAN.results, PLAN.cache, PLAN.results / "logs"


wildcard_constraints:
    design=r"[0-9a-f]+",
    case=r"source[^/]+",
    experiment=r"trials[^/]+",
    extra="|".join(EXTRAS),
    first=r"\d+",
    last=r"\d+",
    index=r"\d+",


def schedule_of_case(wildcards):
    with one_line_errors():
        return PLAN.schedule_file(PLAN.work(wildcards.case))


def files_of_extra(wildcards):
    with one_line_errors():
        return list(PLAN.extra_files(wildcards.extra))


def work_of(wildcards):
    with one_line_errors():
        return PLAN.work(wildcards.get("case") or wildcards.experiment)


def memory_mb(wildcards, attempt):
    return costs.memory_mb(work_of(wildcards)) * 2 ** (attempt - 1)


def runtime_minutes(wildcards, attempt):
    trials = int(wildcards.last) - int(wildcards.first) + 1
    return costs.runtime_minutes(work_of(wildcards), trials) * 2 ** (attempt - 1)


def report_code(*modules):
    """Snakemake does not watch what a script imports, so a rule names it as an input."""
    return [str(PACKAGE / "report" / f"{module}.py") for module in modules]
