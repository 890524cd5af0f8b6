import os
import shutil
import subprocess
import sys
from pathlib import Path

try:
    import pta_ringdown
except ImportError as error:
    sys.exit(
        f"The package pta-ringdown is not installed ({error}). "
        "Run `make install`, then `source .venv/bin/activate`."
    )

from pta_ringdown.formats.records import PACKAGE
from pta_ringdown.errors import one_line_errors
from pta_ringdown.study import costs
from pta_ringdown.study.extras import EXTRAS
from pta_ringdown.study.plan import Plan

ROOT = Path(workflow.basedir)
ARCHIVE = str(ROOT / "paper" / "reference")
ENVIRONMENT = str(ROOT / "envs" / "ringdown.yaml")
LATEX_ADVICE = (
    "The manuscript's PDF needs LaTeX. On Debian, install latexmk and texlive-publishers, "
    "then run `snakemake --cores 1 paper`."
)
# For envs/ringdown.post-deploy.sh, which installs this checkout into the conda environment.
os.environ.update(PTA_RINGDOWN_CHECKOUT=str(ROOT))

with one_line_errors():
    PLAN = Plan(config, ARCHIVE)
    PLAN.check_catalog()
    STAMP = PLAN.stamp
    # Snakemake does not rebuild a missing input of finished outputs, but it heeds a newer one.
    if PLAN.outdated_stamps() and not os.path.exists(STAMP):
        PLAN.write_stamp()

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


def report_code(name):
    """Snakemake does not watch what a script imports, so a rule names it as an input."""
    folder = PACKAGE / "report"
    shared = [path for path in (*folder.glob("*.*"), *folder.glob("replication/*.*")) if path.suffix in (".py", ".yaml")]
    own = list(folder.glob(f"*/{name}.py"))
    helpers = [folder / "tables" / "errors.py", *(PACKAGE / "plots" / name for name in ("background.py", "style.py"))]
    return sorted(str(path) for path in (*shared, *own, *helpers))


def report_inputs(name, cases=(), extras=()):
    """What a figure or table is made from: cases of the default run, and extra studies."""
    inputs = {"config": STAMP, "code": report_code(name)}
    if cases:
        inputs["results"] = PLAN.result_files(cases)
    if extras:
        inputs["extras"] = [f"{RESULTS}/extras/{extra}.csv" for extra in extras]
    return inputs


def captioned(name, path, category):
    caption = str(ROOT / "workflow" / "report" / f"{name}.rst")
    return report(path, caption=caption, category=category, labels={"name": name})


def figure_files(name, category="Figures"):
    stem = f"{RESULTS}/figures/{name}"
    return {"pdf": f"{stem}.pdf", "png": captioned(name, f"{stem}.png", category)}


def table_files(name, category="Tables"):
    stem = f"{RESULTS}/tables/{name}"
    files = {suffix: f"{stem}.{suffix}" for suffix in ("csv", "tex", "md")}
    return files | {"html": captioned(name, f"{stem}.html", category)}


def latex_is_installed():
    if not (shutil.which("latexmk") and shutil.which("kpsewhich")):
        return False
    found = subprocess.run(["kpsewhich", "revtex4-2.cls"], capture_output=True)
    return found.returncode == 0
