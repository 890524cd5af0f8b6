# Which rows the manuscript takes, and where it is written.
import re

from workflow.planning.origins import is_trial, new_tables
from workflow.planning.sweep import listed_values

IS_TRIAL = is_trial(CONFIG)
MANUSCRIPT = f"{RESULTS}/manuscript.pdf" if IS_TRIAL else "paper/manuscript.pdf"
SOURCES = sorted((ROOT / "paper").glob("*.tex"))
TEXT = "".join(path.read_text(encoding="utf-8", errors="replace") for path in SOURCES)
# Those figures and tables of the studies that the manuscript names.
STUDY_PARTS = [name for name, part in PARTS.items() if part.studies and re.search(rf"\{{{name}(\.\w+)?\}}", TEXT)]
ARCHIVED = {study: ARCHIVE / f"{study}.csv" for study in (PAPER, *studies()) if (ARCHIVE / f"{study}.csv").exists()}
MACROS = WORKFLOW / "manuscript" / "macros.py"


def typeset_file(name):
    return part_files(name)["pdf" if PARTS[name].is_figure else "tex"]


def coming_studies():
    """Those that this very command runs, as in `snakemake realism paper`, and any with no archive."""
    targets = set(workflow.dag_settings.targets)
    requested = {study for name in targets & PARTS.keys() for study in PARTS[name].studies}
    needed = {study for name in STUDY_PARTS for study in PARTS[name].studies}
    return requested | (targets & {"real_data"}) | (needed - ARCHIVED.keys())


@planned
def manuscript_tables(wildcards):
    """Each study's new rows if they exist, and else those of the archive."""
    return {study: str(path) for study, path in (ARCHIVED | new_tables(PLAN, coming_studies())).items()}


@planned
def finished_rows(wildcards):
    """Finished tables are no inputs, or a change of the code would start hours of their trials."""
    inputs = {str(PLAN.table(study)) for study in (PAPER, *coming_studies())}
    finished = sorted(map(Path, set(manuscript_tables(wildcards).values()) - inputs))
    return code.files_key(table.with_suffix(form) for table in finished for form in (".csv", ".json"))


def default_files():
    if listed_values(CONFIG):
        return list(part_files("detection_sweep").values())
    quick = [file for part in QUICK_PARTS for file in part_files(part).values()]
    return [*rules.realizations.output, *quick, *(rules.paper.output if latex_is_installed() else [])]
